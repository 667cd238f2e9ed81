#pragma once

// Finds where panels pass through each other, by following lines of one panel across the other.
//
// It works on the panels themselves, so sheets that come close without meeting are never taken to
// cross. It misses a crossing that lies wholly between the lines, or within one panel. A free edge
// may rest on anything.

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "qbmax/geometry/boundary.hpp"

namespace qbmax::detail {

template <int Dim>
class PanelCrossings {
 public:
  explicit PanelCrossings(const Mesh<Dim>& mesh) : mesh_(mesh) {}

  /// A point that two panels share, other than on a seam. Only the pairs of components that
  /// `wanted(one, other)` admits are looked at.
  template <std::predicate<int, int> Wanted>
  std::optional<Point<Dim>> find(const Wanted& wanted) const {
    std::vector<NormalCone> cones;
    cones.reserve(mesh_.panels.size());
    for (const Panel<Dim>& panel : mesh_.panels) cones.push_back(cone_of(panel));
    std::optional<Point<Dim>> found;
    for (int a = 0; !found && a < std::ssize(mesh_.panels); ++a) {
      const Panel<Dim>& panel = mesh_.panels[a];
      mesh_.set.tree.search(
          [&](const Box<Dim>& box) { return !found && box.meets(panel.box); },
          [&](int b) {
            const Panel<Dim>& other = mesh_.panels[b];
            if (a == b || !wanted(panel.component, other.component)) return;
            const bool joined = panel.component == other.component && share_a_corner(a, b);
            if (joined && cones[a].agrees_with(cones[b])) return;
            found = search_lines(a, b, Dim == 2 ? joined : panel.component == other.component);
          });
    }
    return found;
  }

 private:
  /// Within this many thicknesses of a panel's side, a point is on that side.
  static constexpr double seam_width = 100;

  /// Holds a panel's normals. Neighbours whose normals fit into a right angle form one graph over a
  /// plane, and so do not cross.
  struct NormalCone {
    Point<Dim> axis;
    double opening = 0;

    double angle_to(const Point<Dim>& normal) const {
      return std::acos(std::clamp(axis.dot(normal), -1.0, 1.0));
    }
    bool agrees_with(const NormalCone& other) const {
      return opening + other.opening + angle_to(other.axis) < pi / 2;
    }
  };

  /// A point of one panel, and its foot on the other.
  struct Probe {
    Foot<Dim> own;
    Foot<Dim> foot;
    bool above = false;
  };

  static NormalCone cone_of(const Panel<Dim>& panel) {
    NormalCone cone{panel.normal(panel.frame({0, 0}))};
    for (int i = 0; i < tensor_size<Dim>(3); ++i) {
      const int row = i / 3;
      const Frame<Dim> frame = panel.frame({i % 3 - 1.0, row - 1.0});
      cone.opening = std::max(cone.opening, cone.angle_to(panel.normal(frame)));
    }
    return cone;
  }

  bool share_a_corner(int a, int b) const {
    if constexpr (Dim == 2) {
      const Component& component = mesh_.components[mesh_.panels[a].component];
      return std::abs(a - b) == 1 || std::abs(a - b) == component.panel_count - 1;
    }
    for (int i = 0; i < 16; ++i) {
      if (mesh_.panels[a].corner(i / 4) == mesh_.panels[b].corner(i % 4)) return true;
    }
    return false;
  }

  Probe probe(int a, const Parameter& at, int b) const {
    const Foot<Dim> own{a, at, mesh_.panels[a].frame(at)};
    const Foot<Dim> foot = mesh_.set.foot_on(b, mesh_.panels[a].origin + own.frame.offset);
    return {own, foot, foot.to_point.dot(mesh_.panels[b].normal(foot.frame)) > 0};
  }

  /// The number of its panel's sides that a foot is on, or −1 if it may be on a free edge.
  int sides_at(const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    int count = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      const double inward = (1 - std::abs(foot.at[d])) * PanelSet<Dim>::height(foot.frame, d);
      if (inward > seam_width * panel.thickness()) continue;
      if (panel.is_free(d, foot.at[d])) return -1;
      ++count;
    }
    return count == 2 && mesh_.components[panel.component].open ? -1 : count;
  }

  bool is_contact(const Probe& at, bool may_be_seam) const {
    if (!mesh_.set.touches(at.foot)) return false;
    const int own = sides_at(at.own);
    const int other = sides_at(at.foot);
    return own >= 0 && other >= 0 && !(may_be_seam && own > 0 && other > 0);
  }

  /// Bisects a line whose ends are on opposite sides of the other panel, down to where it passes.
  Probe narrow_down(Probe from, Probe to) const {
    for (int step = 0; step < 60 && !mesh_.set.touches(from.foot); ++step) {
      const double length = (to.own.frame.offset - from.own.frame.offset).norm();
      if (from.foot.distance + to.foot.distance > 2 * length) break;
      const Parameter at{(from.own.at[0] + to.own.at[0]) / 2, (from.own.at[1] + to.own.at[1]) / 2};
      const Probe middle = probe(from.own.panel, at, from.foot.panel);
      (middle.above == from.above || mesh_.set.touches(middle.foot) ? from : to) = middle;
    }
    return from;
  }

  /// For a message, without the rounding that stands in place of a zero.
  Point<Dim> place_of(const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    Point<Dim> place = panel.origin + foot.frame.offset;
    for (double& coordinate : place) {
      if (std::abs(coordinate) <= panel.thickness()) coordinate = 0;
    }
    return place;
  }

  std::optional<Point<Dim>> search_lines(int a, int b, bool may_be_seam) const {
    const int row = 1 + std::min(mesh_.panels[a].degree + 1, Dim == 2 ? 16 : 6);
    std::vector<Probe> grid;
    for (int i = 0; i < tensor_size<Dim>(row); ++i) {
      const auto along = [&](int k) { return 2.0 * k / (row - 1) - 1; };
      grid.push_back(probe(a, {along(i % row), Dim == 2 ? 0 : along(i / row)}, b));
      for (const int before : {i, i % row > 0 ? i - 1 : -1, i - row}) {
        if (before < 0 || (before != i && grid[before].above == grid[i].above)) continue;
        if (before != i && mesh_.set.touches(grid[i].foot)) continue;
        const Probe at = narrow_down(grid[before], grid[i]);
        if (is_contact(at, may_be_seam)) return place_of(at.own);
      }
    }
    return {};
  }

  const Mesh<Dim>& mesh_;
};

/// Throws if a component crosses itself or another.
template <int Dim>
void require_no_crossing(std::string_view function, const Mesh<Dim>& mesh) {
  if (const auto place = PanelCrossings<Dim>(mesh).find([](int, int) { return true; })) {
    fail(function, "the ", Dim == 2 ? "curve" : "surface", " crosses or touches itself near ",
         describe<Dim>(*place));
  }
}

}  // namespace qbmax::detail
