#include "qbmax/quadrature/legendre.hpp"

#include <boost/math/special_functions/legendre.hpp>

#include "support/checks.hpp"

namespace qbmax::test::legendre {

constexpr int count = detail::max_modes;
using Row = std::array<double, count>;

TEST(Legendre, ValuesAndDerivativesMatchBoost) {
  for (const double x : {-0.9, 0.0, 0.37}) {
    Row values{};
    Row slopes{};
    detail::legendre_values(x, count, values.data());
    detail::legendre_derivatives(values.data(), count, slopes.data());
    for (int j = 1; j < count; ++j) {
      EXPECT_NEAR(values[j], boost::math::legendre_p(j, x), 4e-15);
      EXPECT_NEAR(slopes[j] * (1 - x * x),
                  j * (boost::math::legendre_p(j - 1, x) - x * boost::math::legendre_p(j, x)),
                  2e-13);
    }
  }
}

}  // namespace qbmax::test::legendre
