#pragma once

// What the Legendre coefficients of a function on a panel say about how well it is resolved.

#include <algorithm>
#include <cmath>
#include <vector>

#include "qbmax/quadrature/interpolation.hpp"

namespace qbmax::detail {

/// Entry j is the size of mode j along one direction of a panel.
using Spectrum = std::vector<double>;

/// The spectrum along `direction` of Legendre coefficients with `channels` numbers to a mode.
template <int Dim>
Spectrum spectrum_along(int direction, int modes, Index channels, const double* coefficients) {
  Spectrum spectrum(modes, 0.0);
  for (int j = 0; j < tensor_rows<Dim>(modes); ++j) {
    for (int i = 0; i < modes; ++i) {
      double square = 0;
      for (Index c = 0; c < channels; ++c, ++coefficients) square += *coefficients * *coefficients;
      spectrum[direction == 0 ? i : j] += std::sqrt(square);
    }
  }
  return spectrum;
}

/// The least Ω for which the modes of e^(iΩs), about Ωʲ/(2j − 1)!!, cover every mode above `floor`.
/// The spectrum is relative to the function's size. To a quadrature rule, the function then looks
/// like one more wavenumber.
inline double bandwidth(const Spectrum& spectrum, double floor) {
  double result = 0;
  double double_factorial = 1;
  double covered = 1;  // The result to the power j.
  for (std::size_t j = 1; j < spectrum.size(); ++j) {
    const auto order = static_cast<double>(j);
    double_factorial *= 2 * order - 1;
    covered *= result;
    if (spectrum[j] > floor && spectrum[j] * double_factorial > covered) {
      covered = spectrum[j] * double_factorial;
      result = std::pow(covered, 1 / order);
    }
  }
  return result;
}

/// The size of a mode, or 0 if it is lost in `noise`. Beyond the spectrum, a clear decay goes on as
/// it was. Any other may be the algebraic start of a slow one, and is taken as that of a
/// singularity on `ellipse`.
inline double mode_size(const Spectrum& spectrum, std::size_t mode, double noise, double ellipse) {
  const auto envelope = [&](std::size_t j) { return std::max(spectrum[j], spectrum[j + 1]); };
  const std::size_t last = spectrum.size() - 2;
  const double known = envelope(std::min(mode, last));
  if (known <= noise) return 0;
  if (mode <= last) return known;
  const double decay = std::pow(known / envelope(last / 2), 2 / static_cast<double>(last));
  return known *
         std::pow(decay < 0.5 ? 1.1 * decay : 1 / ellipse, static_cast<double>(mode - last));
}

/// The two modes just beyond a spectrum, extrapolated from its end.
struct Tail {
  double first = 0;
  double second = 0;
  double last = 0;  ///< The larger of the spectrum's own last two.
  double mean = 0;  ///< Positive if a kink was found: by how much that may move the panel's mean.
};

/// Even and odd modes decay apart, and a single mode may vanish by chance, so the decay is taken
/// between pairs.
inline Tail extrapolate_tail(const Spectrum& spectrum) {
  const std::size_t n = spectrum.size();
  if (n < 4) return {spectrum.back(), spectrum.back(), spectrum.back()};
  const double last = spectrum[n - 1];
  const double before = spectrum[n - 2];
  const double earlier = std::max(spectrum[n - 3], spectrum[n - 4]);
  const double two_steps = earlier > 0 ? std::min(1.0, std::max(last, before) / earlier) : 1.0;
  const double one_step = std::sqrt(two_steps);
  const double first = std::max(last * one_step, before * two_steps);
  return {first, first * one_step, std::max(last, before)};
}

}  // namespace qbmax::detail
