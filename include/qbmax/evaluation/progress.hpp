#pragma once

#include <algorithm>
#include <functional>

#include "qbmax/core/types.hpp"

namespace qbmax {

/// Called on the caller's thread with the share of the work that is done, from 0 to 1. Returning
/// false cancels the work, which then throws Cancelled.
using Progress = std::function<bool(double)>;

/// Thrown when a Progress callback returns false.
class Cancelled : public Error {
 public:
  /// Its message is fixed.
  Cancelled() : Error("qbmax: cancelled by the progress callback") {}
};

namespace detail {

inline void report(const Progress& progress, double share) {
  if (progress && !progress(share)) throw Cancelled();
}

/// The progress of a step that runs from the share `from` of the whole to the share `to`. It refers
/// to `whole`, which may have state.
inline Progress part_of(const Progress& whole, double from, double to) {
  if (!whole) return {};
  return [&whole, from, to](double share) { return whole(from + (to - from) * share); };
}

/// Calls `work(first, count)` over [0, total), in runs that bound the memory in use and let the
/// progress be reported between them.
inline void in_runs(Index total, const Progress& progress,
                    const std::function<void(Index, Index)>& work) {
  constexpr Index longest = 16384;
  const Index length = progress ? std::clamp<Index>(total / 50, 128, longest) : longest;
  report(progress, 0);
  for (Index first = 0; first < total; first += length) {
    const Index count = std::min(length, total - first);
    work(first, count);
    report(progress, static_cast<double>(first + count) / static_cast<double>(total));
  }
}

}  // namespace detail
}  // namespace qbmax
