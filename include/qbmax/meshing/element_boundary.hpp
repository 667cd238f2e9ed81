#pragma once

// From a mesh to a boundary: select, repair, connect, panel and check. The panels have exactly the
// elements' shape, so the kinks between elements stay.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "qbmax/meshing/closed_curves.hpp"
#include "qbmax/meshing/element_panels.hpp"
#include "qbmax/meshing/element_selection.hpp"
#include "qbmax/meshing/mesh_options.hpp"
#include "qbmax/meshing/slivers.hpp"
#include "qbmax/meshing/triangle_crossing.hpp"
#include "qbmax/meshing/welding.hpp"

namespace qbmax::detail {

/// How many nodes a surface's panels get where the options do not say.
enum class DefaultNodes : std::uint8_t { fixed, suited };

/// A surface keeps below this many nodes while its panels can spare some: such a solve takes
/// seconds.
inline constexpr double comfortable_nodes = 25000;

/// A mesh of many elements resolves a density by their number. Each panel keeps enough nodes to
/// interpolate as well as its element does.
template <int Dim>
int node_count(const ElementMesh<Dim>& mesh, const std::vector<Element>& elements,
               const std::vector<std::vector<WoundElement>>& components,
               const std::optional<int>& asked, DefaultNodes rule) {
  double panels = 0;
  int order = 1;
  for (const std::vector<WoundElement>& component : components) {
    const bool split = has_triangles(elements, component);
    for (const WoundElement& member : component) {
      panels += split ? elements[member.element].type.corners() : 1;
      order = std::max(order, elements[member.element].type.order);
    }
  }
  int nodes = asked.value_or(Dim == 2 ? 16 : 8);
  if (Dim == 3 && !asked && rule == DefaultNodes::suited) {
    while (nodes > order + 1 && panels * nodes * nodes > comfortable_nodes) --nodes;
  }
  if (const double total = panels * static_cast<double>(tensor_size<Dim>(nodes));
      total > max_boundary_nodes) {
    fail(mesh.source, "these elements take ", total, " nodes, and the most is ", max_boundary_nodes,
         "; ask for fewer nodes on a panel");
  }
  return nodes;
}

template <int Dim>
Boundary<Dim> boundary_of(ElementMesh<Dim> mesh, const MeshOptions& options,
                          DefaultNodes rule = DefaultNodes::fixed) {
  require_range(mesh.source, "the number of nodes", options.nodes.value_or(1), 1, max_nodes);
  require_tolerance(mesh.source, options.tolerance);
  if (Dim == 2 && !mesh.is_planar()) {
    fail(mesh.source, "curves must lie in a plane of constant z, but z runs from ",
         mesh.box().low.z(), " to ", mesh.box().high.z(), "; for a surface, ", mesh.other_call());
  }
  const bool outline_meant = Dim == 3 && mesh.is_planar();
  weld_identical(mesh);
  std::vector<Element> elements = ElementSelector<Dim>(mesh, options)();
  collapse_needles(mesh, elements);
  SeamWelder<Dim>(mesh, elements, options.open)();
  if constexpr (Dim == 3) remove_slivers(mesh, elements);
  if (elements.empty()) fail(mesh.source, "no element has ", Dim == 2 ? "a length" : "an area");

  const std::vector<std::vector<WoundElement>> wound =
      ComponentFinder<Dim>(mesh, elements, options.open, outline_meant)();
  const ElementPaneller<Dim> panels_of(mesh, elements,
                                       node_count(mesh, elements, wound, options.nodes, rule));
  std::vector<ComponentShape<Dim>> components;
  components.reserve(wound.size());
  for (const std::vector<WoundElement>& component : wound)
    components.push_back(panels_of(component));

  MeshCheck<Dim> check = require_no_crossing<Dim>;
  if constexpr (Dim == 3) {
    // Flat elements have a quicker check.
    if (TriangleCrossings<Dim>(mesh).check_if_flat(elements, wound)) check = nullptr;
  }
  const Boundary<Dim> boundary =
      assemble<Dim>(mesh.source, std::move(components), mesh.facets.group_names, check);
  if constexpr (Dim == 2) {
    if (options.grade_corners) return graded(mesh.source, boundary, options.tolerance);
  }
  return boundary;
}

}  // namespace qbmax::detail
