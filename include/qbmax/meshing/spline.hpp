#pragma once

// Splines of points x + iy. Eigen's solve a dense system and Boost.Math's need equal spacing, so
// neither serves a long, uneven list.

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "qbmax/meshing/outline.hpp"
#include "qbmax/quadrature/gauss_legendre.hpp"

namespace qbmax::detail {

template <int Dim>
struct Spline {
  static constexpr int highest_degree = 11;
  using Basis = std::array<double, highest_degree + 1>;

  int degree = 1;
  std::vector<double> knots;
  std::vector<Complex> coefficients;  ///< Of the curve less `origin`.
  Complex origin = 0;

  Complex operator()(double t) const {
    const Index span = span_of(t);
    const Basis values = basis(span, t);
    Complex total = 0;
    for (int j = 0; j <= degree; ++j) total += values[j] * coefficients[span - degree + j];
    return origin + total;
  }

  Spline derivative() const {
    Spline result{degree - 1, {knots.begin() + 1, knots.end() - 1}, {}};
    for (std::size_t i = 1; i < coefficients.size(); ++i)
      result.coefficients.push_back((coefficients[i] - coefficients[i - 1]) *
                                    (degree / (knots[i + degree] - knots[i])));
    return result;
  }

  Index span_of(double t) const {
    return std::upper_bound(knots.begin() + degree + 1, knots.end() - degree - 1, t) -
           knots.begin() - 1;
  }

