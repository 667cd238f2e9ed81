// Flows that the mesh resolves, against closed forms.

#include <cstdio>
#include <thread>

#include "qbmax/geometry/discretize.hpp"
#include "qbmax/solvers/solve.hpp"
#include "support/checks.hpp"
#include "support/flows.hpp"
#include "support/random.hpp"

namespace qbmax::flow_solve_test {

using detail::pi;
using test::Complex;

constexpr Complex oscillating{0.7071067811865476, -0.7071067811865476};

template <int Dim>
using Velocity = Eigen::Matrix<Complex, Dim, 1>;

template <int Dim>
Points<Dim> translation(const Boundary<Dim>& boundary, const Point<Dim>& velocity) {
  return velocity.replicate(1, boundary.size());
}

/// About the last axis, through the origin.
template <int Dim>
Points<Dim> rotation(const Boundary<Dim>& boundary) {
  Points<Dim> velocity = Points<Dim>::Zero(Dim, boundary.size());
  velocity.row(0) = -boundary.nodes().row(1);
  velocity.row(1) = boundary.nodes().row(0);
  return velocity;
}

/// K(order + 1, k)/K(order, k).
Complex bessel_ratio(int order, Complex k) {
  return test::scaled_bessel_k(order + 1, k) / test::scaled_bessel_k(order, k);
}

/// The estimate covers the error, and is itself within `allowed`.
void expect_within(double error, double estimate, double allowed) {
  EXPECT_LE(error, estimate);
  EXPECT_LE(estimate, allowed);
}

/// The unit disk or sphere, moving and spinning at once. Neither motion adds to the other's load.
template <int Dim, class Scalar>
void expect_loads(const Boundary<Dim>& body, Scalar k, double speed, double spin,
                  double tolerance) {
  SCOPED_TRACE(testing::Message() << "k = " << k);
  const Point<Dim> velocity = speed * Point<Dim>::LinSpaced(1, 2).normalized();
  const auto flow = solve_dirichlet(Stokes<Dim, Scalar>{k}, body,
                                    translation(body, velocity) + spin * rotation(body),
                                    {.tolerance = tolerance, .side = Side::exterior});
  const auto expect_load = [&](double error, double estimate, double size) {
    EXPECT_LE(error, tolerance * size);
    expect_within(error, estimate, 100 * tolerance * size);
  };
  if (speed != 0) {
    const Complex drag =
        Dim == 2 ? pi * (k * k + 4.0 * k * bessel_ratio(0, k)) : 6 * pi * (1.0 + k + k * k / 9.0);
    expect_load((flow.force(0) + drag * velocity).norm(), flow.force_error(0),
                speed * std::abs(drag));
  }
  if (spin == 0) return;
  if constexpr (Dim == 2) {
    const Complex torque = spin * (k == 0.0 ? -4 * pi : -2 * pi * k * bessel_ratio(1, k));
    expect_load(std::abs(flow.torque(0) - torque), flow.torque_error(0), std::abs(torque));
  } else {
    const Complex torque = -8 * pi * spin * (1.0 + k + k * k / 3.0) / (1.0 + k);
    expect_load((flow.torque(0) - torque * Point<3>::UnitZ()).norm(), flow.torque_error(0),
                std::abs(torque));
  }
}

TEST(Flow, SlowDragOfTheDisk) {
  for (const double k : {1e-6, 1e-2, 1.0, 10.0, 100.0, 1e4, 1e6})
    expect_loads(discretize(Disk{}), k, 1, 0, 1e-9);
}

TEST(Flow, SlowTorqueOnTheDisk) {
  for (const double k : {0.0, 1e-3, 1.0, 30.0, 1e4})
    expect_loads(discretize(Disk{}), k, 0, 1, 1e-8);
}

TEST(Flow, SlowTheTorquesErrorHoldsTheRoundingOfThePressure) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 12});
  const Points<2> wall = Point<2>{0.6, 0.8}.replicate(1, disk.size());
  const auto flow = solve_dirichlet(Stokes<2>{1e8}, disk, wall, {.side = Side::exterior});
  EXPECT_LT(std::abs(flow.torque(0)), flow.torque_error(0));
}

