#pragma once

// Tells the corners of a closed list of points from the bends of a smooth curve. Points alone
// cannot settle that, so the thresholds follow what a person would see. Points are x + iy.

#include <algorithm>
#include <cmath>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// Points this close to a chord, relative to its length, were meant to lie on it: files often hold
/// only six digits.
inline constexpr double straight_tolerance = 1e-5;

/// Whether the points from `first` to `last`, counted on around the end, lie along their chord.
inline bool is_straight(const std::vector<Complex>& points, Index first, Index last,
                        double tolerance) {
  const Index n = std::ssize(points);
  const Complex start = points[first % n];
  const Complex chord = points[last % n] - start;
  const double allowed = tolerance * std::norm(chord) + 4 * epsilon * std::abs(start * chord);
  for (Index i = first + 1; i < last; ++i) {
    if (std::abs(((points[i % n] - start) * std::conj(chord)).imag()) > allowed) return false;
  }
  return chord != 0.0;
}

class CornerDetector {
 public:
  explicit CornerDetector(const std::vector<Complex>& points)
      : points_(points), count_(std::ssize(points)), marked_(points.size(), 0) {
    for (Index i = 0; i < count_; ++i) {
      const Complex ahead = points[wrap(i + 1)] - points[i];
      lengths_.push_back(std::abs(ahead));
      perimeter_ += lengths_.back();
      turns_.push_back(std::abs(std::arg(ahead * std::conj(points[i] - points[wrap(i - 1)]))));
      if (turns_.back() > 10 * straight_tolerance) bends_.push_back(i);
    }
  }

  /// The indices of the corners, in increasing order.
  std::vector<Index> operator()() {
    Index coarse = 0;
    for (const Index i : bends_) coarse += turns_[i] > coarse_turn ? 1 : 0;
    if (2 * coarse >= std::ssize(bends_)) return bends_;
    mark_spikes();
    mark_straight_sides();
    std::vector<Index> corners;
    for (const Index i : bends_) {
      if (marked_[i] != 0) corners.push_back(i);
    }
    return corners;
  }

 private:
  static constexpr double degree = pi / 180;
  /// A list that mostly turns by more is a polygon: a regular one up to 12 sides.
  static constexpr double coarse_turn = 29 * degree;
  /// Always a corner. The nose of a coarsely sampled aerofoil stays below it.
  static constexpr double sharp_turn = 85 * degree;

  Index wrap(Index i) const { return (i % count_ + count_) % count_; }

  /// On a smooth curve this does not depend on the spacing.
  double curvature(Index i) const {
    return 2 * turns_[wrap(i)] / (lengths_[wrap(i - 1)] + lengths_[wrap(i)]);
  }

  /// From two points, because one may be an inflection.
  double curvature_beside(Index i, Index direction) const {
    return std::max(curvature(i + direction), curvature(i + 2 * direction));
  }

  /// A corner bends far more than the curve on both sides of it, or on one side if the next point
  /// is a corner too.
  void mark_spikes() {
    std::vector<double> sorted = turns_;
    std::sort(sorted.begin(), sorted.end());
    const double median = sorted[sorted.size() / 2];
    const double above_noise = std::clamp(20 * median, degree, std::max(10 * degree, 5 * median));
    for (const Index i : bends_) {
      const double before = curvature_beside(i, -1);
      const double after = curvature_beside(i, 1);
      const bool spike =
          curvature(i) > 4 * std::max(before, after) || curvature(i) > 40 * std::min(before, after);
      if (turns_[i] > sharp_turn || (spike && turns_[i] > above_noise)) marked_[i] = 1;
    }
  }

  /// A long straight side ends in corners if the list turns abruptly there, or if it runs into arcs
  /// whose curvature it could not share, as in a rounded rectangle.
  void mark_straight_sides() {
    for (std::size_t b = 0; b < bends_.size(); ++b) {
      const Index first = bends_[b];
      const Index last = b + 1 < bends_.size() ? bends_[b + 1] : bends_[0] + count_;
      if (!is_straight(points_, first, last, straight_tolerance)) continue;
      const double length = std::abs(points_[wrap(last)] - points_[first]);
      const auto ends_side = [&](Index i, Index outward) {
        const double turn_if_curved = curvature(i + outward) * length / 2;
        return marked_[i] != 0 || (turns_[i] > coarse_turn && length > perimeter_ / 13) ||
               turn_if_curved > std::max(0.25, 6 * turns_[i]);
      };
      if (ends_side(first, -1) && ends_side(wrap(last), 1))
        marked_[first] = marked_[wrap(last)] = 1;
    }
  }

  const std::vector<Complex>& points_;
  Index count_;
  std::vector<int> marked_;
  std::vector<double> lengths_;  ///< From each point to the next.
  std::vector<double> turns_;    ///< The unsigned change of direction at each point.
  std::vector<Index> bends_;     ///< The points that are not in line with their neighbours.
  double perimeter_ = 0;
};

}  // namespace qbmax::detail
