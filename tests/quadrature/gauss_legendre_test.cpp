#include "qbmax/quadrature/gauss_legendre.hpp"

#include <algorithm>

#include "support/checks.hpp"

namespace qbmax::test::gauss_legendre_rule {

double moment_error(const QuadratureRule& rule, int degree) {
  double total = degree % 2 == 0 ? -2.0 / (degree + 1) : 0;
  for (Eigen::Index i = 0; i < rule.nodes.size(); ++i) {
    total += rule.weights[i] * std::pow(rule.nodes[i], degree);
  }
  return std::abs(total);
}

TEST(GaussLegendre, IsExactUpToItsDegreeAndNoFurther) {
  for (const int count : {1, 2, 3, 7, 16, 49, 100}) {
    const QuadratureRule rule = gauss_legendre(count);
    for (int degree = 0; degree < 2 * count; ++degree) {
      EXPECT_LT(moment_error(rule, degree), 2e-15) << count << " nodes, degree " << degree;
    }
    EXPECT_TRUE(count > 16 || moment_error(rule, 2 * count) > 1e-10) << count;
  }
}

TEST(GaussLegendre, ALargeRuleIsOrderedSymmetricAndAccurate) {
  const QuadratureRule rule = gauss_legendre(601);
  EXPECT_TRUE(std::is_sorted(rule.nodes.data(), rule.nodes.data() + 601));
  EXPECT_TRUE(rule.nodes == -rule.nodes.reverse());
  EXPECT_NEAR(rule.weights.dot((400 * rule.nodes).array().cos().matrix()), std::sin(400.0) / 200,
              2e-14);
}

TEST(GaussLegendre, RejectsABadCount) {
  for (const int count : {0, -3, 4097}) EXPECT_FAILS_WITH("number of nodes", gauss_legendre(count));
}

}  // namespace qbmax::test::gauss_legendre_rule
