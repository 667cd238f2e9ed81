#pragma once

// Elementary functions to three digits, which is all that an error model needs. They are inlined,
// and several times as fast as the standard library's.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace qbmax::detail {

/// std::hypot is several times slower, for a range that no panel has.
inline double hypotenuse(double a, double b) { return std::sqrt(a * a + b * b); }

/// ln x for x ≥ 0, with a relative error of 2e-4. It is finite at 0 and at infinity.
inline double rough_log(double x) {
  constexpr auto root_half = std::bit_cast<std::int64_t>(std::numbers::sqrt2 / 2);
  const auto pattern = std::bit_cast<std::int64_t>(x);
  const std::int64_t exponent = (pattern - root_half) >> 52;
  const auto mantissa = std::bit_cast<double>(pattern - (exponent << 52));
  const double s = (mantissa - 1) / (mantissa + 1);
  return static_cast<double>(exponent) * std::numbers::ln2 + s * (2 + s * s * (2.0 / 3));
}

/// eˣ with a relative error of 1e-3, for x held within ±700.
inline double rough_exp(double x) {
  const double power = std::min(700.0, std::max(-700.0, x)) * std::numbers::log2e + 1023;
  const auto whole = static_cast<std::int64_t>(power + 0.5);  // NOLINT(*-roundings): it is positive
  const double rest = (power - static_cast<double>(whole)) * std::numbers::ln2;
  return std::bit_cast<double>(whole << 52) * (1 + rest * (1 + rest * (0.5 + rest * (1.0 / 6))));
}

/// The arcsine on [0, 1], to 7e-5 (Abramowitz and Stegun, 4.4.45).
inline double rough_arcsine(double x) {
  return std::numbers::pi / 2 -
         std::sqrt(std::max(0.0, 1 - x)) *
             (1.5707288 + x * (-0.2121144 + x * (0.0742610 - x * 0.0187293)));
}

/// The radius of the Bernstein ellipse whose major semi-axis is x, or 1 if x is less.
inline double bernstein_radius(double x) { return x > 1 ? x + std::sqrt(x * x - 1) : 1; }

inline double rough_arccosh(double x) { return rough_log(bernstein_radius(x)); }

}  // namespace qbmax::detail
