#pragma once

// One sum by a plan: the upward and downward passes, and then each target on its own. A target's
// value depends on neither the other targets of the call nor the number of threads.

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/evaluation/far/far_plan.hpp"

namespace qbmax::detail {

/// The field of some strengths. It shares its plan, and `at` is safe from several threads.
template <int Dim, RealOrComplex Scalar>
class FarSum {
 public:
  FarSum(std::shared_ptr<const FarPlan<Dim, Scalar>> plan, const Matrix<Scalar>& strengths)
      : plan_(std::move(plan)),
        columns_(strengths.cols()),
        strengths_(strengths.rows(), columns_),
        charges_(plan_->levels.size()),
        dipoles_(plan_->levels.size()) {
    for (Index c = 0; c < columns_; ++c) {
      for (Index i = 0; i < strengths.rows(); ++i)
        strengths_.set(i, c, strengths(plan_->tree.order()[i], c));
    }
    for (int level = plan_->tree.levels() - 1; level >= 0; --level) pass_upward(level);
    for (int level = 1; level < plan_->tree.levels(); ++level) pass_downward(level);
  }

  /// values(component + components·target, column) at any points, given relative to the targets'
  /// origin. The normals are read for Derivative::normal only.
  Matrix<Scalar> at(const Points<Dim>& targets, const Points<Dim>& target_normals) const {
    const bool has_normals = plan_->layer.derivative == Derivative::normal;
    const Index count = targets.cols();
    if (has_normals && target_normals.cols() != count)
      fail("FarField", "each of the ", count, " targets needs a normal, but there are ",
           target_normals.cols());
    const Index components = plan_->layer.components(Dim);
    const Index size = components * columns_;
    Matrix<Scalar> values(components * count, columns_);

    // The targets of one cube read the same sources, so they go together.
    std::vector<int> homes(count);
    parallel_for(count, [&](Index i) { homes[i] = plan_->tree.locate(targets.col(i)); });
    const std::vector<Index> order = order_by_home(homes);

    constexpr Index group = 8;
    parallel_for(round_up(count, group) / group, [&](Index task) {
      const Index* indices = order.data() + task * group;
      const Index members = std::min(group, count - task * group);
      std::vector<Scalar> totals(members * size);
      std::array<Visit, group> visits{};
      for (Index m = 0; m < members; ++m) {
        visits[m].target = {targets.col(indices[m]), Point<Dim>::Zero()};
        if (has_normals) visits[m].target.normal = target_normals.col(indices[m]);
        visits[m].totals = totals.data() + m * size;
        visit_lists(homes[indices[m]], visits[m]);
      }
      // The last runs advance in step, so that a long one is fetched from memory only once.
      for (bool unfinished = true; unfinished;) {
        unfinished = false;
        for (Index m = 0; m < members; ++m) {
          add_run(visits[m], std::min(visits[m].end, visits[m].begin + 2048));
          unfinished = unfinished || visits[m].begin < visits[m].end;
        }
      }
      for (Index m = 0; m < members; ++m) {
        for (Index c = 0; c < columns_; ++c) {
          std::copy_n(visits[m].totals + c * components, components,
                      &values(components * indices[m], c));
        }
      }
    });
    return values;
  }

 private:
  /// A target, with the run of sources that is still to be added to its totals.
  struct Visit {
    PointTarget<Dim> target;
    Scalar* totals;
    Index begin;
    Index end;
  };

