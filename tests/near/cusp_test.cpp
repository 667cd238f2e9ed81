#include "qbmax/geometry/discretize.hpp"
#include "qbmax/solvers/solve.hpp"
#include "support/checks.hpp"
#include "support/cusps.hpp"
#include "support/fields.hpp"

namespace qbmax::test::cusp {

TEST(Cusp, SlowSolvesWithTheDefaultOptions) {
  const Point<2> outside{3, 3};
  for (const auto& [name, curve, middle, holds] : cusped_curves()) {
    const PointSource<2> outer{0, outside};
    const Boundary<2> boundary = discretize(curve);
    const Eigen::VectorXd values = outer.at(boundary.nodes()).real();
    const Eigen::VectorXd flux = outer.flux(boundary).real();
    const Laplace<2> kernel;
    EXPECT_NEAR(solve_dirichlet(kernel, boundary, values)(middle).values[0], outer(middle).real(),
                1e-10)
        << name;
    EXPECT_NEAR(solve_neumann(kernel, boundary, flux)(middle).values[0],
                outer(middle).real() - values.dot(boundary.weights()) / boundary.weights().sum(),
                1e-10)
        << name;

    const PointSource<2> inner{1, middle};
    const Boundary<2> refined = refine(boundary, inner, 1e-11);
    const SolveOptions exterior{.side = Side::exterior};
    const Yukawa<2> screened{1};
    EXPECT_NEAR(
        solve_dirichlet(screened, refined, inner.at(refined.nodes()).real(), exterior)(outside)
            .values[0],
        inner(outside).real(), 1e-10)
        << name;
    EXPECT_NEAR(
        solve_neumann(screened, refined, inner.flux(refined).real(), exterior)(outside).values[0],
        inner(outside).real(), 1e-10)
        << name;
  }
}

TEST(Cusp, SlowFindsTheFlowPastAnAerofoil) {
  // Its gradient is singular at the trailing edge.
  const auto potential = [](const Point<2>& x) {
    return (1.0 / aerofoil_preimage(x.x(), x.y())).imag();
  };
  const Boundary<2> foil = discretize(cusped_curves()[1].curve);
  const auto u =
      solve_dirichlet(Laplace<2>{}, foil, foil.sample(potential), {.side = Side::exterior});
  for (const Point<2>& x : {Point<2>{0, 1}, Point<2>{2.01, 0.01}, Point<2>{2, 1e-4}})
    EXPECT_NEAR(u(x).values[0], potential(x), 1e-10) << x;
}

}  // namespace qbmax::test::cusp
