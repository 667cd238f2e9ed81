#pragma once

// What Eigen's iterative solvers ask of a matrix that is known only by its product.

#include <Eigen/SparseCore>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// `Derived` supplies rows(), cols() and operator*, and has Eigen's traits of a sparse matrix.
template <class Derived, RealOrComplex Entry>
class MatrixFree : public Eigen::EigenBase<Derived> {
 public:
  using Scalar = Entry;
  using RealScalar = double;
  using StorageIndex = int;
  static constexpr int ColsAtCompileTime = Eigen::Dynamic;
  static constexpr int MaxColsAtCompileTime = Eigen::Dynamic;
  static constexpr bool IsRowMajor = false;
};

}  // namespace qbmax::detail
