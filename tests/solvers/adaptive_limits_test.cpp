// What stops solve(), what it refuses, and what it promises besides accuracy.

#include <algorithm>

#include "solvers/adaptive_checks.hpp"
#include "support/square.hpp"

namespace qbmax::adaptive_limits_test {

using namespace test;
using namespace test::hard;

/// Outside a square, whose corners take many nodes.
AdaptiveSolution<2> outside_a_square(AdaptiveOptions options, double size = 1) {
  options.side = Side::exterior;
  return solve(Yukawa<2>{1}, discretize(square()), Conditions<2>().dirichlet(size), options);
}

void expect_stop(const AdaptiveOptions& options, Stop stop, const std::string& cause) {
  const AdaptiveSolution<2> u = outside_a_square(options);
  EXPECT_FALSE(u.converged());
  EXPECT_EQ(u.stop(), stop);
  EXPECT_THAT(u.reason(), testing::HasSubstr(cause));
  EXPECT_GT(u.relative_error(), 0.8 * options.tolerance);
  EXPECT_LE(u.boundary().size(), options.max_nodes);
  const auto [values, error] = u(Points<2>{{1, 1 - 1e-13, 1 - 1e-6, 0.9, 0.1}, {1, 1, 1, 1, 1}});
  for (int i = 0; i < 5; ++i) EXPECT_LE(std::abs(values[i] - 1), error[i]) << i;
  EXPECT_LT(error[4], 0.5);
}

TEST(Adaptive, StopsAtTheLimitOnNodes) {
  for (const int nodes : {24, 200}) expect_stop({.max_nodes = nodes}, Stop::nodes, "max_nodes");
}

TEST(Adaptive, StopsAtTheLimitOnMemory) {
  expect_stop({.tolerance = 1e-8, .memory_limit = 3e6}, Stop::memory, "memory_limit");
}

TEST(Adaptive, SlowStopsAtRounding) { expect_stop({1e-13}, Stop::rounding, "rounding"); }

TEST(Adaptive, SlowStopsWhenGmresDoes) {
  expect_stop({.tolerance = 1e-8, .max_iterations = 2}, Stop::iterations, "max_iterations");
}

TEST(Adaptive, ReportsProgressAndCanBeCancelledThroughout) {
  std::vector<double> shares;
  outside_a_square({.tolerance = 1e-3, .progress = [&](double share) {
                      shares.push_back(share);
                      return true;
                    }});
  ASSERT_GT(shares.size(), 20);
  for (std::size_t i = 1; i < shares.size(); ++i) EXPECT_GE(shares[i], shares[i - 1] - 1e-15);
  EXPECT_EQ(shares.back(), 1);
  for (const std::size_t last : {std::size_t{0}, shares.size() / 2, shares.size() - 2}) {
    std::size_t calls = 0;
    EXPECT_THROW(
        outside_a_square({.tolerance = 1e-3, .progress = [&](double) { return calls++ < last; }}),
        Cancelled);
  }
}

TEST(Adaptive, SlowTreatsDataOfAnySizeAlikeOnAnyNumberOfThreads) {
  const Point<2> point{1.2, 0.9};
  const auto on_threads = [&](int count, double size) {
    const ThreadCount threads(count);
    return outside_a_square({1e-4}, size)(point);
  };
  const auto usual = on_threads(1, 1);
  EXPECT_EQ(on_threads(3, 1).values[0], usual.values[0]);
  for (const double size : {std::ldexp(1.0, -900), std::ldexp(1.0, 1000)}) {
    const auto scaled = on_threads(1, size);
    EXPECT_EQ(scaled.values[0] / size, usual.values[0]);
    EXPECT_EQ(scaled.error[0] / size, usual.error[0]);
  }
  const AdaptiveSolution<2> zero = outside_a_square({}, 0);
  EXPECT_TRUE(zero.converged());
  EXPECT_EQ(zero(point).values[0], 0);
  EXPECT_EQ(zero.total_flux().error, 0);
}

TEST(Adaptive, HasNoValueOnTheOtherSide) {
  const auto [values, error] = outside_a_square({1e-2})(Point<2>{0.5, 0});
  EXPECT_TRUE(std::isnan(values[0]));
  EXPECT_EQ(error[0], detail::infinity);
}

TEST(Adaptive, KeepsTheRowsOfPanelsThatDidNotChange) {
  const detail::AnyKernel<2, double> kernel = Yukawa<2>{3};
  const Boundary<2> before = discretize(Starfish{}, {.panels = 30, .nodes = 8});
  const auto split_first = [&](const detail::Panel<2>& panel, detail::ComponentShape<2>& shapes) {
    if (panel.first_node == 0) {
      shapes = detail::bisect(panel);
    } else {
      shapes.push_back(panel);
    }
  };
  const Boundary<2> after = detail::replace_panels<2>("test", before, split_first);
  std::vector<Eigen::Index> targets(after.size());
  std::vector<int> panels(after.panel_count());
  for (int i = 0; i < after.size(); ++i) {
    targets[i] = i < 16 ? -1 : i - 8;
    panels[i / 8] = i < 16 ? -1 : i / 8 - 1;
  }
  const auto matrix = [&](const Boundary<2>& boundary, Side side,
                          const detail::EarlierOperator<double>& earlier = {}) {
    return detail::make_operator<2, double>(kernel, {1, 1}, boundary, nullptr, {1e-9, side},
                                            earlier);
  };
  const Eigen::MatrixXd fresh = matrix(after, Side::interior)->dense();
  const auto same = matrix(before, Side::interior);
  EXPECT_LT(largest_difference(
                matrix(after, Side::interior, {same.get(), targets, panels})->dense(), fresh),
            1e-10);
  // Rows from the other side show which were kept.
  const auto other = matrix(before, Side::exterior);
  const Eigen::VectorXd jumps =
      (matrix(after, Side::interior, {other.get(), targets, panels})->dense() - fresh).diagonal();
  EXPECT_LT(jumps.head(16).cwiseAbs().maxCoeff(), 1e-10);
  EXPECT_NEAR(jumps.tail(after.size() - 16).minCoeff(), 1, 1e-10);
}

TEST(Adaptive, NamesWhatIsWrong) {
  const Boundary<2> disk = discretize(Disk{});
  const Boundary<2> slit = discretize(Arc{[](double t) { return Point<2>{2 + t, 0}; }});
  const Yukawa<2> kernel{1};
  const Conditions<2> one = Conditions<2>().dirichlet(1);
  const auto nearly_all = [](const Point<2>& y) { return y.x() < 0.9999; };
  EXPECT_FAILS_WITH("no condition", solve(kernel, disk, Conditions<2>()));
  EXPECT_FAILS_WITH("no condition", solve(kernel, disk, Conditions<2>().dirichlet(1, nearly_all)));
  EXPECT_FAILS_WITH("no group \"lid\"", solve(kernel, disk, Conditions<2>(one).neumann(0, "lid")));
  EXPECT_FAILS_WITH("no group 7", solve(kernel, disk, one).total_flux(7));
  EXPECT_FAILS_WITH("compatibility", solve(Laplace<2>{}, disk, Conditions<2>().neumann(1)));
  EXPECT_FAILS_WITH("no unique solution", solve(Laplace<2>{}, disk, Conditions<2>().robin(-2, 1)));
  EXPECT_FAILS_WITH("no unique solution", solve(Helmholtz<2>{2.404825557695773}, disk, one));
  EXPECT_FAILS_WITH("data must be finite",
                    solve(kernel, disk, Conditions<2>().dirichlet(not_a_number)));
  EXPECT_FAILS_WITH("alpha must be finite", Conditions<2>().robin(not_a_number, 1));
  EXPECT_FAILS_WITH("only Dirichlet", solve(kernel, slit, Conditions<2>().neumann(1)));
  EXPECT_FAILS_WITH("does not lie on the side", solve(kernel, join(disk, slit), one));
  EXPECT_FAILS_WITH("points must lie on the side",
                    solve(kernel, disk, one, {.points = Point<2>{2, 0}}));
  EXPECT_FAILS_WITH("2 rows", solve(kernel, disk, one, {.points = Point<3>{0, 0, 0}}));
  EXPECT_FAILS_WITH("tolerance", solve(kernel, disk, one, {0}));
  EXPECT_FAILS_WITH("not average", solve(kernel, disk, one, {.side = Side::average}));
  EXPECT_FAILS_WITH("max_nodes is 3", solve(kernel, disk, one, {.max_nodes = 3}));
  EXPECT_FAILS_WITH("memory_limit", solve(kernel, disk, one, {.memory_limit = 10}));
  EXPECT_FAILS_WITH("closed", solve_transmission(Medium{kernel, 1}, Medium{kernel, 2}, slit, 1, 0));
  EXPECT_FAILS_WITH("coefficient",
                    solve_transmission(Medium{kernel, 0}, Medium{kernel, 2}, disk, 1, 0));
}

}  // namespace qbmax::adaptive_limits_test
