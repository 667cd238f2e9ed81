#pragma once

// The error of a flow is the flow whose wall velocity is the residual. Unlike a scalar one it has
// no maximum principle, and does not decay with the boundary layer: what leaks through the wall
// drives a potential flow, which slips along the wall just outside the layer. It is bounded in
// parts:
//
// - The residual's own field, as for k = 0 and felt in every direction. A gap narrower than the
//   panels magnifies it, and so does a corner that a potential flow must turn.
// - What trial solves drive through the passages that the mesh does resolve.
// - The drift from each body's error in force, which reaches farthest.
// - The field of a shear wave, with its resonances, if it is weakly damped.
//
// The pressure's error is the slope of the first part, the potential of the leak times k², the
// trials' own pressure, and the friction of the gaps.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/solvers/estimate/solution_error.hpp"
#include "qbmax/solvers/flow/gaps.hpp"

namespace qbmax::detail {

/// The largest flow that the trial solves drive in front of each panel.
struct TrialFlows {
  Eigen::VectorXd speed;
  Eigen::VectorXd pressure;
  Eigen::VectorXd room;  ///< The most that the passage there may be wide.
};

/// The error of the stress on each panel, as far as it bears on a force or a torque.
struct StressErrors {
  Eigen::VectorXd normal;
  Eigen::VectorXd any;  ///< In any direction.
};

template <int Dim>
class FlowError final : public PointError<Dim> {
 public:
  /// `resonance` and `single_weight` are as in SolutionError. The mesh must outlive this.
  FlowError(const Mesh<Dim>& mesh, const SolveFacts& facts,
            const std::vector<NormalCone<Dim>>& cones,
            const std::vector<PanelResidual<Dim>>& residuals, const TrialFlows& trials,
            const Magnification& resonance, double single_weight)
      : mesh_(mesh),
        facts_(facts),
        modulus_(std::abs(facts.k)),
        none_(residuals.size()),
        zeros_(Eigen::VectorXd::Zero(std::ssize(residuals))),
        means_(mean_residuals(residuals)),
        trials_(trials),
        gaps_(mesh, cones, facts.side),
        direct_(mesh, scalar_facts(0), cones, in_every_direction(residuals), {at_nodes(zeros_)}, 0,
                zeros_),
        driven_(mesh, 0, cones, none_, {at_nodes(escaping_speeds()), zeros_}),
        smooth_(mesh, 0, cones, none_, {at_nodes(means_), zeros_}),
        pressure_(
            mesh, 0, cones, none_,
            {at_nodes(trials.pressure), flow_tuning::leak_margin * modulus_ * modulus_ * means_}) {
    if (facts.may_ring(mesh.set.box().diameter()))
      wave_.emplace(mesh, scalar_facts(facts.k), cones, residuals, resonance, single_weight,
                    zeros_);
    measure_bodies();
    for (Index p = 0; p < zeros_.size(); ++p) {
      if (residuals[p].clean || !gaps_.is_throat(p)) continue;
      const Gap& gap = gaps_.on(p);
      across_throats_ =
          std::max(across_throats_, means_[p] * gap.gain() * gap.resistance(modulus_));
    }
  }

  /// The largest error of the velocity in front of any panel, over the mean residual.
  double gain() const {
    Eigen::VectorXd errors = zeros_;
    parallel_for(errors.size(), [&](Index p) {
      const Foot<Dim> foot = foot_at(mesh_, {static_cast<int>(p), {0, 0}});
      const Point<Dim> point = mesh_.panels[p].origin + foot.frame.offset;
      errors[p] = std::max(1.0, gaps_.on(p).gain()) * direct_.of_value(point, foot, {}) +
                  carried(point, foot);
    });
    return errors.maxCoeff() * mesh_.weights.sum() / panel_areas(mesh_).dot(means_);
  }

  bool wants_residual(const Foot<Dim>& foot) const override { return direct_.wants_residual(foot); }

