#pragma once

#include <atomic>
#include <exception>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// Calls `body(i, workspace)` for each i in [0, count), on OpenMP's threads where the build has
/// them. Each thread owns one default-constructed Workspace. An exception must not leave a parallel
/// region, so the one with the lowest index is kept and rethrown: the same for any thread count.
template <std::default_initializable Workspace, std::invocable<Index, Workspace&> Body>
void parallel_for(Index count, const Body& body) {
  std::exception_ptr failure;
  std::atomic<Index> first_failure = count;
#ifdef _OPENMP
#pragma omp parallel if (count > 1)
#endif
  {
    Workspace workspace{};
#ifdef _OPENMP
#pragma omp for schedule(dynamic, 1 + count / 512)
#endif
    for (Index i = 0; i < count; ++i) {
      if (i > first_failure.load(std::memory_order_relaxed)) continue;
      try {
        body(i, workspace);
      } catch (...) {
#ifdef _OPENMP
#pragma omp critical(qbmax_failure)
#endif
        if (i < first_failure) {
          first_failure = i;
          failure = std::current_exception();
        }
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

template <std::invocable<Index> Body>
void parallel_for(Index count, const Body& body) {
  parallel_for<int>(count, [&](Index i, int& /*unused*/) { body(i); });
}

}  // namespace qbmax::detail
