#pragma once

// A rectangle of a panel's parameters, and how a singular point sees it. The model is the bilinear
// patch through its corners, bulged by the second derivatives at its middle. On a flat element that
// is exact, however thin or skew the element is.

#include <algorithm>

#include "qbmax/geometry/panel.hpp"
#include "qbmax/near/rough_math.hpp"
#include "qbmax/near/tuning.hpp"

namespace qbmax::detail {

/// Parameters, measured from a point of the panel.
struct Rectangle {
  Parameter low{-1, -1};
  Parameter high{1, 1};

  double half(int d) const { return (high[d] - low[d]) / 2; }
  double middle(int d) const { return (high[d] + low[d]) / 2; }
  double extent(int d) const { return std::max(-low[d], high[d]); }
  /// u runs fastest.
  Parameter corner(int i) const { return {(i % 2 == 0 ? low : high)[0], (i < 2 ? low : high)[1]}; }
  bool operator==(const Rectangle&) const = default;
};

/// A cell as seen from a point.
template <int Dim>
struct Sight {
  double distance = 0;  ///< At least.
  double height = 0;    ///< Over the cell's surface, at most.
  /// For each direction, the least Bernstein radius of the point over all the cell's lines,
  std::array<double, Dim - 1> ellipse{};
  /// and how far the point must move to change that radius's logarithm by 1.
  std::array<double, Dim - 1> leeway{};
  std::array<double, 2 * Dim - 2> to_corner{};
};

template <int Dim>
class Cell {
 public:
  static constexpr int directions = Dim - 1;
  static constexpr int corners = 2 * directions;

  Rectangle range;
  /// From the point where `range` is measured, as are all positions here.
  std::array<Point<Dim>, corners> corner;
  std::array<Point<Dim>, corners> corner_normal;  ///< Of unit length, and of either sign.
  std::array<double, directions> length{};        ///< Half the longest line's.
  std::array<double, directions> bend{};          ///< Bounds the second derivative on [−1, 1].
  double sag = 0;                                 ///< Bounds the distance from the bilinear patch.

  double half_length() const { return std::max(length.front(), length.back()); }

  void set_corner(int i, const Frame<Dim>& frame) {
    corner[i] = frame.offset;
    corner_normal[i] = area_normal(frame.tangent).normalized();
  }

  /// Completes a cell whose range and corners are set.
  void measure(const Panel<Dim>& panel, const Frame<Dim>& middle) {
    middle_ = middle.offset;
    sag = 0;
    slope_ = 0;
    double explained = 0;
    for (int d = 0; d < directions; ++d) {
      const double half = range.half(d);
      length[d] = middle.tangent[d].norm() * half;
      bend[d] = panel.degree == 1 ? 0 : panel.bend[2 * d] * half * half;
      bulge_[d] = middle.second[2 * d] * (-half * half / 2);
      for (int side = 0; side < directions; ++side) {
        Edge& edge = edges_[2 * d + side];
        const Point<Dim> chord = corner[end_of(d, side)] - corner[start_of(d, side)];
        edge.length = std::max(chord.norm(), std::numeric_limits<double>::min());
        edge.along = chord / edge.length;
        length[d] = std::max(length[d], edge.length / 2);
      }
      sag += bend[d] / 2;
      explained += bulge_[d].norm();
      slope_ += bend[d] * bend[d] / (length[d] * length[d]);
    }
    is_sliver_ = !(lay_plane(middle) < tuned::sliver_cosine);
    const double slope = std::sqrt(slope_);
    if (slope < tuned::steepest_bulge && !is_sliver_) {
      doubt_ += std::max(0.0, sag - explained) + sag * (tuned::bulge_doubt + slope);
    } else {
      bulge_.fill(Point<Dim>::Zero());
      dual_ = bulge_;
      doubt_ += sag;
    }
  }

