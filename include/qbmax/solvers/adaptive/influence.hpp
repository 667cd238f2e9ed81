#pragma once

// How much each tile's residual bears on the error that the tolerance limits. This only steers the
// refinement: its gains are set from the estimate, and no answer is accepted on its word.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/survey.hpp"

namespace qbmax::detail {

/// The residual that a tile may keep.
struct Allowance {
  std::array<double, 2> peak{infinity, infinity};  ///< In each direction.
  double mean = infinity;

  double least_peak() const { return std::min(peak[0], peak[1]); }
};

/// The error over what the model makes of the residual: close to a tile, and carried from all.
struct Gains {
  double local = 1;
  double carried = 0;
};

template <int Dim>
class Influence {
 public:
  /// With no `points`, the tolerance holds everywhere, but within `exempt` of a jump in Dirichlet
  /// data. `decay` is the least Re k. The residuals must outlive this.
  Influence(const Tiling<Dim>& tiling, const std::vector<Seams<Dim>>& seams,
            const std::vector<TileResidual<Dim>>& residuals, const Points<Dim>& points,
            double decay, double exempt)
      : residuals_(residuals), local_(tiling.count(), {1, 1}), shares_(tiling.count()) {
    const double diameter = tiling.mesh().set.box().diameter();
    const double lit =
        std::min(tiling.areas.sum(), Dim == 2 ? 2 / decay : 2 * pi / (decay * decay));
    std::vector<Box<Dim>> boxes(points.cols());
    for (Index i = 0; i < points.cols(); ++i) boxes[i].extend(points.col(i));
    const BoxTree<Dim> tree(boxes);
    parallel_for(tiling.count(), [&](Index p) {
      const Panel<Dim>& panel = tiling.mesh().panels[p];
      double singular = 1;
      for (int d = 0; d < Dim - 1; ++d) {
        singular *=
            std::pow(std::max(1.0, 1 / tiling.tiles[p].half(d)), adaptive_tuning::edge_power);
      }
      shares_[p] = std::min(1.0, singular * tiling.areas[p] / lit);
      if (points.cols() == 0) return;
      double distance = infinity;
      tree.search_nearest(panel.origin, infinity, [&](int i) {
        distance = std::min(distance, std::sqrt(panel.box.squared_distance(points.col(i))));
        return distance + panel.box.diameter();
      });
      const double reach = distance + panel.half_width();
      const double seen =
          std::exp(-decay * distance) * std::min(1.0, tiling.areas[p] / std::pow(reach, Dim - 1));
      shares_[p] = singular * seen * std::pow(1 + reach / diameter, Dim - 1);
      for (int d = 0; d < Dim - 1; ++d) {
        const double height = distance / panel.speed[d];
        local_[p][d] =
            height > solve_tuning::rough_reach
                ? 0
                : seen * std::pow(height + std::hypot(1.0, height), -tiling.tiles[p].order[d]);
      }
    });
    if (points.cols() > 0) return;
    regions_ = tiling.areas.sum() / lit;
    exempt_jumps(tiling, seams, exempt);
  }

  /// Of a tile's own error, the share that the tolerance limits.
  double counted(int p) const { return std::max(local_[p][0], local_[p][Dim - 2]); }

  /// The largest error close to a tile, before its gain. Each of these may take the noise alone.
  double local(bool noise_only = false) const {
    double largest = 0;
    for (int p = 0; p < shares_.size(); ++p) {
      double error = counted(p) * residuals_[p].floor;
      if (!noise_only) error += counted(p) * residuals_[p].contact;
      for (int d = 0; d < Dim - 1 && !noise_only; ++d)
        error += weight(p, d) * residuals_[p].along[d].peak();
      largest = std::max(largest, error);
    }
    return largest;
  }

  /// The mean source, as it is felt where the tolerance holds.
  double level(bool noise_only = false) const {
    double total = 0;
    for (int p = 0; p < shares_.size(); ++p)
      total += shares_[p] * (noise_only ? residuals_[p].mean_floor : residuals_[p].source());
    return total > 0 ? total / shares_.sum() : 0;
  }

  double error(const Gains& gains, bool noise_only = false) const {
    return gains.local * local(noise_only) + gains.carried * level(noise_only);
  }

  /// So that each kind of error comes to `aim`. The largest shares of the carried one are cut to
  /// one size.
  std::vector<Allowance> allowances(const Gains& gains, double aim) const {
    std::vector<double> parts;
    for (int p = 0; p < shares_.size(); ++p) {
      for (const LineResidual& along : residuals_[p].along)
        parts.push_back(shares_[p] * along.mean);
    }
    std::ranges::sort(parts);
    double budget = aim * shares_.sum() / gains.carried;
    const double most = budget / regions_;
    double cut = infinity;
    for (std::size_t i = 0; i < parts.size() && cut == infinity; budget -= parts[i++]) {
      const double even = budget / static_cast<double>(parts.size() - i);
      if (parts[i] > even) cut = even;
    }
    std::vector<Allowance> all(shares_.size());
    for (int p = 0; p < shares_.size(); ++p) {
      for (int d = 0; d < Dim - 1; ++d) all[p].peak[d] = aim / (gains.local * weight(p, d));
      all[p].mean = std::min(cut, most) / shares_[p];
    }
    return all;
  }

 private:
  double weight(int p, int d) const {
    return adaptive_tuning::probe_margin * residuals_[p].gain * local_[p][d];
  }

  /// At a jump, or where it meets an edge, no polynomial will do. From a little way off, a narrow
  /// tile's error is felt in proportion to its width.
  void exempt_jumps(const Tiling<Dim>& tiling, const std::vector<Seams<Dim>>& seams,
                    double exempt) {
    for (int p = 0; p < tiling.count(); ++p) {
      if (!has_jump<Dim>(seams[p])) continue;
      const Box<Dim> around = tiling.panel(p).box.widened(exempt / 2);
      const auto relieve = [&](int other) {
        const Panel<Dim>& panel = tiling.panel(other);
        if (tiling.panel(p).half_width() > exempt / 4 &&
            panel.half_length() + distance_to_jump(tiling.mesh().set, p, seams[p], panel.origin) >
                exempt / 2)
          return;
        double share = 1;
        for (const double speed : panel.speed) share *= std::min(1.0, 4 * speed / exempt);
        local_[other].fill(share);
      };
      tiling.mesh().set.tree.search([&](const Box<Dim>& box) { return box.meets(around); },
                                    relieve);
    }
  }

  const std::vector<TileResidual<Dim>>& residuals_;
  std::vector<std::array<double, 2>> local_;
  Eigen::VectorXd shares_;
  double regions_ = 1;  ///< How many parts of the boundary the decay keeps apart.
};

}  // namespace qbmax::detail
