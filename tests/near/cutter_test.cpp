#include "qbmax/near/cutter.hpp"

#include <gtest/gtest.h>

#include "support/polyhedra.hpp"
#include "support/random.hpp"

namespace qbmax::cutter_test {

using namespace detail;

/// What the cutter's pieces of one panel add up to.
struct Sums {
  double area = 0;         ///< In the parameters.
  double solid_angle = 0;  ///< Over 4π.
  int points = 0;
};

void cut(const Cutter<3>& cutter, const Cell<3>& cell, const Panel<3>& panel,
         const Point<3>& target, Sums& sums) {
  const Verdict<3> verdict = cutter.judge(cell);
  if (verdict.action == verdict.halve) {
    std::array<Cell<3>, 2> halves;
    cutter.halve(cell, verdict.direction, halves[0], halves[1]);
    for (const Cell<3>& half : halves) cut(cutter, half, panel, target, sums);
    return;
  }
  sums.area += 4 * cell.range.half(0) * cell.range.half(1);
  if (verdict.action == verdict.negligible) return;
  std::array<std::array<double, IntervalRule::room>, 2> at{};
  std::array<std::array<double, IntervalRule::room>, 2> weights{};
  const auto& rules = verdict.piece.rule;
  for (int d = 0; d < 2; ++d) rules[d].write(at[d].data(), weights[d].data());
  for (int i = 0; i < rules[0].nodes; ++i) {
    for (int j = 0; j < rules[1].nodes; ++j, ++sums.points) {
      const Frame<3> frame = panel.frame({at[0][i], at[1][j]});
      const Point<3> arm = panel.origin + frame.offset - target;
      sums.solid_angle += weights[0][i] * weights[1][j] * panel.orientation *
                          arm.dot(area_normal(frame.tangent)) / (4 * pi * std::pow(arm.norm(), 3));
    }
  }
}

/// Cuts every panel of a closed surface, whose solid angle from inside is 4π.
Sums cut_all(const Boundary<3>& boundary, const Point<3>& point, double k, double tolerance) {
  const std::array parts{IntegrandPart{k, 1}};
  const Split<3> split("test", boundary, parts, tolerance, nullptr);
  Sums sums;
  for (int index = 0; index < boundary.panel_count(); ++index) {
    const Panel<3>& panel = split.mesh().panels[index];
    const PanelPlan<3>& plan = split.plan(index);
    const Point<3> arm = panel.origin + plan.middle.offset - point;
    const Sight<3> sight = plan.whole.look_from(-arm);
    const NearPanel<3> near{.index = index,
                            .distance = sight.distance,
                            .frame = plan.middle,
                            .arm = arm,
                            .sight = sight};
    const Poles<3> poles{};
    cut(Cutter<3>(split, near, poles), plan.whole, panel, point, sums);
  }
  return sums;
}

TEST(Cutter, SlowTilesEachPanelAndMeetsTheToleranceOnSlivers) {
  test::Random random(4);
  for (const double thinness : {1.0, 0.1, 0.003}) {
    const Point<3> axes{1, thinness, thinness};
    const Boundary<3> body = test::faceted_ellipsoid(1, 2, axes);
    for (const double tolerance : {1e-4, 1e-10}) {
      const Point<3> point = random.uniform(0, 0.55) * random.direction<3>().cwiseProduct(axes);
      const Sums sums = cut_all(body, point, 0, tolerance);
      EXPECT_EQ(sums.area, 4.0 * static_cast<double>(body.panel_count()));
      EXPECT_NEAR(sums.solid_angle, 1, tolerance / 2) << thinness;
    }
  }
}

TEST(Cutter, SpendsPointsAsTheLogarithmOfTheDistanceAndNoneBeyondTheDecay) {
  const Boundary<3> cube = test::mapped_cube(1, false, 2, [](const Point<3>& y) { return y; });
  const auto points = [&](double depth, double k) {
    return cut_all(cube, {0.3, 0.1, 1 - depth}, k, 1e-6).points;
  };
  EXPECT_LT(points(1e-8, 0), 3 * points(1e-4, 0));
  EXPECT_LT(points(1e-4, 1e4), points(1e-4, 0));
  EXPECT_EQ(points(0.1, 1e4), 0);
}

}  // namespace qbmax::cutter_test
