// solve() and solve_transmission() on surfaces. The `adaptive` benchmarks check the same problems
// at tighter tolerances, which take minutes.

#include <algorithm>

#include "solvers/adaptive_checks.hpp"
#include "support/kirkwood.hpp"
#include "support/triangulated_sphere.hpp"

namespace qbmax::adaptive_space_test {

using namespace test;
using namespace test::hard;

void expect_capacitance(const Boundary<3>& body, double capacitance, double tolerance) {
  const Point<3> far{3e3, 5e3, 8e3};
  const auto u = solve(Laplace<3>{}, body, Conditions<3>().dirichlet(1),
                       {.tolerance = tolerance, .side = Side::exterior, .points = far});
  EXPECT_TRUE(u.converged()) << u.reason();
  const auto [flux, error] = u.total_flux();
  EXPECT_LE(std::abs(flux + 4 * pi * capacitance), error);
  EXPECT_LE(error, tolerance * 4 * pi * capacitance);
  const Point<3> centre = body.nodes() * body.weights() / body.weights().sum();
  const auto potential = u(far);
  EXPECT_LE(std::abs(potential.values[0] - capacitance / (far - centre).norm()),
            potential.error[0]);
  EXPECT_LE(potential.error[0], tolerance * potential.values[0]);
  // Elsewhere the tolerance does not hold, but the estimate does.
  const Points<3> corners = body.nodes().rowwise().maxCoeff();
  const auto on_body = u(corners);
  EXPECT_LE(std::abs(on_body.values[0] - 1), on_body.error[0]);
}

TEST(Adaptive, SlowGivesTheCapacitanceOfACube) {
  expect_capacitance(box({1, 1, 1}), 0.66067815409957, 1e-5);
}

TEST(Adaptive, SlowGivesTheCapacitanceOfAPlate) {
  const Points<3> corners{{0, 1, 1, 0}, {0, 0, 1, 1}, {0, 0, 0, 0}};
  const Elements square{.quadrilaterals = Eigen::MatrixXi{{0}, {1}, {2}, {3}}};
  expect_capacitance(mesh_boundary<3>(corners, square, {.open = true}), 0.3667874, 1e-5);
}

TEST(Adaptive, SlowFindsTheLayersAtTheEdgesOfACube) {
  const Boundary<3> cube = box({1, 1, 1});
  // The solution is the Laplace transform of that of the heat equation, which is a product.
  const auto held_at_one = [](const Point<3>& x) {
    const Point<3> depth = 1e3 * x.cwiseMin(Point<3>::Ones() - x).cwiseMax(0);
    double missing = 0;
    for (int step = -400; step < 40; ++step) {
      const double time = std::exp(step / 10.0);
      double product = std::exp(-time) * time / 10;
      for (const double each : depth) product *= std::erf(each / (2 * std::sqrt(time)));
      missing += product;
    }
    return 1 - missing;
  };
  const auto u = solve(Yukawa<3>{1e3}, cube, Conditions<3>().dirichlet(1), {1e-4});
  Points<3> points = probes(cube, Side::interior, 1e3, edges_of(cube), 300);
  points.col(0) << 0.5, 1e-3, 0;
  expect_meets(u, 1e-4, points, held_at_one);
}

TEST(Adaptive, SlowFindsTheLayersInACubeWithAFlux) {
  const Boundary<3> cube = box({1, 1, 1});
  const auto u = solve(Yukawa<3>{1e4}, cube, Conditions<3>().neumann(1), {1e-4});
  Points<3> points = probes(cube, Side::interior, 1e4, edges_of(cube), 300);
  points.col(0).setConstant(1e-5);
  expect_meets(u, 1e-4, points,
               in_a_box(1e4, {1, 1, 1}, Eigen::Matrix<double, 3, 2>::Ones()).value);
}

TEST(Adaptive, SlowFindsTheLayerBetweenTwoSpheres) {
  const Boundary<3> spheres = join(discretize(Sphere{}), discretize(Sphere{{2 + 1e-5, 0, 0}, 1}));
  const auto u =
      solve(Yukawa<3>{1e5}, spheres, Conditions<3>().dirichlet(1), {1e-4, Side::exterior});
  Points<3> points = probes(spheres, Side::exterior, 300, {{1, 0, 0}});
  for (auto point : points.colwise()) point = locate(spheres, point).nearest;
  points.col(0) << 1, 0, 0;
  expect_meets(u, 1e-4, points, [](const Point<3>&) { return 1.0; });
}

TEST(Adaptive, SlowCutsPanelsAlongACurveWhereTheConditionChanges) {
  const Exact<3> exact = plane_wave<3>(2, {0.6, 0, 0.8});
  const auto on_cap = [](const Point<3>& y) { return y.z() + 0.2 * y.x() > 0.3; };
  Conditions<3> walls;
  walls.dirichlet(real_data(exact.data(Condition::dirichlet)), on_cap)
      .neumann(real_data(exact.derivative));
  for (const Boundary<3>& boundary : {discretize(Sphere{}), triangulated_sphere(1, 4)}) {
    const auto u = solve(Yukawa<3>{2}, boundary, walls, {1e-4});
    expect_meets(u, 1e-4, probes(boundary, Side::interior, 2, {}), exact.value);
    EXPECT_NEAR(u.boundary().weights().sum() / boundary.weights().sum(), 1, 1e-5);
  }
}

TEST(Adaptive, SlowCutsPanelsAlongACurveWhereTheDataJump) {
  // In a ball, the value at the centre is the mean of the data.
  const auto on_cap = [](const Point<3>& y) {
    return y.dot(Point<3>{0.36, 0.48, 0.8}) > 0.4 ? 1 : 0;
  };
  const auto u = solve(Laplace<3>{}, discretize(Sphere{}), Conditions<3>().dirichlet(on_cap),
                       {.tolerance = 1e-5, .points = Point<3>::Zero()});
  expect_meets(u, 1e-5, Points<3>(Point<3>::Zero()), [](const Point<3>&) { return 0.3; });
}

TEST(Adaptive, SlowMatchesKirkwoodsSeriesForChargesOffCentre) {
  const Solute solute{Points<3>{{0.2, -0.5, 0.1}, {0.1, 0.3, -0.2}, {0, 0.1, 0.8}}, {1, -0.7, 0.4}};
  const auto w = solve_transmission(
      Medium{Laplace<3>{}, 1}, Medium{Yukawa<3>{1.5}, 20}, discretize(Sphere{}),
      [&](const Point<3>& y) { return solute.coulomb(y); },
      [&](const Point<3>& y, const Point<3>& normal) { return solute.coulomb_slope(y, normal); },
      {.tolerance = 1e-5, .points = solute.positions});
  expect_meets(w, 1e-5, solute.positions,
               [&](const Point<3>& x) { return solute.reaction(x, 20, 1.5); });
}

TEST(Adaptive, SlowGivesTheHeatLossOfASphereThroughAFilm) {
  const auto u = solve(Yukawa<3>{2}, discretize(Sphere{}), Conditions<3>().robin(-5, -5),
                       {1e-6, Side::exterior});
  // u = 5/8·e^(2 − 2r)/r.
  const auto [flux, error] = u.total_flux();
  EXPECT_LE(std::abs(flux + 4 * pi * 15 / 8), error);
  EXPECT_LT(error, 1e-4);
}

}  // namespace qbmax::adaptive_space_test
