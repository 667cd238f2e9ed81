// The starfish with the Yukawa kernel: close evaluation, and the jump relations.

#include "close_evaluation.hpp"

namespace paper {
namespace {

/// With (6, 7, 5), against (ReferenceOrder, 11, 4) on a finer mesh.
template <int ReferenceOrder>
CloseEvaluation starfish_close_of(const std::string& name, const Layer<double>& layer, int panels,
                                  Scale scale) {
  CloseEvaluation result("starfish_close_" + name,
                         "Close evaluation of " + name + " on the starfish");
  const auto density = [](const Point<2>& y) {
    return std::cos(5 * angle(y)) * std::sin(2 * angle(y));
  };
  const int fine_panels = (scale == Scale::full ? 5 : 2) * panels;
  const Boundary<2> coarse = discretize(Starfish{}, {.panels = panels, .nodes = 7});
  const Boundary<2> fine = discretize(Starfish{}, {.panels = fine_panels, .nodes = 11});
  for (const double k : pick<double>(scale, paper_rates, {80})) {
    show_progress(k, panels);
    const LineEvaluator evaluator{Yukawa<2>{k}, Qbmax<6>{}, coarse, {.upsampling = 5}};
    const RefinedReference<2, ReferenceOrder> reference(k, fine, 1.0 * panels / fine_panels,
                                                        {.upsampling = 4});
    result.add(
        k, expansion_lines(coarse, Side::interior),
        [&](const Lines<2>& lines) { return evaluator.expand(layer, density, lines); },
        [&](const Lines<2>& lines) { return reference(layer, density, lines); });
  }
  return result;
}

}  // namespace

Tables starfish_close(Scale scale) {
  const CloseEvaluation single = starfish_close_of<9>("S", single_layer, 80, scale);
  const CloseEvaluation dipole = starfish_close_of<8>("D", double_layer, 120, scale);
  return {single.largest(), dipole.largest(), single.layer(), dipole.layer()};
}

Tables starfish_jump(Scale scale) {
  return {curve_jumps("starfish", Curve{Starfish{}}, 5, {100, 200, 400, 600, 800, 1000}, scale)};
}

}  // namespace paper
