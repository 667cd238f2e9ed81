#include <algorithm>

#include "ranks.hpp"

namespace qbmax::test::petsc_operator {

using Entry = detail::PetscEntry;

/// Against the serial operator with a direct sum, at some of each rank's nodes. The density is
/// rough, so that an entry from a wrong node would show.
template <LayerKernel K, class Coefficient, Derivative Taken>
petsc::Operator expect_serial_product(const K& kernel, const Layer<Coefficient, Taken>& layer,
                                      const Boundary<K::dim>& boundary, OperatorOptions options) {
  constexpr int inputs = detail::input_count<K>;
  constexpr int outputs = detail::has_vectors<K, Taken> ? K::dim : 1;
  const petsc::Operator op{PETSC_COMM_WORLD, kernel, layer, boundary, options};
  detail::Matrix<Entry> density = smooth_fields(boundary, inputs);
  Random random(1);
  for (Entry& entry : density.reshaped()) entry += random.uniform(-0.1, 0.1);
  const Eigen::MatrixXcd product = times(op.mat(), owned_part(op, density));
  EXPECT_EQ(product.rows(), outputs * std::ssize(op.owned()));

  std::vector<Eigen::Index> nodes;
  std::vector<Eigen::Index> rows;
  const std::size_t stride = 1 + boundary.size() / 150;
  for (std::size_t i = 0; i < op.owned().size(); i += stride) {
    nodes.push_back(op.owned()[i]);
    for (int c = 0; c < outputs; ++c) rows.push_back(outputs * static_cast<Eigen::Index>(i) + c);
  }
  options.summation = Summation::direct;
  const Points<K::dim> points = boundary.nodes()(Eigen::indexing::all, nodes);
  density.resize(density.size(), 1);
  const Eigen::MatrixXcd serial = LayerOperator(kernel, layer, boundary, points, options) * density;
  double size = serial.size() > 0 ? serial.cwiseAbs().maxCoeff() : 0;
  MPI_Allreduce(MPI_IN_PLACE, &size, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
  EXPECT_LE(largest_difference(product(rows, Eigen::indexing::all), serial),
            options.tolerance * size);
  return op;
}

template <int Dim>
void expect_serial_products(int fineness, double tolerance) {
  for_each_problem<Dim>(fineness, [&](const Boundary<Dim>& boundary, double k) {
    const petsc::Operator op =
        expect_serial_product(test_kernel<Dim>(k), double_layer + 0.5 * single_layer, boundary,
                              {tolerance, Side::interior, Summation::fast});
    EXPECT_TRUE(k > 0 || op.summation() == Summation::fast);
    Eigen::MatrixXcd owners = Eigen::MatrixXcd::Zero(boundary.size(), 1);
    for (const Eigen::Index node : op.owned()) owners(node, 0) += 1;
    EXPECT_EQ(summed(owners), Eigen::MatrixXcd::Ones(boundary.size(), 1));
  });
}

TEST(PetscOperator, MatchesTheSerialOneOnCurves) { expect_serial_products<2>(4, 1e-9); }
TEST(PetscOperator, MatchesTheSerialOneOnSurfaces) { expect_serial_products<3>(4, 1e-3); }

TEST(PetscOperator, TakesEverySummationKernelAndLayer) {
  const Boundary<2> boundary = test_boundary<2>(false, 4);
  for (const Summation method : {Summation::direct, Summation::cutoff, Summation::fast}) {
    const OperatorOptions options{1e-8, Side::exterior, method};
    const auto op = expect_serial_product(Yukawa<2>{30}, single_layer, boundary, options);
    EXPECT_EQ(op.summation(), method);
  }
  const OperatorOptions fast{1e-7, Side::exterior, Summation::fast};
  expect_serial_product(Yukawa<2>{3}, gradient(single_layer), boundary, fast);
  expect_serial_product(Stokes<2>{3.0}, double_layer, boundary, fast);
  expect_serial_product(Stokes<2>{3.0}, pressure(single_layer), boundary, fast);
  // Its expansions look at panels that do not reach the target.
  expect_serial_product(Yukawa<2>{3}, double_layer_normal, test_boundary<2>(true, 1),
                        {1e-4, Side::exterior, Summation::fast});
  // Its expansions leave out a constant.
  expect_serial_product(Biharmonic<2>{0.01}, single_layer, boundary, fast);
}

#if defined(PETSC_USE_COMPLEX)
TEST(PetscOperator, SharesPlaneWaves) {
  expect_serial_product(Helmholtz<2>{250.0}, double_layer, test_boundary<2>(false, 20),
                        {1e-6, Side::exterior, Summation::fast});
}
#endif

TEST(PetscOperator, SharesAFlowsExpansionsOnASurface) {
  const auto op = expect_serial_product(Stokes<3>{1.0}, single_layer, test_boundary<3>(false, 6),
                                        {1e-2, Side::exterior, Summation::fast});
  EXPECT_EQ(op.summation(), Summation::fast);
}

TEST(PetscOperator, WorksWithFewerPanelsThanRanks) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 2, .nodes = 20});
  const auto op =
      expect_serial_product(test_kernel<2>(1), double_layer, disk, {1e-9, Side::interior});
  const Eigen::MatrixXcd idle = Eigen::MatrixXcd::Constant(1, 1, op.owned().empty() ? 1 : 0);
  EXPECT_EQ(summed(idle)(0, 0).real(), std::max(0, rank_count() - 2));
}

