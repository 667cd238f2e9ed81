#pragma once

// Everything about a sum that does not depend on the strengths: the tree, each level's expansions,
// and the way by which each cube of sources reaches each cube of targets. A cut-off sum is a plan
// with no expansions, and a direct sum is one with a single cube.

#include <algorithm>
#include <vector>

#include "qbmax/far/cube_basis.hpp"
#include "qbmax/far/cube_tree.hpp"
#include "qbmax/far/far_accuracy.hpp"
#include "qbmax/far/translation.hpp"
#include "qbmax/far/wave_plan.hpp"

namespace qbmax::detail {

/// The cost of one entry of a matrix product, in evaluations of the kernel.
template <int Dim, RealOrComplex Scalar>
double entry_cost(const PairKernel<Dim, Scalar>& kernel) {
  using namespace far_tuning;
  if (kernel.has_two_parts()) return two_part_product_cost(Dim);
  return kernel.rate() == 0.0 ? harmonic_product_cost(Dim) : product_cost(Dim);
}

template <int Dim, RealOrComplex Scalar>
struct FarLevel {
  CubeBasis<Dim, Scalar> basis;
  bool linked = false;         ///< Whether expansions pass between this level and the one above.
  Translations<Dim> upward;    ///< From each cube to its parent.
  Translations<Dim> across;    ///< Between cubes of this level.
  Translations<Dim> downward;  ///< From each parent to its cube.
  /// The cubes whose outgoing expansions this rank forms, those whose whole ones it takes, and
  /// those that may have local ones. For a process that works alone, each is the whole level.
  std::vector<int> made;
  std::vector<int> taken;
  std::vector<int> served;
};

/// A cube's numbers in those lists, or −1.
struct CubeSlots {
  int made = -1;
  int taken = -1;
  int served = -1;
};

/// A target in a cube receives the cube's local expansion and its `distant` cubes, the same of
/// every ancestor, and the `near` cubes of the smallest cube that holds it.
struct CubeLists {
  std::vector<int> near;
  std::vector<int> distant;    ///< Well separated, but cheaper to take target by target.
  std::vector<int> collected;  ///< Cubes whose sources enter the local expansion one by one.
  bool has_local = false;
  bool inherits = false;  ///< The local expansion includes the parent's.
};

template <int Dim, RealOrComplex Scalar>
struct FarPlan {
  PairKernel<Dim, Scalar> kernel;
  LayerSpec<Scalar> layer;
  double cutoff;
  CubeTree<Dim> tree;
  FarShare share;
  PointSet<Dim> points;  ///< The sources that this rank holds, in the tree's order.
  std::vector<FarLevel<Dim, Scalar>> levels;
  std::vector<CubeLists> lists;
  std::vector<CubeSlots> slots;
  std::conditional_t<is_complex<Scalar>, WavePlan<Dim>, NoWaves> waves;
  Index least_rank = std::numeric_limits<Index>::max();
  double relative_error = 0;
  std::optional<RoughKernel> rough;  ///< If near pairs may be summed in single precision.

  /// Without `accuracy` there are no expansions. Cubes from `wave_half` up may have plane waves.
  /// A team's plan is ready once a RankConnector has brought it its sources.
  FarPlan(const PairKernel<Dim, Scalar>& pair_kernel, const LayerSpec<Scalar>& layer_spec,
          const PointSources<Dim>& sources, CubeTree<Dim> cubes, FarShare own_share,
          double cutoff_distance, const FarAccuracy* accuracy, double wave_half)
      : kernel(pair_kernel),
        layer(layer_spec),
        cutoff(cutoff_distance),
        tree(std::move(cubes)),
        share(std::move(own_share)),
        points(share.team == nullptr ? sources.positions.cols() : 0),
        levels(tree.levels()),
        lists(tree.size()),
        slots(tree.size()) {
    for (Index i = 0; i < points.size(); ++i) {
      const Index j = tree.order()[i];
      points.set(i, sources.positions.col(j), sources.normals.col(j), sources.exclusion[j]);
    }
    if constexpr (is_complex<Scalar>) {
      if (accuracy != nullptr) waves = WavePlan<Dim>(tree, *accuracy, wave_half, cutoff);
    }
    if (accuracy != nullptr) build_bases(*accuracy);
    lists[0].near = {0};
    for (int index = 0; index < tree.size(); ++index) {
      FarLevel<Dim, Scalar>& level = levels[tree[index].level];
      if (share.is_maker(index)) enrol(index, slots[index].made, level.made);
      if (share.is_served(index)) enrol(index, slots[index].served, level.served);
      if (share.team == nullptr) take(index);
    }
    for (int index = 1; index < tree.size(); ++index) build_lists(index);
    for (FarLevel<Dim, Scalar>& level : levels) {
      for (auto* translations : {&level.upward, &level.across, &level.downward})
        translations->finish();
    }
    if constexpr (is_complex<Scalar>) waves.finish(tree, share, kernel.rate());
    if (!has_expansions()) return;
    relative_error = accuracy->relative_error();
    if (layer.derivative == Derivative::none) rough = kernel.rough();
  }