  double of_value(const Point<Dim>& point, const Foot<Dim>& foot,
                  std::optional<double> residual) const override {
    // On the wall the error is the residual, which nothing magnifies.
    const double gain =
        foot.distance > 0 ? std::max(corner_gain(foot), gaps_.at(point, foot).gain()) : 1;
    return gain * (solve_tuning::foot_margin * residual.value_or(0) +
                   direct_.of_value(point, foot, {})) +
           carried(point, foot);
  }

  double of_derivative(const Point<Dim>& point, const Foot<Dim>& foot,
                       double /*size*/) const override {
    const Gap gap = gaps_.at(point, foot);
    const double leak = direct_.of_value(point, foot, {});
    const double viscous =
        flow_tuning::slope_margin * direct_.of_gradient(point, foot, 0) + modulus_ * leak;
    return corner_gain(foot) * viscous + leak * gap.gain() * gap.resistance(modulus_) +
           smooth_pressure(point, foot);
  }

  /// Ripples of the stress cancel in a force, so these have only its smooth part.
  StressErrors stress_errors() const {
    StressErrors errors{zeros_, zeros_};
    parallel_for(zeros_.size(), [&](Index p) {
      const Panel<Dim>& panel = mesh_.panels[p];
      const Foot<Dim> foot = foot_at(mesh_, {static_cast<int>(p), {0, 0}});
      const Point<Dim> point = panel.origin + foot.frame.offset;
      const double leak = smooth_({point, foot});
      errors.normal[p] = smooth_pressure(point, foot);
      errors.any[p] = (leak + carried(point, foot)) *
                      (modulus_ + flow_tuning::stress_margin / bodies_[panel.component].girth);
      // The forces on two walls of one body cancel.
      if (const Gap& gap = gaps_.on(p); gap.between_bodies) {
        errors.normal[p] += leak * gap.gain() * gap.resistance(modulus_);
        errors.any[p] += leak * gap.gain() * flow_tuning::channel_friction / (2 * gap.width);
      }
    });
    return errors;
  }

 private:
  struct Body {
    Box<Dim> box;
    double girth = 0;     ///< The radius of a disk, or about the diameter of a sphere or a needle.
    double residual = 0;  ///< Its mean.
  };

  /// Those of a scalar problem whose error, like a flow's, need not vanish toward the wall.
  SolveFacts scalar_facts(Complex k) const {
    SolveFacts facts = facts_;
    facts.condition = Condition::neumann;
    facts.k = k;
    facts.channels = 1;
    return facts;
  }

  static std::vector<PanelResidual<Dim>> in_every_direction(
      std::vector<PanelResidual<Dim>> residuals) {
    for (PanelResidual<Dim>& residual : residuals) residual.least_cosine = 1;
    return residuals;
  }

  static Eigen::VectorXd mean_residuals(const std::vector<PanelResidual<Dim>>& residuals) {
    Eigen::VectorXd means(std::ssize(residuals));
    for (Index p = 0; p < means.size(); ++p) {
      means[p] = residuals[p].source;
      for (int d = 0; d < Dim - 1; ++d)
        means[p] += residuals[p].measured[d].afar + residuals[p].unseen[d].afar;
    }
    return means;
  }

  Eigen::VectorXd at_nodes(const Eigen::VectorXd& on_panels) const {
    Eigen::VectorXd values(mesh_.weights.size());
    for (Index p = 0; p < on_panels.size(); ++p)
      std::fill_n(&values[mesh_.panels[p].first_node], mesh_.panels[p].node_count(), on_panels[p]);
    return values;
  }

  /// From outside a narrow passage, only the flux through it is felt.
  Eigen::VectorXd escaping_speeds() const {
    Eigen::VectorXd speeds = trials_.speed;
    for (Index p = 0; p < speeds.size(); ++p)
      speeds[p] *= std::min(1.0, trials_.room[p] / (2 * mesh_.panels[p].half_width()));
    return speeds;
  }

