#pragma once

// Finds what one rank's targets need of the other ranks' sources and expansions, by a walk that
// adds nothing, and sets up the exchanges that bring it.

#include <vector>

#include "qbmax/far/cube_walk.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class RankConnector : public CubeWalk<Dim, Scalar, RankConnector<Dim, Scalar>> {
  using Walk = CubeWalk<Dim, Scalar, RankConnector>;
  friend Walk;

 public:
  explicit RankConnector(FarPlan<Dim, Scalar>& plan)
      : Walk(plan), open_(plan), tree_(plan.tree), team_(*plan.share.team), held_(tree_.size()) {}

  /// The sources and the targets are this rank's own, from which the plan was made.
  [[gnu::cold]] void connect(const PointSources<Dim>& sources, const Points<Dim>& own_targets) {
    find_needs(own_targets);
    fetch_sources(sources);
    double checksum = 0;
    open_.share.charges.resize(tree_.levels());
    for (int level = 0; level < tree_.levels(); ++level) {
      const FarLevel<Dim, Scalar>& here = open_.levels[level];
      const double half = tree_[tree_.level_start(level)].half;
      for (Index j = 0; j < open_.rank(level); ++j)
        checksum += fingerprint(here.basis.charges().pole(j, Point<Dim>::Zero()), half, j);
    }
    require_same_choices(&team_, checksum);
    for (int level = 0; level < tree_.levels(); ++level) {
      if (open_.rank(level) > 0)
        open_.share.charges[level] =
            pool(level, open_.levels[level].made, open_.levels[level].taken);
    }
    if constexpr (is_complex<Scalar>) {
      open_.share.waves.resize(open_.waves.levels.size());
      for (int level = 0; level <= open_.waves.finest(); ++level) {
        const WaveLevel<Dim>& here = open_.waves.levels[level];
        if (here.in_use) open_.share.waves[level] = pool(level, here.makers, here.senders);
      }
    }
  }

 private:
  void add_waves(int /*home*/) {}
  void add_expansion(int index, bool local) {
    if (!local) open_.take(index);
  }
  void gather(int index) { held_[index] = 1; }
  void end_walk() {}

  /// Changes if the pole moves, turns, or takes another number.
  static double fingerprint(const Pole<Dim>& pole, double half, Index number) {
    double total = 0;
    for (int axis = 0; axis < Dim; ++axis)
      total += std::sqrt(axis + 2.0) *
               (std::abs(pole.position[axis] / half) + (pole.normal[axis] != 0 ? pi : 0));
    return total * std::sqrt(static_cast<double>(number + 1));
  }

  void find_needs(const Points<Dim>& own_targets) {
    std::vector<std::vector<Index>> by_home(tree_.size() + 1);
    for (Index i = 0; i < own_targets.cols(); ++i)
      by_home[tree_.locate(own_targets.col(i)) + 1].push_back(i);
    for (int home = -1; home < tree_.size(); ++home) {
      this->targets.clear();
      for (const Index i : by_home[home + 1])
        this->targets.push_back({own_targets.col(i), Point<Dim>::Zero()});
      if (this->targets.empty()) continue;
      this->walk_together(home);
      this->walk_apart();
    }
    for (const CubeLists& list : open_.lists) {
      for (const int source : list.collected) held_[source] = 1;
    }
    for (int index = 0; index < tree_.size(); ++index) {
      const Cube<Dim>& cube = tree_[index];
      if ((index > 0 && held_[cube.parent] != 0) || (cube.is_leaf() && open_.share.is_maker(index)))
        held_[index] = 1;
    }
  }

  /// A leaf's sources gather at its home, rank after rank, and go on to all who hold that leaf.
  void fetch_sources(const PointSources<Dim>& sources) {
    FarShare& share = open_.share;
    std::vector<double> before(tree_.size());
    std::vector<Index> starts(tree_.size());
    std::vector<Index> at_rank(team_.size() + 1);
    for (int index = 0; index < tree_.size(); ++index) {
      if (!tree_[index].is_leaf()) continue;
      before[index] = static_cast<double>(tree_[index].end - tree_[index].begin);
      starts[index] = at_rank[share.homes[index]];
      at_rank[share.homes[index]] += tree_[index].sources;
    }
    team_.combine(Combine::sum_before, before);
    std::vector<Remote> given(sources.positions.cols());
    for (int index = 0; index < tree_.size(); ++index) {
      const Cube<Dim>& cube = tree_[index];
      const Index first = starts[index] + static_cast<Index>(before[index]);
      for (Index i = cube.begin; cube.is_leaf() && i < cube.end; ++i)
        given[tree_.order()[i]] = {share.homes[index], first + i - cube.begin};
    }

    open_.tree.hold(held_);
    std::vector<Remote> taken(tree_[0].end);
    share.at_home.resize(taken.size());
    for (int index = 0; index < tree_.size(); ++index) {
      const Cube<Dim>& cube = tree_[index];
      for (Index i = cube.begin; cube.is_leaf() && i < cube.end; ++i) {
        taken[i] = {share.homes[index], starts[index] + i - cube.begin};
        share.at_home[i] = share.makes[index];
      }
    }
    share.sources = Pool(team_, at_rank[team_.rank()], given, taken);

    // One plane at a time, since a forest keeps its widest buffers.
    open_.points = PointSet<Dim>(std::ssize(taken));
    std::vector<double> brought(given.size());
    for (int plane = 0; plane <= 2 * Dim; ++plane) {
      for (Index j = 0; j < std::ssize(given); ++j) {
        brought[j] = plane < Dim       ? sources.positions(plane, j)
                     : plane < 2 * Dim ? sources.normals(plane - Dim, j)
                                       : sources.exclusion[j] * sources.exclusion[j];
      }
      share.sources.exchange(brought.data(), open_.points.plane(plane), 1);
    }
    if (!taken.empty()) open_.points.pad(std::ssize(taken));
  }

  /// For the expansions of these cubes of a level.
  Pool pool(int level, const std::vector<int>& made, const std::vector<int>& taken) const {
    const int first = tree_.level_start(level);
    std::vector<Remote> roots(tree_.level_size(level));
    std::vector<Index> at_rank(team_.size() + 1);
    for (int i = 0; i < std::ssize(roots); ++i) {
      const int home = open_.share.homes[first + i];
      roots[i] = {home, at_rank[home]++};
    }
    const auto roots_of = [&](const std::vector<int>& cubes) {
      std::vector<Remote> result;
      result.reserve(cubes.size());
      for (const int index : cubes) result.push_back(roots[index - first]);
      return result;
    };
    return {team_, at_rank[team_.rank()], roots_of(made), roots_of(taken)};
  }

  FarPlan<Dim, Scalar>& open_;
  const CubeTree<Dim>& tree_;
  const Team& team_;
  std::vector<char> held_;  ///< Whether all of each cube's sources are needed here.
};

}  // namespace qbmax::detail
