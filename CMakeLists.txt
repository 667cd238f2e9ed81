cmake_minimum_required(VERSION 3.21)
project(qbmax
  VERSION 0.1.0
  DESCRIPTION "Layer potentials by quadrature by matched asymptotic expansion"
  LANGUAGES CXX)

option(QBMAX_BUILD_TESTS "Build the tests (needs GoogleTest)" ${PROJECT_IS_TOP_LEVEL})
option(QBMAX_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(QBMAX_BUILD_BENCHMARKS "Build the benchmarks (needs Google Benchmark)" OFF)
option(QBMAX_INSTALL "Generate the install and package rules" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED CONFIG)

# OpenMP and -march=native are the user's choice, so the target carries neither.
add_library(qbmax INTERFACE)
add_library(qbmax::qbmax ALIAS qbmax)
target_compile_features(qbmax INTERFACE cxx_std_20)
target_include_directories(qbmax INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(qbmax INTERFACE Eigen3::Eigen Boost::headers)

if(QBMAX_INSTALL)
  include(cmake/Install.cmake)
  if(PROJECT_IS_TOP_LEVEL)
    include(cmake/Packages.cmake)
  endif()
endif()

if(QBMAX_BUILD_TESTS OR QBMAX_BUILD_EXAMPLES OR QBMAX_BUILD_BENCHMARKS)
  include(cmake/Development.cmake)
endif()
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
