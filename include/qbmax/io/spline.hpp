#pragma once

// A smooth curve through points x + iy. Eigen's splines solve a dense system and Boost.Math's need
// equal spacing, so neither serves a long, uneven list.

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "qbmax/quadrature/gauss_legendre.hpp"

namespace qbmax::detail {

/// The interpolating spline of an odd degree with not-a-knot ends, or one polynomial if the points
/// are few.
class Spline {
 public:
  static constexpr int highest_degree = 11;

  /// `steps[i]` is the parameter's growth from point i to the next. A closed list repeats its first
  /// point at the end.
  Spline(const std::vector<Complex>& points, const std::vector<double>& steps, int degree,
         bool closed)
      : origin_(points[0]), padding_(closed ? 9 * degree : 0) {
    // The pull of an end dies out geometrically, so running on around a closed curve makes the
    // middle lap periodic to rounding.
    const Index intervals = std::ssize(steps);
    const Index count = intervals + 1 + 2 * padding_;
    degree_ = static_cast<int>(std::min<Index>(degree, count - 1));
    double site = 0;
    for (Index i = 0; i < count; ++i) {
      const Index lap = ((i - padding_) % intervals + intervals) % intervals;
      coefficients_.push_back(points[closed ? lap : i] - origin_);
      sites_.push_back(site);
      site += steps[lap];
    }
    for (Index i = 0; i <= count + degree_; ++i)
      knots_.push_back(sites_[i <= degree_ ? 0 : i >= count ? count - 1 : i - (degree_ + 1) / 2]);
    interpolate();
  }

  /// The parameter of a point of the list.
  double site(Index point) const { return sites_[point + padding_]; }

  Complex operator()(double t) const {
    const Index span = span_of(t);
    const Basis values = basis(span, t, degree_);
    Complex total = 0;
    for (int j = 0; j <= degree_; ++j) total += values[j] * coefficients_[span - degree_ + j];
    return origin_ + total;
  }

  Complex tangent(double t) const {
    const Index span = span_of(t);
    const Basis values = basis(span, t, degree_ - 1);
    Complex total = 0;
    for (int j = 0; j < degree_; ++j) {
      const Index i = span - degree_ + 1 + j;
      total += values[j] * degree_ / (knots_[i + degree_] - knots_[i]) *
               (coefficients_[i] - coefficients_[i - 1]);
    }
    return total;
  }

 private:
  using Basis = std::array<double, highest_degree + 1>;

  Index span_of(double t) const {
    const auto last = knots_.end() - degree_ - 1;
    return std::upper_bound(knots_.begin() + degree_ + 1, last, t) - knots_.begin() - 1;
  }

  /// The B-splines that do not vanish in a span, by the recurrence of Cox and de Boor.
  Basis basis(Index span, double t, int degree) const {
    Basis values{1};
    for (int d = 1; d <= degree; ++d) {
      double carried = 0;
      for (int j = 0; j < d; ++j) {
        const double right = knots_[span + j + 1];
        const double left = knots_[span + j + 1 - d];
        const double share = values[j] / (right - left);
        values[j] = carried + (right - t) * share;
        carried = (t - left) * share;
      }
      values[d] = carried;
    }
    return values;
  }

  /// The banded matrix is totally positive, so elimination needs no pivots.
  void interpolate() {
    const Index count = std::ssize(sites_);
    std::vector<double> band(count * (2 * degree_ + 1), 0.0);
    const auto entry = [&](Index row, Index column) -> double& {
      return band[row * 2 * degree_ + degree_ + column];
    };
    for (Index row = 0; row < count; ++row) {
      const Index span = span_of(sites_[row]);
      const Basis values = basis(span, sites_[row], degree_);
      for (int j = 0; j <= degree_; ++j) entry(row, span - degree_ + j) = values[j];
      for (Index pivot = span - degree_; pivot < row; ++pivot) {
        const double factor = entry(row, pivot) / entry(pivot, pivot);
        for (Index column = pivot + 1; column <= std::min(span, pivot + degree_); ++column)
          entry(row, column) -= factor * entry(pivot, column);
        coefficients_[row] -= factor * coefficients_[pivot];
      }
    }
    for (Index row = count - 1; row >= 0; --row) {
      for (Index column = row + 1; column <= std::min(count - 1, row + degree_); ++column)
        coefficients_[row] -= entry(row, column) * coefficients_[column];
      coefficients_[row] /= entry(row, row);
    }
  }

