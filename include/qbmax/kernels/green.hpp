#pragma once

// The free-space Green's functions of −Δ + k². Laplace has k = 0, Yukawa a real k, and Helmholtz
// with wavenumber κ has k = −iκ.

#include <cmath>
#include <memory>

#include "qbmax/kernels/kernel.hpp"
#include "qbmax/special/bessel_k.hpp"

namespace qbmax {
namespace detail {

template <int Dim>
QBMAX_INLINE Radial<Batch> laplace_radial(const Batch& distance, const Batch& inverse,
                                          bool needs_value) {
  if constexpr (Dim == 2) {
    return {needs_value ? logarithm(distance) * (-0.5 / pi) : 0.0, inverse * inverse * (0.5 / pi)};
  } else {
    const Batch value = inverse * (0.25 / pi);
    return {value, value * inverse * inverse};
  }
}

template <RealOrComplex Scalar>
std::shared_ptr<const BesselKRay<Scalar>> make_bessel_ray(Scalar k) {
  return std::make_shared<const BesselKRay<Scalar>>(k);
}

/// The Green's function for any rate. In 2D, K₀(kρ) diverges as k → 0, so k = 0 is Laplace's.
template <int Dim, RealOrComplex Rate>
class Green {
  static_assert(Dim == 2 || Dim == 3, "qbmax has kernels in two and three dimensions");

 public:
  static constexpr int dim = Dim;
  using Scalar = Rate;

  explicit Green(Scalar k) : k_(k) {
    if constexpr (Dim == 2) {
      if (k != 0.0) bessel_ = make_bessel_ray(k);
    }
  }

  /// The k of −Δu + k²u = 0.
  Scalar rate() const { return k_; }

  /// G and −G′/ρ at ρ = `distance`, both times e^(kρ).
  Radial<Scalar> scaled(double distance) const {
    const double square = distance * distance;
    if constexpr (Dim == 2) {
      if (!bessel_) return {-std::log(distance) / (2 * pi), 1 / (2 * pi * square)};
      const auto [k0, z_k1] = bessel_->scaled(distance);
      return {k0 / (2 * pi), z_k1 / (2 * pi * square)};
    } else {
      const double value = 1 / (4 * pi * distance);
      return {value, value * (1.0 + k_ * distance) / square};
    }
  }

 private:
  friend struct Batched<Green>;

  Scalar k_;
  std::shared_ptr<const BesselKRay<Scalar>> bessel_;
};

template <int Dim, RealOrComplex Scalar>
struct Batched<Green<Dim, Scalar>> {
  using Value = BatchOf<Scalar>;

  QBMAX_INLINE static Radial<Value> radial(const Green<Dim, Scalar>& kernel, const Batch& distance,
                                           const Batch& inverse, double shift, bool needs_value) {
    if (kernel.k_ == 0.0) {
      const auto [value, slope] = laplace_radial<Dim>(distance, inverse, needs_value);
      if constexpr (is_complex<Scalar>) {
        return {{value, 0.0}, {slope, 0.0}};
      } else {
        return {value, slope};
      }
    }
    if constexpr (Dim == 2) {
      const auto [k0, z_k1] = (*kernel.bessel_)(distance, inverse, shift);
      return {k0 * Batch(0.5 / pi), z_k1 * (inverse * inverse * (0.5 / pi))};
    } else {
      const Value value = decay(kernel.k_, distance, shift, std::log2(0.25 / pi)) * inverse;
      if constexpr (is_complex<Scalar>) {
        return {value, value * (Value(kernel.k_) * inverse + Value(inverse * inverse, 0.0))};
      } else {
        return {value, value * mul_add(inverse, kernel.k_, inverse * inverse)};
      }
    }
  }
};

inline double yukawa_rate(double k) {
  if (!std::isfinite(k) || k < 0) fail("Yukawa", "k must be finite and not negative, but is ", k);
  return k;
}

inline Complex helmholtz_rate(Complex wavenumber) {
  if (!is_finite(wavenumber) || wavenumber.imag() < 0) {
    fail("Helmholtz", "the wavenumber must be finite with an imaginary part >= 0, but is ",
         wavenumber);
  }
  return {std::abs(wavenumber.imag()), -wavenumber.real()};
}

}  // namespace detail

/// −ln ρ / 2π in 2D, and 1 / 4πρ in 3D.
template <int Dim>
struct Laplace : detail::Green<Dim, double> {
  /// It has no parameter: its rate() is 0.
  Laplace() : detail::Green<Dim, double>(0) {}
};

/// K₀(kρ) / 2π in 2D, and e^(−kρ) / 4πρ in 3D, for k ≥ 0. k = 0 gives Laplace's kernel.
template <int Dim>
struct Yukawa : detail::Green<Dim, double> {
  /// `k` is the rate of decay, finite and not negative.
  explicit Yukawa(double k) : detail::Green<Dim, double>(detail::yukawa_rate(k)) {}
};

/// (i/4)·H₀⁽¹⁾(κρ) in 2D, and e^(iκρ) / 4πρ in 3D, for Im κ ≥ 0. κ = 0 gives Laplace's kernel.
template <int Dim>
struct Helmholtz : detail::Green<Dim, detail::Complex> {
  /// `wavenumber` is κ, finite with Im κ ≥ 0. The rate() is −iκ.
  explicit Helmholtz(std::complex<double> wavenumber)
      : detail::Green<Dim, detail::Complex>(detail::helmholtz_rate(wavenumber)) {}
};

namespace detail {

// The evaluators are instantiated on the common base, so Laplace and Yukawa share one copy.
template <class K>
struct BaseKernel {
  using type = K;
};
template <int Dim>
struct BaseKernel<Laplace<Dim>> {
  using type = Green<Dim, double>;
};
template <int Dim>
struct BaseKernel<Yukawa<Dim>> {
  using type = Green<Dim, double>;
};
template <int Dim>
struct BaseKernel<Helmholtz<Dim>> {
  using type = Green<Dim, Complex>;
};

template <class K>
concept BuiltInKernel =
    std::same_as<typename BaseKernel<K>::type, Green<K::dim, typename K::Scalar>>;

/// The kernel type that does the work for the user's kernel K and a layer's coefficient type.
template <Kernel K, RealOrComplex Coefficient = double>
using Working = WorkingKernel<typename BaseKernel<K>::type, Coefficient>;

}  // namespace detail
}  // namespace qbmax
