#pragma once

// A kernel with its type erased, so that all but its inner loops is compiled once for a dimension
// and a scalar type.

#include <functional>
#include <memory>

#include "qbmax/kernels/check.hpp"
#include "qbmax/kernels/library_kernel.hpp"
#include "qbmax/kernels/two_part.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class KernelLoops;

template <int Dim, RealOrComplex Scalar>
struct ErasedKernel {
  Scalar rate;
  std::function<Radial<Scalar>(double)> scaled;
  std::shared_ptr<const KernelLoops<Dim, Scalar>> loops;
};

/// Compiles the inner loops for one kernel.
template <Kernel K>
ErasedKernel<K::dim, typename K::Scalar> erase_kernel(const K& kernel);

/// The same for Stokes or Biharmonic. Its `scaled` is that of the Yukawa kernel within it.
template <int Dim, RealOrComplex Scalar>
ErasedKernel<Dim, Scalar> erase_two_part(Family family, Scalar k);

/// Any kernel, real or complex, in the scalar type `Value`. Copies are cheap.
template <int Dim, RealOrComplex Value>
class AnyKernel {
 public:
  static constexpr int dim = Dim;
  using Scalar = Value;

  template <class K>
    requires(!std::same_as<K, AnyKernel> && K::dim == Dim && Kernel<K>)
  AnyKernel(const K& kernel)  // NOLINT(*-explicit-*): it stands for any kernel
      : erased_(erase_kernel(loop_kernel<Scalar>(kernel))) {}

  template <TwoPartKernel K>
    requires(K::dim == Dim)
  AnyKernel(const K& kernel)  // NOLINT(*-explicit-*)
      : erased_(erase_two_part<Dim, Scalar>(K::family, kernel.rate())) {}

  /// The k of −Δu + k²u = 0.
  Scalar rate() const { return erased_.rate; }
  /// G and −G′/ρ at ρ = `distance`, both times e^(kρ).
  Radial<Scalar> scaled(double distance) const { return erased_.scaled(distance); }
  /// The singularity relative to the Green's function's. `length` is any length of the problem.
  Scalar strength(double length) const { return kernel_strength(*this, length); }

  const KernelLoops<Dim, Scalar>& loops() const { return *erased_.loops; }

 private:
  ErasedKernel<Dim, Scalar> erased_;
};

}  // namespace qbmax::detail
