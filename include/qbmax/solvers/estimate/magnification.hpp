#pragma once

// How a solve carries a residual over the boundary, and magnifies it. The residual's signs are not
// known, so the equation is solved loosely for its size with a few patterns of signs: those that
// excite the modes in which each kind of shape is nearly singular.

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include "qbmax/solvers/estimate/error_field.hpp"
#include "qbmax/solvers/estimate/patterns.hpp"
#include "qbmax/solvers/estimate/residual.hpp"
#include "qbmax/solvers/gmres.hpp"
#include "qbmax/solvers/share.hpp"

namespace qbmax::detail {

/// The weakest mode of an equation.
struct Resonance {
  double singular_value = 0;
  Eigen::VectorXd mode;  ///< Its magnitude at the nodes.
};

struct Magnification {
  /// At each node, the error that the solve adds to the unknown's, beyond twice its own residual.
  Eigen::VectorXd error;
  double gain = 2;      ///< The largest ratio of the unknown's error to the residual around.
  double resonant = 0;  ///< The part of the error that a resonance makes, on average.
  std::optional<Resonance> resonance = {};
};

template <int Dim, RealOrComplex Scalar>
class Magnifier {
 public:
  static constexpr int most_trials = 3;

  /// Takes the unknown that a trial found, and on each panel a bound on what it left unsolved.
  using TakeTrial = std::function<void(const Matrix<Scalar>&, const Eigen::VectorXd&)>;

  /// With a team, this and the call are collective, and a product takes a rank's own vectors.
  Magnifier(const Mesh<Dim>& mesh, const SolveFacts& facts,
            const std::vector<NormalCone<Dim>>& cones,
            const std::vector<PanelResidual<Dim>>& residuals, const Share& share)
      : mesh_(mesh),
        share_(share),
        facts_(facts),
        count_(std::ssize(mesh.panels)),
        sources_(Eigen::VectorXd::Zero(count_)),
        scales_(sources_) {
    const std::vector<PanelResidual<Dim>> none(count_);
    CarriedError fluxes{Eigen::VectorXd::Zero(mesh.weights.size()), Eigen::VectorXd::Zero(count_)};
    CarriedError values = fluxes;
    for_each_node([&](Index p, Index i) {
      fluxes.fluxes[p] = residuals[p].unseen_flux;
      values.values[i] = residuals[p].source;
    });
    const bool any_flux = fluxes.fluxes.maxCoeff() > 0;
    const ErrorField<Dim> of_fluxes(mesh, facts.far_rate(), cones, none, std::move(fluxes));
    const ErrorField<Dim> of_values(mesh, facts.far_rate(), cones, none, std::move(values));
    parallel_for(count_, [&](Index p) {
      if (!share.owns(p)) return;
      const Foot<Dim> foot = foot_at(mesh, {static_cast<int>(p), {0, 0}});
      const Viewpoint<Dim> view{mesh.panels[p].origin + foot.frame.offset, foot};
      const double from_flux = any_flux ? of_fluxes(view) : 0;
      sources_[p] = residuals[p].source + from_flux;
      scales_[p] = of_values(view) + from_flux + epsilon * facts.size;
    });
    add_up(share.team(), sources_.data(), count_);
    add_up(share.team(), scales_.data(), count_);
  }

  const Eigen::VectorXd& scales() const { return scales_; }

  /// `goal` gives the limits on GMRES. A `known` resonance is not sought again. If there is `take`,
  /// it gets the other trials, and the result is the resonance's alone.
  Magnification operator()(std::string_view function, const Product<Scalar>& product,
                           GmresGoal goal, const std::optional<Resonance>& known,
                           const TakeTrial& take = {}) const {
    const Index nodes = mesh_.weights.size();
    const int channels = facts_.channels;
    const Index size = channels * nodes;
    std::vector<Pattern> patterns = chosen_patterns();
    if (known) std::erase(patterns, Pattern::random);
    if (facts_.has_maximum_principle())
      goal.most_iterations = std::min(goal.most_iterations, solve_tuning::few_trial_iterations);
    goal.verify = false;
    goal.team = share_.team();
    // In units of the residual around each panel, a loose solve is equally good everywhere.
    Eigen::MatrixXd scales(size, std::ssize(patterns));
    std::vector<Gmres<Scalar>> trials;
    for (Index c = 0; c < scales.cols(); ++c) {
      const bool random = patterns[c] == Pattern::random;
      Matrix<Scalar> right_side(size, 1);
      for_each_node([&](Index p, Index i) {
        for (Index row = channels * i; row < channels * (i + 1); ++row) {
          scales(row, c) = random ? 1 : scales_[p];
          right_side(row, 0) = sign(patterns[c], row) * (random ? 1 : sources_[p] / scales_[p]);
        }
      });
      goal.largest_residual =
          random ? solve_tuning::random_residual / std::sqrt(size) : solve_tuning::trial_residual;
      trials.emplace_back(function, share_.own(right_side).col(0), Vector<Scalar>(), goal);
    }
    run_together(trials, product, share_.own(scales));

    Magnification result{.error = Eigen::VectorXd::Zero(nodes), .resonance = known};
    for (Index c = 0; c < scales.cols(); ++c) {
      if (patterns[c] == Pattern::random) {
        result.resonance = resonance_of(trials[c]);
      } else if (take) {
        Matrix<Scalar> unknown = whole(trials[c].solution());
        for (Index row = 0; row < size; ++row) unknown(row, 0) *= scales(row, c);
        take(unknown, scales_ * unsolved(trials[c]));
      } else {
        add_response(trials[c], patterns[c], result);
      }
    }
    if (result.resonance) add_resonance(*result.resonance, result);
    for_each_node([&](Index p, Index i) {
      result.gain = std::max(result.gain, 2 + result.error[i] / scales_[p]);
    });
    return result;
  }

