#pragma once

// Finds where a surface of flat elements passes through itself: an edge pierces a triangle, or two
// triangles of one plane overlap. What rounding to single precision can cause does not count.

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>
#include <vector>

#include "qbmax/meshing/element_map.hpp"
#include "qbmax/meshing/element_topology.hpp"
#include "qbmax/meshing/plane_splitter.hpp"

namespace qbmax::detail {

template <int Dim>
class TriangleCrossings {
 public:
  explicit TriangleCrossings(const ElementMesh<Dim>& mesh) : mesh_(mesh) {}

  /// Throws at a crossing. False, with nothing checked, if an element is not flat.
  bool check_if_flat(const std::vector<Element>& elements,
                     const std::vector<std::vector<WoundElement>>& components) {
    for (int c = 0; c < std::ssize(components); ++c) {
      for (const WoundElement& member : components[c]) {
        if (!add(elements[member.element], member.free_sides, c)) return false;
      }
    }
    std::vector<int> all(triangles_.size());
    std::iota(all.begin(), all.end(), 0);
    if (!check_by_boxes(all, crowded_pairs)) check_by_planes(std::move(all));
    return true;
  }

 private:
  /// A crossing deeper than this share of the triangles always counts.
  static constexpr double least_share = 1e-4;
  /// Boxes pair a triangle of an even mesh with about 10 others. Beyond this, planes are quicker.
  static constexpr double crowded_pairs = 50;
  /// A set of no more triangles is not worth a plane.
  static constexpr std::size_t small_set = 64;

  struct Triangle : FlatTriangle<Dim> {
    using FlatTriangle<Dim>::corners;
    using FlatTriangle<Dim>::normal;

    double rounding;  ///< Of a double.
    const Element* element;
    unsigned free_sides;  ///< Bit c is for the edge that starts at corner c.
    int component;

    double height(const Point<Dim>& point) const { return normal.dot(point - corners[0]); }

    /// How far a point lies inside the edge that starts at a corner.
    double inward(int corner, const Point<Dim>& point) const {
      const Point<Dim> edge = corners[(corner + 1) % 3] - corners[corner];
      return area_normal(std::array{normal, edge}).dot(point - corners[corner]) / edge.norm();
    }
  };

  bool add(const Element& element, unsigned free_sides, int component) {
    if (element.type.order > 1 && !ElementMap<Dim>(mesh_, element).is_straight()) return false;
    const int count = element.type.corners();
    const double magnitude = mesh_.magnitude(element);
    for (int last = 2; last < count; ++last) {
      const std::array corners{mesh_.vertex(element.nodes[0]),
                               mesh_.vertex(element.nodes[last - 1]),
                               mesh_.vertex(element.nodes[last])};
      const Point<Dim> normal =
          area_normal(std::array<Point<Dim>, 2>{corners[1] - corners[0], corners[2] - corners[0]});
      Box<Dim> box;
      for (const Point<Dim>& corner : corners) box.extend(corner);
      const double rounding = double_rounding * magnitude;
      if (count == 4 && !(normal.norm() > rounding * box.diameter())) continue;
      const double depth =
          std::max(rounding, std::min(single_rounding * magnitude, least_share * box.diameter()));
      const unsigned free = count == 3  ? free_sides
                            : last == 2 ? free_sides & 3U
                                        : free_sides >> 1U & 6U;
      triangles_.push_back(
          {{corners, normal / normal.norm(), depth}, rounding, &element, free, component});
      if (std::abs(triangles_.back().height(
              mesh_.vertex(element.nodes[count == 4 && last == 2 ? 3 : 1]))) > depth)
        return false;
    }
    return true;
  }

  /// Checks the pairs whose boxes meet. False, with the work unfinished, if there are more than
  /// `most_pairs` for each triangle.
  bool check_by_boxes(const std::vector<int>& members, double most_pairs) const {
    std::vector<Box<Dim>> boxes;
    boxes.reserve(members.size());
    for (const int member : members) {
      Box<Dim> box;
      for (const Point<Dim>& corner : triangles_[member].corners) box.extend(corner);
      boxes.push_back(box.widened(triangles_[member].rounding));
    }
    const BoxTree<Dim> tree(boxes);
    double pairs_left = most_pairs * static_cast<double>(members.size());
    // The tree's own order keeps neighbours together in memory.
    for (const auto& node : tree.nodes()) {
      if (node.item < 0) continue;
      tree.search([&](const Box<Dim>& box) { return box.meets(node.box); },
                  [&](int other) {
                    pairs_left -= 0.5;  // Each pair comes twice.
                    if (other > node.item)
                      require_apart(triangles_[members[node.item]], triangles_[members[other]]);
                  });
      if (pairs_left < 0) return false;
    }
    return true;
  }

  void check_by_planes(std::vector<int> all) const {
    PlaneSplitter<Dim, Triangle> split(triangles_);
    std::vector<std::vector<int>> pending;
    for (pending.push_back(std::move(all)); !pending.empty();) {
      const std::vector<int> members = std::move(pending.back());
      pending.pop_back();
      if (auto sides = members.size() > small_set ? split(members) : std::nullopt) {
        for (std::vector<int>& side : *sides) pending.push_back(std::move(side));
      } else {
        check_by_boxes(members, infinity);
      }
    }
  }

  /// Where an edge of `one` passes through `other`. A corner or a free edge may rest on anything.
  static std::optional<Point<Dim>> piercing(const Triangle& one, const Triangle& other) {
    std::array<double, 3> heights{};
    for (int c = 0; c < 3; ++c) heights[c] = other.height(one.corners[c]);
    const double depth = std::max(one.depth, other.depth);
    for (int c = 0; c < 3; ++c) {
      const int next = (c + 1) % 3;
      const auto [low, high] = std::minmax(heights[c], heights[next]);
      if (!(low < -depth && high > depth)) continue;
      const Point<Dim> point = one.corners[c] + (one.corners[next] - one.corners[c]) *
                                                    (heights[c] / (heights[c] - heights[next]));
      int on_edges = 0;
      for (int edge = 0; edge < 3; ++edge) {
        const double inward = other.inward(edge, point);
        const bool excluded = inward < -other.rounding || (other.free_sides >> edge & 1U) != 0;
        if (inward <= depth) on_edges += excluded ? 2 : 1;
      }
      if (on_edges < 2) return point;
    }
    return {};
  }

  /// Whether `one` lies in the plane of `other`, and no edge of `other` keeps it out.
  static bool lies_over(const Triangle& one, const Triangle& other) {
    for (const Point<Dim>& corner : one.corners) {
      if (std::abs(other.height(corner)) > other.rounding) return false;
    }
    for (int edge = 0; edge < 3; ++edge) {
      double deepest = -infinity;
      for (const Point<Dim>& corner : one.corners)
        deepest = std::max(deepest, other.inward(edge, corner));
      if (deepest <= std::max(one.depth, other.depth)) return false;
    }
    return true;
  }

  void require_apart(const Triangle& one, const Triangle& other) const {
    std::optional<Point<Dim>> place = piercing(one, other);
    if (!place) place = piercing(other, one);
    if (!place && lies_over(one, other) && lies_over(other, one))
      place = mesh_.center(*(one.depth < other.depth ? one : other).element);
    if (!place) return;
    fail(mesh_.source,
         one.component == other.component ? "the surface crosses or touches itself"
                                          : "two components cross or touch",
         " near ", describe<Dim>(*place), ", in elements ", one.element->number, " and ",
         other.element->number);
  }

  const ElementMesh<Dim>& mesh_;
  std::vector<Triangle> triangles_;
};

}  // namespace qbmax::detail
