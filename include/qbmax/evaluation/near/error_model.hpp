#pragma once

// A priori errors of Gauss rules and of line expansions. They pick each rule and each expansion,
// and then serve as the estimate. All are relative to `scale`: the size of the potential of a
// density of size 1. The constants are calibrated by the sweeps in tests/evaluation.

#include <algorithm>
#include <cmath>
#include <utility>

#include "qbmax/expansions/policies.hpp"

namespace qbmax::detail {

/// std::hypot is several times slower, for a range that no panel has.
inline double hypotenuse(double a, double b) { return std::sqrt(a * a + b * b); }

/// A QBMAX expansion whose kernel is used out to `clearance` from the target. Order −1 is none.
struct ExpansionChoice {
  int order = -1;
  double radius = 0;
  double clearance = 0;
  double error = 0;
};

/// How far a potential continues smoothly off a panel.
struct Smoothness {
  double width = infinity;   ///< Of the panel.
  double detail = infinity;  ///< The density's and the shape's shortest wavelength, over 2π.
  double curvature_radius = infinity;

  double distance() const { return std::min({width, 2 * detail, curvature_radius}); }
  void include(const Smoothness& other) {
    *this = {std::min(width, other.width), std::min(detail, other.detail),
             std::min(curvature_radius, other.curvature_radius)};
  }
};

/// One direction of a piece of panel, as a Gauss rule sees it.
struct Span {
  double ellipse;    ///< The Bernstein radius of the kernel's singularity.
  double bandwidth;  ///< Of the kernel, the density and the shape together, on [−1, 1].
};

/// The number of nodes for a Span, and what is left of an integrand of size 1.
struct SpanRule {
  int nodes;
  double log_error;
};

class ErrorModel {
 public:
  /// `derivatives` is 0 for S, 1 for D and S′, and 2 for D′.
  ErrorModel(int dim, Complex k, int derivatives, double diameter, double tolerance)
      : dim_(dim),
        derivatives_(derivatives),
        decay_(k.real()),
        oscillation_(std::abs(k.imag())),
        modulus_(std::abs(k)),
        diameter_(diameter),
        tolerance_(tolerance),
        log_share_(std::log((dim == 2 ? 0.1 : 0.04) * tolerance)) {
    // A wave that travels far adds up the errors of many pieces.
    log_share_ -= 0.5 * (dim - 1) * std::log(1 + oscillation_ / (1 / diameter + decay_) / 100);
  }

  double tolerance() const { return tolerance_; }
  double decay() const { return decay_; }
  double oscillation() const { return oscillation_; }
  double modulus() const { return modulus_; }
  int derivatives() const { return derivatives_; }

  /// The potential's size per unit of density, where the density changes over the length `detail`.
  /// A single layer is smallest if the density is rough, and its derivative D′ if it is smooth.
  double scale(double detail) const {
    if (derivatives_ == 1) return 0.5;
    return derivatives_ == 0 ? 0.5 / (modulus_ + 1 / detail) : 0.5 * (modulus_ + 1 / diameter_);
  }

  /// The size of what a piece with this half-length contributes from this distance, before decay.
  double undamped_mass(double distance, double half_length) const {
    const double extent = std::min(half_length, distance + 1 / decay_);
    const double waves = 1 + modulus_ * extent;
    const double rings = dim_ == 2 ? std::sqrt(waves) : waves;
    if (derivatives_ == 1) return 0.5 * rings;
    return 0.5 * rings * (derivatives_ == 0 ? extent / waves : modulus_ + 1 / distance);
  }

  /// The part of it that a rule can get wrong. On a surface, only the lines that pass nearest the
  /// singularity count, and there a derivative of the kernel is like Laplace's whatever the decay.
  double piece_mass(double distance, double half_length) const {
    if (dim_ == 2 || derivatives_ == 0)
      return undamped_mass(distance, half_length) * (dim_ == 2 ? 1 : 0.25);
    const double rate = oscillation_ + 0.2 * decay_;
    return 0.125 * (1 + rate * std::min(half_length, distance + 1 / decay_)) *
           (derivatives_ == 1 ? 1 : rate + 1 / distance);
  }

  /// The size of a potential's part that changes over this length.
  double local_mass(double length) const {
    const double rate = modulus_ + 1 / length;
    return 0.5 * (derivatives_ == 1 ? 1 : derivatives_ == 0 ? 1 / rate : rate);
  }

  /// The same model, for an integrand with a simple pole.
  ErrorModel with_simple_pole() const {
    ErrorModel result = *this;
    result.derivatives_ = 1;
    return result;
  }

  /// The mass of all sources beyond a distance, decay included.
  double mass_beyond(double distance) const {
    return undamped_mass(distance, infinity) * std::exp(-decay_ * distance);
  }

  /// Beyond this distance the sources together add less than their share of the tolerance.
  double cutoff(double scale) const {
    if (decay_ == 0) return infinity;
    double distance = 1 / decay_;
    for (int i = 0; i < 3; ++i) {
      distance = std::max(1.0, std::log(undamped_mass(distance, infinity) /
                                        (scale * dropped_share * tolerance_))) /
                 decay_;
    }
    return distance;
  }

  /// The digits (in base e) that a rule must deliver on a piece of this relative mass.
  double digits(double log_mass) const { return std::min(log_mass - log_share_, most_digits); }

  /// A Span whose singularity lies at this distance. A wave grows off the real axis without end,
  /// and faster where the piece bends, but the decay can at most be undone.
  Span span(double ellipse, double bandwidth, double half_length, double bend,
            double distance) const {
    const double undone = ellipse > 1 ? distance / semi_minor(ellipse) : half_length;
    return {ellipse, bandwidth + oscillation_ * (half_length + 1.5 * bend) +
                         decay_ * std::min(half_length, undone)};
  }

