#pragma once

// Moves expansions between cubes. All pairs of cubes whose offsets are reflections of each other
// share one kernel matrix, which is generated when it is needed: stored, the matrices of one level
// would outweigh the rest of the plan.

#include <algorithm>
#include <array>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/evaluation/far/pair_sum.hpp"

namespace qbmax::detail {

/// The columns that `multiply` takes at once: their sums just fill the registers.
inline constexpr Index product_width = 3;

/// result = left·right, column-major, with `rows` a multiple of the batch size and `columns` of the
/// product width. Eigen's product would order its sums by the thread count, and compiles slowly.
[[gnu::noinline]] inline void multiply(const double* left, const double* right, double* result,
                                       Index rows, Index depth, Index columns) {
  for (Index i = 0; i < rows; i += batch_size) {
    for (Index j = 0; j < columns; j += product_width) {
      Pack sums[product_width][batch_depth] = {};  // NOLINT(*-avoid-c-arrays): keeps the attribute
      for (Index k = 0; k < depth; ++k) {
        QBMAX_UNROLL
        for (Index part = 0; part < batch_depth; ++part) {
          const Pack entries = load_pack(left + k * rows + i + part * lanes);
          QBMAX_UNROLL
          for (Index c = 0; c < product_width; ++c) {
            sums[c][part] += entries * splat(right[(j + c) * depth + k]);
          }
        }
      }
      QBMAX_UNROLL
      for (Index c = 0; c < product_width; ++c) {
        QBMAX_UNROLL
        for (Index part = 0; part < batch_depth; ++part) {
          store_pack(result + (j + c) * rows + i + part * lanes, sums[c][part]);
        }
      }
    }
  }
}

/// One pair of cubes, each numbered within its level.
struct Transfer {
  int from;
  int to;
  int reflection;  ///< Bit a is set where the offset along axis a is negative.
};

/// The transfers with one offset, up to reflection. Those to the same cube are neighbours.
template <int Dim>
struct Translation {
  Point<Dim> offset;  ///< From the sending centre to the receiving one, with no negative entry.
  std::vector<Transfer> transfers;
};

/// Files a transfer under its offset, which is exact.
template <int Dim>
void add_transfer(std::vector<Translation<Dim>>& translations, int from, int to,
                  Point<Dim> offset) {
  int reflection = 0;
  for (int axis = 0; axis < Dim; ++axis) {
    reflection |= offset[axis] < 0 ? 1 << axis : 0;
    offset[axis] = std::abs(offset[axis]);
  }
  std::size_t i = 0;
  while (i < translations.size() && translations[i].offset != offset) ++i;
  if (i == translations.size()) translations.push_back({offset, {}});
  translations[i].transfers.push_back({from, to, reflection});
}

/// A kernel matrix between two sets laid out as in CubeBasis, applied to many cubes' vectors.
template <RealOrComplex Scalar>
struct TranslationProduct {
  static constexpr Index parts = Planes<Scalar>::parts;
  /// The vectors that share one pass over the matrix.
  static constexpr Index panel = 8 * product_width;

  Planes<Scalar> matrix;
  Index rows;
  Index depth;
  int reflections;

  /// Cube c owns the columns [c·columns, (c + 1)·columns) of `from` and of `to`.
  void apply(const std::vector<Transfer>& transfers, const Planes<Scalar>& from, Planes<Scalar>& to,
             Index columns) const {
    // No two tasks write to the same cube, and the tasks do not depend on the thread count.
    std::vector<Index> starts{0};
    for (Index i = 1; i <= std::ssize(transfers); ++i) {
      if (i == std::ssize(transfers) ||
          ((i - starts.back()) * columns >= 4 * panel && transfers[i].to != transfers[i - 1].to)) {
        starts.push_back(i);
      }
    }
    parallel_for(std::ssize(starts) - 1, [&](Index task) {
      const Index height = parts * matrix.stride();
      std::vector<double> work((depth + height) * parts * panel);
      double* const input = work.data();
      double* const output = input + depth * parts * panel;
      const Index end = starts[task + 1] * columns;
      for (Index first = starts[task] * columns; first < end; first += panel) {
        const Index count = std::min(panel, end - first);
        for (Index v = 0; v < count; ++v) {
          const Transfer& transfer = transfers[(first + v) / columns];
          gather(from, transfer.from * columns + (first + v) % columns, transfer.reflection,
                 input + v * parts * depth);
        }
        multiply(matrix.column(0), input, output, height, depth,
                 round_up(count * parts, product_width));
        for (Index v = 0; v < count; ++v) {
          const Transfer& transfer = transfers[(first + v) / columns];
          scatter(output + v * parts * height, transfer.reflection, to,
                  transfer.to * columns + (first + v) % columns);
        }
      }
    });
  }

  void gather(const Planes<Scalar>& from, Index column, int reflection, double* input) const {
    const Index block = depth / reflections;
    for (Index part = 0; part < parts; ++part) {
      const double* plane = from.column(column) + part * from.stride();
      for (int g = 0; g < reflections; ++g)
        std::copy_n(plane + (g ^ reflection) * block, block, input + part * depth + g * block);
    }
  }

  /// A complex output is the matrix times the input's real part, and then its imaginary part.
  void scatter(const double* output, int reflection, Planes<Scalar>& to, Index column) const {
    const Index block = rows / reflections;
    [[maybe_unused]] const Index plane = matrix.stride();
    for (int g = 0; g < reflections; ++g, output += block) {
      double* entries = to.column(column) + (g ^ reflection) * block;
      for (Index i = 0; i < block; ++i) {
        if constexpr (is_complex<Scalar>) {
          entries[i] += output[i] - output[i + 3 * plane];
          entries[i + plane] += output[i + plane] + output[i + 2 * plane];
        } else {
          entries[i] += output[i];
        }
      }
    }
  }
};

/// Adds to `to` the field of the strengths `from`. The matrix is generated by reciprocity, so
/// `layer` is the one with the `outputs` as its sources and the `inputs` as its targets.
template <int Dim, RealOrComplex Scalar>
void translate(const PairKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
               const std::vector<Translation<Dim>>& translations, const PointSet<Dim>& inputs,
               const Planes<Scalar>& from, const PointSet<Dim>& outputs, Planes<Scalar>& to,
               Index columns) {
  if (translations.empty()) return;
  TranslationProduct<Scalar> product{Planes<Scalar>(outputs.size(), inputs.size()), outputs.size(),
                                     inputs.size(), 1 << Dim};
  for (const Translation<Dim>& translation : translations) {
    parallel_for(inputs.size(), [&](Index j) {
      kernel.fill(layer, outputs, {inputs.position(j) - translation.offset, inputs.normal(j)},
                  product.matrix, j);
    });
    product.apply(translation.transfers, from, to, columns);
  }
}

}  // namespace qbmax::detail
