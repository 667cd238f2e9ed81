#pragma once

// A mesh of flat polygons, as graphics formats hold it, and its elements.

#include <algorithm>
#include <array>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/geometry/panel.hpp"
#include "qbmax/meshing/element_mesh.hpp"

namespace qbmax::detail {

/// Cuts a simple polygon into triangles by clipping ears. They are taken in turn around it, which
/// makes few long edges, and a tree holds the corners that could lie in an ear.
template <int Dim>
class EarClipper {
 public:
  /// The corners run anticlockwise.
  explicit EarClipper(std::vector<Point<Dim>> corners)
      : corners_(std::move(corners)), count_(static_cast<int>(corners_.size())) {
    std::vector<Box<Dim>> boxes;
    for (int i = 0; i < count_; ++i)
      links_.push_back({(i + count_ - 1) % count_, (i + 1) % count_});
    for (int i = 0; i < count_; ++i) {
      if (is_convex(i)) continue;
      hollow_.push_back(i);
      boxes.emplace_back().extend(corners_[i]);
    }
    tree_ = BoxTree<Dim>(boxes);
  }

  bool is_convex() const { return hollow_.empty(); }

  /// The triangles, as indices of corners. None if the polygon crosses itself.
  std::vector<std::array<int, 3>> triangles() {
    std::vector<std::array<int, 3>> result;
    std::vector<int> queue(count_);
    std::iota(queue.begin(), queue.end(), 0);
    std::vector<int> turn = queue;  // Each corner's latest place in the queue.
    int last = 0;
    for (int at = 0; at < std::ssize(queue) && std::ssize(result) + 3 < count_; ++at) {
      const int i = queue[at];
      if (turn[i] != at || !is_ear(i)) continue;
      const auto [before, after] = links_[i];
      result.push_back({before, i, after});
      links_[before][1] = after;
      links_[after][0] = before;
      links_[i] = {-1, -1};
      for (const int neighbour : {before, after}) {
        turn[neighbour] = static_cast<int>(queue.size());
        queue.push_back(neighbour);
      }
      last = after;
    }
    // What is left must be one triangle, or have no area.
    for (int i = links_[last][1]; links_[i][1] != last; i = links_[i][1]) {
      const double sine = turn_sine(last, i, links_[i][1]);
      if (sine < -least_sine || (sine > least_sine && links_[links_[i][1]][1] != last)) return {};
      result.push_back({last, i, links_[i][1]});
    }
    return result;
  }

 private:
  /// A corner that turns by less is on a straight side, to the digits of a file.
  static constexpr double least_sine = 1e-5;

  double turn_sine(int from, int at, int to) const {
    const Point<Dim> a = corners_[at] - corners_[from];
    const Point<Dim> b = corners_[to] - corners_[at];
    const double cross = a.x() * b.y() - a.y() * b.x();
    return cross == 0 ? 0 : cross / (a.norm() * b.norm());
  }

  bool is_convex(int i) const { return turn_sine(links_[i][0], i, links_[i][1]) > least_sine; }

  bool is_ear(int i) const {
    bool empty = is_convex(i);
    const std::array<int, 3> ear{links_[i][0], i, links_[i][1]};
    Box<Dim> bounds;
    for (const int corner : ear) bounds.extend(corners_[corner]);
    bounds = bounds.widened(least_sine * bounds.diameter());
    tree_.search([&](const Box<Dim>& box) { return empty && box.meets(bounds); },
                 [&](int item) {
                   const int other = hollow_[item];
                   bool inside = links_[other][0] >= 0;
                   for (int c = 0; inside && c < 3; ++c) {
                     inside = corners_[other] != corners_[ear[c]] &&
                              turn_sine(ear[(c + 1) % 3], other, ear[c]) >= -least_sine;
                   }
                   empty = !inside;
                 });
    return empty;
  }

  std::vector<Point<Dim>> corners_;
  int count_;
  std::vector<std::array<int, 2>> links_;  ///< The corners before and after, until it is clipped.
  std::vector<int> hollow_;                ///< The corners that are not convex at the start.
  BoxTree<Dim> tree_;
};

/// Gathers a file's vertices and polygons, in any order.
template <int Dim>
class PolygonMesh {
 public:
  explicit PolygonMesh(std::string_view source) {
    mesh_.source = source;
    mesh_.rounding = single_rounding;
  }

  std::vector<std::array<double, 3>>& vertices() { return mesh_.vertices; }

