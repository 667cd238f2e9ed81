#pragma once

// A priori errors of Gauss rules and of line expansions. They pick each rule and each expansion,
// and then serve as the estimate. All are relative to `scale`: the size of the potential of a
// density of size 1.

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "qbmax/integrand/integrand.hpp"
#include "qbmax/kernels/cutoff.hpp"
#include "qbmax/near/rough_math.hpp"
#include "qbmax/near/tuning.hpp"
#include "qbmax/near/two_part_model.hpp"

namespace qbmax::detail {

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
  double gain = 0;  ///< Of each further node, in digits.

  void round_up_to(int multiple) {
    const int more = static_cast<int>(round_up(nodes, multiple)) - nodes;
    nodes += more;
    log_error -= gain * more;
  }
};

class ErrorModel {
 public:
  /// The rules suit the worst of the parts in each respect.
  ErrorModel(int dim, std::span<const IntegrandPart> parts, double diameter, double tolerance)
      : dim_(dim), diameter_(diameter), tolerance_(tolerance) {
    for (const IntegrandPart& part : parts) {
      decay_ = std::min(decay_, part.rate.real());
      steepest_decay_ = std::max(steepest_decay_, part.rate.real());
      oscillation_ = std::max(oscillation_, std::abs(part.rate.imag()));
      modulus_ = std::max(modulus_, std::abs(part.rate));
    }
    derivatives_ = parts.back().singularity;
    if (parts.size() == 2) {
      two_parts_.emplace(dim, parts.front(), parts.back(), tolerance);
      derivatives_ = two_parts_->derivatives();
    }
    decay_length_ = decay_ > 0 ? 1 / decay_ : infinity;
    const double radians = oscillation_ / (1 / diameter + steepest_decay_);
    share_ = tuned::piece_share[dim - 2] * tolerance /
             std::pow(1 + radians / tuned::many_radians, 0.5 * (dim - 1));
    log_share_ = std::log(share_);
  }

  double tolerance() const { return tolerance_; }
  /// The tolerance for one piece.
  double share() const { return share_; }
  double decay() const { return decay_; }
  double decay_length() const { return decay_length_; }
  double steepest_decay() const { return steepest_decay_; }
  double oscillation() const { return oscillation_; }
  double modulus() const { return modulus_; }
  /// 0 for S, 1 for D and S′, and 2 for D′.
  int derivatives() const { return derivatives_; }
  /// Empty for a kernel of one part.
  const std::optional<TwoPartModel>& two_parts() const { return two_parts_; }

  /// How much of k is felt at a distance. Beyond its layer, only an algebraic part is left.
  double felt(double distance) const {
    return two_parts_ ? rough_exp(-steepest_decay_ * distance) : 1;
  }
  bool beyond_layer(double distance) const { return two_parts_ && distance > two_parts_->reach(); }

  /// The potential's size per unit of density, where the density changes over the length `detail`.
  /// A single layer is smallest if the density is rough, and its derivative D′ if it is smooth.
  double scale(double detail) const {
    if (two_parts_) return two_parts_->scale(detail);
    if (derivatives_ == 1) return 0.5;
    return derivatives_ == 0 ? 0.5 / (modulus_ + 1 / detail) : 0.5 * (modulus_ + 1 / diameter_);
  }

  /// The size of what a piece with this half-length contributes from this distance, before decay.
  double undamped_mass(double distance, double half_length) const {
    if (two_parts_) return two_parts_->mass(distance, half_length);
    const double extent = std::min(half_length, distance + decay_length_);
    const double waves = 1 + modulus_ * extent;
    const double rings = dim_ == 2 ? std::sqrt(waves) : waves;
    if (derivatives_ == 1) return 0.5 * rings;
    return 0.5 * rings * (derivatives_ == 0 ? extent / waves : modulus_ + 1 / distance);
  }

  /// The part of it that a rule can get wrong. On a surface, only the lines that pass nearest the
  /// singularity count, and there a derivative of the kernel is like Laplace's whatever the decay.
  double piece_mass(double distance, double half_length) const {
    if (dim_ == 2 || derivatives_ == 0 || two_parts_)
      return undamped_mass(distance, half_length) * (dim_ == 2 ? 1 : tuned::near_lines);
    const double rate = oscillation_ + tuned::decay_as_wave * decay_;
    return 0.5 * tuned::near_lines * (1 + rate * std::min(half_length, distance + decay_length_)) *
           (derivatives_ == 1 ? 1 : rate + 1 / distance);
  }

  /// The size of a potential's part that changes over this length.
  double local_mass(double length) const {
    if (two_parts_) return two_parts_->local_mass(length);
    const double rate = modulus_ + 1 / length;
    return 0.5 * (derivatives_ == 1 ? 1 : derivatives_ == 0 ? 1 / rate : rate);
  }

  /// The single layer's kernel over the bound on the double layer's, at this distance.
  double single_share(double distance) const {
    return (dim_ == 2 ? tuned::typical_logarithm : 1) * distance / (1 + modulus_ * distance);
  }

  /// The mass of all sources beyond a distance, decay included.
  double mass_beyond(double distance) const {
    return undamped_mass(distance, infinity) * rough_exp(-decay_ * distance);
  }

  /// Beyond this distance the sources together add less than their share of the tolerance.
  double cutoff(double scale) const {
    return cutoff_distance(decay_, scale * tuned::dropped_share * tolerance_,
                           [&](double distance) { return undamped_mass(distance, infinity); });
  }

  /// The digits (in base e) that a rule must deliver on a piece of this relative mass.
  double digits(double log_mass) const {
    return std::min(log_mass - log_share_, tuned::most_digits);
  }

