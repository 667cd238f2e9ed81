#pragma once

// The smooth sum u(x) = Σⱼ strengthⱼ·(a·G(x, yⱼ) + b·∂G/∂ν(yⱼ)), or its derivative in x: directly,
// with a cut-off where the kernel decays, or by a fast multipole method.
//
// The tolerance is relative to the largest magnitude of the result on the boundary, for sources
// that are the quadrature nodes of a smooth density. The fast method takes linear time, times a
// logarithm for undamped waves, unless the sources do not resolve those or the tolerance nears
// rounding; there it gives way to the others. Stokes and Biharmonic are summed likewise, but have
// no cut-off and no plane waves.

#include <memory>

#include "qbmax/far/far_choice.hpp"
#include "qbmax/far/far_sum.hpp"

namespace qbmax::detail {

/// A plan for summing over fixed sources. It owns all it needs, copies share it, and const calls
/// are safe from several threads.
template <int Dim, RealOrComplex Scalar>
class FarField {
 public:
  using Field = FarSum<Dim, Scalar>;

  /// The sources are relative to `target_origin` and the targets are not. The targets only guide
  /// the plan: it keeps none of them, and serves any others as accurately, unless it has a team.
  FarField(const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
           const PointSources<Dim>& sources, const Points<Dim>& targets,
           const Point<Dim>& target_origin, const FarOptions& options)
      : plan_(choose_plan(kernel, layer, sources, targets, target_origin, options)),
        source_count_(sources.positions.cols()) {}

  /// The method in use, which is never `automatic`.
  Summation method() const {
    if (plan_->has_expansions()) return Summation::fast;
    return plan_->cutoff < infinity ? Summation::cutoff : Summation::direct;
  }

  /// Whether plane waves carry part of a fast sum.
  bool has_waves() const { return plan_->waves.used; }

  /// Pairs beyond this distance may be dropped. Infinity if none are.
  double cutoff_distance() const { return plan_->cutoff; }

  /// The error of the expansions, or zero if there are none, relative to Σⱼ |kernel·strengthⱼ| with
  /// the normals turned to make each term largest. Two errors that do not fall with distance come
  /// on top, relative to the result's largest magnitude: about 1e-13 of rounding, and 5% of the
  /// tolerance if the cut-off distance is finite. With two parts, that rounding is about 1e-12.
  /// docs/far-field.md lists the few layers whose error also lasts far from the boundary.
  double relative_error() const { return plan_->relative_error; }

  /// The plan's storage.
  std::size_t bytes() const { return plan_->bytes(); }

  /// A bound on the storage of a plan and of one sum of one column. `phases` is the boundary's
  /// length or area, in units of 1/|Im k|.
  static double bytes_bound(Index sources, Index targets, double tolerance, double phases) {
    using namespace far_tuning;
    const double accuracy = std::max(likely_accuracy * tolerance, tightest_accuracy);
    const double rank = std::min(expected_rank(Dim, accuracy, likely_phase), largest_rank(Dim));
    const auto count = static_cast<double>(sources);
    // The matrix of one translation, and the fits of each level.
    const double levels = std::min(most_fitted_levels, count / (ranks_per_level * rank));
    const double operators = rank * (2 * rank + levels * (fit_numbers(Dim) * rank + point_numbers));
    // Outgoing and incoming plane waves.
    const double waves = 2 * std::min(wave_numbers(Dim) * static_cast<double>(sources + targets),
                                      numbers_per_phase * phases);
    const double numbers = waves + operators + expansion_numbers(Dim) * count +
                           (Dim + 2) * static_cast<double>(targets);
    return fixed_bytes + source_bytes * count + numbers * sizeof(Scalar);
  }

  /// `strengths` has a row for each source, and the column input + inputs·c for each density c.
  /// With a team this call is collective, and the field's own are not.
  Field field(const Matrix<Scalar>& strengths) const {
    if (strengths.rows() != source_count_) {
      fail("FarField", "each of the ", source_count_, " sources needs a strength, but there are ",
           strengths.rows());
    }
    if (strengths.cols() % plan_->kernel.inputs() != 0) {
      fail("FarField", "each density needs ", plan_->kernel.inputs(),
           " columns of strengths, but there are ", strengths.cols());
    }
    return {plan_, strengths};
  }

 private:
  std::shared_ptr<const FarPlan<Dim, Scalar>> plan_;
  Index source_count_;
};

template <class K>
  requires std::convertible_to<K, AnyKernel<K::dim, typename K::Scalar>>
FarField(const K&, const LayerSpec<typename K::Scalar>&, const PointSources<K::dim>&,
         const Points<K::dim>&, const Point<K::dim>&, const FarOptions&)
    -> FarField<K::dim, typename K::Scalar>;

}  // namespace qbmax::detail
