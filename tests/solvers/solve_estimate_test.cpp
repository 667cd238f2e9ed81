// The solvers' estimate on particular problems: it warns wherever a mesh hides a feature or a
// problem magnifies its noise, and it is small wherever the answer is right.

#include <algorithm>

#include "solvers/hard_problems.hpp"
#include "support/checks.hpp"
#include "support/square.hpp"
#include "support/triangulated_sphere.hpp"

namespace qbmax::solve_estimate_test {

using namespace test;
using namespace test::hard;

template <int Dim>
Eigen::VectorXd ones(const Boundary<Dim>& boundary) {
  return Eigen::VectorXd::Ones(boundary.size());
}

/// The answer is far off, and its estimate says so without being absurd.
template <int Dim>
void expect_warning(const Evaluation<double, Dim>& u, double right) {
  const double error = std::abs(u.values[0] - right);
  EXPECT_GT(error, 0.1 * right);
  EXPECT_GT(u.error[0], error);
  EXPECT_LT(u.error[0], 100 * error);
}

/// The estimate bounds the error at every point, and is itself below `limit`.
template <int Dim>
void expect_within(const Problem<Dim>& problem, const Exact<Dim>& exact, double limit) {
  SCOPED_TRACE(problem.name());
  const Evaluation<Complex, Dim> u = solved(problem).u;
  for (Eigen::Index i = 0; i < problem.points.cols(); ++i)
    EXPECT_LE(std::abs(u.values[i] - exact.value(problem.points.col(i))), u.error[i]) << i;
  EXPECT_LE(u.error.maxCoeff(), limit);
}

TEST(SolveEstimate, WarnsAtAJumpInTheFluxAndOnlyThere) {
  const Boundary<2> disk = discretize(Disk{});
  const double k = 1e4;
  const auto solution = solve_neumann(
      Yukawa<2>{k}, disk, disk.sample([](const Point<2>& y) { return y.y() > 0 ? 1.0 : 0.0; }));
  expect_warning(solution(Disk{}(0.3 / k)), 0.72347 / k);
  EXPECT_LT(solution(Disk{}(100 / k)).error[0], 1e-10 / k);
}

TEST(SolveEstimate, WarnsAtTheCornerOfASquare) {
  const Boundary<2> boundary = discretize(square(), {.panels = 16});
  const double k = 1e5;
  const auto solution = solve_neumann(Yukawa<2>{k}, boundary, ones(boundary));
  expect_warning(solution(Point<2>{1, 1}), 2 / k);
  EXPECT_LT(solution(Point<2>{1, 0.99}).error[0], 1e-10 / k);
}

TEST(SolveEstimate, SlowWarnsAtTheEdgesAndVerticesOfACube) {
  const Point<3> sides{1, 1, 1};
  const Boundary<3> cube = box(sides);
  const auto held = solve_dirichlet(Yukawa<3>{1e3}, cube, ones(cube), {.tolerance = 1e-6});
  expect_warning(held(Point<3>{0.5, 1e-3, 0}), 1);
  EXPECT_LT(held(Point<3>{0.5, 0.4, 0}).error[0], 1e-6);

  const Point<3> near_vertex{1e-5, 1e-5, 1e-5};
  expect_warning(
      solve_neumann(Yukawa<3>{1e4}, cube, ones(cube), {.tolerance = 1e-6})(near_vertex),
      in_a_box(1e4, sides, Eigen::Matrix<double, 3, 2>::Ones()).value(near_vertex).real());
}

TEST(SolveEstimate, SlowWarnsInANarrowGap) {
  const Boundary<2> disks = join(discretize(Disk{}), discretize(Disk{{2 + 1e-6, 0}}));
  const auto flat = solve_dirichlet(Yukawa<2>{1e6}, disks, ones(disks),
                                    {.tolerance = 1e-8, .side = Side::exterior});
  expect_warning(flat(Point<2>{1, 0}), 1);
  EXPECT_LT(flat(Point<2>{-1, 0}).error[0], 1e-8);

  const Boundary<3> spheres = join(discretize(Sphere{}), discretize(Sphere{{2 + 1e-5, 0, 0}}));
  const auto round = solve_dirichlet(Yukawa<3>{1e5}, spheres, ones(spheres),
                                     {.tolerance = 1e-6, .side = Side::exterior});
  expect_warning(round(Point<3>{1, 0, 0}), 1);
  EXPECT_LT(round(Point<3>{-1, 0, 0}).error[0], 1e-6);
}

Problem<2> plane_wave_in(const Boundary<2>& boundary, double wavenumber, const Exact<2>& exact) {
  Problem<2> problem{{0, -wavenumber},
                     Condition::dirichlet,
                     Side::interior,
                     boundary,
                     exact.data(Condition::dirichlet),
                     1e-6};
  Dice dice(1);
  lay_points(problem, dice, 24);
  problem.points.col(0).setZero();
  return problem;
}

TEST(SolveEstimate, SlowTightensNearAResonance) {
  const double wavenumber = 2.404826;
  const Exact<2> exact = plane_wave<2>({0, -wavenumber}, {1, 0});
  expect_within(plane_wave_in(discretize(Disk{}), wavenumber, exact), exact, 1e-6);
}

TEST(SolveEstimate, SlowFindsAResonanceThatTheDataDoNotExcite) {
  // The field is odd in x, and the mode J₀ is even.
  const double wavenumber = 2.404825557695773 + 1e-11;
  const auto odd = [=](const Point<2>& x) { return Complex(std::sin(wavenumber * x.x())); };
  const Exact<2> exact{odd, {}};
  const Problem<2> problem = plane_wave_in(discretize(Disk{}), wavenumber, exact);
  expect_within(problem, exact, 1);
  // The data's own rounding, over the distance to the resonance.
  EXPECT_GT(solved(problem).u.error[0], 1e-16 / 1e-11);
}

TEST(SolveEstimate, SlowHoldsAcrossTheResonancesOfTheStarfish) {
  const Boundary<2> starfish = discretize(Starfish{});
  for (int wavenumber = 5; wavenumber <= 25; ++wavenumber) {
    const Exact<2> exact = plane_wave<2>({0, -1.0 * wavenumber}, {1, 0});
    expect_within(plane_wave_in(starfish, wavenumber, exact), exact, 1e-6);
  }
}

TEST(SolveEstimate, SlowHoldsOutsideAThinEllipse) {
  constexpr double thickness = 1e-4;
  const Exact<2> exact = around_an_ellipse(thickness);
  const Curve ellipse{[](double t) { return Point<2>{std::cos(t), thickness * std::sin(t)}; }};
  Problem<2> problem{
      0, Condition::neumann, Side::exterior, discretize(ellipse), exact.derivative, 1e-10};
  problem.points = Points<2>{{0.3, 0.3, -0.7, 1.5, 0, 10}, {1e-3, -0.1, 2e-4, 0, 1, 3}};
  expect_within(problem, exact, 1e-5);
}

/// The estimate must be below `limit` times the solution's size, which is half the thickness.
void expect_ring(double thickness, double limit) {
  const double inner = 1 - thickness;
  const double middle = 1 - thickness / 2;
  const Boundary<2> ring = join(discretize(Disk{}), discretize(Disk{.radius = inner}));
  const Exact<2> exact = in_a_ring(inner);
  Problem<2> problem{0, Condition::neumann, Side::interior, ring, exact.derivative, 1e-6};
  problem.points = Points<2>{{1, 0, -middle * 0.6}, {0, inner, middle * 0.8}};
  expect_within(problem, exact, limit * thickness / 2);
}

TEST(SolveEstimate, SlowHoldsInAThinRing) {
  expect_ring(1e-3, 1e-6);
  // Here the ring magnifies the residual's rounding beyond the tolerance, and the estimate says so.
  expect_ring(1e-4, 1e-4);
}

TEST(SolveEstimate, SlowStaysUnderTheToleranceWhereResolved) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 60});
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2});
  Dice dice(2);
  const auto expect_resolved = [&]<int Dim>(Problem<Dim> problem) {
    const Point<Dim> source = Point<Dim>::Unit(0) * (problem.side == Side::interior ? 6 : 0.1);
    const Exact<Dim> exact = point_source<Dim>(problem.rate, source);
    problem.data = exact.data(problem.condition);
    lay_points(problem, dice, 60);
    const double size =
        sampled(problem.boundary, exact.data(Condition::dirichlet)).cwiseAbs().maxCoeff();
    expect_within(problem, exact, problem.tolerance * size);
  };
  for (const Condition condition : {Condition::dirichlet, Condition::neumann}) {
    for (const Side side : {Side::interior, Side::exterior}) {
      for (const double tolerance : {1e-3, 1e-7, 1e-11})
        expect_resolved(Problem<2>{2, condition, side, starfish, {}, tolerance});
      expect_resolved(Problem<2>{{0.1, -4}, condition, side, starfish, {}, 1e-9});
      expect_resolved(Problem<3>{1, condition, side, sphere, {}, 1e-4});
    }
  }
}

