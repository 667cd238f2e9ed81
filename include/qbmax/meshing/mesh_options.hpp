#pragma once

#include <optional>
#include <string>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax {

/// How `read_mesh`, `read_gmsh` and `mesh_boundary` turn elements into panels.
struct MeshOptions {
  /// The physical groups to keep, by number; all elements if no group is given. A group of volumes
  /// (of areas, in 2D) stands for its boundary.
  std::vector<int> groups = {};
  /// More groups to keep, by name.
  std::vector<std::string> group_names = {};
  /// Nodes in each direction of a panel, from 1 to 32. The default is 16 on a curve and 8 on a
  /// surface, where `read_mesh` takes fewer for a mesh of many elements.
  std::optional<int> nodes = {};
  /// On curves, the tolerance of the solves for which corners and free ends are graded.
  double tolerance = 1e-10;
  /// Without grading, each line element is one panel. Surfaces are not graded here.
  bool grade_corners = true;
  /// Whether components may have free edges, as screens and plates do. Their normals then follow
  /// the winding of most of their elements.
  bool open = false;
};

/// Elements for `mesh_boundary`, one in each column, as indices of vertices from 0 in Gmsh's node
/// order. The number of rows gives the order: 3, 6, 10, ... for triangles.
struct Elements {
  Eigen::MatrixXi lines = {};           ///< For curves only.
  Eigen::MatrixXi triangles = {};       ///< In the plane, they stand for their outline.
  Eigen::MatrixXi quadrilaterals = {};  ///< Likewise.
  /// Nothing, or the group of each element: the lines, the triangles, then the quadrilaterals.
  std::vector<int> groups = {};
};

}  // namespace qbmax
