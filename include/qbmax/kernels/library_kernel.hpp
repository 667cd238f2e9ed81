#pragma once

// The one kernel type for which the compiled library holds inner loops. It is a Green's function,
// or stands for a user's kernel, which the library can only call through a pointer.

#include <functional>

#include "qbmax/kernels/green.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Value>
class LibraryKernel {
 public:
  static constexpr int dim = Dim;
  using Scalar = Value;

  template <Kernel K>
  static LibraryKernel of(const K& kernel) {
    if constexpr (BuiltInKernel<K> && std::same_as<typename K::Scalar, Scalar>) {
      return {kernel, {}};
    } else if constexpr (BuiltInKernel<K>) {
      return {Green<Dim, Scalar>(kernel.rate()), {}};
    } else {
      return {Green<Dim, Scalar>(static_cast<typename K::Scalar>(kernel.rate())),
              [kernel](double distance) {
                const auto [value, slope] = finite_scaled(kernel, distance);
                return Radial<Scalar>{value, slope};
              }};
    }
  }

  Scalar rate() const { return green_.rate(); }
  Radial<Scalar> scaled(double distance) const {
    return users_ ? users_(distance) : green_.scaled(distance);
  }

 private:
  friend struct Batched<LibraryKernel>;
  using Call = std::function<Radial<Scalar>(double)>;

  LibraryKernel(Green<Dim, Scalar> green, Call users)
      : green_(std::move(green)), users_(std::move(users)) {}

  Green<Dim, Scalar> green_;
  Call users_;
};

template <int Dim, RealOrComplex Scalar>
struct Batched<LibraryKernel<Dim, Scalar>> {
  using K = LibraryKernel<Dim, Scalar>;

  QBMAX_INLINE static RadialBatch<K> radial(const K& kernel, const Batch& distance,
                                            const Batch& inverse, double shift, bool needs_value) {
    if (!kernel.users_) [[likely]]
      return detail::radial(kernel.green_, distance, inverse, shift, needs_value);
    // The copies keep the usual path's batches out of memory.
    const auto [value, slope] = call(kernel, Batch(distance), shift);
    return {value, slope};
  }

  [[gnu::noinline]] static RadialBatch<K> call(const K& kernel, const Batch& distance,
                                               double shift) {
    return radial_by_lane(kernel, distance, shift);
  }
};

/// A kernel as the inner loops take it, in the scalar type of their work.
template <RealOrComplex Scalar, Kernel K>
auto loop_kernel(const K& kernel) {
#ifdef QBMAX_COMPILED
  return LibraryKernel<K::dim, Scalar>::of(kernel);
#else
  return Working<K, Scalar>{kernel};
#endif
}

}  // namespace qbmax::detail
