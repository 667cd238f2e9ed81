#include "ranks.hpp"

namespace qbmax::test::petsc_evaluate {

/// On, near and far from the boundary. The first rank compares with the serial direct sum.
template <LayerKernel K, class Coefficient, Derivative Taken>
void expect_serial_values(const K& kernel, const Layer<Coefficient, Taken>& layer,
                          const Boundary<K::dim>& boundary, double tolerance) {
  const Dealt<K::dim> points(
      points_near(boundary, 140, {0, -1e-5, 1e-3, -0.05, 0.4, 1.5, 30}, false));
  const detail::Matrix<detail::PetscEntry> density =
      smooth_fields(boundary, detail::input_count<K>);
  const auto own = petsc::evaluate(PETSC_COMM_WORLD, kernel, layer, boundary, density, points.own,
                                   {tolerance, Side::interior, Summation::fast});
  const Eigen::MatrixXcd values =
      points.gathered(own.values, detail::has_vectors<K, Taken> ? K::dim : 1);
  const Eigen::ArrayXd errors = points.gathered(own.error).real();
  if (this_rank() > 0) return;
  const auto serial_by = [&](Summation method) {
    return evaluate(kernel, layer, boundary, density, points.all,
                    {tolerance, Side::interior, method});
  };
  EXPECT_LE(relative_error(values, as_column(serial_by(Summation::direct).values)), tolerance);
  const Eigen::ArrayXd serial_errors = serial_by(Summation::fast).error;
  EXPECT_TRUE(((errors - serial_errors).abs() <= 1e-6 * serial_errors).all());
}

TEST(PetscEvaluate, GivesTheSerialValuesAndEstimatesOnCurves) {
  for_each_problem<2>(4, [](const Boundary<2>& boundary, double k) {
    expect_serial_values(test_kernel<2>(k), double_layer, boundary, 1e-9);
  });
}

TEST(PetscEvaluate, GivesTheSerialValuesAndEstimatesOnSurfaces) {
  for_each_problem<3>(3, [](const Boundary<3>& boundary, double k) {
    expect_serial_values(test_kernel<3>(k), double_layer, boundary, 1e-3);
  });
}

TEST(PetscEvaluate, TakesFlowsAndGradients) {
  const Boundary<2> curve = test_boundary<2>(false, 4);
  expect_serial_values(Stokes<2>{10.0}, single_layer, curve, 1e-8);
  expect_serial_values(Yukawa<2>{1}, gradient(single_layer), curve, 1e-8);
  expect_serial_values(Stokes<3>{1e4}, single_layer, test_boundary<3>(false, 1), 1e-2);
}

TEST(PetscEvaluate, TakesNoPointsAtAll) {
  const Boundary<2> curve = test_boundary<2>(false, 1);
  const auto none = petsc::evaluate(PETSC_COMM_WORLD, Laplace<2>{}, single_layer, curve,
                                    curve.weights(), Points<2>(2, 0));
  EXPECT_EQ(none.values.size() + none.error.size(), 0);
}

}  // namespace qbmax::test::petsc_evaluate
