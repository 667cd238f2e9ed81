#include "qbmax/evaluation/line_evaluator.hpp"

#include <boost/math/special_functions/bessel.hpp>
#include <thread>

#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::line_evaluator {

using detail::Complex;

double bump(const Point<2>& y) { return std::cos(3 * y.x()) + y.y(); }

struct LineEvaluatorTest : testing::Test {
  Boundary<2> boundary = discretize(Starfish{.amplitude = 0.1}, {.panels = 21, .nodes = 4});
  /// More than one block of lines, and not a whole number of blocks.
  Points<2> targets = boundary.nodes().middleCols(7, 11);
  Lines<2> lines = expansion_lines(boundary, targets, Side::interior);
  Eigen::VectorXd density = Random(1).vector(boundary.size());
  LineEvaluator<Yukawa<2>, Qbmax<4>> evaluator{Yukawa<2>{6}, Qbmax<4>{}, boundary};

  auto with(const LineOptions& options, double k = 6) const {
    return LineEvaluator{Yukawa<2>{k}, Qbmax<4>{}, boundary, options};
  }
};

TEST_F(LineEvaluatorTest, CountsItsSources) {
  EXPECT_EQ(with({.upsampling = 5}).source_count(), 21 * 16);
}

TEST_F(LineEvaluatorTest, MatrixAppliesLikeTheEvaluator) {
  const auto expect_same = [&](const auto& applier, const auto& layer, double tau) {
    const Eigen::MatrixXcd matrix = applier.matrix(layer, lines, tau);
    Eigen::MatrixXcd values = applier(layer, density, lines, tau);
    values.resize(values.size(), 1);
    EXPECT_LT(relative_error(matrix.lazyProduct(density), values), 1e-12);
  };
  expect_same(evaluator, double_layer, 1);
  expect_same(evaluator, gradient(single_layer + double_layer), 0.4);
  expect_same(with({}, 40), single_layer, 1);
  lines.side = Side::average;
  expect_same(evaluator, single_layer_normal, 1);
  expect_same(LineEvaluator{Helmholtz<2>{{5, 2}}, Qbmax<4>{Matching::complex_rate}, boundary},
              double_layer, 0.9);
}

TEST(LineEvaluatorOnASurface, MatrixAppliesLikeTheEvaluator) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 1, .nodes = 3});
  const LineEvaluator evaluator{Yukawa<3>{2}, Qbmax<2>{}, sphere};
  const Lines<3> lines = expansion_lines(sphere, sphere.nodes().leftCols(3), Side::exterior);
  const Eigen::VectorXd density = Random(1).vector(sphere.size());
  EXPECT_LT(relative_error(evaluator.matrix(double_layer, lines).lazyProduct(density),
                           evaluator(double_layer, density, lines)),
            1e-13);
}

TEST_F(LineEvaluatorTest, OnePassServesSeveralTausAndLowerOrders) {
  const std::vector taus{1.0, 0.0, 0.25};
  const auto values = evaluator(double_layer, density, lines, taus);
  ASSERT_EQ(values.size(), 3U);
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(largest_difference(values[i], evaluator(double_layer, density, lines, taus[i])), 0);
  }
  const LineEvaluator lower{Yukawa<2>{6}, Qbx<2>{}, boundary};
  EXPECT_LT(relative_error(evaluator.expand(double_layer, density, lines).values(Qbx<2>{}),
                           lower(double_layer, density, lines)),
            1e-14);
}

TEST_F(LineEvaluatorTest, AverageIsTheMeanOfTheSides) {
  const auto from = [&](Side side) {
    lines.side = side;
    return evaluator(double_layer_normal, density, lines);
  };
  const Eigen::VectorXd mean = (from(Side::interior) + from(Side::exterior)) / 2;
  EXPECT_LT(relative_error(from(Side::average), mean), 1e-14);
}

TEST_F(LineEvaluatorTest, IsLinearInComplexDensitiesAndCoefficients) {
  const Eigen::VectorXd other = Random(2).vector(boundary.size());
  const Complex a{0.5, -2};
  const Complex b{3, 1};
  const auto by_parts = [&](const Eigen::VectorXd& part) -> Eigen::VectorXcd {
    return a * evaluator(single_layer, part, lines) - evaluator(double_layer, part, lines);
  };
  const Eigen::VectorXcd mixed = density + b * other;
  const Eigen::VectorXcd expected = by_parts(density) + b * by_parts(other);
  EXPECT_LT(relative_error(evaluator(a * single_layer - double_layer, mixed, lines), expected),
            1e-13);
  EXPECT_LT(relative_error(
                a * evaluator(single_layer, mixed, lines) - evaluator(double_layer, mixed, lines),
                expected),
            1e-13);
  static_assert(std::same_as<decltype(evaluator(single_layer, density, lines)), Eigen::VectorXd>);
  static_assert(
      std::same_as<decltype(evaluator(gradient(single_layer), mixed, lines)), Eigen::Matrix2Xcd>);
}

