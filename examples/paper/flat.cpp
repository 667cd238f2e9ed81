// The flat boundary: the exact truncation errors, and the evaluator beside them.

#include <qbmax/expansions/flat_error.hpp>

#include "common.hpp"

namespace paper {
namespace {

/// Seen from the middle of one side, the decay hides the other three.
Boundary<2> flat_sided_square() {
  const auto map = [](double t) {
    const Point<2> on_circle = Disk{}(t);
    return Point<2>(on_circle / on_circle.cwiseAbs().maxCoeff());
  };
  return discretize(Curve{map, {pi / 4, 3 * pi / 4, 5 * pi / 4, 7 * pi / 4}},
                    {.panels = 400, .nodes = 12});
}

Table measured_errors() {
  Table table{
      "flat",
      "Relative error of S on a flat boundary, p = 6: measured, exact and bounded",
      {"kr", "omega_r", "qbx", "qbx_exact", "qbx_bound", "qbmax", "qbmax_exact", "qbmax_bound"}};
  constexpr double radius = 0.01;
  const Boundary<2> square = flat_sided_square();
  const Points<2> top{{0.0}, {1.0}};
  const Lines<2> line{top, top, Eigen::VectorXd::Constant(1, radius)};
  for (const double kr : {0.5, 2.0, 5.0}) {
    const LineEvaluator evaluator{Yukawa<2>{kr / radius}, Qbmax<6>{}, square};
    for (const double omega_r : {0.0, 1.0, 2.0, 4.0}) {
      const auto density = [&](const Point<2>& y) { return std::cos(omega_r / radius * y.x()); };
      const double potential = radius / (2 * std::hypot(kr, omega_r));
      const Errors errors = errors_at(evaluator.expand(single_layer, density, line), 1,
                                      Eigen::VectorXcd::Constant(1, potential));
      const FlatError exact = flat_error(6, kr, omega_r);
      const FlatError bound = flat_error_bound(6, kr, omega_r);
      table.rows.push_back({kr, omega_r, errors.qbx[0] / potential, exact.qbx, bound.qbx,
                            errors.qbmax[0] / potential, exact.qbmax, bound.qbmax});
    }
  }
  return table;
}

}  // namespace

Tables flat_boundary(Scale scale) {
  Table gamma{"flat_gamma", "", {"p", "z", "error", "bound"}};
  Table ratio{"flat_ratio", "", {"p", "kr", "omega_r", "ratio"}};
  const int steps = scale == Scale::full ? 100 : 5;
  for (const int order : {4, 6, 8}) {
    for (int i = 1; i <= steps; ++i) {
      const double kr = 10.0 * i / steps;
      gamma.rows.push_back(
          {1.0 * order, kr, flat_error(order, kr, 0).qbx, flat_error_bound(order, kr, 0).qbx});
      for (int j = 1; j <= steps; ++j) {
        const double omega_r = 10.0 * j / steps;
        ratio.rows.push_back({1.0 * order, kr, omega_r, flat_error(order, kr, omega_r).ratio});
      }
    }
  }
  return {measured_errors(), gamma, ratio};
}

}  // namespace paper
