#pragma once

// What LayerOperator and the solvers ask of the engine.

#include <Eigen/SparseCore>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "qbmax/core/summation.hpp"
#include "qbmax/evaluation/progress.hpp"
#include "qbmax/evaluation/values.hpp"
#include "qbmax/geometry/boundary.hpp"
#include "qbmax/kernels/any_kernel.hpp"
#include "qbmax/solvers/share.hpp"

namespace qbmax {

/// A run of targets.
struct RowRange {
  /// The index of the first target, from 0.
  Eigen::Index first = 0;
  /// The number of targets.
  Eigen::Index count = 0;
};

/// The options of a LayerOperator.
struct OperatorOptions {
  /// As in evaluate(), for densities that the nodes resolve.
  double tolerance = 1e-10;
  /// The limit taken at targets on the boundary.
  Side side = Side::average;
  /// How the sources away from a target are summed.
  Summation summation = Summation::automatic;
  /// Build for these targets alone. The columns are still all the nodes.
  std::optional<RowRange> rows = {};
  /// The most bytes that the operator, or a matrix exported from it, may take.
  double memory_limit = detail::default_memory_limit;
  /// Told how far the set-up has come, and may cancel it.
  Progress progress = {};
};

namespace detail {

/// Takes a row, and a run of its entries from a column on.
template <RealOrComplex Scalar>
using TakeEntries = std::function<void(Index, Index, std::span<Scalar>)>;

/// A layer's matrix, which acts on working columns. LayerOperator describes the calls. With a team,
/// its rows and its vectors are this rank's own, a product is collective, and visit_near() is the
/// only way to its entries.
template <RealOrComplex Scalar>
class OperatorCore {
 public:
  OperatorCore() = default;
  OperatorCore(const OperatorCore&) = delete;
  OperatorCore& operator=(const OperatorCore&) = delete;
  virtual ~OperatorCore() = default;

  virtual Index rows() const = 0;
  virtual Index cols() const = 0;
  Matrix<Scalar> apply(const Matrix<Scalar>& densities) const { return product(densities, false); }
  virtual Matrix<Scalar> product(const Matrix<Scalar>& densities, bool roughly) const = 0;
  /// Whether a product costs less roughly, with the far field at the `rough_tolerance`.
  virtual bool has_rough_product() const = 0;
  virtual Eigen::SparseMatrix<Scalar> correction() const = 0;
  virtual Matrix<Scalar> dense() const = 0;
  virtual std::optional<Summation> summation() const = 0;
  virtual std::size_t bytes() const = 0;
  /// For a layer of one component: a column for each target, with its entries on the nodes of each
  /// of these panels in turn. The panels are in rising order.
  virtual Matrix<Scalar> block(std::span<const Index> targets,
                               std::span<const int> panels) const = 0;
  /// The matrix's own entries wherever it has a correction. The columns are those of the ranks'
  /// vectors, one after another. It needs a team.
  virtual void visit_near(const TakeEntries<Scalar>& take) const = 0;
  /// The engine's own operator, without any that wraps it.
  virtual const OperatorCore& unwrapped() const { return *this; }
};

/// The same layer at the same tolerance on an earlier mesh, whose correction need not be integrated
/// again. For each target and each panel, the lists give its index there, or −1 if it is new.
template <RealOrComplex Scalar>
struct EarlierOperator {
  const OperatorCore<Scalar>* matrix = nullptr;
  std::span<const Index> targets = {};
  std::span<const int> panels = {};
};

/// The engine, for densities and a layer of a usual size. Without `points`, the targets are the
/// nodes of the share. A `rough_tolerance` of 0 asks for no rough product.
template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const OperatorCore<Scalar>> make_corrected_sum(
    const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
    const Boundary<Dim>& boundary, std::type_identity_t<const Points<Dim>*> points,
    const OperatorOptions& options, const EarlierOperator<Scalar>& earlier, double rough_tolerance,
    const Share& share);

/// What each panel's rows would cost in that. Collective.
template <int Dim, RealOrComplex Scalar>
std::vector<PanelWork> panel_work(const AnyKernel<Dim, Scalar>& kernel,
                                  const LayerSpec<Scalar>& layer, const Boundary<Dim>& boundary,
                                  double tolerance, const Team& team);

/// A share of that work for each rank of a team, if there is one. Collective.
template <int Dim, RealOrComplex Scalar>
Share balanced_share(const std::shared_ptr<const Team>& team, const AnyKernel<Dim, Scalar>& kernel,
                     std::type_identity_t<LayerSpec<Scalar>> layer, const Boundary<Dim>& boundary,
                     double tolerance) {
  if (!team) return {};
  normalize(layer);
  return {team, mesh_of(boundary), panel_work(kernel, layer, boundary, tolerance, *team)};
}

/// An operator times a power of two, for densities of any size. All that it returns is finite.
template <RealOrComplex Scalar>
class ScaledOperator final : public OperatorCore<Scalar> {
 public:
  ScaledOperator(std::shared_ptr<const OperatorCore<Scalar>> core, int exponent, const Team* team)
      : core_(std::move(core)), exponent_(exponent), team_(team) {}

