#include "meshing/point_lists.hpp"
#include "qbmax/geometry/locate.hpp"

namespace qbmax::curve_test {

using namespace test;
using detail::Complex;
using detail::pi;

/// Each angle is moved by up to `jitter` times half the spacing.
List polar(int count, double amplitude, double jitter = 0) {
  std::mt19937 random(count);
  List list;
  for (int i = 0; i < count; ++i) {
    const double t = 2 * pi * (i + jitter * (static_cast<double>(random()) / 0x1p32 - 0.5)) / count;
    list.push_back(std::polar(1 + amplitude * std::sin(5 * t), t));
  }
  return list;
}

double polar_error(const Boundary<2>& curve, double amplitude) {
  double worst = 0;
  for (Eigen::Index i = 0; i < curve.size(); ++i) {
    const Complex y(curve.nodes()(0, i), curve.nodes()(1, i));
    worst = std::max(worst, std::abs(std::abs(y) - 1 - amplitude * std::sin(5 * std::arg(y))));
  }
  return worst;
}

/// NACA 0012 from the trailing edge, at stations from 1 to 0.
List aerofoil(const std::vector<double>& stations) {
  List list;
  for (const double x : stations) {
    list.emplace_back(
        x, 0.6 * (0.2969 * std::sqrt(x) - x * (0.126 + x * (0.3516 - x * (0.2843 - x * 0.1036)))));
  }
  for (std::size_t i = stations.size() - 2; i > 0; --i) list.push_back(std::conj(list[i]));
  return list;
}

const List l_shape{{0, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 2}};

TEST(ReadCurve, SlowAPolygonIsTheSameWithPointsAlongItsSides) {
  const Boundary<2> plain = through(l_shape);
  EXPECT_NEAR(volume(plain), 3, 1e-13);
  EXPECT_NEAR(plain.weights().sum(), 8, 1e-13);
  EXPECT_LT(plain.weights().minCoeff(), 1e-12);
  for (const int pieces : {2, 3, 50}) {
    EXPECT_TRUE(same_nodes(through(subdivided(l_shape, pieces)), plain));
    EXPECT_TRUE(
        same_nodes(through(subdivided(l_shape, pieces), {.shape = CurveShape::polygon}), plain));
  }
  List tilted = subdivided(l_shape, 7);
  for (Complex& z : tilted) z *= std::polar(1.0, 0.3);
  EXPECT_EQ(through(rounded(tilted, 1e-6), {.grade_corners = false}).panel_count(), 6);
  EXPECT_EQ(through(l_shape, {.nodes = 5, .grade_corners = false}).size(), 30);
  EXPECT_LT(through(l_shape, {.tolerance = 1e-4}).size(), plain.size() / 2);
}

TEST(ReadCurve, AFileInEitherDirectionWithRepeats) {
  const ScratchFolder folder;
  const auto path = folder.file("l.csv", "x;y\n0;2\n1;2\n1;1\n1;1\n2;1\n2;0\n0;0\n1e-17;2\n");
  EXPECT_NEAR(volume(read_curve(path)), 3, 1e-13);
  EXPECT_EQ(read_curve(path.string(), {.grade_corners = false}).panel_count(), 6);
}

TEST(ReadCurve, SlowSmoothCurvesConvergeFast) {
  EXPECT_LT(polar_error(through(polar(16, 0)), 0), 1e-13);
  EXPECT_LT(polar_error(through(polar(40, 0, 0.8)), 0), 1e-10);
  EXPECT_LT(polar_error(through(polar(64, 0.25)), 0.25), 1e-10);
  const double coarse = polar_error(through(polar(150, 0.25, 0.8)), 0.25);
  const double fine = polar_error(through(polar(600, 0.25, 0.8)), 0.25);
  EXPECT_LT(coarse, 1e-4);
  EXPECT_LT(fine, coarse / 1e4);
}

TEST(ReadCurve, SlowPanelsFollowTheShapeNotTheSampling) {
  const Boundary<2> starfish = through(polar(2000, 0.25));
  EXPECT_LT(starfish.panel_count(), 80);
  EXPECT_NEAR(volume(starfish), pi * (1 + 0.25 * 0.25 / 2), 1e-13);
  EXPECT_NEAR(starfish.weights().sum(), through(polar(200, 0.25)).weights().sum(), 1e-12);
}

TEST(ReadCurve, SlowRoundingIsNotMagnified) {
  for (const int count : {100, 500}) {
    const List list = rounded(polar(count, 0.25), 1e-4);
    EXPECT_EQ(corners_of(list), Indices{});
    EXPECT_LT(polar_error(through(list), 0.25), 2e-4);
  }
}

TEST(ReadCurve, SlowAnAerofoilHasOneCorner) {
  const List tabulated = rounded(aerofoil({1, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2,
                                           0.15, 0.1, 0.075, 0.05, 0.025, 0.0125, 0}),
                                 1e-5);
  std::vector<double> cosine;
  for (int i = 0; i <= 40; ++i) cosine.push_back((1 + std::cos(pi * i / 40)) / 2);
  const double area = 1.2 * (0.2969 * 2 / 3 - 0.126 / 2 - 0.3516 / 3 + 0.2843 / 4 - 0.1036 / 5);
  EXPECT_EQ(corners_of(tabulated), Indices{0});
  EXPECT_EQ(corners_of(aerofoil(cosine)), Indices{0});
  EXPECT_NEAR(volume(through(tabulated)), area, 2e-5);
  // The section's curvature has a kink at the nose, so no interpolant converges faster than h⁴.
  const Boundary<2> fine = through(aerofoil(cosine));
  EXPECT_NEAR(volume(fine), area, 1e-7);
  // In the points' own parameter the curve would stop at the edge, and lose its normal there.
  const auto& first = detail::mesh_of(fine).panels[0];
  EXPECT_NEAR(first.normal(first.frame({-1, 0})).x(), std::sin(std::atan(0.14535)), 1e-3);
}

TEST(ReadCurve, ArcsAndStraightSides) {
  List half_disk;
  List stadium;
  for (int i = 0; i <= 20; ++i) half_disk.push_back(std::polar(1.0, pi * i / 20));
  for (const double side : {1.0, -1.0}) {
    for (const Complex z : half_disk) stadium.push_back(side * (z + Complex(0, 1)));
  }
  EXPECT_EQ(corners_of(half_disk), (Indices{0, 20}));
  EXPECT_EQ(corners_of(stadium), (Indices{0, 20, 21, 41}));
  EXPECT_NEAR(volume(through(half_disk)), pi / 2, 1e-10);
  EXPECT_NEAR(volume(through(stadium)), pi + 4, 1e-10);
  EXPECT_EQ(corners_of(polar(12, 0)).size(), 12);
  EXPECT_EQ(corners_of(subdivided(polar(40, 0), 4)).size(), 40);
  List ellipse = polar(64, 0);
  for (Complex& z : ellipse) z.imag(z.imag() / 10);
  EXPECT_EQ(corners_of(ellipse), Indices{});
}

TEST(ReadCurve, OptionsOverruleDetection) {
  EXPECT_NEAR(volume(through(polar(8, 0), {.shape = CurveShape::smooth})), pi, 1e-8);
  EXPECT_NEAR(volume(through(polar(40, 0), {.shape = CurveShape::polygon})), 20 * std::sin(pi / 20),
              1e-13);
  // Two parabolas. The last point repeats the first, and marks it.
  const List lens{{-1, 0}, {0, -0.5}, {1, 0}, {0, 0.5}, {-1, 0}};
  EXPECT_NEAR(volume(through(lens, {.corners = {4, 2}})), 4.0 / 3, 1e-13);
}

TEST(ReadCurve, ACornerNearALongSideSplitsIt) {
  const Boundary<2> notched = through({{0, 0}, {3, 0}, {3, 1}, {1.3, 0.01}, {0, 1}});
  for (const auto& panel : detail::mesh_of(notched).panels) {
    const double distance = (panel.position({0, 0}) - Point<2>(1.3, 0.01)).norm();
    if (panel.origin.y() == 0) {
      EXPECT_LT(panel.half_length(), distance);
    }
  }
}

TEST(ReadCurve, SlowASmoothCurveKeepsClearOfItself) {
  const List narrow{{0, 0}, {1, 0}, {2, 0}, {2, 1}, {1.99, 0.01}, {0, 0.01}};
  const Boundary<2> curve = through(narrow, {.shape = CurveShape::smooth, .grade_corners = false});
  detail::Polygons<2> polygon;
  List nodes;
  for (const auto& node : curve.nodes().colwise()) nodes.emplace_back(node.x(), node.y());
  polygon.add(nodes);
  EXPECT_TRUE(polygon.crossings(1).empty());
  for (const Complex z : narrow) EXPECT_LT(locate(curve, {z.real(), z.imag()}).distance, 1e-14);
}

TEST(ReadCurve, SlowExactPointsAreMet) {
  const List list = rounded(polar(100, 0.25), 1e-3);
  const Boundary<2> exact = through(list, {.exact = true});
  const Boundary<2> smoothed = through(list);
  for (const Complex z : list) {
    EXPECT_LT(locate(exact, {z.real(), z.imag()}).distance, 1e-14);
    EXPECT_LT(locate(smoothed, {z.real(), z.imag()}).distance, 1e-3);
  }
  EXPECT_LT(smoothed.size(), exact.size());
}

TEST(ReadCurve, BadListsAreLocated) {
  EXPECT_FAILS_WITH(
      "c.csv: the curve crosses or touches itself: the segment from line 2 (0, 0) to line 3 meets "
      "the one from line 4 (1, 0) to line 5",
      detail::parse_curve<2>("c.csv", "x,y\n0,0\n1,1\n1,0\n0,1\n", {}));
  EXPECT_FAILS_WITH("touches itself", through({{0, 0}, {1, 1}, {2, 0}, {2, 2}, {1, 1}, {0, 2}}));
  EXPECT_FAILS_WITH("touches itself", through({{0, 0}, {1, 0}, {2, 0}}));
  EXPECT_FAILS_WITH("3 different points", through({{0, 0}, {1, 0}, {1, 0}, {0, 0}}));
  EXPECT_FAILS_WITH("3 different points", through({}));
  EXPECT_FAILS_WITH("point 1: coordinates must be finite",
                    through({{0, 0}, {not_a_number, 0}, {1, 1}}));
  EXPECT_FAILS_WITH("corner 6 is not among the 6 points", through(l_shape, {.corners = {6}}));
  EXPECT_FAILS_WITH("number of nodes", through(l_shape, {.nodes = 33}));
}

TEST(ReadCurve, SlowTooManyCornersToGrade) {
  EXPECT_FAILS_WITH("10001 corners",
                    through(polar(10001, 0), {.shape = CurveShape::polygon, .nodes = 1}));
}

}  // namespace qbmax::curve_test
