#pragma once

#include "qbmax/far/batch_matrix.hpp"

namespace qbmax::detail {

/// Sources with a normal and an exclusion radius each, or poles, coordinate by coordinate.
template <int Dim>
class PointSet {
 public:
  PointSet() = default;

  explicit PointSet(Index size) : size_(size), data_(size + batch_size, 2 * Dim + 1) {}

  void set(Index i, const Point<Dim>& position, const Point<Dim>& normal, double exclusion) {
    set(i, {position, normal, exclusion * exclusion});
  }

  void set(Index i, const Pole<Dim>& pole) {
    for (int axis = 0; axis < Dim; ++axis) {
      data_.column(axis)[i] = pole.position[axis];
      data_.column(Dim + axis)[i] = pole.normal[axis];
    }
    data_.column(2 * Dim)[i] = pole.charge;
    if (i + 1 == size_) pad(size_);
  }

  /// Copies the points [begin, begin + count) of another set to `at`, and spoils a few after them.
  void copy(const PointSet& other, Index begin, Index count, Index at) {
    for (Index plane = 0; plane <= 2 * Dim; ++plane)
      copy_packs(other.data_.column(plane) + begin, count, data_.column(plane) + at);
  }

  /// Repeats the point before `end` for a batch, which keeps the kernel's arguments in their usual
  /// range.
  void pad(Index end) {
    for (Index plane = 0; plane <= 2 * Dim; ++plane)
      data_.set_batch(end, plane, data_(end - 1, plane));
  }

  Index size() const { return size_; }
  /// The planes are the coordinates, the normals' components and the squared exclusion or charge.
  const BatchMatrix<double>& planes() const { return data_; }
  /// For filling a plane at once. Call pad() afterwards.
  double* plane(Index index) { return data_.column(index); }
  Point<Dim> position(Index i) const { return gather(i, 0); }
  Point<Dim> normal(Index i) const { return gather(i, Dim); }
  /// Pole i, relative to `origin`.
  Pole<Dim> pole(Index i, const Point<Dim>& origin) const {
    return {position(i) - origin, normal(i), data_(i, 2 * Dim)};
  }
  std::size_t bytes() const { return data_.bytes(); }

 private:
  Point<Dim> gather(Index i, Index first_plane) const {
    Point<Dim> result;
    for (int axis = 0; axis < Dim; ++axis) result[axis] = data_(i, first_plane + axis);
    return result;
  }

  Index size_ = 0;
  BatchMatrix<double> data_;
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

}  // namespace qbmax::detail
