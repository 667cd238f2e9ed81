#include <gtest/gtest.h>

#include <vector>

#include "far/sweep.hpp"
#include "support/checks.hpp"

namespace qbmax::far_sweep {

/// A multiple of the Green's function, plus a constant if k = 0.
struct ShiftedKernel {
  static constexpr int dim = 3;
  using Scalar = double;
  double k;
  double constant;

  double rate() const { return k; }
  Radial<double> scaled(double distance) const {
    return {constant - 0.1 / distance, -0.1 * (1 + k * distance) / std::pow(distance, 3)};
  }
};

/// A multiple of the Green's function of waves.
struct ScaledWaves {
  static constexpr int dim = 2;
  using Scalar = Complex;
  Green<2, Complex> green;

  Complex rate() const { return green.rate(); }
  Radial<Complex> scaled(double distance) const {
    const auto [value, slope] = green.scaled(distance);
    return {Complex(0.6, -0.8) * value, Complex(0.6, -0.8) * slope};
  }
};

template <Kernel K, class Scalar = typename K::Scalar, int Dim = K::dim>
void check(const K& kernel, const Nodes<Dim>& nodes, const Case& test,
           const std::vector<LayerSpec<typename K::Scalar>>& layers = every_layer<Scalar>()) {
  const std::vector<Outcome> outcomes = compare(kernel, nodes, test, layers);
  for (std::size_t i = 0; i < layers.size(); ++i) {
    const LayerSpec<Scalar>& layer = layers[i];
    SCOPED_TRACE(testing::Message() << Dim << "D, k " << kernel.rate() << ", tolerance "
                                    << test.tolerance << ", layer " << layer.single << ' '
                                    << layer.dipole << ' ' << static_cast<int>(layer.derivative));
    const Outcome& outcome = outcomes[i];
    EXPECT_EQ(outcome.method, test.used);
    EXPECT_TRUE(outcome.has_waves || !test.waves);
    EXPECT_EQ(outcome.relative_error > 0, test.used == Summation::fast);
    EXPECT_LT(outcome.bytes_share, 1);
    std::size_t underestimates = 0;
    for (const auto& [error, allowed, estimate] : outcome.samples) {
      ASSERT_LE(error, allowed);
      underestimates += error <= estimate ? 0 : 1;
    }
    EXPECT_LE(underestimates, outcome.samples.size() / 100);
  }
}

constexpr Complex undamped{0, -6};
constexpr Complex damped{5, -8};

TEST(FarField, DirectSumMatchesBruteForce) {
  const Case direct{.tolerance = 1e-3, .asked = Summation::direct, .columns = 2, .targets = 11};
  Nodes<2> curve = star(20);
  Nodes<3> surface = sphere(1);
  curve.add({0.1, 0.2}, {1, 0}, 0.01);  // The last batch is partial.
  surface.add({0.1, 0.2, 0.3}, {0, 0, 1}, 0.01);
  for (const double k : {0.0, 7.0}) {
    check(Green<2, double>(k), curve, direct);
    check(Green<3, double>(k), surface, direct);
  }
  for (const Complex k : {Complex(0), undamped, damped}) {
    check(Green<2, Complex>(k), curve, direct);
    check(Green<3, Complex>(k), surface, direct);
  }
  check(ShiftedKernel{0, 3}, surface, direct);
  check(ShiftedKernel{2, 0}, surface, direct);
}

TEST(FarField, CutoffDropsLessThanItsShareOfTheTolerance) {
  const Case cutoff{.tolerance = 1e-5, .asked = Summation::cutoff, .targets = 12};
  for (const double k : {40.0, 1e6}) {
    check(Green<2, double>(k), star(60), cutoff);
    check(Green<3, Complex>({k, -2 * k}), sphere(2), cutoff);
  }
  check(Green<2, double>(0), star(10), {1e-5, Summation::cutoff, Summation::direct});
}

TEST(FarField, CutoffSkipsWhatLiesBeyondIt) {
  const Nodes<2> nodes = star(100);
  const FarField far(Green<2, double>(100), {1, 0}, nodes.sources(), Points<2>(2, 0),
                     Point<2>::Zero(), {1e-6, Summation::cutoff, 1, 1});
  ASSERT_LT(far.cutoff_distance(), 0.3);
  EXPECT_EQ(far.field(nodes.strengths<double>(1)).at(Points<2>::Zero(2, 1), {})(0), 0);
}

TEST(FarField, SlowFastSumServesEveryLayerAndSeveralColumns) {
  check(Green<2, double>(0), star(80), {.tolerance = 1e-8, .columns = 3});
  check(Green<2, Complex>(damped), star(60), {.tolerance = 1e-5, .columns = 2, .targets = 15});
  check(Green<3, double>(0), cube(3), {.tolerance = 1e-3, .columns = 2}, {{0.5, 1}});
}

TEST(FarField, SlowSweepOfTolerancesIn2D) {
  const Nodes<2> nodes = star(200);
  for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12}) {
    for (const double k : {0.0, 3.0}) check(Green<2, double>(k), nodes, {tolerance});
    check(Green<2, Complex>(undamped), nodes, {tolerance});
  }
  check(Green<2, double>(1e-100), nodes, {1e-7});
  check(Green<2, double>(150), nodes, {1e-9});
  check(Green<2, Complex>({0, -100}), nodes, {1e-9});
}

