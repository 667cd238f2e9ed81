#include "qbmax/core/parallel.hpp"

#include <new>
#include <vector>

#include "support/checks.hpp"

namespace qbmax::test::parallel {

TEST(ParallelFor, VisitsEachIndexOnce) {
  const ThreadCount threads(3);
  for (const int count : {0, 1, 2, 1500}) {
    std::vector<int> visits(count, 0);
    detail::parallel_for(count, [&](Eigen::Index i) { ++visits[i]; });
    EXPECT_EQ(visits, std::vector<int>(count, 1));
  }
}

TEST(ParallelFor, RethrowsTheFailureWithTheLowestIndex) {
  for (const int count : {1, 4}) {
    const ThreadCount threads(count);
    EXPECT_FAILS_WITH("index 37.", detail::parallel_for(2000, [](Eigen::Index i) {
                        if (i >= 37) detail::fail("body", "index ", i, ".");
                      }));
  }
}

TEST(ParallelFor, RethrowsAFailureToMakeAWorkspace) {
  struct TooLarge {
    TooLarge() { throw std::bad_alloc(); }
  };
  for (const int count : {1, 4}) {
    const ThreadCount threads(count);
    EXPECT_THROW(detail::parallel_for<TooLarge>(100, [](Eigen::Index, TooLarge&) {}),
                 std::bad_alloc);
  }
}

}  // namespace qbmax::test::parallel
