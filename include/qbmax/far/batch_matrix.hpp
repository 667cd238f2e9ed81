#pragma once

// The far field's dense storage and its two loops over columns. Eigen's matrices interleave real
// and imaginary parts, which a Batch would have to shuffle.

#include <array>
#include <vector>

#include "qbmax/integrand/channel_loops.hpp"

namespace qbmax::detail {

/// 0, 1, 2, ...
QBMAX_INLINE Batch lane_numbers() {
  static constexpr auto numbers = [] {
    std::array<double, batch_size> result{};
    for (int lane = 0; lane < batch_size; ++lane) result[lane] = lane;
    return result;
  }();
  return Batch::load(numbers.data());
}

/// Copies whole registers, and so up to `lanes` − 1 numbers beyond `count`.
QBMAX_INLINE void copy_packs(const double* from, Index count, double* to) {
  for (Index i = 0; i < count; i += lanes) store_pack(to + i, load_pack(from + i));
}

/// Columns of numbers, zero at first: a complex column is a real plane followed by an imaginary
/// one. Each plane is aligned for SIMD, and a batch may be loaded from any entry.
template <RealOrComplex Scalar>
class BatchMatrix {
 public:
  static constexpr Index parts = is_complex<Scalar> ? 2 : 1;

  BatchMatrix() = default;
  [[gnu::noinline]] BatchMatrix(Index rows, Index columns)
      : stride_(round_up(rows, batch_size)),
        columns_(columns),
        data_((stride_ * parts * columns + batch_size) / lanes) {}

  Index columns() const { return columns_; }
  /// The distance from one plane to the next.
  Index stride() const { return stride_; }
  double* column(Index index) {
    return reinterpret_cast<double*>(data_.data()) + index * parts * stride_;
  }
  const double* column(Index index) const {
    return reinterpret_cast<const double*>(data_.data()) + index * parts * stride_;
  }
  BatchColumns block(Index row, Index first_column, Index columns) const {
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

  QBMAX_INLINE BatchOf<Scalar> batch(Index row, Index index) const {
    return load_planes<Scalar>(column(index) + row, stride_);
  }
  QBMAX_INLINE void set_batch(Index row, Index index, const BatchOf<Scalar>& value) {
    store_planes(value, column(index) + row, stride_);
  }

  /// A row's entries in up to a batch of columns from `first`. The other lanes are zero.
  BatchOf<Scalar> across(Index row, Index first, Index count) const {
    std::array<double, parts * batch_size> entries{};
    for (Index lane = 0; lane < count; ++lane) {
      for (Index part = 0; part < parts; ++part)
        entries[part * batch_size + lane] = column(first + lane)[part * stride_ + row];
    }
    return load_planes<Scalar>(entries.data(), batch_size);
  }
  void set_across(Index row, Index first, Index count, const BatchOf<Scalar>& value) {
    std::array<double, parts * batch_size> entries;  // NOLINT(*-member-init): filled
    store_planes(value, entries.data(), batch_size);
    for (Index lane = 0; lane < count; ++lane) {
      for (Index part = 0; part < parts; ++part)
        column(first + lane)[part * stride_ + row] = entries[part * batch_size + lane];
    }
  }

  [[gnu::noinline]] BatchMatrix transposed(Index rows) const {
    BatchMatrix result(columns_, rows);
    for (Index j = 0; j < columns_; ++j) {
      for (Index i = 0; i < rows; ++i) result.set(j, i, (*this)(i, j));
    }
    return result;
  }

  /// Σᵢ conj(this(i, index))·other(i, other_index). Both have the same number of rows.
  [[gnu::noinline]] Scalar inner(Index index, const BatchMatrix& other, Index other_index) const {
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
  [[gnu::noinline]] void add_multiple(Index index, Scalar factor, const BatchMatrix& other,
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

  std::size_t bytes() const { return data_.size() * sizeof(Register); }

 private:
  Index stride_ = 0;
  Index columns_ = 0;
  std::vector<Register> data_;
};

}  // namespace qbmax::detail
