// LayerOperator for D at the nodes: 1e-9 on the starfish and 1e-6 on the sphere. An item is a node,
// and the row's rate is the set-up's.

#include <benchmark/benchmark.h>

#include <optional>

#include "measure.hpp"
#include "shapes.hpp"

namespace qbmax::operator_benchmark {

template <int Dim>
void layer_operator(benchmark::State& state) {
  const Boundary<Dim> boundary = measure::boundary_of_size<Dim>(state.range(0));
  const Eigen::VectorXd density = measure::smooth_density(boundary);
  const auto nodes = static_cast<double>(boundary.size());
  std::optional<LayerOperator<Yukawa<Dim>>> op;
  double apply_seconds = 1e9;
  const double peak = measure::peak_bytes([&] {
    while (state.KeepRunning()) {
      op.emplace(Yukawa<Dim>{static_cast<double>(state.range(1))}, double_layer, boundary,
                 OperatorOptions{.tolerance = Dim == 2 ? 1e-9 : 1e-6, .side = Side::interior});
    }
    for (int trial = 0; trial < 2; ++trial) {
      apply_seconds = std::min(
          apply_seconds, measure::cpu_seconds([&] { benchmark::DoNotOptimize(*op * density); }));
    }
  });
  state.SetItemsProcessed(boundary.size());
  state.counters["apply_nodes_a_s"] = nodes / apply_seconds;
  state.counters["peak_kB_a_node"] = peak / nodes / 1e3;
}

void sized(benchmark::internal::Benchmark* family, std::int64_t nodes,
           const std::vector<std::int64_t>& rates) {
  family->ArgNames({"nodes", "k"})->ArgsProduct({{nodes}, rates})->Iterations(1);
}
void usual(benchmark::internal::Benchmark* family) { sized(family, 100'000, {0, 10, 10'000}); }
void large(benchmark::internal::Benchmark* family) { sized(family, 1'000'000, {0, 10}); }

BENCHMARK(layer_operator<2>)->Apply(usual);
BENCHMARK(layer_operator<3>)->Apply(usual);
BENCHMARK(layer_operator<2>)->Name("large_layer_operator<2>")->Apply(large);
BENCHMARK(layer_operator<3>)->Name("large_layer_operator<3>")->Apply(large);

}  // namespace qbmax::operator_benchmark
