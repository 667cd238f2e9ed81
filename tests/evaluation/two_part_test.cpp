// Stokes and Biharmonic through evaluate(), against Green's identity and closed forms.

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/solvers/layer_operator.hpp"
#include "support/checks.hpp"
#include "support/fields.hpp"
#include "support/flows.hpp"
#include "support/polygon.hpp"
#include "support/random.hpp"

namespace qbmax::two_part_evaluate_test {

using Eigen::Index;
using test::Complex;

template <class Scalar>
Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> as(const Eigen::MatrixXcd& values) {
  if constexpr (detail::is_complex<Scalar>) {
    return values;
  } else {
    return values.real();
  }
}

/// Points on, near and off a boundary, on both sides, and within the layer of the width 1/|k|.
template <int Dim>
Points<Dim> probes(const Boundary<Dim>& boundary, int count, double k) {
  const double layer = 1 / (20 + k);
  return test::points_near(
      boundary, count, {0, -1e-9, 0.3 * layer, 0, -layer, -4 * layer, 1e-4, -0.003, 0.03, -0.15});
}

/// S of the traction less D of the velocity is the flow inside, and 0 outside. Its error must be
/// within `bound` of the flow's size on the wall, and within the estimate.
template <int Dim, class Scalar>
void expect_identity(Scalar k, const Boundary<Dim>& boundary, const test::ExactFlow<Dim>& flow,
                     int count, double bound, const std::string& name) {
  const Points<Dim> points = probes(boundary, count, std::abs(k));
  const auto wall = as<Scalar>(flow.velocity(boundary.nodes()));
  const EvaluateOptions options{.tolerance = bound / 2, .side = Side::interior};
  const Stokes<Dim, Scalar> kernel{k};
  const auto single = evaluate(kernel, single_layer, boundary, as<Scalar>(flow.traction(boundary)),
                               points, options);
  const auto dipole = evaluate(kernel, double_layer, boundary, wall, points, options);
  const double size = wall.cwiseAbs().maxCoeff();
  double worst = 0;
  double worst_share = 0;
  for (Index i = 0; i < points.cols(); ++i) {
    Eigen::MatrixXcd expected = Eigen::MatrixXcd::Zero(Dim, 1);
    if (locate(boundary, points.col(i)).region != Region::outside)
      expected = flow.velocity(points.col(i));
    const double error =
        test::largest_difference(single.values.col(i) - dipole.values.col(i), expected);
    if (!(error <= worst)) worst = error;
    // The closed forms round too, and a layer magnifies the rounding of a point.
    const double rounding = (1e-13 + 4e-16 * std::abs(k)) * size;
    worst_share = std::max(worst_share, error / (single.error[i] + dipole.error[i] + rounding));
  }
  EXPECT_LT(worst, bound * size) << name << " at k = " << k;
  EXPECT_LT(worst_share, 1) << name << " at k = " << k;
}

TEST(TwoParts, SlowGreensIdentityHoldsOnTheStarfishAtEveryRate) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 100, .nodes = 20});
  for (int step = -25; step <= 18; ++step) {
    const double k = step < -24 ? 0 : std::pow(10.0, step / 3.0);
    expect_identity(k, starfish, test::potential_flow<2>(k, {1.2, 0.5}, {-0.5, 1.2}), 40, 1e-9,
                    "a potential flow");
    expect_identity(k, starfish, test::point_force<2>(k, {1.3, 1.1}, {0.6, -0.8}), 20, 1e-9,
                    "a point force");
    if (k <= 300)
      expect_identity(k, starfish, test::shear_layer<2>(k, {1, 0}, {0, 1}, 1.25), 20, 1e-9,
                      "a shear");
  }
}

TEST(TwoParts, SlowGreensIdentityHoldsInTheLayerOfADisk) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 12});
  for (const double k : {1.0, 30.0, 1e3, 3e4, 1e6})
    expect_identity(k, disk, test::spinning_layer<2>(k), 30, 1e-9, "a spinning layer");
}

