#pragma once

// The split of a layer potential into a smooth sum and a near correction. Each panel gets a fixed
// rule for the smooth sum, and a reach within which that rule may fail. A panel that is large
// against the decay gets no rule at all: whatever it does not reach, it does not affect.

#include <algorithm>
#include <atomic>
#include <numeric>
#include <span>
#include <vector>

#include "qbmax/core/point_sources.hpp"
#include "qbmax/core/team.hpp"
#include "qbmax/near/cell.hpp"
#include "qbmax/near/density_model.hpp"
#include "qbmax/near/error_model.hpp"

namespace qbmax::detail {

template <int Dim>
struct PanelPlan {
  int far_nodes = 0;       ///< In each direction; 0 if the panel is not in the smooth sum.
  Index first_source = 0;  ///< Among those that are held.
  double reach = 0;
  double noisy_reach = 0;  ///< Within this, the smooth sum's coordinates are too coarsely rounded.
  double cutoff = infinity;
  int modes = 0;           ///< The modes of the shape that matter at this tolerance.
  double taylor_step = 0;  ///< Within this step, a short Taylor series gives the shape.
  /// The modes of the density whose moments are taken. Two beyond its last estimate what the nodes
  /// miss; with fewer, `unseen` bounds all that is left out.
  int moments = 0;
  double unseen = 0;
  double scale = 1;  ///< See ErrorModel::scale.
  double shape_bandwidth = 0;
  /// The Jacobian has modes that matter beyond those that the bandwidth has seen.
  bool rough = false;
  std::array<double, Dim - 1> bandwidth{};  ///< Of the density and the shape together.
  /// As Panel::bend, but along the normal alone.
  std::array<double, 2 * Dim - 3> normal_bend{};
  Frame<Dim> middle;
  Cell<Dim> whole;  ///< Measured from the middle.

  Index far_count() const { return tensor_size<Dim>(far_nodes); }

  /// A bound on the normal curvature, where the parameters' lines are these heights apart.
  double curvature(const Parameter& heights) const {
    double most = 0;
    for (int i = 0; i < 2 * Dim - 3; ++i)
      most = std::max(most, normal_bend[i] / (heights[i / 2] * heights[(i + 1) / 2]));
    return most;
  }
};

/// Interpolation between Gauss rules. Successive panels mostly need the same one.
class Interpolation {
 public:
  const Eigen::MatrixXd& between(int from, int to) {
    if (matrix_.cols() != from || matrix_.rows() != to) {
      matrix_ = interpolation_matrix(from, gauss_rule(to).nodes);
      transpose_ = matrix_.transpose();
    }
    return matrix_;
  }

  const Eigen::MatrixXd& transposed(int from, int to) {
    between(from, to);
    return transpose_;
  }

 private:
  Eigen::MatrixXd matrix_;
  Eigen::MatrixXd transpose_;
};

/// The smooth sum's sources on the panels that are held, and their quadrature weights.
template <int Dim>
struct SmoothRule {
  PointSources<Dim> sources;
  Eigen::VectorXd weights;
  Index own = 0;  ///< So many come first, and are the ones that this rank brings to the sum.

  [[gnu::cold]] PointSources<Dim> own_sources() const {
    PointSources<Dim> result{Points<Dim>(Dim, own), Points<Dim>(Dim, own), Eigen::VectorXd(own)};
    std::copy_n(sources.positions.data(), Dim * own, result.positions.data());
    std::copy_n(sources.normals.data(), Dim * own, result.normals.data());
    std::copy_n(sources.exclusion.data(), own, result.exclusion.data());
    return result;
  }

