#pragma once

// The rule on the part of a panel that is close to a target: rays from the anchor to the sides of a
// box of parameters. A curve has two rays, and a surface a triangle of them for each side.
//
// On the boundary, the area of a surface's triangle cancels the singularity, and Gauss's rule
// serves along the rays. Off it, and on a curve, the nodes are graded toward the anchor. Across the
// rays they are graded toward the side's nearest point.

#include <algorithm>
#include <vector>

#include "qbmax/near/piece.hpp"

namespace qbmax::detail {

template <int Dim>
class Fan {
 public:
  Rectangle box;
  std::vector<Piece<Dim>> pieces;
  double error = 0;  ///< Modelled, relative to the scale.

  /// Plans on as much of `range` as is gentle enough. False if cells serve better.
  bool plan(const Split<Dim>& split, const NearPanel<Dim>& near, const Poles<Dim>& poles,
            const Rectangle& range) {
    model_ = &split.model();
    panel_ = &split.mesh().panels[near.index];
    plan_ = &split.plan(near.index);
    near_ = &near;
    poles_ = &poles;
    arm_ = near.arm - (near.expanded ? poles.center : poles.plain);
    distance_ = arm_.norm();
    const Point<Dim> normal = panel_->normal(near.frame);
    const Point<Dim>& factor = poles.grazing.normal == Grazing::target ? poles.normal : normal;
    lift_ = std::abs(arm_.dot(factor));
    tilt_ = (normal - normal.dot(factor) * factor).norm();
    pieces.clear();
    error = 0;
    if (!fit_box(range) || (poles.step > 0 && pole_lies_along_a_ray())) return false;
    for (int d = 0; d < Dim - 1; ++d) {
      for (const double edge : {box.low[d], box.high[d]}) {
        if (edge != 0) add_side(d, edge);
      }
    }
    error *= model_->share();
    return error < infinity;
  }

  /// Whether a short Taylor series gives the shape wherever it matters in the box.
  bool is_small() const {
    const double felt = distance_ + tuned::taylor_decays * model_->decay_length();
    for (int d = 0; d < Dim - 1; ++d) {
      if (!(std::min(box.extent(d), felt / height_[d]) < plan_->taylor_step)) return false;
    }
    return true;
  }

 private:
  /// How much a ray to these parameters turns or changes its speed, at most.
  double bending(const Parameter& extent) const {
    const auto& bend = panel_->bend;
    const double margin = plan_->rough         ? tuned::rough_bending
                          : panel_->degree > 1 ? tuned::curved_bending
                                               : 1;
    if constexpr (Dim == 2) {
      return margin * bend[0] * extent[0] / (2 * height_[0]);
    } else {
      return margin / 2 *
             hypotenuse((bend[0] * extent[0] + bend[1] * extent[1]) / height_[0],
                        (bend[1] * extent[0] + bend[2] * extent[1]) / height_[1]);
    }
  }

  /// The decaying one of two parts is bounded at distances up to this angle off the real axis. It
  /// is 0 if there is no such part, or if that is more like a wave.
  double layer_strip() const {
    if (!model_->two_parts() || model_->modulus() == 0) return 0;
    const double angle = rough_arcsine(model_->steepest_decay() / model_->modulus());
    return angle < tuned::narrowest_layer_strip ? 0 : tuned::layer_strip_share * angle;
  }

  /// Sets how a Profile takes k, if its x moves at between these speeds, and it comes as near as
  /// `distance`. Only a kernel of two parts has rays far longer than the decay.
  void add_rate(Profile& profile, double slowest, double fastest, double distance,
                double wave_margin, bool decays) const {
    if (model_->beyond_layer(distance)) return;
    const double phase = model_->modulus() * fastest;
    if (layer_strip() > 0 && phase * (profile.to - profile.from) > tuned::layered_from) {
      profile.layer = {tuned::layer_scale / phase, model_->two_parts()->reach() / slowest,
                       layer_strip(),
                       size(model_->undamped_mass(distance, distance + 1 / model_->modulus()))};
      return;
    }
    profile.wave += model_->oscillation() * fastest * wave_margin;
    if (model_->two_parts())
      profile.wave +=
          model_->two_parts()->growth() / (distance / fastest + profile.to - profile.from);
    if (decays) profile.decay = model_->steepest_decay() * fastest;
  }

  bool fit_box(const Rectangle& range) {
    box = range;
    height_ = near_->heights();
    const bool gentle = bending({box.extent(0), box.extent(1)}) <= tuned::most_bending;
    const double cap = gentle ? infinity : tuned::cut_bending / bending({1, 1});
    const double farthest =
        std::min(layer_strip() > 0 ? infinity : tuned::most_phase / model_->oscillation(),
                 tuned::most_cutoffs * (plan_->cutoff + distance_));
    double radius = infinity;
    for (int d = 0; d < Dim - 1; ++d) {
      const double reach = std::min(cap, farthest / height_[d]);
      if (!(reach > 0)) return false;
      if (reach < box.extent(d)) radius = std::min(radius, reach * height_[d]);
      box.low[d] = std::max(box.low[d], -reach);
      box.high[d] = std::min(box.high[d], reach);
    }
    curvature_ = plan_->curvature(height_);
    return radius > distance_;
  }

