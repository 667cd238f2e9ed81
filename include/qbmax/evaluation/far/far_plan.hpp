#pragma once

// Everything about a sum that does not depend on the strengths: the tree, each level's expansions,
// and the way by which each cube of sources reaches each cube of targets. A cut-off sum is a plan
// with no expansions, and a direct sum is one with a single cube.

#include <algorithm>
#include <vector>

#include "qbmax/evaluation/far/cube_tree.hpp"
#include "qbmax/evaluation/far/far_accuracy.hpp"
#include "qbmax/evaluation/far/translation.hpp"

namespace qbmax::detail {

/// The cost of one entry of a matrix product, in evaluations of the kernel.
inline constexpr double product_cost = 0.04;

template <int Dim, RealOrComplex Scalar>
struct FarLevel {
  CubeBasis<Dim, Scalar> basis;
  bool linked = false;  ///< Whether expansions pass between this level and the one above.
  std::vector<Translation<Dim>> upward;    ///< From each cube to its parent.
  std::vector<Translation<Dim>> across;    ///< Between cubes of this level.
  std::vector<Translation<Dim>> downward;  ///< From each parent to its cube.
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
  PointSet<Dim> points;  ///< The sources in the tree's order.
  std::vector<FarLevel<Dim, Scalar>> levels;
  std::vector<CubeLists> lists;
  Index least_rank = std::numeric_limits<Index>::max();
  double relative_error = 0;

  /// Without `accuracy` there are no expansions.
  FarPlan(const PairKernel<Dim, Scalar>& pair_kernel, const LayerSpec<Scalar>& layer_spec,
          const PointSources<Dim>& sources, CubeTree<Dim> cubes, double cutoff_distance,
          const FarAccuracy* accuracy)
      : kernel(pair_kernel),
        layer(layer_spec),
        cutoff(cutoff_distance),
        tree(std::move(cubes)),
        points(sources.positions.cols()),
        levels(tree.levels()),
        lists(tree.size()) {
    for (Index i = 0; i < points.size(); ++i) {
      const Index j = tree.order()[i];
      points.set(i, sources.positions.col(j), sources.normals.col(j), sources.exclusion[j]);
    }
    if (accuracy != nullptr) build_bases(*accuracy);
    lists[0].near = {0};
    for (int index = 1; index < tree.size(); ++index) build_lists(index);
  }

  bool has_expansions() const { return least_rank < std::numeric_limits<Index>::max(); }
  Index rank(int level) const { return levels[level].basis.rank(); }

  /// The number of a cube within its level.
  int slot(int index) const { return index - tree.level_start(tree[index].level); }

  /// Whether no pair is excluded between the sources and a point one side of `cube` away.
  static bool clears_exclusions(const Cube<Dim>& sources, const Cube<Dim>& cube) {
    return sources.exclusion < 1.99 * cube.half;
  }

  std::size_t bytes() const {
    std::size_t total = tree.bytes() + points.bytes() + lists.size() * sizeof(CubeLists);
    for (const CubeLists& list : lists) {
      total += (list.near.capacity() + list.distant.capacity() + list.collected.capacity()) *
               sizeof(int);
    }
    for (const FarLevel<Dim, Scalar>& level : levels) {
      total += level.basis.bytes();
      for (const auto* translations : {&level.upward, &level.across, &level.downward}) {
        for (const Translation<Dim>& translation : *translations)
          total += translation.transfers.capacity() * sizeof(Transfer);
      }
    }
    return total;
  }

