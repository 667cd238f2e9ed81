// tests/paper checks the evaluator against these predictions.

#include "qbmax/expansions/flat_error.hpp"

#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::flat {

/// 1 − e^(−z)·(the Taylor polynomial of eᶻ), summed as its tail so that nothing cancels.
double remainder(int order, double z) {
  double term = std::exp(-z);
  double tail = 0;
  for (int m = 1; m < 150; ++m) {
    term *= z / m;
    if (m > order) tail += term;
  }
  return tail;
}

TEST(FlatError, IsTheRemainderOfAnExponentialAndStaysBelowItsBound) {
  Random random(1);
  for (int order = 0; order <= 24; ++order) {
    const double kr = random.log_uniform(0.01, 10);
    const double omega_r = (order % 2 == 0 ? 1 : -1) * random.log_uniform(0.1, 10);
    const FlatError error = flat_error(order, kr, omega_r);
    const FlatError bound = flat_error_bound(order, kr, omega_r);
    EXPECT_NEAR(error.qbx / remainder(order, std::hypot(kr, omega_r)), 1, 1e-12);
    EXPECT_NEAR(error.qbmax / remainder(order, std::hypot(kr, omega_r) - kr), 1, 1e-9);
    EXPECT_NEAR(error.ratio * error.qbmax / error.qbx, 1, 1e-12);
    EXPECT_LT(error.qbx, bound.qbx);
    EXPECT_LT(error.qbmax, bound.qbmax);
    EXPECT_GT(error.qbx, bound.qbx * std::exp(-std::hypot(kr, omega_r)));
  }
}

TEST(FlatError, Limits) {
  EXPECT_EQ(flat_error(6, 3, 0).qbmax, 0);
  EXPECT_EQ(flat_error(6, 3, 0).ratio, detail::infinity);
  EXPECT_EQ(flat_error(6, 0, 2).ratio, 1);
  EXPECT_EQ(flat_error(6, 0, 0).ratio, 1);
  EXPECT_EQ(flat_error(6, 1e12, 1).qbx, 1);
  EXPECT_NEAR(flat_error(0, 1e12, 1).qbmax / 0.5e-12, 1, 1e-11);
  EXPECT_NEAR(flat_error(24, 3e-30, 4e-30).ratio / std::pow(2.5, 25), 1, 1e-13);
}

TEST(FlatError, RejectsBadInput) {
  EXPECT_FAILS_WITH("order", flat_error(-1, 1, 1));
  EXPECT_FAILS_WITH("k times the radius", flat_error(4, -1, 1));
  EXPECT_FAILS_WITH("frequency", flat_error_bound(4, 1, not_a_number));
}

}  // namespace qbmax::test::flat
