#pragma once

// Divides panels among ranks: Hilbert's curve orders them, and each rank gets a stretch with the
// same work. A stretch is compact, so most of a panel's neighbours are on its own rank.
//
// Panels in the smooth sum cost most in a product, and the others in the set-up. So where there are
// both, each rank gets a stretch of each.

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "qbmax/geometry/boundary.hpp"

namespace qbmax::detail {

/// How far along the curve a cell lies, in a grid of 2^bits cells a side.
template <std::size_t Dim>
std::uint64_t hilbert_index(std::array<std::uint64_t, Dim> cell, int bits) {
  // From coarse to fine, reflect and exchange the axes so that each orthant is entered where the
  // last was left. The orthants then follow each other as a Gray code.
  for (int bit = bits - 1; bit > 0; --bit) {
    const std::uint64_t finer = (std::uint64_t{1} << bit) - 1;
    for (std::uint64_t& along : cell) {
      const bool upper = ((along >> bit) & 1U) != 0;
      const std::uint64_t flipped = upper ? finer : (cell[0] ^ along) & finer;
      cell[0] ^= flipped;
      if (!upper) along ^= flipped;
    }
  }
  std::uint64_t index = 0;
  for (int bit = bits - 1; bit >= 0; --bit) {
    for (const std::uint64_t along : cell) index = index << 1 | ((index ^ along >> bit) & 1U);
  }
  return index;
}

struct PanelWork {
  double cost = 0;
  bool in_smooth_sum = false;
};

struct Division {
  std::vector<int> order;   ///< The panels along the curve.
  std::vector<int> owners;  ///< Of each panel.

  template <int Dim>
  [[gnu::cold]] Division(const Mesh<Dim>& mesh, std::span<const PanelWork> work, int ranks)
      : owners(work.size()) {
    constexpr int bits = 63 / Dim;
    const Box<Dim>& box = mesh.set.box();
    double side = 0;
    for (int axis = 0; axis < Dim; ++axis) side = std::max(side, box.high[axis] - box.low[axis]);
    std::vector<std::pair<std::uint64_t, int>> keys;
    keys.reserve(work.size());
    for (int index = 0; index < std::ssize(work); ++index) {
      const Point<Dim> middle = mesh.panels[index].box.center();
      std::array<std::uint64_t, Dim> cell{};
      for (int axis = 0; axis < Dim; ++axis) {
        const double share = std::clamp((middle[axis] - box.low[axis]) / side, 0.0, 1 - epsilon);
        cell[axis] = static_cast<std::uint64_t>(std::ldexp(share, bits));
      }
      keys.emplace_back(hilbert_index(cell, bits), index);
    }
    std::sort(keys.begin(), keys.end());
    std::array<double, 2> total{};
    for (const PanelWork& panel : work) total[panel.in_smooth_sum ? 1 : 0] += panel.cost;
    std::array<double, 2> before{};
    order.reserve(keys.size());
    for (const auto& [key, index] : keys) {
      order.push_back(index);
      const int kind = work[index].in_smooth_sum ? 1 : 0;
      const double middle = before[kind] + work[index].cost / 2;
      owners[index] =
          middle > 0 ? std::min(static_cast<int>(middle / total[kind] * ranks), ranks - 1) : 0;
      before[kind] += work[index].cost;
    }
  }

  std::vector<int> panels_of(int rank) const {
    std::vector<int> own = order;
    std::erase_if(own, [&](int index) { return owners[index] != rank; });
    return own;
  }

  /// Differs between two divisions, as a rule.
  double checksum() const {
    double total = 0;
    for (std::size_t i = 0; i < order.size(); ++i)
      total += std::sqrt((static_cast<double>(i) + 2) * (order[i] + 1)) + owners[order[i]];
    return total;
  }
};

}  // namespace qbmax::detail
