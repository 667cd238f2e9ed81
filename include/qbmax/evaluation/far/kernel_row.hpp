#pragma once

// A layer's kernel from each source of a run to one target: the far field's innermost loops. A row
// is padded with zeros to whole batches, and each component goes to the next column of planes that
// lie `stride` apart.

#include <array>

#include "qbmax/evaluation/far/point_set.hpp"
#include "qbmax/kernels/kernel.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::detail {

/// The pairs of a target x and one batch of sources y.
template <int Dim>
class PairBatch {
 public:
  QBMAX_INLINE PairBatch(const PointRun<Dim>& run, const Point<Dim>& target)
      : target_(target),
        first_(run.points->planes().column(0) + run.begin),
        stride_(run.points->planes().stride()),
        left_(run.end - run.begin) {}

  QBMAX_INLINE bool done() const { return left_ <= 0; }
  QBMAX_INLINE void advance() {
    first_ += batch_size;
    left_ -= batch_size;
  }

  QBMAX_INLINE Batch offset(int axis) const { return target_[axis] - plane(axis); }
  QBMAX_INLINE Batch normal(int axis) const { return plane(Dim + axis); }

  QBMAX_INLINE PointBatch<Dim> offsets() const {
    PointBatch<Dim> result;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) result[axis] = offset(axis);
    return result;
  }
  QBMAX_INLINE PointBatch<Dim> normals() const {
    PointBatch<Dim> result;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) result[axis] = normal(axis);
    return result;
  }
  QBMAX_INLINE Batch square() const { return dot(offsets(), offsets()); }
  QBMAX_INLINE Batch height() const { return dot(offsets(), normals()); }
  QBMAX_INLINE Batch squared_exclusion() const { return plane(2 * Dim); }

  /// `value` where a pair counts, and zero where it is excluded or past the end of the run.
  QBMAX_INLINE Batch kept(const Batch& square, const Batch& value) const {
    const Batch result = where_less(square, squared_exclusion(), 0.0, value);
    if (left_ >= batch_size) [[likely]]
      return result;
    return where_less(Batch::load(lane_numbers.data()), static_cast<double>(left_), result, 0.0);
  }

 private:
  static constexpr auto lane_numbers = [] {
    std::array<double, batch_size> numbers{};
    for (int lane = 0; lane < batch_size; ++lane) numbers[lane] = lane;
    return numbers;
  }();

  QBMAX_INLINE Batch plane(int index) const { return Batch::load(first_ + index * stride_); }

  Point<Dim> target_;
  const double* first_;
  Index stride_;
  Index left_;
};

/// The row of any kernel.
template <Kernel K>
struct KernelRow {
  using Scalar = typename K::Scalar;
  using Value = BatchOf<Scalar>;
  static constexpr int dim = K::dim;

  K kernel;

  void operator()(const LayerSpec<Scalar>& layer, const PointRun<dim>& run,
                  const PointTarget<dim>& target, double* row, Index stride) const {
    const Scalar rate = kernel.rate();
    const Scalar dipole_rate_squared = layer.dipole * rate * rate;
    const bool has_single = layer.has_single();
    const bool has_dipole = layer.has_dipole();
    for (PairBatch<dim> pairs(run, target.position); !pairs.done();
         pairs.advance(), row += batch_size) {
      const Batch square = pairs.square();
      const Batch kept = pairs.kept(square, 1.0);
      const Batch safe_square = maximum(square, pairs.squared_exclusion());
      const Batch inverse = inverse_root(safe_square);
      const auto [value, slope] = radial(kernel, safe_square * inverse, inverse);

      if (layer.derivative == Derivative::none) {
        if (!has_dipole) {
          store_planes(value * (Value(layer.single) * kept), row, stride);
          continue;
        }
        Value entry = slope * (Value(layer.dipole) * (pairs.height() * kept));
        if (has_single) entry = mul_add(value, Value(layer.single) * kept, entry);
        store_planes(entry, row, stride);
        continue;
      }

      // The gradient is b·F₁·ν − (a·F₁ + b·F₂·(x − y)·ν)·(x − y).
      const Value along_normal = slope * (Value(layer.dipole) * kept);
      Value along_offset = slope * (Value(layer.single) * kept);
      if (has_dipole) {
        along_offset =
            mul_add(mul_add(along_normal, Batch(dim), value * Value(dipole_rate_squared)),
                    pairs.height() * kept * inverse * inverse, along_offset);
      }
      const bool gradient = layer.derivative == Derivative::gradient;
      for (int axis = 0; axis < (gradient ? dim : 1); ++axis) {
        const Batch normal = gradient ? pairs.normal(axis) : dot(pairs.normals(), target.normal);
        const Batch offset = gradient ? pairs.offset(axis) : dot(pairs.offsets(), target.normal);
        store_planes(mul_sub(along_normal, normal, along_offset * offset),
                     row + axis * Planes<Scalar>::parts * stride, stride);
      }
    }
  }
};

