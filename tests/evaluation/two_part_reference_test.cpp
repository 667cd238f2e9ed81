// evaluate() for Stokes and Biharmonic off the unit circle and sphere: against a quadrature in 50
// digits, and against their equations.

#include "support/two_part_reference.hpp"

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"

namespace qbmax::test::two_part_reference {

using detail::Complex;
using Eigen::Index;
using Eigen::MatrixXcd;
using fifty::Real;

/// Biharmonic takes the first entry.
template <class T>
std::array<T, 3> density_at(const std::array<T, 3>& y, int dim) {
  return {1 + y[0] * y[1] - y[2], y[0] - 2 * y[1], dim == 2 ? T(0) : y[1] * y[2] + y[0]};
}

/// The shape is exact to rounding, since at k = 1e6 an error in it counts 1e6 times.
template <int Dim>
struct Ball {
  Boundary<Dim> boundary = [] {
    if constexpr (Dim == 2) {
      return discretize(Disk{}, {.panels = 12});
    } else {
      return discretize(Sphere{}, {.panels = 2, .nodes = 16});
    }
  }();
  Points<Dim> density = boundary.nodes();

  Ball() {
    for (Index i = 0; i < density.cols(); ++i) {
      std::array<double, 3> y{};
      std::copy_n(&density(0, i), Dim, y.begin());
      std::copy_n(density_at(y, Dim).begin(), Dim, &density(0, i));
    }
  }

  /// A column for each point.
  template <LayerKernel K, Derivative Taken>
  MatrixXcd operator()(const K& kernel, const Layer<double, Taken>& layer,
                       const Points<Dim>& points, double tolerance,
                       Side side = Side::interior) const {
    const Eigen::MatrixXd sigma = density.topRows(detail::input_count<K>);
    MatrixXcd values = evaluate(kernel, layer, boundary, sigma, points, {tolerance, side}).values;
    values.resize(values.size() / points.cols(), points.cols());
    return values;
  }
};

/// The Gauss rule on [−1, 1], as pairs of a node and a weight.
auto gauss() {
  constexpr int count = 14;
  std::array<std::array<Real, 2>, count> rule;
  for (int i = 0; i < count; ++i) {
    Real x = std::cos(detail::pi * (i + 0.75) / (count + 0.5));
    for (int step = 0; step < 6; ++step) {
      Real value = x;
      Real last = 1;
      for (int n = 2; n <= count; ++n)
        last = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * last) / n);
      const Real slope = count * (x * value - last) / (x * x - 1);
      rule[i] = {x, 2 / ((1 - x * x) * slope * slope)};
      x -= value / slope;
    }
  }
  return rule;
}

/// Every layer at x. The distance depends only on the angle from x's direction, in which the panels
/// grow threefold. Around that direction the integrand is a trigonometric polynomial of degree 5.
template <int Dim>
fifty::Layers brute_force(Complex k, const Point<Dim>& point) {
  static const auto rule = gauss();
  const fifty::Kernels kernels(Dim, k);
  const fifty::Vector x{point[0], point[1], Dim == 2 ? 0 : point[Dim - 1]};
  const Real height = sqrt(fifty::dot(x, x));
  const Real across = sqrt(x[0] * x[0] + x[1] * x[1]);
  const fifty::Vector pole{x[0] / height, x[1] / height, x[2] / height};
  const fifty::Vector east{-x[1] / across, x[0] / across, 0};
  const fifty::Vector north{-pole[2] * east[1], pole[2] * east[0], across / height};
  std::vector<fifty::Vector> ring(Dim == 2 ? 2 : 6);
  for (int j = 0; j < std::ssize(ring); ++j) {
    const auto [c, s] = fifty::exponential({0, 2 * fifty::pi * j / std::ssize(ring)});
    for (int a = 0; a < Dim; ++a) ring[j][a] = c * east[a] + s * north[a];
  }
  fifty::Layers sums{};
  Real low = 0;
  for (double end = std::min(0.5, std::abs(point.norm() - 1)); low < fifty::pi;
       end += std::min(2 * end, 0.9)) {
    const Real high = end < detail::pi ? Real(end) : fifty::pi;
    for (const auto& [node, weight] : rule) {
      const auto [c, s] = fifty::exponential({0, (low + high + (high - low) * node) / 2});
      const Real measure = weight * (high - low) / 2 * (Dim == 2 ? Real(1) : s * fifty::pi / 3);
      const fifty::Radials radials = kernels.radials(sqrt((c - height) * (c - height) + s * s));
      for (const fifty::Vector& outward : ring) {
        fifty::Vector y;
        for (int a = 0; a < 3; ++a) y[a] = c * pole[a] + s * outward[a];
        fifty::Vector sigma = density_at(y, Dim);
        for (Real& entry : sigma) entry *= measure;
        kernels.add(radials, {y[0] - x[0], y[1] - x[1], y[2] - x[2]}, y, pole, sigma, sums);
      }
    }
    low = high;
  }
  return sums;
}

