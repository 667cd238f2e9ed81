#pragma once

// In a bounded region that is small against 1/|k|, a Neumann problem hardly fixes its solution's
// constant: the integral equation has an eigenvalue of the order of k², which the operator's error
// would swamp. So each such region gets a condition of its own on a weighted mean of u, its level.
//
// For k = 0 the level is the plain mean, and is zero. Otherwise Green's identity with the radial
// solution v about the region's middle gives ∫ u·∂v/∂ν = ∫ f·v. Since v = 1 + O(k²), the level is
// then the net flux over k², and a remainder that loses no digits.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/net_flux.hpp"
#include "qbmax/solvers/regions.hpp"
#include "qbmax/solvers/representation.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class RegionLevels {
 public:
  /// No region has a level.
  RegionLevels() = default;

  /// For the flux `data` on the given side. For k = 0 it throws unless the net flux is zero. A
  /// region that has one of the panels marked in `pinned` gets no level.
  RegionLevels(std::string_view function, const Boundary<Dim>& boundary, Scalar k,
               const Matrix<Scalar>& data, const UnseenData<Dim>& unseen, Side side,
               double tolerance, const std::vector<bool>& pinned = {})
      : weights_(boundary.size()) {
    const Mesh<Dim>& mesh = mesh_of(boundary);
    for (const BoundedRegion<Dim>& region : bounded_regions(boundary, side)) {
      if (std::abs(k) * region.box.diameter() > widest) continue;
      if (!pinned.empty() && std::ranges::any_of(region.panels, [&](int p) { return pinned[p]; }))
        continue;
      Level& level = levels_.emplace_back();
      for (const int index : region.panels) {
        for (Index i = 0; i < mesh.panels[index].node_count(); ++i)
          level.nodes.push_back(mesh.panels[index].first_node + i);
      }
      level.panels = region.panels;
      const Net net(mesh, data, unseen, level.panels);
      if (k == 0.0) {
        for (const Index i : level.nodes) weights_[i] = mesh.weights[i] / net.area;
        require_no_net_flux(function, mesh, net, level, tolerance * largest_number(data));
      } else {
        apply_greens_identity(mesh, k, data, region.box, net, level);
      }
    }
  }

  bool empty() const { return levels_.empty(); }

  /// The same levels, for a rank's own vectors. Their add_levels() is collective.
  RegionLevels own_part(const Mesh<Dim>& mesh, const Share& share) const {
    RegionLevels part;
    part.team_ = share.team();
    for (const Level& level : levels_) {
      part.levels_.push_back({level.panels, share.positions(mesh, level.panels), level.wanted});
      part.weights_.resize(share.count(weights_.size()));
      for (const Index i : part.levels_.back().nodes) part.weights_[i] = weights_[share.node(i)];
    }
    return part;
  }

  /// Adds `factor` times each column's level to its nodes in `result`.
  void add_levels(const Matrix<Scalar>& x, double factor, Matrix<Scalar>& result) const {
    if (empty()) return;
    std::vector<Scalar> values;
    for (const Level& level : levels_) {
      for (Index c = 0; c < x.cols(); ++c) values.push_back(factor * level_of(level, x, c));
    }
    add_up(team_, values.data(), std::ssize(values));
    const Scalar* value = values.data();
    for (const Level& level : levels_) {
      for (Index c = 0; c < x.cols(); ++c, ++value) {
        for (const Index i : level.nodes) result(i, c) += *value;
      }
    }
  }

  /// The same for the levels that the solution must have.
  void add_wanted(double factor, Matrix<Scalar>& result) const {
    for (const Level& level : levels_) {
      for (Index c = 0; c < result.cols(); ++c) {
        for (const Index i : level.nodes) result(i, c) += factor * level.wanted[c];
      }
    }
  }

  /// For each of the boundary's panels, how far the constant of the solution `x` may be off.
  Eigen::VectorXd errors(const Matrix<Scalar>& x, Index panels) const {
    Eigen::VectorXd result = Eigen::VectorXd::Zero(panels);
    for (const Level& level : levels_) {
      double error = level.uncertainty;
      for (Index c = 0; c < x.cols(); ++c)
        error += std::abs(level_of(level, x, c) - level.wanted[c]);
      for (const int index : level.panels) result[index] = error;
    }
    return result;
  }

 private:
  using Net = NetFlux<Dim, Scalar>;

  /// The largest |k| times a region's diameter. The equation alone does well beyond it.
  static constexpr double widest = 1;
  /// Enough terms of v for rounding, within that.
  static constexpr int terms = 9;

  struct Level {
    std::vector<int> panels;
    std::vector<Index> nodes;
    std::array<Scalar, 2> wanted{};
    double uncertainty = 0;
  };

  Scalar level_of(const Level& level, const Matrix<Scalar>& x, Index column) const {
    Scalar total = 0;
    for (const Index i : level.nodes) total += weights_[i] * x(i, column);
    return total;
  }

  static void require_no_net_flux(std::string_view function, const Mesh<Dim>& mesh, const Net& net,
                                  const Level& level, double tolerance) {
    if (net.vanishes(tolerance, net.largest)) return;
    fail(function,
         "the data break the compatibility condition: for Laplace's equation the flux must "
         "integrate to zero around each bounded region, but its mean is ",
         net.mean() / net.largest, " of its largest value around the one at ",
         describe<Dim>(mesh.nodes.col(level.nodes.front())));
  }

  void apply_greens_identity(const Mesh<Dim>& mesh, Scalar k, const Matrix<Scalar>& data,
                             const Box<Dim>& box, const Net& net, Level& level) {
    Scalar volume = 0;  // ∫ ∂v/∂ν over k², which is ±∫ v over the region.
    for (const Index i : level.nodes) {
      const Point<Dim> arm = mesh.nodes.col(i) - box.center();
      const double square = arm.squaredNorm();
      Scalar term = 0.5 / Dim;
      Scalar rise = 0;   // (v − 1)/(kρ)².
      Scalar slope = 0;  // v′/(k²ρ).
      for (int m = 1; m <= terms; ++m) {
        rise += term;
        slope += 2.0 * m * term;
        term *= k * k * square / ((2.0 * m + 2) * (2 * m + Dim));
      }
      weights_[i] = mesh.weights[i] * arm.dot(mesh.normals.col(i)) * slope;
      volume += weights_[i];
      for (Index c = 0; c < data.cols(); ++c)
        level.wanted[c] += mesh.weights[i] * square * rise * data(i, c);
    }
    for (const Index i : level.nodes) weights_[i] /= volume;
    const auto as_level = [&](double flux) {
      return flux / std::abs(volume) / std::abs(k) / std::abs(k);
    };
    const bool balanced =
        net.magnitude() <= net.rounding &&
        as_level(net.rounding) <= solve_tuning::coincidence * net.largest * box.diameter();
    for (Index c = 0; c < data.cols(); ++c) {
      // Where rounding hides the net flux, zero is the best guess even if it is no sure one.
      if (net.magnitude() > net.rounding) level.wanted[c] += net.total[c] / k / k;
      level.wanted[c] /= volume;
    }
    level.uncertainty = as_level(net.unseen + (balanced ? 0 : net.rounding));
  }

  Vector<Scalar> weights_;  ///< Of each node in its region's level.
  std::vector<Level> levels_;
  const Team* team_ = nullptr;
};

}  // namespace qbmax::detail
