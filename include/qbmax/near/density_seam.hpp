#pragma once

// Whether two panels' densities are one smooth function, so that an expansion may span their seam.

#include <algorithm>
#include <optional>

#include "qbmax/near/density_model.hpp"
#include "qbmax/near/tuning.hpp"

namespace qbmax::detail {

struct SeamAllowance {
  double harmless;  ///< The share of the density's size that the tolerance allows,
  double noise;     ///< and the share that rounding makes.
  double over;      ///< How far from the seam the expansion reaches.
};

/// Whether a's polynomials, carried a little way into b, part from b's by no more than their errors
/// explain. That shows a jump in any derivative.
template <int Dim>
bool agree_beyond_seam(const DensityModel<Dim>& density, const PanelSet<Dim>& set,
                       const Foot<Dim>& a, const Foot<Dim>& b, const SeamAllowance& allowance) {
  const Panel<Dim>& first = set.panels[a.panel];
  const Panel<Dim>& second = set.panels[b.panel];
  Point<Dim> inward = Point<Dim>::Zero();
  for (int d = 0; d < Dim - 1; ++d) inward -= b.at[d] * b.frame.tangent[d];
  const Parameter whole = step_for(a.frame, inward);
  const int degree = std::max(first.nodes, first.degree);
  const double share = std::min(
      {1.0, allowance.over / inward.norm(),
       tuned::seam_probe / (degree * degree * std::max(std::abs(whole[0]), std::abs(whole[1])))});
  const Parameter on_second{b.at[0] * (1 - share), b.at[1] * (1 - share)};
  const Point<Dim> offset = (second.origin - first.origin) + second.frame(on_second).offset;
  // Newton's method, since a projection would stop at the edge.
  Parameter on_first{a.at[0] + share * whole[0], a.at[1] + share * whole[1]};
  for (int i = 0; i < tuned::seam_probe_steps; ++i) {
    const Frame<Dim> frame = first.frame(on_first);
    const Parameter step = step_for<Dim>(frame, offset - frame.offset);
    on_first = {on_first[0] + step[0], on_first[1] + step[1]};
  }
  // Chebyshev's polynomial bounds how an error grows outside the panel.
  const auto growth = [&](int order) {
    double total = 1;
    for (const double at : on_first)
      total *= std::cosh(order * std::acosh(std::max(1.0, std::abs(at))));
    return total;
  };
  const double allowed =
      tuned::seam_margin * (growth(first.nodes) * density[a.panel].interpolation_error() +
                            density[b.panel].interpolation_error()) +
      density.size() * (growth(degree) * allowance.noise +
                        allowance.harmless * share * inward.norm() / allowance.over);
  for (int c = 0; c < density.channels(); ++c) {
    const Complex beyond = density.step(set, {a.panel, on_first}, {b.panel, on_second}, c);
    if (std::abs(beyond - density.step(set, a, b, c)) > allowed) return false;
  }
  return true;
}

/// How far the density parts within the expansion's reach of two panels' common point, if it is
/// one smooth function there to within its errors and the allowance.
template <int Dim>
std::optional<double> density_mismatch(const DensityModel<Dim>& density, const PanelSet<Dim>& set,
                                       const Foot<Dim>& a, const Foot<Dim>& b,
                                       const SeamAllowance& allowance) {
  const Panel<Dim>& first = set.panels[a.panel];
  const Panel<Dim>& second = set.panels[b.panel];
  double jump = 0;
  double kink = 0;
  for (int c = 0; c < density.channels(); ++c) {
    jump = std::max(jump, std::abs(density.step(set, a, b, c)));
    for (const Point<Dim>& tangent : a.frame.tangent)
      kink = std::max(kink, std::abs(density.slope_step(set, a, b, tangent.normalized(), c)));
  }
  // Markov's inequality: how steep an error of size 1 can be.
  const auto steepest = [](const Panel<Dim>& panel) {
    return panel.nodes * panel.nodes / panel.half_width();
  };
  const double allowed = tuned::seam_margin * (density[a.panel].interpolation_error() +
                                               density[b.panel].interpolation_error()) +
                         (allowance.harmless + allowance.noise) * density.size();
  if (jump <= allowed && kink <= allowed * std::max(steepest(first), steepest(second)) &&
      agree_beyond_seam(density, set, a, b, allowance))
    return jump + kink * allowance.over;
  return {};
}

}  // namespace qbmax::detail
