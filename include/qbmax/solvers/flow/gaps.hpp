#pragma once

// Passages of the fluid that are narrower than their panels are long. A residual that leaks through
// the wall between two nodes must flow along such a passage, at a speed and against a friction that
// no solve on those nodes can show. Lubrication theory gives both.

#include <algorithm>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/solvers/estimate/contacts.hpp"
#include "qbmax/solvers/flow/tuning.hpp"

namespace qbmax::detail {

/// By default, there is none.
struct Gap {
  double width = infinity;
  double length = 0;    ///< Along which a leak gathers.
  bool closed = false;  ///< Its walls meet in a wedge.
  bool between_bodies = false;

  /// The speed along it, over that of the leak. It is below 1 if the gap is wide.
  double gain() const { return length / width; }
  /// The pressure that drives a unit speed along it, where `k` is the rate's modulus.
  double resistance(double k) const {
    return length * (k * k + flow_tuning::channel_friction / (width * width));
  }
};

template <int Dim>
class Gaps {
 public:
  /// The mesh must outlive this.
  Gaps(const Mesh<Dim>& mesh, const std::vector<NormalCone<Dim>>& cones, Side side)
      : mesh_(mesh),
        cones_(cones),
        into_fluid_(side == Side::interior ? -1 : 1),
        worst_(cones.size()) {
    parallel_for(std::ssize(worst_), [&](Index p) { worst_[p] = find_worst(static_cast<int>(p)); });
  }

  /// The gap at a point of the fluid that magnifies most, if any does.
  Gap at(const Point<Dim>& point, const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    const Point<Dim> normal = panel.normal(foot.frame);
    Gap worst;
    const auto is_near = [&](const Box<Dim>& box) {
      const double length = std::max(2 * panel.half_length(), box.diameter());
      return foot.distance + std::sqrt(box.squared_distance(point)) <
             flow_tuning::gap_share * length;
    };
    mesh_.set.tree.search(is_near, [&](int index) {
      if (index == foot.panel || !cones_[foot.panel].may_face(cones_[index])) return;
      const Panel<Dim>& other = mesh_.panels[index];
      const Foot<Dim> there = mesh_.set.foot_on(index, point, 0.01);
      const Point<Dim> other_normal = other.normal(there.frame);
      const double thickness = panel.thickness() + other.thickness();
      // Each wall must look at the other across the fluid.
      const Point<Dim> across = (foot.to_point - there.to_point) * into_fluid_;
      if (!(normal.dot(other_normal) < -solve_tuning::facing_cosine) ||
          across.dot(normal) < -thickness || across.dot(other_normal) > thickness)
        return;
      Gap gap{foot.distance + there.distance + thickness,
              flow_tuning::gap_share * 2 * std::max(panel.half_length(), other.half_length()),
              touches(foot.panel, index) || touches(index, foot.panel),
              other.component != panel.component};
      // Only what lies between the point and a wedge's tip leaks past it.
      if (gap.closed) gap.length = std::min(gap.length, gap.width / (normal + other_normal).norm());
      if (gap.gain() > std::max(1.0, worst.gain())) worst = gap;
    });
    return worst;
  }

  /// The same anywhere on a panel.
  const Gap& on(Index panel) const { return worst_[panel]; }

  /// Whether a passage that is open at both ends is narrowest on this panel.
  bool is_throat(Index panel) const {
    const Gap& gap = worst_[panel];
    bool narrowest = gap.length > 0;
    const Box<Dim> reach = mesh_.panels[panel].box.widened(mesh_.panels[panel].thickness());
    mesh_.set.tree.search(
        [&](const Box<Dim>& box) {
          return narrowest && (box.low - reach.high).maxCoeff() <= 0 &&
                 (reach.low - box.high).maxCoeff() <= 0;
        },
        [&](int index) {
          if (worst_[index].closed || worst_[index].width < flow_tuning::throat_ratio * gap.width)
            narrowest = false;
        });
    return narrowest;
  }

 private:
  /// Whether a corner of one panel lies on another.
  bool touches(int index, int other) const {
    const Panel<Dim>& panel = mesh_.panels[index];
    const double reach = 2 * (panel.thickness() + mesh_.panels[other].thickness());
    for (int corner = 0; corner < tensor_size<Dim>(2); ++corner) {
      const Point<Dim> point =
          panel.position({corner % 2 == 0 ? -1.0 : 1.0, corner < 2 ? -1.0 : 1.0});
      if (mesh_.panels[other].box.squared_distance(point) <= reach * reach &&
          mesh_.set.foot_on(other, point, 0.01).distance <= reach)
        return true;
    }
    return false;
  }

  Gap find_worst(int index) const {
    const Panel<Dim>& panel = mesh_.panels[index];
    std::vector<Contact> places = ContactFinder<Dim>(mesh_.set, cones_, index, 0, infinity)();
    places.push_back({});
    Gap worst;
    for (const Contact& place : places) {
      const Foot<Dim> foot = foot_at(mesh_, {index, place.at});
      const Gap gap = at(panel.origin + foot.frame.offset, foot);
      if (gap.gain() > worst.gain()) worst = gap;
    }
    return worst;
  }

  const Mesh<Dim>& mesh_;
  std::vector<NormalCone<Dim>> cones_;
  double into_fluid_;  ///< The sign of the normals.
  std::vector<Gap> worst_;
};

}  // namespace qbmax::detail
