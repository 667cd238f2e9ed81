#pragma once

#include <array>
#include <utility>

namespace qbmax::detail {

/// The most nodes in one direction of a panel, and the highest degree of its shape.
inline constexpr int max_nodes = 32;
inline constexpr int max_degree = 24;

/// Room for the Legendre modes of a density and the two beyond them that estimate its error.
inline constexpr int max_modes = 40;

/// P[j+1] = rise·x·P[j] − fall·P[j−1], and P′[j+1] = P′[j−1] + slope·P[j].
struct LegendreStep {
  double rise;
  double fall;
  double slope;
};
inline constexpr auto legendre_steps = [] {
  std::array<LegendreStep, max_modes> steps{};
  for (int j = 0; j < max_modes; ++j) {
    // Taking fall as rise − 1 keeps P[j](1) at exactly 1.
    const double rise = (2.0 * j + 1) / (j + 1);
    steps[j] = {rise, rise - 1, 2.0 * j + 1};
  }
  return steps;
}();

/// Writes P₀(x) ... P[count−1](x). T is a double or a SIMD register.
template <class T>
void legendre_values(T x, int count, T* values) {
  // Here and below, the last terms stay in variables: read back from memory, each would wait.
  T previous{};
  T current = T{} + 1.0;
  for (int j = 0; j < count; ++j) {
    values[j] = current;
    previous = std::exchange(
        current, legendre_steps[j].rise * x * current - legendre_steps[j].fall * previous);
  }
}

/// Writes the derivatives of the polynomials in `values`, which may be derivatives themselves.
template <class T>
void legendre_derivatives(const T* values, int count, T* derivatives) {
  T previous{};
  T current{};
  for (int j = 0; j < count; ++j) {
    derivatives[j] = current;
    previous = std::exchange(current, previous + legendre_steps[j].slope * values[j]);
  }
}

}  // namespace qbmax::detail