 private:
  void build_bases(const FarAccuracy& accuracy) {
    Skeleton<Dim> skeleton;
    double selected = infinity;  // The accuracy for which the skeleton was chosen.
    int chain = 0;
    for (int level = tree.levels() - 1; level >= 0; --level) {
      const double half = tree[tree.level_start(level)].half;
      double fullest = 0;
      for (int i = tree.level_start(level); i < tree.level_start(level + 1); ++i) {
        fullest = std::max({fullest, static_cast<double>(tree[i].sources()), tree[i].targets});
      }
      // Between emptier cubes, the pairs cost less than a translation.
      if (2 * half > cutoff || fullest < std::sqrt(product_cost) * accuracy.rank(half)) continue;

      // Cubes that are small against 1/k all look alike, so a finer level's points usually serve.
      const double wanted = accuracy.of_cube(half);
      const bool reuse = selected <= wanted && std::abs(kernel.rate()) * half < 1.5;
      for (int attempt = reuse ? 0 : 1; attempt < 2 && rank(level) == 0; ++attempt) {
        if (attempt == 1) {
          skeleton = Skeleton<Dim>(kernel, half, wanted);
          selected = wanted;
        }
        CubeBasis<Dim, Scalar> basis(kernel, skeleton, half, wanted);
        if (basis.rank() > 0 &&
            basis.measured_error(kernel, half) < (attempt == 0 ? 4 : 10) * wanted)
          levels[level].basis = std::move(basis);
      }
      if (rank(level) == 0) continue;
      relative_error = accuracy.relative_error();
      least_rank = std::min(least_rank, rank(level));
      const bool link =
          level + 1 < tree.levels() && rank(level + 1) > 0 && chain < accuracy.longest_chain();
      if (link) levels[level + 1].linked = true;
      chain = link ? chain + 1 : 0;
    }
  }

  /// Sorts the cubes that are near the parent by how they reach this cube.
  void build_lists(int index) {
    const Cube<Dim>& cube = tree[index];
    for (const int near : lists[cube.parent].near) {
      const Cube<Dim>& source = tree[near];
      if (source.is_leaf()) classify(index, near);
      for (int child = source.first_child; child < source.last_child; ++child)
        classify(index, child);
    }
    FarLevel<Dim, Scalar>& level = levels[cube.level];
    if (!level.linked) return;
    const Point<Dim> offset = cube.center - tree[cube.parent].center;
    if (cube.sources() > 0)
      add_transfer<Dim>(level.upward, slot(index), slot(cube.parent), -offset);
    lists[index].inherits = lists[index].has_local && lists[cube.parent].has_local;
    if (lists[index].inherits) add_transfer(level.downward, slot(cube.parent), slot(index), offset);
  }

  void classify(int index, int source_index) {
    const Cube<Dim>& cube = tree[index];
    const Cube<Dim>& source = tree[source_index];
    if (source.sources() == 0) return;
    double widest_gap = 0;
    double squared_gap = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double gap = std::max({source.bounds.low[axis] - cube.center[axis],
                                   cube.center[axis] - source.bounds.high[axis], cube.half}) -
                         cube.half;
      widest_gap = std::max(widest_gap, gap);
      squared_gap += gap * gap;
    }
    if (squared_gap > cutoff * cutoff) return;

    CubeLists& list = lists[index];
    const bool same_level = source.level == cube.level;
    if (same_level ? cube.reach(source.center) < 3 * cube.half : widest_gap < 2 * cube.half) {
      list.near.push_back(source_index);
      return;
    }
    const auto size = static_cast<double>(rank(cube.level));
    const auto count = static_cast<double>(source.sources());
    // The cubes of a level share the cost of generating its matrices.
    const double across =
        same_level ? size * size * (product_cost + 2.0 / tree.level_size(cube.level)) : infinity;
    const double collected = size * (count + batch_size);
    const double distant =
        cube.targets * ((same_level ? std::min(count, size) : count) + batch_size);
    if (size == 0 || !clears_exclusions(source, cube) || distant <= std::min(across, collected)) {
      list.distant.push_back(source_index);
      return;
    }
    list.has_local = true;
    if (collected < across) {
      list.collected.push_back(source_index);
    } else {
      add_transfer<Dim>(levels[cube.level].across, slot(source_index), slot(index),
                        cube.center - source.center);
    }
  }
};

}  // namespace qbmax::detail
