#pragma once

// Sums of the kernel from a run of sources to one target. Every part of the far field, its set-up
// included, meets the kernel here and nowhere else, so the rest is compiled once for each dimension
// and scalar type.

#include <algorithm>
#include <array>
#include <functional>

#include "qbmax/evaluation/far/kernel_row.hpp"

namespace qbmax::detail {

/// A kernel with its type erased.
template <int Dim, RealOrComplex Scalar>
class PairKernel {
 public:
  /// Runs are summed in pieces of this length, whose kernel values stay in the fastest cache.
  static constexpr Index piece = 256;

  template <Kernel K>
  static PairKernel of(const K& kernel) {
    const Scalar rate = kernel.rate();
    if constexpr (!is_complex<Scalar>) {
      if (rate == 0) return {rate, HarmonicRow<Dim>::of(kernel)};
    }
    return {rate, KernelRow<K>{kernel}};
  }

  Complex rate() const { return rate_; }

  /// Overwrites `column` of `matrix` with the kernel from each source to the target.
  void fill(const LayerSpec<Scalar>& layer, const PointRun<Dim>& run,
            const PointTarget<Dim>& target, Planes<Scalar>& matrix, Index column) const {
    fill_(layer, run, target, matrix.column(column), matrix.stride());
  }

  /// The first component of the kernel between two points.
  Scalar operator()(const LayerSpec<Scalar>& layer, const PointTarget<Dim>& source,
                    const PointTarget<Dim>& target) const {
    PointSet<Dim> set(1);
    set.set(0, source.position, source.normal, 0);
    Planes<Scalar> values(1, Dim);
    fill(layer, set, target, values, 0);
    return values(0, 0);
  }

  /// Adds the run's field to totals[component + components·c] for each column c of the strengths,
  /// whose first row belongs to the run's first source.
  [[gnu::noinline]] void add_sum(const LayerSpec<Scalar>& layer, const PointRun<Dim>& run,
                                 const PlaneBlock& strengths, const PointTarget<Dim>& target,
                                 Scalar* totals) const {
    constexpr Index parts = Planes<Scalar>::parts;
    const Index components = layer.components(Dim);
    alignas(Pack) std::array<double, Dim * parts * piece> rows;  // NOLINT(*-member-init): filled
    for (Index begin = run.begin; begin < run.end; begin += piece) {
      const Index count = std::min(piece, run.end - begin);
      fill_(layer, {*run.points, begin, begin + count}, target, rows.data(), piece);
      for (Index component = 0; component < components; ++component) {
        const double* row = rows.data() + component * parts * piece;
        const double* column = strengths.first + (begin - run.begin);
        for (Index c = 0; c < strengths.columns; ++c, column += parts * strengths.stride) {
          BatchOf<Scalar> total(Scalar{0});
          for (Index j = 0; j < count; j += batch_size) {
            total = mul_add(load_planes<Scalar>(row + j, piece),
                            load_planes<Scalar>(column + j, strengths.stride), total);
          }
          totals[component + components * c] += sum(total);
        }
      }
    }
  }

 private:
  using Row = std::function<void(const LayerSpec<Scalar>&, const PointRun<Dim>&,
                                 const PointTarget<Dim>&, double*, Index)>;

  PairKernel(Complex rate, Row row) : rate_(rate), fill_(std::move(row)) {}

  Complex rate_;
  Row fill_;
};

}  // namespace qbmax::detail
