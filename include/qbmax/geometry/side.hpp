#pragma once

// Which side of a boundary a point is on. The normal at its foot tells, unless two sheets are
// equally near or meet in a cusp or a needle. There the winding number tells, which is slower.

#include <cmath>
#include <vector>

#include "qbmax/geometry/foot_point.hpp"

namespace qbmax::detail {

/// Two sheets that open by less than this angle form a cusp.
inline constexpr double cusp_angle = 1e-3;

/// The angle (in 2D) or the solid angle that a flat piece with these corners fills, over that of a
/// whole turn. The corners are taken from the point, u fastest.
template <int Dim>
double share_of_turn(const std::array<WidePoint<Dim>, 2 * Dim - 2>& corner) {
  using Wide = Eigen::Matrix<long double, Dim, 1>;
  const auto at = [&](int i) -> Wide { return Wide::Map(corner[i].data()); };
  if constexpr (Dim == 2) {
    const Wide normal = area_normal(std::array<Wide, 1>{at(1) - at(0)});
    return static_cast<double>(std::atan2(at(0).dot(normal), at(0).dot(at(1)))) / (2 * pi);
  } else {
    // The formula of van Oosterom and Strackee.
    const auto triangle = [](const Wide& a, const Wide& b, const Wide& c) {
      return std::atan2(
          a.dot(area_normal(std::array<Wide, 2>{b - a, c - a})),
          a.norm() * (b.norm() * c.norm() + b.dot(c)) + a.dot(b) * c.norm() + a.dot(c) * b.norm());
    };
    return static_cast<double>(triangle(at(0), at(1), at(3)) + triangle(at(0), at(3), at(2))) /
           (2 * pi);
  }
}

/// A panel's part in the winding number around a point that is at least `clearance` from it. Flat
/// pieces stand for it, each small enough that the point cannot lie between the two.
template <int Dim>
double winding_of(const Panel<Dim>& panel, const Point<Dim>& point, double clearance) {
  /// Pieces of two sizes leave a crack that fills about this share of a turn.
  constexpr double largest_sag = 0.01;
  /// Beyond this many pieces, which only a needle within rounding of the point takes, none is cut.
  constexpr int most_pieces = 1 << 20;
  const bool rounding_shows = largest_sag * clearance < panel.degree * panel.thickness();
  double total = 0;
  std::vector<std::array<Parameter, 2>> pending{{{{-1, -1}, {1, 1}}}};
  for (int pieces = 0; !pending.empty(); ++pieces) {
    auto [low, high] = pending.back();
    pending.pop_back();
    std::array<WidePoint<Dim>, 2 * Dim - 2> wide{};
    std::array<Point<Dim>, 2 * Dim - 2> corner;
    Box<Dim> box;
    for (int i = 0; i < 2 * Dim - 2; ++i) {
      const Parameter at{(i % 2 == 0 ? low : high)[0], (i < 2 ? low : high)[1]};
      wide[i] = rounding_shows ? panel.wide_offset({at[0], at[1]}, point)
                               : widen<Dim>(panel.origin - point + panel.frame(at).offset);
      for (int axis = 0; axis < Dim; ++axis) corner[i][axis] = static_cast<double>(wide[i][axis]);
      box.extend(corner[i]);
    }
    Parameter sag{};
    for (int d = 0; d < Dim - 1; ++d)
      sag[d] = panel.bend[2 * d] * (high[d] - low[d]) * (high[d] - low[d]) / 8;
    if constexpr (Dim == 3) {
      const Point<Dim> normal =
          area_normal(std::array<Point<Dim>, 2>{corner[3] - corner[0], corner[2] - corner[1]});
      const double twist = std::abs((corner[1] - corner[0]).dot(normal.normalized()));
      sag[(corner[1] - corner[0]).norm() > (corner[2] - corner[0]).norm() ? 0 : 1] += twist;
    }
    const double apart =
        std::max(clearance, std::sqrt(box.squared_distance(Point<Dim>::Zero())) - sag[0] - sag[1]);
    if (sag[0] + sag[1] <= largest_sag * apart || pieces > most_pieces) {
      total += share_of_turn<Dim>(wide);
      continue;
    }
    const int d = sag[0] >= sag[1] ? 0 : 1;
    std::array upper{low, high};
    upper[0][d] = high[d] = (low[d] + high[d]) / 2;
    pending.push_back(upper);
    pending.push_back({low, high});
  }
  return panel.orientation * total;
}

/// Whether a point is on the inner side of the closed component that holds a panel. It is at least
/// `clearance` from it.
template <int Dim>
bool inside_by_winding(const PanelSet<Dim>& set, int index, const Point<Dim>& point,
                       double clearance) {
  const Panel<Dim>& own = set.panels[index];
  double winding = own.bounds_hole ? 1 : 0;
  for (const Panel<Dim>& panel : set.panels) {
    if (panel.component == own.component) winding += winding_of(panel, point, clearance);
  }
  return winding > 0.5;
}

/// The panels that meet at a point of the boundary.
template <int Dim>
struct Junction {
  /// The mean of their normals, each weighted by its panel's angle there. It tells inside from
  /// outside on an edge or a corner too (Bærentzen and Aanæs), and vanishes at a cusp.
  Point<Dim> normal = Point<Dim>::Zero();
  Point<Dim> away = Point<Dim>::Zero();  ///< Along the panels, and out of them.

