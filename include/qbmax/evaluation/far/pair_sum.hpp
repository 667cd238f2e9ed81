#pragma once

// The kernel between one target and a run of sources. Every part of the far field, its set-up
// included, meets the kernel here and nowhere else, so the rest is compiled once for each dimension
// and scalar type.

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "qbmax/kernels/kernel.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::detail {

/// Columns of numbers as batches read them: a complex column is a real plane followed by an
/// imaginary one. A batch may be loaded from any entry.
template <RealOrComplex Scalar>
class Planes {
 public:
  static constexpr Index parts = is_complex<Scalar> ? 2 : 1;

  Planes() = default;
  Planes(Index rows, Index columns)
      : stride_(round_up(rows, batch_size)), data_(stride_ * parts * columns + batch_size) {}

  /// The distance from one plane to the next.
  Index stride() const { return stride_; }
  double* column(Index index) { return data_.data() + index * parts * stride_; }
  const double* column(Index index) const { return data_.data() + index * parts * stride_; }

  Scalar operator()(Index row, Index index) const {
    const double* entry = column(index) + row;
    return narrow<Scalar>({entry[0], entry[(parts - 1) * stride_]});
  }
  void add(Index row, Index index, Scalar value) {
    double* entry = column(index) + row;
    entry[0] += std::real(value);
    if constexpr (is_complex<Scalar>) entry[stride_] += value.imag();
  }

  std::size_t bytes() const { return data_.size() * sizeof(double); }

 private:
  Index stride_ = 0;
  std::vector<double> data_;
};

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
  const double* coordinates(int axis) const { return data_.column(axis); }
  const double* normals(int axis) const { return data_.column(Dim + axis); }
  const double* squared_exclusions() const { return data_.column(2 * Dim); }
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

QBMAX_INLINE void store_planes(const Batch& value, double* to, Index /*stride*/) {
  value.store(to);
}
QBMAX_INLINE void store_planes(const ComplexBatch& value, double* to, Index stride) {
  value.re.store(to);
  value.im.store(to + stride);
}

/// Writes the layer's kernel for each source of the run, in whole batches, and each component to
/// the next column of `row`, whose planes lie `stride` apart.
template <Kernel K>
void fill_kernel_row(const K& kernel, const LayerSpec<typename K::Scalar>& layer,
                     const PointRun<K::dim>& run, const PointTarget<K::dim>& target, double* row,
                     Index stride) {
  using Scalar = typename K::Scalar;
  using Value = BatchOf<Scalar>;
  constexpr int dim = K::dim;
  const PointSet<dim>& sources = *run.points;
  const Scalar rate = kernel.rate();
  const Scalar rate_squared = rate * rate;
  const bool has_single = layer.has_single();
  const bool has_dipole = layer.has_dipole();

  for (Index j = run.begin; j < run.end; j += batch_size, row += batch_size) {
    PointBatch<dim> offset;
    QBMAX_UNROLL for (int axis = 0; axis < dim; ++axis) offset[axis] =
        target.position[axis] - Batch::load(sources.coordinates(axis) + j);
    const Batch square = dot(offset, offset);
    const Batch limit = Batch::load(sources.squared_exclusions() + j);
    const Batch distance = square_root(maximum(square, limit));
    const Batch inverse = 1.0 / distance;
    const auto [value, slope] = radial(kernel, distance, inverse);
    const auto store = [&](const Value& entry, Index component) __attribute__((always_inline)) {
      store_planes(where_less(square, limit, Value(Scalar{0}), entry),
                   row + component * Planes<Scalar>::parts * stride, stride);
    };
    if (!has_dipole && layer.derivative == Derivative::none) {
      store(value * Value(layer.single), 0);
      continue;
    }

    PointBatch<dim> normal;
    QBMAX_UNROLL for (int axis = 0; axis < dim; ++axis) normal[axis] =
        Batch::load(sources.normals(axis) + j);
    const Batch height = dot(offset, normal);
    const Value along_normal = slope * Value(layer.dipole);
    if (layer.derivative == Derivative::none) {
      Value entry = along_normal * height;
      if (has_single) entry = mul_add(value, Value(layer.single), entry);
      store(entry, 0);
      continue;
    }

    // The gradient is b·F₁·ν − (a·F₁ + b·F₂·(x − y)·ν)·(x − y).
    Value along_offset = slope * Value(layer.single);
    if (has_dipole) {
      const Value second = mul_add(slope, Batch(dim), value * Value(rate_squared));
      along_offset =
          mul_add(second * (height * inverse * inverse), Value(layer.dipole), along_offset);
    }
    if (layer.derivative == Derivative::normal) {
      store(mul_sub(along_normal, dot(normal, target.normal),
                    along_offset * dot(offset, target.normal)),
            0);
      continue;
    }
    for (int axis = 0; axis < dim; ++axis)
      store(mul_sub(along_normal, normal[axis], along_offset * offset[axis]), axis);
  }
}

