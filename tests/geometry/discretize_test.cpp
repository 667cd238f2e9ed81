#include "qbmax/geometry/discretize.hpp"

#include "support/checks.hpp"
#include "support/random.hpp"
#include "support/square.hpp"

namespace qbmax::test::discretization {

using detail::pi;

/// By the divergence theorem, so it is negative if the normals point inward.
template <int Dim>
double volume(const Boundary<Dim>& boundary) {
  const Eigen::VectorXd flux = boundary.nodes().cwiseProduct(boundary.normals()).colwise().sum();
  return flux.dot(boundary.weights()) / Dim;
}

Point<3> torus(double u, double v) {
  return Cruller{.major_radius = 3, .minor_radius = 1, .amplitude = 0}(u, v);
}

TEST(Discretize, DiskHasGaussNodesOnEqualPanels) {
  const Disk shape{.center = {1.0, -2.0}, .radius = 0.5};
  const Boundary<2> disk = discretize(shape, {.panels = 5, .nodes = 3});
  ASSERT_EQ(disk.size(), 15);
  EXPECT_EQ(disk.panel_count(), 5);
  const QuadratureRule rule = gauss_legendre(3);
  for (int i = 0; i < 15; ++i) {
    const int panel = i / 3;
    const double t = pi / 5 * (2 * panel + 1 + rule.nodes[i % 3]);
    EXPECT_EQ(disk.panels()[i], panel);
    EXPECT_LT((disk.nodes().col(i) - shape(t)).norm(), 1e-14);
    EXPECT_LT((disk.normals().col(i) - Disk{}(t)).norm(), 1e-12);
    EXPECT_NEAR(disk.weights()[i], pi / 10 * rule.weights[i % 3], 1e-13);
  }
}

TEST(Discretize, RandomStarfishEncloseTheirAreaWhicheverWayTheyRun) {
  Random random(1);
  for (int trial = 0; trial < 6; ++trial) {
    const double radius = random.log_uniform(1e-6, 1e6);
    const Starfish shape{radius * random.point<2>(), radius, 2 + trial, random.uniform(-0.4, 0.4)};
    const double way = trial % 2 == 0 ? 1 : -1;
    const Boundary<2> boundary = discretize(Curve{[&](double t) { return shape(way * t); }});
    const double area = pi * radius * radius * (1 + shape.amplitude * shape.amplitude / 2);
    EXPECT_NEAR(volume(boundary) / area, 1, 1e-12) << trial;
  }
}

TEST(Discretize, NodesInterpolateTheNormalsToTheTolerance) {
  const Curve ellipse{[](double t) { return Point<2>{5 * std::cos(t), std::sin(t)}; }};
  const Eigen::MatrixXd between = interpolation_matrix(8, Eigen::VectorXd::LinSpaced(5, -1, 1));
  Eigen::Index fewer = 0;
  for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
    const Boundary<2> boundary = discretize(ellipse, {.nodes = 8, .tolerance = tolerance});
    for (Eigen::Index first = 0; first < boundary.size(); first += 8) {
      for (Eigen::Index i = 0; i < between.rows(); ++i) {
        const auto interpolated = [&](const Points<2>& values) -> Point<2> {
          return values.middleCols<8>(first).lazyProduct(between.row(i).transpose());
        };
        const Point<2> y = interpolated(boundary.nodes());
        const Point<2> normal = Point<2>{y.x() / 25, y.y()}.normalized();
        EXPECT_LT((interpolated(boundary.normals()) - normal).norm(), 3 * tolerance);
      }
    }
    EXPECT_GT(boundary.panel_count(), fewer);
    fewer = boundary.panel_count();
  }
  EXPECT_LT(fewer, 200);
}

TEST(Discretize, PanelsEndAtCorners) {
  const Boundary<2> boundary = discretize(square(), {.panels = 3, .nodes = 2});
  EXPECT_EQ(boundary.panel_count(), 6);
  EXPECT_NEAR(boundary.weights().sum(), 8, 1e-13);
  EXPECT_NEAR(volume(boundary), 4, 1e-13);
}

TEST(Discretize, AToleranceCopesWithUnmarkedCorners) {
  const Curve shifted{[](double t) { return square().map(std::fmod(t + 0.1, 2 * pi)); }};
  EXPECT_NEAR(discretize(shifted, {.nodes = 6, .tolerance = 1e-6}).weights().sum(), 8, 1e-5);
}

TEST(Discretize, Sphere) {
  const Sphere shape{.center = {1.0, 2.0, 3.0}, .radius = 2};
  const Boundary<3> sphere = discretize(shape, {.panels = 2, .nodes = 8});
  EXPECT_EQ(sphere.size(), 6 * 4 * 64);
  EXPECT_NEAR(sphere.weights().sum(), 16 * pi, 1e-8);
  EXPECT_LT(largest_difference(sphere.nodes().colwise() - shape.center, 2 * sphere.normals()),
            1e-11);
}

