#pragma once

// The far field's matrix product. Eigen's would order its sums by the thread count, and compiles
// slowly.

#include "qbmax/far/batch_matrix.hpp"

namespace qbmax::detail {

/// A real matrix, stored as strips of a few rows that a product reads in order.
class TiledMatrix {
 public:
  /// The sums of one tile of a product just fill the registers.
  static constexpr Index tile_packs = 2;
  static constexpr Index tile_rows = tile_packs * lanes;
  static constexpr Index tile_columns = lanes == 8 ? 12 : 6;

  /// `rows` is a multiple of `tile_rows`.
  TiledMatrix(Index rows, Index depth)
      : strips_(rows / tile_rows), depth_(depth), data_(depth * tile_rows, strips_) {}

  /// Sets whole tiles of a column, from `row` on.
  void set(Index row, Index column, const double* values, Index count) {
    for (Index i = 0; i < count; i += tile_rows)
      copy_packs(values + i, tile_rows, data_.column((row + i) / tile_rows) + column * tile_rows);
  }

  /// Sets the first columns of `result` to this·right, up to a whole tile.
  [[gnu::noinline]] void multiply(const BatchMatrix<double>& right, Index columns,
                                  BatchMatrix<double>& result) const {
    const Index stride = right.stride();
    for (Index strip = 0; strip < strips_; ++strip) {
      for (Index j = 0; j < columns; j += tile_columns) {
        const double* left = data_.column(strip);
        const double* factors = right.column(j);
        Pack sums[tile_columns][tile_packs];  // NOLINT(*-avoid-c-arrays): keeps the attribute
        QBMAX_UNROLL
        for (auto& column : sums) column[0] = column[1] = Pack{};
        for (Index k = 0; k < depth_; ++k, left += tile_rows) {
          const Pack upper = load_pack(left);
          const Pack lower = load_pack(left + lanes);
          QBMAX_UNROLL
          for (Index c = 0; c < tile_columns; ++c) {
            const Pack factor = splat(factors[c * stride + k]);
            sums[c][0] = mul_add(upper, factor, sums[c][0]);
            sums[c][1] = mul_add(lower, factor, sums[c][1]);
          }
        }
        QBMAX_UNROLL
        for (Index c = 0; c < tile_columns; ++c) {
          store_pack(result.column(j + c) + strip * tile_rows, sums[c][0]);
          store_pack(result.column(j + c) + strip * tile_rows + lanes, sums[c][1]);
        }
      }
    }
  }

 private:
  Index strips_;
  Index depth_;
  BatchMatrix<double> data_;  ///< A column for each strip.
};

}  // namespace qbmax::detail
