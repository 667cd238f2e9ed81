#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "qbmax/core/types.hpp"
#include "qbmax/io/element.hpp"

namespace qbmax::detail {

/// Beyond this, `assemble` refuses a coordinate.
inline constexpr double largest_coordinate = 1e30;

/// The elements of one dimension, with their physical groups.
struct ElementSet {
  /// Until elements are selected, their `group` is an index into `group_lists`.
  std::vector<Element> elements;
  std::vector<std::vector<int>> group_lists;
  std::map<int, std::string> group_names;
};

/// A mesh as a file or the user's arrays give it.
template <int Dim>
struct ElementMesh {
  std::string source;  ///< Opens each message.
  std::vector<std::array<double, 3>> vertices;
  ElementSet facets;  ///< Of dimension Dim − 1.
  ElementSet cells;   ///< Of dimension Dim.

  Point<Dim> vertex(int node) const { return Point<Dim>::Map(vertices[node].data()); }
  std::string place(int node) const { return describe<Dim>(vertex(node)); }
};

}  // namespace qbmax::detail
