#pragma once

// The user's arrays as a mesh.

#include <map>
#include <string_view>
#include <vector>

#include "qbmax/meshing/element_boundary.hpp"

namespace qbmax::detail {

/// Appends the columns of `table`. Elements are numbered from 0 on through all the tables.
template <int Dim>
void add_elements(ElementMesh<Dim>& mesh, ElementShape shape, std::string_view name,
                  const Eigen::MatrixXi& table, const std::vector<int>& groups) {
  if (table.size() == 0) return;
  const std::optional<ElementType> type = element_type_with(shape, table.rows());
  if (!type) {
    fail(mesh.source, name, " must have one element in each column, but no such element has ",
         table.rows(), " nodes");
  }
  if (type->dimension() < Dim - 1) fail(mesh.source, "a surface cannot be made of lines");
  ElementSet& set = type->dimension() == Dim ? mesh.cells : mesh.facets;
  std::map<int, int> lists;
  for (Index column = 0; column < table.cols(); ++column) {
    const Index number = std::ssize(mesh.facets.elements) + std::ssize(mesh.cells.elements);
    const int group = groups.empty() ? 0 : groups[number];
    const auto [list, fresh] = lists.try_emplace(group, static_cast<int>(set.group_lists.size()));
    if (fresh) set.group_lists.push_back({group});
    Element element{*type, number, list->second, {}};
    for (Index row = 0; row < table.rows(); ++row) {
      const int node = table(row, column);
      if (node < 0 || node >= std::ssize(mesh.vertices)) {
        fail(mesh.source, "column ", column, " of ", name, " uses vertex ", node,
             ", but there are ", mesh.vertices.size(), " vertices, numbered from 0");
      }
      element.nodes.push_back(node);
    }
    set.elements.push_back(std::move(element));
  }
}

template <int Dim>
Boundary<Dim> boundary_of_arrays(const Points<Dim>& vertices, const Elements& elements,
                                 const MeshOptions& options) {
  ElementMesh<Dim> mesh;
  mesh.source = "mesh_boundary";
  require_finite(mesh.source, "the vertices", vertices);
  for (Index i = 0; i < vertices.cols(); ++i) {
    require_range(mesh.source, "a coordinate", vertices.col(i).cwiseAbs().maxCoeff(),
                  -largest_coordinate, largest_coordinate);
    Point<Dim>::Map(mesh.vertices.emplace_back().data()) = vertices.col(i);
  }
  const Index count =
      elements.lines.cols() + elements.triangles.cols() + elements.quadrilaterals.cols();
  if (!elements.groups.empty() && std::ssize(elements.groups) != count) {
    fail(mesh.source, "groups must have an entry for each of the ", count, " elements, but has ",
         elements.groups.size());
  }
  add_elements(mesh, ElementShape::line, "lines", elements.lines, elements.groups);
  add_elements(mesh, ElementShape::triangle, "triangles", elements.triangles, elements.groups);
  add_elements(mesh, ElementShape::quadrilateral, "quadrilaterals", elements.quadrilaterals,
               elements.groups);
  return boundary_of(std::move(mesh), options);
}

}  // namespace qbmax::detail
