#pragma once

#include <algorithm>
#include <vector>

#include "qbmax/solvers/channels.hpp"
#include "qbmax/solvers/estimate/unseen_data.hpp"

namespace qbmax::detail {

/// The integral of a flux over the panels around a region, and how well it is known.
template <int Dim, RealOrComplex Scalar>
struct NetFlux {
  std::array<Scalar, 2> total{};
  double area = 0;
  double largest = 0;   ///< Of the flux itself.
  double rounding = 0;  ///< Of the total.
  double unseen = 0;    ///< What the nodes may have missed of it.

  NetFlux(const Mesh<Dim>& mesh, const Matrix<Scalar>& flux, const UnseenData<Dim>& missed,
          const std::vector<int>& panels) {
    std::array<Scalar, 2> lost{};  // Kahan's summation.
    for (const int index : panels) {
      const Panel<Dim>& panel = mesh.panels[index];
      double own_area = 0;
      double mass = 0;
      for (Index i = panel.first_node; i < panel.first_node + panel.node_count(); ++i) {
        for (Index c = 0; c < flux.cols(); ++c) {
          const Scalar term = mesh.weights[i] * flux(i, c) - lost[c];
          const Scalar before = std::exchange(total[c], total[c] + term);
          lost[c] = (total[c] - before) - term;
        }
        const double size = std::abs(number_at(flux, i));
        own_area += mesh.weights[i];
        mass += mesh.weights[i] * size;
        largest = std::max(largest, size);
      }
      area += own_area;
      rounding +=
          mass * (2 * epsilon + (panel.rounding() + panel.shape_error) / mesh.set.box().diameter());
      unseen += own_area * missed.mean(index) + mass * panel.missed_jacobian(panel.nodes);
      interpolation_ += own_area * missed.interpolation_error(index);
      shape_error_ = std::max(shape_error_, panel.shape_error / panel.half_width());
    }
  }

  double magnitude() const { return std::hypot(std::abs(total[0]), std::abs(total[1])); }
  double mean() const { return std::max(std::abs(total[0]), std::abs(total[1])) / area; }

  /// Whether it passes for zero at an absolute `tolerance`, in data as large as `size`. The weights
  /// and the normals of a shape that is itself approximate cannot balance any better.
  bool vanishes(double tolerance, double size) const {
    return mean() <= 100 * tolerance + (rounding + unseen + 3 * interpolation_) / area +
                         10 * shape_error_ * size;
  }

 private:
  double interpolation_ = 0;
  double shape_error_ = 0;
};

}  // namespace qbmax::detail
