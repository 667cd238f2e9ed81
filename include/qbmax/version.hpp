#pragma once

// The version's one home: CMake and the API reference read it from here. Release 0.1 had none of
// these macros, so test for it with `#ifndef QBMAX_VERSION`, after including qbmax.hpp.

/// Rises when a program written against an earlier release may stop working.
#define QBMAX_VERSION_MAJOR 0
/// Rises when something is added.
#define QBMAX_VERSION_MINOR 2
/// Rises when faults are mended, and nothing is added.
#define QBMAX_VERSION_PATCH 0

/// The version as one number that only rises: 1.2.3 is 10203.
#define QBMAX_VERSION \
  (QBMAX_VERSION_MAJOR * 10000 + QBMAX_VERSION_MINOR * 100 + QBMAX_VERSION_PATCH)

/// Whether this is release major.minor.patch or a later one. It works in `#if`.
#define QBMAX_VERSION_AT_LEAST(major, minor, patch) \
  (QBMAX_VERSION >= (major) * 10000 + (minor) * 100 + (patch))
