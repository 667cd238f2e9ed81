#pragma once

// The solves on a fixed mesh, over the ranks of a communicator. The equations and the estimates are
// those of solvers/, and a KSP takes the place of GMRES. It reads PETSc's options, with no prefix,
// and gives any preconditioner the operator's near part. The `memory_limit` is each rank's.

#include <memory>

#include "qbmax/petsc/krylov.hpp"
#include "qbmax/petsc/same_problem.hpp"
#include "qbmax/petsc/solution.hpp"
#include "qbmax/solvers/solve.hpp"

namespace qbmax {
namespace detail {

template <LayerKernel K, NodalValues Data>
auto solve_over(MPI_Comm comm, std::string_view function, const K& kernel, Condition condition,
                const Boundary<K::dim>& boundary, const Data& data, const SolveOptions& options) {
  using Scalar = typename K::Scalar;
  using Value = Promoted<Scalar, typename Data::Scalar>;
  require_petsc_holds<Value>();
  const auto ranks = std::make_shared<const Ranks>(comm);
  return ranks->together([&] {
    require_same_problem(
        *ranks, function, kernel, boundary,
        {Fingerprint("kinds of condition").add(condition), Fingerprint("data").add_all(data),
         Fingerprint("options").add(options.tolerance, options.side, options.max_iterations,
                                    options.summation),
         ksp_options()});
    const Cluster<Scalar> cluster{ranks, [&](NodalSystem<Scalar>& system) {
                                    KspSolver<Scalar>(ranks, system, options.memory_limit).solve();
                                  }};
    if constexpr (FlowKernel<K>) {
      return petsc::FlowSolution<K, Value>(
          solve_flow_on_mesh(kernel, boundary, data, options, cluster), ranks);
    } else {
      return petsc::Solution<K, Value>(
          solve_on_mesh(function, kernel, condition, boundary, data, options, cluster), ranks);
    }
  });
}

}  // namespace detail

namespace petsc {

/// As qbmax::solve_dirichlet(), for a scalar kernel or for Stokes. Every rank passes the whole
/// data.
template <LayerKernel K, NodalValues Data>
  requires(Kernel<K> || detail::FlowKernel<K>)
auto solve_dirichlet(MPI_Comm comm, const K& kernel, const Boundary<K::dim>& boundary,
                     const Data& data, const SolveOptions& options = {}) {
  return detail::solve_over(comm, "solve_dirichlet", kernel, detail::Condition::dirichlet, boundary,
                            data, options);
}

/// As qbmax::solve_neumann(). Every rank passes the whole data.
template <Kernel K, NodalValues Data>
auto solve_neumann(MPI_Comm comm, const K& kernel, const Boundary<K::dim>& boundary,
                   const Data& data, const SolveOptions& options = {}) {
  return detail::solve_over(comm, "solve_neumann", kernel, detail::Condition::neumann, boundary,
                            data, options);
}

}  // namespace petsc
}  // namespace qbmax
