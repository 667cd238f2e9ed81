#pragma once

// Tells the corners of an outline from the bends of a smooth curve. Points alone cannot settle
// that, so the thresholds follow what a person would see. The families in
// tests/meshing/curve_families_test.cpp hold them.

#include <algorithm>
#include <cmath>
#include <vector>

#include "qbmax/meshing/thinning.hpp"

namespace qbmax::detail {

/// Points this close to a chord, relative to its length, were meant to lie on it: files often hold
/// only six digits.
inline constexpr double straight_tolerance = 1e-5;

template <int Dim>
class CornerDetector {
 public:
  /// The indices of the corners, in increasing order.
  static std::vector<Index> corners_of(const Outline<Dim>& outline) {
    std::vector<Index> all(outline.size());
    std::iota(all.begin(), all.end(), 0);
    if (CornerDetector plain(outline, all, 0); plain.is_mostly_coarse()) return plain.bends_;
    const Thinning<Dim> thinning(outline);
    std::erase_if(all, [&](Index i) { return !thinning.is_kept(i); });
    CornerDetector detector(outline, all, 1);
    for (std::size_t i = 0; i < all.size(); ++i)
      detector.marked_[i] = thinning.is_blunt_corner(all[i]);
    return detector.corners();
  }

 private:
  /// A list that mostly turns by more is a polygon: a regular one up to 12 sides.
  static constexpr double coarse_turn = 29 * one_degree;
  /// Always a corner. The nose of a coarsely sampled aerofoil stays below it.
  static constexpr double sharp_turn = 85 * one_degree;
  /// A corner if the list is this many times calmer beside it. At such a nose it is at most four.
  static constexpr double abrupt_turn = 20 * one_degree;
  static constexpr double calmer = 6;

  /// Looks at the `chosen` points. A bend turns by more than `doubt` times what rounding can cause.
  CornerDetector(const Outline<Dim>& whole, const std::vector<Index>& chosen, double doubt)
      : whole_(whole), chosen_(chosen), marked_(chosen.size(), false) {
    for (const Index i : chosen) points_.vertices.push_back(whole.vertices[i]);
    for (Index i = 0; i < points_.size(); ++i)
      perimeter_ += lengths_.emplace_back(std::abs(points_.step(i)));
    for (Index i = 0; i < points_.size(); ++i) {
      turns_.push_back(std::abs(points_.turn(i)));
      noises_.push_back(points_.unit(i) * (1 / lengths_[wrap(i - 1)] + 1 / lengths_[i]));
      const auto [shorter, longer] = std::minmax(lengths_[wrap(i - 1)], lengths_[i]);
      // Where a long step meets short ones, rounding may hide the end of a straight side.
      if (turns_[i] > 10 * straight_tolerance + (longer > 8 * shorter ? 0 : doubt * noises_[i]))
        bends_.push_back(i);
    }
  }

  std::vector<Index> corners() {
    bool polygon = is_mostly_coarse();
    for (std::size_t b = 0; polygon && b < bends_.size(); ++b) polygon = is_straight_after(b);
    if (polygon) {
      for (const Index i : bends_) marked_[i] = true;
    } else {
      mark_spikes();
      mark_abrupt_turns();
      mark_straight_sides();
    }
    std::vector<Index> corners;
    for (Index i = 0; i < points_.size(); ++i) {
      if (marked_[i]) corners.push_back(chosen_[i]);
    }
    return corners;
  }

  Index wrap(Index i) const { return points_.wrap(i); }
  double span(Index i) const { return (lengths_[wrap(i - 1)] + lengths_[wrap(i)]) / 2; }
  double least_turn(Index i) const { return std::max(0.0, turns_[wrap(i)] - noises_[wrap(i)]); }

  /// On a smooth curve this does not depend on the spacing. Rounding may hide a little.
  double curvature(Index i) const {
    return std::max(turns_[wrap(i)], noises_[wrap(i)] / 4) / span(i);
  }

  /// The curvature on one side of a point, from as many points as it takes to show above rounding.
  double curvature_beyond(Index i, Index outward) const {
    for (const Index stride : {1, 2, 3}) {
      const Complex near = points_[i + stride * outward] - points_[i];
      const Complex far = points_[i + 2 * stride * outward] - points_[i + stride * outward];
      const double turn = std::abs(turn_between(near, far));
      if (turn > points_.unit(i) * (1 / std::abs(near) + 1 / std::abs(far)))
        return 2 * turn / (std::abs(near) + std::abs(far));
      if (points_.unit(i) == 0 || marked_[wrap(i + 2 * stride * outward)] ||
          marked_[wrap(i + (2 * stride + 1) * outward)])
        break;
    }
    return 0;
  }

