#pragma once

#include <algorithm>

#include "qbmax/evaluation/far/planes.hpp"

namespace qbmax::detail {

/// Points with a normal and an exclusion radius each, coordinate by coordinate.
template <int Dim>
class PointSet {
 public:
  PointSet() = default;

  explicit PointSet(Index size) : size_(size), data_(size + batch_size, 2 * Dim + 1) {}

  void set(Index i, const Point<Dim>& position, const Point<Dim>& normal, double exclusion) {
    for (int axis = 0; axis < Dim; ++axis) {
      data_.column(axis)[i] = position[axis];
      data_.column(Dim + axis)[i] = normal[axis];
    }
    data_.column(2 * Dim)[i] = exclusion * exclusion;
    // A spare entry that repeats the last point keeps the kernel's arguments in their usual range.
    for (Index plane = 0; i + 1 == size_ && plane <= 2 * Dim; ++plane)
      std::fill_n(data_.column(plane) + size_, batch_size, data_(i, plane));
  }

  Index size() const { return size_; }
  /// The planes are the coordinates, the normals' components and the squared exclusion.
  const Planes<double>& planes() const { return data_; }
  Point<Dim> position(Index i) const { return gather(i, 0); }
  Point<Dim> normal(Index i) const { return gather(i, Dim); }
  std::size_t bytes() const { return data_.bytes(); }

 private:
  Point<Dim> gather(Index i, Index first_plane) const {
    Point<Dim> result;
    for (int axis = 0; axis < Dim; ++axis) result[axis] = data_(i, first_plane + axis);
    return result;
  }

  Index size_ = 0;
  Planes<double> data_;
};

/// The points [begin, end) of a set.
template <int Dim>
struct PointRun {
  const PointSet<Dim>* points;
  Index begin;
  Index end;

  PointRun(const PointSet<Dim>& set, Index first, Index last)
      : points(&set), begin(first), end(last) {}
  // NOLINTNEXTLINE(*-explicit-*): a set is its own longest run
  PointRun(const PointSet<Dim>& set) : PointRun(set, 0, set.size()) {}
};

template <int Dim>
struct PointTarget {
  Point<Dim> position;
  Point<Dim> normal;  ///< Read for Derivative::normal only.
};

}  // namespace qbmax::detail
