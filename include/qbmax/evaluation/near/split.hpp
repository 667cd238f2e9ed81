#pragma once

// The split of a layer potential into a smooth sum and a near correction. Each panel gets a fixed
// rule for the smooth sum, and a reach within which that rule may fail. A panel that is large
// against the decay gets no rule at all: whatever it does not reach, it does not affect.

#include <algorithm>
#include <vector>

#include "qbmax/evaluation/far_field.hpp"
#include "qbmax/evaluation/near/density_model.hpp"
#include "qbmax/evaluation/near/error_model.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::detail {

template <int Dim>
struct PanelPlan {
  int far_nodes = 0;  ///< In each direction; 0 if the panel is not in the smooth sum.
  Index first_source = 0;
  double reach = 0;
  double noisy_reach = 0;  ///< Within this, the smooth sum's coordinates are too coarsely rounded.
  double cutoff = infinity;
  int modes = 0;     ///< The modes of the shape that matter at this tolerance.
  double scale = 1;  ///< See ErrorModel::scale.
  double shape_bandwidth = 0;
  /// The Jacobian has modes that matter beyond those that the bandwidth has seen.
  bool rough = false;
  std::array<double, Dim - 1> bandwidth{};  ///< Of the density and the shape together.
  Frame<Dim> middle;

  Index far_count() const { return tensor_size<Dim>(far_nodes); }
};

/// A Jacobian is singular where a tangent vanishes, which takes at least |∂y|/|∂²y| in the
/// parameter.
inline double cusp_ellipse(double speed_over_bend) {
  return speed_over_bend > 1 ? speed_over_bend + std::sqrt(speed_over_bend * speed_over_bend - 1)
                             : 1;
}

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

/// The smooth sum's sources, and their quadrature weights.
template <int Dim>
struct SmoothRule {
  PointSources<Dim> sources;
  Eigen::VectorXd weights;

  /// The sources' strengths, from the densities there.
  template <RealOrComplex Scalar>
  Matrix<Scalar> weighted(Matrix<Scalar> densities) const {
    for (Index c = 0; c < densities.cols(); ++c) {
      for (Index i = 0; i < weights.size(); ++i) densities(i, c) *= weights[i];
    }
    return densities;
  }
};

template <int Dim>
class Split {
 public:
  /// Without a `density`, the rules suit any density that the nodes resolve to the tolerance.
  Split(std::string_view function, const Boundary<Dim>& boundary, Complex k, int derivatives,
        double tolerance, const DensityModel<Dim>* density)
      : boundary_(boundary),
        density_(density),
        origin_(mesh().set.box().center()),
        model_(Dim, k, derivatives, mesh().set.box().diameter(), tolerance),
        plans_(mesh().panels.size()) {
    require_few_waves(function);
    parallel_for(std::ssize(plans_), [&](Index i) { plans_[i] = plan_panel(static_cast<int>(i)); });
    std::vector<Box<Dim>> reaches;
    reaches.reserve(plans_.size());
    for (std::size_t i = 0; i < plans_.size(); ++i) {
      plans_[i].first_source = source_count_;
      source_count_ += plans_[i].far_count();
      reaches.push_back(mesh().panels[i].box.widened(std::min(plans_[i].reach, 1e150) +
                                                     mesh().panels[i].thickness()));
    }
    reach_tree_ = BoxTree<Dim>(reaches);
  }

  const Mesh<Dim>& mesh() const { return mesh_of(boundary_); }
  const ErrorModel& model() const { return model_; }
  const DensityModel<Dim>* density() const { return density_; }
  const PanelPlan<Dim>& plan(int panel) const { return plans_[panel]; }
  Index source_count() const { return source_count_; }
  /// The smooth sum's coordinates start here, so that a body far from the origin keeps its digits.
  const Point<Dim>& origin() const { return origin_; }

