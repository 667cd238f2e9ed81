#pragma once

// Mends the thin edges of outlines, where rounding has brought the two sides together.

#include <algorithm>
#include <utility>
#include <vector>

#include "qbmax/meshing/closed_curves.hpp"

namespace qbmax::detail {

/// A point that turns by more is the tip of a thin edge.
inline constexpr double tip_turn = 120 * one_degree;

/// Moves the ends of segments that meet apart, by no more than rounding can explain. If that does
/// not part them, the outline stays as it is.
template <int Dim>
void part_sides(Outline<Dim>& outline) {
  constexpr int moves = 5;
  constexpr double units_in_a_move = 0.3;
  if (outline.size() < 4) return;
  // A thin edge opens outward, and a narrow slit inward.
  for (const double outward : {outline.winding(), -outline.winding()}) {
    Outline<Dim> moved = outline;
    for (int move = 0; move <= moves; ++move) {
      Polygons<Dim> polygon;
      polygon.add(moved);
      std::vector<bool> marked(outline.size(), false);
      const std::vector<std::array<int, 2>> pairs = polygon.crossings(4 * marked.size());
      if (pairs.empty()) {
        outline = std::move(moved);
        return;
      }
      for (const auto& pair : pairs) {
        for (const int segment : pair) {
          if (outline.unit(segment) == 0) return;
          marked[segment] = marked[outline.wrap(segment + 1)] = true;
        }
      }
      for (Index i = 0; i < outline.size(); ++i) {
        if (!marked[i] || std::abs(outline.turn(i)) > tip_turn) continue;
        const Complex along = outline[i + 1] - outline[i - 1];
        moved.vertices[i].point +=
            along * Complex(0, -outward * units_in_a_move * outline.unit(i) / std::abs(along));
      }
    }
  }
}

/// Marks the points next to a tip that are so near the other side that they tell only rounding. The
/// edge is then a clean wedge. No corner is marked.
template <int Dim>
void mark_thin_tail(const Outline<Dim>& outline, Index tip, const std::vector<bool>& is_corner,
                    std::vector<bool>& dropped) {
  constexpr double least_gap = 2.5;  // In units, as is the next.
  constexpr double most_change = 1.2;
  std::array<Index, 2> ends{tip - 1, tip + 1};
  const auto reach = [&](int side) { return std::abs(outline[ends[side]] - outline[tip]); };
  while (ends[1] - ends[0] < std::min<Index>(outline.size() / 2, 2000)) {
    const int side = reach(0) < reach(1) ? 0 : 1;
    const Index own = ends[side];
    const Index beyond = side == 0 ? own - 1 : own + 1;
    const Complex other = outline[ends[1 - side]] - outline[tip];
    const Complex arm = outline[own] - outline[tip];
    const double gap =
        dot(other, arm) > 0 ? std::abs(cross(other, arm)) / std::abs(other) : infinity;
    if (is_corner[outline.wrap(own)] || !(gap < least_gap * outline.unit(own)) ||
        !outline.is_straight(std::min(beyond, tip), std::max(beyond, tip), 0, most_change)) {
      return;
    }
    dropped[outline.wrap(own)] = true;
    ends[side] = beyond;
  }
}

}  // namespace qbmax::detail
