#pragma once

// What the near field knows of one target: where it lies, which panels reach it, and its expansion.

#include <algorithm>
#include <vector>

#include "qbmax/evaluation/near/split.hpp"

namespace qbmax::detail {

/// A panel as one target sees it. Its points are formed as steps from the anchor, so that their
/// distance from the target keeps its digits however small it is.
template <int Dim>
struct NearPanel {
  int index = 0;
  /// At least this far from the target; exact if the anchor is the nearest point.
  double distance = 0;
  bool projected = false;  ///< Whether it is.
  bool expanded = false;   ///< Whether the expanded kernel serves on its nearer part.
  Parameter anchor{};
  Frame<Dim> frame;  ///< At the anchor.
  Point<Dim> arm;    ///< From the target to the anchor.
};

template <int Dim>
class Target {
 public:
  std::vector<NearPanel<Dim>> panels;
  Foot<Dim> foot;  ///< Found only if the target is near the boundary.
  bool on_boundary = false;
  bool on_corner = false;  ///< On a corner or an edge, where no expansion has room.
  Point<Dim> normal;       ///< At the foot, if there is one.
  double height = 0;       ///< Along the normal, from the foot.
  ExpansionChoice expansion;
  bool crosses_panels = false;

  /// `node` is the target's index among the boundary's nodes, or −1 if it has to be located.
  void place(const Split<Dim>& split, const Point<Dim>& point, Index node) {
    split_ = &split;
    point_ = point;
    panels.clear();

    snap_ = {};
    expansion = {};
    on_corner = crosses_panels = false;
    height = 0;
    normal.setZero();
    split.for_each_in_reach(point, [&](int index, double distance) {
      panels.push_back(
          {index, distance, false, false, {}, split.plan(index).middle, Point<Dim>::Zero()});
    });
    if (node < 0) node = find_node();
    foot = node >= 0 ? split.mesh().foot_of(node) : find_foot();
    on_boundary = node >= 0 || set().touches(foot);
    if (on_boundary)
      snap_ = offset_of(set().panels[foot.panel], foot.at, foot.frame,
                        1 / PanelSet<Dim>::edge_distance(foot));
    for (NearPanel<Dim>& near : panels) drop_anchor(near);
    if (foot.panel >= 0) choose_expansion();
  }

  /// The target in the smooth sum's coordinates. One on the boundary is moved onto it.
  Point<Dim> far_position() const {
    Point<Dim> result = point_ - split_->origin();
    for (int axis = 0; axis < Dim; ++axis) result[axis] += static_cast<double>(snap_[axis]);
    return result;
  }

  /// How far from the foot rays may reach. A fan's Taylor series lose digits over more than
  /// half a panel.
  double fan_radius() const {
    if (foot.panel < 0 || on_corner) return 0;
    const double width =
        std::min(PanelSet<Dim>::height(foot.frame, 0), PanelSet<Dim>::height(foot.frame, Dim - 2));
    const double room =
        std::min(PanelSet<Dim>::edge_distance(foot), Dim == 2 ? infinity : 0.5 * width);
    return expansion.order < 0 ? room : std::min(room, expansion.clearance);
  }

  /// How far from a corner to evaluate in place of its limit: a gap between panels then weighs as
  /// much.
  double corner_step() const {
    const Panel<Dim>& panel = set().panels[foot.panel];
    const double length = 1 / (split_->model().modulus() + 1 / panel.half_width());
    return std::max(0.003 * split_->model().tolerance() * length, std::sqrt(gap(panel) * length));
  }

  /// How far apart two panels may be at their common edge.
  static double gap(const Panel<Dim>& panel) {
    return Dim == 2 ? 0
                    : static_cast<double>(std::numeric_limits<long double>::epsilon()) *
                          panel.half_length();
  }

 private:
  /// A panel nearer than this share of its half-length is anchored at its nearest point.
  static constexpr double close_share = 0.3;
  /// A target farther than this share of the half-width from every edge expands its own panel
  /// alone. That is exact for any nodal values, and no corner or gap can spoil it. Every node is
  /// that far.
  static constexpr double interior_share = 0.002;

  const PanelSet<Dim>& set() const { return split_->mesh().set; }

  bool is_close(const NearPanel<Dim>& near) const {
    return near.distance <= close_share * set().panels[near.index].half_length();
  }

  static void anchor_at(NearPanel<Dim>& near, const Foot<Dim>& nearest) {
    near.anchor = nearest.at;
    near.frame = nearest.frame;
    near.distance = nearest.distance;
    near.projected = true;
  }

  /// Most targets on a boundary are its nodes, whose feet need no search. −1 if this is not one.
  Index find_node() const {
    const Points<Dim>& nodes = split_->mesh().nodes;
    for (const NearPanel<Dim>& near : panels) {
      const Panel<Dim>& panel = set().panels[near.index];
      for (Index i = 0; near.distance == 0 && i < panel.node_count(); ++i) {
        if (std::equal(point_.data(), point_.data() + Dim, &nodes(0, panel.first_node + i)))
          return panel.first_node + i;
      }
    }
    return -1;
  }

