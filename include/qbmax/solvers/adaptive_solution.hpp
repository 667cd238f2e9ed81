#pragma once

#include <memory>
#include <string>
#include <vector>

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/solvers/adaptive_core.hpp"

namespace qbmax {

/// What solve() and solve_transmission() return. It owns what it needs and never changes, copies
/// share their data, and its calls are safe from several threads.
template <int Dim, detail::RealOrComplex Scalar = double>
class AdaptiveSolution {
  using Core = detail::AdaptiveCore<Dim, Scalar>;

 public:
  /// Made by solve() and solve_transmission().
  explicit AdaptiveSolution(std::shared_ptr<const Core> core) : core_(std::move(core)) {}

  /// Moving copies too, so that no solution is ever empty.
  AdaptiveSolution(const AdaptiveSolution&) = default;
  /// Likewise.
  AdaptiveSolution& operator=(const AdaptiveSolution&) = default;
  ~AdaptiveSolution() = default;

  /// The solution at any points of its region or of the boundary, with an error that holds whether
  /// or not it converged. Where there is no solution, the value is NaN and the error infinite.
  template <NodalValues Targets = Points<Dim>>
  Evaluation<Scalar, Dim> operator()(const Targets& points, const Progress& progress = {}) const {
    return at<Derivative::none>(detail::as_points<Dim>("AdaptiveSolution", points), progress);
  }

  /// Its gradient, likewise. The tolerance does not cover it.
  template <NodalValues Targets = Points<Dim>>
  Evaluation<Scalar, Dim, Derivative::gradient> gradient(const Targets& points,
                                                         const Progress& progress = {}) const {
    return at<Derivative::gradient>(detail::as_points<Dim>("AdaptiveSolution", points), progress);
  }

  /// Whether the tolerance was met.
  bool converged() const { return core_->stop == Stop::converged; }
  /// Why the solve ended.
  Stop stop() const { return core_->stop; }
  /// The same as a sentence, with the error that was reached.
  const std::string& reason() const { return core_->reason; }
  /// The estimated error that was reached, as a figure to set beside the tolerance.
  double relative_error() const { return core_->error; }
  /// GMRES's iterations on each mesh in turn.
  const std::vector<int>& iterations() const { return core_->iterations; }

  /// The refined boundary. It has the shape and the groups of the given one.
  const Boundary<Dim>& boundary() const { return core_->boundary(); }
  /// u at its nodes.
  Eigen::Matrix<Scalar, Eigen::Dynamic, 1> trace() const { return core_->trace(); }
  /// ∂u/∂ν at its nodes. An open component counts as a thin body: the fluxes through its two faces
  /// are added.
  Eigen::Matrix<Scalar, Eigen::Dynamic, 1> flux() const { return core_->flux(); }

  /// The integral of flux() over the boundary.
  TotalFlux<Scalar> total_flux() const {
    return core_->total_flux(std::vector<bool>(boundary().panel_count(), true));
  }
  /// The same over a group, given by its name or its number.
  template <detail::GroupKey Key>
  TotalFlux<Scalar> total_flux(const Key& group) const {
    return core_->total_flux(detail::mesh_of(boundary()).panels_in("total_flux", group));
  }

 private:
  template <Derivative Taken>
  Evaluation<Scalar, Dim, Taken> at(const Points<Dim>& points, const Progress& progress) const {
    detail::require_targets("AdaptiveSolution", points);
    auto columns = core_->at(points, Taken, progress);
    return {detail::to_values<Scalar, Dim, Taken>(columns.values), std::move(columns.error)};
  }

  std::shared_ptr<const Core> core_;
};

}  // namespace qbmax
