// Inputs at the ends of a double's range.

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/evaluation/line_evaluator.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/solvers/layer_operator.hpp"
#include "support/checks.hpp"

namespace qbmax::extremes_test {

using namespace test;

class Extremes : public testing::Test {
 protected:
  Boundary<2> disk = discretize(Disk{}, {.panels = 6, .nodes = 8});
  Points<2> points{{0.5, 0.999, 1.0}, {0.0, 0.0, 0.0}};
  Eigen::VectorXd x = disk.nodes().row(0);
  /// The nodes do not resolve it, and the estimate must say so.
  Eigen::VectorXd ripple =
      disk.sample([](const Point<2>& y) { return std::cos(40 * std::atan2(y.y(), y.x())); });
  /// Pairs of sizes, of the density and of the layer.
  std::vector<std::array<double, 2>> sizes{{1e-300, 1},     {1e-170, 1},    {1e155, 1},
                                           {1e300, 1},      {1, 1e-300},    {1, 1e300},
                                           {1e300, 1e-300}, {1e-300, 1e300}};
};

TEST_F(Extremes, SlowEvaluateTreatsEverySizeAlike) {
  const auto layer = single_layer + double_layer;
  for (const Eigen::VectorXd& density : {x, ripple}) {
    const auto usual = evaluate(Laplace<2>{}, layer, disk, density, points);
    for (const auto [of_density, of_layer] : sizes) {
      const auto u = evaluate(Laplace<2>{}, of_layer * layer, disk, of_density * density, points);
      const double size = of_density * of_layer;
      EXPECT_LT(largest_difference(u.values / size, usual.values), 1e-12) << size;
      EXPECT_LT(relative_error(u.error / size, usual.error), 0.01) << size;
    }
  }
}

TEST_F(Extremes, SlowOperatorsAndLinesTreatEverySizeAlike) {
  const Yukawa<2> kernel{2};
  const LineEvaluator evaluator{kernel, Qbmax<8>{}, disk};
  const Lines<2> lines = expansion_lines(disk, Side::exterior);
  const LayerOperator usual{kernel, double_layer_normal, disk};
  const Eigen::VectorXd on_lines = evaluator(double_layer_normal, x, lines);
  for (const auto [of_density, of_layer] : sizes) {
    const auto layer = of_layer * double_layer_normal;
    const double size = of_density * of_layer;
    const LayerOperator matrix{kernel, layer, disk};
    EXPECT_LT(relative_error((matrix * (of_density * x)) / size, usual * x), 1e-11) << size;
    EXPECT_LT(relative_error(matrix.dense() / of_layer, usual.dense()), 1e-13) << size;
    EXPECT_LT(
        relative_error(matrix.correction().toDense() / of_layer, usual.correction().toDense()),
        1e-13)
        << size;
    EXPECT_LT(relative_error(evaluator(layer, of_density * x, lines) / size, on_lines), 1e-11)
        << size;
    EXPECT_LT(relative_error(evaluator.matrix(layer, lines) / of_layer * x, on_lines), 1e-11)
        << size;
  }
  Eigen::MatrixXd both(disk.size(), 2);
  both << 1e-300 * x, 1e300 * x;
  const Eigen::MatrixXd product = usual * both;
  EXPECT_LT(relative_error(product.col(0) * 1e300, product.col(1) * 1e-300), 1e-11);
}

TEST_F(Extremes, TheEstimateCoversTheRoundingOfDenormals) {
  const double size = 1000 * std::numeric_limits<double>::denorm_min();
  const Eigen::VectorXd density = Eigen::VectorXd::Constant(disk.size(), size);
  const auto u = evaluate(Laplace<2>{}, double_layer * (1.0 / 3), disk, density, points,
                          {.side = Side::interior});
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    EXPECT_LE(std::abs(u.values[i] / size + 1.0 / 3), u.error[i] / size);
    EXPECT_LT(u.error[i] / size, 0.01);
  }
}

/// D of 1 from inside is −1 for a tiny k, and −½ for a huge one.
template <Kernel K>
void expect_limit(const K& kernel, const Boundary<K::dim>& boundary, double tolerance) {
  const Points<K::dim> node = boundary.nodes().col(3);
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(boundary.size());
  const double exact = std::abs(kernel.rate()) < 1 ? -1 : -0.5;
  const auto u = evaluate(kernel, double_layer, boundary, one, node, {tolerance, Side::interior});
  const LayerOperator matrix{kernel, double_layer, boundary, node, {tolerance, Side::interior}};
  EXPECT_LT(std::abs(u.values[0] - exact), tolerance) << kernel.rate();
  EXPECT_LT(std::abs((matrix * one)[0] - exact), tolerance) << kernel.rate();
}

TEST_F(Extremes, SlowEveryRateGivesItsLimitOrThrows) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 3});
  for (const double tolerance : {1e-4, 1 - 1e-9}) {
    for (const double k : {5e-324, 1e-300, 1e-160, 1e12, 1e50, 1e70}) {
      expect_limit(Yukawa<2>{k}, disk, tolerance);
      expect_limit(Yukawa<3>{k}, sphere, tolerance);
      expect_limit(Helmholtz<2>{{k, k}}, disk, tolerance);
    }
  }
  expect_limit(Yukawa<2>{1e100}, disk, 1e-4);
  EXPECT_FAILS_WITH("|k| must be at most", expect_limit(Yukawa<3>{1e100}, sphere, 1e-4));
  EXPECT_FAILS_WITH("|k| must be at most", LayerOperator(Yukawa<2>{1e300}, double_layer, disk));
  EXPECT_FAILS_WITH("|k| must be at most", LineEvaluator(Helmholtz<2>{1e300}, Qbx<2>{}, disk));
}

TEST_F(Extremes, AResultThatOverflowsThrows) {
  const auto layer = 1e200 * double_layer;
  const Eigen::VectorXd density = 1e200 * x;
  const LineEvaluator evaluator{Laplace<2>{}, Qbx<2>{}, disk};
  EXPECT_FAILS_WITH("limits of a double", evaluate(Laplace<2>{}, layer, disk, density, points));
  EXPECT_FAILS_WITH("limits of a double",
                    LayerOperator(Laplace<2>{}, layer, disk, points) * density);
  EXPECT_FAILS_WITH("limits of a double",
                    evaluator(layer, density, expansion_lines(disk, Side::interior)));
}

}  // namespace qbmax::extremes_test