TEST(Flow, SlowDiskAtAComplexRate) {
  // The last is a resonance of the disk's inside, with its wall free: a zero of J₂.
  for (const Complex k :
       {2.0 * oscillating, 1e4 * oscillating, Complex(0, -1.2), Complex(0, -5.135622301840683)}) {
    expect_loads(discretize(Disk{}), k, 1, 0, 1e-8);
    expect_loads(discretize(Disk{}), k, 0, 1, 1e-8);
  }
}

Boundary<3> sphere(int nodes) { return discretize(Sphere{}, {.panels = 1, .nodes = nodes}); }

TEST(Flow, SlowDragAndTorqueOfTheSphere) {
  for (const double k : {0.0, 3.0}) expect_loads(sphere(8), k, 1, 1, 1e-3);
  expect_loads(sphere(8), 1e4, 1, 0, 1e-3);
}

TEST(Flow, SlowSphereAtAComplexRate) { expect_loads(sphere(8), 20.0 * oscillating, 1, 1, 1e-3); }

/// For a wall velocity of many modes. It prints the counts, which docs/solvers.md quotes.
template <int Dim>
void expect_few_iterations(const Boundary<Dim>& body, double tolerance) {
  const Points<Dim> wall = (3 * body.nodes().colwise().reverse().array() + 1).sin();
  for (const double k : {0.0, 1.0, 10.0, 100.0, 1e4, 1e6}) {
    const int iterations = solve_dirichlet(Stokes<Dim>{k}, body, wall,
                                           {.tolerance = tolerance, .side = Side::exterior})
                               .iterations;
    std::printf("k = %g: %d iterations\n", k, iterations);
    EXPECT_LE(iterations, 20) << "k = " << k;
  }
}

TEST(Flow, SlowIterationsOnTheDisk) { expect_few_iterations(discretize(Disk{}), 1e-10); }
TEST(Flow, SlowIterationsOnTheSphere) { expect_few_iterations(sphere(6), 1e-3); }

TEST(Flow, SlowMeetsTheToleranceInANarrowGap) {
  const Boundary<2> pair =
      join(discretize(Disk{}, {.panels = 24}), discretize(Disk{{1.6, 0}, 0.5}, {.panels = 12}));
  Points<2> wall = translation(pair, {1, 0});
  for (Eigen::Index i = 0; i < pair.size(); ++i) wall.col(i) *= pair.components()[i];
  const auto flow =
      solve_dirichlet(Stokes<2>{100}, pair, wall, {.tolerance = 1e-6, .side = Side::exterior});
  const Points<2> points{{1.05, 1.001, 1.05, 1.1}, {0, 0, 0.2, 0}};
  EXPECT_LE(flow(points).error.maxCoeff(), 1e-6);
}

TEST(Flow, PlainFlowOutsideADiskMovesWithIt) {
  const Boundary<2> disk = discretize(Disk{});
  const Point<2> velocity{1, -2};
  const auto flow =
      solve_dirichlet(Stokes<2>{0}, disk, translation(disk, velocity), {.side = Side::exterior});
  const auto far = flow(Point<2>{3e5, 1e6});
  expect_within((far.values.col(0) - velocity).norm(), far.error[0], 1e-10 * velocity.norm());
  EXPECT_LE(flow.force(0).norm(), flow.force_error(0));
}

TEST(Flow, SlowCouetteFlowBetweenCircles) {
  for (const double inner : {0.3, 0.98}) {
    SCOPED_TRACE(inner);
    const Boundary<2> ring = join(discretize(Disk{}), discretize(Disk{.radius = inner}));
    Points<2> wall = rotation(ring);
    for (Eigen::Index i = 0; i < ring.size(); ++i) wall.col(i) *= ring.components()[i];
    const auto flow = solve_dirichlet(Stokes<2>{0}, ring, wall, {.tolerance = 1e-7});

    const double strength = inner * inner / (1 - inner * inner);
    for (const double share : {0.0, 1e-6, 0.4, 0.99}) {
      const double radius = std::lerp(inner, 1, share);
      const auto u = flow(Disk{.radius = radius}(1));
      const Point<2> exact = strength * (1 / radius - radius) * Disk{}(1 + pi / 2);
      expect_within((u.values.col(0) - exact).norm(), u.error[0], 1e-7 * inner);
    }
    for (const int wall_index : {0, 1}) {
      const double exact = (wall_index == 0 ? 4 : -4) * pi * strength;
      expect_within(std::abs(flow.torque(wall_index) - exact), flow.torque_error(wall_index),
                    1e-5 * std::abs(exact));
    }
  }
}

