find_package(GTest REQUIRED)
include(GoogleTest)

set(QBMAX_MESH_CORPUS "" CACHE PATH "A folder of further mesh files for the readers' tests")

add_library(qbmax_test_support INTERFACE)
target_include_directories(qbmax_test_support INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
# Older Boost would use std::unary_function, which libc++ has dropped.
target_compile_definitions(qbmax_test_support INTERFACE
  BOOST_NO_CXX98_FUNCTION_BASE=
  QBMAX_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data"
  QBMAX_MESH_CORPUS="${QBMAX_MESH_CORPUS}")
target_link_libraries(qbmax_test_support INTERFACE qbmax_light_program GTest::gmock GTest::gtest_main)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(FILTER sources EXCLUDE REGEX "^(fuzz|paper|petsc)/")

# Instantiating the evaluators is most of the build, so the suite is two translation units that
# share few of them. Each test file therefore keeps its helpers in a namespace of its own.
add_executable(qbmax_tests ${sources})
set_target_properties(qbmax_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_link_libraries(qbmax_tests PRIVATE qbmax_test_support)

foreach(source IN LISTS sources)
  if(source MATCHES "^(evaluation|far|near|solvers)/" AND NOT source MATCHES "^evaluation/line")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP to_tolerance)
  else()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP foundations)
  endif()

  # For work on one file: the target geometry_locate_test builds geometry/locate_test.cpp alone.
  string(REGEX REPLACE "\\.cpp$" "" name ${source})
  string(REPLACE "/" "_" name ${name})
  add_executable(${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(${name} PRIVATE qbmax_test_support)
endforeach()

if(QBMAX_SANITIZE)
  set(filter TEST_FILTER "-*Slow*")
endif()
gtest_discover_tests(qbmax_tests ${filter} NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST
  DISCOVERY_TIMEOUT 60)

if(TARGET qbmax_paper)
  add_executable(qbmax_paper_tests paper/experiments_test.cpp)
  target_link_libraries(qbmax_paper_tests PRIVATE qbmax_paper qbmax_test_support)
  gtest_discover_tests(qbmax_paper_tests ${filter} DISCOVERY_MODE PRE_TEST)
endif()

add_subdirectory(compatibility)
add_subdirectory(io)
add_subdirectory(calibration)
add_subdirectory(petsc)
