#pragma once

// Joins elements into components, and winds each component one way.

#include <algorithm>
#include <array>
#include <vector>

#include "qbmax/meshing/element_mesh.hpp"

namespace qbmax::detail {

struct ElementSide {
  std::array<int, 4> key;  ///< The same for all elements that share the side.
  int element;
  int side;

  bool operator<(const ElementSide& other) const {
    return key != other.key ? key < other.key : element < other.element;
  }
};

/// The ends of lines or the edges of areas, with those that coincide next to each other.
template <int Dim>
std::vector<ElementSide> sorted_sides(const std::vector<Element>& elements) {
  std::vector<ElementSide> sides;
  for (std::size_t e = 0; e < elements.size(); ++e) {
    for (int s = 0; s < elements[e].type.corners(); ++s) {
      std::array<int, 4> key{elements[e].nodes[s]};
      if constexpr (Dim == 3) {
        const auto& [type, number, group, nodes] = elements[e];
        const auto [low, high] = std::minmax(nodes[s], nodes[(s + 1) % type.corners()]);
        const int inner = type.corners() + s * (type.order - 1);
        key = {low, high,
               type.order == 1 ? 0 : std::min(nodes[inner], nodes[inner + type.order - 2]),
               type.order};
      }
      sides.push_back({key, static_cast<int>(e), s});
    }
  }
  std::sort(sides.begin(), sides.end());
  return sides;
}

struct WoundElement {
  int element;
  bool reversed;
  unsigned free_sides;  ///< Bit s is set if no other element has the side s.
};

inline bool has_triangles(const std::vector<Element>& elements,
                          const std::vector<WoundElement>& component) {
  return std::any_of(component.begin(), component.end(), [&](const WoundElement& member) {
    return elements[member.element].type.shape == ElementShape::triangle;
  });
}

template <int Dim>
class ComponentFinder {
 public:
  /// Free sides are an error unless `open`. If the mesh is `planar`, its outline may be meant.
  ComponentFinder(const ElementMesh<Dim>& mesh, const std::vector<Element>& elements, bool open,
                  bool planar)
      : mesh_(mesh), elements_(elements), open_(open), planar_(planar), links_(elements.size()) {}

  /// A curve's elements come in their order along it, and a surface's in the order given.
  std::vector<std::vector<WoundElement>> operator()() {
    link_neighbours();
    if constexpr (Dim == 3) reject_pinches();
    std::vector<std::vector<WoundElement>> components;
    std::vector<int> winding(elements_.size(), 0);
    for (std::size_t seed = 0; seed < elements_.size(); ++seed) {
      if (winding[seed] == 0) components.push_back(spread(static_cast<int>(seed), winding));
    }
    return components;
  }

 private:
  static constexpr const char* noun = Dim == 2 ? "curve" : "surface";

  struct Link {
    int element = -1;  ///< None at a free side.
    int side = 0;
    bool agrees = true;  ///< Whether the two are wound the same way.
  };

  std::string place(int element, int side) const {
    const Element& own = elements_[element];
    const std::string name = " of element " + std::to_string(own.number);
    if (Dim == 2) return "the end " + mesh_.place(own.nodes[side]) + name;
    return "the edge from " + mesh_.place(own.nodes[side]) + " to " +
           mesh_.place(own.nodes[(side + 1) % own.type.corners()]) + name;
  }

  void link_neighbours() {
    for (const Element& element : elements_) {
      const auto corners = element.nodes.begin();
      for (int c = 1; Dim == 3 && c < element.type.corners(); ++c) {
        if (std::find(corners, corners + c, corners[c]) == corners + c) continue;
        fail(mesh_.source, "element ", element.number, " is degenerate: it has two corners at ",
             mesh_.place(corners[c]));
      }
    }
    const std::vector<ElementSide> sides = sorted_sides<Dim>(elements_);
    for (std::size_t i = 0, count = 0; i < sides.size(); i += count) {
      const ElementSide& a = sides[i];
      count = 1;
      while (i + count < sides.size() && sides[i + count].key == a.key) ++count;
      if (count == 1 && open_) continue;
      if (count == 1) {
        fail(mesh_.source, "the ", noun, " is open: no other element shares the nodes at ",
             place(a.element, a.side), "; if it is meant to be, set the option .open = true",
             planar_ ? "; for the outline of a planar mesh, " + mesh_.other_call() : "");
      }
      if (count > 2) {
        fail(mesh_.source, "the ", noun, " is non-manifold: ", count, " elements meet at ",
             place(a.element, a.side), "; select the groups of one ", open_ ? "" : "closed ", noun);
      }
      const ElementSide& b = sides[i + 1];
      const bool agrees = wound_alike(a, b);
      links_[a.element][a.side] = {b.element, b.side, agrees};
      links_[b.element][b.side] = {a.element, a.side, agrees};
    }
  }

