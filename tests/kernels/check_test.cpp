#include "qbmax/kernels/check.hpp"

#include <boost/math/special_functions/bessel.hpp>

#include "qbmax/evaluation/line_evaluator.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/solvers/layer_operator.hpp"
#include "qbmax/solvers/solve.hpp"
#include "support/checks.hpp"
#include "support/closed_forms.hpp"

namespace qbmax::check_test {

using namespace test;

template <int Dim, class Value = double>
struct Given {
  static constexpr int dim = Dim;
  using Scalar = Value;

  Scalar k;
  std::function<Radial<Scalar>(double)> scaled;

  Scalar rate() const { return k; }
};

/// K₀(kρ), whose e^(kρ) overflows at kρ = 710.
Given<2> plain_bessel(double k) {
  return {k, [k](double rho) {
            using Double =
                boost::math::policies::policy<boost::math::policies::promote_double<false>>;
            const double lift = std::exp(k * rho);
            return Radial<double>{lift * boost::math::cyl_bessel_k(0, k * rho, Double{}),
                                  lift * k * boost::math::cyl_bessel_k(1, k * rho, Double{}) / rho};
          }};
}

/// −ln ρ + size·ρ²·ln ρ, with its true slope.
Given<2> not_harmonic(double size) {
  return {0, [size](double rho) {
            const double log = std::log(rho);
            return Radial<double>{(size * rho * rho - 1) * log,
                                  1 / (rho * rho) - size * (2 * log + 1)};
          }};
}

template <Kernel K>
void check(const K& kernel, double tolerance = 1e-10) {
  detail::require_solution("check", kernel, {1e-12, 10}, tolerance);
}

TEST(KernelCheck, AcceptsEverySolutionAtTheTightestTolerance) {
  for (const double k : {0.0, 1e-9, 1e-3, 1.0, 37.0, 1e3, 1e6}) {
    EXPECT_NO_THROW(check(Yukawa<2>{k}, 1e-14)) << k;
    EXPECT_NO_THROW(check(Yukawa<3>{k}, 1e-14)) << k;
    for (const Complex direction : {Complex{1, 0}, Complex{-0.6, 0.8}}) {
      EXPECT_NO_THROW(check(Helmholtz<2>{k * direction}, 1e-14)) << k;
      EXPECT_NO_THROW(check(Helmholtz<3>{k * direction}, 1e-14)) << k;
    }
  }
  check(plain_bessel(1e4), 1e-14);
  check(
      Given<3>{0, [](double rho) { return Radial<double>{1e6 - 7 / rho, -7 / (rho * rho * rho)}; }},
      1e-14);
  // A standing wave is no multiple of the Green's function.
  const Complex k{0, 3};
  check(Given<3, Complex>{k,
                          [k](double rho) {
                            const Complex lift = std::exp(k * rho) / rho;
                            return Radial<Complex>{
                                lift * std::cos(3 * rho),
                                lift * (std::cos(3 * rho) + 3 * rho * std::sin(3 * rho)) /
                                    (rho * rho)};
                          }},
        1e-14);
}

TEST(KernelCheck, AsksNoMoreThanTheTolerance) {
  const Given<2> single_precision{5, [](double rho) {
                                    const auto [value, slope] = plain_bessel(5).scaled(rho);
                                    return Radial<double>{static_cast<float>(value),
                                                          static_cast<float>(slope)};
                                  }};
  check(single_precision, 1e-6);
  EXPECT_FAILS_WITH("the tolerance allows", check(single_precision, 1e-10));
  check(not_harmonic(1e-10), 1e-6);
  EXPECT_FAILS_WITH("must solve", check(not_harmonic(1e-10), 1e-10));
  EXPECT_FAILS_WITH("must solve", check(not_harmonic(1), 0.999));
}

TEST(KernelCheck, FindsTheUsualMistakes) {
  const auto fails = [](const std::string& cause, double k,
                        const std::function<Radial<double>(double)>& scaled) {
    EXPECT_FAILS_WITH(cause, check(Given<3>{k, scaled}));
  };
  const Yukawa<3> right{4};
  // The scaling left out, G′ for the slope, another k, the growing solution, and the plane's
  // kernel.
  fails("must give G", 4, [&](double rho) {
    return Radial<double>{right.scaled(rho).value * std::exp(-4 * rho),
                          right.scaled(rho).slope * std::exp(-4 * rho)};
  });
  fails("must give G", 4, [&](double rho) {
    return Radial<double>{right.scaled(rho).value, -rho * right.scaled(rho).slope};
  });
  fails("must give G", 4.001, [&](double rho) { return right.scaled(rho); });
  fails("must decay", 4, [](double rho) {
    return Radial<double>{std::exp(8 * rho) / rho,
                          std::exp(8 * rho) * (1 - 4 * rho) / (rho * rho * rho)};
  });
  fails("must solve", 4, plain_bessel(4).scaled);
  fails("must be finite", 4, [](double /*rho*/) { return Radial<double>{not_a_number, 1}; });
}

TEST(KernelCheck, EveryEntryPointNamesTheKernel) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 8, .nodes = 4});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(disk.size());
  const Lines<2> lines = expansion_lines(disk, Side::interior);
  const Given<2> wrong = not_harmonic(1);
  const std::string name = "check_test::Given<2";
  EXPECT_FAILS_WITH(name, evaluate(wrong, double_layer, disk, one, disk.nodes()));
  EXPECT_FAILS_WITH(name, LayerOperator(wrong, double_layer, disk));
  EXPECT_FAILS_WITH(name, LayerOperator(wrong, double_layer, disk, Points<2>::Zero(2, 1)));
  EXPECT_FAILS_WITH(name, LineEvaluator(wrong, Qbx<2>{}, disk)(double_layer, one, lines));
  EXPECT_FAILS_WITH(name, LineEvaluator(wrong, Qbx<2>{}, disk).matrix(double_layer, lines));
  EXPECT_FAILS_WITH(name, solve_dirichlet(wrong, disk, one));
  EXPECT_FAILS_WITH(name, solve_neumann(wrong, disk, one, {.side = Side::exterior}));
}

TEST(KernelCheck, SlowAKernelMayOverflowOnlyWhereItIsNotNeeded) {
  const Given<2> kernel = plain_bessel(400);
  const Boundary<2> fine = discretize(Disk{}, {.panels = 600, .nodes = 3});
  EXPECT_FAILS_WITH("Given<2", solve_dirichlet(kernel, fine, Eigen::VectorXd::Ones(fine.size())));

  const Boundary<2> coarse = discretize(Disk{}, {.panels = 8});
  const RoundMode<2> mode(400, 2);
  const auto u = evaluate(kernel, double_layer, coarse, coarse.sample(mode), coarse.nodes(),
                          {.side = Side::interior});
  EXPECT_LT(relative_error(u.values / (2 * std::numbers::pi),
                           mode.exact(double_layer, coarse.nodes(), Side::interior)),
            1e-10);
}

}  // namespace qbmax::check_test
