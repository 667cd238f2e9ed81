#pragma once

// What solve, solve_transmission and AdaptiveSolution ask of the engine.

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "qbmax/evaluation/columns.hpp"
#include "qbmax/solvers/conditions.hpp"

namespace qbmax {

/// The options of solve() and solve_transmission().
struct AdaptiveOptions {
  /// Relative to the solution's largest magnitude on the boundary, or to that at the `points`.
  double tolerance = 1e-6;
  /// Where the problem is posed: interior or exterior. A hole belongs to the exterior. A boundary
  /// that is all open has one side only, and ignores this.
  Side side = Side::interior;
  /// The most iterations of GMRES on one mesh.
  int max_iterations = 1000;
  /// How the sources away from a target are summed.
  Summation summation = Summation::automatic;
  /// The most bytes that the operators, the preconditioner and GMRES's vectors may take.
  double memory_limit = detail::default_memory_limit;
  /// Told how far the solve has come, and may cancel it.
  Progress progress = {};
  /// If there are any, one in each column, the tolerance holds at these points alone.
  Eigen::MatrixXd points = {};
  /// The most nodes that the refined boundary may have.
  Eigen::Index max_nodes = 2'000'000;
};

/// Why an adaptive solve ended.
enum class Stop {
  converged,   ///< It met the tolerance.
  memory,      ///< A finer mesh would exceed `memory_limit`, or the machine's memory.
  nodes,       ///< A finer mesh would exceed `max_nodes`.
  rounding,    ///< Double precision allows no smaller error, or no smaller panel.
  iterations,  ///< GMRES did not converge.
  stalled      ///< Refining no longer lowers the error.
};

/// The integral of ∂u/∂ν over a part of the boundary.
template <detail::RealOrComplex Scalar>
struct TotalFlux {
  /// The integral.
  Scalar value = 0;
  /// An estimate of its absolute error. It is infinite for a part on which Dirichlet data jump.
  double error = 0;
};

namespace detail {

template <int Dim, RealOrComplex Scalar>
struct Problem {
  struct Region {
    AnyKernel<Dim, Scalar> kernel;
    Complex coefficient;
    Side side;
  };

  std::string_view function;  ///< For messages.
  std::vector<Region> media;  ///< One, or the inside and the outside.
  std::vector<Rule<Dim>> rules;
};

/// A solved problem. AdaptiveSolution describes the calls.
template <int Dim, RealOrComplex Scalar>
class AdaptiveCore {
 public:
  AdaptiveCore() = default;
  AdaptiveCore(const AdaptiveCore&) = delete;
  AdaptiveCore& operator=(const AdaptiveCore&) = delete;
  virtual ~AdaptiveCore() = default;

  virtual Columns<Scalar> at(const Points<Dim>& points, Derivative taken,
                             const Progress& progress) const = 0;
  virtual const Boundary<Dim>& boundary() const = 0;
  virtual Vector<Scalar> trace() const = 0;
  virtual Vector<Scalar> flux() const = 0;
  /// Over the panels that are marked.
  virtual TotalFlux<Scalar> total_flux(const std::vector<bool>& panels) const = 0;

  Stop stop = Stop::converged;
  std::string reason;
  double error = 0;  ///< As the tolerance measures it.
  std::vector<int> iterations;
};

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const AdaptiveCore<Dim, Scalar>> solve_adaptively(
    const Problem<Dim, Scalar>& problem, const Boundary<Dim>& boundary,
    const AdaptiveOptions& options);

}  // namespace detail
}  // namespace qbmax