  bool is_mostly_coarse() const {
    Index coarse = 0;
    for (const Index i : bends_)
      coarse += turns_[i] > std::max(coarse_turn, 2 * noises_[i]) ? 1 : 0;
    return coarse > 0 && 2 * coarse >= std::ssize(bends_);
  }

  /// Whether the outline is straight from one bend to the next.
  bool is_straight_after(std::size_t b) const {
    const Index last =
        b + 1 < bends_.size() ? chosen_[bends_[b + 1]] : chosen_[bends_[0]] + whole_.size();
    return whole_.is_straight(chosen_[bends_[b]], last, straight_tolerance, 1.5);
  }

  /// A corner bends far more than the curve on both sides of it, or on one side if the next point
  /// is a corner too. Each side is judged by two points, because one may be an inflection.
  void mark_spikes() {
    std::vector<double> sorted = turns_;
    std::sort(sorted.begin(), sorted.end());
    const double median = sorted[sorted.size() / 2];
    const double above_noise =
        std::clamp(20 * median, one_degree, std::max(10 * one_degree, 5 * median));
    for (const Index i : bends_) {
      const double before = std::max(curvature(i - 1), curvature(i - 2));
      const double after = std::max(curvature(i + 1), curvature(i + 2));
      const bool spike =
          curvature(i) > 4 * std::max(before, after) || curvature(i) > 40 * std::min(before, after);
      if (turns_[i] > sharp_turn || (spike && turns_[i] > std::max(above_noise, 2 * noises_[i])))
        marked_[i] = true;
    }
  }

  /// The same for sides of few points, as on a gear's teeth: a large turn beside a calm stretch, or
  /// beside a corner that is not much sharper.
  void mark_abrupt_turns() {
    std::vector<Index> pending;
    for (const Index i : bends_) {
      const auto calm = [&](Index offset) {
        const double turn = least_turn(i + offset);
        if (!(calmer * turn < turns_[i])) return false;
        // After a long step a smooth curve turns far too, but then its curvature carries on.
        const bool reverses = points_.turn(i) * points_.turn(i + offset) < 0;
        const double factor = turns_[i] < 2 * abrupt_turn     ? calmer
                              : reverses                      ? 0
                              : 2 * calmer * turn < turns_[i] ? 2
                                                              : calmer;
        return factor * turn / span(i + offset) < curvature(i);
      };
      const bool abrupt = (calm(-1) && calm(-2)) || (calm(1) && calm(2)) || (calm(-1) && calm(1));
      if (abrupt && turns_[i] > std::max(abrupt_turn, 3 * noises_[i])) marked_[i] = true;
      if (marked_[i]) pending.push_back(i);
    }
    while (!pending.empty()) {
      const Index corner = pending.back();
      pending.pop_back();
      for (const Index i : {wrap(corner - 1), wrap(corner + 1)}) {
        if (marked_[i] || least_turn(i) < coarse_turn || turns_[corner] < coarse_turn ||
            2 * turns_[i] < turns_[corner])
          continue;
        marked_[i] = true;
        pending.push_back(i);
      }
    }
  }

  /// A long straight side ends in corners if the list turns abruptly there, or if it runs into arcs
  /// whose curvature it could not share, as in a rounded rectangle.
  void mark_straight_sides() {
    for (std::size_t b = 0; b < bends_.size(); ++b) {
      if (!is_straight_after(b)) continue;
      const Index first = bends_[b];
      const Index last = bends_[(b + 1) % bends_.size()];
      const double length = std::abs(points_[last] - points_[first]);
      const bool subdivided = wrap(first + 1) != last;
      const auto ends_side = [&](Index i, Index outward) {
        const double turn_if_curved = curvature_beyond(i, outward) * length / 2;
        const bool much_longer = length > 3 * span(i + outward);
        return marked_[i] ||
               (turns_[i] > coarse_turn && (subdivided || length > perimeter_ / 13)) ||
               turn_if_curved >
                   (much_longer ? std::max(0.15, 3.5 * turns_[i]) : std::max(0.25, 6 * turns_[i]));
      };
      if (ends_side(first, -1) && ends_side(last, 1)) marked_[first] = marked_[last] = true;
    }
  }

  const Outline<Dim>& whole_;
  const std::vector<Index>& chosen_;
  Outline<Dim> points_;
  std::vector<bool> marked_;
  std::vector<double> lengths_;  ///< From each point to the next.
  std::vector<double> turns_;    ///< The unsigned change of direction at each point.
  std::vector<double> noises_;   ///< How much of that rounding can cause.
  std::vector<Index> bends_;     ///< The points that are not in line with their neighbours.
  double perimeter_ = 0;
};

}  // namespace qbmax::detail
