// Each term of evaluate()'s estimate, on a problem in which it alone matters.

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/fields.hpp"
#include "support/polygon.hpp"
#include "support/polyhedra.hpp"

namespace qbmax::estimate_test {

using Eigen::Index;
using std::numbers::pi;

/// Laplace's D of cos nθ in the unit disk is −rⁿ·cos nθ/2. Returns the largest error and estimate.
std::array<double, 2> on_disk(const Boundary<2>& disk, int n, double tolerance) {
  const auto wave = [&](const Point<2>& y) {
    return std::pow(std::complex<double>(y.x(), y.y()), n).real();
  };
  const Points<2> points = test::points_near(disk, 100, {0, -1e-7, -1e-3, -0.1}, false);
  const auto u = evaluate(Laplace<2>{}, double_layer, disk, disk.sample(wave), points,
                          {.tolerance = tolerance, .side = Side::interior});
  double worst = 0;
  for (Index i = 0; i < points.cols(); ++i) {
    const double error = std::abs(u.values[i] + wave(points.col(i)) / 2);
    EXPECT_LE(error, u.error[i]) << "mode " << n << ", tolerance " << tolerance << ", point " << i;
    worst = std::max(worst, error);
  }
  return {worst, u.error.maxCoeff()};
}

TEST(Estimator, FollowsTheRulesWhereTheMeshResolvesTheDensity) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 12});
  for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12})
    EXPECT_LT(on_disk(disk, 3, tolerance)[1], tolerance / 2);
}

TEST(Estimator, FollowsTheModesThatTheNodesMiss) {
  for (const int nodes : {8, 12}) {
    const auto [error, estimate] =
        on_disk(discretize(Disk{}, {.panels = 12, .nodes = nodes}), 9, 1e-12);
    EXPECT_GT(error, 1e-10);
    EXPECT_LT(estimate, 100 * error);
  }
}

TEST(Estimator, SeesWhatAWavePicksUpOfTheMissedModes) {
  // S of cos mθ on the unit circle, by Graf's addition theorem. The centre is the wave's focus.
  const double k = 40;
  const Points<2> points{{0.02, 0.3, -2.5, 6.2}, {0.03, -0.2, 0.1, 4.1}};
  for (const auto& [panels, m] : {std::pair{4, 30}, {4, 20}, {6, 10}, {8, 10}}) {
    const Boundary<2> disk = discretize(Disk{}, {.panels = panels});
    const auto mode = [order = m](const Point<2>& y) {
      return std::cos(order * std::atan2(y.y(), y.x()));
    };
    const auto u = evaluate(Helmholtz<2>{k}, single_layer, disk, disk.sample(mode), points, {1e-7});
    for (Index i = 0; i < points.cols(); ++i) {
      const double inner = k * std::min(1.0, points.col(i).norm());
      const double outer = k * std::max(1.0, points.col(i).norm());
      const auto exact =
          pi / 2 * jn(m, inner) * std::complex(-yn(m, outer), jn(m, outer)) * mode(points.col(i));
      EXPECT_LT(std::abs(u.values[i] - exact), u.error[i]) << panels << ", " << m << ", " << i;
    }
  }
}

TEST(Estimator, HoldsTheSmoothRulesErrorBeyondEveryReach) {
  const Boundary<2> hook = discretize(Curve{[](double t) -> Point<2> {
    return (1 + 0.1 * std::sin(t)) *
           Point<2>{std::cos(2.9 * std::cos(t)), std::sin(2.9 * std::cos(t))};
  }});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(hook.size());
  const auto u = evaluate(Laplace<2>{}, double_layer, hook, one, Point<2>{0.2287, 2.517}, {1e-7});
  EXPECT_LT(std::abs(u.values[0]), u.error[0]);
  EXPECT_LT(u.error[0], 1e-8);

  const Boundary<3> plate =
      mesh_boundary<3>(Points<3>{{0, 1, 0.4}, {0, 0, 0.8}, {0, 0, 0}},
                       {.triangles = Eigen::MatrixXi{{0}, {1}, {2}}}, {.nodes = 6, .open = true});
  const auto v =
      evaluate(Laplace<3>{}, single_layer, plate, Eigen::VectorXd::Ones(plate.size()).eval(),
               Point<3>{0.267785582201971, 0.702945122297824, 0.795922023568169}, {1e-7});
  EXPECT_LT(std::abs(v.values[0] - 0.033384289814762), v.error[0]);
  EXPECT_LT(v.error[0], 1e-10);
}

TEST(Estimator, HoldsAtTheRoundingFloorOfAnExpansion) {
  for (const double width : {1.0, 1e-3}) {
    const auto ellipse = [&](double t) { return Point<2>{std::cos(t), width * std::sin(t)}; };
    const Boundary<2> boundary = discretize(Curve{ellipse});
    Points<2> points(2, 100);
    for (int i = 0; i < points.cols(); ++i) points.col(i) = ellipse(0.1 + 0.028 * i);
    const Eigen::VectorXd one = Eigen::VectorXd::Ones(boundary.size());
    const auto g = evaluate(Laplace<2>{}, gradient(double_layer), boundary, one, points,
                            {.tolerance = 1e-12, .side = Side::interior});
    const Eigen::ArrayXd shares = g.values.colwise().norm().transpose().array() / g.error.array();
    EXPECT_LT(shares.maxCoeff(), 1.5) << width;
    EXPECT_GT(shares.maxCoeff(), 0.03) << width;
  }
}

