// The estimates for densities and data that are not smooth at some place inside a panel.

#include <boost/math/quadrature/gauss.hpp>
#include <functional>
#include <random>

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/solvers/solve.hpp"
#include "support/checks.hpp"

namespace qbmax::kink_test {

using Eigen::Index;
using std::numbers::pi;

/// A function of the angle t and of s, which changes sign at the kink.
struct Family {
  const char* name;
  double (*value)(double t, double s);
};

constexpr std::array families{
    Family{"kink", [](double, double s) { return std::abs(s); }},
    Family{"kinked slope", [](double, double s) { return s * std::abs(s); }},
    Family{"slight kink", [](double, double s) { return 1 + 1e-3 * std::abs(s); }},
    Family{"slight jump", [](double, double s) { return s > 0 ? 1.001 : 1; }},
    Family{"under a wave", [](double t, double s) { return std::cos(3 * t) + 1e-3 * std::abs(s); }},
};

Point<2> on_circle(double t) { return {std::cos(t), std::sin(t)}; }
double angle_of(const Point<2>& y) { return std::atan2(y.y(), y.x()); }

/// A family on the unit circle, with kinks at ±`kink`. Two arcs that end there resolve it.
struct Kinked {
  const Family& family;
  double kink;

  double operator()(const Point<2>& y) const {
    return family.value(angle_of(y), y.x() - std::cos(kink));
  }

  Eigen::VectorXd double_layer_at(double k, const Points<2>& points) const {
    Eigen::VectorXd total = Eigen::VectorXd::Zero(points.cols());
    for (const std::array<double, 2> ends : {std::array{-kink, kink}, {kink, 2 * pi - kink}}) {
      const Boundary<2> arc = discretize(
          Arc{[=](double t) { return on_circle(std::lerp(ends[0], ends[1], t)); }}, {.panels = 8});
      total += evaluate(Yukawa<2>{k}, double_layer, arc, arc.sample(*this), points, {1e-13}).values;
    }
    return total;
  }
};

/// Errors over their estimates, where they exceed the reference's own.
struct Coverage {
  int points = 0;
  int missed = 0;
  double worst = 0;

  void add(double error, double estimate) {
    ++points;
    const double ratio = (std::abs(error) - 2e-13) / estimate;
    missed += ratio > 1 ? 1 : 0;
    worst = std::max(worst, ratio);
  }

