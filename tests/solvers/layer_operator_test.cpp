#include "qbmax/solvers/layer_operator.hpp"

#include <unsupported/Eigen/IterativeSolvers>

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/fields.hpp"
#include "support/polygon.hpp"

namespace qbmax::layer_operator_test {

using namespace test;

template <class Visit>
void for_each_layer(const Visit& visit) {
  for (const auto& layer : {single_layer, double_layer, 2 * single_layer - double_layer})
    visit(layer);
  for (const auto& layer : {single_layer_normal, double_layer_normal}) visit(layer);
  for (const auto& layer : {single_layer, double_layer}) visit(gradient(layer));
}

Eigen::VectorXcd flattened(const Eigen::MatrixXcd& values) {
  return Eigen::VectorXcd::Map(values.data(), values.size());
}

template <Kernel K>
void expect_closed_form(const K& kernel, const Boundary<K::dim>& boundary, double tolerance,
                        Eigen::Index rows) {
  const RoundMode<K::dim> mode(kernel.rate(), 2);
  const Eigen::VectorXcd density = boundary.sample(mode);
  const Points<K::dim> pole = Point<K::dim>::Unit(0);
  int turn = 0;
  for_each_layer([&](const auto& layer) {
    const auto side = static_cast<Side>(turn++ % 3);
    const double scale = std::max(mode.exact(layer, pole, Side::interior).norm(),
                                  mode.exact(layer, pole, Side::exterior).norm());
    const Eigen::VectorXcd exact =
        flattened(mode.exact(layer, boundary.nodes().leftCols(rows), side));
    for (const Summation summation : {Summation::direct, Summation::cutoff, Summation::fast}) {
      const LayerOperator op{kernel,
                             layer,
                             boundary,
                             {.tolerance = tolerance,
                              .side = side,
                              .summation = summation,
                              .rows = RowRange{0, rows}}};
      EXPECT_LT(largest_difference(op * density, exact), tolerance * scale)
          << "k = " << kernel.rate() << ", layer " << turn << ", summation "
          << static_cast<int>(summation);
    }
  });
}

TEST(LayerOperator, SlowMatchesTheDiskByEveryPath) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 60, .nodes = 10});
  for (const double k : {0.0, 2.0, 60.0, 1e5}) expect_closed_form(Yukawa<2>{k}, disk, 1e-9, 200);
  for (const Complex wavenumber : {Complex(5), Complex(-40, 30)})
    expect_closed_form(Helmholtz<2>{wavenumber}, disk, 1e-9, 200);
}

TEST(LayerOperator, SlowMatchesTheSphereByEveryPath) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 4});
  for (const double k : {0.0, 15.0, 1e4}) expect_closed_form(Yukawa<3>{k}, sphere, 1e-4, 24);
  expect_closed_form(Helmholtz<3>{{3, 1}}, sphere, 1e-4, 24);
}

TEST(LayerOperator, SlowAgreesWithEvaluateOnAGradedMeshAtCoincidentPoints) {
  const Boundary<2> wedge = grade_corners(polygon({{0, 0}, {1, 0}, {1, 0.3}}, 2), 1e-8);
  const Eigen::VectorXcd density =
      wedge.sample([](const Point<2>& y) { return std::exp(Complex(y.x(), 2 * y.y())); });
  Points<2> points(2, 150);
  points << points_near(wedge, 50, {0}, false), points_near(wedge, 50, {0}, false),
      points_near(wedge, 50, {1e-13, -1e-13, 1e-5, 2}, false);
  for (const double k : {0.0, 40.0}) {
    for (const auto& layer : {single_layer, double_layer}) {
      const Eigen::VectorXcd reference =
          evaluate(Yukawa<2>{k}, layer, wedge, density, points,
                   {.tolerance = 1e-13, .summation = Summation::direct})
              .values;
      for (const Summation summation : {Summation::direct, Summation::cutoff, Summation::fast}) {
        EXPECT_LT(relative_error(
                      LayerOperator(Yukawa<2>{k}, layer, wedge, points, {.summation = summation}) *
                          density,
                      reference),
                  1e-10);
        EXPECT_LT(relative_error(evaluate(Yukawa<2>{k}, layer, wedge, density, points,
                                          {.summation = summation})
                                     .values,
                                 reference),
                  1e-10);
      }
    }
  }
}

