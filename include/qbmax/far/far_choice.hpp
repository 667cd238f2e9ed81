#pragma once

// Chooses the method by cost, counted in evaluations of the kernel.

#include <algorithm>
#include <memory>

#include "qbmax/core/summation.hpp"
#include "qbmax/far/connect_ranks.hpp"

namespace qbmax::detail {

struct FarOptions {
  double tolerance = 1e-10;
  Summation summation = Summation::automatic;
  double applications = 1;  ///< The expected number of sums, which share the set-up.
  Index columns = 1;        ///< The expected number of densities in each.
  /// With a team, each rank brings its own sources, and every target that it will ask for, relative
  /// to the sources' origin. The team must outlive the plan.
  const Team* team = nullptr;
};

/// About how many sources a cut-off sum takes for one target.
template <int Dim>
double mean_sources_within(const CubeTree<Dim>& tree, const TargetSample<Dim>& sample,
                           double distance, const Team* team) {
  double total = 0;
  std::vector<int> pending;
  for (const Point<Dim>& point : sample.points) {
    for (pending = {0}; !pending.empty();) {
      const Cube<Dim>& cube = tree[pending.back()];
      pending.pop_back();
      if (cube.squared_nearest(point) > distance * distance) continue;
      if (cube.is_leaf() || cube.squared_farthest(point) <= distance * distance) {
        total += static_cast<double>(cube.sources);
        continue;
      }
      for (int child = cube.first_child; child < cube.last_child; ++child) pending.push_back(child);
    }
  }
  const Index points = count_over(team, std::ssize(sample.points));
  return sum_over(team, total) / static_cast<double>(std::max<Index>(points, 1));
}

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const FarPlan<Dim, Scalar>> choose_plan(const AnyKernel<Dim, Scalar>& any_kernel,
                                                        const LayerSpec<Scalar>& layer,
                                                        const PointSources<Dim>& sources,
                                                        const Points<Dim>& targets,
                                                        const Point<Dim>& target_origin,
                                                        const FarOptions& options) {
  using namespace far_tuning;
  const Team* team = options.team;
  const SourceCensus<Dim> census(sources, team);
  const Index count = census.count;
  const double diameter = census.diameter();
  const PairKernel<Dim, Scalar> kernel(any_kernel, layer, diameter);
  const TargetSample<Dim> no_targets(targets, target_origin, 0, nullptr);
  const auto plan = [&](CubeTree<Dim> tree, double cutoff, const FarAccuracy* accuracy,
                        double wave_half = infinity) {
    FarShare share = team != nullptr ? FarShare(*team, tree, targets) : FarShare();
    return std::make_shared<FarPlan<Dim, Scalar>>(kernel, layer, sources, std::move(tree),
                                                  std::move(share), cutoff, accuracy, wave_half);
  };
  const auto chosen = [&](std::shared_ptr<FarPlan<Dim, Scalar>> made) {
    if (team != nullptr) RankConnector<Dim, Scalar>(*made).connect(sources, targets);
    return made;
  };
  const auto source_count = static_cast<double>(count);
  const auto target_count = sum_over(team, static_cast<double>(targets.cols()));
  const bool automatic = options.summation == Summation::automatic;
  const bool direct = options.summation == Summation::direct || count == 0 ||
                      (automatic && target_count * options.applications < sorting_cost);

  // An algebraic part never decays.
  double cutoff = direct || kernel.has_two_parts()
                      ? infinity
                      : decay_distance(kernel.rate(), options.tolerance);
  CubeTree<Dim> tree(sources, census, no_targets, {cutoff < infinity ? cutoff_leaf_size : count});
  if (direct) return chosen(plan(std::move(tree), infinity, nullptr));
  const double pairs =
      mean_sources_within(tree, {targets, target_origin, cost_sample, team}, cutoff, team);

  const FarAccuracy accuracy(kernel, layer, options.tolerance, census);
  const double span = std::min(diameter, cutoff);
  const double rank = accuracy.rank(accuracy.leaf_half());
  const double wave_half = is_complex<Scalar> ? accuracy.least_wave_half(span) : infinity;

  const double passes =
      options.applications * (1 + column_cost * static_cast<double>(options.columns - 1));
  const double plain_cost = passes * pairs * target_count;
  const bool families = has_families(kernel.pole_kind());
  double fast_cost = (families ? family_set_up_cost : set_up_cost)(Dim)*std::pow(rank, Dim) +
                     passes * rank * (families ? family_source_cost : source_cost)(Dim) *
                         (source_count + target_cost * target_count);
  if constexpr (is_complex<Scalar>) {
    if (wave_half < infinity) {
      const WaveReach reach = accuracy.waves(wave_half);
      const double too_near = std::pow(near_share(Dim) * reach.distance / span, Dim - 1);
      fast_cost = std::min(fast_cost, too_near * plain_cost) +
                  passes * wave_point_cost * WaveGrid<Dim>::size_for(reach.degree) *
                      (source_count + target_count);
    }
  }
  if (automatic ? fast_cost < plain_cost
                : options.summation == Summation::fast && std::min(rank, wave_half) < infinity) {
    const TargetSample<Dim> sample(targets, target_origin, std::max<Index>(count, tree_sample),
                                   team);
    const double leaf_size =
        leaf_ratio(Dim) * std::min(rank, accuracy.largest_rank()) * std::sqrt(entry_cost(kernel));
    const LeafSizes leaves{static_cast<Index>(leaf_size), wave_half,
                           static_cast<Index>(wave_leaf_size(Dim)),
                           layer.derivatives() == 2 ? 1 : sibling_share(Dim)};
    CubeTree<Dim> cubes(sources, census, sample, leaves);
    // Waves do not reach beyond the root, where wide skeletons serve better.
    const bool mostly_inside = 2 * cubes[0].targets > target_count;
    auto fast = plan(std::move(cubes), cutoff, &accuracy, mostly_inside ? wave_half : infinity);
    fast_cost += passes * wave_cube_cost(Dim) * fast->waves.numbers;
    if (fast->has_expansions() && (!automatic || fast_cost < plain_cost)) {
      tree = {};
      return chosen(fast);
    }
  }
  if (automatic && cutoff < infinity && pairs > most_kept_pairs * source_count) {
    cutoff = infinity;
    tree = CubeTree<Dim>(sources, census, no_targets, {count});
  }
  return chosen(plan(std::move(tree), cutoff, nullptr));
}

}  // namespace qbmax::detail
