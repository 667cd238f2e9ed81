#pragma once

// Gmsh's elements. Each lists its corners, then the inner nodes of each edge, then those of each
// face, which are ordered as a smaller element of the face's shape, and last those of its volume.

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace qbmax::detail {

enum class ElementShape : std::uint8_t {
  point,
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  pyramid,
  prism,
  hexahedron
};

inline constexpr int max_element_order = 10;

struct ShapeFacts {
  int dimension;
  int corners;
  /// Corner numbers as digits: two for each edge, and four for each face, where '-' pads a
  /// triangle.
  std::string_view edges;
  std::string_view faces;
  /// Gmsh's type numbers by order, from 1. Incomplete elements have nodes on their edges only.
  std::array<int, max_element_order> complete;
  std::array<int, max_element_order> incomplete;
};

// clang-format off
inline constexpr std::array<ShapeFacts, 8> shape_facts{{
    {0, 1, "", "", {15}, {}},
    {1, 2, "01", "", {1, 8, 26, 27, 28, 62, 63, 64, 65, 66}, {}},
    {2, 3, "01" "12" "20", "",
     {2, 9, 21, 23, 25, 42, 43, 44, 45, 46}, {0, 0, 20, 22, 24, 52, 53, 54, 55, 56}},
    {2, 4, "01" "12" "23" "30", "",
     {3, 10, 36, 37, 38, 47, 48, 49, 50, 51}, {0, 16, 39, 40, 41, 57, 58, 59, 60, 61}},
    {3, 4, "01" "12" "20" "30" "32" "31", "021-" "013-" "032-" "312-",
     {4, 11, 29, 30, 31, 71, 72, 73, 74, 75}, {0, 0, 137, 32, 33, 79, 80, 81, 82, 83}},
    {3, 5, "01" "03" "04" "12" "14" "23" "24" "34", "014-" "304-" "124-" "234-" "0321",
     {7, 14, 118, 119, 120, 121, 122, 123, 124}, {0, 19, 125, 126, 127, 128, 129, 130, 131}},
    {3, 6, "01" "02" "03" "12" "14" "25" "34" "35" "45", "021-" "345-" "0143" "0352" "1254",
     {6, 13, 90, 91, 106, 107, 108, 109, 110}, {0, 18, 111, 112, 113, 114, 115, 116, 117}},
    {3, 8, "01" "03" "04" "12" "15" "23" "26" "37" "45" "47" "56" "67",
     "0321" "0154" "0473" "1265" "2376" "4567",
     {5, 12, 92, 93, 94, 95, 96, 97, 98}, {0, 17, 99, 100, 101, 102, 103, 104, 105}},
}};
// clang-format on

struct ElementType {
  ElementShape shape = ElementShape::point;
  int order = 1;
  bool complete = true;

  const ShapeFacts& facts() const { return shape_facts[static_cast<std::size_t>(shape)]; }
  int dimension() const { return facts().dimension; }
  int corners() const { return facts().corners; }

  /// The number of nodes on corners and edges.
  int frame_nodes() const {
    return corners() + static_cast<int>(facts().edges.size()) / 2 * (order - 1);
  }

  int node_count() const {
    const int n = order + 1;
    const std::array<int, 8> counts{1,
                                    n,
                                    n * (n + 1) / 2,
                                    n * n,
                                    n * (n + 1) * (n + 2) / 6,
                                    n * (n + 1) * (2 * n + 1) / 6,
                                    n * n * (n + 1) / 2,
                                    n * n * n};
    return complete ? counts[static_cast<std::size_t>(shape)] : frame_nodes();
  }

  /// Its sides are the ends of a line, the edges of an area and the faces of a volume.
  int side_count() const {
    return dimension() == 3 ? static_cast<int>(facts().faces.size()) / 4 : corners();
  }
};

inline std::optional<ElementType> gmsh_element_type(std::int64_t number) {
  for (int order = 1; number > 0 && order <= max_element_order; ++order) {
    for (std::size_t shape = 0; shape < shape_facts.size(); ++shape) {
      const bool complete = shape_facts[shape].complete[order - 1] == number;
      if (complete || shape_facts[shape].incomplete[order - 1] == number)
        return ElementType{static_cast<ElementShape>(shape), order, complete};
    }
  }
  return {};
}

/// Where a complete and an incomplete type have the same count, the complete one.
inline std::optional<ElementType> element_type_with(ElementShape shape, std::int64_t node_count) {
  for (const bool complete : {true, false}) {
    for (int order = 1; order <= max_element_order; ++order) {
      const ElementType type{shape, order, complete};
      if (type.node_count() == node_count) return type;
    }
  }
  return {};
}

struct Element {
  ElementType type;
  std::int64_t number = 0;  ///< For messages.
  int group = 0;
  std::vector<int> nodes;

  /// The four least corners in increasing order, after −1 for each that it lacks.
  std::array<int, 4> corner_key() const {
    std::array<int, 4> key{-1, -1, -1, -1};
    std::partial_sort_copy(nodes.begin(), nodes.begin() + type.corners(),
                           key.end() - std::min(4, type.corners()), key.end());
    return key;
  }

  /// For a line or an area of the first order. False if nothing of it is left.
  bool drop_repeated_corners() {
    if (type.order > 1) return true;
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
    if (nodes.front() == nodes.back()) nodes.pop_back();
    if (nodes.size() == 3) type.shape = ElementShape::triangle;
    return std::ssize(nodes) > type.dimension();
  }

  /// The inner nodes of the edge between two corners, appended in that direction.
  void append_edge(int from, int to, std::vector<int>& list) const {
    const std::string_view edges = type.facts().edges;
    const int inner = type.order - 1;
    for (std::size_t at = 0; at < edges.size(); at += 2) {
      const int first = type.corners() + static_cast<int>(at / 2) * inner;
      const bool along = edges[at] - '0' == from && edges[at + 1] - '0' == to;
      if (!along && (edges[at] - '0' != to || edges[at + 1] - '0' != from)) continue;
      for (int i = 0; i < inner; ++i) list.push_back(nodes[first + (along ? i : inner - 1 - i)]);
    }
  }

  /// The nodes along a line, or along the edge of an area that starts at a corner.
  std::vector<int> chain(int from = 0) const {
    const int to = (from + 1) % type.corners();
    std::vector<int> list{nodes[from]};
    append_edge(from, to, list);
    list.push_back(nodes[to]);
    return list;
  }

  /// An edge of an area or a face of a volume, as an element of its own.
  Element side(int index) const {
    Element result{{ElementShape::line, type.order, type.complete}, number, 0, {}};
    if (type.dimension() == 2) {
      const int next = (index + 1) % type.corners();
      result.nodes = {nodes[index], nodes[next]};
      append_edge(index, next, result.nodes);
      return result;
    }
    std::string_view face;
    int first_inner = type.frame_nodes();
    int inner = 0;
    for (std::size_t i = 0; i <= static_cast<std::size_t>(index); ++i) {
      face = type.facts().faces.substr(4 * i, 4);
      result.type.shape = face.back() == '-' ? ElementShape::triangle : ElementShape::quadrilateral;
      first_inner += inner;
      inner = result.type.node_count() - result.type.frame_nodes();
    }
    const int count = result.type.corners();
    for (int i = 0; i < count; ++i) result.nodes.push_back(nodes[face[i] - '0']);
    for (int i = 0; i < count; ++i)
      append_edge(face[i] - '0', face[(i + 1) % count] - '0', result.nodes);
    for (int i = 0; i < inner; ++i) result.nodes.push_back(nodes[first_inner + i]);
    return result;
  }
};

/// Where the nodes of a complete line, triangle or quadrilateral lie on its reference element, in
/// steps of 1/order from its first corner.
inline std::vector<std::array<int, 2>> node_lattice(ElementShape shape, int order) {
  std::vector<std::array<int, 2>> places;
  if (shape == ElementShape::line) {
    for (int i = 0; i <= order; ++i) places.push_back({i == 0 ? 0 : i == 1 ? order : i - 1, 0});
    return places;
  }
  const int count = shape == ElementShape::triangle ? 3 : 4;
  for (int low = 0, size = order; size >= 0; ++low, size -= count == 3 ? 3 : 2) {
    const int high = low + size;
    const std::array<std::array<int, 2>, 4> corner{
        {{low, low}, {high, low}, {count == 3 ? low : high, high}, {low, high}}};
    for (int c = 0; c < (size == 0 ? 1 : count); ++c) places.push_back(corner[c]);
    for (int c = 0; c < count; ++c) {
      const std::array<int, 2>& from = corner[c];
      const std::array<int, 2>& to = corner[(c + 1) % count];
      for (int i = 1; i < size; ++i) {
        places.push_back(
            {from[0] + (to[0] - from[0]) / size * i, from[1] + (to[1] - from[1]) / size * i});
      }
    }
  }
  return places;
}

}  // namespace qbmax::detail
