#pragma once

// Every layer of Stokes and Biharmonic in terms of their radial functions, with w = y − x. Stokes'
// entries are A·I + B·wwᵀ + C·wνᵀ + E·νwᵀ, where P = 2H₂ − L₁ and Q = 2H₂ − F₁:
//
//                       A            B              C     E
//     S                 F₀ − H₁      H₂
//     D                 Q·(w·ν)      −2H₃·(w·ν)     P     Q
//     S's traction      −Q·(w·ν)     2H₃·(w·ν)      −Q    −P       with the target's ν
//
// The pressure of S is −L₁·wᵀ, and that of D is (k²L₀ − 2L₁)·νᵀ + 2L₂·(w·ν)·wᵀ. Biharmonic has the
// layers of layer_algebra.hpp, with Hᵢ for Fᵢ. All of it holds for the functions' values, and for
// their series along a line.

#include "qbmax/kernels/two_part.hpp"
#include "qbmax/kernels/two_part_radials.hpp"

namespace qbmax::detail {

/// A batch of pairs. An `Arm` is a factor that is linear in w.
template <int Dim, class Arm>
struct PairFactors {
  std::array<Arm, Dim> w;
  const PointBatch<Dim>& normal;  ///< The source's.
  const Point<Dim>& target_normal;
  Arm height;         ///< w·ν
  Arm target_height;  ///< Set for Derivative::normal only.
};

template <int Dim, RealOrComplex Scalar>
class TwoPartLayer {
 public:
  TwoPartLayer(Family family, Scalar k, const LayerSpec<Scalar>& layer)
      : flow_(family == Family::stokes), k_squared_(k * k), layer_(layer) {}

  int inputs() const { return flow_ ? Dim : 1; }
  int outputs() const { return flow_ ? (is_harmonic() ? 1 : Dim) : layer_.components(Dim); }
  /// Whether it takes the radial functions of k = 0, as a pressure does.
  bool is_harmonic() const { return layer_.derivative == Derivative::pressure; }
  bool wants_h0() const {
    return !flow_ && layer_.derivative == Derivative::none && layer_.has_single();
  }

  /// Calls `use(output + outputs·input, value)` for each entry.
  template <class Value, class Arm, std::invocable<int, const Value&> Use>
  QBMAX_INLINE void entries(const TwoPartValues<Value>& f, const PairFactors<Dim, Arm>& pair,
                            const Use& use) const {
    if (!flow_) return scalar_entries(f, pair, use);
    if (is_harmonic()) return pressure_entries(f, pair, use);
    if (!layer_.has_dipole() && layer_.derivative == Derivative::none) {
      const Value identity = (f.f0 - f.h1) * single();
      const Value arms = f.h2 * single();
      for (int i = 0; i < Dim; ++i) {
        const Value along_arm = arms * pair.w[i];
        for (int o = 0; o < Dim; ++o)
          use(o + Dim * i, o == i ? along_arm * pair.w[o] + identity : along_arm * pair.w[o]);
      }
      return;
    }
    const bool traction = layer_.derivative == Derivative::normal;
    const Factor strength(traction ? -layer_.single : layer_.dipole);
    const Arm& height = traction ? pair.target_height : pair.height;
    const Value p = (f.h2 + f.h2 - f.l1) * strength;
    const Value q = (f.h2 + f.h2 - f.f1) * strength;
    Value identity = q * height;
    Value arms = f.h3 * (strength * Batch(-2)) * height;
    if (!traction && layer_.has_single()) {
      identity = identity + (f.f0 - f.h1) * single();
      arms = arms + f.h2 * single();
    }
    const auto normal = [&](int axis) {
      return traction ? Batch(pair.target_normal[axis]) : pair.normal[axis];
    };
    // The traction's matrix is D's, transposed.
    for (int i = 0; i < Dim; ++i) {
      const Value along_arm = arms * pair.w[i] + p * normal(i);
      const Value along_normal = q * pair.w[i];
      for (int o = 0; o < Dim; ++o) {
        const Value entry = along_arm * pair.w[o] + along_normal * normal(o);
        use(traction ? i + Dim * o : o + Dim * i, o == i ? entry + identity : entry);
      }
    }
  }

 private:
  using Factor = BatchOf<Scalar>;

  QBMAX_INLINE Factor single() const { return layer_.single; }
  QBMAX_INLINE Factor dipole() const { return layer_.dipole; }

  /// At k = 0, F₀ = L₀ and 2H₃ = L₂.
  template <class Value, class Arm, class Use>
  QBMAX_INLINE void pressure_entries(const TwoPartValues<Value>& f,
                                     const PairFactors<Dim, Arm>& pair, const Use& use) const {
    const Value along_arm = f.h3 * Factor(4.0 * layer_.dipole) * pair.height - f.l1 * single();
    const Value along_normal = (f.f0 * Factor(k_squared_) - f.l1 - f.l1) * dipole();
    for (int i = 0; i < Dim; ++i) use(i, along_arm * pair.w[i] + along_normal * pair.normal[i]);
  }

  template <class Value, class Arm, class Use>
  QBMAX_INLINE void scalar_entries(const TwoPartValues<Value>& f, const PairFactors<Dim, Arm>& pair,
                                   const Use& use) const {
    const Value lower = f.h1 * dipole();
    if (layer_.derivative == Derivative::none) return use(0, f.h0 * single() - lower * pair.height);
    const Value along_arm = f.h1 * single() - f.h2 * dipole() * pair.height;
    if (layer_.derivative == Derivative::normal)
      return use(0, along_arm * pair.target_height + lower * dot(pair.normal, pair.target_normal));
    for (int o = 0; o < Dim; ++o) use(o, along_arm * pair.w[o] + lower * pair.normal[o]);
  }

  bool flow_;
  Scalar k_squared_;
  LayerSpec<Scalar> layer_;
};

}  // namespace qbmax::detail
