// Passes each kind of data into qbmax::compiled and out of it, and frees it on the other side. It
// is built with several -march flags, and run on several processors.

#include <cmath>
#include <iostream>
#include <numbers>
#include <qbmax/qbmax.hpp>

using namespace qbmax;

namespace {

struct TwiceLaplace {
  static constexpr int dim = 2;
  using Scalar = double;
  static double rate() { return 0; }
  static Radial<double> scaled(double rho) {
    return {-std::log(rho) / std::numbers::pi, 1 / (std::numbers::pi * rho * rho)};
  }
};

bool is_constant(const char* what, const Eigen::VectorXd& values, double wanted) {
  const double error = (values.array() - wanted).abs().maxCoeff();
  if (error < 1e-4) return true;
  std::cout << what << " is off by " << error << '\n';
  return false;
}

template <class Exception>
bool throws(const Boundary<2>& disk, const EvaluateOptions& options) {
  try {
    evaluate(Laplace<2>{}, double_layer, disk, disk.weights(), disk.nodes(), options);
  } catch (const Exception&) {
    return true;
  }
  std::cout << "nothing was thrown\n";
  return false;
}

}  // namespace

int main() {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 8, .nodes = 6});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(disk.size());
  const Points<2> inside = 0.99 * disk.nodes();
  const EvaluateOptions options{.tolerance = 1e-5, .side = Side::interior};
  const LayerOperator matrix{Laplace<2>{}, double_layer, disk, inside, {.tolerance = 1e-5}};
  Eigen::MatrixXd dense = matrix.dense();
  dense.conservativeResize(Eigen::NoChange, dense.cols() + 1);
  const LineEvaluator lines{Laplace<2>{}, Qbx<2>{}, disk, {.upsampling = 6}};

  bool right = is_constant("the normals", disk.normals().colwise().norm(), 1);
  right &= is_constant("evaluate",
                       evaluate(Laplace<2>{}, double_layer, disk, one, inside, options).values, -1);
  right &=
      is_constant("a user's kernel",
                  evaluate(TwiceLaplace{}, double_layer, disk, one, inside, options).values, -2);
  right &= is_constant("a product", matrix * one, -1);
  right &= is_constant("a dense matrix", dense.leftCols(disk.size()) * one, -1);
  right &= matrix.correction().nonZeros() > 0;
  right &=
      is_constant("the lines", lines(double_layer, one, expansion_lines(disk, Side::interior)), -1);
  right &=
      is_constant("a solution", solve_dirichlet(Yukawa<2>{2}, disk, one)(disk.nodes()).values, 1);
  right &= throws<Error>(disk, {.tolerance = 2});
  right &= throws<Cancelled>(disk, {.progress = [](double /*share*/) { return false; }});
  return right ? 0 : 1;
}
