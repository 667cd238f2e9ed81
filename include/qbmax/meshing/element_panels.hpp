#pragma once

// Turns elements into panels of the same shape, which share their edge samples to the last bit.

#include <algorithm>
#include <vector>

#include "qbmax/geometry/assemble.hpp"
#include "qbmax/meshing/element_map.hpp"
#include "qbmax/meshing/element_topology.hpp"

namespace qbmax::detail {

template <int Dim>
class ElementPaneller {
 public:
  ElementPaneller(const ElementMesh<Dim>& mesh, const std::vector<Element>& elements, int nodes)
      : mesh_(mesh), elements_(elements), nodes_(nodes) {}

  ComponentShape<Dim> operator()(const std::vector<WoundElement>& component) const {
    // Edges conform only if all of a surface's panels have one degree, and all edges are halved.
    bool curved = false;
    const bool split = has_triangles(elements_, component);
    for (const WoundElement& member : component) {
      const Element& element = elements_[member.element];
      curved = curved || (Dim == 3 && element.type.order > 1 &&
                          !ElementMap<Dim>(mesh_, element).is_straight());
    }
    ComponentShape<Dim> shapes;
    for (const WoundElement& member : component) {
      const Element& element = elements_[member.element];
      const ElementMap<Dim> map(mesh_, element);
      const int degree = (Dim == 3 ? curved : !map.is_straight()) ? element.type.order : 1;
      ComponentShape<Dim> parts;
      if constexpr (Dim == 2) {
        parts = {line(map, degree, member.reversed)};
      } else {
        parts = split ? at_corners(map, element.type.corners(), degree)
                      : ComponentShape<Dim>{quadrilateral(map, degree)};
      }
      mark_free_sides(member, parts);
      const std::vector<int>& groups = mesh_.facets.group_lists[element.group];
      for (PanelShape<Dim>& part : parts) {
        part.nodes = nodes_;
        if (!groups.empty()) {
          part.group = groups.front();
          part.other_groups.assign(groups.begin() + 1, groups.end());
        }
        part.orientation = Dim == 3 && member.reversed ? -1 : 1;
        if (!is_plainly_regular(part)) require_regular(Panel<Dim>(part), element);
        shapes.push_back(std::move(part));
      }
    }
    return shapes;
  }

 private:
  static void mark_free_sides(const WoundElement& member, ComponentShape<Dim>& parts) {
    const auto count = static_cast<int>(parts.size());
    for (int side = 0; side < 4; ++side) {
      if ((member.free_sides >> side & 1U) == 0) continue;
      if (Dim == 2) {
        parts[0].free_sides |=
            PanelShape<Dim>::side_bit(0, (side == 0) != member.reversed ? -1 : 1);
      } else if (count == 1) {
        parts[0].free_sides |= PanelShape<Dim>::side_bit(1 - side % 2, side % 3 == 0 ? -1 : 1);
      } else {
        parts[side].free_sides |= PanelShape<Dim>::side_bit(1, -1);
        parts[(side + 1) % count].free_sides |= PanelShape<Dim>::side_bit(0, -1);
      }
    }
  }

  /// `point(u, v)` gives the position at a Lobatto point.
  template <std::invocable<long double, long double> Position>
  static PanelShape<Dim> sample(int degree, const Position& point) {
    PanelShape<Dim> shape{degree, Points<Dim>(Dim, tensor_size<Dim>(degree + 1))};
    for (int i = 0; i < shape.samples.cols(); ++i) {
      shape.samples.col(i) = ElementMap<Dim>::rounded(
          point(lobatto_point(degree, i % (degree + 1)), lobatto_point(degree, i / (degree + 1))));
    }
    return shape;
  }

  static PanelShape<Dim> line(const ElementMap<Dim>& map, int degree, bool reversed) {
    return sample(degree, [&](long double u, long double /*v*/) {
      return map.on_edge(0, reversed ? -u : u);
    });
  }

