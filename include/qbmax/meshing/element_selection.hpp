#pragma once

// Finds the elements that make the boundary, among all that a mesh holds.

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/meshing/element_skin.hpp"
#include "qbmax/meshing/mesh_options.hpp"

namespace qbmax::detail {

template <int Dim>
class ElementSelector {
 public:
  ElementSelector(ElementMesh<Dim>& mesh, const MeshOptions& options)
      : mesh_(mesh), options_(options) {}

  /// Takes the elements out of the mesh. Each comes once, and its list in the facets' `group_lists`
  /// holds all of its groups, with the least of the selected ones first.
  std::vector<Element> operator()() {
    for (const int number : options_.groups) choose(number);
    for (const std::string& name : options_.group_names) choose(name);
    if (!chosen_cells_.empty() && !chosen_facets_.empty())
      fail(mesh_.source, "select groups of boundary elements or of regions, but not both");
    const bool has_elements = !mesh_.facets.elements.empty() || !mesh_.cells.elements.empty();
    std::vector<Element> facets = take(mesh_.facets, chosen_facets_);
    if (chosen_facets_.empty()) {
      const std::vector<Element> cells = take(mesh_.cells, chosen_cells_);
      if (!cells.empty() || !chosen_cells_.empty()) {
        facets =
            Skin<Dim>(mesh_, cells).with(std::move(facets), !chosen_cells_.empty(), options_.open);
      }
    }
    if (!facets.empty()) return facets;
    if (has_elements && chosen_facets_.size() + chosen_cells_.size() > 0) {
      fail(mesh_.source, "the selected groups hold no elements",
           any_grouped_ ? "" : empty_groups_hint);
    }
    fail(mesh_.source, "there are no ", Dim == 2 ? "lines" : "triangles or quadrilaterals",
         has_elements ? " of any size"
         : Dim == 3   ? "; for curves, " + mesh_.other_call()
                      : "");
  }

 private:
  static GroupNames groups_of(const ElementSet& set) {
    GroupNames groups = set.group_names;
    for (const std::vector<int>& list : set.group_lists) {
      for (const int number : list) groups.try_emplace(number);
    }
    return groups;
  }

  /// Gmsh numbers the groups of each dimension apart. Those of the boundary go first.
  template <GroupKey Key>
  void choose(const Key& key) {
    std::string known;
    for (const bool facets : {true, false}) {
      const GroupNames groups = groups_of(facets ? mesh_.facets : mesh_.cells);
      bool found = false;
      for (const auto& [number, name] : groups) {
        if (!is_group(key, number, name)) continue;
        (facets ? chosen_facets_ : chosen_cells_).push_back(number);
        found = true;
      }
      if (found) return;
      if (!groups.empty()) known += (known.empty() ? "" : ", ") + list_groups(groups);
    }
    fail(mesh_.source, "there is no physical group ", describe_group(key), "; the mesh has ",
         known.empty() ? "none" : known);
  }

  /// An element's identity, whatever the order of its nodes, and its index.
  struct Identity {
    std::array<int, 4> corners;
    std::uint64_t all_nodes;
    int index;

    auto operator<=>(const Identity&) const = default;
  };

  static std::vector<Identity> sorted_identities(std::vector<Element>& elements) {
    std::vector<Identity> identities;
    for (int i = 0; i < std::ssize(elements); ++i) {
      if (elements[i].type.dimension() == Dim - 1 && !elements[i].drop_repeated_corners()) continue;
      std::uint64_t hash = 0;
      for (const int node : elements[i].nodes) {
        const std::uint64_t spread = (node + std::uint64_t{1}) * 0x9E3779B97F4A7C15U;
        hash += (spread ^ spread >> 32U) * 0xD6E8FEB86659FD93U;
      }
      identities.push_back({elements[i].corner_key(), hash, i});
    }
    std::sort(identities.begin(), identities.end());
    return identities;
  }

  /// The elements of the chosen groups, or all. Format 2.2 repeats an element for each group.
  std::vector<Element> take(ElementSet& set, const std::vector<int>& chosen) {
    const auto is_chosen = [&](int number) {
      return chosen.empty() || std::find(chosen.begin(), chosen.end(), number) != chosen.end();
    };
    std::vector<std::vector<int>> lists;
    const auto merge_lists = [&](const std::vector<int>& indices) {
      std::vector<int>& list = lists.emplace_back();
      for (const int i : indices)
        list.insert(list.end(), set.group_lists[i].begin(), set.group_lists[i].end());
      std::sort(list.begin(), list.end(), [&](int a, int b) {
        return std::pair{!is_chosen(a), a} < std::pair{!is_chosen(b), b};
      });
      list.erase(std::unique(list.begin(), list.end()), list.end());
      if (!is_chosen(0) || chosen.empty()) std::erase(list, 0);
      any_grouped_ = any_grouped_ || !list.empty();
    };
    std::vector<bool> wanted;
    wanted.reserve(set.group_lists.size());
    for (const std::vector<int>& list : set.group_lists)
      wanted.push_back(chosen.empty() || std::any_of(list.begin(), list.end(), is_chosen));

    const std::vector<Identity> sorted = sorted_identities(set.elements);
    std::vector<int> merged(set.elements.size(), -1);
    std::map<std::vector<int>, int> known;
    std::vector<int> indices;
    for (std::size_t first = 0, i = 0; first < sorted.size(); first = i) {
      int kept = -1;
      for (indices.clear(); i < sorted.size() && sorted[i].corners == sorted[first].corners &&
                            sorted[i].all_nodes == sorted[first].all_nodes;
           ++i) {
        indices.push_back(set.elements[sorted[i].index].group);
        if (kept < 0 && wanted[indices.back()]) kept = sorted[i].index;
      }
      const auto [entry, fresh] = known.try_emplace(indices, static_cast<int>(lists.size()));
      if (fresh) merge_lists(indices);
      if (kept >= 0) merged[kept] = entry->second;
    }
    set.group_lists = std::move(lists);
    for (std::size_t i = 0; i < merged.size(); ++i) set.elements[i].group = merged[i];
    std::erase_if(set.elements, [](const Element& element) { return element.group < 0; });
    return std::exchange(set.elements, {});
  }

  ElementMesh<Dim>& mesh_;
  const MeshOptions& options_;
  std::vector<int> chosen_facets_;
  std::vector<int> chosen_cells_;
  bool any_grouped_ = false;
};

}  // namespace qbmax::detail
