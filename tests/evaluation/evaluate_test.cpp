#include "qbmax/evaluation/evaluate.hpp"

#include <thread>

#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/csv.hpp"
#include "support/fields.hpp"
#include "support/polygon.hpp"

namespace qbmax::evaluate_test {

using namespace test;

/// Evaluates with the real kernel where the rate is real.
template <int Dim, Derivative Taken>
Evaluation<Complex, Dim, Taken> at_rate(Complex rate, const Layer<double, Taken>& layer,
                                        const Boundary<Dim>& boundary,
                                        const Eigen::VectorXcd& density, const Points<Dim>& points,
                                        const EvaluateOptions& options) {
  if (rate.imag() == 0)
    return evaluate(Yukawa<Dim>{rate.real()}, layer, boundary, density, points, options);
  return evaluate(Helmholtz<Dim>{Complex(0, 1) * rate}, layer, boundary, density, points, options);
}

template <int Dim>
void expect_reference(const std::string& file, const Boundary<Dim>& boundary,
                      const Eigen::VectorXcd& density, const std::vector<double>& tolerances) {
  const std::vector<CsvRow> rows = read_reference(file);
  for (auto first = rows.begin(); first != rows.end();) {
    const Complex rate = first->complex("k");
    const auto count = std::find_if(first, rows.end(),
                                    [&](const CsvRow& row) { return row.complex("k") != rate; }) -
                       first;
    Points<Dim> points(Dim, count);
    Points<Dim> normals(Dim, count);
    Eigen::MatrixXcd exact(count, 3);
    for (Eigen::Index i = 0; i < count; ++i, ++first) {
      for (int axis = 0; axis < Dim; ++axis) {
        points(axis, i) = (*first)[std::string(1, "xyz"[axis])];
        normals(axis, i) = (*first)[std::string("n") + "xyz"[axis]];
      }
      exact.row(i) << first->complex("S"), first->complex("D"), first->complex("Sp");
    }
    for (const double tolerance : tolerances) {
      SCOPED_TRACE(testing::Message() << "k = " << rate << ", tolerance " << tolerance);
      const EvaluateOptions options{.tolerance = tolerance};
      EXPECT_LT(
          relative_error(at_rate(rate, single_layer, boundary, density, points, options).values,
                         exact.col(0)),
          tolerance);
      EXPECT_LT(
          relative_error(at_rate(rate, double_layer, boundary, density, points, options).values,
                         exact.col(1)),
          tolerance);
      const auto slopes =
          at_rate(rate, gradient(single_layer), boundary, density, points, options).values;
      EXPECT_LT(
          relative_error(slopes.cwiseProduct(normals).colwise().sum().transpose(), exact.col(2)),
          tolerance);
    }
  }
}

TEST(Evaluate, SlowMatchesTheStarfishReference) {
  const Boundary<2> starfish = discretize(Starfish{}, {.tolerance = 1e-12});
  const auto density = [](const Point<2>& y) {
    return Complex(std::sin(3 * y.x()) * std::cos(2 * y.y()) + 2);
  };
  expect_reference("starfish_values.csv", starfish, starfish.sample(density),
                   {1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10});
}

TEST(Evaluate, SlowMatchesTheCrullerReference) {
  const Boundary<3> cruller = discretize(Cruller{}, {.panels = {40, 20}, .nodes = 10});
  const auto density = [](const Point<3>& y) {
    return Complex(std::sin(y.x()) * std::cos(y.z()) + 2);
  };
  expect_reference("cruller_values.csv", cruller, cruller.sample(density), {1e-3, 1e-5, 1e-7});
}

/// Runs the closed forms of the disk or the sphere, and keeps score of the estimate.
template <int Dim>
class RoundSweep {
 public:
  RoundSweep(const Boundary<Dim>& boundary, int count)
      : boundary_(boundary),
        on_(points_near(boundary, count, {0})),
        around_(points_near(
            boundary, count,
            {0, 1e-14, -1e-14, -1e-11, 1e-8, -1e-6, 1e-5, -1e-4, 1e-3, -0.01, 0.03, -0.2, 1})) {}

