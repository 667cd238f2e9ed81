#pragma once

// In a wedge, a solution may vary as a power of the distance from the tip. The smaller that
// exponent, the more of the error lies between the tip and the first probe.

#include <algorithm>
#include <cmath>

#include "qbmax/core/types.hpp"
#include "qbmax/solvers/adaptive/tuning.hpp"

namespace qbmax::detail {

/// For Dirichlet data on one face and Neumann data on the other.
inline double mixed_exponent(double angle) { return pi / (2 * angle); }

/// Between two media whose coefficients have this ratio, where the boundary turns by `turn`. It is
/// the real part of the least root of sin νπ = ±λ·sin(ν·turn), with λ = (ratio − 1)/(ratio + 1). It
/// is 0 where the problem is ill posed, and ½ stands for anything more.
inline double interface_exponent(Complex ratio, double turn) {
  if (ratio.real() >= 0 || turn == 0) return 0.5;
  const Complex inverse = (ratio + 1.0) / (ratio - 1.0);
  if (ratio.imag() == 0 && pi * std::abs(inverse) <= turn) return 0;
  constexpr int steps = 40;
  double least = 0.5;
  for (const double sign : {-1.0, 1.0}) {
    // Newton's method, from where the series about 0 or the exponentials put the root.
    const Complex wanted = sign * inverse;
    const Complex small = std::sqrt(6.0 * (wanted * pi / turn - 1.0) / (pi * pi - turn * turn));
    for (Complex root : {small, Complex(0, -1) * std::log(wanted) / (pi - turn)}) {
      Complex step = 1;
      for (int i = 0; i < steps && std::abs(step) > 1e-12; ++i) {
        step = (std::log(std::sin(root * turn) / (wanted * std::sin(root * pi)))) /
               (turn / std::tan(root * turn) - pi / std::tan(root * pi));
        root -= step;
      }
      if (std::abs(step) <= 1e-12) least = std::min(least, std::abs(root.real()));
    }
  }
  return least;
}

/// By how much the error at the tip of a wedge with this exponent exceeds the residual beside it.
inline double tip_gain(double exponent) {
  return std::max(
      1.0, adaptive_tuning::tip_margin * std::pow(0.5 / exponent, adaptive_tuning::tip_power));
}

/// By how much more it is felt afar than at the exponent ½.
inline double far_gain(double exponent) {
  return std::max(1.0, std::pow(0.5 / exponent, adaptive_tuning::far_power));
}

}  // namespace qbmax::detail