TEST(PetscOperator, ScalesAVectorAlikeOnAllRanks) {
  const Boundary<2> boundary = test_boundary<2>(false, 1);
  const petsc::Operator op{PETSC_COMM_WORLD, Laplace<2>{}, single_layer, boundary};
  const Eigen::MatrixXcd own =
      owned_part(op, smooth_fields(boundary, 1)) * (is_last_rank() ? 1 : 0);
  const Eigen::MatrixXcd huge = times(op.mat(), own * std::ldexp(1.0, 900)) * std::ldexp(1.0, -900);
  EXPECT_LE(largest_difference(huge, times(op.mat(), own)), 1e-14);
}

TEST(PetscOperator, MayBeDuplicatedAndShifted) {
  const Boundary<2> boundary = test_boundary<2>(false, 1);
  detail::OwnedMat copy;
  Eigen::MatrixXcd ones;
  {
    const petsc::Operator op{PETSC_COMM_WORLD, Laplace<2>{}, double_layer, boundary, {1e-8}};
    detail::check(MatDuplicate(op.mat(), MAT_COPY_VALUES, copy.out()));
    ones.setOnes(std::ssize(op.owned()), 1);
  }
  detail::check(MatShift(copy.get(), 2));
  EXPECT_LE(largest_difference(times(copy.get(), ones), 1.5 * ones), 1e-8);
}

TEST(PetscOperator, ItsNearPartIsAllOfItAtALargeK) {
  const Boundary<3> boundary = test_boundary<3>(false, 1);
  const petsc::Operator op{
      PETSC_COMM_WORLD, test_kernel<3>(1e4), double_layer, boundary, {1e-5, Side::interior}};
  EXPECT_FALSE(op.summation());
  const Eigen::MatrixXcd own = owned_part(op, smooth_fields(boundary, 1));
  EXPECT_LE(largest_difference(times(op.near_mat(), own), times(op.mat(), own)), 1e-14);
}

TEST(PetscOperator, ItsNearPartAndDiagonalHoldItsOwnEntries) {
  const Boundary<2> boundary = discretize(Starfish{}, {.panels = 14, .nodes = 6});
  const OperatorOptions options{1e-6, Side::interior};
  const petsc::Operator op{PETSC_COMM_WORLD, Stokes<2>{2.0}, double_layer, boundary, options};
  const Eigen::MatrixXd dense =
      LayerOperator(Stokes<2>{2.0}, double_layer, boundary, options).dense();
  PetscInt first = 0;
  PetscInt last = 0;
  detail::check(MatGetOwnershipRange(op.near_mat(), &first, &last));
  Eigen::MatrixXcd serial_index = Eigen::MatrixXcd::Zero(dense.rows(), 1);
  for (PetscInt i = 0; i < last - first; ++i)
    serial_index(first + i, 0) = static_cast<double>(2 * op.owned()[i / 2] + i % 2);
  const Eigen::VectorXi index = summed(serial_index).real().cast<int>();

  detail::OwnedVec vector;
  detail::check(MatCreateVecs(op.mat(), vector.out(), nullptr));
  detail::check(MatGetDiagonal(op.mat(), vector.get()));
  const Eigen::MatrixXcd diagonal = detail::read_vector<Complex>(vector.get(), 1);
  double worst = 0;
  for (PetscInt row = first; row < last; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const PetscScalar* values = nullptr;
    detail::check(MatGetRow(op.near_mat(), row, &count, &columns, &values));
    EXPECT_TRUE(count >= 12 && count < dense.cols()) << count;
    for (PetscInt i = 0; i < count; ++i)
      worst += std::abs(values[i] - dense(index[row], index[columns[i]]));
    worst += std::abs(diagonal(row - first, 0) - dense(index[row], index[row]));
    detail::check(MatRestoreRow(op.near_mat(), row, &count, &columns, &values));
  }
  EXPECT_LE(worst, 1e-11);
}

