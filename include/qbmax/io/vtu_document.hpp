#pragma once

// VTK's XML format for unstructured grids. Arrays are in base64, which keeps every bit, and NaN.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

#include "qbmax/core/error.hpp"
#include "qbmax/io/text.hpp"

namespace qbmax::detail {

/// Text for an attribute. What XML cannot hold, even escaped, becomes U+FFFD.
inline std::string xml_escaped(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    const char32_t code = take_utf8(text);
    if (std::u32string_view(U"<>&\"'\t\n\r").find(code) != std::u32string_view::npos) {
      escaped += "&#" + std::to_string(static_cast<unsigned>(code)) + ";";
    } else {
      const bool forbidden = code < 0x20 || code == 0xFFFE || code == 0xFFFF;
      append_utf8(escaped, forbidden ? replacement_character : code);
    }
  }
  return escaped;
}

inline void append_base64(std::string& text, std::string_view bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - at);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < 3; ++i)
      bits = bits << 8U | (i < count ? static_cast<unsigned char>(bytes[at + i]) : 0U);
    for (std::size_t i = 0; i < 4; ++i)
      text += i <= count ? digits[(bits >> (18 - 6 * i)) & 63U] : '=';
  }
}

enum class VtkCell : std::uint8_t {
  vertex = 1,
  line = 3,
  quadrilateral = 9,
  hexahedron = 12,
  lagrange_curve = 68,
  lagrange_quadrilateral = 70
};

/// Cells of one type and size, with data on their points.
template <int Dim>
class VtuDocument {
 public:
  /// `points` holds Dim coordinates for each point, and `cells` holds `cell_size` points for each.
  VtuDocument(std::string_view source, const std::vector<double>& points, VtkCell type,
              const std::vector<std::int64_t>& cells, std::size_t cell_size)
      : source_(source), point_count_(points.size() / Dim), cell_count_(cells.size() / cell_size) {
    std::vector<std::int64_t> ends(cell_count_);
    for (std::size_t i = 0; i < cell_count_; ++i)
      ends[i] = static_cast<std::int64_t>((i + 1) * cell_size);
    geometry_ = "<Points>\n" + array("Float64", "Points", 3, in_space(points)) +
                "</Points>\n<Cells>\n" + array("Int64", "connectivity", 1, cells) +
                array("Int64", "offsets", 1, ends) +
                array("UInt8", "types", 1, std::vector<VtkCell>(cell_count_, type)) + "</Cells>\n";
  }

  /// One value at each point, or Dim.
  void add_point_data(const std::string& name, bool vector, const std::vector<double>& values) {
    const std::string escaped = xml_escaped(name);
    if (std::find(names_.begin(), names_.end(), escaped) != names_.end())
      fail(source_, "two fields have the name ", excerpt(name));
    names_.push_back(escaped);
    point_data_ += array("Float64", escaped, vector ? 3 : 1, vector ? in_space(values) : values);
  }

  void add_cell_data(const std::string& name, const std::vector<std::int64_t>& values) {
    cell_data_ += array("Int64", name, 1, values);
  }

  std::string text() const {
    const std::string order = std::endian::native == std::endian::big ? "Big" : "Little";
    return "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
           "byte_order=\"" +
           order +
           "Endian\" header_type=\"UInt64\">\n<UnstructuredGrid>\n<Piece NumberOfPoints=\"" +
           std::to_string(point_count_) + "\" NumberOfCells=\"" + std::to_string(cell_count_) +
           "\">\n" + geometry_ + "<PointData>\n" + point_data_ + "</PointData>\n<CellData>\n" +
           cell_data_ + "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
  }

 private:
  /// VTK's points and vectors always have three components.
  static std::vector<double> in_space(const std::vector<double>& values) {
    std::vector<double> padded(values.size() / Dim * 3, 0.0);
    for (std::size_t i = 0; i < values.size(); ++i) padded[i / Dim * 3 + i % Dim] = values[i];
    return padded;
  }

  template <class T>
    requires std::is_trivially_copyable_v<T>
  static std::string array(const std::string& type, const std::string& name, int components,
                           const std::vector<T>& values) {
    const std::uint64_t size = values.size() * sizeof(T);
    std::string bytes(sizeof size + size, '\0');
    std::memcpy(bytes.data(), &size, sizeof size);
    if (size > 0) std::memcpy(&bytes[sizeof size], values.data(), size);
    std::string text = "<DataArray type=\"" + type + "\" Name=\"" + name +
                       (components == 1 ? "" : "\" NumberOfComponents=\"3") +
                       "\" format=\"binary\">";
    append_base64(text, bytes);
    return text + "</DataArray>\n";
  }

  std::string_view source_;
  std::size_t point_count_;
  std::size_t cell_count_;
  std::string geometry_;
  std::string point_data_;
  std::string cell_data_;
  std::vector<std::string> names_;
};

}  // namespace qbmax::detail