  void run(Complex rate, double tolerance) {
    const RoundMode<Dim> mode(rate, 3);
    check(mode, rate, single_layer, around_, tolerance);
    check(mode, rate, double_layer, around_, tolerance);
    check(mode, rate, single_layer_normal, on_, tolerance);
    check(mode, rate, gradient(single_layer), around_, tolerance);
    check(mode, rate, double_layer_normal, on_, std::max(tolerance, hypersingular_floor));
    check(mode, rate, gradient(double_layer), around_, std::max(tolerance, hypersingular_floor));
  }

  void expect_honest_estimates() {
    const auto total = static_cast<double>(ratios_.size());
    EXPECT_LE(static_cast<double>(std::count_if(ratios_.begin(), ratios_.end(),
                                                [](double ratio) { return ratio < 1; })),
              0.01 * total);
    std::sort(ratios_.begin(), ratios_.end());
    EXPECT_LT(ratios_[ratios_.size() / 2], 100);
  }

 private:
  /// D′ differentiates the density, and with it the density's rounding and interpolation error.
  static constexpr double hypersingular_floor = Dim == 2 ? 1e-10 : 1e-8;

  template <Derivative Taken>
  void check(const RoundMode<Dim>& mode, Complex rate, const Layer<double, Taken>& layer,
             const Points<Dim>& points, double tolerance) {
    const auto side = static_cast<Side>(turn_++ % 7 % 3);
    const auto u = at_rate(rate, layer, boundary_, boundary_.sample(mode), points,
                           {.tolerance = tolerance, .side = side});
    const Points<Dim> pole = Point<Dim>::Unit(0);
    const double scale = std::max(mode.exact(layer, pole, Side::interior).norm(),
                                  mode.exact(layer, pole, Side::exterior).norm());
    const Eigen::MatrixXcd difference = mode.exact(layer, points, side) - u.values;
    for (Eigen::Index i = 0; i < points.cols(); ++i) {
      const double error = Taken == Derivative::gradient ? difference.col(i).cwiseAbs().maxCoeff()
                                                         : std::abs(difference(i, 0));
      const double distance = std::abs(points.col(i).norm() - 1);
      // The last bit of a coordinate moves a point through the boundary layer, and shifts a wave
      // that crosses the domain. That wave can also cancel the potential on the boundary, and with
      // it the scale.
      const double floor = rate.real() == 0   ? 5e-15 * std::abs(rate)
                           : distance > 2e-15 ? 2e-15 * std::abs(rate)
                                              : 0;
      EXPECT_LT(error, (tolerance + floor) * scale)
          << "k = " << rate << ", tolerance " << tolerance << ", distance " << distance << ", turn "
          << turn_ % 6;
      if (error > 1e-200) ratios_.push_back(u.error[i] / error);
    }
  }

  Boundary<Dim> boundary_;
  Points<Dim> on_;
  Points<Dim> around_;
  int turn_ = 0;
  std::vector<double> ratios_;
};

TEST(Evaluate, SlowSweepsTheDisk) {
  RoundSweep<2> sweep(discretize(Disk{}, {.panels = 12}), 26);
  for (const double tolerance : {1e-3, 1e-7, 1e-12}) {
    for (const Complex rate :
         {Complex(0), Complex(1e-4), Complex(0, -3), Complex(0, 40), Complex(0, -500),
          Complex(2, -90), Complex(40, -80), Complex(3e3, 9e3), Complex(7e5, -7e5)}) {
      sweep.run(rate, tolerance);
    }
    for (int step = 0; step <= 37; ++step) sweep.run(std::pow(1e6, step / 37.0), tolerance);
  }
  sweep.expect_honest_estimates();
}

TEST(Evaluate, SlowSweepsTheSphere) {
  RoundSweep<3> sweep(discretize(Sphere{}, {.panels = 3, .nodes = 14}), 13);
  for (const double tolerance : {1e-4, 1e-9}) {
    for (const Complex rate : {Complex(0), Complex(0, -6), Complex(10, 20), Complex(2e4, -5e4)})
      sweep.run(rate, tolerance);
    for (int step = 0; step <= 13; ++step) sweep.run(std::pow(1e6, step / 13.0), tolerance);
  }
  sweep.expect_honest_estimates();
}

TEST(Evaluate, TakesEveryLayerOnBothRoundShapes) {
  RoundSweep<2> disk(discretize(Disk{}, {.panels = 6}), 13);
  RoundSweep<3> sphere(discretize(Sphere{}, {.panels = 2, .nodes = 7}), 3);
  for (const Complex rate : {Complex(0), Complex(300, -200)}) disk.run(rate, 1e-8);
  sphere.run(1e4, 1e-2);
}

TEST(Evaluate, CombinesLayersWithComplexCoefficients) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 6});
  const RoundMode<2> mode(7, 2);
  const Points<2> points = points_near(disk, 12, {0, 1e-5, -0.1});
  const auto layer = Complex(1, -3) * single_layer + 0.5 * double_layer;
  EXPECT_LT(relative_error(evaluate(Yukawa<2>{7}, layer, disk, disk.sample(mode), points,
                                    {.side = Side::exterior})
                               .values,
                           mode.exact(layer, points, Side::exterior)),
            1e-10);
}

