#include "qbmax/evaluation/lines.hpp"

#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/square.hpp"

namespace qbmax::test::lines_and_balls {

TEST(Lines, OnACurveTheRadiusIsHalfAPanel) {
  const Boundary<2> disk = discretize(Disk{.radius = 2}, {.panels = 10, .nodes = 3});
  const Lines<2> lines = expansion_lines(disk, Side::exterior);
  EXPECT_EQ(lines.side, Side::exterior);
  EXPECT_EQ(largest_difference(lines.points, disk.nodes()), 0);
  EXPECT_EQ(largest_difference(lines.normals, disk.normals()), 0);
  EXPECT_LT(relative_error(lines.radii, Eigen::VectorXd::Constant(30, detail::pi / 5)), 1e-12);
}

TEST(Lines, OnASurfaceTheRadiusIsAQuarterOfTheLongerSide) {
  const Boundary<3> torus = discretize(Cruller{.amplitude = 0}, {.panels = {6, 4}, .nodes = 2});
  const Lines<3> lines = expansion_lines(torus, Side::interior);
  for (Eigen::Index i = 0; i < torus.size(); ++i) {
    const double ring = torus.nodes().col(i).head<2>().norm();
    EXPECT_NEAR(lines.radii[i], detail::pi / 2 * std::max(ring / 6, 2.0 / 4), 1e-11);
  }
}

TEST(Lines, PointsMoveToTheBoundary) {
  const Point<2> foot{0.6, -0.8};
  const Lines<2> lines =
      expansion_lines(discretize(Disk{}, {.panels = 10}), 1.7 * foot, Side::interior);
  EXPECT_LT(largest_difference(lines.points, foot), 1e-13);
  EXPECT_LT(largest_difference(lines.normals, foot), 1e-13);
  EXPECT_NEAR(lines.radii[0], detail::pi / 10, 1e-13);
}

/// Two unit disks with a gap of 0.05 on the x axis.
Boundary<2> close_disks() {
  const auto disk = [](double x) {
    return discretize(Disk{.center = {x, 0.0}}, {.panels = 12, .nodes = 4});
  };
  return join(disk(-1.025), disk(1.025));
}

/// How deep a ball about `center` reaches into the farther disk, as a share of its radius.
double overlap(const Point<2>& center, const Point<2>& target, double radius) {
  return 1 -
         std::abs((center + Point<2>{std::copysign(1.025, target.x()), 0.0}).norm() - 1) / radius;
}

std::vector<Eigen::Index> exactly_cut(const Lines<2>& outer) {
  std::vector<Eigen::Index> cut;
  for (Eigen::Index i = 0; i < outer.radii.size(); ++i) {
    const Point<2> center = outer.points.col(i) + outer.radii[i] * outer.normals.col(i);
    if (overlap(center, outer.points.col(i), outer.radii[i]) > 0.01) cut.push_back(i);
  }
  return cut;
}

TEST(Balls, CutBallsAreThoseThatReachTheOtherDisk) {
  const Boundary<2> disks = close_disks();
  const std::vector<Eigen::Index> expected = exactly_cut(expansion_lines(disks, Side::exterior));
  ASSERT_FALSE(expected.empty());
  EXPECT_EQ(cut_balls(disks, expansion_lines(disks, Side::exterior)), expected);
  EXPECT_EQ(cut_balls(disks, expansion_lines(disks, Side::average)), expected);
  EXPECT_TRUE(cut_balls(disks, expansion_lines(disks, Side::interior)).empty());
}

TEST(Balls, ClearingSplitsOnlyNearTheGap) {
  const Boundary<2> disks = close_disks();
  const Boundary<2> cleared = clear_balls(disks);
  const Lines<2> lines = expansion_lines(cleared, Side::exterior);
  EXPECT_TRUE(exactly_cut(lines).empty());
  EXPECT_NEAR(cleared.weights().sum(), 4 * detail::pi, 1e-12);
  EXPECT_NEAR(lines.radii.maxCoeff(), detail::pi / 12, 1e-12);
  EXPECT_LT(cleared.panel_count(), 3 * disks.panel_count());
  EXPECT_EQ(clear_balls(cleared).panel_count(), cleared.panel_count());
  EXPECT_EQ(clear_balls(disks, Side::interior).panel_count(), disks.panel_count());
}

TEST(Balls, ClearingSplitsALongPanelNearAnotherPartsCentres) {
  const Boundary<2> boundary =
      join(discretize(Disk{}, {.panels = 8, .nodes = 1}),
           discretize(Disk{.center = {1.06, 0.0}, .radius = 0.01}, {.panels = 8, .nodes = 1}));
  ASSERT_TRUE(cut_balls(boundary, expansion_lines(boundary, Side::interior)).empty());
  const Boundary<2> cleared = clear_balls(boundary, Side::interior);
  EXPECT_LT(expansion_lines(cleared, Point<2>{1.0, 0.01}, Side::interior).radii[0], 0.06 / 0.45);
}

TEST(Balls, SlowClearingTheCruller) {
  const Boundary<3> coarse = discretize(Cruller{}, {.panels = {20, 10}, .nodes = 3});
  ASSERT_FALSE(cut_balls(coarse, expansion_lines(coarse, Side::average)).empty());
  const Boundary<3> cleared = clear_balls(coarse);
  EXPECT_TRUE(cut_balls(cleared, expansion_lines(cleared, Side::average)).empty());
}

TEST(Balls, ACornerNeverClears) {
  EXPECT_FAILS_WITH("corner", clear_balls(discretize(square(), {.panels = 4, .nodes = 2})));
}

}  // namespace qbmax::test::lines_and_balls
