#pragma once

// Cuts a parametrised shape into panels, on a grid of its parameters so that neighbours share
// edges.

#include <algorithm>
#include <functional>
#include <string_view>
#include <vector>

#include "qbmax/geometry/assemble.hpp"

namespace qbmax::detail {

/// The most nodes that discretizing or refining may make, so that a mistake fails before memory
/// does.
inline constexpr double max_boundary_nodes = 5e7;
/// The most panels that an adaptive loop may reach.
inline constexpr double max_adaptive_panels = 4e5;

template <int Dim>
struct Chart {
  std::function<Point<Dim>(const Parameter&)> map;
  /// The ends of the panels in each direction. A curve's second list is {0, 0}.
  std::array<std::vector<double>, 2> breaks;
  double map_error = 0;  ///< The map's own rounding, where it exceeds that of its values.

  Index count(int direction) const { return std::ssize(breaks[direction]) - 1; }
  Index cells() const { return count(0) * count(1); }
  Index interval(Index cell, int direction) const {
    return direction == 0 ? cell % count(0) : cell / count(0);
  }

  /// The shape at a point of [−1, 1]² in one cell.
  Point<Dim> at(Index cell, const std::array<long double, 2>& local) const {
    Parameter parameter{};
    for (int d = 0; d < Dim - 1; ++d) {
      const Index i = interval(cell, d);
      parameter[d] = static_cast<double>(
          (breaks[d][i] * (1 - local[d]) + breaks[d][i + 1] * (1 + local[d])) / 2);
    }
    Point<Dim> point = map(parameter);
    if (!point.allFinite()) {
      fail("discretize", "the shape must be finite, but is ", describe<Dim>(point),
           " at the parameter ", parameter[0], Dim == 2 ? "" : ", " + std::to_string(parameter[1]));
    }
    return point;
  }

  PanelShape<Dim> sample(Index cell, int degree) const {
    PanelShape<Dim> shape{degree, Points<Dim>(Dim, tensor_size<Dim>(degree + 1))};
    for (int i = 0; i < shape.samples.cols(); ++i) {
      shape.samples.col(i) = at(
          cell, {lobatto_point(degree, i % (degree + 1)), lobatto_point(degree, i / (degree + 1))});
    }
    return shape;
  }

  /// The error of sampling: the coordinates are rounded, and so are the parameters.
  double noise(Index cell, const Panel<Dim>& panel) const {
    double total = std::max(panel.rounding(), map_error);
    for (int d = 0; d < Dim - 1; ++d) {
      const Index i = interval(cell, d);
      total += epsilon * std::max(1.0, std::abs(breaks[d][i + 1])) * 2 * panel.speed[d] /
               (breaks[d][i + 1] - breaks[d][i]);
    }
    return total;
  }

