#pragma once

// The error that a solve leaves at a point: the residual right under it, where that is near enough
// to matter, and the field of the residual on every panel.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/solvers/estimate/magnification.hpp"
#include "qbmax/solvers/estimate/point_error.hpp"

namespace qbmax::detail {

template <int Dim>
class SolutionError final : public PointError<Dim> {
 public:
  /// `single_weight` is as in Equation, and `levels` are the errors of each panel's region's
  /// constant. The mesh must outlive this.
  SolutionError(const Mesh<Dim>& mesh, const SolveFacts& facts,
                const std::vector<NormalCone<Dim>>& cones,
                std::vector<PanelResidual<Dim>> residuals, const Magnification& magnified,
                double single_weight, Eigen::VectorXd levels)
      : mesh_(mesh),
        facts_(facts),
        residuals_(std::move(residuals)),
        levels_(std::move(levels)),
        field_(mesh, facts.k, cones, residuals_, carried(magnified, single_weight)),
        // The estimate is of first order. Once it passes the solution's size, the true resonance
        // may be that much closer than the mesh's.
        beyond_first_order_(std::max(1.0, magnified.resonant / facts.unknown_size)) {
    for (const PanelResidual<Dim>& residual : residuals_)
      largest_ = std::max(largest_, residual.peak());
  }

  const std::vector<PanelResidual<Dim>>& residuals() const { return residuals_; }

  bool wants_residual(const Foot<Dim>& foot) const override {
    const PanelResidual<Dim>& residual = residuals_[foot.panel];
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    return foot.distance < edge_gap(panel.nodes) * panel.half_width() &&
           facts_.k.real() * foot.distance < std::log(facts_.size / facts_.noise) &&
           (!residual.clean || residual.contact);
  }

  double of_value(const Point<Dim>& point, const Foot<Dim>& foot,
                  std::optional<double> residual) const override {
    const bool dirichlet = facts_.condition == Condition::dirichlet;
    Viewpoint<Dim> view{point, foot, false, dirichlet};
    double local = 0;
    if (residual) {
      const double gain = gain_at(foot, *residual);
      local =
          solve_tuning::foot_margin * gain * *residual * std::exp(-facts_.k.real() * foot.distance);
      view.unmeasured = std::min(1.0, 2 * foot.distance / finest_length(foot) + (gain - 1));
    }
    double field = field_(view) * beyond_first_order_;
    if (facts_.has_maximum_principle()) field = std::min(field, largest_);
    return local + field + levels_[foot.panel];
  }

  double of_derivative(const Point<Dim>& point, const Foot<Dim>& foot, double size) const override {
    return of_gradient(point, foot, size);
  }

  /// `size` is the gradient's.
  double of_gradient(const Point<Dim>& point, const Foot<Dim>& foot, double size) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    const bool pinned = facts_.condition == Condition::dirichlet;
    // The field, the walls and the edges bound one slope, each where the others fall short.
    const double slope = beyond_first_order_ * std::max(field_({point, foot, true, pinned}),
                                                        pinned ? between_walls(point, foot) : 0);
    const double to_edge = foot.distance + PanelSet<Dim>::edge_distance(foot);
    if (to_edge > edge_gap(panel.nodes) * panel.half_width()) return slope;
    // The error jumps at a corner. Where only the data do, its gradient grows as a logarithm, or as
    // the solution's own.
    // On the boundary, a pinned field holds the residual of one of the two panels alone.
    const double jump = (pinned ? 2 : 1) * field_({point, foot, false, pinned});
    const double layer = finest_length(foot);
    double rate = edge_rate(foot);
    if (!residuals_[foot.panel].patches.empty())
      rate += std::log(1 + layer / (to_edge + panel.thickness())) / layer;
    const double at_edge = rate > 0 ? solve_tuning::jump_margin[Dim - 2] * jump * rate : 0;
    return std::max(slope, at_edge) + size * std::min(1.0, jump / facts_.size);
  }

