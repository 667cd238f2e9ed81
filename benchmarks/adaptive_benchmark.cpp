// solve() and solve_transmission() from the plainest description of each shape. `error` is against
// a reference where there is one, and `estimate` is the solve's own, both relative.

#include <benchmark/benchmark.h>

#include <algorithm>

#include "../tests/support/kirkwood.hpp"
#include "../tests/support/polyhedra.hpp"
#include "../tests/support/random.hpp"
#include "../tests/support/square.hpp"
#include "measure.hpp"
#include "shapes.hpp"

namespace qbmax::adaptive_benchmark {

template <int Dim>
AdaptiveSolution<Dim> run(benchmark::State& state,
                          const std::function<AdaptiveSolution<Dim>()>& solved) {
  std::optional<AdaptiveSolution<Dim>> u;
  const auto repeat = [&] {
    while (state.KeepRunning()) u = solved();
  };
  state.counters["peak_GB"] =
      measure::peak_bytes([&] { state.counters["seconds"] = measure::cpu_seconds(repeat); }) / 1e9;
  state.counters["nodes"] = static_cast<double>(u.value().boundary().size());
  state.counters["rounds"] = static_cast<double>(u.value().iterations().size());
  state.counters["iterations"] = std::ranges::max(u.value().iterations());
  state.counters["estimate"] = u.value().relative_error();
  state.counters["converged"] = u.value().converged() ? 1 : 0;
  return u.value();
}

Boundary<3> unit_cube() {
  return test::mapped_cube(1, false, 8, [](const Point<3>& y) -> Point<3> { return y / 2; });
}

void adaptive_square(benchmark::State& state) {
  const Boundary<2> square = discretize(test::square());
  const Side side = state.range(1) == 0 ? Side::interior : Side::exterior;
  const auto data = [](const Point<2>& y) { return 1 + y.x() * y.x(); };
  run<2>(state, [&] {
    return solve(Yukawa<2>{static_cast<double>(state.range(0))}, square,
                 Conditions<2>().dirichlet(data), {1e-8, side});
  });
}

void adaptive_cube_layers_large(benchmark::State& state) {
  const auto u = run<3>(state, [] {
    return solve(Yukawa<3>{1e3}, unit_cube(), Conditions<3>().dirichlet(1), {1e-4});
  });
  state.counters["error"] = std::abs(u(Point<3>{0, 1e-3 - 0.5, -0.5}).values[0] - 1);
}

void adaptive_capacitance_large(benchmark::State& state) {
  const auto u = run<3>(state, [&] {
    return solve(Laplace<3>{}, unit_cube(), Conditions<3>().dirichlet(1),
                 {.tolerance = std::pow(0.1, state.range(0)),
                  .side = Side::exterior,
                  .points = Point<3>{300, 500, 800}});
  });
  state.counters["error"] =
      std::abs(u.total_flux().value / (4 * std::numbers::pi * 0.66067815409957) + 1);
}

/// 300 charges in a bumpy ball of 6,272 flat triangles, whose radius is 1.5 screening lengths.
void adaptive_molecule_large(benchmark::State& state) {
  const Boundary<3> surface = measure::triangulated_sphere(28, 2, [](const Point<3>& y) {
    return 1 + 0.1 * std::sin(7 * y.x()) * std::sin(8 * y.y() + 1) * std::cos(6 * y.z());
  });
  test::Random random(2);
  test::Solute solute{Points<3>(3, 300), {}};
  for (auto position : solute.positions.colwise()) {
    position = random.direction<3>();
    position *= 0.78 * std::cbrt(random.uniform(0, 1));
    solute.charges.push_back(random.uniform(-1, 1));
  }
  run<3>(state, [&] {
    return solve_transmission(
        Medium{Laplace<3>{}, 4}, Medium{Yukawa<3>{1.5}, 80}, surface,
        [&](const Point<3>& y) { return solute.coulomb(y) / 4; },
        [&](const Point<3>& y, const Point<3>& normal) { return solute.coulomb_slope(y, normal); },
        {.tolerance = 1e-3, .points = solute.positions});
  });
}

BENCHMARK(adaptive_square)
    ->ArgNames({"k", "outside"})
    ->Args({0, 0})
    ->Args({1'000'000, 0})
    ->Args({0, 1})
    ->Iterations(1);
BENCHMARK(adaptive_cube_layers_large)->Iterations(1);
BENCHMARK(adaptive_capacitance_large)->ArgName("digits")->Arg(6)->Arg(8)->Iterations(1);
BENCHMARK(adaptive_molecule_large)->Iterations(1);

}  // namespace qbmax::adaptive_benchmark
