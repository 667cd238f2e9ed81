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

  /// Eigen's default preconditioner looks through these for a diagonal. It finds no stored entry,
  /// and so is the identity, which suits an equation of the second kind.
  Index outerSize() const { return this->derived().cols(); }
  struct InnerIterator {
    InnerIterator(const Derived& /*matrix*/, Index /*column*/) {}
    explicit operator bool() const { return false; }
    InnerIterator& operator++() { return *this; }
    Index index() const { return 0; }
    Entry value() const { return 0; }
  };
};

}  // namespace qbmax::detail
