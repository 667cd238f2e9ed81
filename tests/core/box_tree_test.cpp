#include "qbmax/core/box_tree.hpp"

#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::box_tree {

using Box = detail::Box<3>;

TEST(BoxTree, SearchesAgreeWithBruteForce) {
  Random random(1);
  for (const int count : {0, 1, 2, 7, 200}) {
    std::vector<Box> boxes(count);
    for (Box& box : boxes) {
      box.extend(random.point<3>());
      box = box.widened(random.uniform(0, 0.1));
    }
    const detail::BoxTree<3> tree(boxes);
    for (int trial = 0; trial < 10; ++trial) {
      const Point<3> point = 1.5 * random.point<3>();
      const auto is_near = [&](const Box& box) { return box.squared_distance(point) < 0.4; };
      const auto distance = [&](int item) {
        return std::sqrt(boxes[item].squared_distance(point));
      };
      std::vector<int> expected;
      double least = detail::infinity;
      for (int item = 0; item < count; ++item) {
        if (is_near(boxes[item])) expected.push_back(item);
        least = std::min(least, distance(item));
      }

      std::vector<int> found;
      tree.search(is_near, [&](int item) { found.push_back(item); });
      std::sort(found.begin(), found.end());
      EXPECT_EQ(found, expected);

      double nearest = detail::infinity;
      tree.search_nearest(point, nearest,
                          [&](int item) { return nearest = std::min(nearest, distance(item)); });
      EXPECT_EQ(nearest, least);
    }
  }
}

TEST(BoxTree, HoldsIdenticalBoxes) {
  const Box unit{Point<3>::Zero(), Point<3>::Ones()};
  int visits = 0;
  detail::BoxTree<3>(std::vector(33, unit))
      .search([](const Box& /*box*/) { return true; }, [&](int /*item*/) { ++visits; });
  EXPECT_EQ(visits, 33);
}

}  // namespace qbmax::test::box_tree
