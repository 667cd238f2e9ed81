#include "qbmax/solvers/solve.hpp"

#include "qbmax/geometry/discretize.hpp"
#include "support/checks.hpp"
#include "support/fields.hpp"
#include "support/polygon.hpp"

namespace qbmax::solve_test {

using namespace test;

enum class Condition { dirichlet, neumann };
constexpr std::array conditions{Condition::dirichlet, Condition::neumann};

/// Solves with the real kernel where the rate is real, and returns the solution at `points`.
template <int Dim>
struct Solved {
  Evaluation<Complex, Dim> u;
  int iterations = 0;

  Solved(Complex rate, Condition condition, const Boundary<Dim>& boundary,
         const Eigen::VectorXcd& data, const Points<Dim>& points, const SolveOptions& options) {
    const auto run = [&](const auto& kernel) {
      const auto solution = condition == Condition::dirichlet
                                ? solve_dirichlet(kernel, boundary, data, options)
                                : solve_neumann(kernel, boundary, data, options);
      u = solution(points);
      iterations = solution.iterations;
    };
    rate.imag() == 0 ? run(Yukawa<Dim>{rate.real()}) : run(Helmholtz<Dim>{Complex(0, 1) * rate});
  }
};

/// At each point, the error is within the estimate and within `allowed`.
template <int Dim>
void expect_within(const Evaluation<Complex, Dim>& u, const Eigen::VectorXcd& exact,
                   double allowed) {
  for (Eigen::Index i = 0; i < exact.size(); ++i) {
    // The closed forms have their own rounding.
    const double error = std::abs(u.values[i] - exact[i]) - 1e-15 * std::abs(exact[i]);
    EXPECT_LE(error, std::min(allowed, u.error[i])) << "point " << i;
  }
}

template <int Dim>
Points<Dim> points_on_side(const Boundary<Dim>& boundary, Side side, double deepest,
                           bool on_edges = true) {
  const double sign = side == Side::interior ? -1 : 1;
  return points_near(boundary, 40,
                     {0, sign * 1e-10 * deepest, sign * 1e-4 * deepest, sign * deepest}, on_edges);
}

/// Checks the field of the sources, with alternating signs, and returns the iteration count.
template <int Dim>
int expect_sources_recovered(Complex rate, Condition condition, const Boundary<Dim>& boundary,
                             const std::vector<Point<Dim>>& sources, const Points<Dim>& points,
                             const SolveOptions& options) {
  SCOPED_TRACE(
      testing::Message() << "k = " << rate
                         << (condition == Condition::dirichlet ? ", Dirichlet" : ", Neumann")
                         << (options.side == Side::interior ? ", inside" : ", outside"));
  Eigen::VectorXcd values = Eigen::VectorXcd::Zero(boundary.size());
  Eigen::VectorXcd flux = values;
  Eigen::VectorXcd exact = Eigen::VectorXcd::Zero(points.cols());
  double sign = 1;
  for (const Point<Dim>& position : sources) {
    const PointSource<Dim> source{rate, position};
    values += sign * source.at(boundary.nodes());
    flux += sign * source.flux(boundary);
    exact += sign * source.at(points);
    sign = -sign;
  }
  if (rate == 0.0 && condition == Condition::neumann && options.side == Side::interior) {
    exact.array() -= boundary.weights().dot(values) / boundary.weights().sum();
  }
  const Solved<Dim> run(rate, condition, boundary,
                        condition == Condition::dirichlet ? values : flux, points, options);
  expect_within(run.u, exact, options.tolerance * values.cwiseAbs().maxCoeff());
  return run.iterations;
}

TEST(Solve, SlowRecoversPointSourcesOnTheStarfish) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 50});
  for (const Complex rate : {Complex(0), Complex(0.1), Complex(8), Complex(0.5, -6)}) {
    for (const Condition condition : conditions) {
      expect_sources_recovered<2>(rate, condition, starfish, {{1.9, 0.4}, {-1, 1.7}},
                                  points_on_side(starfish, Side::interior, 0.1),
                                  {.side = Side::interior});
      expect_sources_recovered<2>(rate, condition, starfish, {{0.2, 0.1}, {-0.1, 0.2}},
                                  points_on_side(starfish, Side::exterior, 0.1),
                                  {.side = Side::exterior});
    }
  }
}

