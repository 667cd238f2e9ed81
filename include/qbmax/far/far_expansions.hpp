#pragma once

// The upward and downward passes of one sum.

#include <vector>

#include "qbmax/far/tasks.hpp"
#include "qbmax/far/wave_passes.hpp"

namespace qbmax::detail {

/// The cubes' expansions for some strengths. A cube owns `columns` columns of its level's
/// matrices, from its slot times that on.
template <int Dim, RealOrComplex Scalar>
struct FarExpansions {
  const FarPlan<Dim, Scalar>* plan;
  Index columns;                             ///< One for each density.
  BatchMatrix<Scalar> strengths;             ///< In the tree's order.
  std::vector<BatchMatrix<Scalar>> charges;  ///< For each level, its cubes' outgoing expansions.
  std::vector<BatchMatrix<Scalar>> dipoles;  ///< For each level, its cubes' local expansions.
  std::vector<BatchMatrix<Scalar>> waves;    ///< For each level, its receivers' plane waves.
  /// For each cube, its sources' share of a constant that the poles leave out. It has no columns if
  /// they leave out none.
  BatchMatrix<Scalar> constants;

  FarExpansions(const FarPlan<Dim, Scalar>& far_plan, const Matrix<Scalar>& given)
      : plan(&far_plan),
        columns(given.cols() / plan->kernel.inputs()),
        strengths(plan->points.size(), given.cols()),
        charges(plan->levels.size()),
        dipoles(plan->levels.size()) {
    const bool shared = plan->share.team != nullptr;
    if (shared) fetch_strengths(given);
    for (Index c = 0; !shared && c < given.cols(); ++c) {
      for (Index i = 0; i < given.rows(); ++i) strengths.set(i, c, given(plan->tree.order()[i], c));
    }
    for (int level = plan->tree.levels() - 1; level >= 0; --level) pass_upward(level);
    for (int level = 0; shared && level < plan->tree.levels(); ++level) {
      if (plan->rank(level) == 0) continue;
      charges[level] = completed(plan->share.charges[level], charges[level], plan->rank(level),
                                 std::ssize(plan->levels[level].taken), columns);
    }
    for (int level = 1; level < plan->tree.levels(); ++level) pass_downward(level);
    if constexpr (is_complex<Scalar>) waves = incoming_waves(*plan, strengths);
    if (plan->has_expansions() && plan->kernel.constant() != 0.0) sum_constants();
  }

 private:
  [[gnu::cold]] void fetch_strengths(const Matrix<Scalar>& given) {
    const Index width = given.cols();
    std::vector<Scalar> brought(given.size());
    for (Index i = 0; i < given.size(); ++i) brought[i] = given(i / width, i % width);
    std::vector<Scalar> held(plan->points.size() * width);
    plan->share.sources.exchange(as_reals(brought.data(), 0).data(),
                                 as_reals(held.data(), 0).data(), width * strengths.parts);
    for (Index i = 0; i < std::ssize(held); ++i) strengths.set(i / width, i % width, held[i]);
  }

  [[gnu::cold]] void sum_constants() {
    constants = BatchMatrix<Scalar>(plan->tree.size(), columns);
    for (Index c = 0; c < columns; ++c) {
      for (int index = plan->tree.size() - 1; index >= 0; --index) {
        const Cube<Dim>& cube = plan->tree[index];
        Scalar total = 0;
        for (Index j = cube.begin; cube.is_leaf() && j < cube.end; ++j) total += strengths(j, c);
        constants.add(index, c, plan->kernel.constant() * total);
        if (index > 0) constants.add(cube.parent, c, constants(index, c));
      }
      if (plan->share.team == nullptr) continue;
      Scalar own = 0;
      for (Index j = 0; j < plan->points.size(); ++j)
        own += plan->share.radiates(j) ? strengths(j, c) : 0;
      constants.set(0, c, plan->kernel.constant() * sum_over(plan->share.team, own));
    }
  }

