#pragma once

// What the fan and the cutter share: where an integrand is singular, and the rules that they plan.

#include <memory>
#include <vector>

#include "qbmax/integrand/integrand.hpp"
#include "qbmax/near/interval_rule.hpp"
#include "qbmax/near/target.hpp"

namespace qbmax::detail {

/// Where a target's integrands are singular, relative to the target.
template <int Dim>
struct Poles {
  Point<Dim> plain = Point<Dim>::Zero();
  double step = 0;  ///< The length of `plain`.
  Point<Dim> center = Point<Dim>::Zero();
  ExpansionChoice expansion;
  double travel = 0;   ///< From the centre to the target.
  double weights = 1;  ///< The sum of the magnitudes of the expansion's weights.
  Grazing grazing;
  Point<Dim> normal = Point<Dim>::Zero();  ///< The target's.
};

/// A product rule on part of a panel, in steps from its anchor. It covers a rectangle, or a
/// triangle with its apex at the anchor, whose points are s·(edge, x).
template <int Dim>
struct Piece {
  std::array<IntervalRule, Dim - 1> rule;  ///< In s and in x.
  int direction = 0;                       ///< Of s.
  double edge = 1;
  bool triangle = false;
  bool expanded = false;
};

/// The points of one piece, as steps from the middle of their panel: a plane for each coordinate,
/// and then for each component of the normal times the Jacobian.
struct LaidPoints {
  std::array<int, 2> nodes;
  std::size_t first;  ///< Where those planes are kept.
};

/// The halves of a cell, their halves, and so on, with the rules laid on them. Each serves many
/// targets, and is the same whichever target made it.
template <int Dim>
struct CellTree {
  struct Half;
  std::array<std::unique_ptr<std::array<Half, 2>>, Dim - 1> halves;  ///< Along u and v.
  std::vector<LaidPoints> points;
};

template <int Dim>
struct CellTree<Dim>::Half {
  Cell<Dim> cell;
  CellTree tree;
};

}  // namespace qbmax::detail
