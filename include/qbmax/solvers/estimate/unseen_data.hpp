#pragma once

// How far a solve's data may be from their interpolant, judged by its Legendre modes on each panel.
// A jump between two panels is taken to lie on their common edge.

#include <algorithm>
#include <vector>

#include "qbmax/near/kinks.hpp"
#include "qbmax/solvers/estimate/panel_residual.hpp"
#include "qbmax/solvers/estimate/probes.hpp"

namespace qbmax::detail {

template <int Dim>
class UnseenData {
 public:
  /// `parts` holds the data as DensityModel takes them.
  UnseenData(const Mesh<Dim>& mesh, const Eigen::MatrixXd& parts, int channels = 1)
      : mesh_(mesh), model_(mesh, parts, channels) {
    look_for_kinks(model_, mesh.set);
    for (Index i = 0; i < parts.size(); ++i) {
      variation_ = std::max(variation_, std::abs(parts.data()[i] - parts(i % parts.rows(), 0)));
    }
  }

  /// Empty if the modes end in the data's own rounding.
  Ripple along(int index, int direction) const {
    const Panel<Dim>& panel = mesh_.panels[index];
    const Spectrum& modes = model_[index].spectrum[direction];
    const int q = panel.nodes;
    const auto [first, fall] =
        q < 4 ? from_few_modes(index, direction) : from_tail(modes, model_[index].tail[direction]);
    double slope = 0;
    for (int j = 1; j < q; ++j) slope += j * modes[j] / panel.half_width();
    const double rounding =
        solve_tuning::data_roundings * epsilon * model_[index].size + slope * panel.rounding();
    if (first <= tensor_rows<Dim>(q) * std::sqrt(q) * rounding) return {};
    const double slow = q < 4 ? 0 : std::min(fall, solve_tuning::slowest_modes);
    const double peak = solve_tuning::data_margin * first * (1 + slow) / (1 - slow);
    // The nodes alias mode 2q − j onto mode j.
    Ripple ripple{std::vector(q + 1, peak), Spectrum(q + 1, peak)};
    for (int j = 0; j < q; ++j) ripple.spectrum[j] = first * std::pow(fall, q - j);
    ripple.spectrum[0] = std::max(ripple.spectrum[0], model_[index].tail[direction].mean);
    ripple.abrupt = slow > 0 && fall > solve_tuning::slowest_modes &&
                    peak > solve_tuning::least_jump * variation_;
    return ripple;
  }

  /// What may be missing from the data's mean over a panel, beyond rounding.
  double mean(int index) const {
    double total = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      const Ripple ripple = along(index, d);
      if (!ripple.spectrum.empty()) total += solve_tuning::data_margin * ripple.spectrum[0];
    }
    return total;
  }

  /// DensityModel's own figure for the interpolant's error.
  double interpolation_error(int index) const { return model_[index].interpolation_error(); }

 private:
  struct Missing {
    double first;  ///< The first mode that the nodes miss.
    double fall;   ///< From each mode to the next.
  };

  /// Aliasing bends the end of a slow spectrum down, so its upper half has a say too.
  static Missing from_tail(const Spectrum& modes, const Tail& tail) {
    if (tail.first == 0) return {0, 0};
    const std::size_t last = modes.size() - 1;
    const std::size_t middle = last / 2;
    const double over_half =
        std::max(modes[last], modes[last - 1]) / std::max(modes[middle], modes[middle - 1]);
    const double fall = std::pow(std::min(1.0, over_half), 1 / static_cast<double>(last - middle));
    return {tail.first, std::max(fall, tail.second / tail.first)};
  }

  /// Too few modes show no decay of their own, so they are set against the data's whole variation.
  Missing from_few_modes(int index, int direction) const {
    if (variation_ == 0) return {0, 0};
    const Panel<Dim>& panel = mesh_.panels[index];
    const Spectrum& modes = model_[index].spectrum[direction];
    const int q = panel.nodes;
    double fall = 2 * panel.half_length() / mesh_.set.box().diameter();
    double first = variation_ * std::pow(fall, q);
    for (int j = 1; j < q; ++j) {
      fall = std::max(fall, std::min(1.0, std::pow(modes[j] / variation_, 1.0 / j)));
      first = std::max(first, modes[j] * std::pow(fall, q - j));
    }
    return {std::min(first, from_neighbours(index, direction)), std::min(1.0, fall)};
  }

  /// Where a neighbour carries the panel on, the interpolant's miss just beyond the edge shows the
  /// next mode. Infinite if none does.
  double from_neighbours(int index, int direction) const {
    const Panel<Dim>& panel = mesh_.panels[index];
    const double beyond = 1 + edge_gap(panel.nodes);
    double miss = -1;
    for (int i = 0; i < tensor_size<Dim>(2); ++i) {
      Parameter at{};
      at[direction] = i % 2 == 0 ? -beyond : beyond;
      if (Dim == 3) at[1 - direction] = i < 2 ? -0.5 : 0.5;
      const Frame<Dim> frame = panel.frame(at);
      const Foot<Dim> foot = mesh_.set.nearest(panel.origin + frame.offset,
                                               solve_tuning::same_sheet * panel.half_width(), 0.01);
      if (foot.panel < 0 || foot.panel == index) continue;
      const Panel<Dim>& other = mesh_.panels[foot.panel];
      if (!((other.normal(foot.frame) - panel.normal(frame)).norm() < solve_tuning::same_sheet))
        continue;
      for (int c = 0; c < model_.channels(); ++c)
        miss = std::max(miss, std::abs(model_.step(mesh_.set, {index, at}, foot, c)));
    }
    // The next mode is about twice as large there as on the panel.
    return miss < 0 ? infinity : miss / 2;
  }

  const Mesh<Dim>& mesh_;
  DensityModel<Dim> model_;
  double variation_ = 0;
};

}  // namespace qbmax::detail