TEST(TwoParts, SlowGreensIdentityHoldsOnCurvesAtComplexRates) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 60});
  const Boundary<2> disk = discretize(Disk{}, {.panels = 12});
  for (const Complex k : {Complex{1e-5, 1e-5}, {0, -9}, {2, 25}, {40, -40}}) {
    expect_identity(k, starfish, test::point_force<2>(k, {1.3, 1.1}, {0.6, -0.8}), 20, 1e-9,
                    "a point force");
  }
  for (const Complex k : {Complex{200, 200}, {3e3, -5e3}, {7e5, 7e5}})
    expect_identity(k, disk, test::spinning_layer<2>(k), 20, 1e-9, "a spinning layer");
}

TEST(TwoParts, GreensIdentityHoldsOnAPolygon) {
  const Boundary<2> shape = test::polygon({{0, 0}, {1, 0.1}, {0.3, 0.2}, {0.8, 1}, {-0.2, 0.7}});
  for (const double k : {0.0, 5.0, 1e3})
    expect_identity(k, shape, test::potential_flow<2>(k, {1.2, 0.5}, {-0.5, 1.2}), 40, 1e-9,
                    "corners");
}

TEST(TwoParts, SlowGreensIdentityHoldsOnTheSphereAtEveryRate) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 3, .nodes = 14});
  for (int step = -17; step <= 12; ++step) {
    const double k = step < -16 ? 0 : std::pow(10.0, step / 2.0);
    expect_identity(k, sphere, test::point_force<3>(k, {1.3, 1.1, -1.5}, {0.6, -0.8, 0.3}), 10,
                    1e-6, "a point force");
    if (k < 0.5) continue;
    expect_identity(k, sphere, test::spinning_layer<3>(k), 10, 1e-6, "a spinning layer");
    expect_identity(k, sphere, test::potential_flow<3>(k, {0.6, 0.8, 0}, {0, 0, 1}), 10, 1e-6,
                    "a potential flow");
  }
  for (const Complex k : {Complex{0, 6}, {50, 50}, {2e4, -2e4}})
    expect_identity(k, sphere, test::spinning_layer<3>(k), 10, 1e-6, "a spinning layer");
}

TEST(TwoParts, SlowGreensIdentityHoldsOnTheCruller) {
  const Boundary<3> cruller = discretize(Cruller{}, {.panels = {30, 18}, .nodes = 14});
  for (const double k : {0.0, 1e-8, 0.7, 40.0, 1e4, 1e6}) {
    expect_identity(k, cruller, test::potential_flow<3>(k, {0.12, 0.16, 0}, {0, 0, 0.2}), 10, 1e-6,
                    "a potential flow");
  }
  expect_identity(2.0, cruller, test::point_force<3>(2.0, {0.1, 0.2, 3}, {0.6, -0.8, 0.3}), 10,
                  1e-6, "a point force");
  expect_identity(8.0, cruller, test::shear_layer<3>(8.0, {0.6, 0.8, 0}, {0, 0, 1}, 2.5), 10, 1e-6,
                  "a shear");
}

template <int Dim>
void expect_pressure(double k, const Boundary<Dim>& boundary, const test::ExactFlow<Dim>& flow,
                     int count, double bound) {
  const Points<Dim> points = probes(boundary, count, k);
  const EvaluateOptions options{.tolerance = bound / 10, .side = Side::interior};
  const Eigen::MatrixXd force = flow.traction(boundary).real();
  const Eigen::MatrixXd wall = flow.velocity(boundary.nodes()).real();
  const auto single =
      evaluate(Stokes<Dim>{k}, pressure(single_layer), boundary, force, points, options);
  const auto dipole =
      evaluate(Stokes<Dim>{k}, pressure(double_layer), boundary, wall, points, options);
  for (Index i = 0; i < points.cols(); ++i) {
    const bool inside = locate(boundary, points.col(i)).region != Region::outside;
    const double error = std::abs(single.values[i] - dipole.values[i] -
                                  (inside ? flow.at(points.col(i)).pressure : 0));
    EXPECT_LT(error, bound * force.cwiseAbs().maxCoeff()) << k << ", " << i;
    EXPECT_LT(error, single.error[i] + dipole.error[i]) << k << ", " << i;
  }
}

