#pragma once

// Turns panel shapes into a Boundary: orients each component, finds the holes and lays the nodes.

#include <string_view>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/geometry/crossing.hpp"
#include "qbmax/geometry/side.hpp"

namespace qbmax {
namespace detail {

/// The panels of one connected curve or surface, all wound the same way. It is open if one of them
/// has a free side.
template <int Dim>
using ComponentShape = std::vector<PanelShape<Dim>>;

/// Looks at a mesh before its components are oriented, and throws if it is not valid.
template <int Dim>
using MeshCheck = void (*)(std::string_view function, const Mesh<Dim>& mesh);

template <int Dim>
class Assembler {
 public:
  explicit Assembler(std::string_view function) : function_(function) {}

  Boundary<Dim> operator()(std::vector<ComponentShape<Dim>> components, GroupNames group_names,
                           MeshCheck<Dim> check) {
    mesh_->group_names = std::move(group_names);
    build_panels(components);
    lay_nodes();
    mesh_->set = PanelSet<Dim>(mesh_->panels);
    if (check != nullptr) check(function_, *mesh_);
    for (const Component& component : mesh_->components) {
      if (!component.open) orient_outward(component);
    }
    if (mesh_->components.size() > 1) find_holes();
    return BoundaryAccess::wrap<Dim>(mesh_);
  }

  /// The same components as those of `whole`, cut otherwise and oriented already.
  Boundary<Dim> like(const Mesh<Dim>& whole, std::vector<ComponentShape<Dim>> components) {
    mesh_->group_names = whole.group_names;
    build_panels(components);
    lay_nodes();
    mesh_->set = PanelSet<Dim>(mesh_->panels);
    for (std::size_t c = 0; c < components.size(); ++c) {
      Component& component = mesh_->components[c];
      component.parent = whole.components[c].parent;
      component.hole = whole.components[c].hole;
      component.open = whole.components[c].open;
      for (Panel<Dim>& panel : panels_of(component)) panel.bounds_hole = component.hole;
    }
    return BoundaryAccess::wrap<Dim>(mesh_);
  }

 private:
  std::span<Panel<Dim>> panels_of(const Component& component) const {
    return std::span(mesh_->panels).subspan(component.first_panel, component.panel_count);
  }

  std::pair<Index, Index> nodes_of(const Component& component) const {
    const auto panels = panels_of(component);
    return {panels.front().first_node, panels.back().first_node + panels.back().node_count()};
  }

  void build_panels(std::vector<ComponentShape<Dim>>& components) {
    std::vector<PanelShape<Dim>*> shapes;
    for (ComponentShape<Dim>& component : components) {
      mesh_->components.push_back(
          {static_cast<int>(shapes.size()), static_cast<int>(component.size())});
      for (PanelShape<Dim>& shape : component) shapes.push_back(&shape);
    }
    if (shapes.empty()) fail(function_, "a boundary needs at least one panel");
    mesh_->panels.resize(shapes.size());
    parallel_for(std::ssize(shapes), [&](Index i) {
      // Beyond these sizes, the fifth power of a distance leaves the range of a double.
      const double size = shapes[i]->samples.cwiseAbs().maxCoeff();
      if (!(size < 1e30))
        fail(function_, "coordinates must be finite and below 1e30, but one is ", size);
      mesh_->panels[i] = Panel<Dim>(std::move(*shapes[i]));
      if (!(mesh_->panels[i].half_width() > 1e-30)) {
        fail(function_, "the panel at ", describe<Dim>(mesh_->panels[i].origin),
             " is degenerate: its size is below 1e-30");
      }
    });
    Index node = 0;
    for (std::size_t c = 0; c < mesh_->components.size(); ++c) {
      for (Panel<Dim>& panel : panels_of(mesh_->components[c])) {
        panel.component = static_cast<int>(c);
        if (panel.free_sides != 0) mesh_->components[c].open = true;
        panel.first_node = node;
        node += panel.node_count();
      }
    }
    mesh_->nodes.resize(Dim, node);
    mesh_->normals.resize(Dim, node);
    mesh_->weights.resize(node);
  }

  void lay_nodes() {
    parallel_for(std::ssize(mesh_->panels), [&](Index index) {
      Panel<Dim>& panel = mesh_->panels[index];
      panel.measure_roughness();
      const PanelPoints<Dim> points = panel.points(gauss_rule(panel.nodes));
      for (Index i = 0; i < panel.node_count(); ++i) {
        const Index node = panel.first_node + i;
        mesh_->nodes.col(node) = panel.origin + points.offsets.col(i);
        mesh_->normals.col(node) = points.normals.col(i);
        mesh_->weights[node] = points.weights[i];
        if (!(points.weights[i] > 0)) {
          fail(function_, "the shape is degenerate at ", describe<Dim>(mesh_->nodes.col(node)),
               ": it has no normal there");
        }
      }
    });
  }

  void flip(const Component& component) {
    for (Panel<Dim>& panel : panels_of(component)) panel.orientation = -panel.orientation;
    const auto [first, last] = nodes_of(component);
    mesh_->normals.middleCols(first, last - first) *= -1;
  }

  /// By the divergence theorem, ∫ y·ν is positive exactly when ν points outward.
  void orient_outward(const Component& component) {
    const auto [first, last] = nodes_of(component);
    double flux = 0;
    double scale = 0;
    for (Index i = first; i < last; ++i) {
      const Point<Dim> arm = mesh_->nodes.col(i) - mesh_->nodes.col(first);
      flux += mesh_->weights[i] * arm.dot(mesh_->normals.col(i));
      scale += mesh_->weights[i] * arm.norm();
    }
    if (!(std::abs(flux) > 1e-12 * scale)) {
      fail(function_, "the component through ", describe<Dim>(mesh_->nodes.col(first)),
           " encloses nothing: it is flat, crosses itself or covers itself twice");
    }
    if (flux < 0) flip(component);
  }