/// Solves S σ = 1 on a circle of radius ½, where σ = 2/ln 2, and returns the iterations.
PetscInt solve_first_kind(const char* method, const char* preconditioner) {
  const PetscOptionsScope options(
      {{"-ksp_type", method}, {"-pc_type", preconditioner}, {"-ksp_rtol", "1e-11"}});
  const Boundary<2> circle = discretize(Disk{.radius = 0.5}, {.panels = 21, .nodes = 8});
  detail::Owned<KSP, KSPDestroy> ksp;
  detail::OwnedVec x;
  detail::OwnedVec b;
  detail::check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  {
    // The KSP outlives the operator.
    const petsc::Operator op{PETSC_COMM_WORLD, Laplace<2>{}, single_layer, circle, {1e-12}};
    detail::check(KSPSetOperators(ksp.get(), op.mat(), op.near_mat()));
    detail::check(MatCreateVecs(op.mat(), x.out(), b.out()));
  }
  detail::check(KSPSetFromOptions(ksp.get()));
  detail::check(VecSet(b.get(), 1));
  detail::check(KSPSolve(ksp.get(), b.get(), x.get()));
  const Eigen::MatrixXcd density = detail::read_vector<Complex>(x.get(), 1);
  EXPECT_LE(
      largest_difference(density, Eigen::MatrixXcd::Constant(density.rows(), 1, 2 / std::log(2.0))),
      1e-7);
  PetscInt iterations = 0;
  detail::check(KSPGetIterationNumber(ksp.get(), &iterations));
  return iterations;
}

TEST(PetscOperator, ServesAUsersKspAndItsOptions) {
  EXPECT_GT(solve_first_kind("gmres", "asm"), 0);
  EXPECT_GT(solve_first_kind("bcgs", "jacobi"), 0);
}

TEST(PetscOperator, SendsAndHoldsOnlyAShare) {
  const Boundary<2> boundary = test_boundary<2>(false, 250);  // Large against the expansions.
  const OperatorOptions options{1e-6, Side::interior};
  const petsc::Operator op{PETSC_COMM_WORLD, Laplace<2>{}, double_layer, boundary, options};
  const auto share = static_cast<double>(boundary.size()) / rank_count();
  EXPECT_NEAR(static_cast<double>(op.owned().size()), share, 0.15 * share);
  const double before = petsc_isend_len;
  const Eigen::MatrixXcd values =
      times(op.mat(), Eigen::MatrixXcd::Ones(std::ssize(op.owned()), 1));
  const double sent = petsc_isend_len - before;
  EXPECT_LE(largest_difference(values, -Eigen::MatrixXcd::Ones(values.rows(), 1)), 1e-6);
  EXPECT_EQ(sent > 0, rank_count() > 1);
  EXPECT_LT(sent, 0.25 * static_cast<double>(boundary.size() * sizeof(PetscScalar)));
  const Eigen::MatrixXcd bytes = Eigen::MatrixXcd::Constant(1, 1, static_cast<double>(op.bytes()));
  const double all_bytes = summed(bytes)(0, 0).real();
  if (this_rank() == 0) {
    const LayerOperator serial(Laplace<2>{}, double_layer, boundary, options);
    EXPECT_LT(all_bytes, 1.3 * static_cast<double>(serial.bytes()));
  }
}

TEST(PetscOperator, GivesTheSameBitsWithThreads) {
  const Boundary<2> boundary = test_boundary<2>(true, 3);
  const auto product = [&](int threads) {
    const ThreadCount count(threads);
    const petsc::Operator op{PETSC_COMM_WORLD,
                             test_kernel<2>(2),
                             double_layer,
                             boundary,
                             {1e-8, Side::interior, Summation::fast}};
    return times(op.mat(), owned_part(op, smooth_fields(boundary, 1)));
  };
  EXPECT_EQ(largest_difference(product(3), product(1)), 0);
}

}  // namespace qbmax::test::petsc_operator
