#include "ranks.hpp"

namespace qbmax::test::petsc_solve {

/// On the boundary and on the problem's side of it.
template <int Dim>
Dealt<Dim> probes(const Boundary<Dim>& boundary, Side side) {
  const double sign = side == Side::interior ? -1 : 1;
  Points<Dim> all = points_near(boundary, 40, {0, sign * 1e-13, sign * 1e-4, sign * 0.1}, false);
  for (Eigen::Index i = 0; i < all.cols(); ++i) {
    // Near a corner a step may have crossed the next side.
    const Location<Dim> at = locate(boundary, Point<Dim>(all.col(i)));
    if (at.region == (sign < 0 ? Region::outside : Region::inside)) all.col(i) = at.nearest;
  }
  return Dealt<Dim>(all);
}

/// An estimate takes in the noise that the Krylov method happens to leave.
void expect_like_estimates(const Eigen::MatrixXcd& shared, const Eigen::VectorXd& serial,
                           double noise) {
  const Eigen::ArrayXd errors = shared.real();
  EXPECT_TRUE(((errors - serial.array()).abs() <= 0.3 * serial.array() + noise).all())
      << errors.transpose() << "\n"
      << serial.transpose();
}

template <Kernel K>
void expect_serial_solution(const K& kernel, bool dirichlet, const Boundary<K::dim>& boundary,
                            const SolveOptions& options) {
  SCOPED_TRACE(dirichlet ? "Dirichlet" : "Neumann");
  detail::Vector<detail::PetscEntry> data = smooth_fields(boundary, 1).transpose();
  if (!dirichlet && kernel.rate() == 0.0)
    data.array() -= boundary.weights().dot(data) / boundary.weights().sum();
  const auto shared =
      dirichlet ? petsc::solve_dirichlet(PETSC_COMM_WORLD, kernel, boundary, data, options)
                : petsc::solve_neumann(PETSC_COMM_WORLD, kernel, boundary, data, options);
  const Dealt<K::dim> points = probes(boundary, options.side);
  const auto own = shared(points.own);
  const Eigen::MatrixXcd values = points.gathered(own.values);
  const Eigen::MatrixXcd errors = points.gathered(own.error);
  EXPECT_LE(shared.residual, options.tolerance);
  EXPECT_EQ(shared.density.size(), boundary.size());
  if (!is_last_rank()) return;
  const auto serial = dirichlet ? solve_dirichlet(kernel, boundary, data, options)
                                : solve_neumann(kernel, boundary, data, options);
  const auto expected = serial(points.all);
  const double allowed =
      options.tolerance * (dirichlet ? data : serial.density).cwiseAbs().maxCoeff();
  EXPECT_LE(largest_difference(values, expected.values), allowed);
  expect_like_estimates(errors, expected.error, allowed / 2);
}

TEST(PetscSolve, GivesTheSerialValuesAndEstimatesOnCurves) {
  // Over the two meshes, each condition meets each k on either side.
  bool odd = false;
  for_each_problem<2>(1, [&](const Boundary<2>& boundary, double k) {
    odd = !odd;
    for (const bool dirichlet : {true, false})
      expect_serial_solution(test_kernel<2>(k), dirichlet, boundary,
                             {1e-8, odd == dirichlet ? Side::exterior : Side::interior});
  });
}

TEST(PetscSolve, GivesTheSerialValuesAndEstimatesOnSurfaces) {
  // Over the two meshes, each condition meets each k.
  bool dirichlet = false;
  for_each_problem<3>(1, [&](const Boundary<3>& boundary, double k) {
    dirichlet = !dirichlet;
    expect_serial_solution(test_kernel<3>(k), dirichlet, boundary,
                           {1e-2, k == 10 ? Side::exterior : Side::interior});
  });
}

TEST(PetscSolve, MeetsTheToleranceAgainstAPointSource) {
  const Boundary<2> boundary = discretize(Starfish{}, {.panels = 80});
  const PointSource<2> source{2.0, {0.1, 0.2}};
  const Eigen::VectorXd data = source.at(boundary.nodes()).real();
  const auto solution = petsc::solve_dirichlet(PETSC_COMM_WORLD, Yukawa<2>{2}, boundary, data,
                                               {1e-9, Side::exterior, 100, Summation::fast});
  const Dealt<2> points = probes(boundary, Side::exterior);
  const auto u = solution(points.own);
  const auto slope = solution.gradient(points.own);
  for (Eigen::Index i = 0; i < points.own.cols(); ++i) {
    const Point<2> x = points.own.col(i);
    EXPECT_LE(std::abs(u.values[i] - source(x)), u.error[i]);
    EXPECT_LE(u.error[i], 1e-9 * data.maxCoeff());
    EXPECT_LE(std::abs(slope.values(0, i) - source.derivative(x, {1, 0})), slope.error[i]);
  }
}

TEST(PetscSolve, WorksWithFewerPanelsThanRanks) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 2, .nodes = 24});
  for (const bool dirichlet : {true, false})
    expect_serial_solution(Laplace<2>{}, dirichlet, disk,
                           {1e-6, dirichlet ? Side::exterior : Side::interior});
}

