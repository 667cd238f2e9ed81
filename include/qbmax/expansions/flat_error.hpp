#pragma once

// Predicts the truncation error of QBX and QBMAX before anything is evaluated.
//
// Over a straight line or a plane, a density of frequency ω gives a Yukawa potential that decays as
// e^(−√(k² + ω²)·distance), in every layer. The errors are then exact: incomplete gamma functions.
// On a curved boundary they hold while ω is well above the curvature. Below that, curvature sets
// QBMAX's error, and the prediction is too small. Quadrature error is not included.
//
// qbmax.hpp leaves this header out, because Boost.Math is slow to compile.

#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

#include "qbmax/expansions/policies.hpp"

namespace qbmax {

/// Errors on the boundary, relative to the potential there.
struct FlatError {
  /// The error of Qbx.
  double qbx;
  /// The error of Qbmax.
  double qbmax;
  /// qbx / qbmax, also where both underflow. It is 1 for k = 0, and else infinite for ω = 0.
  double ratio;
};

namespace detail {

/// The decay over one radius that each method leaves to its polynomial.
struct FlatDecays {
  double qbx;
  double qbmax;
};

inline FlatDecays flat_decays(std::string_view function, int order, double rate_times_radius,
                              double frequency_times_radius) {
  require_range(function, "the order", order, 0, max_order);
  require_range(function, "k times the radius", rate_times_radius, 0, 1e100);
  require_range(function, "the frequency times the radius", frequency_times_radius, -1e100, 1e100);
  const double whole = std::hypot(rate_times_radius, frequency_times_radius);
  if (rate_times_radius == 0) return {whole, whole};
  // √(k² + ω²) − k, without the cancellation.
  return {whole, frequency_times_radius * (frequency_times_radius / (whole + rate_times_radius))};
}

/// γ(p + 1, z)/p! over its bound z^(p+1)/(p + 1)!, which tends to 1 as z → 0.
inline double share_of_bound(int order, double z) {
  if (z < 1e-8) return 1 - z * (order + 1) / (order + 2);
  return boost::math::gamma_p(order + 1.0, z) * std::tgamma(order + 2.0) / std::pow(z, order + 1);
}

}  // namespace detail

/// The Taylor remainder's bound z^(p+1)/(p + 1)! on flat_error, where z is r·√(k² + ω²) for QBX and
/// k·r less for QBMAX. It is sharp for small z.
inline FlatError flat_error_bound(int order, double rate_times_radius,
                                  double frequency_times_radius) {
  const auto [whole, rest] =
      detail::flat_decays("flat_error_bound", order, rate_times_radius, frequency_times_radius);
  const auto bound = [&](double z) { return std::pow(z, order + 1) / std::tgamma(order + 2.0); };
  return {bound(whole), bound(rest), whole == rest ? 1 : std::pow(whole / rest, order + 1)};
}

/// The errors γ(p + 1, z)/p! of expansions of this order, from 0 to 24. For a point at τ on the
/// line, pass τ·r as the radius.
inline FlatError flat_error(int order, double rate_times_radius, double frequency_times_radius) {
  const auto [whole, rest] =
      detail::flat_decays("flat_error", order, rate_times_radius, frequency_times_radius);
  const double qbx = boost::math::gamma_p(order + 1.0, whole);
  const double qbmax = boost::math::gamma_p(order + 1.0, rest);
  if (whole > 1) return {qbx, qbmax, qbx / qbmax};
  return {qbx, qbmax,
          flat_error_bound(order, rate_times_radius, frequency_times_radius).ratio *
              (detail::share_of_bound(order, whole) / detail::share_of_bound(order, rest))};
}

}  // namespace qbmax
