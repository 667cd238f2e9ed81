#pragma once

// Eigen frees a matrix by the rule of the flags that it was compiled with, so matrices that pass
// between a sealed part and its caller must all come from one allocator: the caller's, which
// core/linkage.hpp provides. This header precedes Eigen's.

#include <cstddef>

extern "C" {
void* qbmax_allocate(std::size_t bytes);
void* qbmax_reallocate(void* block, std::size_t bytes, std::size_t old_bytes);
void qbmax_free(void* block);
}

namespace Eigen::internal {

template <bool Align>
void* conditional_aligned_malloc(std::size_t size);
template <bool Align>
void* conditional_aligned_realloc(void* ptr, std::size_t new_size, std::size_t old_size);
template <bool Align>
void conditional_aligned_free(void* ptr);

template <>
inline void* conditional_aligned_malloc<true>(std::size_t size) {
  return qbmax_allocate(size);
}

template <>
inline void* conditional_aligned_realloc<true>(void* ptr, std::size_t new_size,
                                               std::size_t old_size) {
  return qbmax_reallocate(ptr, new_size, old_size);
}

template <>
inline void conditional_aligned_free<true>(void* ptr) {
  if (ptr != nullptr) qbmax_free(ptr);
}

}  // namespace Eigen::internal
