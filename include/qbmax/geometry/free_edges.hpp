#pragma once

// Grades an open surface toward its free edges, where the density of a screen goes as a power of
// the distance.

#include <algorithm>
#include <array>
#include <vector>

#include "qbmax/geometry/refine.hpp"

namespace qbmax {
namespace detail {

template <int Dim>
class FreeEdgeGrader {
 public:
  FreeEdgeGrader(const Mesh<Dim>& mesh, double tolerance)
      : tolerance_(tolerance), boxes_(mesh.components.size()) {
    std::vector<Box<Dim>> rim;
    for (const Panel<Dim>& panel : mesh.panels) {
      boxes_[panel.component].extend(panel.box);
      for (int corner = 0; corner < 4; ++corner) {
        for (int d = 0; d < 2; ++d) {
          if (!panel.is_free(d, sign_at(corner, d))) continue;
          const Frame<Dim> frame = panel.frame({sign_at(corner, 0), sign_at(corner, 1)});
          headings_.push_back(sign_at(corner, 1 - d) * frame.tangent[1 - d].normalized());
          rim.emplace_back().extend(panel.corner(corner));
        }
      }
    }
    rim_ = BoxTree<Dim>(rim);
  }

  void operator()(const Panel<Dim>& panel, ComponentShape<Dim>& shapes) const {
    std::array<std::array<double, 2>, 2> toward{};
    for (int corner = 0; corner < 4; ++corner) {
      const double strength = strength_at(panel, corner);
      for (int d = 0; d < 2; ++d) {
        double& side = toward[d][corner >> d & 1];
        side = panel.is_free(d, sign_at(corner, d)) ? 1 : std::max(side, strength);
      }
    }
    const std::vector<double> u = breaks(panel, 0, toward[0]);
    const std::vector<double> v = breaks(panel, 1, toward[1]);
    for (std::size_t j = 0; j + 1 < v.size(); ++j) {
      for (std::size_t i = 0; i + 1 < u.size(); ++i)
        shapes.push_back(panel.part({u[i], v[j]}, {u[i + 1], v[j + 1]}));
    }
    remember_ungraded(panel, (u.size() - 1) * (v.size() - 1), shapes);
  }

 private:
  /// Each strip is this share of the one before it.
  static constexpr double ratio = 0.2;
  /// A last strip of width w with n nodes across leaves an error of about this times
  /// w/(n²·diameter) in a capacitance. The test of the square plate holds it.
  static constexpr double error_per_width = 2;

  static double sign_at(int corner, int direction) { return (corner >> direction & 1) * 2 - 1; }

  /// How singular the density is at a panel's corner, beside that at a free edge. A free side's own
  /// strips are enough unless the edge turns there. A panel that has only this corner on the edge
  /// has no such strips.
  double strength_at(const Panel<Dim>& panel, int corner) const {
    const double reach = panel.thickness();
    const Point<Dim> point = panel.corner(corner);
    bool on_rim = false;
    Point<Dim> turn = Point<Dim>::Zero();
    rim_.search([&](const Box<Dim>& box) { return box.squared_distance(point) <= reach * reach; },
                [&](int end) {
                  on_rim = true;
                  turn += headings_[end];
                });
    if (panel.is_free(0, sign_at(corner, 0)) || panel.is_free(1, sign_at(corner, 1)))
      return std::min(1.0, turn.squaredNorm() / 2);
    return on_rim ? 1 : 0;
  }

  /// `toward` holds the strength at each end.
  std::vector<double> breaks(const Panel<Dim>& panel, int direction,
                             const std::array<double, 2>& toward) const {
    const double wanted = tolerance_ * boxes_[panel.component].diameter() * panel.nodes *
                          panel.nodes / error_per_width;
    const double least = 1e4 * panel.degree * panel.degree * panel.rounding();
    std::vector<double> list{-1, 1};
    for (int end = 0; end < 2; ++end) {
      const double last = toward[end] > 0 ? std::max(least, wanted / toward[end]) : infinity;
      for (double width = 2; width * panel.speed[direction] > last;) {
        width *= ratio;
        list.push_back(end == 0 ? width - 1 : 1 - width);
      }
    }
    std::sort(list.begin(), list.end());
    return list;
  }

  double tolerance_;
  std::vector<Box<Dim>> boxes_;       ///< Of the components.
  BoxTree<Dim> rim_;                  ///< The ends of the free sides.
  std::vector<Point<Dim>> headings_;  ///< The direction in which each side runs into that end.
};

}  // namespace detail

/// Cuts the panels along the free edges of an open surface into ever narrower strips, so that they
/// resolve the singular density of a screen well enough for `tolerance` away from those edges.
/// Other panels stay as they are.
template <int Dim>
  requires(Dim == 3)
Boundary<Dim> grade_corners(const Boundary<Dim>& boundary, double tolerance) {
  detail::require_tolerance("grade_corners", tolerance);
  return detail::replace_panels<Dim>(
      "grade_corners", boundary, detail::FreeEdgeGrader<Dim>(detail::mesh_of(boundary), tolerance));
}

}  // namespace qbmax
