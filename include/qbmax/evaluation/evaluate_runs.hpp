#pragma once

// The engine of evaluate(): the smooth sum, and a correction on each panel near a target.

#include "qbmax/evaluation/columns.hpp"
#include "qbmax/far/far_field.hpp"
#include "qbmax/geometry/division.hpp"
#include "qbmax/geometry/locate.hpp"
#include "qbmax/near/estimate.hpp"
#include "qbmax/near/kinks.hpp"
#include "qbmax/near/normal_force.hpp"

namespace qbmax::detail {

/// Adds a near block, less the smooth sum's part in it, to rows of `values` from `row` on.
template <int Dim, RealOrComplex Scalar>
void add_correction(const Split<Dim>& split, const NearBlock<Scalar>& block,
                    const Matrix<Scalar>& at_sources, int components, Matrix<Scalar>& values,
                    Index row) {
  const Panel<Dim>& panel = split.mesh().panels[block.panel];
  const PanelPlan<Dim>& plan = split.plan(block.panel);
  const Index inputs = at_sources.cols() / values.cols();
  for (int entry = 0; entry < split.density()->channels() * components; ++entry) {
    const int input = entry / components;
    const Complex total = split.density()->contract(
        panel, &block.moments[entry * tensor_size<Dim>(block.modes)], block.modes, input);
    for (Index column = 0; column < values.cols(); ++column) {
      Scalar added = column == 0 ? narrow<Scalar>(total) : total.imag();
      if (input < inputs) {
        const Scalar* density =
            at_sources.data() + (input + inputs * column) * at_sources.rows() + plan.first_source;
        added -=
            Vector<Scalar>::Map(block.smooth.data() + entry * plan.far_count(), plan.far_count())
                .cwiseProduct(Vector<Scalar>::Map(density, plan.far_count()))
                .sum();
      }
      values(row + entry % components, column) += added;
    }
  }
}

/// Gives this rank an equal share of the sources. Returns its targets in the smooth sum's
/// coordinates, which a team's plan must know beforehand.
template <int Dim>
[[gnu::cold]] Points<Dim> take_share(const Team& team, Split<Dim>& split,
                                     const Points<Dim>& points) {
  std::vector<PanelWork> work(split.mesh().panels.size());
  for (int index = 0; index < std::ssize(work); ++index)
    work[index].cost = static_cast<double>(split.plan(index).far_count());
  const Division division(split.mesh(), work, team.size());
  require_same_choices(&team, division.checksum());
  split.hold(team, division.panels_of(team.rank()), points);
  Points<Dim> positions(Dim, split.source_count() > 0 ? points.cols() : 0);
  parallel_for<Target<Dim>>(positions.cols(), [&](Index i, Target<Dim>& target) {
    target.place(split, points.col(i), -1);
    positions.col(i) = target.far_position();
  });
  return positions;
}

template <int Dim, RealOrComplex Scalar>
void evaluate_runs(const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
                   const Boundary<Dim>& boundary, const Matrix<Scalar>& density,
                   const Points<Dim>& points, const EvaluateOptions& options, Nodal nodal,
                   const StoreRun<Scalar>& store, const Team* team) {
  require_tolerance("evaluate", options.tolerance);
  require_targets("evaluate", points);
  checked_rate("evaluate", kernel);
  Integrand<Dim, Scalar> integrand(kernel, layer, mesh_of(boundary).set.box().diameter());
  const int components = integrand.outputs();
  if (count_over(team, points.cols()) == 0) return;

  const Index columns = density.cols() / integrand.inputs();
  const double share = integrand.relief() > 1
                           ? flow_share(real_parts(density), boundary.normals(), integrand.relief())
                           : 1;
  integrand.expect_relief(1 / share);
  DensityModel<Dim> model =
      integrand.takes_normal_apart()
          ? DensityModel<Dim>(mesh_of(boundary),
                              normal_apart(real_parts(density), boundary.normals()), Dim + 1,
                              1 / integrand.relief())
          : DensityModel<Dim>(mesh_of(boundary), real_parts(density), integrand.inputs());
  const double tolerance = std::max(options.tolerance * share, smallest_tolerance);
  // A derivative is singular on a seam, and so is always better off with it smoothed over.
  if (nodal == Nodal::polynomials) {
    model.take_as_exact(layer.derivative == Derivative::none ? tolerance / 4 : 1);
  } else {
    look_for_kinks(model, mesh_of(boundary).set);
  }
  Split<Dim> split("evaluate", boundary, integrand.parts(), tolerance, &model);
  const Points<Dim> planned = team != nullptr ? take_share(*team, split, points) : Points<Dim>();
  const SmoothRule<Dim> rule = split.smooth_rule();
  const Matrix<Scalar> at_sources = split.at_sources(density);
  const FarOptions far_options{options.tolerance, options.summation, 1, columns, team};
  using Far = FarField<Dim, Scalar>;
  const Far far =
      team != nullptr
          ? Far(kernel, layer, rule.own_sources(), planned, Point<Dim>::Zero(), far_options)
          : Far(kernel, layer, rule.sources, points, split.origin(), far_options);
  const auto field = far.field(rule.weighted(at_sources));
  const Estimator<Dim> estimator(split, integrand.magnitude(), far.relative_error(),
                                 far.cutoff_distance());
  const typename NearField<Dim, Scalar>::Problem problem{split, integrand, options.side, rule};

  in_runs(points.cols(), options.progress, [&](Index first, Index count) {
    Columns<Scalar> run{Matrix<Scalar>::Zero(components * count, columns), Eigen::VectorXd(count)};
    Points<Dim> positions(Dim, count);
    Points<Dim> normals(Dim, count);
    parallel_for<NearWorkspace<Dim, Scalar>>(count, [&](Index i, NearWorkspace<Dim, Scalar>& work) {
      const Point<Dim> point = points.col(first + i);
      NearField<Dim, Scalar>& near = *work.near;
      near.place(problem, point, -1);
      const Target<Dim>& target = near.target;
      require_on_boundary("evaluate", target, layer.derivative, first + i, point);
      positions.col(i) = target.far_position();
      normals.col(i) = near.approach.normal;
      typename Estimator<Dim>::Tally tally;
      near.integrate(problem, [&](const NearBlock<Scalar>& block) {
        estimator.add_block(near.approach, block, tally);
        if (block.modes > 0)
          add_correction(split, block, at_sources, components, run.values, components * i);
      });
      run.error[i] = estimator.finish(target, near.approach, tally);
    });
    if (split.source_count() > 0) run.values += field.at(positions, normals);
    store(first, run);
  });
}

}  // namespace qbmax::detail
