#pragma once

// The radial functions of Stokes and Biharmonic. Apply −ρ⁻¹·d/dρ i times to Laplace's kernel for
// Lᵢ, to Yukawa's for Fᵢ, and to B for Hᵢ = (Lᵢ − Fᵢ)/k². The equations give, in dimension d,
//
//     ρ²H₂ = d·H₁ − F₀          ρ²H₃ = (d + 2)·H₂ − F₁
//
// A difference loses (kρ)⁻², so below |kρ| = 1 a series gives H₀ and ρ²H₂ instead. H₁ and H₃ then
// follow from those relations, in which nothing cancels. With z = kρ,
//
//     2D:  2π·ρ²H₂ = 2/z² − K₂(z)          3D:  4πρ·ρ²H₂ = (3 − e⁻ᶻ(3 + 3z + z²))/z²

#include <array>
#include <cmath>

#include "qbmax/kernels/green.hpp"

namespace qbmax::detail {

/// The functions' values, or their series along a line.
template <class Value>
struct TwoPartValues {
  Value f0;
  Value f1;
  Value l1;
  Value h0;
  Value h1;
  Value h2;
  Value h3;
};

/// A kernel, or the part of it that has the Lᵢ or the Fᵢ. A part needs a k that is not 0.
enum class Portion { whole, algebraic, decaying };

template <int Dim, RealOrComplex Scalar>
class TwoPartRadials {
 public:
  using Value = BatchOf<Scalar>;

  explicit TwoPartRadials(Scalar k)
      : yukawa_(k),
        modulus_(std::abs(k)),
        decayed_square_(std::pow(decayed / std::real(k), 2)),
        over_k_squared_(k == 0.0 ? 0.0 : 1.0 / (k * k)) {
    if (k == 0.0) return;
    const Scalar direction = k / modulus_;
    if constexpr (Dim == 2) {
      // DLMF 10.31.1, in powers of |z|² and with ln(z/2) + γ = ln|z| + offset.
      const Scalar offset = std::log(direction) - std::numbers::ln2 + std::numbers::egamma;
      constant_ = (std::log(modulus_) + offset) * over_k_squared_ / (2 * pi);
      Scalar term = 1 / (2 * pi);  // (z²/4)ⁿ/(2π·n!²) for |z| = 1
      double harmonic = 0;
      for (std::size_t n = 0; n < terms; ++n) {
        const auto order = static_cast<double>(n);
        second_.logarithm[n] = term * (order / (order + 1));
        second_.plain[n] =
            n == 0 ? term / 2.0
                   : second_.logarithm[n] * (offset - harmonic + 0.5 / (order * (order + 1)));
        harmonic += 1 / (order + 1);
        zeroth_.logarithm[n] = term / (4 * (order + 1) * (order + 1));
        zeroth_.plain[n] = zeroth_.logarithm[n] * (offset - harmonic);
        term = zeroth_.logarithm[n] * direction * direction;
      }
    } else {
      constant_ = 1.0 / (4 * pi * k);
      Scalar term = 1 / (8 * pi);  // (−z)ⁿ/(4π·(n + 2)!) for |z| = 1
      for (std::size_t n = 0; n < terms; ++n) {
        const auto order = static_cast<double>(n);
        second_.plain[n] = term * (1 - order * order);
        zeroth_.plain[n] = -term;
        term *= -direction / (order + 3);
      }
    }
  }

  Scalar rate() const { return yukawa_.rate(); }
  /// B at ρ = 0, which grows without bound as k falls. It is 0 at k = 0.
  Scalar constant() const { return constant_; }

  /// At the squared distances `square`. H₀ is set only if it is wanted, and `without_constant`
  /// takes constant() off it with no loss of digits.
  QBMAX_INLINE TwoPartValues<Value> operator()(const Batch& square, bool wants_h0,
                                               bool without_constant = false) const {
    const Batch inverse = inverse_root(square);
    const Batch inverse_square = inverse * inverse;
    const Value l1 = widened(inverse_square * (Dim == 2 ? 0.5 / pi : inverse * (0.25 / pi)));
    // Most pairs at a large k need neither an exponential nor a call.
    const bool algebraic = !wants_h0 && !any_below(square, decayed_square_);
    const Seeds seeds = algebraic ? Seeds{Value(0.0), Value(0.0), Value(0.0),
                                          l1 * Value(over_k_squared_ * double{Dim})}
                                  : seeds_at(square, inverse, l1, wants_h0, without_constant);
    const Value h2 = seeds.second * inverse_square;
    return {seeds.f0,
            seeds.f1,
            l1,
            seeds.h0,
            (seeds.second + seeds.f0) * Batch(1.0 / Dim),
            h2,
            mul_sub(h2, Batch(Dim + 2), seeds.f1) * inverse_square};
  }

