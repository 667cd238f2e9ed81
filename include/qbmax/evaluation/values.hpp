#pragma once

// The evaluators compute in the kernel's own scalar type. A complex density under a real kernel
// goes through them as two real columns.

#include <algorithm>
#include <string_view>

#include "qbmax/kernels/layers.hpp"

namespace qbmax {

/// One value for each target, or one column for each target if the layer is a gradient.
template <detail::RealOrComplex Scalar, int Dim, Derivative Taken>
using Values =
    std::conditional_t<Taken == Derivative::gradient, Eigen::Matrix<Scalar, Dim, Eigen::Dynamic>,
                       Eigen::Matrix<Scalar, Eigen::Dynamic, 1>>;

/// A dense Eigen vector, matrix or expression of doubles or of complex doubles.
template <class T>
concept NodalValues = requires(const T values) {
  requires detail::RealOrComplex<typename T::Scalar>;
  values.matrix();
};

namespace detail {

/// The default for every memory limit, in bytes.
inline constexpr double default_memory_limit = 8e9;

/// The one failure that a caller inside the library may recover from.
class OverMemoryLimit : public Error {
 public:
  using Error::Error;
};

inline void require_memory(std::string_view function, std::string_view what, double bytes,
                           double limit) {
  if (bytes > limit) {
    throw OverMemoryLimit(message(function, what, " would take ", bytes / 1e9,
                                  " GB of memory, above the memory_limit of ", limit / 1e9, " GB"));
  }
}

/// Checks densities, one in each column, and gives them in the working type.
template <RealOrComplex Scalar, RealOrComplex Given>
Matrix<Scalar> working_columns(std::string_view function, Index nodes,
                               const Matrix<Given>& densities) {
  if (densities.rows() != nodes) {
    fail(function, "the density has length ", densities.rows(), ", but the boundary has ", nodes,
         " nodes");
  }
  require_finite(function, "the density", densities);
  constexpr bool split = is_complex<Given> && !is_complex<Scalar>;
  const Index count = densities.size();
  Matrix<Scalar> columns(nodes, densities.cols() * (split ? 2 : 1));
  for (Index i = 0; i < count; ++i) {
    columns.data()[i] = narrow<Scalar>(densities.data()[i]);
    if constexpr (split) columns.data()[count + i] = densities.data()[i].imag();
  }
  return columns;
}

/// The same for exactly one density.
template <RealOrComplex Scalar, NodalValues Density>
Matrix<Scalar> working_density(std::string_view function, Index nodes, const Density& density) {
  Matrix<typename Density::Scalar> plain = density.matrix();
  if (plain.rows() == 1) plain.resize(plain.cols(), 1);
  if (plain.cols() != 1)
    fail(function, "the density must be one vector, but has ", plain.cols(), " columns");
  return working_columns<Scalar>(function, nodes, plain);
}

/// The same for a density of several channels, which the user gives as a row for each.
template <RealOrComplex Scalar, NodalValues Density>
Matrix<Scalar> working_channels(std::string_view function, Index nodes, int channels,
                                const Density& density) {
  const Matrix<typename Density::Scalar> plain = density.matrix();
  if (plain.rows() != channels || plain.cols() != nodes) {
    fail(function, "a vector field must be ", channels, " by ", nodes,
         ", with a column for each node, but is ", plain.rows(), " by ", plain.cols());
  }
  return working_columns<Scalar, typename Density::Scalar>(function, nodes, plain.transpose());
}

/// Either, so that a scalar kernel compiles only its own.
template <RealOrComplex Scalar, int Channels, NodalValues Density>
Matrix<Scalar> working_channels(std::string_view function, Index nodes, const Density& density) {
  if constexpr (Channels == 1) {
    return working_density<Scalar>(function, nodes, density);
  } else {
    return working_channels<Scalar>(function, nodes, Channels, density);
  }
}

/// Any matrix or expression of points as Points, with no copy if it is that already. Eigen would
/// only assert on a wrong number of rows.
template <int Dim, NodalValues Given>
decltype(auto) as_points(std::string_view function, const Given& points) {
  if constexpr (std::same_as<Given, Points<Dim>>) {
    return points;
  } else {
    if (points.rows() != Dim && points.size() > 0) {
      fail(function, "the points must be the columns of a matrix with ", Dim, " rows, but it has ",
           points.rows());
    }
    // A loop, because GCC warns falsely of Eigen's own copy of one point under AVX-512.
    const auto& plain = points.matrix().eval();
    Points<Dim> result(Dim, points.size() / Dim);
    for (Index i = 0; i < result.size(); ++i) result(i % Dim, i / Dim) = plain(i % Dim, i / Dim);
    return result;
  }
}

/// Undoes working_columns.
template <RealOrComplex Scalar, RealOrComplex Value>
void copy_columns(const Matrix<Scalar>& columns, Value* values) {
  if constexpr (is_complex<Value> && !is_complex<Scalar>) {
    const Index count = columns.size() / 2;
    for (Index i = 0; i < count; ++i) values[i] = {columns.data()[i], columns.data()[count + i]};
  } else {
    std::copy_n(columns.data(), columns.size(), values);
  }
}

/// The same, into a result with `rows` rows.
template <class Result, RealOrComplex Scalar>
Result from_columns(const Matrix<Scalar>& columns, Index rows) {
  constexpr Index parts = is_complex<typename Result::Scalar> && !is_complex<Scalar> ? 2 : 1;
  Result result(rows, (rows == 0 ? columns.cols() : columns.size() / rows) / parts);
  copy_columns(columns, result.data());
  return result;
}

/// The values of one density, whose rows are component + components·target.
template <RealOrComplex Value, int Dim, Derivative Taken, RealOrComplex Scalar>
Values<Value, Dim, Taken> to_values(const Matrix<Scalar>& columns) {
  if (columns.rows() == 0) return {};
  return from_columns<Values<Value, Dim, Taken>>(
      columns, Taken == Derivative::gradient ? Dim : columns.rows());
}

}  // namespace detail
}  // namespace qbmax