  /// Neighbours that are wound alike run through their common side in opposite directions.
  bool wound_alike(const ElementSide& a, const ElementSide& b) const {
    if (Dim == 2) return a.side != b.side;
    if (elements_[a.element].type.order == 1)
      return elements_[a.element].nodes[a.side] != elements_[b.element].nodes[b.side];
    const std::vector<int> one = elements_[a.element].chain(a.side);
    const std::vector<int> other = elements_[b.element].chain(b.side);
    if (one == other) return false;
    if (!std::equal(one.begin(), one.end(), other.rbegin())) {
      fail(mesh_.source, "the surface is open: element ", elements_[b.element].number,
           " has other nodes along ", place(a.element, a.side));
    }
    return true;
  }

  /// Walking from neighbour to neighbour around a vertex must reach every element there, unless
  /// it comes to a free edge.
  void reject_pinches() const {
    std::vector<bool> circled(mesh_.vertices.size(), false);
    std::vector<bool> passed(4 * elements_.size(), false);
    for (std::size_t start = 0; start < passed.size(); ++start) {
      std::size_t element = start / 4;
      int corner = static_cast<int>(start % 4);
      if (passed[start] || corner >= elements_[element].type.corners()) continue;
      const int vertex = elements_[element].nodes[corner];
      for (int exit = corner; !passed[4 * element + corner];) {
        passed[4 * element + corner] = true;
        const Link& link = links_[element][exit];
        if (link.element < 0) break;
        element = link.element;
        const int count = elements_[element].type.corners();
        const bool at_start = elements_[element].nodes[link.side] == vertex;
        corner = at_start ? link.side : (link.side + 1) % count;
        exit = at_start ? (corner + count - 1) % count : corner;
        if (4 * element + corner != start) continue;
        if (circled[vertex]) {
          fail(mesh_.source, "the surface is non-manifold: two sheets touch at the corner ",
               mesh_.place(vertex), " of element ", elements_[element].number);
        }
        circled[vertex] = true;
      }
    }
  }

  std::vector<WoundElement> spread(int seed, std::vector<int>& winding) const {
    std::vector<int> members;
    winding[seed] = 1;
    for (std::vector<int> pending{seed}; !pending.empty();) {
      const int element = pending.back();
      pending.pop_back();
      members.push_back(element);
      for (int side = 0; side < elements_[element].type.corners(); ++side) {
        const Link& link = links_[element][side];
        if (link.element < 0) continue;
        const int wanted = link.agrees ? winding[element] : -winding[element];
        if (winding[link.element] == -wanted) {
          fail(mesh_.source, "the surface is not orientable: its winding conflicts across ",
               place(element, side));
        }
        if (winding[link.element] == 0) pending.push_back(link.element);
        winding[link.element] = wanted;
      }
    }
    if (Dim == 3) std::sort(members.begin(), members.end());
    std::vector<WoundElement> component;
    component.reserve(members.size());
    for (const int member : members) {
      unsigned free_sides = 0;
      for (int side = 0; side < elements_[member].type.corners(); ++side)
        free_sides |= links_[member][side].element < 0 ? 1U << side : 0;
      component.push_back({member, winding[member] < 0, free_sides});
    }
    if (std::any_of(component.begin(), component.end(),
                    [](const WoundElement& member) { return member.free_sides != 0; }))
      follow_majority(component);
    return component;
  }

  /// Winds an open component as most of its elements are.
  static void follow_majority(std::vector<WoundElement>& component) {
    if constexpr (Dim == 2) {
      // The search ran ahead to one end, and then back from its start to the other.
      const auto behind =
          1 + std::find_if(component.begin(), component.end(), [](const WoundElement& member) {
            return (member.free_sides & (member.reversed ? 1U : 2U)) != 0;
          });
      std::reverse(behind, component.end());
      std::rotate(component.begin(), behind, component.end());
    }
    const auto reversed = std::count_if(component.begin(), component.end(),
                                        [](const WoundElement& member) { return member.reversed; });
    if (2 * reversed <= std::ssize(component)) return;
    for (WoundElement& member : component) member.reversed = !member.reversed;
    if (Dim == 2) std::reverse(component.begin(), component.end());
  }

  const ElementMesh<Dim>& mesh_;
  const std::vector<Element>& elements_;
  bool open_;
  bool planar_;
  std::vector<std::array<Link, 4>> links_;
};

}  // namespace qbmax::detail
