#pragma once

#include <algorithm>

#include "qbmax/solvers/estimate/surroundings.hpp"
#include "qbmax/solvers/solution_core.hpp"

namespace qbmax::detail {

/// What the estimate knows of a solve.
struct SolveFacts {
  Condition condition = Condition::dirichlet;
  Side side = Side::interior;
  Complex k;
  int channels = 1;  ///< More than one is a flow.
  double size = 0;   ///< Of the solution on the boundary.
  double unknown_size = 0;
  double noise = 0;         ///< The inner tolerance times the unknown's size.
  double at_nodes = 0;      ///< The largest residual that GMRES left.
  double hidden_share = 1;  ///< Of the evaluator's estimate, in each reading.

  /// The equation's matrix is this times the identity, and an integral.
  double diagonal() const {
    return (condition == Condition::dirichlet) == (side == Side::interior) ? -0.5 : 0.5;
  }

  bool is_flow() const { return channels > 1; }

  /// The rate of the kernel's part that reaches farthest. A flow's pressure acts at any distance.
  Complex far_rate() const { return is_flow() ? 0 : k; }

  /// Whether a wave fits into a boundary of this diameter, and outlasts its own length.
  bool may_ring(double diameter) const {
    const double waves = std::abs(k.imag());
    return waves > k.real() && waves * diameter > 1;
  }

  bool has_maximum_principle() const {
    return condition == Condition::dirichlet && k.imag() == 0 && !is_flow();
  }

  /// The error that a residual stands for. A Dirichlet problem's is the residual itself. A thin
  /// body magnifies only up to the solution's size, since the problem's own side is open there.
  double magnified(double residual, const Surroundings& around) const {
    if (condition == Condition::dirichlet) return residual;
    return std::max(residual * around.own.gain, std::min(residual * around.other.gain, size));
  }
};

}  // namespace qbmax::detail
