#pragma once

// The rule along rays from a target's foot, where the kernel depends on little but the distance.
// One composite rule serves both directions of a curve, and every ray of a surface's fan.

#include <algorithm>
#include <vector>

#include "qbmax/evaluation/near/pieces.hpp"

namespace qbmax::detail {

struct Rays {
  double height = 0;  ///< Of the kernel's singular point, over the foot.
  double shortest = 0;
  double longest = 0;
  double bend = 0;       ///< How far the panel may stand off its tangent plane at their ends.
  double bandwidth = 0;  ///< Of the density and the shape, along a whole ray.
  bool expanded = false;
};

/// Starts on rays of the length `radius`, or as far as the decay lets them matter. False if they
/// would be too short to need grading.
template <int Dim>
bool aim_rays(const PanelPlan<Dim>& plan, const NearPanel<Dim>& near,
              const Singularities<Dim>& poles, double radius, Rays& rays) {
  rays.expanded = near.expanded;
  rays.height = (near.arm - (near.expanded ? poles.center : poles.plain)).norm();
  rays.shortest = rays.longest = std::min(radius, plan.cutoff + 2.5 * rays.height);
  return rays.shortest > 1.5 * rays.height;
}

/// Cuts [0, 1] into parts with a Gauss rule each. The longest ray has its singularity nearest, and
/// the shortest decays least. False if no tabulated rule will do.
template <int Dim>
bool plan_ray(const ErrorModel& model, const PanelPlan<Dim>& plan, const Singularities<Dim>& poles,
              const Rays& rays, std::vector<Piece>& parts) {
  if (rays.bend > 0.4 * rays.shortest) return false;
  const double pole = rays.height / rays.longest * (1 - 0.5 * rays.bend / rays.shortest);
  const int order = rays.expanded ? poles.expansion.order : 0;
  const double travel = rays.expanded ? poles.travel : 0;
  const double weights = ErrorModel::exponential_series(model.modulus() * travel, order);
  const int steps =
      pole > 1.0 / 15 ? 1 : static_cast<int>(std::ceil(std::log(2.5 * pole) / -std::log(6.0)));
  const double first_end = pole > 0.25 ? 1 : std::min(2.5 * pole, std::sqrt(pole) / 1.2);
  parts.clear();
  double from = 0;
  for (int step = 0; from < 1; ++step) {
    const double to = step == 0       ? first_end
                      : step == steps ? 1
                                      : std::pow(first_end, 1 - static_cast<double>(step) / steps);
    const double half = (to - from) / 2;
    const double near_end = hypotenuse(from, pole);
    const double far_end = hypotenuse(to, pole);
    const double axis = (near_end + far_end) / (2 * half);
    const double distance = hypotenuse(from * (rays.shortest - rays.bend), rays.height);
    const double mass = std::log((Dim - 1) * model.piece_mass(distance, half * rays.longest) *
                                 weights / plan.scale) -
                        model.decay() * (distance - travel);
    const Span span = model.span(axis + std::sqrt(axis * axis - 1), rays.bandwidth * half,
                                 half * rays.longest, 2 * half * rays.bend, distance);
    const SpanRule rule = model.rule(span, model.digits(mass), order,
                                     travel / (rays.longest * std::sqrt(near_end * far_end)));
    // On a surface, one more node for the radius in the area.
    const int nodes = rule.nodes + Dim - 2;
    if (nodes > max_tabulated_rule) return false;
    parts.push_back(
        {{from, 0}, {to, 0}, {nodes, 1}, rays.expanded, std::exp(mass + rule.log_error)});
    from = to;
  }
  return true;
}

/// The pieces of a curve's panel on both sides of the foot, out to `radius`, and their span.
template <int Dim>
bool plan_both_ways(const Split<Dim>& split, const NearPanel<Dim>& near,
                    const Singularities<Dim>& poles, double radius, std::vector<Piece>& pieces,
                    Piece& span) {
  const PanelPlan<Dim>& plan = split.plan(near.index);
  Rays rays;
  if (!aim_rays(plan, near, poles, radius, rays)) return false;
  // Rounding must not leave a sliver at the panel's end.
  const double length =
      std::min((1 + 8 * epsilon) * rays.longest / PanelSet<Dim>::height(near.frame, 0),
               1 - std::abs(near.anchor[0]));
  rays.bend = split.mesh().panels[near.index].bend[0] * length * length / 2;
  rays.bandwidth = plan.bandwidth[0] * length;
  if (!plan_ray(split.model(), plan, poles, rays, pieces)) return false;
  for (std::size_t i = 0, count = pieces.size(); i < count; ++i) {
    pieces[i].low[0] *= length;
    pieces[i].high[0] *= length;
    Piece mirrored = pieces[i];
    mirrored.low[0] = -pieces[i].high[0];
    mirrored.high[0] = -pieces[i].low[0];
    pieces.push_back(mirrored);
  }
  span = {{-length, 0}, {length, 0}};
  return true;
}

}  // namespace qbmax::detail
