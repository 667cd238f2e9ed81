#pragma once

#include <type_traits>

#include "qbmax/geometry/boundary.hpp"
#include "qbmax/geometry/side.hpp"

namespace qbmax {

/// A point is on the boundary when it is within rounding, or the panels' own geometric error, of
/// it.
enum class Region {
  inside,    ///< In the enclosed region.
  boundary,  ///< On the boundary.
  outside    ///< Beyond the boundary, or in a hole.
};

/// Where a point lies relative to a boundary.
template <int Dim>
struct Location {
  /// Inside, outside or on the boundary.
  Region region;
  double distance;     ///< To `nearest`; never negative.
  Point<Dim> nearest;  ///< The nearest point of the boundary.
  /// The outward normal there. On a corner or an edge, the mean of those that meet, and at a cusp
  /// its axis.
  Point<Dim> normal;
};

namespace detail {

/// Squares of coordinates must not overflow.
template <class Derived>
void require_targets(std::string_view function, const Eigen::PlainObjectBase<Derived>& points) {
  require_finite(function, "the points", points);
  for (Index i = 0; i < points.size(); ++i)
    require_range(function, "the points' coordinates", std::abs(points.data()[i]), -1e150, 1e150);
}

}  // namespace detail

/// The nearest point of the boundary to `point`, and the side that `point` is on. The inside of
/// an open component is the side that its nearest normal points away from.
template <int Dim>
Location<Dim> locate(const Boundary<Dim>& boundary, const std::type_identity_t<Point<Dim>>& point) {
  detail::require_targets("locate", point);
  const detail::PanelSet<Dim>& set = detail::mesh_of(boundary).set;
  const detail::Foot<Dim> foot = set.nearest(point);
  const Point<Dim> normal = detail::mean_normal(set, foot);
  const auto inside = [&] {
    if (detail::mesh_of(boundary).components[set.panels[foot.panel].component].open)
      return foot.to_point.dot(normal) < 0;
    // From very far away every panel is equally near, to rounding.
    return set.box().squared_distance(point) == 0 && detail::is_inside(set, point, foot);
  };
  const Region region =
      set.touches(foot) ? Region::boundary : (inside() ? Region::inside : Region::outside);
  return {region, foot.distance, set.panels[foot.panel].origin + foot.frame.offset, normal};
}

}  // namespace qbmax
