#pragma once

// The expansions for cubes of one size, from kernel values alone.
//
// Outside the cube three times as wide, the field of any sources inside equals that of charges at a
// few skeleton points. They are fitted to the field's normal derivative at check points on the wide
// cube: that fixes an exterior field for every k, and is blind to a constant in the kernel, such as
// the unit of length adds to a logarithm. By reciprocity, the transposed fit turns the values of a
// distant field at the skeleton into dipoles at the check points that reproduce it in the cube.
//
// Both sets are symmetric under the reflections in the axes. Point i of the positive orthant,
// reflected in the axes of the bit set g, has the index g·n + i. The fit then splits into one small
// problem for each parity, and a reflected translation is the same matrix with its blocks permuted.

#include <cmath>
#include <vector>

#include "qbmax/evaluation/far/gram_schmidt.hpp"
#include "qbmax/evaluation/far/pair_sum.hpp"

namespace qbmax::detail {

template <int Dim>
Point<Dim> reflected(Point<Dim> point, int axes) {
  for (int axis = 0; axis < Dim; ++axis) point[axis] *= ((axes >> axis) & 1) != 0 ? -1 : 1;
  return point;
}

/// The points of the positive orthant, scaled, and all their reflections.
template <int Dim>
PointSet<Dim> with_reflections(const std::vector<PointTarget<Dim>>& points, double scale) {
  const Index count = std::ssize(points);
  PointSet<Dim> set(count << Dim);
  for (Index i = 0; i < set.size(); ++i) {
    const auto axes = static_cast<int>(i / count);
    const PointTarget<Dim>& point = points[i % count];
    set.set(i, reflected<Dim>(scale * point.position, axes), reflected(point.normal, axes), 0);
  }
  return set;
}

/// From values at a point's reflections to the parts of each parity. Twice over, it multiplies by
/// the number of values.
template <RealOrComplex Scalar, std::size_t Count>
void hadamard_transform(std::array<Scalar, Count>& values) {
  for (std::size_t bit = 1; bit < Count; bit *= 2) {
    for (std::size_t i = 0; i < Count; ++i) {
      if ((i & bit) != 0) continue;
      const Scalar difference = values[i] - values[i + bit];
      values[i] += values[i + bit];
      values[i + bit] = difference;
    }
  }
}

/// For each parity, the normal derivative at the check points (rows) of unit charges at the inner
/// points (columns), in a cube of the given half side.
template <int Dim, RealOrComplex Scalar>
std::vector<Planes<Scalar>> parity_blocks(const PairKernel<Dim, Scalar>& kernel,
                                          const std::vector<PointTarget<Dim>>& checks,
                                          const std::vector<PointTarget<Dim>>& inner, double half) {
  constexpr int parities = 1 << Dim;
  const Index rows = std::ssize(checks);
  const PointSet<Dim> all = with_reflections(checks, half);
  std::vector<Planes<Scalar>> blocks(parities, Planes<Scalar>(rows, std::ssize(inner)));
  Planes<Scalar> values(all.size(), 1);
  for (Index j = 0; j < std::ssize(inner); ++j) {
    kernel.fill({0, 1}, all, {half * inner[j].position, inner[j].normal}, values, 0);
    for (Index i = 0; i < rows; ++i) {
      std::array<Scalar, parities> parts{};
      for (int g = 0; g < parities; ++g) parts[g] = values(g * rows + i, 0);
      hadamard_transform(parts);
      for (int g = 0; g < parities; ++g) blocks[g].set(i, j, parts[g]);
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
  return std::hypot(1 - 1.85 * std::log10(accuracy), 1.8 * phase) + 0.3 * phase;
}

/// About how many skeleton points a cube needs.
inline double expected_rank(int dim, double accuracy, double phase) {
  const double degree = expansion_degree(accuracy, phase);
  return dim == 2 ? 2.3 * degree + 4 : 1.9 * degree * degree + 20;
}

/// Candidates for the skeleton and the check points of the cube [−1, 1]^Dim, best first. A looser
/// accuracy takes fewer of the same points.
template <int Dim>
class Skeleton {
 public:
  Skeleton() = default;

  template <RealOrComplex Scalar>
  Skeleton(const PairKernel<Dim, Scalar>& kernel, double half, double accuracy) {
    const double degree = expansion_degree(accuracy, std::abs(kernel.rate()) * half);
    lay_out(static_cast<int>(Dim == 2 ? degree + 4 : degree / 2 + 2.5));
    const Index columns = std::ssize(inner_);

    std::vector<Planes<Scalar>> blocks = parity_blocks(kernel, outer_, inner_, half);
    for (Planes<Scalar>& block : blocks) {
      Planes<Scalar> transposed(columns, std::ssize(outer_));
      for (Index j = 0; j < columns; ++j) {
        for (Index i = 0; i < std::ssize(outer_); ++i) transposed.set(j, i, block(i, j));
      }
      block = std::move(transposed);
    }
    outer_pivots_ =
        select_columns(std::move(blocks), std::ssize(outer_), columns, check_accuracy(accuracy));
    const std::vector<PointTarget<Dim>> rows = checks(accuracy);
    inner_pivots_ = select_columns(parity_blocks(kernel, rows, inner_, half), columns,
                                   std::ssize(rows), accuracy);
  }

  std::vector<PointTarget<Dim>> charges(double accuracy) const {
    return leading(inner_, inner_pivots_, accuracy);
  }
  std::vector<PointTarget<Dim>> checks(double accuracy) const {
    return leading(outer_, outer_pivots_, check_accuracy(accuracy));
  }

 private:
  /// A few more check points than charges keep the fit from swinging between them.
  static double check_accuracy(double accuracy) { return std::max(accuracy / 30, 8 * epsilon); }

  static std::vector<PointTarget<Dim>> leading(const std::vector<PointTarget<Dim>>& points,
                                               const Pivots& pivots, double accuracy) {
    std::vector<PointTarget<Dim>> result(pivots.count(accuracy));
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = points[pivots.columns[i]];
    return result;
  }

  /// Grids with `side` points along half an edge. Those of the cube crowd toward its edges, and
  /// those of the wide cube toward the middle of its faces, where the fields vary fastest.
  void lay_out(int side) {
    for (int face = 0; face < Dim; ++face) {
      for (int cell = 0; cell < (Dim == 2 ? side : side * side); ++cell) {
        PointTarget<Dim> inner{Point<Dim>::Ones(), Point<Dim>::Zero()};
        PointTarget<Dim> outer{Point<Dim>::Constant(3), Point<Dim>::Zero()};
        outer.normal[face] = 1;
        bool repeated = false;
        for (int turn = 1, rest = cell; turn < Dim; ++turn, rest /= side) {
          const int axis = (face + turn) % Dim;
          const int step = rest % side;
          inner.position[axis] = std::cos(pi * step / (2 * side - 1));
          outer.position[axis] = 3 * std::tan(pi / 4 * (step + 0.5) / (side - 0.4));
          repeated = repeated || (step == 0 && axis < face);
        }
        if (!repeated) inner_.push_back(inner);
        outer_.push_back(outer);
      }
    }
    // At a resonance of the cube, charges on its surface cannot radiate the resonant mode.
    for (int i = 0; i < 2 * side; ++i)
      inner_.push_back({scattered_point<Dim>(i), Point<Dim>::Zero()});
  }

  std::vector<PointTarget<Dim>> inner_;
  std::vector<PointTarget<Dim>> outer_;
  Pivots inner_pivots_;
  Pivots outer_pivots_;
};

/// Positions are relative to the cube's centre.
template <int Dim, RealOrComplex Scalar>
class CubeBasis {
 public:
  /// An empty basis, for a level without expansions.
  CubeBasis() = default;

  CubeBasis(const PairKernel<Dim, Scalar>& kernel, const Skeleton<Dim>& skeleton, double half,
            double accuracy) {
    const std::vector<PointTarget<Dim>> charges = skeleton.charges(accuracy);
    std::vector<PointTarget<Dim>> checks = skeleton.checks(accuracy);
    if (charges.empty()) return;
    const double nearest = std::abs(kernel({0, 1}, {half * checks[0].position, checks[0].normal},
                                           {half * charges[0].position, charges[0].normal}));

    // Errors in the total charge and dipole moment add up over all the cubes below, and by
    // reciprocity an error in a constant would swamp a small cube's gradient. The corners of a very
    // wide cube see those moments alone, one in each parity, so they get an overwhelming weight.
    const double width =
        std::min(4 * std::cbrt(accuracy / (20 * epsilon)), 1 / (std::abs(kernel.rate()) * half));
    if (width > 4) {
      PointTarget<Dim> corner{Point<Dim>::Constant(width), Point<Dim>::Ones()};
      corner.normal *= nearest / std::abs(kernel({0, 1}, {half * corner.position, corner.normal},
                                                 {Point<Dim>::Zero(), Point<Dim>::Zero()}));
      checks.push_back(corner);
      last_weight_ = 1e6;
    }
    charges_ = with_reflections(charges, half);
    checks_ = with_reflections(checks, half);

    // A parity may have no use for a point that another needs. Unchecked, its charge would grow
    // large and magnify rounding errors, so each charge is penalised in a row of its own.
    const std::vector<Planes<Scalar>> blocks = parity_blocks(kernel, checks, charges, half);
    const Index rows = std::ssize(checks);
    for (int g = 0; g < parities; ++g) {
      Planes<Scalar> matrix(fit_rows(), std::ssize(charges));
      for (Index j = 0; j < std::ssize(charges); ++j) {
        for (Index i = 0; i < rows; ++i)
          matrix.set(i, j, (i + 1 == rows ? last_weight(g) : 1) * blocks[g](i, j));
        matrix.set(rows + j, j, 0.05 * accuracy * nearest);
      }
      fits_.emplace_back(std::move(matrix), std::ssize(charges));
    }
  }

  Index rank() const { return charges_.size(); }
  const PointSet<Dim>& charges() const { return charges_; }
  const PointSet<Dim>& checks() const { return checks_; }

  /// From the normal derivative of an outgoing field at the check points to its charges.
  void fit_charges(const Planes<Scalar>& from, Planes<Scalar>& to, Index column) const {
    const Index rows = checks_.size() / parities;
    Planes<Scalar> right = split(from, column, rows, fit_rows(), false);
    Planes<Scalar> result(rank() / parities, parities);
    for (int g = 0; g < parities; ++g) {
      right.set(rows - 1, g, last_weight(g) * right(rows - 1, g));
      fits_[g].solve(right, result, g);
    }
    merge(result, rank() / parities, false, to, column);
  }

  /// From the values of an incoming field at the skeleton to its dipoles at the check points.
  void fit_dipoles(const Planes<Scalar>& from, Planes<Scalar>& to, Index column) const {
    const Index rows = checks_.size() / parities;
    Planes<Scalar> right = split(from, column, rank() / parities, rank() / parities, true);
    Planes<Scalar> result(fit_rows(), parities);
    for (int g = 0; g < parities; ++g) {
      fits_[g].solve_adjoint(right, result, g);
      result.set(rows - 1, g, last_weight(g) * result(rows - 1, g));
    }
    merge(result, rows, true, to, column);
  }

  /// The largest error in the gradient of a charge on the cube's surface, relative to the largest
  /// gradient, between points that the fit has not seen. Not finite if the fit broke down.
  double measured_error(const PairKernel<Dim, Scalar>& kernel, double half) const {
    constexpr int trials = 12;
    const auto on_surface = [](int index, double width) {
      Point<Dim> point = 2 * scattered_point<Dim>(100 + index).array() - 1;
      point[index % Dim] = 1;
      return Point<Dim>(width * point);
    };
    const LayerSpec<Scalar> gradient{1, 0, Derivative::gradient};
    PointSet<Dim> source(1);
    Planes<Scalar> minus_one(1, 1);
    minus_one.set(0, 0, -1);
    Planes<Scalar> values(checks_.size(), 1);
    Planes<Scalar> fitted(rank(), 1);
    double error = 0;
    double size = 0;
    double rounding = 0;
    for (int trial = 0; trial < trials; ++trial) {
      const PointTarget<Dim> charge{on_surface(trial, half), Point<Dim>::Zero()};
      source.set(0, charge.position, charge.normal, 0);
      kernel.fill({0, 1}, checks_, charge, values, 0);
      fit_charges(values, fitted, 0);
      // A translation has such a fit at both ends.
      rounding = std::max(rounding, epsilon * fitted.squared_norm(0));
      for (int i = 0; i < trials; ++i) {
        const PointTarget<Dim> target{on_surface(trials * (trial + 1) + i, (i < 9 ? 3 : i) * half),
                                      Point<Dim>::Zero()};
        std::array<Scalar, Dim> totals{};
        kernel.add_sum(gradient, source, minus_one.block(0, 0, 1), target, totals.data());
        for (const Scalar total : totals) size = std::max(size, magnitude(total));
        kernel.add_sum(gradient, charges_, fitted.block(0, 0, 1), target, totals.data());
        for (const Scalar total : totals)
          error = is_finite(total) ? std::max(error, magnitude(total)) : infinity;
      }
    }
    return error / size + rounding;
  }

  std::size_t bytes() const {
    return charges_.bytes() + checks_.bytes() + (fits_.empty() ? 0 : parities * fits_[0].bytes());
  }

 private:
  static constexpr int parities = 1 << Dim;

  Index fit_rows() const { return (checks_.size() + charges_.size()) / parities; }

  /// The weight of the last check point: only parities that are odd in at most one axis have one.
  double last_weight(int parity) const { return (parity & (parity - 1)) == 0 ? last_weight_ : 1; }

  static Planes<Scalar> split(const Planes<Scalar>& from, Index column, Index rows,
                              Index padded_rows, bool conjugate) {
    Planes<Scalar> result(padded_rows, parities);
    for (Index i = 0; i < rows; ++i) {
      std::array<Scalar, parities> parts{};
      for (int g = 0; g < parities; ++g) parts[g] = from(g * rows + i, column);
      hadamard_transform(parts);
      for (int g = 0; g < parities; ++g)
        result.set(i, g, conjugate ? Eigen::numext::conj(parts[g]) : parts[g]);
    }
    return result;
  }

  static void merge(const Planes<Scalar>& from, Index rows, bool conjugate, Planes<Scalar>& to,
                    Index column) {
    for (Index i = 0; i < rows; ++i) {
      std::array<Scalar, parities> parts{};
      for (int g = 0; g < parities; ++g) parts[g] = from(i, g) * (1.0 / parities);
      hadamard_transform(parts);
      for (int g = 0; g < parities; ++g)
        to.set(g * rows + i, column, conjugate ? Eigen::numext::conj(parts[g]) : parts[g]);
    }
  }

  PointSet<Dim> charges_;
  PointSet<Dim> checks_;
  double last_weight_ = 1;
  std::vector<LeastSquares<Scalar>> fits_;
};

}  // namespace qbmax::detail
