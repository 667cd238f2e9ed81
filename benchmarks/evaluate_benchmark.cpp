// One whole call of evaluate() for D at every node. An item is a target. The panels are about 0.13
// long on the starfish and 0.24 on the sphere, so k·h ≥ 10 from k = 100 on.

#include <benchmark/benchmark.h>

#include "measure.hpp"
#include "shapes.hpp"

namespace qbmax::evaluate_benchmark {

template <int Dim>
struct Problem {
  Boundary<Dim> boundary = measure::boundary_of_size<Dim>(Dim == 2 ? 1024 : 13'824);
  Eigen::VectorXd density = measure::smooth_density(boundary);

  void run(double k, int digits, const Points<Dim>& targets) const {
    benchmark::DoNotOptimize(
        evaluate(Yukawa<Dim>{k}, double_layer, boundary, density, targets,
                 {.tolerance = std::pow(10.0, -digits), .side = Side::interior}));
  }
};

template <int Dim>
constexpr int usual_digits = Dim == 2 ? 10 : 6;

template <int Dim>
void evaluate_nodes(benchmark::State& state) {
  const Problem<Dim> problem;
  while (state.KeepRunning())
    problem.run(static_cast<double>(state.range(1)), static_cast<int>(state.range(0)),
                problem.boundary.nodes());
  state.SetItemsProcessed(state.iterations() * problem.boundary.size());
}

const std::vector<std::int64_t> rates{0, 1, 10, 30, 100, 300, 1'000, 10'000, 1'000'000};
BENCHMARK(evaluate_nodes<2>)
    ->ArgNames({"digits", "k"})
    ->ArgsProduct({{10}, rates})
    ->ArgsProduct({{3, 6, 12}, {100}});
BENCHMARK(evaluate_nodes<3>)
    ->ArgNames({"digits", "k"})
    ->ArgsProduct({{6}, rates})
    ->ArgsProduct({{3, 9}, {100}});

template <int Dim>
void evaluate_threads(benchmark::State& state) {
  const Problem<Dim> problem;
  const Points<Dim> targets = problem.boundary.nodes().replicate(1, Dim == 2 ? 32 : 1);
  while (state.KeepRunning()) {
    const measure::Speedup speedup =
        measure::speedup(11, [&] { problem.run(100, usual_digits<Dim>, targets); });
    state.counters["two_thread_speedup"] = speedup.two_threads;
    state.counters["two_run_speedup"] = speedup.two_runs;
  }
}

BENCHMARK(evaluate_threads<2>)->Iterations(1);
BENCHMARK(evaluate_threads<3>)->Iterations(1);

/// The memory beyond the inputs and the outputs.
template <int Dim>
void evaluate_memory(benchmark::State& state) {
  const Problem<Dim> problem;
  const Points<Dim> targets =
      problem.boundary.nodes().replicate(1, state.range(1) / problem.boundary.size());
  while (state.KeepRunning()) {
    const double bytes = measure::peak_bytes(
        [&] { problem.run(static_cast<double>(state.range(0)), usual_digits<Dim>, targets); });
    state.counters["extra_MB"] = (bytes - 16 * static_cast<double>(targets.cols())) / 1e6;
  }
  state.SetItemsProcessed(targets.cols());
}

BENCHMARK(evaluate_memory<2>)
    ->ArgNames({"k", "targets"})
    ->Args({10, 50'000})
    ->ArgsProduct({{1'000'000}, {50'000, 1'000'000}})
    ->Iterations(1);
BENCHMARK(evaluate_memory<3>)
    ->ArgNames({"k", "targets"})
    ->Args({10, 30'000})
    ->ArgsProduct({{1'000'000}, {30'000, 200'000}})
    ->Iterations(1);

}  // namespace qbmax::evaluate_benchmark
