#pragma once

// Moves expansions between cubes. All pairs of cubes whose offsets are reflections of each other
// share one kernel matrix, which is generated when it is needed: stored, the matrices of one level
// would outweigh the rest of the plan.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "qbmax/far/pair_sum.hpp"
#include "qbmax/far/tasks.hpp"
#include "qbmax/far/tiled_matrix.hpp"

namespace qbmax::detail {

/// One pair of cubes, each numbered within its level.
struct Transfer {
  int from;
  int to;
  int reflection;  ///< Bit a is set where the offset along axis a is reversed.
};

/// The transfers with one offset. Those to the same cube are neighbours.
template <int Dim>
struct Translation {
  Point<Dim> offset;  ///< From the sending centre to the receiving one.
  std::vector<Transfer> transfers;
};

/// Transfers filed by their offsets, which are exact.
template <int Dim>
class Translations {
 public:
  /// Files the offset as the reflection of one with no negative entry.
  void add(int from, int to, Point<Dim> offset) {
    int reflection = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      reflection |= static_cast<int>(offset[axis] < 0) << axis;
      offset[axis] = std::abs(offset[axis]);
    }
    add({from, to, reflection}, offset);
  }

  [[gnu::noinline]] void add(const Transfer& transfer, const Point<Dim>& offset) {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    std::uint64_t hash = 0;
    for (int axis = 0; axis < Dim; ++axis)
      hash = (hash + std::rotl(std::bit_cast<std::uint64_t>(offset[axis]), 32)) * golden_ratio;
    if (last_seen_.empty()) last_seen_ = std::vector<int>(1U << hash_bits);
    int& i = last_seen_[hash >> (64U - hash_bits)];
    const auto is_other = [&] {
      return !std::equal(offset.data(), offset.data() + Dim, all_[i].offset.data());
    };
    if (all_.empty() || is_other()) {
      for (i = 0; i < std::ssize(all_) && is_other();) ++i;
      if (i == std::ssize(all_)) all_.push_back({offset, {}});
    }
    all_[i].transfers.push_back(transfer);
  }

  /// Frees what only `add` needs.
  void finish() { last_seen_ = std::vector<int>(); }

  const std::vector<Translation<Dim>>& all() const { return all_; }

  std::size_t bytes() const {
    std::size_t total = all_.capacity() * sizeof(Translation<Dim>);
    for (const Translation<Dim>& translation : all_)
      total += translation.transfers.capacity() * sizeof(Transfer);
    return total;
  }

 private:
  static constexpr unsigned hash_bits = Dim == 2 ? 8 : 12;

  std::vector<Translation<Dim>> all_;
  std::vector<int> last_seen_;  ///< By an offset's hash, where it probably is.
};

/// A kernel matrix between two sets laid out as in Skeleton, applied to many cubes' vectors. A
/// complex matrix is its real part on top of its imaginary part, and a complex vector is two.
template <RealOrComplex Scalar>
class TranslationProduct {
 public:
  TranslationProduct(Index rows, Index depth, int reflections)
      : rows_(rows),
        plane_(round_up(rows, TiledMatrix::tile_rows)),
        depth_(depth),
        reflections_(reflections),
        matrix_(parts * plane_, depth) {}

  /// A matrix with so many rows can be handed to `set_column`.
  Index padded_rows() const { return plane_; }

  void set_column(Index index, const BatchMatrix<Scalar>& values) {
    for (Index part = 0; part < parts; ++part)
      matrix_.set(part * plane_, index, values.column(0) + part * values.stride(), plane_);
  }

