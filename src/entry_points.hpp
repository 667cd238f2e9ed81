#pragma once

// Each file here is a part of the compiled library. It includes the definitions that the public
// headers leave out under QBMAX_COMPILED, and lists the functions that it provides.

#include <tuple>

// seal.cmake reads the list from this section.
#ifdef QBMAX_SEALED
#define QBMAX_ENTRY_SECTION gnu::section("qbmax_entry_points")
#else
#define QBMAX_ENTRY_SECTION
#endif

#define QBMAX_PASTE(first, second) first##second
#define QBMAX_NUMBERED(name, number) QBMAX_PASTE(name, number)

/// Taking a function's address compiles it. Several parts may share a translation unit.
#define QBMAX_ENTRY_POINTS(...)                                                                \
  [[gnu::used, QBMAX_ENTRY_SECTION]] static constinit std::tuple QBMAX_NUMBERED(entry_points_, \
                                                                                __COUNTER__) { \
    __VA_ARGS__                                                                                \
  }