  /// Calls `visit(panel, distance to its box)` for each panel that reaches a point.
  template <std::invocable<int, double> Visit>
  void for_each_in_reach(const Point<Dim>& point, const Visit& visit) const {
    reach_tree_.search([&](const Box<Dim>& box) { return box.squared_distance(point) == 0; },
                       [&](int index) {
                         const Panel<Dim>& panel = mesh().panels[index];
                         const double distance = std::sqrt(panel.box.squared_distance(point));
                         if (distance <= plans_[index].reach + panel.thickness())
                           visit(index, distance);
                       });
  }

  /// The modelled error of a panel's smooth rule at this distance, at worst, relative to the scale.
  double far_error(const Panel<Dim>& panel, const PanelPlan<Dim>& plan, double distance) const {
    double total = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      total += std::exp(log_mass(panel, plan, distance) +
                        model_.log_error(worst_span(panel, plan, d, distance), plan.far_nodes));
    }
    return total;
  }

  /// The error of a Gauss rule on the Jacobian alone: its first mode that the rule does not
  /// integrate.
  static double jacobian_error(const Panel<Dim>& panel, int nodes) {
    double total = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      total += mode_size(panel.roughness[d], 2 * nodes, 4 * panel.slope_error(),
                         cusp_ellipse(panel.least_speed[d] / panel.bend[2 * d]));
    }
    return total;
  }

  SmoothRule<Dim> smooth_rule() const {
    SmoothRule<Dim> rule;
    PointSources<Dim>& sources = rule.sources;
    sources = {Points<Dim>(Dim, source_count_), Points<Dim>(Dim, source_count_),
               Eigen::VectorXd(source_count_)};
    rule.weights.resize(source_count_);
    parallel_for(std::ssize(plans_), [&](Index index) {
      const Panel<Dim>& panel = mesh().panels[index];
      const PanelPlan<Dim>& plan = plans_[index];
      if (plan.far_nodes == 0) return;
      const PanelPoints<Dim> points = panel.points(gauss_rule(plan.far_nodes));
      for (Index i = 0; i < plan.far_count(); ++i) {
        const Index source = plan.first_source + i;
        sources.positions.col(source) = (panel.origin - origin_) + points.offsets.col(i);
        sources.normals.col(source) = points.normals.col(i);
        rule.weights[source] = points.weights[i];
        // Far enough that no term dwarfs the result, and well inside the reach.
        sources.exclusion[source] =
            std::min(0.3 * (Dim == 2 ? points.weights[i] : std::sqrt(points.weights[i])),
                     excluded_share * panel.half_width());
      }
    });
    return rule;
  }

  /// Densities, in columns, at the smooth sum's sources.
  template <RealOrComplex Scalar>
  Matrix<Scalar> at_sources(const Matrix<Scalar>& densities) const {
    Matrix<Scalar> result(source_count_, densities.cols());
    parallel_for<Interpolation>(std::ssize(plans_), [&](Index index, Interpolation& cached) {
      const Panel<Dim>& panel = mesh().panels[index];
      const PanelPlan<Dim>& plan = plans_[index];
      for (Index c = 0; plan.far_nodes > 0 && c < densities.cols(); ++c) {
        Scalar* out = &result(plan.first_source, c);
        if (plan.far_nodes == panel.nodes) {
          std::copy_n(&densities(panel.first_node, c), plan.far_count(), out);
        } else {
          tensor_apply<Dim>(cached.between(panel.nodes, plan.far_nodes),
                            &densities(panel.first_node, c), out);
        }
      }
    });
    return result;
  }

  /// A target this near a panel, in units of its half-width, may have a source left out of the
  /// smooth sum.
  static constexpr double excluded_share = 0.1234;

 private:
  static constexpr int most_far_nodes = Dim == 2 ? max_tabulated_rule : 28;

  /// A wave that does not decay must be followed over the whole boundary, for every target.
  void require_few_waves(std::string_view function) const {
    constexpr double most_points = 2e8;
    const double range = std::min(model_.cutoff(1), 1e150);
    const double ball = Dim == 2 ? 2 * range : pi * range * range;
    const double points =
        std::min(mesh().weights.sum(), ball) * std::pow(model_.modulus(), Dim - 1);
    if (points > most_points) {
      fail(function, "the wave is too short and too weakly damped: with |k| = ", model_.modulus(),
           ", each target needs about ", points, " quadrature points, and the most is ",
           most_points);
    }
  }

  double log_mass(const Panel<Dim>& panel, const PanelPlan<Dim>& plan, double distance) const {
    return std::log(model_.piece_mass(distance, panel.half_length()) / plan.scale) -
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
    for (double& mode : spectrum) mode = mode > 0 ? mode / density_->size() : 0;
    return bandwidth(spectrum, std::max(0.03 * model_.tolerance(), 16 * epsilon));
  }

  /// The fewest modes of the shape that give its tangents to a small share of the tolerance.
  int shape_modes(const Panel<Dim>& panel, double wanted) const {
    int modes = panel.degree + 1;
    std::array<Spectrum, Dim - 1> spectra;
    for (int d = 0; d < Dim - 1; ++d)
      spectra[d] = spectrum_along<Dim>(d, modes, Dim, panel.coefficients.data());
    for (double dropped = 0; modes > 2; --modes) {
      for (const Spectrum& spectrum : spectra)
        dropped += spectrum[modes - 1] * modes * (modes - 1) / 2;
      if (dropped > wanted * std::min(panel.least_speed.front(), panel.least_speed.back())) break;
    }
    return modes;
  }

  PanelPlan<Dim> plan_panel(int index) const {
    const Panel<Dim>& panel = mesh().panels[index];
    const double size = panel.half_length();
    PanelPlan<Dim> plan;
    plan.middle = panel.template frame<2>({0, 0});
    double detail = infinity;
    for (int d = 0; d < Dim - 1; ++d) {
      const double of_shape = bandwidth(
          panel.roughness[d], std::max(0.03 * model_.tolerance(), 4 * panel.slope_error()));
      const double of_density = density_bandwidth(index, d);
      plan.shape_bandwidth = std::max(plan.shape_bandwidth, of_shape);
      plan.bandwidth[d] = of_shape + of_density;
      detail = std::min(detail, panel.speed[d] / (0.5 + of_density));
    }
    plan.rough = jacobian_error(panel, static_cast<int>(panel.roughness[0].size() - 2) / 2) >
                 0.01 * model_.tolerance();
    plan.scale = model_.scale(detail);
    plan.cutoff = model_.cutoff(plan.scale);
    plan.modes = model_.derivatives() == 2 ? panel.degree + 1
                                           : shape_modes(panel, 0.03 * model_.tolerance());

    // The rule is the smallest that holds from a little over one panel's length away.
    const double usual_reach = (Dim == 2 ? 2.0 : 2.4) * size;
    plan.far_nodes = std::max(panel.nodes, nodes_at(panel, plan, usual_reach));
    while (plan.far_nodes <= most_far_nodes &&
           jacobian_error(panel, plan.far_nodes) > 0.05 * model_.tolerance())
      ++plan.far_nodes;
    if (plan.cutoff <= (Dim == 2 ? 6 : 3) * size || plan.far_nodes > most_far_nodes) {
      plan.far_nodes = 0;
      plan.reach = plan.cutoff;
      return plan;
    }
    plan.reach = usual_reach;
    while (plan.reach > 0.3 * size && nodes_at(panel, plan, 0.93 * plan.reach) <= plan.far_nodes)
      plan.reach *= 0.93;
    const double noise = 0.5 * epsilon * (panel.origin - origin_).cwiseAbs().maxCoeff();
    plan.noisy_reach = std::min({noise / model_.tolerance(), 1e-4 * mesh().set.box().diameter(),
                                 Dim == 2 ? infinity : 8 * size});
    plan.reach = std::max(plan.reach, plan.noisy_reach);
    return plan;
  }

  Boundary<Dim> boundary_;
  const DensityModel<Dim>* density_;
  Point<Dim> origin_;
  ErrorModel model_;
  std::vector<PanelPlan<Dim>> plans_;
  BoxTree<Dim> reach_tree_;
  Index source_count_ = 0;
};

}  // namespace qbmax::detail
