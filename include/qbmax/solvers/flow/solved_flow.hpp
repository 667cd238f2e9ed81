#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "qbmax/solvers/flow/wall_stress.hpp"

namespace qbmax::detail {

/// A flow's fields, and the stress on its walls once that has been asked for.
template <int Dim, RealOrComplex Scalar>
class SolvedFlow final : public FlowCore<Dim, Scalar> {
 public:
  /// `error` is that of the fields, and empty if they are zero.
  SolvedFlow(FlowKernels<Dim, Scalar> kernels,
             std::shared_ptr<const CheckedSolution<Dim, Scalar>> fields,
             std::shared_ptr<const FlowError<Dim>> error)
      : kernels_(std::move(kernels)), fields_(std::move(fields)), error_(std::move(error)) {}

  const SolutionCore<Dim, Scalar>& fields() const override { return *fields_; }

  Load load(std::string_view function, Index component, const Point<Dim>* about) const override {
    const std::vector<Component>& components =
        mesh_of(fields_->representation().boundary).components;
    if (component < 0 || component >= std::ssize(components)) {
      fail(function, "there is no component ", component,
           "; the boundary's are numbered from 0 to ", components.size() - 1);
    }
    if (about != nullptr && !about->allFinite())
      fail(function, "the point must be finite, but is ", describe<Dim>(*about));
    if (!error_) return {};
    Load load = stress().on(components[component], about);
    for (Complex& entry : load.value) {
      entry *= fields_->scale();
      if (!is_finite(entry)) fail(function, "the result is beyond the limits of a double");
    }
    load.error = std::isnan(load.error) ? infinity : load.error * fields_->scale();
    return load;
  }

 private:
  const WallStress<Dim, Scalar>& stress() const {
    const std::scoped_lock lock(mutex_);
    if (!stress_) stress_.emplace(kernels_, fields_->representation(), error_->stress_errors());
    return *stress_;
  }

  FlowKernels<Dim, Scalar> kernels_;
  std::shared_ptr<const CheckedSolution<Dim, Scalar>> fields_;
  std::shared_ptr<const FlowError<Dim>> error_;
  mutable std::mutex mutex_;
  mutable std::optional<WallStress<Dim, Scalar>> stress_;
};

}  // namespace qbmax::detail