template <int Dim>
test::ExactFlow<Dim> point_forces(Complex k, const std::vector<Point<Dim>>& places,
                                  test::Random& random) {
  std::vector<test::ExactFlow<Dim>> flows;
  flows.reserve(places.size());
  for (const Point<Dim>& place : places)
    flows.push_back(test::point_force<Dim>(k, place, random.direction<Dim>()));
  return {[flows](const Point<Dim>& x) {
    test::FlowAt<Dim> total = flows.front().at(x);
    for (std::size_t i = 1; i < flows.size(); ++i) {
      const test::FlowAt<Dim> part = flows[i].at(x);
      total = {total.velocity + part.velocity, total.gradient + part.gradient,
               total.pressure + part.pressure};
    }
    return total;
  }};
}

/// Points of the fluid, from on the wall to half a unit away.
template <int Dim>
Points<Dim> in_the_fluid(const Boundary<Dim>& boundary, Side side, test::Random& random) {
  Points<Dim> points(Dim, 40);
  for (Eigen::Index i = 0; i < points.cols();) {
    const auto node = static_cast<Eigen::Index>(random.uniform(0, 1.0 * boundary.size()));
    Point<Dim> x =
        boundary.nodes().col(node) + random.log_uniform(1e-4, 0.5) * random.direction<Dim>();
    if (i % 4 == 0) x = locate(boundary, x).nearest;
    if (locate(boundary, x).region != (side == Side::interior ? Region::outside : Region::inside))
      points.col(i++) = x;
  }
  return points;
}

/// Checks every result of a flow that point forces at `places`, beyond the walls, drive. The fluid
/// must be connected.
template <int Dim, class Scalar>
void expect_point_forces(Scalar k, const Boundary<Dim>& boundary,
                         const std::vector<Point<Dim>>& places, const SolveOptions& options) {
  SCOPED_TRACE(testing::Message() << "k = " << k);
  test::Random random(1);
  const test::ExactFlow<Dim> exact = point_forces(k, places, random);
  const Eigen::Matrix<Scalar, Dim, Eigen::Dynamic> wall =
      exact.velocity(boundary.nodes()).unaryExpr(&detail::narrow<Scalar>);
  const auto flow = solve_dirichlet(Stokes<Dim, Scalar>{k}, boundary, wall, options);
  const double allowed = options.tolerance * wall.colwise().norm().maxCoeff();
  // A pressure is a derivative across the nodes' spacing, or k² times a potential.
  const double allowed_stress = 1e3 * allowed * (10 + std::norm(k));

  const Points<Dim> points = in_the_fluid(boundary, options.side, random);
  const auto u = flow(points);
  const auto p = flow.pressure(points);
  Eigen::Index best = 0;
  const bool closed = options.side == Side::interior;
  const double doubt = closed ? p.error.minCoeff(&best) : 0;
  const Complex constant = closed ? p.values[best] - exact.at(points.col(best)).pressure : 0;
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    const test::FlowAt<Dim> right = exact.at(points.col(i));
    expect_within((u.values.col(i) - right.velocity).norm(), u.error[i], allowed);
    expect_within(std::abs(p.values[i] - constant - right.pressure), p.error[i] + doubt,
                  allowed_stress);
  }

  const Eigen::MatrixXcd traction = exact.traction(boundary);
  const Point<Dim> about = random.point<Dim>();
  const Eigen::VectorXi components = boundary.components();
  for (int c = 0; c < boundary.component_count(); ++c) {
    Velocity<Dim> force = Velocity<Dim>::Zero();
    Complex torque = 0;  // About the last axis.
    for (Eigen::Index i = 0; i < boundary.size(); ++i) {
      if (components[i] != c) continue;
      const Point<Dim> x = boundary.nodes().col(i);
      const Velocity<Dim> part = traction.col(i) * ((closed ? -1 : 1) * boundary.weights()[i]);
      force += part;
      torque += (x - about)[0] * part[1] - (x - about)[1] * part[0];
    }
    expect_within((flow.force(c) - force).norm(), flow.force_error(c), allowed_stress);
    if constexpr (Dim == 2) {
      torque -= flow.torque(c, about);
    } else {
      torque -= flow.torque(c, about)[2];
    }
    expect_within(std::abs(torque), flow.torque_error(c, about), allowed_stress);
  }
}