  /// A Span whose singularity lies at this distance. A wave grows off the real axis without end,
  /// and faster where the piece bends, but the decay can at most be undone, which the mass of two
  /// parts allows for.
  Span span(double ellipse, double bandwidth, double half_length, double bend,
            double distance) const {
    if (beyond_layer(distance)) return {ellipse, bandwidth};
    if (two_parts_) bandwidth += two_parts_->growth() * half_length / (distance + 2 * half_length);
    const double undone = two_parts_    ? 0
                          : ellipse > 1 ? distance / semi_minor(ellipse)
                                        : half_length;
    return {ellipse, bandwidth + oscillation_ * (half_length + tuned::bent_wave * bend) +
                         steepest_decay_ * std::min(half_length, undone)};
  }

  /// The error of n nodes is about e^(Ω·ρ/2)·ρ^(−2n) for any ρ up to the singularity's ellipse. An
  /// expansion moves the singularity from its centre toward the target, which multiplies the error
  /// by Σ (2n·drift)ᵐ/m! up to its order; `drift` is the move over the ellipse's speed.
  SpanRule rule(const Span& span, double digits, int order = 0, double drift = 0) const {
    const double best = tuned::ellipse_base + tuned::ellipse_slope * std::max(digits, 0.0) /
                                                  (span.bandwidth + least_bandwidth);
    const double ellipse = std::min(
        {span.ellipse, best, span.bandwidth > digits ? tuned::ellipse_for_waves : infinity});
    if (!(ellipse > tuned::thinnest_ellipse)) return {unusable, 0};
    const double gain = 2 * rough_log(ellipse);
    const double growth = span.bandwidth * semi_minor(ellipse);
    const auto nodes_for = [per_digit = 1 / gain](double wanted) {
      return std::max(2.0, std::ceil(wanted * per_digit));
    };
    double nodes = nodes_for(digits + growth);
    double penalty = 0;
    for (int pass = order > 0 ? 3 : derivatives_ == 1 ? 0 : 1; pass > 0; --pass) {
      penalty = rough_log(exponential_series(2 * nodes * drift, order) *
                          pole_factor(nodes, ellipse == span.ellipse));
      if (const double before = std::exchange(nodes, nodes_for(digits + growth + penalty));
          before == nodes)
        break;
    }
    return {static_cast<int>(std::min<double>(nodes, unusable)), growth + penalty - gain * nodes,
            gain};
  }

  /// The logarithm of the error of a given number of nodes on a plain kernel of size 1.
  double log_error(const Span& span, int nodes) const { return log_mode(span, 2 * nodes); }

  /// The same for its integral against the Legendre polynomial of a degree.
  double log_mode(const Span& span, int degree) const {
    const double ellipse = std::min(span.ellipse, best_ellipse(span.bandwidth, degree));
    return log_bound(span.bandwidth, ellipse, degree) +
           (derivatives_ == 1 ? 0 : rough_log(pole_factor(degree / 2.0, ellipse == span.ellipse)));
  }

  /// The ellipse that bounds a wave's mode of this degree best.
  static double best_ellipse(double bandwidth, int degree) {
    return bernstein_radius(degree / (bandwidth + epsilon));
  }

  /// The logarithm of the bound that an ellipse gives on that mode.
  static double log_bound(double bandwidth, double ellipse, int degree) {
    return bandwidth * semi_minor(ellipse) - degree * rough_log(ellipse);
  }

  /// The expansion for a target whose expanded sources end at the distance `clearance`, if
  /// there is one.
  ExpansionChoice expansion(double clearance, const Smoothness& smooth, double scale) const {
    clearance = std::min(clearance, smooth.distance());
    const double mass = undamped_mass(two_parts_ ? 0 : clearance, clearance) / scale;
    const double wanted =
        std::max(tuned::truncation_share * tolerance_, epsilon / 4 * std::max(1.0, mass));
    const double digits_an_order =
        derivatives_ == 2 ? tuned::hypersingular_digits_an_order : tuned::digits_an_order[dim_ - 2];
    const int highest = std::clamp(static_cast<int>(rough_log(mass / wanted) / digits_an_order), 2,
                                   tuned::highest_order);
    const double ratio = std::min(
        tuned::widest_ball,
        std::pow(tuned::end_share * wanted / (mass * end_factor(highest)), 1.0 / (highest + 1)));
    for (double radius = std::min(ratio * clearance, tuned::widest_phase / modulus_);
         radius > epsilon * clearance; radius *= tuned::radius_step) {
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
        const double error =
            at_end * (end_series * end_factor(order) + tuned::unmatched_wave * wave) + curved +
            wavy;
        if (order > 0 && error <= wanted) return {order, radius, clearance, error};
      }
    }
    return {};
  }

  /// Σ xᵐ/m! for m ≤ order.
  static double exponential_series(double x, int order) {
    double total = 1;
    for (int m = order; m > 0; --m) total = 1 + total * (x * reciprocal[m]);
    return total;
  }

  static constexpr int unusable = 1 << 20;
  /// Keeps the best ellipse of a constant finite.
  static constexpr double least_bandwidth = 1e-3;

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

  int dim_;
  double diameter_;
  double tolerance_;
  int derivatives_ = 0;
  double decay_ = infinity;
  double steepest_decay_ = 0;
  double oscillation_ = 0;
  double modulus_ = 0;
  double decay_length_;
  double share_;
  double log_share_;
  std::optional<TwoPartModel> two_parts_;
};

}  // namespace qbmax::detail
