// QBMAX beside QBX on the starfish and the cruller. The double layer jumps by its density across
// the boundary, so the two one-sided limits give an error with no reference solution.

#include <cmath>
#include <cstdio>
#include <qbmax/qbmax.hpp>

using namespace qbmax;

template <int Order, int Dim>
void compare(const Boundary<Dim>& boundary, const Points<Dim>& targets,
             const LineOptions& options) {
  const auto density = [](const Point<Dim>& y) {
    return std::sin(3 * y.x()) * std::cos(y.y()) + 2;
  };
  const Lines<Dim> inner = expansion_lines(boundary, targets, Side::interior);
  const Lines<Dim> outer = expansion_lines(boundary, targets, Side::exterior);
  Eigen::VectorXd jump(targets.cols());
  for (Eigen::Index i = 0; i < jump.size(); ++i) jump[i] = density(targets.col(i));

  std::printf("%8s %12s %12s %14s\n", "k", "QBX error", "QBMAX error", "QBX / QBMAX");
  for (const double k : {10, 20, 40, 80}) {
    // The two methods weight the same Taylor coefficients, so one pass serves both.
    const LineEvaluator evaluator{Yukawa<Dim>{k}, Qbmax<Order>{}, boundary, options};
    const auto inside = evaluator.expand(double_layer, density, inner);
    const auto outside = evaluator.expand(double_layer, density, outer);
    const auto error = [&](const auto& policy) {
      return (outside.values(policy) - inside.values(policy) - jump).cwiseAbs().maxCoeff();
    };
    const double qbx = error(Qbx<Order>{});
    const double qbmax = error(Qbmax<Order>{});
    std::printf("%8g %12.1e %12.1e %14.0f\n", k, qbx, qbmax, qbx / qbmax);
    std::fflush(stdout);
  }
}

int main() {
  std::puts("The largest error in the jump of the Yukawa double layer.");

  std::puts("\nStarfish: 200 panels, order 6, at all 1,400 nodes");
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 200, .nodes = 7});
  compare<6>(starfish, starfish.nodes(), {.upsampling = 4});

  std::puts("\nCruller: 7,200 panels, order 4, at 400 points");
  const Boundary<3> cruller = discretize(Cruller{}, {.panels = {120, 60}, .nodes = 5});
  const Points<3> targets = cruller.nodes()(Eigen::all, Eigen::seqN(0, 400, 449));
  compare<4>(cruller, targets, {.upsampling = 6, .cutoff = 1e-8});
}