#if defined(PETSC_USE_COMPLEX)
TEST(PetscSolve, SeesAResonance) {
  // Within 1e-5 of the disk's first eigenvalue, and with a second surface outside it.
  const Boundary<2> disk = discretize(Disk{}, {.panels = 6, .nodes = 8});
  expect_serial_solution(Helmholtz<2>{2.40483}, true, disk, {1e-6, Side::interior});
  expect_serial_solution(Helmholtz<2>{2.40483}, false, disk, {1e-6, Side::exterior});
}
#endif

template <int Dim>
void expect_serial_flow(double k, const Boundary<Dim>& boundary, const SolveOptions& options) {
  // A shear, which has no net flux.
  detail::Matrix<detail::PetscEntry> wall =
      detail::Matrix<detail::PetscEntry>::Zero(Dim, boundary.size());
  wall.row(0) = (1 + boundary.nodes().row(1).array()).matrix() *
                detail::narrow<detail::PetscEntry>({0.6, 0.8});
  const auto shared =
      petsc::solve_dirichlet(PETSC_COMM_WORLD, Stokes<Dim>{k}, boundary, wall, options);
  const Dealt<Dim> points = probes(boundary, options.side);
  const auto own = shared(points.own);
  const Eigen::MatrixXcd values = points.gathered(own.values, Dim);
  const Eigen::MatrixXcd errors = points.gathered(own.error);
  const Eigen::MatrixXcd pressures = points.gathered(shared.pressure(points.own).values);
  const Eigen::MatrixXcd force = shared.force(0);
  const double force_error = shared.force_error(0);
  if (!is_last_rank()) return;
  const auto serial = solve_dirichlet(Stokes<Dim>{k}, boundary, wall, options);
  const auto expected = serial(points.all);
  const auto pressure = serial.pressure(points.all);
  EXPECT_LE(largest_difference(values, as_column(expected.values)), options.tolerance);
  expect_like_estimates(errors, expected.error, options.tolerance / 2);
  EXPECT_LE(largest_difference(pressures, pressure.values), pressure.error.maxCoeff());
  EXPECT_LE(largest_difference(force, serial.force(0)),
            std::min(force_error, serial.force_error(0)));
}

TEST(PetscSolve, GivesTheSerialFlowAndForce) {
  const Boundary<2> curve = discretize(Starfish{.amplitude = 0.1}, {.panels = 20, .nodes = 10});
  expect_serial_flow(0.0, curve, {1e-6, Side::interior});
  expect_serial_flow(10.0, discretize(Disk{}, {.panels = 5}), {1e-6, Side::exterior});
  expect_serial_flow(1.0, discretize(Sphere{}, {.panels = 1, .nodes = 4}), {1e-2, Side::exterior});
}

TEST(PetscSolve, ReadsPetscsOptions) {
  const Boundary<2> boundary = test_boundary<2>(false, 1);
  const Eigen::VectorXd data = boundary.nodes().row(0).array().exp();
  const auto solve = [&] {
    return petsc::solve_dirichlet(PETSC_COMM_WORLD, Yukawa<2>{100}, boundary, data, {1e-8});
  };
  const auto plain = solve();
  {
    const PetscOptionsScope options{{"-pc_type", "asm"}, {"-ksp_type", "bcgs"}};
    const auto preconditioned = solve();
    EXPECT_LT(preconditioned.iterations, plain.iterations / 2);
    EXPECT_LE(relative_error(preconditioned.density, plain.density), 1e-8);
  }
  {
    // A loose KSP is only run more often.
    const PetscOptionsScope options{{"-ksp_rtol", "0.1"}};
    EXPECT_LE(relative_error(solve().density, plain.density), 1e-8);
  }
  {
    const PetscOptionsScope options{{"-ksp_max_it", "1"}};
    EXPECT_FAILS_WITH("did not converge", solve());
  }
  const PetscOptionsScope options{{"-ksp_type", "unheard_of"}};
  EXPECT_FAILS_WITH("unheard_of", solve());
}

}  // namespace qbmax::test::petsc_solve
