#pragma once

// a·S + b·D of a real kernel in space, in single precision, for loose tolerances. A register holds
// twice as many pairs, and the root and the exponential take half the steps.

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>

#include "qbmax/kernels/kernel.hpp"
#include "qbmax/kernels/layer_algebra.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::detail {

inline constexpr int float_lanes = 2 * lanes;

/// One SIMD register of floats.
struct Floats {
  using Vector [[gnu::vector_size(8 * lanes)]] = float;
  using Integers [[gnu::vector_size(8 * lanes)]] = std::int32_t;

  Vector values;

  QBMAX_INLINE static Floats of(float value) { return {value - Vector{}}; }
  QBMAX_INLINE friend Floats operator+(Floats a, Floats b) { return {a.values + b.values}; }
  QBMAX_INLINE friend Floats operator-(Floats a, Floats b) { return {a.values - b.values}; }
  QBMAX_INLINE friend Floats operator*(Floats a, Floats b) { return {a.values * b.values}; }
  QBMAX_INLINE friend Floats mul_add(Floats a, Floats b, Floats c) {
    return {a.values * b.values + c.values};
  }
  QBMAX_INLINE friend Floats where_less(Floats a, Floats b, Floats yes, Floats no) {
    return {a.values < b.values ? yes.values : no.values};
  }
};

/// The same as two halves, each of which widens to a Pack.
struct FloatHalves {
  using Half [[gnu::vector_size(4 * lanes)]] = float;

  Half low;
  Half high;
};

QBMAX_INLINE double sum(Floats x) {
  const auto halves = __builtin_bit_cast(FloatHalves, x);
  return sum(__builtin_convertvector(halves.low + halves.high, Pack));
}

/// 1/√x for positive x, by Newton's steps from a guess of 14 bits, 11 bits or 3.5%.
QBMAX_INLINE Floats inverse_root(Floats x) {
#if defined(__AVX512F__)
  constexpr int steps = 1;
  Floats::Vector y = _mm512_maskz_rsqrt14_ps(0xFFFF, x.values);
#elif defined(__AVX__)
  constexpr int steps = 1;
  Floats::Vector y = _mm256_rsqrt_ps(x.values);
#else
  constexpr int steps = 3;
  auto y = __builtin_bit_cast(Floats::Vector,
                              0x5F376000 - (__builtin_bit_cast(Floats::Integers, x.values) >> 1));
#endif
  QBMAX_UNROLL
  for (int step = 0; step < steps; ++step) y += 0.5F * y * (1.0F - x.values * y * y);
  return {y};
}

/// 2ˣ for x ≤ 0. It stops at 2⁻⁶⁰, so that no later product is a slow denormal.
QBMAX_INLINE Floats power_of_two(Floats x) {
  static constexpr auto series = factorial_series<7>(0, 1, std::numbers::ln2);
  const Floats least = Floats::of(-60);
  const Floats::Vector bounded = where_less(least, x, x, least).values;
  const auto whole = __builtin_convertvector(bounded - 0.5F, Floats::Integers);
  const Floats rest{bounded - __builtin_convertvector(whole, Floats::Vector)};
  Floats total = Floats::of(static_cast<float>(series.back()));
  QBMAX_UNROLL
  for (std::size_t i = series.size() - 1; i > 0; --i)
    total = mul_add(total, rest, Floats::of(static_cast<float>(series[i - 1])));
  return {total.values * __builtin_bit_cast(Floats::Vector, (whole + 127) << 23)};
}

/// A register of sources, in a unit of length of the caller's choice.
struct RoughSources {
  std::array<Floats, 3> position;
  std::array<Floats, 3> normal;
  Floats squared_exclusion;
};

/// Sources, with a kernel and a layer in their unit of length.
struct RoughRun {
  const RoughSources* sources;
  Index registers;
  float doubt;  ///< How far rounding may have moved a squared distance that is near an exclusion.
  float rate;
  float single;
  float dipole;
  double factor;  ///< What a row is to be multiplied by.
};

