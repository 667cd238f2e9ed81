#pragma once

// Tells a mesh's format from its content, and names those that the library does not read.

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "qbmax/io/text.hpp"

namespace qbmax::detail {

enum class MeshFormat : std::uint8_t { unknown, gmsh, binary_stl, ascii_stl, obj, ply, off, msms };

inline constexpr std::size_t stl_header_bytes = 84;
inline constexpr std::size_t stl_triangle_bytes = 50;

/// Text that was copied from a web page has no-break spaces between its words.
inline std::string with_plain_spaces(std::string text) {
  constexpr std::string_view no_break = "\xC2\xA0";
  std::size_t kept = text.find(no_break);
  if (kept == std::string::npos) return text;
  for (std::size_t at = kept; at < text.size(); ++kept) {
    const bool found = std::string_view(text).substr(at).starts_with(no_break);
    text[kept] = found ? ' ' : text[at];
    at += found ? no_break.size() : 1;
  }
  text.resize(kept);
  return text;
}

/// The start of a file as text, whatever its encoding.
inline std::string opening_of(std::string_view bytes) {
  return with_plain_spaces(to_utf8(std::string(bytes.substr(0, 1 << 18))));
}

/// Where the solid of binary STL ends whose header, which must be whole, starts at `start`.
inline std::uint64_t end_of_stl_solid(std::string_view bytes, std::size_t start) {
  std::uint64_t count = 0;
  for (std::size_t i = 1; i <= 4; ++i)
    count = count << 8U | static_cast<unsigned char>(bytes[start + stl_header_bytes - i]);
  return start + stl_header_bytes + count * stl_triangle_bytes;
}

/// A binary STL file has no mark, and may even start with "solid", but its count gives its size.
/// Gmsh writes several solids as one such file after another. Zeros after the last are no solid.
inline bool has_size_of_stl(std::string_view bytes) {
  // The small numbers in another binary format could add up by chance.
  for (const std::string_view mark : {"$MeshFormat", "$Comments", "ply\n", "ply\r"}) {
    if (bytes.starts_with(mark)) return false;
  }
  const std::size_t last_datum = bytes.find_last_not_of('\0');
  std::uint64_t end = 0;
  while (end + stl_header_bytes <= bytes.size() && end <= last_datum)
    end = end_of_stl_solid(bytes, end);
  return end > 0 && end == bytes.size();
}

/// Whether a file of the wrong size is still to be judged as binary STL. Text may have a stray zero
/// byte too, but then it has characters in the place of the count.
inline bool resembles_binary_stl(std::string_view opening) {
  constexpr std::size_t first_bytes = 1024;
  if (opening.find('\0') >= first_bytes) return false;
  if (opening.size() < stl_header_bytes) return true;
  const std::string_view count = opening.substr(stl_header_bytes - 4, 4);
  return !std::all_of(count.begin(), count.end(),
                      [](char c) { return is_blank(c) || (c >= ' ' && c <= '~'); });
}

/// What a file is and how to convert it, if it is of a known format that is not read.
inline std::string foreign_format(std::string_view bytes) {
  struct Foreign {
    std::string_view start;
    const char* name;
    const char* advice;
  };
  static constexpr const char* mesh_it = "mesh it, as with `gmsh -2 FILE -o new.msh`";
  static constexpr const char* convert_it =
      "convert it, as with `meshio convert -o gmsh22 FILE new.msh`";
  static constexpr const char* resave_it =
      "convert it, as with `gmsh FILE -save -format msh41 -o new.msh`";
  static constexpr const char* export_it = "export the surface from its program as STL";
  static constexpr const char* ansys = "an ANSYS Fluent mesh";
  static constexpr const char* ansys_advice =
      "export the surface as STL, or convert it, as with `meshio convert -i ansys -o gmsh22 FILE "
      "new.msh`";
  static constexpr std::array<Foreign, 23> known{{
      {"ISO-10303-21", "a STEP model", mesh_it},
      {"DBRep_DrawableShape", "an Open CASCADE model", mesh_it},
      {"CASCADE Topology", "an Open CASCADE model", mesh_it},
      {"(0 \"", ansys, ansys_advice},
      {"(1 \"", ansys, ansys_advice},
      {"(2 2)\n(1", ansys, ansys_advice},
      {"(2 3)\n(1", ansys, ansys_advice},
      {"(10 (0 ", ansys, ansys_advice},
      {"$NOD", "a Gmsh file of format 1", resave_it},
      {"MeshVersionFormatted", "a Medit mesh", resave_it},
      {"#VRML", "a VRML model", resave_it},
      {"NDIME=", "an SU2 mesh", convert_it},
      {"<svg", "an SVG drawing", "export its outline as a list of points"},
      {"# vtk DataFile", "a VTK file", convert_it},
      {"<VTKFile", "a VTK file", convert_it},
      {"<?xml", "an XML file, such as VTU", convert_it},
      {"*Heading", "an Abaqus mesh", convert_it},
      {"*HEADING", "an Abaqus mesh", convert_it},
      {"\x89HDF", "an HDF5 file, such as MED or CGNS", convert_it},
      {"glTF", "a glTF model", export_it},
      {"PK\3\4", "a ZIP archive, such as 3MF or a spreadsheet",
       "unpack it, or export it as STL or CSV"},
      {"\x1F\x8B", "compressed with gzip", "unpack it"},
      {"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"},
  }};
  if (has_size_of_stl(bytes)) return "";
  const std::string opening = opening_of(bytes);
  const auto describe = [](const char* name, const char* advice) {
    return std::string("this is ") + name + ", which is not read; " + advice;
  };
  for (const Foreign& format : known) {
    if (trim(opening).starts_with(format.start)) return describe(format.name, format.advice);
  }
  const std::string_view line = std::string_view(opening).substr(0, opening.find_first_of("\r\n"));
  if (line.size() == 80 && line[72] == 'S' && line.back() == '1')
    return describe("an IGES model", mesh_it);
  if (line.starts_with("(0 ") && opening.find("(10 (") != std::string::npos)
    return describe(ansys, ansys_advice);
  if (opening.find("\nGRID") != std::string::npos && line.starts_with('$') &&
      !line.starts_with("$MeshFormat") && !line.starts_with("$Comments"))
    return describe("a Nastran mesh", resave_it);
  // These two open with a lone number, and would be taken for a damaged list of points.
  std::string_view rest = opening;
  const std::string_view first = take_word(rest);
  const std::string_view second = take_word(rest);
  if (first == "0" && second == "SECTION") return describe("a DXF drawing", export_it);
  if (trim(line) == "-1" && (second == "151" || second == "164" || second == "2411"))
    return describe("an I-deas universal mesh", resave_it);
  return "";
}

/// The number of letters of [ST][C][N][4][n]OFF that start a word, or 0.
inline std::size_t off_keyword_size(std::string_view word) {
  const std::size_t at = word.find_first_not_of("STCN4n");
  if (at == std::string_view::npos || !word.substr(at).starts_with("OFF")) return 0;
  // Some writers leave no space before the first count.
  return word.size() == at + 3 || is_digit(word[at + 3]) ? at + 3 : 0;
}

/// The name's `extension` only decides for the files that have no mark: MSMS without its header,
/// and OFF without its keyword.
inline MeshFormat mesh_format(std::string_view bytes, std::string_view extension) {
  if (has_size_of_stl(bytes)) return MeshFormat::binary_stl;
  const std::string opening = opening_of(bytes);
  std::string_view rest = trim(opening);
  const bool from_msms = rest.starts_with("# MSMS solvent");
  while (rest.starts_with('#'))
    rest = trim(rest.substr(std::min(rest.size(), rest.find_first_of("\r\n"))));
  const std::string_view first = take_word(rest);
  const auto has = [&](std::string_view text) { return rest.find(text) != std::string_view::npos; };
  if (first == "$MeshFormat" || first == "$Comments") return MeshFormat::gmsh;
  if (first == "ply") return MeshFormat::ply;
  if (off_keyword_size(first) > 0 &&
      (trim(rest).find_first_of("0123456789#B") == 0 || trim(rest).empty()))
    return MeshFormat::off;
  if (resembles_binary_stl(opening)) return MeshFormat::binary_stl;
  if (is_word(first, "solid") && (has("facet") || has("FACET") || has("Facet") || has("endsolid") ||
                                  is_word(extension, ".stl")))
    return MeshFormat::ascii_stl;
  for (const std::string_view keyword : {"v", "vn", "vt", "o", "g", "s", "mtllib", "usemtl"}) {
    if (first == keyword && (first == "v" || has("v ") || has("v\t") || is_word(extension, ".obj")))
      return MeshFormat::obj;
  }
  if (from_msms || is_word(extension, ".vert") || is_word(extension, ".face"))
    return MeshFormat::msms;
  return is_word(extension, ".off") ? MeshFormat::off : MeshFormat::unknown;
}

}  // namespace qbmax::detail
