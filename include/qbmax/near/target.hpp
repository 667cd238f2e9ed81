#pragma once

// Where one target lies: which panels reach it, and its foot on the boundary.

#include <algorithm>
#include <vector>

#include "qbmax/near/split.hpp"

namespace qbmax::detail {

/// A panel as one target sees it. Its points are formed as steps from the anchor, so that their
/// distance from the target keeps its digits however small it is.
template <int Dim>
struct NearPanel {
  int index = 0;
  double distance = 0;     ///< From the target: exact if it is projected, and else at least this.
  bool projected = false;  ///< Whether the anchor is the nearest point, and not the middle.
  bool expanded = false;   ///< Whether the expanded integrand serves on its nearer part.
  Parameter anchor{};
  Frame<Dim> frame;  ///< At the anchor.
  Point<Dim> arm;    ///< From the target to the anchor.
  Sight<Dim> sight;  ///< Of the whole panel; not set for the panel of a node.

  /// For each direction, PanelSet::height at the anchor.
  Parameter heights() const {
    return {PanelSet<Dim>::height(frame, 0), Dim == 2 ? 0 : PanelSet<Dim>::height(frame, Dim - 2)};
  }
};

template <int Dim>
class Target {
 public:
  std::vector<NearPanel<Dim>> panels;
  Foot<Dim> foot;  ///< Found only if the target is near the boundary.
  bool on_boundary = false;

  /// `node` is the target's index among the boundary's nodes, or −1 if it has to be located.
  void place(const Split<Dim>& split, const Point<Dim>& point, Index node) {
    split_ = &split;
    point_ = point;
    snap_ = {};
    panels.clear();
    split.for_each_in_reach(point, [&](int index, double distance) {
      NearPanel<Dim>& near = panels.emplace_back();
      near.index = index;
      if (node < 0 && distance == 0) node = node_on(set().panels[index]);
    });
    if (node >= 0) foot = split.mesh().foot_of(node);
    for (NearPanel<Dim>& near : panels) {
      if (node < 0 || near.index != foot.panel) look_at(near);
    }
    if (node < 0) find_foot();
    on_boundary = node >= 0 || set().touches(foot);
    if (on_boundary)
      snap_ = offset_of(foot.panel, foot.at, foot.frame, 1 / PanelSet<Dim>::edge_distance(foot));
    for (NearPanel<Dim>& near : panels) {
      if (near.index == foot.panel) anchor_at(near, foot);
      measure_arm(near);
    }
  }

  /// Moves a panel's anchor to its nearest point.
  void project(NearPanel<Dim>& near) const {
    if (near.projected) return;
    anchor_at(near, nearest_on(near));
    measure_arm(near);
  }

  /// The panel of the foot, which must exist.
  NearPanel<Dim>& own() { return *std::ranges::find(panels, foot.panel, &NearPanel<Dim>::index); }

  const Point<Dim>& point() const { return point_; }

  /// The target in the smooth sum's coordinates. One on the boundary is moved onto it.
  Point<Dim> far_position() const {
    Point<Dim> result = point_ - split_->origin();
    for (int axis = 0; axis < Dim; ++axis) result[axis] += static_cast<double>(snap_[axis]);
    return result;
  }

 private:
  const PanelSet<Dim>& set() const { return split_->mesh().set; }

  void look_at(NearPanel<Dim>& near) const {
    const PanelPlan<Dim>& plan = split_->plan(near.index);
    near.frame = plan.middle;
    near.sight =
        plan.whole.look_from(point_ - set().panels[near.index].origin - plan.middle.offset);
    near.distance = near.sight.distance;
  }

  Foot<Dim> nearest_on(const NearPanel<Dim>& near) const {
    return set().foot_on(near.index, point_, tuned::foot_slack);
  }

  static void anchor_at(NearPanel<Dim>& near, const Foot<Dim>& nearest) {
    near.anchor = nearest.at;
    near.frame = nearest.frame;
    near.distance = nearest.distance;
    near.projected = true;
  }

  /// Most targets on a boundary are its nodes, whose feet need no search. −1 if this is not one.
  Index node_on(const Panel<Dim>& panel) const {
    const double* node = &split_->mesh().nodes(0, panel.first_node);
    for (Index i = 0, count = panel.node_count(); i < count; ++i, node += Dim) {
      if (std::equal(node, node + Dim, point_.data())) return panel.first_node + i;
    }
    return -1;
  }

  /// Projects on the close panels from near to far, until no other can be nearer.
  void find_foot() {
    foot = {};
    for (;;) {
      NearPanel<Dim>* next = nullptr;
      for (NearPanel<Dim>& near : panels) {
        const Cell<Dim>& whole = split_->plan(near.index).whole;
        const double worth = std::min(tuned::foot_share * whole.half_length(),
                                      foot.distance + tuned::bulge_doubt * whole.sag);
        if (!near.projected && near.distance <= worth &&
            (next == nullptr || near.distance < next->distance))
          next = &near;
      }
      if (next == nullptr) return;
      const Foot<Dim> found = nearest_on(*next);
      anchor_at(*next, found);
      if (!(found.distance >= foot.distance)) foot = found;
    }
  }

  /// From the given point to a point of a panel. It takes extended precision where the result
  /// changes at such a `rate` that the rounding of a double would show.
  WidePoint<Dim> offset_of(int index, const Parameter& at, const Frame<Dim>& frame,
                           double rate) const {
    const Panel<Dim>& panel = set().panels[index];
    const ErrorModel& model = split_->model();
    if (model.derivatives() == 2 ||
        !(tuned::offset_rounding * epsilon * panel.half_length() * rate <= model.tolerance()))
      return panel.wide_offset({at[0], at[1]}, point_);
    return widen<Dim>(panel.origin - point_ + frame.offset);
  }

  void measure_arm(NearPanel<Dim>& near) const {
    if (on_boundary && near.index == foot.panel) {
      near.arm.setZero();
    } else if (near.projected) {
      const WidePoint<Dim> offset = offset_of(near.index, near.anchor, near.frame,
                                              split_->model().modulus() + 1 / near.distance);
      for (int axis = 0; axis < Dim; ++axis)
        near.arm[axis] = static_cast<double>(offset[axis] - snap_[axis]);
    } else {
      near.arm = set().panels[near.index].origin - point_ + near.frame.offset;
      for (int axis = 0; axis < Dim; ++axis) near.arm[axis] -= static_cast<double>(snap_[axis]);
    }
  }

  const Split<Dim>* split_ = nullptr;
  Point<Dim> point_;
  WidePoint<Dim> snap_{};  ///< From the given point to the boundary, if it is on it.
};

}  // namespace qbmax::detail