TEST_F(LineEvaluatorTest, ImaginaryWavenumberIsYukawa) {
  const LineEvaluator helmholtz{Helmholtz<2>{{0, 6}}, Qbmax<4>{}, boundary};
  EXPECT_LT(relative_error(helmholtz(double_layer, density, lines),
                           evaluator(double_layer, density, lines)),
            1e-13);
}

TEST_F(LineEvaluatorTest, ClockwiseCurveGivesTheSameAnswers) {
  const Curve reversed{[](double t) { return Starfish{.amplitude = 0.1}(-t); }};
  const Boundary<2> clockwise = discretize(reversed, {.panels = 21, .nodes = 4});
  const LineEvaluator other{Yukawa<2>{6}, Qbmax<4>{}, clockwise};
  const Lines<2> other_lines = expansion_lines(clockwise, targets, Side::interior);
  EXPECT_LT(relative_error(other(double_layer, clockwise.sample(bump), other_lines),
                           evaluator(double_layer, boundary.sample(bump), lines)),
            1e-11);
  EXPECT_LT(relative_error(other(single_layer_normal, bump, other_lines),
                           evaluator(single_layer_normal, bump, lines)),
            1e-11);
}

TEST_F(LineEvaluatorTest, MovingAndScalingTheProblemChangesNothing) {
  Random random(3);
  const Eigen::VectorXd expected = evaluator(double_layer, density, lines);
  for (int trial = 0; trial < 4; ++trial) {
    const double scale = random.log_uniform(1e-12, 1e12);
    const Point<2> turn = scale * random.direction<2>();
    const Point<2> shift = scale * random.point<2>();
    const Curve curve{[&](double t) -> Point<2> {
      const Point<2> y = Starfish{.amplitude = 0.1}(t);
      return shift + y.x() * turn + y.y() * Point<2>{-turn.y(), turn.x()};
    }};
    const Boundary<2> moved = discretize(curve, {.panels = 21, .nodes = 4});
    const LineEvaluator other{Yukawa<2>{6 / scale}, Qbmax<4>{}, moved};
    const Lines<2> moved_lines =
        expansion_lines(moved, moved.nodes().middleCols(7, 11), Side::interior);
    EXPECT_LT(relative_error(other(double_layer, density, moved_lines), expected), 1e-11) << scale;
  }
}

TEST_F(LineEvaluatorTest, ResultsDoNotDependOnTheThreadCount) {
  lines = expansion_lines(boundary, Side::interior);
  const auto results = [&](int count) {
    const ThreadCount threads(count);
    const auto fresh = with({}, 30);
    return std::pair{fresh(double_layer, density, lines), fresh.matrix(double_layer, lines)};
  };
  EXPECT_TRUE(results(1) == results(3));
}

TEST_F(LineEvaluatorTest, CallsAreSafeFromSeveralThreads) {
  std::array<Eigen::VectorXd, 3> results;
  std::vector<std::thread> threads;
  threads.reserve(results.size());
  for (Eigen::VectorXd& result : results) {
    threads.emplace_back([&] { result = evaluator(double_layer, density, lines); });
  }
  for (std::thread& thread : threads) thread.join();
  for (const Eigen::VectorXd& result : results) {
    EXPECT_EQ(largest_difference(result, evaluator(double_layer, density, lines)), 0);
  }
}

TEST_F(LineEvaluatorTest, OutlivesItsBoundary) {
  const Eigen::VectorXd expected = evaluator(double_layer, density, lines);
  boundary = discretize(Disk{});
  EXPECT_EQ(largest_difference(evaluator(double_layer, density, lines), expected), 0);
}

TEST_F(LineEvaluatorTest, CutoffBoundsWhatIsSkipped) {
  for (const double k : {15, 40}) {
    const auto values = [&](double cutoff) {
      return with({.upsampling = 16, .cutoff = cutoff}, k)(double_layer, bump, lines);
    };
    const Eigen::VectorXd all = values(0);
    for (const double cutoff : {1e-2, 1e-6, 1e-12}) {
      EXPECT_LT(relative_error(values(cutoff), all), cutoff) << k;
    }
  }
}

/// Yukawa's kernel in 2D from the standard library, as a user might write it.
struct OwnKernel {
  static constexpr int dim = 2;
  using Scalar = double;

  double k;
  std::atomic<long>* calls;

  double rate() const { return k; }
  Radial<double> scaled(double distance) const {
    ++*calls;
    const double z = k * distance;
    const double factor = std::exp(z) / (2 * std::numbers::pi);
    return {factor * boost::math::cyl_bessel_k(0, z),
            factor * k * boost::math::cyl_bessel_k(1, z) / distance};
  }
};

/// Continues the Taylor polynomial's last term as a geometric series of ratio τ/10.
struct OwnPolicy {
  static constexpr int order = 1;

  ExpansionWeights<1> weights(Complex /*rate_times_radius*/, double tau) const {
    return {{1, tau / (1 - tau / 10)}};
  }
};

