#pragma once

// Refinement splits the panels of a Boundary exactly: the shape stays as it is.

#include <algorithm>
#include <functional>
#include <vector>

#include "qbmax/geometry/chart.hpp"
#include "qbmax/geometry/side.hpp"

namespace qbmax {
namespace detail {

/// The boundary with each panel replaced by the shapes that `replace(panel, shapes)` appends.
template <int Dim>
Boundary<Dim> replace_panels(
    std::string_view function, const Boundary<Dim>& boundary,
    const std::function<void(const Panel<Dim>&, ComponentShape<Dim>&)>& replace) {
  const Mesh<Dim>& mesh = mesh_of(boundary);
  std::vector<ComponentShape<Dim>> components(mesh.components.size());
  for (const Panel<Dim>& panel : mesh.panels) replace(panel, components[panel.component]);
  return assemble<Dim>(function, std::move(components), mesh.group_names);
}

/// Notes in the last `count` shapes that grading cut them from `panel`.
template <int Dim>
void remember_ungraded(const Panel<Dim>& panel, std::size_t count, ComponentShape<Dim>& shapes) {
  if (count < 2) return;
  const auto whole = std::make_shared<PanelShape<Dim>>(panel);
  whole->pieces = static_cast<int>(count);
  for (PanelShape<Dim>& shape : std::span(shapes).last(count)) shape.ungraded = whole;
}

/// The halves of a curve's panel, or the quarters of a surface's.
template <int Dim>
ComponentShape<Dim> bisect(const Panel<Dim>& panel) {
  ComponentShape<Dim> parts;
  for (int i = 0; i < tensor_size<Dim>(2); ++i) {
    const Parameter low{i % 2 == 0 ? -1.0 : 0.0, i < 2 ? -1.0 : 0.0};
    parts.push_back(panel.part(low, {low[0] + 1, low[1] + 1}));
  }
  return parts;
}

/// Splitting stops here, where the rounding of coordinates starts to bend a panel.
template <int Dim>
bool is_tiny(const Panel<Dim>& panel) {
  return panel.half_width() < 1e3 * panel.degree * panel.degree * panel.rounding();
}

template <int Dim>
class FunctionRefiner {
 public:
  FunctionRefiner(std::function<Complex(const Point<Dim>&)> f, double tolerance)
      : f_(std::move(f)), tolerance_(tolerance) {}

  Boundary<Dim> operator()(const Boundary<Dim>& boundary) {
    for (Index i = 0; i < boundary.size(); ++i) value(boundary.nodes().col(i));
    diameter_ = mesh_of(boundary).set.box().diameter();
    return replace_panels<Dim>(
        "refine", boundary,
        [&](const Panel<Dim>& panel, ComponentShape<Dim>& shapes) { resolve(panel, shapes); });
  }

 private:
  Complex value(const Point<Dim>& point) {
    const Complex result = f_(point);
    if (!is_finite(result))
      fail("refine", "the function must be finite, but is ", result, " at ", describe<Dim>(point));
    largest_ = std::max(largest_, std::abs(result));
    return result;
  }

  Eigen::VectorXcd values(const Panel<Dim>& panel, const Eigen::VectorXd& x) {
    Eigen::VectorXcd result(tensor_size<Dim>(x.size()));
    panel.for_each_frame(x, [&](Index i, const Frame<Dim>& frame) {
      result[i] = value(panel.origin + frame.offset);
    });
    return result;
  }

  /// Compares the interpolant with the function at the nodes of a larger rule. Its outer nodes move
  /// almost to the edges, so that a jump beyond them is too thin to matter.
  bool resolved(const Panel<Dim>& panel) {
    Eigen::VectorXd checks = gauss_rule(panel.nodes + 5).nodes;
    const double margin = std::max(tolerance_ * diameter_ / 16, 1e3 * panel.rounding());
    checks[0] = std::min(checks[0], margin / panel.half_width() - 1);
    checks[checks.size() - 1] = -checks[0];
    const Eigen::VectorXcd at_nodes = values(panel, gauss_rule(panel.nodes).nodes);
    const Eigen::VectorXcd exact = values(panel, checks);
    Eigen::VectorXcd interpolated(exact.size());
    tensor_apply<Dim>(interpolation_matrix(panel.nodes, checks), at_nodes.data(),
                      interpolated.data());
    double error = 0;
    double variation = 0;
    for (Index i = 0; i < exact.size(); ++i) {
      error = std::max(error, std::abs(exact[i] - interpolated[i]));
      variation = std::max(variation, std::abs(exact[i] - exact[0]));
    }
    const double noise =
        4 * panel.nodes * (epsilon * largest_ + variation * panel.rounding() / panel.half_width());
    return error <= std::max(tolerance_ * largest_, noise);
  }

  void resolve(const Panel<Dim>& panel, ComponentShape<Dim>& shapes) {
    // A jump is never resolved, but a panel this small adds less than the tolerance to an integral.
    if (is_tiny(panel) || panel.half_length() < tolerance_ * diameter_ / 16 || resolved(panel)) {
      shapes.push_back(panel);
      return;
    }
    added_ += tensor_size<Dim>(2) - 1;
    if (static_cast<double>(added_) > max_adaptive_panels / 4) {
      fail("refine", "the tolerance ", tolerance_, " needs more than ", max_adaptive_panels / 4,
           " new panels; the function is rough near ", describe<Dim>(panel.origin));
    }
    for (PanelShape<Dim>& part : bisect(panel)) resolve(Panel<Dim>(std::move(part)), shapes);
  }