  static PanelShape<Dim> quadrilateral(const ElementMap<Dim>& map, int degree) {
    return sample(degree, [&](long double u, long double v) {
      if (std::abs(v) == 1) return map.on_edge(v < 0 ? 0 : 2, -v * u);
      if (std::abs(u) == 1) return map.on_edge(u > 0 ? 1 : 3, u * v);
      return map({(1 + u) / 2, (1 + v) / 2});
    });
  }

  /// A panel at each corner, which reaches to the middles of its two edges and to the centre.
  static ComponentShape<Dim> at_corners(const ElementMap<Dim>& map, int count, int degree) {
    const long double center = count == 3 ? 1 / 3.0L : 0.5L;
    ComponentShape<Dim> parts;
    for (int corner = 0; corner < count; ++corner) {
      const int previous = (corner + count - 1) % count;
      const Reference own = map.place(corner);
      const Reference after = map.place((corner + 1) % count);
      const Reference before = map.place(previous);
      parts.push_back(sample(degree, [&](long double u, long double v) {
        if (v == -1) return map.on_edge(corner, (u - 1) / 2);
        if (u == -1) return map.on_edge(previous, (1 - v) / 2);
        Reference at{};
        for (int d = 0; d < 2; ++d) {
          at[d] = ((1 - u) * (1 - v) * own[d] + (1 + u) * (1 - v) * (own[d] + after[d]) / 2 +
                   (1 - u) * (1 + v) * (own[d] + before[d]) / 2 + (1 + u) * (1 + v) * center) /
                  4;
        }
        return map(at);
      }));
    }
    // Each panel's edge u = 1 is the next one's edge v = 1.
    const Index row = degree + 1;
    for (int corner = 0; corner < count; ++corner) {
      for (Index i = 0; i < row; ++i) {
        parts[(corner + 1) % count].samples.col(degree * row + i) =
            parts[corner].samples.col(i * row + degree);
      }
    }
    return parts;
  }

  /// The normal of a bilinear panel is linear, so if those at the corners agree, all do.
  static bool is_plainly_regular(const PanelShape<Dim>& shape) {
    if constexpr (Dim == 3) {
      if (shape.degree > 1) return false;
      const auto edge = [&](int from, int to) -> Point<Dim> {
        return shape.corner(to) - shape.corner(from);
      };
      const Point<Dim> middle = area_normal(std::array{edge(0, 3), edge(1, 2)});
      const double least = double_rounding * shape.samples.cwiseAbs().maxCoeff() *
                           (edge(0, 3).norm() + edge(1, 2).norm());
      for (int c = 0; c < 4; ++c) {
        const Point<Dim> normal = area_normal(std::array{edge(c & 2, c | 1), edge(c & 1, c | 2)});
        if (!(normal.dot(middle) > least * middle.norm())) return false;
      }
    }
    return Dim == 3;
  }

  /// On a fine grid, the normal must exist and must not turn over from one point to the next.
  void require_regular(const Panel<Dim>& panel, const Element& element) const {
    const int count = 2 * panel.degree + 6;
    const double least_area = 16 * panel.rounding() * (Dim == 2 ? 1 : panel.half_length());
    std::vector<Point<Dim>> normals(tensor_size<Dim>(count));
    panel.for_each_frame(gauss_rule(count).nodes, [&](Index i, const Frame<Dim>& frame) {
      normals[i] = area_normal(frame.tangent);
      const bool degenerate = !(normals[i].norm() > least_area);
      if (degenerate || (i % count > 0 && normals[i].dot(normals[i - 1]) < 0) ||
          (i >= count && normals[i].dot(normals[i - count]) < 0)) {
        fail(mesh_.source, "element ", element.number,
             degenerate ? " is degenerate: it has no normal at " : " folds over itself near ",
             describe<Dim>(panel.origin + frame.offset));
      }
    });
  }

  const ElementMesh<Dim>& mesh_;
  const std::vector<Element>& elements_;
  int nodes_;
};

}  // namespace qbmax::detail
