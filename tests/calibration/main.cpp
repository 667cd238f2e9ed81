// Prints each error model's margin over its sweep. Change a tuned constant, build and run this, and
// compare. Arguments name the parts to run; without any, all run. It fails if a margin is below 1.

#include <algorithm>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "report.hpp"

namespace qbmax::calibration {

void far_field(Report& report);
void near_curves(Report& report);
void near_curve_waves(Report& report);
void near_surfaces(Report& report);
void near_surface_waves(Report& report);
void two_part_curves(Report& report);
void two_part_surfaces(Report& report);

using Part = std::pair<std::string_view, void (*)(Report&)>;

const std::vector<Part> parts{{"far", far_field},
                              {"curves", near_curves},
                              {"curve_waves", near_curve_waves},
                              {"surfaces", near_surfaces},
                              {"surface_waves", near_surface_waves},
                              {"two_part_curves", two_part_curves},
                              {"two_part_surfaces", two_part_surfaces}};

}  // namespace qbmax::calibration

int main(int count, char** arguments) {
  using namespace qbmax::calibration;
  const std::span names(arguments + 1, count - 1);
  for (const std::string_view name : names) {
    if (std::ranges::find(parts, name, &Part::first) != parts.end()) continue;
    std::fprintf(stderr, "There is no part \"%s\". The parts are:", name.data());
    for (const Part& part : parts) std::fprintf(stderr, " %s", part.first.data());
    std::fprintf(stderr, "\n");
    return 2;
  }
  Report report;
  for (const auto& [name, run] : parts) {
    if (names.empty() || std::ranges::find(names, name) != names.end()) run(report);
  }
  return report.holds() ? 0 : 1;
}
