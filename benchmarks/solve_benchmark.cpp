// Whole solves, at 1e-9 in the plane and 1e-5 in space. An item is a node. `check_over_solve` is
// the time that measuring the error takes, over that of the rest.

#include <benchmark/benchmark.h>

#include <qbmax/solvers/solver.hpp>

#include "measure.hpp"
#include "shapes.hpp"

namespace qbmax::solve_benchmark {

/// Whether a share of a solve's progress lies in the check of one of its rounds.
bool in_check(double share) {
  const double left = 1 - detail::round_share;
  const double rounds = std::floor(std::log(1 - share) / std::log(left) + 1e-9);
  const double within = (1 - (1 - share) / std::pow(left, rounds)) / detail::round_share;
  return within >= detail::check_starts - 1e-9;
}

template <int Dim>
void run(benchmark::State& state, const Boundary<Dim>& boundary) {
  const Eigen::VectorXd data = measure::smooth_density(boundary);
  const Yukawa<Dim> kernel{static_cast<double>(state.range(0))};
  std::array<std::clock_t, 2> spent{};
  bool checking = false;
  std::clock_t last = 0;
  const SolveOptions options{.tolerance = Dim == 2 ? 1e-9 : 1e-5, .progress = [&](double share) {
                               const std::clock_t before = std::exchange(last, std::clock());
                               spent[checking ? 1 : 0] += last - before;
                               checking = share < 1 && in_check(share);
                               return true;
                             }};
  while (state.KeepRunning()) {
    last = std::clock();
    state.counters["iterations"] = state.range(1) == 0
                                       ? solve_dirichlet(kernel, boundary, data, options).iterations
                                       : solve_neumann(kernel, boundary, data, options).iterations;
  }
  state.SetItemsProcessed(boundary.size());
  state.counters["check_over_solve"] =
      static_cast<double>(spent[1]) / static_cast<double>(spent[0]);
}

void solve_starfish(benchmark::State& state) { run(state, measure::boundary_of_size<2>(4'000)); }
void solve_sphere(benchmark::State& state) { run(state, measure::boundary_of_size<3>(3'500)); }
/// Every panel has a kink at its edge, and so gets all the probes.
void solve_triangles(benchmark::State& state) { run(state, measure::triangulated_sphere(3, 4)); }

void cases(benchmark::internal::Benchmark* family) {
  family->ArgNames({"k", "neumann"})->ArgsProduct({{3, 10'000}, {0, 1}})->Iterations(1);
}

BENCHMARK(solve_starfish)->Apply(cases);
BENCHMARK(solve_sphere)->Apply(cases);
BENCHMARK(solve_triangles)->Apply(cases);

}  // namespace qbmax::solve_benchmark
