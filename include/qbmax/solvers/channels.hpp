#pragma once

// A flow has a channel for each axis, and a scalar problem has one. Its values come in two layouts,
// which are the same for one channel. Operators, GMRES and results take them interleaved, with the
// row channel + channels·node. A density for the engine has the column channel + channels·c.

#include <algorithm>
#include <array>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

inline constexpr int most_channels = 3;

/// The channels at one point, with zeros after the last.
using Channels = std::array<Complex, most_channels>;

inline double magnitude(const Channels& value) {
  return std::hypot(std::hypot(std::abs(value[0]), std::abs(value[1])), std::abs(value[2]));
}

/// Interleaved values as a density.
template <RealOrComplex Scalar>
Matrix<Scalar> by_channel(const Matrix<Scalar>& values, int channels) {
  Matrix<Scalar> density(values.rows() / channels, values.cols() * channels);
  for (Index c = 0; c < density.cols(); ++c) {
    for (Index i = 0; i < density.rows(); ++i)
      density(i, c) = values(c % channels + channels * i, c / channels);
  }
  return density;
}

/// Undoes by_channel.
template <RealOrComplex Scalar>
Matrix<Scalar> interleaved(const Matrix<Scalar>& density, int channels) {
  Matrix<Scalar> values(density.rows() * channels, density.cols() / channels);
  for (Index c = 0; c < density.cols(); ++c) {
    for (Index i = 0; i < density.rows(); ++i)
      values(c % channels + channels * i, c / channels) = density(i, c);
  }
  return values;
}

/// One row of working columns as the number that it stands for.
template <RealOrComplex Scalar>
Complex number_at(const Matrix<Scalar>& columns, Index row) {
  return columns.cols() > 1 ? Complex(std::real(columns(row, 0)), std::real(columns(row, 1)))
                            : Complex(columns(row, 0));
}

/// The same for the interleaved channels of one point.
template <RealOrComplex Scalar>
Channels channels_at(const Matrix<Scalar>& values, int channels, Index point) {
  Channels result{};
  for (int c = 0; c < channels; ++c) result[c] = number_at(values, c + channels * point);
  return result;
}

/// The largest magnitude of interleaved values at any point.
template <RealOrComplex Scalar>
double largest_number(const Matrix<Scalar>& values, int channels = 1) {
  double largest = 0;
  for (Index i = 0; i < values.rows() / channels; ++i) {
    largest = std::max(largest, channels == 1 ? std::abs(number_at(values, i))
                                              : magnitude(channels_at(values, channels, i)));
  }
  return largest;
}

}  // namespace qbmax::detail
