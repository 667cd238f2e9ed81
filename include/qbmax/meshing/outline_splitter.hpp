#pragma once

// Cuts a list of points into its outlines. A pause in the list, such as a blank line, ends one only
// if the points plainly close there, if each outline has a title, or if they make no simple curve
// otherwise.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/meshing/curve_options.hpp"
#include "qbmax/meshing/rounding.hpp"
#include "qbmax/meshing/thin_edges.hpp"

namespace qbmax::detail {

template <int Dim>
class OutlineSplitter {
 public:
  OutlineSplitter(const PointList& list, const CurveOptions& options)
      : list_(list), points_(list.points), options_(options) {}

  /// The first point of each outline, and then the number of points.
  std::vector<Index> starts() const {
    const Index count = std::ssize(points_);
    std::vector<Index> result{0};
    if (options_.outlines == Outlines::one || count == 0) return {0, count};
    const std::vector<Index>& stated =
        options_.outlines == Outlines::several ? list_.pauses : list_.starts;
    for (std::size_t s = 0; s <= stated.size(); ++s) {
      const Index end = s < stated.size() ? stated[s] : count;
      while (result.back() < end) {
        const std::vector<Index> run =
            split_at_pauses(result.back(), first_return(result.back(), end));
        result.insert(result.end(), run.begin() + 1, run.end());
      }
    }
    return result;
  }

  /// The points from `first` up to `end` without repeats, and with their thin edges mended.
  Outline<Dim> outline(Index first, Index end) const {
    Box<Dim> box;
    for (Index i = first; i < end; ++i) box.extend(as_point<Dim>(points_[i]));
    const double same = 1e-12 * box.diameter() + 16 * epsilon * box.center().norm();
    Outline<Dim> result;
    for (Index i = first; i < end; ++i) {
      if (i == first || std::abs(points_[i] - result[-1]) > same)
        result.vertices.push_back({points_[i], 0, i});
    }
    // A last point that was computed anew may miss the first by the rounding of a float.
    if (result.size() > 2) {
      const double step = std::min(std::abs(result.step(0)), std::abs(result.step(-2)));
      if (std::abs(result.step(-1)) <= same + std::min(1e-6 * box.diameter(), 1e-3 * step))
        result.vertices.pop_back();
    }
    if (result.size() > 2 && !options_.exact) {
      RoundingFinder<Dim>::mark(result, box.diameter());
      part_sides(result);
    }
    return result;
  }

  /// A pause within an outline that looks as much like its end as like a stray line: the parts
  /// close, and have titles, or one lies in another, or the steps between them are unlike their
  /// sides.
  std::optional<Index> doubtful_pause(Index first, Index end) const {
    if (options_.outlines != Outlines::detect) return {};
    if (const std::vector<Index> titled = titled_parts(first, end); !titled.empty())
      return titled[1];
    const std::vector<Index> cuts = closed_parts(first, end, list_.pauses);
    if (cuts.empty() || !is_simple({first, end})) return {};
    // Among many points, a few that lie inside the rest are a notch.
    const bool few = std::ranges::adjacent_find(cuts, [](Index a, Index b) {
                       return b - a >= telling_points;
                     }) == cuts.end();
    if ((few && nests(cuts)) || (has_odd_links(cuts) && !is_convex(first, end))) return cuts[1];
    return {};
  }

 private:
  /// The gap from a closed outline's last point to its first, over its longest step.
  static constexpr double widest_gap = 1.5;
  /// With fewer points, a part of a polygon may seem to close.
  static constexpr Index telling_points = 12;
  /// Steps whose lengths differ by this factor are unlike.
  static constexpr double unlike_steps = 1.5;
  /// Parts are plainer than their whole if they turn by this share of it. A jagged polygon saves
  /// less by a cut.
  static constexpr double plainer_share = 0.9;
  /// Angles that differ by less than this are the same.
  static constexpr double same_angle = 1e-3;

