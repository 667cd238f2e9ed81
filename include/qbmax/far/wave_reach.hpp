#pragma once

// How many plane waves a cube needs, and how near they may come.
//
// With ν = l + (Dim − 2)/2, term l of the addition theorem goes as I_ν(k·d)·K_ν(k·X), where X is
// the distance between two centres and d at most a cube's diagonal. The series must run until that
// is small, but K_ν grows fast once ν passes |k|·X, and magnifies rounding. So small cubes must lie
// several sides apart, and below a wavelength no distance will do.

#include <algorithm>
#include <cmath>

#include "qbmax/far/tuning.hpp"

namespace qbmax::detail {

struct WaveReach {
  int degree = 0;  ///< The last term of the series, or 0 if the cubes can have no plane waves.
  double distance = infinity;  ///< The least between two centres.
};

/// ln |I_ν(z)| and −ln |K_ν(z)|, but for factors that vary slowly: the exponent of Debye's forms.
inline double debye_exponent(double order, Complex z) {
  const Complex root = std::sqrt(order * order + z * z);
  return root.real() + order * std::log(std::abs(z) / std::abs(order + root));
}

/// `accuracy` is for the worst pair of points, relative to the kernel one side away.
inline WaveReach wave_reach(int dim, Complex rate, double side, double accuracy) {
  using namespace far_tuning;
  const Complex diagonal = rate * side * std::sqrt(dim);
  const double phase = std::abs(diagonal);
  if (!(phase < largest_wave_phase(dim))) return {};
  const double decay = rate.real() * side;
  const double allowed_growth = std::log(std::clamp(accuracy / (wave_noise * epsilon * phase),
                                                    least_wave_growth, largest_wave_growth));
  // The squared distances between centres are whole numbers of squared sides.
  for (int square = 4; square <= widest_wave_gap * widest_wave_gap; ++square) {
    const Complex apart = rate * side * std::sqrt(square);
    for (int degree = static_cast<int>(phase) + 1;; ++degree) {
      const double order = degree + (dim - 2) / 2.0;
      const double growth = decay - debye_exponent(order, apart);
      if (growth + diagonal.real() > allowed_growth) break;
      if (growth + debye_exponent(order, diagonal) <= std::log(accuracy))
        return {degree, side * std::sqrt(square - 0.5)};
    }
  }
  return {};
}

}  // namespace qbmax::detail