  void measure_bodies() {
    const Eigen::VectorXd areas = panel_areas(mesh_);
    for (const Component& component : mesh_.components) {
      Body& body = bodies_.emplace_back();
      double area = 0;
      for (int p = component.first_panel; p < component.first_panel + component.panel_count; ++p) {
        body.box.extend(mesh_.panels[p].box);
        body.residual += areas[p] * means_[p];
        area += areas[p];
      }
      body.residual /= area;
      body.girth = area / (pi * (Dim == 2 ? 2 : body.box.diameter()));
    }
  }

  /// A point force's flow does not fall off in the plane, and falls as 1/ρ in space, until the
  /// friction stops it. Together the bodies drag the fluid no faster than the fastest of them.
  double drift(const Point<Dim>& point) const {
    double total = 0;
    double largest = 0;
    for (const Body& body : bodies_) {
      const double distance = std::sqrt(body.box.squared_distance(point));
      const double spread = Dim == 2 ? 1 : 1 + distance / body.box.diameter();
      total += body.residual / (spread * (1 + facts_.k.real() * distance));
      largest = std::max(largest, body.residual);
    }
    if (Dim == 3 || modulus_ > 0) return std::min(total, largest);
    // The total force is zero only to rounding, and its flow grows as a logarithm.
    const Box<Dim>& all = mesh_.set.box();
    return largest + epsilon * std::sqrt(mesh_.weights.size()) * facts_.unknown_size *
                         std::log1p(std::sqrt(all.squared_distance(point)) / all.diameter());
  }

  double of_waves(const Point<Dim>& point, const Foot<Dim>& foot) const {
    return wave_ ? wave_->of_value(point, foot, {}) : 0;
  }

  /// The speed that does not come straight from the residual.
  double carried(const Point<Dim>& point, const Foot<Dim>& foot) const {
    const double within = std::min(1.0, trials_.room[foot.panel] / foot.distance);
    const double driven =
        std::max(driven_({point, foot}), trials_.speed[foot.panel] * std::pow(within, Dim));
    return driven + drift(point) + of_waves(point, foot);
  }

  double smooth_pressure(const Point<Dim>& point, const Foot<Dim>& foot) const {
    return pressure_({point, foot}) + across_throats_ + modulus_ * of_waves(point, foot);
  }

  /// Outside its layer, the flow round a corner that turns by θ grows as ρ^(−θ/(π + θ)). Nodes that
  /// are farther apart than the layer is thick cannot follow it.
  double corner_gain(const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    const double reach = flow_tuning::corner_reach * pi * panel.half_length() / panel.nodes;
    const double apart = foot.distance + PanelSet<Dim>::edge_distance(foot);
    const double ratio = reach / (apart + 1 / modulus_);
    if (ratio <= 1 || direct_.residuals()[foot.panel].clean) return 1;
    const double turn = surroundings(mesh_.set, {foot.panel, foot.at}, apart, facts_.side).turn();
    return std::pow(ratio, turn / (pi + turn));
  }

  const Mesh<Dim>& mesh_;
  SolveFacts facts_;
  double modulus_;
  std::vector<PanelResidual<Dim>> none_;  ///< For the fields that carry only smooth values.
  Eigen::VectorXd zeros_;
  Eigen::VectorXd means_;  ///< Of the residual on each panel, as it is felt from afar.
  TrialFlows trials_;
  Gaps<Dim> gaps_;
  SolutionError<Dim> direct_;
  ErrorField<Dim> driven_;
  ErrorField<Dim> smooth_;  ///< Of means_.
  ErrorField<Dim> pressure_;
  std::optional<SolutionError<Dim>> wave_;
  std::vector<Body> bodies_;
  /// A throat that the mesh misses may part two chambers, whose pressures are then wrong
  /// throughout.
  double across_throats_ = 0;
};

}  // namespace qbmax::detail