  bool has_expansions() const {
    return waves.used || least_rank < std::numeric_limits<Index>::max();
  }
  Index rank(int level) const { return levels[level].basis.rank(); }

  /// The slot of a cube whose whole outgoing expansion this rank needs.
  int take(int index) {
    enrol(index, slots[index].taken, levels[tree[index].level].taken);
    return slots[index].taken;
  }

  /// Whether no pair is excluded between the sources and a point one side of `cube` away.
  static bool clears_exclusions(const Cube<Dim>& sources, const Cube<Dim>& cube) {
    constexpr double rounding_margin = 0.995;
    return sources.exclusion < rounding_margin * 2 * cube.half;
  }

  [[gnu::cold]] std::size_t bytes() const {
    std::size_t total = tree.bytes() + share.bytes() + waves.bytes() + points.bytes() +
                        lists.size() * (sizeof(CubeLists) + 2 * sizeof(CubeSlots));
    for (const CubeLists& list : lists) {
      total += (list.near.capacity() + list.distant.capacity() + list.collected.capacity()) *
               sizeof(int);
    }
    for (const FarLevel<Dim, Scalar>& level : levels) {
      total += level.basis.bytes() + level.upward.bytes() + level.across.bytes() +
               level.downward.bytes();
    }
    return total;
  }

 private:
  [[gnu::cold]] void build_bases(const FarAccuracy& accuracy) {
    using namespace far_tuning;
    Skeleton<Dim> skeleton;
    double selected = infinity;  // The accuracy for which the skeleton was chosen.
    double selected_rank = infinity;
    int chain = 0;
    for (int level = tree.levels() - 1; level >= std::max(waves.finest(), 0); --level) {
      const double half = tree[tree.level_start(level)].half;
      double fullest = 0;
      for (int i = tree.level_start(level); i < tree.level_start(level + 1); ++i) {
        fullest = std::max({fullest, static_cast<double>(tree[i].sources), tree[i].targets});
      }
      // Between emptier cubes, the pairs cost less than a translation.
      const double even = std::sqrt(entry_cost(kernel)) * accuracy.rank(half);
      if (2 * half > cutoff || fullest < level_ratio * even) continue;

      const double wanted = accuracy.of_cube(half);
      // With several families of fields, cubes are alike where they need about as many poles.
      const bool families = has_families(kernel.pole_kind());
      const double growth = accuracy.rank(half) / selected_rank;
      const bool reuse =
          families ? selected <= wanted && growth > least_alike_rank && growth < largest_alike_rank
                   : selected <= wanted && std::abs(kernel.pole_rate()) * half < alike_phase;
      // Borrowed poles, then fresh ones, and for several families more of those.
      const int last = families ? 2 : 1;
      for (int attempt = reuse ? 0 : 1; attempt <= last && rank(level) == 0; ++attempt) {
        const double fitted =
            attempt < 2 ? wanted : std::max(wanted / retry_tightening, tightest_accuracy);
        if (attempt > 0) {
          skeleton = Skeleton<Dim>(kernel, half, fitted);
          selected = fitted;
          selected_rank = accuracy.rank(half);
        }
        CubeBasis<Dim, Scalar> basis(kernel, skeleton, half, fitted);
        const double limit = attempt == last ? fresh_fit_limit
                             : families      ? family_fit_limit(Dim)
                                             : borrowed_fit_limit;
        if (basis.rank() > 0 && basis.measured_error(kernel, half) < limit * wanted)
          levels[level].basis = std::move(basis);
      }
      if (rank(level) == 0) continue;
      least_rank = std::min(least_rank, rank(level));
      const bool link = level + 1 < tree.levels() && rank(level + 1) > 0 &&
                        chain < accuracy.longest_chain(half / 2);
      if (link) levels[level + 1].linked = true;
      chain = link && accuracy.lengthens_chain(half) ? chain + 1 : 0;
    }
  }

