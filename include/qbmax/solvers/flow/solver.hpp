#pragma once

// The scalar solver, with a flow's equation and its estimate.

#include <algorithm>
#include <memory>

#include "qbmax/solvers/flow/solved_flow.hpp"
#include "qbmax/solvers/solver.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class FlowSolver final : public BoundaryValueSolver<Dim, Scalar> {
  using Base = BoundaryValueSolver<Dim, Scalar>;

 public:
  /// As for the base.
  FlowSolver(std::string_view function, const AnyKernel<Dim, Scalar>& kernel,
             const Boundary<Dim>& boundary, const Matrix<Scalar>& velocity,
             const SolveOptions& options, const Cluster<Scalar>& cluster)
      : Base(function, kernel, Condition::dirichlet, boundary, velocity, options, cluster) {
    require_constant_volumes(function, boundary, this->data_, options);
  }

  /// That of the last solution. Empty if it is zero.
  const std::shared_ptr<const FlowError<Dim>>& error() const { return error_; }

 private:
  std::unique_ptr<const Equation<Dim, Scalar>> make_equation(
      const OperatorOptions& options) const override {
    return std::make_unique<FlowEquation<Dim, Scalar>>(this->kernel_, this->boundary_, this->data_,
                                                       options, this->share_);
  }

  /// In a narrow passage the density is magnified far more than the flow is, so a trial counts by
  /// its flow.
  double estimate(const Equation<Dim, Scalar>& equation, const typename Base::Residuals& residuals,
                  typename Base::Checked& solution, const Progress& progress) override {
    const typename Base::Trials trials(this->mesh(), this->facts_, this->cones_, residuals,
                                       this->share_);
    const Eigen::VectorXd& around = trials.scales();
    const Eigen::VectorXd zeros = Eigen::VectorXd::Zero(around.size());
    TrialFlows flows{zeros, zeros, zeros};
    std::vector<Index> own;
    for (Index p = 0; p < around.size(); ++p) {
      if (this->share_.owns(p)) own.push_back(p);
    }
    const Points<Dim> samples = sample_points(own, flows.room);
    const auto take = [&](const Matrix<Scalar>& unknown, const Eigen::VectorXd& unsolved) {
      Representation<Dim, Scalar> layers = solution.representation();
      equation.represent(unknown, layers);
      const double wanted = flow_tuning::sample_accuracy * around.minCoeff();
      layers.options.tolerance =
          std::clamp(wanted / (wanted + largest_number(unknown, Dim)), layers.options.tolerance,
                     std::max(layers.options.tolerance, flow_tuning::loosest_sample));
      const Matrix<Scalar> velocity = layers.at(samples, Derivative::none, {}).values;
      const Matrix<Scalar> pressure = layers.at(samples, Derivative::pressure, {}).values;
      for (Index i = 0; i < samples.cols(); ++i) {
        const Index p = own[i];
        const double speed = magnitude(channels_at(velocity, Dim, i));
        flows.speed[p] = std::max(flows.speed[p], flow_tuning::trial_margin * speed + unsolved[p]);
        flows.pressure[p] =
            std::max(flows.pressure[p], flow_tuning::trial_margin * std::abs(pressure(i, 0)));
      }
    };
    const Magnification resonance = this->magnify(trials, equation, solution, progress, take);
    for (Eigen::VectorXd* values : {&flows.speed, &flows.pressure, &flows.room})
      add_up(this->share_.team(), values->data(), values->size());
    error_ =
        std::make_shared<const FlowError<Dim>>(this->mesh(), this->facts_, this->cones_, residuals,
                                               flows, resonance, equation.single_weight);
    solution.error = error_;
    return error_->gain() / flow_tuning::estimate_share;
  }

  /// A point of the fluid in front of each of some panels. Sets their TrialFlows's `room`.
  Points<Dim> sample_points(const std::vector<Index>& panels, Eigen::VectorXd& room) const {
    const Mesh<Dim>& mesh = this->mesh();
    Points<Dim> middles(Dim, std::ssize(panels));
    Points<Dim> normals(Dim, middles.cols());
    for (Index p = 0; p < middles.cols(); ++p) {
      middles.col(p) = mesh.panels[panels[p]].position({0, 0});
      normals.col(p) = this->cones_[panels[p]].axis;
    }
    Points<Dim> samples = inner_surface(this->boundary_, middles, normals, this->options_.side,
                                        flow_tuning::sample_depth * mesh.set.box().diameter());
    // At twice the depth, the sample would have been past the middle.
    for (Index p = 0; p < samples.cols(); ++p)
      room[panels[p]] = 4 * (samples.col(p) - middles.col(p)).norm();
    return samples;
  }

  std::shared_ptr<const FlowError<Dim>> error_;
};

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const FlowCore<Dim, Scalar>> solve_flow(std::string_view function,
                                                        const FlowKernels<Dim, Scalar>& kernels,
                                                        const Boundary<Dim>& boundary,
                                                        const Matrix<Scalar>& velocity,
                                                        const SolveOptions& options,
                                                        const Cluster<Scalar>& cluster) {
  require_solvable(function, boundary, options);
  FlowSolver<Dim, Scalar> solver(function, kernels.stokes, boundary, interleaved(velocity, Dim),
                                 options, cluster);
  auto fields = solver();
  return std::make_shared<const SolvedFlow<Dim, Scalar>>(kernels, std::move(fields),
                                                         solver.error());
}

}  // namespace qbmax::detail