  /// The end of the points that come back to the first, if enough follow for another outline.
  Index first_return(Index first, Index end) const {
    Index distinct = 0;
    for (Index i = first + 1; i + 3 < end; ++i) {
      if (points_[i] != points_[i - 1]) ++distinct;
      if (points_[i] != points_[first] || distinct < 3) continue;
      while (i + 1 < end && points_[i + 1] == points_[first] && !pauses_at(i + 1)) ++i;
      const bool more = std::any_of(points_.begin() + i, points_.begin() + end,
                                    [&](Complex point) { return point != points_[first]; });
      return more && i + 3 < end ? i + 1 : end;
    }
    return end;
  }

  bool pauses_at(Index point) const {
    return std::binary_search(list_.pauses.begin(), list_.pauses.end(), point);
  }

  /// Starts an outline at each pause for which `closes(count, gap, longest step, jump to the next
  /// point)`. Nothing, if the last outline does not close as well.
  template <std::predicate<Index, double, double, double> Closes>
  std::vector<Index> split_where(Index first, Index end, const Closes& closes) const {
    std::vector<Index> cuts{first};
    double longest = 0;
    for (Index i = first + 1; i <= end; ++i) {
      const double jump = std::abs(points_[i < end ? i : first] - points_[i - 1]);
      const double gap = std::abs(points_[i - 1] - points_[cuts.back()]);
      if ((i == end || pauses_at(i)) && i - cuts.back() >= 3 &&
          closes(i - cuts.back(), gap, longest, i < end ? jump : infinity)) {
        cuts.push_back(i);
        longest = 0;
      } else {
        longest = std::max(longest, jump);
      }
    }
    return cuts.back() == end ? cuts : std::vector<Index>{};
  }

  bool is_simple(const std::vector<Index>& cuts) const {
    Polygons<Dim> polygons;
    for (std::size_t c = 1; c < cuts.size(); ++c) {
      const Outline<Dim> part = outline(cuts[c - 1], cuts[c]);
      if (part.size() < 3) return false;
      polygons.add(part);
    }
    return !cuts.empty() && polygons.crossings(1).empty();
  }

  /// The cuts at all these marks, if there is one and the parts are simple and close. Else nothing.
  std::vector<Index> closed_parts(Index first, Index end, const std::vector<Index>& marks) const {
    std::vector<Index> cuts{first};
    cuts.insert(cuts.end(), std::upper_bound(marks.begin(), marks.end(), first),
                std::lower_bound(marks.begin(), marks.end(), std::max(end, first + 1)));
    cuts.push_back(end);
    for (std::size_t c = 1; c < cuts.size(); ++c) {
      const Index count = cuts[c] - cuts[c - 1];
      if (count < 3) return {};
      double longest = 0;
      for (Index i = cuts[c - 1] + 1; i < cuts[c]; ++i)
        longest = std::max(longest, std::abs(points_[i] - points_[i - 1]));
      if (count > 3 && std::abs(points_[cuts[c] - 1] - points_[cuts[c - 1]]) > widest_gap * longest)
        return {};
    }
    return cuts.size() > 2 && is_simple(cuts) ? cuts : std::vector<Index>{};
  }

  /// The same for parts that each have a title.
  std::vector<Index> titled_parts(Index first, Index end) const {
    if (!std::binary_search(list_.titles.begin(), list_.titles.end(), first)) return {};
    return closed_parts(first, end, list_.titles);
  }

  /// The sum of the sizes of all the parts' turns.
  double turning(const std::vector<Index>& cuts) const {
    double total = 0;
    for (std::size_t c = 1; c < cuts.size(); ++c) {
      const Outline<Dim> part = outline(cuts[c - 1], cuts[c]);
      for (Index i = 0; i < part.size(); ++i) total += std::abs(part.turn(i));
    }
    return total;
  }