TEST(TwoParts, SlowThePressuresObeyGreensIdentity) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 60});
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 14});
  for (const double k : {0.0, 3.0, 1e5}) {
    expect_pressure(k, starfish, test::point_force<2>(k, {1.3, 1.1}, {0.6, -0.8}), 30, 1e-8);
    expect_pressure(k, sphere, test::point_force<3>(k, {1.3, 1.1, -1.5}, {0.6, -0.8, 0.3}), 6,
                    1e-5);
  }
}

TEST(TwoParts, SlowTheTractionJumpsAsSPrimeAndIsTheAdjointOfD) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 40});
  const Eigen::MatrixXd first = (2 * starfish.nodes()).array().cos();
  const Eigen::MatrixXd second = starfish.nodes().colwise().reverse().array().exp();
  const auto inner = [&](const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
    return (a.cwiseProduct(b) * starfish.weights()).sum();
  };
  for (const double k : {0.0, 20.0, 1e5}) {
    const auto at = [&](const auto& layer, const Eigen::MatrixXd& density, Side side) {
      return Eigen::MatrixXd(
          evaluate(Stokes<2>{k}, layer, starfish, density, starfish.nodes(), {.side = side})
              .values);
    };
    const Eigen::MatrixXd inside = at(traction(single_layer), first, Side::interior);
    EXPECT_LT(
        test::largest_difference(inside - at(single_layer_normal, first, Side::exterior), first),
        1e-12);
    EXPECT_NEAR(inner(inside, second), inner(first, at(double_layer, second, Side::exterior)), 1e-8)
        << k;
  }
}

template <int Dim, class Scalar, Derivative Taken>
void expect_mode(Scalar k, const Boundary<Dim>& round, const Layer<double, Taken>& layer, int count,
                 double tolerance) {
  const int mode = 2;
  const test::RoundMode<Dim> harmonic(0, mode);
  const test::RoundMode<Dim> screened(k, mode);
  const Points<Dim> points = Taken == Derivative::normal ? test::points_near(round, count, {0})
                                                         : probes(round, count, std::abs(k));
  const auto exact = [&](const auto& of, const Points<Dim>& at) {
    return Eigen::MatrixXcd(
        (harmonic.exact(of, at, Side::interior) - screened.exact(of, at, Side::interior)) /
        Complex(k * k));
  };
  const auto u = evaluate(Biharmonic<Dim, Scalar>{k}, layer, round, round.sample(harmonic), points,
                          {tolerance});
  const Eigen::MatrixXcd expected = exact(layer, points);
  // On a circle D and S′ cancel as k grows, so the size is that beside the boundary.
  const Layer<double, Taken == Derivative::none ? Taken : Derivative::gradient> beside{
      layer.single_coefficient, layer.double_coefficient};
  const double size = exact(beside, probes(round, count, std::abs(k))).cwiseAbs().maxCoeff();
  for (Index i = 0; i < points.cols(); ++i) {
    const double error = Taken == Derivative::gradient
                             ? test::largest_difference(u.values.col(i), expected.col(i))
                             : std::abs(u.values(i) - expected(i));
    EXPECT_LT(error, tolerance * size) << "k = " << k << ", point " << i;
    EXPECT_LT(error, u.error[i] + (1e-13 + 1e-15 * std::abs(k)) * size)
        << "k = " << k << ", point " << i;
  }
}

template <int Dim, class Scalar>
void expect_modes(Scalar k, const Boundary<Dim>& round, int count, double tolerance) {
  for (const auto& layer : {single_layer, double_layer, single_layer - 2 * double_layer}) {
    expect_mode(k, round, layer, count, tolerance);
    expect_mode(k, round, gradient(layer), count, tolerance);
  }
  expect_mode(k, round, single_layer_normal, count, tolerance);
  expect_mode(k, round, double_layer_normal, count, tolerance);
}

TEST(TwoParts, BiharmonicHasEveryLayerOnTheDisk) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 12});
  for (const double k : {0.5, 40.0, 1e5}) expect_modes(k, disk, 10, 1e-9);
  expect_modes(Complex{300, 400}, disk, 10, 1e-9);
}

