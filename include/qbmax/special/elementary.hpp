#pragma once

// Powers, roots, logarithm, sine and cosine of a Batch, to about two units in the last place. Each
// reduces its argument and sums a Taylor series, whose coefficients the compiler works out.

#include <array>
#include <bit>
#include <numbers>

#include "qbmax/core/batch.hpp"

namespace qbmax::detail {

/// Σ coefficients[i]·xⁱ. With real coefficients, the even and odd powers run as two chains, which
/// halves the wait on each product. Complex coefficients make two chains as they are.
template <RealOrComplex Scalar, std::size_t Count>
QBMAX_INLINE BatchOf<Scalar> polynomial(const std::array<Scalar, Count>& coefficients,
                                        const Batch& x) {
  BatchOf<Scalar> upper(coefficients[Count - 1]);
  if constexpr (is_complex<Scalar>) {
    for (std::size_t i = Count - 1; i-- > 0;)
      upper = mul_add(upper, x, ComplexBatch(coefficients[i]));
    return upper;
  } else {
    const Batch square = x * x;
    Batch lower = coefficients[Count - 2];
    QBMAX_UNROLL
    for (std::size_t i = Count - 2; i >= 2; i -= 2) {
      upper = mul_add(upper, square, coefficients[i - 1]);
      lower = mul_add(lower, square, coefficients[i - 2]);
    }
    if constexpr (Count % 2 == 0) return mul_add(upper, x, lower);
    return mul_add(upper, square, mul_add(lower, x, coefficients[0]));
  }
}

/// baseⁱ / (first + step·i)! for i = 0, 1, ...
template <std::size_t Count>
constexpr std::array<double, Count> factorial_series(int first, int step, double base) {
  std::array<double, Count> result{};
  double numerator = 1;
  for (std::size_t i = 0; i < Count; ++i, numerator *= base) {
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
QBMAX_INLINE Batch unshifted(Batch shifted, double shift = rounding_shift) {
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
  asm("" : "+m"(shifted));
#endif
  return shifted - shift;
}

/// 1/√x for positive x. A root and a division would each stall the one divider for longer.
QBMAX_INLINE Batch inverse_root(const Batch& x) {
#ifdef __AVX512F__
  // The instruction gives 14 bits. Then, with e = 1 − x·y², the root is y·(1 − e)^(−½).
  const Batch y =
      each_pack([](Pack value) -> Pack { return _mm512_maskz_rsqrt14_pd(0xFF, value); }, x);
  const Batch e = mul_add(-(x * y), y, 1.0);
  return mul_add(y * e, mul_add(e, mul_add(e, 5.0 / 16, 3.0 / 8), 0.5), y);
#else
  // Halving the exponent's bits is right to 3.5%, and two steps of that series do the rest.
  constexpr std::uint64_t offset = 0x5FE6EC0000000000;
  Batch y = each_pack([](Pack value) { return from_bits(offset - (bits(value) >> 1U)); }, x);
  const Batch negative = -x;
  Batch e = mul_add(negative * y, y, 1.0);
  y = mul_add(y * e, mul_add(e * e, mul_add(e, 35.0 / 128, 5.0 / 16), mul_add(e, 3.0 / 8, 0.5)), y);
  e = mul_add(negative * y, y, 1.0);
  return mul_add(y * e, mul_add(e, 3.0 / 8, 0.5), y);
#endif
}

/// 2ˣ for x ≤ 1000. Below −860 the result is 0, so that no later product is a slow denormal.
QBMAX_INLINE Batch power_of_two(const Batch& x) {
#ifdef __AVX512F__
  // With x = n + j/16 + rest, two registers hold the table of 2^(j/16), and the series is short.
  static constexpr auto series = factorial_series<7>(1, 1, std::numbers::ln2);
  alignas(Pack) static constexpr auto table = [] {
    std::array<double, 16> powers{};
    for (int j = 0; j < 16; ++j) {
      long double total = 1;
      for (int n = 24; n > 0; --n)
        total = 1 + total * std::numbers::ln2_v<long double> * j / (16 * n);
      powers[j] = static_cast<double>(total);
    }
    return powers;
  }();
  const Batch shifted = x + rounding_shift / 16;
  const Batch rounded = unshifted(shifted, rounding_shift / 16);
  const Batch rest = x - rounded;
  const Batch entry = each_pack(
      [](Pack index) -> Pack {
        return _mm512_permutex2var_pd(load_pack(table.data()), _mm512_castpd_si512(index),
                                      load_pack(&table[8]));
      },
      shifted);
  return each_pack(
      [](Pack value, Pack power) -> Pack {
        return _mm512_maskz_scalef_pd(_mm512_cmp_pd_mask(power, splat(-860), _CMP_NLT_UQ), value,
                                      power);
      },
      mul_add(entry * (rest * std::numbers::ln2), polynomial(series, rest), entry), rounded);
#else
  // The series of 2ˣ on [−½, ½] to degree 13, with its last two terms replaced by their nearest
  // polynomials of lower degree: xⁿ − Tₙ(2x)/2^(2n−1).
  static constexpr auto series = [] {
    std::array<double, 14> terms = factorial_series<14>(0, 1, std::numbers::ln2);
    std::array<double, 12> shortened{};
    for (int n = 13; n >= 12; --n) {
      double chebyshev = terms[n];
      for (int j = 0; n - 2 * j >= 2; ++j) {
        chebyshev *= -(n - 2.0 * j) * (n - 2 * j - 1) / (16.0 * (j + 1) * (n - j - 1));
        terms[n - 2 * j - 2] -= chebyshev;
      }
    }
    for (std::size_t i = 0; i < shortened.size(); ++i) shortened[i] = terms[i];
    return shortened;
  }();
  const Batch bounded = minimum(x, 1000);
  const Batch shifted = bounded + rounding_shift;
  const auto times_power = [](Pack value, Pack power) {
    return from_bits(bits(value) + (bits(power) << 52U));
  };
  return where_less(
      x, -860, 0.0,
      each_pack(times_power, polynomial(series, bounded - unshifted(shifted)), shifted));
#endif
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
  constexpr auto shift = std::bit_cast<std::uint64_t>(rounding_shift);
  const auto biased = [](Pack value) { return (bits(value) + (one - root_half)) >> 52U; };
  const Batch exponent =
      each_pack([&](Pack value) { return from_bits(biased(value) + (shift - 1023U)); }, x);
  const Batch mantissa = each_pack(
      [&](Pack value) { return from_bits(bits(value) - (biased(value) << 52U) + one); }, x);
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
  const auto negate_if_odd = [](Pack value, Pack count) {
    return from_bits(bits(value) ^ (bits(count) << 63U));
  };
  return {each_pack(negate_if_odd, polynomial(cosine, square), shifted),
          each_pack(negate_if_odd, rest * polynomial(sine, square), shifted)};
}

/// 2^log_factor·e^(Re k·shift − k·distance): the kernels' decay, lifted so that it does not
/// underflow.
QBMAX_INLINE Batch decay(double k, const Batch& distance, double shift, double log_factor = 0) {
  const double rate = k * std::numbers::log2e;
  return power_of_two(mul_add(distance, -rate, rate * shift + log_factor));
}

QBMAX_INLINE ComplexBatch decay(Complex k, const Batch& distance, double shift,
                                double log_factor = 0) {
  return unit_phase(distance * -k.imag()) *
         (k.real() == 0 ? std::exp2(log_factor) : decay(k.real(), distance, shift, log_factor));
}

}  // namespace qbmax::detail
