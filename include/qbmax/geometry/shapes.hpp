#pragma once

// Shapes for `discretize`. On a closed shape every parameter runs over [0, 2π), in either
// direction.

#include <cmath>
#include <functional>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax {

/// The user's closed curve. It must not cross itself.
struct Curve {
  /// The point at t, for t in [0, 2π).
  std::function<Point<2>(double)> map;
  /// The parameters at which the curve is not smooth. Panels end there.
  std::vector<double> corners = {};
};

/// The user's open curve, such as a slit, for t in [0, 1]. It must not cross itself. Its normal
/// points to the right of the direction of travel, as on a closed curve that runs anticlockwise.
struct Arc {
  /// The point at t.
  std::function<Point<2>(double)> map;
  /// The parameters at which the arc is not smooth. Panels end there.
  std::vector<double> corners = {};
};

/// The user's smooth closed surface, periodic in both parameters. It must not cross itself.
struct Surface {
  /// The point at (u, v), for both in [0, 2π).
  std::function<Point<3>(double, double)> map;
};

/// A disk, whose boundary is a circle.
struct Disk {
  /// Where its centre lies.
  Point<2> center = Point<2>::Zero();
  /// Positive.
  double radius = 1;

  /// The point of the circle at the angle t.
  Point<2> operator()(double t) const {
    return {center[0] + radius * std::cos(t), center[1] + radius * std::sin(t)};
  }
};

/// The curve r = radius·(1 + amplitude·sin(arms·t)) in polar coordinates. The defaults are the
/// paper's.
struct Starfish {
  /// Where its centre lies.
  Point<2> center = Point<2>::Zero();
  /// The mean radius, which is positive.
  double radius = 1;
  /// At least 1.
  int arms = 5;
  /// The arms' length relative to the radius, below 1 in magnitude.
  double amplitude = 0.25;

  /// The point at the angle t.
  Point<2> operator()(double t) const {
    return Disk{center, radius * (1 + amplitude * std::sin(arms * t))}(t);
  }
};

/// Meshed as six curved faces of a cube, so that it has no poles.
struct Sphere {
  /// Where its centre lies.
  Point<3> center = Point<3>::Zero();
  /// Positive.
  double radius = 1;
};

/// A torus whose tube has the radius minor_radius·(1 + amplitude·cos(5u + 3v)). The defaults are
/// the paper's.
struct Cruller {
  /// Where its centre lies. Its axis is parallel to z.
  Point<3> center = Point<3>::Zero();
  /// From the axis to the middle of the tube. It exceeds the tube's largest radius.
  double major_radius = 4;
  /// The tube's mean radius.
  double minor_radius = 2;
  /// The ridges' height relative to the minor radius, below 1 in magnitude. 0 gives a torus.
  double amplitude = 0.25;

  /// The point at the angle u about the axis and v about the tube.
  Point<3> operator()(double u, double v) const {
    const double tube = minor_radius * (1 + amplitude * std::cos(5 * u + 3 * v));
    const double ring = major_radius + tube * std::cos(v);
    return {center[0] + ring * std::cos(u), center[1] + ring * std::sin(u),
            center[2] + tube * std::sin(v)};
  }
};

}  // namespace qbmax
