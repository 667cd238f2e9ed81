// solve() where a small residual may stand for a large error: weak walls, high and negative
// contrasts, waves along a wall, and tips at which the solution varies as a small power.

#include <boost/math/special_functions/bessel.hpp>

#include "qbmax/solvers/adaptive/wedge.hpp"
#include "solvers/adaptive_checks.hpp"

namespace qbmax::adaptive_conditioning_test {

using namespace test;
using namespace test::hard;

constexpr double half_turn = std::numbers::pi;

/// Converged or not, the value is within its estimate.
void expect_honest(const AdaptiveSolution<2>& u, double tolerance, const Point<2>& point,
                   double exact) {
  const auto [values, error] = u(point);
  EXPECT_NEAR(values[0], exact, error[0]);
  if (u.converged()) {
    EXPECT_NEAR(values[0], exact,
                tolerance * std::max(std::abs(exact), u.trace().cwiseAbs().maxCoeff()));
  }
}

TEST(Adaptive, SlowKeepsTheConstantThatAWeakWallFixes) {
  for (const double sign : {1.0, -1.0}) {
    for (const double tolerance : {1e-2, 1e-6}) {
      for (const double alpha : {1e-3, 1e-6, 1e-8, 1e-10}) {
        SCOPED_TRACE(testing::Message() << sign * alpha << " to " << tolerance);
        const auto data = [&](const Point<2>& y) { return sign * (y.x() + alpha * (1 + y.x())); };
        const auto u =
            solve(Laplace<2>{}, discretize(Disk{}), Conditions<2>().robin(sign * alpha, data),
                  {tolerance, sign > 0 ? Side::interior : Side::exterior});
        EXPECT_TRUE(u.converged() || alpha * tolerance < 1e-13) << u.reason();
        expect_honest(u, tolerance, {0, 1 - sign / 2}, 1);
      }
    }
  }
}

TEST(Adaptive, SlowKeepsTheConstantInsideAHighContrast) {
  const double slope = -boost::math::cyl_bessel_k(1, 1.0) / boost::math::cyl_bessel_k(0, 1.0);
  for (const double contrast : {1e4, 1e6, 1e8, 1e11}) {
    for (const double tolerance : {1e-2, 1e-4}) {
      SCOPED_TRACE(testing::Message() << contrast << " to " << tolerance);
      const auto u = solve_transmission(
          Medium{Laplace<2>{}, contrast}, Medium{Yukawa<2>{1}, 1.0}, discretize(Disk{}),
          [](const Point<2>& y) { return -y.x(); },
          [&](const Point<2>&, const Point<2>& normal) { return slope - contrast * normal.x(); },
          {tolerance});
      EXPECT_TRUE(u.converged() || contrast > 1e10) << u.reason();
      expect_honest(u, tolerance, {0, 0}, 1);
    }
  }
}

TEST(Adaptive, SlowFindsAResonanceOfARobinWallThatTheDataBarelyShow) {
  for (const int mode : {12, 40}) {
    for (const double detuning : {3e-3, 1e-6}) {
      const auto data = [&](const Point<2>& y) {
        return detuning - mode + detuning * std::cos(mode * std::atan2(y.y(), y.x()));
      };
      const auto u = solve(Laplace<2>{}, discretize(Disk{}),
                           Conditions<2>().robin(detuning - mode, data), {1e-2});
      EXPECT_TRUE(u.converged()) << u.reason();
      expect_honest(u, 1e-2, {1, 0}, 2);
    }
  }
}

TEST(Adaptive, SlowMeetsTheToleranceAtTheTipOfAMixedWedge) {
  for (const double degrees : {100, 180, 270, 330}) {
    const double angle = degrees * half_turn / 180;
    const auto along = [&](double share) {
      return Point<2>{std::cos(share * angle), std::sin(share * angle)};
    };
    Points<2> vertices = Points<2>::Zero(2, 6);
    for (int i = 0; i <= 4; ++i) vertices.col(i + 1) = along(i / 4.0);
    const auto exact = [&](const Point<2>& y) {
      const double turned = std::atan2(y.y(), y.x());
      const double power = half_turn / 2 / angle;
      return 1 + 0.1 * std::pow(y.norm(), power) *
                     std::sin(power * (turned < -0.01 ? turned + 2 * half_turn : turned));
    };
    Conditions<2> walls;
    walls
        .neumann(0,
                 [&](const Point<2>& y) {
                   return (y - y.norm() * along(1)).norm() < 1e-14 + 1e-9 * y.norm();
                 })
        .dirichlet(exact);
    const auto u =
        solve(Laplace<2>{}, curve_through(vertices, {.shape = CurveShape::polygon, .exact = true}),
              walls, {1e-2});
    SCOPED_TRACE(degrees);
    Points<2> points(2, 12);
    for (int i = 0; i < points.cols(); ++i) points.col(i) = std::pow(0.1, i + 1) * along(0.99);
    expect_meets(u, 1e-2, points, exact);
  }
}

TEST(Adaptive, SlowResolvesACuspInTheData) {
  const Points<2> vertices{{-1, 1.3, 1.3, -1}, {0, 0, 1, 1}};
  const auto exact = [](const Point<2>& y) {
    return std::pow(Complex(y.y(), -y.x()), 0.25).real();
  };
  const auto u =
      solve(Laplace<2>{}, curve_through(vertices, {.shape = CurveShape::polygon, .exact = true}),
            Conditions<2>().dirichlet(exact), {1e-2});
  expect_meets(u, 1e-2, Points<2>{{0, 0, 0, 0}, {1e-3, 1e-6, 1e-8, 1e-11}}, exact);
}

/// Two arcs that meet at right angles at (±1, 0), in a uniform field.
AdaptiveSolution<2> solve_lens(double contrast, const AdaptiveOptions& options) {
  const auto arcs = [](double t) {
    const double angle = half_turn / 4 - (t < half_turn ? t : t - half_turn) / 2;
    const Point<2> upper{std::numbers::sqrt2 * std::sin(angle),
                         std::numbers::sqrt2 * std::cos(angle) - 1};
    return Point<2>(t < half_turn ? upper : Point<2>(-upper));
  };
  return solve_transmission(
      Medium{Laplace<2>{}, contrast}, Medium{Laplace<2>{}, 1.0},
      discretize(Curve{arcs, {0.0, half_turn}}), 0.0,
      [&](const Point<2>&, const Point<2>& normal) { return (contrast - 1) * normal.x(); },
      options);
}

/// At (3, 0), as a Fourier integral in bipolar coordinates.
double lens_potential(double contrast) {
  constexpr double step = 2e-4;
  constexpr double inner = half_turn / 4;
  constexpr double outer = half_turn - inner;
  double total = 0;
  for (int i = 0; i < 100'000; ++i) {
    const double s = (i + 0.5) * step;
    total += std::sinh(s * inner) * std::sin(s * std::numbers::ln2) /
             (std::sinh(s * half_turn) * std::cosh(s * outer) *
              (contrast * std::tanh(s * inner) + std::tanh(s * outer)));
  }
  return 2 * (1 - contrast) * step * total;
}

TEST(Adaptive, SlowIsHonestNearTheCriticalContrastOfACorner) {
  const Point<2> point{3, 0};
  for (const double contrast : {5.0, -5.0, -3.2, -3.02}) {
    SCOPED_TRACE(contrast);
    const auto u = solve_lens(contrast, {.tolerance = 1e-3, .points = point, .max_nodes = 800});
    EXPECT_EQ(u.converged(), contrast != -3.02) << u.reason();
    const auto [values, error] = u(point);
    EXPECT_NEAR(values[0], lens_potential(contrast), error[0]);
  }
  EXPECT_THAT([] { solve_lens(-2.99, {}); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("between -3 and -0.333")));
}

TEST(Adaptive, FindsTheExponentAtACornerBetweenMedia) {
  const double turn = half_turn / 2;
  // At a right angle the equation is cos(νπ/2) = |λ|/2.
  for (const Complex ratio :
       {Complex(-3.02), Complex(-4), Complex(-0.3), Complex(-2, 0.1), Complex(-1.2, 0.01)}) {
    const Complex lambda = (ratio - 1.0) / (ratio + 1.0);
    const double expected = std::min(
        {0.5, std::acos(lambda / 2.0).real() / turn, std::acos(-lambda / 2.0).real() / turn});
    EXPECT_NEAR(detail::interface_exponent(ratio, turn), expected, 1e-9) << ratio;
  }
}

}  // namespace qbmax::adaptive_conditioning_test
