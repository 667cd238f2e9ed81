#pragma once

// The last steps for curves from any file: the check for crossings, and the grading.

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "qbmax/geometry/refine.hpp"

namespace qbmax::detail {

/// Whether the segments ab and cd have a point in common.
inline bool segments_meet(Complex a, Complex b, Complex c, Complex d) {
  const auto straddle = [](Complex from, Complex to, Complex one, Complex other) {
    const Complex p = (one - from) * std::conj(to - from);
    const Complex q = (other - from) * std::conj(to - from);
    // The second test tells segments on one line apart.
    return std::min(p.imag(), q.imag()) <= 0 && std::max(p.imag(), q.imag()) >= 0 &&
           std::max(p.real(), q.real()) >= 0 &&
           std::min(p.real(), q.real()) <= std::norm(to - from);
  };
  return straddle(a, b, c, d) && straddle(c, d, a, b);
}

/// Two segments of closed polygons that cross, touch or double back, each by its first point. The
/// segment from `points[i]` ends at `points[next[i]]`.
template <int Dim>
std::optional<std::array<int, 2>> find_crossing(const std::vector<Complex>& points,
                                                const std::vector<int>& next) {
  std::vector<Box<Dim>> boxes(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (const Complex end : {points[i], points[next[i]]})
      boxes[i].extend(Point<Dim>{end.real(), end.imag()});
  }
  const BoxTree<Dim> tree(boxes);
  std::optional<std::array<int, 2>> found;
  for (int i = 0; !found && i < std::ssize(points); ++i) {
    const Complex from = points[i];
    const Complex to = points[next[i]];
    const Complex turn = (points[next[next[i]]] - to) * std::conj(to - from);
    if (std::abs(turn.imag()) < -4 * epsilon * turn.real()) found = {i, next[i]};
    const auto overlaps = [&](const Box<Dim>& box) {
      return !found && (box.low - boxes[i].high).maxCoeff() <= 0 &&
             (boxes[i].low - box.high).maxCoeff() <= 0;
    };
    tree.search(overlaps, [&](int j) {
      if (j > i && j != next[i] && i != next[j] &&
          segments_meet(from, to, points[j], points[next[j]])) {
        found = {i, j};
      }
    });
  }
  return found;
}

/// A point near which curves cross or touch. Their panels must run head to tail.
template <int Dim>
std::optional<Point<Dim>> find_crossing(const std::vector<ComponentShape<Dim>>& curves) {
  std::vector<Complex> points;
  std::vector<int> next;
  for (const ComponentShape<Dim>& curve : curves) {
    const auto first = static_cast<int>(points.size());
    for (const PanelShape<Dim>& shape : curve) {
      const Panel<Dim> panel(shape);
      const int steps = shape.degree == 1 ? 1 : max_degree;
      for (int i = 0; i < steps; ++i) {
        const Point<Dim> point = panel.position({lobatto_point(steps, i), 0});
        points.emplace_back(point.x(), point.y());
        next.push_back(static_cast<int>(points.size()));
      }
    }
    next.back() = first;
  }
  const auto pair = find_crossing<Dim>(points, next);
  if (!pair) return {};
  const Complex a = points[(*pair)[0]];
  const Complex b = points[next[(*pair)[0]]];
  const Complex c = points[(*pair)[1]];
  const Complex across = std::conj(points[next[(*pair)[1]]] - c);
  const double slope = ((b - a) * across).imag();
  const Complex place =
      slope == 0 ? c : a + (b - a) * std::clamp(((c - a) * across).imag() / slope, 0.0, 1.0);
  return Point<Dim>{place.real(), place.imag()};
}

/// Halves a panel while a corner, other than at its own ends, is too near for its nodes to resolve
/// that corner's field.
template <int Dim>
void split_near_corners(const Panel<Dim>& panel, const BoxTree<Dim>& corners,
                        ComponentShape<Dim>& shapes) {
  const Point<Dim> center = panel.position({0, 0});
  const double reach = 1.9 * panel.half_length();
  bool near = false;
  corners.search(
      [&](const Box<Dim>& box) {
        const bool own_end = box.low == box.high && (box.low == panel.samples.col(0) ||
                                                     box.low == panel.samples.col(panel.degree));
        return !near && !own_end && box.squared_distance(center) < reach * reach;
      },
      [&](int /*corner*/) { near = true; });
  if (!near || is_tiny(panel)) {
    shapes.push_back(panel);
    return;
  }
  for (PanelShape<Dim>& half : bisect(panel))
    split_near_corners(Panel<Dim>(std::move(half)), corners, shapes);
}

/// Each corner takes some tens of panels, so more than this would exhaust memory.
inline constexpr std::size_t max_graded_corners = 10000;

template <int Dim>
Boundary<Dim> graded(std::string_view source, const Boundary<Dim>& boundary, double tolerance) {
  const Mesh<Dim>& mesh = mesh_of(boundary);
  std::vector<Box<Dim>> corners;
  for (const Panel<Dim>& panel : mesh.panels) {
    if (kink_at(mesh.set, panel, -1) > tolerance)
      corners.emplace_back().extend(Point<Dim>(panel.samples.col(0)));
  }
  if (corners.empty()) return boundary;
  if (corners.size() > max_graded_corners) {
    fail(source, "the curve has ", corners.size(), " corners, and at most ", max_graded_corners,
         " can be graded; set grade_corners to false, or make the curve smooth");
  }
  const BoxTree<Dim> tree(corners);
  const auto split = [&](const Panel<Dim>& panel, ComponentShape<Dim>& shapes) {
    split_near_corners(panel, tree, shapes);
  };
  return grade_corners(replace_panels<Dim>(source, boundary, split), tolerance);
}

}  // namespace qbmax::detail