  /// The polygons that follow belong to these groups. Groups are numbered from 1 as they come, and
  /// one without a name is always new.
  void set_groups(const std::vector<std::string>& names) {
    std::vector<int>& list = lists_.emplace_back();
    for (const std::string& name : names) {
      const int number =
          name.empty() ? groups_ + 1 : numbers_.try_emplace(name, groups_ + 1).first->second;
      groups_ = std::max(groups_, number);
      list.push_back(number);
    }
  }

  /// Two corners make a line. `number` names the polygon in messages.
  void add(std::span<const int> corners, std::int64_t number) {
    corners_.insert(corners_.end(), corners.begin(), corners.end());
    polygons_.push_back({corners_.size(), number, static_cast<int>(lists_.size()) - 1});
  }

  /// Triangles and convex quadrilaterals stay, and other polygons are cut into triangles.
  ElementMesh<Dim> elements() && {
    auto start = corners_.begin();
    for (const Polygon& polygon : polygons_) {
      const auto end = corners_.begin() + static_cast<std::ptrdiff_t>(polygon.end);
      std::vector<int> nodes(std::exchange(start, end), end);
      if (nodes.size() == 2 && Dim == 2)
        mesh_.facets.elements.push_back(
            {{ElementShape::line}, polygon.number, polygon.list, nodes});
      if (nodes.size() > 3) drop_repeats(nodes);
      if (nodes.size() == 3)
        add_area(polygon, std::move(nodes));
      else if (nodes.size() > 3)
        split(polygon, nodes);
    }
    for (ElementSet* set : {&mesh_.facets, &mesh_.cells}) {
      if (set->elements.empty()) continue;
      set->group_lists = lists_;
      for (const auto& [name, number] : numbers_) set->group_names[number] = name;
    }
    return std::move(mesh_);
  }

 private:
  struct Polygon {
    std::size_t end;  ///< Of its run in `corners_`.
    std::int64_t number;
    int list;
  };

  void drop_repeats(std::vector<int>& nodes) const {
    const auto same = [&](int a, int b) { return mesh_.vertices[a] == mesh_.vertices[b]; };
    nodes.erase(std::unique(nodes.begin(), nodes.end(), same), nodes.end());
    if (same(nodes.front(), nodes.back())) nodes.pop_back();
  }

  void add_area(const Polygon& polygon, std::vector<int> nodes) {
    const ElementShape shape =
        nodes.size() == 3 ? ElementShape::triangle : ElementShape::quadrilateral;
    (Dim == 2 ? mesh_.cells : mesh_.facets)
        .elements.push_back({{shape}, polygon.number, polygon.list, std::move(nodes)});
  }

  void split(const Polygon& polygon, const std::vector<int>& nodes) {
    // This is always 2. Depending on Dim keeps what follows out of programs that read no mesh.
    constexpr int plane = std::min(Dim, 2);
    using Space = Point<plane + 1>;
    const auto arm = [&](std::size_t c) -> Space {
      return Space::Map(mesh_.vertices[nodes[c]].data()) -
             Space::Map(mesh_.vertices[nodes[0]].data());
    };
    Space normal = Space::Zero();
    for (std::size_t c = 2; c < nodes.size(); ++c)
      normal += area_normal(std::array{arm(c - 1), arm(c)});
    int axis = 0;
    normal.cwiseAbs().maxCoeff(&axis);
    std::vector<Point<plane>> corners;
    corners.reserve(nodes.size());
    for (std::size_t c = 0; c < nodes.size(); ++c)
      corners.emplace_back(arm(c)[(axis + 1) % 3],
                           arm(c)[(axis + 2) % 3] * (normal[axis] < 0 ? -1 : 1));
    EarClipper<plane> clipper(std::move(corners));
    if (nodes.size() == 4 && clipper.is_convex()) return add_area(polygon, nodes);
    const std::vector<std::array<int, 3>> triangles = clipper.triangles();
    if (triangles.empty()) {
      fail(mesh_.source, "element ", polygon.number, ", the polygon with a corner at ",
           mesh_.place(nodes[0]), ", crosses itself");
    }
    for (const auto& [a, b, c] : triangles) add_area(polygon, {nodes[a], nodes[b], nodes[c]});
  }

  ElementMesh<Dim> mesh_;
  std::vector<int> corners_;
  std::vector<Polygon> polygons_;
  std::vector<std::vector<int>> lists_ = std::vector<std::vector<int>>(1);
  std::map<std::string, int> numbers_;
  int groups_ = 0;
};

}  // namespace qbmax::detail
