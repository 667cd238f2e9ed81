#pragma once

// Shapes for `discretize`. Every parameter runs over [0, 2π), in either direction.

#include <cmath>
#include <functional>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax {

/// The user's closed curve. It must not cross itself.
struct Curve {
  std::function<Point<2>(double)> map;
  /// The parameters at which the curve is not smooth. Panels end there.
  std::vector<double> corners = {};
};

/// The user's smooth closed surface, periodic in both parameters. It must not cross itself.
struct Surface {
  std::function<Point<3>(double, double)> map;
};

struct Disk {
  Point<2> center = Point<2>::Zero();
  double radius = 1;

  Point<2> operator()(double t) const {
    return center + radius * Point<2>{std::cos(t), std::sin(t)};
  }
};

/// The curve r = radius·(1 + amplitude·sin(arms·t)) in polar coordinates. The defaults are the
/// paper's.
struct Starfish {
  Point<2> center = Point<2>::Zero();
  double radius = 1;
  int arms = 5;
  double amplitude = 0.25;

  Point<2> operator()(double t) const {
    return Disk{center, radius * (1 + amplitude * std::sin(arms * t))}(t);
  }
};

/// Meshed as six curved faces of a cube, so that it has no poles.
struct Sphere {
  Point<3> center = Point<3>::Zero();
  double radius = 1;
};

/// A torus whose tube has the radius minor_radius·(1 + amplitude·cos(5u + 3v)). The defaults are
/// the paper's.
struct Cruller {
  Point<3> center = Point<3>::Zero();
  double major_radius = 4;
  double minor_radius = 2;
  double amplitude = 0.25;

  Point<3> operator()(double u, double v) const {
    const double tube = minor_radius * (1 + amplitude * std::cos(5 * u + 3 * v));
    const double ring = major_radius + tube * std::cos(v);
    return center + Point<3>{ring * std::cos(u), ring * std::sin(u), tube * std::sin(v)};
  }
};

}  // namespace qbmax