/// The iterations that one mode of the disk or the sphere takes, with a little of another mixed in.
template <int Dim>
int expect_modes_recovered(Complex rate, Condition condition, const Boundary<Dim>& boundary,
                           const SolveOptions& options) {
  SCOPED_TRACE(testing::Message() << "k = " << rate << ", condition " << static_cast<int>(condition)
                                  << ", side " << static_cast<int>(options.side));
  const Points<Dim> points = points_on_side(boundary, options.side, 0.5 / (1 + std::abs(rate)));
  const Points<Dim> pole = Point<Dim>::Unit(0);
  Eigen::VectorXcd data = Eigen::VectorXcd::Zero(boundary.size());
  Eigen::VectorXcd exact = Eigen::VectorXcd::Zero(points.cols());
  for (const int m : {1, 2}) {
    const RoundMode<Dim> mode(rate, m);
    // The double layer is a solution on either side, and unlike the single layer it survives a
    // Dirichlet resonance.
    const Complex size = mode.exact(double_layer, pole, options.side)(0);
    data += boundary.sample(mode) *
            (condition == Condition::dirichlet
                 ? 1
                 : mode.exact(double_layer_normal, pole, options.side)(0) / size);
    exact += mode.exact(double_layer, points, options.side) / size;
  }
  const Solved<Dim> run(rate, condition, boundary, data, points, options);
  expect_within(run.u, exact, options.tolerance * exact.cwiseAbs().maxCoeff());
  return run.iterations;
}

TEST(Solve, SlowHoldsForEveryRateOnOneMesh) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 10});
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 7});
  for (const Side side : {Side::interior, Side::exterior}) {
    for (const Condition condition : conditions) {
      for (const Complex rate :
           {Complex(0), Complex(1), Complex(30), Complex(1e3), Complex(1e6), Complex(1e4, -3e4)}) {
        EXPECT_LE(expect_modes_recovered(rate, condition, disk, {.side = side}), 12);
      }
      for (const Complex rate : {Complex(0), Complex(1e6)}) {
        EXPECT_LE(
            expect_modes_recovered(rate, condition, sphere, {.tolerance = 1e-5, .side = side}), 8);
      }
    }
  }
}

TEST(Solve, SlowIterationsGrowWithNeitherRateNorRefinement) {
  for (const Condition condition : conditions) {
    const auto iterations = [&](double k, int panels) {
      const Boundary<2> starfish = discretize(Starfish{}, {.panels = panels});
      const auto data = starfish.sample(
          [](const Point<2>& y) { return Complex(std::exp(y.x()) * std::sin(2 * y.y())); });
      return Solved<2>(k, condition, starfish, data, Points<2>(), {}).iterations;
    };
    const int usual = iterations(1, 40);
    EXPECT_LE(usual, 20);
    EXPECT_LE(iterations(1, 320), usual + 1);
    for (const double k : {10.0, 1e2, 1e4, 1e6}) EXPECT_LE(iterations(k, 40), usual);
  }
}

TEST(Solve, SlowIgnoresTheResonancesOfTheOtherSide) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 16});
  // The first zeros of J₀, J₁ and J₁′, and that of J₁₀, whose mode clings to the boundary.
  for (const double wavenumber : {2.404825557695773, 3.831705970207512, 1.841183781340659,
                                  14.475500686554541, -2.404825557695773}) {
    for (const Condition condition : conditions) {
      EXPECT_LT(expect_sources_recovered<2>({0, -wavenumber}, condition, disk, {{0.5, 0.2}},
                                            points_on_side(disk, Side::exterior, 3),
                                            {.side = Side::exterior}),
                45);
    }
  }
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 7});
  for (const Condition condition : conditions) {
    const double wavenumber =
        condition == Condition::neumann ? std::numbers::pi : 2.081575977818101;
    expect_sources_recovered<3>({0, -wavenumber}, condition, sphere, {{0.1, 0.1, 0}},
                                points_on_side(sphere, Side::exterior, 1),
                                {.tolerance = 1e-5, .side = Side::exterior});
  }
}

TEST(Solve, SlowHandlesHoles) {
  const Boundary<2> holed =
      join(discretize(Disk{}, {.panels = 24}),
           discretize(Disk{.center = {0.4, 0}, .radius = 0.25}, {.panels = 10}),
           discretize(Disk{.center = {-0.4, 0.1}, .radius = 1e-3}, {.panels = 8}));
  // The last rate is a resonance of the larger hole.
  for (const Complex rate : {Complex(0), Complex(0.5), Complex(0, -2.404825557695773 / 0.25)}) {
    for (const Condition condition : conditions) {
      expect_sources_recovered<2>(rate, condition, holed, {{0.45, 0.02}, {-0.4, 0.1001}, {2, 1}},
                                  points_on_side(holed, Side::interior, 0.05), {});
    }
  }
  // Outside, a hole is a region of its own. Its Neumann solution has a constant of its own, fixed
  // by the mean.
  const Boundary<2> ring =
      join(discretize(Disk{}, {.panels = 12}), discretize(Disk{.radius = 0.5}, {.panels = 12}));
  const PointSource<2> near{0, {0.75, 0}};
  const Boundary<2> fine = refine(ring, near, 1e-12);
  const Points<2> points{{0.2, 0, 3}, {0.1, 0, 1}};
  Eigen::VectorXcd exact = near.at(points);
  exact.head(2).array() -= near({0, 0});
  expect_within(
      Solved<2>(0, Condition::neumann, fine, near.flux(fine), points, {.side = Side::exterior}).u,
      exact, 1e-10 * near.at(fine.nodes()).cwiseAbs().maxCoeff());
}

