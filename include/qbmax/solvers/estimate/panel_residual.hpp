#pragma once

// What a solve leaves undone on one panel, as a bound on the error of its boundary values.

#include <algorithm>
#include <vector>

#include "qbmax/geometry/panel.hpp"

namespace qbmax::detail {

/// The mean that some Legendre modes amount to, if each counts `ellipse` times less than the one
/// before. The first `undamped`, which are longer than the kernel's own length, count in full.
inline double effective_mean(const Spectrum& modes, double ellipse, double undamped) {
  double total = 0;
  double weight = 1;
  for (std::size_t j = 0; j < modes.size(); ++j) {
    if (static_cast<double>(j) > undamped + 0.5) weight /= ellipse;
    total += weight * modes[j];
  }
  return total;
}

/// An error that changes sign from node to node, along one direction of a panel.
struct Ripple {
  std::vector<double> profile;  ///< Its size between each two nodes, and at the two ends.
  Spectrum spectrum;            ///< Its Legendre modes. Only the lowest are felt from afar.
  double afar = 0;              ///< Its effective mean, from a few panels away.
  bool abrupt = false;          ///< It may hide a jump.

  double peak() const {
    return profile.empty() ? 0 : *std::max_element(profile.begin(), profile.end());
  }

  /// Its size as felt at a complex parameter, whose imaginary part is the height over the panel.
  double felt_at(Complex parameter, double undamped) const {
    if (profile.empty()) return 0;
    const Complex angle = std::acos(-parameter);
    const double per_radian = static_cast<double>(profile.size() - 1) / pi;
    const double blur = 0.7 + per_radian * std::abs(angle.imag());
    double nearby = 0;
    for (std::size_t i = 0; i < profile.size(); ++i) {
      const double away = (per_radian * angle.real() - static_cast<double>(i)) / blur;
      nearby = std::max(nearby, profile[i] / (1 + away * away));
    }
    return std::min(nearby, effective_mean(spectrum, std::exp(std::abs(angle.imag())), undamped));
  }
};

/// An error that is narrower than the nodes are apart.
struct Patch {
  Parameter low{};  ///< Its core, as a box of parameters.
  Parameter high{};
  Parameter width{};  ///< In space, with its flanks.
  double peak = 0;
  double decay = 0;  ///< The rate at which it falls beyond the core.
};

template <int Dim>
struct PanelResidual {
  /// The noise of the quadrature and of GMRES, which is taken to have one sign all over the panel.
  double floor = 0;
  std::array<Ripple, Dim - 1> measured;
  std::array<Ripple, Dim - 1> unseen;  ///< From what the nodes may have missed of the data.
  std::vector<Patch> patches;
  double unseen_flux = 0;  ///< The mean of what they may have missed of Neumann data.
  /// The mean residual that the rest of the boundary feels. The solve carries it everywhere.
  double source = 0;
  double gain = 1;  ///< By how much a narrow gap magnifies the ripples.
  /// How much of it is felt along its own plane, as it is around a corner.
  double least_cosine = 0;
  bool clean = true;  ///< The probes found nothing but noise.
  bool contact = false;

  /// The largest error on the panel, before the solve carries any to it.
  double peak() const {
    double ripples = 0;
    for (int d = 0; d < Dim - 1; ++d) ripples += measured[d].peak() + unseen[d].peak();
    double narrow = 0;
    for (const Patch& patch : patches) narrow = std::max(narrow, patch.peak);
    return floor + gain * ripples + narrow;
  }
};

}  // namespace qbmax::detail
