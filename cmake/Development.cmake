# qbmax_development: the library with the flags of our own tests, examples and benchmarks.

option(QBMAX_NATIVE "Tune our programs for this processor" ON)
option(QBMAX_WERROR "Treat warnings in our programs as errors" OFF)
option(QBMAX_SANITIZE "Build our programs with AddressSanitizer and UBSan" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Our programs share their flags with the compiled library, and so need only one build of it.
set(QBMAX_COMPILED_OPTIONS "" CACHE STRING "Compiler options of qbmax::compiled, in any build type")

add_library(qbmax_development INTERFACE)
target_link_libraries(qbmax_development INTERFACE qbmax::qbmax)

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(qbmax_development INTERFACE
    -Wall -Wextra -Wpedantic $<$<BOOL:${QBMAX_WERROR}>:-Werror>)
endif()

# core/types.hpp silences GCC 12's false AVX-512 warnings only if it precedes Eigen.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  target_compile_options(qbmax_development INTERFACE
    -Wno-array-bounds -Wno-maybe-uninitialized -Wno-uninitialized)
endif()

# GCC spends a tenth of its time on collecting garbage, to save a fifth of its memory.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(qbmax_development INTERFACE --param=ggc-min-heapsize=1000000)
endif()

# For a program whose time goes into the compiled library: it gains more by a short build.
add_library(qbmax_light_program INTERFACE)
target_link_libraries(qbmax_light_program INTERFACE qbmax_development qbmax::compiled)
target_compile_options(qbmax_light_program INTERFACE $<$<NOT:$<CONFIG:Debug>>:-O1>)

if(QBMAX_NATIVE)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native QBMAX_HAS_MARCH_NATIVE)
  if(QBMAX_HAS_MARCH_NATIVE)
    target_compile_options(qbmax_development INTERFACE -march=native)
  endif()
endif()

if(QBMAX_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(qbmax_development INTERFACE OpenMP::OpenMP_CXX)
  endif()
endif()

if(QBMAX_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(qbmax_development INTERFACE ${sanitizers})
  target_link_options(qbmax_development INTERFACE ${sanitizers})
  target_compile_definitions(qbmax_development INTERFACE _GLIBCXX_ASSERTIONS)
endif()