TEST(Evaluate, FlagsAMeshThatIsTooCoarse) {
  for (const double k : {0.0, 1e4}) {
    const Boundary<2> disk = discretize(Disk{}, {.panels = 6, .nodes = 6});
    const RoundMode<2> mode(k, 5);
    const Points<2> points = points_near(disk, 30, {0, 1e-5, -1e-4, -0.3});
    const auto u =
        at_rate(k, double_layer, disk, disk.sample(mode), points, {.side = Side::interior});
    const Eigen::VectorXd error =
        (u.values - mode.exact(double_layer, points, Side::interior)).cwiseAbs();
    EXPECT_GT(error.maxCoeff(), 1e-4);
    EXPECT_GE((u.error - error).minCoeff(), 0);
  }
  // Here the density is resolved and the shape is not.
  const Starfish many_arms{.arms = 14, .amplitude = 0.1};
  const Boundary<2> coarse = discretize(many_arms, {.panels = 2});
  const Boundary<2> fine = discretize(many_arms);
  const auto potential = [](const Boundary<2>& boundary) {
    return at_rate<2>(1, single_layer, boundary, Eigen::VectorXcd::Ones(boundary.size()),
                      Points<2>{{0.0, 2.0}, {0.8, 0.0}}, {});
  };
  const Eigen::VectorXd error = (potential(coarse).values - potential(fine).values).cwiseAbs();
  EXPECT_GT(error.minCoeff(), 1e-5);
  EXPECT_GE((potential(coarse).error - error).minCoeff(), 0);
}

/// The largest error of Green's identity S(∂u/∂ν) − D(u) = u inside and 0 outside, relative to the
/// largest u.
template <int Dim>
double greens_identity(const Boundary<Dim>& boundary, const PointSource<Dim>& u,
                       const Points<Dim>& points, double tolerance) {
  const EvaluateOptions options{.tolerance = tolerance, .side = Side::interior};
  const Eigen::VectorXcd values = u.at(boundary.nodes());
  Eigen::VectorXcd exact = u.at(points);
  for (Eigen::Index i = 0; i < exact.size(); ++i)
    exact[i] *= locate(boundary, points.col(i)).region == Region::outside ? 0 : 1;
  return largest_difference(
             at_rate(u.rate, single_layer, boundary, u.flux(boundary), points, options).values -
                 at_rate(u.rate, double_layer, boundary, values, points, options).values,
             exact) /
         values.cwiseAbs().maxCoeff();
}