TEST(FarField, SlowSweepOfTolerancesIn3D) {
  const Nodes<3> nodes = cube(5);
  check(Green<3, double>(0), nodes, {1e-3});
  check(Green<3, double>(0), nodes, {1e-6},
        {{1, 0}, {0, 1}, {1, 0, Derivative::normal}, {0, 1, Derivative::normal}});
  check(Green<3, double>(0), nodes, {1e-8}, {{0.5, 1}});
  check(Green<3, double>(10), sphere(5), {1e-4}, {{1, 0}, {0, 1, Derivative::gradient}});
  check(Green<3, Complex>(damped), sphere(4), {1e-3}, {{1, 0}, {{0, 1}, 1, Derivative::normal}});
}

TEST(FarField, SlowKernelOfTheUsersOwn) {
  check(ShiftedKernel{0, 3}, sphere(4), {1e-5}, {{1, 0}, {0, 1}, {1, 0, Derivative::gradient}});
  check(ShiftedKernel{2, 0}, sphere(3), {1e-3}, {{1, 1}});
  // The rounding error of this constant would swamp a dipole's expansion.
  check(ShiftedKernel{0, 1e12}, sphere(3), {1e-5, Summation::fast, Summation::direct}, {{0, 1}});
}

TEST(FarField, SlowResonancesOfTheCubes) {
  // The lowest Dirichlet eigenvalues of cubes of the tree, and of one three times as wide.
  for (const double side : {0.5, 1.5}) {
    check(Green<2, Complex>({0, -pi * std::sqrt(2) / side}), square(20, 0), {1e-10}, {{1, 1}});
  }
  check(Green<3, Complex>({0, -pi * std::sqrt(3)}), cube(4), {1e-4}, {{1, 0}});
}

TEST(FarField, SlowPlaneWavesMeetTheirAccuracyBetweenCorners) {
  for (const double accuracy : {1e-3, 1e-7, 1e-11}) {
    for (const Complex k : {Complex(0, -20), Complex(0, 33), Complex(2, -25)}) {
      for (const double error :
           {worst_wave_error<2>(k, accuracy), worst_wave_error<3>(k, accuracy)}) {
        EXPECT_GT(error, 0) << k << ' ' << accuracy;
        EXPECT_LT(error, accuracy) << k;
      }
    }
  }
  EXPECT_LT(worst_wave_error<2>({0, -5000}, 1e-10), 1e-10);
  EXPECT_EQ(detail::wave_reach(3, {0, -0.5}, 1, 1e-8).degree, 0);
}

TEST(FarField, PlaneWavesServeSeveralColumns) {
  check(Green<2, Complex>({0, -80}), star(50),
        {.tolerance = 1e-4, .columns = 2, .targets = 10, .waves = true},
        {{1, 1, Derivative::gradient}});
}