/// factor·e^(−rate·ρ)/ρ.
class RoughKernel {
 public:
  /// Nothing if the kernel has a constant, which single precision might not bear.
  template <Kernel K>
  static std::optional<RoughKernel> of(const K& kernel) {
    constexpr double remote = 0x1p200;
    const double rate = kernel.rate();
    const double length = 1 / (1 + rate);
    const double factor = length * kernel.scaled(length).value;
    if (rate == 0 && !(std::abs(remote * kernel.scaled(remote).value) <= 2 * std::abs(factor)))
      return std::nullopt;
    return RoughKernel(factor, rate);
  }

  /// Sets the kernel's and the layer's part of a run.
  void describe(const LayerSpec<double>& layer, double unit, RoughRun& run) const {
    const double dipole = layer.dipole / unit;
    // The larger coefficient becomes 1, as the loop for S alone takes it.
    const double scale = std::abs(dipole) > std::abs(layer.single) ? dipole : layer.single;
    run.rate = static_cast<float>(rate_ * unit);
    run.single = static_cast<float>(scale == 0 ? 0 : layer.single / scale);
    run.dipole = static_cast<float>(scale == 0 ? 0 : dipole / scale);
    run.factor = factor_ * scale / unit;
  }

  /// Fills the row, and returns its product with the strengths. Nothing if a pair lies so near to
  /// its exclusion that only double precision can tell whether it counts.
  static std::optional<double> fill_row(const RoughRun& run, const std::array<float, 3>& target,
                                        const Floats* strengths, Floats* row) {
    // A branch in a loop this short would cost a third of its time.
    const auto decaying = run.dipole != 0 ? fill<true, true> : fill<true, false>;
    const auto harmonic = run.dipole != 0 ? fill<false, true> : fill<false, false>;
    return (run.rate > 0 ? decaying : harmonic)(run, target, strengths, row);
  }

 private:
  template <bool Decays, bool HasDipole>
  static std::optional<double> fill(const RoughRun& run, const std::array<float, 3>& target,
                                    const Floats* strengths, Floats* row) {
    const Floats single = Floats::of(run.single);
    const Floats dipole = Floats::of(-run.dipole);
    const Floats rate = Floats::of(run.rate);
    const Floats exponent = rate * Floats::of(-std::numbers::log2e_v<float>);
    const Floats x = Floats::of(target[0]);
    const Floats y = Floats::of(target[1]);
    const Floats z = Floats::of(target[2]);
    const Floats doubt = Floats::of(run.doubt * run.doubt);
    Floats closest = doubt;
    Floats total{};
    for (const RoughSources& sources : std::span(run.sources, run.registers)) {
      const auto& [position, normal, squared_exclusion] = sources;
      const Floats dx = position[0] - x;
      const Floats dy = position[1] - y;
      const Floats dz = position[2] - z;
      const Floats square = mul_add(dx, dx, mul_add(dy, dy, dz * dz));
      const Floats beyond = square - squared_exclusion;
      closest = where_less(closest, beyond * beyond, closest, beyond * beyond);
      const Floats inverse = where_less(square, squared_exclusion, Floats{}, inverse_root(square));
      Floats entry = inverse;
      if constexpr (Decays) entry = entry * power_of_two(square * inverse * exponent);
      if constexpr (HasDipole) {
        const Floats height = mul_add(dx, normal[0], mul_add(dy, normal[1], dz * normal[2]));
        const Floats slope = entry * inverse * (Decays ? inverse + rate : inverse);
        entry =
            LayerFactors<Floats, Floats>{dipole * height, single}.times(slope, entry, true, true);
      }
      *row++ = entry;
      total = mul_add(entry, *strengths++, total);
    }
    if (sum(where_less(closest, doubt, Floats::of(1), Floats{})) > 0) return std::nullopt;
    return sum(total);
  }

  RoughKernel(double factor, double rate) : factor_(factor), rate_(rate) {}

  double factor_;
  double rate_;
};

}  // namespace qbmax::detail
