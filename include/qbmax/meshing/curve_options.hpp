#pragma once

#include <cstdint>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax {

/// What a curve does between its points.
enum class CurveShape : std::uint8_t {
  detect,   ///< Corners where the points turn abruptly, and smooth or straight sides between them.
  smooth,   ///< No corners but the marked ones.
  polygon,  ///< Straight from each point to the next.
};

/// How many outlines a list of points holds.
enum class Outlines : std::uint8_t {
  detect,   ///< An outline ends where it closes: on its first point, or plainly so at a blank line.
  one,      ///< Blank lines and text mean nothing.
  several,  ///< Each blank line, and each line of text, ends an outline.
};

/// How `read_curve` and `curve_through` turn points into panels.
struct CurveOptions {
  /// Whether to look for corners.
  CurveShape shape = CurveShape::detect;
  /// The points that are corners, counted from 0 through all outlines. If any are marked, no others
  /// are detected.
  std::vector<Eigen::Index> corners = {};
  /// Nodes on a panel, from 1 to 32.
  int nodes = 16;
  /// How well the nodes resolve the curve, and the tolerance of the solves for which corners are
  /// graded.
  double tolerance = 1e-10;
  /// Without grading, each straight side is one panel.
  bool grade_corners = true;
  /// Settles a file that could hold one outline or several.
  Outlines outlines = Outlines::detect;
  /// Whether the coordinates are exact, however few their digits. The curve then passes through
  /// every point, where it would otherwise pass within their last digit.
  bool exact = false;
};

}  // namespace qbmax
