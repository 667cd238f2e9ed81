#include "qbmax/expansions/policies.hpp"

#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::policies {

using detail::Complex;

static_assert(Expansion<Qbx<0>> && Expansion<Qbmax<24>>);
static_assert(!Expansion<Qbmax<25>> && !Expansion<double>);

/// The policy's relative error on the profile e^(growth·τ)·τ^degree.
template <Expansion E>
double error_on(const E& policy, Complex rate_times_radius, Complex growth, int degree,
                double tau) {
  const auto [factors, exponent] = policy.weights(rate_times_radius, tau);
  Complex total = 0;
  Complex coefficient = 1;
  for (int m = degree; m <= E::order; ++m) {
    total += factors[m] * coefficient;
    coefficient *= growth / (m - degree + 1.0);
  }
  return std::abs(total * std::exp(exponent - growth * tau) / std::pow(tau, degree) - 1.0);
}

TEST(Policies, AreExactOnTheirOwnProfileTimesAPolynomial) {
  Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const Complex z{random.uniform(0, 3), random.uniform(-3, 3)};
    const double tau = random.uniform(0.1, 1);
    const int degree = trial % 7;
    EXPECT_LT(error_on(Qbx<6>{}, z, 0, degree, tau), 1e-14);
    EXPECT_LT(error_on(Qbmax<6>{}, z, z.real(), degree, tau), 1e-12);
    EXPECT_LT(error_on(Qbmax<6>{Matching::complex_rate}, z, z, degree, tau), 1e-12);
  }
}

TEST(Policies, LeaveTheTaylorRemainderOfWhatTheyDoNotMatch) {
  const auto remainder = [](Complex z) {
    return std::abs((1.0 + z + z * z / 2.0) / std::exp(z) - 1.0);
  };
  const Complex z{2, 0.5};
  EXPECT_NEAR(error_on(Qbx<2>{}, z, z, 0, 1), remainder(z), 1e-14);
  EXPECT_NEAR(error_on(Qbmax<2>{}, z, z, 0, 1), remainder({0, 0.5}), 1e-14);
}

TEST(Policies, TakeTheValueAtTheCentreForTauZero) {
  const auto [factors, exponent] = Qbmax<3>{}.weights(50, 0);
  EXPECT_TRUE((factors == std::array<Complex, 4>{1, 0, 0, 0}));
  EXPECT_EQ(exponent, Complex(0));
}

}  // namespace qbmax::test::policies