/// A kernel with its type erased.
template <int Dim, RealOrComplex Scalar>
class PairKernel {
 public:
  /// Runs are summed in pieces of this length, whose kernel values stay in the fastest cache.
  static constexpr Index piece = 256;

  template <Kernel K>
  explicit PairKernel(const K& kernel)
      : rate_(static_cast<Scalar>(kernel.rate())),
        fill_([kernel](const LayerSpec<Scalar>& layer, const PointRun<Dim>& run,
                       const PointTarget<Dim>& target, double* row, Index stride) {
          fill_kernel_row(kernel, layer, run, target, row, stride);
        }) {}

  Complex rate() const { return rate_; }

  /// Overwrites `column` of `matrix` with the kernel from each source to the target. The rows past
  /// the run's length receive finite values of no meaning.
  void fill(const LayerSpec<Scalar>& layer, const PointRun<Dim>& run,
            const PointTarget<Dim>& target, Planes<Scalar>& matrix, Index column) const {
    fill_(layer, run, target, matrix.column(column), matrix.stride());
  }

  /// Adds the run's field to totals[component + components·c] for each c below `columns`. Source j
  /// has the strength strengths(j, first_column + c).
  [[gnu::noinline]] void add_sum(const LayerSpec<Scalar>& layer, const PointRun<Dim>& run,
                                 const Planes<Scalar>& strengths, Index first_column, Index columns,
                                 const PointTarget<Dim>& target, Scalar* totals) const {
    constexpr Index parts = Planes<Scalar>::parts;
    const Index components = layer.components(Dim);
    alignas(Pack) std::array<double, Dim * parts * piece> rows;  // NOLINT(*-member-init): filled
    for (Index begin = run.begin; begin < run.end; begin += piece) {
      const Index count = std::min(piece, run.end - begin);
      const Index padded = round_up(count, batch_size);
      fill_(layer, {*run.points, begin, begin + count}, target, rows.data(), piece);
      for (Index component = 0; component < components; ++component) {
        double* row = rows.data() + component * parts * piece;
        for (Index part = 0; part < parts; ++part)
          std::fill(row + part * piece + count, row + part * piece + padded, 0.0);
        for (Index c = 0; c < columns; ++c) {
          totals[component + components * c] += inner_product(
              row, strengths.column(first_column + c) + begin, strengths.stride(), padded);
        }
      }
    }
  }

 private:
  QBMAX_INLINE static BatchOf<Scalar> load(const double* from, [[maybe_unused]] Index stride) {
    if constexpr (is_complex<Scalar>) {
      return {Batch::load(from), Batch::load(from + stride)};
    } else {
      return Batch::load(from);
    }
  }

  static Scalar inner_product(const double* row, const double* strengths, Index stride,
                              Index count) {
    BatchOf<Scalar> total(Scalar{0});
    for (Index j = 0; j < count; j += batch_size)
      total = mul_add(load(row + j, piece), load(strengths + j, stride), total);
    return sum(total);
  }

  Complex rate_;
  std::function<void(const LayerSpec<Scalar>&, const PointRun<Dim>&, const PointTarget<Dim>&,
                     double*, Index)>
      fill_;
};

}  // namespace qbmax::detail
