#pragma once

// Selects the points of a cube's expansions: the skeleton, which carries its charges, and the check
// points on the cube three times as wide.
//
// Both sets are symmetric under the reflections in the axes. Point i of the positive orthant,
// reflected in the axes of the bit set g, has the index g·n + i. The fit then splits into one small
// problem for each parity, and a reflected translation is the same matrix with its blocks permuted.

#include <algorithm>
#include <cmath>
#include <vector>

#include "qbmax/far/gram_schmidt.hpp"
#include "qbmax/far/pair_sum.hpp"

namespace qbmax::detail {

template <int Dim>
Point<Dim> reflected(Point<Dim> point, int axes) {
  for (int axis = 0; axis < Dim; ++axis) point[axis] *= ((axes >> axis) & 1) != 0 ? -1 : 1;
  return point;
}

/// A pole of the cube [−1, 1]^Dim, for a cube of another size.
template <int Dim, RealOrComplex Scalar>
Pole<Dim> scaled(const PairKernel<Dim, Scalar>& kernel, const Pole<Dim>& pole, double half) {
  return {half * pole.position, pole.normal, kernel.charge_unit(half) * pole.charge};
}

/// The poles of the positive orthant, scaled, and all their reflections.
template <int Dim, RealOrComplex Scalar>
[[gnu::cold]] PointSet<Dim> with_reflections(const PairKernel<Dim, Scalar>& kernel,
                                             const std::vector<Pole<Dim>>& poles, double half) {
  const Index count = std::ssize(poles);
  PointSet<Dim> set(count << Dim);
  for (Index i = 0; i < set.size(); ++i) {
    const auto axes = static_cast<int>(i / count);
    const Pole<Dim> pole = scaled(kernel, poles[i % count], half);
    set.set(i, {reflected(pole.position, axes), reflected(pole.normal, axes), pole.charge});
  }
  return set;
}

/// From values at a point's reflections, which lie `stride` apart, to the parts of each parity.
/// Twice over, it multiplies by their number.
template <int Dim, class Value>
void hadamard_transform(Value* values, Index stride) {
  for (int bit = 1; bit < 1 << Dim; bit *= 2) {
    for (int i = 0; i < 1 << Dim; i = (i + bit + 1) & ~bit) {
      Value& low = values[i * stride];
      Value& high = values[(i + bit) * stride];
      const Value difference = low - high;
      low = low + high;
      high = difference;
    }
  }
}

/// For each parity, the normal derivative at the check points (rows) of unit charges at the inner
/// points (columns), in a cube of the given half side.
template <int Dim, RealOrComplex Scalar>
std::vector<BatchMatrix<Scalar>> parity_blocks(const PairKernel<Dim, Scalar>& kernel,
                                               const std::vector<Pole<Dim>>& checks,
                                               const std::vector<Pole<Dim>>& inner, double half) {
  constexpr int parities = 1 << Dim;
  const Index rows = std::ssize(checks);
  const PointSet<Dim> all = with_reflections(kernel, checks, half);
  std::vector<BatchMatrix<Scalar>> blocks(parities, BatchMatrix<Scalar>(rows, std::ssize(inner)));
  BatchMatrix<Scalar> values(all.size(), 1);
  for (Index j = 0; j < std::ssize(inner); ++j) {
    kernel.fill({0, 1}, all, scaled(kernel, inner[j], half), values, 0);
    for (Index i = 0; i < rows; i += batch_size) {
      std::array<BatchOf<Scalar>, parities> parts;  // NOLINT(*-member-init): filled
      const Batch inside = where_less(lane_numbers(), static_cast<double>(rows - i), 1.0, 0.0);
      for (int g = 0; g < parities; ++g) parts[g] = values.batch(g * rows + i, 0) * inside;
      hadamard_transform<Dim>(parts.data(), 1);
      for (int g = 0; g < parities; ++g) blocks[g].set_batch(i, j, parts[g]);
    }
  }
  return blocks;
}

/// Point `index` of a sequence that fills [0, 1)^Dim evenly.
template <int Dim>
Point<Dim> scattered_point(int index) {
  const std::array steps{std::numbers::phi, std::numbers::sqrt2, std::numbers::sqrt3};
  Point<Dim> point;
  for (int axis = 0; axis < Dim; ++axis) point[axis] = std::fmod((index + 1) * steps[axis], 1.0);
  return point;
}

/// About the degree of the harmonics that a cube needs; `phase` is |k| times half its side.
inline double expansion_degree(double accuracy, double phase) {
  using namespace far_tuning;
  return std::hypot(1 - degree_per_digit * std::log10(accuracy), degree_per_phase * phase) +
         transition_per_phase * phase;
}

/// About how many skeleton points a cube needs.
inline double expected_rank(int dim, double accuracy, double phase) {
  const double degree = expansion_degree(accuracy, phase);
  return far_tuning::rank_slope(dim) * std::pow(degree, dim - 1) + far_tuning::rank_offset(dim);
}

/// Whether the poles make decaying fields beside the harmonic ones.
inline bool has_families(PoleKind kind) {
  return kind == PoleKind::biharmonic || kind == PoleKind::stokes;
}

/// The accuracy that a kernel's decaying part needs, where the whole needs `accuracy`. From 1 on,
/// the algebraic part alone matters.
inline double decaying_accuracy(double accuracy, Complex rate, double half) {
  const double exponent = 2 * half * rate.real() - 2 * std::log1p(2 * half * std::abs(rate));
  return accuracy * std::exp(std::clamp(exponent, 0.0, far_tuning::largest_decay));
}

/// The same for any poles. Those of a kernel with two parts need the harmonics, and one family of
/// decaying fields or, for Stokes, one for each direction of shear.
inline double expected_rank(int dim, PoleKind kind, double accuracy, Complex rate, double half) {
  const double phase = std::abs(rate) * half;
  if (!has_families(kind)) return expected_rank(dim, accuracy, phase);
  const double decaying = decaying_accuracy(accuracy, rate, half);
  if (decaying >= 1) return expected_rank(dim, accuracy / far_tuning::dipole_tightening, 0);
  const int families = kind == PoleKind::stokes ? dim - 1 : 1;
  return expected_rank(dim, accuracy, 0) + families * expected_rank(dim, decaying, phase);
}

/// Candidates for the skeleton and the check points of the cube [−1, 1]^Dim, best first. A looser
/// accuracy takes fewer of the same points.
template <int Dim>
class Skeleton {
 public:
  Skeleton() = default;

