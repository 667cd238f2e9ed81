// Prints every benchmark as a row of one table, beside the core's peak from the same run.
// Everything runs on one thread unless its name says otherwise. Cases named "large" take minutes
// and several gigabytes, and run only on request: --benchmark_filter=large.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstdio>

#include "measure.hpp"

namespace {

class Table : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& /*context*/) override {
    std::printf("%-58s %11s %13s %8s  %s\n", "case", "items a s", "flops at peak", "GFLOP/s",
                "more");
    return true;
  }

  /// Other load only ever slows a run, so the fastest repetition and the highest peak count.
  void ReportRuns(const std::vector<Run>& runs) override {
    if (runs.empty() || runs.front().run_type == Run::RT_Aggregate) return;
    peak_ = std::max(peak_, qbmax::measure::peak_flops());
    const Run& run = *std::min_element(runs.begin(), runs.end(), [](const Run& a, const Run& b) {
      return a.GetAdjustedCPUTime() < b.GetAdjustedCPUTime();
    });
    const auto rate = run.counters.find("items_per_second");
    std::printf("%-58s", (run.run_name.function_name + " " + run.run_name.args).c_str());
    if (rate == run.counters.end()) {
      std::printf(" %11s %13s", "", "");
    } else {
      std::printf(" %11.4g %13.4g", rate->second.value, peak_ / rate->second.value);
    }
    std::printf(" %8.1f ", peak_ / 1e9);
    for (const auto& [name, counter] : run.counters) {
      if (name != "items_per_second") std::printf(" %s=%.4g", name.c_str(), counter.value);
    }
    std::printf("\n");
    std::fflush(stdout);
  }

 private:
  double peak_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  qbmax::measure::use_threads(1);
  const std::string filter = benchmark::GetBenchmarkFilter();
  Table table;
  benchmark::RunSpecifiedBenchmarks(&table, filter.empty() ? "-large" : filter);
  benchmark::Shutdown();
}
