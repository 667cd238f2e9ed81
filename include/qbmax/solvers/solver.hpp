#pragma once

// Solves a problem on the mesh as it is given, measures what that leaves undone, and solves again
// with tighter inner tolerances if the problem magnifies their noise beyond the user's.

#include <algorithm>
#include <cmath>
#include <memory>

#include "qbmax/solvers/checked_solution.hpp"
#include "qbmax/solvers/dirichlet_equation.hpp"
#include "qbmax/solvers/estimate/solution_error.hpp"
#include "qbmax/solvers/neumann_equation.hpp"
#include "qbmax/solvers/nodal_system.hpp"

namespace qbmax::detail {

/// The shares of a round's progress at which GMRES and the check start. Most solves take one round,
/// so each takes this share of the progress that is left.
inline constexpr double gmres_starts = 0.45;
inline constexpr double check_starts = 0.7;
inline constexpr double round_share = 0.9;

/// For a scalar problem. FlowSolver replaces the equation and the estimate. In a cluster the ranks
/// share the operators, the Krylov vectors and the probes, and each ends with the whole solution.
template <int Dim, RealOrComplex Scalar>
class BoundaryValueSolver {
 public:
  using Checked = CheckedSolution<Dim, Scalar>;

  /// The data are interleaved, and the options have been checked. All arguments must outlive this.
  BoundaryValueSolver(std::string_view function, const AnyKernel<Dim, Scalar>& kernel,
                      Condition condition, const Boundary<Dim>& boundary,
                      const Matrix<Scalar>& data, const SolveOptions& options,
                      const Cluster<Scalar>& cluster)
      : function_(function),
        kernel_(kernel),
        boundary_(boundary),
        options_(options),
        facts_{condition, options.side, checked_rate(function, kernel),
               static_cast<int>(data.rows() / boundary.size())},
        scale_(power_of_two_near(largest_number(data, facts_.channels))),
        data_(data / scale_),
        unseen_(mesh(), real_parts(by_channel(data_, facts_.channels)), facts_.channels),
        cones_(mesh().panels.size()),
        cluster_(cluster) {
    if (condition == Condition::neumann) {
      levels_ = {function, boundary,     kernel.rate(),    data_,
                 unseen_,  options.side, options.tolerance};
    }
    share_ = balanced_share(cluster.team, kernel, {0, 1}, boundary, options.tolerance / headroom());
    const auto own = static_cast<double>(facts_.channels * share_.count(boundary.size()));
    longest_vector_ = static_cast<Index>(largest_over(share_.team(), own));
    require_memory(function, "GMRES's vectors", vectors_bytes(least_vectors), options.memory_limit);
    parallel_for(std::ssize(cones_),
                 [&](Index p) { cones_[p] = NormalCone<Dim>(mesh().panels[p]); });
  }

  BoundaryValueSolver(const BoundaryValueSolver&) = delete;
  BoundaryValueSolver& operator=(const BoundaryValueSolver&) = delete;
  virtual ~BoundaryValueSolver() = default;

  std::shared_ptr<const Checked> operator()() {
    double inner = options_.tolerance / headroom();
    double done = 0;
    for (int round = 0;; ++round) {
      inner = std::max(inner, smallest_tolerance);
      const double from = std::exchange(done, done + (1 - done) * round_share);
      const auto [solution, excess] = solve_once(inner, part_of(options_.progress, from, done));
      if (excess < 2 || inner == smallest_tolerance || round == solve_tuning::most_tightenings) {
        report(options_.progress, 1);
        return solution;
      }
      inner /= excess;
    }
  }

 protected:
  using Residuals = std::vector<PanelResidual<Dim>>;
  using Trials = Magnifier<Dim, Scalar>;

  const Mesh<Dim>& mesh() const { return mesh_of(boundary_); }

  virtual std::unique_ptr<const Equation<Dim, Scalar>> make_equation(
      const OperatorOptions& options) const {
    if (facts_.condition == Condition::dirichlet)
      return std::make_unique<DirichletEquation<Dim, Scalar>>(kernel_, boundary_, data_, options,
                                                              share_);
    return std::make_unique<NeumannEquation<Dim, Scalar>>(kernel_, boundary_, data_, levels_,
                                                          options, share_);
  }

  /// Gives a solution the error that its residuals make. Returns the most that they are magnified.
  virtual double estimate(const Equation<Dim, Scalar>& equation, const Residuals& residuals,
                          Checked& solution, const Progress& progress) {
    const Magnification magnified =
        magnify(Trials(mesh(), facts_, cones_, residuals, share_), equation, solution, progress);
    solution.error = std::make_shared<const SolutionError<Dim>>(
        mesh(), facts_, cones_, residuals, magnified, equation.single_weight,
        levels_.errors(unknown_, boundary_.panel_count()));
    return magnified.gain;
  }

