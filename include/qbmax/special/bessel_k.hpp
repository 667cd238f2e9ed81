#pragma once

// K₀ and K₁ of z = k·ρ for a batch of distances ρ, with Re k ≥ 0, to 1e-14.
//
// One kernel's arguments all lie on one ray from the origin, so even for a complex k the functions
// are polynomials in a real variable. The constructor generates them for its ray: the ascending
// series up to |z| = 2, and beyond that two interpolants of √z·eᶻK(z) in 1/|z|.

#include <array>
#include <cmath>
#include <complex>
#include <numbers>

#include "qbmax/special/elementary.hpp"

namespace qbmax::detail {

template <class Value>
struct BesselPair {
  Value k0;
  Value z_k1;  ///< z·K₁(z), which stays finite at z = 0.
};

/// √z·eᶻK₀(z) and √z·eᶻK₁(z) for |z| ≥ 2, given 1/z. With t = s², the integral DLMF 10.32.8 has a
/// Gaussian weight, and the trapezoidal rule converges geometrically.
inline std::array<std::complex<long double>, 2> bessel_k_envelopes(
    std::complex<long double> inverse_z) {
  constexpr long double step = 0.2L;
  static const auto gaussian = [] {
    std::array<long double, 35> values{};
    for (int j = 0; j < std::ssize(values); ++j) values[j] = std::exp(-step * step * j * j);
    return values;
  }();
  std::array<std::complex<long double>, 2> sums{0.5L, 0.0L};
  for (int j = 1; j < std::ssize(gaussian); ++j) {
    const long double t = step * step * j * j;
    // Re w ≥ 1, so its root needs none of the slow guards of std::sqrt.
    const std::complex<long double> w = 1.0L + inverse_z * (t / 2);
    const long double modulus = std::sqrt(w.real() * w.real() + w.imag() * w.imag());
    const long double real = std::sqrt((modulus + w.real()) / 2);
    const std::complex<long double> root(real, w.imag() / (2 * real));
    sums[0] += gaussian[j] / modulus * std::conj(root);
    sums[1] += 2 * t * gaussian[j] * root;
  }
  const long double factor = std::numbers::sqrt2_v<long double> * step;
  return {factor * sums[0], factor * sums[1]};
}

template <RealOrComplex Scalar>
class BesselKRay {
 public:
  using Value = BatchOf<Scalar>;

  /// `k` is not zero.
  explicit BesselKRay(Scalar k)
      : k_(k),
        modulus_(std::abs(k)),
        direction_(k / modulus_),
        middle_(fit<middle_terms>(series_end, tail_start)),
        tail_(fit<tail_terms>(tail_start, infinity)) {
    // DLMF 10.31.1 and 10.31.2 in powers of |z|², with ln z = ln|z| + i·arg k.
    const Scalar offset = std::log(direction_) - std::numbers::ln2 + std::numbers::egamma;
    Scalar term = 1;
    double harmonic = 0;
    for (std::size_t n = 0; n < series_terms; ++n) {
      const auto order = static_cast<double>(n);
      log_part_.k0[n] = -term;
      plain_part_.k0[n] = term * (harmonic - offset);
      // z·K₁ = −z·K₀′.
      log_part_.z_k1[n] = 2 * order * term;
      plain_part_.z_k1[n] = term - 2 * order * plain_part_.k0[n];
      term *= direction_ * direction_ / (4 * (order + 1) * (order + 1));
      harmonic += 1 / (order + 1);
    }
  }

  /// K₀(kρ) and kρ·K₁(kρ), both times e^(Re k·shift). `inverse` is 1/ρ.
  BesselPair<Value> operator()(const Batch& distance, const Batch& inverse, double shift) const {
    const Batch size = distance * modulus_;
    if (!any_above(size, series_end)) return lifted_series(distance, size, shift);
    const BesselPair<Value> far = envelopes(size, inverse, decay(k_, distance, shift));
    if (!any_below(size, series_end)) return far;
    return blend(size, series_end, lifted_series(distance, size, shift), far);
  }

  /// eᶻK₀(z) and z·eᶻK₁(z) at z = k·distance.
  BesselPair<Scalar> scaled(double distance) const {
    const double size = distance * modulus_;
    const bool small = size < series_end;
    const auto pair =
        small ? series(distance, size) : envelopes(size, 1 / distance, Value(Scalar{1}));
    const Scalar factor = small ? std::exp(k_ * distance) : 1.0;
    return {pair.k0[0] * factor, pair.z_k1[0] * factor};
  }

