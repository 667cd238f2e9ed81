#pragma once

#include <memory>
#include <type_traits>

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/solvers/flow/core.hpp"

namespace qbmax {

/// The flow that solve_dirichlet() finds for a Stokes kernel, at a viscosity of 1. It owns what it
/// needs, and its calls are safe from several threads. Its three data members are a report: a copy
/// of the solution copies them, and changing them changes no value.
template <detail::FlowKernel K, detail::RealOrComplex Scalar>
class FlowSolution {
  static constexpr int dim = K::dim;
  using Core = detail::FlowCore<dim, typename K::Scalar>;

 public:
  /// A Point for a real problem, and a complex vector otherwise.
  using Force = Eigen::Matrix<Scalar, dim, 1>;
  /// The same in space. In the plane it is a number, and positive anticlockwise.
  using Torque = std::conditional_t<dim == 2, Scalar, Force>;

  /// The unknown of the integral equation, with a column for each node.
  Eigen::Matrix<Scalar, dim, Eigen::Dynamic> density;
  /// GMRES's iterations on that equation.
  int iterations;
  /// GMRES's final relative residual, at the nodes. It says nothing of the error between them.
  double residual;

  /// Made by solve_dirichlet.
  explicit FlowSolution(std::shared_ptr<const Core> core)
      : density(detail::to_values<Scalar, dim, Derivative::gradient>(core->fields().unknown)),
        iterations(core->fields().iterations),
        residual(core->fields().residual),
        core_(std::move(core)) {}

  /// Moving copies too, so that no FlowSolution is ever empty.
  FlowSolution(const FlowSolution&) = default;
  /// Likewise.
  FlowSolution& operator=(const FlowSolution&) = default;
  ~FlowSolution() = default;

  /// The velocity at any points of the fluid or of the boundary. On the boundary's other side there
  /// is no flow: the value there is NaN and the error infinite.
  template <NodalValues Targets = Points<dim>>
  VectorEvaluation<Scalar, dim> operator()(const Targets& points,
                                           const Progress& progress = {}) const {
    return at<Derivative::none>(detail::as_points<dim>("FlowSolution", points), progress);
  }

  /// The pressure, likewise. Outside all bodies it tends to 0 at infinity, but for the
  /// −k²·(net flux/2π)·ln|x| of a source in the plane. In a closed region only its differences have
  /// a meaning: its constant is that of the layers, whose density has no net flux there.
  template <NodalValues Targets = Points<dim>>
  Evaluation<Scalar, dim> pressure(const Targets& points, const Progress& progress = {}) const {
    return at<Derivative::pressure>(detail::as_points<dim>("FlowSolution", points), progress);
  }

  /// The fluid's force on a component, as Boundary::components() numbers them. The first call for
  /// any force or torque evaluates several layers at the nodes, and later ones only add them up.
  Force force(Eigen::Index component) const {
    return as_vector(core_->load("force", component, nullptr));
  }

  /// An estimate of the length of that force's error.
  double force_error(Eigen::Index component) const {
    return core_->load("force_error", component, nullptr).error;
  }

  /// The fluid's torque on a component, about a point.
  Torque torque(Eigen::Index component, const Point<dim>& about = Point<dim>::Zero()) const {
    const detail::Load load = core_->load("torque", component, &about);
    if constexpr (dim == 2) {
      return detail::narrow<Scalar>(load.value[2]);
    } else {
      return as_vector(load);
    }
  }

  /// An estimate of the length of that torque's error.
  double torque_error(Eigen::Index component, const Point<dim>& about = Point<dim>::Zero()) const {
    return core_->load("torque_error", component, &about).error;
  }

 private:
  static Force as_vector(const detail::Load& load) {
    Force result;
    for (int axis = 0; axis < dim; ++axis) result[axis] = detail::narrow<Scalar>(load.value[axis]);
    return result;
  }

  template <Derivative Taken>
  Evaluation<Scalar, dim, detail::shaped_as<K, Taken>> at(const Points<dim>& points,
                                                          const Progress& progress) const {
    auto columns = core_->fields().at(points, Taken, progress);
    return {detail::to_values<Scalar, dim, detail::shaped_as<K, Taken>>(columns.values),
            std::move(columns.error)};
  }

  std::shared_ptr<const Core> core_;
};

}  // namespace qbmax
