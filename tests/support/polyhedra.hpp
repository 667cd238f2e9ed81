#pragma once

#include <array>
#include <map>
#include <vector>

#include "qbmax/io/gmsh.hpp"

namespace qbmax::test {

/// The cube [−1, 1]³ in `cuts` × `cuts` squares a face, or twice as many triangles, with its
/// vertices moved by `map`.
template <std::invocable<const Point<3>&> Map>
Boundary<3> mapped_cube(int cuts, bool triangles, int nodes, const Map& map) {
  std::map<std::array<int, 3>, int> numbers;
  std::vector<int> corners;
  for (int cell = 0; cell < 6 * cuts * cuts; ++cell) {
    const auto vertex = [&](int i, int j) {
      const int face = cell % 6;
      std::array<int, 3> at{};
      at[face % 3] = face < 3 ? cuts : -cuts;
      at[(face + 1) % 3] = 2 * (cell / 6 % cuts + i) - cuts;
      at[(face + 2) % 3] = 2 * (cell / 6 / cuts + j) - cuts;
      return numbers.try_emplace(at, static_cast<int>(numbers.size())).first->second;
    };
    corners.insert(corners.end(), {vertex(0, 0), vertex(1, 0), vertex(1, 1)});
    if (triangles) corners.insert(corners.end(), {vertex(0, 0), vertex(1, 1)});
    corners.push_back(vertex(0, 1));
  }
  Points<3> vertices(3, numbers.size());
  for (const auto& [at, number] : numbers)
    vertices.col(number) = map(Point<3>(Point<3>(at[0], at[1], at[2]) / cuts));
  const int rows = triangles ? 3 : 4;
  Elements elements;
  (triangles ? elements.triangles : elements.quadrilaterals) =
      Eigen::MatrixXi::Map(corners.data(), rows, std::ssize(corners) / rows);
  return mesh_boundary<3>(vertices, elements, {.nodes = nodes});
}

/// Flat triangles with their vertices on an ellipsoid.
inline Boundary<3> faceted_ellipsoid(int cuts, int nodes, const Point<3>& axes) {
  return mapped_cube(cuts, true, nodes, [&](const Point<3>& y) -> Point<3> {
    return y.normalized().cwiseProduct(axes);
  });
}

}  // namespace qbmax::test
