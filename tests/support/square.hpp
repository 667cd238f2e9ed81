#pragma once

#include <cmath>
#include <numbers>

#include "qbmax/geometry/shapes.hpp"

namespace qbmax::test {

/// The square [−1, 1]², counter-clockwise from (−1, −1) at constant speed.
inline Curve square() {
  constexpr double quarter = std::numbers::pi / 2;
  const auto map = [](double t) {
    const int side = static_cast<int>(t / quarter);
    Point<2> point{2 * (t / quarter - side) - 1, -1.0};
    for (int turn = 0; turn < side; ++turn) point = Point<2>{-point.y(), point.x()};
    return point;
  };
  return {map, {0, quarter, 2 * quarter, 3 * quarter}};
}

}  // namespace qbmax::test
