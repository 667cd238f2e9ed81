#pragma once

// The expansion lines of LineEvaluator, and the refinement that keeps their balls off the boundary.

#include <algorithm>
#include <vector>

#include "qbmax/geometry/locate.hpp"
#include "qbmax/geometry/refine.hpp"

namespace qbmax {

/// Line i runs from the centre points[i] ∓ radii[i]·normals[i] (interior, exterior) to points[i].
/// Side::average takes the mean over both centres.
template <int Dim>
struct Lines {
  Points<Dim> points;   ///< On the boundary.
  Points<Dim> normals;  ///< Of unit length, and outward whatever the side.
  /// The length of each line, which is the radius of its expansion ball.
  Eigen::VectorXd radii;
  /// The side that the centres lie on.
  Side side = Side::interior;
};

namespace detail {

/// The signs of the normal at which the centres of a side lie.
inline std::vector<double> center_signs(Side side) {
  if (side == Side::average) return {-1, 1};
  return {side == Side::interior ? -1.0 : 1.0};
}

/// The paper's radius: half a curve panel's length, or a quarter of the largest stretch of a
/// surface panel's map from the unit square.
template <int Dim>
double paper_radius(const Frame<Dim>& frame) {
  const double uu = frame.tangent[0].squaredNorm();
  if constexpr (Dim == 2) {
    return std::sqrt(uu);
  } else {
    const double vv = frame.tangent[1].squaredNorm();
    return std::sqrt((uu + vv) / 2 +
                     std::hypot((uu - vv) / 2, frame.tangent[0].dot(frame.tangent[1]))) /
           2;
  }
}

template <int Dim>
void require_lines(std::string_view function, const Lines<Dim>& lines) {
  if (lines.normals.cols() != lines.points.cols() || lines.radii.size() != lines.points.cols()) {
    fail(function, "the lines have ", lines.points.cols(), " points, ", lines.normals.cols(),
         " normals and ", lines.radii.size(), " radii; these counts must be equal");
  }
  require_targets(function, lines.points);
  require_finite(function, "the normals", lines.normals);
  for (Index i = 0; i < lines.radii.size(); ++i) {
    require_positive(function, "each radius", lines.radii[i]);
    if (std::abs(lines.normals.col(i).norm() - 1) > 1e-6) {
      fail(function, "normals must have unit length, but normal ", i, " has length ",
           lines.normals.col(i).norm());
    }
  }
}

/// A ball touches the boundary at its target, so only a deeper overlap than this share of r cuts
/// it.
inline constexpr double ball_slack = 0.01;

}  // namespace detail

/// A line at each node, with the paper's radius.
template <int Dim>
Lines<Dim> expansion_lines(const Boundary<Dim>& boundary, Side side) {
  Lines<Dim> lines{boundary.nodes(), boundary.normals(), Eigen::VectorXd(boundary.size()), side};
  for (const detail::Panel<Dim>& panel : detail::mesh_of(boundary).panels) {
    panel.for_each_frame(detail::gauss_rule(panel.nodes).nodes,
                         [&](Eigen::Index i, const detail::Frame<Dim>& frame) {
                           lines.radii[panel.first_node + i] = detail::paper_radius(frame);
                         });
  }
  return lines;
}

/// A line at the nearest boundary point to each of `points`, with the paper's radius.
template <int Dim>
Lines<Dim> expansion_lines(const Boundary<Dim>& boundary,
                           const std::type_identity_t<Points<Dim>>& points, Side side) {
  detail::require_targets("expansion_lines", points);
  const detail::PanelSet<Dim>& set = detail::mesh_of(boundary).set;
  Lines<Dim> lines{points, points, Eigen::VectorXd(points.cols()), side};
  detail::parallel_for(points.cols(), [&](Eigen::Index i) {
    const detail::Foot<Dim> foot = set.nearest(points.col(i));
    lines.points.col(i) = set.panels[foot.panel].origin + foot.frame.offset;
    lines.normals.col(i) = detail::mean_normal(set, foot);
    lines.radii[i] = detail::paper_radius(foot.frame);
  });
  return lines;
}

/// The indices of the lines whose expansion ball cuts the boundary by more than 1% of its radius.
template <int Dim>
std::vector<Eigen::Index> cut_balls(const Boundary<Dim>& boundary, const Lines<Dim>& lines) {
  detail::require_lines("cut_balls", lines);
  const detail::PanelSet<Dim>& set = detail::mesh_of(boundary).set;
  std::vector<char> cut(lines.radii.size(), 0);
  for (const double sign : detail::center_signs(lines.side)) {
    detail::parallel_for(lines.radii.size(), [&](Eigen::Index i) {
      const Point<Dim> center = lines.points.col(i) + sign * lines.radii[i] * lines.normals.col(i);
      if (set.nearest(center, (1 - detail::ball_slack) * lines.radii[i]).panel >= 0) cut[i] = 1;
    });
  }
  std::vector<Eigen::Index> indices;
  for (Eigen::Index i = 0; i < lines.radii.size(); ++i) {
    if (cut[i] != 0) indices.push_back(i);
  }
  return indices;
}

namespace detail {

/// Marks the panels that are too long for a centre near them: closer than 0.45 of their own radius.
template <int Dim>
void mark_coarse_sources(const PanelSet<Dim>& set, const Lines<Dim>& lines,
                         std::vector<char>& marked) {
  constexpr double share = 0.45;
  std::vector<Box<Dim>> reaches;
  for (const Panel<Dim>& panel : set.panels)
    reaches.push_back(panel.box.widened(share * panel.half_length()));
  const BoxTree<Dim> tree(reaches);
  for (const double sign : center_signs(lines.side)) {
    for (Index i = 0; i < lines.radii.size(); ++i) {
      const Point<Dim> center = lines.points.col(i) + sign * lines.radii[i] * lines.normals.col(i);
      tree.search(
          [&](const Box<Dim>& box) { return box.squared_distance(center) == 0; },
          [&](int index) {
            // The balls are clear, so no panel is nearer than the radius.
            if (marked[index] != 0 || share * set.panels[index].half_length() < lines.radii[i])
              return;
            const Foot<Dim> foot = set.foot_on(index, center, 0.01);
            if (foot.distance < share * paper_radius(foot.frame)) marked[index] = 1;
          });
    }
  }
}

}  // namespace detail

/// Splits panels until no ball of expansion_lines(result, side) cuts the boundary (the paper's
/// stage 1), and no panel is too long for the centres near it (stage 2). A corner never clears, and
/// is an error.
template <int Dim>
Boundary<Dim> clear_balls(Boundary<Dim> boundary, Side side = Side::average) {
  for (int round = 0;; ++round) {
    const detail::Mesh<Dim>& mesh = detail::mesh_of(boundary);
    const Lines<Dim> lines = expansion_lines(boundary, side);
    std::vector<char> marked(mesh.panels.size(), 0);
    const std::vector<Eigen::Index> cut = cut_balls(boundary, lines);
    for (const Eigen::Index node : cut) marked[mesh.panel_of(node)] = 1;
    if (cut.empty()) detail::mark_coarse_sources(mesh.set, lines, marked);
    const auto first = std::find(marked.begin(), marked.end(), 1);
    if (first == marked.end()) return boundary;
    const detail::Panel<Dim>& example = mesh.panels[first - marked.begin()];
    const auto added = static_cast<double>(std::count(marked.begin(), marked.end(), 1));
    if (round == 100 || detail::is_tiny(example) || added > detail::max_adaptive_panels / 40) {
      detail::fail(
          "clear_balls", "splitting does not clear the expansion balls near ",
          detail::describe<Dim>(example.origin),
          "; the boundary has a corner or a very narrow gap there, which evaluate() can handle");
    }
    boundary =
        detail::replace_panels<Dim>("clear_balls", boundary, [&](const auto& panel, auto& shapes) {
          if (marked[&panel - mesh.panels.data()] == 0) return shapes.push_back(panel);
          for (const auto& part : detail::bisect(panel)) shapes.push_back(part);
        });
  }
}

}  // namespace qbmax
