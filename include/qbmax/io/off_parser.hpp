#pragma once

// Geomview's OFF, as text. Normals, colours and texture coordinates end their lines, and are
// ignored.

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "qbmax/io/cursor.hpp"
#include "qbmax/io/mesh_format.hpp"
#include "qbmax/meshing/polygons.hpp"

namespace qbmax::detail {

/// The format lets the vertices' coordinates run on over lines, but most files hold one vertex to a
/// line, and some add numbers there that the keyword does not declare.
enum class OffLayout : std::uint8_t { by_lines, running };

template <int Dim>
ElementMesh<Dim> parse_off_as(OffLayout layout, std::string_view source, std::string_view text) {
  Cursor<Dim> in(source, text);
  in.next_record();
  std::string_view keyword = Cursor<Dim>(in).word();
  keyword = keyword.substr(0, off_keyword_size(keyword));
  in.skip_bytes(keyword.size());
  in.next_record();
  if (Cursor<Dim>(in).word() == "BINARY")
    in.reject("binary OFF is not read; save the mesh as text, or as PLY");
  const bool weighted = keyword.find('4') != std::string_view::npos;
  const std::int64_t axes = keyword.ends_with("nOFF") ? in.integer("the dimension") : 3;
  if (axes != 2 && axes != 3)
    in.reject("the dimension must be 2 or 3, not " + std::to_string(axes));
  in.next_record();
  const std::int64_t vertices = in.count("vertices");
  if (layout == OffLayout::running) in.next_record();
  const std::int64_t faces = in.count("faces");
  const bool running = layout == OffLayout::running && keyword.find_first_of("SCN") != 0;
  if (running) {
    in.next_record();
    in.integer("the number of edges");
  } else {
    in.rest_of_line();
  }

  PolygonMesh<Dim> mesh(source);
  RecordWidths<Dim> widths("vertex", "vertices");
  for (std::int64_t i = 0; i < vertices; ++i) {
    std::array<double, 3>& vertex = mesh.vertices().emplace_back();
    for (int axis = 0; axis < axes; ++axis) {
      if (axis == 0 || running) in.next_record();
      vertex[axis] = in.coordinate();
    }
    const double weight = weighted ? in.real("a fourth coordinate") : 1;
    for (double& coordinate : vertex) coordinate = in.as_coordinate(coordinate / weight);
    if (!running) widths.add(static_cast<int>(axes) + (weighted ? 1 : 0) + in.skip_numbers(), in);
  }
  widths.require_alike();
  // Otherwise a face would make up for a lost coordinate.
  if (running && in.line_goes_on()) in.reject("the vertices end within a line");
  std::vector<int> corners;
  RecordWidths<Dim> colours("face's colour", "colours");
  for (std::int64_t face = 0; face < faces; ++face) {
    in.next_record();
    corners.clear();
    for (std::int64_t left = in.as_count(in.integer("a face's number of corners"), "corners");
         left > 0; --left)
      corners.push_back(in.as_vertex(in.integer("a vertex's number"), vertices, 0));
    mesh.add(corners, face);
    colours.add(in.skip_numbers(), in);
  }
  colours.require_no_stray();
  in.require_end();
  return std::move(mesh).elements();
}

/// If neither layout fits, the usual one tells where the fault is.
template <int Dim>
ElementMesh<Dim> parse_off(std::string_view source, std::string_view text) {
  try {
    return parse_off_as<Dim>(OffLayout::by_lines, source, text);
  } catch (const Error& by_lines) {
    try {
      return parse_off_as<Dim>(OffLayout::running, source, text);
    } catch (const Error&) {
      throw Error(by_lines);
    }
  }
}

}  // namespace qbmax::detail
