#include "../../examples/paper/disk_flow.hpp"
#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/evaluation/line_evaluator.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::line_two_part {

using detail::Complex;
using paper::DiskFlow;

TEST(LineTwoPart, SlowQbmaxKeepsTheDigitsThatQbxLosesForStokes) {
  const Boundary<2> circle = discretize(Disk{}, {.panels = 100});
  for (const auto& [k, gain] : {std::pair{10.0, 1e3}, {80.0, 1e8}, {160.0, 1e8}}) {
    const LineEvaluator evaluator{Stokes<2>{k}, Qbmax<6>{}, circle};
    const auto [qbx, qbmax] = DiskFlow(k).identity_errors(evaluator, 0.05, Qbx<6>{}, Qbmax<6>{});
    EXPECT_LT(qbmax, 3e-10) << k;
    EXPECT_GT(qbx, gain * qbmax) << k;
  }
}

TEST(LineTwoPart, SlowLosesNoDigitsWhereThePartsCancel) {
  const Boundary<2> circle = discretize(Disk{}, {.panels = 50});
  for (const double k : {1e-8, 1e-4, 0.01, 0.1, 0.5, 1.0, 1.9, 2.1, 3.0, 5.0}) {
    const LineEvaluator evaluator{Stokes<2>{k}, Qbmax<6>{}, circle};
    EXPECT_LT(DiskFlow(k).identity_errors(evaluator, 0.05, Qbmax<6>{})[0], 3e-10) << k;
  }
}

/// A few lines on a circle or a sphere, of two radii so that one k can be small for some alone.
template <int Dim>
struct Problem {
  Boundary<Dim> boundary;
  Lines<Dim> lines;

  Problem(Boundary<Dim> round, double radius) : boundary(std::move(round)) {
    lines = {Points<Dim>(Dim, 3), {}, Eigen::Vector3d(radius, 1.2 * radius, radius)};
    for (int i = 0; i < 3; ++i) lines.points.col(i) = boundary.nodes().col(37 * i + 5);
    lines.normals = lines.points.colwise().normalized();
  }

  Eigen::MatrixXd density(int channels) const {
    Eigen::MatrixXd values(channels, boundary.size());
    for (Eigen::Index i = 0; i < values.size(); ++i) {
      const Point<Dim> y = boundary.nodes().col(i / channels);
      values(i) = y[i % channels] * y[0] + y[1] + 0.5;
    }
    return values;
  }

  template <LayerKernel K, class Coefficient, Derivative Taken>
  void expect_like_evaluate(const K& kernel, const Layer<Coefficient, Taken>& layer,
                            double bound) const {
    SCOPED_TRACE(testing::Message() << "k = " << kernel.rate() << ", layer " << int(Taken) << ' '
                                    << layer.single_coefficient << ' ' << layer.double_coefficient);
    const Eigen::MatrixXd sigma = density(detail::input_count<K>);
    const LineEvaluator evaluator{
        kernel, Qbmax<10>{Matching::complex_rate}, boundary, {.upsampling = Dim == 2 ? 4 : 6}};
    const double tau = Taken == Derivative::normal ? 1 : 0.5;
    const Points<Dim> points = lines.points - (1 - tau) * lines.normals * lines.radii.asDiagonal();
    const auto exact = evaluate(kernel, layer, boundary, sigma, points,
                                {.tolerance = bound / 100, .side = Side::interior});
    const decltype(exact.values) values = evaluator(layer, sigma, lines, tau);
    EXPECT_LT(relative_error(values, exact.values), bound);
  }

  template <class Scalar>
  void expect_layers_like_evaluate(Scalar k, double bound) const {
    const Stokes<Dim, Scalar> stokes{k};
    const Biharmonic<Dim, Scalar> biharmonic{k};
    for (const Layer<double>& layer :
         {single_layer, double_layer, 3 * single_layer - double_layer}) {
      expect_like_evaluate(stokes, layer, bound);
      expect_like_evaluate(stokes, pressure(layer), bound);
      expect_like_evaluate(biharmonic, layer, bound);
    }
    expect_like_evaluate(stokes, traction(single_layer), bound);
    expect_like_evaluate(biharmonic, gradient(single_layer + double_layer), bound);
    expect_like_evaluate(biharmonic, single_layer_normal + double_layer_normal, bound);
  }
};

