#pragma once

// An adaptive quadtree or octree. Sides are powers of two and centres are exact, so a point's place
// in its cube, and the offset between two cubes, carry no rounding however deep the tree is.
//
// The ranks of a team make one tree of all their sources, and each keeps only its own in it.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <vector>

#include "qbmax/core/batch.hpp"
#include "qbmax/far/census.hpp"

namespace qbmax::detail {

template <int Dim>
struct Cube {
  Point<Dim> center = Point<Dim>::Zero();
  double half = 1;  ///< Half the side.
  int level = 0;
  int parent = -1;
  int first_child = 0;  ///< The children are the cubes [first_child, last_child).
  int last_child = 0;
  unsigned orthants = 0;  ///< Bit o is set if orthant o has a child.
  Index sources = 0;      ///< Of all ranks.
  Index begin = 0;        ///< Those that this rank holds are [begin, end) in the tree's order.
  Index end = 0;
  double targets = 0;    ///< About how many targets lie inside.
  double exclusion = 0;  ///< The largest of its sources'.
  Box<Dim> bounds;       ///< Of its sources.

  bool is_leaf() const { return first_child == last_child; }

  /// Bit a is set on the upper side of axis a.
  int orthant(const Point<Dim>& point) const {
    int result = 0;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis)
      result |= static_cast<int>(point[axis] >= center[axis]) << axis;
    return result;
  }

  /// The squared distance from a point to the farthest corner of the sources' bounds, or from the
  /// farthest point of a cube about it.
  double squared_farthest(const Point<Dim>& point, double point_half = 0) const {
    double total = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double gap =
          std::max(point[axis] - bounds.low[axis], bounds.high[axis] - point[axis]) + point_half;
      total += gap * gap;
    }
    return total;
  }

  /// The same for the nearest points.
  double squared_nearest(const Point<Dim>& point, double point_half = 0) const {
    double total = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double gap =
          std::max({bounds.low[axis] - point[axis], point[axis] - bounds.high[axis], point_half}) -
          point_half;
      total += gap * gap;
    }
    return total;
  }

  /// The distance from the centre in the maximum norm.
  double reach(const Point<Dim>& point) const {
    double result = 0;
    for (int axis = 0; axis < Dim; ++axis)
      result = std::max(result, std::abs(point[axis] - center[axis]));
    return result;
  }
};

/// The most sources, or sampled targets, in a leaf.
struct LeafSizes {
  Index usual;
  double wide_half = infinity;  ///< A cube with a larger half side holds at most `wide`.
  Index wide = 0;
  double sibling_share = 1;  ///< Of those, beside a sibling that holds more.

  Index of(double half) const { return half > wide_half ? std::min(wide, usual) : usual; }
};

template <int Dim>
class CubeTree {
 public:
  static constexpr int orthants = 1 << Dim;
  /// Deeper than any grading that doubles can express, short of one toward the origin.
  static constexpr int deepest_level = 100;

  CubeTree() = default;

  /// Splits each cube that holds too many points for a leaf, and its fuller siblings.
  CubeTree(const PointSources<Dim>& sources, const SourceCensus<Dim>& census,
           const TargetSample<Dim>& sample, const LeafSizes& leaves)
      : order_(sources.positions.cols()) {
    cubes_.push_back(root(census, sample));
    cubes_[0].end = std::ssize(order_);
    std::vector<Member> members(order_.size());
    for (Index j = 0; j < std::ssize(members); ++j) members[j] = {sources.positions.col(j), j};
    std::vector<Member> targets(sample.points.size());
    Index inside = 0;
    for (const Point<Dim>& point : sample.points) {
      if (cubes_[0].reach(point) <= cubes_[0].half) targets[inside++].position = point;
    }
    std::vector<Sampled> sampled{{0, inside, count_over(census.team, inside), 0}};
    std::vector<Member> scratch(std::max(members.size(), targets.size()));

    for (int first = 0; first < size();) {
      level_starts_.push_back(first);
      std::vector<Parting> partings;
      std::vector<double> tallies;
      for (int index = first; index < size(); ++index) {
        Cube<Dim>& cube = cubes_[index];
        cube.targets = sample.weight * static_cast<double>(sampled[index].count);
        if (!is_crowded(cube, sampled[index], leaves)) continue;
        const Parting parting{
            index, split(cube, members, cube.begin, cube.end, scratch),
            split(cube, targets, sampled[index].first, sampled[index].last, scratch)};
        partings.push_back(parting);
        for (const Ends* ends : {&parting.sources, &parting.targets}) {
          for (int o = 0; o < orthants; ++o)
            tallies.push_back(static_cast<double>((*ends)[o + 1] - (*ends)[o]));
        }
        Index wide = cube.begin;
        while (wide < cube.end && cube.half < sources.exclusion[members[wide].index]) ++wide;
        tallies.push_back(wide < cube.end ? 1 : 0);
      }
      add_up(census.team, tallies.data(), std::ssize(tallies));
      first = size();
      for (std::size_t i = 0; i < partings.size(); ++i)
        add_children(partings[i], &tallies[i * (2 * orthants + 1)], sampled);
    }
    level_starts_.push_back(size());
    cubes_ = std::vector<Cube<Dim>>(cubes_);  // A copy has no spare capacity.
    for (std::size_t j = 0; j < members.size(); ++j) order_[j] = members[j].index;
    measure(members, sources.exclusion);
    if (census.team != nullptr) measure_together(census.team);
  }

