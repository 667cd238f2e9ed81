// LineEvaluator with no cut-off. An item is one pair of a source and a line.

#include <benchmark/benchmark.h>

#include <qbmax/qbmax.hpp>

#include "measure.hpp"
#include "shapes.hpp"

namespace qbmax::pair_benchmark {

template <int Dim>
struct Problem {
  Boundary<Dim> boundary = measure::upsampled_boundary<Dim>();
  Lines<Dim> lines =
      expansion_lines(boundary, boundary.nodes().leftCols(Dim == 2 ? 1024 : 512), Side::interior);
  Eigen::VectorXd density = boundary.nodes().row(0);

  template <Kernel K, Expansion E>
  LineEvaluator<K, E> evaluator(const K& kernel, const E& policy) const {
    return {kernel, policy, boundary, {.upsampling = 1, .cutoff = 0, .check_balls = false}};
  }
};

template <Kernel K>
void pair(benchmark::State& state, const K& kernel) {
  const Problem<K::dim> problem;
  const auto evaluator = problem.evaluator(kernel, Qbmax<measure::paper_order<K::dim>>{});
  const auto layer = state.range(0) == 0 ? single_layer : double_layer;
  while (state.KeepRunning())
    benchmark::DoNotOptimize(evaluator(layer, problem.density, problem.lines));
  state.SetItemsProcessed(state.iterations() * evaluator.source_count() *
                          problem.lines.radii.size());
}

void both_layers(benchmark::internal::Benchmark* family) {
  family->ArgName("dipole")->Arg(0)->Arg(1);
}

BENCHMARK_CAPTURE(pair, laplace_2d, Laplace<2>{})->Apply(both_layers);
BENCHMARK_CAPTURE(pair, yukawa_2d, Yukawa<2>{20})->Apply(both_layers);
BENCHMARK_CAPTURE(pair, helmholtz_2d, Helmholtz<2>({20, 10}))->Apply(both_layers);
BENCHMARK_CAPTURE(pair, laplace_3d, Laplace<3>{})->Apply(both_layers);
BENCHMARK_CAPTURE(pair, yukawa_3d, Yukawa<3>{10})->Apply(both_layers);
BENCHMARK_CAPTURE(pair, helmholtz_3d, Helmholtz<3>({10, 5}))->Apply(both_layers);

template <int Dim>
void pair_ratios(benchmark::State& state) {
  const Problem<Dim> problem;
  const auto qbx = problem.evaluator(Yukawa<Dim>{10}, Qbx<measure::paper_order<Dim>>{});
  const auto qbmax = problem.evaluator(Yukawa<Dim>{10}, Qbmax<measure::paper_order<Dim>>{});
  const auto work = [&](const auto& evaluator) {
    return
        [&] { benchmark::DoNotOptimize(evaluator(double_layer, problem.density, problem.lines)); };
  };
  std::vector<double> costs;
  while (state.KeepRunning())
    costs.push_back(measure::wall_seconds(1, work(qbmax)) / measure::wall_seconds(1, work(qbx)));
  state.counters["qbmax_over_qbx"] = measure::median(costs);
  const measure::Speedup speedup = measure::speedup(51, work(qbmax));
  state.counters["two_thread_speedup"] = speedup.two_threads;
  state.counters["two_run_speedup"] = speedup.two_runs;
}

BENCHMARK(pair_ratios<2>)->Iterations(51);
BENCHMARK(pair_ratios<3>)->Iterations(51);

}  // namespace qbmax::pair_benchmark
