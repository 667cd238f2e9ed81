#pragma once

// What a tolerance asks of the cut-off and of each level's expansions. The tolerance is relative to
// the largest magnitude of the result on the boundary. The factors are calibrated on Gauss–Legendre
// panels with smooth densities.

#include <algorithm>
#include <cmath>

#include "qbmax/far/census.hpp"
#include "qbmax/far/skeleton.hpp"
#include "qbmax/far/wave_reach.hpp"
#include "qbmax/kernels/cutoff.hpp"

namespace qbmax::detail {

/// The distance beyond which all sources together add less than their share of the tolerance.
inline double decay_distance(Complex rate, double tolerance) {
  return cutoff_distance(rate, far_tuning::cutoff_share * tolerance / far_tuning::cutoff_mass);
}

template <RealOrComplex Scalar>
far_tuning::LayerSensitivity sensitivity(PoleKind kind, const LayerSpec<Scalar>& layer) {
  using namespace far_tuning;
  if (kind == PoleKind::harmonic) return layer.has_dipole() ? dipole_pressure : single_pressure;
  const bool value = layer.derivative == Derivative::none;
  if (kind == PoleKind::stokes)
    return !value ? traction : layer.has_dipole() ? dipole_flow : single_flow;
  if (kind == PoleKind::biharmonic) {
    if (layer.derivatives() != 1) return even_biharmonic;
    return value ? dipole_biharmonic : single_derivative_biharmonic;
  }
  if (value) return layer.has_dipole() ? dipole_value : single_value;
  return layer.has_single() ? single_derivative : dipole_derivative;
}

/// The distance beyond which a layer's terms fall as those of Laplace's D′, or infinity.
template <RealOrComplex Scalar>
double hypersingular_from(PoleKind kind, const LayerSpec<Scalar>& layer, Complex rate) {
  const bool twice = kind == PoleKind::stokes
                         ? layer.has_single() && layer.derivative == Derivative::none
                         : layer.derivatives() == 2;
  if (!twice) return infinity;
  return kind == PoleKind::scalar || kind == PoleKind::harmonic ? 0 : 1 / std::abs(rate);
}

/// |G/(ρ·G′)|. A derivative cancels the constant in a kernel, but not the rounding that it brings.
template <int Dim, RealOrComplex Scalar>
double kernel_offset(const PairKernel<Dim, Scalar>& kernel, double distance) {
  Pole<Dim> source{Point<Dim>::Zero(), Point<Dim>::Zero()};
  source.normal[0] = 1;
  const Pole<Dim> target{distance * source.normal, source.normal};
  return std::abs(kernel({1, 0}, source, target)) /
         std::abs(distance * kernel({0, 1}, source, target));
}

class FarAccuracy {
 public:
  /// There is at least one source.
  template <int Dim, RealOrComplex Scalar>
  [[gnu::cold]] FarAccuracy(const PairKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
                            double tolerance, const SourceCensus<Dim>& sources)
      : dim_(Dim),
        kind_(kernel.pole_kind()),
        rate_(kernel.pole_rate()),
        hypersingular_from_(hypersingular_from(kind_, layer, rate_)) {
    using namespace far_tuning;
    double spacing = sources.least_exclusion;
    const double diameter = std::max(sources.diameter(), spacing);
    leaf_half_ = std::min(sources.mean_exclusion * leaf_exclusions(Dim), diameter);
    length_ = kernel.has_two_parts() ? diameter : std::min(diameter, 1 / std::abs(rate_));
    spacing = std::min(spacing, length_);
    cancelling_length_ = length_;
    // Beside a D, what counts is where the terms of Stokes' S exceed the density's jump.
    if (kind_ == PoleKind::stokes && layer.has_dipole() && hypersingular_from_ < infinity)
      cancelling_length_ =
          std::min(length_, std::abs(layer.single / layer.dipole) / std::norm(rate_));
    const double levels =
        std::max(fewest_levels, std::log2(length_ / spacing) - levels_within_leaf);
    const auto [margin, per_level, felt, rounding] = sensitivity(kind_, layer);

    // Waves cancel in the result, but the errors of the cubes that they cross need not.
    const double phase = std::abs(rate_.imag()) * std::min(diameter, 1 / std::abs(rate_.real()));
    const double waves = 1 + (Dim == 2 ? std::sqrt(phase) : phase / phase_per_error);
    accuracy_ = tolerance * margin / (waves * (per_level ? levels : 1));
    if (has_families(kind_)) accuracy_ *= family_margin(Dim);
    if (kind_ == PoleKind::stokes && rate_.real() * diameter > thin_layer_span)
      accuracy_ *= thin_layer_relief(Dim);
    const double most_felt = std::max(felt, 1.0);
    // The terms of Stokes' S hold the logarithm for which its expansions are tightened.
    const double inflated =
        kind_ == PoleKind::stokes && layer.derivatives() == 0 ? logarithm(length_) : 1;
    relative_error_ = std::max(undamped(leaf_half_) / inflated *
                                   std::min(felt * std::min(waves, most_felt_waves), most_felt),
                               tightest_accuracy * logarithm(leaf_half_));
    attainable_ =
        tolerance >= least_tolerance_ratio * tightest_accuracy * waves * logarithm(leaf_half_);
    const bool hypersingular = hypersingular_from_ < cancelling_length_;
    if (layer.derivatives() == 0 && !hypersingular) return;

    // An expansion's rounding error is relative to the potential, so relative to a derivative it
    // doubles with each level through which it is handed on.
    const double offset = kernel.has_two_parts() ? logarithm(spacing * leaf_exclusions(Dim))
                                                 : std::max(kernel_offset(kernel, length_),
                                                            kernel_offset(kernel, spacing));
    const double noise = tightest_accuracy * std::max(1.0, rounding * offset);
    const bool velocity = kind_ == PoleKind::stokes && layer.derivative == Derivative::none;
    const double spare =
        kernel.has_two_parts() && !velocity ? two_part_spare_doublings : spare_doublings;
    longest_chain_ =
        static_cast<int>(std::max(0.0, std::log2(tolerance / (noise * levels)) - spare));
    const double doublings = std::min<double>(longest_chain_, levels);
    relative_error_ += derivative_noise * noise * (hypersingular ? 1 : std::exp2(doublings));
    if (layer.derivatives() == 0) least_chained_half_ = hypersingular_from_ / 2;
    // The charges that stand for D's pressure grow as 1/side, and the rounding of their sum lasts.
    if (kind_ == PoleKind::harmonic && hypersingular)
      least_linked_half_ = length_ * noise * levels * std::exp2(spare) / tolerance;
    double floor = noise * levels;
    // D′ magnifies rounding by every method, but a large constant adds to it in the fast one alone.
    if (hypersingular && offset > large_offset) floor += offset_noise * noise * length_ / spacing;
    attainable_ = attainable_ && tolerance >= floor;
  }