  std::vector<Index> order_by_home(const std::vector<int>& homes) const {
    std::vector<Index> starts(plan_->tree.size() + 2);
    for (const int home : homes) ++starts[home + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Index> order(homes.size());
    for (Index i = 0; i < std::ssize(homes); ++i) order[starts[homes[i] + 1]++] = i;
    return order;
  }

  /// Adds the field of a cube's sources at points that are given relative to `center`.
  void collect(const Cube<Dim>& source, Derivative derivative, const Point<Dim>& center,
               const PointSet<Dim>& points, Planes<Scalar>& values, Index slot) const {
    const LayerSpec<Scalar> layer{plan_->layer.single, plan_->layer.dipole, derivative};
    constexpr Index piece = PairKernel<Dim, Scalar>::piece;
    std::vector<Scalar> totals(columns_);
    for (Index begin = source.begin; begin < source.end; begin += piece) {
      // Moving the sources is exact where moving the points would round.
      PointSet<Dim> moved(std::min(piece, source.end - begin));
      for (Index j = 0; j < moved.size(); ++j)
        moved.set(j, plan_->points.position(begin + j) - center, plan_->points.normal(begin + j),
                  0);
      for (Index i = 0; i < points.size(); ++i) {
        plan_->kernel.add_sum(layer, moved, strengths_.block(begin, 0, columns_),
                              {points.position(i), points.normal(i)}, totals.data());
        for (Index c = 0; c < columns_; ++c)
          values.add(i, slot * columns_ + c, std::exchange(totals[c], 0));
      }
    }
  }

  void pass_upward(int level) {
    const CubeBasis<Dim, Scalar>& basis = plan_->levels[level].basis;
    if (basis.rank() == 0) return;
    const int count = plan_->tree.level_size(level);
    Planes<Scalar> checks(basis.checks().size(), count * columns_);
    const bool linked = level + 1 < plan_->tree.levels() && plan_->levels[level + 1].linked;
    if (linked) {
      const FarLevel<Dim, Scalar>& below = plan_->levels[level + 1];
      translate(plan_->kernel, {0, 1}, below.upward, below.basis.charges(), charges_[level + 1],
                basis.checks(), checks, columns_);
    }
    charges_[level] = Planes<Scalar>(basis.rank(), count * columns_);
    parallel_for(count, [&](Index slot) {
      const Cube<Dim>& cube = plan_->tree[plan_->tree.level_start(level) + slot];
      if (cube.sources() == 0) return;
      if (cube.is_leaf() || !linked)
        collect(cube, Derivative::normal, cube.center, basis.checks(), checks, slot);
      for (Index c = 0; c < columns_; ++c)
        basis.fit_charges(checks, charges_[level], slot * columns_ + c);
    });
  }

  void pass_downward(int level) {
    const FarLevel<Dim, Scalar>& here = plan_->levels[level];
    const CubeBasis<Dim, Scalar>& basis = here.basis;
    if (basis.rank() == 0) return;
    const int count = plan_->tree.level_size(level);
    Planes<Scalar> values(basis.rank(), count * columns_);
    translate(plan_->kernel, {1, 0, Derivative::normal}, here.downward,
              plan_->levels[level - 1].basis.checks(), dipoles_[level - 1], basis.charges(), values,
              columns_);
    translate(plan_->kernel, {1, 0}, here.across, basis.charges(), charges_[level], basis.charges(),
              values, columns_);
    dipoles_[level] = Planes<Scalar>(basis.checks().size(), count * columns_);
    parallel_for(count, [&](Index slot) {
      const Index index = plan_->tree.level_start(level) + slot;
      if (!plan_->lists[index].has_local) return;
      for (const int source : plan_->lists[index].collected) {
        collect(plan_->tree[source], Derivative::none, plan_->tree[index].center, basis.charges(),
                values, slot);
      }
      for (Index c = 0; c < columns_; ++c)
        basis.fit_dipoles(values, dipoles_[level], slot * columns_ + c);
    });
  }

  void visit_lists(int home, Visit& visit) const {
    if (home < 0) return visit_cube(0, visit);
    bool inherited = false;
    for (int index = home; index >= 0; index = plan_->tree[index].parent) {
      const CubeLists& list = plan_->lists[index];
      const int level = plan_->tree[index].level;
      if (list.has_local && !inherited)
        add_expansion(index, true, plan_->levels[level].basis.checks(), dipoles_[level], visit);
      inherited = list.inherits;
      for (const int source : list.distant) visit_cube(source, visit);
    }
    for (const int source : plan_->lists[home].near) visit_cube(source, visit);
  }

  void visit_cube(int index, Visit& visit) const {
    const Cube<Dim>& cube = plan_->tree[index];
    const Point<Dim>& point = visit.target.position;
    const double squared_cutoff = plan_->cutoff * plan_->cutoff;
    if (cube.sources() == 0) return;
    if (plan_->cutoff < infinity && cube.bounds.squared_distance(point) > squared_cutoff) return;

    const Index rank = plan_->rank(cube.level);
    if (rank > 0 && cube.sources() > rank && cube.reach(point) >= 3 * cube.half &&
        plan_->clears_exclusions(cube, cube)) {
      add_expansion(index, false, plan_->levels[cube.level].basis.charges(), charges_[cube.level],
                    visit);
    } else if (cube.is_leaf() || cube.sources() <= 2 * batch_size ||
               (cube.sources() <= plan_->least_rank &&
                cube.squared_farthest(point) <= squared_cutoff)) {
      if (cube.begin != visit.end) {
        add_run(visit, visit.end);
        visit.begin = cube.begin;
      }
      visit.end = cube.end;
    } else {
      for (int child = cube.first_child; child < cube.last_child; ++child) visit_cube(child, visit);
    }
  }

  void add_expansion(int index, bool dipoles, const PointSet<Dim>& points,
                     const Planes<Scalar>& strengths, Visit& visit) const {
    plan_->kernel.add_sum({dipoles ? 0.0 : 1.0, dipoles ? 1.0 : 0.0, plan_->layer.derivative},
                          points, strengths.block(0, plan_->slot(index) * columns_, columns_),
                          {visit.target.position - plan_->tree[index].center, visit.target.normal},
                          visit.totals);
  }

  /// Adds the pending run up to `end`.
  void add_run(Visit& visit, Index end) const {
    if (visit.begin == end) return;
    plan_->kernel.add_sum(plan_->layer, {plan_->points, visit.begin, end},
                          strengths_.block(visit.begin, 0, columns_), visit.target, visit.totals);
    visit.begin = end;
  }

  std::shared_ptr<const FarPlan<Dim, Scalar>> plan_;
  Index columns_;
  Planes<Scalar> strengths_;             ///< In the tree's order.
  std::vector<Planes<Scalar>> charges_;  ///< For each level, its cubes' outgoing expansions.
  std::vector<Planes<Scalar>> dipoles_;  ///< For each level, its cubes' local expansions.
};

}  // namespace qbmax::detail