TEST(Evaluate, SlowMeetsGreensIdentityOnRandomShapes) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> unit(-1, 1);
  const std::vector<double> heights{0, 1e-9, -1e-6, 1e-3, -0.02, 0.1};
  for (int trial = 0; trial < 12; ++trial) {
    std::array<double, 6> c{};
    for (double& coefficient : c) coefficient = unit(random);
    const auto bump = [&](double s, double t) {
      return 1 + 0.2 * c[0] * std::sin(2 * s + c[1] + t) + 0.12 * c[2] * std::cos(3 * s + c[3] - t);
    };
    const Complex rate = trial % 3 == 0 ? 0 : Complex(3 + 3 * c[4], trial % 3 == 1 ? 0 : 6 * c[5]);
    const Boundary<2> curve =
        discretize(Curve{[&](double t) -> Point<2> {
                     return bump(t, 5 * t) * Point<2>{std::cos(t), (trial % 2 - 0.4) * std::sin(t)};
                   }},
                   {.tolerance = 1e-12});
    EXPECT_LT(greens_identity<2>(curve, {rate, {2.1, 1.2}}, points_near(curve, 30, heights), 1e-10),
              2e-10)
        << "trial " << trial;
    if (trial >= 3) continue;
    const auto map = [&](double s, double t) {
      return Cruller{.major_radius = 1, .minor_radius = 0.4 * bump(s, t), .amplitude = 0}(s, t);
    };
    const Boundary<3> ring = discretize(Surface{map}, {.panels = {20, 10}, .nodes = 10});
    EXPECT_LT(
        greens_identity<3>(ring, {rate / 3.0, {0.3, 0.2, 2}}, points_near(ring, 30, heights), 1e-6),
        2e-6)
        << "trial " << trial;
  }
}

TEST(Evaluate, SlowFollowsAHairpinWithinOnePanel) {
  const Curve needle{[](double t) { return Point<2>{std::cos(t), 0.01 * std::sin(t)}; }};
  const Boundary<2> fine = discretize(needle, {.tolerance = 1e-12});
  // With 6 panels the tips end a panel, and with 7 one lies inside. The Jacobian nearly vanishes
  // there.
  for (const int panels : {6, 7}) {
    const Boundary<2> coarse = discretize(needle, {.panels = panels});
    const Points<2> points = points_near(coarse, 60, {0, 1e-9, -1e-5, 0.3});
    for (const Complex rate : {Complex(1.5), Complex(500), Complex(0, -300)}) {
      const auto potential = [&](const Boundary<2>& boundary, double tolerance) {
        return at_rate<2>(rate, single_layer, boundary, Eigen::VectorXcd::Ones(boundary.size()),
                          points, {.tolerance = tolerance})
            .values;
      };
      for (const double tolerance : {1e-3, 1e-10})
        EXPECT_LT(relative_error(potential(coarse, tolerance), potential(fine, 1e-12)), tolerance)
            << rate;
    }
  }
}

TEST(Evaluate, SlowNeitherJoinsAHairpinsBranchesNorBluntsItsTip) {
  const Curve needle{[](double t) { return Point<2>{std::cos(t), 0.02 * std::sin(t)}; }};
  const Boundary<2> fine = discretize(needle, {.tolerance = 1e-12});
  const Boundary<2> coarse = discretize(needle, {.panels = 7});
  // The two ends of the panel that holds one tip, and just off the other tip.
  Points<2> points(2, 3);
  points << needle.map(6 * detail::pi / 7), needle.map(8 * detail::pi / 7), Point<2>{1 + 1e-9, 0};
  for (const double k : {130.0, 400.0, 2e4}) {
    const auto slope = [&](const Boundary<2>& boundary, double tolerance) {
      return at_rate<2>(k, gradient(single_layer), boundary,
                        Eigen::VectorXcd::Ones(boundary.size()), points,
                        {.tolerance = tolerance, .side = Side::interior})
          .values;
    };
    EXPECT_LT(relative_error(slope(coarse, 1e-8), slope(fine, 1e-12)), 1e-8) << k;
  }
}

