#pragma once

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/petsc/ranks.hpp"
#include "qbmax/petsc/same_problem.hpp"

namespace qbmax::petsc {

/// As qbmax::evaluate(), at this rank's own points, which may be none. Every rank passes the whole
/// density. The ranks share the sources, and each does the work of its own points.
template <LayerKernel K, class Coefficient, Derivative Taken, NodalValues Density,
          NodalValues Targets = Points<K::dim>>
  requires HasLayer<K, Taken>
auto evaluate(MPI_Comm comm, const K& kernel, const Layer<Coefficient, Taken>& layer,
              const Boundary<K::dim>& boundary, const Density& density, const Targets& points,
              const EvaluateOptions& options = {}) {
  using detail::Fingerprint;
  detail::require_petsc_holds<typename K::Scalar, Coefficient, typename Density::Scalar>();
  const detail::Ranks ranks(comm);
  return ranks.together([&] {
    detail::require_same_problem(
        ranks, "petsc::evaluate", kernel, boundary,
        {detail::fingerprint(layer), Fingerprint("densities").add_all(density),
         Fingerprint("options").add(options.tolerance, options.side, options.summation)});
    return detail::evaluate_with(&ranks, kernel, layer, boundary, density, points, options);
  });
}

}  // namespace qbmax::petsc
