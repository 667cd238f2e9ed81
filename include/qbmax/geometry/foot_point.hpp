#pragma once

// The nearest point of a panel, or of many, to a given point.

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "qbmax/geometry/panel.hpp"

namespace qbmax::detail {

template <int Dim>
struct Foot {
  int panel = -1;  ///< −1 if nothing was near enough.
  Parameter at{};
  Frame<Dim> frame = Frame<Dim>::zero();
  Point<Dim> to_point = Point<Dim>::Zero();  ///< From the foot to the point.
  double distance = infinity;
};

/// Newton's step for the squared distance within [−1, 1]^(Dim−1). Where curvature makes that
/// function concave, it is the step to the nearest point of the tangent plane.
template <int Dim>
Parameter step_toward(const Foot<Dim>& foot) {
  const auto& t = foot.frame.tangent;
  const auto curved = [&](int d) { return foot.frame.second[d].dot(foot.to_point); };
  const auto limit = [&](int d, double step) {
    return std::clamp(step, -1 - foot.at[d], 1 - foot.at[d]);
  };
  const double pull_u = t[0].dot(foot.to_point);
  const double flat_uu = t[0].squaredNorm();
  if constexpr (Dim == 2) {
    return {limit(0, pull_u / std::max(flat_uu - curved(0), 0.01 * flat_uu)), 0};
  } else {
    const double pull_v = t[1].dot(foot.to_point);
    const double flat_uv = t[0].dot(t[1]);
    const double flat_vv = t[1].squaredNorm();
    double uu = flat_uu - curved(0);
    double uv = flat_uv - curved(1);
    double vv = flat_vv - curved(2);
    if (uu <= 0 || uu * vv - uv * uv <= 1e-4 * (flat_uu * flat_vv - flat_uv * flat_uv)) {
      uu = std::max(uu, flat_uu);
      uv = flat_uv;
      vv = std::max(vv, flat_vv);
    }
    const double determinant = uu * vv - uv * uv;
    const Parameter free{(vv * pull_u - uv * pull_v) / determinant,
                         (uu * pull_v - uv * pull_u) / determinant};
    if (limit(0, free[0]) == free[0] && limit(1, free[1]) == free[1]) return free;
    // The least value then lies on an edge that the free step crosses.
    const double u = limit(0, free[0]);
    const double v = limit(1, free[1]);
    const Parameter on_u_edge{u, limit(1, (pull_v - uv * u) / vv)};
    const Parameter on_v_edge{limit(0, (pull_u - uv * v) / uu), v};
    if (u == free[0]) return on_v_edge;
    if (v == free[1]) return on_u_edge;
    // The difference of the two values, factored so that it keeps its digits.
    const Parameter gap{on_u_edge[0] - on_v_edge[0], on_u_edge[1] - on_v_edge[1]};
    const Parameter middle{(on_u_edge[0] + on_v_edge[0]) / 2, (on_u_edge[1] + on_v_edge[1]) / 2};
    const double excess = gap[0] * (uu * middle[0] + uv * middle[1] - pull_u) +
                          gap[1] * (uv * middle[0] + vv * middle[1] - pull_v);
    return excess < 0 ? on_u_edge : on_v_edge;
  }
}

/// The parameters' step that makes a step in the tangent plane.
template <int Dim>
Parameter step_for(const Frame<Dim>& frame, const Point<Dim>& along) {
  const auto& t = frame.tangent;
  if constexpr (Dim == 2) {
    return {t[0].dot(along) / t[0].squaredNorm(), 0};
  } else {
    const double determinant = area_normal(t).squaredNorm();
    const double skew = t[0].dot(t[1]);
    return {(t[1].squaredNorm() * t[0].dot(along) - skew * t[1].dot(along)) / determinant,
            (t[0].squaredNorm() * t[1].dot(along) - skew * t[0].dot(along)) / determinant};
  }
}

/// Descends from one of a panel's samples to the nearest point around it.
template <int Dim>
Foot<Dim> descend(const Panel<Dim>& panel, const Point<Dim>& offset, int start, double slack) {
  const auto foot_at = [&](const Parameter& at) {
    Foot<Dim> foot{0, at, panel.template frame<2>(at)};
    foot.to_point = offset - foot.frame.offset;
    foot.distance = foot.to_point.norm();
    return foot;
  };
  const auto sample = [&](int i) { return static_cast<double>(lobatto_point(panel.degree, i)); };
  Foot<Dim> best = foot_at(
      {sample(start % (panel.degree + 1)), Dim == 2 ? 0 : sample(start / (panel.degree + 1))});
  if (Dim == 2 && panel.rests(best.frame)) {
    // The curve leaves a point of rest along its second derivative.
    const Point<Dim>& second = best.frame.second[0];
    const double step = std::sqrt(2 * second.dot(best.to_point) / second.squaredNorm());
    if (step < 1) {
      const Foot<Dim> moved = foot_at({best.at[0] - std::copysign(step, best.at[0]), 0});
      if (moved.distance < best.distance) best = moved;
    }
  }
  const double noise = 4 * epsilon * (panel.half_length() + best.distance);
  double damping = 1;
  for (int iteration = 0; iteration < 40; ++iteration) {
    const Parameter step = step_toward(best);
    const double length = damping * (std::abs(step[0]) * panel.speed.front() +
                                     std::abs(step[1]) * panel.speed.back());
    if (!(length > slack * best.distance + noise / 4)) break;
    Parameter at{};
    for (int d = 0; d < Dim - 1; ++d) {
      at[d] = best.at[d] + damping * step[d];
      if (std::abs(at[d]) > 1 - epsilon) at[d] = std::copysign(1.0, at[d]);
    }
    const Foot<Dim> next = foot_at(at);
    if (next.distance > best.distance + noise) {
      damping /= 3;
      continue;
    }
    best = next;
    damping = 1;
    if (length < 4 * noise) break;
  }
  return best;
}

/// The nearest point of a panel to its origin + `offset`. The search stops once a step is below
/// `slack` times the distance, or at rounding.
template <int Dim>
Foot<Dim> project(const Panel<Dim>& panel, const Point<Dim>& offset, double slack = 0) {
  const Point<Dim> point = panel.origin + offset;
  const int count = static_cast<int>(panel.samples.cols());
  std::array<double, tensor_size<Dim>(max_degree + 1)> squares;
  for (int i = 0; i < count; ++i) squares[i] = (panel.samples.col(i) - point).squaredNorm();
  const auto nearest = static_cast<int>(std::min_element(squares.begin(), squares.begin() + count) -
                                        squares.begin());
  Foot<Dim> best = descend(panel, offset, nearest, slack);
  if (!panel.may_fold()) return best;

  // Every branch near the point gets its turn.
  const int row = panel.degree + 1;
  for (int i = 0; i < count && best.distance > panel.thickness(); ++i) {
    const auto beats = [&](bool exists, int neighbour) {
      return !exists || squares[i] <= squares[neighbour];
    };
    const bool local_least = beats(i % row > 0, i - 1) && beats(i % row + 1 < row, i + 1) &&
                             beats(i >= row, i - row) && beats(i + row < count, i + row);
    // On a curve the branches' samples can be too sparse to show two minima, so each is tried
    // that is near enough for the curve beside it to win.
    const auto may_win = [&] {
      const double spacing =
          (panel.samples.col(std::min(i + 1, count - 1)) - panel.samples.col(i)).squaredNorm() +
          (panel.samples.col(std::max(i - 1, 0)) - panel.samples.col(i)).squaredNorm();
      return squares[i] < best.distance * best.distance + spacing;
    };
    if (i == nearest || !(local_least || (Dim == 2 && may_win()))) continue;
    const Foot<Dim> other = descend(panel, offset, i, slack);
    if (other.distance < best.distance) best = other;
  }
  return best;
}

/// Panels, and a tree over their boxes.
template <int Dim>
struct PanelSet {
  std::span<const Panel<Dim>> panels;
  BoxTree<Dim> tree;

