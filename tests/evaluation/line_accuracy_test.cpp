// LineEvaluator against exact solutions. The paper's tables are in tests/paper.

#include "qbmax/evaluation/line_evaluator.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/closed_forms.hpp"
#include "support/random.hpp"

namespace qbmax::test::line_accuracy {

template <int Dim>
Points<Dim> random_directions(int count) {
  Random random(1);
  Points<Dim> points(Dim, count);
  for (int i = 0; i < count; ++i) points.col(i) = random.direction<Dim>();
  return points;
}

/// The relative error of each layer from each side under each policy, by name.
template <int Order, Kernel K>
std::map<std::string, double> round_errors(const K& kernel, const Boundary<K::dim>& ball,
                                           int mode) {
  const RoundMode<K::dim> density(kernel.rate(), mode);
  const LineEvaluator evaluator{kernel, Qbmax<Order>{}, ball, {.upsampling = K::dim == 2 ? 6 : 4}};
  const Eigen::VectorXcd nodal = ball.sample(density);
  std::map<std::string, double> errors;
  for (const Side side : {Side::interior, Side::exterior}) {
    const auto lines = expansion_lines(ball, random_directions<K::dim>(2), side);
    const auto measure = [&](std::string name, const auto& layer) {
      const auto expansions = evaluator.expand(layer, nodal, lines);
      const Eigen::MatrixXcd exact =
          density.exact(layer, lines.points.colwise().normalized(), side);
      name += side == Side::interior ? " inside" : " outside";
      errors[name + ", QBX"] = relative_error(expansions.values(Qbx<Order>{}), exact);
      errors[name + ", QBMAX"] = relative_error(expansions.values(Qbmax<Order>{}), exact);
    };
    measure("S", single_layer);
    measure("D", double_layer);
    measure("2S - 3D", 2 * single_layer - 3 * double_layer);
    measure("S'", single_layer_normal);
    measure("D'", double_layer_normal);
    measure("grad S", gradient(single_layer));
    measure("grad D", gradient(double_layer));
  }
  return errors;
}

/// Halving the panels must divide every error by 2^(Order + 1).
template <int Order, Kernel K>
void expect_order(const K& kernel, const std::array<Boundary<K::dim>, 2>& meshes, int mode,
                  double bound) {
  const auto coarse = round_errors<Order>(kernel, meshes[0], mode);
  for (const auto& [name, error] : round_errors<Order>(kernel, meshes[1], mode)) {
    EXPECT_NEAR(std::log2(coarse.at(name) / error), Order + 1, 0.35) << name << kernel.rate();
    EXPECT_LT(error, bound) << name << kernel.rate();
  }
}

TEST(LineAccuracy, SlowEveryKernelAndLayerConvergesOnTheDisk) {
  const std::array disks{discretize(Disk{}, {.panels = 128, .nodes = 7}),
                         discretize(Disk{}, {.panels = 256, .nodes = 7})};
  expect_order<3>(Laplace<2>{}, disks, 7, 1e-5);
  expect_order<3>(Yukawa<2>{3}, disks, 7, 1e-5);
  for (const Complex wavenumber : {Complex(2), Complex(-2), {3, 2}, {-3, 2}}) {
    expect_order<3>(Helmholtz<2>{wavenumber}, disks, 7, 1e-5);
  }
}

TEST(LineAccuracy, SlowEveryKernelAndLayerConvergesOnTheSphere) {
  const std::array spheres{discretize(Sphere{}, {.panels = 6, .nodes = 6}),
                           discretize(Sphere{}, {.panels = 12, .nodes = 6})};
  expect_order<2>(Laplace<3>{}, spheres, 5, 3e-3);
  expect_order<2>(Yukawa<3>{1}, spheres, 5, 3e-3);
  expect_order<2>(Helmholtz<3>{{-1.5, 0.5}}, spheres, 5, 3e-3);
}

// Laplace's potentials of a low mode are polynomials inside, so only quadrature is left to err.
TEST(LineAccuracy, PolynomialsInsideTheSphereAreExact) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 1, .nodes = 7});
  const LineEvaluator evaluator{Laplace<3>{}, Qbx<2>{}, sphere};
  const RoundMode<3> mode(0, 2);
  const Points<3> points = random_directions<3>(3);
  const Lines<3> lines{points, points, Eigen::VectorXd::Constant(3, 0.7), Side::interior};
  const auto layer = gradient(single_layer + 2 * double_layer);
  EXPECT_LT(
      relative_error(evaluator(layer, mode, lines), mode.exact(layer, points, Side::interior)),
      1e-9);
}

