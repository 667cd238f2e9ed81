#pragma once

#include <memory>

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/solvers/solution_core.hpp"

namespace qbmax {

/// The solution of a boundary-value problem. It owns what it needs, and its calls are safe from
/// several threads. Its three data members are a report: a copy of the solution copies them, and
/// changing them changes no value.
template <Kernel K, detail::RealOrComplex Scalar>
class Solution {
  using Core = detail::SolutionCore<K::dim, typename K::Scalar>;

 public:
  /// The unknown of the integral equation at the nodes: a layer's density for a Dirichlet problem,
  /// and the solution's own boundary values for a Neumann problem.
  Eigen::Matrix<Scalar, Eigen::Dynamic, 1> density;
  /// GMRES's iterations on that equation.
  int iterations;
  /// GMRES's final relative residual, at the nodes. It says nothing of the error between them.
  double residual;

  /// Made by solve_dirichlet and solve_neumann.
  explicit Solution(std::shared_ptr<const Core> core)
      : density(detail::to_values<Scalar, K::dim, Derivative::none>(core->unknown)),
        iterations(core->iterations),
        residual(core->residual),
        core_(std::move(core)) {}

  /// Moving copies too, so that no Solution is ever empty.
  Solution(const Solution&) = default;
  /// Likewise.
  Solution& operator=(const Solution&) = default;
  ~Solution() = default;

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
    auto columns = core_->at(points, Taken, progress);
    return {detail::to_values<Scalar, K::dim, Taken>(columns.values), std::move(columns.error)};
  }

  std::shared_ptr<const Core> core_;
};

}  // namespace qbmax
