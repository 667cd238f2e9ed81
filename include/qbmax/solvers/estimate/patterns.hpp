#pragma once

// Patterns of signs that excite the modes in which each kind of shape is nearly singular.

#include <array>
#include <cstdint>

#include "qbmax/core/box_tree.hpp"

namespace qbmax::detail {

enum class Pattern {
  even,       ///< For a thin region, or a small k.
  two_faced,  ///< Opposite on the two faces of a thin body.
  lopsided,   ///< Opposite in two chambers that a neck joins.
  random      ///< For a resonance, whether or not the data excite it.
};

/// At the point with this `index`, on a boundary that fills `box`.
template <int Dim>
Complex sign_of(Pattern pattern, const Box<Dim>& box, const Point<Dim>& point,
                const Point<Dim>& normal, Index index) {
  // Along no axis or diagonal, as users' shapes often are.
  const std::array<double, 3> oblique{0.7973, 0.4801, 0.3659};
  if (pattern == Pattern::even) return 1;
  if (pattern == Pattern::two_faced)
    return Point<Dim>::Map(oblique.data()).dot(normal) > 0 ? 1 : -1;
  if (pattern == Pattern::lopsided) {
    double along = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double side = box.high[axis] - box.low[axis];
      if (side > 0) along += oblique[axis] * (point[axis] - box.center()[axis]) / side;
    }
    return std::sin(2 * pi * along);
  }
  // SplitMix64's hash, so that the pattern is the same with every standard library.
  std::uint64_t bits = (static_cast<std::uint64_t>(index) + 1) * 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
  return std::polar(1.0, 2 * pi * std::ldexp(static_cast<double>(bits >> 11), -53));
}

}  // namespace qbmax::detail
