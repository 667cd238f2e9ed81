#pragma once

// The kernels that are an algebraic part plus a decaying one. Both come from B = (L − F)/k², where
// L is Laplace's kernel and F is Yukawa's, so neither vanishes beyond the boundary layer.

#include <string_view>

#include "qbmax/kernels/kernel.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax {
namespace detail {

enum class Family { stokes, biharmonic };

template <Family Which, int Dim, RealOrComplex Rate>
class TwoPart {
  static_assert(Dim == 2 || Dim == 3, "qbmax has kernels in two and three dimensions");

 public:
  static constexpr Family family = Which;
  static constexpr int dim = Dim;
  using Scalar = Rate;

  /// Its k.
  Scalar rate() const { return k_; }

 protected:
  TwoPart(std::string_view name, Scalar k) : k_(k) {
    // k² and 1/k² multiply high powers of the distance.
    constexpr double largest = 1e30;
    if (!is_finite(k) || std::real(k) < 0)
      fail(name, "k must be finite with Re k >= 0, but is ", k);
    if (k != 0.0 && (std::abs(k) > largest || std::abs(k) < 1 / largest))
      fail(name, "|k| must be 0 or lie between ", 1 / largest, " and ", largest, ", but is ", k);
  }

 private:
  Scalar k_;
};

}  // namespace detail

/// The velocity of a point force in k²u − Δu + ∇p = 0, ∇·u = 0. Densities and velocities are
/// Dim × n. k = 0 gives plain Stokes flow, and `Stokes<Dim, std::complex<double>>` takes a complex
/// k.
template <int Dim, detail::RealOrComplex Scalar = double>
struct Stokes : detail::TwoPart<detail::Family::stokes, Dim, Scalar> {
  /// Re k ≥ 0. For a time step, k² = 1/(viscosity × step).
  explicit Stokes(Scalar k) : detail::TwoPart<detail::Family::stokes, Dim, Scalar>("Stokes", k) {}
};

/// The B of −Δ(−Δ + k²)B = δ: Laplace's kernel less Yukawa's, over k². At k = 0 it is
/// ρ²(ln ρ − 1)/8π in 2D and −ρ/8π in 3D. `Biharmonic<Dim, std::complex<double>>` takes a complex
/// k.
template <int Dim, detail::RealOrComplex Scalar = double>
struct Biharmonic : detail::TwoPart<detail::Family::biharmonic, Dim, Scalar> {
  /// Re k ≥ 0.
  explicit Biharmonic(Scalar k)
      : detail::TwoPart<detail::Family::biharmonic, Dim, Scalar>("Biharmonic", k) {}
};

namespace detail {

template <class K>
concept TwoPartKernel = std::derived_from<K, TwoPart<K::family, K::dim, typename K::Scalar>>;

template <class K>
concept FlowKernel = TwoPartKernel<K> && K::family == Family::stokes;

/// The channels of a density.
template <class K>
inline constexpr int input_count = FlowKernel<K> ? K::dim : 1;

/// Whether a layer has a vector at each target.
template <class K, Derivative Taken>
inline constexpr bool has_vectors =
    FlowKernel<K> ? Taken != Derivative::pressure : Taken == Derivative::gradient;

/// The Derivative whose results have the shape of this layer's.
template <class K, Derivative Taken>
inline constexpr Derivative shaped_as = has_vectors<K, Taken> ? Derivative::gradient
                                        : FlowKernel<K>       ? Derivative::none
                                                              : Taken;

}  // namespace detail

/// What evaluate(), LayerOperator and LineEvaluator take: a Kernel, Stokes or Biharmonic.
template <class K>
concept LayerKernel = Kernel<K> || detail::TwoPartKernel<K>;

/// A kernel that has such a layer: Stokes has a pressure but no gradient, and the others have no
/// pressure.
template <class K, Derivative Taken>
concept HasLayer = Taken != (detail::FlowKernel<K> ? Derivative::gradient : Derivative::pressure);

namespace detail {

/// A layer as run-time data, if the kernel has it.
template <RealOrComplex Scalar, LayerKernel K, class Coefficient, Derivative Taken>
LayerSpec<Scalar> layer_of(std::string_view function, const Layer<Coefficient, Taken>& layer) {
  if (FlowKernel<K> && Taken == Derivative::normal && layer.double_coefficient != 0.0)
    fail(function, "Stokes has the traction of the single layer, but not that of the double layer");
  return layer_spec<Scalar>(function, layer);
}

}  // namespace detail
}  // namespace qbmax
