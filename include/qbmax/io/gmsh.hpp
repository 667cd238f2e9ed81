#pragma once

// Boundaries from Gmsh files. io/mesh.hpp reads other formats too. See docs/files.md.

#include <filesystem>

#include "qbmax/meshing/mesh_boundary.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/io/mesh_file.hpp"
#endif

namespace qbmax {
namespace detail {

template <int Dim>
Boundary<Dim> read_gmsh_file(const std::filesystem::path& path, const MeshOptions& options);

}  // namespace detail

/// The curves (Dim = 2) or surfaces (Dim = 3) of a Gmsh file of format 2.2 or 4.1, ASCII or binary,
/// with elements of order 1 to 10. On closed components the normals point outward, whatever the
/// file's winding. Unlike `read_mesh`, it gives a panel the same nodes whatever the mesh.
template <int Dim>
  requires(Dim == 2 || Dim == 3)
Boundary<Dim> read_gmsh(const std::filesystem::path& path, const MeshOptions& options = {}) {
  return detail::read_gmsh_file<Dim>(path, options);
}

}  // namespace qbmax
