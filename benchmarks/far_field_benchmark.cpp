// One smooth sum over points on the unit circle or the unit sphere, with the points as targets. An
// item is a point, and the rate includes the set-up. `error` is relative to the largest value, at a
// sample of the points.

#include <benchmark/benchmark.h>

#include <optional>

#include "measure.hpp"
#include "qbmax/far/far_field.hpp"
#include "qbmax/integrand/kernel_loops.hpp"
#include "qbmax/kernels/green.hpp"

namespace qbmax::far_field_benchmark {

using detail::Index;

/// The arguments are the points, the kernel's own, whether the layer is D, and the digits.
template <int Dim, class Scalar>
struct Problem {
  detail::Green<Dim, Scalar> kernel;
  detail::LayerSpec<Scalar> layer;
  double tolerance;
  detail::PointSources<Dim> sources;
  detail::Matrix<Scalar> strengths;

  /// Equal steps on the circle, and the golden spiral on the sphere.
  Problem(const benchmark::State& state, Scalar k)
      : kernel(k),
        layer{state.range(2) == 0 ? 1.0 : 0.0, state.range(2) == 0 ? 0.0 : 1.0},
        tolerance(std::pow(10.0, -static_cast<double>(state.range(3)))),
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
                            {tolerance, summation, 1, 1});
  }

  double error(const detail::Matrix<Scalar>& values) const {
    constexpr Index samples = 100;
    const Index stride = values.rows() / samples;
    Points<Dim> targets(Dim, samples);
    for (Index i = 0; i < samples; ++i) targets.col(i) = sources.positions.col(i * stride);
    const auto exact = plan(Summation::direct).field(strengths).at(targets, {});
    double worst = 0;
    double size = 0;
    for (Index i = 0; i < samples; ++i) {
      worst = std::max(worst, std::abs(values(i * stride) - exact(i)));
      size = std::max(size, std::abs(exact(i)));
    }
    return worst / size;
  }

  void run(benchmark::State& state) const {
    detail::Matrix<Scalar> values;
    double set_up = detail::infinity;
    double sum = detail::infinity;
    std::optional<detail::FarField<Dim, Scalar>> far;
    while (state.KeepRunning()) {
      set_up = std::min(set_up, measure::cpu_seconds([&] { far = plan(Summation::automatic); }));
      sum = std::min(sum, measure::cpu_seconds(
                              [&] { values = far->field(strengths).at(sources.positions, {}); }));
    }
    state.SetItemsProcessed(state.iterations() * state.range(0));
    state.counters["set_up_s"] = set_up;
    state.counters["sum_s"] = sum;
    state.counters["error"] = error(values);
    state.counters["bytes_a_point"] =
        static_cast<double>(far->bytes()) / static_cast<double>(state.range(0));
  }
};

template <int Dim>
void far_field(benchmark::State& state) {
  Problem<Dim, double>(state, static_cast<double>(state.range(1))).run(state);
}

/// Undamped, with so many wavelengths across the diameter.
template <int Dim>
void far_field_waves(benchmark::State& state) {
  const double wavenumber = detail::pi * static_cast<double>(state.range(1));
  Problem<Dim, detail::Complex>(state, {0, -wavenumber}).run(state);
}

const std::vector<std::string> names{"points", "k", "dipole", "digits"};
const std::vector<std::string> wave_names{"points", "across", "dipole", "digits"};
BENCHMARK(far_field<2>)
    ->ArgNames(names)
    ->ArgsProduct({{100'000}, {0, 10}, {0, 1}, {9}})
    ->Args({1'000'000, 0, 0, 9});
BENCHMARK(far_field<3>)
    ->ArgNames(names)
    ->ArgsProduct({{100'000}, {0, 10}, {0, 1}, {3, 6}})
    ->Args({100'000, 0, 0, 4})
    ->Args({100'000, 10, 0, 4});
BENCHMARK(far_field<3>)->Name("large_far_field<3>")->ArgNames(names)->Args({1'000'000, 0, 0, 6});

// About 10 points a wavelength on the circle, and 9 on the sphere.
BENCHMARK(far_field_waves<2>)
    ->ArgNames(wave_names)
    ->Args({10'000, 320, 0, 9})
    ->Args({100'000, 3'200, 0, 9});
BENCHMARK(far_field_waves<3>)
    ->ArgNames(wave_names)
    ->Args({25'000, 10, 0, 4})
    ->Args({100'000, 20, 0, 4});
BENCHMARK(far_field_waves<2>)
    ->Name("large_far_field_waves<2>")
    ->ArgNames(wave_names)
    ->Args({1'000'000, 32'000, 0, 9});
BENCHMARK(far_field_waves<3>)
    ->Name("large_far_field_waves<3>")
    ->ArgNames(wave_names)
    ->Args({400'000, 40, 0, 4});

}  // namespace qbmax::far_field_benchmark
