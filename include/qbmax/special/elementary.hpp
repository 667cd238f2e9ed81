#pragma once

// exp, log, sine and cosine of a Batch, to about two units in the last place. Each reduces its
// argument and sums a Taylor series, whose coefficients the compiler works out.

#include <array>
#include <bit>
#include <numbers>

#include "qbmax/core/batch.hpp"

namespace qbmax::detail {

/// Σ coefficients[i]·xⁱ, with real or complex coefficients.
template <RealOrComplex Scalar, std::size_t Count>
QBMAX_INLINE BatchOf<Scalar> polynomial(const std::array<Scalar, Count>& coefficients,
                                        const Batch& x) {
  BatchOf<Scalar> result(coefficients[Count - 1]);
  for (std::size_t i = Count - 1; i-- > 0;)
    result = mul_add(result, x, BatchOf<Scalar>(coefficients[i]));
  return result;
}

/// signⁱ / (first + step·i)! for i = 0, 1, ...
template <std::size_t Count>
constexpr std::array<double, Count> factorial_series(int first, int step, double sign) {
  std::array<double, Count> result{};
  double numerator = 1;
  for (std::size_t i = 0; i < Count; ++i, numerator *= sign) {
    double factorial = 1;
    for (int n = 2; n <= first + step * static_cast<int>(i); ++n) factorial *= n;
    result[i] = numerator / factorial;
  }
  return result;
}

/// Adding this rounds a double to a whole number, and leaves that number in the lowest bits.
inline constexpr double rounding_shift = 0x1.8p52;

/// The whole number held by x + rounding_shift. The empty statement hides the value from
/// -ffast-math, which would cancel the shift.
QBMAX_INLINE Batch unshifted(Batch shifted) {
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
  asm("" : "+m"(shifted));
#endif
  return shifted - rounding_shift;
}

QBMAX_INLINE PackBits bits(Pack x) { return __builtin_bit_cast(PackBits, x); }
QBMAX_INLINE Pack from_bits(PackBits x) { return __builtin_bit_cast(Pack, x); }

// ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
inline constexpr double ln2_high = 2977044471.0 / 0x1p32;
inline constexpr double ln2_low = 1.9082149292705877e-10;

/// eˣ for x ≤ 709. Below −600 the result is 0, so that no later product is a slow denormal.
inline Batch exponential(const Batch& x) {
  static constexpr auto series = factorial_series<13>(0, 1, 1);
  constexpr double lowest = -600;
  const Batch clamped = minimum(maximum(x, lowest), 709);
  Batch power = mul_add(clamped, std::numbers::log2e, rounding_shift);
  const Batch whole = unshifted(power);
  const Batch rest = mul_add(whole, -ln2_low, mul_add(whole, -ln2_high, clamped));
  QBMAX_UNROLL for (Pack& part : power.pack) part = from_bits((bits(part) + 1023U) << 52U);
  return where_less(x, lowest, 0.0, polynomial(series, rest) * power);
}

/// ln x for positive, normal x.
inline Batch logarithm(const Batch& x) {
  // With x = 2ᵉ·m, m in [√½, √2) and s = (m − 1)/(m + 1): ln m = 2(s + s³/3 + s⁵/5 + ...).
  static constexpr auto series = [] {
    std::array<double, 10> result{};
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = 2 / static_cast<double>(2 * i + 1);
    return result;
  }();
  constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
  constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  Batch exponent;
  Batch mantissa;
  QBMAX_UNROLL for (int i = 0; i < batch_depth; ++i) {
    const PackBits biased = (bits(x.pack[i]) + (one - root_half)) >> 52U;
    exponent.pack[i] = from_bits(biased + (std::bit_cast<std::uint64_t>(rounding_shift) - 1023U));
    mantissa.pack[i] = from_bits(bits(x.pack[i]) - (biased << 52U) + one);
  }
  const Batch s = (mantissa - 1) / (mantissa + 1);
  return mul_add(unshifted(exponent), std::numbers::ln2, s * polynomial(series, s * s));
}

/// cos x + i·sin x. Beyond |x| = 10⁷ the error is that of rounding x itself.
inline ComplexBatch unit_phase(const Batch& x) {
  static constexpr auto cosine = factorial_series<11>(0, 2, -1);
  static constexpr auto sine = factorial_series<11>(1, 2, -1);
  // π in two parts. The first has 28 bits.
  constexpr double pi_high = 210828714.0 / 0x1p26;
  constexpr double pi_low = 1.984187159361081e-09;
  const Batch shifted = mul_add(x, std::numbers::inv_pi, rounding_shift);
  const Batch turns = unshifted(shifted);
  // The clamp keeps the result bounded where x is too large to have a phase.
  const Batch rest = maximum(minimum(mul_add(turns, -pi_low, mul_add(turns, -pi_high, x)), 2), -2);
  const Batch square = rest * rest;
  ComplexBatch result{polynomial(cosine, square), rest * polynomial(sine, square)};
  QBMAX_UNROLL for (int i = 0; i < batch_depth; ++i) {
    const PackBits sign = bits(shifted.pack[i]) << 63U;
    result.re.pack[i] = from_bits(bits(result.re.pack[i]) ^ sign);
    result.im.pack[i] = from_bits(bits(result.im.pack[i]) ^ sign);
  }
  return result;
}

/// e^(Re k·shift − k·distance): the kernels' decay, lifted so that it does not underflow.
QBMAX_INLINE Batch decay(double k, const Batch& distance, double shift) {
  return exponential((shift - distance) * k);
}

QBMAX_INLINE ComplexBatch decay(Complex k, const Batch& distance, double shift) {
  const ComplexBatch phase = unit_phase(distance * -k.imag());
  return k.real() == 0 ? phase : phase * decay(k.real(), distance, shift);
}

}  // namespace qbmax::detail