TEST(TwoParts, SlowBiharmonicHasEveryLayerOnTheSphere) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 12});
  for (const double k : {0.5, 40.0, 1e6}) expect_modes(k, sphere, 10, 1e-6);
  expect_modes(Complex{0, 3}, sphere, 10, 1e-6);
}

TEST(TwoParts, SlowBiharmonicLosesNoDigitsAsTheRateVanishes) {
  // On the unit sphere, S of 1 is (1 − e⁻ᵏ·sinh(kρ)/kρ)/k² inside, which is 1/k − 1/2 − ρ²/6 +
  // O(k).
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 12});
  const Points<3> points = test::points_near(sphere, 8, {0, -1e-5, -0.02, -0.5});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(sphere.size());
  for (const double k : {0.0, 1e-20, 1e-10}) {
    const auto slope =
        evaluate(Biharmonic<3>{k}, gradient(single_layer), sphere, one, points, {1e-8});
    EXPECT_LT(test::relative_error(slope.values, -points / 3), 1e-8) << k;
    const auto u = evaluate(Biharmonic<3>{k}, single_layer, sphere, one, points, {1e-8});
    const Eigen::VectorXd exact =
        (k > 0 ? 1 / k : 0) - 0.5 - points.colwise().squaredNorm().array() / 6;
    EXPECT_LT(test::relative_error(u.values, exact), 1e-8) << k;
  }
}

template <class K, class Coefficient, Derivative Taken, class Density>
void expect_operator(const K& kernel, const Layer<Coefficient, Taken>& layer,
                     const Boundary<K::dim>& boundary, const Density& density, double tolerance) {
  const Points<K::dim> points = test::points_near(
      boundary, 20, Taken == Derivative::normal ? std::vector{0.0} : std::vector{0.0, 1e-4, -0.1},
      false);
  const LayerOperator matrix(kernel, layer, boundary, points, {tolerance, Side::exterior});
  const auto u =
      evaluate(kernel, layer, boundary, density, points, {tolerance / 10, Side::exterior});
  const Eigen::MatrixXcd column = density.reshaped();
  const Eigen::MatrixXcd product = matrix * column;
  EXPECT_LT(test::relative_error(product, u.values.reshaped()), tolerance) << kernel.rate();
  EXPECT_LT(test::relative_error(Eigen::MatrixXcd(matrix.dense()) * column, product), tolerance);
  if constexpr (detail::FlowKernel<K>) {
    EXPECT_LT(test::relative_error(matrix * density, u.values), tolerance) << kernel.rate();
  }
}

TEST(TwoParts, TheOperatorAgreesWithEvaluate) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 40});
  const Points<2> force = (2 * starfish.nodes()).array().cos();
  for (const double k : {0.0, 10.0, 1e5}) {
    expect_operator(Stokes<2>{k}, single_layer, starfish, force, 1e-8);
    expect_operator(Stokes<2>{k}, double_layer - 3 * single_layer, starfish, force, 1e-8);
    expect_operator(Stokes<2>{k}, traction(single_layer), starfish, force, 1e-8);
    expect_operator(Stokes<2>{k}, pressure(double_layer), starfish, force, 1e-7);
    expect_operator(Biharmonic<2>{k}, gradient(double_layer), starfish,
                    Eigen::VectorXd(force.row(0)), 1e-8);
  }
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 10});
  const Points<3> wall = sphere.nodes().array().cos();
  expect_operator(Stokes<3, Complex>{{30, 30}}, double_layer, sphere, wall, 1e-5);
}

TEST(TwoParts, TakeComplexDensitiesOfAnySizeOnAnyNumberOfThreads) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 8});
  const Points<2> points = probes(disk, 20, 50);
  const Eigen::MatrixXd force = disk.nodes().array().cos();
  const Complex factor{2e200, -1e200};
  const auto plain = evaluate(Stokes<2>{50}, double_layer, disk, force, points);
  const test::ThreadCount threads(3);
  EXPECT_EQ(evaluate(Stokes<2>{50}, double_layer, disk, force, points).values, plain.values);
  const Eigen::MatrixXcd turned = factor * force;
  EXPECT_LT(test::relative_error(
                evaluate(Stokes<2>{50}, double_layer, disk, turned, points).values * 1e-200,
                factor * 1e-200 * plain.values),
            1e-10);
}

