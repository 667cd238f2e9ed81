#include "qbmax/quadrature/interpolation.hpp"

#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::test::interpolation {

Eigen::VectorXd horner(const Eigen::VectorXd& coefficients, const Eigen::VectorXd& x) {
  Eigen::VectorXd values = Eigen::VectorXd::Zero(x.size());
  for (const double coefficient : coefficients) values = values.array() * x.array() + coefficient;
  return values;
}

TEST(Interpolation, ReproducesPolynomials) {
  Random random(1);
  for (const int count : {1, 2, 5, 16, 32}) {
    const Eigen::VectorXd coefficients = random.vector(count);
    Eigen::VectorXd points = random.vector(20);
    points.head<3>() << -1, 1, gauss_legendre(count).nodes[0];
    const Eigen::VectorXd at_nodes = horner(coefficients, gauss_legendre(count).nodes);
    EXPECT_LT(relative_error(interpolation_matrix(count, points).lazyProduct(at_nodes),
                             horner(coefficients, points)),
              3e-14)
        << count;
  }
}

TEST(Interpolation, UpsamplesComplexValuesOnASquare) {
  const auto sampled = [](const Eigen::VectorXd& x) {
    Eigen::MatrixXcd values(x.size(), x.size());
    for (Eigen::Index j = 0; j < x.size(); ++j) {
      for (Eigen::Index i = 0; i < x.size(); ++i) {
        values(i, j) = {x[i] * x[i] * x[i] * x[j], x[i] - x[j] * x[j]};
      }
    }
    return values;
  };
  const Eigen::VectorXd fine = gauss_legendre(13).nodes;
  Eigen::MatrixXcd upsampled(13, 13);
  detail::tensor_apply<3>(interpolation_matrix(4, fine), sampled(gauss_legendre(4).nodes).data(),
                          upsampled.data());
  EXPECT_LT(largest_difference(upsampled, sampled(fine)), 3e-15);
}

TEST(Interpolation, LobattoValuesGiveLegendreCoefficients) {
  for (const int degree : {3, 24}) {
    Eigen::VectorXd cubes(degree + 1);
    for (int i = 0; i <= degree; ++i) {
      cubes[i] = std::pow(static_cast<double>(detail::lobatto_point(degree, i)), 3);
    }
    Eigen::VectorXd expected = Eigen::VectorXd::Zero(degree + 1);
    expected.head<4>() << 0, 0.6, 0, 0.4;
    EXPECT_LT(largest_difference(detail::lobatto_to_legendre(degree).lazyProduct(cubes), expected),
              3e-15);
  }
}

TEST(Interpolation, RejectsBadInput) {
  EXPECT_FAILS_WITH("number of nodes", interpolation_matrix(0, Eigen::VectorXd::Zero(1)));
  EXPECT_FAILS_WITH("number of nodes", interpolation_matrix(33, Eigen::VectorXd::Zero(1)));
  EXPECT_FAILS_WITH("finite", interpolation_matrix(4, Eigen::VectorXd::Constant(1, not_a_number)));
}

}  // namespace qbmax::test::interpolation
