#pragma once

// The sum at some targets of one cube. They share one walk of the tree, which gathers the sources
// into full pieces.

#include <algorithm>
#include <vector>

#include "qbmax/far/cube_walk.hpp"
#include "qbmax/far/far_expansions.hpp"
#include "qbmax/far/rough_piece.hpp"

namespace qbmax::detail {

/// One thread's workspace.
template <int Dim, RealOrComplex Scalar>
class GroupSum : public CubeWalk<Dim, Scalar, GroupSum<Dim, Scalar>> {
  using Walk = CubeWalk<Dim, Scalar, GroupSum>;
  friend Walk;

 public:
  using Walk::targets;
  std::vector<Scalar> totals;  ///< By output, then column, then target.

  explicit GroupSum(const FarExpansions<Dim, Scalar>& expansions)
      : Walk(*expansions.plan),
        expansions_(&expansions),
        per_target_(plan_->kernel.outputs() * expansions.columns),
        strengths_(piece + batch_size, expansions.strengths.columns()) {}

  /// Sets the totals of the targets. `home` is the smallest cube that holds them, or −1.
  void sum(int home) {
    totals = std::vector<Scalar>(targets.size() * per_target_);
    this->walk_together(home);
    add_constants(0, 1);
    add_gathered();
    this->walk_apart();
  }

 private:
  using Walk::center_;
  using Walk::first_;
  using Walk::half_;
  using Walk::last_;
  using Walk::plan_;

  static constexpr Index piece = far_tuning::piece_size;
  static constexpr bool may_be_rough = Dim == 3 && !is_complex<Scalar>;

  void end_walk() { add_gathered(); }

  void add_waves(int index)
    requires is_complex<Scalar>
  {
    while (index >= 0 && plan_->waves.receiver(index) < 0) index = plan_->tree[index].parent;
    if (index < 0) return;
    const Cube<Dim>& cube = plan_->tree[index];
    const Index columns = expansions_->columns;
    for (Index i = 0; i < std::ssize(targets) * columns; ++i) {
      const PointTarget<Dim>& target = targets[i / columns];
      plan_->waves.levels[cube.level].grid.add_field(
          expansions_->waves[cube.level], plan_->waves.receiver(index) * columns + i % columns,
          plan_->layer.derivative, {target.position - cube.center, target.normal},
          totals.data() + i * plan_->layer.components(Dim));
    }
  }

  void add_expansion(int index, bool local) {
    const Cube<Dim>& cube = plan_->tree[index];
    const CubeBasis<Dim, Scalar>& basis = plan_->levels[cube.level].basis;
    const Index columns = expansions_->columns;
    const BatchMatrix<Scalar>& strengths =
        (local ? expansions_->dipoles : expansions_->charges)[cube.level];
    const int slot = local ? plan_->slots[index].served : plan_->slots[index].taken;
    for (Index i = first_; i < last_; ++i) {
      plan_->kernel.add_expansion(local ? basis.checks() : basis.charges(), local,
                                  strengths.block(0, slot * columns, columns),
                                  {targets[i].position - cube.center, targets[i].normal},
                                  totals.data() + i * per_target_);
    }
  }

  /// The expansions leave out a constant for each of their sources, so every target starts with
  /// that of all sources, and gives back that of the ones which it takes pair by pair.
  void add_constants(int index, double sign) {
    const Index columns = expansions_->constants.columns();
    for (Index i = first_ * columns; i < last_ * columns; ++i)
      totals[i] += sign * expansions_->constants(index, i % columns);
  }

  void gather(int index) {
    const Cube<Dim>& cube = plan_->tree[index];
    add_constants(index, -1);
    if (half_ == 0) {
      // One target would not repay the copy, so its neighbouring cubes are only joined.
      if (cube.begin != pending_end_) {
        add_gathered();
        pending_begin_ = cube.begin;
      }
      pending_end_ = cube.end;
      return;
    }
    const BatchMatrix<Scalar>& all = expansions_->strengths;
    for (Index begin = cube.begin; begin < cube.end;) {
      const Index count = std::min(cube.end - begin, piece - gathered_);
      points_.copy(plan_->points, begin, count, gathered_);
      for (Index plane = 0; plane < all.parts * all.columns(); ++plane) {
        copy_packs(all.column(0) + plane * all.stride() + begin, count,
                   strengths_.column(0) + plane * strengths_.stride() + gathered_);
      }
      begin += count;
      gathered_ += count;
      if (gathered_ == piece) add_gathered();
    }
  }

  [[gnu::noinline]] void add_gathered() {
    for (Index i = first_; pending_begin_ < pending_end_ && i < last_; ++i) {
      plan_->kernel.add_sum({plan_->points, pending_begin_, pending_end_},
                            expansions_->strengths.block(pending_begin_, 0, strengths_.columns()),
                            targets[i], totals.data() + i * per_target_);
    }
    pending_begin_ = pending_end_ = 0;
    if (gathered_ == 0) return;
    points_.pad(gathered_);
    const PointRun<Dim> run{points_, 0, gathered_};
    const BatchColumns strengths = strengths_.block(0, 0, strengths_.columns());
    [[maybe_unused]] const bool rough = take_roughly();
    for (Index i = first_; i < last_; ++i) {
      Scalar* const sums = totals.data() + i * per_target_;
      if constexpr (may_be_rough) {
        if (rough && rough_.add_sum(targets[i].position, sums)) continue;
      }
      plan_->kernel.add_sum(run, strengths, targets[i], sums);
    }
    gathered_ = 0;
  }

  bool take_roughly() {
    if constexpr (may_be_rough) {
      if (!plan_->rough) return false;
      for (Index c = 0; c < strengths_.columns(); ++c) strengths_.set_batch(gathered_, c, 0);
      return rough_.take(*plan_->rough, plan_->layer, points_, strengths_, gathered_, center_,
                         half_, plan_->relative_error);
    }
    return false;
  }

  const FarExpansions<Dim, Scalar>* expansions_;
  Index per_target_;
  PointSet<Dim> points_{piece};
  BatchMatrix<Scalar> strengths_;
  Index gathered_ = 0;
  std::conditional_t<may_be_rough, RoughPiece, bool> rough_{};
  Index pending_begin_ = 0;
  Index pending_end_ = 0;
};

}  // namespace qbmax::detail