  /// The step into a sharp corner runs almost along its panels, and not away from them.
  bool pole_lies_along_a_ray() const {
    for (int d = 0; d < Dim - 1; ++d) {
      const Point<Dim>& tangent = near_->frame.tangent[d];
      const double along = -arm_.dot(tangent) / tangent.norm();
      if (std::abs(along) > tuned::foot_slack * distance_ &&
          (along > 0 ? box.high : box.low)[d] != 0)
        return true;
    }
    return false;
  }

  /// The logarithm of a mass, in units of the error allowed.
  double size(double mass) const {
    const double weights = near_->expanded ? poles_->weights : 1;
    return model_->digits(rough_log(mass * weights / plan_->scale) + tuned::fan_margin +
                          (model_->derivatives() == 2 ? tuned::hypersingular_margin : 0));
  }

  /// How much smaller than its bound the integrand is, at this distance from the pole.
  double facing(double distance) const {
    const Grazing& grazing = poles_->grazing;
    if (grazing.normal == Grazing::none || near_->expanded) return 1;
    return std::min(1.0, tilt_ + lift_ / distance + curvature_ * distance +
                             grazing.single_layer * model_->single_share(distance));
  }

  /// Of the rays up to this length. Two parts may have most of theirs in the layer.
  double mass_within(double length) const {
    return model_->undamped_mass(model_->two_parts() ? distance_ : length, length) * facing(length);
  }

  /// On a curve, the integrand on the boundary has a logarithm. It is graded toward as a pole would
  /// be at this distance, within which Gauss's rule misses little of it.
  double logarithm_scale(double end_size) const {
    const double first_node = std::min(0.25, tuned::first_node / (end_size * end_size));
    const double allowed = tuned::logarithm_share * model_->share() * plan_->scale;
    const double k = model_->modulus();
    if (model_->two_parts()) {
      // Relative to the potential, their logarithm is at worst a single layer's.
      const double length = 1 / (k + (1 + plan_->bandwidth[0]) / height_[0]);
      return length * std::min(1.0, tuned::logarithm_share * model_->share() / first_node);
    }
    const double single =
        poles_->grazing.normal == Grazing::none ? 1 : poles_->grazing.single_layer;
    const double of_dipole = rough_exp(rough_log(allowed / (curvature_ * k * k)) / 3);
    return std::min(1 / k, std::min(allowed / single, k > 0 ? of_dipole : infinity) / first_node);
  }

  /// The rays from 0 to 1, whose lengths lie between these two.
  Profile along_rays(double shortest, double longest, double bandwidth, double bent) const {
    const double bulk = std::max(distance_, std::min(longest, model_->decay_length()));
    // A sliver of a triangle holds only its share of the circle.
    const double part =
        std::min(1.0, Dim == 2 ? longest / distance_ : tuned::sliver_mass * shortest / bulk);
    Profile profile{.end_size = size(part * mass_within(bulk)), .wave = bandwidth, .bending = bent};
    add_rate(profile, shortest * (1 - std::min(bent, tuned::most_bending)), longest, distance_,
             1 + bent, true);
    if (distance_ > 0) {
      const double nearer = 1 + bent * std::min(1.0, 2 * distance_ / longest);
      profile.pole = distance_ / (longest * nearer);
      profile.aside = tuned::foot_slack + epsilon * panel_->half_length() / distance_;
      profile.aside = std::min(profile.aside, tuned::most_aside);
      profile.spread = longest / shortest * nearer;
      profile.pole_size =
          size(model_->local_mass(distance_) * facing(distance_)) +
          tuned::pole_order * model_->derivatives() +
          (model_->beyond_layer(distance_) ? 0
                                           : model_->oscillation() * std::min(distance_, longest));
      expand(profile, distance_ / nearer);
    } else if constexpr (Dim == 2) {
      profile.pole = logarithm_scale(std::max(1.0, profile.end_size)) / longest;
      if (profile.pole > 1) profile.pole = infinity;
      profile.pole_size = profile.end_size;
    } else if (profile.layer.end > 0) {
      profile.pole_size = profile.end_size;
    }
    return profile;
  }

  void expand(Profile& profile, double distance) const {
    if (!near_->expanded) return;
    profile.order = poles_->expansion.order;
    profile.travel = std::min(1.0, poles_->travel / distance);
  }

  /// Where the pole lies over the line through `start`, in units of `tangent`.
  static Complex pole_over(const Point<Dim>& start, const Point<Dim>& tangent) {
    const double at = -start.dot(tangent) / tangent.squaredNorm();
    return {at, std::sqrt((start + at * tangent).squaredNorm() / tangent.squaredNorm())};
  }