TEST(FarField, SlowShortWavesIn2D) {
  for (const double tolerance : {1e-3, 1e-10})
    check(Green<2, Complex>({0, -300}), star(200), {.tolerance = tolerance, .waves = true});
  const Case waves{.tolerance = 1e-7, .waves = true};
  check(Green<2, Complex>({8, 250}), star(200), waves, {{1, 0}, {0, 1, Derivative::normal}});
  check(Green<2, Complex>({0, -150}), square(10, 20), waves, {{1, 1}, {1, 0, Derivative::normal}});
  check(Green<2, Complex>({0, -1e-6}), star(100).scaled(2e8), waves, {{0, 1}});
  check(Green<2, Complex>({0, -100}), star(60).join(star(60), 0.5, {3e3, 1e3}), waves, {{1, 1}});
  check(ScaledWaves{Green<2, Complex>({0, -150})}, star(100), waves, {{1, 1}});
}

TEST(FarField, SlowShortWavesIn3D) {
  check(Green<3, Complex>({0, -25}), cube(5), {.tolerance = 1e-6, .targets = 20, .waves = true},
        {{1, 0}, {{0, 1}, 1, Derivative::gradient}});
  check(Green<3, Complex>({1, 30}), sphere(5),
        {.tolerance = 1e-3, .columns = 2, .targets = 20, .waves = true},
        {{0, 1, Derivative::normal}});
}

TEST(FarField, SlowPlaneWavesReachTargetsOffTheBoundaryOnAnyThreads) {
  const Nodes<2> nodes = star(150);
  const Matrix<Complex> strengths = nodes.strengths<Complex>(1);
  std::mt19937 random(3);
  Points<2> planned(2, 5000);
  for (double& x : planned.reshaped()) x = 4 * (static_cast<double>(random()) / 0x1p32 - 0.5);
  const Points<2> others = 1.5 * planned.leftCols(300);
  const auto values = [&](int threads, Summation summation) {
    const test::ThreadCount count(threads);
    const FarField far(Green<2, Complex>({0, -200}), {0, 1}, nodes.sources(), planned,
                       Point<2>::Zero(), {1e-8, summation, 1, 1});
    EXPECT_EQ(far.has_waves(), summation != Summation::direct);
    return far.field(strengths).at(others, {});
  };
  const Matrix<Complex> fast = values(1, Summation::automatic);
  EXPECT_LT(test::largest_difference(fast, values(1, Summation::direct)), 0.3e-8);
  EXPECT_EQ(test::largest_difference(fast, values(3, Summation::automatic)), 0);
}

TEST(FarField, SlowGradedCorners) {
  const Nodes<2> nodes = square(2, 40);
  for (const double tolerance : {1e-4, 1e-10}) {
    check(Green<2, double>(0), nodes, {.tolerance = tolerance, .targets = 60},
          {{1, 0}, {0, 1}, {1, 0, Derivative::normal}, {1, 0, Derivative::gradient}});
    check(Green<2, Complex>(damped), nodes, {tolerance}, {{1, 1}, {1, 0, Derivative::normal}});
  }
  check(Green<2, double>(0), square(2, 20), {1e-5}, {{0, 1, Derivative::normal}});
}

TEST(FarField, SlowDerivativesNearRounding) {
  const Case tight{.tolerance = 1e-12, .targets = 90};
  check(Green<2, double>(0), square(25, 0), tight,
        {{1, 0, Derivative::gradient}, {0, 1, Derivative::normal}});
  check(Green<2, double>(0), square(10, 20), tight, {{0, 1, Derivative::normal}});
}

TEST(FarField, SlowBodyAMillionthOfItsNeighbour) {
  check(Green<2, double>(2), star(100).join(star(100), 1e-6, {1.5, 0.3}), {1e-9});
  check(Green<3, double>(0), sphere(3).join(sphere(4), 1e-6, {0.9, 0.9, 0.9}), {1e-5},
        {{1, 1}, {1, 0, Derivative::gradient}});
}

TEST(FarField, SlowScaleInvariance) {
  for (const double scale : {1e-8, 1e8}) {
    for (const double k : {0.0, 4.0})
      check(Green<2, double>(k / scale), star(100).scaled(scale), {1e-9});
    check(Green<3, double>(0), sphere(4).scaled(scale), {1e-5}, {{1, 0}, {0, 1}});
    check(Green<3, double>(4 / scale), sphere(4).scaled(scale), {1e-3},
          {{0, 1, Derivative::gradient}});
  }
}