TEST(TwoParts, SlowTheFastSumsEstimateHoldsFarFromASurface) {
  // Outside the unit sphere, D of (1 + x)·ν has no pressure at k = 0.
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 6});
  const Points<3> dipoles =
      sphere.normals().array().rowwise() * (1 + sphere.nodes().row(0).array());
  Points<3> points(3, 60);
  for (Index i = 0; i < points.cols(); ++i)
    points.col(i) = 2 * std::pow(1.2, i) * sphere.nodes().col(i * 7919 % sphere.size());
  for (const double tolerance : {1e-3, 1e-6}) {
    const auto p = evaluate(Stokes<3>{0}, pressure(double_layer), sphere, dipoles, points,
                            {.tolerance = tolerance, .summation = Summation::fast});
    EXPECT_LT((p.values.array().abs() / p.error.array()).maxCoeff(), 1) << tolerance;
    EXPECT_LT(p.error.maxCoeff(), tolerance);
  }
}

TEST(TwoParts, TheEstimateHoldsFarAway) {
  // Outside the unit circle, the pressure of D of f·ν tends to −k²·ln R times the mean of f.
  const Boundary<2> disk = discretize(Disk{}, {.panels = 10});
  const double angle = std::acos(0.3);
  const double mean = (4 * std::sin(angle) - 1.2 * angle) / (2 * std::numbers::pi) + 0.3;
  const Points<2> kinked =
      disk.normals().array().rowwise() * (disk.nodes().row(0).array() - 0.3).abs();
  const auto p = evaluate(Stokes<2>{3}, pressure(double_layer), disk, kinked, Point<2>{0, 1e8});
  EXPECT_NEAR(p.values[0], -9 * std::log(1e8) * mean, p.error[0]);
  EXPECT_LT(p.error[0], 1e-2 * std::abs(p.values[0]));

  // A uniform pressure drives no flow, and neither has a constant dipole outside at k = 0.
  const Boundary<2> shape =
      grade_corners(test::polygon({{0, 0}, {1, 0}, {1, 0.5}, {0.5, 0.5}, {0.1, 1}}), 1e-8);
  const Points<2> far{{1e2, 1e6}, {1, 3e5}};
  const auto wave =
      evaluate(Stokes<2, Complex>{{0, 20}}, single_layer, shape, shape.normals(), far);
  const auto fast = evaluate(Stokes<2>{0}, pressure(double_layer), shape,
                             Point<2>{1, 0}.replicate(1, shape.size()), far,
                             {.tolerance = 1e-4, .summation = Summation::fast});
  for (Index i = 0; i < far.cols(); ++i) {
    EXPECT_LT(wave.values.col(i).cwiseAbs().maxCoeff(), wave.error[i]) << i;
    EXPECT_LT(std::abs(fast.values[i]), fast.error[i]) << i;
    EXPECT_LT(fast.error[i], 1e-4) << i;
  }
}

TEST(TwoParts, NameWhatTheyRefuse) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4});
  const Eigen::MatrixXd force = disk.normals();
  const Points<2> inside = Point<2>(0.1, 0.2);
  EXPECT_FAILS_WITH("Re k >= 0", Stokes<2>{-1});
  EXPECT_FAILS_WITH("Re k >= 0", Biharmonic<3, Complex>{{test::not_a_number, 1}});
  EXPECT_FAILS_WITH("must be 0 or lie between", Stokes<3>{1e-200});
  EXPECT_FAILS_WITH("must be 2 by 64", evaluate(Stokes<2>{1}, single_layer, disk,
                                                Eigen::MatrixXd(force.transpose()), inside));
  EXPECT_FAILS_WITH("not that of the double layer",
                    evaluate(Stokes<2>{1}, double_layer_normal, disk, force, disk.nodes()));
  EXPECT_FAILS_WITH("points on the boundary",
                    evaluate(Stokes<2>{1}, traction(single_layer), disk, force, inside));
  static_assert(!HasLayer<Stokes<2>, Derivative::gradient> &&
                !HasLayer<Yukawa<2>, Derivative::pressure>);
}

}  // namespace qbmax::two_part_evaluate_test
