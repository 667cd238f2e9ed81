#pragma once

// The work that each panel's rows of an operator take, judged by one of them.

#include <vector>

#include "qbmax/near/near_field.hpp"
#include "qbmax/solvers/operator_core.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
std::vector<PanelWork> panel_work(const AnyKernel<Dim, Scalar>& kernel,
                                  const LayerSpec<Scalar>& layer, const Boundary<Dim>& boundary,
                                  double tolerance, const Team& team) {
  // What a target costs beside its near blocks, in blocks. `./run mpi-bench` shows the balance.
  constexpr double overhead = 3;
  const Mesh<Dim>& mesh = mesh_of(boundary);
  const Integrand<Dim, Scalar> integrand(kernel, layer, mesh.set.box().diameter());
  const Split<Dim> split("LayerOperator", boundary, integrand.parts(),
                         std::max(tolerance / integrand.relief(), smallest_tolerance), nullptr);
  const SmoothRule<Dim> no_rule;
  const typename NearField<Dim, Scalar>::Problem problem{split, integrand, Side::average, no_rule};
  std::vector<double> work(mesh.panels.size());
  const Index turns = (std::ssize(work) - team.rank() + team.size() - 1) / team.size();
  using Workspace = NearWorkspace<Dim, Scalar>;
  parallel_for<Workspace>(turns, [&](Index turn, Workspace& space) {
    const Index index = team.rank() + turn * team.size();
    const auto count = static_cast<double>(mesh.panels[index].node_count());
    const double share = std::fmod(static_cast<double>(index) * std::numbers::phi, 1.0);
    const Index node = mesh.panels[index].first_node + static_cast<Index>(share * count);
    space.near->place(problem, mesh.nodes.col(node), node);
    work[index] =
        count * (overhead * count + static_cast<double>(space.near->corrected_nodes(problem)));
  });
  add_up(&team, work.data(), std::ssize(work));
  std::vector<PanelWork> result(work.size());
  for (int index = 0; index < std::ssize(work); ++index)
    result[index] = {work[index], split.plan(index).far_nodes > 0};
  return result;
}

}  // namespace qbmax::detail
