#pragma once

#include <array>
#include <vector>

#include "qbmax/evaluation/columns.hpp"
#include "qbmax/solvers/channels.hpp"
#include "qbmax/solvers/share.hpp"

namespace qbmax::detail {

/// A solution as a sum of layer potentials and a constant. Densities are in working columns.
template <int Dim, RealOrComplex Scalar>
struct Representation {
  struct Term {
    LayerSpec<Scalar> layer;
    Matrix<Scalar> density;
  };

  AnyKernel<Dim, Scalar> kernel;
  Boundary<Dim> boundary;
  EvaluateOptions options;
  std::vector<Term> terms = {};                         ///< The first holds the unknown.
  std::array<Scalar, 2 * most_channels> constant = {};  ///< For each column of a density.
  int channels = 1;
  /// The densities are whole. With a team, at() is collective, on each rank's own points.
  Share share = {};

  /// The error is that of the evaluation alone.
  Columns<Scalar> at(const Points<Dim>& points, Derivative taken, const Progress& progress) const {
    Columns<Scalar> total;
    const auto count = static_cast<double>(terms.size());
    for (std::size_t t = 0; t < terms.size(); ++t) {
      EvaluateOptions with_progress = options;
      with_progress.progress =
          part_of(progress, static_cast<double>(t) / count, static_cast<double>(t + 1) / count);
      const Columns<Scalar> part = evaluate_columns(
          kernel, {terms[t].layer.single, terms[t].layer.dipole, taken}, boundary, terms[t].density,
          points, with_progress, Nodal::polynomials, share.team());
      total = t == 0 ? part : Columns<Scalar>{total.values + part.values, total.error + part.error};
    }
    for (Index c = 0; taken == Derivative::none && c < total.values.cols(); ++c) {
      for (Index i = 0; i < total.values.rows(); ++i)
        total.values(i, c) += constant[i % channels + channels * c];
    }
    return total;
  }
};

}  // namespace qbmax::detail
