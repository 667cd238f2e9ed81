#pragma once

// Every layer in terms of the radial functions Fᵢ₊₁ = −Fᵢ′/ρ, where F₀ = G. With w = y − x, the
// gradient of Fᵢ in x is Fᵢ₊₁·w. So a·S + b·D, and its derivative along t, are
//
//     V[F₁, F₀] = F₁·(−b·w·ν) + F₀·a          V[F₂, F₁]·(w·t) + F₁·(b·ν·t)
//
// Each is an upper function times a factor that is linear in w, plus a lower one times a factor
// that does not depend on x. That holds for the functions' values and for their series along a
// line.

#include "qbmax/core/batch.hpp"

namespace qbmax::detail {

template <class Upper, class Lower>
struct LayerFactors {
  Upper upper;
  Lower lower;

  /// The sum of the terms that the layer has, of which there is at least one.
  template <class Value>
  QBMAX_INLINE Value times(const Value& upper_function, const Value& lower_function, bool has_upper,
                           bool has_lower) const {
    if (!has_upper) return lower_function * lower;
    return has_lower ? mul_add(lower_function, lower, upper_function * upper)
                     : upper_function * upper;
  }
};

/// V's factors, given w·ν.
template <RealOrComplex Scalar>
QBMAX_INLINE LayerFactors<BatchOf<Scalar>, BatchOf<Scalar>> potential_factors(
    Scalar single, Scalar dipole, const Batch& arm_along_normal) {
  return {BatchOf<Scalar>(-dipole) * arm_along_normal, single};
}

/// Its derivative's, given w·t and ν·t.
template <RealOrComplex Scalar>
QBMAX_INLINE LayerFactors<Batch, BatchOf<Scalar>> derivative_factors(Scalar dipole,
                                                                     const Batch& arm_along,
                                                                     const Batch& normal_along) {
  return {arm_along, BatchOf<Scalar>(dipole) * normal_along};
}

/// F₂, from −ΔG + k²G = 0, which reads ρ²F₂ = d·F₁ + k²F₀.
template <int Dim, class Value, class Real, RealOrComplex Scalar>
QBMAX_INLINE Value second_radial(const Value& value, const Value& slope, Scalar k_squared,
                                 const Real& inverse_square) {
  return mul_add(value, Value(k_squared), slope * Real(Dim)) * inverse_square;
}

}  // namespace qbmax::detail
