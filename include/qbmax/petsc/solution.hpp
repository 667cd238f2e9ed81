#pragma once

#include <memory>
#include <utility>

#include "qbmax/petsc/ranks.hpp"
#include "qbmax/solvers/flow_solution.hpp"
#include "qbmax/solvers/solution.hpp"

namespace qbmax::detail {

enum class Quantity { value, derivative, load };

}  // namespace qbmax::detail

namespace qbmax::petsc {

/// A qbmax::Solution whose calls are collective, and take each rank's own points, which may be
/// none. Its `density`, `iterations` and `residual` are whole, and the same on every rank.
template <Kernel K, detail::RealOrComplex Scalar>
class Solution : private qbmax::Solution<K, Scalar> {
  using Base = qbmax::Solution<K, Scalar>;

 public:
  using Base::density;
  using Base::iterations;
  using Base::residual;

  /// Made by solve_dirichlet and solve_neumann.
  Solution(const Base& solved, std::shared_ptr<const detail::Ranks> ranks)
      : Base(solved), ranks_(std::move(ranks)) {}

  // Moving copies too, so that no Solution is ever empty.
  Solution(const Solution&) = default;
  Solution& operator=(const Solution&) = default;
  ~Solution() = default;

  /// The solution.
  template <NodalValues Targets = Points<K::dim>>
  auto operator()(const Targets& points, const Progress& progress = {}) const {
    return ranks_->together(detail::Quantity::value,
                            [&] { return Base::operator()(points, progress); });
  }

  /// Its gradient.
  template <NodalValues Targets = Points<K::dim>>
  auto gradient(const Targets& points, const Progress& progress = {}) const {
    return ranks_->together(detail::Quantity::derivative,
                            [&] { return Base::gradient(points, progress); });
  }

 private:
  std::shared_ptr<const detail::Ranks> ranks_;
};

/// The same for a qbmax::FlowSolution. Forces and torques are collective too.
template <detail::FlowKernel K, detail::RealOrComplex Scalar>
class FlowSolution : private qbmax::FlowSolution<K, Scalar> {
  using Base = qbmax::FlowSolution<K, Scalar>;
  using Place = Point<K::dim>;

 public:
  using Base::density;
  using Base::iterations;
  using Base::residual;

  /// Made by solve_dirichlet.
  FlowSolution(const Base& solved, std::shared_ptr<const detail::Ranks> ranks)
      : Base(solved), ranks_(std::move(ranks)) {}

  // Moving copies too, so that no FlowSolution is ever empty.
  FlowSolution(const FlowSolution&) = default;
  FlowSolution& operator=(const FlowSolution&) = default;
  ~FlowSolution() = default;

  /// The velocity.
  template <NodalValues Targets = Points<K::dim>>
  auto operator()(const Targets& points, const Progress& progress = {}) const {
    return ranks_->together(detail::Quantity::value,
                            [&] { return Base::operator()(points, progress); });
  }

  /// The pressure.
  template <NodalValues Targets = Points<K::dim>>
  auto pressure(const Targets& points, const Progress& progress = {}) const {
    return ranks_->together(detail::Quantity::derivative,
                            [&] { return Base::pressure(points, progress); });
  }

  /// The fluid's force on a component.
  auto force(Eigen::Index component) const {
    return ranks_->together(detail::Quantity::load, [&] { return Base::force(component); });
  }

  /// An estimate of the length of that force's error.
  double force_error(Eigen::Index component) const {
    return ranks_->together(detail::Quantity::load, [&] { return Base::force_error(component); });
  }

  /// The fluid's torque on a component, about a point.
  auto torque(Eigen::Index component, const Place& about = Place::Zero()) const {
    return ranks_->together(detail::Quantity::load, [&] { return Base::torque(component, about); });
  }

  /// An estimate of the length of that torque's error.
  double torque_error(Eigen::Index component, const Place& about = Place::Zero()) const {
    return ranks_->together(detail::Quantity::load,
                            [&] { return Base::torque_error(component, about); });
  }

 private:
  std::shared_ptr<const detail::Ranks> ranks_;
};

}  // namespace qbmax::petsc