  /// Whether `inner` lies inside `outer`. Its nodes must all agree, or the two cross.
  bool encloses(const PanelSet<Dim>& outer, const Component& inner) const {
    const auto [first, last] = nodes_of(inner);
    const auto inside = [&](Index node) {
      const Point<Dim> point = mesh_->nodes.col(node);
      if (outer.box().squared_distance(point) > 0) return false;
      const Foot<Dim> foot = outer.nearest(point);
      if (outer.touches(foot)) fail(function_, "two components touch at ", describe<Dim>(point));
      return is_inside(outer, point, foot);
    };
    const bool result = inside(first);
    const Index stride = (1 + (last - first) / 4096) | 1;
    for (Index node = first + stride; node < last; node += stride) {
      if (inside(node) != result) {
        fail(function_, "two components cross: one holds only one of the other's points ",
             describe<Dim>(mesh_->nodes.col(first)), " and ",
             describe<Dim>(mesh_->nodes.col(node)));
      }
    }
    return result;
  }

  void find_holes() {
    std::vector<Component>& components = mesh_->components;
    std::vector<PanelSet<Dim>> sets;
    std::vector<Box<Dim>> boxes;
    boxes.reserve(components.size());
    for (const Component& component : components)
      boxes.push_back(sets.emplace_back(panels_of(component)).box());
    const BoxTree<Dim> tree(boxes);
    std::vector<std::vector<int>> enclosing(components.size());
    parallel_for(std::ssize(components), [&](Index inner) {
      const auto overlaps = [&](const Box<Dim>& box) { return box.meets(boxes[inner]); };
      tree.search(overlaps, [&](int outer) {
        if (outer != inner && !components[outer].open && encloses(sets[outer], components[inner]))
          enclosing[inner].push_back(outer);
      });
    });
    for (std::size_t c = 0; c < components.size(); ++c) {
      for (const int outer : enclosing[c]) {
        if (enclosing[outer].size() + 1 == enclosing[c].size()) components[c].parent = outer;
      }
      components[c].hole = !components[c].open && enclosing[c].size() % 2 == 1;
      if (components[c].hole) flip(components[c]);
      for (Panel<Dim>& panel : panels_of(components[c])) panel.bounds_hole = components[c].hole;
    }
  }

  std::string_view function_;
  std::shared_ptr<Mesh<Dim>> mesh_ = std::make_shared<Mesh<Dim>>();
};

/// Keeps the order of the components, the panels and their nodes. `function` goes into messages.
template <int Dim>
Boundary<Dim> assemble(std::string_view function, std::vector<ComponentShape<Dim>> components,
                       GroupNames group_names = {}, MeshCheck<Dim> check = nullptr) {
  return Assembler<Dim>(function)(std::move(components), std::move(group_names), check);
}

/// An open component has no inside by which a crossing would show.
template <int Dim>
void require_open_components_apart(std::string_view function, const Mesh<Dim>& mesh) {
  if (!mesh.has_open_component()) return;
  const auto wanted = [&](int one, int other) {
    return one != other && (mesh.components[one].open || mesh.components[other].open);
  };
  if (const auto place = PanelCrossings<Dim>(mesh).find(wanted))
    fail(function, "two components cross near ", describe<Dim>(*place));
}

/// Adds a part's groups to `names`. One whose number already has another name takes an unused one.
template <int Dim>
void merge_groups(const GroupNames& own, std::span<ComponentShape<Dim>> part, GroupNames& names,
                  GroupNames& used) {
  std::map<int, int> moved;
  for (const auto& [number, name] : own) {
    if (names.try_emplace(number, name).first->second == name) continue;
    int unused = 1;
    while (!used.try_emplace(unused).second) ++unused;
    moved[number] = unused;
    names[unused] = name;
  }
  const auto renumber = [&](int& group) { group = moved.contains(group) ? moved[group] : group; };
  for (ComponentShape<Dim>& component : part) {
    for (PanelShape<Dim>& shape : component) {
      renumber(shape.group);
      for (int& group : shape.other_groups) renumber(group);
    }
  }
}

}  // namespace detail

/// One boundary of all the parts' components, with their nodes in the order given. A component
/// inside another becomes a hole, and one inside a hole an island. Components that cross are an
/// error. A named group whose number has another name in an earlier part gets a new number.
template <int Dim>
Boundary<Dim> join(const std::vector<Boundary<Dim>>& parts) {
  std::vector<detail::ComponentShape<Dim>> components;
  detail::GroupNames names;
  detail::GroupNames used;
  for (const Boundary<Dim>& part : parts) {
    used.merge(detail::mesh_of(part).groups());
    used.merge(detail::GroupNames(part.group_names()));
  }
  for (const Boundary<Dim>& part : parts) {
    const detail::Mesh<Dim>& mesh = detail::mesh_of(part);
    for (const detail::Component& component : mesh.components) {
      const auto first = mesh.panels.begin() + component.first_panel;
      components.emplace_back(first, first + component.panel_count);
    }
    detail::merge_groups<Dim>(mesh.group_names, std::span(components).last(mesh.components.size()),
                              names, used);
  }
  return detail::assemble<Dim>("join", std::move(components), std::move(names),
                               detail::require_open_components_apart<Dim>);
}

/// The same for parts given one by one.
template <int Dim, std::same_as<Boundary<Dim>>... More>
Boundary<Dim> join(const Boundary<Dim>& first, const More&... more) {
  return join(std::vector<Boundary<Dim>>{first, more...});
}

}  // namespace qbmax
