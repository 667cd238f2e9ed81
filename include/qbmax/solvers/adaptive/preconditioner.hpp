#pragma once

// An approximate inverse of a collocated system. The tiles are gathered into small cores. For each,
// the system among its points and the nearest others is inverted, and the core's rows are kept.
// That takes out the first kind of the equation for a flux, and the scales of a graded mesh.

#include <Eigen/LU>
#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/system.hpp"
#include "qbmax/solvers/gmres.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class PatchInverse {
 public:
  PatchInverse(std::string_view function, const CollocatedSystem<Dim, Scalar>& system,
               double memory_limit, const Progress& progress)
      : tiling_(system.tiling()), fields_(system.formulation().fields()) {
    const std::vector<std::vector<int>> cores = find_cores();
    for (const std::vector<int>& core : cores)
      bytes_ += static_cast<double>(unknowns(core) * patch_size(core) * sizeof(Scalar));
    require_memory(function, "the preconditioner", bytes_, memory_limit);
    patches_.resize(cores.size());
    in_runs(std::ssize(cores), progress, [&](Index first, Index count) {
      parallel_for(count, [&](Index i) { patches_[first + i] = invert(system, cores[first + i]); });
    });
  }

  double bytes() const { return bytes_; }

  Matrix<Scalar> operator()(const Matrix<Scalar>& residual) const {
    Matrix<Scalar> result = residual;
    parallel_for<Vector<Scalar>>(std::ssize(patches_), [&](Index index, Vector<Scalar>& local) {
      const Patch& patch = patches_[index];
      local.resize(std::ssize(patch.rows));
      for (Index c = 0; c < residual.cols(); ++c) {
        for (Index i = 0; i < local.size(); ++i) local[i] = residual(patch.rows[i], c);
        for (Index j = 0; j < patch.inverse.cols(); ++j)
          result(patch.own[j], c) = patch.inverse.col(j).cwiseProduct(local).sum();
      }
    });
    return result;
  }

 private:
  struct Patch {
    std::vector<Index> rows;
    std::vector<Index> own;  ///< The core's unknowns.
    Matrix<Scalar> inverse;  ///< A column for each of them.
  };

  Index unknowns(const std::vector<int>& core) const {
    Index count = 0;
    for (const int p : core) count += fields_ * tiling_.tiles[p].size();
    return count;
  }

  Index patch_size(const std::vector<int>& core) const {
    const auto wanted =
        static_cast<Index>(adaptive_tuning::patch_ratio * static_cast<double>(unknowns(core)));
    return std::min(std::max<Index>(wanted, adaptive_tuning::patch_unknowns),
                    fields_ * tiling_.size());
  }

  /// The largest subtrees of the panels' tree that are small enough.
  std::vector<std::vector<int>> find_cores() const {
    const auto& nodes = tiling_.mesh().set.tree.nodes();
    std::vector<Index> before{0};
    for (const auto& node : nodes)
      before.push_back(before.back() +
                       (node.item < 0 ? 0 : fields_ * tiling_.tiles[node.item].size()));
    std::vector<std::vector<int>> cores;
    for (int i = 0; i < std::ssize(nodes);) {
      const int end = nodes[i].next;
      if (nodes[i].item < 0 && before[end] - before[i] > adaptive_tuning::core_unknowns) {
        ++i;
        continue;
      }
      for (cores.emplace_back(); i < end; ++i) {
        if (nodes[i].item >= 0) cores.back().push_back(nodes[i].item);
      }
    }
    return cores;
  }

  /// From a core's tile, in units of that tile's own size, so that each has its neighbours however
  /// the mesh is graded.
  double remoteness(int p, const Point<Dim>& point) const {
    constexpr double strip = 4;
    const Panel<Dim>& panel = tiling_.panel(p);
    const double distance = panel.half_length() > strip * panel.half_width()
                                ? tiling_.mesh().set.foot_on(p, point, 0.1).distance
                                : std::sqrt(panel.box.squared_distance(point));
    return distance / panel.half_width() +
           0.01 * (point - panel.origin).norm() / panel.half_length();
  }

  /// The core's points and the nearest others, in rising order.
  std::vector<Index> surroundings_of(const std::vector<int>& core) const {
    const Index wanted = patch_size(core) / fields_;
    std::vector<std::pair<double, Index>> found;
    for (double reach = 1; std::ssize(found) < wanted; reach *= 3) {
      found.clear();
      for (const int p : core) {
        const double distance = reach * tiling_.panel(p).half_width();
        const Box<Dim> around = tiling_.panel(p).box.widened(distance);
        const auto gather = [&](int other) {
          for (Index i = tiling_.first[other]; i < tiling_.first[other + 1]; ++i) {
            if (other != p && around.squared_distance(tiling_.points.col(i)) > 0) continue;
            const double away = other == p ? -1 : remoteness(p, tiling_.points.col(i));
            if (away <= reach) found.emplace_back(away, i);
          }
        };
        tiling_.mesh().set.tree.search([&](const Box<Dim>& box) { return box.meets(around); },
                                       gather);
      }
      std::ranges::sort(found, {},
                        [](const auto& entry) { return std::pair(entry.second, entry.first); });
      found.erase(std::ranges::unique(found, {}, &std::pair<double, Index>::second).begin(),
                  found.end());
    }
    std::vector<std::pair<double, Index>> ranked = found;
    std::ranges::nth_element(ranked, ranked.begin() + wanted - 1);
    std::vector<Index> points;
    for (const auto& entry : found) {
      if (entry <= ranked[wanted - 1]) points.push_back(entry.second);
    }
    return points;
  }

  Patch invert(const CollocatedSystem<Dim, Scalar>& system, const std::vector<int>& core) const {
    const std::vector<Index> points = surroundings_of(core);
    std::vector<int> tiles;
    std::vector<bool> in_core;
    for (const Index point : points) {
      if (tiles.empty() || point >= tiling_.first[tiles.back() + 1]) {
        tiles.push_back(static_cast<int>(std::ranges::upper_bound(tiling_.first, point) -
                                         tiling_.first.begin() - 1));
      }
      in_core.push_back(std::ranges::find(core, tiles.back()) != core.end());
    }
    Matrix<Scalar> transposed = system.transposed_among(points, tiles);
    Matrix<Scalar> picks = Matrix<Scalar>::Zero(transposed.rows(), unknowns(core));
    Patch patch;
    for (Index i = 0; i < transposed.rows(); ++i) {
      patch.rows.push_back(i / std::ssize(points) * tiling_.size() + points[i % points.size()]);
      // A flux on a tiny tile has a tiny potential, which must not decide the pivots.
      const double scale = 1 / std::sqrt(transposed.row(i).cwiseAbs2().maxCoeff());
      transposed.row(i) *= scale;
      if (!in_core[i % points.size()]) continue;
      picks(i, std::ssize(patch.own)) = scale;
      patch.own.push_back(patch.rows.back());
    }
    patch.inverse = Eigen::PartialPivLU<Matrix<Scalar>>(transposed).solve(picks);
    return patch;
  }

  const Tiling<Dim>& tiling_;
  int fields_;
  std::vector<Patch> patches_;
  double bytes_ = 0;
};

/// As run_together(). Each solution is still to be multiplied by the `inverse`.
template <int Dim, RealOrComplex Scalar>
void run_preconditioned(const CollocatedSystem<Dim, Scalar>& system,
                        const PatchInverse<Dim, Scalar>& inverse,
                        std::vector<Gmres<Scalar>>& solvers, const Eigen::MatrixXd& scales,
                        const Progress& progress) {
  double remaining = 1;
  const auto product = [&](bool roughly) -> Product<Scalar> {
    return [&, roughly](const Matrix<Scalar>& y) {
      report(progress, 1 - (remaining *= 0.93));
      return system.product(inverse(y), roughly);
    };
  };
  run_together<Scalar>(solvers, product(false), scales, product(true));
}

}  // namespace qbmax::detail
