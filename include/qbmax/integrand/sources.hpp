#pragma once

// Sources as the inner loops take them: in planes of doubles, one for each coordinate.

#include <array>
#include <vector>

#include "qbmax/core/batch.hpp"
#include "qbmax/quadrature/gauss_legendre.hpp"
#include "qbmax/special/elementary.hpp"

namespace qbmax::detail {

template <RealOrComplex Scalar>
QBMAX_INLINE BatchOf<Scalar> load_planes(const double* from, [[maybe_unused]] Index stride) {
  if constexpr (is_complex<Scalar>) {
    return {Batch::load(from), Batch::load(from + stride)};
  } else {
    return Batch::load(from);
  }
}

QBMAX_INLINE void store_planes(const Batch& value, double* to, Index /*stride*/) {
  value.store(to);
}
QBMAX_INLINE void store_planes(const ComplexBatch& value, double* to, Index stride) {
  value.re.store(to);
  value.im.store(to + stride);
}

/// Quadrature points laid for one target, and the integrand's values there.
template <int Dim>
struct SourceBuffer {
  /// The largest product rule, or a few rules of a curve.
  static constexpr int most_sources = max_tabulated_rule * (Dim == 2 ? 4 : max_tabulated_rule);
  static constexpr Index capacity = round_up(most_sources, batch_size) + batch_size;
  using Plane = std::array<double, capacity>;

  Index count = 0;
  alignas(Pack) std::array<Plane, Dim> arm;  ///< From the kernel's singular point.
  std::array<Plane, Dim> normal;             ///< Times the Jacobian.
  /// A plane for each entry's real part, and for any imaginary part.
  std::vector<double> values;

  double* value(int plane) { return values.data() + plane * capacity; }
  const double* value(int plane) const { return values.data() + plane * capacity; }

  QBMAX_INLINE PointBatch<Dim> arms(Index at) const { return batch_of(arm, at); }
  QBMAX_INLINE PointBatch<Dim> normals(Index at) const { return batch_of(normal, at); }

  /// Repeats the first source up to a whole batch.
  void pad() {
    for (int axis = 0; axis < Dim; ++axis) {
      Batch(arm[axis][0]).store(&arm[axis][count]);
      Batch(normal[axis][0]).store(&normal[axis][count]);
    }
  }

 private:
  QBMAX_INLINE static PointBatch<Dim> batch_of(const std::array<Plane, Dim>& planes, Index at) {
    PointBatch<Dim> result;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) result[axis] = Batch::load(&planes[axis][at]);
    return result;
  }
};

/// Makes normals of the length 1, and returns their lengths. A source that is left out has none.
template <std::size_t Dim>
QBMAX_INLINE Batch take_length(std::array<Batch, Dim>& normal) {
  const Batch square = dot(normal, normal);
  const Batch inverse = inverse_root(maximum(square, 1e-300));
  QBMAX_UNROLL
  for (Batch& part : normal) part = part * inverse;
  return square * inverse;
}

/// Sources that stay in place for many targets. The planes are the coordinates, the unit normals'
/// components and the squared distance within which a target is left out. A batch may be loaded
/// from any entry.
struct SourceRun {
  const double* first;
  Index stride;  ///< From one plane to the next.
  Index count;
};

template <int Dim>
struct PointTarget {
  Point<Dim> position;
  Point<Dim> normal;  ///< Read for Derivative::normal only.
};

}  // namespace qbmax::detail