TEST(LineAccuracy, HighOrderReachesTenDigitsAlongTheWholeLine) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 40, .nodes = 12});
  const Helmholtz<2> kernel{{6, 9}};
  const RoundMode<2> mode(kernel.rate(), 3);
  const LineEvaluator evaluator{kernel, Qbmax<12>{}, disk, {.upsampling = 4}};
  const auto layer = Complex(1, -4) * single_layer + double_layer;
  const std::vector taus{0.0, 0.3, 1.0};
  for (const auto& [side, sign] : {std::pair{Side::interior, -1}, {Side::exterior, 1}}) {
    const Lines<2> lines = expansion_lines(disk, random_directions<2>(2), side);
    const auto values = evaluator(layer, disk.sample(mode), lines, taus);
    for (std::size_t i = 0; i < taus.size(); ++i) {
      const Points<2> points =
          lines.points.colwise().normalized() * (1 + sign * (1 - taus[i]) * lines.radii[0]);
      EXPECT_LT(relative_error(values[i], mode.exact(layer, points, side)), 1e-10) << taus[i];
    }
  }
}

TEST(LineAccuracy, QbmaxSurvivesADecayThatWouldUnderflow) {
  // k·r = 800, so the potential at the centre is e⁻⁸⁰⁰ of that on the boundary.
  const Boundary<2> disk = discretize(Disk{}, {.panels = 100, .nodes = 8});
  const LineEvaluator evaluator{Yukawa<2>{8e4}, Qbmax<1>{}, disk, {.upsampling = 64}};
  const Point<2> point{0.6, 0.8};
  const Lines<2> lines{point, point, Eigen::VectorXd::Constant(1, 0.01), Side::interior};
  EXPECT_NEAR(evaluator(double_layer, Eigen::VectorXd::Ones(disk.size()), lines)[0], -0.5, 1e-4);
}

TEST(LineAccuracy, ComplexMatchingHelpsADampedWave) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 120, .nodes = 7});
  const Helmholtz<2> kernel{{40, 40}};
  const RoundMode<2> mode(kernel.rate(), 2);
  const Lines<2> lines = expansion_lines(disk, random_directions<2>(2), Side::interior);
  const auto expansions = LineEvaluator{kernel, Qbmax<6>{}, disk}.expand(double_layer, mode, lines);
  const Eigen::MatrixXcd exact =
      mode.exact(double_layer, lines.points.colwise().normalized(), Side::interior);
  const double qbx = relative_error(expansions.values(Qbx<6>{}), exact);
  const double decay = relative_error(expansions.values(Qbmax<6>{}), exact);
  EXPECT_LT(decay, qbx / 3);
  EXPECT_LT(relative_error(expansions.values(Qbmax<6>{Matching::complex_rate}), exact),
            decay / 1e4);
}

/// For u that solves the equation inside, S[∂u/∂ν] − D[u] is u inside, u/2 on average and 0
/// outside.
template <int Order, Kernel K>
void expect_greens_identity(const K& kernel, const Boundary<K::dim>& boundary, double bound) {
  constexpr int dim = K::dim;
  const Point<dim> direction = Point<dim>::LinSpaced(1, 2).normalized();
  const Complex k = kernel.rate();
  const auto u = [&](const Point<dim>& y) {
    return k == 0.0 ? 1 + y.dot(direction) : std::exp(k * y.dot(direction));
  };
  const Eigen::VectorXcd trace = boundary.sample(u);
  Eigen::VectorXcd flux(boundary.size());
  for (Eigen::Index i = 0; i < flux.size(); ++i) {
    flux[i] = (k == 0.0 ? 1 : k * trace[i]) * boundary.normals().col(i).dot(direction);
  }
  Points<dim> targets(dim, 4);
  Eigen::VectorXcd exact(4);
  for (int i = 0; i < 4; ++i) {
    targets.col(i) = boundary.nodes().col(i * (boundary.size() / 4 + 17));
    exact[i] = u(targets.col(i));
  }
  const LineEvaluator evaluator{kernel, Qbmax<Order>{}, boundary};
  for (const auto& [side, share] :
       {std::pair{Side::interior, 1.0}, {Side::average, 0.5}, {Side::exterior, 0.0}}) {
    const Lines<dim> lines = expansion_lines(boundary, targets, side);
    const Eigen::VectorXcd green =
        evaluator(single_layer, flux, lines) - evaluator(double_layer, trace, lines);
    EXPECT_LT(largest_difference(green, share * exact), bound * exact.cwiseAbs().maxCoeff())
        << k << share;
  }
}

TEST(LineAccuracy, GreensIdentityOnTheStarfish) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 60, .nodes = 12});
  expect_greens_identity<12>(Laplace<2>{}, starfish, 1e-10);
  expect_greens_identity<12>(Yukawa<2>{3}, starfish, 1e-10);
  expect_greens_identity<12>(Helmholtz<2>{5}, starfish, 1e-10);
}

TEST(LineAccuracy, SlowGreensIdentityOnTheCruller) {
  const Boundary<3> cruller = discretize(Cruller{}, {.panels = {60, 30}, .nodes = 6});
  expect_greens_identity<3>(Laplace<3>{}, cruller, 1e-4);
  expect_greens_identity<3>(Yukawa<3>{0.3}, cruller, 1e-4);
  expect_greens_identity<3>(Helmholtz<3>{{0.4, 0.1}}, cruller, 1e-4);
}

}  // namespace qbmax::test::line_accuracy