TEST(Evaluate, SlowKeepsItsAccuracyAtAnyScaleAndItsFloorAtAnyPlace) {
  const auto expect_same = [](const auto& unit, const auto& moved, double size, double tolerance,
                              double floor) {
    constexpr int dim = decltype(unit.center)::RowsAtCompileTime;
    const DiscretizeOptions panels{.panels = dim == 2 ? 8 : 2, .nodes = dim == 2 ? 16 : 12};
    const Boundary<dim> reference = discretize(unit, panels);
    const Boundary<dim> boundary = discretize(moved, panels);
    const Points<dim> points = points_near(reference, 12, {0, 1e-4, -1e-3, 0.5});
    const Points<dim> moved_points = (size * points).colwise() + moved.center;
    for (const double k : {0.0, 5.0, 2e3}) {
      const RoundMode<dim> mode(k, 2);
      for (const auto& layer : {single_layer, double_layer}) {
        const auto u = at_rate(k / size, layer, boundary, reference.sample(mode), moved_points,
                               {.tolerance = tolerance, .side = Side::interior});
        const Eigen::VectorXcd exact =
            mode.exact(layer, points, Side::interior) * std::pow(size, layer.single_coefficient);
        EXPECT_LT(relative_error(u.values, exact), tolerance + floor * (20 + k))
            << "size " << size << ", k = " << k;
        EXPECT_LT(largest_difference(u.values, exact), u.error.maxCoeff());
      }
    }
  };
  for (const double size : {1e-8, 1e8}) {
    expect_same(Disk{}, Disk{.radius = size}, size, 1e-11, 0);
    expect_same(Sphere{}, Sphere{.radius = size}, size, 1e-7, 0);
  }
  expect_same(Disk{}, Disk{.center = {1e6, -3e5}}, 1, 1e-12, 2e-16 * 1e6);
  expect_same(Sphere{}, Sphere{.center = {1e6, 0, 2e5}}, 1, 1e-7, 2e-16 * 1e6);
}

TEST(Evaluate, SlowSeparatesBodiesThatNearlyTouchOrDifferInSize) {
  const auto expect_sum = [](const auto& first, const auto& second, const DiscretizeOptions& panels,
                             double tolerance) {
    constexpr int dim = decltype(first.center)::RowsAtCompileTime;
    const Boundary<dim> unit = discretize(first, panels);
    const Boundary<dim> both = join(unit, discretize(second, panels));
    Points<dim> points = Points<dim>::Zero(dim, 6);
    const double gap = second.center.x() - second.radius - 1;
    points.row(0) << 1, 1 + gap / 2, 1 + 1e-4 * gap, 1 - gap, second.center.x() + second.radius / 2,
        second.center.x() + 2 * second.radius;
    for (const double k : {0.0, 20.0, 1e4}) {
      const RoundMode<dim> mode(k, 1);
      const RoundMode<dim> other(k * second.radius, 2);
      Eigen::VectorXcd density(both.size());
      density << unit.sample(mode), unit.sample(other);
      const Eigen::VectorXcd exact =
          mode.exact(double_layer, points, Side::exterior) +
          other.exact(double_layer, Points<dim>((points.colwise() - second.center) / second.radius),
                      Side::exterior);
      EXPECT_LT(largest_difference(at_rate(k, double_layer, both, density, points,
                                           {.tolerance = tolerance, .side = Side::exterior})
                                       .values,
                                   exact),
                tolerance)
          << "k = " << k;
    }
  };
  for (const double radius : {1.0, 1e-4}) {
    expect_sum(Disk{}, Disk{.center = {1 + 1e-4 + radius, 0}, .radius = radius}, {.panels = 7},
               1e-10);
    expect_sum(Sphere{}, Sphere{.center = {1 + 1e-4 + radius, 0, 0}, .radius = radius},
               {.panels = 3, .nodes = 10}, 1e-7);
  }
}

TEST(Evaluate, MeetsItsToleranceHoweverNearACorner) {
  const Point<2> tip{0.3, 0.1};
  const Boundary<2> wedge = polygon({tip, {1.3, 0.2}, {1.2, 0.25}});
  Points<2> points(2, 61);
  for (int i = 0; i < 60; ++i) {
    const std::array<Point<2>, 5> directions{
        {{1, 0.1}, {1, 0.13}, {-1, 0.2}, {1, 0.099}, {0.9, 0.15}}};
    points.col(i) = tip + std::pow(10.0, -1 - i / 5) * directions[i % 5];
  }
  points.col(60) = tip;
  for (const double k : {0.0, 4.0})
    EXPECT_LT(greens_identity<2>(wedge, {k, {0.5, 2.5}}, points, 1e-10), 2e-10);
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(wedge.size());
  EXPECT_TRUE(std::isinf(evaluate(Laplace<2>{}, gradient(single_layer), wedge, one, tip).error[0]));
}

