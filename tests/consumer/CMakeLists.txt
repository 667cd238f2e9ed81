# A user's project. .ci/check-packages builds it once for each ROUTE to the library.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(ROUTE STREQUAL "find_package")
  find_package(qbmax 0.1 REQUIRED)
elseif(ROUTE STREQUAL "add_subdirectory")
  add_subdirectory(${QBMAX_LOCATION} qbmax)
elseif(ROUTE STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(qbmax GIT_REPOSITORY ${QBMAX_LOCATION} GIT_TAG main)
  FetchContent_MakeAvailable(qbmax)
else()
  message(FATAL_ERROR "ROUTE must be find_package, add_subdirectory or FetchContent")
endif()

get_target_property(forced_options qbmax::qbmax INTERFACE_COMPILE_OPTIONS)
if(forced_options OR CMAKE_CXX_FLAGS MATCHES "march|openmp" OR CMAKE_BUILD_TYPE)
  message(FATAL_ERROR "qbmax changed this project's flags")
endif()
if(TARGET qbmax_development)
  message(FATAL_ERROR "qbmax added its own programs to this project")
endif()

enable_testing()

# Both files include the whole library, so a definition that lacks `inline` fails to link.
add_executable(consumer main.cpp circumference.cpp)
target_link_libraries(consumer PRIVATE qbmax::qbmax)
add_test(NAME consumer COMMAND consumer)

# These are built only by name.
add_executable(compiled EXCLUDE_FROM_ALL crossing.cpp)
add_executable(compiled_native EXCLUDE_FROM_ALL crossing.cpp)
target_compile_options(compiled_native PRIVATE -march=native)
target_link_libraries(compiled PRIVATE qbmax::compiled)
target_link_libraries(compiled_native PRIVATE qbmax::compiled)
if(TARGET qbmax::petsc)
  add_executable(on_ranks EXCLUDE_FROM_ALL on_ranks.cpp)
  target_link_libraries(on_ranks PRIVATE qbmax::compiled qbmax::petsc)
endif()
