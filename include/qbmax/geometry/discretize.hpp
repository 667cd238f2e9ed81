#pragma once

#include <algorithm>
#include <concepts>
#include <optional>

#include "qbmax/geometry/free_edges.hpp"
#include "qbmax/geometry/shapes.hpp"

namespace qbmax {

/// The number of panels: `100` on a curve, and `{120, 60}` or `60` (for both directions) on a
/// surface.
struct PanelCounts {
  /// Along the first and the second parameter. Empty leaves them to the tolerance.
  std::optional<std::array<Eigen::Index, 2>> counts;

  PanelCounts() = default;
  /// The same number in each direction.
  PanelCounts(std::integral auto count) : PanelCounts(count, count) {}  // NOLINT(*-explicit-*)
  /// A number for each of a surface's parameters.
  PanelCounts(std::integral auto in_u, std::integral auto in_v)
      : counts({static_cast<Eigen::Index>(in_u), static_cast<Eigen::Index>(in_v)}) {}
};

/// The options of discretize().
struct DiscretizeOptions {
  /// Panels that are equal in the parameter. A Sphere gets n × n on each of its six faces, where n
  /// is the larger count.
  PanelCounts panels = {};
  /// Nodes in each direction of a panel, from 1 to 32. The default is 16 on a curve and 8 on a
  /// surface.
  std::optional<int> nodes = {};
  /// Halve panels until their nodes interpolate the positions (relative to the diameter) and the
  /// normals this well. Without `panels`, the default is 1e-10 on a curve and 1e-6 on a surface.
  std::optional<double> tolerance = {};
};

namespace detail {

/// The options, checked and with their defaults filled in.
struct Resolution {
  std::array<Index, 2> panels;
  int nodes;
  std::optional<double> tolerance;
};

template <int Dim>
Resolution resolution(const DiscretizeOptions& options, Index first_panels, int charts = 1) {
  Resolution result{options.panels.counts.value_or(std::array{first_panels, first_panels}),
                    options.nodes.value_or(Dim == 2 ? 16 : 8), options.tolerance};
  if (!options.panels.counts && !result.tolerance) result.tolerance = Dim == 2 ? 1e-10 : 1e-6;
  if (result.tolerance) require_tolerance("discretize", *result.tolerance);
  require_range("discretize", "the number of nodes", result.nodes, 1, max_nodes);
  if (charts > 1 && std::min(result.panels[0], result.panels[1]) > 0)
    result.panels.fill(std::max(result.panels[0], result.panels[1]));
  double total = charts;
  for (int d = 0; d < Dim - 1; ++d) {
    require_positive("discretize", "the number of panels", static_cast<double>(result.panels[d]));
    total *= static_cast<double>(result.panels[d]) * result.nodes;
  }
  if (total > max_boundary_nodes)
    fail("discretize", "these panels hold ", total, " nodes; the most is ", max_boundary_nodes);
  return result;
}

inline void break_at_corners(std::vector<double>& breaks, const std::vector<double>& corners) {
  for (const double corner : corners) {
    require_range("discretize", "a corner's parameter", corner, 0, breaks.back());
    const auto next = std::lower_bound(breaks.begin(), breaks.end(), corner - 1e-13);
    if (*next > corner + 1e-13) breaks.insert(next, corner);
  }
}

template <int Dim>
Boundary<Dim> discretize_arc(const Arc& arc, const Resolution& wanted) {
  const auto map = [&](const Parameter& at) { return arc.map(std::clamp(at[0], 0.0, 1.0)); };
  Chart<Dim> chart{map, {equal_breaks(0, 1, 13), std::vector{0.0, 0.0}}};
  Box<Dim> box;
  for (Index cell = 0; cell < chart.cells(); ++cell) box.extend(chart.at(cell, {0, 0}));
  chart.breaks[0] = equal_breaks(0, 1, wanted.panels[0]);
  break_at_corners(chart.breaks[0], arc.corners);
  if (wanted.tolerance) adapt(chart, wanted.nodes, *wanted.tolerance, box.diameter());
  ComponentShape<Dim> shapes = fit_panels<Dim>({chart}, wanted.nodes);
  shapes.front().free_sides |= PanelShape<Dim>::side_bit(0, -1);
  shapes.back().free_sides |= PanelShape<Dim>::side_bit(0, 1);
  const Boundary<Dim> boundary =
      assemble<Dim>("discretize", {std::move(shapes)}, {}, require_no_crossing<Dim>);
  return wanted.tolerance ? grade_corners(boundary, *wanted.tolerance) : boundary;
}

/// Checks that a map of [0, 2π) closes, and panels it.
template <int Dim>
Boundary<Dim> discretize_periodic(const std::function<Point<Dim>(const Parameter&)>& map,
                                  const Resolution& wanted, const std::vector<double>& corners = {},
                                  MeshCheck<Dim> check = nullptr) {
  const std::vector<double> across = Dim == 2 ? std::vector{0.0, 0.0} : equal_breaks(0, 2 * pi, 13);
  const Chart<Dim> survey{map, {equal_breaks(0, std::nextafter(2 * pi, 0.0), 13), across}};
  Box<Dim> box;
  for (Index cell = 0; cell < survey.cells(); ++cell) box.extend(survey.at(cell, {0, 0}));
  const double allowed_gap = 1e-10 * box.diameter() + 64 * epsilon * box.center().norm();
  for (int d = 0; d < Dim - 1; ++d) {
    for (Index i = 0; i < survey.count(1); ++i) {
      const Point<Dim> start = d == 0 ? survey.at(13 * i, {-1, 0}) : survey.at(i, {0, -1});
      const Point<Dim> end = d == 0 ? survey.at(13 * i + 12, {1, 0})
                                    : survey.at(survey.cells() - 13 + i, {0, 1 - 2 * epsilon});
      if ((end - start).norm() > allowed_gap) {
        fail("discretize", "the ", Dim == 2 ? "curve" : "surface", " does not close: it starts at ",
             describe<Dim>(start), " and after 2 pi it ends at ", describe<Dim>(end));
      }
    }
  }

  // Both ends of the period take the same samples, so the seam has no gap.
  const auto wrapped = [&](const Parameter& at) {
    return map({at[0] < 2 * pi ? at[0] : 0, at[1] < 2 * pi ? at[1] : 0});
  };
  Chart<Dim> chart{wrapped,
                   {equal_breaks(0, 2 * pi, wanted.panels[0]),
                    Dim == 2 ? across : equal_breaks(0, 2 * pi, wanted.panels[1])}};
  break_at_corners(chart.breaks[0], corners);
  if (wanted.tolerance) adapt(chart, wanted.nodes, *wanted.tolerance, box.diameter());
  return assemble<Dim>("discretize", {fit_panels<Dim>({chart}, wanted.nodes)}, {}, check);
}

/// The normal of a simple closed curve turns once. This finds loops and curves traced twice.
template <int Dim>
void require_one_turn(const Boundary<Dim>& boundary) {
  double turning = 0;
  for (Index i = 0; i < boundary.size(); ++i) {
    const Point<Dim> a = boundary.normals().col(i);
    const Point<Dim> b = boundary.normals().col((i + 1) % boundary.size());
    const double turn = std::atan2(a.x() * b.y() - a.y() * b.x(), a.dot(b));
    if (std::abs(turn) > 2) return;  // Too coarse or too sharp to tell which way it turned.
    turning += turn;
  }
  const long turns = std::abs(std::lround(turning / (2 * pi)));
  if (turns != 1)
    fail("discretize", "the curve crosses or repeats itself: its normal turns ", turns,
         " times, not once");
}

/// One face of a cube, projected on the sphere with equal angles. The parameters run over [−1, 1].
template <int Dim>
Chart<Dim> sphere_face(const Sphere& sphere, int face, Index panels) {
  const auto map = [sphere, face](const Parameter& at) -> Point<Dim> {
    const auto side = [](double s) { return std::abs(s) == 1 ? s : std::tan(pi / 4 * s); };
    const double sign = face < 3 ? 1 : -1;
    Point<Dim> on_cube;
    on_cube[face % 3] = sign;
    on_cube[(face + 1) % 3] = side(at[0]) * sign;
    on_cube[(face + 2) % 3] = side(at[1]);
    return sphere.center + on_cube * (sphere.radius / on_cube.norm());
  };
  return {map, {equal_breaks(-1, 1, panels), equal_breaks(-1, 1, panels)}};
}

template <int Dim>
void require_placement(const Point<Dim>& center, double radius) {
  require_finite("discretize", "the center", center);
  require_positive("discretize", "the radius", radius);
}

}  // namespace detail

// The functions below are templates only so that a program compiles just the ones that it calls.

/// Cuts a shape into panels. Whatever their number, the panels follow a smooth shape to rounding if
/// a polynomial of degree 24 (20 on a surface) can. With a tolerance, they are graded toward a
/// Curve's corners. The shape's map is called from this thread only.
template <std::same_as<Curve> Shape = Curve>
Boundary<2> discretize(const Shape& curve, const DiscretizeOptions& options = {}) {
  if (!curve.map) detail::fail("discretize", "the curve has no map");
  const detail::Resolution wanted = detail::resolution<2>(options, 8);
  const Boundary<2> boundary = detail::discretize_periodic<2>(
      [&](const detail::Parameter& at) { return curve.map(at[0]); }, wanted, curve.corners);
  detail::require_one_turn(boundary);
  return wanted.tolerance && !curve.corners.empty() ? grade_corners(boundary, *wanted.tolerance)
                                                    : boundary;
}

/// Cuts an open curve into panels. With a tolerance, they are graded toward its ends and corners.
template <std::same_as<Arc> Shape>
Boundary<2> discretize(const Shape& arc, const DiscretizeOptions& options = {}) {
  constexpr int dim = decltype(arc.map(0))::RowsAtCompileTime;
  if (!arc.map) detail::fail("discretize", "the arc has no map");
  return detail::discretize_arc<dim>(arc, detail::resolution<dim>(options, 4));
}

/// Cuts a disk's rim into panels.
template <std::same_as<Disk> Shape>
Boundary<2> discretize(const Shape& disk, const DiscretizeOptions& options = {}) {
  detail::require_placement(disk.center, disk.radius);
  return discretize(Curve{disk}, options);
}

/// Cuts a starfish into panels.
template <std::same_as<Starfish> Shape>
Boundary<2> discretize(const Shape& starfish, const DiscretizeOptions& options = {}) {
  detail::require_placement(starfish.center, starfish.radius);
  detail::require_positive("discretize", "the number of arms", starfish.arms);
  detail::require_positive("discretize", "1 - |amplitude|", 1 - std::abs(starfish.amplitude));
  return discretize(Curve{starfish}, options);
}

/// Cuts the user's surface into panels that are rectangles in its parameters.
template <std::same_as<Surface> Shape>
Boundary<3> discretize(const Shape& surface, const DiscretizeOptions& options = {}) {
  constexpr int dim = decltype(surface.map(0, 0))::RowsAtCompileTime;
  if (!surface.map) detail::fail("discretize", "the surface has no map");
  return detail::discretize_periodic<dim>(
      [&](const detail::Parameter& at) { return surface.map(at[0], at[1]); },
      detail::resolution<dim>(options, 5), {}, detail::require_no_crossing<dim>);
}

/// Cuts a cruller into panels.
template <std::same_as<Cruller> Shape>
Boundary<3> discretize(const Shape& cruller, const DiscretizeOptions& options = {}) {
  detail::require_placement(cruller.center, cruller.minor_radius);
  detail::require_positive("discretize", "1 - |amplitude|", 1 - std::abs(cruller.amplitude));
  detail::require_positive(
      "discretize", "the major radius less the tube's largest radius",
      cruller.major_radius - cruller.minor_radius * (1 + std::abs(cruller.amplitude)));
  constexpr int dim = decltype(cruller.center)::RowsAtCompileTime;
  return detail::discretize_periodic<dim>(
      [&](const detail::Parameter& at) { return cruller(at[0], at[1]); },
      detail::resolution<dim>(options, 5));
}

/// Cuts a sphere into the same number of panels on each of a cube's six faces.
template <std::same_as<Sphere> Shape>
Boundary<3> discretize(const Shape& sphere, const DiscretizeOptions& options = {}) {
  constexpr int dim = decltype(sphere.center)::RowsAtCompileTime;
  detail::require_placement(sphere.center, sphere.radius);
  const detail::Resolution wanted = detail::resolution<dim>(options, 1, 6);
  const auto resolved = [&](const detail::Chart<dim>& face) {
    for (Eigen::Index cell = 0; cell < face.cells(); ++cell) {
      const auto split =
          detail::unresolved(face, cell, wanted.nodes, *wanted.tolerance, 2 * sphere.radius);
      if (split[0] || split[1]) return false;
    }
    return true;
  };
  Eigen::Index panels = wanted.panels[0];
  while (wanted.tolerance && !resolved(detail::sphere_face<dim>(sphere, 0, panels))) {
    panels += 1 + panels / 8;
    if (static_cast<double>(6 * panels * panels) > detail::max_adaptive_panels) {
      detail::fail("discretize", "the tolerance ", *wanted.tolerance, " needs more than ",
                   detail::max_adaptive_panels, " panels of ", wanted.nodes, " nodes a side");
    }
  }
  std::vector<detail::Chart<dim>> faces;
  faces.reserve(6);
  for (int face = 0; face < 6; ++face)
    faces.push_back(detail::sphere_face<dim>(sphere, face, panels));
  return detail::assemble<dim>("discretize", {detail::fit_panels(faces, wanted.nodes)});
}

}  // namespace qbmax
