#pragma once

// What solve_dirichlet for Stokes and FlowSolution ask of the engine.

#include <array>
#include <memory>
#include <string_view>

#include "qbmax/solvers/solution_core.hpp"

namespace qbmax::detail {

/// Stokes, and the two scalar kernels that it is made of, which the force needs.
template <int Dim, RealOrComplex Scalar>
struct FlowKernels {
  AnyKernel<Dim, Scalar> stokes;
  AnyKernel<Dim, Scalar> yukawa;
  AnyKernel<Dim, Scalar> laplace;
};

/// A force or a torque. In the plane a force has no last entry, and a torque has no other.
struct Load {
  std::array<Complex, 3> value{};
  double error = 0;
};

/// A solved flow.
template <int Dim, RealOrComplex Scalar>
class FlowCore {
 public:
  FlowCore() = default;
  FlowCore(const FlowCore&) = delete;
  FlowCore& operator=(const FlowCore&) = delete;
  virtual ~FlowCore() = default;

  /// The velocity and the pressure. Values and the unknown are interleaved.
  virtual const SolutionCore<Dim, Scalar>& fields() const = 0;
  /// The torque about a point on a component, or without one the force.
  virtual Load load(std::string_view function, Index component, const Point<Dim>* about) const = 0;
};

/// The wall's velocity is given as a density.
template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const FlowCore<Dim, Scalar>> solve_flow(std::string_view function,
                                                        const FlowKernels<Dim, Scalar>& kernels,
                                                        const Boundary<Dim>& boundary,
                                                        const Matrix<Scalar>& velocity,
                                                        const SolveOptions& options,
                                                        const Cluster<Scalar>& cluster = {});

}  // namespace qbmax::detail
