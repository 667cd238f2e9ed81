#pragma once

// Boundaries from mesh files of any format that the library knows. See docs/files.md.

#include <filesystem>
#include <optional>

#include "qbmax/io/mesh_summary.hpp"
#include "qbmax/meshing/mesh_boundary.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/io/mesh_file.hpp"
#endif

namespace qbmax {
namespace detail {

template <int Dim>
Boundary<Dim> read_mesh_file(const std::filesystem::path& path, const MeshOptions& options);

template <int Dim>
std::optional<MeshSummary> summarize_mesh_file(const std::filesystem::path& path);

}  // namespace detail

/// The curves (Dim = 2) or surfaces (Dim = 3) of a Gmsh, STL, OBJ, PLY, OFF or MSMS file. The
/// format comes from the content, and of MSMS's pair of files either will do. Unless
/// `options.nodes` is set, the more elements a surface has, the fewer nodes each gets.
template <int Dim>
  requires(Dim == 2 || Dim == 3)
Boundary<Dim> read_mesh(const std::filesystem::path& path, const MeshOptions& options = {}) {
  return detail::read_mesh_file<Dim>(path, options);
}

/// What a program needs to know before it calls `read_mesh`. Nothing, if the file is text in no
/// mesh format, such as a list of points. (It is a template only so that other programs skip it.)
template <int Dim = 3>
  requires(Dim == 3)
std::optional<MeshSummary> summarize_mesh(const std::filesystem::path& path) {
  return detail::summarize_mesh_file<Dim>(path);
}

}  // namespace qbmax
