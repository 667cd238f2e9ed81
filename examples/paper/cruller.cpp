// The cruller: close evaluation of S, and the jump relation of D.

#include "close_evaluation.hpp"

namespace paper {
namespace {

/// A mesh of 20·level × 10·level panels.
Boundary<3> cruller_mesh(int level, int nodes) {
  return discretize(Cruller{}, {.panels = {20 * level, 10 * level}, .nodes = nodes});
}

/// Lines at count × count equally spaced parameters, u fastest.
Lines<3> cruller_lines(const Boundary<3>& cruller, int count) {
  Points<3> targets(3, count * count);
  for (int j = 0; j < count; ++j) {
    for (int i = 0; i < count; ++i)
      targets.col(i + count * j) = Cruller{}(2 * pi * i / count, 2 * pi * j / count);
  }
  return expansion_lines(cruller, targets, Side::interior);
}

}  // namespace

/// With (5, 6, 5) on 5,000 panels, against (6, 8, 5) on 12,800. The reference is most of the cost,
/// so the targets are every fourth one of the paper's in each direction.
Tables cruller_close(Scale scale) {
  CloseEvaluation result("cruller_close_S", "Close evaluation of S on the cruller");
  const auto density = [](const Point<3>& y) {
    return y.x() * std::sin(2 * y.y()) * std::cos(5 * y.z()) + 2;
  };
  const bool full = scale == Scale::full;
  const int level = full ? 5 : 3;
  const int fine_level = full ? 8 : 4;
  const Boundary<3> coarse = cruller_mesh(level, 6);
  const Boundary<3> fine = cruller_mesh(fine_level, 8);
  const Lines<3> targets = cruller_lines(coarse, full ? 25 : 4);
  for (const double k : pick<double>(scale, paper_rates, {20})) {
    show_progress(k, coarse.panel_count());
    const LineOptions options{.upsampling = 5, .cutoff = 1e-3 / std::pow(k, 4)};
    const LineEvaluator evaluator{Yukawa<3>{k}, Qbmax<5>{}, coarse, options};
    const RefinedReference<3, 6> reference(k, fine, 1.0 * level / fine_level, options);
    result.add(
        k, targets,
        [&](const Lines<3>& lines) { return evaluator.expand(single_layer, density, lines); },
        [&](const Lines<3>& lines) { return reference(single_layer, density, lines); });
  }
  return {result.largest()};
}

/// With (4, 5, 6). The paper's h is four times the largest radius.
Tables cruller_jump(Scale scale) {
  Table table{"cruller_jump",
              "Jump relation of D on the cruller",
              {"k", "panels", "h", "D_qbmax", "D_qbx"},
              1,
              "h"};
  Table surface{"cruller_jump_surface", "", {"x", "y", "z", "qbmax", "qbx"}, 0};
  const auto density = [](const Point<3>& y) {
    return std::sin(3 * pi * y.x()) * std::cos(5 * pi * y.y()) * std::sin(10 * y.z()) + 2;
  };
  for (const int level : pick<int>(scale, {6, 8, 10, 12}, {6})) {
    const Boundary<3> cruller = cruller_mesh(level, 5);
    const Lines<3> lines = cruller_lines(cruller, 100);
    for (const double k : pick<double>(scale, paper_rates, {40, 80})) {
      show_progress(k, cruller.panel_count());
      // A small k costs the most, and its errors are large enough for a loose cut-off.
      const LineEvaluator evaluator{
          Yukawa<3>{k}, Qbmax<4>{}, cruller, {.upsampling = 6, .cutoff = 0.1 / (k * k)}};
      const Errors errors = jump_errors(evaluator, double_layer, density, lines);
      table.rows.push_back({k, static_cast<double>(cruller.panel_count()),
                            4 * lines.radii.maxCoeff(), errors.qbmax.maxCoeff(),
                            errors.qbx.maxCoeff()});
      if (k != 40) continue;
      surface.rows.clear();  // The picture shows the finest mesh.
      for (Index i = 0; i < lines.radii.size(); ++i) {
        const Point<3> x = lines.points.col(i);
        surface.rows.push_back({x.x(), x.y(), x.z(), errors.qbmax[i], errors.qbx[i]});
      }
    }
  }
  return {table, surface};
}

}  // namespace paper