  /// The strengths of those, from the densities at the sources.
  template <RealOrComplex Scalar>
  Matrix<Scalar> weighted(const Matrix<Scalar>& densities) const {
    Matrix<Scalar> strengths(own, densities.cols());
    for (Index c = 0; c < densities.cols(); ++c) {
      for (Index i = 0; i < own; ++i) strengths(i, c) = densities(i, c) * weights[i];
    }
    return strengths;
  }
};

template <int Dim>
class Split {
 public:
  /// Without a `density`, the rules suit any density that the nodes resolve to the tolerance.
  Split(std::string_view function, const Boundary<Dim>& boundary,
        std::span<const IntegrandPart> parts, double tolerance, const DensityModel<Dim>* density,
        const Point<Dim>* origin = nullptr)
      : boundary_(boundary),
        density_(density),
        origin_(origin != nullptr ? *origin : mesh().set.box().center()),
        model_(Dim, parts, mesh().set.box().diameter(), tolerance),
        plans_(mesh().panels.size()),
        held_(plans_.size()) {
    require_few_waves(function);
    parallel_for(std::ssize(plans_), [&](Index i) { plans_[i] = plan_panel(static_cast<int>(i)); });
    std::vector<Box<Dim>> reaches;
    reaches.reserve(plans_.size());
    for (std::size_t i = 0; i < plans_.size(); ++i) {
      plans_[i].first_source = source_count_;
      source_count_ += plans_[i].far_count();
      rule_from_.push_back(plans_[i].far_nodes > 0 ? plans_[i].reach : infinity);
      reaches.push_back(mesh().panels[i].box.widened(std::min(plans_[i].reach, 1e150) +
                                                     mesh().panels[i].thickness()));
    }
    reach_tree_ = BoxTree<Dim>(reaches);
    std::iota(held_.begin(), held_.end(), 0);
    own_sources_ = held_sources_ = source_count_;
  }

  /// Collective. From now on this rank holds the sources of its `own` panels, and then of those
  /// that reach its targets, and no others.
  [[gnu::cold]] void hold(const Team& team, std::vector<int> own, const Points<Dim>& targets) {
    std::vector<std::atomic<bool>> reaches(plans_.size());
    parallel_for(targets.cols(), [&](Index i) {
      for_each_in_reach(targets.col(i), [&](int index, double /*distance*/) {
        reaches[index].store(true, std::memory_order_relaxed);
      });
    });
    held_ = std::move(own);
    own_sources_ = held_sources_ = 0;
    for (const int index : held_) {
      reaches[index] = false;
      own_sources_ += plans_[index].far_count();
    }
    double checksum = 0;
    for (int index = 0; index < std::ssize(plans_); ++index) {
      if (reaches[index]) held_.push_back(index);
      checksum += plans_[index].far_nodes * std::sqrt(index + 2.0);
    }
    for (const int index : held_) {
      plans_[index].first_source = held_sources_;
      held_sources_ += plans_[index].far_count();
    }
    require_same_choices(&team, checksum);
  }

  /// Frees the plans of the panels that are not held. Only the Estimator would need them.
  [[gnu::cold]] void forget_other_panels() {
    std::vector<PanelPlan<Dim>> kept;
    kept.reserve(held_.size());
    slots_.assign(plans_.size(), -1);
    for (const int index : held_) {
      slots_[index] = static_cast<int>(kept.size());
      kept.push_back(plans_[index]);
    }
    plans_ = std::move(kept);
  }

  const Mesh<Dim>& mesh() const { return mesh_of(boundary_); }
  const ErrorModel& model() const { return model_; }
  const DensityModel<Dim>* density() const { return density_; }
  const PanelPlan<Dim>& plan(int panel) const {
    return plans_[slots_.empty() ? panel : slots_[panel]];
  }
  /// On all panels.
  Index source_count() const { return source_count_; }
  const std::vector<int>& held_panels() const { return held_; }
  Index held_sources() const { return held_sources_; }
  /// The smooth sum's coordinates start here, so that a body far from the origin keeps its digits.
  const Point<Dim>& origin() const { return origin_; }

  /// Whether a panel has a smooth rule, which serves from this distance. Its plan may be forgotten.
  bool is_left_to_rule(int panel, double distance) const { return distance > rule_from_[panel]; }

  /// Calls `visit(panel, distance to its box)` for each panel that reaches a point.
  template <std::invocable<int, double> Visit>
  void for_each_in_reach(const Point<Dim>& point, const Visit& visit) const {
    reach_tree_.search([&](const Box<Dim>& box) { return box.squared_distance(point) == 0; },
                       [&](int index) {
                         if (!slots_.empty() && slots_[index] < 0) return;
                         const Panel<Dim>& panel = mesh().panels[index];
                         const double distance = std::sqrt(panel.box.squared_distance(point));
                         if (distance <= plan(index).reach + panel.thickness())
                           visit(index, distance);
                       });
  }

