#pragma once

// How the potential is taken at a placed target. Mostly the plain integrand serves, and on the
// boundary its jump is added. An expansion is needed where the integrand has no integral on the
// boundary, and where two panels must act as one. On a corner, a tiny step stands for the limit.

#include <algorithm>
#include <vector>

#include "qbmax/geometry/side.hpp"
#include "qbmax/near/density_seam.hpp"
#include "qbmax/near/target.hpp"

namespace qbmax::detail {

template <int Dim>
class Approach {
 public:
  Point<Dim> normal = Point<Dim>::Zero();  ///< At the foot, if there is one.
  double height = 0;                       ///< Along the normal, from the foot.
  ExpansionChoice expansion;
  bool crosses_panels = false;
  double mismatch = 0;            ///< How far those panels' densities are from being one.
  double corner_step = 0;         ///< Positive on a corner or an edge, where no expansion has room.
  double corner_room = infinity;  ///< From there to any other wall, as beside a vertex.
  /// In a cusp, the side (1 outside, −1 inside) on which no point lies between the two sheets.
  double closed_side = 0;
  int tip_panels = 0;  ///< Those that meet in that cusp. They are projected, and at the distance 0.
  /// The panel of the other sheet, if the target is off the cusp's tip and touches both.
  int touching = -1;

  bool on_corner() const { return corner_step > 0; }

  /// Marks the target's panels that are expanded. The flags are Integrand's.
  void choose(const Split<Dim>& split, Target<Dim>& target, bool integrable, bool ignores_seams) {
    *this = {};
    if (target.foot.panel < 0) return;
    split_ = &split;
    target_ = &target;
    const Foot<Dim>& foot = target.foot;
    const Panel<Dim>& panel = set().panels[foot.panel];
    NearPanel<Dim>& own = target.own();
    normal = panel.normal(foot.frame);
    height = -own.arm.dot(normal);
    if (ignores_seams) return;
    const double to_edge = PanelSet<Dim>::edge_distance(foot);
    // Two panels' edges may be apart by rounding, which shows as gap/distance, but not in S.
    const double felt =
        split.model().derivatives() == 0 ? 1 : tuned::harmless_seam * split.model().tolerance();
    const bool gap_shows = felt * std::max(to_edge, foot.distance) <= panel.thickness();
    const bool at_seam =
        !(to_edge >= tuned::seam_share * panel.half_width()) && (gap_shows || !integrable);
    if (!integrable || at_seam) expand(own, to_edge, at_seam, integrable);
    if (!target.on_boundary || expansion.order >= 0) return;
    if (set().on_edge(foot) || !integrable) {
      step_off_corner();
    } else {
      part_sheets();
    }
  }

  /// How far apart two panels may be at their common edge.
  static double gap(const Panel<Dim>& panel) {
    return Dim == 2 ? 0
                    : static_cast<double>(std::numeric_limits<long double>::epsilon()) *
                          panel.half_length();
  }

 private:
  const PanelSet<Dim>& set() const { return split_->mesh().set; }

  void expand(NearPanel<Dim>& own, double clearance, bool at_seam, bool integrable) {
    const Foot<Dim>& foot = target_->foot;
    const ErrorModel& model = split_->model();
    Smoothness smooth = smoothness(own);
    const double farthest =
        std::min(tuned::expanded_height * smooth.distance(), 1 / model.modulus());
    if (!target_->on_boundary && foot.distance > farthest) return;
    // D′ divides rounding by the radius, and so takes all the room that there is.
    if (at_seam || model.derivatives() == 2) {
      const double across =
          clearance < smooth.distance() ? sheet_clearance(own, smooth.distance()) : 0;
      crosses_panels = across > clearance;
      clearance = std::max(clearance, across);
      for (const NearPanel<Dim>& near : target_->panels) {
        if (crosses_panels && near.expanded && smoothness(near).distance() >= clearance)
          smooth.include(smoothness(near));
      }
    }
    if (clearance > set().panels[foot.panel].thickness() && (crosses_panels || !integrable))
      expansion = model.expansion(clearance, smooth, split_->plan(foot.panel).scale);
    if (!target_->on_boundary && foot.distance > expansion.radius / 2) expansion = {};
    crosses_panels = crosses_panels && expansion.order >= 0;
    for (NearPanel<Dim>& near : target_->panels) near.expanded = near.expanded && crosses_panels;
    own.expanded = expansion.order >= 0;
  }