TEST(Solve, LaplaceOutsideACurveIsBounded) {
  // On the unit circle the single layer of a constant vanishes, which breaks the plain
  // formulations.
  const Boundary<2> disk = discretize(Disk{}, {.panels = 5, .nodes = 12});
  const auto solution =
      solve_dirichlet(Laplace<2>{}, disk, disk.sample([](const Point<2>& y) { return 3 + y.x(); }),
                      {.tolerance = 1e-8, .side = Side::exterior});
  const Points<2> points{{2, 1e9}, {0, 0}};
  EXPECT_LT(largest_difference(solution(points).values, Eigen::Vector2d(3.5, 3 + 1e-9)), 1e-8);
  EXPECT_LT(largest_difference(solution.gradient(points.col(0)).values, Eigen::Vector2d(-0.25, 0)),
            1e-8);

  const auto elsewhere = solution(Point<2>{0.5, 0});
  EXPECT_TRUE(std::isnan(elsewhere.values[0]));
  EXPECT_TRUE(std::isinf(elsewhere.error[0]));
}

TEST(Solve, SlowConvergesAtCorners) {
  const Boundary<2> shape =
      grade_corners(polygon({{0, 0}, {1, 0}, {1, 1}, {-1, 1}, {-1, -1}, {0, -1}}, 2), 1e-10);
  // Harmonic, and singular at the re-entrant corner.
  const auto corner_flow = [](const Point<2>& x) {
    const double angle = std::atan2(-x.x() - x.y(), x.y() - x.x());
    return Complex(std::pow(x.norm(), 2.0 / 3) * std::sin(2 * angle / 3));
  };
  const Points<2> points{{-0.5, -1e-3, -1e-8, 0.999999, 0.3, 1}, {0.5, 2e-3, 1e-8, 0.999999, 0, 1}};
  Eigen::VectorXcd exact(points.cols());
  for (Eigen::Index i = 0; i < exact.size(); ++i) exact[i] = corner_flow(points.col(i));
  const Solved<2> run(0, Condition::dirichlet, shape, shape.sample(corner_flow), points, {});
  expect_within(run.u, exact, 1e-10);
  for (const Condition condition : conditions) {
    for (const double k : {0.0, 3.0})
      EXPECT_LT(expect_sources_recovered<2>(k, condition, shape, {{0.6, -0.7}}, points, {}), 80);
  }
}

TEST(Solve, NamesWhatIsWrong) {
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 10, .nodes = 8});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(starfish.size());
  const Eigen::VectorXd x = starfish.nodes().row(0);
  EXPECT_FAILS_WITH("compatibility", solve_neumann(Laplace<2>{}, starfish, one));
  EXPECT_FAILS_WITH("after 2 iterations",
                    solve_dirichlet(Laplace<2>{}, starfish, x, {.max_iterations = 2}));
  const Boundary<2> slit = discretize(Arc{[](double t) { return Point<2>{t, 0}; }}, {.panels = 1});
  EXPECT_FAILS_WITH("closed", solve_dirichlet(Laplace<2>{}, slit, slit.weights()));
  EXPECT_FAILS_WITH("average", solve_dirichlet(Laplace<2>{}, starfish, x, {.side = Side::average}));
  EXPECT_FAILS_WITH("length", solve_neumann(Laplace<2>{}, starfish, Eigen::VectorXd(x.head(5))));
  EXPECT_FAILS_WITH("memory_limit",
                    solve_dirichlet(Laplace<2>{}, starfish, x, {.memory_limit = 1e3}));
  EXPECT_THROW(solve_dirichlet(Laplace<2>{}, starfish, x,
                               {.progress = [](double share) { return share < 0.75; }}),
               Cancelled);
  EXPECT_EQ(solve_dirichlet(Laplace<2>{}, starfish, Eigen::VectorXd(0 * x)).density.norm(), 0);
}

}  // namespace qbmax::solve_test