TEST(LineTwoPart, SlowEveryLayerAgreesWithEvaluateOnACurve) {
  const Problem<2> problem(discretize(Disk{}, {.panels = 40}), 0.08);
  for (const double k : {0.0, 1e-6, 1.1, 30.0}) problem.expect_layers_like_evaluate(k, 1e-8);
  for (const Complex k : {Complex(0.5, 0.5), Complex(20, -20)})
    problem.expect_layers_like_evaluate(k, 1e-8);
}

TEST(LineTwoPart, SlowEveryLayerAgreesWithEvaluateOnASurface) {
  const Problem<3> problem(discretize(Sphere{}, {.panels = 2, .nodes = 10}), 0.2);
  for (const double k : {0.0, 0.45}) problem.expect_layers_like_evaluate(k, 1e-5);
  problem.expect_layers_like_evaluate(Complex(8, 4), 1e-5);
}

struct LineTwoPartTest : testing::Test, Problem<2> {
  LineTwoPartTest() : Problem<2>(discretize(Disk{}, {.panels = 12, .nodes = 10}), 0.2) {}

  LineEvaluator<Stokes<2>, Qbmax<4>> evaluator{Stokes<2>{6}, Qbmax<4>{}, boundary};
};

TEST_F(LineTwoPartTest, MatrixAppliesLikeTheEvaluator) {
  const auto expect_same = [&](const auto& kernel, const auto& layer, int channels, double tau) {
    const LineEvaluator applier{kernel, Qbmax<4>{}, boundary};
    const Eigen::VectorXd flat = Random(1).vector(channels * boundary.size());
    const Eigen::MatrixXd sigma = flat.reshaped(channels, boundary.size());
    const Eigen::MatrixXcd matrix = applier.matrix(layer, lines, tau);
    Eigen::MatrixXcd values = applier(layer, sigma, lines, tau);
    values.resize(values.size(), 1);
    EXPECT_LT(relative_error(matrix.lazyProduct(flat), values), 1e-11);
  };
  expect_same(Stokes<2>{6}, single_layer + double_layer, 2, 1);
  expect_same(Stokes<2>{0.45}, double_layer, 2, 0.4);
  expect_same(Stokes<2>{6}, pressure(double_layer), 2, 1);
  lines.side = Side::average;
  expect_same(Stokes<2>{6}, traction(single_layer), 2, 1);
  expect_same(Biharmonic<2, Complex>{{5, 2}}, gradient(double_layer), 1, 0.9);
}

TEST_F(LineTwoPartTest, TakesFunctionsAndComplexNumbers) {
  const Complex factor(2, -3);
  const Eigen::Matrix2Xcd expected = factor * evaluator(double_layer, density(2), lines);
  const auto function = [&](const Point<2>& y) -> Eigen::Vector2cd {
    return factor * (y * y[0] + Point<2>::Constant(y[1] + 0.5));
  };
  EXPECT_LT(relative_error(evaluator(double_layer, function, lines), expected), 1e-9);
  EXPECT_LT(relative_error(evaluator(factor * double_layer, density(2), lines), expected), 1e-12);
}

TEST_F(LineTwoPartTest, AveragesTheTwoSides) {
  const Points<2> inner = evaluator(double_layer, density(2), lines);
  lines.side = Side::exterior;
  const Points<2> outer = evaluator(double_layer, density(2), lines);
  lines.side = Side::average;
  EXPECT_LT(relative_error(evaluator(double_layer, density(2), lines), (inner + outer) / 2), 1e-13);
}

TEST_F(LineTwoPartTest, RefusesBadInput) {
  const Eigen::MatrixXd sigma = density(2);
  EXPECT_FAILS_WITH("must be 2 by 120", evaluator(single_layer, density(1), lines));
  EXPECT_FAILS_WITH("not that of the double layer", evaluator(double_layer_normal, sigma, lines));
  const auto too_long = [](const Point<2>&) { return Point<3>(1, 2, 3); };
  EXPECT_FAILS_WITH("a vector of 2 entries", evaluator(single_layer, too_long, lines));
  // The matrix takes 92 kB, and a scalar kernel's a quarter of that.
  const LineEvaluator tight{Stokes<2>{6}, Qbmax<4>{}, boundary, {.memory_limit = 6e4}};
  const Lines<2> some = expansion_lines(boundary, boundary.nodes().leftCols(24), Side::exterior);
  EXPECT_FAILS_WITH("the matrix would take", tight.matrix(single_layer, some));
}

}  // namespace qbmax::test::line_two_part