  /// The step is so small that a gap between panels weighs as much. Beside a cusp, a potential
  /// changes as its square root.
  void step_off_corner() {
    const Panel<Dim>& panel = set().panels[target_->foot.panel];
    const double length = 1 / (split_->model().modulus() + 1 / panel.half_width());
    const Junction junction(set(), target_->foot);
    normal = mean_normal(set(), target_->foot);
    if (junction.is_cusp()) closed_side = normal.dot(junction.away) > 0 ? -1 : 1;
    double share = tuned::corner_step * split_->model().tolerance();
    if (closed_side != 0) {
      share = std::max(share * share, tuned::least_cusp_step);
      for (NearPanel<Dim>& near : target_->panels) {
        target_->project(near);
        if (near.distance <= 2 * set().panels[near.index].thickness()) near.distance = 0;
        tip_panels += near.distance == 0 ? 1 : 0;
      }
    }
    if (closed_side == 0 && split_->model().derivatives() > 0) corner_room = room_at_corner(length);
    const double nearest = std::min(length, corner_room);
    corner_step = std::max(share * nearest, std::sqrt(gap(panel) * nearest));
  }

  /// The distance to the nearest panel within `length` that neither holds the target, nor carries
  /// on one that does.
  double room_at_corner(double length) {
    std::vector<Point<Dim>> walls;
    for (NearPanel<Dim>& near : target_->panels) {
      if (near.distance >= length) continue;
      target_->project(near);
      const Panel<Dim>& panel = set().panels[near.index];
      if (near.distance <= 2 * panel.thickness()) walls.push_back(panel.normal(near.frame));
    }
    double room = infinity;
    for (const NearPanel<Dim>& near : target_->panels) {
      if (near.distance >= std::min(length, room)) continue;
      const Point<Dim> facing = set().panels[near.index].normal(near.frame);
      const auto carries_on = [&](const Point<Dim>& wall) {
        return !((wall - facing).norm() > tuned::sharpest_seam + near.distance / length);
      };
      if (std::ranges::none_of(walls, carries_on)) room = near.distance;
    }
    return room;
  }

  /// Near a cusp, rounding may put the other sheet on the wrong side of a target on the boundary.
  /// It is moved to the right one.
  void part_sheets() {
    for (NearPanel<Dim>& near : target_->panels) {
      const Panel<Dim>& panel = set().panels[near.index];
      if (near.index == target_->foot.panel || near.distance > panel.thickness()) continue;
      target_->project(near);
      const Foot<Dim> contact{near.index, near.anchor, near.frame};
      if (near.distance > panel.thickness() || set().on_edge(contact) ||
          (panel.normal(near.frame) + normal).norm() > cusp_angle)
        continue;
      const double clear = tuned::clear_of_sheets * panel.thickness();
      const Point<Dim> beside = target_->point() + 2 * clear * normal;
      const double side = inside_by_winding(set(), near.index, beside, clear) ? 1 : -1;
      near.distance = panel.rounding();
      near.arm = side * near.distance * normal;
      touching = near.index;
    }
  }

  Smoothness smoothness(const NearPanel<Dim>& near) const {
    const Panel<Dim>& panel = set().panels[near.index];
    std::array<double, Dim - 1> heights{};
    Smoothness result;
    for (int d = 0; d < Dim - 1; ++d) {
      heights[d] = PanelSet<Dim>::height(near.frame, d);
      result.include({heights[d], heights[d] / split_->plan(near.index).bandwidth[d],
                      tuned::curvature_share * heights[d] * heights[d] / panel.bend[2 * d]});
    }
    if constexpr (Dim == 3)
      result.include(
          {.curvature_radius = tuned::curvature_share * heights[0] * heights[1] / panel.bend[1]});
    return result;
  }