  /// The side of the box at which the parameter d is `edge`. What is left after the integral along
  /// each ray is singular where a complex ray ends on the pole: one in the tangent plane, or one
  /// that follows the panel.
  Profile across_rays(int d, double edge, double bent) const {
    const int e = 1 - d;
    const auto& t = near_->frame.tangent;
    const auto& second = near_->frame.second;
    Profile profile{.from = box.low[e], .to = box.high[e]};
    const auto nearest = [&](const Complex& pole) {
      return std::clamp(pole.real(), profile.from, profile.to);
    };
    const Complex flat = pole_over(arm_ + edge * t[d], t[e]);
    const double x = nearest(flat);
    const Complex curved =
        x + pole_over(arm_ + edge * (t[d] + edge / 2 * second[2 * d] + x * second[1]) +
                          x * (t[e] + x / 2 * second[2 * e]),
                      t[e] + edge * second[1] + x * second[2 * e]);
    const double to_flat = hypotenuse(flat.real() - x, flat.imag());
    const double to_curved = hypotenuse(curved.real() - nearest(curved), curved.imag());
    const double unsure = panel_->degree > 1 ? 1 + tuned::curved_side * bent : 1;
    profile.center = (x + nearest(curved)) / 2;
    profile.pole = std::min(to_flat, to_curved) / unsure;
    profile.aside = std::abs(x - profile.center) / profile.pole;
    profile.spread = std::max(to_flat, to_curved) / profile.pole;

    const double speed = t[e].norm();
    const double apart = to_flat * speed;
    const double bulk =
        std::max(distance_, std::min(tuned::side_bulk * apart, model_->decay_length()));
    double mass = mass_within(bulk);
    if (distance_ > 0) mass += model_->local_mass(distance_) * facing(distance_);
    profile.end_size = size(mass * std::min(1.0, std::abs(edge) * height_[d] / apart)) -
                       model_->decay() * near_->distance;
    profile.pole_size = profile.end_size + tuned::side_order;
    profile.wave = plan_->bandwidth[e];
    add_rate(profile, speed, speed, std::min(apart, profile.pole * speed), 1,
             profile.to - profile.from > tuned::long_side * profile.pole);
    if (panel_->degree > 1)
      profile.bending = panel_->bend[2 * e] * box.extent(e) / (2 * height_[e]);
    expand(profile, profile.pole * speed);
    return profile;
  }

  void add_side(int d, double edge) {
    const auto& t = near_->frame.tangent;
    Parameter extent{box.extent(0), box.extent(1)};
    extent[d] = std::abs(edge);
    const double bent = bending(extent);
    double bandwidth = plan_->bandwidth[d] * extent[d];
    double longest = extent[d] * height_[d];
    if constexpr (Dim == 3) {
      bandwidth += plan_->bandwidth[1 - d] * extent[1 - d];
      longest = std::sqrt(std::max((edge * t[d] + box.low[1 - d] * t[1 - d]).squaredNorm(),
                                   (edge * t[d] + box.high[1 - d] * t[1 - d]).squaredNorm()));
    }
    const Profile along = along_rays(extent[d] * height_[d], longest, bandwidth, bent);
    // Such as a double layer on a flat panel through the target.
    if (std::max(along.end_size, distance_ > 0 ? along.pole_size : -infinity) < tuned::negligible) {
      error += rough_exp(along.end_size - tuned::fan_margin);
      return;
    }
    const tuned::FanShares& likely = Dim == 2             ? tuned::curve_fan
                                     : panel_->degree > 1 ? tuned::curved_fan
                                                          : tuned::flat_fan;
    const double of_rays = along.decay > along.end_size ? likely.decaying
                           : distance_ > 0              ? likely.off_panel
                                                        : likely.on_panel;
    error += of_rays * IntervalPlanner(along, radial_).plan();
    if constexpr (Dim == 3)
      error += likely.across * IntervalPlanner(across_rays(d, edge, bent), angular_).plan();
    for (const IntervalRule& radial : radial_) {
      if constexpr (Dim == 2) {
        pieces.push_back({{radial}, d, edge, true, near_->expanded});
      } else {
        for (const IntervalRule& angular : angular_)
          pieces.push_back({{radial, angular}, d, edge, true, near_->expanded});
      }
    }
  }

  const ErrorModel* model_ = nullptr;
  const Panel<Dim>* panel_ = nullptr;
  const PanelPlan<Dim>* plan_ = nullptr;
  const NearPanel<Dim>* near_ = nullptr;
  const Poles<Dim>* poles_ = nullptr;
  Point<Dim> arm_;  ///< From the pole to the anchor.
  double distance_ = 0;
  double lift_ = 0;  ///< The pole's height along the normal of a grazing integrand,
  double tilt_ = 0;  ///< and the tangent plane's slope against it.
  Parameter height_{};
  double curvature_ = 0;
  std::vector<IntervalRule> radial_;
  std::vector<IntervalRule> angular_;
};

}  // namespace qbmax::detail