  Index rows() const override { return core_->rows(); }
  Index cols() const override { return core_->cols(); }
  std::optional<Summation> summation() const override { return core_->summation(); }
  std::size_t bytes() const override { return core_->bytes(); }

  bool has_rough_product() const override { return core_->has_rough_product(); }

  Matrix<Scalar> product(const Matrix<Scalar>& densities, bool roughly) const override {
    std::vector<int> exponents(densities.cols());
    Matrix<Scalar> scaled;
    for (Index c = 0; c < densities.cols(); ++c) {
      exponents[c] =
          excess_exponent(largest_over(team_, largest_part(densities.data() + c * cols(), cols())));
      if (exponents[c] == 0) continue;
      if (scaled.size() == 0) scaled = densities;
      shift_exponent(scaled.data() + c * cols(), cols(), -exponents[c]);
    }
    Matrix<Scalar> result = core_->product(scaled.size() > 0 ? scaled : densities, roughly);
    for (Index c = 0; c < result.cols(); ++c)
      restore_exponent(name, result.data() + c * rows(), rows(), exponent_ + exponents[c]);
    return result;
  }

  Eigen::SparseMatrix<Scalar> correction() const override {
    Eigen::SparseMatrix<Scalar> result = core_->correction();
    restore_exponent(name, result.valuePtr(), result.nonZeros(), exponent_);
    return result;
  }

  Matrix<Scalar> dense() const override {
    Matrix<Scalar> result = core_->dense();
    restore_exponent(name, result.data(), result.size(), exponent_);
    return result;
  }

  Matrix<Scalar> block(std::span<const Index> targets, std::span<const int> panels) const override {
    Matrix<Scalar> result = core_->block(targets, panels);
    restore_exponent(name, result.data(), result.size(), exponent_);
    return result;
  }

  void visit_near(const TakeEntries<Scalar>& take) const override {
    core_->visit_near([&](Index row, Index column, std::span<Scalar> entries) {
      restore_exponent(name, entries.data(), std::ssize(entries), exponent_);
      take(row, column, entries);
    });
  }

  const OperatorCore<Scalar>& unwrapped() const override { return *core_; }

 private:
  static constexpr std::string_view name = "LayerOperator";

  std::shared_ptr<const OperatorCore<Scalar>> core_;
  int exponent_;
  const Team* team_;  ///< Kept alive by the core.
};

/// Without `points`, the targets are the nodes.
template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const OperatorCore<Scalar>> make_operator(
    const AnyKernel<Dim, Scalar>& kernel, std::type_identity_t<LayerSpec<Scalar>> layer,
    const Boundary<Dim>& boundary, std::type_identity_t<const Points<Dim>*> points,
    const OperatorOptions& options, const EarlierOperator<Scalar>& earlier = {},
    double rough_tolerance = 0, const Share& share = {}) {
  const int exponent = normalize(layer);
  return std::make_shared<const ScaledOperator<Scalar>>(
      make_corrected_sum(kernel, layer, boundary, points, options, earlier, rough_tolerance, share),
      exponent, share.team());
}

/// The check of a user's kernel before a solve. Where the decay spans several panels, the solution
/// is a smooth sum that may pair any two points, so the kernel must be finite across the boundary.
template <Kernel K>
void check_solver_kernel(std::string_view function, const K& kernel,
                         const Boundary<K::dim>& boundary, double tolerance) {
  check_kernel(function, kernel, boundary.nodes(), boundary.nodes(), tolerance);
  if constexpr (!BuiltInKernel<K>) {
    constexpr double spanned_panels = 2;
    const double panel_length = std::pow(
        boundary.weights().sum() / static_cast<double>(boundary.panel_count()), 1.0 / (K::dim - 1));
    if (spanned_panels * panel_length * std::real(kernel.rate()) < -std::log(tolerance))
      finite_scaled(kernel, distances_between(kernel, boundary.nodes(), boundary.nodes()).longest);
  }
}

}  // namespace detail
}  // namespace qbmax
