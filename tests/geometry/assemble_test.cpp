#include "qbmax/geometry/assemble.hpp"

#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"

namespace qbmax::test::assembly {

Boundary<2> circle(double radius, double x = 0) {
  return discretize(Disk{.center = {x, 0.0}, .radius = radius}, {.panels = 4, .nodes = 4});
}

/// For each component about the origin, +1 if its normals point away from it, and −1 if toward it.
template <int Dim>
std::vector<int> directions(const Boundary<Dim>& boundary) {
  std::vector<int> signs(boundary.component_count());
  const Eigen::VectorXi components = boundary.components();
  for (Eigen::Index i = 0; i < boundary.size(); ++i) {
    signs[components[i]] = boundary.nodes().col(i).dot(boundary.normals().col(i)) > 0 ? 1 : -1;
  }
  return signs;
}

TEST(Join, KeepsSeparatePartsAsTheyAreAndInOrder) {
  const Boundary<2> right = circle(0.5, 3);
  const Boundary<2> both = join(circle(1), right);
  EXPECT_EQ(both.component_count(), 2);
  ASSERT_EQ(both.size(), 32);
  EXPECT_EQ(largest_difference(both.nodes().rightCols(16), right.nodes()), 0);
  EXPECT_EQ(largest_difference(both.normals().rightCols(16), right.normals()), 0);
  EXPECT_EQ(largest_difference(both.weights().tail(16), right.weights()), 0);
}

TEST(Join, NestedPartsAlternateBetweenHoleAndIsland) {
  EXPECT_EQ(directions(join(circle(2), circle(3), circle(1))), (std::vector{-1, 1, 1}));
}

TEST(Join, JoiningAgainReconsidersEveryHole) {
  EXPECT_EQ(directions(join(join(circle(1), circle(2)), circle(3))), (std::vector{1, -1, 1}));
}

TEST(Join, ASphereInsideAnotherIsACavity) {
  const auto ball = [](double radius) {
    return discretize(Sphere{.radius = radius}, {.panels = 1, .nodes = 2});
  };
  EXPECT_EQ(directions(join(ball(0.5), ball(1))), (std::vector{-1, 1}));
}

TEST(Join, RejectsPartsThatCrossOrCoincide) {
  EXPECT_FAILS_WITH("cross", join(circle(1), circle(1, 1)));
  EXPECT_FAILS_WITH("touch", join(circle(1), circle(1)));
  EXPECT_FAILS_WITH("at least one panel", join(std::vector<Boundary<2>>{}));
}

}  // namespace qbmax::test::assembly
