#pragma once

#include <set>
#include <string>

namespace qbmax {

/// What `summarize_mesh` finds in a file.
struct MeshSummary {
  /// 2 if the mesh has only lines or lies in a plane of constant z, and otherwise 3.
  int dimension = 3;
  /// The names that `MeshOptions::group_names` may hold.
  std::set<std::string> group_names = {};
  /// Whether it has triangles or quadrilaterals. If they lie in a plane, they could also be a
  /// plate.
  bool has_areas = false;
};

}  // namespace qbmax
