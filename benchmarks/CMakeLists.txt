find_package(benchmark REQUIRED)

# One translation unit, so that each evaluator is instantiated once. A file that defines main()
# takes the place of Google Benchmark's.
file(GLOB sources CONFIGURE_DEPENDS *_benchmark.cpp main.cpp)
add_executable(qbmax_benchmarks ${sources})
set_target_properties(qbmax_benchmarks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(qbmax_benchmarks PRIVATE qbmax_development benchmark::benchmark_main)