  Foot<Dim> find_foot() {
    NearPanel<Dim>* nearest = nullptr;
    for (NearPanel<Dim>& near : panels) {
      if (!is_close(near)) continue;
      anchor_at(near, set().foot_on(near.index, point_, 0.01));
      if (nearest == nullptr || near.distance < nearest->distance) nearest = &near;
    }
    if (nearest == nullptr) return {};
    return {nearest->index, nearest->anchor, nearest->frame,
            point_ - set().panels[nearest->index].origin - nearest->frame.offset,
            nearest->distance};
  }

  /// From the given point to a point of a panel. It takes extended precision where the result
  /// changes at such a `rate` that the rounding of a double would show.
  WidePoint<Dim> offset_of(const Panel<Dim>& panel, const Parameter& at, const Frame<Dim>& frame,
                           double rate) const {
    const ErrorModel& model = split_->model();
    if (rate > 0 && (model.derivatives() == 2 ||
                     100 * epsilon * panel.half_length() * rate > model.tolerance()))
      return panel.wide_offset({at[0], at[1]}, point_);
    return widen<Dim>(panel.origin - point_ + frame.offset);
  }

  void drop_anchor(NearPanel<Dim>& near) const {
    const Panel<Dim>& panel = set().panels[near.index];
    if (near.index == foot.panel) {
      anchor_at(near, foot);
    } else if (!near.projected && is_close(near)) {
      anchor_at(near, set().foot_on(near.index, point_, 0.01));
    }
    const double rate = near.projected ? split_->model().modulus() + 1 / near.distance : 0;
    const WidePoint<Dim> offset = on_boundary && near.index == foot.panel
                                      ? snap_
                                      : offset_of(panel, near.anchor, near.frame, rate);
    for (int axis = 0; axis < Dim; ++axis)
      near.arm[axis] = static_cast<double>(offset[axis] - snap_[axis]);
  }

  Smoothness smoothness(const NearPanel<Dim>& near) const {
    const Panel<Dim>& panel = set().panels[near.index];
    std::array<double, Dim - 1> heights{};
    Smoothness result;
    for (int d = 0; d < Dim - 1; ++d) {
      heights[d] = PanelSet<Dim>::height(near.frame, d);
      result.include({heights[d], heights[d] / split_->plan(near.index).bandwidth[d],
                      0.7 * heights[d] * heights[d] / panel.bend[2 * d]});
    }
    if constexpr (Dim == 3)
      result.include({.curvature_radius = 0.7 * heights[0] * heights[1] / panel.bend[1]});
    return result;
  }

  /// The normal curvature along a direction of the tangent plane.
  static double curvature(const Frame<Dim>& frame, const Point<Dim>& unit_normal,
                          const Point<Dim>& along) {
    const auto& t = frame.tangent;
    if constexpr (Dim == 2) {
      return frame.second[0].dot(unit_normal) / t[0].squaredNorm();
    } else {
      const double determinant = area_normal(t).squaredNorm();
      const double u =
          (t[1].squaredNorm() * t[0].dot(along) - t[0].dot(t[1]) * t[1].dot(along)) / determinant;
      const double v =
          (t[0].squaredNorm() * t[1].dot(along) - t[0].dot(t[1]) * t[0].dot(along)) / determinant;
      return unit_normal.dot(u * u * frame.second[0] + 2 * u * v * frame.second[1] +
                             v * v * frame.second[2]);
    }
  }

  /// Whether a panel touches `link` at its anchor, and carries on its shape and its density there.
  /// The far end of a hairpin does not count.
  bool continues_smoothly(const NearPanel<Dim>& near, const NearPanel<Dim>& link,
                          double over) const {
    const int index = link.index;
    const Panel<Dim>& own = set().panels[index];
    if (own.box.widened(own.thickness()).squared_distance(point_ + near.arm) > 0) return false;
    const Panel<Dim>& other = set().panels[near.index];
    const Foot<Dim> contact = project<Dim>(own, other.origin - own.origin + near.frame.offset);
    if (contact.distance > own.thickness() + other.thickness()) return false;
    for (int d = 0; d < Dim - 1; ++d) {
      if (std::abs(contact.at[d] - link.anchor[d]) * PanelSet<Dim>::height(link.frame, d) >
          2.5 * over)
        return false;
    }
    const double harmless = 0.1 * split_->model().tolerance();
    const double slope_noise = 4 * (own.slope_error() + other.slope_error());
    const Point<Dim> own_normal = own.normal(contact.frame);
    const Point<Dim> other_normal = other.normal(near.frame);
    if ((own_normal - other_normal).norm() > std::min(std::max(harmless, slope_noise), 0.01))
      return false;
    const double curvature_noise =
        slope_noise * own.degree * own.degree / std::min(own.half_width(), other.half_width());
    const auto& t = contact.frame.tangent;
    for (const Point<Dim>& along :
         {t.front(), t.back(),
          Point<Dim>(t.front() / t.front().norm() + t.back() / t.back().norm())}) {
      const double jump = curvature(contact.frame, own_normal, along / along.norm()) -
                          curvature(near.frame, other_normal, along / along.norm());
      if (std::abs(jump) > std::max(harmless / over, curvature_noise)) return false;
    }
    const DensityModel<Dim>* density = split_->density();
    if (density == nullptr) return true;
    const double expected =
        (*density)[index].interpolation_error() + (*density)[near.index].interpolation_error();
    return std::abs(density->value(own, contact.at) - density->value(other, near.anchor)) <=
           10 * expected + (harmless + 256 * epsilon + slope_noise) * density->size();
  }