  void require(const std::string& name) const {
    EXPECT_LE(missed, points / 100) << name;
    EXPECT_LT(worst, 3) << name;
  }
};

/// Calls `check(disk, function, points, coverage)` with seeded kinks between a panel's nodes, and
/// with points inside the disk, near the kink and far from it.
void sweep(int kinks, const std::function<void(const Boundary<2>&, const Kinked&, const Points<2>&,
                                               Coverage&)>& check) {
  std::mt19937 random(1);
  const auto uniform = [&] { return static_cast<double>(random()) / std::mt19937::max(); };
  for (const auto& [panels, nodes] : {std::pair{40, 8}, {20, 12}, {12, 16}}) {
    const Boundary<2> disk = discretize(Disk{}, {.panels = panels, .nodes = nodes});
    const Index first = Index{panels / 6} * nodes;
    const double from = angle_of(disk.nodes().col(first));
    const double to = angle_of(disk.nodes().col(first + nodes - 1));
    Coverage coverage;
    for (const Family& family : families) {
      for (int i = 0; i < kinks; ++i) {
        Points<2> points(2, 6);
        for (int j = 0; j < 3; ++j) {
          points.col(j) = (1 - std::pow(0.03, j + 1)) * on_circle(std::lerp(from, to, uniform()));
          points.col(3 + j) = 0.4 * j * on_circle(2 * pi * uniform());
        }
        check(disk, {family, std::lerp(from, to, uniform())}, points, coverage);
      }
    }
    coverage.require(std::to_string(nodes) + " nodes");
  }
}

TEST(KinkedDensity, TheEstimateHoldsNearAndFar) {
  for (const double k : {0.0, 5.0, 1e4}) {
    sweep(15, [&](const Boundary<2>& disk, const Kinked& density, const Points<2>& points,
                  Coverage& coverage) {
      const auto u =
          evaluate(Yukawa<2>{k}, double_layer, disk, disk.sample(density), points, {1e-12});
      const Eigen::VectorXd errors = u.values - density.double_layer_at(k, points);
      for (Index i = 0; i < points.cols(); ++i) coverage.add(errors[i], u.error[i]);
    });
  }
}

TEST(KinkedDensity, SlowASolutionsEstimateHoldsForSuchData) {
  sweep(15, [](const Boundary<2>& disk, const Kinked& data, const Points<2>& points,
               Coverage& coverage) {
    const auto u = solve_dirichlet(Laplace<2>{}, disk, disk.sample(data), {1e-11})(points);
    // Poisson's formula, in which D at the centre is minus the mean.
    const Eigen::VectorXd layer = data.double_layer_at(0, points);
    for (Index i = 0; i < points.cols(); ++i)
      coverage.add(u.values[i] - (layer[3] - 2 * layer[i]), u.error[i]);
  });
}

TEST(KinkedDensity, AliasingDoesNotHideAKinkNearAPanelsEnd) {
  // Stokes' S of (|x − cos t|, 0) is (sin³t/6π, 0) at the centre.
  const double t = 1.541379189;
  const Boundary<2> disk = discretize(Disk{}, {.panels = 8});
  Points<2> force = Points<2>::Zero(2, disk.size());
  force.row(0) = (disk.nodes().row(0).array() - std::cos(t)).abs();
  const auto u = evaluate(Stokes<2>{0}, single_layer, disk, force, Point<2>{0, 0}, {1e-6});
  const double error = std::abs(u.values(0, 0) - std::pow(std::sin(t), 3) / (6 * pi));
  EXPECT_LT(error, u.error[0]);
  EXPECT_GT(error, u.error[0] / 100);
}

TEST(KinkedDensity, SlowTheEstimateHoldsOnATorus) {
  const auto radius = [](double v) { return 1 + 0.4 * std::cos(v); };
  const auto height = [](double v) { return 0.4 * std::sin(v); };
  const Surface shape{[&](double u, double v) {
    return Point<3>{radius(v) * std::cos(u), radius(v) * std::sin(u), height(v)};
  }};
  const Points<3> axis{{0, 0}, {0, 0}, {0.1, 4}};
  for (const int nodes : {8, 12}) {
    const Boundary<3> torus = discretize(shape, {.panels = {16, 8}, .nodes = nodes});
    Coverage coverage;
    for (const Family& family : families) {
      for (int i = 1; i < 20; ++i) {
        const double kink = pi / 4 * i / 20;
        const auto density = [&](double z) { return family.value(z, z - height(kink)); };
        const auto u = evaluate(Laplace<3>{}, single_layer, torus,
                                torus.sample([&](const Point<3>& y) { return density(y.z()); }),
                                axis, {1e-10});
        for (Index j = 0; j < axis.cols(); ++j) {
          const auto ring = [&](double v) {
            return 0.2 * radius(v) * density(height(v)) /
                   std::hypot(radius(v), height(v) - axis(2, j));
          };
          using Gauss = boost::math::quadrature::gauss<double, 30>;
          coverage.add(u.values[j] - Gauss::integrate(ring, kink, pi - kink) -
                           Gauss::integrate(ring, -pi - kink, kink),
                       u.error[j]);
        }
      }
    }
    coverage.require(std::to_string(nodes) + " nodes");
  }
}

Boundary<2> segment() {
  return discretize(Arc{[](double t) { return Point<2>{2 * t - 1, 0}; }}, {.panels = 4});
}

TEST(KinkedDensity, AKinkBeyondAPanelsLastNodeShowsInTheStep) {
  const Boundary<2> line = segment();
  for (const double kink : {1e-6, -1e-3, 2e-3, -2.6e-3}) {
    const auto density = line.sample([&](const Point<2>& y) { return 1 + std::abs(y.x() - kink); });
    const auto u = evaluate(Laplace<2>{}, double_layer, line, density, Point<2>{kink / 10, 0},
                            {1e-10, Side::exterior});
    EXPECT_NEAR(u.values[0], (1 + 0.9 * std::abs(kink)) / 2, u.error[0]) << kink;
    EXPECT_LT(u.error[0], 30 * std::abs(kink));
  }
}

TEST(KinkedDensity, NoExpansionSpansAJumpInAHigherDerivative) {
  // D′ of yᵐ on [0, 1] is the finite part of ∫ yᵐ/(y − x)² dy, over 2π.
  const auto exact = [](int m, double x) {
    double once = std::log(std::abs((1 - x) / x));
    double twice = -1 / (1 - x) - 1 / x;
    for (int i = 1; i <= m; ++i) {
      twice = once + x * twice;
      once = 1.0 / i + x * once;
    }
    return twice / (2 * pi);
  };
  const Boundary<2> line = segment();
  const Points<2> points{{1e-4, -1e-3, 3e-3, -1e-2, 3e-2, 0.1}, {0, 0, 0, 0, 0, 0}};
  for (const int m : {1, 2, 3, 4, 5}) {
    for (const double size : {1.0, 1e-3, 1e-6}) {
      const auto density = line.sample(
          [&](const Point<2>& y) { return 1 + size * std::pow(std::max(0.0, y.x()), m); });
      for (const double tolerance : {1e-5, 1e-9}) {
        const auto u =
            evaluate(Laplace<2>{}, double_layer_normal, line, density, points, {tolerance});
        for (Index i = 0; i < points.cols(); ++i) {
          const double x = points(0, i);
          EXPECT_NEAR(u.values[i], size * exact(m, x) - 1 / (pi * (1 - x * x)),
                      std::min(tolerance, 3 * u.error[i]))
              << m << ", " << size << ", " << tolerance << ", " << x;
        }
      }
    }
  }
}

TEST(KinkedDensity, SlowSolveMeetsItsToleranceAtPoints) {
  const Boundary<2> disk = discretize(Disk{});
  const Point<2> centre{0, 0};
  for (const double power : {0.5, 1.0, 1.5}) {
    const double mean =
        std::tgamma(power + 1) / std::pow(2, power) / std::pow(std::tgamma(power / 2 + 1), 2);
    for (const auto& [size, tolerance] : {std::pair{1e-2, 1e-6}, {1e-3, 1e-8}, {1e-4, 1e-9}}) {
      for (int i = 0; i < 16; ++i) {
        const double kink = 0.3 + 0.37 * i;
        const auto data = [&, slight = size](const Point<2>& y) {
          return 1 + slight * std::pow((y - on_circle(kink)).norm() / 2, power);
        };
        const auto u = solve(Laplace<2>{}, disk, Conditions<2>().dirichlet(data),
                             {.tolerance = tolerance, .points = centre});
        const auto [values, error] = u(centre);
        SCOPED_TRACE(testing::Message() << power << ", " << size << ", " << kink);
        EXPECT_TRUE(u.converged()) << u.reason();
        EXPECT_NEAR(values[0], 1 + size * mean, std::min(tolerance, error[0]));
      }
    }
  }
}

TEST(KinkedDensity, ATotalFluxCountsTheDataFarFromThePoints) {
  // The linear interpolant of 1 + cos 2t, between equal steps, keeps its mean.
  for (const int knots : {7, 50, 207}) {
    const auto table = [&](const Point<2>& y) {
      const double step = 2 * pi / knots;
      const double place = (angle_of(y) + 0.45) / step;
      const double knot = std::floor(place);
      return 1 +
             std::lerp(std::cos(2 * knot * step), std::cos(2 * (knot + 1) * step), place - knot);
    };
    const auto u = solve(Yukawa<2>{1e4}, discretize(Disk{}), Conditions<2>().neumann(table),
                         {.tolerance = 1e-6, .points = Point<2>{0.3, 0}});
    EXPECT_NEAR(u.total_flux().value, 2 * pi, u.total_flux().error) << knots;
    EXPECT_LT(u.total_flux().error, 1e-4) << knots;
  }
}

TEST(KinkedDensity, AJumpOnASeamIsNoKink) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 16, .nodes = 10});
  const auto half = disk.sample([](const Point<2>& y) { return y.y() > 0 ? std::exp(y.x()) : 0; });
  const auto u = evaluate(Laplace<2>{}, double_layer, disk, half, Point<2>{0, 0}, {1e-13});
  // Minus the mean, I₀(1)/2.
  EXPECT_NEAR(u.values[0], -1.2660658777520083 / 2, u.error[0]);
  EXPECT_LT(u.error[0], 1e-13);
}

}  // namespace qbmax::kink_test