 private:
  std::vector<Pattern> chosen_patterns() const {
    if (facts_.has_maximum_principle()) return {Pattern::even};
    const bool may_ring = facts_.may_ring(mesh_.set.box().diameter());
    if (facts_.is_flow() && may_ring) return {Pattern::even, Pattern::lopsided, Pattern::random};
    if (facts_.is_flow()) return {Pattern::even, Pattern::lopsided};
    const Pattern last = may_ring ? Pattern::random : Pattern::lopsided;
    if (facts_.condition == Condition::neumann) return {Pattern::even, Pattern::two_faced, last};
    return may_ring ? std::vector{Pattern::even, last} : std::vector{Pattern::even};
  }

  /// A flow's patterns are normal to the wall, since it is a leak that a narrow passage magnifies.
  Scalar sign(Pattern pattern, Index row) const {
    const Index node = row / facts_.channels;
    const bool normal = facts_.is_flow() && pattern != Pattern::random;
    return narrow<Scalar>(sign_of<Dim>(pattern, mesh_.set.box(), mesh_.nodes.col(node),
                                       mesh_.normals.col(node), row)) *
           (normal ? mesh_.normals(row % Dim, node) : 1);
  }

  Matrix<Scalar> whole(const Vector<Scalar>& own) const {
    return share_.whole<Scalar>(own, facts_.channels);
  }

  Resonance resonance_of(const Gmres<Scalar>& trial) const {
    const bool found = count_over(share_.team(), trial.weakest_mode().size()) > 0;
    const Matrix<Scalar> mode = found ? whole(trial.weakest_mode()) : Matrix<Scalar>();
    Resonance result{trial.least_singular_value(), Eigen::VectorXd::Ones(mesh_.weights.size())};
    for (Index i = 0; i < mode.rows() / facts_.channels; ++i)
      result.mode[i] = magnitude(channels_at(mode, facts_.channels, i));
    return result;
  }

  template <std::invocable<Index, Index> Visit>
  void for_each_node(const Visit& visit) const {
    for (Index p = 0; p < count_; ++p) {
      const Panel<Dim>& panel = mesh_.panels[p];
      for (Index i = 0; i < panel.node_count(); ++i) visit(p, panel.first_node + i);
    }
  }

  /// What a trial leaves unsolved may be magnified most of all.
  double unsolved(const Gmres<Scalar>& trial) const {
    const double left = trial.largest_residual();
    const bool solved = left <= solve_tuning::trial_residual || facts_.has_maximum_principle();
    return solved ? 2 * left : left / trial.least_singular_value();
  }

  void add_response(const Gmres<Scalar>& trial, Pattern pattern, Magnification& result) const {
    const double rest = unsolved(trial);
    const Matrix<Scalar> response = whole(trial.solution());
    for_each_node([&](Index p, Index i) {
      const Scalar own = sign(pattern, i) * sources_[p] / facts_.diagonal();
      result.error[i] = std::max(result.error[i],
                                 std::abs(scales_[p] * response(i, 0) - own) + scales_[p] * rest);
    });
  }

  /// At worst the whole residual lies in the weakest mode. That mode may have a twin with other
  /// zeros, so its mean counts everywhere.
  void add_resonance(const Resonance& resonance, Magnification& result) const {
    const Eigen::VectorXd& mode = resonance.mode;
    double overlap = 0;
    double square = 0;
    double mean = 0;
    for_each_node([&](Index p, Index i) {
      overlap += mesh_.weights[i] * mode[i] * sources_[p];
      square += mesh_.weights[i] * mode[i] * mode[i];
      mean += mesh_.weights[i] * sources_[p];
    });
    const double gain = 1 / std::max(resonance.singular_value, epsilon);
    result.resonant = gain * mean / mesh_.weights.sum();
    for (Index i = 0; i < mode.size(); ++i) {
      result.error[i] =
          std::max({result.error[i], result.resonant, gain * mode[i] * overlap / square});
    }
  }

  const Mesh<Dim>& mesh_;
  Share share_;
  const SolveFacts& facts_;
  Index count_;
  Eigen::VectorXd sources_;  ///< The residual's mean on each panel, as the nodes feel it.
  Eigen::VectorXd scales_;   ///< The same, with what the panels around add to it.
};

}  // namespace qbmax::detail
