#pragma once

// Polynomial interpolation on [−1, 1] and its tensor square. Values on a square run with u fastest.

#include <array>
#include <cmath>
#include <vector>

#include "qbmax/core/batch.hpp"
#include "qbmax/quadrature/gauss_legendre.hpp"
#include "qbmax/quadrature/legendre.hpp"

namespace qbmax {
namespace detail {

/// The number of points on a panel with `count` in each direction.
template <int Dim>
constexpr Index tensor_size(Index count) {
  return Dim == 2 ? count : count * count;
}

/// The number of rows (values of v) on such a panel.
template <int Dim>
constexpr int tensor_rows(int count) {
  return Dim == 2 ? 1 : count;
}

/// Point i of the degree + 1 Chebyshev–Lobatto points. They include the ends, so neighbouring
/// panels sampled at them meet exactly.
inline long double lobatto_point(int degree, int i) {
  static const auto points = [] {
    std::array<std::array<long double, max_degree + 1>, max_degree + 1> all{};
    for (int n = 1; n <= max_degree; ++n) {
      for (int j = 0; j <= n; ++j)
        all[n][j] = std::sin(std::numbers::pi_v<long double> * (2 * j - n) / (2 * n));
    }
    return all;
  }();
  return points[degree][i];
}

using LobattoBasis = std::array<long double, max_degree + 1>;

/// The Lagrange polynomials of the Lobatto points at x, by the barycentric formula.
inline LobattoBasis lobatto_basis(int degree, long double x) {
  LobattoBasis basis{};
  long double total = 0;
  for (int i = 0; i <= degree; ++i) {
    const long double gap = x - lobatto_point(degree, i);
    if (gap == 0) {
      basis = {};
      basis[i] = 1;
      return basis;
    }
    basis[i] = (i % 2 == 0 ? 1 : -1) * (i == 0 || i == degree ? 0.5L : 1.0L) / gap;
    total += basis[i];
  }
  const long double scale = 1 / total;
  for (int i = 0; i <= degree; ++i) basis[i] *= scale;
  return basis;
}

/// a·b for small matrices: Eigen's general product costs seconds to compile and gains nothing here.
inline Eigen::MatrixXd small_product(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  Eigen::MatrixXd result(a.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) {
      double total = 0;
      for (Index k = 0; k < a.cols(); ++k) total += a(i, k) * b(k, j);
      result(i, j) = total;
    }
  }
  return result;
}

/// Row i holds P₀ ... P[modes−1] at x[i].
inline Eigen::MatrixXd legendre_matrix(const Eigen::VectorXd& x, int modes) {
  Eigen::MatrixXd result(x.size(), modes);
  std::vector<double> row(modes);
  for (Index i = 0; i < x.size(); ++i) {
    legendre_values(x[i], modes, row.data());
    for (int j = 0; j < modes; ++j) result(i, j) = row[j];
  }
  return result;
}

/// Takes values at `count` Gauss nodes to Legendre coefficients. `count` ≤ max_modes.
inline const Eigen::MatrixXd& gauss_to_legendre(int count) {
  static const std::vector<Eigen::MatrixXd> matrices = [] {
    std::vector<Eigen::MatrixXd> all(max_modes + 1);
    for (int n = 1; n <= max_modes; ++n) {
      const QuadratureRule& rule = gauss_rule(n);
      const Eigen::MatrixXd basis = legendre_matrix(rule.nodes, n);
      Eigen::MatrixXd projection(n, n);
      for (int i = 0; i < n; ++i) {
        for (int j = 0; j < n; ++j) projection(j, i) = (j + 0.5) * rule.weights[i] * basis(i, j);
      }
      // The nodes are rounded, so one Newton step is needed to make this the basis's inverse.
      all[n] = small_product(projection, small_product(basis, projection));
      for (Index i = 0; i < projection.size(); ++i)
        all[n].data()[i] = 2 * projection.data()[i] - all[n].data()[i];
    }
    return all;
  }();
  return matrices[count];
}

/// Takes values at the Lobatto points of a degree to Legendre coefficients.
inline const Eigen::MatrixXd& lobatto_to_legendre(int degree) {
  static const std::vector<Eigen::MatrixXd> matrices = [] {
    std::vector<Eigen::MatrixXd> all(max_degree + 1);
    for (int n = 1; n <= max_degree; ++n) {
      Eigen::MatrixXd to_gauss(n + 1, n + 1);
      for (int i = 0; i <= n; ++i) {
        const LobattoBasis basis = lobatto_basis(n, gauss_rule(n + 1).nodes[i]);
        for (int j = 0; j <= n; ++j) to_gauss(i, j) = static_cast<double>(basis[j]);
      }
      all[n] = small_product(gauss_to_legendre(n + 1), to_gauss);
    }
    return all;
  }();
  return matrices[degree];
}

/// Sums `count` consecutive vectors of this length, each times weights[j·stride].
inline void combine(Index length, Index count, const double* vectors, const double* weights,
                    Index stride, double* out) {
  Index at = 0;
  for (; at + lanes <= length; at += lanes) {
    Pack total{};
    for (Index j = 0; j < count; ++j)
      total += weights[j * stride] * load_pack(vectors + j * length + at);
    store_pack(out + at, total);
  }
  for (; at < length; ++at) {
    double total = 0;
    for (Index j = 0; j < count; ++j) total += weights[j * stride] * vectors[j * length + at];
    out[at] = total;
  }
}

/// Applies a matrix along each direction of a panel. `in` and `out` hold `channels` numbers at each
/// point: the coordinates of a point, or the two parts of a complex value.
template <int Dim>
void tensor_apply(const Eigen::MatrixXd& matrix, Index channels, const double* in, double* out) {
  const Index to = matrix.rows();
  const Index from = matrix.cols();
  const auto along = [&](Index width, const double* source, double* target) {
    if (width == 1) return combine(to, from, matrix.data(), source, 1, target);
    for (Index i = 0; i < to; ++i)
      combine(width, from, source, &matrix(i, 0), to, target + i * width);
  };
  if constexpr (Dim == 2) {
    along(channels, in, out);
  } else {
    std::array<double, max_modes * max_modes> usual_room;
    std::vector<double> more_room(
        channels * from * to > std::ssize(usual_room) ? channels * from * to : 0);
    double* half_done = more_room.empty() ? usual_room.data() : more_room.data();
    along(channels * from, in, half_done);
    for (Index row = 0; row < to; ++row)
      along(channels, &half_done[row * channels * from], out + row * channels * to);
  }
}

/// The same for real or complex values.
template <int Dim, RealOrComplex Scalar>
void tensor_apply(const Eigen::MatrixXd& matrix, const Scalar* in, Scalar* out) {
  // NOLINTBEGIN(*-reinterpret-cast): the standard lays std::complex out as two doubles
  tensor_apply<Dim>(matrix, is_complex<Scalar> ? 2 : 1, reinterpret_cast<const double*>(in),
                    reinterpret_cast<double*>(out));
  // NOLINTEND(*-reinterpret-cast)
}

}  // namespace detail

/// Takes values at `count` Gauss–Legendre nodes to their interpolant's values at `points`. With the
/// nodes of a larger rule as `points`, this is upsampling. `count` lies in [1, 32].
inline Eigen::MatrixXd interpolation_matrix(int count, const Eigen::VectorXd& points) {
  detail::require_range("interpolation_matrix", "the number of nodes", count, 1, detail::max_nodes);
  detail::require_finite("interpolation_matrix", "the points", points);
  return detail::small_product(detail::legendre_matrix(points, count),
                               detail::gauss_to_legendre(count));
}

}  // namespace qbmax