TEST(SolveEstimate, SlowKeepsItsDigitsAsANeumannProblemNearsLaplaces) {
  const Boundary<2> disk = discretize(Disk{});
  const auto problem_at = [&](double k, const Exact<2>& exact) {
    Problem<2> problem{k, Condition::neumann, Side::interior, disk, exact.derivative, 1e-10};
    Dice dice(3);
    lay_points(problem, dice, 24);
    return problem;
  };
  const double k = 1e-6;
  const Exact<2> odd{[=](const Point<2>& x) { return Complex(std::sinh(k * x.x()) / k); },
                     [=](const Point<2>& x, const Point<2>& along) {
                       return Complex(std::cosh(k * x.x()) * along.x());
                     }};
  expect_within(problem_at(k, odd), odd, 1e-10);

  // Here the constant matters, and the data's rounding leaves it uncertain by about 1e-16/k².
  for (const double rate : {0.3, 1e-2, 1e-4, 1e-6, 1e-9}) {
    const Exact<2> source = point_source<2>(rate, {3, 1});
    expect_within(problem_at(rate, source), source, 1e-9 + 1e-14 / (rate * rate));
  }
}

TEST(SolveEstimate, SlowDecaysAwayFromACube) {
  const Boundary<3> cube = box({1, 1, 1});
  const auto solution =
      solve_dirichlet(Laplace<3>{}, cube, ones(cube), {.tolerance = 1e-3, .side = Side::exterior});
  const auto far = solution(Point<3>{1000.5, 0.5, 0.5});
  // The cube's capacitance, from Helsing and Perfekt.
  const double error = std::abs(1000 * far.values[0] - 0.66067815409957);
  EXPECT_GT(1000 * far.error[0], error);
  EXPECT_LT(1000 * far.error[0], 100 * std::max(error, 1e-4));
}

