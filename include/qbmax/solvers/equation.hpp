#pragma once

// The integral equation of a boundary-value problem. Each is of the second kind, and is uniquely
// solvable whenever its problem is, holes and resonances of the other side included.

#include <memory>

#include "qbmax/solvers/operator_core.hpp"
#include "qbmax/solvers/representation.hpp"

namespace qbmax::detail {

/// A·x = b at the nodes, where A is ±½ and an integral whatever the kernel's strength. With a team,
/// its calls are collective, and a product and the right side are this rank's own.
template <int Dim, RealOrComplex Scalar>
class Equation {
 public:
  Equation() = default;
  Equation(const Equation&) = delete;
  Equation& operator=(const Equation&) = delete;
  virtual ~Equation() = default;

  virtual Matrix<Scalar> product(const Matrix<Scalar>& x) const = 0;
  /// The operator that holds the ±½.
  virtual const OperatorCore<Scalar>& leading() const = 0;
  /// Adds the layers of the solution whose whole unknown is `x`.
  virtual void represent(const Matrix<Scalar>& x, Representation<Dim, Scalar>& solution) const = 0;

  Matrix<Scalar> right_side;
  std::size_t bytes = 0;
  /// The weight of the single layer of the unknown, beside that of its double layer.
  double single_weight = 0;
};

/// `options` for one of the steps of setting an equation up.
inline OperatorOptions step_options(OperatorOptions options, const Progress& whole, double from,
                                    double to) {
  options.progress = part_of(whole, from, to);
  return options;
}

}  // namespace qbmax::detail