  Complex origin_;
  Index padding_;
  int degree_ = 1;
  std::vector<double> sites_;
  std::vector<double> knots_;
  std::vector<Complex> coefficients_;
};

/// Replaces `lengths` by the spline's arc lengths between its points. False if it turns back or
/// swings wide between two of them, or comes to rest at an end, where it would have no normal.
inline bool measure_arcs(const Spline& spline, const std::vector<Complex>& points,
                         std::vector<double>& lengths) {
  constexpr int count = 7;
  const double* nodes = gauss_rule(count).nodes.data();
  const double* weights = gauss_rule(count).weights.data();
  for (Index i = 0; i < std::ssize(lengths); ++i) {
    const Complex chord = points[i + 1] - points[i];
    const double half = (spline.site(i + 1) - spline.site(i)) / 2;
    for (const Index end : {Index{0}, std::ssize(lengths)}) {
      if (end != i && end != i + 1) continue;
      const double pace = (spline.tangent(spline.site(end)) * std::conj(chord)).real();
      if (!(2 * half * pace > 0.1 * std::norm(chord))) return false;
    }
    lengths[i] = 0;
    for (int j = 0; j < count; ++j) {
      const Complex tangent = spline.tangent(spline.site(i) + half * (1 + nodes[j]));
      if (!((tangent * std::conj(chord)).real() > 0)) return false;
      lengths[i] += half * weights[j] * std::sqrt(std::norm(tangent));
    }
    if (!(lengths[i] < 2 * std::abs(chord))) return false;
  }
  return true;
}

/// The spline that changes least from the one two degrees lower, over three kinds of parameter:
/// - equal steps, the best for points that are equally spaced in some smooth parameter;
/// - arc length, for any spacing. Chords would limit the order to four, so each degree takes the
///   lengths of the one before (Floater and Surazhsky);
/// - the square roots of the chords, which keep rough points from making loops.
inline Spline best_spline(const std::vector<Complex>& points, bool closed) {
  const Index intervals = std::ssize(points) - 1;
  const auto chord_powers = [&](double exponent) {
    std::vector<double> steps(intervals);
    for (Index i = 0; i < intervals; ++i)
      steps[i] = std::pow(std::abs(points[i + 1] - points[i]), exponent);
    return steps;
  };
  Spline best(points, chord_powers(0.5), 3, closed);
  double least_change = infinity;
  for (const double exponent : {1.0, 0.0, 0.5}) {
    std::vector<double> steps = chord_powers(exponent);
    std::vector<double> lengths(intervals);
    std::vector<Complex> middles(intervals);
    for (Index i = 0; i < intervals; ++i) middles[i] = (points[i] + points[i + 1]) / 2.0;
    for (int degree = 3; degree <= Spline::highest_degree; degree += 2) {
      if (!closed && degree > std::max<Index>(3, intervals)) break;
      const Spline spline(points, steps, degree, closed);
      if (!measure_arcs(spline, points, lengths)) break;
      double change = 0;
      for (Index i = 0; i < intervals; ++i) {
        const double t = (spline.site(i) + spline.site(i + 1)) / 2;
        const Complex middle = spline(t);
        const Complex tangent = spline.tangent(t);
        const double across = ((middle - middles[i]) * std::conj(tangent)).imag();
        change += across * across / std::norm(tangent);
        middles[i] = middle;
      }
      if (change < least_change) {
        least_change = change;
        best = spline;
      }
      if (exponent == 1) steps = lengths;
    }
  }
  return best;
}

}  // namespace qbmax::detail
