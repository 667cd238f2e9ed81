#pragma once

// A piece of gathered sources in single precision, relative to the cube of its targets.

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "qbmax/far/point_set.hpp"
#include "qbmax/far/tuning.hpp"
#include "qbmax/integrand/rough_row.hpp"

namespace qbmax::detail {

class RoughPiece {
 public:
  /// Takes the first `count` of some padded points and strengths. False if rounding them could
  /// change the terms by more than `relative_error`, or they do not fit the range of a float.
  [[gnu::noinline]] bool take(const RoughKernel& kernel, const LayerSpec<double>& layer,
                              const PointSet<3>& points, const BatchMatrix<double>& strengths,
                              Index count, const Point<3>& center, double half,
                              double relative_error) {
    if (strengths.columns() == 0) return false;
    const BatchMatrix<double>& planes = points.planes();
    const Index length = round_up(count, float_lanes);
    const Range exclusions = range(planes.column(6), length);
    const double least = std::sqrt(exclusions.low) / half;
    const double most = std::sqrt(exclusions.high) / half;
    // Moving a point changes the nearest term most, and only in D does that term weigh much.
    const double roundings = far_tuning::rough_arithmetic + (layer.has_dipole() ? 1 / least : 1);
    if (!(roundings * rounding <= relative_error && least * far_tuning::rough_range >= 1 &&
          most <= far_tuning::rough_range)) {
      return false;
    }
    for (int axis = 0; axis < 3; ++axis) {
      const auto [low, high] = range(planes.column(axis), length);
      if (std::max(center[axis] - low, high - center[axis]) > far_tuning::rough_range * half)
        return false;
    }

    center_ = center;
    inverse_half_ = 1 / half;
    run_.sources = sources_.data();
    run_.registers = length / float_lanes;
    // Each of three coordinates rounds at both ends, and so do the squares.
    run_.doubt = static_cast<float>(32 * rounding * most * (1 + most));
    kernel.describe(layer, half, run_);
    for (Index i = 0; i < run_.registers; ++i) {
      const Index row = i * float_lanes;
      for (int axis = 0; axis < 3; ++axis) {
        sources_[i].position[axis] = rounded(planes.column(axis) + row, center[axis], 1 / half);
        sources_[i].normal[axis] = rounded(planes.column(3 + axis) + row, 0, 1);
      }
      sources_[i].squared_exclusion = rounded(planes.column(6) + row, 0, 1 / (half * half));
    }
    if (columns_.empty()) columns_ = std::vector<Column>(strengths.columns());
    for (Index c = 0; c < strengths.columns(); ++c) take(strengths.column(c), count, columns_[c]);
    return true;
  }

  /// Adds the field at a target in the cube to each column's total. False, with nothing added, if
  /// it takes double precision.
  bool add_sum(const Point<3>& target, double* totals) {
    std::array<float, 3> place{};
    for (int axis = 0; axis < 3; ++axis)
      place[axis] = static_cast<float>((target[axis] - center_[axis]) * inverse_half_);
    const std::optional<double> first =
        RoughKernel::fill_row(run_, place, columns_[0].values.data(), row_.data());
    if (!first) return false;
    totals[0] += run_.factor * columns_[0].scale * *first;
    for (std::size_t c = 1; c < columns_.size(); ++c) {
      Floats total{};
      for (Index i = 0; i < run_.registers; ++i)
        total = mul_add(row_[i], columns_[c].values[i], total);
      totals[c] += run_.factor * columns_[c].scale * sum(total);
    }
    return true;
  }

 private:
  static constexpr Index registers = far_tuning::piece_size / float_lanes;
  /// Of a coordinate within the cube, in half sides.
  static constexpr double rounding = 0x1p-25;
  /// Smaller strengths, relative to the largest, would make slow denormals.
  static constexpr float negligible = 0x1p-60F;

  struct Range {
    double low;
    double high;
  };
  struct Column {
    std::array<Floats, registers> values;
    double scale;
  };

  /// Of whole registers.
  [[gnu::noinline]] static Range range(const double* values, Index count) {
    Pack low = splat(values[0]);
    Pack high = low;
    for (Index i = 0; i < count; i += lanes) {
      low = minimum(low, load_pack(values + i));
      high = maximum(high, load_pack(values + i));
    }
    Range result{low[0], high[0]};
    for (int lane = 1; lane < lanes; ++lane)
      result = {std::min<double>(result.low, low[lane]), std::max<double>(result.high, high[lane])};
    return result;
  }

  QBMAX_INLINE static Floats rounded(const double* from, double origin, double factor) {
    return __builtin_bit_cast(
        Floats,
        FloatHalves{__builtin_convertvector((load_pack(from) - origin) * factor, FloatHalves::Half),
                    __builtin_convertvector((load_pack(from + lanes) - origin) * factor,
                                            FloatHalves::Half)});
  }

  /// The strengths are zero from `count` to the end of a register.
  static void take(const double* strengths, Index count, Column& column) {
    const auto [low, high] = range(strengths, count);
    column.scale = std::max({-low, high, std::numeric_limits<double>::min()});
    for (Index i = 0; i * float_lanes < count; ++i) {
      const Floats values = rounded(strengths + i * float_lanes, 0, 1 / column.scale);
      column.values[i] =
          where_less(values * values, Floats::of(negligible * negligible), Floats{}, values);
    }
  }

  std::array<RoughSources, registers> sources_{};
  std::array<Floats, registers> row_{};
  std::vector<Column> columns_;
  RoughRun run_{};
  double inverse_half_ = 0;
  Point<3> center_ = Point<3>::Zero();
};

}  // namespace qbmax::detail