/// In ångströms, as large as a small protein.
double bumpy_radius(const Point<3>& unit) {
  return 14 + 2 * std::sin(7 * unit.x() + 1) * std::sin(6 * unit.y()) * std::cos(5 * unit.z());
}

TEST(SolveEstimate, SlowIsOfUseOnManyFacetsOfFewNodes) {
  const Exact<3> exact = point_source<3>(0.125, {2, 1, -1});
  for (const Condition condition : {Condition::dirichlet, Condition::neumann}) {
    Problem<3> problem{0.125,
                       condition,
                       Side::exterior,
                       triangulated_sphere(12, 2, bumpy_radius),
                       exact.data(condition),
                       1e-3};
    problem.points = Points<3>{{18, 0, -12, 3}, {0, 20, -12, 4}, {1, 0, 8, -25}};
    const auto [u, gradient, size] = solved(problem);
    const Eigen::VectorXd errors = (u.values - exact.at(problem.points).u.values).cwiseAbs();
    EXPECT_TRUE((errors.array() < u.error.array()).all());
    EXPECT_LT(u.error.maxCoeff(), 100 * std::max(errors.maxCoeff(), 1e-4 * size));
  }
}

/// The gradient of a linear function, solved from its values, is within its estimate.
template <int Dim>
void expect_slope(const Boundary<Dim>& boundary, const Points<Dim>& points) {
  const Point<Dim> slope = Point<Dim>::LinSpaced(1, 2);
  const Eigen::VectorXd data = boundary.nodes().transpose() * slope;
  const auto g =
      solve_dirichlet(Laplace<Dim>{}, boundary, data, {.tolerance = 1e-5}).gradient(points);
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    const double error = (g.values.col(i) - slope).norm();
    EXPECT_LT(error, g.error[i]) << points.col(i).transpose();
    EXPECT_LT(g.error[i], 1000 * error) << points.col(i).transpose();
  }
}

