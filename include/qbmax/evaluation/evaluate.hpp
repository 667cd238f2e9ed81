#pragma once

// A layer potential to a tolerance, at any points, for any k.
//
// The mesh has to resolve the shape and the density, and nothing else. Where it does not, or where
// rounding forbids the tolerance, the values are still returned and `error` says so: check it. To
// apply one layer to many densities, use LayerOperator.

#include <type_traits>

#include "qbmax/evaluation/near/estimate.hpp"
#include "qbmax/evaluation/progress.hpp"
#include "qbmax/evaluation/values.hpp"
#include "qbmax/geometry/locate.hpp"
#include "qbmax/kernels/green.hpp"

namespace qbmax {

struct EvaluateOptions {
  /// Relative to the potential's largest magnitude on the boundary, on either side. From 1e-14 up
  /// to 1.
  double tolerance = 1e-10;
  /// The limit taken at points on the boundary. Other points ignore it.
  Side side = Side::average;
  Summation summation = Summation::automatic;
  Progress progress = {};
};

template <detail::RealOrComplex Scalar, int Dim, Derivative Taken = Derivative::none>
struct Evaluation {
  Values<Scalar, Dim, Taken> values;
  /// An estimate of the absolute error at each point. It is infinite for a derivative on a corner.
  Eigen::VectorXd error;
};

namespace detail {

template <RealOrComplex Scalar>
struct Columns {
  Matrix<Scalar> values;
  Eigen::VectorXd error;
};

/// A density in working columns as DensityModel takes it.
template <RealOrComplex Scalar>
Eigen::MatrixXd real_parts(const Matrix<Scalar>& columns) {
  Eigen::MatrixXd parts(is_complex<Scalar> ? 2 : columns.cols(), columns.rows());
  for (Index i = 0; i < columns.rows(); ++i) {
    parts(0, i) = std::real(columns(i, 0));
    if (parts.rows() == 2)
      parts(1, i) = is_complex<Scalar> ? std::imag(columns(i, 0)) : std::real(columns(i, 1));
  }
  return parts;
}

/// Adds a near block, less the smooth sum's part in it, to rows of `values` from `row` on.
template <int Dim, RealOrComplex Scalar>
void add_correction(const Split<Dim>& split, const NearBlock<Scalar>& block,
                    const Matrix<Scalar>& at_sources, int components, Matrix<Scalar>& values,
                    Index row) {
  const Panel<Dim>& panel = split.mesh().panels[block.panel];
  const PanelPlan<Dim>& plan = split.plan(block.panel);
  for (int c = 0; c < components; ++c) {
    Complex total = 0;
    for (Index j = 0; j < tensor_rows<Dim>(panel.nodes); ++j) {
      const Scalar* moments = &block.moments[c * tensor_size<Dim>(block.modes) + j * block.modes];
      for (int i = 0; i < panel.nodes; ++i)
        total += moments[i] * split.density()->coefficient(panel.first_node + j * panel.nodes + i);
    }
    for (Index column = 0; column < values.cols(); ++column) {
      Scalar correction = column == 0 ? narrow<Scalar>(total) : total.imag();
      for (Index i = 0; i < plan.far_count(); ++i)
        correction -=
            block.smooth[c * plan.far_count() + i] * at_sources(plan.first_source + i, column);
      values(row + c, column) += correction;
    }
  }
}

/// Hands each run of results to `store(first target, run)`, so that no second copy of them all is
/// held.
template <Kernel K>
void evaluate_runs(const K& kernel, const LayerSpec<typename K::Scalar>& layer,
                   const Boundary<K::dim>& boundary, const Matrix<typename K::Scalar>& density,
                   const Points<K::dim>& points, const EvaluateOptions& options,
                   const std::function<void(Index, const Columns<typename K::Scalar>&)>& store) {
  constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  require_tolerance("evaluate", options.tolerance);
  require_targets("evaluate", points);
  const Complex rate = checked_rate("evaluate", kernel);
  const int components = layer.components(dim);
  if (points.cols() == 0) return;

  const DensityModel<dim> model(mesh_of(boundary), real_parts(density));
  const Split<dim> split("evaluate", boundary, rate, layer.derivatives(), options.tolerance,
                         &model);
  const SmoothRule<dim> rule = split.smooth_rule();
  const Matrix<Scalar> at_sources = split.at_sources(density);
  const FarField<K> far(kernel, layer, rule.sources, points, split.origin(),
                        {options.tolerance, options.summation, 1, density.cols()});
  const auto field = far.field(rule.weighted(at_sources));
  const double strength = std::abs(kernel_strength(kernel, mesh_of(boundary).set.box().diameter()));
  const Estimator<dim> estimator(
      split, strength * std::abs(layer.single), strength * std::abs(layer.dipole),
      layer.derivative != Derivative::none, far.relative_error(), far.cutoff_distance());
  const typename NearField<dim, Scalar>::Problem problem{
      split, layer, rate, options.side, near_evaluator(kernel), rule, 2};

  in_runs(points.cols(), options.progress, [&](Index first, Index count) {
    Columns<Scalar> run{Matrix<Scalar>::Zero(components * count, density.cols()),
                        Eigen::VectorXd(count)};
    Points<dim> positions(dim, count);
    Points<dim> normals(dim, count);
    parallel_for<NearWorkspace<dim, Scalar>>(count, [&](Index i, NearWorkspace<dim, Scalar>& work) {
      const Point<dim> point = points.col(first + i);
      Target<dim>& target = work.near->target;
      target.place(split, point, -1);
      require_on_boundary("evaluate", target, layer.derivative, first + i, point);
      positions.col(i) = target.far_position();
      normals.col(i) = target.normal;
      typename Estimator<dim>::Tally tally;
      work.near->integrate(problem, [&](const NearBlock<Scalar>& block) {
        estimator.add_block(target, block, tally);
        if (block.modes > 0)
          add_correction(split, block, at_sources, components, run.values, components * i);
      });
      run.error[i] = estimator.finish(target, point, tally);
    });
    if (split.source_count() > 0) run.values += field.at(positions, normals);
    require_finite("evaluate", "the result (is the density near the limits of a double?)",
                   run.values);
    store(first, run);
  });
}

template <Kernel K>
Columns<typename K::Scalar> evaluate_columns(const K& kernel,
                                             const LayerSpec<typename K::Scalar>& layer,
                                             const Boundary<K::dim>& boundary,
                                             const Matrix<typename K::Scalar>& density,
                                             const Points<K::dim>& points,
                                             const EvaluateOptions& options) {
  using Scalar = typename K::Scalar;
  const int components = layer.components(K::dim);
  Columns<Scalar> all{Matrix<Scalar>(components * points.cols(), density.cols()),
                      Eigen::VectorXd(points.cols())};
  evaluate_runs(kernel, layer, boundary, density, points, options,
                [&](Index first, const Columns<Scalar>& run) {
                  all.values.middleRows(components * first, run.values.rows()) = run.values;
                  all.error.segment(first, run.error.size()) = run.error;
                });
  return all;
}

}  // namespace detail

/// The potential of a density, given at the nodes, at each column of `points`. The values are
/// complex if the kernel, the density or a coefficient is. S′ and D′ take only points on the
/// boundary. It is safe to call from several threads, and its result does not depend on the number
/// of OpenMP threads.
template <Kernel K, class Coefficient, Derivative Taken, NodalValues Density,
          NodalValues Targets = Points<K::dim>>
auto evaluate(const K& kernel, const Layer<Coefficient, Taken>& layer,
              const Boundary<K::dim>& boundary, const Density& density, const Targets& points,
              const EvaluateOptions& options = {}) {
  using Working = detail::Working<K, Coefficient>;
  using Scalar = typename Working::Scalar;
  using Value = detail::Promoted<Scalar, typename Density::Scalar>;
  const Points<K::dim>& targets = detail::as_points<K::dim>("evaluate", points);
  constexpr bool vectors = Taken == Derivative::gradient;
  Evaluation<Value, K::dim, Taken> result;
  result.values.resize(vectors ? K::dim : targets.cols(), vectors ? targets.cols() : 1);
  result.error.resize(targets.cols());
  const auto store = [&](Eigen::Index first, const detail::Columns<Scalar>& run) {
    detail::copy_columns(run.values, result.values.data() + first * (vectors ? K::dim : 1));
    std::copy_n(run.error.data(), run.error.size(), &result.error[first]);
  };
  detail::evaluate_runs(Working{kernel}, detail::layer_spec<Scalar>("evaluate", layer), boundary,
                        detail::working_density<Scalar>("evaluate", boundary.size(), density),
                        targets, options, store);
  return result;
}

}  // namespace qbmax