 private:
  static constexpr double series_end = 2;
  static constexpr double tail_start = 8;
  static constexpr std::size_t series_terms = 13;
  static constexpr std::size_t middle_terms = is_complex<Scalar> ? 21 : 16;
  static constexpr std::size_t tail_terms = is_complex<Scalar> ? 15 : 13;

  /// Two polynomials in x = slope/|z| + offset, which runs over [−1, 1].
  template <std::size_t Terms>
  struct Fit {
    double slope;
    double offset;
    BesselPair<std::array<Scalar, Terms>> powers;

    BesselPair<Value> operator()(const Batch& inverse_size) const {
      const Batch x = mul_add(inverse_size, slope, offset);
      return {polynomial(powers.k0, x), polynomial(powers.z_k1, x)};
    }
  };

  /// Interpolates at Chebyshev points in Newton's form, then multiplies that form out.
  template <std::size_t Terms>
  Fit<Terms> fit(double from, double to) const {
    using Wide = std::complex<long double>;
    Fit<Terms> result{2 / (1 / from - 1 / to), -(1 / from + 1 / to) / (1 / from - 1 / to), {}};
    const Wide direction(std::real(direction_), std::imag(direction_));
    std::array<long double, Terms> x{};
    std::array<std::array<Wide, Terms>, 2> c{};
    for (std::size_t i = 0; i < Terms; ++i) {
      x[i] = std::cos(pi * (static_cast<double>(i) + 0.5) / Terms);
      const auto values = bessel_k_envelopes((x[i] - result.offset) / result.slope / direction);
      c[0][i] = values[0] / std::sqrt(direction);
      c[1][i] = values[1] * std::sqrt(direction);
    }
    for (auto& row : c) {
      for (std::size_t level = 1; level < Terms; ++level) {
        for (std::size_t i = Terms - 1; i >= level; --i)
          row[i] = (row[i] - row[i - 1]) / (x[i] - x[i - level]);
      }
      for (std::size_t level = Terms - 1; level-- > 0;) {
        for (std::size_t i = level; i + 1 < Terms; ++i) row[i] -= x[level] * row[i + 1];
      }
    }
    for (std::size_t i = 0; i < Terms; ++i) {
      result.powers.k0[i] = narrow<Scalar>(Complex(c[0][i]));
      result.powers.z_k1[i] = narrow<Scalar>(Complex(c[1][i]));
    }
    return result;
  }

  static BesselPair<Value> blend(const Batch& size, double bound, const BesselPair<Value>& below,
                                 const BesselPair<Value>& above) {
    return {where_less(size, bound, below.k0, above.k0),
            where_less(size, bound, below.z_k1, above.z_k1)};
  }

  BesselPair<Value> series(const Batch& distance, const Batch& size) const {
    const Batch square = minimum(size * size, series_end * series_end);
    // The product k·ρ may underflow where k is tiny.
    const Batch log =
        modulus_ > 1e-100 ? logarithm(size) : logarithm(distance) + std::log(modulus_);
    return {mul_add(polynomial(log_part_.k0, square), log, polynomial(plain_part_.k0, square)),
            mul_add(polynomial(log_part_.z_k1, square), log, polynomial(plain_part_.z_k1, square))};
  }

  BesselPair<Value> lifted_series(const Batch& distance, const Batch& size, double shift) const {
    const BesselPair<Value> plain = series(distance, size);
    const Batch lift = shift == 0 ? 1 : std::exp(std::real(k_) * shift);
    return {plain.k0 * lift, plain.z_k1 * lift};
  }

  /// The scaled functions times `factor`, in the lanes with |z| ≥ 2.
  BesselPair<Value> envelopes(const Batch& size, const Batch& inverse, const Value& factor) const {
    const Batch inverse_size = minimum(inverse * (1 / modulus_), 1 / series_end);
    // One divider serves all eight lanes of AVX-512.
    const Value scale =
        factor * (lanes == 8 ? inverse_root(maximum(size, series_end)) : square_root(inverse_size));
    const bool has_tail = any_above(size, tail_start);
    BesselPair<Value> result = has_tail ? tail_(inverse_size) : middle_(inverse_size);
    if (has_tail && any_below(size, tail_start))
      result = blend(size, tail_start, middle_(inverse_size), result);
    return {result.k0 * scale, result.z_k1 * (scale * size)};
  }

  Scalar k_;
  double modulus_;
  Scalar direction_;
  Fit<middle_terms> middle_;
  Fit<tail_terms> tail_;
  BesselPair<std::array<Scalar, series_terms>> log_part_{};
  BesselPair<std::array<Scalar, series_terms>> plain_part_{};
};

}  // namespace qbmax::detail
