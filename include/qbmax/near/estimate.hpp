#pragma once

// The error estimate of evaluate(): the error model's quadrature and truncation terms, rounding,
// and what the last Legendre modes of the density and the shape say of the modes that the mesh
// misses.

#include <algorithm>
#include <vector>

#include "qbmax/near/near_field.hpp"

namespace qbmax::detail {

template <int Dim>
class Estimator {
 public:
  Estimator(const Split<Dim>& split, const Magnitude& layer, double far_error, double far_cutoff)
      : split_(split),
        density_(*split.density()),
        model_(split.model()),
        layer_(layer),
        far_error_(far_error),
        cutoff_(far_cutoff),
        area_(split.mesh().weights.sum()) {
    const auto& nodes = split.mesh().set.tree.nodes();
    lumps_.resize(nodes.size());
    for (std::size_t i = nodes.size(); i-- > 0;) {
      if (nodes[i].item >= 0) {
        lumps_[i] = lump_of(nodes[i].item);
        cutoff_ = std::min(cutoff_, split.plan(nodes[i].item).cutoff);
      } else {
        lumps_[i] = merged(lumps_[i + 1], lumps_[nodes[i + 1].next], nodes[i].box.diameter());
      }
    }
  }

  /// The squares of independent errors, and the sum of the others.
  struct Tally {
    double squares = 0;
    double sum = 0;
    double worst_flat = 0;  ///< The largest among the squared, on a flat panel of a surface.

    double total() const { return std::sqrt(squares) + tuned::alike_panels * worst_flat + sum; }
  };

  template <RealOrComplex Scalar>
  void add_block(const Approach<Dim>& approach, const NearBlock<Scalar>& block,
                 Tally& tally) const {
    const Panel<Dim>& panel = split_.mesh().panels[block.panel];
    const auto& density = density_[block.panel];
    add_rule_error(block.panel, block.error, tally);
    if (block.modes == 0) {
      tally.sum += missed_by_pole(block.panel, block.distance);
      return;
    }
    const int order = block.expanded ? approach.expansion.order : 0;
    tally.sum += block.mass * density.size * epsilon *
                 (tuned::rounding_margin + tuned::order_rounding[Dim - 2] * order);
    if (model_.derivatives() == 2) {
      // The density's own rounding, and that of the nodes where it was sampled, sits in every mode.
      const auto& bandwidth = split_.plan(block.panel).bandwidth;
      const double noise = epsilon + panel.rounding() *
                                         std::max(bandwidth.front(), bandwidth.back()) /
                                         panel.half_width();
      for (const Scalar& moment : block.moments)
        tally.sum += tuned::noise_margin * noise * density.size * magnitude(moment);
    }
    if (approach.crosses_panels)
      tally.sum += tuned::mismatch_share[Dim - 2] * block.mass *
                   std::min(approach.mismatch, density.interpolation_error());

    if (block.modes <= panel.nodes) {
      tally.sum += block.mass * split_.plan(block.panel).unseen;
      return;
    }

    const std::span<const Scalar> moments = block.moments;
    const std::size_t apart =
        density_.has_light_channel() ? moments.size() / density_.channels() : 0;
    tally.sum += inputs() * missed_modes(moments.first(moments.size() - apart), panel.nodes,
                                         block.modes, density.felt_tail, density.felt);
    if (apart > 0)
      tally.sum +=
          missed_modes(moments.last(apart), panel.nodes, block.modes, density.tail, density.size);
  }

  /// Adds what belongs to the target as a whole, and returns the estimate.
  double finish(const Target<Dim>& target, const Approach<Dim>& approach,
                const Tally& tally) const {
    const Point<Dim>& point = target.point();
    if (density_.size() == 0) return 0;
    double total = tally.total();
    double distance = target.on_boundary ? 0 : target.foot.distance;
    int nearest = target.foot.panel;
    if (model_.decay() > 0 && (nearest < 0 || distance > cutoff_)) {
      const Foot<Dim> foot =
          split_.mesh().set.nearest(point, underflow / model_.decay(), tuned::distant_slack);
      if (foot.panel < 0) return total;
      distance = tuned::distant_share * foot.distance;
      nearest = foot.panel;
    }
    if (nearest >= 0) total += local_error(target, approach, nearest, distance);
    const Box<Dim>& box = split_.mesh().set.box();
    if (cutoff_ < (point - box.center()).norm() + box.diameter() / 2)
      total += dropped_error(nearest, distance);
    if (split_.source_count() == 0) return total;
    return total + smooth_sum_error(point, nearest >= 0 ? distance : 0) +
           lasting_error((point - box.center()).norm(), box.diameter());
  }

