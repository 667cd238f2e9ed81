#pragma once

// What evaluate() and the solvers ask of the engine. Densities and values are in working columns:
// a density has the column input + inputs·c, and values have the row output + outputs·target.

#include <functional>

#include "qbmax/core/summation.hpp"
#include "qbmax/core/team.hpp"
#include "qbmax/evaluation/progress.hpp"
#include "qbmax/evaluation/values.hpp"
#include "qbmax/geometry/boundary.hpp"
#include "qbmax/kernels/any_kernel.hpp"

namespace qbmax {

/// The options of evaluate().
struct EvaluateOptions {
  /// Relative to the potential's largest magnitude on the boundary, on either side. From 1e-14 up
  /// to 1.
  double tolerance = 1e-10;
  /// The limit taken at points on the boundary. Other points ignore it.
  Side side = Side::average;
  /// How the sources away from a target are summed.
  Summation summation = Summation::automatic;
  /// Told how far the work has come, and may cancel it.
  Progress progress = {};
};

namespace detail {

/// What a density's nodal values stand for.
enum class Nodal {
  samples,     ///< A smooth function, so the estimate covers what the nodes miss of it.
  polynomials  ///< Their interpolants, as a solver's unknown does.
};

template <RealOrComplex Scalar>
struct Columns {
  Matrix<Scalar> values;
  Eigen::VectorXd error;
};

/// A density in working columns as DensityModel takes it.
template <RealOrComplex Scalar>
Eigen::MatrixXd real_parts(const Matrix<Scalar>& columns) {
  Eigen::MatrixXd parts((is_complex<Scalar> ? 2 : 1) * columns.cols(), columns.rows());
  for (Index c = 0; c < columns.cols(); ++c) {
    for (Index i = 0; i < columns.rows(); ++i) {
      parts(c, i) = std::real(columns(i, c));
      if constexpr (is_complex<Scalar>) parts(columns.cols() + c, i) = columns(i, c).imag();
    }
  }
  return parts;
}

/// Takes the results of a run of targets, from the given one on, so that no second copy of them all
/// is held.
template <RealOrComplex Scalar>
using StoreRun = std::function<void(Index, Columns<Scalar>&)>;

/// The engine, for a density and a layer of a usual size. With a team it is collective: the density
/// is whole, and the points are this rank's own.
template <int Dim, RealOrComplex Scalar>
void evaluate_runs(const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
                   const Boundary<Dim>& boundary, const Matrix<Scalar>& density,
                   const Points<Dim>& points, const EvaluateOptions& options, Nodal nodal,
                   const StoreRun<Scalar>& store, const Team* team);

/// The same for those of any size.
template <int Dim, RealOrComplex Scalar>
void evaluate_scaled(const AnyKernel<Dim, Scalar>& kernel, LayerSpec<Scalar> layer,
                     const Boundary<Dim>& boundary, Matrix<Scalar> density,
                     const Points<Dim>& points, const EvaluateOptions& options, Nodal nodal,
                     const StoreRun<Scalar>& store, const Team* team) {
  const int exponent = normalize(layer) + normalize(density.data(), density.size());
  const auto restore = [&](Index first, Columns<Scalar>& run) {
    restore_exponent("evaluate", run.values.data(), run.values.size(), exponent);
    shift_exponent(run.error.data(), run.error.size(), exponent);
    for (double& error : as_reals(run.error.data(), run.error.size())) {
      // A NaN would pass for small in a test that the error is too large.
      if (std::isnan(error)) error = infinity;
      // A result below the normal range is rounded to a multiple of the least double.
      if (exponent < 0) error += 2 * std::numeric_limits<double>::denorm_min();
    }
    store(first, run);
  };
  evaluate_runs<Dim, Scalar>(kernel, layer, boundary, density, points, options, nodal, restore,
                             team);
}

template <int Dim, RealOrComplex Scalar>
Columns<Scalar> evaluate_columns(const AnyKernel<Dim, Scalar>& kernel,
                                 const LayerSpec<Scalar>& layer, const Boundary<Dim>& boundary,
                                 const Matrix<Scalar>& density, const Points<Dim>& points,
                                 const EvaluateOptions& options, Nodal nodal = Nodal::samples,
                                 const Team* team = nullptr) {
  Columns<Scalar> all{Matrix<Scalar>(0, density.cols()), Eigen::VectorXd(points.cols())};
  evaluate_scaled<Dim, Scalar>(
      kernel, layer, boundary, density, points, options, nodal,
      [&](Index first, const Columns<Scalar>& run) {
        const Index components = run.values.rows() / run.error.size();
        if (first == 0) all.values.resize(components * points.cols(), run.values.cols());
        all.values.middleRows(components * first, run.values.rows()) = run.values;
        all.error.segment(first, run.error.size()) = run.error;
      },
      team);
  return all;
}

}  // namespace detail
}  // namespace qbmax