/// The tolerance is relative to the potential's size on the boundary. The points next to it, on
/// either side, have no more than that.
template <int Dim, class Scalar>
void expect_brute_force(const Ball<Dim>& ball, Scalar k, double tolerance) {
  // A point's last bit moves it through the boundary layer: the floor of docs/limits.md.
  const double bound = tolerance + 10 * detail::epsilon * std::abs(k);
  const double gap = std::min(1e-3, 1 / std::abs(k));
  const std::array radii{1 - gap, 1 + gap / 2, 0.95, 0.3, 4.0};
  Points<Dim> points(Dim, radii.size());
  std::vector<fifty::Layers> exact;
  for (int i = 0; i < points.cols(); ++i) {
    const Point<3> direction(std::cos(2 * i + 2), std::sin(2 * i + 2), 0.4 * i - 0.5);
    points.col(i) = radii[i] * direction.head<Dim>().normalized();
    exact.push_back(brute_force<Dim>(k, points.col(i)));
  }
  const auto expect = [&](const auto& kernel, const auto& layer, fifty::Quantity quantity) {
    const MatrixXcd values = ball(kernel, layer, points, tolerance);
    MatrixXcd expected = values;
    for (Index i = 0; i < values.size(); ++i)
      expected(i) = exact[i / values.rows()][quantity][i % values.rows()].rounded();
    EXPECT_LT(relative_error(values, expected), bound) << "quantity " << quantity << ", k = " << k;
  };
  const Stokes<Dim, Scalar> stokes{k};
  expect(stokes, single_layer, fifty::stokes_s);
  expect(stokes, double_layer, fifty::stokes_d);
  expect(stokes, pressure(single_layer), fifty::pressure_s);
  expect(stokes, pressure(double_layer), fifty::pressure_d);
  const Biharmonic<Dim, Scalar> biharmonic{k};
  expect(biharmonic, single_layer, fifty::biharmonic_s);
  expect(biharmonic, double_layer, fifty::biharmonic_d);
  expect(biharmonic, gradient(single_layer), fifty::gradient_s);
  expect(biharmonic, gradient(double_layer), fifty::gradient_d);
}

TEST(TwoPartReference, SlowMatchesBruteForceOnACurve) {
  const Ball<2> ball;
  for (const double k : {0.0, 1e-8, 0.3, 10.0, 1e3, 1e6}) expect_brute_force(ball, k, 1e-9);
  for (const Complex k : {Complex(6, -6), Complex(0, 4), Complex(7e3, 7e3)})
    expect_brute_force(ball, k, 1e-9);
}

TEST(TwoPartReference, SlowMatchesBruteForceOnASurface) {
  const Ball<3> ball;
  for (const double k : {0.0, 1e-8, 10.0, 1e6}) expect_brute_force(ball, k, 1e-7);
  expect_brute_force(ball, Complex(6, -6), 1e-7);
}

/// Central differences of the eighth order about a point.
template <int Dim>
class Stencil {
 public:
  Stencil(const Point<Dim>& center, double step)
      : points(center.replicate(1, 9 * Dim)), step_(step) {
    for (int i = 0; i < points.cols(); ++i) points(i / 9, i) += (i % 9 - 4) * step;
  }

  /// Of values with a column for each of the points. The result has a column for each axis.
  MatrixXcd slopes(const MatrixXcd& values) const {
    return applied(values, {3, -32, 168, -672, 0, 672, -168, 32, -3}, 840 * step_);
  }
  MatrixXcd laplacian(const MatrixXcd& values) const {
    return applied(values, {-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9},
                   5040 * step_ * step_)
        .rowwise()
        .sum();
  }
  static MatrixXcd center(const MatrixXcd& values) { return values.col(4); }

  Points<Dim> points;

 private:
  static MatrixXcd applied(const MatrixXcd& values, const std::array<double, 9>& weights,
                           double divisor) {
    MatrixXcd result = MatrixXcd::Zero(values.rows(), Dim);
    for (Index i = 0; i < values.size(); ++i) {
      const Index point = i / values.rows();
      result(i % values.rows(), point / 9) += weights[point % 9] / divisor * values(i);
    }
    return result;
  }

  double step_;
};

