#pragma once

// Stanford's PLY, as text or binary of either byte order. Its header declares tables of typed
// properties, of which the vertices' x, y and z, the faces' corners and the edges' ends are used.

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <vector>

#include "qbmax/io/cursor.hpp"
#include "qbmax/io/mesh_format.hpp"
#include "qbmax/meshing/polygons.hpp"

namespace qbmax::detail {

/// By the format line, which the specification puts second.
inline bool is_ascii_ply(std::string_view bytes) {
  const std::string opening = opening_of(bytes);
  std::string_view rest = opening;
  return take_word(rest) == "ply" && take_word(rest) == "format" && take_word(rest) == "ascii";
}

template <int Dim>
class PlyParser {
 public:
  PlyParser(std::string_view source, std::string_view bytes) : in_(source, bytes), mesh_(source) {}

  ElementMesh<Dim> operator()() {
    read_header();
    for (const Table& table : tables_) {
      for (std::int64_t i = 0; i < table.count && !table.properties.empty(); ++i)
        read_entry(table, i);
    }
    in_.require_end();
    return std::move(mesh_).elements();
  }

 private:
  /// Each type has an old and a new name. meshio adds the integers of eight bytes.
  static constexpr std::array<std::string_view, 20> type_names{
      "char",   "int8",   "uchar", "uint8",   "short",  "int16",  "ushort",
      "uint16", "int",    "int32", "uint",    "uint32", "long",   "int64",
      "ulong",  "uint64", "float", "float32", "double", "float64"};
  static constexpr int first_real_type = 8;

  enum class Use : std::uint8_t { x, y, z, corners, none };

  struct Property {
    int type = 0;
    int count_type = -1;  ///< Of a list.
    Use use = Use::none;
  };

  struct Table {
    std::string_view name;
    std::int64_t count = 0;
    std::vector<Property> properties = {};

    bool has(Use use) const {
      return std::any_of(properties.begin(), properties.end(),
                         [&](const Property& property) { return property.use == use; });
    }
  };

  int type_of(std::string_view name) const {
    const auto found = std::find(type_names.begin(), type_names.end(), name);
    if (found == type_names.end()) in_.unexpected("a type such as float or int", name);
    return static_cast<int>(found - type_names.begin()) / 2;
  }

  void read_header() {
    in_.word();
    std::string_view format;
    for (std::string_view keyword; keyword != "end_header"; in_.rest_of_line()) {
      in_.start_record();
      keyword = in_.field("end_header");
      if (keyword == "format") {
        format = in_.field("the format");
        if (format != "ascii" && format != "binary_little_endian" && format != "binary_big_endian")
          in_.unexpected("ascii, binary_little_endian or binary_big_endian", format);
      } else if (keyword == "element") {
        read_table();
      } else if (keyword == "property" && !tables_.empty()) {
        read_property(tables_.back());
      } else if (keyword != "comment" && keyword != "obj_info" && keyword != "end_header") {
        in_.unexpected("format, element, property, comment or end_header", keyword);
      }
    }
    if (format.empty()) in_.reject("the header has no format line");
    for (const Table& table : tables_) {
      if (table.name == "vertex" && !(table.has(Use::x) && table.has(Use::y)))
        in_.reject("the header gives the vertices no properties x and y");
      if (table.name == "face" && table.count > 0 && !table.has(Use::corners))
        in_.reject("the header gives the faces no list vertex_indices");
    }
    if (format != "ascii")
      in_.start_binary((format == "binary_big_endian") !=
                       (std::endian::native == std::endian::big));
  }

  void read_table() {
    const std::string_view name = in_.field("an element's name");
    const std::int64_t count =
        in_.as_count(in_.integer("a count"), "of the element " + excerpt(name), 1);
    if (name == "tristrips" && count > 0)
      in_.reject("triangle strips are not read; save the mesh with faces");
    if (name == "vertex") vertices_ += count;
    tables_.push_back({name, count});
  }

  void read_property(Table& table) {
    Property property;
    std::string_view type = in_.field("a type");
    if (type == "list") {
      property.count_type = type_of(in_.field("a type"));
      type = in_.field("a type");
    }
    property.type = type_of(type);
    const std::string_view name = in_.field("a property's name");
    const bool list = property.count_type >= 0;
    if (table.name == "vertex" && !list && (name == "x" || name == "y" || name == "z"))
      property.use = static_cast<Use>(name[0] - 'x');
    if ((table.name == "face" && list && (name == "vertex_indices" || name == "vertex_index")) ||
        (table.name == "edge" && !list && (name == "vertex1" || name == "vertex2")))
      property.use = Use::corners;
    table.properties.push_back(property);
  }

  template <class... Types>
  double read_raw(int type, std::string_view what) {
    double value = 0;
    int index = 0;
    ((value = index++ == type ? static_cast<double>(in_.template raw<Types>(what)) : value), ...);
    return value;
  }

  double read_number(int type, std::string_view what) {
    if (!in_.binary_file()) return in_.real(what);
    return read_raw<std::int8_t, std::uint8_t, std::int16_t, std::uint16_t, std::int32_t,
                    std::uint32_t, std::int64_t, std::uint64_t, float, double>(type, what);
  }

  std::int64_t read_integer(int type, std::string_view what) {
    if (!in_.binary_file() && type < first_real_type) return in_.integer(what);
    const double value = read_number(type, what);
    if (!(std::abs(value) < 1e18) || value != std::floor(value))
      in_.reject("expected " + std::string(what) + ", but found " + std::to_string(value));
    return static_cast<std::int64_t>(value);
  }

  void read_entry(const Table& table, std::int64_t number) {
    in_.start_record();
    if (table.name == "vertex") mesh_.vertices().emplace_back();
    corners_.clear();
    for (const Property& property : table.properties) {
      std::int64_t left = 1;
      if (property.count_type >= 0)
        left = in_.as_count(read_integer(property.count_type, "the length of a list"),
                            "items of a list", 1);
      for (; left > 0; --left) {
        if (property.use == Use::corners) {
          corners_.push_back(
              in_.as_vertex(read_integer(property.type, "a vertex's number"), vertices_, 0));
        } else if (property.use != Use::none) {
          mesh_.vertices().back()[static_cast<int>(property.use)] =
              in_.as_coordinate(read_number(property.type, "a coordinate"));
        } else if (in_.binary_file()) {
          read_number(property.type, "a property");
        } else {
          in_.field("a property");  // A normal may be "nan".
        }
      }
    }
    in_.end_record("the properties that the header declares");
    if (!corners_.empty()) mesh_.add(corners_, number);
  }

  Cursor<Dim> in_;
  PolygonMesh<Dim> mesh_;
  std::vector<Table> tables_;
  std::int64_t vertices_ = 0;
  std::vector<int> corners_;
};

}  // namespace qbmax::detail
