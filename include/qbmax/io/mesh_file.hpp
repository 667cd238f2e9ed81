#pragma once

// Hands a mesh file to the parser of its format.

#include <optional>
#include <string>
#include <utility>

#include "qbmax/io/file.hpp"
#include "qbmax/io/gmsh_parser.hpp"
#include "qbmax/io/mesh_summary.hpp"
#include "qbmax/io/msms_parser.hpp"
#include "qbmax/io/obj_parser.hpp"
#include "qbmax/io/off_parser.hpp"
#include "qbmax/io/ply_parser.hpp"
#include "qbmax/io/stl_parser.hpp"
#include "qbmax/meshing/element_boundary.hpp"

namespace qbmax::detail {

/// Reads the other file of the pair too.
template <int Dim>
ElementMesh<Dim> read_msms(const std::string& source, const std::filesystem::path& path,
                           std::string text) {
  const std::string extension = path.extension().string();
  const bool faces = is_word(extension, ".face");
  if (!faces && !is_word(extension, ".vert"))
    fail(source,
         "this is from MSMS, whose two files must have one name and end in .vert and .face");
  const bool capitals = extension[1] < 'a';
  std::filesystem::path other = path;
  other.replace_extension(faces ? (capitals ? ".VERT" : ".vert") : (capitals ? ".FACE" : ".face"));
  const NamedText own{source, std::move(text)};
  const std::string other_source = source + ": MSMS's other file " + other.filename().string();
  const NamedText partner{other_source, with_plain_spaces(to_utf8(read_file(other_source, other)))};
  return parse_msms<Dim>(source, faces ? partner : own, faces ? own : partner);
}

/// Nothing, if the bytes are text in no known format.
template <int Dim>
std::optional<ElementMesh<Dim>> parse_elements(const std::string& source,
                                               const std::filesystem::path& path,
                                               std::string bytes) {
  if (const std::string foreign = foreign_format(bytes); !foreign.empty()) fail(source, foreign);
  const MeshFormat format = mesh_format(bytes, path.extension().string());
  if (format == MeshFormat::binary_stl) return parse_binary_stl<Dim>(source, bytes);
  bytes = to_utf8(std::move(bytes));
  if (format == MeshFormat::gmsh) return GmshParser<Dim>(source, bytes)();
  if (format != MeshFormat::ply || is_ascii_ply(bytes)) bytes = with_plain_spaces(std::move(bytes));
  if (format == MeshFormat::ply) return PlyParser<Dim>(source, bytes)();
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // DOS ends a text so.
  if (format == MeshFormat::ascii_stl) return parse_ascii_stl<Dim>(source, bytes);
  if (format == MeshFormat::obj) return ObjParser<Dim>(source, bytes)();
  if (format == MeshFormat::off) return parse_off<Dim>(source, bytes);
  if (format == MeshFormat::msms) return read_msms<Dim>(source, path, std::move(bytes));
  return {};
}

template <int Dim>
Boundary<Dim> parse_mesh(const std::string& source, const std::filesystem::path& path,
                         std::string bytes, const MeshOptions& options) {
  const std::string opening(trim(to_utf8(bytes.substr(0, 256))));
  std::optional<ElementMesh<Dim>> mesh = parse_elements<Dim>(source, path, std::move(bytes));
  if (!mesh) {
    fail(source, "line 1: this is not a Gmsh, STL, OBJ, PLY, OFF or MSMS file: ",
         opening.empty()
             ? "it is empty"
             : "it starts with " + excerpt(opening) + "; for a list of points, use read_curve");
  }
  return boundary_of(std::move(*mesh), options, DefaultNodes::suited);
}

template <int Dim>
Boundary<Dim> parse_gmsh(std::string_view source, std::string bytes, const MeshOptions& options) {
  if (const std::string foreign = foreign_format(bytes); !foreign.empty()) fail(source, foreign);
  if (const MeshFormat format = mesh_format(bytes, "");
      format != MeshFormat::gmsh && format != MeshFormat::unknown)
    fail(source, "line 1: this is not a Gmsh file; for other formats, use read_mesh");
  ElementMesh<Dim> mesh = GmshParser<Dim>(source, to_utf8(std::move(bytes)))();
  return boundary_of(std::move(mesh), options);
}

template <int Dim>
Boundary<Dim> read_mesh_file(const std::filesystem::path& path, const MeshOptions& options) {
  const std::string source = source_name("read_mesh", path);
  return parse_mesh<Dim>(source, path, read_file(source, path), options);
}

template <int Dim>
Boundary<Dim> read_gmsh_file(const std::filesystem::path& path, const MeshOptions& options) {
  const std::string source = source_name("read_gmsh", path);
  return parse_gmsh<Dim>(source, read_file(source, path), options);
}

template <int Dim>
MeshSummary summary_of(const ElementMesh<Dim>& mesh) {
  MeshSummary summary{Dim, {}, !(Dim == 2 ? mesh.cells : mesh.facets).elements.empty()};
  for (const ElementSet* set : {&mesh.facets, &mesh.cells}) {
    for (const auto& group : set->group_names) summary.group_names.insert(group.second);
  }
  return summary;
}

/// `Dim` is always 3.
template <int Dim>
std::optional<MeshSummary> summarize_mesh_file(const std::filesystem::path& path) {
  const std::string source = source_name("summarize_mesh", path);
  const std::string bytes = read_file(source, path);
  const std::optional<ElementMesh<Dim>> mesh = parse_elements<Dim>(source, path, bytes);
  if (!mesh) return {};
  return mesh->is_planar() ? summary_of(*parse_elements<Dim - 1>(source, path, bytes))
                           : summary_of(*mesh);
}

}  // namespace qbmax::detail
