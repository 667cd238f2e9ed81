#pragma once

// The curve along one side of an outline, from corner to corner or all the way round.
//
// It is a spline wherever that keeps to the shape of the points. Between two points where it does
// not, it is a quintic whose tangents and curvatures come from the nearest points alone. Tension
// draws that piece toward its chord, and the most makes it the chord.

#include <algorithm>
#include <array>
#include <vector>

#include "qbmax/meshing/smoothing.hpp"

namespace qbmax::detail {

template <int Dim>
class SideCurve {
 public:
  /// A closed list repeats its first point at the end. Two points make a straight side.
  SideCurve(std::vector<Complex> points, const std::vector<double>& units, bool closed)
      : points_(std::move(points)),
        closed_(closed),
        last_(std::ssize(points_) - 1),
        tensions_(last_, 0) {
    if (last_ == 1) {
      fit_ = {{}, {0, 1}, {true, true}};
      places_ = points_;
      tensions_[0] = most_tension;
      return;
    }
    fit_ = best_spline<Dim>(points_, closed);
    if (auto smooth = SplineSmoother<Dim>(points_, units, closed, fit_)())
      fit_ = std::move(*smooth);
    velocity_ = fit_.spline.derivative();
    acceleration_ = velocity_.derivative();
    for (const double site : fit_.sites) places_.push_back(fit_.spline(site));
    // The ends are shared to the last bit.
    if (!closed) places_.front() = points_.front();
    places_.back() = closed ? places_.front() : points_.back();
    for (Index i = 0; i < last_; ++i) {
      const Complex velocity = velocity_(fit_.sites[i]);
      const double miss = std::abs(cross(velocity, points_[i] - places_[i])) / std::abs(velocity);
      const double allowed = smoothing_units * units[i] + 1e-9 * std::abs(chord(i)) +
                             64 * epsilon * std::abs(points_[i]);
      if (tensions_[i] == 0 && (!(miss <= 1.01 * allowed) || !keeps_shape(i))) tighten(i);
    }
  }

  Index intervals() const { return last_; }
  double site(Index point) const { return fit_.sites[point]; }
  bool is_chord(Index interval) const { return tensions_[interval] == most_tension; }

  /// Whether the polynomial changes at a point.
  bool is_joint(Index point) const {
    return fit_.is_knot[point] || is_local(point - 1) || is_local(point);
  }

  /// The point at s ∈ [0, 1] of an interval.
  Complex at(Index interval, double s) const {
    if (s <= 0 || s >= 1) return places_[s <= 0 ? interval : interval + 1];
    if (!is_local(interval)) return fit_.spline(std::lerp(site(interval), site(interval + 1), s));
    return places_[interval] + bezier(controls(interval), 6, s);
  }

  Complex operator()(double t) const {
    const Index i =
        std::upper_bound(fit_.sites.begin() + 1, fit_.sites.end() - 1, t) - fit_.sites.begin() - 1;
    return is_local(i) || t <= site(0) || t >= site(last_)
               ? at(i, (t - site(i)) / (site(i + 1) - site(i)))
               : fit_.spline(t);
  }

  /// The derivative by s.
  Complex velocity(Index interval, double s) const {
    if (!is_local(interval))
      return velocity_(std::lerp(site(interval), site(interval + 1), s)) *
             (site(interval + 1) - site(interval));
    std::array<Complex, 6> steps = controls(interval);
    for (int k = 0; k < 5; ++k) steps[k] = 5.0 * (steps[k + 1] - steps[k]);
    return bezier(steps, 5, s);
  }

  /// Draws an interval toward its chord, and then those that this puts out of shape. False if it is
  /// its chord already.
  bool tighten(Index interval) {
    if (is_chord(interval)) return false;
    std::vector<Index> pending;
    const auto raise = [&](Index i) {
      ++tensions_[i];
      for (const Index point : {i, i + 1}) places_[point] = points_[point];
      if (closed_ && (i == 0 || i + 1 == last_)) places_.front() = places_.back() = points_.front();
      for (Index near = i - 1; near <= i + 1; ++near) {
        if (has_interval(near)) pending.push_back(wrap(near));
      }
    };
    raise(interval);
    while (!pending.empty()) {
      const Index i = pending.back();
      pending.pop_back();
      if (tensions_[i] + 1 < most_tension && !keeps_shape(i)) raise(i);
    }
    return true;
  }

 private:
  static constexpr int most_tension = 6;

  /// The direction and the curvature at a point.
  struct Heading {
    Complex tangent;
    double curvature;
  };

  bool has_interval(Index i) const { return closed_ || (i >= 0 && i < last_); }
  Index wrap(Index i) const { return (i + 2 * last_) % last_; }
  Complex chord(Index i) const { return places_[wrap(i) + 1] - places_[wrap(i)]; }
  int tension(Index i) const { return has_interval(i) ? tensions_[wrap(i)] : 0; }
  bool is_local(Index i) const {
    return has_interval(i) && tension(i - 1) + tension(i) + tension(i + 1) > 0;
  }