  Junction(const PanelSet<Dim>& set, const Foot<Dim>& foot) {
    const Panel<Dim>& own = set.panels[foot.panel];
    if (!set.on_edge(foot)) {
      normal = own.normal(foot.frame);
      return;
    }
    double angles = 0;
    const auto add = [&](const Foot<Dim>& meeting) {
      const Panel<Dim>& panel = set.panels[meeting.panel];
      const Frame<Dim> frame = panel.moving_frame(meeting.at);
      int edges = 0;
      for (int d = 0; d < Dim - 1; ++d) {
        if ((1 - std::abs(meeting.at[d])) * PanelSet<Dim>::height(meeting.frame, d) >
            2 * panel.thickness())
          continue;
        ++edges;
        away += meeting.at[d] * frame.tangent[d].normalized();
      }
      const auto& t = frame.tangent;
      const double turn = meeting.at[0] * meeting.at[1] * t.front().dot(t.back());
      const double angle = edges == 2 ? std::atan2(area_normal(t).norm(), turn) : (2 - edges) * pi;
      normal += angle * panel.normal(frame);
      angles += angle;
    };
    add(foot);
    set.for_each_within(own.origin + foot.frame.offset, 0, [&](const Foot<Dim>& other) {
      if (other.panel != foot.panel) add(other);
    });
    normal /= angles;
  }

  bool is_cusp() const { return normal.norm() < cusp_angle / 2 && away.norm() > 0; }
};

/// The outward unit normal at a foot. On a corner or an edge it is the mean of those that meet, and
/// at a cusp its axis.
template <int Dim>
Point<Dim> mean_normal(const PanelSet<Dim>& set, const Foot<Dim>& foot) {
  const Junction junction(set, foot);
  const Panel<Dim>& own = set.panels[foot.panel];
  if (!junction.is_cusp())
    return junction.normal.norm() > 0 ? junction.normal.normalized() : own.normal(foot.frame);
  const Point<Dim> axis = junction.away.normalized();
  const double step = std::sqrt(own.thickness() * own.half_width());
  const Point<Dim> beyond = own.origin + foot.frame.offset + step * axis;
  return inside_by_winding(set, foot.panel, beyond, step / 2) ? -axis : axis;
}

/// Whether a point off the boundary is inside it. `foot` is its nearest point, on a closed
/// component.
template <int Dim>
bool is_inside(const PanelSet<Dim>& set, const Point<Dim>& point, const Foot<Dim>& foot) {
  /// Distances that differ by less than this share may be in the wrong order.
  constexpr double tie = 1e-6;
  /// The least cosine that decides, on an edge and within a panel.
  constexpr double clear_on_edge = 0.05;
  constexpr double clear_within = 0.9;
  const Panel<Dim>& own = set.panels[foot.panel];
  const bool on_edge = set.on_edge(foot);
  const double lean = Junction(set, foot).normal.dot(foot.to_point) / foot.distance;
  // A cusp that is not marked as a corner lies within one panel of a curve.
  bool decided =
      std::abs(lean) > (on_edge ? clear_on_edge : clear_within) && !(Dim == 2 && own.may_fold());
  const auto check_rival = [&](const Foot<Dim>& other) {
    const Panel<Dim>& panel = set.panels[other.panel];
    const bool same_point =
        on_edge && (other.to_point - foot.to_point).norm() <= own.thickness() + panel.thickness();
    if (!same_point && panel.normal(other.frame).dot(other.to_point) * lean <= 0) decided = false;
  };
  if (decided) set.for_each_within(point, (1 + tie) * foot.distance + own.thickness(), check_rival);
  return decided ? lean < 0 : inside_by_winding(set, foot.panel, point, foot.distance);
}

}  // namespace qbmax::detail
