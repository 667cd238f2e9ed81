#pragma once

#include <limits>
#include <vector>

#include "qbmax/evaluation/evaluate.hpp"

namespace qbmax {
namespace detail {

/// A solution as a sum of layer potentials and a constant. Densities are in working columns.
template <Kernel K>
struct Representation {
  using Scalar = typename K::Scalar;

  struct Term {
    LayerSpec<Scalar> layer;
    Matrix<Scalar> density;
  };

  K kernel;
  Boundary<K::dim> boundary;
  EvaluateOptions options;
  std::vector<Term> terms = {};  ///< The first holds the unknown.
  std::array<Scalar, 2> constant = {};
  int iterations = 0;
  double residual = 0;
  double boundary_error = 0;  ///< What the solve leaves in the solution's boundary values.

  Columns<Scalar> at(const Points<K::dim>& points, Derivative taken,
                     const Progress& progress) const {
    Columns<Scalar> total;
    for (std::size_t t = 0; t < terms.size(); ++t) {
      EvaluateOptions with_progress = options;
      const auto count = static_cast<double>(terms.size());
      with_progress.progress =
          part_of(progress, static_cast<double>(t) / count, static_cast<double>(t + 1) / count);
      const Columns<Scalar> part =
          evaluate_columns(kernel, {terms[t].layer.single, terms[t].layer.dipole, taken}, boundary,
                           terms[t].density, points, with_progress);
      total = t == 0 ? part : Columns<Scalar>{total.values + part.values, total.error + part.error};
    }
    const Index components = taken == Derivative::none ? 1 : K::dim;
    const Complex k = kernel.rate();
    const PanelSet<K::dim>& set = mesh_of(boundary).set;
    parallel_for(points.cols(), [&](Index i) {
      const Location<K::dim> location = locate(boundary, points.col(i));
      const bool elsewhere =
          location.region == (options.side == Side::interior ? Region::outside : Region::inside);
      double error = boundary_error * std::exp(-k.real() * location.distance);
      if (taken != Derivative::none) {
        const Panel<K::dim>& panel = set.panels[set.nearest(location.nearest).panel];
        error *= std::abs(k) + 1 / (location.distance + panel.half_width() / panel.nodes);
      }
      total.error[i] = elsewhere ? infinity : total.error[i] + error;
      for (Index c = 0; c < total.values.cols(); ++c) {
        if (taken == Derivative::none) total.values(i, c) += constant[c];
        if (elsewhere)
          total.values.col(c)
              .segment(components * i, components)
              .setConstant(std::numeric_limits<double>::quiet_NaN());
      }
    });
    return total;
  }
};

}  // namespace detail

/// The solution of a boundary-value problem. It owns what it needs, and its calls are safe from
/// several threads.
template <Kernel K, detail::RealOrComplex Scalar>
class Solution {
 public:
  /// The unknown of the integral equation at the nodes: a layer's density for a Dirichlet problem,
  /// and the solution's own boundary values for a Neumann problem.
  Eigen::Matrix<Scalar, Eigen::Dynamic, 1> density;
  /// GMRES's iterations, and its final relative residual.
  int iterations;
  double residual;

  /// Made by solve_dirichlet and solve_neumann.
  explicit Solution(detail::Representation<detail::Working<K>> representation)
      : density(detail::to_values<Scalar, K::dim, Derivative::none>(
            representation.terms.front().density)),
        iterations(representation.iterations),
        residual(representation.residual),
        representation_(std::move(representation)) {}

  /// The solution at any points of its region or of the boundary. On the boundary's other side
  /// there is no solution: the value there is NaN and the error infinite.
  template <NodalValues Targets = Points<K::dim>>
  Evaluation<Scalar, K::dim> operator()(const Targets& points,
                                        const Progress& progress = {}) const {
    return at<Derivative::none>(detail::as_points<K::dim>("Solution", points), progress);
  }

  /// Its gradient, likewise.
  template <NodalValues Targets = Points<K::dim>>
  Evaluation<Scalar, K::dim, Derivative::gradient> gradient(const Targets& points,
                                                            const Progress& progress = {}) const {
    return at<Derivative::gradient>(detail::as_points<K::dim>("Solution", points), progress);
  }

 private:
  template <Derivative Taken>
  Evaluation<Scalar, K::dim, Taken> at(const Points<K::dim>& points,
                                       const Progress& progress) const {
    auto columns = representation_.at(points, Taken, progress);
    return {detail::to_values<Scalar, K::dim, Taken>(columns.values), std::move(columns.error)};
  }

  detail::Representation<detail::Working<K>> representation_;
};

}  // namespace qbmax
