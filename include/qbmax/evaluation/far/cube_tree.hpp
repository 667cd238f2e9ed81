#pragma once

// An adaptive quadtree or octree. Sides are powers of two and centres are exact, so a point's place
// in its cube, and the offset between two cubes, carry no rounding however deep the tree is.

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "qbmax/core/box_tree.hpp"

namespace qbmax::detail {

/// The sources of a smooth sum. A pair with |x − yⱼ|² < exclusion[j]² is left out, exactly, by
/// every method. Each exclusion is positive.
template <int Dim>
struct PointSources {
  Points<Dim> positions;
  Points<Dim> normals;
  Eigen::VectorXd exclusion;
};

/// Some of the targets, each of which stands for `weight` of them.
template <int Dim>
struct TargetSample {
  std::vector<Point<Dim>> points;
  double weight = 0;

  TargetSample(const Points<Dim>& targets, const Point<Dim>& origin, Index most) {
    const Index count = std::min(targets.cols(), most);
    weight = static_cast<double>(targets.cols()) / static_cast<double>(std::max<Index>(count, 1));
    points.reserve(count);
    for (Index i = 0; i < count; ++i) {
      // An even stride could fall into step with the rows of a grid.
      const double jitter = std::fmod(static_cast<double>(i) * std::numbers::phi, 1.0);
      const auto pick = static_cast<Index>((static_cast<double>(i) + jitter) * weight);
      points.push_back(targets.col(std::min(pick, targets.cols() - 1)) - origin);
    }
  }
};

template <int Dim>
struct Cube {
  Point<Dim> center = Point<Dim>::Zero();
  double half = 1;  ///< Half the side.
  int level = 0;
  int parent = -1;
  int first_child = 0;  ///< The children are the cubes [first_child, last_child).
  int last_child = 0;
  Index begin = 0;  ///< The sources are [begin, end) in the tree's order.
  Index end = 0;
  double targets = 0;    ///< About how many targets lie inside.
  double exclusion = 0;  ///< The largest of its sources'.
  Box<Dim> bounds;       ///< Of its sources.

  Index sources() const { return end - begin; }
  bool is_leaf() const { return first_child == last_child; }

  /// Bit a is set on the upper side of axis a.
  int orthant(const Point<Dim>& point) const {
    int result = 0;
    for (int axis = 0; axis < Dim; ++axis) result |= point[axis] >= center[axis] ? 1 << axis : 0;
    return result;
  }

