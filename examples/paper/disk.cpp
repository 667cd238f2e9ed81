// The unit disk, where the potentials of the density e^(imθ) are products of Bessel functions.

#include <boost/math/special_functions/bessel.hpp>
#include <qbmax/expansions/flat_error.hpp>

#include "close_evaluation.hpp"

namespace paper {
namespace {

struct DiskMode {
  int m;

  Complex operator()(const Point<2>& y) const { return std::polar(1.0, m * angle(y)); }

  /// The potential at τ on each line.
  Eigen::VectorXcd potential(double k, const Layer<double>& layer, const Lines<2>& lines,
                             double tau) const {
    const auto growing = [](int n, double z) { return boost::math::cyl_bessel_i(n, z); };
    const auto decaying = [](int n, double z) { return boost::math::cyl_bessel_k(n, z); };
    const double a = layer.single_coefficient;
    const double b = layer.double_coefficient;
    const double z = k * (1 + offset_at(lines.side, tau) * lines.radii.mean());
    const double radial =
        lines.side == Side::interior
            ? growing(m, z) * ((a + b * m) * decaying(m, k) - b * k * decaying(m + 1, k))
            : decaying(m, z) * ((a + b * m) * growing(m, k) + b * k * growing(m + 1, k));
    Eigen::VectorXcd values(lines.radii.size());
    for (Index i = 0; i < values.size(); ++i) values[i] = radial * (*this)(lines.points.col(i));
    return values;
  }
};

/// Lines with the paper's radius π/N, to the last bit.
Lines<2> disk_lines(const Boundary<2>& disk, Index count, Side side) {
  return {disk.nodes().leftCols(count), disk.normals().leftCols(count),
          Eigen::VectorXd::Constant(count, pi / static_cast<double>(disk.panel_count())), side};
}

/// A rotation only turns the phase of a mode, so the first panel has the errors of them all.
template <int Order>
Errors boundary_errors(double k, const Layer<double>& layer, const Boundary<2>& disk, DiskMode mode,
                       Side side) {
  const Lines<2> lines = disk_lines(disk, disk.size() / disk.panel_count(), side);
  const LineEvaluator evaluator{Yukawa<2>{k}, Qbmax<Order>{}, disk, {.upsampling = 4}};
  return errors_at(evaluator.expand(layer, mode, lines), 1, mode.potential(k, layer, lines, 1));
}

template <int Order>
CloseEvaluation disk_close_of(const std::string& name, const Layer<double>& layer, int nodes,
                              int panels) {
  CloseEvaluation result("disk_close_" + name, "Close evaluation of " + name + " on the disk");
  const Boundary<2> disk = discretize(Disk{}, {.panels = panels, .nodes = nodes});
  const DiskMode mode{7};
  for (const double k : paper_rates) {
    const LineEvaluator evaluator{Yukawa<2>{k}, Qbmax<Order>{}, disk, {.upsampling = 4}};
    result.add(
        k, disk_lines(disk, disk.size(), Side::interior),
        [&](const Lines<2>& lines) { return evaluator.expand(layer, mode, lines); },
        [&](const Lines<2>& lines) {
          Reference exact;
          for (const double tau : paper_taus) exact.push_back(mode.potential(k, layer, lines, tau));
          return exact;
        });
  }
  return result;
}

template <int Order>
Table disk_convergence_of(const std::string& name, const Layer<double>& layer, int nodes,
                          const std::vector<int>& panel_counts) {
  Table table{"disk_convergence_" + name, "Convergence of " + name + " on the disk's boundary",
              by_side({"k", "panels", "h"}), 1, "h"};
  for (const int panels : panel_counts) {
    const Boundary<2> disk = discretize(Disk{}, {.panels = panels, .nodes = nodes});
    for (const double k : paper_rates) {
      const Errors inner = boundary_errors<Order>(k, layer, disk, {7}, Side::interior);
      const Errors outer = boundary_errors<Order>(k, layer, disk, {7}, Side::exterior);
      table.rows.push_back({k, 1.0 * panels, longest_panel(disk), inner.qbmax.maxCoeff(),
                            inner.qbx.maxCoeff(), outer.qbmax.maxCoeff(), outer.qbx.maxCoeff()});
    }
  }
  return table;
}

/// With (5, 7, 4).
Table disk_modes_of(const std::string& name, const Layer<double>& layer, int panels,
                    const std::vector<int>& modes) {
  Table table{"disk_modes_" + name,
              "Interior errors of " + name + " on the disk by mode, and the flat boundary's ratio",
              {"k", "m", "qbmax", "qbx", "ratio", "flat_ratio"}};
  const Boundary<2> disk = discretize(Disk{}, {.panels = panels, .nodes = 7});
  const double radius = pi / panels;
  for (const double k : paper_rates) {
    for (const int m : modes) {
      const Errors errors = boundary_errors<5>(k, layer, disk, {m}, Side::interior);
      const double qbmax = errors.qbmax.maxCoeff();
      const double qbx = errors.qbx.maxCoeff();
      table.rows.push_back(
          {k, 1.0 * m, qbmax, qbx, qbx / qbmax, flat_error(5, k * radius, m * radius).ratio});
    }
  }
  return table;
}

}  // namespace

Tables disk_close(Scale /*scale*/) {
  const CloseEvaluation single = disk_close_of<5>("S", single_layer, 6, 40);
  const CloseEvaluation dipole = disk_close_of<4>("D", double_layer, 7, 80);
  return {single.largest(), dipole.largest(), single.layer(), dipole.layer()};
}

Tables disk_convergence(Scale /*scale*/) {
  return {disk_convergence_of<5>("S", single_layer, 6, {20, 40, 80, 160, 320, 480}),
          disk_convergence_of<4>("D", double_layer, 7, {40, 80, 160, 320, 640, 800})};
}

Tables disk_jump(Scale scale) {
  return {curve_jumps("disk", Curve{Disk{}}, 10,
                      pick<int>(scale, {50, 100, 200, 400, 600, 800}, {50, 100, 200}), scale)};
}

Tables disk_modes(Scale scale) {
  const auto modes = pick<int>(scale, {1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100}, {1, 40, 80});
  return {disk_modes_of("S", single_layer, 80, modes),
          disk_modes_of("D", double_layer, 100, modes)};
}

}  // namespace paper
