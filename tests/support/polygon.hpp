#pragma once

#include <vector>

#include "qbmax/geometry/assemble.hpp"

namespace qbmax::test {

/// Straight panels with 16 nodes, `per_side` to each side.
inline Boundary<2> polygon(const std::vector<Point<2>>& corners, int per_side = 1) {
  detail::ComponentShape<2> panels;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const Point<2>& next = corners[(i + 1) % corners.size()];
    const auto along = [&](int step) -> Point<2> {
      return step == per_side ? next : corners[i] + (next - corners[i]) * step / per_side;
    };
    for (int step = 0; step < per_side; ++step) {
      Points<2> ends(2, 2);
      ends << along(step), along(step + 1);
      panels.push_back({1, ends, 16});
    }
  }
  return detail::assemble<2>("polygon", {panels});
}

}  // namespace qbmax::test
