#pragma once

// Measures a solve's residual on the boundary. The representation solves the equation exactly, so
// all of its error comes from there.
//
// A first pass probes each panel's edges and contacts, where any residual is largest. Only the
// panels that show more than noise get a second pass, which maps it.

#include <functional>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/solvers/estimate/panel_survey.hpp"

namespace qbmax::detail {

/// Gives the residual at some places, in pass 0 or 1.
using ResidualProbe = std::function<std::vector<Reading>(const std::vector<Place>&, int)>;

/// The residual, panel by panel.
template <int Dim>
std::vector<PanelResidual<Dim>> measure_residual(const Mesh<Dim>& mesh, const SolveFacts& facts,
                                                 const std::vector<NormalCone<Dim>>& cones,
                                                 const UnseenData<Dim>& data,
                                                 const ResidualProbe& probe) {
  const auto count = static_cast<int>(mesh.panels.size());
  std::vector<PanelSurvey<Dim>> surveys;
  surveys.reserve(count);
  for (int index = 0; index < count; ++index) surveys.emplace_back(mesh, index, facts);
  const auto take_readings = [&](int pass) {
    std::vector<Place> places;
    for (int index = 0; index < count; ++index) {
      const PanelSurvey<Dim>& survey = surveys[index];
      for (std::size_t i = survey.measured; i < survey.readings.size(); ++i)
        places.push_back({index, survey.readings[i].at});
    }
    if (places.empty()) return;
    const std::vector<Reading> readings = probe(places, pass);
    for (std::size_t i = 0; i < places.size(); ++i) {
      PanelSurvey<Dim>& survey = surveys[places[i].panel];
      survey.readings[survey.measured++] = readings[i];
    }
  };

  parallel_for(count, [&](Index index) { surveys[index].plan_first_pass(cones); });
  take_readings(0);
  parallel_for(count, [&](Index index) { surveys[index].plan_second_pass(); });
  take_readings(1);

  const auto layers_at = [&](const Point<Dim>& point) {
    EdgeLayer all;
    mesh.set.tree.search([&](const Box<Dim>& box) { return box.squared_distance(point) == 0; },
                         [&](int index) { surveys[index].include_layers(point, all); });
    return all;
  };
  std::vector<PanelResidual<Dim>> residuals(count);
  parallel_for(count,
               [&](Index index) { residuals[index] = surveys[index].result(data, layers_at); });
  return residuals;
}

}  // namespace qbmax::detail
