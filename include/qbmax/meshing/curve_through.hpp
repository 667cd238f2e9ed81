#pragma once

// Closed curves through points in memory. See docs/files.md.

#include <type_traits>

#include "qbmax/geometry/refine.hpp"
#include "qbmax/meshing/curve_options.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/meshing/curve_builder.hpp"
#endif

namespace qbmax {
namespace detail {

template <int Dim>
Boundary<Dim> curve_through_columns(const Points<Dim>& points, const CurveOptions& options);

}  // namespace detail

/// The closed curve through the columns of `points`, in either direction. After a point that
/// repeats the first, another outline may follow. (It is a template only so that other programs
/// skip it.)
template <int Dim = 2>
  requires(Dim == 2)
Boundary<Dim> curve_through(const std::type_identity_t<Points<Dim>>& points,
                            const CurveOptions& options = {}) {
  return detail::curve_through_columns<Dim>(points, options);
}

}  // namespace qbmax