  Magnification magnify(const Trials& trials, const Equation<Dim, Scalar>& equation,
                        const Checked& solution, const Progress& progress,
                        const typename Trials::TakeTrial& take = {}) {
    Magnification magnified = trials(function_, product_of(equation, progress),
                                     limits(equation, Trials::most_trials), resonance_, take);
    const double inner = solution.representation().options.tolerance;
    if (magnified.resonance &&
        magnified.resonance->singular_value > solve_tuning::settled_resonance * inner)
      resonance_ = magnified.resonance;
    return magnified;
  }

  std::string_view function_;
  const AnyKernel<Dim, Scalar>& kernel_;
  const Boundary<Dim>& boundary_;
  const SolveOptions& options_;
  SolveFacts facts_;
  double scale_;
  Matrix<Scalar> data_;  ///< Over scale_.
  UnseenData<Dim> unseen_;
  std::vector<NormalCone<Dim>> cones_;
  Share share_;

 private:
  /// GMRES keeps as many vectors as fit into a gigabyte, within these bounds.
  static constexpr int least_vectors = 38;
  static constexpr int most_vectors = 400;
  static constexpr int work_vectors = 8;

  struct Round {
    std::shared_ptr<Checked> solution;
    double excess = 0;  ///< By how much a tighter inner tolerance is wanted, and would help.
  };

  double vectors_bytes(int count) const {
    return static_cast<double>(count * longest_vector_ * sizeof(Scalar));
  }

  /// The integral of a wave's magnitude over the boundary, against that of Laplace's kernel.
  double wave_growth() const {
    const double range = 1 / (facts_.k.real() + 2 / mesh().set.box().diameter());
    return std::pow(1 + std::abs(facts_.k.imag()) * range, (Dim - 1) / 2.0);
  }

  double headroom() const {
    if (facts_.has_maximum_principle()) return solve_tuning::dirichlet_headroom;
    return (facts_.is_flow() ? solve_tuning::flow_headroom : solve_tuning::general_headroom) *
           wave_growth();
  }

  OperatorOptions operator_options(double inner, const Progress& progress) const {
    return {inner,
            options_.side,
            options_.summation,
            std::nullopt,
            options_.memory_limit - vectors_bytes(least_vectors),
            progress};
  }

  GmresGoal limits(const Equation<Dim, Scalar>& equation, Index systems) const {
    const double bytes = std::min(
        std::max(1e9, vectors_bytes(least_vectors)),
        -largest_over(share_.team(), static_cast<double>(equation.bytes) - options_.memory_limit));
    const double vectors = bytes / vectors_bytes(static_cast<int>(systems)) - work_vectors;
    return {0, options_.max_iterations,
            static_cast<int>(std::clamp<double>(vectors, work_vectors, most_vectors))};
  }

  static Product<Scalar> product_of(const Equation<Dim, Scalar>& equation,
                                    const Progress& progress) {
    return [&equation, progress, remaining = 1.0](const Matrix<Scalar>& x) mutable {
      report(progress, 1 - (remaining *= 0.93));
      return equation.product(x);
    };
  }

  /// Improves on `unknown_`. It aims for the inner tolerance, and insists on the user's.
  void solve_nodes(const Equation<Dim, Scalar>& equation, double inner, const Progress& progress) {
    const Matrix<Scalar>& right_side = equation.right_side;
    require_finite(function_, "the equation's right side (is k too small for this flux?)",
                   right_side);
    const Team* team = share_.team();
    const double size = power_of_two_near(largest_over(team, largest_number(right_side)));
    NodalSystem<Scalar> system{
        function_,         product_of(equation, progress),      equation.leading(),
        right_side / size, limits(equation, right_side.cols()), share_.own(unknown_) / size};
    system.goal.largest_residual = inner / 4;
    if (team != nullptr) {
      cluster_.solve(system);
    } else {
      solve_by_gmres(system);
    }
    unknown_ = share_.whole(system.solution, facts_.channels) * size;
    facts_.at_nodes = system.largest_residual * size * std::sqrt(facts_.channels);
    const int iterations = system.iterations;
    iterations_ += iterations;
    const double square = system.squared_residual;
    residual_ =
        square > 0 ? std::sqrt(square / sum_over(team, system.right_side.squaredNorm())) : square;
    if (!(residual_ <= options_.tolerance)) {
      fail(function_, team != nullptr ? "the KSP" : "GMRES",
           " did not converge: the relative residual is ", residual_, " after ", iterations,
           " iterations, and the tolerance is ", options_.tolerance);
    }
  }

