#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/geometry/foot_point.hpp"
#include "qbmax/geometry/groups.hpp"

namespace qbmax {

template <int Dim>
class Boundary;

namespace detail {

/// One connected curve or surface: a run of panels.
struct Component {
  int first_panel = 0;
  int panel_count = 0;
  int parent = -1;  ///< The component that most closely encloses this one.
  bool hole = false;
  bool open = false;  ///< Whether it has free edges. It then encloses nothing, and is no hole.
};

template <int Dim>
struct Mesh {
  std::vector<Panel<Dim>> panels;
  PanelSet<Dim> set;  ///< Views `panels`, so a Mesh lives behind a pointer and is never copied.
  std::vector<Component> components;
  Points<Dim> nodes;
  Points<Dim> normals;
  Eigen::VectorXd weights;
  std::map<int, std::string> group_names;

  bool has_open_component() const {
    return std::any_of(components.begin(), components.end(),
                       [](const Component& component) { return component.open; });
  }

  /// The groups that have a panel, with 0 for the panels of no group.
  GroupNames groups() const {
    GroupNames all;
    const auto add = [&](int number) {
      const auto named = group_names.find(number);
      all.try_emplace(number, named == group_names.end() ? "" : named->second);
    };
    for (const Panel<Dim>& panel : panels) {
      add(panel.group);
      for (const int number : panel.other_groups) add(number);
    }
    return all;
  }

  /// For each panel, whether it is in a group. If none is, this throws and lists the groups.
  template <GroupKey Key>
  std::vector<bool> panels_in(std::string_view function, const Key& key) const {
    GroupNames known = groups();
    GroupNames chosen = known;
    std::erase_if(chosen,
                  [&](const auto& group) { return !is_group(key, group.first, group.second); });
    if (chosen.empty()) {
      known.erase(0);
      fail(function, "there is no group ", describe_group(key), "; the boundary has ",
           list_groups(known), known.empty() && !group_names.empty() ? empty_groups_hint : "");
    }
    std::vector<bool> inside;
    for (const Panel<Dim>& panel : panels) {
      inside.push_back(chosen.contains(panel.group));
      for (const int number : panel.other_groups)
        inside.back() = inside.back() || chosen.contains(number);
    }
    return inside;
  }

  /// The index of the panel that holds a node.
  int panel_of(Index node) const {
    const auto after =
        std::partition_point(panels.begin(), panels.end(),
                             [&](const Panel<Dim>& panel) { return panel.first_node <= node; });
    return static_cast<int>(after - panels.begin()) - 1;
  }

  /// A node as the foot of a point on the boundary.
  Foot<Dim> foot_of(Index node) const {
    const int index = panel_of(node);
    const Parameter at = panels[index].node_parameter(node - panels[index].first_node);
    return {index, at, panels[index].template frame<2>(at), Point<Dim>::Zero(), 0};
  }
};

/// The library's own way into a Boundary.
struct BoundaryAccess {
  template <int Dim>
  static const Mesh<Dim>& mesh(const Boundary<Dim>& boundary) {
    return *boundary.mesh_;
  }
  template <int Dim>
  static Boundary<Dim> wrap(std::shared_ptr<const Mesh<Dim>> mesh) {
    return Boundary<Dim>(std::move(mesh));
  }
};

template <int Dim>
const Mesh<Dim>& mesh_of(const Boundary<Dim>& boundary) {
  return BoundaryAccess::mesh(boundary);
}

}  // namespace detail

/// A real or complex function of position.
template <class F, int Dim>
concept PointFunction =
    !std::derived_from<F, Eigen::EigenBase<F>> && requires(const F f, const Point<Dim> point) {
      requires detail::Number<std::remove_cvref_t<decltype(f(point))>>;
    };

namespace detail {

template <class F, int Dim>
using ValueOf = Promoted<std::remove_cvref_t<std::invoke_result_t<const F&, const Point<Dim>&>>>;

}  // namespace detail

/// Curves (Dim = 2) or surfaces (Dim = 3), closed or open, in panels that carry Gauss–Legendre
/// nodes. A density is a vector with one value at each node.
///
/// It never changes, copies share their data, and every call is safe from several threads.
template <int Dim>
class Boundary {
 public:
  // Moving copies too, so that no Boundary is ever empty.
  Boundary(const Boundary&) = default;
  Boundary& operator=(const Boundary&) = default;
  ~Boundary() = default;

  /// The number of nodes.
  Eigen::Index size() const { return mesh_->weights.size(); }
  /// The nodes, panel after panel.
  const Points<Dim>& nodes() const { return mesh_->nodes; }
  /// Unit normals at the nodes. They point out of the enclosed region, and so into a hole. On an
  /// open component they follow its winding.
  const Points<Dim>& normals() const { return mesh_->normals; }
  /// Quadrature weights at the nodes. They sum to the length or the area.
  const Eigen::VectorXd& weights() const { return mesh_->weights; }

  /// The number of panels.
  Eigen::Index panel_count() const { return std::ssize(mesh_->panels); }
  /// The number of separate curves or surfaces.
  Eigen::Index component_count() const { return std::ssize(mesh_->components); }

  /// For each node, the index of its panel.
  Eigen::VectorXi panels() const {
    return by_node(
        [&](const auto& panel) { return static_cast<int>(&panel - mesh_->panels.data()); });
  }
  /// For each node, the index of its connected curve or surface.
  Eigen::VectorXi components() const {
    return by_node([](const auto& panel) { return panel.component; });
  }
  /// For each node, the physical group of its mesh element (the least, if it has several), or 0.
  Eigen::VectorXi groups() const {
    return by_node([](const auto& panel) { return panel.group; });
  }
  /// The names of the physical groups that have one.
  const std::map<int, std::string>& group_names() const { return mesh_->group_names; }
  /// The indices of the nodes in a group, given by its name or its number, in increasing order. An
  /// element belongs to each of its groups. If the group has no node, this throws.
  template <detail::GroupKey Key>
  std::vector<Eigen::Index> group_nodes(const Key& group) const {
    const std::vector<bool> inside = mesh_->panels_in("group_nodes", group);
    std::vector<Eigen::Index> indices;
    for (std::size_t p = 0; p < inside.size(); ++p) {
      const detail::Panel<Dim>& panel = mesh_->panels[p];
      for (Eigen::Index i = 0; inside[p] && i < panel.node_count(); ++i)
        indices.push_back(panel.first_node + i);
    }
    return indices;
  }

  /// The values of `f` at the nodes. `f` is called from this thread only.
  template <PointFunction<Dim> F>
  detail::Vector<detail::ValueOf<F, Dim>> sample(const F& f) const {
    detail::Vector<detail::ValueOf<F, Dim>> values(size());
    for (Eigen::Index i = 0; i < size(); ++i) values[i] = f(Point<Dim>(nodes().col(i)));
    return values;
  }

 private:
  friend detail::BoundaryAccess;

  explicit Boundary(std::shared_ptr<const detail::Mesh<Dim>> mesh) : mesh_(std::move(mesh)) {}

  template <std::invocable<const detail::Panel<Dim>&> Label>
  Eigen::VectorXi by_node(const Label& label) const {
    Eigen::VectorXi labels(size());
    for (const auto& panel : mesh_->panels)
      labels.segment(panel.first_node, panel.node_count()).setConstant(label(panel));
    return labels;
  }

  std::shared_ptr<const detail::Mesh<Dim>> mesh_;
};

}  // namespace qbmax
