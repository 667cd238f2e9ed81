#pragma once

// Decides what some targets of one cube take from a plan: which expansions, and which cubes of
// sources pair by pair. The walk depends on the cube alone, or on one target, so a value does not
// depend on its company.

#include <limits>
#include <vector>

#include "qbmax/far/far_plan.hpp"

namespace qbmax::detail {

/// `Taker` derives from this. For the targets that are being served it supplies add_waves(home),
/// add_expansion(cube, local) and gather(cube), and end_walk() after the last of those.
template <int Dim, RealOrComplex Scalar, class Taker>
class CubeWalk {
 public:
  std::vector<PointTarget<Dim>> targets;

 protected:
  explicit CubeWalk(const FarPlan<Dim, Scalar>& plan) : plan_(&plan) {}

  /// What all the targets share. `home` is the smallest cube that holds them, or −1.
  void walk_together(int home) {
    deferred_.clear();
    if (home < 0) {
      serve(plan_->tree[0].center, std::numeric_limits<double>::max(), 0, std::ssize(targets));
      visit_cube(0);
    } else {
      const Cube<Dim>& cube = plan_->tree[home];
      serve(cube.center, cube.half, 0, std::ssize(targets));
      visit_lists(home);
    }
  }

  /// The rest, target by target.
  void walk_apart() {
    for (Index i = 0; !deferred_.empty() && i < std::ssize(targets); ++i) {
      serve(targets[i].position, 0, i, i + 1);
      for (const int source : deferred_) visit_cube(source);
      taker().end_walk();
    }
  }

  const FarPlan<Dim, Scalar>* plan_;
  /// The targets [first_, last_) are being served, and lie in this cube.
  Point<Dim> center_ = Point<Dim>::Zero();
  double half_ = 0;
  Index first_ = 0;
  Index last_ = 0;

 private:
  Taker& taker() { return static_cast<Taker&>(*this); }

  void serve(const Point<Dim>& center, double half, Index first, Index last) {
    center_ = center;
    half_ = half;
    first_ = first;
    last_ = last;
  }

  void visit_lists(int home) {
    if constexpr (is_complex<Scalar>) taker().add_waves(home);
    bool inherited = false;
    for (int index = home; index >= 0; index = plan_->tree[index].parent) {
      const CubeLists& list = plan_->lists[index];
      if (list.has_local && !inherited) taker().add_expansion(index, true);
      inherited = list.inherits;
      for (const int source : list.distant) visit_cube(source);
    }
    for (const int source : plan_->lists[home].near) visit_cube(source);
  }

  [[gnu::noinline]] void visit_cube(int index) {
    const Cube<Dim>& cube = plan_->tree[index];
    const double squared_cutoff = plan_->cutoff * plan_->cutoff;
    if (cube.sources == 0) return;
    if (plan_->cutoff < infinity && cube.squared_nearest(center_, half_) > squared_cutoff) return;

    const Index rank = plan_->rank(cube.level);
    const bool needed_whole = cube.squared_farthest(center_, half_) <= squared_cutoff;
    // Where the targets' cube is the wider by far, each target sees the sources in its own way.
    const bool wide = half_ > far_tuning::widest_sharing * cube.half ||
                      (!needed_whole && 2 * half_ > plan_->cutoff);
    if (rank > 0 && cube.sources > rank && cube.reach(center_) >= 3 * cube.half + half_ &&
        plan_->clears_exclusions(cube, cube)) {
      taker().add_expansion(index, false);
    } else if (wide && (!needed_whole || cube.sources > plan_->least_rank)) {
      deferred_.push_back(index);
    } else if (cube.is_leaf() || cube.sources <= far_tuning::small_cube ||
               (needed_whole && cube.sources <= plan_->least_rank)) {
      taker().gather(index);
    } else {
      for (int child = cube.first_child; child < cube.last_child; ++child) visit_cube(child);
    }
  }

  std::vector<int> deferred_;  ///< The cubes that each target visits on its own.
};

}  // namespace qbmax::detail
