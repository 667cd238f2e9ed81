#pragma once

// Halves a cell until the error model allows a small Gauss rule on each part, or finds that the
// part does not matter.

#include <algorithm>

#include "qbmax/near/piece.hpp"

namespace qbmax::detail {

/// A cell's rule for one target.
template <int Dim>
struct Verdict {
  enum { negligible, integrate, halve } action = negligible;
  int direction = 0;  ///< In which to halve.
  Piece<Dim> piece;
  double error = 0;  ///< Modelled, relative to the scale.
};

template <int Dim>
class Cutter {
 public:
  static constexpr int directions = Dim - 1;

  /// No cell will be nearer to the target than `finest`.
  Cutter(const Split<Dim>& split, const NearPanel<Dim>& near, const Poles<Dim>& poles,
         double finest = infinity)
      : model_(split.model()),
        panel_(split.mesh().panels[near.index]),
        plan_(split.plan(near.index)),
        near_(near),
        poles_(poles) {
    // Cells graded over many scales are alike, so their errors add up.
    const double scales = std::min(panel_.half_length(), plan_.cutoff) / finest;
    crowding_ = scales > 1 ? std::max(1.0, rough_log(scales) / tuned::crowding_scales) : 1;
  }

  /// The modelled error of leaving the panel to the smooth sum, or −1 if that will not do.
  double smooth_rule_error() const {
    const Sight<Dim>& sight = near_.sight;
    if (near_.expanded || !(sight.distance > 0)) return -1;
    if (plan_.far_nodes == 0 && near_.distance > plan_.cutoff) return 0;
    if (sight.distance < plan_.noisy_reach) return -1;
    const Point<Dim> point = plan_.middle.offset - near_.frame.offset + near_.arm;
    const Weight weight = weigh(plan_.whole, sight, -point, false);
    if (is_negligible(weight)) return rough_exp(weight.log_mass);
    if (plan_.far_nodes == 0 || sight.distance <= tuned::excluded_share * panel_.half_width())
      return -1;
    double error = 0;
    for (int d = 0; d < directions; ++d) {
      const double log_error = model_.log_error(span(plan_.whole, sight, d), plan_.far_nodes);
      if (-log_error < model_.digits(weight.log_mass)) return -1;
      error += rough_exp(weight.log_mass + log_error);
    }
    return error * weight.likely;
  }

  /// The panel, less what the decay surely hides. A step from the anchor is at least its length in
  /// the tangent plane, less the share that bending can undo.
  Rectangle within_decay() const {
    Rectangle range;
    for (int d = 0; d < directions; ++d) {
      range.low[d] = -1 - near_.anchor[d];
      range.high[d] = 1 - near_.anchor[d];
    }
    if (!(plan_.cutoff < panel_.half_length())) return range;
    const Parameter height = near_.heights();
    double radius = cutoff() + near_.distance;
    if (poles_.grazing.normal == Grazing::source && !near_.expanded) {
      const double slope = plan_.curvature(height) * radius +
                           (near_.distance + poles_.step) / radius +
                           poles_.grazing.single_layer * model_.single_share(radius);
      const double decays = radius * model_.decay() + rough_log(slope);
      radius = std::min(radius, std::max(decays, tuned::fewest_decays) * model_.decay_length());
    }
    for (int pass = 0; pass < 2; ++pass) {
      double undone = 0;
      for (int d = 0; d < directions; ++d) {
        for (int e = 0; e < directions; ++e)
          undone += panel_.bend[d + e] * range.extent(e) / (2 * height[d]);
      }
      if (!(undone < tuned::most_undone)) break;
      for (int d = 0; d < directions; ++d) {
        const double reach = radius / ((1 - undone) * height[d]);
        range.low[d] = std::max(range.low[d], -reach);
        range.high[d] = std::min(range.high[d], reach);
      }
    }
    return range;
  }

  /// The cell of a range that is measured from the anchor.
  Cell<Dim> cell_of(const Rectangle& range) const {
    Cell<Dim> cell;
    cell.range = range;
    for (int i = 0; i < Cell<Dim>::corners; ++i) cell.set_corner(i, frame_at<1>(range.corner(i)));
    cell.measure(panel_, frame_at<2>({range.middle(0), range.middle(1)}));
    return cell;
  }

