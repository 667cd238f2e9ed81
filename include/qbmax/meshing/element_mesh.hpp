#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <string>
#include <vector>

#include "qbmax/core/box_tree.hpp"
#include "qbmax/geometry/groups.hpp"
#include "qbmax/meshing/element.hpp"

namespace qbmax::detail {

/// Beyond this, `assemble` refuses a coordinate.
inline constexpr double largest_coordinate = 1e30;

/// How far rounding to single precision may move two points apart, over their largest coordinate.
inline constexpr double single_rounding = 2 * std::numeric_limits<float>::epsilon();
/// The same for points that were computed in double precision. A thinner triangle has no normal.
inline constexpr double double_rounding = 256 * epsilon;

/// The elements of one dimension, with their physical groups.
struct ElementSet {
  /// Their `group` is an index into `group_lists`.
  std::vector<Element> elements;
  std::vector<std::vector<int>> group_lists;
  GroupNames group_names;
};

/// A mesh as a file or the user's arrays give it.
template <int Dim>
struct ElementMesh {
  std::string source;  ///< Opens each message: the public function, and the file if there is one.
  std::vector<std::array<double, 3>> vertices;
  ElementSet facets;                  ///< Of dimension Dim − 1.
  ElementSet cells;                   ///< Of dimension Dim.
  double rounding = double_rounding;  ///< Or `single_rounding`, if the format usually has that.

  Point<Dim> vertex(int node) const { return Point<Dim>::Map(vertices[node].data()); }
  std::string place(int node) const { return describe<Dim>(vertex(node)); }
  double distance(int one, int other) const { return (vertex(one) - vertex(other)).norm(); }

  /// The largest coordinate of an element's corners, which sets their rounding.
  double magnitude(const Element& element) const {
    double largest = 0;
    for (int c = 0; c < element.type.corners(); ++c) {
      for (int axis = 0; axis < Dim; ++axis)
        largest = std::max(largest, std::abs(vertices[element.nodes[c]][axis]));
    }
    return largest;
  }

  Point<Dim> center(const Element& element) const {
    Point<Dim> total = Point<Dim>::Zero();
    for (int c = 0; c < element.type.corners(); ++c) total += vertex(element.nodes[c]);
    return total / element.type.corners();
  }

  /// The box around the vertices that elements use.
  Box<3> box() const {
    Box<3> all;
    for (const ElementSet* set : {&facets, &cells}) {
      for (const Element& element : set->elements) {
        for (const int node : element.nodes)
          all.extend(Point<3>(vertices[node][0], vertices[node][1], vertices[node][2]));
      }
    }
    return all;
  }

  /// Whether the elements lie in a plane of constant z.
  bool is_planar() const {
    const Box<3> all = box();
    return !(all.high.z() - all.low.z() >
             1e-9 * all.diameter() + 8 * epsilon * std::abs(all.low.z()));
  }

  /// Advice on the call to make for the other dimension.
  std::string other_call() const {
    return "use " + source.substr(0, source.find(':')) + (Dim == 2 ? "<3>" : "<2>");
  }
};

/// Classes of vertices, each named by its least member.
class VertexClasses {
 public:
  explicit VertexClasses(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  int of(int vertex) {
    while (parents_[vertex] != vertex) vertex = parents_[vertex] = parents_[parents_[vertex]];
    return vertex;
  }

  void unite(int one, int other) {
    one = of(one);
    other = of(other);
    parents_[std::max(one, other)] = std::min(one, other);
  }

  void rename(std::vector<Element>& elements) {
    for (Element& element : elements) {
      for (int& node : element.nodes) node = of(node);
    }
  }

 private:
  std::vector<int> parents_;
};

}  // namespace qbmax::detail
