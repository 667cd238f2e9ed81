#include "qbmax/special/elementary.hpp"

#include <functional>

#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::elementary {

using detail::Batch;
using detail::batch_size;
using detail::epsilon;

/// Calls `check(x, f(x))` on seeded arguments, different in each lane.
void for_each_sample(const std::function<double(Random&)>& draw,
                     const std::function<Batch(const Batch&)>& f,
                     const std::function<void(double, double)>& check) {
  Random random(1);
  for (int done = 0; done < 4096; done += batch_size) {
    Batch x = 0.0;
    for (int i = 0; i < batch_size; ++i) x.set(i, draw(random));
    const Batch y = f(x);
    for (int i = 0; i < batch_size; ++i) check(x[i], y[i]);
  }
}

TEST(Elementary, PowerOfTwoIsAccurateOverItsRange) {
  for (const double range : {1e-3, 2.0, 860.0}) {
    for_each_sample([&](Random& random) { return random.uniform(-range, range); },
                    [](const Batch& x) { return power_of_two(x); },
                    [](double x, double y) { ASSERT_NEAR(y / std::exp2(x), 1, 4 * epsilon) << x; });
  }
}

TEST(Elementary, PowerOfTwoFlushesToZeroInsteadOfADenormal) {
  for (const double x : {-1023.0, -1070.0, -1e6, -1e300, -detail::infinity}) {
    EXPECT_EQ(detail::power_of_two(Batch(x))[0], 0) << x;
  }
  EXPECT_EQ(detail::power_of_two(Batch(0.0))[0], 1);
}

TEST(Elementary, InverseRootIsAccurateOverItsRange) {
  for (const double range : {4.0, 1e300}) {
    for_each_sample([&](Random& random) { return random.log_uniform(1 / range, range); },
                    [](const Batch& x) { return inverse_root(x); },
                    [](double x, double y) { ASSERT_NEAR(y * std::sqrt(x), 1, 3 * epsilon) << x; });
  }
}

TEST(Elementary, LogarithmIsAccurateOverItsRange) {
  for (const double range : {1.001, 3.0, 1e300}) {
    for_each_sample([&](Random& random) { return random.log_uniform(1 / range, range); },
                    [](const Batch& x) { return logarithm(x); },
                    [](double x, double y) { ASSERT_NEAR(y / std::log(x), 1, 4 * epsilon) << x; });
  }
  EXPECT_EQ(detail::logarithm(Batch(1.0))[0], 0);
}

TEST(Elementary, PhaseIsAccurateUpToTenMillion) {
  for (const double range : {4.0, 1e3, 1e7}) {
    const auto draw = [&](Random& random) { return random.uniform(-range, range); };
    for_each_sample(
        draw, [](const Batch& x) { return unit_phase(x).re; },
        [](double x, double y) { ASSERT_NEAR(y, std::cos(x), 3 * epsilon) << x; });
    for_each_sample(
        draw, [](const Batch& x) { return unit_phase(x).im; },
        [](double x, double y) { ASSERT_NEAR(y, std::sin(x), 3 * epsilon) << x; });
  }
}

TEST(Elementary, PhaseKeepsUnitSizeForHugeArguments) {
  for (const double x : {1e12, -3e17, 1e300}) {
    EXPECT_NEAR(std::abs(detail::unit_phase(Batch(x))[0]), 1, 1e-9) << x;
  }
}

TEST(Elementary, ShiftLiftsADecayThatWouldUnderflow) {
  // Rounding a distance near 1 already moves the result by k times the precision.
  const detail::Complex k(4096, -3);
  const detail::Complex lifted = detail::decay(k, Batch(1 + 0x1p-10), 1)[0];
  EXPECT_LT(std::abs(lifted / std::exp(detail::Complex(-4, 3 + 0x3p-10)) - 1.0), 4096 * epsilon);
}

}  // namespace qbmax::test::elementary
