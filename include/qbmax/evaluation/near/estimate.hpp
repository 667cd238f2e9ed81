#pragma once

// The error estimate of evaluate(): the error model's quadrature and truncation terms, rounding,
// and what the last Legendre modes of the density and the shape say of the modes that the mesh
// misses.

#include <algorithm>
#include <vector>

#include "qbmax/evaluation/near/near_field.hpp"

namespace qbmax::detail {

template <int Dim>
class Estimator {
 public:
  /// `single` and `dipole` are the magnitudes of the layer's coefficients, times the kernel's
  /// strength.
  Estimator(const Split<Dim>& split, double single, double dipole, bool differentiated,
            double far_error, double far_cutoff)
      : split_(split),
        density_(*split.density()),
        model_(split.model()),
        single_(single),
        dipole_(dipole),
        differentiated_(differentiated),
        far_error_(far_error),
        cutoff_(far_cutoff),
        area_(split.mesh().weights.sum()) {
    const auto& nodes = split.mesh().set.tree.nodes();
    sums_.resize(nodes.size());
    for (std::size_t i = nodes.size(); i-- > 0;) {
      if (nodes[i].item >= 0) {
        sums_[i] = leaf_sums(nodes[i].item);
        cutoff_ = std::min(cutoff_, split.plan(nodes[i].item).cutoff);
      } else {
        sums_[i] = sums_[i + 1] + sums_[nodes[i + 1].next];
      }
    }
  }

  /// The squares of independent errors, and the sum of the others.
  struct Tally {
    double squares = 0;
    double sum = 0;
  };

  template <RealOrComplex Scalar>
  void add_block(const Target<Dim>& target, const NearBlock<Scalar>& block, Tally& tally) const {
    const Panel<Dim>& panel = split_.mesh().panels[block.panel];
    const auto& density = density_[block.panel];
    const double quadrature = quadrature_margin(panel) * block.error * size_on(block.panel);
    if (density.size > 0) tally.squares += quadrature * quadrature;
    if (block.modes == 0) return;
    tally.sum += block.mass * density.size * (rounding_margin * epsilon);
    if (model_.derivatives() == 2) {
      // The density's own rounding, and that of the nodes where it was sampled, sits in every mode.
      const auto& bandwidth = split_.plan(block.panel).bandwidth;
      const double noise = epsilon + panel.rounding() *
                                         std::max(bandwidth.front(), bandwidth.back()) /
                                         panel.half_width();
      for (const Scalar& moment : block.moments)
        tally.sum += noise_margin * noise * density.size * magnitude(moment);
    }
    if (target.crosses_panels) tally.sum += 0.5 * block.mass * density.interpolation_error();

    // The interpolant's error is a multiple of P[q] and of the part of P[q+1] that vanishes at the
    // nodes.
    const int q = panel.nodes;
    const Index count = tensor_size<Dim>(block.modes);
    for (int d = 0; d < Dim - 1; ++d) {
      const Index along = d == 0 ? 1 : block.modes;
      const Index across = d == 0 ? block.modes : 1;
      double first = 0;
      double second = 0;
      for (Index start = 0; start < std::ssize(block.moments); start += count) {
        for (int j = 0; j < tensor_rows<Dim>(q); ++j) {
          const Scalar* line = &block.moments[start + j * across];
          first = std::max(first, magnitude(line[q * along]));
          second = std::max(
              second, magnitude(line[(q + 1) * along] + line[(q - 1) * along] * (q / (q + 1.0))));
        }
      }
      tally.sum += tail_margin * (density.tail[d].first * (first + 0.3 * second) +
                                  density.tail[d].second * (second + 0.3 * first));
    }
  }

  /// Adds what belongs to the target as a whole, and returns the estimate.
  double finish(const Target<Dim>& target, const Point<Dim>& point, const Tally& tally) const {
    if (density_.size() == 0) return 0;
    double total = std::sqrt(tally.squares) + tally.sum;
    double distance = target.on_boundary ? 0 : target.foot.distance;
    int nearest = target.foot.panel;
    if (model_.decay() > 0 && (nearest < 0 || distance > cutoff_)) {
      const Foot<Dim> foot = split_.mesh().set.nearest(point, 700 / model_.decay(), 0.2);
      if (foot.panel < 0) return total;
      distance = 0.97 * foot.distance;
      nearest = foot.panel;
    }
    if (nearest >= 0) total += local_error(target, nearest, distance);
    const Box<Dim>& box = split_.mesh().set.box();
    if (cutoff_ < (point - box.center()).norm() + box.diameter() / 2)
      total += dropped_error(nearest, distance);
    return split_.source_count() > 0 ? total + smooth_sum_error(point, nearest >= 0 ? distance : 0)
                                     : total;
  }

 private:
  static constexpr double truncation_margin = 1.5;
  static constexpr double rounding_margin = 4;
  static constexpr double noise_margin = 5;
  static constexpr double tail_margin = 3;

  /// On a curved surface the model already allows for the worst bending in both directions.
  static double quadrature_margin(const Panel<Dim>& panel) {
    return Dim == 2 ? 1.8 : panel.degree == 1 ? 1.5 : 1;
  }