  /// Cube c owns the columns [c·columns, (c + 1)·columns) of `from` and of `to`.
  void apply(const std::vector<Transfer>& transfers, const BatchMatrix<Scalar>& from,
             BatchMatrix<Scalar>& to, Index columns) const {
    // No two tasks write to the same cube.
    std::vector<Index> starts{0};
    for (Index i = 1; i <= std::ssize(transfers); ++i) {
      if (i == std::ssize(transfers) || ((i - starts.back() + reflections_) * columns > pass &&
                                         transfers[i].to != transfers[i - 1].to)) {
        starts.push_back(i);
      }
    }
    share_out(std::ssize(starts) - 1, [&](Index begin, Index end) {
      const Index last = starts[end] * columns;
      const Index most = std::min(pass, last - starts[begin] * columns);
      const Index width = round_up(parts * most, TiledMatrix::tile_columns);
      Workspace work{
          {depth_ + lanes, width}, {parts * plane_, width}, {rows_ + lanes, parts * parts}};
      for (Index first = starts[begin] * columns; first < last; first += pass) {
        const Index count = std::min(pass, last - first);
        for (Index v = 0; v < count; ++v) {
          const Transfer& transfer = transfers[(first + v) / columns];
          const double* input = from.column(transfer.from * columns + (first + v) % columns);
          for (Index part = 0; part < parts; ++part) {
            reflect(input + part * from.stride(), depth_, transfer.reflection,
                    work.input.column(v * parts + part));
          }
        }
        matrix_.multiply(work.input, parts * count, work.output);
        for (Index v = 0; v < count; ++v) {
          const Transfer& transfer = transfers[(first + v) / columns];
          scatter(work, v, transfer.reflection, to, transfer.to * columns + (first + v) % columns);
        }
      }
    });
  }

 private:
  static constexpr Index parts = BatchMatrix<Scalar>::parts;
  static constexpr Index pass = far_tuning::vectors_per_pass / parts;

  struct Workspace {
    BatchMatrix<double> input;
    BatchMatrix<double> output;
    BatchMatrix<double> reflected;
  };

  /// Permutes a vector's blocks, and spoils a few numbers after the last.
  void reflect(const double* from, Index size, int reflection, double* to) const {
    const Index block = size / reflections_;
    for (int g = 0; g < reflections_; ++g)
      copy_packs(from + (g ^ reflection) * block, block, to + g * block);
  }

  /// Adds the product with vector v to a column. It spoils that column's padding.
  void scatter(Workspace& work, Index v, int reflection, BatchMatrix<Scalar>& to,
               Index column) const {
    BatchMatrix<double>& terms = work.reflected;
    for (Index term = 0; term < parts * parts; ++term) {
      reflect(work.output.column(v * parts + term / parts) + term % parts * plane_, rows_,
              reflection, terms.column(term));
    }
    for (Index i = 0; i < rows_; i += batch_size) {
      if constexpr (is_complex<Scalar>) {
        const ComplexBatch product{terms.batch(i, 0) - terms.batch(i, 3),
                                   terms.batch(i, 1) + terms.batch(i, 2)};
        to.set_batch(i, column, to.batch(i, column) + product);
      } else {
        to.set_batch(i, column, to.batch(i, column) + terms.batch(i, 0));
      }
    }
  }

  Index rows_;
  Index plane_;
  Index depth_;
  int reflections_;
  TiledMatrix matrix_;
};

/// Adds to `to` the field of the strengths `from`. The matrix is generated by reciprocity, so
/// `layer` is the one with the `outputs` as its sources and the `inputs` as its targets.
template <int Dim, RealOrComplex Scalar>
void translate(const PairKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
               const Translations<Dim>& translations, const PointSet<Dim>& inputs,
               const BatchMatrix<Scalar>& from, const PointSet<Dim>& outputs,
               BatchMatrix<Scalar>& to, Index columns) {
  if (translations.all().empty()) return;
  TranslationProduct<Scalar> product(outputs.size(), inputs.size(), 1 << Dim);
  for (const Translation<Dim>& translation : translations.all()) {
    share_out(inputs.size(), [&](Index begin, Index end) {
      BatchMatrix<Scalar> values(product.padded_rows(), 1);
      for (Index j = begin; j < end; ++j) {
        kernel.fill(layer, outputs, inputs.pole(j, translation.offset), values, 0);
        product.set_column(j, values);
      }
    });
    product.apply(translation.transfers, from, to, columns);
  }
}

}  // namespace qbmax::detail