TEST(Discretize, SlowSurfacesMeetATolerance) {
  for (const double tolerance : {1e-4, 1e-8}) {
    EXPECT_NEAR(volume(discretize(Sphere{}, {.tolerance = tolerance})), 4 * pi / 3, tolerance);
    EXPECT_NEAR(volume(discretize(Surface{torus}, {.tolerance = tolerance})), 6 * pi * pi,
                tolerance);
  }
}

TEST(Discretize, SlowSurfaceNormalsPointOutwardWhicheverWayItRuns) {
  const DiscretizeOptions options{.panels = {3, 4}, .nodes = 8};
  const Surface mirrored{[](double u, double v) { return torus(u, -v); }};
  EXPECT_NEAR(volume(discretize(Surface{torus}, options)), 6 * pi * pi, 1e-9);
  EXPECT_NEAR(volume(discretize(mirrored, options)), 6 * pi * pi, 1e-9);
}

TEST(Discretize, SlowCrullerEnclosesItsVolume) {
  // The terms with cos v cancel over u, which leaves Pappus's rule with the mean squared tube.
  const double exact = 2 * pi * 4 * pi * 4 * (1 + 0.25 * 0.25 / 2);
  EXPECT_NEAR(volume(discretize(Cruller{}, {.panels = {20, 10}, .nodes = 10})) / exact, 1, 1e-12);
}

TEST(Discretize, SamplesRealAndComplexFunctions) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4, .nodes = 3});
  const Eigen::VectorXd ones = disk.sample([](const Point<2>& /*y*/) { return 1; });
  const Eigen::VectorXcd z =
      disk.sample([](const Point<2>& y) { return std::complex(y.x(), y.y()); });
  EXPECT_EQ(ones.sum(), 12);
  EXPECT_TRUE(z.imag().transpose() == disk.nodes().row(1));
}

TEST(Discretize, RejectsBadOptions) {
  EXPECT_FAILS_WITH("number of panels", discretize(Disk{}, {.panels = 0}));
  EXPECT_FAILS_WITH("number of panels", discretize(Cruller{}, {.panels = {4, -1}}));
  EXPECT_FAILS_WITH("number of panels", discretize(Sphere{}, {.panels = {4, 0}}));
  EXPECT_FAILS_WITH("number of nodes", discretize(Disk{}, {.panels = 4, .nodes = 0}));
  EXPECT_FAILS_WITH("number of nodes", discretize(Disk{}, {.panels = 4, .nodes = 33}));
  EXPECT_FAILS_WITH("tolerance", discretize(Disk{}, {.tolerance = -1}));
  EXPECT_FAILS_WITH("cannot reach", discretize(Sphere{}, {.tolerance = 1e-20}));
  EXPECT_FAILS_WITH("the most is", discretize(Cruller{}, {.panels = 1'000'000}));
}

TEST(Discretize, RejectsBadShapes) {
  EXPECT_FAILS_WITH("radius", discretize(Disk{.radius = 0}));
  EXPECT_FAILS_WITH("radius", discretize(Sphere{.radius = -1}));
  EXPECT_FAILS_WITH("center", discretize(Disk{.center = {not_a_number, 0.0}}));
  EXPECT_FAILS_WITH("arms", discretize(Starfish{.arms = 0}));
  EXPECT_FAILS_WITH("amplitude", discretize(Starfish{.amplitude = 1}));
  EXPECT_FAILS_WITH("major radius", discretize(Cruller{.major_radius = 2}));
  EXPECT_FAILS_WITH("no map", discretize(Curve{}));
  EXPECT_FAILS_WITH("no map", discretize(Surface{}));
  EXPECT_FAILS_WITH("corner", discretize(Curve{Disk{}, {7.0}}));
}

TEST(Discretize, RejectsMapsThatAreNotSimpleClosedShapes) {
  const auto curve = [](Point<2> (*map)(double)) { discretize(Curve{map}, {.panels = 8}); };
  EXPECT_FAILS_WITH("does not close", curve([](double t) { return Disk{}(0.999 * t); }));
  EXPECT_FAILS_WITH("repeats itself", curve([](double t) { return Disk{}(2 * t); }));
  EXPECT_FAILS_WITH("crosses",
                    curve([](double t) { return Point<2>{std::sin(2 * t), std::sin(t)}; }));
  EXPECT_FAILS_WITH("finite",
                    curve([](double t) { return Disk{}(t > 3 && t < 4 ? not_a_number : t); }));
  EXPECT_FAILS_WITH("degenerate", curve([](double /*t*/) { return Point<2>{1.0, 1.0}; }));
  EXPECT_FAILS_WITH("does not close",
                    discretize(Surface{[](double u, double v) { return torus(u, v / 2); }}));
}

}  // namespace qbmax::test::discretization