  void halve(const Cell<Dim>& cell, int d, Cell<Dim>& lower, Cell<Dim>& upper) const {
    lower = upper = cell;
    lower.range.high[d] = upper.range.low[d] = cell.range.middle(d);
    for (int i = 0; i < Cell<Dim>::corners; ++i) {
      if ((i & (1 + d)) != 0) continue;
      const Frame<Dim> frame = frame_at<1>(upper.range.corner(i));
      upper.set_corner(i, frame);
      lower.set_corner(i + 1 + d, frame);
    }
    for (Cell<Dim>* half : {&lower, &upper})
      half->measure(panel_, frame_at<2>({half->range.middle(0), half->range.middle(1)}));
  }

  Verdict<Dim> judge(const Cell<Dim>& cell) const {
    Point<Dim> point = poles_.plain - near_.arm;
    const bool seen = &cell == &plan_.whole && !near_.projected;
    Sight<Dim> sight = seen ? near_.sight : cell.look_from(point);
    Verdict<Dim> verdict;
    if (sight.distance > cutoff()) return verdict;
    const bool expanded =
        near_.expanded && sight.distance < poles_.expansion.clearance && !folded_back(cell.range);
    if (expanded) sight = cell.look_from(point = poles_.center - near_.arm);
    const Weight weight = weigh(cell, sight, point, expanded);
    if (is_negligible(weight)) {
      verdict.error = rough_exp(weight.log_mass);
      return verdict;
    }
    const double digits = model_.digits(weight.log_mass);
    std::array<SpanRule, directions> rules{};
    for (int d = 0; d < directions; ++d) {
      rules[d] = expanded ? model_.rule(span(cell, sight, d), digits, poles_.expansion.order,
                                        poles_.travel / std::sqrt(sight.leeway[d]))
                          : model_.rule(span(cell, sight, d), digits);
      if (Dim == 3 && !near_.projected)
        rules[d].round_up_to(rules[d].nodes > tuned::finely_kept ? 4 : 2);
      verdict.piece.rule[d] = {cell.range.low[d], cell.range.high[d], rules[d].nodes};
      verdict.error += rough_exp(weight.log_mass + rules[d].log_error) * weight.likely;
    }
    verdict.piece.expanded = expanded;
    // Where the model says nothing, or both directions are hopeless, halve the longer.
    const bool hopeless = std::min(rules.front().nodes, rules.back().nodes) == ErrorModel::unusable;
    const bool second = hopeless ? cell.length.back() > cell.length.front()
                                 : rules.back().nodes > rules.front().nodes;
    const int worse = verdict.direction = second ? directions - 1 : 0;
    const bool fits = rules[worse].nodes <= most_nodes(sight.ellipse[worse], digits, expanded);
    verdict.action = fits ? verdict.integrate : verdict.halve;
    if (!fits && !can_halve(cell.range, worse)) {
      // If the boundary passes through the target away from its foot, it touches or crosses itself.
      verdict.action = verdict.negligible;
      verdict.error =
          sight.distance > cell.half_length() ? cell.length[worse] / sight.distance : infinity;
    }
    return verdict;
  }

 private:
  /// The size of what a rule can get wrong, and the share of the modelled error that is likely.
  struct Weight {
    double log_mass;
    double likely;
    bool bounded;  ///< Whether the cell is apart from the pole, so that its mass is known.
  };

  /// The weights magnify an expanded source, so those are followed farther out.
  double cutoff() const { return plan_.cutoff + (near_.expanded ? 2 * poles_.travel : 0); }

  bool can_halve(const Rectangle& range, int d) const {
    const double least = std::min(epsilon * epsilon, plan_.cutoff / panel_.half_length());
    return range.half(d) > tuned::smallest_cell * std::max(range.extent(d), least);
  }

  bool is_negligible(const Weight& weight) const {
    return weight.bounded && model_.digits(weight.log_mass) < tuned::negligible;
  }

  /// The frame at a step from the anchor, with the anchor as its origin. A Taylor series keeps the
  /// digits of a small step.
  template <int Order>
  Frame<Dim> frame_at(const Parameter& step) const {
    Frame<Dim> frame = near_.frame;
    if (panel_.degree > 1 &&
        std::abs(step[0]) + (Dim - 2) * std::abs(step[1]) > tuned::quadratic_step) {
      frame = panel_.template frame<Order>({near_.anchor[0] + step[0], near_.anchor[1] + step[1]});
      frame.offset -= near_.frame.offset;
      return frame;
    }
    frame.offset.setZero();
    for (int d = 0; d < directions; ++d) {
      Point<Dim> change = step[0] * frame.second[d];
      if constexpr (Dim == 3) change += step[1] * frame.second[d + 1];
      frame.offset += step[d] * (frame.tangent[d] + change / 2);
      frame.tangent[d] += change;
    }
    return frame;
  }

