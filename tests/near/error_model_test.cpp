// The a priori errors against those of the rules themselves, on integrals with closed forms.

#include <gtest/gtest.h>

#include "qbmax/near/interval_rule.hpp"
#include "support/random.hpp"

namespace qbmax::error_model_test {

using namespace detail;

ErrorModel model_of(int dim, Complex rate, int derivatives, double tolerance) {
  const std::array parts{IntegrandPart{rate, derivatives}};
  return {dim, parts, 2, tolerance};
}

template <std::invocable<double> F>
Complex by_gauss(int nodes, const F& f) {
  const QuadratureRule& rule = gauss_rule(nodes);
  Complex total = 0;
  for (int i = 0; i < nodes; ++i) total += rule.weights[i] * f(rule.nodes[i]);
  return total;
}

TEST(ErrorModel, PredictsGausssErrorBesideAPole) {
  const ErrorModel model = model_of(2, 0, 1, 1e-12);
  test::Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const Complex on_circle = std::polar(random.uniform(1.4, 3), random.uniform(0.1, 3));
    const Complex pole = (on_circle + 1.0 / on_circle) / 2.0;
    const double digits = random.uniform(8, 25);
    const SpanRule rule = model.rule({std::abs(on_circle), 0}, digits);
    // The double layer's kernel in the plane is the imaginary part of this.
    const Complex sum = by_gauss(rule.nodes, [&](double x) { return 1.0 / (x - pole); });
    const double error = std::abs(sum - std::log((pole - 1.0) / (pole + 1.0))) / (2 * pi);
    EXPECT_LE(rule.log_error, -digits);
    EXPECT_LT(error, std::exp(rule.log_error));
    EXPECT_GT(error, std::exp(rule.log_error) / 10);
  }
}

TEST(ErrorModel, FollowsAWaveWithFewNodesToSpare) {
  const ErrorModel model = model_of(2, 0, 1, 1e-12);
  for (const double rate : {0.1, 1.0, 5.0, 20.0, 40.0}) {
    for (const double digits : {7.0, 14.0, 25.0}) {
      const auto error = [&](int nodes) {
        return std::abs(by_gauss(nodes, [&](double x) { return std::cos(rate * x); }) / 2.0 -
                        std::sin(rate) / rate);
      };
      const int nodes = model.rule({infinity, rate}, digits).nodes;
      EXPECT_LT(error(nodes), std::exp(-digits)) << rate;
      EXPECT_GT(error(nodes / 2), std::exp(-digits)) << rate;
    }
  }
}

TEST(ErrorModel, CutsOffWhereAPlanesTailIsNegligible) {
  for (const double k : {1.0, 1e3, 1e6}) {
    for (const double tolerance : {1e-3, 1e-12}) {
      const ErrorModel model = model_of(3, k, 0, tolerance);
      // The plane beyond R holds e^(−kR) of the single layer of a constant.
      const double tail = std::exp(-k * model.cutoff(0.5 / k));
      EXPECT_LT(tail, tolerance / 10);
      // The bound on the mass is that of a sheet that curls around the target.
      EXPECT_GT(tail, tolerance / 1e4);
    }
  }
  EXPECT_EQ(model_of(3, {0, 5}, 0, 1e-6).cutoff(1), infinity);
}

TEST(ErrorModel, GradedRulesHoldHoweverNearThePoleIs) {
  test::Random random(2);
  std::vector<IntervalRule> rules;
  for (int trial = 0; trial < 200; ++trial) {
    const double height = random.log_uniform(1e-12, 2);
    const double digits = random.uniform(7, 25);
    const Profile profile{
        .from = -random.uniform(0, 1), .pole = height, .pole_size = digits, .end_size = digits};
    ASSERT_LT(IntervalPlanner(profile, rules).plan(), 10);
    double sum = 0;
    int count = 0;
    for (const IntervalRule& rule : rules) {
      std::array<double, IntervalRule::room> x{};
      std::array<double, IntervalRule::room> weights{};
      rule.write(x.data(), weights.data());
      for (int i = 0; i < rule.nodes; ++i)
        sum += weights[i] * height / (x[i] * x[i] + height * height);
      count += rule.nodes;
    }
    const double exact = std::atan(1 / height) - std::atan(profile.from / height);
    EXPECT_NEAR(sum / (2 * pi), exact / (2 * pi), 3 * std::exp(-digits)) << height;
    // Halving toward the pole would take about `digits` nodes for each of 40 halvings.
    EXPECT_LT(count, 8 * digits);
  }
}

TEST(ErrorModel, ItsRoughFunctionsHoldThreeDigits) {
  test::Random random(3);
  for (int trial = 0; trial < 1000; ++trial) {
    const double x = random.log_uniform(1e-200, 1e200);
    EXPECT_NEAR(rough_log(x), std::log(x), 2e-4 * std::abs(std::log(x)));
    EXPECT_NEAR(rough_exp(std::log(x)) / x, 1, 1e-3);
    const double sine = random.uniform(0, 1);
    EXPECT_NEAR(rough_arcsine(sine), std::asin(sine), 7e-5);
  }
}

}  // namespace qbmax::error_model_test
