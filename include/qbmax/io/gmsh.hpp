#pragma once

// Boundaries from meshes. The panels have exactly the elements' shape, so the kinks between
// elements stay. A surface that passes through itself is not detected. See docs/files.md.

#include <optional>
#include <string>
#include <vector>

#include "qbmax/io/closed_curves.hpp"
#include "qbmax/io/element_panels.hpp"
#include "qbmax/io/element_selection.hpp"
#include "qbmax/io/file.hpp"
#include "qbmax/io/gmsh_parser.hpp"

namespace qbmax {

struct MeshOptions {
  /// The physical groups to keep, by number and by name; all elements if both are empty. A group of
  /// volumes (of areas, in 2D) stands for its boundary.
  std::vector<int> groups = {};
  std::vector<std::string> group_names = {};
  /// Nodes in each direction of a panel, from 1 to 32. The default is 16 on a curve and 8 on a
  /// surface.
  std::optional<int> nodes = {};
  /// On curves, the tolerance of the solves for which corners are graded.
  double tolerance = 1e-10;
  /// Without grading, each line element is one panel. Surfaces are never graded.
  bool grade_corners = true;
};

/// Elements for `mesh_boundary`, one in each column, as indices of vertices from 0 in Gmsh's node
/// order. The number of rows gives the order: 3, 6, 10, ... for triangles.
struct Elements {
  Eigen::MatrixXi lines = {};
  Eigen::MatrixXi triangles = {};
  Eigen::MatrixXi quadrilaterals = {};
  /// Nothing, or the group of each element: the lines, the triangles, then the quadrilaterals.
  std::vector<int> groups = {};
};

namespace detail {

/// Curves must lie in a plane of constant z, which is then dropped.
template <int Dim>
void require_planar(const ElementMesh<Dim>& mesh) {
  Box<Dim + 1> box;
  for (const ElementSet* set : {&mesh.facets, &mesh.cells}) {
    for (const Element& element : set->elements) {
      for (const int node : element.nodes)
        box.extend(Point<Dim + 1>(Point<Dim + 1>::Map(mesh.vertices[node].data())));
    }
  }
  const double spread = box.high.z() - box.low.z();
  if (spread > 1e-9 * box.diameter() + 8 * epsilon * std::abs(box.low.z())) {
    fail(mesh.source, "curves must lie in a plane of constant z, but z runs from ", box.low.z(),
         " to ", box.high.z(), "; for a surface, use read_gmsh<3>");
  }
}

template <int Dim>
Boundary<Dim> boundary_of(ElementMesh<Dim> mesh, const MeshOptions& options) {
  const int nodes = options.nodes.value_or(Dim == 2 ? 16 : 8);
  require_range(mesh.source, "the number of nodes", nodes, 1, max_nodes);
  require_tolerance(mesh.source, options.tolerance);
  if constexpr (Dim == 2) require_planar(mesh);
  const std::vector<Element> elements =
      ElementSelector<Dim>(mesh)(options.groups, options.group_names);

  double total = 0;
  for (const Element& element : elements) {
    total += static_cast<double>(tensor_size<Dim>(nodes)) *
             (element.type.shape == ElementShape::triangle ? 3 : 1);
  }
  if (total > max_boundary_nodes) {
    fail(mesh.source, "these elements take ", total, " nodes, and the most is ", max_boundary_nodes,
         "; ask for fewer nodes on a panel");
  }

  const ElementPaneller<Dim> panels_of(mesh, elements, nodes);
  std::vector<ComponentShape<Dim>> components;
  for (const std::vector<WoundElement>& component : ComponentFinder<Dim>(mesh, elements)())
    components.push_back(panels_of(component));
  if constexpr (Dim == 2) {
    if (const std::optional<Point<Dim>> place = find_crossing<Dim>(components))
      fail(mesh.source, "the curve crosses or touches itself near ", describe<Dim>(*place));
  }
  const Boundary<Dim> boundary =
      assemble<Dim>(mesh.source, std::move(components), mesh.facets.group_names);
  if constexpr (Dim == 2) {
    if (options.grade_corners) return graded(mesh.source, boundary, options.tolerance);
  }
  return boundary;
}

template <int Dim>
Boundary<Dim> parse_gmsh(std::string_view source, std::string bytes, const MeshOptions& options) {
  ElementMesh<Dim> mesh = GmshParser<Dim>(source, to_utf8(std::move(bytes)))();
  return boundary_of(std::move(mesh), options);
}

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

}  // namespace detail

/// The closed curves (Dim = 2) or surfaces (Dim = 3) of a Gmsh file of format 2.2 or 4.1, ASCII or
/// binary, with elements of order 1 to 10. Normals point outward, whatever the file's winding.
template <int Dim>
  requires(Dim == 2 || Dim == 3)
Boundary<Dim> read_gmsh(const std::filesystem::path& path, const MeshOptions& options = {}) {
  const std::string source = detail::source_name("read_gmsh", path);
  return detail::parse_gmsh<Dim>(source, detail::read_file(source, path), options);
}

/// The same from arrays. In the plane, triangles and quadrilaterals stand for their outline.
template <int Dim>
  requires(Dim == 2 || Dim == 3)
Boundary<Dim> mesh_boundary(const Points<Dim>& vertices, const Elements& elements,
                            const MeshOptions& options = {}) {
  using detail::ElementShape;
  detail::ElementMesh<Dim> mesh;
  mesh.source = "mesh_boundary";
  detail::require_finite(mesh.source, "the vertices", vertices);
  for (Eigen::Index i = 0; i < vertices.cols(); ++i) {
    detail::require_range(mesh.source, "a coordinate", vertices.col(i).cwiseAbs().maxCoeff(),
                          -detail::largest_coordinate, detail::largest_coordinate);
    Point<Dim>::Map(mesh.vertices.emplace_back().data()) = vertices.col(i);
  }
  const Eigen::Index count =
      elements.lines.cols() + elements.triangles.cols() + elements.quadrilaterals.cols();
  if (!elements.groups.empty() && std::ssize(elements.groups) != count) {
    detail::fail(mesh.source, "groups must have an entry for each of the ", count,
                 " elements, but has ", elements.groups.size());
  }
  add_elements(mesh, ElementShape::line, "lines", elements.lines, elements.groups);
  add_elements(mesh, ElementShape::triangle, "triangles", elements.triangles, elements.groups);
  add_elements(mesh, ElementShape::quadrilateral, "quadrilaterals", elements.quadrilaterals,
               elements.groups);
  return detail::boundary_of(std::move(mesh), options);
}

}  // namespace qbmax