  /// From now on this rank holds all the sources of the marked leaves, and no others.
  [[gnu::cold]] void hold(const std::vector<char>& marked) {
    order_ = std::vector<Index>();
    std::vector<Index> counts(size());
    for (int index = size() - 1; index >= 0; --index) {
      if (cubes_[index].is_leaf() && marked[index] != 0) counts[index] = cubes_[index].sources;
      if (index > 0) counts[cubes_[index].parent] += counts[index];
    }
    for (int index = 0; index < size(); ++index) {
      Cube<Dim>& cube = cubes_[index];
      cube.end = cube.begin + counts[index];
      Index next = cube.begin;
      for (int child = cube.first_child; child < cube.last_child; next += counts[child++])
        cubes_[child].begin = next;
    }
  }

  /// Cubes are numbered level by level, from the root.
  const Cube<Dim>& operator[](Index index) const { return cubes_[index]; }
  int size() const { return static_cast<int>(cubes_.size()); }
  int levels() const { return static_cast<int>(level_starts_.size()) - 1; }
  int level_start(int level) const { return level_starts_[level]; }
  int level_size(int level) const { return level_starts_[level + 1] - level_starts_[level]; }

  /// The original index of each source in the tree's order.
  const std::vector<Index>& order() const { return order_; }

  /// The smallest cube that holds the point, or −1 outside the root.
  int locate(const Point<Dim>& point) const {
    if (!(cubes_[0].reach(point) <= cubes_[0].half)) return -1;
    for (int index = 0;;) {
      const Cube<Dim>& cube = cubes_[index];
      const unsigned bit = 1U << cube.orthant(point);
      if ((cube.orthants & bit) == 0) return index;
      index = cube.first_child + std::popcount(cube.orthants & (bit - 1));
    }
  }

  std::size_t bytes() const {
    return cubes_.size() * sizeof(Cube<Dim>) + order_.size() * sizeof(Index);
  }

 private:
  /// Relative to its centre's coordinates, the smallest cube whose children's centres are exact.
  static constexpr double least_exact_half = 4 * epsilon;
  /// The root's centre lies on a grid with this many steps to its half side.
  static constexpr double root_steps = 16;

  struct Member {
    Point<Dim> position;
    Index index;
  };

  /// A cube's sampled targets.
  struct Sampled {
    Index first;  ///< This rank's are [first, last).
    Index last;
    Index count;    ///< Of all ranks.
    Index fullest;  ///< The most sources or sampled targets in the cube or in a sibling.
  };

  using Ends = std::array<Index, orthants + 1>;

  /// Where each orthant of a cube starts among this rank's points.
  struct Parting {
    int index;
    Ends sources;
    Ends targets;
  };

  static bool is_crowded(const Cube<Dim>& cube, const Sampled& sampled, const LeafSizes& leaves) {
    const Index leaf_size = leaves.of(cube.half);
    const double share = sampled.fullest > leaf_size ? leaves.sibling_share : 1;
    // Coincident points end where a smaller cube would have no exact centre.
    return static_cast<double>(std::max(cube.sources, sampled.count)) >
               share * static_cast<double>(leaf_size) &&
           cube.level < deepest_level &&
           cube.half >= least_exact_half * cube.reach(Point<Dim>::Zero());
  }

