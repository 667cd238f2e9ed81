#pragma once

// From a list of points to a boundary: outlines, corners, sides, and panels. The polygons through
// the points must be simple. The sides are then drawn toward them until they are simple too.

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/meshing/corners.hpp"
#include "qbmax/meshing/outline_splitter.hpp"
#include "qbmax/meshing/side_panels.hpp"

namespace qbmax::detail {

template <int Dim>
class CurveBuilder {
 public:
  CurveBuilder(std::string_view source, const PointList& list, const CurveOptions& options)
      : source_(source), list_(list), options_(options) {}

  Boundary<Dim> operator()() {
    require_valid();
    find_outlines();
    for (std::size_t o = 0; o < outlines_.size(); ++o)
      loops_.push_back(sides_of(outlines_[o], corners_of(o)));
    for (bool changed = true; changed;) changed = open_cusps() || undo_crossings();

    std::vector<ComponentShape<Dim>> components;
    for (std::size_t o = 0; o < loops_.size(); ++o) {
      SidePaneller<Dim> paneller(source_, options_, box_of(starts_[o], starts_[o + 1]).diameter());
      components.emplace_back();
      for (const SideCurve<Dim>& side : loops_[o].sides)
        paneller.append(side, loops_[o].smooth, components.back());
    }
    const Boundary<Dim> boundary =
        assemble<Dim>(source_, std::move(components), {}, require_no_crossing<Dim>);
    return options_.grade_corners ? graded(source_, boundary, options_.tolerance) : boundary;
  }

 private:
  /// The sides of one outline.
  struct Loop {
    std::vector<SideCurve<Dim>> sides;
    bool smooth = false;  ///< Whether there is just one, and no corner.
  };

  std::string name(Index given) const {
    return list_.lines.empty() ? "point " + std::to_string(given)
                               : "line " + std::to_string(list_.lines[given]);
  }

  Box<Dim> box_of(Index first, Index end) const {
    Box<Dim> box;
    for (Index i = first; i < end; ++i) box.extend(as_point<Dim>(list_.points[i]));
    return box;
  }

  void require_valid() const {
    require_range(source_, "the number of nodes", options_.nodes, 1, max_nodes);
    require_tolerance(source_, options_.tolerance);
    for (Index i = 0; i < std::ssize(list_.points); ++i) {
      if (!(std::abs(list_.points[i]) < 1e30))
        fail(source_, name(i), ": coordinates must be finite and below 1e30, but are ",
             list_.points[i]);
    }
    for (const Index marked : options_.corners) {
      if (marked < 0 || marked >= std::ssize(list_.points)) {
        fail(source_, "corner ", marked, " is not among the ", list_.points.size(),
             " points, which are counted from 0");
      }
    }
  }

  void find_outlines() {
    const OutlineSplitter<Dim> splitter(list_, options_);
    starts_ = splitter.starts();
    for (const PointList::Doubt& doubt : list_.doubts) {
      if (!std::binary_search(starts_.begin(), starts_.end(), doubt.point))
        fail(source_, doubt.complaint);
    }
    Polygons<Dim> polygons;
    std::vector<Index> given;
    for (std::size_t o = 0; o + 1 < starts_.size(); ++o) {
      if (const std::optional<Index> pause = splitter.doubtful_pause(starts_[o], starts_[o + 1])) {
        fail(source_, name(*pause),
             ": it is ambiguous whether a new outline starts here; set the option .outlines to "
             "Outlines::several or Outlines::one");
      }
      const Outline<Dim>& outline =
          outlines_.emplace_back(splitter.outline(starts_[o], starts_[o + 1]));
      const std::string which = starts_.size() > 2 ? " from " + name(starts_[o]) + " on" : "";
      if (outline.size() < 3)
        fail(source_, "a closed curve needs 3 different points, but there are ", outline.size(),
             which);
      if (const double size = box_of(starts_[o], starts_[o + 1]).diameter(); size < 1e-25)
        fail(source_, "the curve's size must be above 1e-25, not ", size, which);
      polygons.add(outline);
      for (const auto& vertex : outline.vertices) given.push_back(vertex.given);
    }
    for (const auto& [one, other] : polygons.crossings(1)) {
      const auto segment = [&](int i) {
        return "from " + name(given[i]) + " " +
               describe<Dim>(as_point<Dim>(list_.points[given[i]])) + " to " +
               name(given[polygons.next[i]]);
      };
      fail(source_, "the curve crosses or touches itself: the segment ", segment(one),
           " meets the one ", segment(other), "; list each outline's points in order",
           list_.pauses.empty() ? "" : ", or set the option .outlines");
    }
  }

