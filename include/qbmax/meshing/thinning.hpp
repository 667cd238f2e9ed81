#pragma once

// Where points are only a few units of their last digit apart, the turns between them are rounding.
// This picks points far enough apart to show the shape, and favours those that could be corners.

#include <algorithm>
#include <numeric>
#include <vector>

#include "qbmax/meshing/outline.hpp"

namespace qbmax::detail {

template <int Dim>
class Thinning {
 public:
  explicit Thinning(const Outline<Dim>& outline)
      : outline_(outline), states_(outline.size(), State::open) {
    for (Index i = 0; i < outline.size(); ++i)
      arcs_.push_back(arcs_.back() + std::abs(outline.step(i)));
    std::vector<std::pair<double, Index>> sharpest_first;
    for (Index i = 0; i < outline.size(); ++i) {
      const Complex middle = (along(i, -reach(i)) + along(i, reach(i))) / 2.0;
      sharpest_first.emplace_back(reach(i) > 0 ? -std::abs(middle - outline[i]) / reach(i) : 0, i);
    }
    std::sort(sharpest_first.begin(), sharpest_first.end());
    for (const auto& [sharpness, i] : sharpest_first) {
      if (states_[i] == State::open && !(-sharpness > 0.5 && keep_blunt_edge(i)))
        keep(i, State::kept);
    }
  }

  bool is_kept(Index i) const { return states_[i] != State::dropped; }
  /// Whether a point is a corner of an edge that is blunt by only a few units.
  bool is_blunt_corner(Index i) const { return states_[i] == State::blunt; }

 private:
  /// Between points this many units apart, rounding turns the direction by about two degrees.
  static constexpr double spacing = 16;
  static constexpr double blunt_turn = 50 * one_degree;

  enum class State : std::uint8_t { open, dropped, kept, blunt };

  double reach(Index i) const { return std::min(spacing * outline_.unit(i), arcs_.back() / 12); }

  /// The length of the polygon from its first point to another, which may be on another lap.
  double arc(Index i) const {
    const Index laps = (i - outline_.wrap(i)) / outline_.size();
    return arcs_[outline_.wrap(i)] + static_cast<double>(laps) * arcs_.back();
  }

  /// The first point at least a signed distance on.
  Index beyond(Index i, double distance) const {
    Index at = i;
    do at += distance < 0 ? -1 : 1;
    while (std::abs(arc(at) - arc(i)) < std::abs(distance));
    return at;
  }

  Complex along(Index i, double distance) const {
    const Index segment = beyond(i, distance) - (distance < 0 ? 0 : 1);
    const Complex step = outline_.step(segment);
    return outline_[segment] + step * ((arc(i) + distance - arc(segment)) / std::abs(step));
  }

  void keep(Index i, State state) {
    states_[outline_.wrap(i)] = state;
    for (Index j = beyond(i, -reach(i)) + 1, end = beyond(i, reach(i)); j < end; ++j) {
      if (states_[outline_.wrap(j)] == State::open) states_[outline_.wrap(j)] = State::dropped;
    }
  }

  /// The turn from a short edge into the side that leaves a point; 0 unless that side is straight.
  double turn_into_side(Index i, double direction, Complex edge) const {
    const Index end = beyond(i, direction * reach(i));
    const Complex side = outline_[end] - outline_[i];
    const double turn = std::abs(turn_between(direction * edge, side));
    const double further =
        turn_between(side, outline_[beyond(end, direction * reach(i))] - outline_[end]);
    const bool straight = outline_.is_straight(std::min(i, end), std::max(i, end), 0, 1.1);
    return straight && std::abs(further) < turn / 6 ? turn : 0;
  }

  /// Looks for a short straight edge through a point, with a sharp turn at both ends.
  bool keep_blunt_edge(Index i) {
    double best = blunt_turn;
    std::array<Index, 2> ends{};
    for (Index a = beyond(i, -reach(i)) + 1; a <= i; ++a) {
      for (Index b = std::max(i, a + 1); arc(b) - arc(a) < reach(i); ++b) {
        const Complex edge = outline_[b] - outline_[a];
        const double before = cross(along(a, -reach(i)) - outline_[a], edge);
        if (before * cross(along(b, reach(i)) - outline_[b], edge) <= 0 ||
            !outline_.is_straight(a, b, 0, 0.4))
          continue;
        const double turn = std::min(turn_into_side(a, -1, edge), turn_into_side(b, 1, edge));
        // Of the edges on one line, the longest has the corners.
        if (turn > blunt_turn && turn + std::abs(edge) / outline_.unit(i) > best) {
          best = turn + std::abs(edge) / outline_.unit(i);
          ends = {a, b};
        }
      }
    }
    if (ends[0] == ends[1]) return false;
    for (const Index end : ends) keep(end, State::blunt);
    return true;
  }

  const Outline<Dim>& outline_;
  std::vector<State> states_;
  std::vector<double> arcs_ = std::vector<double>(1);
};

}  // namespace qbmax::detail