TEST(FarField, ExcludedPairsNeverPassThroughAnExpansion) {
  Nodes<2> nodes = star(150);
  for (Index j = 0; j < nodes.size(); j += 97)
    nodes.exclusions[j] = std::ldexp(0.9, -static_cast<int>(j % 5));
  check(Green<2, double>(0), nodes, {.tolerance = 1e-9, .targets = 200}, {{1, 1}});
}

TEST(FarField, SlowSinglePrecisionHoldsAtAnyScale) {
  for (const double scale : {1e-30, 1e30}) {
    for (const double k : {0.0, 6.0})
      check(Green<3, double>(k / scale), cube(4).scaled(scale), {1e-3}, {{-2, 0}, {1 / scale, -3}});
  }
  check(Green<3, double>(3), sphere(5), {1e-5}, {{1, 0}});
  check(ShiftedKernel{0, 0}, sphere(4), {.tolerance = 1e-4, .columns = 3}, {{0, 1}});
}

TEST(FarField, SlowSinglePrecisionExcludesTheSamePairs) {
  const Nodes<3> nodes = sphere(4);
  Points<3> targets(3, 200);
  for (Index i = 0; i < targets.cols(); ++i) {
    const Index j = 29 * i;
    const double distance = nodes.exclusions[j] * (i % 2 == 0 ? 1 + 1e-10 : 1 - 1e-10);
    targets.col(i) = nodes.positions[j] + distance * nodes.normals[j];
  }
  Matrix<double> strengths = nodes.strengths<double>(3);
  strengths.col(1) *= 1e-200;
  strengths.col(2).setZero();
  const auto values = [&](Summation summation, const Matrix<double>& columns) {
    const PointSources<3> sources = nodes.sources();
    return FarField(Green<3, double>(1), {0, 1}, sources, sources.positions, Point<3>::Zero(),
                    {1e-3, summation, 1, 1})
        .field(columns)
        .at(targets, {});
  };
  const Matrix<double> fast = values(Summation::fast, strengths);
  const Matrix<double> direct = values(Summation::direct, strengths);
  EXPECT_LT(test::largest_difference(fast.col(0), direct.col(0)), 0.3e-3);
  EXPECT_LT(test::largest_difference(fast.col(1), direct.col(1)), 0.3e-203);
  EXPECT_EQ(test::largest_difference(fast.col(2), direct.col(2)), 0);
  const Matrix<double> alone = values(Summation::fast, strengths.col(1));
  EXPECT_LT(test::largest_difference(alone, fast.col(1)), 1e-213);
}

TEST(FarField, CoincidentSources) {
  Nodes<2> nodes = star(40);
  nodes.join(star(40), 1, {0, 0});
  for (int copy = 0; copy < 500; ++copy) nodes.add({0.25, 0.5}, {0, 1}, 1e-4);
  check(Green<2, double>(0), nodes, {1e-8}, {{1, 1}, {1, 0, Derivative::normal}});

  Nodes<2> one_place;
  for (int copy = 0; copy < 500; ++copy) one_place.add({3, 4}, {0, 1}, 1e-3);
  check(Green<2, double>(0), one_place, {1e-8}, {{1, 0}});
}

TEST(FarField, FastSumGivesWayWhereItCannotMeetTheTolerance) {
  const Case direct{1e-6, Summation::fast, Summation::direct, 1, 6};
  check(Green<3, Complex>({0, -100}), sphere(2), direct, {{1, 0}});
  check(Green<3, double>(0), sphere(2), {1e-14, Summation::fast, Summation::direct}, {{1, 0}});
  check(Green<2, double>(0), star(100), {1e-14, Summation::fast, Summation::direct}, {{1, 0}});
  check(Green<2, double>(1e6), star(100), {1e-6, Summation::fast, Summation::cutoff}, {{1, 0}});
}