Boundary<2> two_bodies() {
  return join(
      discretize(Starfish{.center = {-1.2, 0}, .arms = 3, .amplitude = 0.1}, {.panels = 18}),
      discretize(Disk{{1, 0.3}, 0.6}, {.panels = 10}));
}

TEST(Flow, SlowPointForcesInSeveralBodies) {
  const std::vector<Point<2>> places{{-1.1, 0.2}, {1.1, 0.2}};
  const SolveOptions options{.tolerance = 1e-7, .side = Side::exterior};
  for (const double k : {0.05, 4.0, 1e3}) expect_point_forces(k, two_bodies(), places, options);
  expect_point_forces(8.0 * oscillating, two_bodies(), places, options);
}

TEST(Flow, SlowPointForcesAroundARegionWithHoles) {
  const Boundary<2> walls = join(discretize(Disk{.radius = 3}, {.panels = 14}), two_bodies());
  const std::vector<Point<2>> places{{-1.1, 0.2}, {1.1, 0.2}, {1, 4.5}};
  for (const double k : {1.0, 1e5}) expect_point_forces(k, walls, places, {.tolerance = 1e-7});
}

TEST(Flow, SlowPointForcesInSpace) {
  const Boundary<3> ball = sphere(10);
  expect_point_forces<3>(0.0, ball, {{0.1, 0.05, -0.1}},
                         {.tolerance = 1e-3, .side = Side::exterior});
  expect_point_forces<3>(0.0, ball, {{2, 2, 1}}, {.tolerance = 1e-3});
}

/// The fluid in a hollow body and that around it do not feel each other.
TEST(Flow, SlowAHollowBodyCarriesTheFluidInIt) {
  const Boundary<2> pipe = join(discretize(Disk{}), discretize(Disk{.radius = 0.5}));
  const double k = 3;
  const auto flow = solve_dirichlet(Stokes<2>{k}, pipe, translation(pipe, {1, 0}),
                                    {.tolerance = 1e-8, .side = Side::exterior});
  const Point<2> drag{pi * (k * k + 4 * k * bessel_ratio(0, k).real()), 0};
  expect_within((flow.force(0) + drag).norm(), flow.force_error(0), 1e-5);
  expect_within((flow.force(1) + Point<2>{k * k * pi / 4, 0}).norm(), flow.force_error(1), 1e-5);
}

TEST(Flow, ASourceOutsideHasALogarithmicPressure) {
  const Boundary<2> disk = discretize(Disk{});
  const double k = 5;
  const auto flow = solve_dirichlet(Stokes<2>{k}, disk, disk.normals(), {.side = Side::exterior});
  const Point<2> x{30, 40};
  const auto u = flow(x);
  const auto p = flow.pressure(x);
  expect_within((u.values.col(0) - x / x.squaredNorm()).norm(), u.error[0], 1e-10);
  expect_within(std::abs(p.values[0] + k * k * std::log(x.norm())), p.error[0], 1e-7);
}

TEST(Flow, SlowTakesComplexDataOfAnySize) {
  const Boundary<2> disk = discretize(Disk{});
  const SolveOptions options{.tolerance = 1e-8, .side = Side::exterior};
  const Points<2> real = translation(disk, {1, 0});
  const Points<2> imaginary = rotation(disk);
  const Point<2> x{1.1, 0.3};
  for (const double k : {0.0, 2.0}) {
    const auto first = solve_dirichlet(Stokes<2>{k}, disk, real, options);
    const auto second = solve_dirichlet(Stokes<2>{k}, disk, imaginary, options);
    const Complex i{0, 1};
    for (const double size : {1e-250, 1e250}) {
      const auto both = solve_dirichlet(Stokes<2>{k}, disk, size * (real + i * imaginary), options);
      const auto expect_sum = [&](const Eigen::MatrixXcd& whole, const Eigen::MatrixXd& a,
                                  const Eigen::MatrixXd& b) {
        EXPECT_LT(test::largest_difference(whole * (1 / size), a + i * b), 1e-7);
      };
      expect_sum(both.density, first.density, second.density);
      expect_sum(both(x).values, first(x).values, second(x).values);
      expect_sum(both.pressure(x).values, first.pressure(x).values, second.pressure(x).values);
      expect_sum(both.force(0), first.force(0), second.force(0));
      EXPECT_LT(std::abs(both.torque(0) * (1 / size) - i * second.torque(0)), 1e-7);
      EXPECT_LT(both(x).error[0] / size, 2e-8);
    }
  }
}

