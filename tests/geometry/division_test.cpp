#include "qbmax/geometry/division.hpp"

#include <gtest/gtest.h>

#include "qbmax/qbmax.hpp"
#include "support/random.hpp"

namespace qbmax::test::division {

/// Hilbert's curve visits every cell once, and steps from each to a neighbour.
template <std::size_t Dim>
void expect_continuous_curve(int bits) {
  using Cell = std::array<std::uint64_t, Dim>;
  const std::uint64_t count = std::uint64_t{1} << (Dim * bits);
  std::vector<Cell> path(count);
  std::vector<int> visits(count);
  for (std::uint64_t number = 0; number < count; ++number) {
    Cell cell{};
    for (std::size_t axis = 0; axis < Dim; ++axis)
      cell[axis] = (number >> (axis * bits)) % (1U << bits);
    const std::uint64_t index = detail::hilbert_index(cell, bits);
    ASSERT_LT(index, count);
    path[index] = cell;
    ASSERT_EQ(++visits[index], 1);
  }
  for (std::uint64_t i = 1; i < count; ++i) {
    std::uint64_t step = 0;
    for (std::size_t axis = 0; axis < Dim; ++axis)
      step +=
          std::max(path[i][axis], path[i - 1][axis]) - std::min(path[i][axis], path[i - 1][axis]);
    ASSERT_EQ(step, 1U) << i;
  }
}

TEST(Division, FollowsAContinuousCurve) {
  expect_continuous_curve<2>(5);
  expect_continuous_curve<3>(4);
}

TEST(Division, BalancesEachKindOfWorkToAPanel) {
  const Boundary<2> curve = discretize(Starfish{}, {.panels = 200, .nodes = 2});
  Random random(3);
  std::vector<detail::PanelWork> work(200);
  std::array<double, 2> totals{};
  for (int index = 0; index < 200; ++index) {
    work[index] = {random.uniform(0.1, 1), index < 60};
    totals[index < 60 ? 1 : 0] += work[index].cost;
  }
  constexpr int ranks = 7;
  const detail::Division division(detail::mesh_of(curve), work, ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    std::array<double, 2> own{};
    for (const int index : division.panels_of(rank)) own[index < 60 ? 1 : 0] += work[index].cost;
    EXPECT_NEAR(own[0], totals[0] / ranks, 1);
    EXPECT_NEAR(own[1], totals[1] / ranks, 1);
  }
}

}  // namespace qbmax::test::division