  Round solve_once(double inner, const Progress& progress) {
    const auto equation =
        make_equation(operator_options(inner, part_of(progress, 0, gmres_starts)));
    solve_nodes(*equation, inner, part_of(progress, gmres_starts, check_starts));

    const bool dirichlet = facts_.condition == Condition::dirichlet;
    const Matrix<Scalar>& trace = dirichlet ? data_ : unknown_;
    Representation<Dim, Scalar> layers{
        kernel_, boundary_, {inner, options_.side, options_.summation}};
    layers.share = share_;
    equation->represent(unknown_, layers);
    // The Dirichlet density is that of the user's own kernel, which may be any multiple of Green's.
    const Scalar unit = dirichlet ? layers.terms.front().layer.dipole : 1;
    const Matrix<Scalar> reported =
        interleaved(layers.terms.front().density, facts_.channels) * (unit * scale_);
    require_finite(function_, "the solution (are the data near the limits of a double?)", reported);
    Round round{std::make_shared<Checked>(std::move(layers), trace, scale_)};
    Checked& solution = *round.solution;
    solution.unknown = reported;
    solution.iterations = iterations_;
    solution.residual = residual_;
    solution.panel_residuals.setZero(boundary_.panel_count());

    facts_.size = largest_number(trace, facts_.channels);
    facts_.unknown_size = largest_number(unknown_, facts_.channels);
    facts_.noise = inner * std::max(facts_.size, facts_.unknown_size / 2);
    facts_.hidden_share =
        inner > smallest_tolerance ? solve_tuning::hidden_noise : solve_tuning::hidden_rounding;
    if (facts_.size > 0)
      round.excess = check(*equation, inner, solution, part_of(progress, check_starts, 1));
    report(progress, 1);
    return round;
  }

  /// Gives a solution its estimate. Returns Round's `excess`.
  double check(const Equation<Dim, Scalar>& equation, double inner, Checked& solution,
               const Progress& progress) {
    report(progress, 0);
    const Residuals residuals = measure_residual<Dim>(
        mesh(), facts_, cones_, unseen_, [&](const std::vector<Place>& places, int pass) {
          return solution.probe_together(places, part_of(progress, 0.3 * pass, 0.3 * (pass + 1)));
        });
    for (Index p = 0; p < boundary_.panel_count(); ++p)
      solution.panel_residuals[p] = residuals[p].peak() * scale_;
    const double gain = estimate(equation, residuals, solution, part_of(progress, 0.6, 1));
    return largest_over(share_.team(), excess_noise(residuals, gain, inner));
  }

  double excess_noise(const Residuals& residuals, double gain, double inner) const {
    const Eigen::VectorXd shares = panel_areas(mesh()) / mesh().weights.sum();
    double source = 0;
    double noise = 0;
    for (Index p = 0; p < shares.size(); ++p) {
      source += shares[p] * residuals[p].source;
      noise += shares[p] * residuals[p].floor;
    }
    // Rounding and the shape's own error are noise too, but no tolerance removes them. The single
    // layer of Neumann data may be far larger than the solution.
    const double length = 1 / (std::abs(facts_.k) + 2 / mesh().set.box().diameter());
    const double of_flux =
        facts_.condition == Condition::neumann ? largest_number(data_) * length : 0;
    noise = std::min(noise, 2 * (facts_.noise + inner * of_flux));
    if (source > solve_tuning::mesh_dominates * noise) return 0;
    return solve_tuning::estimate_over_noise * noise *
           (facts_.has_maximum_principle() ? 1 : gain * wave_growth()) /
           (solve_tuning::aimed_share * options_.tolerance * facts_.size);
  }

  const Cluster<Scalar>& cluster_;
  Index longest_vector_ = 0;  ///< On any rank.
  RegionLevels<Dim, Scalar> levels_;
  Matrix<Scalar> unknown_;
  std::optional<Resonance> resonance_;
  int iterations_ = 0;
  double residual_ = 0;
};

template <int Dim>
void require_solvable(std::string_view function, const Boundary<Dim>& boundary,
                      const SolveOptions& options) {
  require_tolerance(function, options.tolerance);
  require_positive(function, "max_iterations", options.max_iterations);
  require_positive(function, "the memory_limit", std::min(options.memory_limit, 1e300));
  if (options.side == Side::average)
    fail(function, "the side must be interior or exterior, not average");
  if (mesh_of(boundary).has_open_component())
    fail(function, "the boundary must be closed, but has an open component");
}

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const SolutionCore<Dim, Scalar>> solve_columns(
    std::string_view function, const AnyKernel<Dim, Scalar>& kernel, Condition condition,
    const Boundary<Dim>& boundary, const Matrix<Scalar>& data, const SolveOptions& options,
    const Cluster<Scalar>& cluster) {
  require_solvable(function, boundary, options);
  return BoundaryValueSolver<Dim, Scalar>(function, kernel, condition, boundary, data, options,
                                          cluster)();
}

}  // namespace qbmax::detail