 private:
  /// The gradient that a jump of 1 on the panel's edges makes. The nearest edge may be a smooth
  /// seam that runs into a crease, so each direction counts.
  double edge_rate(const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    // An unknown that the mesh does not resolve also jumps where two panels meet smoothly.
    const PanelResidual<Dim>& residual = residuals_[foot.panel];
    const bool torn =
        !residual.clean && (facts_.condition == Condition::neumann || !residual.patches.empty());
    double rate = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      const double apart =
          foot.distance + (1 - std::abs(foot.at[d])) * PanelSet<Dim>::height(foot.frame, d);
      if (apart > edge_gap(panel.nodes) * panel.half_width()) continue;
      const double turn = surroundings(mesh_.set, {foot.panel, foot.at}, apart, facts_.side).turn();
      const double sharpness = std::clamp(turn, torn ? 1 / pi : 0, 1.0);
      if (sharpness > 0) rate = std::max(rate, sharpness / apart);
    }
    return rate;
  }

  /// The slope of a Dirichlet problem's error across a gap or a wedge, from the foot's residual to
  /// the other wall's. Only panels nearer than their nodes are apart count: the field has the rest.
  double between_walls(const Point<Dim>& point, const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    const Point<Dim> normal = panel.normal(foot.frame);
    const double outward = facts_.side == Side::interior ? 1 : -1;
    const double decay = facts_.k.real();
    const double own = field_.pinned_at(foot) * std::exp(-decay * foot.distance);
    double steepest = 0;
    const auto is_near = [&](const Box<Dim>& box) {
      return panel.nodes * std::sqrt(box.squared_distance(point)) <=
             solve_tuning::wall_reach * box.diameter();
    };
    mesh_.set.tree.search(is_near, [&](int index) {
      if (index == foot.panel) return;
      const Panel<Dim>& other = mesh_.panels[index];
      const Foot<Dim> there = mesh_.set.foot_on(index, point, 0.01);
      const double turn = (other.normal(there.frame) - normal).norm();
      if (other.nodes * there.distance > 2 * solve_tuning::wall_reach * other.half_length() ||
          !(turn > 8 * (panel.slope_error() + other.slope_error())))
        return;
      // A sheet behind the foot's own is hidden from the region.
      const double behind = outward * normal.dot(foot.to_point - there.to_point);
      if (behind > panel.thickness() + other.thickness()) return;
      const double rise = own + field_.pinned_at(there) * std::exp(-decay * there.distance);
      const double run = foot.distance + there.distance + panel.rounding();
      steepest = std::max(steepest, std::min(turn, 1.0) * rise / run);
    });
    return solve_tuning::wall_margin[Dim - 2] * steepest;
  }

  CarriedError carried(const Magnification& magnified, double single_weight) const {
    // A double layer's boundary values are half its density.
    CarriedError result{magnified.error / 2, panel_means(mesh_, magnified.error)};
    for (Index p = 0; p < result.fluxes.size(); ++p) {
      result.fluxes[p] =
          single_weight * (result.fluxes[p] + 2 * residuals_[p].source) + residuals_[p].unseen_flux;
    }
    return result;
  }

  /// The residual changes little over this length, but in a patch.
  double finest_length(const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    return std::min(1 / std::abs(facts_.k), edge_gap(panel.nodes) * panel.half_width());
  }

  double gain_at(const Foot<Dim>& foot, double residual) const {
    if (facts_.condition == Condition::dirichlet || residual <= 2 * facts_.noise) return 1;

    const Surroundings around =
        surroundings(mesh_.set, {foot.panel, foot.at}, finest_length(foot), facts_.side);
    return facts_.magnified(residual, around) / residual;
  }

  const Mesh<Dim>& mesh_;
  SolveFacts facts_;
  std::vector<PanelResidual<Dim>> residuals_;
  Eigen::VectorXd levels_;
  ErrorField<Dim> field_;  ///< Refers to residuals_.
  double beyond_first_order_;
  double largest_ = 0;
};

}  // namespace qbmax::detail
