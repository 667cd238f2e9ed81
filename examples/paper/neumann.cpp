// The interior Neumann problem on the starfish, with (6, 7, 5). The solution is u = Sσ, where the
// interior limit of S′σ equals the data.
//
// The shape and the data repeat on each of the five arms, and so does every Krylov vector. GMRES
// therefore takes the same steps on one arm's equations as on them all, at a fifth of the assembly.

#include <stdexcept>
#include <unsupported/Eigen/IterativeSolvers>

#include "common.hpp"

namespace paper {
namespace {

constexpr int arms = 5;

/// The exact solution: a single layer on a starfish 1.1 times as large. That is far enough away for
/// plain quadrature, which is an expansion of order 0 at its centre.
class OuterLayer {
 public:
  explicit OuterLayer(double k)
      : evaluator_(Yukawa<2>{k}, Qbx<0>{},
                   discretize(Starfish{.radius = 1.1}, {.panels = 200, .nodes = 11})) {}

  template <Derivative Taken>
  Eigen::VectorXd operator()(const Layer<double, Taken>& layer, const Lines<2>& lines,
                             double tau) const {
    const auto density = [](const Point<2>& y) {
      return std::cos(10 * angle(y)) * std::sin(5 * angle(y)) + 2;
    };
    constexpr double radius = 0.01;
    const Lines<2> centered{points_at(lines, tau) + radius * lines.normals, lines.normals,
                            Eigen::VectorXd::Constant(lines.radii.size(), radius), Side::interior};
    return evaluator_(layer, density, centered, 0.0);
  }

 private:
  LineEvaluator<Yukawa<2>, Qbx<0>> evaluator_;
};

struct NeumannRun {
  double iterations;
  double halfway_error;
  double boundary_error;
};

template <Expansion E>
NeumannRun solve_on_one_arm(double k, const E& policy, const Boundary<2>& starfish,
                            const OuterLayer& exact) {
  const Index arm = starfish.size() / arms;
  const Lines<2> rows = expansion_lines(starfish, starfish.nodes().leftCols(arm), Side::interior);
  const LineEvaluator evaluator{Yukawa<2>{k}, policy, starfish, {.upsampling = 5, .cutoff = 1e-14}};
  const Eigen::MatrixXd all_columns = evaluator.matrix(single_layer_normal, rows);
  Eigen::MatrixXd folded = Eigen::MatrixXd::Zero(arm, arm);
  for (int i = 0; i < arms; ++i) folded += all_columns.middleCols(i * arm, arm);

  Eigen::GMRES<Eigen::MatrixXd, Eigen::IdentityPreconditioner> gmres(folded);
  gmres.setTolerance(1e-12);
  const Eigen::VectorXd on_arm = gmres.solve(exact(single_layer_normal, rows, 1));
  if (gmres.info() != Eigen::Success) throw std::runtime_error("GMRES did not converge");
  const Eigen::VectorXd density = on_arm.replicate(arms, 1);

  Points<2> targets(2, 1000 / arms);
  for (int i = 0; i < targets.cols(); ++i) targets.col(i) = Starfish{}(2 * pi * i / 1000);
  const Lines<2> lines = expansion_lines(starfish, targets, Side::interior);
  const auto solution = evaluator.expand(single_layer, density, lines);
  const auto error = [&](double tau) {
    const Eigen::VectorXd u = exact(single_layer, lines, tau);
    return (solution.values(policy, tau) - u).cwiseAbs().maxCoeff() / u.cwiseAbs().maxCoeff();
  };
  return {static_cast<double>(gmres.iterations()), error(0.5), error(1)};
}

}  // namespace

Tables neumann_problem(Scale scale) {
  Table errors{
      "neumann",
      "Relative error of the Neumann problem at tau = 1 and 1/2, fitted on five meshes",
      {"k", "panels", "h", "qbmax_boundary", "qbx_boundary", "qbmax_halfway", "qbx_halfway"},
      1,
      "h",
      5};
  Table iterations{
      "neumann_iterations", "GMRES iterations to 1e-12", {"k", "panels", "qbmax", "qbx"}};
  for (const double k : pick<double>(scale, paper_rates, {40})) {
    const OuterLayer exact(k);
    for (const int panels :
         pick<int>(scale, {100, 200, 300, 600, 800, 1000, 1200, 1400, 1600, 1800, 2000},
                   {100, 200, 300, 600, 800})) {
      show_progress(k, panels);
      const Boundary<2> starfish = discretize(Starfish{}, {.panels = panels, .nodes = 7});
      const NeumannRun qbmax = solve_on_one_arm(k, Qbmax<6>{}, starfish, exact);
      const NeumannRun qbx = solve_on_one_arm(k, Qbx<6>{}, starfish, exact);
      errors.rows.push_back({k, 1.0 * panels, longest_panel(starfish), qbmax.boundary_error,
                             qbx.boundary_error, qbmax.halfway_error, qbx.halfway_error});
      iterations.rows.push_back({k, 1.0 * panels, qbmax.iterations, qbx.iterations});
    }
  }
  return {errors, iterations};
}

}  // namespace paper
