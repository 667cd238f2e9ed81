#pragma once

// Removes flat triangles whose corners lie on a line. Such a sliver joins one long edge to two
// short ones, so the element beyond the long edge is split at the middle corner in its place.

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "qbmax/geometry/panel.hpp"
#include "qbmax/meshing/welding.hpp"

namespace qbmax::detail {

template <int Dim>
class SliverRemover {
 public:
  SliverRemover(const ElementMesh<Dim>& mesh, std::vector<Element>& elements)
      : mesh_(mesh), elements_(elements) {}

  /// Whether there were any. The longest goes first, since it may be another's neighbour.
  bool operator()() {
    for (int e = 0; e < std::ssize(elements_); ++e) note_if_sliver(e);
    if (pending_.empty()) return false;
    around_.resize(mesh_.vertices.size());
    for (int e = 0; e < std::ssize(elements_); ++e) list_corners(e);
    // Splitting one sliver by another makes new ones, so a tangle of them gets a limit.
    for (std::size_t left = 64 * pending_.size(); left > 0 && !pending_.empty(); --left) {
      std::pop_heap(pending_.begin(), pending_.end());
      const Sliver sliver = pending_.back();
      pending_.pop_back();
      if (!elements_[sliver.element].nodes.empty()) remove(sliver);
    }
    std::erase_if(elements_, [](const Element& element) { return element.nodes.empty(); });
    return true;
  }

 private:
  /// In single precision, a sliver is also this flat beside its shortest edge. That spares the
  /// walls of a thin plate, and the small triangles of a distant body.
  static constexpr double flatness = 1e-4;

  struct Sliver {
    double length;
    int element;
    int middle;  ///< The corner opposite the long edge.

    bool operator<(const Sliver& other) const { return length < other.length; }
  };

  void note_if_sliver(int index) {
    const Element& element = elements_[index];
    if (element.nodes.size() != 3) return;
    std::array<Point<Dim>, 3> edges;
    std::array<double, 3> lengths{};
    for (int c = 0; c < 3; ++c) {
      edges[c] =
          mesh_.vertex(element.nodes[(c + 2) % 3]) - mesh_.vertex(element.nodes[(c + 1) % 3]);
      lengths[c] = edges[c].norm();
    }
    const auto [shortest, longest] = std::minmax_element(lengths.begin(), lengths.end());
    const double height = area_normal(std::array{edges[0], edges[1]}).norm() / *longest;
    const double magnitude = mesh_.magnitude(element);
    if (height > std::max(double_rounding * magnitude,
                          std::min(mesh_.rounding * magnitude, flatness * *shortest)))
      return;
    pending_.push_back({*longest, index, static_cast<int>(longest - lengths.begin())});
    std::push_heap(pending_.begin(), pending_.end());
  }

  void list_corners(int index) {
    for (int c = 0; c < elements_[index].type.corners(); ++c)
      around_[elements_[index].nodes[c]].push_back(index);
  }

  /// The elements that have an edge between two vertices, each with that edge's first corner.
  std::vector<std::pair<int, int>> along(int one, int other) const {
    std::vector<std::pair<int, int>> found;
    for (const int index : around_[around_[one].size() < around_[other].size() ? one : other]) {
      const Element& element = elements_[index];
      for (int c = 0; !element.nodes.empty() && c < element.type.corners(); ++c) {
        const int next = element.nodes[(c + 1) % element.type.corners()];
        if (std::minmax(element.nodes[c], next) == std::minmax(one, other))
          found.emplace_back(index, c);
      }
    }
    return found;
  }

  void remove(const Sliver& sliver) {
    std::vector<int> corners = std::exchange(elements_[sliver.element].nodes, {});
    const int middle = corners[sliver.middle];
    const auto beyond = along(corners[(sliver.middle + 1) % 3], corners[(sliver.middle + 2) % 3]);
    if (beyond.size() != 1) return;  // It joined nothing.
    const auto [index, first] = beyond[0];
    const Element neighbour = elements_[index];
    const int count = neighbour.type.corners();
    const auto corner = [&, first = first](int c) { return neighbour.nodes[(first + c) % count]; };
    bool can_split = neighbour.type.order == 1;
    for (int c = 2; c < count; ++c)
      can_split = can_split && corner(c) != middle && along(middle, corner(c)).empty();
    if (!can_split) {
      elements_[sliver.element].nodes = std::move(corners);
      return;
    }
    elements_[index].nodes.clear();
    for (int c = 1; c < count; ++c) {
      elements_.push_back({{ElementShape::triangle},
                           neighbour.number,
                           neighbour.group,
                           {middle, corner(c), corner(c + 1)}});
      list_corners(static_cast<int>(elements_.size()) - 1);
      note_if_sliver(static_cast<int>(elements_.size()) - 1);
    }
  }

  const ElementMesh<Dim>& mesh_;
  std::vector<Element>& elements_;
  std::vector<Sliver> pending_;           ///< A heap.
  std::vector<std::vector<int>> around_;  ///< The elements at each vertex, removed ones too.
};

template <int Dim>
void remove_slivers(const ElementMesh<Dim>& mesh, std::vector<Element>& elements) {
  // Two slivers back to back may have their middle corners at one place.
  if (SliverRemover<Dim>(mesh, elements)()) collapse_needles(mesh, elements);
}

}  // namespace qbmax::detail