TEST(Evaluate, SlowTakesManyMoreTargetsThanNodesOnAnyThreads) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4, .nodes = 12});
  const Eigen::VectorXd x = disk.nodes().row(0);
  const Points<2> points = points_near(disk, 40000, {0, -1e-7, -1e-3, -0.1, -0.9});
  const auto run = [&](int threads) {
    const ThreadCount count(threads);
    return evaluate(Laplace<2>{}, double_layer, disk, x, points,
                    {.tolerance = 1e-8, .side = Side::interior})
        .values;
  };
  Eigen::VectorXd concurrent;
  std::thread other([&] { concurrent = run(1); });
  const Eigen::VectorXd values = run(3);
  other.join();
  EXPECT_LT(relative_error(values, -0.5 * points.row(0).transpose()), 1e-8);
  EXPECT_EQ(largest_difference(values, concurrent), 0);
}

TEST(Evaluate, StaysFiniteAtAnyRateAndDistance) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4});
  const Eigen::VectorXcd one = Eigen::VectorXcd::Ones(disk.size());
  const Points<2> points{{1, 1 + 1e-13, 0, 1e3, 1e12, 1e140}, {0, 0, 0, 0, 0, 0}};
  for (const Complex rate : {Complex(0), Complex(1e-300), Complex(0, -2), Complex(700),
                             Complex(1e6, 1e6), Complex(1e12)}) {
    const auto u = at_rate(rate, gradient(single_layer + double_layer), disk, one, points, {});
    EXPECT_TRUE(u.values.allFinite() && u.error.allFinite()) << "k = " << rate;
  }
  EXPECT_NEAR(
      at_rate(1e12, double_layer, disk, one, points, {.side = Side::interior}).values[0].real(),
      -0.5, 1e-10);
}

TEST(Evaluate, ReportsProgressAndCancels) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4, .nodes = 4});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(disk.size());
  const Points<2> points = Points<2>::Zero(2, 500);
  std::vector<double> shares;
  evaluate(Laplace<2>{}, double_layer, disk, one, points, {.progress = [&](double share) {
             shares.push_back(share);
             return true;
           }});
  EXPECT_GT(shares.size(), 3);
  EXPECT_TRUE(std::is_sorted(shares.begin(), shares.end()));
  EXPECT_EQ(shares.back(), 1);
  EXPECT_THROW(evaluate(Laplace<2>{}, double_layer, disk, one, points,
                        {.progress = [](double share) { return share < 0.5; }}),
               Cancelled);
}

TEST(Evaluate, NamesWhatIsWrong) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 4, .nodes = 4});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(disk.size());
  const Laplace<2> kernel;
  const Point<2> center = Point<2>::Zero();
  EXPECT_FAILS_WITH("double precision",
                    evaluate(kernel, single_layer, disk, one, center, {.tolerance = 1e-16}));
  EXPECT_FAILS_WITH("tolerance",
                    evaluate(kernel, single_layer, disk, one, center, {.tolerance = not_a_number}));
  EXPECT_FAILS_WITH("length",
                    evaluate(kernel, single_layer, disk, Eigen::VectorXd(one.head(3)), center));
  EXPECT_FAILS_WITH(
      "density must be finite",
      evaluate(kernel, single_layer, disk, Eigen::VectorXd(one * not_a_number), center));
  EXPECT_FAILS_WITH("points must be finite",
                    evaluate(kernel, single_layer, disk, one, Point<2>{0, not_a_number}));
  EXPECT_FAILS_WITH("2 rows", evaluate(kernel, single_layer, disk, one,
                                       Eigen::MatrixXd(Eigen::MatrixXd::Zero(5, 2))));
  EXPECT_FAILS_WITH("coefficients",
                    evaluate(kernel, not_a_number * single_layer, disk, one, center));
  EXPECT_FAILS_WITH("off it", evaluate(kernel, single_layer_normal, disk, one,
                                       Point<2>{1 + 1e-8, 0}, {.tolerance = 1e-3}));
  EXPECT_FAILS_WITH("too short", evaluate(Helmholtz<2>{1e9}, single_layer, disk, one, center));
  EXPECT_EQ(evaluate(kernel, gradient(single_layer), disk, one, Points<2>()).values.cols(), 0);
}

}  // namespace qbmax::evaluate_test