  /// The distance out to which the boundary is one smooth sheet. Marks that sheet's panels as
  /// expanded.
  double sheet_clearance(const NearPanel<Dim>& own, double clearance) {
    std::vector<NearPanel<Dim>*> others;
    for (NearPanel<Dim>& near : panels) {
      if (near.index == foot.panel || near.distance >= clearance + foot.distance) continue;
      if (!near.projected) {
        anchor_at(near, set().foot_on(near.index, point_, 0.01));
        drop_anchor(near);
      }
      others.push_back(&near);
    }
    // At an obtuse corner, a panel's nearest point touches a neighbour of the foot's panel and not
    // that panel.
    std::vector<const NearPanel<Dim>*> sheet{&own};
    for (std::size_t i = 0; i < sheet.size(); ++i) {
      for (NearPanel<Dim>* near : others) {
        if (near->expanded || !continues_smoothly(*near, *sheet[i], clearance)) continue;
        near->expanded = true;
        sheet.push_back(near);
      }
    }
    if (sheet.size() == 1) return 0;
    for (const NearPanel<Dim>* near : others) {
      const double from_foot = std::max(0.0, near->distance - (on_boundary ? 0 : foot.distance));
      clearance =
          std::min(clearance,
                   near->expanded ? std::max(from_foot, smoothness(*near).distance()) : from_foot);
    }
    // A panel that does not reach the target was not looked at, and may be small.
    set().tree.search(
        [&](const Box<Dim>& box) { return box.squared_distance(point_) < clearance * clearance; },
        [&](int index) {
          const double distance = std::sqrt(set().panels[index].box.squared_distance(point_));
          const PanelPlan<Dim>& plan = split_->plan(index);
          if (plan.far_nodes > 0 && distance > plan.reach)
            clearance = std::min(clearance, distance);
        });
    return clearance;
  }

  void choose_expansion() {
    const Panel<Dim>& panel = set().panels[foot.panel];
    const ErrorModel& model = split_->model();
    NearPanel<Dim>& own =
        *std::find_if(panels.begin(), panels.end(),
                      [&](const NearPanel<Dim>& near) { return near.index == foot.panel; });
    normal = panel.normal(foot.frame);
    height = -own.arm.dot(normal);
    Smoothness smooth = smoothness(own);
    // Farther out, subdividing the panels costs less than expanding.
    if (!on_boundary && foot.distance > std::min(0.15 * smooth.distance(), 1 / model.modulus()))
      return;

    double clearance = PanelSet<Dim>::edge_distance(foot);
    if (Dim == 3 && model.derivatives() < 2) clearance = fan_radius();
    if (model.derivatives() == 2 || clearance < interior_share * panel.half_width()) {
      const double across =
          clearance < smooth.distance() ? sheet_clearance(own, smooth.distance()) : 0;
      crosses_panels = across > clearance;
      clearance = std::max(clearance, across);
      for (NearPanel<Dim>& near : panels) {
        near.expanded = near.expanded && crosses_panels;
        if (near.expanded && smoothness(near).distance() >= clearance)
          smooth.include(smoothness(near));
      }
    }
    if (clearance > panel.thickness())
      expansion = model.expansion(clearance, smooth, split_->plan(foot.panel).scale);
    if (!on_boundary && foot.distance > 0.5 * expansion.radius) expansion = {};
    on_corner = on_boundary && expansion.order < 0;
    if (on_corner) normal = set().mean_normal(foot);
    own.expanded = true;
    for (NearPanel<Dim>& near : panels) near.expanded = near.expanded && expansion.order >= 0;
  }

  const Split<Dim>* split_ = nullptr;
  Point<Dim> point_;
  WidePoint<Dim> snap_{};  ///< From the given point to the boundary, if it is on it.
};

}  // namespace qbmax::detail
