#pragma once

// Where a decaying kernel may be dropped. The line sums, the near field and the far field all cut
// off by this rule, and differ only in what they allow.

#include <algorithm>
#include <cmath>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// The distance R beyond which the sources add less than `allowed`, if they add
/// mass(R)·e^(−decay·R). It is at least one decay length, and infinite if there is no decay.
template <std::invocable<double> Mass>
double cutoff_distance(double decay, double allowed, const Mass& mass) {
  // The mass grows as a power, so each round gains over a digit.
  constexpr int rounds = 4;
  // The square of a distance must fit a double.
  constexpr double least_decay = 1e-150;
  if (!(decay > least_decay && allowed > 0)) return infinity;
  double distance = 1 / decay;
  for (int i = 0; i < rounds; ++i)
    distance = std::max(1.0, std::log(mass(distance) / allowed)) / decay;
  return distance;
}

/// The same relative to the nearest sources' part, for a sheet that curls around the target: a
/// sphere of radius R adds about 1 + |k|R times the decay.
inline double cutoff_distance(Complex rate, double allowed) {
  return cutoff_distance(rate.real(), allowed,
                         [&](double distance) { return 1 + std::abs(rate) * distance; });
}

}  // namespace qbmax::detail
