#pragma once

// Column selection and least squares by Gram–Schmidt. Eigen's QR cannot pivot several matrices
// together or stop at a tolerance, and would add seconds to every user's build.

#include <algorithm>
#include <cmath>
#include <vector>

#include "qbmax/far/batch_matrix.hpp"
#include "qbmax/far/tuning.hpp"

namespace qbmax::detail {

/// Columns in the order of their choice.
struct Pivots {
  std::vector<Index> columns;
  std::vector<double> residuals;  ///< What each column added to the span, relative to the first.

  /// How many it takes to reproduce every other column to this accuracy.
  Index count(double accuracy) const {
    Index result = 0;
    while (result < std::ssize(residuals) && residuals[result] > accuracy) ++result;
    return result;
  }
};

/// Greedily picks at most `most` columns that span the rest to `accuracy` in all blocks at once.
template <RealOrComplex Scalar>
Pivots select_columns(std::vector<BatchMatrix<Scalar>> blocks, Index columns, Index most,
                      double accuracy) {
  // The squared norms of what is left of each column: in each block, and in all together.
  BatchMatrix<double> squares(columns, std::ssize(blocks));
  for (Index b = 0; b < std::ssize(blocks); ++b) {
    for (Index j = 0; j < columns; ++j) squares.set(j, b, blocks[b].squared_norm(j));
  }
  std::vector<double> totals(columns);
  Pivots result;
  double first = 0;
  while (std::ssize(result.columns) < std::min(most, columns)) {
    for (Index j = 0; j < columns; ++j) {
      totals[j] = 0;
      for (Index b = 0; b < std::ssize(blocks); ++b) totals[j] += squares(j, b);
      // A column that is reproduced well enough needs no more work.
      if (totals[j] > accuracy * accuracy * first) continue;
      for (Index b = 0; b < std::ssize(blocks); ++b) squares.set(j, b, 0);
    }
    const Index pivot = std::max_element(totals.begin(), totals.end()) - totals.begin();
    if (result.columns.empty()) first = totals[pivot];
    const double residual = std::sqrt(totals[pivot] / first);
    if (!(residual > accuracy)) break;
    result.columns.push_back(pivot);
    result.residuals.push_back(residual);

    for (Index b = 0; b < std::ssize(blocks); ++b) {
      const double square = squares(pivot, b);
      squares.set(pivot, b, 0);
      const double largest = *std::max_element(squares.column(b), squares.column(b) + columns);
      if (!(square > far_tuning::weak_pivot * largest)) continue;
      BatchMatrix<Scalar>& block = blocks[b];
      for (Index j = 0; j < columns; ++j) {
        if (squares(j, b) == 0) continue;
        block.add_multiple(j, -block.inner(pivot, block, j) / square, block, pivot);
        squares.set(j, b, block.squared_norm(j));
      }
    }
  }
  return result;
}

/// The pseudo-inverse A⁺ of a matrix of full column rank, kept as factors A = Q·R. A is as ill
/// conditioned as the expansion is accurate, so an explicit inverse would lose half the digits.
template <RealOrComplex Scalar>
class LeastSquares {
 public:
  using Lanes = BatchOf<Scalar>;

  LeastSquares(BatchMatrix<Scalar> matrix, Index rows, Index columns)
      : rows_(rows), q_(std::move(matrix)), r_(columns, columns), inverse_squares_(columns) {
    for (Index j = 0; j < columns; ++j) {
      // The second pass restores the orthogonality that cancellation costs the first.
      for (int pass = 0; pass < 2; ++pass) {
        for (Index i = 0; i < j; ++i) {
          const Scalar amount = q_.inner(i, q_, j) * inverse_squares_[i];
          q_.add_multiple(j, -amount, q_, i);
          r_.add(i, j, amount);
        }
      }
      inverse_squares_[j] = 1 / q_.squared_norm(j);
    }
  }

  /// Sets `result` to A⁺·right, and spoils `right`. Each lane holds a vector of its own.
  void solve(Lanes* right, Lanes* result) const {
    for (Index j = 0; j < size(); ++j) {
      result[j] = project(q_, j, rows_, right) * Batch(inverse_squares_[j]);
      add(q_, j, rows_, -result[j], right);
    }
    for (Index j = size() - 1; j > 0; --j) add(r_, j, j, -result[j], result);
  }

  /// The same for the conjugate transpose of A⁺.
  void solve_adjoint(Lanes* right, Lanes* result) const {
    std::fill_n(result, rows_, Lanes(Scalar{0}));
    for (Index j = 1; j < size(); ++j) right[j] = right[j] - project(r_, j, j, right);
    for (Index j = size() - 1; j >= 0; --j) {
      const Lanes missing = right[j] - project(q_, j, rows_, result);
      add(q_, j, rows_, missing * Batch(inverse_squares_[j]), result);
    }
  }

  std::size_t bytes() const { return q_.bytes() + r_.bytes(); }

 private:
  Index size() const { return std::ssize(inverse_squares_); }

  /// The inner products of the vectors with the first rows of a column.
  [[gnu::noinline]] static Lanes project(const BatchMatrix<Scalar>& matrix, Index column,
                                         Index rows, const Lanes* vectors) {
    Lanes total(Scalar{0});
    for (Index i = 0; i < rows; ++i)
      total = mul_add(vectors[i], Lanes(Eigen::numext::conj(matrix(i, column))), total);
    return total;
  }

  /// Adds a multiple of the first rows of a column to each vector.
  [[gnu::noinline]] static void add(const BatchMatrix<Scalar>& matrix, Index column, Index rows,
                                    const Lanes factors, Lanes* vectors) {
    for (Index i = 0; i < rows; ++i)
      vectors[i] = mul_add(factors, Lanes(matrix(i, column)), vectors[i]);
  }

  Index rows_;
  BatchMatrix<Scalar> q_;  ///< Orthogonal columns, not normalised.
  BatchMatrix<Scalar> r_;  ///< Without its unit diagonal.
  std::vector<double> inverse_squares_;
};

}  // namespace qbmax::detail
