#include "qbmax/solvers/gmres.hpp"

#include "support/checks.hpp"
#include "support/random.hpp"

namespace qbmax::gmres_test {

using Complex = std::complex<double>;
using Gmres = detail::Gmres<Complex>;

constexpr int size = 30;

/// A diagonal matrix in a reflected basis, so that its singular values are known.
Eigen::MatrixXcd with_eigenvalues(const Eigen::VectorXcd& values) {
  const Eigen::VectorXd axis = test::Random(1).vector(size).normalized();
  const Eigen::MatrixXcd mirror =
      (Eigen::MatrixXd::Identity(size, size) - 2 * axis.lazyProduct(axis.transpose()))
          .cast<Complex>();
  return Eigen::MatrixXcd(mirror * values.asDiagonal()).lazyProduct(mirror);
}

Eigen::VectorXcd around_a_half() {
  test::Random random(2);
  return (0.5 + 0.2 * random.vector(size).array()).matrix().cast<Complex>() +
         Complex(0, 0.2) * random.vector(size);
}

Gmres solved(const Eigen::MatrixXcd& matrix, const Eigen::VectorXcd& right_side,
             const detail::GmresGoal& goal, const Eigen::VectorXcd& guess = {}) {
  std::vector systems{Gmres("test", right_side, guess, goal)};
  detail::run_together<Complex>(systems, [&](const Eigen::MatrixXcd& x) -> Eigen::MatrixXcd {
    return matrix.lazyProduct(x);
  });
  return systems.front();
}

TEST(Gmres, MeetsItsGoalInEveryEntryWhateverTheRestart) {
  const Eigen::MatrixXcd matrix = with_eigenvalues(around_a_half());
  const Eigen::VectorXcd right_side = test::Random(3).vector(size).cast<Complex>();
  for (const bool verify : {true, false}) {
    for (const int restart : {3, 100}) {
      const Gmres gmres = solved(matrix, right_side, {1e-9, 100, restart, verify});
      const double left =
          test::largest_difference(matrix.lazyProduct(gmres.solution()), right_side);
      EXPECT_LT(left, 1e-9);
      EXPECT_NEAR(gmres.largest_residual(), left, 1e-14);
      EXPECT_EQ(solved(matrix, right_side, {1e-9, 100, restart}, gmres.solution()).iterations(), 0);
    }
  }
}

TEST(Gmres, MeetsItsGoalWithRoughProductsOrGivesThemUp) {
  const Eigen::MatrixXcd matrix = with_eigenvalues(around_a_half());
  const Eigen::VectorXcd right_side = test::Random(3).vector(size).cast<Complex>();
  for (const double flaw : {1e-5, 3.0}) {
    int exact_products = 0;
    std::vector systems{Gmres("test", right_side, {}, {1e-11, 200, 100, false, 1e-4})};
    detail::run_together<Complex>(
        systems,
        [&](const Eigen::MatrixXcd& x) -> Eigen::MatrixXcd {
          ++exact_products;
          return matrix.lazyProduct(x);
        },
        {},
        [&](const Eigen::MatrixXcd& x) -> Eigen::MatrixXcd {
          return matrix.lazyProduct(x) + flaw * x;
        });
    EXPECT_LT(test::largest_difference(matrix.lazyProduct(systems[0].solution()), right_side),
              1e-11);
    EXPECT_EQ(exact_products <= 3, flaw < 1);
  }
}

TEST(Gmres, FindsAWeakModeThatTheRightSideBarelyHolds) {
  Eigen::VectorXcd values = around_a_half();
  values[7] = {0, 1e-6};
  const Eigen::MatrixXcd matrix = with_eigenvalues(values);
  const Gmres gmres = solved(matrix, Eigen::VectorXcd::Ones(size), {1e-8, 100, 100});
  EXPECT_NEAR(gmres.least_singular_value(), 1e-6, 1e-8);
  EXPECT_NEAR(matrix.lazyProduct(gmres.weakest_mode()).norm(), 1e-6, 1e-8);
}

TEST(Gmres, NeverTakesABreakdownForConvergence) {
  const Eigen::VectorXcd ones = Eigen::VectorXcd::Ones(size);
  Eigen::MatrixXcd matrix = with_eigenvalues(around_a_half());
  for (const double bad : {test::not_a_number, detail::infinity}) {
    matrix(3, 4) = bad;
    EXPECT_FAILS_WITH("broke down", solved(matrix, ones, {1e-9, 100, 100}));
  }
  const Gmres singular = solved(Eigen::MatrixXcd::Zero(size, size), ones, {1e-9, 100, 100});
  EXPECT_EQ(singular.largest_residual(), 1);
  EXPECT_EQ(singular.least_singular_value(), 0);
}

}  // namespace qbmax::gmres_test
