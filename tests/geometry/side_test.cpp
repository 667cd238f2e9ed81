#include "qbmax/geometry/discretize.hpp"
#include "qbmax/geometry/locate.hpp"
#include "support/checks.hpp"
#include "support/cusps.hpp"
#include "support/polygon.hpp"
#include "support/polyhedra.hpp"
#include "support/random.hpp"

namespace qbmax::test::side {

Region region(bool inside) { return inside ? Region::inside : Region::outside; }

TEST(Side, SlowIsRightAroundCusps) {
  Random random(1);
  for (const auto& [name, curve, middle, holds] : cusped_curves()) {
    for (const DiscretizeOptions& options : {DiscretizeOptions{}, {.panels = 9}}) {
      const Boundary<2> boundary = discretize(curve, options);
      for (int trial = 0; trial < 100; ++trial) {
        const double t = curve.corners[trial % curve.corners.size()];
        const Point<2> tip = curve.map(t);
        const double distance = random.log_uniform(1e-9, 1);
        // All around the tip, in the gap and beside it, and on the axis beyond the tip.
        const double step = std::sqrt(std::max(distance, 1e-5));
        const Point<2> one = curve.map(t + step);
        const Point<2> other = curve.map(t - step + (name == "horn" ? 2 * detail::pi : 0));
        const Point<2> axis = (tip - (one + other) / 2).normalized();
        const std::array<Point<2>, 3> points{tip + distance * random.direction<2>(),
                                             one + random.uniform(-1, 2) * (other - one),
                                             tip + distance * axis};
        for (const Point<2>& x : points)
          ASSERT_EQ(locate(boundary, x).region, region(holds(x.x(), x.y()))) << name << ": " << x;
        const Location<2> at_tip = locate(boundary, tip);
        ASSERT_EQ(at_tip.region, Region::boundary);
        ASSERT_GT(at_tip.normal.dot(axis) * (name == "cardioid" ? -1 : 1), 0.999) << name;
      }
    }
  }
}

TEST(Side, KnowsTheCuspOfAHole) {
  const Boundary<2> plate =
      join(discretize(Disk{.radius = 3}), discretize(cusped_curves()[0].curve, {.nodes = 8}));
  EXPECT_EQ(locate(plate, {-0.4, 0.0}).region, Region::outside);
  EXPECT_EQ(locate(plate, {0.01, 0.0}).region, Region::inside);
}

TEST(Side, SlowIsRightAroundNeedlesInThePlane) {
  Random random(2);
  for (const double width : {1e-3, 1e-7, 1e-11}) {
    const Point<2> along = random.direction<2>();
    const Point<2> across{-along.y(), along.x()};
    const auto place = [&](double x, double y) -> Point<2> { return x * along + y * across; };
    const Boundary<2> spike =
        polygon({place(0, -width), place(1, 0), place(0, width), place(-1, 1), place(-1, -1)}, 2);
    const Boundary<2> crack =
        polygon({place(0, -width), place(1, 0), place(0, width), place(3, 9), place(3, -9)}, 2);
    for (int trial = 0; trial < 300; ++trial) {
      const Point<2> off = random.log_uniform(1e-12, 0.4) * random.direction<2>();
      const double x = trial % 2 == 0 ? 1 + off.x() : random.uniform(0.5, 0.9);
      const bool within = std::abs(off.y()) < width * (1 - x);
      if (std::abs(std::abs(off.y()) - width * (1 - x)) < 1e-13) continue;
      ASSERT_EQ(locate(spike, place(x, off.y())).region, region(within)) << width;
      ASSERT_EQ(locate(crack, place(x, off.y())).region, region(!within)) << width;
    }
  }
}

TEST(Side, SlowIsRightAroundNeedlesAndBladesInSpace) {
  Random random(3);
  for (const Point<3>& axes :
       {Point<3>{1, 1e-3, 1e-3}, Point<3>{1, 1e-7, 1e-7}, Point<3>{1, 1, 1e-9}}) {
    // Sheared, so that no box is thin. The faces are those of |x| + |y| + |z| = 1.
    const auto place = [&](const Point<3>& y) -> Point<3> {
      return y.cwiseProduct(axes) + y.x() * Point<3>{0, 0.5, 0.25};
    };
    Points<3> vertices(3, 6);
    for (int i = 0; i < 6; ++i) vertices.col(i) = place((i < 3 ? 1 : -1) * Point<3>::Unit(i % 3));
    Eigen::MatrixXi faces(3, 8);
    for (int i = 0; i < 8; ++i) faces.col(i) << i % 2 * 3, 1 + i / 2 % 2 * 3, 2 + i / 4 * 3;
    const Boundary<3> solid = mesh_boundary<3>(vertices, {.triangles = faces}, {.nodes = 2});
    for (int trial = 0; trial < 300; ++trial) {
      const Point<3> off = random.log_uniform(1e-4, 0.5) * random.direction<3>();
      const Point<3> y =
          Point<3>::Unit(trial % 3) + (trial % 2 == 0 ? off : Point<3>(off.cwiseQuotient(axes)));
      if (std::abs(y.lpNorm<1>() - 1) < 1e-5) continue;
      ASSERT_EQ(locate(solid, place(y)).region, region(y.lpNorm<1>() < 1)) << axes << "\n" << y;
    }
  }
}

TEST(Side, SlowIsRightAroundTheCuspedRimOfARing) {
  const CuspedCurve drop = cusped_curves()[4];
  const Surface ring{[&](double u, double v) {
    const Point<2> y = drop.curve.map(v);
    return Point<3>{(3 + y.x()) * std::cos(u), (3 + y.x()) * std::sin(u), y.y()};
  }};
  const Boundary<3> boundary = discretize(ring, {.panels = {6, 6}, .nodes = 2});
  Random random(4);
  for (int trial = 0; trial < 16; ++trial) {
    const Point<2> y = Point<2>{1, 0} + random.log_uniform(1e-3, 0.5) * random.direction<2>();
    const double u = random.uniform(0, 6);
    const Point<3> x{(3 + y.x()) * std::cos(u), (3 + y.x()) * std::sin(u), y.y()};
    ASSERT_EQ(locate(boundary, x).region, region(drop.holds(y.x(), y.y()))) << y;
  }
}

}  // namespace qbmax::test::side