  template <RealOrComplex Scalar>
  [[gnu::cold]] Skeleton(const PairKernel<Dim, Scalar>& kernel, double half, double accuracy) {
    using namespace far_tuning;
    const PoleKind kind = kernel.pole_kind();
    const double phase = std::abs(kernel.pole_rate()) * half;
    double side = grid_slope(Dim) * expansion_degree(accuracy, phase) + grid_offset(Dim);
    if (has_families(kind)) {
      const double decaying = decaying_accuracy(accuracy, kernel.rate(), half);
      const double degree = std::max(expansion_degree(accuracy, 0),
                                     decaying < 1 ? expansion_degree(decaying, phase) : 0);
      side = family_grid_slope(Dim) * degree + family_grid_offset;
      tightening_ = family_check_tightening;
    }
    lay_out(kind, static_cast<int>(side));
    const Index columns = std::ssize(inner_);

    std::vector<BatchMatrix<Scalar>> blocks = parity_blocks(kernel, outer_, inner_, half);
    for (BatchMatrix<Scalar>& block : blocks) block = block.transposed(std::ssize(outer_));
    outer_pivots_ =
        select_columns(std::move(blocks), std::ssize(outer_), columns, check_accuracy(accuracy));
    const std::vector<Pole<Dim>> rows = checks(accuracy);
    inner_pivots_ = select_columns(parity_blocks(kernel, rows, inner_, half), columns,
                                   std::ssize(rows), accuracy);
  }

