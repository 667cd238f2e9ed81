#pragma once

// Finds the elements that make the boundary, among all that a mesh holds.

#include <algorithm>
#include <map>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/io/element_topology.hpp"
#include "qbmax/io/text.hpp"

namespace qbmax::detail {

template <int Dim>
class ElementSelector {
 public:
  explicit ElementSelector(ElementMesh<Dim>& mesh) : mesh_(mesh) {}

  /// Takes the elements out of the mesh. In the result, `group` is the physical group's number.
  std::vector<Element> operator()(const std::vector<int>& numbers,
                                  const std::vector<std::string>& names) {
    weld_vertices();
    for (const int number : numbers) choose(number);
    for (const std::string& name : names) choose(name);
    if (!chosen_cells_.empty() && !chosen_facets_.empty())
      fail(mesh_.source, "select groups of boundary elements or of regions, but not both");
    std::vector<Element> facets = take(mesh_.facets, chosen_facets_);
    if (chosen_facets_.empty()) facets = bound(take(mesh_.cells, chosen_cells_), std::move(facets));
    if (facets.empty()) {
      fail(mesh_.source, "there are no ",
           Dim == 2 ? "lines" : "triangles or quadrilaterals (for curves, use read_gmsh<2>)",
           numbers.empty() && names.empty() ? "" : " in the selected groups");
    }
    return facets;
  }

 private:
  /// Nodes at the very same place are one node, as in meshes that come from STL.
  void weld_vertices() {
    std::vector<int> order(mesh_.vertices.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return mesh_.vertices[a] < mesh_.vertices[b]; });
    std::vector<int> first(order.size());
    for (std::size_t i = 0; i < order.size(); ++i) {
      const bool repeat = i > 0 && mesh_.vertices[order[i]] == mesh_.vertices[order[i - 1]];
      first[order[i]] = repeat ? first[order[i - 1]] : order[i];
    }
    for (ElementSet* set : {&mesh_.facets, &mesh_.cells}) {
      for (Element& element : set->elements) {
        for (int& node : element.nodes) node = first[node];
      }
    }
  }

  static bool holds(const std::vector<int>& list, int number) {
    return std::find(list.begin(), list.end(), number) != list.end();
  }

  static std::map<int, std::string> groups_of(const ElementSet& set) {
    std::map<int, std::string> groups = set.group_names;
    for (const std::vector<int>& list : set.group_lists) {
      for (const int number : list) groups.try_emplace(number);
    }
    return groups;
  }

  /// Gmsh numbers the groups of each dimension apart. Those of the boundary go first.
  template <class Key>
    requires std::same_as<Key, int> || std::same_as<Key, std::string>
  void choose(const Key& key) {
    std::string known;
    for (const bool facets : {true, false}) {
      bool found = false;
      for (const auto& group : groups_of(facets ? mesh_.facets : mesh_.cells)) {
        if (std::get<std::is_same_v<Key, int> ? 0 : 1>(group) == key) {
          (facets ? chosen_facets_ : chosen_cells_).push_back(group.first);
          found = true;
        }
        if (known.size() > 400) continue;
        known += (known.empty() ? "" : ", ") + std::to_string(group.first) +
                 (group.second.empty() ? "" : " " + excerpt(group.second));
      }
      if (found) return;
    }
    fail(mesh_.source, "there is no physical group \"", key, "\"; the mesh has ",
         known.empty() ? "none" : known);
  }

  /// Drops repeated corners from a flat element. False if nothing of it is left.
  static bool collapse(Element& element) {
    if (element.type.order > 1 || element.type.dimension() != Dim - 1) return true;
    std::vector<int>& nodes = element.nodes;
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
    if (nodes.front() == nodes.back()) nodes.pop_back();
    if (nodes.size() == 3) element.type.shape = ElementShape::triangle;
    return nodes.size() >= Dim;
  }

  /// The elements of the chosen groups, or all. Each comes once, with the least of its groups.
  static std::vector<Element> take(ElementSet& set, const std::vector<int>& chosen) {
    const auto least = [](int a, int b) { return a == 0 || (b != 0 && b < a) ? b : a; };
    std::vector<int> labels(set.group_lists.size(), 0);
    std::vector<bool> wanted(labels.size(), chosen.empty());
    for (std::size_t i = 0; i < labels.size(); ++i) {
      for (const int number : set.group_lists[i]) {
        if (!chosen.empty() && !holds(chosen, number)) continue;
        labels[i] = least(labels[i], number);
        wanted[i] = true;
      }
    }
    std::vector<Element> kept;
    std::map<std::vector<int>, std::size_t> seen;
    for (Element& element : set.elements) {
      if (!wanted[element.group] || !collapse(element)) continue;
      element.group = labels[element.group];
      std::vector<int> key = element.nodes;
      std::sort(key.begin(), key.end());
      const auto [entry, fresh] = seen.try_emplace(std::move(key), kept.size());
      if (fresh) {
        kept.push_back(std::move(element));
      } else {
        kept[entry->second].group = least(kept[entry->second].group, element.group);
      }
    }
    return kept;
  }

  /// The outer sides of the cells, in the groups of the facets that cover them. Where facets reach
  /// beyond the cells, those facets that do not lie between two cells.
  std::vector<Element> bound(const std::vector<Element>& cells, std::vector<Element> facets) const {
    if (cells.empty()) return chosen_cells_.empty() ? facets : cells;
    std::vector<ElementSide> sides;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      for (int s = 0; s < cells[c].type.side_count(); ++s)
        sides.push_back({corner_key(cells[c].side(s)), static_cast<int>(c), s});
    }
    std::sort(sides.begin(), sides.end());
    const auto shared = [&](std::size_t i) {
      return (i > 0 && sides[i - 1].key == sides[i].key) ||
             (i + 1 < sides.size() && sides[i + 1].key == sides[i].key);
    };

    std::vector<Element> outer;
    std::vector<int> groups(sides.size(), 0);
    bool all_on_cells = true;
    for (Element& facet : facets) {
      const ElementSide probe{corner_key(facet), 0, 0};
      const std::size_t i = std::lower_bound(sides.begin(), sides.end(), probe) - sides.begin();
      const bool on_cell = i < sides.size() && sides[i].key == probe.key;
      all_on_cells = all_on_cells && on_cell;
      if (on_cell) groups[i] = facet.group;
      if (!on_cell || !shared(i)) outer.push_back(std::move(facet));
    }
    if (chosen_cells_.empty() && !all_on_cells) return outer;

    outer.clear();
    for (std::size_t i = 0; i < sides.size(); ++i) {
      if (shared(i)) continue;
      outer.push_back(cells[sides[i].element].side(sides[i].side));
      outer.back().group = groups[i];
      if (!collapse(outer.back())) outer.pop_back();
    }
    return outer;
  }

  static std::array<int, 4> corner_key(const Element& element) {
    std::array<int, 4> key{-1, -1, -1, -1};
    for (int c = 0; c < element.type.corners(); ++c) key[c] = element.nodes[c];
    std::sort(key.begin(), key.end());
    return key;
  }

  ElementMesh<Dim>& mesh_;
  std::vector<int> chosen_facets_;
  std::vector<int> chosen_cells_;
};

}  // namespace qbmax::detail
