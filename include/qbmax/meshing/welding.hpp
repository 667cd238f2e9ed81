#pragma once

// Makes one vertex of those that differ only by rounding. Beyond the rounding of a double, only
// vertices on free edges move, so a closed mesh stays as it is however thin its parts or its gaps.

#include <algorithm>
#include <numeric>
#include <vector>

#include "qbmax/meshing/element_topology.hpp"

namespace qbmax::detail {

/// Nodes at the very same place are one node, as in STL.
template <int Dim>
void weld_identical(ElementMesh<Dim>& mesh) {
  std::vector<std::pair<std::array<double, 3>, int>> sorted;
  sorted.reserve(mesh.vertices.size());
  for (int i = 0; i < std::ssize(mesh.vertices); ++i) sorted.emplace_back(mesh.vertices[i], i);
  std::sort(sorted.begin(), sorted.end());
  VertexClasses classes(sorted.size());
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i].first == sorted[i - 1].first)
      classes.unite(sorted[i].second, sorted[i - 1].second);
  }
  classes.rename(mesh.facets.elements);
  classes.rename(mesh.cells.elements);
}

/// Renames the nodes, and removes the elements of which nothing is left.
inline void weld(VertexClasses& classes, std::vector<Element>& elements) {
  classes.rename(elements);
  for (Element& element : elements) {
    if (!element.drop_repeated_corners()) element.nodes.clear();
  }
  std::erase_if(elements, [](const Element& element) { return element.nodes.empty(); });
}

/// Removes the edges of first-order elements that have no length, as at the pole of a globe.
template <int Dim>
void collapse_needles(const ElementMesh<Dim>& mesh, std::vector<Element>& elements) {
  VertexClasses classes(mesh.vertices.size());
  for (const Element& element : elements) {
    const double nothing = 4 * double_rounding * mesh.magnitude(element);
    for (int c = 0; element.type.order == 1 && c < element.type.corners(); ++c) {
      const int next = element.nodes[(c + 1) % element.type.corners()];
      if (mesh.distance(element.nodes[c], next) <= nothing) classes.unite(element.nodes[c], next);
    }
  }
  weld(classes, elements);
}

template <int Dim>
class SeamWelder {
 public:
  SeamWelder(const ElementMesh<Dim>& mesh, std::vector<Element>& elements, bool open)
      : mesh_(mesh), elements_(elements), open_(open) {}

  /// The narrowest seams close first, so that what they complete is out of reach of the rest.
  void operator()() {
    bool changed = true;
    for (const double width : {double_rounding, 1e-10, widest_seam}) {
      if (changed) find_rim();
      if (rim_.empty()) return;
      changed = weld_within(width * magnitude_);
    }
  }

 private:
  /// Over the largest coordinate: a few roundings to single precision, or to seven digits.
  static constexpr double widest_seam = 2e-6;
  /// A seam is also narrow beside the elements along it.
  static constexpr double share_of_edge = 0.02;

  /// A node on a free edge.
  struct RimNode {
    int node = 0;
    /// Of the elements there: the shortest edge where free edges may be meant, since a mesh may be
    /// graded toward them, and otherwise the longest.
    double edge = 0;
    Point<Dim> center;  ///< Of one of those elements.
  };

  void find_rim() {
    rim_.clear();
    std::vector<int> entry(mesh_.vertices.size(), -1);
    const std::vector<ElementSide> sides = sorted_sides<Dim>(elements_);
    for (std::size_t i = 0; i < sides.size(); ++i) {
      if ((i > 0 && sides[i - 1].key == sides[i].key) ||
          (i + 1 < sides.size() && sides[i + 1].key == sides[i].key))
        continue;
      const Element& element = elements_[sides[i].element];
      magnitude_ = std::max(magnitude_, mesh_.magnitude(element));
      for (const int node :
           Dim == 2 ? std::vector{element.nodes[sides[i].side]} : element.chain(sides[i].side)) {
        if (entry[node] < 0) {
          entry[node] = static_cast<int>(rim_.size());
          rim_.push_back({node, open_ ? infinity : 0, mesh_.center(element)});
        }
        double& edge = rim_[entry[node]].edge;
        for (int c = 0, count = element.type.corners(); c < count; ++c) {
          const double length = mesh_.distance(element.nodes[c], element.nodes[(c + 1) % count]);
          edge = open_ ? std::min(edge, length) : std::max(edge, length);
        }
      }
    }
    std::vector<Box<Dim>> boxes(rim_.size());
    for (std::size_t i = 0; i < rim_.size(); ++i) boxes[i].extend(mesh_.vertex(rim_[i].node));
    tree_ = BoxTree<Dim>(boxes);
  }

  bool weld_within(double width) {
    VertexClasses classes(mesh_.vertices.size());
    std::vector<bool> welded(rim_.size(), false);
    bool changed = false;
    for (std::size_t i = 0; i < rim_.size(); ++i) {
      if (welded[i]) continue;
      const RimNode& own = rim_[i];
      const Point<Dim> point = mesh_.vertex(own.node);
      const double reach = std::min(width, share_of_edge * own.edge);
      const auto attach = [&](int j) {
        const RimNode& other = rim_[j];
        const double gap = mesh_.distance(own.node, other.node);
        // Two plates face to face have no seam.
        const bool stacked = open_ && (own.center - other.center).norm() < 2 * gap;
        if (other.node == own.node || stacked || gap > share_of_edge * other.edge) return;
        classes.unite(own.node, other.node);
        changed = welded[j] = true;
      };
      tree_.search(
          [&](const Box<Dim>& box) { return box.squared_distance(point) <= reach * reach; },
          attach);
    }
    if (changed) weld(classes, elements_);
    return changed;
  }

  const ElementMesh<Dim>& mesh_;
  std::vector<Element>& elements_;
  bool open_;
  std::vector<RimNode> rim_;
  BoxTree<Dim> tree_;
  double magnitude_ = 0;
};

}  // namespace qbmax::detail