  Sight<Dim> look_from(const Point<Dim>& point) const {
    Point<Dim> w = point;
    for (int d = 0; sag > 0 && d < directions; ++d) {
      const double at = dual_[d].dot(point - middle_);
      w -= std::max(0.0, 1 - at * at) * bulge_[d];
    }
    Sight<Dim> sight;
    auto& r = sight.to_corner;
    QBMAX_UNROLL
    for (int i = 0; i < corners; ++i) r[i] = (w - corner[i]).norm();
    std::array<double, edge_count> at{};
    std::array<double, edge_count> off{};
    double nearest = infinity;
    bool over = Dim == 3;
    QBMAX_UNROLL
    for (int e = 0; e < edge_count; ++e) {
      const int start = start_of(e / 2, e % 2);
      const Point<Dim> arm = w - corner[start];
      at[e] = arm.dot(edges_[e].along);
      off[e] = (arm - at[e] * edges_[e].along).norm();
      const double to_end = std::min(r[start], r[end_of(e / 2, e % 2)]);
      nearest = std::min(nearest, at[e] > 0 && at[e] < edges_[e].length ? off[e] : to_end);
      if constexpr (Dim == 3) over = over && arm.dot(edges_[e].inward) > 0;
    }
    const double height = std::abs((w - corner[0]).dot(normal_) - twist_);
    if (over) nearest = height;
    sight.height = height + doubt_;
    sight.distance = std::max(0.0, nearest - doubt_ - std::min(sag, nearest * slope_ / 2));
    const double kept = sight.distance > 0 ? sight.distance / nearest : 0;
    QBMAX_UNROLL
    for (int d = 0; d < directions; ++d) {
      // The sum of the distances to a line's ends is the major axis of its ellipse.
      double axis = infinity;
      const auto try_line = [&](double to_start, double to_end, double chord) {
        if (to_start + to_end >= axis * chord) return;
        axis = (to_start + to_end) / chord;
        sight.leeway[d] = to_start * to_end;
      };
      for (int side = 0; side < directions; ++side)
        try_line(r[start_of(d, side)], r[end_of(d, side)], edges_[2 * d + side].length);
      if constexpr (Dim == 3) {
        // Unfolding the path about the other direction finds the line with the least sum. That is
        // not the worst in a sliver, or if one passes under the point: any middle may then be
        // nearest.
        const int a = 2 * (1 - d);
        const double pull_a = edges_[a].length * off[a + 1];
        const double pull_b = edges_[a + 1].length * off[a];
        const double share = (pull_a * at[a] + pull_b * at[a + 1]) /
                             (pull_a * edges_[a].length + pull_b * edges_[a + 1].length);
        const Edge& first = edges_[2 * d];
        const Edge& last = edges_[2 * d + 1];
        const auto try_between = [&](double t) {
          if (!(t > 0 && t < 1)) return;
          try_line(hypotenuse(t * edges_[a].length - at[a], off[a]),
                   hypotenuse(t * edges_[a + 1].length - at[a + 1], off[a + 1]),
                   ((1 - t) * first.length * first.along + t * last.length * last.along).norm());
        };
        if (over || is_sliver_) {
          try_line(hypotenuse(length[d], nearest), hypotenuse(length[d], nearest), 2 * length[d]);
        } else {
          try_between(share);
          // If the lines differ in length, the one that ends nearest the point may be worse.
          const int end = off[a] < off[a + 1] ? a : a + 1;
          if (std::abs(first.length - last.length) > tuned::tapering * length[d])
            try_between(at[end] / edges_[end].length);
        }
      }
      // A singular point on the convex side of a line is nearer in the parameter than in space.
      const double chord = edges_[2 * d].length / 2;
      const double bending = chord / std::sqrt(chord * chord + bend[d] * nearest);
      sight.ellipse[d] = 1 + (bernstein_radius(axis) - 1) * kept * bending;
    }
    return sight;
  }

  bool is_flat_from(const Sight<Dim>& sight) const {
    return doubt_ + sag < tuned::flat_share * sight.distance;
  }

 private:
  static constexpr int edge_count = Dim == 2 ? 1 : 4;

  /// Number 2d + side runs along the direction d.
  struct Edge {
    Point<Dim> along;
    Point<Dim> inward;
    double length;
  };

  static constexpr int start_of(int d, int side) { return side * (2 - d); }
  static constexpr int end_of(int d, int side) { return start_of(d, side) + 1 + d; }

  /// Returns the cosine of the angle between the two directions.
  double lay_plane(const Frame<Dim>& middle) {
    const auto& t = middle.tangent;
    doubt_ = 4 * epsilon * (corner.front().norm() + corner.back().norm());
    if constexpr (Dim == 2) {
      normal_ = area_normal(std::array{edges_[0].along});
      dual_[0] = t[0] / (t[0].squaredNorm() * range.half(0));
      return 0;
    } else {
      const auto cross = [](const Point<3>& a, const Point<3>& b) {
        return area_normal(std::array{a, b});
      };
      normal_ = cross(corner[3] - corner[0], corner[2] - corner[1]).normalized();
      twist_ = (corner[1] - corner[0]).dot(normal_) / 2;
      doubt_ += std::abs(twist_);
      for (int e = 0; e < edge_count; ++e)
        edges_[e].inward = cross(normal_, edges_[e].along) * (e == 0 || e == 3 ? 1 : -1);
      const Point<3> area = area_normal(t);
      dual_ = {cross(t[1], area) / (area.squaredNorm() * range.half(0)),
               cross(area, t[0]) / (area.squaredNorm() * range.half(1))};
      return std::abs(t[0].dot(t[1])) / (t[0].norm() * t[1].norm());
    }
  }

  std::array<Edge, edge_count> edges_;
  Point<Dim> middle_;
  Point<Dim> normal_;
  std::array<Point<Dim>, directions> dual_;  ///< From a step to its parameters on [−1, 1].
  std::array<Point<Dim>, directions> bulge_;
  bool is_sliver_ = false;
  double twist_ = 0;  ///< The corners lie this far to either side of their plane.
  double slope_ = 0;  ///< The square of the largest slope against that plane.
  double doubt_ = 0;  ///< How far the cell may be from its model.
};

}  // namespace qbmax::detail