TEST_F(LineEvaluatorTest, TakesAUsersKernelAndPolicy) {
  std::atomic<long> calls = 0;
  const LineEvaluator own{OwnKernel{6, &calls}, OwnPolicy{}, boundary};
  const auto taylor = evaluator.expand(double_layer_normal, density, lines);
  const Eigen::VectorXd constant = taylor.values(Qbx<0>{});
  const Eigen::VectorXd expected = constant + (taylor.values(Qbx<1>{}) - constant) / 0.9;
  EXPECT_LT(relative_error(own(double_layer_normal, density, lines), expected), 1e-13);
  EXPECT_FAILS_WITH("Re k >= 0", LineEvaluator{OwnKernel{-1, &calls}, OwnPolicy{}, boundary});
}

TEST(LineEvaluatorCost, SlowGrowsLinearlyAtFixedDecayAcrossAPanel) {
  const auto pairs = [](int panels) {
    std::atomic<long> calls = 0;
    const Boundary<2> disk = discretize(Disk{}, {.panels = panels, .nodes = 4});
    const LineEvaluator evaluator{OwnKernel{0.5 * panels, &calls}, OwnPolicy{}, disk};
    evaluator(double_layer_normal, Eigen::VectorXd::Ones(disk.size()).eval(),
              expansion_lines(disk, Side::interior));
    return static_cast<double>(calls);
  };
  EXPECT_NEAR(pairs(400) / pairs(100), 4, 0.5);
}

TEST_F(LineEvaluatorTest, NoTargetsGiveAnEmptyResult) {
  const Lines<2> none = expansion_lines(boundary, Points<2>(2, 0), Side::average);
  EXPECT_EQ(evaluator(double_layer, density, none).size(), 0);
  EXPECT_EQ(evaluator(gradient(single_layer), density, none).cols(), 0);
  EXPECT_EQ(evaluator.matrix(double_layer, none).rows(), 0);
  EXPECT_TRUE(evaluator(double_layer, density, lines, std::vector<double>{}).empty());
}

TEST_F(LineEvaluatorTest, SaysWhenABallCutsTheBoundary) {
  lines.radii[3] = 1.5;
  EXPECT_FAILS_WITH("radius 1.5", evaluator(double_layer, density, lines));
  EXPECT_FAILS_WITH("clear_balls", evaluator.matrix(double_layer, lines));
  EXPECT_NO_THROW(with({.check_balls = false})(double_layer, density, lines));
}

TEST_F(LineEvaluatorTest, RejectsBadOptions) {
  EXPECT_FAILS_WITH("upsampling", with({.upsampling = 0}));
  EXPECT_FAILS_WITH("cutoff", with({.cutoff = -1}));
  EXPECT_FAILS_WITH("cutoff", with({.cutoff = not_a_number}));
  EXPECT_FAILS_WITH("memory_limit", with({.memory_limit = 100}));
  EXPECT_FAILS_WITH(
      "the matrix",
      with({.memory_limit = 4e4}).matrix(double_layer, expansion_lines(boundary, Side::interior)));
}

TEST_F(LineEvaluatorTest, RejectsBadTaus) {
  for (const double tau : {-0.1, 1.1, not_a_number}) {
    EXPECT_FAILS_WITH("tau", evaluator(double_layer, density, lines, tau));
    EXPECT_FAILS_WITH("tau", evaluator(double_layer, density, lines, std::vector{0.5, tau}));
    EXPECT_FAILS_WITH("tau", evaluator.matrix(double_layer, lines, tau));
  }
}

TEST_F(LineEvaluatorTest, RejectsBadDensities) {
  EXPECT_FAILS_WITH("length 5", evaluator(double_layer, density.head(5).eval(), lines));
  EXPECT_FAILS_WITH("one vector", evaluator(double_layer, Eigen::MatrixXd::Ones(84, 2), lines));
  EXPECT_FAILS_WITH(
      "finite", evaluator(double_layer, [](const Point<2>& y) { return std::log(y.x()); }, lines));
  density[9] = detail::infinity;
  EXPECT_FAILS_WITH("entry 9", evaluator(double_layer, density, lines));
}

TEST_F(LineEvaluatorTest, RejectsBadLines) {
  const auto spoiled = [&](void (*spoil)(Lines<2>&)) {
    Lines<2> copy = lines;
    spoil(copy);
    evaluator(double_layer, density, copy);
  };
  EXPECT_FAILS_WITH("radius must be positive", spoiled([](auto& bad) { bad.radii[2] = 0; }));
  EXPECT_FAILS_WITH("radius must be positive",
                    spoiled([](auto& bad) { bad.radii[2] = not_a_number; }));
  EXPECT_FAILS_WITH("counts must be equal", spoiled([](auto& bad) { bad.radii.setOnes(3); }));
  EXPECT_FAILS_WITH("unit length", spoiled([](auto& bad) { bad.normals *= 2; }));
  EXPECT_FAILS_WITH("finite", spoiled([](auto& bad) { bad.points(0, 1) = not_a_number; }));
  EXPECT_FAILS_WITH("finite", spoiled([](auto& bad) { bad.normals(1, 1) = not_a_number; }));
}

}  // namespace qbmax::test::line_evaluator
