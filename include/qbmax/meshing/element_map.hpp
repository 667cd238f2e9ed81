#pragma once

#include <array>
#include <vector>

#include "qbmax/geometry/panel.hpp"
#include "qbmax/meshing/element_mesh.hpp"

namespace qbmax::detail {

/// A place on the reference line [0, 1], triangle or square [0, 1]².
using Reference = std::array<long double, 2>;

/// The polynomial through the nodes of a line, a triangle or a quadrilateral.
template <int Dim>
class ElementMap {
 public:
  ElementMap(const ElementMesh<Dim>& mesh, const Element& element)
      : mesh_(mesh),
        element_(element),
        order_(element.type.order),
        lattice_(node_lattice(element.type.shape, order_)) {
    for (int c = 0; c < (Dim == 2 ? 1 : element.type.corners()); ++c)
      chains_.push_back(element.chain(c));
    for (const int node : element.nodes) nodes_.push_back(widen<Dim>(mesh.vertex(node)));
    while (nodes_.size() < lattice_.size()) nodes_.push_back(blend_edges(place(nodes_.size())));
  }

  Reference place(std::size_t node) const {
    const auto order = static_cast<long double>(order_);
    return {lattice_[node][0] / order, lattice_[node][1] / order};
  }

  WidePoint<Dim> operator()(const Reference& at) const {
    const bool triangle = element_.type.shape == ElementShape::triangle;
    const Factors u = factors(at[0]);
    const Factors v = factors(at[1]);
    const Factors rest_u = factors(triangle ? 1 - at[0] - at[1] : 1 - at[0]);
    const Factors rest_v = factors(1 - at[1]);
    WidePoint<Dim> total{};
    for (std::size_t n = 0; n < nodes_.size(); ++n) {
      const auto [i, j] = lattice_[n];
      const long double rest =
          triangle ? rest_u[order_ - i - j] : rest_u[order_ - i] * rest_v[order_ - j];
      add(total, u[i] * v[j] * rest, nodes_[n]);
    }
    return total;
  }

  /// The point at s ∈ [−1, 1] along an edge. The element on its other side gets the same bits,
  /// because both sum the same nodes in the same order.
  WidePoint<Dim> on_edge(int edge, long double s) const {
    const std::vector<int>& chain = chains_[edge];
    const bool forward = chain.front() < chain.back();
    if (!forward) s = -s;
    const Factors from_start = factors((1 + s) / 2);
    const Factors from_end = factors((1 - s) / 2);
    WidePoint<Dim> total{};
    for (int i = 0; i <= order_; ++i) {
      add(total, from_start[i] * from_end[order_ - i],
          widen<Dim>(mesh_.vertex(chain[forward ? i : order_ - i])));
    }
    return total;
  }

  /// Whether the corners alone give the same shape. Meshers leave the nodes of straight elements
  /// slightly uneven, which does not matter as long as they stay in the element's line or plane.
  bool is_straight() const {
    const Point<Dim> origin = mesh_.vertex(element_.nodes[0]);
    std::array<Point<Dim>, Dim - 1> sides;
    sides.back() = mesh_.vertex(element_.nodes[element_.type.corners() - 1]) - origin;
    sides.front() = mesh_.vertex(element_.nodes[1]) - origin;
    const Point<Dim> normal = area_normal(sides);
    const double size = sides.front().norm();
    const double rounding = 4 * epsilon * (origin.cwiseAbs().maxCoeff() + size);
    for (std::size_t n = element_.type.corners(); n < element_.nodes.size(); ++n) {
      WidePoint<Dim> wide_gap = nodes_[n];
      add(wide_gap, -1, between_corners(place(n)));
      const Point<Dim> gap = rounded(wide_gap);
      if (gap.norm() > 1e-9 * size + rounding ||
          std::abs(gap.dot(normal)) > rounding * normal.norm()) {
        return false;
      }
    }
    return true;
  }

  static Point<Dim> rounded(const WidePoint<Dim>& wide) {
    Point<Dim> point;
    for (int axis = 0; axis < Dim; ++axis) point[axis] = static_cast<double>(wide[axis]);
    return point;
  }

 private:
  using Factors = std::array<long double, max_element_order + 1>;

  /// Entry m is the binomial coefficient (order·λ choose m). A Lagrange polynomial on the lattice
  /// is the product of one such factor for each barycentric coordinate λ.
  Factors factors(long double lambda) const {
    Factors result{1};
    for (int m = 0; m < order_; ++m) result[m + 1] = result[m] * (order_ * lambda - m) / (m + 1);
    return result;
  }

  static void add(WidePoint<Dim>& total, long double weight, const WidePoint<Dim>& point) {
    for (int axis = 0; axis < Dim; ++axis) total[axis] += weight * point[axis];
  }

  std::array<long double, 4> corner_weights(const Reference& at) const {
    const auto [u, v] = at;
    if (element_.type.corners() < 4) return {1 - u - v, u, v, 0};
    return {(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v};
  }

  WidePoint<Dim> between_corners(const Reference& at) const {
    const std::array<long double, 4> weights = corner_weights(at);
    WidePoint<Dim> total{};
    for (int c = 0; c < element_.type.corners(); ++c) add(total, weights[c], nodes_[c]);
    return total;
  }

  /// An inner node of an incomplete element: each edge's bulge fades toward the other edges. On a
  /// quadrilateral this is the Coons patch, and on a triangle the blend of Szabó and Babuška.
  WidePoint<Dim> blend_edges(const Reference& at) const {
    const std::array<long double, 4> weights = corner_weights(at);
    const int count = element_.type.corners();
    WidePoint<Dim> total = between_corners(at);
    for (int edge = 0; edge < count; ++edge) {
      const int next = (edge + 1) % count;
      const long double a = weights[edge];
      const long double b = weights[next];
      const long double s = count == 3 ? b - a : (b - a) / (a + b);
      const long double share = count == 3 ? 4 * a * b / (1 - s * s) : a + b;
      add(total, share, on_edge(edge, s));
      add(total, -share * (1 - s) / 2, nodes_[edge]);
      add(total, -share * (1 + s) / 2, nodes_[next]);
    }
    return total;
  }

  const ElementMesh<Dim>& mesh_;
  const Element& element_;
  int order_;
  std::vector<std::array<int, 2>> lattice_;
  std::vector<std::vector<int>> chains_;
  std::vector<WidePoint<Dim>> nodes_;
};

}  // namespace qbmax::detail
