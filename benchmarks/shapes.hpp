#pragma once

#include <cmath>
#include <qbmax/qbmax.hpp>

#include "../tests/support/triangulated_sphere.hpp"

namespace qbmax::measure {

/// The starfish with 16 nodes a panel, or the unit sphere with 8 × 8, with about this many nodes.
template <int Dim>
Boundary<Dim> boundary_of_size(Eigen::Index nodes) {
  if constexpr (Dim == 2) {
    return discretize(Starfish{}, {.panels = nodes / 16});
  } else {
    return discretize(Sphere{},
                      {.panels = std::lround(std::sqrt(static_cast<double>(nodes) / (6 * 64)))});
  }
}

using test::triangulated_sphere;

/// The nodes, moved inside by `depth`, a tenth, a hundredth and a thousandth of it in turn.
template <int Dim>
Points<Dim> just_inside(const Boundary<Dim>& boundary, double depth) {
  Points<Dim> points = boundary.nodes();
  for (Eigen::Index i = 0; i < points.cols(); ++i)
    points.col(i) -= depth * std::pow(0.1, i % 4) * boundary.normals().col(i);
  return points;
}

template <int Dim>
constexpr int paper_order = Dim == 2 ? 6 : 4;

/// A boundary whose nodes are the paper's upsampled sources: 10,000 on the starfish, or 57,800 on
/// the cruller.
template <int Dim>
Boundary<Dim> upsampled_boundary() {
  if constexpr (Dim == 2) {
    return discretize(Starfish{}, {.panels = 400, .nodes = 25});
  } else {
    return discretize(Cruller{}, {.panels = {20, 10}, .nodes = 17});
  }
}

template <int Dim>
Eigen::VectorXd smooth_density(const Boundary<Dim>& boundary) {
  return boundary.sample(
      [](const Point<Dim>& y) { return std::sin(3 * y.x()) * std::cos(2 * y.y()) + 2; });
}

}  // namespace qbmax::measure
