#pragma once

// Lists of points x + iy, as given and as closed polygons. Whatever works on them is a template
// whose `Dim` is always 2, so that only programs that make such curves compile it.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

struct PointList {
  std::vector<Complex> points;
  std::vector<int> lines;  ///< The line of each point, if they come from a file.
  /// The points that follow a blank line, a comment or text, in increasing order.
  std::vector<Index> pauses;
  /// Those of them at which the file says that a new outline starts.
  std::vector<Index> starts;

  /// A point that follows a line which is either an outline's title or a damaged point.
  struct Doubt {
    Index point;
    std::string complaint;  ///< For the case that no outline starts there.
  };
  std::vector<Doubt> doubts;
  /// The points that follow a line of text, which may include the first.
  std::vector<Index> titles = {};
};

/// How far `b` points to the left of `a`, times both lengths.
inline double cross(Complex a, Complex b) { return a.real() * b.imag() - a.imag() * b.real(); }
inline double dot(Complex a, Complex b) { return a.real() * b.real() + a.imag() * b.imag(); }
/// The turn to the left from one direction to another, in [−π, π].
inline double turn_between(Complex a, Complex b) { return std::atan2(cross(a, b), dot(a, b)); }

inline constexpr double one_degree = pi / 180;

/// A closed polygon with no point repeated. Indices may run on past either end.
template <int Dim>
struct Outline {
  struct Vertex {
    Complex point;
    double unit = 0;  ///< Of the last digit of its coordinates; 0 if they are exact.
    Index given = 0;  ///< Its index in the list.
  };
  std::vector<Vertex> vertices;

  Index size() const { return std::ssize(vertices); }
  Index wrap(Index i) const { return i >= 0 && i < size() ? i : (i % size() + size()) % size(); }
  Complex operator[](Index i) const { return vertices[wrap(i)].point; }
  double unit(Index i) const { return vertices[wrap(i)].unit; }
  /// From a point to the next.
  Complex step(Index i) const { return (*this)[i + 1] - (*this)[i]; }
  double turn(Index i) const { return turn_between(step(i - 1), step(i)); }

  /// 1 if it runs anticlockwise, and otherwise −1.
  double winding() const {
    double area = 0;
    for (Index i = 1; i < size(); ++i) area += cross((*this)[i] - (*this)[0], step(i));
    return area < 0 ? -1 : 1;
  }

  /// Whether the points between two lie along their chord, to a share of its length or to a number
  /// of their units.
  bool is_straight(Index first, Index last, double share, double units = 0) const {
    const Complex start = (*this)[first];
    const Complex chord = (*this)[last] - start;
    const double length = std::abs(chord);
    const double allowed = share * length + 4 * epsilon * std::abs(start);
    for (Index i = first + 1; i < last; ++i) {
      if (std::abs(cross(chord, (*this)[i] - start)) > length * std::max(allowed, units * unit(i)))
        return false;
    }
    return length > 0;
  }
};

}  // namespace qbmax::detail
