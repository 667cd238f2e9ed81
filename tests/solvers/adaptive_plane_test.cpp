// solve() and solve_transmission() on curves, each from the plainest description of its shape.

#include <algorithm>
#include <boost/math/special_functions/bessel.hpp>

#include "qbmax/io/mesh.hpp"
#include "solvers/adaptive_checks.hpp"
#include "support/square.hpp"

namespace qbmax::adaptive_plane_test {

using namespace test;
using namespace test::hard;

const std::vector<Point<2>> unit_corners{{0, 0}, {1, 0}, {1, 1}, {0, 1}};
const std::vector<Point<2>> square_corners{{-1, -1}, {1, -1}, {1, 1}, {-1, 1}};

/// The square [−1, 1]², whose sides are the groups 1 to 4 from the bottom on.
Boundary<2> square_of_groups() {
  const Points<2> vertices{{-1, 1, 1, -1}, {-1, -1, 1, 1}};
  return mesh_boundary<2>(
      vertices, {.lines = Eigen::MatrixXi{{0, 1, 2, 3}, {1, 2, 3, 0}}, .groups = {1, 2, 3, 4}});
}

/// Against the fixed-mesh solver, on a mesh that is graded by hand.
void expect_as_graded(Problem<2> problem, double depth = 1e-6) {
  SCOPED_TRACE(problem.name());
  Dice dice(0);
  problem = finished(problem, dice, depth);
  const auto u =
      solve(Yukawa<2>{problem.rate.real()}, problem.boundary,
            everywhere(problem.condition, problem.data), {problem.tolerance, problem.side});
  expect_meets(u, problem.tolerance, problem.points, problem.right.u);
}

TEST(Adaptive, SlowFindsTheLayerAtAJumpInTheFlux) {
  const double k = 1e4;
  const Data<2> upper = [](const Point<2>& y, const Point<2>&) { return y.y() > 0 ? 1.0 : 0.0; };
  expect_as_graded(
      {k, Condition::neumann, Side::interior, discretize(Disk{}), upper, 1e-8, {{1, 0}, {-1, 0}}});
  const auto u =
      solve(Yukawa<2>{k}, discretize(Disk{}), everywhere(Condition::neumann, upper), {1e-8});
  EXPECT_NEAR(k * u(Disk{}(0.3 / k)).values[0], 0.72347, 1e-5);
}

TEST(Adaptive, SlowFindsTheLayerInANarrowGap) {
  const Boundary<2> disks = join(discretize(Disk{}), discretize(Disk{{2 + 1e-6, 0}, 1}));
  const Data<2> one = [](const Point<2>&, const Point<2>&) { return 1.0; };
  expect_as_graded(
      {1e6, Condition::dirichlet, Side::exterior, disks, one, 1e-8, {{1, 0}, {1 + 1e-6, 0}}}, 1e-2);
}

TEST(Adaptive, SlowSolvesASquareAtAnyRateInFewNodes) {
  const Boundary<2> boundary = discretize(square());
  for (const double k : {0.0, 1e-3, 1.0, 30.0, 1e3, 1e5, 1e6}) {
    SCOPED_TRACE(k);
    const Points<2> points = probes(boundary, Side::interior, k, square_corners);
    // The flux 1 has a solution that is a sum over the axes.
    const auto of_flux = [k](const Point<2>& x) {
      const Eigen::Array2d a = x.array().abs();
      return ((k * (a - 1)).exp() + (-k * (a + 1)).exp()).sum() / (k * -std::expm1(-2 * k));
    };
    if (k > 0) {
      const auto u = solve(Yukawa<2>{k}, boundary, Conditions<2>().neumann(1), {1e-8});
      expect_meets(u, 1e-8, points, of_flux);
      EXPECT_LE(u.boundary().size(), 4 * 500);
    }
    const Data<2> data = [](const Point<2>& y, const Point<2>&) { return 1 + y.x() * y.x(); };
    const auto u = solve(Yukawa<2>{k}, boundary, everywhere(Condition::dirichlet, data), {1e-8});
    Problem<2> problem{k, Condition::dirichlet, Side::interior, polygon(square_corners), data,
                       0, square_corners,       points};
    expect_meets(u, 1e-8, points, on_a_graded_mesh(problem).u);
    EXPECT_LE(u.boundary().size(), 4 * 500);
  }
}

TEST(Adaptive, SlowGradesReentrantCornersWithNoMoreIterations) {
  const Boundary<2> boundary = discretize(square());
  const Data<2> data = [](const Point<2>& y, const Point<2>&) { return y.x() + 0.3; };
  // The first meshes fit into one of the preconditioner's patches, and so take one iteration.
  for (const double tolerance : {1e-4, 1e-6, 1e-8}) {
    const auto u = solve(Yukawa<2>{1}, boundary, everywhere(Condition::dirichlet, data),
                         {tolerance, Side::exterior});
    EXPECT_TRUE(u.converged()) << u.reason();
    EXPECT_LE(u.boundary().size(), 4 * 500);
    EXPECT_LE(std::ranges::max(u.iterations()), -2.5 * std::log10(tolerance));
  }
  expect_as_graded({1, Condition::dirichlet, Side::exterior, polygon(square_corners), data, 1e-7,
                    square_corners},
                   1e-11);
}

TEST(Adaptive, SlowHardlyGradesSlightKinks) {
  const Boundary<2> circle = read_mesh<2>(QBMAX_TEST_DATA "/io/awkward/circle_200_lines.msh");
  const auto data = [](const Point<2>& y) { return std::cos(2 * y.x()) + y.y(); };
  const auto u = solve(Yukawa<2>{1}, circle, Conditions<2>().dirichlet(data), {1e-6});
  EXPECT_LE(u.boundary().size(), 15'000);
  const Points<2> points = probes(u.boundary(), Side::interior, 1, {{1, 0}, {0, 1}});
  Points<2> on_boundary = points;
  for (auto point : on_boundary.colwise()) point = locate(circle, point).nearest;
  expect_meets(u, 1e-6, on_boundary, data);
}

TEST(Adaptive, SlowResolvesTheRootAtAJunctionInTheMiddleOfAPanel) {
  const Point<2> junction{0.137, -1};
  for (const double k : {0.0, 3.0}) {
    const auto exact = [=](const Point<2>& x) {
      const double r = (x - junction).norm();
      const double half_angle = std::atan2(std::abs(x.y() + 1), x.x() - junction.x()) / 2;
      return (k > 0 && r > 0 ? std::sinh(k * r) / (k * r) : 1) * std::sqrt(r) *
             std::sin(half_angle);
    };
    Conditions<2> walls;
    walls.neumann(0, [&](const Point<2>& y, const Point<2>& normal) {
      return normal.y() < -0.5 && y.x() < junction.x();
    });
    walls.dirichlet(exact);
    const auto u = solve(Yukawa<2>{k}, square_of_groups(), walls, {1e-6});
    Points<2> points = probes(u.boundary(), Side::interior, 1e8, {junction});
    expect_meets(u, 1e-6, points, exact);
  }
}

TEST(Adaptive, SlowMixesAllConditionsOnEitherSide) {
  const Boundary<2> shape = join(square_of_groups(), discretize(Disk{{0.2, 0.1}, 0.3}));
  for (const Complex rate : {Complex(0), Complex(2), Complex(0, -7), Complex(3, -9)}) {
    for (const Side side : {Side::interior, Side::exterior}) {
      SCOPED_TRACE(testing::Message() << rate << (side == Side::interior ? " inside" : " outside"));
      // A dipole, so that Laplace's solution outside is bounded.
      const bool inside = side == Side::interior;
      const Exact<2> a = point_source<2>(rate, inside ? Point<2>{0.25, 0.1} : Point<2>{-0.6, 0.7});
      const Exact<2> b = point_source<2>(rate, inside ? Point<2>{1.3, 0.4} : Point<2>{0.7, -0.6});
      const auto value = [&](const Point<2>& x) { return a.value(x) - b.value(x); };
      const auto robin = [&](Complex alpha) {
        return [&, alpha](const Point<2>& y, const Point<2>& normal) {
          return a.derivative(y, normal) - b.derivative(y, normal) + alpha * value(y);
        };
      };
      Conditions<2, Complex> walls;
      walls.dirichlet(value, [](const Point<2>& y) { return y.x() + 0.3 * y.y() > 0.3; });
      walls.robin({0.5, 1}, robin({0.5, 1}), 1);
      walls.robin(inside ? 1e7 : -1e7, robin(inside ? 1e7 : -1e7), 4);
      walls.neumann(robin(0));
      const auto u = solve(Helmholtz<2>{Complex(0, 1) * rate}, shape, walls, {1e-7, side});
      expect_meets(u, 1e-7, probes(shape, side, rate, square_corners), value);
    }
  }
}

TEST(Adaptive, SlowMeetsTheToleranceNearResonances) {
  const auto expect_plane_wave = [](const Boundary<2>& boundary, double wavenumber) {
    SCOPED_TRACE(wavenumber);
    const Exact<2> wave = plane_wave<2>({0, -wavenumber}, {1, 0});
    const auto u = solve(Helmholtz<2>{wavenumber}, boundary,
                         Conditions<2, Complex>().dirichlet(wave.value), {1e-6});
    Points<2> points = probes(boundary, Side::interior, 0, {});
    points.col(0).setZero();
    expect_meets(u, 1e-6, points, wave.value);
  };
  expect_plane_wave(discretize(Disk{}), 2.404826);
  for (int wavenumber = 5; wavenumber <= 25; ++wavenumber)
    expect_plane_wave(discretize(Starfish{}), wavenumber);
}

TEST(Adaptive, SlowIgnoresTheResonancesOfTheOtherSide) {
  const double wavenumber = 2.404825557695773;
  const Exact<2> source = point_source<2>({0, -wavenumber}, {0.3, 0.2});
  const Boundary<2> disk = discretize(Disk{});
  const auto u = solve(Helmholtz<2>{wavenumber}, disk,
                       Conditions<2, Complex>().dirichlet(source.value), {1e-9, Side::exterior});
  expect_meets(u, 1e-9, probes(disk, Side::exterior, 0, {}), source.value);
}

TEST(Adaptive, SlowMeetsTheToleranceOutsideAThinEllipse) {
  const Exact<2> exact = around_an_ellipse(1e-4);
  const Curve ellipse{[](double t) { return Point<2>{std::cos(t), 1e-4 * std::sin(t)}; }};
  const Boundary<2> boundary = discretize(ellipse);
  const auto u = solve(Laplace<2>{}, boundary, everywhere(Condition::neumann, exact.derivative),
                       {1e-6, Side::exterior});
  expect_meets(u, 1e-6, probes(boundary, Side::exterior, 0, {{1, 0}, {-1, 0}}), exact.value);
}

TEST(Adaptive, SlowMeetsTheToleranceInAThinRing) {
  const Boundary<2> ring = join(discretize(Disk{}), discretize(Disk{.radius = 0.9999}));
  const Exact<2> exact = in_a_ring(0.9999);
  const auto u =
      solve(Laplace<2>{}, ring, everywhere(Condition::neumann, exact.derivative), {1e-6});
  expect_meets(u, 1e-6, probes(ring, Side::interior, 0, {}), exact.value);
}

TEST(Adaptive, SolvesForDataThatJump) {
  // The harmonic measure of an arc is its angle as seen from the point, less half its own.
  const Point<2> from = Disk{}(0.3);
  const Point<2> to = Disk{}(1.7);
  const auto exact = [&](const Point<2>& x) {
    const Complex z{x.x(), x.y()};
    const Complex turn = (Complex(to.x(), to.y()) - z) / (Complex(from.x(), from.y()) - z);
    return (std::arg(turn * std::polar(1.0, -0.7 - pi / 2)) + pi / 2) / pi;
  };
  const auto on_arc = [](const Point<2>& y) {
    return std::abs(std::atan2(y.y(), y.x()) - 1) < 0.7 ? 1 : 0;
  };
  const Boundary<2> disk = discretize(Disk{});
  const auto u = solve(Laplace<2>{}, disk, Conditions<2>().dirichlet(on_arc), {1e-8});
  expect_meets(u, 1e-8, probes(disk, Side::interior, 1e3, {from, to}), exact);
  EXPECT_EQ(u.total_flux().error, detail::infinity);
}

TEST(Adaptive, SlowSolvesForDataThatJumpBesideAnotherCondition) {
  // An insulated side is a mirror.
  Conditions<2> walls;
  walls.dirichlet(1, 3).neumann(0, 2).dirichlet(0);
  const auto u = solve(Laplace<2>{}, square_of_groups(), walls, {1e-5});
  const auto series = [](const Point<2>& x) {
    const Complex z{pi / 4 * (x.x() + 1), pi / 4 * (1 - x.y())};
    double total = 0;
    for (int image = 0; image < 20; ++image) {
      for (const int sign : {1, -1}) {
        const double depth = sign * z.imag() + pi * (image + (sign < 0 ? 1 : 0));
        total += sign * 2 / pi * std::atan2(std::sin(z.real()), std::sinh(std::max(0.0, depth)));
      }
    }
    return total;
  };
  Points<2> points = probes(square_of_groups(), Side::interior, 100, square_corners);
  // The solution has no value at the jump itself.
  for (auto point : points.colwise()) {
    if ((point - square_corners[3]).norm() < 3e-5) point = Point<2>{3e-5 - 1, 1};
  }
  expect_meets(u, 1e-5, points, series);
}

TEST(Adaptive, SlowSolvesAroundASlit) {
  const Boundary<2> slit = discretize(Arc{[](double t) { return Point<2>{2 * t - 1, 0}; }});
  const auto exact = [](const Point<2>& x) {
    const Complex z{x.x(), x.y()};
    return 2 + (1.0 / (z + std::sqrt(z - 1.0) * std::sqrt(z + 1.0))).real();
  };
  const auto u =
      solve(Laplace<2>{}, slit,
            Conditions<2>().dirichlet([](const Point<2>& y) { return 2 + y.x(); }), {1e-6});
  const Points<2> points{{0.3, 0.3, 1 - 1e-9, 1 + 1e-9, -1, 5}, {0, -1e-3, 0, 1e-9, 1e-6, 40}};
  expect_meets(u, 1e-6, points, exact);
}

TEST(Adaptive, SlowGivesTheTraceTheFluxAndTheTotalFlux) {
  // u = cosh(k·y) between insulated sides.
  const double k = 2;
  Conditions<2> walls;
  walls.neumann(0, 2).neumann(0, 4).dirichlet(std::cosh(k));
  const auto u = solve(Yukawa<2>{k}, square_of_groups(), walls, {1e-9});
  const Boundary<2>& boundary = u.boundary();
  const Eigen::VectorXd y = boundary.nodes().row(1);
  const Eigen::VectorXd upward = boundary.normals().row(1);
  EXPECT_LT(relative_error(u.trace(), (k * y).array().cosh().matrix()), 1e-9);
  EXPECT_LT(relative_error(u.flux(), (k * (k * y).array().sinh() * upward.array()).matrix()), 1e-7);
  const double side = 2 * k * std::sinh(k);
  for (const auto& [total, exact] :
       {std::pair{u.total_flux(), 2 * side}, {u.total_flux(3), side}, {u.total_flux(2), 0}}) {
    EXPECT_LE(std::abs(total.value - exact), total.error);
    EXPECT_LT(total.error, 1e-7);
  }
  const Point<2> point{0.3, 0.99};
  const auto [gradient, error] = u.gradient(point);
  EXPECT_LE((gradient - Point<2>{0, k * std::sinh(0.99 * k)}).norm(), error[0]);
  EXPECT_LT(error[0], 1e-6);
}

TEST(Adaptive, SlowJoinsTwoMedia) {
  const std::vector<Point<2>> corners{{0, 0}, {2, 0}, {2, 1}, {1, 0.6}, {0, 1.5}};
  struct Case {
    Complex inner, outer;
    double contrast;
  };
  for (const auto& [inner, outer, contrast] :
       {Case{0, 0, 0.05}, {0, 1e4, 30}, {{0, -6}, {0, -3}, 1}, {2, 0, 1e5}}) {
    SCOPED_TRACE(testing::Message() << inner << outer << contrast);
    const Exact<2> in = point_source<2>(inner, {1, 1});
    const Exact<2> out =
        point_source<2>(outer, outer == 1e4 ? Point<2>{1, 2e-4} : Point<2>{0.5, 0.4});
    const double coefficient = contrast;
    const auto jump = [&](const Point<2>& y) { return out.value(y) - in.value(y); };
    const auto flux_jump = [&](const Point<2>& y, const Point<2>& normal) {
      return out.derivative(y, normal) - coefficient * in.derivative(y, normal);
    };
    const Boundary<2> boundary = polygon(corners, 2);
    const auto w = solve_transmission(Medium{Helmholtz<2>{Complex(0, 1) * inner}, contrast},
                                      Medium{Helmholtz<2>{Complex(0, 1) * outer}, 1}, boundary,
                                      jump, flux_jump, {1e-7});
    EXPECT_TRUE(w.converged()) << w.reason();
    for (const Side side : {Side::interior, Side::exterior}) {
      const Points<2> points = probes(boundary, side, outer, {{1, 0}, corners[3]});
      const auto [values, error] = w(points);
      for (Eigen::Index i = 0; i < points.cols(); ++i) {
        const bool outside = locate(boundary, points.col(i)).region == Region::outside;
        EXPECT_LE(std::abs(values[i] - (outside ? out : in).value(points.col(i))), error[i]);
      }
    }
  }
}

TEST(Adaptive, SlowJoinsTwoMediaAtSingularCorners) {
  // Keller's duality: a square of the contrast c in a field along x has the dipole of one of the
  // contrast 1/c in a field along y, with the opposite sign.
  const auto far_field = [](double contrast, int axis) {
    const Point<2> far = 1e3 * Point<2>::Unit(axis);
    const auto w = solve_transmission(
        Medium{Laplace<2>{}, contrast}, Medium{Laplace<2>{}, 1.0}, square_of_groups(), 0,
        [=](const Point<2>&, const Point<2>& normal) { return (contrast - 1) * normal[axis]; },
        {1e-7});
    EXPECT_TRUE(w.converged()) << w.reason();
    return 1e3 * w(far).values[0];
  };
  const double dipole = far_field(10, 0);
  EXPECT_LT(dipole, -1);
  EXPECT_NEAR(far_field(0.1, 1), -dipole, 1e-5);
}

}  // namespace qbmax::adaptive_plane_test