  /// The same for one part. The decaying one comes times e^(Re k·shift).
  TwoPartValues<Value> part(Portion portion, const Batch& square, double shift) const {
    const Batch inverse = inverse_root(square);
    const Value zero(0.0);
    const Value scale(over_k_squared_);
    TwoPartValues<Value> f{zero, zero, zero, zero, zero, zero, zero};
    if (portion == Portion::algebraic) {
      const auto [l0, l1] = laplace_radial<Dim>(square * inverse, inverse, true);
      f.l1 = widened(l1);
      f.h0 = scale * l0;
    } else {
      const auto [f0, f1] = radial(yukawa_, square * inverse, inverse, shift);
      f.f0 = f0;
      f.f1 = f1;
      f.h0 = -(scale * f0);
    }
    f.h1 = (f.l1 - f.f1) * scale;
    f.h2 = mul_sub(f.h1, Batch(Dim), f.f0) * (inverse * inverse);
    f.h3 = mul_sub(f.h2, Batch(Dim + 2), f.f1) * (inverse * inverse);
    return f;
  }

 private:
  /// Enough for rounding at |z| = 1.
  static constexpr std::size_t terms = Dim == 2 ? 10 : 20;
  /// From this Re z on, z³·e⁻ᶻ is below rounding.
  static constexpr double decayed = 50;

  /// In powers of |z|² on a curve, where it has a term in ln|z|, and of |z| on a surface.
  struct Series {
    std::array<Scalar, terms> plain{};
    std::array<Scalar, terms> logarithm{};

    Value operator()(const Batch& x, [[maybe_unused]] const Batch& log) const {
      if constexpr (Dim == 2) return mul_add(polynomial(logarithm, x), log, polynomial(plain, x));
      return polynomial(plain, x);
    }
  };

  /// What the other functions follow from.
  struct Seeds {
    Value f0;
    Value f1;
    Value h0;
    Value second;  ///< ρ²H₂
  };

  [[gnu::noinline]] Seeds seeds_at(const Batch& square, const Batch& inverse, const Value& l1,
                                   bool wants_h0, bool without_constant) const {
    const Batch distance = square * inverse;
    const Batch l0 = laplace_radial<Dim>(distance, inverse, wants_h0 || modulus_ == 0).value;
    if (modulus_ == 0) {
      return {widened(l0), l1,
              widened(square * (Dim == 2 ? mul_add(l0, -0.25, -1 / (8 * pi)) : l0 * -0.5)),
              widened(Dim == 2 ? 1 / (4 * pi) : l0 * 0.5)};
    }
    const auto [f0, f1] = any_below(square, decayed_square_)
                              ? radial(yukawa_, distance, inverse)
                              : Radial<Value>{Value(0.0), Value(0.0)};
    const Value left_out(without_constant ? constant_ : 0.0);
    Seeds seeds{f0, f1, wants_h0 ? (widened(l0) - f0) * Value(over_k_squared_) - left_out : f0,
                mul_add(l1 - f1, Value(over_k_squared_ * double{Dim}), -f0)};
    const Batch size = distance * modulus_;
    if (!any_below(size, 1)) return seeds;
    const Batch x = minimum(Dim == 2 ? size * size : size, 1);
    const Batch log = Dim == 2 ? logarithm(size) : 0.0;
    const Value near = second_(x, log);
    seeds.second = where_less(size, 1, Dim == 2 ? near : near * inverse, seeds.second);
    if (wants_h0) {
      const Value kept = Value(constant_) - left_out;
      seeds.h0 = where_less(size, 1, mul_add(zeroth_(x, log), Dim == 2 ? square : distance, kept),
                            seeds.h0);
    }
    return seeds;
  }

  QBMAX_INLINE static Value widened(const Batch& real) {
    if constexpr (is_complex<Scalar>) {
      return {real, 0.0};
    } else {
      return real;
    }
  }

  Green<Dim, Scalar> yukawa_;
  double modulus_;
  double decayed_square_;
  Scalar over_k_squared_;
  Scalar constant_ = 0;
  Series second_;  ///< Of ρ²H₂, times ρ on a surface.
  Series zeroth_;  ///< Of H₀ less the constant, over ρ² on a curve and over ρ on a surface.
};

}  // namespace qbmax::detail