 private:
  /// The exponent of a decay that leaves nothing of a double.
  static constexpr double underflow = 700;

  /// The panels in a box of their tree, as the smooth sum's error sees them.
  struct Lump {
    double sum = 0;    ///< ∫ of the density's magnitude times the error that no distance removes.
    double reach = 0;  ///< The largest of those that have a smooth rule.
    int worst = -1;    ///< The panel whose error stands for all, beyond that sum,
    double count = 1;  ///< if it is taken so many times.
    /// That error from `nearest`, where the box is first taken whole, and the power by which it
    /// falls there. Farther out it falls faster, so a target needs no model.
    double error = 0;
    double nearest = 0;
    double power = 0;

    double error_from(double distance) const {
      return error > 0 ? error * rough_exp(power * rough_log(nearest / distance)) : 0;
    }
  };

  /// The largest entry of a matrix kernel stands for a sum over so many.
  int inputs() const { return std::min(density_.channels(), Dim); }

  /// The ratio of each missed mode to the one before.
  static double fall(const Tail& tail, double size) {
    return tail.first > tuned::above_rounding * size
               ? std::min(tail.second / tail.first, tuned::slowest_tail)
               : 0;
  }

  /// What the modes that q nodes miss of a density of this size add. The interpolant's error is a
  /// multiple of P[q] and of the part of P[q+1] that vanishes at the nodes.
  template <RealOrComplex Scalar>
  static double missed_modes(std::span<const Scalar> moments, int q, int modes,
                             const std::array<Tail, Dim - 1>& tails, double size) {
    const Index count = tensor_size<Dim>(modes);
    double total = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      const Index along = d == 0 ? 1 : modes;
      const Index across = d == 0 ? modes : 1;
      const Tail& tail = tails[d];
      const double ratio = fall(tail, size);
      double first = 0;
      double second = 0;
      double aliased = 0;
      for (Index start = 0; start < std::ssize(moments); start += count) {
        for (int j = 0; j < tensor_rows<Dim>(q); ++j) {
          const Scalar* line = &moments[start + j * across];
          first = std::max(first, magnitude(line[q * along]));
          second = std::max(
              second, magnitude(line[(q + 1) * along] + line[(q - 1) * along] * (q / (q + 1.0))));
          // The nodes take the mode q + m for q − m. At a focus, only the lowest moments are left.
          double higher = 0;
          for (int i = 0; ratio > 0 && i < q - 1; ++i)
            higher = (higher + magnitude(line[i * along])) * ratio;
          aliased = std::max(aliased, higher);
        }
      }
      const double next_two = tail.first * (first + tuned::tail_mixing * second) +
                              tail.second * (second + tuned::tail_mixing * first);
      total += tuned::tail_margin * std::max(next_two / (1 - ratio), tail.second * aliased);
    }
    return total;
  }

  /// On a curved surface the model already allows for the worst bending in both directions.
  double quadrature_margin(const Panel<Dim>& panel) const {
    if (Dim == 3 && panel.degree == 1 && model_.two_parts()) return tuned::flat_two_part_margin;
    return Dim == 2            ? tuned::curve_margin
           : panel.degree == 1 ? tuned::flat_margin
                               : tuned::curved_margin[model_.derivatives()];
  }

  void add_rule_error(int index, double modelled, Tally& tally) const {
    if (density_[index].size == 0) return;
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const double error = quadrature_margin(panel) * modelled * size_on(index);
    tally.squares += error * error;
    if (Dim == 3 && panel.degree == 1) tally.worst_flat = std::max(tally.worst_flat, error);
  }

  /// The size of the layer's coefficients, as seen on one panel.
  double strength(const Panel<Dim>& panel) const {
    const double rate = model_.two_parts() ? model_.two_parts()->single_rate() : model_.modulus();
    return layer_.dipole == 0 ? layer_.single
                              : layer_.dipole + layer_.single / (rate + 0.5 / panel.half_length());
  }

