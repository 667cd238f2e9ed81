#pragma once

#include <complex>
#include <vector>

#include "io/support.hpp"
#include "qbmax/io/curve.hpp"
#include "qbmax/io/curve_file.hpp"

namespace qbmax::test {

using Indices = std::vector<Eigen::Index>;
using List = std::vector<detail::Complex>;

inline Points<2> to_points(const List& list) {
  Points<2> points(2, std::ssize(list));
  for (Eigen::Index i = 0; i < points.cols(); ++i)
    points.col(i) = Point<2>(list[i].real(), list[i].imag());
  return points;
}

inline Boundary<2> through(const List& list, const CurveOptions& options = {}) {
  return curve_through(to_points(list), options);
}

inline Indices corners_of(const List& list) {
  const detail::PointList given{list, {}, {}, {}, {}};
  const CurveOptions options;
  return detail::CornerDetector<2>::corners_of(
      detail::OutlineSplitter<2>(given, options).outline(0, std::ssize(list)));
}

inline List rounded(List list, double unit) {
  for (detail::Complex& z : list)
    z = detail::Complex(std::round(z.real() / unit), std::round(z.imag() / unit)) * unit;
  return list;
}

inline List subdivided(const List& vertices, int pieces) {
  List list;
  for (std::size_t v = 0; v < vertices.size(); ++v) {
    const detail::Complex side = vertices[(v + 1) % vertices.size()] - vertices[v];
    for (int i = 0; i < pieces; ++i) list.push_back(vertices[v] + side * (1.0 * i / pieces));
  }
  return list;
}

}  // namespace qbmax::test
