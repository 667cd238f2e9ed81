#pragma once

// What a tolerance asks of the cut-off and of each level's expansions. The tolerance is relative to
// the largest magnitude of the result on the boundary. The factors are calibrated on Gauss–Legendre
// panels with smooth densities.

#include <algorithm>
#include <cmath>

#include "qbmax/evaluation/far/cube_basis.hpp"

namespace qbmax::detail {

/// The distance R beyond which all sources together add under 5% of the tolerance. A sphere of
/// radius R about the target adds 2|k|R·e^(−Re k·R) of the result; the rest is a margin for
/// several.
inline double decay_distance(Complex rate, double tolerance) {
  if (!(rate.real() > 0)) return infinity;
  double distance = 0;
  for (int i = 0; i < 4; ++i)
    distance = std::log(8 * (1 + std::abs(rate) * distance) / (0.05 * tolerance)) / rate.real();
  return distance;
}

/// How a layer magnifies the errors of the expansions.
struct LayerSensitivity {
  double margin;    ///< The accuracy that it needs, as a share of the tolerance.
  double felt;      ///< Its error relative to its terms, as a share of that accuracy.
  double rounding;  ///< The share of the rounding error of a kernel's constant that reaches it.
};

/// Each of the `levels` adds alike to D and to S′, and toward a corner their errors do not cancel.
/// Errors average out over a cube's sources but not over its targets, so S′ fares worse than D.
template <RealOrComplex Scalar>
LayerSensitivity sensitivity(const LayerSpec<Scalar>& layer, double levels) {
  if (layer.derivative == Derivative::none) {
    if (layer.has_dipole()) return {1.2 / levels, 0.15, 0.05};
    return {1, 0.03, 0};
  }
  if (layer.has_single()) return {0.15 / levels, 1, 0.5};
  return {0.15, 0.2, 0.05};
}

/// |G/(ρ·G′)|. A derivative cancels the constant in a kernel, but not the rounding that it brings.
template <int Dim, RealOrComplex Scalar>
double kernel_offset(const PairKernel<Dim, Scalar>& kernel, double distance) {
  const PointTarget<Dim> source{Point<Dim>::Zero(), Point<Dim>::Unit(0)};
  const PointTarget<Dim> target{distance * source.normal, source.normal};
  return std::abs(kernel({1, 0}, source, target)) /
         std::abs(distance * kernel({0, 1}, source, target));
}

class FarAccuracy {
 public:
  /// The best that an expansion achieves in double precision.
  static constexpr double tightest = 1e-14;

  /// `diameter` is that of the sources, of which there is at least one.
  template <int Dim, RealOrComplex Scalar>
  FarAccuracy(const PairKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
              double tolerance, double diameter, const Eigen::VectorXd& exclusions)
      : dim_(Dim), hypersingular_(layer.derivatives() == 2), rate_(kernel.rate()) {
    double spacing = infinity;
    for (Index j = 0; j < exclusions.size(); ++j) {
      spacing = std::min(spacing, exclusions[j]);
      leaf_half_ += exclusions[j] * (Dim == 2 ? 80 : 24) / static_cast<double>(exclusions.size());
    }
    diameter = std::max(diameter, spacing);
    leaf_half_ = std::min(leaf_half_, diameter);
    length_ = std::min(diameter, 1 / std::abs(rate_));
    spacing = std::min(spacing, length_);
    const double levels = std::max(4.0, std::log2(length_ / spacing) - 6);
    const auto [margin, felt, rounding] = sensitivity(layer, levels);

    // Waves cancel in the result, but the errors of the cubes that they cross need not.
    const double phase = std::abs(rate_.imag()) * std::min(diameter, 1 / std::abs(rate_.real()));
    const double waves = 1 + (Dim == 2 ? std::sqrt(phase) : phase / 4);
    accuracy_ = tolerance * margin / waves;
    relative_error_ =
        std::max(undamped(leaf_half_) * std::min(felt * std::min(waves, 6.0), 1.0), tightest);
    attainable_ = tolerance >= 3 * tightest * waves;
    if (layer.derivatives() == 0) return;

    // An expansion's rounding error is relative to the potential, so relative to a derivative it
    // doubles with each level through which it is handed on.
    const double offset = std::max(kernel_offset(kernel, length_), kernel_offset(kernel, spacing));
    const double noise = tightest * std::max(1.0, rounding * offset);
    longest_chain_ = static_cast<int>(std::max(0.0, std::log2(tolerance / (noise * levels)) - 4));
    relative_error_ +=
        4 * noise * std::exp2(hypersingular_ ? 0 : std::min<double>(longest_chain_, levels));
    double floor = noise * levels;
    // D′ magnifies rounding by every method, but a large constant adds to it in the fast one alone.
    if (hypersingular_ && offset > 40) floor += 0.3 * noise * length_ / spacing;
    attainable_ = attainable_ && tolerance >= floor;
  }

  /// About half the side of the cubes that do most of the work.
  double leaf_half() const { return leaf_half_; }

  /// The worst error that an expansion may make for one charge, relative to the nearest pair's.
  double of_cube(double half) const {
    // The nearest pair that an expansion serves has decayed over one side.
    const double decay = std::exp(std::min(2 * half * rate_.real(), 50.0));
    const double relief = std::max(1.0, decay / (2 + 4 * half * std::abs(rate_)));
    return std::clamp(undamped(std::min(half, leaf_half_)) * relief, tightest, 1e-2);
  }

  /// About the rank of a cube's expansion, or infinity if it is to have none.
  double rank(double half) const {
    const double result = expected_rank(dim_, of_cube(half), std::abs(rate_) * half);
    return attainable_ && result <= largest_rank(dim_) ? result : infinity;
  }

  /// Beyond this, setting up one level would take many seconds.
  static double largest_rank(int dim) { return dim == 2 ? 250 : 1400; }

  /// Through how many levels an expansion may be handed on.
  int longest_chain() const { return longest_chain_; }

  /// The error to expect, relative to the magnitudes of the terms.
  double relative_error() const { return relative_error_; }

 private:
  double undamped(double half) const {
    // The terms of D′ grow as 1/distance, and cancel.
    return accuracy_ * (hypersingular_ ? std::min(1.0, 2 * half / length_) : 1);
  }

  int dim_;
  bool hypersingular_;
  Complex rate_;
  double leaf_half_ = 0;
  double length_;  ///< Over which the result varies.
  double accuracy_;
  double relative_error_;
  bool attainable_;
  int longest_chain_ = std::numeric_limits<int>::max();
};

}  // namespace qbmax::detail
