#pragma once

// A solve's linear system, as a Krylov method gets it.

#include <vector>

#include "qbmax/solvers/gmres.hpp"
#include "qbmax/solvers/operator_core.hpp"

namespace qbmax::detail {

/// The vectors are this rank's own, and the figures are those of all ranks together.
template <RealOrComplex Scalar>
struct NodalSystem {
  std::string_view function;
  Product<Scalar> product;
  const OperatorCore<Scalar>& leading;  ///< The term whose near part may precondition the rest.
  Matrix<Scalar> right_side;
  GmresGoal goal;
  Matrix<Scalar> solution;  ///< At first a guess, or with no columns.

  int iterations = 0;
  double squared_residual = 0;
  double largest_residual = 0;  ///< Of any entry, summed over the columns.
};

/// For a process that works alone.
template <RealOrComplex Scalar>
void solve_by_gmres(NodalSystem<Scalar>& system) {
  std::vector<Gmres<Scalar>> columns;
  columns.reserve(system.right_side.cols());
  for (Index c = 0; c < system.right_side.cols(); ++c) {
    columns.emplace_back(
        system.function, system.right_side.col(c),
        system.solution.cols() > 0 ? Vector<Scalar>(system.solution.col(c)) : Vector<Scalar>(),
        system.goal);
  }
  run_together(columns, system.product);
  system.solution.resize(system.right_side.rows(), system.right_side.cols());
  for (Index c = 0; c < system.right_side.cols(); ++c) {
    system.solution.col(c) = columns[c].solution();
    system.iterations = std::max(system.iterations, columns[c].iterations());
    system.squared_residual += columns[c].residual() * columns[c].residual();
    system.largest_residual += columns[c].largest_residual();
  }
}

}  // namespace qbmax::detail
