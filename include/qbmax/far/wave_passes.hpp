#pragma once

// The upward and downward passes of one sum's plane waves. They share nothing with the skeletons'
// passes, which serve the pairs that are too near for waves.

#include <vector>

#include "qbmax/far/far_plan.hpp"
#include "qbmax/far/wave_transfer.hpp"

namespace qbmax::detail {

/// The makers' waves on one level, from their sources or from the waves of the level `below`.
template <int Dim>
BatchMatrix<Complex> outgoing_waves(const FarPlan<Dim, Complex>& plan,
                                    const BatchMatrix<Complex>& strengths, int level,
                                    const BatchMatrix<Complex>& below) {
  const WavePlan<Dim>& waves = plan.waves;
  const std::vector<int>& makers = waves.levels[level].makers;
  if (makers.empty()) return {};
  const WaveGrid<Dim>& grid = waves.levels[level].grid;
  const Index columns = strengths.columns();
  const bool has_below = below.columns() > 0;
  const WaveResampling<Dim> resampling(waves.levels[level + (has_below ? 1 : 0)].grid, grid, true);
  BatchMatrix<Complex> outgoing(grid.size(), std::ssize(makers) * columns);
  share_out(outgoing.columns(), [&](Index begin, Index end) {
    RingTransform<Dim> transform;
    for (Index column = begin; column < end; ++column) {
      const Cube<Dim>& cube = plan.tree[makers[column / columns]];
      const Index c = column % columns;
      if (cube.is_leaf() || !has_below) {
        for (Index j = cube.begin; j < cube.end; ++j) {
          if (!plan.share.radiates(j)) continue;
          grid.radiate(plan.layer, plan.points.position(j) - cube.center, plan.points.normal(j),
                       strengths(j, c), outgoing, column);
        }
        continue;
      }
      for (int child = cube.first_child; child < cube.last_child; ++child) {
        if (waves.roles[child].maker < 0) continue;
        BatchMatrix<Complex> fine(grid.size(), 1);
        resampling.add(below, waves.roles[child].maker * columns + c, fine, 0, transform);
        grid.add_moved(fine, 0, cube.center - plan.tree[child].center, outgoing, column);
      }
    }
  });
  return outgoing;
}

/// Adds to the receivers' waves on one level those of their parents.
template <int Dim>
void inherit_waves(const FarPlan<Dim, Complex>& plan, int level, const BatchMatrix<Complex>& above,
                   BatchMatrix<Complex>& incoming, Index columns) {
  const WavePlan<Dim>& waves = plan.waves;
  const WaveGrid<Dim>& parents = waves.levels[level - 1].grid;
  const WaveResampling<Dim> resampling(waves.levels[level].grid, parents, false);
  share_out(incoming.columns(), [&](Index begin, Index end) {
    RingTransform<Dim> transform;
    for (Index task = begin; task < end; ++task) {
      const Cube<Dim>& cube = plan.tree[waves.levels[level].receivers[task / columns]];
      const int from = waves.roles[cube.parent].receiver;
      if (from < 0) continue;
      BatchMatrix<Complex> moved(parents.size(), 1);
      parents.add_moved(above, from * columns + task % columns,
                        cube.center - plan.tree[cube.parent].center, moved, 0);
      resampling.add(moved, 0, incoming, task, transform);
    }
  });
}

/// For each level, the waves of its receivers. The strengths are in the tree's order.
template <int Dim>
std::vector<BatchMatrix<Complex>> incoming_waves(const FarPlan<Dim, Complex>& plan,
                                                 const BatchMatrix<Complex>& strengths) {
  const WavePlan<Dim>& waves = plan.waves;
  const Index columns = strengths.columns();
  std::vector<BatchMatrix<Complex>> incoming(waves.levels.size());
  BatchMatrix<Complex> outgoing;
  for (int level = waves.finest(); level > 0; --level) {
    const WaveLevel<Dim>& here = waves.levels[level];
    outgoing = outgoing_waves(plan, strengths, level, outgoing);
    incoming[level] = BatchMatrix<Complex>(here.grid.size(), std::ssize(here.receivers) * columns);
    const bool shared = plan.share.team != nullptr && here.in_use;
    const BatchMatrix<Complex> whole =
        shared ? completed(plan.share.waves[level], outgoing, here.grid.size(),
                           std::ssize(here.senders), columns)
               : BatchMatrix<Complex>();
    if (here.across.all().empty()) continue;
    transfer_waves(plan.kernel, here.grid, here.across, shared ? whole : outgoing, incoming[level],
                   columns);
  }
  for (int level = 1; level <= waves.finest(); ++level) {
    if (incoming[level - 1].columns() > 0 && incoming[level].columns() > 0)
      inherit_waves(plan, level, incoming[level - 1], incoming[level], columns);
  }
  return incoming;
}

}  // namespace qbmax::detail
