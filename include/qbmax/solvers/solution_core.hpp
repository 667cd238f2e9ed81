#pragma once

// What solve_dirichlet, solve_neumann and Solution ask of the engine.

#include <memory>
#include <string_view>

#include "qbmax/evaluation/columns.hpp"

namespace qbmax {

/// The options of solve_dirichlet() and solve_neumann().
struct SolveOptions {
  /// Relative to the solution's largest magnitude on the boundary. Where the mesh resolves the
  /// problem, the solution's `error` is below that.
  double tolerance = 1e-10;
  /// Where the problem is posed: interior or exterior. A hole belongs to the exterior.
  Side side = Side::interior;
  /// If GMRES has not reached the tolerance by then, the call throws.
  int max_iterations = 1000;
  /// How the sources away from a target are summed.
  Summation summation = Summation::automatic;
  /// The most bytes that the operators and GMRES's vectors may take.
  double memory_limit = detail::default_memory_limit;
  /// Told how far the solve has come, and may cancel it.
  Progress progress = {};
};

namespace detail {

enum class Condition { dirichlet, neumann };

template <RealOrComplex Scalar>
struct NodalSystem;

/// The ranks that share a solve, and their Krylov method. Both are empty for a process alone.
template <RealOrComplex Scalar>
struct Cluster {
  std::shared_ptr<const Team> team;
  std::function<void(NodalSystem<Scalar>&)> solve;
};

/// A solved problem. Its data and values are in working columns.
template <int Dim, RealOrComplex Scalar>
class SolutionCore {
 public:
  SolutionCore() = default;
  SolutionCore(const SolutionCore&) = delete;
  SolutionCore& operator=(const SolutionCore&) = delete;
  virtual ~SolutionCore() = default;

  virtual Columns<Scalar> at(const Points<Dim>& points, Derivative taken,
                             const Progress& progress) const = 0;

  Matrix<Scalar> unknown;
  int iterations = 0;
  double residual = 0;
  /// For each panel, the largest error of the boundary values that starts on it.
  Eigen::VectorXd panel_residuals;
};

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const SolutionCore<Dim, Scalar>> solve_columns(
    std::string_view function, const AnyKernel<Dim, Scalar>& kernel, Condition condition,
    const Boundary<Dim>& boundary, const Matrix<Scalar>& data, const SolveOptions& options,
    const Cluster<Scalar>& cluster = {});

}  // namespace detail
}  // namespace qbmax
