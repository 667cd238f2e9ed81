#pragma once

// -march changes the layout of the library's types and how Eigen allocates, and a linker keeps one
// copy of each inline function. Files that were compiled differently would corrupt each other's
// data, so they are kept from making one program. The compiled library is exempt: it shares no
// function with its caller, and takes its matrices' memory from the caller's Eigen.

#include <Eigen/Core>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#ifndef QBMAX_SEALED

#if defined(__AVX512F__)
#define QBMAX_REGISTERS avx512
#elif defined(__AVX__)
#define QBMAX_REGISTERS avx
#else
#define QBMAX_REGISTERS narrow
#endif

#ifdef QBMAX_COMPILED
#define QBMAX_ENGINE compiled
#else
#define QBMAX_ENGINE headers
#endif

#define QBMAX_QUOTE_AS_IS(word) #word
#define QBMAX_QUOTE(word) QBMAX_QUOTE_AS_IS(word)
#define QBMAX_BUILD                                                                    \
  "qbmax_" QBMAX_QUOTE(QBMAX_ENGINE) "_" QBMAX_QUOTE(QBMAX_REGISTERS) "_" QBMAX_QUOTE( \
      EIGEN_DEFAULT_ALIGN_BYTES) "_" QBMAX_QUOTE(EIGEN_MAX_STATIC_ALIGN_BYTES) "_" QBMAX_QUOTE(EIGEN_MALLOC_ALREADY_ALIGNED)

// The linker keeps one group of sections for each build, and every group defines the same symbol.
#ifdef __ELF__
// clang-format off
asm(".ifndef qbmax_needs_the_same_march_and_target_in_every_file\n"
    ".pushsection .rodata." QBMAX_BUILD ",\"aG\",%progbits," QBMAX_BUILD ",comdat\n"
    ".globl qbmax_needs_the_same_march_and_target_in_every_file\n"
    ".hidden qbmax_needs_the_same_march_and_target_in_every_file\n"
    "qbmax_needs_the_same_march_and_target_in_every_file: .byte 0\n"
    ".popsection\n"
    ".endif");
// clang-format on
#endif

namespace qbmax::detail {

/// Shared libraries are linked only as they load. Those that share this function share the rest.
inline bool require_one_build(std::string_view build) noexcept {
  static const std::string_view first = build;
  if (build == first) return true;
  static_cast<void>(std::fprintf(
      stderr,
      "qbmax: every file of a program needs the same -march and CMake target, but %s meets %s\n",
      first.data(), build.data()));
  std::_Exit(EXIT_FAILURE);
}

[[maybe_unused]] static const bool has_one_build = require_one_build(QBMAX_BUILD);

}  // namespace qbmax::detail

#ifdef QBMAX_COMPILED
static_assert(EIGEN_MAX_STATIC_ALIGN_BYTES >= 16 && !Eigen::MatrixXd::IsRowMajor &&
                  sizeof(Eigen::Index) == sizeof(std::ptrdiff_t),
              "qbmax::compiled needs Eigen's usual storage order, index type and static alignment");

// The other end of src/callers_memory.hpp.
extern "C" {
[[gnu::used]] inline void* qbmax_allocate(std::size_t bytes) {
  return Eigen::internal::aligned_malloc(bytes);
}
[[gnu::used]] inline void* qbmax_reallocate(void* block, std::size_t bytes, std::size_t old_bytes) {
  return Eigen::internal::aligned_realloc(block, bytes, old_bytes);
}
[[gnu::used]] inline void qbmax_free(void* block) { Eigen::internal::aligned_free(block); }
}
#endif

#endif
