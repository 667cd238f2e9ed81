#pragma once

// The tiles' residuals, as the estimate at a point takes them. An error is continuous, so what one
// tile shows at a seam or a contact also stands on the tile that it meets there.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/survey.hpp"

namespace qbmax::detail {

/// On each tile, the largest error at a contact of its own or of a sheet that faces it.
template <int Dim>
std::vector<double> contact_errors(const PanelSet<Dim>& set,
                                   const std::vector<TileResidual<Dim>>& residuals) {
  std::vector<double> errors(residuals.size());
  for (std::size_t p = 0; p < residuals.size(); ++p) {
    const TileResidual<Dim>& residual = residuals[p];
    const double error = residual.gain * residual.contact;
    errors[p] = std::max(errors[p], error);
    if (error == 0 || residual.contact < residual.peak()) continue;
    const Point<Dim> point =
        set.panels[p].position({residual.contact_at[0], residual.contact_at[1]});
    const double reach = 2 * residual.contact_gap;
    set.tree.search(
        [&](const Box<Dim>& box) { return box.squared_distance(point) <= reach * reach; },
        [&](int other) {
          if (set.foot_on(other, point, 0.1).distance <= reach)
            errors[other] = std::max(errors[other], error);
        });
  }
  return errors;
}

template <int Dim>
std::vector<PanelResidual<Dim>> ripples_of(const PanelSet<Dim>& set,
                                           const std::vector<Seams<Dim>>& seams,
                                           const std::vector<TileResidual<Dim>>& residuals) {
  const std::vector<double> contacts = contact_errors(set, residuals);
  const auto beyond = [&](const Seam& seam) {
    if (seam.neighbour < 0 || seam.jumps) return 0.0;
    const int across = Dim == 3 && std::abs(seam.there[1]) > std::abs(seam.there[0]) ? 1 : 0;
    const TileResidual<Dim>& other = residuals[seam.neighbour];
    return (seam.power > 0 ? other.gain : adaptive_tuning::smooth_seam_share) *
           other.along[across].ends[seam.there[across] > 0 ? 1 : 0];
  };
  std::vector<PanelResidual<Dim>> all(residuals.size());
  for (std::size_t p = 0; p < residuals.size(); ++p) {
    const TileResidual<Dim>& residual = residuals[p];
    all[p].floor = residual.floor;
    all[p].gain = adaptive_tuning::pointwise_margin * adaptive_tuning::probe_margin * residual.gain;
    for (int d = 0; d < Dim - 1; ++d) {
      Ripple& ripple = all[p].measured[d] = residual.along[d].ripple;
      if (const double contact = contacts[p] / residual.gain; contact > ripple.peak()) {
        std::ranges::fill(ripple.profile, contact);
        ripple.spectrum[0] = contact;
      }
      for (int end = 0; end < 2; ++end) {
        double& own = end == 0 ? ripple.profile.front() : ripple.profile.back();
        own = std::max(own, beyond(seams[p][d][end]) / residual.gain);
        all[p].least_cosine = std::max(all[p].least_cosine, seams[p][d][end].power);
        ripple.spectrum.back() = std::max(ripple.spectrum.back(), own);
      }
    }
    all[p].clean = all[p].measured.front().peak() + all[p].measured.back().peak() == 0;
  }
  return all;
}

}  // namespace qbmax::detail
