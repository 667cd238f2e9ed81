#pragma once

// What the tests of solve() ask of a solution.

#include "solvers/hard_problems.hpp"
#include "support/checks.hpp"

namespace qbmax::test::hard {

/// Points on, beside and between the nodes of `boundary`, and close to each feature.
template <int Dim>
Points<Dim> probes(const Boundary<Dim>& boundary, Side side, Complex rate,
                   const std::vector<Point<Dim>>& features, int count = 90) {
  Problem<Dim> problem{rate, Condition::dirichlet, side, boundary, {}};
  problem.features = features;
  Dice dice(1);
  lay_points(problem, dice, count);
  return problem.points;
}

/// The solve converged, its error is within the estimate, and that is within the tolerance.
template <int Dim, class Scalar>
void expect_meets(const AdaptiveSolution<Dim, Scalar>& u, double tolerance,
                  const Points<Dim>& points, const Evaluation<Complex, Dim>& right) {
  EXPECT_TRUE(u.converged()) << u.reason();
  const double size = u.trace().cwiseAbs().maxCoeff();
  const auto [values, error] = u(points);
  double worst = 0;
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    const double off = std::abs(values[i] - right.values[i]) - right.error[i];
    ASSERT_FALSE(std::isnan(off)) << points.col(i).transpose();
    worst = std::max(worst, off / error[i]);
  }
  EXPECT_LE(worst, 1);
  Eigen::Index place = 0;
  EXPECT_LE(error.maxCoeff(&place), tolerance * size) << points.col(place).transpose();
}

template <int Dim, class Scalar>
void expect_meets(const AdaptiveSolution<Dim, Scalar>& u, double tolerance,
                  const Points<Dim>& points,
                  const std::function<Complex(const std::type_identity_t<Point<Dim>>&)>& exact) {
  Evaluation<Complex, Dim> right{Eigen::VectorXcd(points.cols()),
                                 Eigen::VectorXd::Zero(points.cols())};
  for (Eigen::Index i = 0; i < points.cols(); ++i) right.values[i] = exact(points.col(i));
  // A series or an integral has rounding of its own.
  right.error.setConstant(1e-14 * right.values.cwiseAbs().maxCoeff());
  expect_meets(u, tolerance, points, right);
}

/// The real part of some data.
template <int Dim>
auto real_data(const Data<Dim>& data) {
  return [data](const Point<Dim>& y, const Point<Dim>& normal) { return data(y, normal).real(); };
}

/// One condition all over the boundary.
template <int Dim>
Conditions<Dim> everywhere(Condition condition, const Data<Dim>& data) {
  Conditions<Dim> walls;
  return condition == Condition::dirichlet ? walls.dirichlet(real_data(data))
                                           : walls.neumann(real_data(data));
}

}  // namespace qbmax::test::hard
