#pragma once

// What lies around a point of the boundary: corners, and other sheets across a narrow gap. They
// magnify a residual on scales that the nodes may not see.

#include <algorithm>
#include <vector>

#include "qbmax/geometry/boundary.hpp"
#include "qbmax/solvers/estimate/tuning.hpp"

namespace qbmax::detail {

/// A point of a panel.
struct Place {
  int panel = 0;
  Parameter at{};
};

/// A place as the foot of a point on the boundary.
template <int Dim>
Foot<Dim> foot_at(const Mesh<Dim>& mesh, const Place& place) {
  return {place.panel, place.at, mesh.panels[place.panel].template frame<2>(place.at),
          Point<Dim>::Zero(), 0};
}

/// The corners and gaps on one side of the boundary.
struct Narrowing {
  double turn = 0;  ///< The largest angle by which the boundary turns toward this side.
  /// How much Green's formula magnifies a residual there: (2π − α)/α in a wedge of the angle α,
  /// and about length/gap between two sheets.
  double gain = 1;
};

struct Surroundings {
  Narrowing own;  ///< The side of the problem.
  Narrowing other;

  double turn() const { return std::max(own.turn, other.turn); }
};

/// As they bear on a residual that varies over `length`.
template <int Dim>
Surroundings surroundings(const PanelSet<Dim>& set, const Place& place, double length, Side side) {
  const Panel<Dim>& panel = set.panels[place.panel];
  const Frame<Dim> frame = panel.frame(place.at);
  const Point<Dim> point = panel.origin + frame.offset;
  const Point<Dim> normal = panel.normal(frame);
  const double radius = solve_tuning::surroundings * length + panel.thickness();
  Surroundings result;
  const auto look_at = [&](int index) {
    if (index == place.panel) return;
    const Panel<Dim>& other = set.panels[index];
    const Foot<Dim> foot = set.foot_on(index, point, 0.01);
    if (foot.distance > radius) return;
    const Point<Dim> other_normal = other.normal(foot.frame);
    const double turn = 2 * std::asin(std::min(1.0, (other_normal - normal).norm() / 2));
    if (!(turn > 8 * (panel.slope_error() + other.slope_error()))) return;
    const bool touches = foot.distance <= panel.thickness() + other.thickness();
    const bool interior_between = foot.to_point.dot(other_normal) < 0;
    const bool on_own_side = touches || interior_between == (side == Side::interior);
    Narrowing& narrowing = on_own_side ? result.own : result.other;
    const bool across_gap = !touches && normal.dot(other_normal) < -solve_tuning::facing_cosine;
    narrowing.turn = std::max(narrowing.turn, turn);
    narrowing.gain = std::max(narrowing.gain, across_gap ? 1 + 2 * pi * length / foot.distance
                                                         : (pi + turn) / (pi - turn + epsilon));
  };
  set.tree.search(
      [&](const Box<Dim>& box) { return box.squared_distance(point) <= radius * radius; }, look_at);
  return result;
}

/// The directions of a panel's normals: all lie within `spread` of `axis`.
template <int Dim>
struct NormalCone {
  Point<Dim> axis;
  double spread = 0;  ///< An angle.

  NormalCone() = default;
  explicit NormalCone(const Panel<Dim>& panel) : axis(panel.normal(panel.frame({0, 0}))) {
    for (int i = 0; i < tensor_size<Dim>(3); ++i) {
      const int row = i / 3;
      const Point<Dim> normal = panel.normal(panel.frame({i % 3 - 1.0, row - 1.0}));
      // A cusp has no normal.
      const double chord = normal.allFinite() ? (normal - axis).norm() : 0;
      spread = std::max(spread, 2 * std::asin(std::min(1.0, chord / 2)));
    }
  }

  /// Whether some normal of this panel may point against one of the other's.
  bool may_face(const NormalCone& other) const {
    const double widest =
        std::acos(std::clamp(axis.dot(other.axis), -1.0, 1.0)) + spread + other.spread;
    return widest > pi / 2 + solve_tuning::facing_cosine;
  }
};

}  // namespace qbmax::detail