  std::vector<Pole<Dim>> charges(double accuracy) const {
    return leading(inner_, inner_pivots_, accuracy);
  }
  std::vector<Pole<Dim>> checks(double accuracy) const {
    return leading(outer_, outer_pivots_, check_accuracy(accuracy));
  }

 private:
  double check_accuracy(double accuracy) const {
    return std::max(accuracy / tightening_, far_tuning::tightest_check);
  }

  static std::vector<Pole<Dim>> leading(const std::vector<Pole<Dim>>& points, const Pivots& pivots,
                                        double accuracy) {
    std::vector<Pole<Dim>> result(pivots.count(accuracy));
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = points[pivots.columns[i]];
    return result;
  }

  /// Grids with `side` points along half an edge. Those of the cube crowd toward its edges, and
  /// those of the wide cube toward the middle of its faces, where the fields vary fastest.
  [[gnu::cold]] void lay_out(PoleKind kind, int side) {
    for (int face = 0; face < Dim; ++face) {
      for (int cell = 0; cell < (Dim == 2 ? side : side * side); ++cell) {
        Point<Dim> inner = Point<Dim>::Ones();
        Point<Dim> outer = Point<Dim>::Constant(3);
        bool repeated = false;
        for (int turn = 1, rest = cell; turn < Dim; ++turn, rest /= side) {
          const int axis = (face + turn) % Dim;
          const int step = rest % side;
          inner[axis] = std::cos(pi * step / (2 * side - 1));
          outer[axis] = 3 * std::tan(pi / 4 * (step + 0.5) / (side - 0.5 + far_tuning::edge_gap));
          repeated = repeated || (step == 0 && axis < face);
        }
        if (!repeated) add_inner(kind, inner, face);
        if (!repeated && kind == PoleKind::stokes)
          inner_.push_back({inner, Point<Dim>::Zero(), far_tuning::surface_source});
        add_outer(kind, outer, face);
      }
    }
    // At a resonance of the cube, charges on its surface cannot radiate the resonant mode.
    for (int i = 0; i < 2 * side; ++i) {
      const Point<Dim> point = scattered_point<Dim>(i);
      add_inner(kind, point, i % Dim);
      if (kind != PoleKind::stokes) continue;
      // Forces cannot make a net flux, nor velocities see a constant pressure.
      inner_.push_back({point, Point<Dim>::Zero(), 1});
      Point<Dim> outer = 3 * point;
      outer[i % Dim] = 3;
      outer_.push_back({outer, Point<Dim>::Zero(), 1});
    }
  }

  /// Charges make any field of an equation of the second order. One of the fourth needs dipoles
  /// too, and a flow needs forces in each direction.
  [[gnu::cold]] void add_inner(PoleKind kind, const Point<Dim>& point, int face) {
    if (kind != PoleKind::stokes)
      inner_.push_back({point, Point<Dim>::Zero(), kind == PoleKind::scalar ? 0.0 : 1.0});
    for (int axis = 0; axis < Dim; ++axis) {
      if (kind == PoleKind::stokes || (kind == PoleKind::biharmonic && axis == face))
        inner_.push_back({point, Point<Dim>::Unit(axis)});
    }
  }

  /// Likewise a field is fixed by its normal derivative, by its gradient or by its velocity.
  [[gnu::cold]] void add_outer(PoleKind kind, const Point<Dim>& point, int face) {
    for (int axis = 0; axis < Dim; ++axis) {
      if (axis == face || kind == PoleKind::stokes || kind == PoleKind::biharmonic)
        outer_.push_back({point, Point<Dim>::Unit(axis)});
    }
  }

  std::vector<Pole<Dim>> inner_;
  std::vector<Pole<Dim>> outer_;
  Pivots inner_pivots_;
  Pivots outer_pivots_;
  double tightening_ = far_tuning::check_tightening;
};

}  // namespace qbmax::detail
