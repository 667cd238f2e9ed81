// The hard problems through solve(): every answer is within its estimate, and one that converged is
// within its tolerance. It prints each family's margins, and each problem's if QBMAX_SWEEP_ROUNDS
// is set, which also multiplies their number.

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "solvers/adaptive_checks.hpp"

namespace qbmax::adaptive_sweep_test {

using namespace test;
using namespace test::hard;

struct Outcome {
  bool converged = false;
  Eigen::Index nodes = 0;
  std::size_t rounds = 0;
  double of_tolerance = 0;  ///< The largest error over each of these.
  double of_estimate = 0;
  double of_gradient = 0;
};

template <int Dim, class Scalar>
Outcome judge(const AdaptiveSolution<Dim, Scalar>& u, const Problem<Dim>& problem,
              const Points<Dim>& points, Eigen::Index given) {
  Outcome outcome{u.converged(), u.boundary().size(), u.iterations().size()};
  const auto [values, error] = u(points);
  const auto [gradients, gradient_error] = u.gradient(points);
  const Answer<Dim>& right = problem.right;
  const double size = u.trace().cwiseAbs().maxCoeff();
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    const double off = std::abs(values[i] - right.u.values[i]) - right.u.error[i];
    EXPECT_FALSE(std::isnan(off));
    if (given == 0 || i + given >= points.cols())
      outcome.of_tolerance = std::max(outcome.of_tolerance, off / (problem.tolerance * size));
    outcome.of_estimate = std::max(outcome.of_estimate, off / error[i]);
    if (right.gradient.error.size() == 0) continue;
    const double slope =
        (gradients.col(i) - right.gradient.values.col(i)).norm() - right.gradient.error[i];
    outcome.of_gradient = std::max(outcome.of_gradient, slope / gradient_error[i]);
  }
  return outcome;
}

/// The last `given` of the problem's points are the options' own.
template <int Dim>
Outcome outcome_of(const Problem<Dim>& problem, Eigen::Index given) {
  AdaptiveOptions options{problem.tolerance, problem.side};
  options.points = problem.points.rightCols(given);
  if constexpr (Dim == 2) {
    if (problem.rate.imag() != 0) {
      Conditions<2, Complex> walls;
      problem.condition == Condition::dirichlet ? walls.dirichlet(problem.data)
                                                : walls.neumann(problem.data);
      return judge(
          solve(Helmholtz<2>{Complex(0, 1) * problem.rate}, problem.boundary, walls, options),
          problem, problem.points, given);
    }
  }
  return judge(solve(Yukawa<Dim>{problem.rate.real()}, problem.boundary,
                     everywhere(problem.condition, problem.data), options),
               problem, problem.points, given);
}

/// At least the share `solved` of the problems must converge. Every third gives one point, and
/// with `at_probes` the others give all.
template <int Dim>
void expect_solved(Problem<Dim> (*family)(Dice&), int count, double solved = 1,
                   std::optional<double> tolerance = {}, bool at_probes = false) {
  const char* rounds = std::getenv("QBMAX_SWEEP_ROUNDS");
  if (rounds != nullptr) count *= std::atoi(rounds);
  int converged = 0;
  Outcome worst;
  const auto print = [](const Outcome& outcome) {
    std::printf(
        "%6td nodes, %2zu rounds; error over tolerance %.2f, over estimate %.2f, gradient's %.2f\n",
        outcome.nodes, outcome.rounds, outcome.of_tolerance, outcome.of_estimate,
        outcome.of_gradient);
  };
  for (int seed = 0; seed < count; ++seed) {
    Dice dice(seed);
    Problem<Dim> problem = family(dice);
    problem.tolerance = tolerance.value_or(problem.tolerance);
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << problem.name());
    Outcome outcome =
        outcome_of(problem, seed % 3 == 2 ? 1 : (at_probes ? problem.points.cols() : 0));
    if (rounds != nullptr) {
      std::printf("%3d %-44s %s", seed, problem.name().c_str(),
                  outcome.converged ? "    " : "NOT ");
      print(outcome);
    }
    converged += outcome.converged ? 1 : 0;
    if (!outcome.converged) outcome.of_tolerance = 0;
    EXPECT_LE(outcome.of_tolerance, 1);
    EXPECT_LE(outcome.of_estimate, 1);
    EXPECT_LE(outcome.of_gradient, 1);
    worst = {true,
             std::max(worst.nodes, outcome.nodes),
             std::max(worst.rounds, outcome.rounds),
             std::max(worst.of_tolerance, outcome.of_tolerance),
             std::max(worst.of_estimate, outcome.of_estimate),
             std::max(worst.of_gradient, outcome.of_gradient)};
  }
  std::printf("  %d of %d converged; at worst ", converged, count);
  print(worst);
  EXPECT_GE(converged, solved * count);
}

// At a sharp reentrant corner and a large k, the last bit of a coordinate changes the solution by
// more than the tolerance.
TEST(AdaptiveSweep, SlowPolygons) { expect_solved(random_polygon, 16, 0.7); }
TEST(AdaptiveSweep, SlowPiecewiseData) { expect_solved(piecewise_data, 12); }
TEST(AdaptiveSweep, SlowGaps) { expect_solved(narrow_gap, 12, 0.7); }
TEST(AdaptiveSweep, SlowThinShapes) { expect_solved(thin_shape, 12, 0.7); }
TEST(AdaptiveSweep, SlowResonances) { expect_solved(near_resonance, 16, 0.7); }
TEST(AdaptiveSweep, SlowBoxes) { expect_solved(heated_box, 4, 1, 1e-3); }
TEST(AdaptiveSweep, SlowPolyhedra) { expect_solved(random_polyhedron, 3, 1, 1e-2); }
// The reference holds only away from the ends, whose sharp vertices take minutes.
TEST(AdaptiveSweep, SlowPrisms) { expect_solved(long_prism, 3, 1, 1e-2, true); }
TEST(AdaptiveSweep, SlowCloseSpheres) { expect_solved(close_spheres, 2, 1, 1e-3); }

}  // namespace qbmax::adaptive_sweep_test
