#pragma once

// Closed curves through the points of a file. Rounding is smoothed away, but other noise becomes
// wiggles that cost panels: smooth measured data first. See docs/files.md.

#include <filesystem>

#include "qbmax/meshing/curve_through.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/io/curve_file.hpp"
#endif

namespace qbmax {
namespace detail {

template <int Dim>
Boundary<Dim> read_curve_file(const std::filesystem::path& path, const CurveOptions& options);

}  // namespace detail

/// The closed curves through the points of a text file, one point to a line, in either direction.
/// Titles, notes, separators, decimal commas and the encoding are recognised. (It is a template
/// only so that other programs skip it.)
template <int Dim = 2>
  requires(Dim == 2)
Boundary<Dim> read_curve(const std::filesystem::path& path, const CurveOptions& options = {}) {
  return detail::read_curve_file<Dim>(path, options);
}

}  // namespace qbmax
