#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <Eigen/Core>
#include <functional>
#include <limits>
#include <string>

#include "qbmax/core/error.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace qbmax::test {

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// Whether `call` throws a qbmax::Error whose message holds `cause`.
inline testing::AssertionResult fails_with(const std::string& cause,
                                           const std::function<void()>& call) {
  try {
    call();
  } catch (const Error& error) {
    if (std::string(error.what()).find(cause) != std::string::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << '"' << error.what() << "\" lacks \"" << cause << '"';
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

/// The largest difference between entries. It is NaN, which fails any bound, if an entry is or if
/// the shapes differ.
inline double largest_difference(const Eigen::MatrixXcd& left, const Eigen::MatrixXcd& right) {
  if (left.rows() != right.rows() || left.cols() != right.cols()) return not_a_number;
  double largest = 0;
  for (Eigen::Index i = 0; i < left.size(); ++i) {
    const double difference = std::abs(left.data()[i] - right.data()[i]);
    if (std::isnan(difference)) return difference;
    largest = std::max(largest, difference);
  }
  return largest;
}

/// The largest difference, over the largest magnitude of `exact`.
inline double relative_error(const Eigen::MatrixXcd& computed, const Eigen::MatrixXcd& exact) {
  return largest_difference(computed, exact) / exact.cwiseAbs().maxCoeff();
}

/// Sets the number of OpenMP threads for its lifetime. Without OpenMP it does nothing.
class ThreadCount {
 public:
#ifdef _OPENMP
  explicit ThreadCount(int count) { omp_set_num_threads(count); }
  ~ThreadCount() { omp_set_num_threads(before_); }

 private:
  int before_ = omp_get_max_threads();
#else
  explicit ThreadCount(int /*count*/) {}
  ~ThreadCount() {}  // Not trivial, so that a ThreadCount is never an unused variable.
#endif
};

}  // namespace qbmax::test

/// Expects the statement to throw a qbmax::Error whose message holds `cause`.
#define EXPECT_FAILS_WITH(cause, ...) \
  EXPECT_TRUE(qbmax::test::fails_with(cause, [&] { __VA_ARGS__; }))