  /// What a relative error of 1 on a panel amounts to.
  double size_on(int index) const {
    return strength(split_.mesh().panels[index]) * split_.plan(index).scale * density_[index].size;
  }

  /// What the sources beyond the cut-off would have added. Near the boundary most of them are kept
  /// all the same, in pieces that straddle it.
  double dropped_error(int nearest, double distance) const {
    const double beyond = std::max(distance, cutoff_);
    const double as_sheet = strength(split_.mesh().panels[nearest]) * model_.mass_beyond(beyond);
    const double as_point = area_ * kernel_size(beyond) * rough_exp(-model_.decay() * beyond);
    return (distance > tuned::dropped_from * cutoff_ ? tuned::dropped_margin
                                                     : tuned::dropped_near[Dim - 2]) *
           density_.size() * std::min(as_sheet, as_point);
  }

  /// Truncation, and the effect of the shape's and the target's own uncertainty.
  double local_error(const Target<Dim>& target, const Approach<Dim>& approach, int index,
                     double distance) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const PanelPlan<Dim>& plan = split_.plan(index);
    if (approach.on_corner() && layer_.fails_on_corners) return infinity;
    const double width = panel.half_width();
    const double k = model_.modulus() * model_.felt(distance);
    double change = 1 / split_.mesh().set.box().diameter() + plan.shape_bandwidth / width;
    for (const Spectrum& spectrum : density_[index].spectrum) {
      for (std::size_t j = 1; j < spectrum.size() && density_[index].size > 0; ++j)
        change += static_cast<double>(j) * spectrum[j] / (density_[index].size * width);
    }
    const double shift = panel.shape_error + 0.5 * panel.rounding();
    // A shift of the shape moves an outside target through the boundary layer, and tilts the
    // normal, which derivatives feel. That ripple dies out within a wavelength of the surface.
    const double degree = panel.degree;
    const double tilt = degree * std::sqrt(degree) / width / (1 + degree * distance / width);
    double relative = shift * (change + (target.on_boundary ? 0 : k) +
                               (layer_.differentiated ? tilt : std::min(k, tilt)));
    relative += panel.shape_error / width;
    if (model_.derivatives() == 2) relative *= std::max(1.0, change / (2 * plan.scale));
    relative *= rough_exp(-model_.decay() * distance);
    if (model_.beyond_layer(distance) && !density_.has_light_channel())
      relative *= std::min(1.0, model_.undamped_mass(distance, width) / plan.scale);
    // A normal force turns with the shape.
    if (density_[index].size > 0) relative *= density_[index].felt / density_[index].size;
    relative += tuned::truncation_margin[Dim - 2] * approach.expansion.error;
    if (approach.on_corner()) {
      relative +=
          tuned::corner_margin * approach.corner_step * (k + change + 1 / approach.corner_room) +
          Approach<Dim>::gap(panel) / approach.corner_step;
      if (approach.closed_side != 0) relative += std::sqrt(approach.corner_step / width);
    } else if (approach.touching >= 0) {
      relative += panel.thickness() / PanelSet<Dim>::edge_distance(target.foot);
    } else if (target.foot.panel >= 0 && model_.derivatives() > 0) {
      const double room = std::max(
          {distance, approach.expansion.clearance, PanelSet<Dim>::edge_distance(target.foot)});
      relative += Approach<Dim>::gap(panel) / room * model_.undamped_mass(room, room) / plan.scale *
                  rough_exp(-model_.decay() * room);
    }
    return relative * size_on(index);
  }

  /// The kernel and the shape along a panel, without the density. The singularity is over its
  /// middle.
  Span kernel_span(int index, int direction, double distance) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const double speed = panel.speed[direction];
    const double bend = panel.bend[2 * direction];
    const double height = distance / speed;
    const double excess = height + std::sqrt(1 + height * height) - 1;
    return model_.span(1 + excess / std::sqrt(1 + bend / speed * height),
                       split_.plan(index).shape_bandwidth, speed, bend, distance);
  }

  /// What the density's missed modes add to a panel's mean at any distance. The q nodes take the
  /// mode q + m for q − m, which the wave and the shape pick up as far as they hold that mode.
  double missed_by_wave(int index, int direction) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const Tail& tail = density_[index].tail[direction];
    const double bandwidth = kernel_span(index, direction, panel.half_length()).bandwidth;
    const double ratio = fall(tail, density_[index].size);
    double total = tail.mean;
    double mode = tail.first;
    for (int degree = panel.nodes; degree > 0 && mode > 0; --degree, mode *= ratio) {
      const double ellipse = ErrorModel::best_ellipse(bandwidth, degree);
      total += mode * rough_exp(ErrorModel::log_bound(bandwidth, ellipse, degree)) / (degree + 1);
    }
    return tuned::tail_margin * total;
  }

  /// What the kernel's singularity picks up of those modes, on a panel that is left to the smooth
  /// sum.
  double missed_by_pole(int index, double distance) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const auto& density = density_[index];
    if (split_.plan(index).far_nodes == 0) return 0;
    const int q = panel.nodes;
    double total = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      const Tail& tail = density.tail[d];
      if (!(tail.first > tuned::above_rounding * density.size)) continue;
      const Span span = kernel_span(index, d, distance);
      if (span.ellipse < ErrorModel::best_ellipse(span.bandwidth, q))
        total += (tail.first / span.ellipse + tail.second) * rough_exp(model_.log_mode(span, q));
    }
    if (total == 0) return 0;
    return total / std::sqrt(q) * strength(panel) *
           model_.piece_mass(distance, panel.half_length()) * rough_exp(-model_.decay() * distance);
  }

  /// The smooth rule's error on a panel beyond its reach, as add_rule_error takes it.
  double far_rule_error(int index, double distance) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const double likely = Dim == 3 && panel.degree == 1 ? tuned::flat_likely : 1;
    return likely * split_.far_error(panel, split_.plan(index), distance);
  }

  /// The part of a panel's error that the singularity causes, and which Lump::sum so leaves out.
  double pole_error(int index, double distance) const {
    if (index < 0) return 0;
    const PanelPlan<Dim>& plan = split_.plan(index);
    bool felt = false;
    for (int d = 0; d < Dim - 1; ++d) {
      const Span span = kernel_span(index, d, distance);
      const double bandwidth = span.bandwidth - plan.shape_bandwidth + plan.bandwidth[d];
      felt = felt || span.ellipse < ErrorModel::best_ellipse(bandwidth, 2 * plan.far_nodes);
    }
    const double of_rule = felt ? far_rule_error(index, distance) : 0;
    return quadrature_margin(split_.mesh().panels[index]) * of_rule * size_on(index) +
           missed_by_pole(index, distance);
  }

  /// The two are compared from as near as a box of this diameter is ever taken whole.
  Lump merged(const Lump& a, const Lump& b, double diameter) const {
    const double reach = std::max(a.reach, b.reach);
    const double distance = std::max(reach, tuned::opening_share * diameter);
    const double of_a = a.count * pole_error(a.worst, distance);
    const double of_b = b.count * pole_error(b.worst, distance);
    const double larger = std::max(of_a, of_b);
    if (!(larger > 0)) return {a.sum + b.sum, reach};
    const Lump& worse = of_a < of_b ? b : a;
    const double error = std::hypot(of_a, of_b);
    const double count = worse.count * error / larger;
    constexpr double step = 1.25;
    const double beyond = count * pole_error(worse.worst, step * distance);
    const double power = beyond > 0 ? std::max(0.0, std::log(error / beyond) / std::log(step))
                                    : 2 * split_.plan(worse.worst).far_nodes;
    return {a.sum + b.sum, reach, worse.worst, count, error, distance, power};
  }

  Lump lump_of(int index) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const PanelPlan<Dim>& plan = split_.plan(index);
    const auto& density = density_[index];
    if (plan.far_nodes == 0 || density.size == 0) return {};
    // The mean is moved by the modes of twice the interpolant's degree.
    const double unresolved =
        std::min(1.0, inputs() * tuned::tail_margin * density.interpolation_error() / density.size);
    const double felt = model_.felt(plan.reach);
    // The smooth sum rounds them again, from its own origin.
    const double rounding =
        std::max(panel.rounding(), tuned::sum_rounding * epsilon *
                                       (panel.origin - split_.origin()).cwiseAbs().maxCoeff());
    const double shift =
        panel.shape_error * (felt * model_.modulus() + 0.5 / panel.half_width()) +
        tuned::mean_rounding * rounding *
            (felt * model_.modulus() + 0.5 / std::max(panel.half_width(), plan.noisy_reach));
    double relative = 2 * epsilon + far_error_ + unresolved * unresolved + shift +
                      Split<Dim>::jacobian_error(panel, plan.far_nodes);
    for (int d = 0; d < Dim - 1; ++d) {
      const auto missed = [&](double wave) {
        return rough_exp(model_.log_error({infinity, plan.bandwidth[d] + wave}, plan.far_nodes));
      };
      if (!model_.beyond_layer(plan.reach))
        relative += felt * missed(model_.oscillation() * panel.speed[d]);
      if (model_.two_parts()) relative += (1 - felt) * missed(0);
      relative += std::min(1.0, missed_by_wave(index, d) / density.size);
    }
    const double area = split_.mesh().weights.segment(panel.first_node, panel.node_count()).sum();
    return {area * density.size * relative, plan.reach, index};
  }

  /// A bound on the kernel's magnitude, before decay.
  double kernel_size(double distance) const {
    if (model_.two_parts()) return model_.two_parts()->kernel_size(layer_, distance);
    const double waves = 1 + model_.modulus() * distance;
    const double value = Dim == 2 ? 1 / (2 * pi * std::sqrt(waves)) : 1 / (4 * pi * distance);
    const double logarithm =
        Dim == 2 && !layer_.differentiated && layer_.single > 0 && waves < 2
            ? 1 + std::abs(rough_log(distance * (model_.modulus() > 0 ? model_.modulus() : 1)))
            : 1;
    const double rate = waves / distance;
    const double of_sources =
        layer_.sources * value * (Dim == 2 ? 1 + std::abs(rough_log(distance)) : 1);
    return value * (layer_.single * logarithm + layer_.dipole * rate) *
               (layer_.differentiated ? rate : 1) +
           of_sources;
  }

  /// What falls more slowly than the kernel, far from the boundary: the rounding of a wave's phase,
  /// and the stray charges of a flow's expansions. In space those fall by one power less, but at
  /// least as a charge does.
  double lasting_error(double distance, double diameter) const {
    if (distance < diameter) return 0;
    const double phase = epsilon * model_.oscillation() * distance *
                         rough_exp(-model_.steepest_decay() * (distance - diameter));
    double error = phase * kernel_size(distance);
    if (model_.two_parts() || density_.channels() > 1) {
      const double ratio = distance / diameter;
      error += tuned::stray_share * far_error_ *
               (Dim == 2 ? kernel_size(diameter) * (1 + rough_log(ratio))
                         : std::min(kernel_size(distance) * ratio, kernel_size(diameter) / ratio));
    }
    return error * area_ * density_.size();
  }

  /// Walks the panels' tree as a tree code would. Nothing lies nearer than `nearest`.
  double smooth_sum_error(const Point<Dim>& point, double nearest) const {
    const auto& nodes = split_.mesh().set.tree.nodes();
    Tally tally;
    for (std::size_t i = 0; i < nodes.size();) {
      const double apart = std::max(nearest, std::sqrt(nodes[i].box.squared_distance(point)));
      const double diameter = nodes[i].box.diameter();
      const int leaf = nodes[i].item;
      const Lump& lump = lumps_[i];
      const bool matters = lump.sum > 0 && apart < nearest + cutoff_;
      if (matters && leaf < 0 && std::max(tuned::opening_share * diameter, lump.reach) >= apart) {
        ++i;
        continue;
      }
      if (matters) {
        // Within the decay lies only a part of a large box.
        const double part = 1 / (1 + model_.decay() * diameter * tuned::lit_share);
        tally.sum += lump.sum * part * kernel_size(apart + tuned::depth_share * diameter * part) *
                     rough_exp(-model_.decay() * apart);
      }
      if (matters && leaf < 0) {
        const double error = lump.error_from(apart);
        tally.squares += error * error;
      } else if (matters && apart > lump.reach) {
        add_rule_error(leaf, far_rule_error(leaf, apart), tally);
        tally.sum += missed_by_pole(leaf, apart);
      }
      i = nodes[i].next;
    }
    return tally.total();
  }

  const Split<Dim>& split_;
  const DensityModel<Dim>& density_;
  const ErrorModel& model_;
  Magnitude layer_;
  double far_error_;
  double cutoff_;
  double area_;
  std::vector<Lump> lumps_;  ///< For each node of the panels' tree.
};

}  // namespace qbmax::detail
