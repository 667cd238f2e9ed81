#pragma once

// Wavefront OBJ. A face belongs to its object, and to each of the groups that `g` last named.

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/io/cursor.hpp"
#include "qbmax/meshing/polygons.hpp"

namespace qbmax::detail {

template <int Dim>
class ObjParser {
 public:
  ObjParser(std::string_view source, std::string_view text)
      : in_(source, text), furthest_(in_), mesh_(source) {}

  ElementMesh<Dim> operator()() {
    while (in_.next_record()) {
      read_statement(in_.word());
      in_.rest_of_line();
    }
    widths_.require_no_stray();
    // Writers give a weight to every vertex, or only the idle weight 1. Five numbers mean nothing.
    if (weighted_ && widths_.has(3)) widths_.reject(4, 3);
    if (widths_.has(5) && widths_.has(3)) widths_.reject(5, 3);
    if (widths_.has(7) && widths_.has(6)) widths_.reject(7, 6);
    if (greatest_ > 0) furthest_.as_vertex(greatest_, std::ssize(mesh_.vertices()), 1);
    return std::move(mesh_).elements();
  }

 private:
  /// The next word of a statement, which a backslash carries over to the next line; or nothing.
  std::string_view argument() {
    while (true) {
      if (std::exchange(continued_, false)) in_.rest_of_line();
      if (!in_.line_goes_on()) return {};
      std::string_view word = in_.word();
      continued_ = word.ends_with('\\') && !in_.line_goes_on();
      if (continued_) word.remove_suffix(1);
      if (!word.empty()) return word;
    }
  }

  void read_statement(std::string_view keyword) {
    if (keyword == "v") return read_vertex();
    if (keyword == "f" || keyword == "fo" || keyword == "l") return read_element(keyword == "l");
    if (keyword == "o" || keyword == "g") return read_names(keyword == "o");
    if (keyword == "surf" || keyword == "curv" || keyword == "cstype" || keyword == "call")
      in_.reject(
          "free-form shapes and other files are not read; export the model as one file of "
          "polygons");
    for (const std::string_view idle :
         {"vn", "vt", "vp", "vc", "s", "usemtl", "mtllib", "p", "mg", "lod", "bevel", "c_interp",
          "d_interp", "usemap", "maplib", "shadow_obj", "trace_obj", "ctech", "stech"}) {
      if (keyword != idle) continue;
      while (!argument().empty()) continue;
      return;
    }
    in_.unexpected("a statement of OBJ, such as v or f", keyword);
  }

  /// A weight or a colour may follow the coordinates. A plane mesh may leave out every z.
  void read_vertex() {
    std::array<double, 3>& vertex = mesh_.vertices().emplace_back();
    int count = 0;
    bool idle_weight = true;
    for (std::string_view word = argument(); !word.empty(); word = argument(), ++count) {
      if (count < 3) vertex[count] = in_.as_coordinate(in_.as_real(word, "a coordinate"));
      if (count == 3) idle_weight = parse_real(word) == 1.0;
    }
    widths_.add(count, in_);
    weighted_ = weighted_ || (count == 4 && !idle_weight);
    if (mesh_.vertices().size() == 1) plane_ = count == 2;
    if (count < 2 || plane_ != (count == 2)) {
      in_.reject("this vertex has " + std::to_string(count) + " coordinates, not " +
                 (plane_ ? "2" : "3") + "; the line is damaged or truncated");
    }
  }

  /// Each corner is vertex/texture/normal. A negative number counts back from the latest vertex.
  void read_element(bool line) {
    corners_.clear();
    for (std::string_view word = argument(); !word.empty(); word = argument()) {
      std::int64_t number = in_.as_integer(word.substr(0, word.find('/')), "a vertex's number");
      const std::int64_t known = std::ssize(mesh_.vertices());
      if (number < 0 && number >= -known) number += known + 1;
      if (number < 1) in_.as_vertex(number, known, 1);
      if (number > std::max(known, greatest_)) {
        greatest_ = number;
        furthest_ = in_;
      }
      corners_.push_back(static_cast<int>(number - 1));
    }
    if (corners_.size() < (line ? 2U : 3U))
      in_.reject("this element has too few vertices; the line is damaged or truncated");
    if (std::exchange(renamed_, false)) {
      std::vector<std::string> names = groups_;
      if (!object_.empty()) names.insert(names.begin(), object_);
      mesh_.set_groups(names);
    }
    ++elements_;
    if (!line) mesh_.add(corners_, elements_);
    for (std::size_t c = 1; line && c < corners_.size(); ++c)
      mesh_.add(std::array{corners_[c - 1], corners_[c]}, elements_);
  }

  void read_names(bool object) {
    if (!object || !renamed_) groups_.clear();
    renamed_ = true;
    if (object) object_.clear();
    for (std::string_view word = argument(); !word.empty(); word = argument()) {
      if (object) {
        object_.append(object_.empty() ? "" : " ").append(word);
      } else {
        groups_.emplace_back(word);
      }
    }
  }

  Cursor<Dim> in_;
  Cursor<Dim> furthest_;       ///< Where `greatest_` stands.
  std::int64_t greatest_ = 0;  ///< Of the vertices that were used before they came.
  PolygonMesh<Dim> mesh_;
  std::vector<int> corners_;
  std::string object_;
  std::vector<std::string> groups_;
  std::int64_t elements_ = 0;
  bool renamed_ = false;  ///< Since the last element.
  bool continued_ = false;
  bool plane_ = false;
  bool weighted_ = false;  ///< Whether a vertex has a weight other than 1.
  RecordWidths<Dim> widths_{"vertex", "vertices"};
};

}  // namespace qbmax::detail
