#pragma once

// MSMS's molecular surfaces: a .vert file whose lines start with x, y and z, and a .face file whose
// lines start with three vertices, numbered from 1. Each may open with comments and a line of
// counts.

#include <array>
#include <optional>
#include <string>

#include "qbmax/io/cursor.hpp"
#include "qbmax/meshing/polygons.hpp"

namespace qbmax::detail {

/// A file's text, and the opening of its messages.
struct NamedText {
  std::string source;
  std::string text;
};

/// Calls `read(cursor)` at the start of each record, to take its first three numbers.
template <int Dim, std::invocable<Cursor<Dim>&> Read>
void for_each_msms_record(const NamedText& file, std::string_view item, const std::string& items,
                          const Read& read) {
  Cursor<Dim> in(file.source, file.text);
  in.next_record();
  // The counts are of the items and the atoms, and the density and the probe's radius follow.
  // NanoShaper writes only the first.
  std::string_view line = Cursor<Dim>(in).rest_of_line();
  std::array<std::string_view, 5> words;
  for (std::string_view& word : words) word = take_word(line);
  const bool four = !words[3].empty() && words[4].empty() && parse_integer(words[1]) &&
                    (trim(file.text).starts_with('#') || !parse_integer(words[2]));
  std::optional<std::int64_t> declared;
  if (parse_integer(words[0]) && (words[1].empty() || four)) {
    declared = in.count(items);
    in.rest_of_line();
  }
  std::int64_t count = 0;
  RecordWidths<Dim> widths(item, items);
  for (; in.next_record(); ++count) {
    read(in);
    widths.add(3 + in.skip_numbers(), in);
  }
  if (count == 0) in.truncated(items);
  if (declared && *declared != count) {
    in.reject(std::to_string(*declared) + " " + items + " are declared, but the file ends after " +
              std::to_string(count) + "; the count is wrong or the file is truncated");
  }
  widths.require_alike();
}

template <int Dim>
ElementMesh<Dim> parse_msms(std::string_view source, const NamedText& vertices,
                            const NamedText& faces) {
  PolygonMesh<Dim> mesh(source);
  for_each_msms_record<Dim>(vertices, "vertex", "vertices", [&](Cursor<Dim>& in) {
    for (double& coordinate : mesh.vertices().emplace_back()) coordinate = in.coordinate();
  });
  std::int64_t number = 0;
  for_each_msms_record<Dim>(faces, "face", "faces", [&](Cursor<Dim>& in) {
    std::array<int, 3> corners{};
    for (int& corner : corners)
      corner = in.as_vertex(in.integer("a vertex's number"), std::ssize(mesh.vertices()), 1);
    mesh.add(corners, ++number);
  });
  return std::move(mesh).elements();
}

}  // namespace qbmax::detail
