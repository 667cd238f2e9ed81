#pragma once

// Chooses the method by cost, counted in evaluations of the kernel.

#include <algorithm>
#include <memory>

#include "qbmax/evaluation/far/far_plan.hpp"

namespace qbmax {

/// How the sources away from a target are summed.
enum class Summation {
  automatic,  ///< Whichever of the others is cheapest.
  direct,     ///< Every pair.
  cutoff,     ///< The pairs that the kernel's decay leaves above the tolerance.
  fast        ///< A fast multipole method, wherever it can meet the tolerance.
};

namespace detail {

struct FarOptions {
  double tolerance = 1e-10;
  Summation summation = Summation::automatic;
  double applications = 1;  ///< The expected number of sums, which share the set-up.
  Index columns = 1;        ///< The expected number of columns in each.
};

/// About how many sources a cut-off sum takes for one target.
template <int Dim>
double mean_sources_within(const CubeTree<Dim>& tree, const TargetSample<Dim>& sample,
                           double distance) {
  double total = 0;
  std::vector<int> pending;
  for (const Point<Dim>& point : sample.points) {
    for (pending = {0}; !pending.empty();) {
      const Cube<Dim>& cube = tree[pending.back()];
      pending.pop_back();
      if (cube.bounds.squared_distance(point) > distance * distance) continue;
      if (cube.is_leaf() || cube.squared_farthest(point) <= distance * distance) {
        total += static_cast<double>(cube.sources());
        continue;
      }
      for (int child = cube.first_child; child < cube.last_child; ++child) pending.push_back(child);
    }
  }
  return total / static_cast<double>(std::max<std::size_t>(sample.points.size(), 1));
}

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const FarPlan<Dim, Scalar>> choose_plan(const PairKernel<Dim, Scalar>& kernel,
                                                        const LayerSpec<Scalar>& layer,
                                                        const PointSources<Dim>& sources,
                                                        const Points<Dim>& targets,
                                                        const Point<Dim>& target_origin,
                                                        const FarOptions& options) {
  const Index count = sources.positions.cols();
  const TargetSample<Dim> no_targets(targets, target_origin, 0);
  const auto plan = [&](CubeTree<Dim> tree, double cutoff, const FarAccuracy* accuracy) {
    return std::make_shared<const FarPlan<Dim, Scalar>>(kernel, layer, sources, std::move(tree),
                                                        cutoff, accuracy);
  };
  const auto source_count = static_cast<double>(count);
  const auto target_count = static_cast<double>(targets.cols());
  const bool automatic = options.summation == Summation::automatic;
  // Sorting a source into a tree costs as much as some dozens of pairs.
  const bool direct = options.summation == Summation::direct || count == 0 ||
                      (automatic && target_count * options.applications < 32);

  double cutoff = direct ? infinity : decay_distance(kernel.rate(), options.tolerance);
  const Index cutoff_leaf = 3 * batch_size;
  CubeTree<Dim> tree(sources, no_targets, cutoff < infinity ? cutoff_leaf : count);
  if (direct) return plan(std::move(tree), infinity, nullptr);
  const double pairs = mean_sources_within(tree, {targets, target_origin, 64}, cutoff);

  const FarAccuracy accuracy(kernel, layer, options.tolerance, tree[0].bounds.diameter(),
                             sources.exclusion);
  const double rank = accuracy.rank(accuracy.leaf_half());

  // A further column costs a product in place of an evaluation.
  const double passes = options.applications * (0.9 + 0.1 * static_cast<double>(options.columns));
  const double set_up = rank * rank * (Dim == 2 ? 400 : rank / 2);
  const double fast_cost =
      set_up + passes * rank * (Dim == 2 ? 4 : 6) * (source_count + 2 * target_count);
  if (rank < infinity && (automatic ? fast_cost < passes * pairs * target_count
                                    : options.summation == Summation::fast)) {
    const TargetSample<Dim> sample(targets, target_origin, std::max<Index>(count, 4096));
    const auto leaf_size = static_cast<Index>(rank * (Dim == 2 ? 1.5 : 0.7));
    auto fast = plan(CubeTree<Dim>(sources, sample, leaf_size), cutoff, &accuracy);
    if (fast->has_expansions()) return fast;
  }
  if (automatic && cutoff < infinity && pairs > 0.9 * source_count) {
    cutoff = infinity;
    tree = CubeTree<Dim>(sources, no_targets, count);
  }
  return plan(std::move(tree), cutoff, nullptr);
}

}  // namespace detail
}  // namespace qbmax
