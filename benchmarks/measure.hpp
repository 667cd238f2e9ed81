#pragma once

// Measurements that Google Benchmark does not make.

#include <algorithm>
#include <chrono>
#include <ctime>
#include <fstream>
#include <functional>
#include <future>
#include <string>
#include <vector>

#include "qbmax/core/batch.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif
#ifdef _OPENMP
#include <omp.h>
#endif

namespace qbmax::measure {

inline void use_threads([[maybe_unused]] int count) {
#ifdef _OPENMP
  omp_set_num_threads(count);
#endif
}

inline double wall_seconds(int threads, const std::function<void()>& work) {
  use_threads(threads);
  const auto start = std::chrono::steady_clock::now();
  work();
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  use_threads(1);
  return elapsed.count();
}

inline double cpu_seconds(const std::function<void()>& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

/// Of the ratios between timings taken back to back, which cancels the drift of a shared machine.
inline double median(std::vector<double> ratios) {
  const auto middle = ratios.begin() + std::ssize(ratios) / 2;
  std::nth_element(ratios.begin(), middle, ratios.end());
  return *middle;
}

struct Speedup {
  double two_threads;
  /// What two independent one-thread runs gain side by side: the most that the machine allows.
  double two_runs;
};

inline Speedup speedup(int rounds, const std::function<void()>& work) {
  std::vector<double> threads;
  std::vector<double> runs;
  for (int round = 0; round < rounds; ++round) {
    const double two = wall_seconds(2, work);
    const double one = wall_seconds(1, work);
    auto beside = std::async(std::launch::async, wall_seconds, 1, work);
    const double own_share = one / wall_seconds(1, work);
    threads.push_back(one / two);
    runs.push_back(own_share + one / beside.get());
  }
  return {median(threads), median(runs)};
}

/// The flops a second of twelve independent chains of multiply-adds, in the build's widest
/// registers.
inline double peak_flops() {
  constexpr int steps = 4'000'000;
  volatile double opaque = 0.5;  // Keeps the compiler from working the loop out.
  double best = detail::infinity;
  for (int trial = 0; trial < 3; ++trial) {
    best = std::min(best, cpu_seconds([&] {
                      const detail::Pack factor = detail::splat(opaque);
                      std::array<detail::Register, 12> chains{};
                      for (detail::Register& chain : chains) chain.pack = detail::splat(opaque);
                      for (int step = 0; step < steps; ++step) {
                        QBMAX_UNROLL
                        for (detail::Register& chain : chains)
                          chain.pack = chain.pack * factor + factor;
                      }
                      QBMAX_UNROLL
                      for (const detail::Register& chain : chains)
                        opaque = detail::sum(chain.pack) / (2 * detail::lanes);
                    }));
  }
  return 2.0 * 12 * detail::lanes * steps / best;
}

/// How far the resident memory rises during `work`, in bytes. It is 0 except on Linux.
inline double peak_bytes(const std::function<void()>& work) {
  const auto status = [](const std::string& key) {
    std::ifstream file("/proc/self/status");
    double kilobytes = 0;
    for (std::string word; file >> word;) {
      if (word == key) file >> kilobytes;
    }
    return 1024 * kilobytes;
  };
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  std::ofstream("/proc/self/clear_refs") << 5;  // Resets the high-water mark.
  const double before = status("VmRSS:");
  work();
  return status("VmHWM:") - before;
}

}  // namespace qbmax::measure