  /// The B-splines that do not vanish in a span, by the recurrence of Cox and de Boor.
  Basis basis(Index span, double t) const {
    Basis values{1};
    for (int d = 1; d <= degree; ++d) {
      double carried = 0;
      for (int j = 0; j < d; ++j) {
        const double right = knots[span + j + 1];
        const double left = knots[span + j + 1 - d];
        const double share = values[j] / (right - left);
        values[j] = carried + (right - t) * share;
        carried = (t - left) * share;
      }
      values[d] = carried;
    }
    return values;
  }
};

/// A spline along a list of points. A closed list repeats its first point at the end.
template <int Dim>
struct FittedSpline {
  Spline<Dim> spline;
  std::vector<double> sites;  ///< The parameter of each point.
  std::vector<bool> is_knot;  ///< Whether the polynomial may change at each.
};

/// The interpolating spline of an odd degree with not-a-knot ends, or one polynomial if the points
/// are few. `steps[i]` is the parameter's growth from point i to the next.
template <int Dim>
FittedSpline<Dim> interpolating_spline(const std::vector<Complex>& points,
                                       const std::vector<double>& steps, int degree, bool closed) {
  // The pull of an end dies out geometrically, so running on around a closed curve makes the middle
  // lap periodic to rounding.
  const Index padding = closed ? 9 * degree : 0;
  const Index intervals = std::ssize(steps);
  const Index count = intervals + 1 + 2 * padding;
  degree = static_cast<int>(std::min<Index>(degree, count - 1));
  Spline<Dim> spline{degree, {}, {}, points[0]};
  std::vector<Complex>& values = spline.coefficients;
  std::vector<double> sites{0};
  for (Index i = 0; i < count; ++i) {
    const Index lap = ((i - padding) % intervals + intervals) % intervals;
    values.push_back(points[closed ? lap : i] - spline.origin);
    sites.push_back(sites.back() + steps[lap]);
  }
  for (Index i = 0; i <= count + degree; ++i)
    spline.knots.push_back(sites[i <= degree ? 0 : i >= count ? count - 1 : i - (degree + 1) / 2]);

  // The banded matrix is totally positive, so elimination needs no pivots.
  std::vector<double> band(count * (2 * degree + 1), 0.0);
  const auto entry = [&](Index row, Index column) -> double& {
    return band[row * 2 * degree + degree + column];
  };
  for (Index row = 0; row < count; ++row) {
    const Index span = spline.span_of(sites[row]);
    const auto basis = spline.basis(span, sites[row]);
    for (int j = 0; j <= degree; ++j) entry(row, span - degree + j) = basis[j];
    for (Index pivot = span - degree; pivot < row; ++pivot) {
      const double factor = entry(row, pivot) / entry(pivot, pivot);
      for (Index column = pivot + 1; column <= std::min(span, pivot + degree); ++column)
        entry(row, column) -= factor * entry(pivot, column);
      values[row] -= factor * values[pivot];
    }
  }
  for (Index row = count - 1; row >= 0; --row) {
    for (Index column = row + 1; column <= std::min(count - 1, row + degree); ++column)
      values[row] -= entry(row, column) * values[column];
    values[row] /= entry(row, row);
  }
  return {std::move(spline),
          {sites.begin() + padding, sites.begin() + padding + intervals + 1},
          std::vector(points.size(), true)};
}

/// Below this share of its mean speed between two points, a curve is near a cusp.
inline constexpr double least_pace = 0.1;

/// Replaces `lengths` by the spline's arc lengths between its points. False if it turns back or
/// swings wide between two of them, or comes to rest at one, where it would have no normal.
template <int Dim>
bool measure_arcs(const FittedSpline<Dim>& fit, const Spline<Dim>& tangent,
                  const std::vector<Complex>& points, std::vector<double>& lengths) {
  constexpr int count = 7;
  const double* nodes = gauss_rule(count).nodes.data();
  const double* weights = gauss_rule(count).weights.data();
  for (Index i = 0; i < std::ssize(lengths); ++i) {
    const Complex chord = points[i + 1] - points[i];
    const double half = (fit.sites[i + 1] - fit.sites[i]) / 2;
    for (const Index end : {i, i + 1}) {
      if (!(2 * half * dot(tangent(fit.sites[end]), chord) > least_pace * std::norm(chord)))
        return false;
    }
    lengths[i] = 0;
    for (int j = 0; j < count; ++j) {
      const Complex velocity = tangent(fit.sites[i] + half * (1 + nodes[j]));
      if (!(dot(velocity, chord) > 0)) return false;
      lengths[i] += half * weights[j] * std::sqrt(std::norm(velocity));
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
template <int Dim>
FittedSpline<Dim> best_spline(const std::vector<Complex>& points, bool closed) {
  const Index intervals = std::ssize(points) - 1;
  const auto chord_powers = [&](double exponent) {
    std::vector<double> steps(intervals);
    for (Index i = 0; i < intervals; ++i)
      steps[i] = std::pow(std::abs(points[i + 1] - points[i]), exponent);
    return steps;
  };
  FittedSpline<Dim> best = interpolating_spline<Dim>(points, chord_powers(1), 3, closed);
  double least_change = infinity;
  for (const double exponent : {1.0, 0.0, 0.5}) {
    std::vector<double> steps = chord_powers(exponent);
    std::vector<double> lengths(intervals);
    std::vector<Complex> middles(intervals);
    for (Index i = 0; i < intervals; ++i) middles[i] = (points[i] + points[i + 1]) / 2.0;
    for (int degree = 3; degree <= Spline<Dim>::highest_degree; degree += 2) {
      if (!closed && degree > std::max<Index>(3, intervals)) break;
      FittedSpline<Dim> fit = interpolating_spline<Dim>(points, steps, degree, closed);
      const Spline<Dim> tangent = fit.spline.derivative();
      if (!measure_arcs(fit, tangent, points, lengths)) break;
      double change = 0;
      for (Index i = 0; i < intervals; ++i) {
        const double t = (fit.sites[i] + fit.sites[i + 1]) / 2;
        const Complex middle = fit.spline(t);
        const Complex velocity = tangent(t);
        const double across = cross(velocity, middle - middles[i]);
        change += across * across / std::norm(velocity);
        middles[i] = middle;
      }
      if (change < least_change) {
        least_change = change;
        best = std::move(fit);
      }
      if (exponent == 1) steps = lengths;
    }
  }
  return best;
}

}  // namespace qbmax::detail
