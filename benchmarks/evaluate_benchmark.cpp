// One whole call of evaluate() for D at every node, or just off it. An item is a target. The panels
// are about 0.13 long on the starfish and 0.24 on the sphere, so k·h ≥ 10 from k = 100 on. The mesh
// of 288 flat triangles has as many nodes as the sphere.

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

/// The arguments are the tolerance's digits and k.
template <int Dim>
void time_targets(benchmark::State& state, const Problem<Dim>& problem, bool off_boundary) {
  const auto k = static_cast<double>(state.range(1));
  const Points<Dim> targets = off_boundary ? measure::just_inside(problem.boundary, 1 / (100 + k))
                                           : problem.boundary.nodes();
  while (state.KeepRunning()) problem.run(k, static_cast<int>(state.range(0)), targets);
  state.SetItemsProcessed(state.iterations() * targets.cols());
}

template <int Dim>
void evaluate_nodes(benchmark::State& state) {
  time_targets<Dim>(state, {}, false);
}
template <int Dim>
void evaluate_off_nodes(benchmark::State& state) {
  time_targets<Dim>(state, {}, true);
}
void evaluate_triangle_nodes(benchmark::State& state) {
  time_targets<3>(state, {measure::triangulated_sphere(6, 4)}, false);
}
void evaluate_off_triangle_nodes(benchmark::State& state) {
  time_targets<3>(state, {measure::triangulated_sphere(6, 4)}, true);
}

const std::vector<std::int64_t> rates{0, 1, 10, 30, 100, 300, 1'000, 10'000, 1'000'000};
const std::vector<std::int64_t> few_rates{0, 10, 100, 10'000};
BENCHMARK(evaluate_nodes<2>)
    ->ArgNames({"digits", "k"})
    ->ArgsProduct({{10}, rates})
    ->ArgsProduct({{3, 6, 12}, {100}});
BENCHMARK(evaluate_nodes<3>)
    ->ArgNames({"digits", "k"})
    ->ArgsProduct({{6}, rates})
    ->ArgsProduct({{3}, few_rates})
    ->Args({9, 100});
BENCHMARK(evaluate_off_nodes<2>)->ArgNames({"digits", "k"})->ArgsProduct({{10}, few_rates});
BENCHMARK(evaluate_off_nodes<3>)->ArgNames({"digits", "k"})->ArgsProduct({{6, 3}, few_rates});
BENCHMARK(evaluate_triangle_nodes)->ArgNames({"digits", "k"})->ArgsProduct({{6, 3}, few_rates});
BENCHMARK(evaluate_off_triangle_nodes)->ArgNames({"digits", "k"})->ArgsProduct({{6, 3}, few_rates});

/// A layer at every node, as in evaluate_nodes. The argument is k.
template <LayerKernel K>
void time_layer(benchmark::State& state, const Layer<double>& layer) {
  const Problem<K::dim> problem;
  // Each channel is the scalar density less a constant, so the mesh resolves them all alike.
  Eigen::MatrixXd density(detail::input_count<K>, problem.boundary.size());
  for (Eigen::Index row = 0; row < density.rows(); ++row)
    density.row(row) = problem.density.transpose().array() - static_cast<double>(row);
  const K kernel(static_cast<double>(state.range(0)));
  while (state.KeepRunning()) {
    benchmark::DoNotOptimize(
        evaluate(kernel, layer, problem.boundary, density, problem.boundary.nodes(),
                 {.tolerance = std::pow(10.0, -usual_digits<K::dim>), .side = Side::interior}));
  }
  state.SetItemsProcessed(state.iterations() * problem.boundary.size());
}

template <LayerKernel K>
void evaluate_single(benchmark::State& state) {
  time_layer<K>(state, single_layer);
}
template <LayerKernel K>
void evaluate_double(benchmark::State& state) {
  time_layer<K>(state, double_layer);
}

void compared_rates(benchmark::internal::Benchmark* cases) {
  cases->ArgName("k")->Arg(10)->Arg(10'000)->Arg(1'000'000);
}

BENCHMARK(evaluate_single<Yukawa<2>>)->Apply(compared_rates);
BENCHMARK(evaluate_single<Stokes<2>>)->Apply(compared_rates);
BENCHMARK(evaluate_double<Yukawa<2>>)->Apply(compared_rates);
BENCHMARK(evaluate_double<Stokes<2>>)->Apply(compared_rates);
BENCHMARK(evaluate_double<Biharmonic<2>>)->Apply(compared_rates);
BENCHMARK(evaluate_single<Yukawa<3>>)->Apply(compared_rates);
BENCHMARK(evaluate_single<Stokes<3>>)->Apply(compared_rates);
BENCHMARK(evaluate_double<Yukawa<3>>)->Apply(compared_rates);
BENCHMARK(evaluate_double<Stokes<3>>)->Apply(compared_rates);
BENCHMARK(evaluate_double<Biharmonic<3>>)->Apply(compared_rates);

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
