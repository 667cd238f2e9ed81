#pragma once

// For the code that seal.cmake writes. The loader calls it before any constructor has run.

#include <cstdio>
#include <cstdlib>

using Entry = void (*)();

static inline bool runs_x86_64() { return true; }

static inline bool runs_x86_64_v3() {
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
}

static inline bool runs_x86_64_v4() {
  return runs_x86_64_v3() && __builtin_cpu_supports("avx512f") &&
         __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd") &&
         __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
}

static inline void refuse_processor() {
  static_cast<void>(
      std::fputs("qbmax: this processor runs none of QBMAX_COMPILED_ARCHITECTURES\n", stderr));
  std::abort();
}