TEST(Estimator, IsLocalAtALargeRateAndZeroWithoutADensity) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 12});
  const auto kink = disk.sample([](const Point<2>& y) { return std::abs(y.x() - 0.95); });
  const Points<2> points{{0.95, -1}, {std::sqrt(1 - 0.95 * 0.95), 0}};
  const auto u =
      evaluate(Yukawa<2>{1e3}, double_layer, disk, kink, points, {.side = Side::interior});
  EXPECT_GT(u.error[0], std::abs(u.values[0]) / 2);
  EXPECT_LT(u.error[1], 1e-10);
  EXPECT_EQ(evaluate(Yukawa<2>{1e3}, double_layer, disk, 0 * kink, points).error.norm(), 0);
}

TEST(Estimator, SlowHoldsWithTheToleranceBesideSlivers) {
  // By Green's identity, S of a linear function's flux, less D of it, is that function inside.
  const Boundary<3> needle = test::faceted_ellipsoid(4, 4, {1, 0.01, 0.01});
  const Point<3> slope{0.3, -0.8, 0.5};
  const Eigen::VectorXd flux = needle.normals().transpose() * slope;
  const Eigen::VectorXd trace = needle.nodes().transpose() * slope;
  Points<3> points(3, 40);
  for (Index i = 0; i < points.cols(); ++i) {
    const Index node = (i * 7919) % needle.size();
    const Point<3> y = needle.nodes().col(node);
    points.col(i) =
        y - 1e-4 * (i % 2 == 0 ? y.normalized() : Point<3>(needle.normals().col(node) / 10));
    ASSERT_EQ(locate(needle, points.col(i)).region, Region::inside);
  }
  const auto single = evaluate(Laplace<3>{}, gradient(single_layer), needle, flux, points, {1e-8});
  const auto dipole =
      evaluate(Laplace<3>{}, gradient(double_layer), needle, trace, points, {1e-12});
  const double size = single.values.cwiseAbs().maxCoeff();
  for (Index i = 0; i < points.cols(); ++i) {
    const double error =
        (single.values.col(i) - dipole.values.col(i) - slope).cwiseAbs().maxCoeff();
    EXPECT_LT(error, 1e-8 * size) << i;
    EXPECT_LT(error, single.error[i] + dipole.error[i]) << i;
    // Each of some thousand cells adds its bound.
    EXPECT_LT(single.error[i], 1e-7 * size) << i;
  }
}

TEST(Estimator, SlowHoldsBesideTheEndOfATaperingPanel) {
  const Boundary<3> needle = test::faceted_ellipsoid(1, 6, {1, 0.03, 0.03});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(needle.size());
  const Points<3> points = test::points_near(needle, 18, {0}, false);
  for (const double k : {10.0, 600.0}) {
    const auto exact = evaluate(Yukawa<3>{k}, single_layer, needle, one, points, {1e-12});
    const auto u = evaluate(Yukawa<3>{k}, single_layer, needle, one, points, {1e-7});
    const Eigen::ArrayXd errors = (u.values - exact.values).cwiseAbs();
    EXPECT_LT(errors.maxCoeff(), 1e-7 * exact.values.maxCoeff()) << k;
    EXPECT_LT((errors / u.error.array()).maxCoeff(), 1) << k;
  }
}

TEST(Estimator, AStepOffAnEdgeStaysClearOfAVertex) {
  const Points<3> vertices{{0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}};
  const Eigen::MatrixXi faces{{0, 0, 1, 0}, {2, 1, 2, 3}, {1, 3, 3, 2}};
  const Boundary<3> tetrahedron = mesh_boundary(vertices, {.triangles = faces}, {.nodes = 2});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(tetrahedron.size());
  for (const auto& [tolerance, gap] : {std::pair{1e-3, 1e-6}, {1e-3, 1e-10}, {1e-5, 1e-8}}) {
    const auto u = evaluate(Laplace<3>{}, double_layer, tetrahedron, one, Point<3>{1 - gap, 0, 0},
                            {tolerance, Side::interior});
    EXPECT_NEAR(u.values[0], -1, std::min(tolerance, u.error[0])) << gap;
  }
}

TEST(Estimator, SeesTheSmoothSumsRoundingAtAGradedCornerOnTheOrigin) {
  const Boundary<2> square = grade_corners(test::polygon({{0, 0}, {1, 0}, {1, 1}, {0, 1}}), 1e-10);
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(square.size());
  for (const double tolerance : {1e-4, 1e-6, 1e-8, 1e-10}) {
    const auto g = evaluate(Laplace<2>{}, gradient(double_layer), square, one,
                            Point<2>{-1e-16 / tolerance, 0}, {tolerance});
    EXPECT_LT(g.values.cwiseAbs().maxCoeff(), g.error[0]) << tolerance;
  }
}

TEST(Estimator, AGradientSeesAKinkOnASeam) {
  // Over a line, the normal derivative of D of |x| grows as ln(1/height)/π.
  const Boundary<2> line =
      discretize(Arc{[](double t) { return Point<2>{2 * t - 1, 0}; }}, {.panels = 2});
  const auto kink = line.sample([](const Point<2>& y) { return std::abs(y.x()); });
  const Points<2> points{{0, 0}, {1e-7, 1e-9}};
  const auto g = evaluate(Laplace<2>{}, gradient(double_layer), line, kink, points, {1e-6});
  EXPECT_NEAR(std::abs(g.values(1, 1) - g.values(1, 0)), std::log(100) / pi, 1e-5);
}

}  // namespace qbmax::estimate_test
