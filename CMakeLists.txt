cmake_minimum_required(VERSION 3.21)

file(STRINGS include/qbmax/version.hpp version REGEX "^#define QBMAX_VERSION_(MAJOR|MINOR|PATCH) ")
string(REGEX MATCHALL "[0-9]+" version "${version}")
list(JOIN version . version)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/qbmax/version.hpp)

project(qbmax
  VERSION ${version}
  DESCRIPTION "Layer potentials by quadrature by matched asymptotic expansion"
  LANGUAGES CXX)

option(QBMAX_BUILD_TESTS "Build the tests (needs GoogleTest)" ${PROJECT_IS_TOP_LEVEL})
option(QBMAX_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(QBMAX_BUILD_BENCHMARKS "Build the benchmarks (needs Google Benchmark)" OFF)
option(QBMAX_OPENMP "Use OpenMP in qbmax::compiled and in our programs, if the compiler has it" ON)
option(QBMAX_PETSC "Provide qbmax::petsc, if PETSc and MPI are found" ON)
option(QBMAX_INSTALL "Generate the install and package rules" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
# Eigen 5's package refuses a request for 3.4, and that of 3.4.0 a range that holds both.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "qbmax needs Eigen 3.4 or later, but found ${Eigen3_VERSION} in ${Eigen3_DIR}")
endif()
find_package(Boost 1.74 REQUIRED CONFIG)

# OpenMP and -march=native are the user's choice, so the target carries neither.
add_library(qbmax INTERFACE)
add_library(qbmax::qbmax ALIAS qbmax)
target_compile_features(qbmax INTERFACE cxx_std_20)
target_include_directories(qbmax INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(qbmax INTERFACE Eigen3::Eigen Boost::headers)
include(cmake/Petsc.cmake)

if(QBMAX_INSTALL)
  include(cmake/Install.cmake)
  if(PROJECT_IS_TOP_LEVEL)
    include(cmake/Packages.cmake)
  endif()
endif()

if(QBMAX_BUILD_TESTS OR QBMAX_BUILD_EXAMPLES OR QBMAX_BUILD_BENCHMARKS)
  include(cmake/Development.cmake)
endif()
add_subdirectory(src)
if(QBMAX_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(QBMAX_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(QBMAX_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
# It needs no Google Benchmark, and so can share the tests' build of the library.
if(TARGET qbmax_development AND TARGET qbmax::petsc)
  add_subdirectory(benchmarks/mpi)
endif()