  /// The modelled error of a panel's smooth rule at this distance, at worst, relative to the scale.
  double far_error(const Panel<Dim>& panel, const PanelPlan<Dim>& plan, double distance) const {
    double total = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      total += rough_exp(log_mass(panel, plan, distance) +
                         model_.log_error(worst_span(panel, plan, d, distance), plan.far_nodes));
    }
    return total;
  }

  /// The error of a Gauss rule on the Jacobian alone: its first mode that the rule does not
  /// integrate.
  static double jacobian_error(const Panel<Dim>& panel, int nodes) {
    double total = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      total += mode_size(panel.roughness[d], 2 * nodes, tuned::slope_noise * panel.slope_error(),
                         bernstein_radius(panel.least_speed[d] / panel.bend[2 * d]));
    }
    return total;
  }

  SmoothRule<Dim> smooth_rule() const {
    SmoothRule<Dim> rule;
    PointSources<Dim>& sources = rule.sources;
    sources = {Points<Dim>(Dim, held_sources_), Points<Dim>(Dim, held_sources_),
               Eigen::VectorXd(held_sources_)};
    rule.weights.resize(held_sources_);
    rule.own = own_sources_;
    parallel_for(std::ssize(held_), [&](Index slot) {
      const int index = held_[slot];
      const Panel<Dim>& panel = mesh().panels[index];
      const PanelPlan<Dim>& plan = this->plan(index);
      if (plan.far_nodes == 0) return;
      const PanelPoints<Dim> points = panel.points(gauss_rule(plan.far_nodes));
      for (Index i = 0; i < plan.far_count(); ++i) {
        const Index source = plan.first_source + i;
        sources.positions.col(source) = (panel.origin - origin_) + points.offsets.col(i);
        sources.normals.col(source) = points.normals.col(i);
        rule.weights[source] = points.weights[i];
        sources.exclusion[source] = std::min(
            tuned::excluded_spacing * (Dim == 2 ? points.weights[i] : std::sqrt(points.weights[i])),
            tuned::excluded_share * panel.half_width());
      }
    });
    return rule;
  }

  /// Densities, in columns, at the sources that are held. `first_rows` says where each panel's
  /// nodes are in them, unless they are whole.
  template <RealOrComplex Scalar>
  Matrix<Scalar> at_sources(const Matrix<Scalar>& densities,
                            std::span<const Index> first_rows = {}) const {
    Matrix<Scalar> result(held_sources_, densities.cols());
    parallel_for<Interpolation>(std::ssize(held_), [&](Index slot, Interpolation& cached) {
      const int index = held_[slot];
      const Panel<Dim>& panel = mesh().panels[index];
      const Index first = first_rows.empty() ? panel.first_node : first_rows[index];
      const PanelPlan<Dim>& plan = this->plan(index);
      for (Index c = 0; plan.far_nodes > 0 && c < densities.cols(); ++c) {
        Scalar* out = &result(plan.first_source, c);
        if (plan.far_nodes == panel.nodes) {
          std::copy_n(&densities(first, c), plan.far_count(), out);
        } else {
          tensor_apply<Dim>(cached.between(panel.nodes, plan.far_nodes), &densities(first, c), out);
        }
      }
    });
    return result;
  }

 private:
  static constexpr int most_far_nodes = tuned::most_nodes[Dim - 2];

  /// A wave that does not decay must be followed over the whole boundary, for every target.
  void require_few_waves(std::string_view function) const {
    const double range =
        std::min(model_.two_parts() ? model_.two_parts()->reach() : model_.cutoff(1), 1e150);
    const double ball = Dim == 2 ? 2 * range : pi * range * range;
    const double points =
        std::min(mesh().weights.sum(), ball) * std::pow(model_.modulus(), Dim - 1);
    if (points > tuned::most_wave_points) {
      fail(function, "the wave is too short and too weakly damped: with |k| = ", model_.modulus(),
           ", each target needs about ", points, " quadrature points, and the most is ",
           tuned::most_wave_points);
    }
  }

  double log_mass(const Panel<Dim>& panel, const PanelPlan<Dim>& plan, double distance) const {
    return rough_log(model_.piece_mass(distance, panel.half_length()) / plan.scale) -
           model_.decay() * distance;
  }

  /// At a given distance, a singularity is worst over the panel's middle, on its convex side.
  Span worst_span(const Panel<Dim>& panel, const PanelPlan<Dim>& plan, int direction,
                  double distance) const {
    const double speed = panel.speed[direction];
    const double height = distance / speed;
    const double bending = std::sqrt(1 + panel.bend[2 * direction] / speed * height);
    return model_.span(1 + (height + std::sqrt(1 + height * height) - 1) / bending,
                       plan.bandwidth[direction], speed, panel.bend[2 * direction], distance);
  }

  int nodes_at(const Panel<Dim>& panel, const PanelPlan<Dim>& plan, double distance) const {
    int nodes = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      nodes = std::max(nodes, model_
                                  .rule(worst_span(panel, plan, d, distance),
                                        model_.digits(log_mass(panel, plan, distance)))
                                  .nodes);
    }
    return nodes;
  }

  double density_bandwidth(int index, int direction) const {
    const int nodes = mesh().panels[index].nodes;
    if (density_ == nullptr) {
      Spectrum just_resolved(nodes + 1, 0.0);
      just_resolved[nodes] = model_.tolerance();
      return bandwidth(just_resolved, 0);
    }
    Spectrum spectrum = (*density_)[index].spectrum[direction];
    for (double& mode : spectrum) mode = mode > 0 ? mode / (*density_)[index].size : 0;
    return bandwidth(
        spectrum, std::max(tuned::mode_share * model_.tolerance(), tuned::mode_rounding * epsilon));
  }

  /// The fewest modes of the shape that give its tangents to a small share of the tolerance, and
  /// the steps over which a short Taylor series does.
  void simplify_shape(const Panel<Dim>& panel, PanelPlan<Dim>& plan) const {
    plan.modes = panel.degree + 1;
    if (model_.derivatives() == 2 || panel.degree == 1) return;
    const double allowed = tuned::shape_share * model_.tolerance() *
                           std::min(panel.least_speed.front(), panel.least_speed.back());
    Spectrum sizes = spectrum_along<Dim>(0, plan.modes, Dim, panel.coefficients.data());
    if constexpr (Dim == 3) {
      const Spectrum along_v = spectrum_along<Dim>(1, plan.modes, Dim, panel.coefficients.data());
      constexpr int first = tuned::taylor_degree + 1;
      double remainder = 0;
      for (int n = 0; n < plan.modes; ++n) {
        // Pₙ's Taylor coefficients are largest at 1.
        double term = sizes[n] += along_v[n];
        for (int m = 1; m <= first; ++m) term *= (n + m) * (n - m + 1) / (2.0 * m * m);
        remainder += term;
      }
      plan.taylor_step = std::pow(allowed / (first * remainder), 1.0 / tuned::taylor_degree);
    }
    for (double dropped = 0; plan.modes > 2; --plan.modes) {
      dropped += sizes[plan.modes - 1] * plan.modes * (plan.modes - 1) / 2;
      if (dropped > allowed) break;
    }
  }

  void choose_moments(int index, PanelPlan<Dim>& plan) const {
    plan.moments = mesh().panels[index].nodes;
    if (density_ == nullptr) return;
    const auto& density = (*density_)[index];
    const double allowed = tuned::unseen_share * model_.tolerance() * density.size;
    for (const Tail& tail : density.tail)
      plan.unseen += tuned::tail_margin * (tail.first + tail.second);
    if (model_.derivatives() == 2 || !(plan.unseen <= allowed)) {
      plan.moments += 2;
      return;
    }
    for (; plan.moments > 1; --plan.moments) {
      double more = plan.unseen;
      for (const Spectrum& spectrum : density.spectrum) more += spectrum[plan.moments - 1];
      if (more > allowed) break;
      plan.unseen = more;
    }
  }

  static void measure_shape(const Panel<Dim>& panel, PanelPlan<Dim>& plan) {
    plan.middle = panel.template frame<2>({0, 0});
    for (int i = 0; i < Cell<Dim>::corners; ++i) {
      Frame<Dim> corner = panel.frame(plan.whole.range.corner(i));
      corner.offset -= plan.middle.offset;
      plan.whole.set_corner(i, corner);
    }
    Frame<Dim> middle = plan.middle;
    middle.offset.setZero();
    plan.whole.measure(panel, middle);
    plan.normal_bend = panel.bend;
    if (panel.degree > 1) return;
    for (int i = 0; i < 2 * Dim - 3; ++i) {
      plan.normal_bend[i] = 0;
      for (const Point<Dim>& normal : plan.whole.corner_normal)
        plan.normal_bend[i] = std::max(plan.normal_bend[i], std::abs(normal.dot(middle.second[i])));
    }
  }

  PanelPlan<Dim> plan_panel(int index) const {
    const Panel<Dim>& panel = mesh().panels[index];
    const double size = panel.half_length();
    PanelPlan<Dim> plan;
    measure_shape(panel, plan);
    choose_moments(index, plan);
    double detail = infinity;
    for (int d = 0; d < Dim - 1; ++d) {
      const double of_shape =
          bandwidth(panel.roughness[d], std::max(tuned::mode_share * model_.tolerance(),
                                                 tuned::slope_noise * panel.slope_error()));
      const double of_density = density_bandwidth(index, d);
      plan.shape_bandwidth = std::max(plan.shape_bandwidth, of_shape);
      plan.bandwidth[d] = of_shape + of_density;
      detail = std::min(detail, panel.speed[d] / (0.5 + of_density));
    }
    plan.rough = jacobian_error(panel, static_cast<int>(panel.roughness[0].size() - 2) / 2) >
                 tuned::rough_share * model_.tolerance();
    plan.scale = model_.scale(detail);
    plan.cutoff = model_.cutoff(plan.scale);
    simplify_shape(panel, plan);
    plan.reach = plan.cutoff;
    if (plan.cutoff <= tuned::no_rule_within[Dim - 2] * size) return plan;

    // An operator stores so little for a panel of few nodes that its products gain by fewer
    // sources.
    const bool sparse = Dim == 3 && density_ == nullptr && panel.nodes <= 2;
    const double usual_reach = (sparse ? tuned::sparse_reach : tuned::usual_reach[Dim - 2]) * size;
    int nodes = std::max(panel.nodes, nodes_at(panel, plan, usual_reach));
    while (nodes <= most_far_nodes &&
           jacobian_error(panel, nodes) > tuned::jacobian_share * model_.tolerance())
      ++nodes;
    if (nodes > most_far_nodes) return plan;
    plan.far_nodes = nodes;
    plan.reach = usual_reach;
    double too_near = tuned::least_reach * size;
    for (int i = 0; i < tuned::reach_bisections; ++i) {
      const double between = std::sqrt(too_near * plan.reach);
      (nodes_at(panel, plan, between) <= nodes ? plan.reach : too_near) = between;
    }
    const double noise = 0.5 * epsilon * (panel.origin - origin_).cwiseAbs().maxCoeff();
    plan.noisy_reach =
        std::min({noise / model_.tolerance(), tuned::noisy_diameters * mesh().set.box().diameter(),
                  Dim == 2 ? infinity : tuned::noisy_lengths * size});
    plan.reach = std::max(plan.reach, plan.noisy_reach);
    return plan;
  }

  Boundary<Dim> boundary_;
  const DensityModel<Dim>* density_;
  Point<Dim> origin_;
  ErrorModel model_;
  std::vector<PanelPlan<Dim>> plans_;
  BoxTree<Dim> reach_tree_;
  std::vector<double> rule_from_;
  std::vector<int> held_;
  std::vector<int> slots_;  ///< Of each panel's plan, or −1, once some are forgotten.
  Index source_count_ = 0;
  Index held_sources_ = 0;
  Index own_sources_ = 0;
};

}  // namespace qbmax::detail