  /// Sorts the cubes that are near the parent by how they reach this cube.
  void build_lists(int index) {
    const Cube<Dim>& cube = tree[index];
    FarLevel<Dim, Scalar>& level = levels[cube.level];
    const Point<Dim> offset = cube.center - tree[cube.parent].center;
    if (level.linked && cube.sources > 0 && share.is_maker(index))
      level.upward.add(slots[index].made, slots[cube.parent].made, -offset);
    if (!share.is_served(index)) return;
    for (const int near : lists[cube.parent].near) {
      const Cube<Dim>& source = tree[near];
      if (source.is_leaf()) classify(index, near);
      for (int child = source.first_child; child < source.last_child; ++child)
        classify(index, child);
    }
    if (!level.linked) return;
    lists[index].inherits = lists[index].has_local && lists[cube.parent].has_local;
    if (lists[index].inherits)
      level.downward.add(slots[cube.parent].served, slots[index].served, offset);
  }

  /// Connects two separated cubes of one level by waves, or leaves them to their children where
  /// this level has nothing to offer. False if neither pays.
  bool leave_to_waves(int index, int source_index) {
    const Cube<Dim>& cube = tree[index];
    const Cube<Dim>& source = tree[source_index];
    if (waves.levels.empty()) return false;
    const double pairs = cube.targets * static_cast<double>(source.sources);
    const auto pays = [&](int level) {
      return pairs > far_tuning::wave_transfer_cost * waves.levels[level].size;
    };
    if (waves.reaches(source, cube) && clears_exclusions(source, cube)) {
      if (pays(cube.level)) waves.connect(tree, source_index, index);
      return pays(cube.level);
    }
    if (rank(cube.level) > 0 || cube.is_leaf() || source.is_leaf() || !pays(waves.finest()))
      return false;
    if (cube.level >= waves.finest() && rank(cube.level + 1) == 0) return false;
    lists[index].near.push_back(source_index);
    return true;
  }

  void classify(int index, int source_index) {
    const Cube<Dim>& cube = tree[index];
    const Cube<Dim>& source = tree[source_index];
    if (source.sources == 0) return;
    if (cutoff < infinity && source.squared_nearest(cube.center, cube.half) > cutoff * cutoff)
      return;
    double widest_gap = 0;  // From the centre to the sources.
    for (int axis = 0; axis < Dim; ++axis) {
      widest_gap = std::max({widest_gap, source.bounds.low[axis] - cube.center[axis],
                             cube.center[axis] - source.bounds.high[axis]});
    }

    CubeLists& list = lists[index];
    const bool same_level = source.level == cube.level;
    if (same_level ? cube.reach(source.center) < 3 * cube.half : widest_gap < 3 * cube.half) {
      list.near.push_back(source_index);
      return;
    }
    if constexpr (is_complex<Scalar>) {
      if (same_level && leave_to_waves(index, source_index)) return;
    }
    const auto size = static_cast<double>(rank(cube.level));
    const auto count = static_cast<double>(source.sources);
    const double entry =
        entry_cost(kernel) + far_tuning::shared_matrices / tree.level_size(cube.level);
    const double across = same_level ? size * size * entry : infinity;
    const double collected = size * count;
    const double distant = cube.targets * (same_level ? std::min(count, size) : count);
    if (size == 0 || !clears_exclusions(source, cube) || distant <= std::min(across, collected)) {
      list.distant.push_back(source_index);
      return;
    }
    list.has_local = true;
    if (collected < across) {
      list.collected.push_back(source_index);
    } else {
      levels[cube.level].across.add(take(source_index), slots[index].served,
                                    cube.center - source.center);
    }
  }
};

}  // namespace qbmax::detail
