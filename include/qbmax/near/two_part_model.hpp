#pragma once

// The sizes of an integrand that is an algebraic part plus a decaying one, as ErrorModel and the
// estimate take them. Within 1/|k| the parts cancel to a weaker singularity, and beyond the reach
// of the decay only the algebraic one is left. By their singularities near and far:
//
//     Stokes' S, and Biharmonic's D′ and ∇D      0, 2
//     Stokes' D and traction                     1, 1
//     Biharmonic's D, S′ and ∇S                 −1, 1
//     Biharmonic's S                            −2, 0

#include <algorithm>
#include <cmath>

#include "qbmax/integrand/integrand.hpp"
#include "qbmax/kernels/cutoff.hpp"
#include "qbmax/near/rough_math.hpp"
#include "qbmax/near/tuning.hpp"

namespace qbmax::detail {

class TwoPartModel {
 public:
  TwoPartModel(int dim, const IntegrandPart& algebraic, const IntegrandPart& decaying,
               double tolerance)
      : dim_(dim),
        near_(decaying.singularity),
        far_(algebraic.singularity),
        decay_(decaying.rate.real()),
        modulus_(std::abs(decaying.rate)),
        constant_(decaying.constant),
        margin_(tuned::two_part_margin[dim - 2][near_ + 2]),
        reach_(cutoff_distance(decaying.rate, tuned::dropped_share * tolerance)) {}

  /// That of the scalar layer whose rules serve.
  int derivatives() const { return near_ % 2 == 0 ? 0 : 1; }
  /// Beyond this distance the decaying part does not matter.
  double reach() const { return reach_; }
  /// In a·S + b·D, S counts as a/(this + 1/length) times D.
  double single_rate() const { return near_ == far_ ? modulus_ : 0; }

  /// A kernel that grows as a power of the distance looks to a rule like a wave of this many
  /// radians over that distance.
  double growth() const { return near_ < 0 ? -near_ * tuned::power_as_wave : 0; }

  double scale(double detail) const {
    if (near_ >= 0) return near_ == 1 ? 0.5 : 0.5 / (modulus_ + 1 / detail);
    return 0.5 * (near_ == -2 ? detail : 1) * softening(detail);
  }

  double local_mass(double length) const {
    return near_ < 0 ? mass(0, length) : margin_ * scale(length);
  }

  /// What a piece with this half-length contributes from this distance, times the margin for the
  /// order of its poles.
  double mass(double distance, double half_length) const {
    const bool within = distance <= reach_;
    const double waves = within ? 1 + modulus_ * std::min(half_length, distance + 1 / decay_) *
                                          rough_exp(-decay_ * distance)
                                : 1;
    double size = 1;
    if (near_ < 0) {
      size = (near_ == -2 ? half_length : 1) * softening(distance + half_length);
      if (modulus_ * distance < 1) {
        const double side = 2 * std::min(half_length, 1 / modulus_);
        size += 2 * constant_ * (dim_ == 2 ? side : side * side);
      }
    } else if (near_ == 0) {
      size = 1 / (modulus_ + 1 / half_length);
      const double algebraic =
          std::min(half_length, distance) / (1 + std::pow(modulus_ * distance, 2));
      if (!within) size = std::min(size, tuned::algebraic_poles * algebraic);
    }
    return 0.5 * margin_ * size * (dim_ == 2 ? std::sqrt(waves) : waves);
  }

  /// A bound on the kernel's magnitude, with the decay.
  double kernel_size(const Magnitude& layer, double distance) const {
    const double z = modulus_ * distance;
    const double wave = rough_exp(-decay_ * distance) / (dim_ == 2 ? std::sqrt(1 + z) : 1);
    const double laplace = dim_ == 2 ? 1 / (2 * pi) : 1 / (4 * pi * distance);
    const auto derivative = [&](int order) {
      double size = laplace * softening(distance);
      double of_wave = wave;
      for (int i = 0; i < order; ++i, of_wave *= 1 + z) size /= distance;
      size *= std::max(1, order) + of_wave;
      if (order == 3) return size + laplace / distance;
      if (dim_ == 3 || (z > 1 && order > 0)) return size;
      return size * (1 + std::abs(rough_log(z > 0 && z < 1 ? z : distance)));
    };
    const int order = near_ + 2;
    const double constant =
        z < 1 ? constant_ * (layer.dipole == 0 ? layer.single : layer.dipole) : 0;
    if (layer.dipole == 0) return layer.single * derivative(order) + constant;
    return layer.dipole * derivative(order) + layer.single * derivative(order - 1) + constant;
  }

 private:
  /// B over Laplace's kernel.
  double softening(double length) const {
    return 1 / (modulus_ * modulus_ + 1 / (length * length));
  }

  int dim_;
  int near_;
  int far_;
  double decay_;
  double modulus_;
  double constant_;
  double margin_;
  double reach_;
};

}  // namespace qbmax::detail