  /// Whether every point turns the same way.
  bool is_convex(Index first, Index end) const {
    const Outline<Dim> whole = outline(first, end);
    const double winding = whole.winding();
    for (Index i = 0; i < whole.size(); ++i) {
      if (winding * whole.turn(i) < same_angle) return false;
    }
    return true;
  }

  /// Whether one of two successive parts, which do not cross, lies in the other.
  bool nests(const std::vector<Index>& cuts) const {
    const auto holds = [&](std::size_t c, Complex point) {
      double angle = 0;
      for (Index i = cuts[c], before = cuts[c + 1] - 1; i < cuts[c + 1]; before = i++)
        angle += turn_between(points_[before] - point, points_[i] - point);
      return std::abs(angle) > pi;
    };
    for (std::size_t c = 0; c + 2 < cuts.size(); ++c) {
      if (holds(c, points_[cuts[c + 1]]) || holds(c + 1, points_[cuts[c]])) return true;
    }
    return false;
  }

  /// Whether the steps from part to part are all shorter or all longer than the parts' sides. Steps
  /// that are all in line with those sides, or square to them, were drawn on purpose.
  bool has_odd_links(const std::vector<Index>& cuts) const {
    std::vector<double> sides;
    std::vector<double> links;
    bool square = true;
    for (std::size_t c = 1; c < cuts.size(); ++c) {
      const Outline<Dim> part = outline(cuts[c - 1], cuts[c]);
      for (Index i = 0; i < part.size(); ++i) sides.push_back(std::abs(part.step(i)));
      const Complex link = points_[c + 1 < cuts.size() ? cuts[c] : cuts[0]] - points_[cuts[c] - 1];
      links.push_back(std::abs(link));
      square = square && std::abs(std::sin(2 * turn_between(part.step(-2), link))) < same_angle;
    }
    const auto [shortest, longest] = std::ranges::minmax(sides);
    return !square && (unlike_steps * std::ranges::max(links) < shortest ||
                       std::ranges::min(links) > unlike_steps * longest);
  }

  /// For points that also make one simple curve, as a ring does with a slit.
  std::vector<Index> split_simple(Index first, Index end) const {
    std::vector<Index> whole{first, end};
    std::vector<Index> cuts =
        split_where(first, end, [](Index count, double gap, double longest, double) {
          return count >= telling_points && gap <= widest_gap * longest;
        });
    if (cuts.size() > 2 && is_simple(cuts) && turning(cuts) < plainer_share * turning(whole))
      return cuts;
    // The halves of a convex polygon may have titles too.
    cuts = titled_parts(first, end);
    return cuts.empty() || is_convex(first, end) ? whole : cuts;
  }

  std::vector<Index> split_at_pauses(Index first, Index end) const {
    std::vector<Index> whole{first, end};
    const auto pause = std::upper_bound(list_.pauses.begin(), list_.pauses.end(), first);
    if (pause == list_.pauses.end() || *pause >= end) return whole;
    std::vector<Index> cuts =
        split_where(first, end, [](Index count, double gap, double longest, double jump) {
          return gap < jump &&
                 gap <= (count >= telling_points || jump == infinity ? widest_gap : 1e-3) * longest;
        });
    if (cuts.size() > 2 && (is_simple(cuts) || !is_simple(whole))) return cuts;
    // Titles between the points tell as much as a crossing does.
    const bool titled = std::any_of(
        list_.doubts.begin(), list_.doubts.end(),
        [&](const PointList::Doubt& doubt) { return doubt.point > first && doubt.point < end; });
    if (!titled && is_simple(whole)) return split_simple(first, end);
    cuts = split_where(first, end, [](Index, double gap, double longest, double) {
      return gap <= widest_gap * longest;
    });
    if (is_simple(cuts)) return cuts;
    cuts = split_where(first, end, [](Index, double, double, double) { return true; });
    return !is_simple(whole) && is_simple(cuts) ? cuts : whole;
  }

  const PointList& list_;
  const std::vector<Complex>& points_;
  const CurveOptions& options_;
};

}  // namespace qbmax::detail
