#pragma once

// Cuts around a near contact, from the shape alone. Between tangent sheets the unknown varies as
// the gap does, over a length far greater than 1/|k|, and both sheets should be cut alike.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/tuning.hpp"
#include "qbmax/solvers/estimate/contacts.hpp"

namespace qbmax::detail {

template <int Dim>
class ContactFrame {
 public:
  /// The set must outlive this.
  ContactFrame(const PanelSet<Dim>& set, int index, const Contact& contact)
      : set_(set), panel_(set.panels[index]), contact_(contact) {}

  /// From −1 to 1 along d. The outermost cuts are where the contact has faded by e^`digits`, and no
  /// part is under the share `least` of the panel.
  std::vector<double> breaks(int d, Complex k, double digits, double least) const {
    using namespace adaptive_tuning;
    std::vector<double> all{-1, 1};
    const double at = contact_.at[d];
    for (const double way : {-1.0, 1.0}) {
      const double room = 1 - way * at;
      const double core =
          std::max(2 * least, reach(d, way, std::min(contact_.gap, 1 / std::abs(k))));
      const double faded = k.real() > 0 ? reach(d, way, digits / k.real()) : infinity;
      double offset = faded < room / 1.5 ? faded : room / frame_ratio;
      for (int level = 0; level < frame_levels && offset >= core; ++level, offset /= frame_ratio)
        all.push_back(at + way * offset);
    }
    std::ranges::sort(all);
    return all;
  }

  /// Whether the gap grows as slowly as between tangent sheets, and not as in a wedge.
  bool is_tangent() const {
    for (int d = 0; d < Dim - 1; ++d) {
      const double offset = std::min(reach(d, -1, contact_.gap), reach(d, 1, contact_.gap));
      if (offset * panel_.speed[d] < adaptive_tuning::tangent_reach * contact_.gap) return false;
    }
    return true;
  }

 private:
  /// About the change of the parameter d over which the gap grows by `growth`, or infinity if that
  /// is beyond the panel.
  double reach(int d, double way, double growth) const {
    double offset = 1 - way * contact_.at[d];
    if (!is_beyond(d, way * offset, growth)) return infinity;
    constexpr double step = 0.7;
    while (offset > epsilon && is_beyond(d, way * offset * step, growth)) offset *= step;
    return offset;
  }

  bool is_beyond(int d, double offset, double growth) const {
    Parameter at = contact_.at;
    at[d] += offset;
    const Point<Dim> normal = panel_.normal(panel_.moving_frame(at));
    bool beyond = true;
    set_.for_each_within(
        panel_.position({at[0], at[1]}), contact_.gap + growth, [&](const Foot<Dim>& foot) {
          const Panel<Dim>& other = set_.panels[foot.panel];
          if (normal.dot(other.normal(other.moving_frame(foot.at))) < -solve_tuning::facing_cosine)
            beyond = false;
        });
    return beyond;
  }

  const PanelSet<Dim>& set_;
  const Panel<Dim>& panel_;
  Contact contact_;
};

}  // namespace qbmax::detail
