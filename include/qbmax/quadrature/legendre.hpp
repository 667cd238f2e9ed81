#pragma once

#include <array>
#include <concepts>

namespace qbmax::detail {

/// The most nodes in one direction of a panel, and the highest degree of its shape.
inline constexpr int max_nodes = 32;
inline constexpr int max_degree = 24;

/// Room for the Legendre modes of a density and the two beyond them that estimate its error.
inline constexpr int max_modes = 40;

/// P[j+1] = legendre_rise[j]·x·P[j] − (legendre_rise[j] − 1)·P[j−1], with no division in the loop.
inline constexpr auto legendre_rise = [] {
  std::array<double, max_modes> rise{};
  for (int j = 0; j < max_modes; ++j) rise[j] = (2.0 * j + 1) / (j + 1);
  return rise;
}();

/// Writes P₀(x) ... P[count−1](x). T is a double or a SIMD register.
template <class T>
void legendre_values(T x, int count, T* values) {
  values[0] = T{} + 1.0;
  if (count > 1) values[1] = x;
  for (int j = 1; j + 1 < count; ++j) {
    values[j + 1] = legendre_rise[j] * x * values[j] - (legendre_rise[j] - 1) * values[j - 1];
  }
}

/// Writes the derivatives of the polynomials in `values`, which may be derivatives themselves.
template <class T>
void legendre_derivatives(const T* values, int count, T* derivatives) {
  derivatives[0] = T{};
  if (count > 1) derivatives[1] = values[0];
  for (int j = 1; j + 1 < count; ++j)
    derivatives[j + 1] = derivatives[j - 1] + (2.0 * j + 1) * values[j];
}

/// Writes P[j](x₀ + step) − P[j](x₀), accurate relative to the step however small it is.
/// `at_base` holds P[j](x₀).
template <class T>
void legendre_differences(double base, const double* at_base, T step, int count, T* differences) {
  differences[0] = T{};
  if (count > 1) differences[1] = step;
  const T x = base + step;
  for (int j = 1; j + 1 < count; ++j) {
    differences[j + 1] =
        legendre_rise[j] * x * differences[j] +
        (legendre_rise[j] * at_base[j] * step - (legendre_rise[j] - 1) * differences[j - 1]);
  }
}

}  // namespace qbmax::detail
