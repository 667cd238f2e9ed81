#pragma once

#include <type_traits>

#include "qbmax/geometry/boundary.hpp"

namespace qbmax {

/// A point is on the boundary when it is within rounding, or the panels' own geometric error, of
/// it.
enum class Region { inside, boundary, outside };

/// Where a point lies relative to a boundary.
template <int Dim>
struct Location {
  Region region;
  double distance;     ///< To `nearest`; never negative.
  Point<Dim> nearest;  ///< The nearest point of the boundary.
  /// The outward normal there. On a corner or an edge, the mean of those that meet.
  Point<Dim> normal;
};

namespace detail {

/// Squares of coordinates must not overflow.
template <class Derived>
void require_targets(std::string_view function, const Eigen::PlainObjectBase<Derived>& points) {
  require_finite(function, "the points", points);
  if (points.size() > 0)
    require_range(function, "the points' coordinates", points.cwiseAbs().maxCoeff(), -1e150, 1e150);
}

}  // namespace detail

/// The nearest point of the boundary to `point`, and the side that `point` is on.
template <int Dim>
Location<Dim> locate(const Boundary<Dim>& boundary, const std::type_identity_t<Point<Dim>>& point) {
  detail::require_targets("locate", point);
  const detail::PanelSet<Dim>& set = detail::mesh_of(boundary).set;
  const detail::Foot<Dim> foot = set.nearest(point);
  const Point<Dim> normal = set.mean_normal(foot);
  // From very far away every panel is equally near, to rounding.
  const bool inside = set.box().squared_distance(point) == 0 && foot.to_point.dot(normal) < 0;
  const Region side = inside ? Region::inside : Region::outside;
  return {set.touches(foot) ? Region::boundary : side, foot.distance,
          set.panels[foot.panel].origin + foot.frame.offset, normal};
}

}  // namespace qbmax
