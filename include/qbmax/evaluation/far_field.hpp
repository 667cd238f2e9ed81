#pragma once

// The smooth sum u(x) = Σⱼ strengthⱼ·(a·G(x, yⱼ) + b·∂G/∂ν(yⱼ)), or its derivative in x: directly,
// with a cut-off where the kernel decays, or by a kernel-independent fast multipole method.
//
// The tolerance is relative to the largest magnitude of the result on the boundary, for sources
// that are the quadrature nodes of a smooth density. The fast method takes linear time unless the
// sources span many undamped wavelengths or the tolerance nears rounding; there it gives way to the
// others.

#include <memory>

#include "qbmax/evaluation/far/far_choice.hpp"
#include "qbmax/evaluation/far/far_sum.hpp"

namespace qbmax::detail {

/// A plan for summing over fixed sources. It owns all it needs, copies share it, and const calls
/// are safe from several threads.
template <Kernel K>
class FarField {
 public:
  using Scalar = typename K::Scalar;
  using Field = FarSum<K::dim, Scalar>;

  /// The sources are relative to `target_origin` and the targets are not. The targets only guide
  /// the plan: it keeps none of them, and serves any others as accurately.
  FarField(const K& kernel, const LayerSpec<Scalar>& layer, const PointSources<K::dim>& sources,
           const Points<K::dim>& targets, const Point<K::dim>& target_origin,
           const FarOptions& options)
      : plan_(choose_plan(PairKernel<K::dim, Scalar>::of(kernel), layer, sources, targets,
                          target_origin, options)) {}

  /// The method in use, which is never `automatic`.
  Summation method() const {
    if (plan_->has_expansions()) return Summation::fast;
    return plan_->cutoff < infinity ? Summation::cutoff : Summation::direct;
  }

  /// Pairs beyond this distance may be dropped. Infinity if none are.
  double cutoff_distance() const { return plan_->cutoff; }

  /// The error of the expansions, or zero if there are none, relative to Σⱼ |kernel·strengthⱼ| with
  /// the normals turned to make each term largest. Two errors that do not fall with distance come
  /// on top, relative to the result's largest magnitude: about 1e-13 of rounding, and 5% of the
  /// tolerance if the cut-off distance is finite.
  double relative_error() const { return plan_->relative_error; }

  /// The plan's storage.
  std::size_t bytes() const { return plan_->bytes(); }

  /// A bound on the storage of a plan and of one sum of one column.
  static double bytes_bound(Index sources, Index targets, double tolerance) {
    // At the tightest accuracy that a derivative is likely to need.
    const double accuracy = std::max(1e-3 * tolerance, FarAccuracy::tightest);
    const double rank =
        std::min(expected_rank(K::dim, accuracy, 2), FarAccuracy::largest_rank(K::dim));
    const auto count = static_cast<double>(sources);
    // The matrix of one translation, and the fits of each level of a strongly graded tree.
    const double levels = std::min(50.0, 8 * count / rank);
    const double operators = rank * (2 * rank + levels * (rank / (K::dim == 2 ? 1 : 2) + 40));
    // A leaf's size follows the rank, so a source's share of the expansions does not.
    const double numbers =
        operators + (K::dim == 2 ? 30 : 50) * count + (K::dim + 2) * static_cast<double>(targets);
    return 1e6 + 100 * count + numbers * sizeof(Scalar);
  }

  /// `strengths` has a row for each source, and any number of columns.
  Field field(const Matrix<Scalar>& strengths) const {
    if (strengths.rows() != plan_->points.size()) {
      fail("FarField", "each of the ", plan_->points.size(),
           " sources needs a strength, but there are ", strengths.rows());
    }
    return {plan_, strengths};
  }

 private:
  std::shared_ptr<const FarPlan<K::dim, Scalar>> plan_;
};

}  // namespace qbmax::detail
