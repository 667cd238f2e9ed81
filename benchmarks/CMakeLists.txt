find_package(benchmark REQUIRED)

# One translation unit, so that each evaluator is instantiated once.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(qbmax_benchmarks ${sources})
set_target_properties(qbmax_benchmarks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(qbmax_benchmarks PRIVATE qbmax_development benchmark::benchmark)

add_library(qbmax_peers MODULE EXCLUDE_FROM_ALL peers/ours.cpp)
target_link_libraries(qbmax_peers PRIVATE qbmax_development)
set_target_properties(qbmax_peers PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
# Without this, calls within a shared library are not inlined.
target_compile_options(qbmax_peers PRIVATE -fvisibility-inlines-hidden -fno-semantic-interposition)