TEST(Flow, IsZeroAtRestAndMissingBeyondTheWall) {
  const Boundary<2> disk = discretize(Disk{});
  const auto flow = solve_dirichlet(Stokes<2>{2}, disk, Points<2>::Zero(2, disk.size()));
  const Points<2> points{{0.5, 2}, {0, 0}};
  const auto u = flow(points);
  const auto p = flow.pressure(points);
  EXPECT_EQ(u.values.col(0).norm() + std::abs(p.values[0]), 0);
  EXPECT_EQ(flow.force(0).norm() + flow.force_error(0), 0);
  EXPECT_TRUE(u.values.col(1).array().isNaN().all() && std::isnan(p.values[1]));
  EXPECT_TRUE(std::isinf(u.error[1]) && std::isinf(p.error[1]));
  EXPECT_EQ(flow(Points<2>(2, 0)).values.cols(), 0);
}

TEST(Flow, GivesOneForceToSeveralThreads) {
  const Boundary<2> disk = discretize(Disk{});
  const auto solved = [&] {
    return solve_dirichlet(Stokes<2>{2}, disk, translation(disk, {1, 0}),
                           {.tolerance = 1e-5, .side = Side::exterior});
  };
  const auto flow = solved();
  Point<2> theirs;
  std::thread other([&] { theirs = flow.force(0); });
  const Point<2> ours = flow.force(0);
  other.join();
  EXPECT_EQ(ours, theirs);
  EXPECT_EQ(ours, solved().force(0));
}

TEST(Flow, ReportsProgressAndCancels) {
  const Boundary<2> disk = discretize(Disk{});
  std::vector<double> shares;
  double stop = 2;
  const SolveOptions options{.tolerance = 1e-5, .progress = [&](double share) {
                               shares.push_back(share);
                               return share < stop;
                             }};
  solve_dirichlet(Stokes<2>{2}, disk, rotation(disk), options);
  EXPECT_TRUE(std::ranges::is_sorted(shares));
  EXPECT_EQ(shares.back(), 1);
  stop = 0.8;
  EXPECT_THROW(solve_dirichlet(Stokes<2>{2}, disk, rotation(disk), options), Cancelled);
}

TEST(Flow, NamesWhatIsWrong) {
  const Stokes<2> stokes{2};
  const Boundary<2> disk = discretize(Disk{});
  const Points<2> spin = rotation(disk);
  EXPECT_FAILS_WITH("net flux", solve_dirichlet(stokes, disk, spin + 1e-6 * disk.normals()));
  const Boundary<2> pipe = join(disk, discretize(Disk{.radius = 0.5}));
  EXPECT_FAILS_WITH("closed region in component 1",
                    solve_dirichlet(stokes, pipe, pipe.normals(), {.side = Side::exterior}));
  const Boundary<2> slit = discretize(Arc{[](double t) { return Point<2>{t, 0}; }}, {.panels = 2});
  EXPECT_FAILS_WITH("must be closed", solve_dirichlet(stokes, slit, rotation(slit)));
  EXPECT_FAILS_WITH("must be 2 by", solve_dirichlet(stokes, disk, spin.transpose()));
  EXPECT_FAILS_WITH("finite", solve_dirichlet(stokes, disk, spin * test::not_a_number));
  EXPECT_FAILS_WITH("not average", solve_dirichlet(stokes, disk, spin, {.side = Side::average}));
  EXPECT_FAILS_WITH("memory_limit", solve_dirichlet(stokes, disk, spin, {.memory_limit = 1e5}));
  EXPECT_FAILS_WITH(
      "did not converge",
      solve_dirichlet(stokes, disk, spin + translation(disk, {1, 0}), {.max_iterations = 1}));

  const auto flow = solve_dirichlet(stokes, disk, spin, {.tolerance = 1e-4});
  EXPECT_FAILS_WITH("no component 1", flow.force(1));
  EXPECT_FAILS_WITH("no component -1", flow.torque_error(-1));
  EXPECT_FAILS_WITH("must be finite", flow.torque(0, {test::not_a_number, 0}));
  EXPECT_FAILS_WITH("2 rows", flow.pressure(Eigen::MatrixXd::Zero(3, 1)));
}

}  // namespace qbmax::flow_solve_test