  /// The error of n nodes is about e^(Ω·ρ/2)·ρ^(−2n) for any ρ up to the singularity's ellipse. An
  /// expansion moves the singularity from its centre toward the target, which multiplies the error
  /// by Σ (2n·drift)ᵐ/m! up to its order; `drift` is the move over the ellipse's speed.
  SpanRule rule(const Span& span, double digits, int order = 0, double drift = 0) const {
    const double best = 3.5 + 0.8 * std::max(digits, 0.0) / (span.bandwidth + 1e-3);
    // With many waves on a piece, a thin ellipse is better still.
    const double ellipse = std::min({span.ellipse, best, span.bandwidth > digits ? 2.2 : infinity});
    if (!(ellipse > 1.02)) return {unusable, 0};
    const double gain = 2 * std::log(ellipse);
    const double growth = span.bandwidth * semi_minor(ellipse);
    const auto nodes_for = [per_digit = 1 / gain](double wanted) {
      return std::max(2.0, std::ceil(wanted * per_digit));
    };
    double nodes = nodes_for(digits + growth);
    double penalty = 0;
    for (int pass = order > 0 ? 3 : derivatives_ == 1 ? 0 : 1; pass > 0; --pass) {
      penalty = std::log(exponential_series(2 * nodes * drift, order) *
                         pole_factor(nodes, ellipse == span.ellipse));
      if (const double before = std::exchange(nodes, nodes_for(digits + growth + penalty));
          before == nodes)
        break;
    }
    return {static_cast<int>(std::min<double>(nodes, unusable)), growth + penalty - gain * nodes};
  }

  /// The logarithm of the error of a given number of nodes on a plain kernel of size 1.
  double log_error(const Span& span, int nodes) const {
    const double ratio = std::max(1.0, 2 * nodes / (span.bandwidth + 1e-9));
    const double ellipse =
        std::max(1.0, std::min(span.ellipse, ratio + std::sqrt(ratio * ratio - 1)));
    return span.bandwidth * semi_minor(ellipse) - 2 * nodes * std::log(ellipse) +
           (derivatives_ == 1 ? 0 : std::log(pole_factor(nodes, ellipse == span.ellipse)));
  }

  /// The expansion for a target whose expanded sources end at the distance `clearance`.
  ExpansionChoice expansion(double clearance, const Smoothness& smooth, double scale) const {
    clearance = std::min(clearance, smooth.distance());
    const double mass = undamped_mass(clearance, clearance) / scale;
    const double wanted = std::max(0.1 * tolerance_, epsilon / 4 * std::max(1.0, mass));
    // D′ divides rounding by the radius, so it takes a wider ball at a higher order.
    const double digits_an_order = derivatives_ == 2 ? 1.6 : dim_ == 2 ? 2.0 : 2.4;
    const int highest =
        std::clamp(static_cast<int>(std::log(mass / wanted) / digits_an_order), 2, 18);
    const double ratio =
        std::min(0.3, std::pow(0.7 * wanted / (mass * end_factor(highest)), 1.0 / (highest + 1)));
    for (double radius = std::min(ratio * clearance, widest / modulus_);; radius *= 0.85) {
      // The end of the expanded sources lies to the side, so nothing there matches the weights'
      // e^(−k·r·τ).
      const double at_end = mass * std::exp(-decay_ * (clearance - radius));
      double end_series = 1;
      double wave = 1;
      double curved = local_mass(std::min(smooth.curvature_radius, diameter_)) / scale;
      double wavy = local_mass(std::min(smooth.detail, diameter_)) / scale;
      for (int order = 0; order <= highest; ++order) {
        wave *= modulus_ * radius * reciprocal[order + 1];
        end_series = end_series * (radius / clearance) + wave;
        curved *= radius / smooth.curvature_radius;
        wavy *= radius / smooth.detail * reciprocal[order + 1];
        const double error = at_end * (end_series * end_factor(order) + 0.3 * wave) + curved + wavy;
        if (order > 0 && error <= wanted) return {order, radius, clearance, error};
      }
    }
  }

  /// Σ xᵐ/m! for m ≤ order.
  static double exponential_series(double x, int order) {
    double total = 1;
    for (int m = order; m > 0; --m) total = 1 + total * (x * reciprocal[m]);
    return total;
  }

  static constexpr int unusable = 1 << 20;

 private:
  static double semi_minor(double ellipse) { return (ellipse - 1 / ellipse) / 2; }

  /// Each derivative of a singularity multiplies a Gauss rule's error by about its degree.
  double pole_factor(double nodes, bool pole_matters) const {
    if (derivatives_ == 2) return 2 * nodes;
    return derivatives_ == 0 && pole_matters ? 1 / nodes : 1;
  }

  /// The same holds for the Taylor coefficients of the singularity at the end of the expanded
  /// sources.
  double end_factor(int order) const {
    const double inverse = reciprocal[order + 1];
    return derivatives_ == 2 ? 2 : derivatives_ == 1 ? inverse : 2 * inverse * inverse;
  }

  /// The sources beyond the cut-off take less, because their errors all have one sign.
  static constexpr double dropped_share = 0.03;
  /// Rounding hides anything beyond this.
  static constexpr double most_digits = 37;
  /// The largest |k|·r. The weights lose little to cancellation there.
  static constexpr double widest = 2;

  int dim_;
  int derivatives_;
  double decay_;
  double oscillation_;
  double modulus_;
  double diameter_;
  double tolerance_;
  double log_share_;  ///< The tolerance for one piece. A surface has more pieces.
};

}  // namespace qbmax::detail
