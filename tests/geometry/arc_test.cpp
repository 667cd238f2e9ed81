#include "qbmax/geometry/discretize.hpp"
#include "qbmax/geometry/locate.hpp"
#include "support/checks.hpp"

namespace qbmax::arc_test {

using detail::pi;

Boundary<2> segment(const Point<2>& from, const Point<2>& to, const DiscretizeOptions& options) {
  return discretize(Arc{[&](double t) -> Point<2> { return from + t * (to - from); }}, options);
}

TEST(Arc, AParabolaHasItsLengthAndIsGradedTowardBothEnds) {
  const Arc parabola{[](double t) { return Point<2>{t, t * t}; }};
  const Boundary<2> graded = discretize(parabola, {.tolerance = 1e-6});
  EXPECT_NEAR(graded.weights().sum(), std::sqrt(5) / 2 + std::asinh(2) / 4, 1e-13);
  EXPECT_LT(graded.weights()[0], 1e-10);
  EXPECT_LT(graded.weights()[graded.size() - 1], 1e-10);
  const auto& mesh = detail::mesh_of(graded);
  EXPECT_TRUE(mesh.components[0].open);
  for (const auto& panel : mesh.panels) {
    EXPECT_EQ(panel.is_free(0, -1), &panel == &mesh.panels.front());
    EXPECT_EQ(panel.is_free(0, 1), &panel == &mesh.panels.back());
  }
  EXPECT_EQ(discretize(parabola, {.panels = 3, .nodes = 5}).size(), 15);
}

TEST(Arc, SlowAParametrisationMayComeToRestAtTheEnds) {
  const Boundary<2> slit = discretize(Arc{[](double t) { return Point<2>{std::cos(pi * t), 0}; }});
  EXPECT_NEAR(slit.weights().sum(), 2, 1e-13);
  EXPECT_NEAR(slit.normals().row(1).minCoeff(), 1, 1e-13);
}

TEST(Arc, TheInsideIsBehindTheNormal) {
  const Boundary<2> slit = segment({0, 0}, {1, 0}, {.panels = 2});
  EXPECT_EQ(slit.normals()(1, 0), -1);
  EXPECT_EQ(locate(slit, {0.5, 7}).region, Region::inside);
  EXPECT_EQ(locate(slit, {0.3, -1e-9}).region, Region::outside);
  EXPECT_EQ(locate(slit, {1, 0}).region, Region::boundary);
  EXPECT_NEAR(locate(slit, {4, 4}).distance, 5, 1e-14);
}

TEST(Arc, SlowJoinedItIsNoHoleAndMakesNone) {
  const DiscretizeOptions coarse{.panels = 4};
  const Boundary<2> cup =
      discretize(Arc{[](double t) { return Disk{.radius = 2}(6 * t); }}, coarse);
  const Boundary<2> slit = segment({-0.5, 0}, {0.5, 0}, coarse);
  const Boundary<2> disk = discretize(Disk{}, coarse);
  const Boundary<2> all = join(cup, slit, disk);
  EXPECT_EQ(all.normals().leftCols(64), cup.normals());
  EXPECT_EQ(all.normals().middleCols(64, 64), slit.normals());
  EXPECT_EQ(all.normals().rightCols(64), disk.normals());

  EXPECT_EQ(join(slit, segment({0, 0}, {0, 1}, coarse)).component_count(), 2);
  EXPECT_EQ(join(disk, segment({1, 0}, {2, 0}, coarse)).component_count(), 2);
  EXPECT_EQ(join(disk, segment({-1, 1 + 1e-9}, {1, 1 + 1e-9}, coarse)).component_count(), 2);
  EXPECT_FAILS_WITH("cross near (0, 0)", join(slit, segment({0, -1}, {0, 1}, coarse)));
  EXPECT_FAILS_WITH("cross near (0.3", join(slit, segment({0.3, -1}, {0.3, 0.7}, coarse)));
  EXPECT_FAILS_WITH("cross near", join(disk, segment({0, 0}, {3, 0.2}, coarse)));
}

TEST(Arc, ItDoesNotSwayTheSideOfAClosedComponent) {
  // The points are nearer to the circle than to the spiral, but only just.
  const auto spiral = [](double t) { return Disk{.radius = 2 + t}(6 * pi * t); };
  const Boundary<2> all = join(discretize(Disk{}), discretize(Arc{spiral}, {.panels = 12}));
  EXPECT_EQ(locate(all, {1.5 - 1e-9, 0}).region, Region::outside);
  EXPECT_EQ(locate(all, {0, 0}).region, Region::inside);
  const Boundary<2> reversed = join(
      discretize(Disk{}), discretize(Arc{[&](double t) { return spiral(1 - t); }}, {.panels = 12}));
  EXPECT_EQ(locate(reversed, {1.5 - 1e-9, 0}).region, Region::outside);
  EXPECT_EQ(locate(reversed, {0, 0}).region, Region::inside);
}

TEST(Arc, BadArcs) {
  EXPECT_FAILS_WITH("no map", discretize(Arc{}));
  const auto loop = [](double t) {
    const double s = 4 * t - 2;
    return Point<2>{s * s, s * (s * s - 1)};
  };
  for (const int panels : {4, 7})
    EXPECT_FAILS_WITH("itself near (1, ", discretize(Arc{loop}, {.panels = panels}));
  EXPECT_FAILS_WITH("corner's parameter", discretize(Arc{loop, {2}}));
}

TEST(Surface, SlowOneThatCrossesItselfIsLocated) {
  const Surface eight{[](double u, double v) {
    const double ring = 3 + std::cos(v + 0.1);
    return Point<3>{ring * std::cos(u), ring * std::sin(u), std::sin(2 * v + 0.2)};
  }};
  EXPECT_FAILS_WITH("crosses or touches itself near", discretize(eight, {.panels = {5, 9}}));
}

}  // namespace qbmax::arc_test
