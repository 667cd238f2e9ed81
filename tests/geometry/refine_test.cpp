#include "qbmax/geometry/refine.hpp"

#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/square.hpp"

namespace qbmax::test::refinement {

using detail::pi;

TEST(Refine, ResolvesAPeakAndLeavesTheRestAlone) {
  // Poisson's kernel, whose integral over the circle is 2π.
  const Point<2> pole{0.6 * 0.999, 0.8 * 0.999};
  const auto peak = [&](const Point<2>& y) {
    return (1 - pole.squaredNorm()) / (y - pole).squaredNorm();
  };
  const Boundary<2> disk = discretize(Disk{}, {.panels = 8, .nodes = 10});
  EXPECT_GT(std::abs(disk.sample(peak).dot(disk.weights()) - 2 * pi), 1);
  for (const double tolerance : {1e-6, 1e-11}) {
    const Boundary<2> fine = refine(disk, peak, tolerance);
    EXPECT_NEAR(fine.sample(peak).dot(fine.weights()), 2 * pi, 100 * tolerance);
    EXPECT_LT(fine.panel_count(), 80);
    EXPECT_GT(fine.weights().maxCoeff(), 0.99 * disk.weights().maxCoeff());
    EXPECT_LT(largest_difference(fine.nodes(), fine.normals()), 1e-9);
  }
}

TEST(Refine, KeepsAResolvedBoundary) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 8});
  const auto wave = [](const Point<2>& y) { return std::complex(y.x(), y.y()); };
  EXPECT_EQ(largest_difference(refine(disk, wave, 1e-12).nodes(), disk.nodes()), 0);
}

TEST(Refine, IntegratesAJumpToTheTolerance) {
  const auto step = [](const Point<2>& y) { return y.x() > 0.3 ? 1 : 0; };
  const Boundary<2> fine = refine(discretize(Disk{}, {.panels = 5, .nodes = 6}), step, 1e-6);
  EXPECT_NEAR(fine.sample(step).dot(fine.weights()), 2 * std::acos(0.3), 1e-6);
}

TEST(Refine, KeepsHoles) {
  const Boundary<2> ring = join(discretize(Disk{}, {.panels = 4, .nodes = 6}),
                                discretize(Disk{.radius = 0.5}, {.panels = 4, .nodes = 6}));
  const Boundary<2> fine =
      refine(ring, [](const Point<2>& y) { return std::sin(9 * y.x()); }, 1e-4);
  EXPECT_GT(fine.size(), ring.size());
  EXPECT_LT((fine.normals().rightCols<1>() + 2 * fine.nodes().rightCols<1>()).norm(), 1e-11);
}

TEST(Refine, SlowResolvesAPeakOnASphere) {
  const auto peak = [](const Point<3>& y) { return 1 / (y - Point<3>{0.0, 0.594, 0.792}).norm(); };
  const Boundary<3> fine = refine(discretize(Sphere{}, {.panels = 2}), peak, 1e-7);
  EXPECT_NEAR(fine.sample(peak).dot(fine.weights()), 4 * pi, 1e-7);
}

TEST(Refine, RejectsBadInput) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4});
  const auto root = [](const Point<2>& y) { return std::sqrt(y.x()); };
  EXPECT_FAILS_WITH("function must be finite", refine(disk, root, 1e-6));
  EXPECT_FAILS_WITH("tolerance", refine(disk, root, 0));
  EXPECT_FAILS_WITH("tolerance", grade_corners(disk, 2));
}

TEST(GradeCorners, ResolvesACornerSingularityBetterAsTheToleranceFalls) {
  // The derivative of distance^(2/3), as a right angle's density has. Each side gives 3.
  const auto singular = [](const Point<2>& y) {
    return 1 / std::cbrt(1 - y.cwiseAbs().minCoeff());
  };
  const Boundary<2> coarse = discretize(square(), {.panels = 8, .nodes = 12});
  for (const double tolerance : {1e-4, 1e-7}) {
    const Boundary<2> graded = grade_corners(coarse, tolerance);
    EXPECT_NEAR(graded.weights().sum(), 8, 1e-12);
    EXPECT_NEAR(graded.sample(singular).dot(graded.weights()), 12, 12 * tolerance);
  }
}

TEST(GradeCorners, LeavesASmoothCurveAlone) {
  EXPECT_EQ(grade_corners(discretize(Starfish{}, {.panels = 20}), 1e-12).panel_count(), 20);
}

}  // namespace qbmax::test::refinement
