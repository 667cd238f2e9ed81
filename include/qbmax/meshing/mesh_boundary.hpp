#pragma once

// A boundary from a mesh in memory. See docs/files.md.

#include "qbmax/geometry/free_edges.hpp"
#include "qbmax/meshing/mesh_options.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/meshing/element_arrays.hpp"
#endif

namespace qbmax {
namespace detail {

template <int Dim>
Boundary<Dim> boundary_of_arrays(const Points<Dim>& vertices, const Elements& elements,
                                 const MeshOptions& options);

}  // namespace detail

/// The curves (Dim = 2) or surfaces (Dim = 3) of a mesh whose vertices are the columns of
/// `vertices`. In the plane, triangles and quadrilaterals stand for their outline.
template <int Dim>
  requires(Dim == 2 || Dim == 3)
Boundary<Dim> mesh_boundary(const Points<Dim>& vertices, const Elements& elements,
                            const MeshOptions& options = {}) {
  return detail::boundary_of_arrays<Dim>(vertices, elements, options);
}

}  // namespace qbmax
