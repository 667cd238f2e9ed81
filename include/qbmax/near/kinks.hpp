#pragma once

// Past a kink or a jump, Legendre modes fall only as a power. The end of the nodes' spectrum can
// hide that: aliasing bends it down, and a smooth part covers it. What is left to see is a
// spectrum that levels off, or a step from one panel's polynomial to the next one's.

#include <algorithm>
#include <vector>

#include "qbmax/near/density_model.hpp"
#include "qbmax/near/tuning.hpp"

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

template <int Dim>
class KinkFinder {
 public:
  using Tails = std::array<Tail, Dim - 1>;
  Tails plain;
  Tails felt;

  /// Amends the tails of one panel.
  [[gnu::cold]] KinkFinder(const DensityModel<Dim>& density, const PanelSet<Dim>& set, int index)
      : plain(density[index].tail),
        felt(density[index].felt_tail),
        density_(density),
        set_(set),
        index_(index) {
    // So few modes are not extrapolated in the first place.
    if (set.panels[index].nodes < 4) return;
    for (int d = 0; d < Dim - 1; ++d) {
      if (plain[d].last > noise() && levels_off(density[index].spectrum[d])) {
        for (Tail* tail : {&plain[d], &felt[d]}) tail->mean = tuned::kink_mean * tail->first;
      }
      for (const double end : {-1.0, 1.0}) heed_edge(d, end);
      for (Tail* tail : {&plain[d], &felt[d]}) {
        if (tail->mean > 0)
          tail->second = std::max(tail->second, tuned::slowest_tail * tail->first);
      }
    }
  }

 private:
  double noise() const { return tuned::above_rounding * density_[index_].size; }

  /// The same point on another panel. That is −1 at a free edge.
  Foot<Dim> across(const Foot<Dim>& edge) const {
    const Panel<Dim>& panel = set_.panels[index_];
    const Point<Dim> point = panel.origin + edge.frame.offset;
    Foot<Dim> found;
    set_.tree.search(
        [&](const Box<Dim>& box) { return found.panel < 0 && box.squared_distance(point) == 0; },
        [&](int other) {
          if (other == index_) return;
          const Foot<Dim> foot = set_.foot_on(other, point);
          if (foot.distance <= panel.thickness() + set_.panels[other].thickness()) found = foot;
        });
    return found;
  }

  /// Whether the two polynomials cross between the edge and the last node, as they do at a kink
  /// there.
  bool cross_in_gap(const Foot<Dim>& edge, const Foot<Dim>& other, int d) const {
    const Panel<Dim>& panel = set_.panels[index_];
    const Panel<Dim>& next = set_.panels[other.panel];
    if (!((panel.normal(edge.frame) - next.normal(other.frame)).norm() < tuned::sharpest_seam))
      return false;
    const Point<Dim> to_node = -edge.at[d] * edge_gap(panel.nodes) * edge.frame.tangent[d];
    double turn = 0;
    for (int c = 0; c < density_.channels(); ++c) {
      const Complex at_edge = density_.step(set_, edge, other, c);
      const Complex at_node = at_edge + density_.slope_step(set_, edge, other, to_node, c);
      turn += std::real(std::conj(at_edge) * at_node);
    }
    return turn < 0;
  }

  void heed_edge(int d, double end) {
    if (density_[index_].size == 0) return;
    Foot<Dim> edge{index_, {tuned::step_place, Dim == 2 ? 0 : tuned::step_place}};
    edge.at[d] = end;
    edge.frame = set_.panels[index_].frame(edge.at);
    const Foot<Dim> other = across(edge);
    if (other.panel < 0) return;
    heed_step(edge, other, d, false);
    if (density_.has_light_channel()) {
      heed_step(edge, other, d, true);
    } else {
      felt[d] = plain[d];
    }
  }

  /// Amends the plain tail, or with the channels `weighted` the felt one.
  void heed_step(const Foot<Dim>& edge, const Foot<Dim>& other, int d, bool weighted) {
    double square = 0;
    for (int c = 0; c < density_.channels(); ++c)
      square +=
          std::norm((weighted ? density_.weight(c) : 1) * density_.step(set_, edge, other, c));
    const double size = std::sqrt(square);
    double explained = 0;
    for (const int panel : {index_, other.panel}) {
      for (const Tail& tail : weighted ? density_[panel].felt_tail : density_[panel].tail)
        explained += tail.first;
    }
    if (size <= tuned::unexplained_step * explained + noise()) return;
    Tail& tail = weighted ? felt[d] : plain[d];
    // Any other step than these two is the density's own jump on the seam.
    if (size <= tuned::true_step * tail.last) {
      const double mode = std::min(size / tuned::step_modes, tuned::step_modes * tail.last);
      tail.first = std::max(tail.first, mode);
      tail.mean = std::max(tail.mean, tuned::kink_mean * mode);
    }
    if (cross_in_gap(edge, other, d)) {
      tail.first = std::max(tail.first, size / tuned::step_modes);
      tail.mean = std::max(tail.mean, size * edge_gap(set_.panels[index_].nodes) / 2);
    }
  }

  const DensityModel<Dim>& density_;
  const PanelSet<Dim>& set_;
  int index_;
};

/// Takes a density to be samples, and raises the tails of the panels that show signs of a kink.
template <int Dim>
void look_for_kinks(DensityModel<Dim>& density, const PanelSet<Dim>& set) {
  std::vector<std::array<typename KinkFinder<Dim>::Tails, 2>> amended(set.panels.size());
  parallel_for(std::ssize(amended), [&](Index index) {
    const KinkFinder<Dim> found(density, set, static_cast<int>(index));
    amended[index] = {found.plain, found.felt};
  });
  for (int i = 0; i < std::ssize(amended); ++i) density.set_tails(i, amended[i][0], amended[i][1]);
}

}  // namespace qbmax::detail