  /// At a corner, that of the next point stands in.
  double turn(Index point) const {
    if (!closed_) point = std::clamp<Index>(point, 1, last_ - 1);
    return turn_between(chord(point - 1), chord(point));
  }

  double curvature(Index point) const {
    if (!closed_) point = std::clamp<Index>(point, 1, last_ - 1);
    return 2 * turn(point) / (std::abs(chord(point - 1)) + std::abs(chord(point)));
  }

  /// The curve must run forward, and stray from its chord no more than the turns around it call
  /// for. A circle strays by an eighth of the turn, and a cubic that turns at one end only by 0.15.
  bool keeps_shape(Index i) const {
    const Complex along = chord(i);
    const double one = std::abs(turn(i));
    const double other = std::abs(turn(i + 1));
    const double allowed = 0.5 * std::min(one, other) + 0.15 * std::max(one, other) +
                           0.005 * std::max(std::abs(turn(i - 1)), std::abs(turn(i + 2))) + 1e-6;
    const double rounding = 64 * epsilon * std::abs(places_[i]) * std::abs(along);
    for (int k = 0; k <= 6; ++k) {
      const double least = is_local(i) ? 0 : least_pace;
      if (!(dot(along, velocity(i, k / 6.0)) > least * std::norm(along)) ||
          !(std::abs(cross(along, at(i, k / 6.0) - places_[i])) <=
            allowed * std::norm(along) + rounding)) {
        return false;
      }
    }
    return is_local(i) || (stays_convex(i) && stays_convex(i + 1));
  }

  /// Where the points turn one way throughout, the spline's tangent must lie between the chords. At
  /// a corner and beside one, an inflection could hide in the last interval.
  bool stays_convex(Index point) const {
    if (!closed_ && (point < 2 || point + 2 > last_)) return true;
    const double own = turn(point);
    if (own * turn(point - 1) <= 0 || own * turn(point + 1) <= 0) return true;
    const double lean = turn_between(chord(point - 1), velocity_(site(point)));
    const double slack =
        0.02 * std::max(std::abs(turn(point - 1)), std::abs(turn(point + 1))) + 1e-6;
    return std::abs(lean - own / 2) <= std::abs(own) / 2 + slack;
  }

  Heading heading(Index point) const {
    if (tension(point - 1) + tension(point) == 0) {
      const Complex velocity = velocity_(site(point));
      const double speed = std::abs(velocity);
      return {velocity / speed,
              cross(velocity, acceleration_(site(point))) / (speed * speed * speed)};
    }
    if (!closed_ && (point == 0 || point == last_)) {
      // At a corner the piece is an arc, until tension flattens it.
      const Index i = point == 0 ? 0 : last_ - 1;
      const Complex along = chord(i) / std::abs(chord(i));
      const double lean =
          tensions_[i] > 1 ? 0 : turn_between(along, heading(point == 0 ? 1 : i).tangent);
      return {along * std::polar(1.0, -lean), (point == 0 ? 2 : -2) * lean / std::abs(chord(i))};
    }
    // Each side takes a share of the turn by its length and by how much it bends further on, so
    // that a straight stretch stays straight.
    const double before = std::abs(chord(point - 1));
    const double after = std::abs(chord(point));
    const double own = 1e-6 * std::abs(curvature(point)) + 1e-300;
    const double behind = before * std::sqrt(std::abs(curvature(point - 1)) + own);
    const double ahead = after * std::sqrt(std::abs(curvature(point + 1)) + own);
    const double whole = turn(point);
    const double most = std::clamp(80 * one_degree / (std::abs(whole) + 1e-300), 0.5, 1.0);
    const double share = std::clamp(behind / (behind + ahead), 1 - most, most);
    return {chord(point - 1) / before * std::polar(1.0, share * whole),
            2 * whole * std::min(share / before, (1 - share) / after)};
  }

  /// Bézier's points of a local piece, from its start.
  std::array<Complex, 6> controls(Index i) const {
    const Complex along = chord(i);
    if (is_chord(i)) return {0, 0.2 * along, 0.4 * along, 0.6 * along, 0.8 * along, along};
    const double step = std::ldexp(std::abs(along) / 5, std::min(0, 1 - tensions_[i]));
    const auto [start, bend] = heading(i);
    const auto [end, end_bend] = heading(i + 1);
    return {0,
            step * start,
            step * start * Complex(2, 1.25 * step * bend),
            along + step * end * Complex(-2, 1.25 * step * end_bend),
            along - step * end,
            along};
  }

  static Complex bezier(std::array<Complex, 6> points, int count, double s) {
    for (; count > 1; --count) {
      for (int k = 0; k + 1 < count; ++k) points[k] += s * (points[k + 1] - points[k]);
    }
    return points[0];
  }

  std::vector<Complex> points_;
  bool closed_;
  Index last_;
  std::vector<int> tensions_;    ///< Of each interval; 0 where the spline keeps the shape.
  std::vector<Complex> places_;  ///< Where the curve passes each point.
  FittedSpline<Dim> fit_;
  Spline<Dim> velocity_;
  Spline<Dim> acceleration_;
};

}  // namespace qbmax::detail
