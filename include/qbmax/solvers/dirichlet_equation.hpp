#pragma once

#include <cmath>

#include "qbmax/solvers/equation.hpp"
#include "qbmax/solvers/regions.hpp"

namespace qbmax::detail {

/// u = D σ ± η·S σ, where η is coupling().
template <int Dim, RealOrComplex Scalar>
class DirichletEquation : public Equation<Dim, Scalar> {
 public:
  /// The data are interleaved.
  DirichletEquation(const AnyKernel<Dim, Scalar>& kernel, const Boundary<Dim>& boundary,
                    const Matrix<Scalar>& data, const OperatorOptions& options, const Share& share)
      : share_(share),
        weights_(boundary.weights()),
        channels_(static_cast<int>(data.rows() / boundary.size())),
        sign_(options.side == Side::interior ? -1 : 1) {
    const Complex k = kernel.rate();
    const Complex eta = coupling(boundary, options.side, k);
    const Scalar strength = kernel.strength(mesh_of(boundary).set.box().diameter());
    layer_ = {sign_ * narrow<Scalar>(eta) / strength, 1.0 / strength};
    // In the plane S grows like its total charge times a logarithm, so a constant stands in for the
    // density's mean.
    splits_mean_ = Dim == 2 && k == 0.0 && eta != 0.0;
    matrix_ = make_operator(kernel, layer_, boundary, nullptr, options, {}, 0, share);
    this->right_side = share.own(data);
    this->bytes = matrix_->bytes();
    this->single_weight = std::abs(eta);
  }

  Matrix<Scalar> product(const Matrix<Scalar>& x) const override {
    if (!splits_mean_) return matrix_->apply(x);
    const Matrix<Scalar> level = means(x);
    return plus(matrix_->apply(plus(x, -1, level)), sign_ / 2, level);
  }

  const OperatorCore<Scalar>& leading() const override { return *matrix_; }

  void represent(const Matrix<Scalar>& x, Representation<Dim, Scalar>& solution) const override {
    const Matrix<Scalar> level = means(share_.own(x));
    solution.channels = channels_;
    solution.terms = {{layer_, by_channel(plus(x, -1, level), channels_)}};
    for (Index c = 0; c < level.size(); ++c) solution.constant[c] = sign_ / 2 * level.data()[c];
  }

 protected:
  Share share_;

 private:
  /// Those that are split off, with a row for each channel.
  Matrix<Scalar> means(const Matrix<Scalar>& x) const {
    Matrix<Scalar> totals = Matrix<Scalar>::Zero(channels_, x.cols());
    if (!splits_mean_) return totals;
    for (Index c = 0; c < x.cols(); ++c) {
      for (Index i = 0; i < x.rows(); ++i)
        totals(i % channels_, c) += x(i, c) * weights_[share_.node(i / channels_)];
    }
    add_up(share_.team(), totals.data(), totals.size());
    return totals / weights_.sum();
  }

  Matrix<Scalar> plus(Matrix<Scalar> x, double factor, const Matrix<Scalar>& level) const {
    for (Index c = 0; c < x.cols(); ++c) {
      for (Index i = 0; i < x.rows(); ++i) x(i, c) += factor * level(i % channels_, c);
    }
    return x;
  }

  const Eigen::VectorXd& weights_;
  int channels_;
  double sign_;  ///< The jump of D from its principal value to the problem's side, times 2.
  LayerSpec<Scalar> layer_;
  bool splits_mean_ = false;
  std::shared_ptr<const OperatorCore<Scalar>> matrix_;
};

}  // namespace qbmax::detail