  std::vector<Index> corners_of(std::size_t o) const {
    const Outline<Dim>& outline = outlines_[o];
    if (options_.shape == CurveShape::detect && options_.corners.empty())
      return CornerDetector<Dim>::corners_of(outline);
    std::vector<Index> corners;
    for (const Index marked : options_.corners) {
      if (marked < starts_[o] || marked >= starts_[o + 1]) continue;
      const Index kept =
          std::partition_point(outline.vertices.begin(), outline.vertices.end(),
                               [&](const auto& vertex) { return vertex.given <= marked; }) -
          outline.vertices.begin() - 1;
      const Complex point = list_.points[marked];
      const bool closing = kept + 1 == outline.size() &&
                           std::abs(point - outline[0]) < std::abs(point - outline[kept]);
      corners.push_back(closing ? 0 : kept);
    }
    for (Index i = 0; options_.shape == CurveShape::polygon && i < outline.size(); ++i) {
      if (!outline.is_straight(i - 1, i + 1, 4 * epsilon)) corners.push_back(i);
    }
    std::sort(corners.begin(), corners.end());
    corners.erase(std::unique(corners.begin(), corners.end()), corners.end());
    return corners;
  }

  static Loop sides_of(const Outline<Dim>& outline, std::vector<Index> corners) {
    std::vector<bool> is_corner(outline.size(), false);
    std::vector<bool> dropped(outline.size(), false);
    for (const Index corner : corners) is_corner[corner] = true;
    for (const Index corner : corners) mark_thin_tail(outline, corner, is_corner, dropped);
    Loop loop{{}, corners.empty()};
    if (loop.smooth) corners.push_back(0);
    corners.push_back(corners[0] + outline.size());
    for (std::size_t c = 0; c + 1 < corners.size(); ++c) {
      // Two straight sides would enclose nothing.
      const bool straight =
          corners.size() > 3
              ? outline.is_straight(corners[c], corners[c + 1], straight_tolerance, 1)
              : outline.is_straight(corners[c], corners[c + 1], straight_tolerance);
      std::vector<Complex> points;
      std::vector<double> units;
      for (Index i = corners[c]; i <= corners[c + 1]; ++i) {
        if (dropped[outline.wrap(i)] || (straight && i > corners[c] && i < corners[c + 1]))
          continue;
        points.push_back(outline[i]);
        units.push_back(outline.unit(i));
      }
      loop.sides.emplace_back(std::move(points), units, loop.smooth);
    }
    return loop;
  }

  /// Keeps each thin edge open by at least a share of the angle between its chords.
  bool open_cusps() {
    constexpr double least_share = 0.1;
    bool changed = false;
    for (Loop& loop : loops_) {
      for (std::size_t s = 0; !loop.smooth && s < loop.sides.size(); ++s) {
        SideCurve<Dim>& in = loop.sides[s];
        SideCurve<Dim>& out = loop.sides[(s + 1) % loop.sides.size()];
        const Index last = in.intervals() - 1;
        const double chords =
            turn_between(in.at(last, 0) - in.at(last, 1), out.at(0, 1) - out.at(0, 0));
        const double tangents = turn_between(-in.velocity(last, 1), out.velocity(0, 0));
        if (std::abs(chords) > pi - tip_turn || tangents / chords >= least_share) continue;
        changed = in.tighten(last) || changed;
        changed = out.tighten(0) || changed;
      }
    }
    return changed;
  }

  bool undo_crossings() {
    Polygons<Dim> polygons;
    std::vector<std::pair<SideCurve<Dim>*, Index>> owners;
    for (Loop& loop : loops_) {
      std::vector<Complex> points;
      for (SideCurve<Dim>& side : loop.sides) {
        for (Index i = 0; i < side.intervals(); ++i) {
          const int steps = side.is_chord(i) ? 1 : side.intervals() > 2000 ? 2 : 8;
          for (int k = 0; k < steps; ++k) {
            points.push_back(side.at(i, 1.0 * k / steps));
            owners.emplace_back(&side, i);
          }
        }
      }
      polygons.add(points);
    }
    std::vector<std::pair<SideCurve<Dim>*, Index>> crossed;
    for (const auto& pair : polygons.crossings(owners.size())) {
      for (const int segment : pair) crossed.push_back(owners[segment]);
    }
    std::sort(crossed.begin(), crossed.end());
    crossed.erase(std::unique(crossed.begin(), crossed.end()), crossed.end());
    bool changed = false;
    for (const auto& [side, interval] : crossed) changed = side->tighten(interval) || changed;
    return changed;
  }

  std::string_view source_;
  const PointList& list_;
  const CurveOptions& options_;
  std::vector<Index> starts_;  ///< Of each outline in the list, and then the list's end.
  std::vector<Outline<Dim>> outlines_;
  std::vector<Loop> loops_;
};

template <int Dim>
Boundary<Dim> curve_through_columns(const Points<Dim>& points, const CurveOptions& options) {
  PointList list;
  for (Index i = 0; i < points.cols(); ++i) list.points.emplace_back(points(0, i), points(1, i));
  return CurveBuilder<Dim>("curve_through", list, options)();
}

}  // namespace qbmax::detail