  std::function<Complex(const Point<Dim>&)> f_;
  double tolerance_;
  double largest_ = 0;
  double diameter_ = 0;
  Index added_ = 0;
};

/// What a curve does at one end of a panel.
struct Kink {
  double turn = 0;  ///< The distance between the unit normals on its two sides: 2 at a free end.
  int other = -1;   ///< The panel on the other side, if there is a turn.
  double opening = pi;   ///< The angle between the two panels.
  bool at_rest = false;  ///< See Panel::rests.
};

/// The kink at u = `end`.
template <int Dim>
Kink kink_at(const PanelSet<Dim>& set, const Panel<Dim>& panel, double end) {
  if (panel.is_free(0, end)) return {.turn = 2};
  const Point<Dim> point = panel.corner(end > 0);
  const Point<Dim> normal = panel.normal(panel.moving_frame({end, 0}));
  Kink kink{.at_rest = panel.rests(panel.frame({end, 0}))};
  set.tree.search(
      [&](const Box<Dim>& box) { return box.squared_distance(point) == 0; },
      [&](int index) {
        const Panel<Dim>& other = set.panels[index];
        for (const double other_end : {-1.0, 1.0}) {
          if ((other.corner(other_end > 0) - point).norm() > panel.thickness()) continue;
          const Point<Dim> beyond = other.normal(other.moving_frame({other_end, 0}));
          const double turn = (beyond - normal).norm();
          if (turn <= std::max(kink.turn, 8 * (panel.slope_error() + other.slope_error())))
            continue;
          kink.turn = turn;
          kink.other = index;
          kink.opening = 2 * std::atan2((beyond + normal).norm(), turn);
        }
      });
  return kink;
}

/// Appends the parameters at which to cut a panel toward its end at u = `end`.
template <int Dim>
void grade_toward(const PanelSet<Dim>& set, const Panel<Dim>& panel, double end, double perimeter,
                  double tolerance, std::vector<double>& breaks) {
  /// An equation's condition grows as the gap in a cusp narrows against the panels' length.
  constexpr double narrowest_gap = 0.02;
  const Kink kink = kink_at(set, panel, end);
  const bool cusp = kink.opening < cusp_angle;
  // Where a curve comes to rest in a cusp, √distance is a smooth function of its parameter.
  if (kink.turn <= tolerance || (cusp && kink.at_rest)) return;
  // The density goes as distance^(π/(π + angle)), and the last panel is left with its change.
  const double exponent = 1 / (1 + std::asin(std::min(1.0, kink.turn / 2)) * 2 / pi);
  const double wanted = perimeter * std::pow(30 * tolerance / kink.turn, 1 / exponent);
  // The nodes on the two sides of a needle must stay apart by more than rounding.
  const double smallest = std::max(wanted, 500 * panel.degree * panel.degree * panel.rounding() /
                                               std::clamp(kink.opening, cusp_angle, 1.0));
  for (int level = 0; std::ldexp(2 * panel.half_length(), -level) > smallest; ++level) {
    const double at = end * (1 - std::ldexp(1.0, -level));
    const Point<Dim> point = panel.position({at, 0});
    const double distance = (point - panel.corner(end > 0)).norm();
    // A parametrisation may come to rest at the end.
    if (distance <= smallest / 16) break;
    if (cusp && set.foot_on(kink.other, point).distance < narrowest_gap * distance) break;
    breaks.push_back(at);
  }
}

/// `Dim` is 2. As a template, this can lie in the compiled library.
template <int Dim>
Boundary<Dim> grade_curves(const Boundary<Dim>& boundary, double tolerance) {
  require_tolerance("grade_corners", tolerance);
  const Mesh<Dim>& mesh = mesh_of(boundary);
  std::vector<double> perimeters(mesh.components.size(), 0.0);
  for (const auto& panel : mesh.panels) perimeters[panel.component] += 2 * panel.half_length();
  const auto grade = [&](const Panel<Dim>& panel, ComponentShape<Dim>& shapes) {
    std::vector<double> breaks{-1, 1};
    for (const double end : {-1.0, 1.0})
      grade_toward(mesh.set, panel, end, perimeters[panel.component], tolerance, breaks);
    std::sort(breaks.begin(), breaks.end());
    breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
    for (std::size_t i = 0; i + 1 < breaks.size(); ++i)
      shapes.push_back(panel.part({breaks[i], 0}, {breaks[i + 1], 0}));
    remember_ungraded(panel, breaks.size() - 1, shapes);
  };
  return replace_panels<Dim>("grade_corners", boundary, grade);
}

template <int Dim>
Boundary<Dim> refine_for(const Boundary<Dim>& boundary,
                         const std::function<Complex(const Point<Dim>&)>& f, double tolerance) {
  return FunctionRefiner<Dim>(f, tolerance)(boundary);
}

}  // namespace detail

/// Splits panels until their nodes interpolate `f` to `tolerance` times its largest magnitude. A
/// feature that falls between all the samples of a panel goes unseen. `f` is called from this
/// thread only.
template <int Dim, PointFunction<Dim> F>
Boundary<Dim> refine(const Boundary<Dim>& boundary, const F& f, double tolerance) {
  detail::require_tolerance("refine", tolerance);
  const auto complex_f = [&](const Point<Dim>& point) {
    return detail::Complex(static_cast<detail::ValueOf<F, Dim>>(f(point)));
  };
  return detail::refine_for<Dim>(boundary, complex_f, tolerance);
}

/// Halves the panels at each corner and free end again and again, so that they resolve the singular
/// density of a boundary-value problem well enough for `tolerance`. A slight kink gets fewer levels
/// than a sharp corner, and a cusp few or none.
inline Boundary<2> grade_corners(const Boundary<2>& boundary, double tolerance) {
  return detail::grade_curves(boundary, tolerance);
}

}  // namespace qbmax