  /// The size of the layer's coefficients, as seen on one panel.
  double strength(const Panel<Dim>& panel) const {
    return dipole_ == 0 ? single_
                        : dipole_ + single_ / (model_.modulus() + 0.5 / panel.half_length());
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
    const double as_point = area_ * kernel_size(beyond) * std::exp(-model_.decay() * beyond);
    return (distance > 0.6 * cutoff_ ? 2
            : Dim == 2               ? 0.3
                                     : 0.06) *
           density_.size() * std::min(as_sheet, as_point);
  }

  /// Truncation, and the effect of the shape's and the target's own uncertainty.
  double local_error(const Target<Dim>& target, int index, double distance) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const PanelPlan<Dim>& plan = split_.plan(index);
    if (target.on_corner && differentiated_) return infinity;
    const double width = panel.half_width();
    const double k = model_.modulus();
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
                               (differentiated_ ? tilt : std::min(k, tilt)));
    relative += panel.shape_error / width;
    if (model_.derivatives() == 2) relative *= std::max(1.0, change / (2 * plan.scale));
    relative *= std::exp(-model_.decay() * distance);
    relative += truncation_margin * target.expansion.error;
    if (target.on_corner) {
      relative +=
          10 * target.corner_step() * (k + change) + Target<Dim>::gap(panel) / target.corner_step();
    } else if (target.foot.panel >= 0 && model_.derivatives() > 0) {
      const double room = std::max(
          {distance, target.expansion.clearance, PanelSet<Dim>::edge_distance(target.foot)});
      relative += Target<Dim>::gap(panel) / room * model_.undamped_mass(room, room) / plan.scale *
                  std::exp(-model_.decay() * room);
    }
    return relative * size_on(index);
  }

  /// ∫ of the density's magnitude times the relative error that no distance removes.
  double leaf_sums(int index) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const PanelPlan<Dim>& plan = split_.plan(index);
    const auto& density = density_[index];
    if (plan.far_nodes == 0 || density.size == 0) return 0;
    // A Gauss rule has twice the degree of its interpolant.
    const double unresolved =
        std::min(1.0, tail_margin * density.interpolation_error() / density.size);
    const double shift =
        panel.shape_error * (model_.modulus() + 0.5 / panel.half_width()) +
        0.2 * panel.rounding() *
            (model_.modulus() + 0.5 / std::max(panel.half_width(), plan.noisy_reach));
    double relative = 2 * epsilon + far_error_ + unresolved * unresolved + shift +
                      Split<Dim>::jacobian_error(panel, plan.far_nodes);
    for (int d = 0; d < Dim - 1; ++d) {
      relative += std::exp(model_.log_error(
          {infinity, plan.bandwidth[d] + model_.oscillation() * panel.speed[d]}, plan.far_nodes));
    }
    return split_.mesh().weights.segment(panel.first_node, panel.node_count()).sum() *
           density.size * relative;
  }

  /// A bound on the kernel's magnitude, before decay.
  double kernel_size(double distance) const {
    const double waves = 1 + model_.modulus() * distance;
    const double value = Dim == 2 ? 1 / (2 * pi * std::sqrt(waves)) : 1 / (4 * pi * distance);
    const double logarithm =
        Dim == 2 && !differentiated_ && single_ > 0 && waves < 2
            ? 1 + std::abs(std::log(distance * (model_.modulus() > 0 ? model_.modulus() : 1)))
            : 1;
    const double rate = waves / distance;
    return value * (single_ * logarithm + dipole_ * rate) * (differentiated_ ? rate : 1);
  }

  /// Walks the panels' tree as a tree code would. Nothing lies nearer than `nearest`.
  double smooth_sum_error(const Point<Dim>& point, double nearest) const {
    const auto& nodes = split_.mesh().set.tree.nodes();
    double total = 0;
    double squares = 0;
    for (std::size_t i = 0; i < nodes.size();) {
      const double apart = std::max(nearest, std::sqrt(nodes[i].box.squared_distance(point)));
      const double diameter = nodes[i].box.diameter();
      const int leaf = nodes[i].item;
      const bool matters = sums_[i] > 0 && apart < nearest + cutoff_;
      if (matters && leaf < 0 && 0.6 * diameter > apart) {
        ++i;
        continue;
      }
      if (matters) {
        // Within the decay lies only a part of a large box.
        const double part = 1 / (1 + model_.decay() * diameter / 3);
        total += sums_[i] * part * kernel_size(apart + 0.25 * diameter * part) *
                 std::exp(-model_.decay() * apart);
      }
      if (matters && leaf >= 0 && apart > split_.plan(leaf).reach) {
        const double error =
            quadrature_margin(split_.mesh().panels[leaf]) *
            split_.far_error(split_.mesh().panels[leaf], split_.plan(leaf), apart) * size_on(leaf);
        squares += error * error;
      }
      i = nodes[i].next;
    }
    return total + std::sqrt(squares);
  }

  const Split<Dim>& split_;
  const DensityModel<Dim>& density_;
  const ErrorModel& model_;
  double single_;
  double dipole_;
  bool differentiated_;
  double far_error_;
  double cutoff_;
  double area_;
  std::vector<double> sums_;  ///< leaf_sums, summed over each subtree.
};

}  // namespace qbmax::detail
