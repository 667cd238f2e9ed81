#pragma once

// A layer potential to a tolerance, at any points, for any k.
//
// The mesh has to resolve the shape and the density, and nothing else. Where it does not, or where
// rounding forbids the tolerance, the values are still returned and `error` says so: check it. To
// apply one layer to many densities, use LayerOperator.

#include <type_traits>

#include "qbmax/evaluation/columns.hpp"
#include "qbmax/geometry/locate.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/evaluation/evaluate_runs.hpp"
#include "qbmax/integrand/kernel_loops.hpp"
#include "qbmax/integrand/two_part_loops.hpp"
#endif

namespace qbmax {

/// A potential at n points, with an estimate of its error.
template <detail::RealOrComplex Scalar, int Dim, Derivative Taken = Derivative::none>
struct Evaluation {
  /// A vector of n values, or a Dim × n matrix for a gradient.
  Values<Scalar, Dim, Taken> values;
  /// An estimate of the absolute error at each point. It is infinite for a derivative on a corner.
  Eigen::VectorXd error;
};

/// The same for a vector at each point, such as a velocity.
template <detail::RealOrComplex Scalar, int Dim>
using VectorEvaluation = Evaluation<Scalar, Dim, Derivative::gradient>;

namespace detail {

template <LayerKernel K, class Coefficient, Derivative Taken, NodalValues Density,
          NodalValues Targets>
auto evaluate_with(const Team* team, const K& kernel, const Layer<Coefficient, Taken>& layer,
                   const Boundary<K::dim>& boundary, const Density& density, const Targets& points,
                   const EvaluateOptions& options) {
  using Scalar = Promoted<typename K::Scalar, Coefficient>;
  using Value = Promoted<Scalar, typename Density::Scalar>;
  const Points<K::dim>& targets = as_points<K::dim>("evaluate", points);
  require_targets("evaluate", targets);
  if constexpr (Kernel<K>)
    check_kernel("evaluate", kernel, boundary.nodes(), targets, options.tolerance);
  constexpr bool vectors = has_vectors<K, Taken>;
  Evaluation<Value, K::dim, shaped_as<K, Taken>> result;
  result.values.resize(vectors ? K::dim : targets.cols(), vectors ? targets.cols() : 1);
  result.error.resize(targets.cols());
  const auto store = [&](Eigen::Index first, const Columns<Scalar>& run) {
    copy_columns(run.values, result.values.data() + first * (vectors ? K::dim : 1));
    std::copy_n(run.error.data(), run.error.size(), &result.error[first]);
  };
  evaluate_scaled<K::dim, Scalar>(
      kernel, layer_of<Scalar, K>("evaluate", layer), boundary,
      working_channels<Scalar, input_count<K>>("evaluate", boundary.size(), density), targets,
      options, Nodal::samples, store, team);
  return result;
}

}  // namespace detail

/// The potential of a density, given at the nodes, at each column of `points`. The values are
/// complex if the kernel, the density or a coefficient is. For Stokes the density is Dim × nodes.
/// S′, D′ and a traction take only points on the boundary. It is safe to call from several threads,
/// and its result does not depend on the number of OpenMP threads.
template <LayerKernel K, class Coefficient, Derivative Taken, NodalValues Density,
          NodalValues Targets = Points<K::dim>>
  requires HasLayer<K, Taken>
auto evaluate(const K& kernel, const Layer<Coefficient, Taken>& layer,
              const Boundary<K::dim>& boundary, const Density& density, const Targets& points,
              const EvaluateOptions& options = {}) {
  return detail::evaluate_with(nullptr, kernel, layer, boundary, density, points, options);
}

}  // namespace qbmax
