#pragma once

// Past a kink or a jump, Legendre modes fall only as a power. The end of the nodes' spectrum can
// hide that: aliasing bends it down, and a smooth part covers it. Two other signs remain.

#include <algorithm>

#include "qbmax/geometry/foot_point.hpp"
#include "qbmax/near/tuning.hpp"
#include "qbmax/quadrature/spectrum.hpp"

namespace qbmax::detail {

/// Whether the upper half of a spectrum all but stops falling somewhere, and ends near that level.
inline bool levels_off(const Spectrum& spectrum) {
  if (spectrum.size() < 4) return false;
  const auto from = [&](std::size_t mode) {
    return *std::max_element(spectrum.begin() + static_cast<std::ptrdiff_t>(mode), spectrum.end());
  };
  const double end = from(spectrum.size() - 2);
  const std::size_t quarter = std::max<std::size_t>(2, spectrum.size() / 4);
  for (std::size_t j = spectrum.size() / 2 - 1; j + quarter < spectrum.size(); ++j) {
    const double later = from(j + quarter);
    if (later > tuned::level_fall * from(j) && end > tuned::level_end * later) return true;
  }
  return false;
}

/// The same point of another panel as this one on an edge. Its panel is −1 at a free edge.
template <int Dim>
Foot<Dim> across_edge(const PanelSet<Dim>& set, int index, const Parameter& at) {
  const Point<Dim> point = set.panels[index].origin + set.panels[index].frame(at).offset;
  Foot<Dim> found;
  set.tree.search(
      [&](const Box<Dim>& box) { return found.panel < 0 && box.squared_distance(point) == 0; },
      [&](int other) {
        if (other == index) return;
        const Foot<Dim> foot = set.foot_on(other, point);
        if (foot.distance <= set.panels[index].thickness() + set.panels[other].thickness())
          found = foot;
      });
  return found;
}

/// Amends a tail by the `step` between its polynomial and the next panel's, of which that panel's
/// own tail explains `explained`. A step far above the last modes is the function's own.
inline void heed_step(Tail& tail, double step, double explained) {
  if (step <= tuned::unexplained_step * (tail.first + explained) ||
      step > tuned::true_step * tail.last)
    return;
  tail.first =
      std::max(tail.first, std::min(step / tuned::step_modes, tuned::step_modes * tail.last));
  tail.algebraic = true;
}

}  // namespace qbmax::detail