  /// About half the side of the cubes that do most of the work.
  double leaf_half() const { return leaf_half_; }

  /// The worst error that an expansion may make for one charge, relative to the nearest pair's.
  double of_cube(double half) const {
    // The nearest pair that an expansion serves has decayed over one side.
    const double decay = std::exp(std::min(2 * half * rate_.real(), far_tuning::largest_decay));
    const double relief =
        kind_ == PoleKind::scalar ? std::max(1.0, decay / (2 + 4 * half * std::abs(rate_))) : 1;
    return std::clamp(
        undamped(std::min(half, leaf_half_)) * relief / logarithm(half),
        far_tuning::tightest_accuracy,
        has_families(kind_) ? far_tuning::loosest_family_accuracy : far_tuning::loosest_accuracy);
  }

  /// About the rank of a cube's expansion, or infinity if it is to have none.
  double rank(double half) const {
    const double result = expected_rank(dim_, kind_, of_cube(half), rate_, half);
    return attainable_ && result <= largest_rank() ? result : infinity;
  }

  double largest_rank() const {
    return (has_families(kind_) ? far_tuning::largest_family_rank : far_tuning::largest_rank)(dim_);
  }

  WaveReach waves(double half) const {
    if (!attainable_) return {};
    return wave_reach(dim_, rate_, 2 * half,
                      std::max(undamped(half), far_tuning::tightest_accuracy));
  }

  /// Half the side of the smallest cubes that are to have plane waves, or infinity if none are.
  /// `span` is the largest distance that matters.
  double least_wave_half(double span) const {
    using namespace far_tuning;
    const double rate = std::abs(rate_);
    if (!attainable_ || kind_ != PoleKind::scalar || std::abs(rate_.imag()) <= rate_.real() ||
        rate * span < least_wave_span(dim_))
      return infinity;
    for (double half = std::exp2(std::ceil(std::log2(least_wave_phase(dim_) / (2 * rate))));
         4 * half < span && 2 * half * rate < largest_wave_phase(dim_); half *= 2) {
      if (waves(half).degree > 0) return half;
    }
    return infinity;
  }

  /// Whether such cubes add to a chain. Stokes' S is like a derivative only beyond 1/|k|.
  bool lengthens_chain(double half) const { return half >= least_chained_half_; }

  /// Through how many levels an expansion may be handed on, by the time that it leaves such cubes.
  int longest_chain(double half) const { return half < least_linked_half_ ? 0 : longest_chain_; }

  /// The error to expect, relative to the magnitudes of the terms.
  double relative_error() const { return relative_error_; }

 private:
  /// In the plane, the checks of Stokes and Biharmonic see a polynomial that is so much larger than
  /// the rest of the field. Its logarithm is of the unit of length if k = 0.
  double logarithm(double half) const {
    if (dim_ == 3 || !has_families(kind_)) return 1;
    const double distance = 2 * half;
    return std::max(
        1.0, rate_ == 0.0 ? std::abs(std::log(distance)) : -std::log(std::abs(rate_) * distance));
  }

  double undamped(double half) const {
    // The terms of D′ grow as 1/distance, and cancel.
    return accuracy_ * std::min(1.0, std::max(2 * half, hypersingular_from_) / cancelling_length_);
  }

  int dim_;
  PoleKind kind_;
  Complex rate_;
  double hypersingular_from_;
  double leaf_half_ = 0;
  double length_;             ///< Over which the result varies.
  double cancelling_length_;  ///< At which hypersingular terms are as large as the result.
  double accuracy_;
  double relative_error_;
  bool attainable_;
  double least_chained_half_ = 0;
  double least_linked_half_ = 0;
  int longest_chain_ = std::numeric_limits<int>::max();
};

}  // namespace qbmax::detail
