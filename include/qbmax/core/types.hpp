#pragma once

// GCC 12 sees uninitialised values, and loads in branches that never run, in its own AVX-512 header
// wherever Eigen uses it. That can only be silenced here, before Eigen includes it.
#if defined(__AVX512F__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Warray-bounds"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#include <Eigen/Core>
#include <complex>
#include <concepts>
#include <limits>
#include <numbers>
#include <string>
#include <string_view>
#include <type_traits>

#include "qbmax/core/error.hpp"
#include "qbmax/core/linkage.hpp"

namespace qbmax {

/// A point or a direction in the plane (Dim = 2) or in space (Dim = 3).
template <int Dim>
using Point = Eigen::Matrix<double, Dim, 1>;

/// One point in each column.
template <int Dim>
using Points = Eigen::Matrix<double, Dim, Eigen::Dynamic>;

/// Which limit a point on the boundary takes. `average` is the principal value.
enum class Side {
  interior,  ///< From the enclosed region, which the normals point out of.
  exterior,  ///< From the side that the normals point into.
  average    ///< The mean of the two limits.
};

namespace detail {

using Index = Eigen::Index;
using Complex = std::complex<double>;

inline constexpr double pi = std::numbers::pi;
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

template <class T>
concept RealOrComplex = std::same_as<T, double> || std::same_as<T, Complex>;

template <class T>
inline constexpr bool is_complex = false;
template <class T>
inline constexpr bool is_complex<std::complex<T>> = true;

/// A number as a user may write it: 2, 2.0 or std::complex<double>{2, 1}.
template <class T>
concept Number = std::is_arithmetic_v<T> || is_complex<T>;

/// Complex if any of the types is, and double otherwise.
template <class... Ts>
using Promoted = std::conditional_t<(is_complex<Ts> || ...), Complex, double>;

template <class Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
template <class Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

/// The value itself, or its real part where the computation is real.
template <RealOrComplex Scalar>
Scalar narrow(Complex value) {
  if constexpr (is_complex<Scalar>) {
    return value;
  } else {
    return value.real();
  }
}

inline bool is_finite(double value) { return std::isfinite(value); }
inline bool is_finite(Complex value) { return is_finite(value.real()) && is_finite(value.imag()); }

/// Names the first entry (of a vector) or column (of points) that is not finite.
template <class Derived>
void require_finite(std::string_view function, std::string_view name,
                    const Eigen::PlainObjectBase<Derived>& values) {
  for (Index i = 0; i < values.size(); ++i) {
    if (is_finite(values.data()[i])) continue;
    const Index place = Derived::RowsAtCompileTime > 1 ? i / values.rows() : i % values.rows();
    fail(function, name, " must be finite, but entry ", place, " holds ", values.data()[i]);
  }
}

/// "(x, y)" or "(x, y, z)", for messages.
template <int Dim>
std::string describe(const Point<Dim>& point) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(10);
  for (int axis = 0; axis < Dim; ++axis) text << (axis == 0 ? "(" : ", ") << point[axis];
  return text.str() + ")";
}

}  // namespace detail
}  // namespace qbmax