TEST(LayerOperator, ExportsItsMatrices) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 12, .nodes = 6});
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(starfish.size(), starfish.size());
  const LayerOperator smooth{Yukawa<2>{2}, gradient(single_layer), starfish, {.tolerance = 1e-8}};
  EXPECT_EQ(smooth.rows(), 2 * starfish.size());
  EXPECT_LT(relative_error(smooth.dense(), smooth * identity), 1e-13);
  EXPECT_LT(smooth.correction().nonZeros(), smooth.rows() * smooth.cols() / 2);

  const LayerOperator sparse{Yukawa<2>{1e3}, double_layer, starfish, {.side = Side::interior}};
  EXPECT_FALSE(sparse.summation().has_value());
  EXPECT_EQ(largest_difference(Eigen::MatrixXd(sparse.correction()), sparse * identity), 0);

  const LayerOperator part{
      Yukawa<2>{2}, gradient(single_layer), starfish, {.tolerance = 1e-8, .rows = RowRange{7, 11}}};
  EXPECT_EQ(largest_difference(part.dense(), smooth.dense().middleRows(14, 22)), 0);
  EXPECT_EQ((LayerOperator(Yukawa<2>{2}, single_layer, starfish, Points<2>()) * identity).cols(),
            starfish.size());
}

TEST(LayerOperator, ServesEigensSolversAndOutlivesItsBoundary) {
  const RoundMode<2> mode(3, 2);
  const LayerOperator op{
      Yukawa<2>{3}, double_layer, discretize(Disk{}, {.panels = 6}), {.side = Side::interior}};
  const Boundary<2> disk = discretize(Disk{}, {.panels = 6});
  const Eigen::VectorXd density = disk.sample(mode).real();
  const Eigen::VectorXd image = mode.exact(double_layer, disk.nodes(), Side::interior).real();
  using Operator = std::remove_const_t<decltype(op)>;
  Eigen::GMRES<Operator, Eigen::IdentityPreconditioner> gmres(op);
  Eigen::BiCGSTAB<Operator> bicgstab(op);  // With the default preconditioner.
  EXPECT_LT(relative_error(Eigen::VectorXd(gmres.setTolerance(1e-11).solve(image)), density), 1e-9);
  EXPECT_LT(relative_error(Eigen::VectorXd(bicgstab.setTolerance(1e-11).solve(image)), density),
            1e-9);
}

TEST(LayerOperator, NamesWhatIsWrong) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 6, .nodes = 4});
  const Laplace<2> kernel;
  EXPECT_FAILS_WITH("memory_limit",
                    LayerOperator(kernel, single_layer, disk, {.memory_limit = 1e3}));
  EXPECT_FAILS_WITH("rows", LayerOperator(kernel, single_layer, disk, {.rows = RowRange{20, 5}}));
  EXPECT_FAILS_WITH("tolerance", LayerOperator(kernel, single_layer, disk, {.tolerance = 0}));
  EXPECT_FAILS_WITH("off it", LayerOperator(kernel, single_layer_normal, disk, Point<2>{0, 0}));
  EXPECT_FAILS_WITH("corner", LayerOperator(kernel, single_layer_normal,
                                            polygon({{0, 0}, {1, 0}, {0, 1}}), Point<2>{0, 0}));
  const LayerOperator op{kernel, single_layer, disk};
  EXPECT_FAILS_WITH("length", op * Eigen::VectorXd(3));
  EXPECT_FAILS_WITH("finite", op * Eigen::VectorXd(Eigen::VectorXd::Constant(24, not_a_number)));
}

}  // namespace qbmax::layer_operator_test
