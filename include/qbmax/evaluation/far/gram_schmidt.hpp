#pragma once

// Column selection and least squares by Gram–Schmidt. Eigen's QR cannot pivot several matrices
// together or stop at a tolerance, and would add seconds to every user's build.

#include <algorithm>
#include <cmath>
#include <vector>

#include "qbmax/evaluation/far/planes.hpp"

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
Pivots select_columns(std::vector<Planes<Scalar>> blocks, Index columns, Index most,
                      double accuracy) {
  // The squared norms of what is left of each column: in each block, and in all together.
  Planes<double> squares(columns, std::ssize(blocks));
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
      // A block in which the pivot is weak would need large coefficients, so it waits for another.
      if (!(square > 0.02 * *std::max_element(squares.column(b), squares.column(b) + columns)))
        continue;
      Planes<Scalar>& block = blocks[b];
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
  LeastSquares(Planes<Scalar> matrix, Index columns)
      : q_(std::move(matrix)), r_(columns, columns), inverse_squares_(columns) {
    for (Index j = 0; j < columns; ++j) {
      // The second pass restores the orthogonality that cancellation costs the first.
      for (int pass = 0; pass < 2; ++pass) {
        for (Index i = 0; i < j; ++i) r_.add(i, j, remove(i, q_, j));
      }
      inverse_squares_[j] = 1 / q_.squared_norm(j);
    }
  }

  /// Adds A⁺·right to `result`, which is zero, and spoils `right`. Both are taken at `column`.
  void solve(Planes<Scalar>& right, Planes<Scalar>& result, Index column) const {
    for (Index j = 0; j < size(); ++j) result.set(j, column, remove(j, right, column));
    for (Index j = size() - 1; j > 0; --j) result.add_multiple(column, -result(j, column), r_, j);
  }

  /// The same for the conjugate transpose of A⁺.
  void solve_adjoint(Planes<Scalar>& right, Planes<Scalar>& result, Index column) const {
    for (Index j = 1; j < size(); ++j) right.add(j, column, -r_.inner(j, right, column));
    for (Index j = size() - 1; j >= 0; --j) {
      const Scalar missing = right(j, column) - q_.inner(j, result, column);
      result.add_multiple(column, missing * inverse_squares_[j], q_, j);
    }
  }

  std::size_t bytes() const { return q_.bytes() + r_.bytes(); }

 private:
  Index size() const { return std::ssize(inverse_squares_); }

  /// Takes column j of Q out of a vector, and returns how much of it there was.
  Scalar remove(Index j, Planes<Scalar>& vectors, Index column) const {
    const Scalar amount = q_.inner(j, vectors, column) * inverse_squares_[j];
    vectors.add_multiple(column, -amount, q_, j);
    return amount;
  }

  Planes<Scalar> q_;  ///< Orthogonal columns, not normalised.
  Planes<Scalar> r_;  ///< Without its unit diagonal.
  std::vector<double> inverse_squares_;
};

}  // namespace qbmax::detail
