#pragma once

// What a plan needs to know of the sources and the targets of all ranks together.

#include <algorithm>
#include <array>
#include <vector>

#include "qbmax/core/box_tree.hpp"
#include "qbmax/core/point_sources.hpp"
#include "qbmax/core/team.hpp"

namespace qbmax::detail {

/// A box as 2·Dim numbers, whose largest over several boxes are those of their union.
template <int Dim>
void pack_box(const Box<Dim>& box, double* numbers) {
  for (int axis = 0; axis < Dim; ++axis) {
    numbers[axis] = -box.low[axis];
    numbers[Dim + axis] = box.high[axis];
  }
}

template <int Dim>
void unpack_box(const double* numbers, Box<Dim>& box) {
  for (int axis = 0; axis < Dim; ++axis) {
    box.low[axis] = -numbers[axis];
    box.high[axis] = numbers[Dim + axis];
  }
}

template <int Dim>
void unite(const Team* team, Box<Dim>& box) {
  std::array<double, 2 * Dim> numbers{};
  pack_box(box, numbers.data());
  keep_largest(team, numbers);
  unpack_box(numbers.data(), box);
}

template <int Dim>
struct SourceCensus {
  const Team* team;
  Index count;
  Box<Dim> bounds;
  double least_exclusion = infinity;
  double mean_exclusion = 0;

  SourceCensus(const PointSources<Dim>& own, const Team* ranks)
      : team(ranks), count(count_over(team, own.positions.cols())) {
    for (Index j = 0; j < own.positions.cols(); ++j) {
      bounds.extend(Point<Dim>(own.positions.col(j)));
      least_exclusion = std::min(least_exclusion, own.exclusion[j]);
      mean_exclusion += own.exclusion[j];
    }
    unite(team, bounds);
    least_exclusion = -largest_over(team, -least_exclusion);
    mean_exclusion =
        sum_over(team, mean_exclusion) / static_cast<double>(std::max<Index>(count, 1));
  }

  double diameter() const { return count > 0 ? bounds.diameter() : 0; }
};

/// Some of this rank's targets, each of which stands for `weight` of them.
template <int Dim>
struct TargetSample {
  std::vector<Point<Dim>> points;
  double weight = 0;

  /// All ranks together take about `most`.
  [[gnu::noinline]] TargetSample(const Points<Dim>& targets, const Point<Dim>& origin, Index most,
                                 const Team* team) {
    const auto own = static_cast<double>(targets.cols());
    const double all = std::max(sum_over(team, own), 1.0);
    const auto count =
        static_cast<Index>(std::min(own, std::ceil(static_cast<double>(most) * (own / all))));
    weight = all / static_cast<double>(std::max<Index>(count_over(team, count), 1));
    points.resize(count);
    for (Index i = 0; i < count; ++i) {
      // An even stride could fall into step with the rows of a grid.
      const double turns = static_cast<double>(i) * std::numbers::phi;
      const double jitter = turns - static_cast<double>(static_cast<Index>(turns));
      const double stride = own / static_cast<double>(count);
      const auto pick = static_cast<Index>((static_cast<double>(i) + jitter) * stride);
      points[i] = Point<Dim>(targets.col(std::min(pick, targets.cols() - 1))) - origin;
    }
  }
};

}  // namespace qbmax::detail
