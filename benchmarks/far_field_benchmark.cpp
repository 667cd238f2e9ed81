// One smooth sum over points on the unit circle (tolerance 1e-9) or the unit sphere (1e-6), with
// the points as targets. `error` is relative to the largest value, at a sample of them.

#include <benchmark/benchmark.h>

#include "qbmax/evaluation/far_field.hpp"
#include "qbmax/kernels/green.hpp"

namespace qbmax::far_field_benchmark {

using detail::Index;

template <int Dim>
struct Problem {
  detail::Green<Dim, double> kernel;
  detail::LayerSpec<double> layer;
  detail::PointSources<Dim> sources;
  Eigen::MatrixXd strengths;

  /// Equal steps on the circle, and the golden spiral on the sphere.
  explicit Problem(const benchmark::State& state)
      : kernel(static_cast<double>(state.range(1))),
        layer{state.range(2) == 0 ? 1.0 : 0.0, state.range(2) == 0 ? 0.0 : 1.0},
        strengths(state.range(0), 1) {
    const Index count = state.range(0);
    const double weight = 2 * (Dim - 1) * detail::pi / static_cast<double>(count);
    sources.positions.resize(Dim, count);
    for (Index j = 0; j < count; ++j) {
      const auto step = static_cast<double>(j);
      const double height = Dim == 2 ? 0 : (2 * step + 1) / static_cast<double>(count) - 1;
      const double angle = step * (Dim == 2 ? weight : 2 * detail::pi * std::numbers::phi);
      const double radius = std::sqrt(1 - height * height);
      sources.positions(0, j) = radius * std::cos(angle);
      sources.positions(1, j) = radius * std::sin(angle);
      if constexpr (Dim == 3) sources.positions(2, j) = height;
      strengths(j) = weight * (1 + std::cos(3 * sources.positions(0, j)));
    }
    sources.normals = sources.positions;
    sources.exclusion.setConstant(count, 0.3 * std::pow(weight, 1.0 / (Dim - 1)));
  }

  auto plan(Summation summation) const {
    return detail::FarField(kernel, layer, sources, sources.positions, Point<Dim>::Zero(),
                            {Dim == 2 ? 1e-9 : 1e-6, summation, 100, 1});
  }

  double error(const Eigen::MatrixXd& values) const {
    constexpr Index samples = 100;
    const Index stride = values.rows() / samples;
    Points<Dim> targets(Dim, samples);
    for (Index i = 0; i < samples; ++i) targets.col(i) = sources.positions.col(i * stride);
    const Eigen::MatrixXd exact = plan(Summation::direct).field(strengths).at(targets, {});
    double worst = 0;
    double size = 0;
    for (Index i = 0; i < samples; ++i) {
      worst = std::max(worst, std::abs(values(i * stride) - exact(i)));
      size = std::max(size, std::abs(exact(i)));
    }
    return worst / size;
  }
};

template <int Dim>
void far_field_set_up(benchmark::State& state) {
  const Problem<Dim> problem(state);
  while (state.KeepRunning()) benchmark::DoNotOptimize(problem.plan(Summation::automatic).bytes());
  state.SetItemsProcessed(state.iterations() * state.range(0));
}

template <int Dim>
void far_field_sum(benchmark::State& state) {
  const Problem<Dim> problem(state);
  const auto plan = problem.plan(Summation::automatic);
  Eigen::MatrixXd values;
  while (state.KeepRunning())
    values = plan.field(problem.strengths).at(problem.sources.positions, {});
  state.SetItemsProcessed(state.iterations() * state.range(0));
  state.counters["error"] = problem.error(values);
  state.counters["bytes_a_point"] =
      static_cast<double>(plan.bytes()) / static_cast<double>(state.range(0));
}

void cases(benchmark::internal::Benchmark* family) {
  family->ArgNames({"points", "k", "dipole"})->Unit(benchmark::kMillisecond);
  family->ArgsProduct({{100'000}, {0, 10}, {0, 1}})->Args({1'000'000, 0, 0});
}

BENCHMARK(far_field_set_up<2>)->Apply(cases);
BENCHMARK(far_field_set_up<3>)->Apply(cases);
BENCHMARK(far_field_sum<2>)->Apply(cases);
BENCHMARK(far_field_sum<3>)->Apply(cases);

}  // namespace qbmax::far_field_benchmark