TEST(FarField, ChoosesByCost) {
  const PointSources<2> sources = star(300).sources();
  const auto method = [&](double k, const Points<2>& targets, double applications) {
    return FarField(Green<2, double>(k), {0, 1}, sources, targets, Point<2>::Zero(),
                    {1e-6, Summation::automatic, applications, 1})
        .method();
  };
  EXPECT_EQ(method(0, sources.positions, 1), Summation::fast);
  EXPECT_EQ(method(1e4, sources.positions, 1), Summation::cutoff);
  EXPECT_EQ(method(0, sources.positions.leftCols(5), 1), Summation::direct);
  EXPECT_EQ(method(0, sources.positions.leftCols(50), 100), Summation::direct);
}

TEST(FarField, ManyTargetsAboutADistantOrigin) {
  const Nodes<2> nodes = star(40);
  const Point<2> origin{1e3, -2e3};
  const Green<2, double> kernel(0);
  const auto grid = [](Index side, const Point<2>& center) {
    Points<2> points(2, side * side);
    for (Index i = 0; i < points.cols(); ++i) {
      const Index row = i / side;
      const Point<2> place{static_cast<double>(i % side), static_cast<double>(row)};
      points.col(i) = center + 4 * place / static_cast<double>(side) - Point<2>{2, 2};
    }
    return points;
  };
  const auto plan = [&](Index side, Summation summation) {
    return FarField(kernel, {1, 1}, nodes.sources(), grid(side, origin), origin,
                    {1e-8, summation, 1, 1});
  };
  const auto fast = plan(700, Summation::automatic);
  EXPECT_EQ(fast.method(), Summation::fast);
  EXPECT_LT(fast.bytes(), 2 * plan(70, Summation::fast).bytes());

  const Matrix<double> strengths = nodes.strengths<double>(1);
  const Points<2> others = grid(90, {0.5, 0});
  EXPECT_LT(test::largest_difference(fast.field(strengths).at(others, {}),
                                     plan(1, Summation::direct).field(strengths).at(others, {})),
            0.3e-8);
}

TEST(FarField, ValuesDependOnNeitherThreadsNorOtherTargets) {
  const Nodes<2> nodes = star(300);
  const PointSources<2> sources = nodes.sources();
  const auto values = [&](int threads, const Points<2>& targets) {
    const test::ThreadCount count(threads);
    // The field outlives its plan's handle.
    const auto field = FarField(Green<2, double>(0), {1, 1}, sources, sources.positions,
                                Point<2>::Zero(), {1e-6, Summation::fast, 1, 3})
                           .field(nodes.strengths<double>(3));
    return field.at(targets, {});
  };
  const Matrix<double> all = values(1, sources.positions);
  EXPECT_EQ(test::largest_difference(values(3, sources.positions), all), 0);
  EXPECT_EQ(test::largest_difference(values(1, sources.positions.rightCols(9)), all.bottomRows(9)),
            0);
}

TEST(FarField, NoSourcesNoTargetsAndMismatchedSizes) {
  const Green<3, double> kernel(1);
  const Nodes<3> nodes = sphere(1);
  const PointSources<3> sources = nodes.sources();
  const Points<3> none(3, 0);
  for (const auto summation :
       {Summation::automatic, Summation::direct, Summation::cutoff, Summation::fast}) {
    const detail::FarOptions options{1e-3, summation, 1, 1};
    const FarField empty(kernel, {1, 0, Derivative::gradient}, Nodes<3>().sources(),
                         sources.positions, Point<3>::Zero(), options);
    EXPECT_EQ(test::largest_difference(empty.field(Matrix<double>(0, 2)).at(sources.positions, {}),
                                       Matrix<double>::Zero(3 * nodes.size(), 2)),
              0);

    const FarField far(kernel, {1, 0, Derivative::normal}, sources, none, Point<3>::Zero(),
                       options);
    const auto field = far.field(nodes.strengths<double>(1));
    EXPECT_EQ(field.at(none, none).rows(), 0);
    EXPECT_EQ(far.field(nodes.strengths<double>(0)).at(sources.positions, sources.normals).cols(),
              0);
    EXPECT_TRUE(test::fails_with("needs a normal", [&] { field.at(sources.positions, none); }));
    EXPECT_TRUE(test::fails_with("needs a strength", [&] { far.field(Matrix<double>(3, 1)); }));
  }
}

}  // namespace qbmax::far_sweep
