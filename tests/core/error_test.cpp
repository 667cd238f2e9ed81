#include "qbmax/core/error.hpp"

#include "qbmax/core/types.hpp"
#include "support/checks.hpp"

namespace qbmax::test::error {

static_assert(std::derived_from<Error, std::runtime_error>);

TEST(Error, NamesTheFunctionTheRequirementAndTheValue) {
  EXPECT_FAILS_WITH("qbmax::f: the size must be positive and finite, but is -2.5",
                    detail::require_positive("f", "the size", -2.5));
}

TEST(Error, PositiveExcludesZeroAndNonFiniteValues) {
  for (const double value : {0.0, not_a_number, detail::infinity}) {
    EXPECT_FAILS_WITH("positive", detail::require_positive("f", "x", value));
  }
  EXPECT_NO_THROW(detail::require_positive("f", "x", 1e-300));
}

TEST(Error, RangeIncludesItsEnds) {
  EXPECT_NO_THROW(detail::require_range("f", "x", 0, 0, 1));
  EXPECT_NO_THROW(detail::require_range("f", "x", 1, 0, 1));
  for (const double value : {-1e-300, 1 + 1e-15, not_a_number}) {
    EXPECT_FAILS_WITH("[0, 1]", detail::require_range("f", "x", value, 0, 1));
  }
}

TEST(Error, ToleranceMustBeReachable) {
  for (const double value : {0.0, -1.0, 1.0, not_a_number}) {
    EXPECT_FAILS_WITH("tolerance must be", detail::require_tolerance("f", value));
  }
  EXPECT_FAILS_WITH("cannot reach", detail::require_tolerance("f", 1e-17));
}

TEST(Error, NamesTheEntryOrThePointThatIsNotFinite) {
  Eigen::VectorXcd values = Eigen::VectorXcd::Zero(5);
  values[3] = {0, detail::infinity};
  EXPECT_FAILS_WITH("entry 3", detail::require_finite("f", "x", values));
  Points<3> points = Points<3>::Zero(3, 6);
  points(1, 4) = not_a_number;
  EXPECT_FAILS_WITH("entry 4", detail::require_finite("f", "x", points));
}

}  // namespace qbmax::test::error