  Span span(const Cell<Dim>& cell, const Sight<Dim>& sight, int d) const {
    double ellipse = sight.ellipse[d];
    if (plan_.rough) {
      // A Jacobian is singular where a tangent vanishes, which takes |∂y|/|∂²y| at least.
      double turning = cell.bend[d];
      if constexpr (Dim == 3) {
        turning += panel_.bend[1] * cell.range.half(0) * cell.range.half(1) * cell.length[d] /
                   cell.length[1 - d];
      }
      ellipse = std::min(ellipse, bernstein_radius((cell.length[d] - turning / 2) / turning));
    }
    return model_.span(ellipse, plan_.bandwidth[d] * cell.range.half(d), cell.length[d],
                       cell.bend[d], sight.distance);
  }

  /// A bound on |(y − x)·ν|/|y − x|, which is the integrand's size over its own bound.
  double facing(const Cell<Dim>& cell, const Sight<Dim>& sight, const Point<Dim>& point) const {
    const Grazing& grazing = poles_.grazing;
    if (grazing.normal == Grazing::none || !(sight.distance > 0)) return 1;
    const bool of_source = grazing.normal == Grazing::source;
    double slope = (of_source ? sight.height + poles_.step : cell.sag) / sight.distance;
    double steepest = 0;
    for (int i = 0; i < Cell<Dim>::corners; ++i) {
      const double height =
          (cell.corner[i] - point).dot(of_source ? cell.corner_normal[i] : poles_.normal);
      steepest =
          std::max(steepest, std::abs(height) / (of_source ? sight.to_corner[i] : sight.distance));
    }
    slope = of_source ? std::max(slope, steepest) : slope + steepest;
    if (grazing.single_layer > 0)
      slope += grazing.single_layer * model_.single_share(sight.distance + cell.half_length());
    return slope;
  }

  Weight weigh(const Cell<Dim>& cell, const Sight<Dim>& sight, const Point<Dim>& point,
               bool expanded) const {
    const double half_length = cell.half_length();
    const double least = tuned::least_distance * half_length;
    const double mass =
        crowding_ * model_.piece_mass(std::max(sight.distance, least), half_length) / plan_.scale;
    const double decay = model_.decay() * (sight.distance - (expanded ? poles_.travel : 0));
    if (expanded) return {rough_log(mass * poles_.weights) - decay, 1, false};
    // The cells around a point over a surface are alike, so their errors add up.
    const double slope =
        std::min(tuned::facing_margin * facing(cell, sight, point), tuned::alike_cells[Dim - 2]);
    const double likely = Dim == 2                   ? 1
                          : cell.is_flat_from(sight) ? tuned::flat_likely
                                                     : tuned::curved_likely;
    return {rough_log(mass * slope) - decay, likely, sight.distance > least};
  }

  /// Whether a range is far from the anchor along the panel. If it is near in space all the same,
  /// the panel is a hairpin and the range lies on its other branch.
  bool folded_back(const Rectangle& range) const {
    for (int d = 0; d < directions; ++d) {
      if (std::max(range.low[d], -range.high[d]) * PanelSet<Dim>::height(near_.frame, d) >
          tuned::fold_ratio * poles_.expansion.clearance)
        return true;
    }
    return false;
  }

  /// Beyond this many nodes, two cells are cheaper than one.
  static int most_nodes(double ellipse, double digits, bool expanded) {
    constexpr int most = tuned::most_nodes[Dim - 2];
    if (Dim == 2 || expanded || ellipse > tuned::wide_ellipse) return most;
    return std::min(
        most, static_cast<int>(tuned::nodes_a_digit * std::max(digits, tuned::fewest_digits)));
  }

  const ErrorModel& model_;
  const Panel<Dim>& panel_;
  const PanelPlan<Dim>& plan_;
  const NearPanel<Dim>& near_;
  const Poles<Dim>& poles_;
  double crowding_;
};

}  // namespace qbmax::detail
