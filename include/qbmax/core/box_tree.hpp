#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// An axis-aligned box, empty until extended. Eigen's AlignedBox would bring in the whole of
/// Eigen/Geometry, and with it the LU and SVD modules.
template <int Dim>
struct Box {
  Point<Dim> low = Point<Dim>::Constant(infinity);
  Point<Dim> high = Point<Dim>::Constant(-infinity);

  void extend(const Point<Dim>& point) { extend(Box{point, point}); }
  void extend(const Box& other) {
    for (int axis = 0; axis < Dim; ++axis) {
      low[axis] = std::min(low[axis], other.low[axis]);
      high[axis] = std::max(high[axis], other.high[axis]);
    }
  }
  Box widened(double margin) const {
    Box result = *this;
    for (int axis = 0; axis < Dim; ++axis) {
      result.low[axis] -= margin;
      result.high[axis] += margin;
    }
    return result;
  }
  Point<Dim> center() const {
    Point<Dim> result;
    for (int axis = 0; axis < Dim; ++axis) result[axis] = (low[axis] + high[axis]) / 2;
    return result;
  }
  double diameter() const { return Point<Dim>(high - low).norm(); }

  bool meets(const Box& other) const {
    for (int axis = 0; axis < Dim; ++axis) {
      if (low[axis] > other.high[axis] || other.low[axis] > high[axis]) return false;
    }
    return true;
  }

  double squared_distance(const Point<Dim>& point) const {
    double total = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double gap = std::max({low[axis] - point[axis], point[axis] - high[axis], 0.0});
      total += gap * gap;
    }
    return total;
  }
};

/// A balanced binary tree over boxes, one box in each leaf.
template <int Dim>
class BoxTree {
 public:
  /// Nodes are stored depth first: the children of node i are i + 1 and nodes[i + 1].next.
  struct Node {
    Box<Dim> box;
    int item;  ///< The index of the leaf's box, or −1 in an inner node.
    int next;  ///< The first node after this one's subtree.
  };

  BoxTree() = default;
  explicit BoxTree(const std::vector<Box<Dim>>& boxes) {
    std::vector<int> items(boxes.size());
    std::iota(items.begin(), items.end(), 0);
    nodes_.reserve(2 * boxes.size());
    if (!items.empty()) build(boxes, items);
  }

  const std::vector<Node>& nodes() const { return nodes_; }

  /// Calls `visit(item)` for each leaf that `enter(box)` admits all the way down, in a fixed order.
  template <std::predicate<const Box<Dim>&> Enter, std::invocable<int> Visit>
  void search(const Enter& enter, const Visit& visit) const {
    for (std::size_t i = 0; i < nodes_.size();) {
      const Node& node = nodes_[i];
      if (!enter(node.box)) {
        i = node.next;
        continue;
      }
      if (node.item >= 0) visit(node.item);
      ++i;
    }
  }

  /// Visits leaves from near to far. `visit(item)` returns the distance from `point` beyond which
  /// no leaf matters any longer.
  template <std::invocable<int> Visit>
  void search_nearest(const Point<Dim>& point, double bound, const Visit& visit) const {
    std::array<int, 64> pending{};
    for (int count = nodes_.empty() ? 0 : 1; count > 0;) {
      const int index = pending[--count];
      const Node& node = nodes_[index];
      if (node.box.squared_distance(point) > bound * bound) continue;
      if (node.item >= 0) {
        bound = visit(node.item);
        continue;
      }
      int nearer = index + 1;
      int farther = nodes_[nearer].next;
      if (rank(farther, point) < rank(nearer, point)) std::swap(nearer, farther);
      pending[count++] = farther;
      pending[count++] = nearer;
    }
  }

 private:
  std::pair<double, double> rank(int index, const Point<Dim>& point) const {
    const Box<Dim>& box = nodes_[index].box;
    return {box.squared_distance(point), Point<Dim>(box.center() - point).squaredNorm()};
  }

  void build(const std::vector<Box<Dim>>& boxes, std::span<int> items) {
    Box<Dim> all;
    Box<Dim> centers;
    for (const int item : items) {
      all.extend(boxes[item]);
      centers.extend(boxes[item].center());
    }
    const std::size_t index = nodes_.size();
    nodes_.push_back({all, items.size() == 1 ? items[0] : -1, 0});
    if (items.size() > 1) {
      int axis = 0;
      for (int other = 1; other < Dim; ++other) {
        if (centers.high[other] - centers.low[other] > centers.high[axis] - centers.low[axis])
          axis = other;
      }
      const auto half = static_cast<std::ptrdiff_t>(items.size() / 2);
      std::nth_element(items.begin(), items.begin() + half, items.end(), [&](int a, int b) {
        return boxes[a].center()[axis] < boxes[b].center()[axis];
      });
      build(boxes, items.first(half));
      build(boxes, items.subspan(half));
    }
    nodes_[index].next = static_cast<int>(nodes_.size());
  }

  std::vector<Node> nodes_;
};

}  // namespace qbmax::detail
