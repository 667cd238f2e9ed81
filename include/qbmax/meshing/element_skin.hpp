#pragma once

// The boundary of a mesh that has volume elements (areas, in 2D), and perhaps facets as well.

#include <algorithm>
#include <utility>
#include <vector>

#include "qbmax/geometry/panel.hpp"
#include "qbmax/meshing/element_topology.hpp"

namespace qbmax::detail {

template <int Dim>
class Skin {
 public:
  Skin(ElementMesh<Dim>& mesh, const std::vector<Element>& cells)
      : mesh_(mesh), cells_(cells), no_group_(static_cast<int>(mesh.facets.group_lists.size())) {
    mesh.facets.group_lists.emplace_back();
    for (std::size_t c = 0; c < cells.size(); ++c) {
      for (int s = 0; s < cells[c].type.side_count(); ++s) {
        Element side = cells[c].side(s);
        if (side.drop_repeated_corners())
          sides_.push_back({side.corner_key(), static_cast<int>(c), s});
      }
    }
    std::sort(sides_.begin(), sides_.end());
    covering_.assign(sides_.size(), -1);
  }

  /// The cells' outer sides, in the groups of the facets that cover them. Facets that lie on no
  /// cell bound further bodies, unless `cells_only`.
  std::vector<Element> with(std::vector<Element> facets, bool cells_only, bool open) {
    std::vector<Element> outer;
    std::vector<int> loose;
    for (Element& facet : facets) {
      const ElementSide probe{facet.corner_key(), 0, 0};
      const std::size_t i = std::lower_bound(sides_.begin(), sides_.end(), probe) - sides_.begin();
      const bool on_cell = i < sides_.size() && sides_[i].key == probe.key;
      if (on_cell && is_inner(i)) continue;
      (on_cell ? covering_[i] : loose.emplace_back()) = static_cast<int>(outer.size());
      outer.push_back(std::move(facet));
    }
    if (!cells_only && !loose.empty()) return with_loose(std::move(outer), loose, open);
    std::vector<Element> skin;
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      if (!is_inner(i))
        skin.push_back(side(i, covering_[i] < 0 ? no_group_ : outer[covering_[i]].group));
    }
    return skin;
  }

 private:
  bool is_inner(std::size_t i) const {
    return (i > 0 && sides_[i - 1].key == sides_[i].key) ||
           (i + 1 < sides_.size() && sides_[i + 1].key == sides_[i].key);
  }

  Element side(std::size_t i, int group) const {
    Element result = cells_[sides_[i].element].side(sides_[i].side);
    result.drop_repeated_corners();
    result.group = group;
    return result;
  }

  /// Loose facets that join a partly covered skin close a surface with the covered part. If the
  /// cells lie within that surface, the rest of their skin is an interface; if not, that part is.
  std::vector<Element> with_loose(std::vector<Element> outer, const std::vector<int>& loose,
                                  bool open) {
    VertexClasses skins(mesh_.vertices.size());
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      for (const int node : sides_[i].key) {
        if (node >= 0 && !is_inner(i)) skins.unite(node, sides_[i].key.back());
      }
    }
    struct Facts {
      bool joined = false;
      bool covered = false;
      bool judged = false;
      bool within = false;
    };
    std::vector<Facts> facts(mesh_.vertices.size());
    const auto facts_of = [&](std::size_t i) -> Facts& {
      return facts[skins.of(sides_[i].key.back())];
    };
    for (const int facet : loose) {
      for (const int node : outer[facet].nodes) facts[skins.of(node)].joined = !open;
    }
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      if (covering_[i] >= 0) facts_of(i).covered = true;
    }
    std::vector<Element> bare;
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      if (is_inner(i) || covering_[i] >= 0) continue;
      Facts& skin = facts_of(i);
      if (skin.joined && skin.covered && !std::exchange(skin.judged, true))
        skin.within = surrounds(outer, mesh_.center(cells_[sides_[i].element]));
      if (!skin.within) bare.push_back(side(i, no_group_));
    }
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      if (covering_[i] >= 0 && facts_of(i).judged && !facts_of(i).within)
        outer[covering_[i]].nodes.clear();
    }
    std::erase_if(outer, [](const Element& facet) { return facet.nodes.empty(); });
    outer.insert(outer.end(), bare.begin(), bare.end());
    return outer;
  }

  /// Whether a ray from the point, in a direction that no mesh favours, meets an odd number.
  bool surrounds(const std::vector<Element>& facets, const Point<Dim>& point) const {
    const Point<Dim> ray = Point<3>(0.5403, 0.8415, 0.3183).template head<Dim>();
    bool odd = false;
    for (const Element& facet : facets) {
      for (int last = Dim - 1; last < facet.type.corners(); ++last) {
        std::array<Point<Dim>, Dim> arms;
        for (int c = 0; c < Dim; ++c)
          arms[c] = mesh_.vertex(facet.nodes[c == 0 ? 0 : last - Dim + 1 + c]) - point;
        // The ray must be a combination of the arms with positive weights.
        const auto volume = [](const std::array<Point<Dim>, Dim>& edges) {
          std::array<Point<Dim>, Dim - 1> base;
          std::copy_n(edges.begin(), Dim - 1, base.begin());
          return area_normal(base).dot(edges.back());
        };
        bool hit = true;
        for (int c = 0; c < Dim; ++c) {
          std::array<Point<Dim>, Dim> replaced = arms;
          replaced[c] = ray;
          hit = hit && volume(replaced) * volume(arms) > 0;
        }
        odd = odd != hit;
      }
    }
    return odd;
  }

  const ElementMesh<Dim>& mesh_;
  const std::vector<Element>& cells_;
  int no_group_;
  std::vector<ElementSide> sides_;
  std::vector<int> covering_;  ///< For each outer side, the facet on it, or −1.
};

}  // namespace qbmax::detail
