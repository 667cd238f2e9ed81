#pragma once

#include <algorithm>

#include "qbmax/core/parallel.hpp"
#include "qbmax/far/tuning.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace qbmax::detail {

/// Calls `body(first, last)` in parallel, for ranges that cover [0, count), so that neighbouring
/// tasks share their buffers. The ranges depend on the number of threads, so no result may depend
/// on them.
template <std::invocable<Index, Index> Body>
void share_out(Index count, const Body& body) {
  Index threads = 1;
#ifdef _OPENMP
  threads = omp_get_max_threads();
#endif
  const Index shares = std::min(count, 1 + (threads - 1) * far_tuning::shares_per_thread);
  parallel_for(shares, [&](Index i) { body(count * i / shares, count * (i + 1) / shares); });
}

}  // namespace qbmax::detail
