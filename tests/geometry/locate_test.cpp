#include "qbmax/geometry/locate.hpp"

#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/random.hpp"
#include "support/square.hpp"

namespace qbmax::test::location {

Region region_at(double signed_distance) {
  return signed_distance < 0 ? Region::inside : Region::outside;
}

template <int Dim>
void expect_unit_ball(const Boundary<Dim>& ball) {
  Random random(1);
  for (int trial = 0; trial < 40; ++trial) {
    const Point<Dim> direction = random.direction<Dim>();
    const double offset = (trial % 2 == 0 ? 1 : -1) * random.log_uniform(1e-11, 0.9);
    const Location<Dim> found = locate(ball, (1 + offset) * direction);
    EXPECT_EQ(found.region, region_at(offset)) << offset;
    EXPECT_NEAR(found.distance, std::abs(offset), 1e-13);
    EXPECT_LT((found.nearest - direction).norm(), 1e-10);
    EXPECT_LT((found.normal - direction).norm(), 1e-10);
    EXPECT_EQ(locate(ball, direction).region, Region::boundary);
  }
  EXPECT_EQ(locate(ball, Point<Dim>::Zero()).region, Region::inside);
  EXPECT_EQ(locate(ball, Point<Dim>::Constant(1e100)).region, Region::outside);
}

TEST(Locate, NearADisk) { expect_unit_ball(discretize(Disk{}, {.panels = 5, .nodes = 2})); }

TEST(Locate, NearASphere) { expect_unit_ball(discretize(Sphere{}, {.panels = 2, .nodes = 2})); }

TEST(Locate, AgreesWithBruteForceOnTheStarfish) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 15, .nodes = 4});
  Points<2> dense(2, 2000);
  for (int i = 0; i < 2000; ++i) dense.col(i) = Starfish{}(detail::pi * i / 1000);
  Random random(2);
  for (int trial = 0; trial < 60; ++trial) {
    const Point<2> point = 1.5 * random.point<2>();
    const Location<2> found = locate(starfish, point);
    const auto outline = [](const Point<2>& x) { return Starfish{}(std::atan2(x.y(), x.x())); };
    EXPECT_EQ(found.region, region_at(point.norm() - outline(point).norm()));
    EXPECT_LT((found.nearest - outline(found.nearest)).norm(), 1e-13);
    EXPECT_NEAR(found.distance, (point - found.nearest).norm(), 1e-14);
    EXPECT_LE(found.distance, (dense.colwise() - point).colwise().norm().minCoeff() + 1e-14);
  }
}

TEST(Locate, SlowFindsTheFootOfPointsNearTheCruller) {
  const Boundary<3> cruller = discretize(Cruller{}, {.panels = {20, 10}, .nodes = 3});
  Random random(3);
  for (Eigen::Index node = 0; node < cruller.size(); node += 3) {
    const double offset = (node % 2 == 0 ? 1 : -1) * random.log_uniform(1e-10, 0.05);
    const Location<3> found =
        locate(cruller, cruller.nodes().col(node) + offset * cruller.normals().col(node));
    EXPECT_EQ(found.region, region_at(offset));
    EXPECT_LT((found.nearest - cruller.nodes().col(node)).norm(), 1e-11) << node;
  }
}

TEST(Locate, ACornerHasTheMeanNormal) {
  const Boundary<2> boundary = discretize(square(), {.panels = 4, .nodes = 2});
  const Location<2> found = locate(boundary, {1.3, 1.4});
  EXPECT_EQ(found.region, Region::outside);
  EXPECT_NEAR(found.distance, 0.5, 1e-14);
  EXPECT_LT((found.normal - Point<2>::Ones().normalized()).norm(), 1e-13);
  EXPECT_EQ(locate(boundary, {-1.0, 1.0}).region, Region::boundary);
  EXPECT_EQ(locate(boundary, {1 - 1e-12, 1 - 1e-12}).region, Region::inside);
}

TEST(Locate, AHoleIsOutside) {
  const Boundary<2> ring = join(discretize(Disk{}), discretize(Disk{.radius = 0.5}));
  EXPECT_EQ(locate(ring, {0.1, 0.2}).region, Region::outside);
  EXPECT_EQ(locate(ring, {0.0, 0.6}).region, Region::inside);
}

TEST(Locate, RejectsPointsThatAreNotFiniteOrWouldOverflow) {
  const Boundary<2> disk = discretize(Disk{});
  EXPECT_FAILS_WITH("finite", locate(disk, {not_a_number, 0.0}));
  EXPECT_FAILS_WITH("coordinates", locate(disk, {0.0, -1e200}));
}

}  // namespace qbmax::test::location