  /// The normal curvature along a direction of the tangent plane.
  static double curvature(const Frame<Dim>& frame, const Point<Dim>& unit_normal,
                          const Point<Dim>& along) {
    const auto [u, v] = step_for(frame, along);
    Point<Dim> second = u * u * frame.second[0];
    if constexpr (Dim == 3) second += 2 * u * v * frame.second[1] + v * v * frame.second[2];
    return unit_normal.dot(second);
  }

  /// Whether a panel touches `link` at its anchor, and carries on its shape and its density there.
  /// The far end of a hairpin does not count.
  bool continues_smoothly(const NearPanel<Dim>& near, const NearPanel<Dim>& link, double over) {
    const int index = link.index;
    const Panel<Dim>& own = set().panels[index];
    if (own.box.widened(own.thickness()).squared_distance(target_->point() + near.arm) > 0)
      return false;
    const Panel<Dim>& other = set().panels[near.index];
    const Foot<Dim> contact = project<Dim>(own, other.origin - own.origin + near.frame.offset);
    if (contact.distance > own.thickness() + other.thickness()) return false;
    for (int d = 0; d < Dim - 1; ++d) {
      if (std::abs(contact.at[d] - link.anchor[d]) * PanelSet<Dim>::height(link.frame, d) >
          tuned::fold_ratio * over)
        return false;
    }
    const double harmless = tuned::harmless_seam * split_->model().tolerance();
    const double slope_noise = tuned::slope_noise * (own.slope_error() + other.slope_error());
    const Point<Dim> own_normal = own.normal(contact.frame);
    const Point<Dim> other_normal = other.normal(near.frame);
    if ((own_normal - other_normal).norm() >
        std::min(std::max(harmless, slope_noise), tuned::sharpest_seam))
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
    if (split_->density() == nullptr) return true;
    const std::optional<double> apart =
        density_mismatch<Dim>(*split_->density(), set(), {index, contact.at, contact.frame},
                              {near.index, near.anchor, near.frame},
                              {harmless, tuned::seam_rounding * epsilon + slope_noise, over});
    mismatch = std::max(mismatch, apart.value_or(0));
    return apart.has_value();
  }

  /// How far from its anchor a panel is smooth, and has no free edge.
  double room_on(const NearPanel<Dim>& near) const {
    double room = smoothness(near).distance();
    for (int d = 0; d < Dim - 1; ++d) {
      for (const double end : {-1.0, 1.0}) {
        if (set().panels[near.index].is_free(d, end))
          room = std::min(room, (1 - end * near.anchor[d]) * PanelSet<Dim>::height(near.frame, d));
      }
    }
    return room;
  }

  /// The distance out to which the boundary is one smooth sheet. Marks that sheet's panels as
  /// expanded.
  double sheet_clearance(const NearPanel<Dim>& own, double clearance) {
    const Foot<Dim>& foot = target_->foot;
    std::vector<NearPanel<Dim>*> others;
    for (NearPanel<Dim>& near : target_->panels) {
      if (near.index == foot.panel || near.distance >= clearance + foot.distance) continue;
      target_->project(near);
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
      const double from_foot =
          std::max(0.0, near->distance - (target_->on_boundary ? 0 : foot.distance));
      clearance =
          std::min(clearance, near->expanded ? std::max(from_foot, room_on(*near)) : from_foot);
    }
    clearance = std::min(clearance, room_on(own));
    // A panel that does not reach the target was not looked at, and may be small.
    set().tree.search(
        [&](const Box<Dim>& box) {
          return box.squared_distance(target_->point()) < clearance * clearance;
        },
        [&](int index) {
          const double distance =
              std::sqrt(set().panels[index].box.squared_distance(target_->point()));
          if (split_->is_left_to_rule(index, distance)) clearance = std::min(clearance, distance);
        });
    return clearance;
  }

  const Split<Dim>* split_ = nullptr;
  Target<Dim>* target_ = nullptr;
};

}  // namespace qbmax::detail