  PanelSet() = default;
  explicit PanelSet(std::span<const Panel<Dim>> all) : panels(all) {
    std::vector<Box<Dim>> boxes;
    boxes.reserve(all.size());
    for (const Panel<Dim>& panel : all) boxes.push_back(panel.box.widened(panel.thickness()));
    tree = BoxTree<Dim>(boxes);
  }

  const Box<Dim>& box() const { return tree.nodes().front().box; }

  Foot<Dim> foot_on(int index, const Point<Dim>& point, double slack = 0) const {
    Foot<Dim> foot = project<Dim>(panels[index], point - panels[index].origin, slack);
    foot.panel = index;
    return foot;
  }

  /// The nearest point, if it lies within `bound`. `slack` is as in project().
  Foot<Dim> nearest(const Point<Dim>& point, double bound = infinity, double slack = 0) const {
    Foot<Dim> best;
    tree.search_nearest(point, bound, [&](int index) {
      const Foot<Dim> foot = foot_on(index, point, slack);
      if (foot.distance <= bound && foot.distance < best.distance) best = foot;
      return std::min(bound, best.distance);
    });
    return best;
  }

  bool touches(const Foot<Dim>& foot) const {
    return foot.panel >= 0 && foot.distance <= panels[foot.panel].thickness();
  }

  /// Calls `visit(foot)` for each panel that lies within `bound` of a point, or touches it.
  template <std::invocable<const Foot<Dim>&> Visit>
  void for_each_within(const Point<Dim>& point, double bound, const Visit& visit) const {
    tree.search([&](const Box<Dim>& box) { return box.squared_distance(point) <= bound * bound; },
                [&](int index) {
                  const Foot<Dim> foot = foot_on(index, point);
                  if (foot.distance <= bound || touches(foot)) visit(foot);
                });
  }

  bool on_edge(const Foot<Dim>& foot) const {
    return !(edge_distance(foot) > panels[foot.panel].thickness());
  }

  /// The distance from a foot to the nearest edge of its panel, in the tangent plane.
  static double edge_distance(const Foot<Dim>& foot) {
    double least = infinity;
    for (int d = 0; d < Dim - 1; ++d)
      least = std::min(least, (1 - std::abs(foot.at[d])) * height(foot.frame, d));
    return least;
  }

  /// The distance between lines of the parameter `direction` that are one apart.
  static double height(const Frame<Dim>& frame, int direction) {
    const double jacobian = area_normal(frame.tangent).norm();
    return Dim == 2 ? jacobian : jacobian / frame.tangent[Dim - 2 - direction].norm();
  }
};

}  // namespace qbmax::detail
