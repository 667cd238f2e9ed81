#pragma once

// What several experiments measure alike.

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdio>
#include <numbers>
#include <qbmax/qbmax.hpp>
#include <vector>

#include "experiments.hpp"

namespace paper {

using namespace qbmax;
using Complex = std::complex<double>;
using Eigen::Index;
using std::numbers::pi;

inline const std::vector<double> paper_rates{10, 20, 40, 80};
inline const std::vector<double> paper_taus{0, 0.125, 0.25, 0.5, 0.75, 0.875, 1};

template <class T>
std::vector<T> pick(Scale scale, std::vector<T> full, std::vector<T> reduced) {
  return scale == Scale::full ? full : reduced;
}

inline void show_progress(double k, Index panels) {
  std::fprintf(stderr, "  k = %g on %td panels\n", k, panels);
}

inline double angle(const Point<2>& y) { return std::atan2(y.y(), y.x()); }

/// The paper's h on a curve.
inline double longest_panel(const Boundary<2>& curve) {
  const Index nodes = curve.size() / curve.panel_count();
  return curve.weights().reshaped(nodes, curve.panel_count()).colwise().sum().maxCoeff();
}

/// How far each line's point at τ lies along its normal, as a share of its radius.
inline double offset_at(Side side, double tau) {
  return side == Side::interior ? tau - 1 : 1 - tau;
}

template <int Dim>
Points<Dim> points_at(const Lines<Dim>& lines, double tau) {
  return lines.points + offset_at(lines.side, tau) * lines.normals * lines.radii.asDiagonal();
}

template <int Dim>
Lines<Dim> from_side(Lines<Dim> lines, Side side) {
  lines.side = side;
  return lines;
}

/// The error of each method on each line.
struct Errors {
  Eigen::VectorXd qbmax;
  Eigen::VectorXd qbx;
};

/// Both methods weight the same Taylor coefficients, so one pass over the sources serves both.
template <class Scalar, int Dim, Derivative Taken, int Order>
Errors errors_at(const LineExpansions<Scalar, Dim, Taken, Order>& expansions, double tau,
                 const Eigen::VectorXcd& exact) {
  return {(expansions.values(Qbmax<Order>{}, tau) - exact).cwiseAbs(),
          (expansions.values(Qbx<Order>{}, tau) - exact).cwiseAbs()};
}

/// The errors in the jump relations: outside less inside, D gives σ and S′ gives −σ.
template <Kernel K, int Order, Derivative Taken, PointFunction<K::dim> Density>
Errors jump_errors(const LineEvaluator<K, Qbmax<Order>>& evaluator,
                   const Layer<double, Taken>& layer, const Density& density,
                   const Lines<K::dim>& lines) {
  const auto inner = evaluator.expand(layer, density, from_side(lines, Side::interior));
  const auto outer = evaluator.expand(layer, density, from_side(lines, Side::exterior));
  Eigen::VectorXd jump(lines.radii.size());
  for (Index i = 0; i < jump.size(); ++i) jump[i] = density(lines.points.col(i));
  if (Taken == Derivative::normal) jump = -jump;
  const auto errors = [&](const auto& policy) -> Eigen::VectorXd {
    return (outer.values(policy) - inner.values(policy) - jump).cwiseAbs();
  };
  return {errors(Qbmax<Order>{}), errors(Qbx<Order>{})};
}

/// The jump relations on a curve with (6, 7, 4), for σ = sin(4πy₁)·cos(2πy₂)·cos(frequency·y₂) + 2.
inline Table curve_jumps(const std::string& name, const Curve& curve, double frequency,
                         const std::vector<int>& panel_counts, Scale scale) {
  const auto density = [&](const Point<2>& y) {
    return std::sin(4 * pi * y.x()) * std::cos(2 * pi * y.y()) * std::cos(frequency * y.y()) + 2;
  };
  Table table{name + "_jump",
              "Jump relations of D and S' on the " + name,
              {"k", "panels", "h", "D_qbmax", "D_qbx", "Sp_qbmax", "Sp_qbx"},
              1,
              "h"};
  for (const int panels : panel_counts) {
    const Boundary<2> boundary = discretize(curve, {.panels = panels, .nodes = 7});
    // The reduced form takes at most 700 of the nodes.
    const int stride = scale == Scale::full ? 1 : std::max(1, panels / 100);
    const Points<2> targets = boundary.nodes()(Eigen::all, Eigen::seq(0, Eigen::last, stride));
    const Lines<2> lines = expansion_lines(boundary, targets, Side::interior);
    // Far sources barely touch a jump, so the cut-off need only keep ahead of the errors.
    const LineOptions options{.upsampling = 4, .cutoff = 1e-8 * std::pow(100.0 / panels, 6)};

    for (const double k : paper_rates) {
      show_progress(k, panels);
      const LineEvaluator evaluator{Yukawa<2>{k}, Qbmax<6>{}, boundary, options};
      const Errors d = jump_errors(evaluator, double_layer, density, lines);
      const Errors s = jump_errors(evaluator, single_layer_normal, density, lines);
      table.rows.push_back({k, 1.0 * panels, longest_panel(boundary), d.qbmax.maxCoeff(),
                            d.qbx.maxCoeff(), s.qbmax.maxCoeff(), s.qbx.maxCoeff()});
    }
  }
  return table;
}

/// Columns for the errors of both methods from both sides, after the given ones.
inline std::vector<std::string> by_side(std::vector<std::string> columns) {
  columns.insert(columns.end(),
                 {"qbmax_interior", "qbx_interior", "qbmax_exterior", "qbx_exterior"});
  return columns;
}

}  // namespace paper
