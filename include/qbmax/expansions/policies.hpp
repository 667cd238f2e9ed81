#pragma once

// An expansion policy turns the Taylor coefficients of a potential along a line into its value. The
// line runs from the centre (τ = 0) to the boundary (τ = 1).

#include <array>
#include <complex>
#include <concepts>
#include <span>

#include "qbmax/core/types.hpp"

namespace qbmax {

/// The value at τ is e^exponent · Σ factors[m]·c[m], where c[m] is the coefficient of τᵐ. The
/// exponent stands apart because it cancels the coefficients' decay: alone, either could leave a
/// double's range.
template <int Order>
struct ExpansionWeights {
  /// The weight of each Taylor coefficient, from τ⁰ up.
  std::array<std::complex<double>, Order + 1> factors{};
  /// The logarithm of a factor that all the weights share.
  std::complex<double> exponent = 0;
};

namespace detail {

inline constexpr int max_order = 24;

/// 1/m, for loops that would wait on a division.
inline constexpr auto reciprocal = [] {
  std::array<double, max_order + 2> result{};
  for (int m = 1; m <= max_order + 1; ++m) result[m] = 1.0 / m;
  return result;
}();

/// The factors that expand u(τ)·e^(−zτ) in place of u(τ): τᵐ times the series of e^(−zτ), cut so
/// that the product has the degree of the expansion. They are the paper's B(m, p)·m!·e^(−zτ).
inline void matched_factors(Complex z, double tau, std::span<Complex> factors) {
  const std::size_t order = factors.size() - 1;
  Complex term = 1;
  Complex partial_sum = 0;
  for (std::size_t j = 0; j <= order; ++j) {
    partial_sum += term;
    factors[order - j] = partial_sum;
    term *= -z * (tau / static_cast<double>(j + 1));
  }
  double power = 1;
  for (Complex& factor : factors) {
    factor *= power;
    power *= tau;
  }
}

template <int Order>
ExpansionWeights<Order> matched_weights(Complex z, double tau) {
  ExpansionWeights<Order> result{.exponent = z * tau};
  matched_factors(z, tau, result.factors);
  return result;
}

}  // namespace detail

/// A policy supplies `order`, from 0 to 24, and `weights(k·r, τ)` for the kernel's rate k and a
/// line's radius r. With a real kernel, only the weights' real parts are used.
template <class E>
concept Expansion = std::copy_constructible<E> && E::order >= 0 && E::order <= detail::max_order &&
                    requires(const E policy, std::complex<double> rate_times_radius, double tau) {
                      {
                        policy.weights(rate_times_radius, tau)
                      } -> std::same_as<ExpansionWeights<E::order>>;
                    };

/// The plain Taylor polynomial. Its relative error nears 1 once |k|·r exceeds the order.
template <int Order>
struct Qbx {
  /// The highest power of τ, from 0 to 24.
  static constexpr int order = Order;

  /// The powers of τ, whatever the kernel.
  ExpansionWeights<Order> weights(std::complex<double> /*rate_times_radius*/, double tau) const {
    return detail::matched_weights<Order>(0, tau);
  }
};

/// What Qbmax takes out of a Helmholtz potential. For a real k the two are the same.
enum class Matching {
  decay,         ///< e^(−Im κ·distance), as in the paper.
  complex_rate,  ///< The oscillation too. Far better for damped waves, and worse for undamped ones.
};

/// Takes the boundary layer's decay out, expands what is left, and puts the decay back. The weights
/// alternate, and lose a factor of about (2|k|r)^Order / Order! to rounding.
template <int Order>
struct Qbmax {
  /// The highest power of τ, from 0 to 24.
  static constexpr int order = Order;

  /// What is taken out.
  Matching matching = Matching::decay;

  /// The weights at τ, for the kernel's rate k times the line's radius r.
  ExpansionWeights<Order> weights(std::complex<double> rate_times_radius, double tau) const {
    return detail::matched_weights<Order>(
        matching == Matching::decay ? rate_times_radius.real() : rate_times_radius, tau);
  }
};

}  // namespace qbmax
