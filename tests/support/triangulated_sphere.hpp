#pragma once

#include <array>
#include <map>

#include "qbmax/io/gmsh.hpp"

namespace qbmax::test {

/// The unit sphere as 8·cuts² flat triangles, from an octahedron. A triangle has 3·nodes² nodes.
/// A `radius` moves each vertex along its direction.
inline Boundary<3> triangulated_sphere(int cuts, int nodes,
                                       double (*radius)(const Point<3>&) = nullptr) {
  Points<3> vertices(3, 4 * cuts * cuts + 2);
  Eigen::MatrixXi triangles(3, 8 * cuts * cuts);
  std::map<std::array<int, 3>, int> numbers;
  Eigen::Index count = 0;
  for (int face = 0; face < 8; ++face) {
    const auto vertex = [&](int i, int j) {
      std::array place{i, j, cuts - i - j};
      for (int axis = 0; axis < 3; ++axis) place[axis] *= ((face >> axis) & 1) != 0 ? -1 : 1;
      const int number = numbers.emplace(place, static_cast<int>(numbers.size())).first->second;
      const Point<3> unit = Eigen::Vector3i::Map(place.data()).cast<double>().normalized();
      vertices.col(number) = unit * (radius != nullptr ? radius(unit) : 1);
      return number;
    };
    for (int i = 0; i < cuts; ++i) {
      for (int j = 0; i + j < cuts; ++j) {
        triangles.col(count++) << vertex(i, j), vertex(i + 1, j), vertex(i, j + 1);
        if (i + j + 1 < cuts)
          triangles.col(count++) << vertex(i + 1, j), vertex(i + 1, j + 1), vertex(i, j + 1);
      }
    }
  }
  return mesh_boundary(vertices, {.triangles = triangles}, {.nodes = nodes});
}

}  // namespace qbmax::test