  /// `tally` has the sources in each orthant, then the targets, and then whether any source's
  /// exclusion is narrower than the cube. If none is, a smaller cube would be excluded whole.
  void add_children(const Parting& parting, const double* tally, std::vector<Sampled>& sampled) {
    const Cube<Dim> cube = cubes_[parting.index];
    if (cube.sources > 0 && tally[2 * orthants] == 0) return;
    const auto fullest = static_cast<Index>(*std::max_element(tally, tally + 2 * orthants));
    cubes_[parting.index].first_child = size();
    for (int orthant = 0; orthant < orthants; ++orthant) {
      if (tally[orthant] + tally[orthants + orthant] == 0) continue;
      Cube<Dim> child;
      child.sources = static_cast<Index>(tally[orthant]);
      child.begin = parting.sources[orthant];
      child.end = parting.sources[orthant + 1];
      child.half = cube.half / 2;
      child.level = cube.level + 1;
      child.parent = parting.index;
      for (int axis = 0; axis < Dim; ++axis) {
        child.center[axis] =
            cube.center[axis] + (((orthant >> axis) & 1) != 0 ? child.half : -child.half);
      }
      cubes_[parting.index].orthants |= 1U << orthant;
      cubes_.push_back(child);
      sampled.push_back({parting.targets[orthant], parting.targets[orthant + 1],
                         static_cast<Index>(tally[orthants + orthant]), fullest});
    }
    cubes_[parting.index].last_child = size();
  }

  /// Holds the sources and the targets near them. Those farther off see the sources as one cluster.
  static Cube<Dim> root(const SourceCensus<Dim>& census, const TargetSample<Dim>& sample) {
    Cube<Dim> cube;
    cube.sources = census.count;
    if (cube.sources == 0) return cube;
    Box<Dim> all = census.bounds;
    const double diameter = census.diameter();
    for (const Point<Dim>& point : sample.points) {
      if (census.bounds.squared_distance(point) < diameter * diameter) all.extend(point);
    }
    unite(census.team, all);
    cube.center = all.center();
    const double least = std::max({cube.reach(all.low), census.least_exclusion,
                                   root_steps * least_exact_half * cube.reach(Point<Dim>::Zero())});
    cube.half = std::ldexp(1.0, std::ilogb(least * (1 + 1 / root_steps)) + 1);
    const double grid = cube.half / root_steps;
    for (int axis = 0; axis < Dim; ++axis)
      cube.center[axis] = std::round(cube.center[axis] / grid) * grid;
    return cube;
  }

  /// Sets each cube's bounds and largest exclusion, from the leaves up.
  void measure(const std::vector<Member>& members, const Eigen::VectorXd& exclusions) {
    for (int index = size() - 1; index >= 0; --index) {
      Cube<Dim>& cube = cubes_[index];
      for (Index i = cube.begin; cube.is_leaf() && i < cube.end; ++i) {
        cube.bounds.extend(members[i].position);
        cube.exclusion = std::max(cube.exclusion, exclusions[members[i].index]);
      }
      if (index == 0) return;
      Cube<Dim>& parent = cubes_[cube.parent];
      parent.bounds.extend(cube.bounds);
      parent.exclusion = std::max(parent.exclusion, cube.exclusion);
    }
  }

  [[gnu::cold]] void measure_together(const Team* team) {
    constexpr std::size_t width = 2 * Dim + 1;
    std::vector<double> numbers(width * cubes_.size());
    for (std::size_t i = 0; i < cubes_.size(); ++i) {
      numbers[width * i] = cubes_[i].exclusion;
      pack_box(cubes_[i].bounds, &numbers[width * i + 1]);
    }
    keep_largest(team, numbers);
    for (std::size_t i = 0; i < cubes_.size(); ++i) {
      cubes_[i].exclusion = numbers[width * i];
      unpack_box(&numbers[width * i + 1], cubes_[i].bounds);
    }
  }

  /// Sorts members[begin, end) by orthant, and returns where each orthant starts.
  [[gnu::noinline]] static Ends split(const Cube<Dim>& cube, std::vector<Member>& members,
                                      Index begin, Index end, std::vector<Member>& scratch) {
    Ends starts{begin};
    for (Index i = begin; i < end; ++i) {
      scratch[i - begin] = members[i];
      ++starts[cube.orthant(members[i].position) + 1];
    }
    for (int orthant = 0; orthant < orthants; ++orthant) starts[orthant + 1] += starts[orthant];
    Ends next = starts;
    for (Index i = 0; i < end - begin; ++i)
      members[next[cube.orthant(scratch[i].position)]++] = scratch[i];
    return starts;
  }

  std::vector<Cube<Dim>> cubes_;
  std::vector<Index> order_;
  std::vector<int> level_starts_;
};

}  // namespace qbmax::detail
