#pragma once

#include <memory>
#include <optional>

#include "qbmax/geometry/locate.hpp"
#include "qbmax/solvers/matrix_free.hpp"
#include "qbmax/solvers/operator_core.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/integrand/kernel_loops.hpp"
#include "qbmax/integrand/two_part_loops.hpp"
#include "qbmax/solvers/corrected_sum.hpp"
#endif

namespace qbmax {

template <LayerKernel K, detail::RealOrComplex Coefficient = double,
          Derivative Taken = Derivative::none>
  requires HasLayer<K, Taken>
class LayerOperator;

}  // namespace qbmax

template <class K, class Coefficient, qbmax::Derivative Taken>
struct Eigen::internal::traits<qbmax::LayerOperator<K, Coefficient, Taken>>
    : traits<SparseMatrix<qbmax::detail::Promoted<typename K::Scalar, Coefficient>>> {};

namespace qbmax {

/// The matrix that takes a density at the nodes to a layer potential at the targets: set up once,
/// and applied often. It is a smooth sum plus a sparse correction. A gradient has `dim` rows in a
/// run for each target. So has a Stokes velocity or traction, and its density has `dim` columns in
/// a run for each node: both are Dim × n matrices, `reshaped()`.
///
/// It serves as the matrix of Eigen's GMRES and BiCGSTAB, which run unpreconditioned. It
/// shares the boundary, copies share its data, and its calls are safe from several threads. It
/// gives no error estimate: evaluate() tells whether a mesh resolves a density.
template <LayerKernel K, detail::RealOrComplex Coefficient, Derivative Taken>
  requires HasLayer<K, Taken>
class LayerOperator : public detail::MatrixFree<LayerOperator<K, Coefficient, Taken>,
                                                detail::Promoted<typename K::Scalar, Coefficient>> {
 public:
  /// The type of an entry: complex if the kernel or a coefficient is, and double otherwise.
  using Scalar = detail::Promoted<typename K::Scalar, Coefficient>;

  /// The targets are the nodes.
  LayerOperator(const K& kernel, const Layer<Coefficient, Taken>& layer,
                const Boundary<K::dim>& boundary, const OperatorOptions& options = {})
      : core_(make_core(kernel, layer, boundary, nullptr, options)) {}

  /// The targets are any points, as in evaluate().
  template <NodalValues Targets>
  LayerOperator(const K& kernel, const Layer<Coefficient, Taken>& layer,
                const Boundary<K::dim>& boundary, const Targets& points,
                const OperatorOptions& options = {}) {
    const Points<K::dim>& plain = detail::as_points<K::dim>("LayerOperator", points);
    core_ = make_core(kernel, layer, boundary, &plain, options);
  }

  // Moving copies too, so that no operator is ever empty.
  LayerOperator(const LayerOperator&) = default;
  LayerOperator& operator=(const LayerOperator&) = default;
  ~LayerOperator() = default;

  /// The number of targets, times `dim` for a vector at each.
  Eigen::Index rows() const { return core_->rows(); }
  /// The number of the boundary's nodes, times `dim` for Stokes.
  Eigen::Index cols() const { return core_->cols(); }

  /// The potential of a density, or of one in each column. It is complex if either side is.
  template <NodalValues Densities>
  auto operator*(const Densities& densities) const {
    using Given = typename Densities::Scalar;
    using Result = Eigen::Matrix<detail::Promoted<Scalar, Given>, Eigen::Dynamic,
                                 Densities::ColsAtCompileTime == 1 ? 1 : Eigen::Dynamic>;
    return detail::from_columns<Result>(core_->apply(detail::working_columns<Scalar, Given>(
                                            "LayerOperator", cols(), densities.matrix())),
                                        rows());
  }

  /// The same for one Stokes density of the type `Matrix<Scalar, Dim, Dynamic>`. The result has the
  /// shape that evaluate() gives it.
  template <NodalValues Density>
    requires(detail::FlowKernel<K> && Density::RowsAtCompileTime == K::dim)
  auto operator*(const Density& density) const {
    using Given = typename Density::Scalar;
    const auto& plain = density.matrix().eval();
    const detail::Matrix<Given> column = plain.reshaped();
    return detail::to_values<detail::Promoted<Scalar, Given>, K::dim, detail::shaped_as<K, Taken>>(
        core_->apply(detail::working_columns<Scalar, Given>("LayerOperator", cols(), column)));
  }

  /// What is added to the smooth sum. Where there is none, this is the whole operator.
  Eigen::SparseMatrix<Scalar> correction() const { return core_->correction(); }
  /// The whole matrix.
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> dense() const { return core_->dense(); }

  /// How the smooth sum is taken. Empty where the decay makes the whole operator sparse.
  std::optional<Summation> summation() const { return core_->summation(); }
  /// The memory that the operator holds, beyond its boundary.
  std::size_t bytes() const { return core_->bytes(); }

 private:
  using Core = detail::OperatorCore<Scalar>;

  static std::shared_ptr<const Core> make_core(const K& kernel,
                                               const Layer<Coefficient, Taken>& layer,
                                               const Boundary<K::dim>& boundary,
                                               const Points<K::dim>* points,
                                               const OperatorOptions& options) {
    if (points != nullptr) detail::require_targets("LayerOperator", *points);
    if constexpr (Kernel<K>)
      detail::check_kernel("LayerOperator", kernel, boundary.nodes(),
                           points != nullptr ? *points : boundary.nodes(), options.tolerance);
    return detail::make_operator<K::dim, Scalar>(
        kernel, detail::layer_of<Scalar, K>("LayerOperator", layer), boundary, points, options);
  }

  std::shared_ptr<const Core> core_;
};

}  // namespace qbmax
