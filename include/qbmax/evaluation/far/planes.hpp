#pragma once

// The far field's dense storage and its two loops over columns. Eigen's matrices interleave real
// and imaginary parts, which a Batch would have to shuffle.

#include <vector>

#include "qbmax/core/batch.hpp"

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

/// A view of neighbouring columns of some Planes, from one row on.
struct PlaneBlock {
  const double* first;
  Index stride;
  Index columns;
};

/// Columns of numbers, zero at first: a complex column is a real plane followed by an imaginary
/// one. A batch may be loaded from any entry.
template <RealOrComplex Scalar>
class Planes {
 public:
  static constexpr Index parts = is_complex<Scalar> ? 2 : 1;

  Planes() = default;
  [[gnu::noinline]] Planes(Index rows, Index columns)
      : stride_(round_up(rows, batch_size)), data_(stride_ * parts * columns + batch_size) {}

  /// The distance from one plane to the next.
  Index stride() const { return stride_; }
  double* column(Index index) { return data_.data() + index * parts * stride_; }
  const double* column(Index index) const { return data_.data() + index * parts * stride_; }
  PlaneBlock block(Index row, Index first_column, Index columns) const {
    return {column(first_column) + row, stride_, columns};
  }

  Scalar operator()(Index row, Index index) const {
    const double* entry = column(index) + row;
    return narrow<Scalar>({entry[0], entry[(parts - 1) * stride_]});
  }
  void set(Index row, Index index, Scalar value) {
    double* entry = column(index) + row;
    entry[0] = std::real(value);
    if constexpr (is_complex<Scalar>) entry[stride_] = value.imag();
  }
  void add(Index row, Index index, Scalar value) { set(row, index, (*this)(row, index) + value); }

  /// Σᵢ conj(this(i, index))·other(i, other_index). Both have the same number of rows.
  [[gnu::noinline]] Scalar inner(Index index, const Planes& other, Index other_index) const {
    BatchOf<Scalar> total(Scalar{0});
    for (Index i = 0; i < stride_; i += batch_size) {
      BatchOf<Scalar> left = load_planes<Scalar>(column(index) + i, stride_);
      if constexpr (is_complex<Scalar>) left.im = -left.im;
      total = mul_add(left, load_planes<Scalar>(other.column(other_index) + i, stride_), total);
    }
    return sum(total);
  }

  double squared_norm(Index index) const { return std::real(inner(index, *this, index)); }

  /// Adds factor·other(·, other_index) to a column. Both have the same number of rows.
  [[gnu::noinline]] void add_multiple(Index index, Scalar factor, const Planes& other,
                                      Index other_index) {
    const Index stride = stride_;
    const double* from = other.column(other_index);
    double* to = column(index);
    for (Index i = 0; i < stride; i += batch_size) {
      store_planes(mul_add(load_planes<Scalar>(from + i, stride), BatchOf<Scalar>(factor),
                           load_planes<Scalar>(to + i, stride)),
                   to + i, stride);
    }
  }

  std::size_t bytes() const { return data_.size() * sizeof(double); }

 private:
  Index stride_ = 0;
  std::vector<double> data_;
};

}  // namespace qbmax::detail
