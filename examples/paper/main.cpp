// Runs the paper's experiments, prints their tables and writes them as CSV, for plot.py.

#include <array>
#include <chrono>
#include <cstdio>
#include <exception>
#include <string_view>

#include "experiments.hpp"

namespace {

struct Experiment {
  std::string_view name;
  paper::Tables (*run)(paper::Scale);
};

constexpr std::array<Experiment, 13> experiments{{
    {"flat", paper::flat_boundary},
    {"cost", paper::pair_cost},
    {"disk-close", paper::disk_close},
    {"disk-convergence", paper::disk_convergence},
    {"disk-jump", paper::disk_jump},
    {"disk-modes", paper::disk_modes},
    {"starfish-close", paper::starfish_close},
    {"starfish-jump", paper::starfish_jump},
    {"starfish-helmholtz", paper::starfish_helmholtz},
    {"neumann", paper::neumann_problem},
    {"cruller-close", paper::cruller_close},
    {"cruller-jump", paper::cruller_jump},
    {"stokes", paper::stokes_identity},
}};

void run_and_save(const Experiment& experiment, const std::filesystem::path& folder) {
  std::printf("\n== %s\n", experiment.name.data());
  std::fflush(stdout);
  std::filesystem::create_directories(folder);
  const auto start = std::chrono::steady_clock::now();
  for (const paper::Table& table : experiment.run(paper::Scale::full)) {
    if (!table.title.empty()) print(table);
    write_csv(table, folder);
    if (!table.step.empty()) write_csv(fitted_orders(table), folder);
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  std::printf("\n%s took %.1f s.\n", experiment.name.data(), elapsed.count());
}

void list_names(std::FILE* stream) {
  for (const Experiment& experiment : experiments)
    std::fprintf(stream, "%s\n", experiment.name.data());
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc == 2 && std::string_view(argv[1]) == "--list") {
    list_names(stdout);
    return 0;
  }
  bool found = false;
  for (const Experiment& experiment : experiments) {
    if (argc == 2 || (argc == 3 && experiment.name.starts_with(argv[2]))) {
      run_and_save(experiment, argv[1]);
      found = true;
    }
  }
  if (found) return 0;
  std::fputs("usage: paper FOLDER [NAME]\nNAME is one of these, or the start of some:\n", stderr);
  list_names(stderr);
  return 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
