#pragma once

// The table that the calibration program prints: one row for each sweep of an error model.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <string>
#include <vector>

namespace qbmax::calibration {

/// Measured errors, beside what was allowed and what the model predicted.
class Sweep {
 public:
  /// Errors below `floor` are rounding, which no rule's model speaks of.
  void add(double error, double allowed, double predicted, double floor = 0) {
    worst_ = std::isnan(error) ? HUGE_VAL : std::max(worst_, error / allowed);
    highest_ = std::max(highest_, predicted / allowed);
    ++cases_;
    if (error > floor) ratios_.push_back(predicted / error);
  }

 private:
  friend class Report;

  double worst_ = 0;
  double highest_ = 0;
  int cases_ = 0;
  std::vector<double> ratios_;
};

class Report {
 public:
  Report() {
    std::printf("%-44s %7s %8s | estimate over error: %5s %6s %6s | %s\n", "sweep", "cases",
                "margin", "least", "1%", "median", "most over allowed");
  }

  /// The margin is the least ratio of the allowed error to the measured one.
  void print(const std::string& name, Sweep sweep) {
    std::sort(sweep.ratios_.begin(), sweep.ratios_.end());
    const auto ratio = [&](std::size_t percent) {
      return sweep.ratios_.empty() ? HUGE_VAL : sweep.ratios_[sweep.ratios_.size() * percent / 100];
    };
    const bool holds = sweep.worst_ <= 1;
    std::printf("%-44s %7d %8.3g | %26.3g %6.3g %6.3g | %8.3g%s\n", name.c_str(), sweep.cases_,
                1 / sweep.worst_, ratio(0), ratio(1), ratio(50), sweep.highest_,
                holds ? "" : "  FAILS");
    std::fflush(stdout);
    holds_ = holds_ && holds;
  }

  /// Whether every margin is at least 1.
  bool holds() const { return holds_; }

 private:
  bool holds_ = true;
};

}  // namespace qbmax::calibration