/// The row of a real kernel with k = 0, several times as fast. Every such kernel has F₁ = c/ρ^Dim,
/// and F₀ = c/ρ or −c·ln ρ plus a constant.
template <int Dim>
class HarmonicRow {
 public:
  template <Kernel K>
  static HarmonicRow of(const K& kernel) {
    constexpr double remote = 0x1p200;
    const auto [value, factor] = kernel.scaled(1.0);
    return {factor, Dim == 2 ? value : kernel.scaled(remote).value - factor / remote};
  }

  void operator()(const LayerSpec<double>& layer, const PointRun<Dim>& run,
                  const PointTarget<Dim>& target, double* row, Index stride) const {
    if (layer.derivative == Derivative::none) return values(layer, run, target.position, row);
    for (int axis = 0; axis < layer.components(Dim); ++axis) {
      PointTarget<Dim> directed = target;
      if (layer.derivative == Derivative::gradient) directed.normal = Point<Dim>::Unit(axis);
      derivatives(layer, run, directed, row + axis * stride);
    }
  }

 private:
  HarmonicRow(double factor, double constant) : factor_(factor), constant_(constant) {}

  /// 1/ρ² in 2D and 1/ρ in 3D, or zero for a pair that does not count.
  QBMAX_INLINE static Batch reciprocal(const PairBatch<Dim>& pairs, const Batch& square) {
    const Batch safe_square = maximum(square, pairs.squared_exclusion());
    return pairs.kept(square, Dim == 2 ? 1.0 / safe_square : inverse_root(safe_square));
  }

  void values(const LayerSpec<double>& layer, const PointRun<Dim>& run, const Point<Dim>& target,
              double* row) const {
    const double single = layer.single * factor_;
    const double dipole = layer.dipole * factor_;
    const double constant = layer.single * constant_;
    if (layer.has_dipole()) {
      double* to = row;
      for (PairBatch<Dim> pairs(run, target); !pairs.done(); pairs.advance(), to += batch_size) {
        const Batch height = pairs.height() * dipole;
        const Batch inverse = reciprocal(pairs, pairs.square());
        (Dim == 2 ? height * inverse : height * inverse * (inverse * inverse)).store(to);
      }
      if (!layer.has_single()) return;
    }
    const bool add = layer.has_dipole();
    for (PairBatch<Dim> pairs(run, target); !pairs.done(); pairs.advance(), row += batch_size) {
      const Batch square = pairs.square();
      const Batch safe_square = maximum(square, pairs.squared_exclusion());
      const Batch entry =
          pairs.kept(square, Dim == 2 ? mul_add(logarithm(safe_square), -single / 2, constant)
                                      : mul_add(inverse_root(safe_square), single, constant));
      (add ? entry + Batch::load(row) : entry).store(row);
    }
  }

  void derivatives(const LayerSpec<double>& layer, const PointRun<Dim>& run,
                   const PointTarget<Dim> target, double* row) const {
    const double single = layer.single * factor_;
    const double dipole = layer.dipole * factor_;
    for (PairBatch<Dim> pairs(run, target.position); !pairs.done();
         pairs.advance(), row += batch_size) {
      const Batch inverse = reciprocal(pairs, pairs.square());
      const Batch inverse_square = Dim == 2 ? inverse : inverse * inverse;
      const Batch slope = Dim == 2 ? inverse : inverse * inverse_square;
      const Batch along = dot(pairs.offsets(), target.normal);
      if (dipole == 0) {
        (slope * (along * -single)).store(row);
        continue;
      }
      const Batch along_offset = mul_add(pairs.height() * (Dim * dipole), inverse_square, single);
      (slope * mul_sub(dot(pairs.normals(), target.normal), dipole, along_offset * along))
          .store(row);
    }
  }

  double factor_;
  double constant_;
};

}  // namespace qbmax::detail
