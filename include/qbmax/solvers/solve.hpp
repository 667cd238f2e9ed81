#pragma once

// Boundary-value problems for −Δu + k²u = 0, and for Stokes flow.
//
// solve and solve_transmission refine the mesh until they meet a tolerance, or say why they could
// not. solve_dirichlet and solve_neumann keep the mesh as it is given, which then has to resolve
// the shape, the data and the unknown. That has layers of width 1/|k| at corners, edges, jumps in
// the data and near contacts, and the solution's `error` shows where the mesh misses them.

// Released programs reach Eigen's GMRES through this header.
#include <unsupported/Eigen/IterativeSolvers>

#include "qbmax/solvers/adaptive_solution.hpp"
#include "qbmax/solvers/flow_solution.hpp"
#include "qbmax/solvers/layer_operator.hpp"
#include "qbmax/solvers/solution.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/solvers/adaptive/loop.hpp"
#include "qbmax/solvers/flow/solver.hpp"
#include "qbmax/solvers/solver.hpp"
#endif

namespace qbmax {
namespace detail {

template <Kernel K, NodalValues Data>
auto solve_on_mesh(std::string_view function, const K& kernel, Condition condition,
                   const Boundary<K::dim>& boundary, const Data& data, const SolveOptions& options,
                   const Cluster<typename K::Scalar>& cluster = {}) {
  using Scalar = typename K::Scalar;
  check_solver_kernel(function, kernel, boundary, options.tolerance);
  return Solution<K, Promoted<Scalar, typename Data::Scalar>>(solve_columns<K::dim, Scalar>(
      function, kernel, condition, boundary,
      working_density<Scalar>(function, boundary.size(), data), options, cluster));
}

template <int Dim, RealOrComplex Scalar, NodalValues Data>
auto solve_flow_on_mesh(const Stokes<Dim, Scalar>& kernel, const Boundary<Dim>& boundary,
                        const Data& wall_velocity, const SolveOptions& options,
                        const Cluster<Scalar>& cluster = {}) {
  constexpr std::string_view function = "solve_dirichlet";
  using Part = Green<Dim, Scalar>;
  return FlowSolution<Stokes<Dim, Scalar>, Promoted<Scalar, typename Data::Scalar>>(
      solve_flow<Dim, Scalar>(
          function, {kernel, Part(kernel.rate()), Part(0)}, boundary,
          working_channels<Scalar, Dim>(function, boundary.size(), wall_velocity), options,
          cluster));
}

}  // namespace detail

/// The u that meets the conditions, to the tolerance and right up to the boundary, on a mesh that
/// it refines itself. Outside, u decays or radiates. Laplace's equation has the same special cases
/// as in solve_dirichlet() and solve_neumann(). Test the result's converged().
template <Kernel K, detail::RealOrComplex Data>
auto solve(const K& kernel, const Boundary<K::dim>& boundary,
           const Conditions<K::dim, Data>& conditions, const AdaptiveOptions& options = {}) {
  using Scalar = detail::Promoted<typename K::Scalar, Data>;
  detail::require_tolerance("solve", options.tolerance);
  detail::check_solver_kernel("solve", kernel, boundary, options.tolerance);
  return AdaptiveSolution<K::dim, Scalar>(detail::solve_adaptively<K::dim, Scalar>(
      {"solve", {{kernel, 1, options.side}}, detail::rules_of(conditions)}, boundary, options));
}

/// One of the two sides of a transmission problem.
template <Kernel K, detail::Number Coefficient = double>
struct Medium {
  /// Gives the equation on that side.
  K kernel;
  /// Multiplies ∂u/∂ν in the balance of fluxes: a permittivity or a conductivity. Not zero.
  Coefficient coefficient = 1;
};

/// Lets `Medium{kernel, 80.0}` name no types.
template <Kernel K, detail::Number Coefficient>
Medium(K, Coefficient) -> Medium<K, Coefficient>;

/// The u that solves each medium's equation on its side of a closed boundary. Outside less inside,
/// it jumps by `jump`, and coefficient·∂u/∂ν by `flux_jump`. Each is a number, f(point) or
/// f(point, normal). The result serves both sides, and takes `options.side` on the boundary.
template <Kernel In, class InCoefficient, Kernel Out, class OutCoefficient,
          BoundaryData<In::dim> Jump, BoundaryData<In::dim> FluxJump>
  requires(In::dim == Out::dim)
auto solve_transmission(const Medium<In, InCoefficient>& inside,
                        const Medium<Out, OutCoefficient>& outside,
                        const Boundary<In::dim>& boundary, const Jump& jump,
                        const FluxJump& flux_jump, const AdaptiveOptions& options = {}) {
  constexpr int dim = In::dim;
  using Scalar =
      detail::Promoted<typename In::Scalar, typename Out::Scalar, InCoefficient, OutCoefficient,
                       detail::DataValue<Jump, dim>, detail::DataValue<FluxJump, dim>>;
  constexpr std::string_view function = "solve_transmission";
  detail::require_tolerance(function, options.tolerance);
  detail::check_solver_kernel(function, inside.kernel, boundary, options.tolerance);
  detail::check_solver_kernel(function, outside.kernel, boundary, options.tolerance);
  std::vector<detail::Rule<dim>> jumps(1);
  jumps[0].data = {detail::erase_data<dim>(jump), detail::erase_data<dim>(flux_jump)};
  return AdaptiveSolution<dim, Scalar>(detail::solve_adaptively<dim, Scalar>(
      {function,
       {{inside.kernel, detail::as_complex(inside.coefficient), Side::interior},
        {outside.kernel, detail::as_complex(outside.coefficient), Side::exterior}},
       jumps},
      boundary, options));
}

/// The u that takes the values `data` at the nodes. Outside, it decays or radiates; for Laplace's
/// equation in the plane it is bounded. Throws if GMRES does not converge.
template <Kernel K, NodalValues Data>
auto solve_dirichlet(const K& kernel, const Boundary<K::dim>& boundary, const Data& data,
                     const SolveOptions& options = {}) {
  return detail::solve_on_mesh("solve_dirichlet", kernel, detail::Condition::dirichlet, boundary,
                               data, options);
}

/// The flow that has the `wall_velocity`, Dim × nodes, on the boundary. Outside, it decays or
/// radiates; plain Stokes flow in the plane is bounded instead, and exerts no force on all the
/// bodies together. Throws if there is a net flux into a closed region, or if GMRES does not
/// converge.
template <int Dim, detail::RealOrComplex Scalar, NodalValues Data>
auto solve_dirichlet(const Stokes<Dim, Scalar>& kernel, const Boundary<Dim>& boundary,
                     const Data& wall_velocity, const SolveOptions& options = {}) {
  return detail::solve_flow_on_mesh(kernel, boundary, wall_velocity, options);
}

/// The u whose derivative along boundary.normals() is `data` at the nodes, on either side. Outside,
/// it decays or radiates; for Laplace's equation in the plane it is (net flux/2π)·ln|x| + o(1). In
/// a bounded region, Laplace's equation needs a net flux of zero, and gets the solution whose mean
/// over the boundary is zero.
template <Kernel K, NodalValues Data>
auto solve_neumann(const K& kernel, const Boundary<K::dim>& boundary, const Data& data,
                   const SolveOptions& options = {}) {
  return detail::solve_on_mesh("solve_neumann", kernel, detail::Condition::neumann, boundary, data,
                               options);
}

}  // namespace qbmax
