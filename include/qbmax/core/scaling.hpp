#pragma once

// Potentials are linear in the density and in the layer, so the entry points bring both near 1 by a
// power of two, which is exact. Nothing behind them then has to guard a square against overflow.

#include <algorithm>
#include <cmath>
#include <span>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// The real and imaginary parts of some numbers, as one run.
template <RealOrComplex Scalar>
std::span<double> as_reals(Scalar* first, Index count) {
  return {reinterpret_cast<double*>(first), count * sizeof(Scalar) / sizeof(double)};
}

/// The power of two to take out of numbers up to this size. It is 0 for those of a usual size,
/// which saves a pass over them.
inline int excess_exponent(double largest) {
  constexpr int step = 32;
  return largest > 0 && std::isfinite(largest) ? std::ilogb(largest) / step * step : 0;
}

/// Of the real and imaginary parts, in magnitude.
template <RealOrComplex Scalar>
double largest_part(const Scalar* first, Index count) {
  double largest = 0;
  for (Index i = 0; i < count; ++i)
    largest = std::max({largest, std::abs(std::real(first[i])), std::abs(std::imag(first[i]))});
  return largest;
}

/// Data of any size are solved for at the size 1, where no square leaves a double's range.
inline double power_of_two_near(double size) {
  return size > 0 ? std::ldexp(1.0, std::clamp(std::ilogb(size), -1022, 1022)) : 1;
}

/// Multiplies by 2^exponent, which itself need not fit a double.
template <RealOrComplex Scalar>
void shift_exponent(Scalar* first, Index count, int exponent) {
  if (exponent == 0) return;
  for (double& value : as_reals(first, count)) value = std::ldexp(value, exponent);
}

/// Takes the excess exponent out, and returns it.
template <RealOrComplex Scalar>
int normalize(Scalar* first, Index count) {
  const int exponent = excess_exponent(largest_part(first, count));
  shift_exponent(first, count, -exponent);
  return exponent;
}

/// Puts an exponent back into results, which must then be finite.
template <RealOrComplex Scalar>
void restore_exponent(std::string_view function, Scalar* first, Index count, int exponent) {
  shift_exponent(first, count, exponent);
  for (const double value : as_reals(first, count)) {
    if (std::isfinite(value)) continue;
    fail(function, "the result must be finite, but holds ", value,
         exponent > 0 ? "; the density or the layer is too near the limits of a double" : "");
  }
}

}  // namespace qbmax::detail
