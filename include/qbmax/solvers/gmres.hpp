#pragma once

#include <algorithm>
#include <functional>
#include <unsupported/Eigen/IterativeSolvers>

#include "qbmax/solvers/matrix_free.hpp"

namespace qbmax::detail {

template <RealOrComplex Scalar>
class SquareProduct;

}  // namespace qbmax::detail

template <class Scalar>
struct Eigen::internal::traits<qbmax::detail::SquareProduct<Scalar>>
    : traits<SparseMatrix<Scalar>> {};

namespace qbmax::detail {

/// Any square matrix, by its product, so that GMRES is compiled once for a scalar type.
template <RealOrComplex Scalar>
class SquareProduct : public MatrixFree<SquareProduct<Scalar>, Scalar> {
 public:
  using Function = std::function<Vector<Scalar>(const Vector<Scalar>&)>;

  SquareProduct(Index size, Function product) : size_(size), product_(std::move(product)) {}

  Index rows() const { return size_; }
  Index cols() const { return size_; }
  Vector<Scalar> operator*(const Vector<Scalar>& x) const { return product_(x); }

 private:
  Index size_;
  Function product_;
};

struct Convergence {
  int iterations = 0;
  double residual = 0;  ///< |b − A·x|/|b|.
};

/// The number of vectors that GMRES keeps: 100, or fewer once they would fill a gigabyte.
inline Index gmres_restart(Index size) {
  return std::clamp<Index>((Index{1} << 26) / size, 30, 100);
}

/// Solves from a zero guess, or throws. The residual is recomputed, because GMRES's own goes on
/// falling after rounding has stopped the true one.
template <RealOrComplex Scalar>
Convergence solve_gmres(std::string_view function, const SquareProduct<Scalar>& matrix,
                        const Vector<Scalar>& right_side, double tolerance, int most_iterations,
                        Vector<Scalar>& solution) {
  solution.setZero(right_side.size());
  const double largest = right_side.cwiseAbs().maxCoeff();
  if (largest == 0) return {};
  const Vector<Scalar> scaled =
      right_side / largest;  // Its norm can neither overflow nor underflow.
  Eigen::GMRES<SquareProduct<Scalar>, Eigen::IdentityPreconditioner> gmres(matrix);
  gmres.set_restart(gmres_restart(matrix.rows()));
  Vector<Scalar> residual = scaled;
  Convergence result{0, 1};
  for (double before = infinity; result.residual > tolerance;) {
    if (result.iterations >= most_iterations || result.residual > 0.9 * before) {
      fail(function, "GMRES did not converge: the relative residual is ", result.residual,
           " after ", result.iterations, " iterations, and the tolerance is ", tolerance);
    }
    before = result.residual;
    gmres.setTolerance(0.2 * tolerance / before);
    gmres.setMaxIterations(most_iterations - result.iterations);
    const Vector<Scalar> step = gmres.solve(residual);
    result.iterations += static_cast<int>(gmres.iterations());
    solution += step;
    residual = scaled - matrix * solution;
    result.residual = residual.norm() / scaled.norm();
  }
  solution *= largest;
  return result;
}

}  // namespace qbmax::detail