  /// Adds the field of a cube's sources at points that are given relative to `center`, or with
  /// `along_normals` the derivative that an outgoing expansion is fitted to. By reciprocity each
  /// source is a target of the points, which fill whole batches.
  void collect(const Cube<Dim>& source, bool along_normals, const Point<Dim>& center,
               const PointSet<Dim>& points, BatchMatrix<Scalar>& values, Index slot) const {
    const Index inputs = plan->kernel.inputs();
    BatchMatrix<Scalar> row(points.size(), inputs);
    const auto counts = [&](Index j) { return !along_normals || plan->share.radiates(j); };
    if (plan->kernel.has_two_parts()) {
      for (Index j = source.begin; j < source.end; ++j) {
        if (!counts(j)) continue;
        plan->kernel.fill_source(points,
                                 {plan->points.position(j) - center, plan->points.normal(j)}, row);
        for (Index c = 0; c < inputs * columns; ++c)
          values.add_multiple(slot * columns + c / inputs, strengths(j, c), row, c % inputs);
      }
      return;
    }
    for (const Derivative taken : {Derivative::none, Derivative::normal}) {
      const Scalar factor = taken == Derivative::none ? plan->layer.single : plan->layer.dipole;
      const LayerSpec<Scalar> layer{along_normals ? 0.0 : 1.0, along_normals ? 1.0 : 0.0, taken};
      for (Index j = source.begin; factor != 0.0 && j < source.end; ++j) {
        if (!counts(j)) continue;
        // Moving the source is exact where moving the points would round.
        plan->kernel.fill(layer, points,
                          {plan->points.position(j) - center, plan->points.normal(j)}, row, 0);
        for (Index c = 0; c < columns; ++c)
          values.add_multiple(slot * columns + c, factor * strengths(j, c), row, 0);
      }
    }
  }

  void pass_upward(int level) {
    const CubeBasis<Dim, Scalar>& basis = plan->levels[level].basis;
    if (basis.rank() == 0) return;
    const std::vector<int>& made = plan->levels[level].made;
    const Index count = std::ssize(made);
    BatchMatrix<Scalar> checks(basis.checks().size(), count * columns);
    const bool linked = level + 1 < plan->tree.levels() && plan->levels[level + 1].linked;
    if (linked) {
      const FarLevel<Dim, Scalar>& below = plan->levels[level + 1];
      translate(plan->kernel, {0, 1}, below.upward, below.basis.charges(), charges[level + 1],
                basis.checks(), checks, columns);
    }
    share_out(count, [&](Index begin, Index end) {
      for (Index slot = begin; slot < end; ++slot) {
        const Cube<Dim>& cube = plan->tree[made[slot]];
        if (cube.is_leaf() || !linked)
          collect(cube, true, cube.center, basis.checks(), checks, slot);
      }
    });
    charges[level] = basis.fit_charges(checks, count * columns);
  }

  void pass_downward(int level) {
    const FarLevel<Dim, Scalar>& here = plan->levels[level];
    const CubeBasis<Dim, Scalar>& basis = here.basis;
    if (basis.rank() == 0) return;
    const Index count = std::ssize(here.served);
    BatchMatrix<Scalar> values(basis.rank(), count * columns);
    translate(plan->kernel, {1, 0, Derivative::normal}, here.downward,
              plan->levels[level - 1].basis.checks(), dipoles[level - 1], basis.charges(), values,
              columns);
    translate(plan->kernel, {1, 0}, here.across, basis.charges(), charges[level], basis.charges(),
              values, columns);
    share_out(count, [&](Index begin, Index end) {
      for (Index slot = begin; slot < end; ++slot) {
        const int index = here.served[slot];
        for (const int source : plan->lists[index].collected)
          collect(plan->tree[source], false, plan->tree[index].center, basis.charges(), values,
                  slot);
      }
    });
    dipoles[level] = basis.fit_dipoles(values, count * columns);
  }
};

}  // namespace qbmax::detail
