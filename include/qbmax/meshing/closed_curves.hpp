#pragma once

// The last steps for curves from any file: the check of their polygons, and the grading.

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "qbmax/geometry/refine.hpp"
#include "qbmax/meshing/outline.hpp"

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

template <int Dim>
Point<Dim> as_point(Complex z) {
  return {z.real(), z.imag()};
}

/// Closed polygons. The segment from `points[i]` ends at `points[next[i]]`.
template <int Dim>
struct Polygons {
  std::vector<Complex> points;
  std::vector<int> next;

  /// Takes an Outline, or a vector of points.
  template <class Corners>
    requires requires(const Corners& corners) { Complex{corners[0]}; }
  void add(const Corners& corners) {
    const auto first = static_cast<int>(points.size());
    for (Index i = 0; i < std::ssize(corners); ++i) {
      points.push_back(corners[i]);
      next.push_back(static_cast<int>(points.size()));
    }
    next.back() = first;
  }

  /// Up to `most` pairs of segments that cross, touch or double back, each by its first point.
  std::vector<std::array<int, 2>> crossings(std::size_t most) const {
    std::vector<Box<Dim>> boxes(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      for (const Complex end : {points[i], points[next[i]]}) boxes[i].extend(as_point<Dim>(end));
    }
    const BoxTree<Dim> tree(boxes);
    std::vector<std::array<int, 2>> found;
    for (int i = 0; found.size() < most && i < std::ssize(points); ++i) {
      const Complex from = points[i];
      const Complex to = points[next[i]];
      const Complex ahead = points[next[next[i]]] - to;
      if (std::abs(cross(to - from, ahead)) < -4 * epsilon * dot(to - from, ahead))
        found.push_back({i, next[i]});
      tree.search([&](const Box<Dim>& box) { return found.size() < most && box.meets(boxes[i]); },
                  [&](int j) {
                    if (j > i && j != next[i] && i != next[j] &&
                        segments_meet(from, to, points[j], points[next[j]]))
                      found.push_back({i, j});
                  });
    }
    return found;
  }
};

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
    if (kink_at(mesh.set, panel, -1).turn > tolerance)
      corners.emplace_back().extend(panel.corner(0));
    if (panel.is_free(0, 1)) corners.emplace_back().extend(panel.corner(1));
  }
  if (corners.empty()) return boundary;
  if (corners.size() > max_graded_corners) {
    fail(source, "the curve has ", corners.size(), " corners, and at most ", max_graded_corners,
         " can be graded; set the option .grade_corners = false, or make the curve smooth");
  }
  const BoxTree<Dim> tree(corners);
  const auto split = [&](const Panel<Dim>& panel, ComponentShape<Dim>& shapes) {
    const std::size_t before = shapes.size();
    split_near_corners(panel, tree, shapes);
    remember_ungraded(panel, shapes.size() - before, shapes);
  };
  return grade_corners(replace_panels<Dim>(source, boundary, split), tolerance);
}

}  // namespace qbmax::detail