TEST(SolveEstimate, AGradientFeelsBothWallsOfAThinWedge) {
  for (const double height : {1e-2, 1e-5}) {
    Points<2> points(2, 6);
    for (int i = 0; i < 6; ++i) {
      const double from_tip = std::array{1e-3, 1e-5, 3e-7}[i / 2];
      points.col(i) << 1 - from_tip, i % 2 * from_tip * height;
    }
    expect_slope(polygon({{0, 0}, {1, 0}, {0.7, height}}), points);
  }
}

TEST(SolveEstimate, SlowAGradientFeelsBothWallsOfAFlatTetrahedron) {
  const Points<3> vertices{{0, 1, 0, 0.3}, {0, 0, 1, 0.3}, {0, 0, 0, 1e-2}};
  const Eigen::MatrixXi faces{{0, 0, 1, 2}, {2, 1, 2, 0}, {1, 3, 3, 3}};
  expect_slope(mesh_boundary<3>(vertices, {.triangles = faces}, {.nodes = 4}),
               Points<3>{{0.37, 0.37}, {1e-4, 1e-4}, {0, 1e-6}});
}

TEST(SolveEstimate, SlowAGradientFeelsACreaseBeyondASeam) {
  const Points<3> vertices{{0, 1, 0, 0.3}, {0, 0, 1, 0.3}, {0, 0, 0, 1}};
  const Eigen::MatrixXi faces{{0, 0, 1, 2}, {2, 1, 2, 0}, {1, 3, 3, 3}};
  const Boundary<3> body = mesh_boundary<3>(vertices, {.triangles = faces}, {.nodes = 5});
  const double k = 0.01;
  const auto slope = [&](const Point<3>& y) { return -k * std::exp(-k * y.x()); };
  const Eigen::VectorXd flux = body.sample(slope).cwiseProduct(body.normals().row(0).transpose());
  const Point<3> point{0.4999841, 3.49e-5, 0};
  const auto g = solve_neumann(Yukawa<3>{k}, body, flux, {.tolerance = 1e-4}).gradient(point);
  EXPECT_LT((g.values.col(0) - Point<3>{slope(point), 0, 0}).norm(), g.error[0]);
}

TEST(SolveEstimate, KeepsTheResidualByPanel) {
  const Boundary<2> boundary = discretize(square(), {.panels = 12, .nodes = 8});
  const auto core = detail::solve_columns<2, double>("test", Yukawa<2>{1e4}, Condition::dirichlet,
                                                     boundary, ones(boundary), {.tolerance = 1e-6});
  for (int panel = 0; panel < 12; ++panel) {
    if (panel % 3 == 1) {
      EXPECT_LT(core->panel_residuals[panel], 1e-6);
    } else {
      EXPECT_GT(core->panel_residuals[panel], 0.4);
    }
  }
}

TEST(SolveEstimate, SlowTreatsDataOfAnySizeAlike) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4, .nodes = 8});
  const Eigen::VectorXd data = disk.sample([](const Point<2>& y) { return std::exp(y.x()); });
  const Points<2> points{{0.5, 0.6}, {0, 0.8}};
  const auto usual = solve_neumann(Yukawa<2>{3}, disk, data, {.tolerance = 1e-6})(points);
  for (const int exponent : {-990, 990}) {
    const double size = std::ldexp(1.0, exponent);
    const auto u = solve_neumann(Yukawa<2>{3}, disk, size * data, {.tolerance = 1e-6})(points);
    EXPECT_EQ(u.values / size, usual.values);
    EXPECT_LT(relative_error(u.error / size, usual.error), 1e-6);
  }
}

}  // namespace qbmax::solve_estimate_test
