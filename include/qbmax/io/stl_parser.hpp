#pragma once

// STL, as text or binary. The stored normals are ignored: writers often leave them zero.

#include <array>
#include <bit>
#include <string>
#include <vector>

#include "qbmax/io/cursor.hpp"
#include "qbmax/io/mesh_format.hpp"
#include "qbmax/meshing/polygons.hpp"

namespace qbmax::detail {

/// A lone solid may be padded, but must otherwise have the size that its count gives.
template <int Dim>
void require_padded_stl(Cursor<Dim> in, std::string_view bytes) {
  in.skip_bytes(stl_header_bytes - 4);
  const auto count = in.template raw<std::uint32_t>("the number of triangles of a binary STL file");
  const std::uint64_t end = end_of_stl_solid(bytes, 0);
  if (end > bytes.size() ||
      bytes.find_first_not_of(std::string_view("\0 \r\n\x1A", 5), end) != std::string_view::npos) {
    in.reject("as binary STL, the file declares " + std::to_string(count) +
              " triangles, which take " + std::to_string(end) + " bytes, but it has " +
              std::to_string(bytes.size()) +
              "; it is truncated, its count is wrong, or it is of another format");
  }
}

/// Of several solids, each is a group that its header names. A lone header names only the writer.
template <int Dim>
ElementMesh<Dim> parse_binary_stl(std::string_view source, std::string_view bytes) {
  Cursor<Dim> in(source, bytes);
  in.start_binary(std::endian::native != std::endian::little);
  const bool padded = !has_size_of_stl(bytes);
  if (padded) require_padded_stl(in, bytes);
  const bool several = !padded && end_of_stl_solid(bytes, 0) < bytes.size();
  PolygonMesh<Dim> mesh(source);
  int triangles = 0;
  for (bool more = true; more; more = several && in.bytes_left() > 0) {
    const std::string_view title =
        bytes.substr(bytes.size() - in.bytes_left(), stl_header_bytes - 4);
    if (several) mesh.set_groups({std::string(trim(title.substr(0, title.find('\0'))))});
    in.skip_bytes(title.size());
    for (auto left = in.template raw<std::uint32_t>("a count"); left > 0; --left) {
      in.skip_bytes(3 * sizeof(float));
      for (int corner = 0; corner < 3; ++corner) {
        for (double& coordinate : mesh.vertices().emplace_back())
          coordinate = in.as_coordinate(in.template raw<float>("a coordinate"));
      }
      in.skip_bytes(2);
      const int first = 3 * triangles++;
      mesh.add(std::array{first, first + 1, first + 2}, triangles);
    }
  }
  return std::move(mesh).elements();
}

/// Each solid is a group.
template <int Dim>
ElementMesh<Dim> parse_ascii_stl(std::string_view source, std::string_view text) {
  Cursor<Dim> in(source, text);
  const auto require = [&](std::string_view found, const char* keyword) {
    if (found.empty()) in.truncated(keyword);
    if (!is_word(found, keyword)) in.unexpected(keyword, found);
  };
  PolygonMesh<Dim> mesh(source);
  std::vector<int> corners;
  std::int64_t facets = 0;
  while (in.next_record()) {
    require(in.word(), "solid");
    mesh.set_groups({std::string(in.rest_of_line())});
    std::string_view word = in.word();
    for (; is_word(word, "facet"); word = in.word()) {
      for (int skipped = 0; skipped < 5 && !is_word(word, "outer"); ++skipped) word = in.word();
      require(word, "outer");
      require(in.word(), "loop");
      corners.clear();
      for (word = in.word(); corners.size() < 3 || is_word(word, "vertex"); word = in.word()) {
        require(word, "vertex");
        corners.push_back(static_cast<int>(mesh.vertices().size()));
        in.start_record();
        for (double& coordinate : mesh.vertices().emplace_back()) coordinate = in.coordinate();
      }
      require(word, "endloop");
      require(in.word(), "endfacet");
      mesh.add(corners, ++facets);
    }
    if (!word.empty() && !is_word(word, "endsolid")) in.unexpected("facet or endsolid", word);
    require(word, "endsolid");
    in.rest_of_line();
  }
  return std::move(mesh).elements();
}

}  // namespace qbmax::detail
