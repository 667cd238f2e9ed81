#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include "qbmax/core/types.hpp"

namespace qbmax::test {

/// Seeded numbers that are the same with every standard library, unlike <random>'s distributions.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11U), -53);
  }

  double log_uniform(double low, double high) {
    return std::exp(uniform(std::log(low), std::log(high)));
  }

  /// Entries in [−1, 1).
  Eigen::VectorXd vector(Eigen::Index size) {
    Eigen::VectorXd result(size);
    for (double& entry : result) entry = uniform(-1, 1);
    return result;
  }

  template <int Dim>
  Point<Dim> point() {
    return vector(Dim);
  }

  template <int Dim>
  Point<Dim> direction() {
    return point<Dim>().normalized();
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace qbmax::test
