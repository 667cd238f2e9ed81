#pragma once

#include <atomic>
#include <exception>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// One thread's share of a loop, which it takes in rising order, a few indices at a time.
class Turns {
 public:
  struct Loop {
    Index count;
    std::atomic<Index> untaken;
    std::atomic<Index> first_failure;
  };

  explicit Turns(Loop& loop) : loop_(loop) {}

  /// Moves to the next index, if one is left before any that has failed.
  bool advance() {
    if (++index_ >= end_) {
      const Index chunk = 1 + loop_.count / 512;
      index_ = loop_.untaken.fetch_add(chunk, std::memory_order_relaxed);
      end_ = index_ + chunk;
    }
    return index_ < loop_.first_failure.load(std::memory_order_relaxed);
  }
  Index index() const { return index_; }

 private:
  Loop& loop_;
  Index index_ = 0;
  Index end_ = 0;
};

/// Calls `work(body, turns)` on each thread that gets an index. An exception must not leave a
/// parallel region, so the one with the lowest index is kept and rethrown: the same for any thread
/// count. This is no template, so that a program compiles it once.
inline void share_loop(Index count, const void* body, void (*work)(const void*, Turns&)) {
  std::exception_ptr failure;
  Turns::Loop loop{count, 0, count};
#ifdef _OPENMP
#pragma omp parallel if (count > 1)
#endif
  {
    Turns turns(loop);
    try {
      if (turns.advance()) work(body, turns);
    } catch (...) {
#ifdef _OPENMP
#pragma omp critical(qbmax_failure)
#endif
      if (turns.index() < loop.first_failure) {
        loop.first_failure = turns.index();
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

/// Calls `body(i, workspace)` for each i in [0, count), on OpenMP's threads where the build has
/// them. Each thread owns one default-constructed Workspace.
template <std::default_initializable Workspace, std::invocable<Index, Workspace&> Body>
void parallel_for(Index count, const Body& body) {
  share_loop(count, &body, [](const void* erased, Turns& turns) {
    Workspace workspace{};
    for (bool more = true; more; more = turns.advance())
      (*static_cast<const Body*>(erased))(turns.index(), workspace);
  });
}

template <std::invocable<Index> Body>
void parallel_for(Index count, const Body& body) {
  parallel_for<int>(count, [&](Index i, int& /*unused*/) { body(i); });
}

}  // namespace qbmax::detail