template <int Dim, class Scalar>
void expect_equations(const Ball<Dim>& ball, Scalar k, double radius) {
  SCOPED_TRACE(testing::Message() << Dim << "D, k = " << k << ", radius " << radius);
  // The second differences magnify the tolerance 1e5 times.
  constexpr double tolerance = 1e-12;
  constexpr double bound = 1e-7;
  const Stencil<Dim> stencil(radius * Point<3>(0.6, -0.5, 0.4).head<Dim>().normalized(), 0.01);
  const auto at = [&](const auto& kernel, const auto& layer) {
    return ball(kernel, layer, stencil.points, tolerance);
  };
  const Stokes<Dim, Scalar> stokes{k};
  const Biharmonic<Dim, Scalar> biharmonic{k};
  for (const Layer<double>& layer : {single_layer, double_layer}) {
    const MatrixXcd u = at(stokes, layer);
    const MatrixXcd slopes = stencil.slopes(u);
    EXPECT_LT(std::abs(slopes.trace()), bound * slopes.norm());
    EXPECT_LT(relative_error(stencil.laplacian(u) - k * k * stencil.center(u),
                             stencil.slopes(at(stokes, pressure(layer))).transpose()),
              bound);
    // (−Δ + k²)B is Laplace's kernel, which −Δ takes to δ.
    const MatrixXcd b = at(biharmonic, layer);
    EXPECT_LT(relative_error(k * k * stencil.center(b) - stencil.laplacian(b),
                             stencil.center(at(Laplace<Dim>{}, layer))),
              bound);
    EXPECT_LT(relative_error(stencil.center(at(biharmonic, gradient(layer))),
                             stencil.slopes(b).transpose()),
              bound);
  }
}

TEST(TwoPartReference, SlowSolvesItsEquationsOffACurve) {
  const Ball<2> ball;
  for (const double radius : {0.7, 1.3}) {
    for (const double k : {0.0, 0.5, 8.0}) expect_equations(ball, k, radius);
    expect_equations(ball, Complex(3, 5), radius);
  }
}

TEST(TwoPartReference, SlowSolvesItsEquationsOffASurface) {
  const Ball<3> ball;
  expect_equations(ball, 0.0, 1.4);
  expect_equations(ball, 8.0, 0.6);
  expect_equations(ball, Complex(3, 5), 1.4);
}

/// The limits of derivatives on the boundary. Normal derivatives are one-sided differences of the
/// sixth order, and on a round shape the tangential ones are central differences along great
/// circles.
template <int Dim, class Scalar>
void expect_limits(const Ball<Dim>& ball, Scalar k, Side side, double tolerance) {
  SCOPED_TRACE(testing::Message() << Dim << "D, k = " << k << ", side " << int(side));
  const double step = side == Side::interior ? -0.005 : 0.005;
  const Point<Dim> n = Point<3>(0.6, -0.5, 0.4).head<Dim>().normalized();
  // u(x/|x|) has u's tangential derivatives, and no normal one.
  Stencil<Dim> along(n, 0.02);
  along.points.colwise().normalize();
  Points<Dim> ray(Dim, 7);
  for (int i = 0; i < 7; ++i) ray.col(i) = (1 + i * step) * n;
  const Eigen::VectorXcd one_sided =
      Eigen::VectorXcd{{-147, 360, -450, 400, -225, 72, -10}} / (60 * step);
  const auto at = [&](const auto& kernel, const auto& layer, const Points<Dim>& points) {
    return ball(kernel, layer, points, tolerance, side);
  };
  // The differences magnify the tolerance by up to 6e3.
  const double bound = 1e4 * tolerance;

  const Stokes<Dim, Scalar> stokes{k};
  const Eigen::VectorXcd normal = n;
  const MatrixXcd slopes =
      along.slopes(at(stokes, single_layer, along.points)) +
      at(stokes, single_layer, ray).lazyProduct(one_sided).eval().lazyProduct(normal.transpose());
  const MatrixXcd strain = slopes + slopes.transpose();
  EXPECT_LT(relative_error(
                at(stokes, traction(single_layer), n),
                strain.lazyProduct(normal) - at(stokes, pressure(single_layer), n)(0) * normal),
            bound);
  const Biharmonic<Dim, Scalar> biharmonic{k};
  EXPECT_LT(relative_error(at(biharmonic, single_layer_normal, n),
                           at(biharmonic, single_layer, ray).lazyProduct(one_sided)),
            bound);
  EXPECT_LT(relative_error(at(biharmonic, double_layer_normal, n),
                           at(biharmonic, double_layer, ray).lazyProduct(one_sided)),
            bound);
}

TEST(TwoPartReference, TractionAndNormalDerivativesMatchDifferencesOnACurve) {
  const Ball<2> ball;
  for (const Side side : {Side::interior, Side::exterior}) {
    for (const double k : {0.0, 5.0}) expect_limits(ball, k, side, 1e-11);
    expect_limits(ball, Complex(3, 5), side, 1e-11);
  }
}

TEST(TwoPartReference, SlowTractionAndNormalDerivativesMatchDifferencesOnASurface) {
  const Ball<3> ball;
  expect_limits(ball, 5.0, Side::interior, 1e-9);
  expect_limits(ball, Complex(3, 5), Side::exterior, 1e-9);
}

}  // namespace qbmax::test::two_part_reference