  /// The squared distance to the farthest corner of the sources' bounds.
  double squared_farthest(const Point<Dim>& point) const {
    double total = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double gap = std::max(point[axis] - bounds.low[axis], bounds.high[axis] - point[axis]);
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

template <int Dim>
class CubeTree {
 public:
  static constexpr int orthants = 1 << Dim;
  static constexpr int deepest_level = 100;

  CubeTree() = default;

  /// Splits each cube that holds more than `leaf_size` sources or sampled targets.
  CubeTree(const PointSources<Dim>& sources, const TargetSample<Dim>& sample, Index leaf_size)
      : order_(sources.positions.cols()) {
    std::iota(order_.begin(), order_.end(), 0);
    cubes_.push_back(root(sources, sample));
    std::vector<Index> inside;
    for (Index i = 0; i < std::ssize(sample.points); ++i) {
      if (cubes_[0].reach(sample.points[i]) <= cubes_[0].half) inside.push_back(i);
    }
    std::vector<std::array<Index, 2>> sampled{{0, std::ssize(inside)}};

    for (int index = 0; index < std::ssize(cubes_); ++index) {
      const auto [first, last] = sampled[index];
      cubes_[index].targets = sample.weight * static_cast<double>(last - first);
      const double least_exclusion = measure(cubes_[index], sources);
      const Cube<Dim> cube = cubes_[index];
      if (cube.level == std::ssize(level_starts_)) level_starts_.push_back(index);
      if (std::max(cube.sources(), last - first) <= leaf_size) continue;
      // Coincident points end here: a smaller cube would be excluded whole or have no exact centre.
      if (cube.level == deepest_level || (cube.sources() > 0 && cube.half < least_exclusion) ||
          cube.half < 4 * epsilon * cube.reach(Point<Dim>::Zero())) {
        continue;
      }

      const auto source_ends = split(cube, sources.positions.data(), order_, cube.begin, cube.end);
      const auto target_ends =
          split(cube, first < last ? sample.points[0].data() : nullptr, inside, first, last);
      cubes_[index].first_child = static_cast<int>(cubes_.size());
      for (int orthant = 0; orthant < orthants; ++orthant) {
        Cube<Dim> child;
        child.begin = source_ends[orthant];
        child.end = source_ends[orthant + 1];
        if (child.sources() == 0 && target_ends[orthant] == target_ends[orthant + 1]) continue;
        child.half = cube.half / 2;
        child.level = cube.level + 1;
        child.parent = index;
        for (int axis = 0; axis < Dim; ++axis) {
          child.center[axis] =
              cube.center[axis] + (((orthant >> axis) & 1) != 0 ? child.half : -child.half);
        }
        cubes_.push_back(child);
        sampled.push_back({target_ends[orthant], target_ends[orthant + 1]});
      }
      cubes_[index].last_child = static_cast<int>(cubes_.size());
    }
    level_starts_.push_back(size());
    cubes_.shrink_to_fit();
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
      const int orthant = cube.orthant(point);
      int child = cube.first_child;
      while (child < cube.last_child && cube.orthant(cubes_[child].center) != orthant) ++child;
      if (child == cube.last_child) return index;
      index = child;
    }
  }

  std::size_t bytes() const {
    return cubes_.size() * sizeof(Cube<Dim>) + order_.size() * sizeof(Index);
  }

 private:
  /// Holds the sources and the targets near them. Those farther off see the sources as one cluster.
  static Cube<Dim> root(const PointSources<Dim>& sources, const TargetSample<Dim>& sample) {
    Cube<Dim> cube;
    cube.end = sources.positions.cols();
    if (cube.end == 0) return cube;
    Box<Dim> all;
    for (Index j = 0; j < cube.end; ++j) all.extend(Point<Dim>(sources.positions.col(j)));
    const Box<Dim> tight = all;
    const double diameter = tight.diameter();
    for (const Point<Dim>& point : sample.points) {
      if (tight.squared_distance(point) < diameter * diameter) all.extend(point);
    }
    cube.center = all.center();
    const double least = std::max(
        {cube.reach(all.low), sources.exclusion[0], 64 * epsilon * cube.reach(Point<Dim>::Zero())});
    cube.half = std::ldexp(1.0, std::ilogb(least * (17.0 / 16)) + 1);
    const double grid = cube.half / 16;
    for (int axis = 0; axis < Dim; ++axis)
      cube.center[axis] = std::round(cube.center[axis] / grid) * grid;
    return cube;
  }

  /// Sets the cube's bounds and largest exclusion, and returns the least exclusion.
  double measure(Cube<Dim>& cube, const PointSources<Dim>& sources) const {
    double least = infinity;
    for (Index i = cube.begin; i < cube.end; ++i) {
      cube.bounds.extend(Point<Dim>(sources.positions.col(order_[i])));
      cube.exclusion = std::max(cube.exclusion, sources.exclusion[order_[i]]);
      least = std::min(least, sources.exclusion[order_[i]]);
    }
    return least;
  }

  /// Sorts indices[begin, end) by orthant, and returns where each orthant starts.
  static std::array<Index, orthants + 1> split(const Cube<Dim>& cube, const double* coordinates,
                                               std::vector<Index>& indices, Index begin,
                                               Index end) {
    std::array<Index, orthants + 1> starts{begin};
    starts[orthants] = end;
    for (int axis = Dim - 1; axis >= 0; --axis) {
      const auto is_below = [&](Index i) {
        return coordinates[Dim * i + axis] < cube.center[axis];
      };
      for (int low = 0, step = 1 << axis; low < orthants; low += 2 * step) {
        starts[low + step] = std::partition(indices.begin() + starts[low],
                                            indices.begin() + starts[low + 2 * step], is_below) -
                             indices.begin();
      }
    }
    return starts;
  }

  std::vector<Cube<Dim>> cubes_;
  std::vector<Index> order_;
  std::vector<int> level_starts_;
};

}  // namespace qbmax::detail
