#pragma once

#include <algorithm>
#include <concepts>
#include <string_view>

#include "qbmax/core/batch.hpp"
#include "qbmax/special/elementary.hpp"

namespace qbmax {

/// The two radial functions that describe a kernel G(ρ).
template <class Scalar>
struct Radial {
  Scalar value;  ///< F₀ = G(ρ).
  Scalar slope;  ///< F₁ = −G′(ρ)/ρ.
};

/// A radial solution G of −Δu + k²u = 0 away from the origin, with Re k ≥ 0. It supplies:
///
///   dim        2 or 3
///   Scalar     double or std::complex<double>
///   rate()     k
///   scaled(ρ)  F₀ and F₁, both times e^(kρ) so that neither underflows
///
/// Every derivative follows from these and the equation.
template <class K>
concept Kernel =
    std::copy_constructible<K> && (K::dim == 2 || K::dim == 3) &&
    detail::RealOrComplex<typename K::Scalar> && requires(const K kernel, double distance) {
      { kernel.rate() } -> std::convertible_to<typename K::Scalar>;
      { kernel.scaled(distance) } -> std::same_as<Radial<typename K::Scalar>>;
    };

namespace detail {

template <Kernel K>
using RadialBatch = Radial<BatchOf<typename K::Scalar>>;

/// A kernel's type as the compiler spells it, for messages.
template <class K>
std::string_view kernel_name(const K& /*kernel*/) {
  std::string_view name = static_cast<const char*>(__PRETTY_FUNCTION__);
  name.remove_prefix(name.find("K = ") + 4);
  return name.substr(0, std::min(name.find(';'), name.rfind(']')));
}

/// Nearer than this, any kernel may overflow.
inline constexpr double least_kernel_distance = 1e-100;

/// kernel.scaled(distance), which must be finite.
template <Kernel K>
Radial<typename K::Scalar> finite_scaled(const K& kernel, double distance) {
  const auto result = kernel.scaled(distance);
  if (distance > least_kernel_distance && !(is_finite(result.value) && is_finite(result.slope))) {
    fail("Kernel", "the kernel ", kernel_name(kernel), " must be finite, but scaled(", distance,
         ") gives ", result.value, " and ", result.slope, "; does it form e^(k rho) on its own?");
  }
  return result;
}

template <Kernel K>
RadialBatch<K> radial_by_lane(const K& kernel, const Batch& distance, double shift) {
  using Scalar = typename K::Scalar;
  RadialBatch<K> result{Scalar{0}, Scalar{0}};
  for (int lane = 0; lane < batch_size; ++lane) {
    const auto [value, slope] = finite_scaled(kernel, distance[lane]);
    result.value.set(lane, value);
    result.slope.set(lane, slope);
  }
  const auto factor = decay(static_cast<Scalar>(kernel.rate()), distance, shift);
  return {result.value * factor, result.slope * factor};
}

/// How a kernel fills a batch. The library's kernels specialise this; any other is called lane by
/// lane.
template <class K>
struct Batched {
  static RadialBatch<K> radial(const K& kernel, const Batch& distance, const Batch& /*inverse*/,
                               double shift, bool /*needs_value*/) {
    return radial_by_lane(kernel, distance, shift);
  }
};

/// F₀ and F₁ at positive distances, times e^(Re k·shift). `inverse` is 1/distance. Without
/// `needs_value`, F₀ may be any finite number.
template <Kernel K>
QBMAX_INLINE RadialBatch<K> radial(const K& kernel, const Batch& distance, const Batch& inverse,
                                   double shift = 0, bool needs_value = true) {
  return Batched<K>::radial(kernel, distance, inverse, shift, needs_value);
}

/// The kernel's rate, checked: a user's kernel has had no other check.
template <Kernel K>
Complex checked_rate(std::string_view function, const K& kernel) {
  const Complex rate = static_cast<typename K::Scalar>(kernel.rate());
  if (!is_finite(rate) || rate.real() < 0) {
    fail(function, "the kernel's rate k must be finite with Re k >= 0, but is ", rate);
  }
  // The kernel is taken well within 1/|k|, where powers of the distance must still fit a double.
  constexpr double largest_rate = K::dim == 2 ? 1e100 : 1e70;
  if (std::abs(rate) > largest_rate)
    fail(function, "the kernel's |k| must be at most ", largest_rate, ", but is ", std::abs(rate));
  return rate;
}

/// The kernel's singularity relative to the Green's function's: a user's kernel may be any multiple
/// of it. `length` is any length of the problem.
template <Kernel K>
typename K::Scalar kernel_strength(const K& kernel, double length) {
  const double distance = 1e-20 / (std::abs(kernel.rate()) + 1 / length);
  return kernel.scaled(distance).slope *
         (std::pow(distance, K::dim) * (K::dim == 2 ? 2 * pi : 4 * pi));
}

/// A real kernel seen as a complex one, for layers with complex coefficients.
template <Kernel K>
struct AsComplex {
  static constexpr int dim = K::dim;
  using Scalar = Complex;

  K real;

  Complex rate() const { return real.rate(); }
  Radial<Complex> scaled(double distance) const {
    const auto [value, slope] = real.scaled(distance);
    return {value, slope};
  }
};

template <Kernel K>
struct Batched<AsComplex<K>> {
  static Radial<ComplexBatch> radial(const AsComplex<K>& kernel, const Batch& distance,
                                     const Batch& inverse, double shift, bool needs_value) {
    const auto [value, slope] = detail::radial(kernel.real, distance, inverse, shift, needs_value);
    return {{value, 0.0}, {slope, 0.0}};
  }
};

/// The kernel whose scalar type can hold a layer's coefficients.
template <Kernel K, RealOrComplex Coefficient>
using WorkingKernel =
    std::conditional_t<is_complex<Coefficient> && !is_complex<typename K::Scalar>, AsComplex<K>, K>;

}  // namespace detail
}  // namespace qbmax