  /// How far a panel lies from the shape, in all and along the normal, between its samples.
  std::array<double, 2> misfit(Index cell, const Panel<Dim>& panel) const {
    std::array<double, 2> worst{};
    const int degree = panel.degree;
    const auto between = [&](int i) {
      return static_cast<double>(lobatto_point(degree, i) + lobatto_point(degree, i + 1)) / 2;
    };
    for (int i = 0; i < degree; ++i) {
      const Parameter local{between(i), Dim == 2 ? 0 : between((3 * i + 1) % degree)};
      const Frame<Dim> frame = panel.frame(local);
      const Point<Dim> gap = at(cell, {local[0], local[1]}) - panel.origin - frame.offset;
      worst = {std::max(worst[0], gap.norm()),
               std::max(worst[1], std::abs(gap.dot(panel.normal(frame))))};
    }
    return worst;
  }
};

inline std::vector<double> equal_breaks(double from, double to, Index count) {
  std::vector<double> breaks(count + 1, to);
  for (Index i = 0; i < count; ++i) {
    breaks[i] = (from * static_cast<double>(count - i) + to * static_cast<double>(i)) /
                static_cast<double>(count);
  }
  return breaks;
}

/// The panels of the charts, of the least degree that holds them to rounding, up to a limit. On a
/// surface that degree is the same for all, or their edges would not meet.
template <int Dim>
ComponentShape<Dim> fit_panels(const std::vector<Chart<Dim>>& charts, int nodes) {
  constexpr int highest = Dim == 2 ? max_degree : 20;
  double cells = 0;
  for (const Chart<Dim>& chart : charts) cells += static_cast<double>(chart.cells());
  ComponentShape<Dim> shapes;
  shapes.reserve(static_cast<std::size_t>(cells));
  const auto fit = [&](const Chart<Dim>& chart, Index cell, int degree) {
    for (;; degree = std::min(highest, degree + (degree < 12 ? 1 : 2))) {
      Panel<Dim> panel(chart.sample(cell, degree));
      const auto [whole, normal] = chart.misfit(cell, panel);
      const double noise = chart.noise(cell, panel);
      if (whole > 3 * noise && degree < highest) continue;
      panel.nodes = nodes;
      panel.shape_error = whole > 3 * noise ? whole : normal;
      return PanelShape<Dim>(std::move(panel));
    }
  };
  // A sparse pass finds the degree, so that few panels are sampled twice.
  int degree = 3;
  for (const Chart<Dim>& chart : charts) {
    for (Index cell = 0; Dim == 3 && cell < chart.cells(); cell += 1 + chart.cells() / 97)
      degree = fit(chart, cell, degree).degree;
  }
  for (const Chart<Dim>& chart : charts) {
    for (Index cell = 0; cell < chart.cells(); ++cell) {
      shapes.push_back(fit(chart, cell, degree));
      degree = Dim == 3 ? shapes.back().degree : std::max(3, shapes.back().degree - 2);
    }
  }
  auto shape = shapes.begin();
  for (const Chart<Dim>& chart : charts) {
    for (Index cell = 0; Dim == 3 && cell < chart.cells(); ++cell, ++shape) {
      if (shape->degree < degree) shape->samples = chart.sample(cell, degree).samples;
      shape->degree = degree;
    }
  }
  return shapes;
}

/// For each direction, whether `nodes` nodes fail to interpolate a cell's positions (relative to
/// `diameter`) and unit normals to the tolerance.
template <int Dim>
std::array<bool, 2> unresolved(const Chart<Dim>& chart, Index cell, int nodes, double tolerance,
                               double diameter) {
  const Panel<Dim> panel(chart.sample(cell, std::min(nodes + 6, max_degree)));
  const double noise = chart.noise(cell, panel);
  // The normals around an unmarked corner are never resolved, but a panel this small does no harm.
  if (panel.half_length() < std::max(tolerance * diameter, 1e3 * noise)) return {};
  const int modes = nodes + 2;
  const PanelPoints<Dim> points = panel.points(gauss_rule(modes));
  Points<Dim> coefficients(Dim, points.weights.size());
  std::array<bool, 2> result{};
  const auto check = [&](const Points<Dim>& values, double limit) {
    tensor_apply<Dim>(gauss_to_legendre(modes), Dim, values.data(), coefficients.data());
    for (int d = 0; d < Dim - 1; ++d) {
      const Spectrum spectrum = spectrum_along<Dim>(d, modes, Dim, coefficients.data());
      result[d] = result[d] || !(spectrum[nodes] + spectrum[nodes + 1] <= limit);
    }
  };
  check(points.offsets, std::max(tolerance * diameter, 4 * modes * noise));
  check(points.normals, std::max(tolerance, modes * modes * noise / panel.half_width()));
  if (!result[0] && !result[1] &&
      chart.misfit(cell, panel)[0] > std::max(tolerance * panel.half_length(), 30 * noise)) {
    return {true, Dim == 3};
  }
  return result;
}

/// Halves intervals until every cell is resolved.
template <int Dim>
void adapt(Chart<Dim>& chart, int nodes, double tolerance, double diameter) {
  std::array<std::vector<bool>, 2> fresh{std::vector(chart.count(0), true),
                                         std::vector(chart.count(1), Dim == 3)};
  for (bool changed = true; changed;) {
    std::array<std::vector<bool>, 2> marked{std::vector(chart.count(0), false),
                                            std::vector(chart.count(1), false)};
    Index example = -1;
    for (Index cell = 0; cell < chart.cells(); ++cell) {
      const std::array<Index, 2> at{chart.interval(cell, 0), chart.interval(cell, 1)};
      if ((!fresh[0][at[0]] && !fresh[1][at[1]]) || (marked[0][at[0]] && marked[1][at[1]]))
        continue;
      const auto split = unresolved(chart, cell, nodes, tolerance, diameter);
      for (int d = 0; d < 2; ++d) {
        if (!split[d]) continue;
        marked[d][at[d]] = true;
        example = cell;
      }
    }
    changed = example >= 0;
    const Point<Dim> place = chart.at(std::max<Index>(example, 0), {0, 0});
    for (int d = 0; d < Dim - 1; ++d) {
      std::vector<double> breaks{chart.breaks[d].front()};
      fresh[d].clear();
      for (Index i = 0; i < chart.count(d); ++i) {
        const double middle = (chart.breaks[d][i] + chart.breaks[d][i + 1]) / 2;
        if (marked[d][i] && chart.breaks[d][i + 1] - middle < 1e-14) {
          fail("discretize", "the shape is not continuous near ", describe<Dim>(place));
        }
        if (marked[d][i]) breaks.push_back(middle);
        breaks.push_back(chart.breaks[d][i + 1]);
        fresh[d].resize(breaks.size() - 1, marked[d][i]);
      }
      chart.breaks[d] = std::move(breaks);
    }
    if (changed && static_cast<double>(chart.cells()) > max_adaptive_panels) {
      fail("discretize", "the tolerance ", tolerance, " needs more than ", max_adaptive_panels,
           " panels; the shape is rough near ", describe<Dim>(place),
           ", or needs more nodes on a panel");
    }
  }
}

}  // namespace qbmax::detail
