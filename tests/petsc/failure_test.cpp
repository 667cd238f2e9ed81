#include <stdexcept>

#include "ranks.hpp"

namespace qbmax::test::petsc_failure {

class PetscFailure : public testing::Test {
 protected:
  const Boundary<2> curve = discretize(Starfish{}, {.panels = 21, .nodes = 6});
  const Eigen::VectorXd data = curve.nodes().row(0).array().exp();
  const Yukawa<2> kernel{2};

  auto solve(const Progress& progress = {}) const {
    return petsc::solve_dirichlet(PETSC_COMM_WORLD, kernel, curve, data,
                                  {.tolerance = 1e-4, .progress = progress});
  }

  /// A failure leaves the communicator in order.
  void TearDown() override { EXPECT_NEAR(solve()(Points<2>::Zero(2, 1)).values[0], 0.5, 0.3); }
};

TEST_F(PetscFailure, OneRanksBadPointsThrowOnAll) {
  Points<2> points = Points<2>::Zero(2, 3);
  if (is_last_rank()) points(1, 2) = not_a_number;
  const std::string rank = "(on rank " + std::to_string(rank_count() - 1) + ")";
  EXPECT_FAILS_WITH(rank_count() > 1 ? rank : "finite",
                    petsc::evaluate(PETSC_COMM_WORLD, kernel, single_layer, curve, data, points));
  const auto solution = solve();
  EXPECT_FAILS_WITH("finite", solution(points));
  EXPECT_FAILS_WITH("2 rows", solution.gradient(Eigen::MatrixXd::Zero(is_last_rank() ? 3 : 2, 1)));
  points = is_last_rank() ? Points<2>(Points<2>::Zero(2, 1)) : curve.nodes();
  EXPECT_FAILS_WITH("boundary", petsc::evaluate(PETSC_COMM_WORLD, kernel, single_layer_normal,
                                                curve, data, points));
}

TEST_F(PetscFailure, OneRankCancelsAllAtAnyMoment) {
  int reports = 0;
  solve([&](double /*share*/) { return ++reports > 0; });
  MPI_Bcast(&reports, 1, MPI_INT, rank_count() - 1, PETSC_COMM_WORLD);
  EXPECT_GT(reports, 10);
  for (int last = 0; last < reports; last += 1 + reports / 12) {
    const Progress cancel = [left = last](double /*share*/) mutable { return left-- > 0; };
    EXPECT_THROW(solve(is_last_rank() ? cancel : Progress()), Cancelled) << last;
  }
  const Progress at_once = [](double /*share*/) { return !is_last_rank(); };
  EXPECT_THROW(
      petsc::Operator(PETSC_COMM_WORLD, kernel, single_layer, curve, {.progress = at_once}),
      Cancelled);
}

TEST_F(PetscFailure, OtherExceptionsReachAllRanks) {
  const auto throwing = [](auto thrown) {
    return [thrown](double share) { return share < 0.5 || !is_last_rank() ? true : throw thrown; };
  };
  EXPECT_THROW(solve(throwing(std::bad_alloc())), std::bad_alloc);
  EXPECT_FAILS_WITH("disk full", solve(throwing(std::logic_error("disk full"))));
  EXPECT_FAILS_WITH("no std::exception", solve(throwing(7)));
  EXPECT_FAILS_WITH("memory_limit", petsc::Operator(PETSC_COMM_WORLD, kernel, single_layer, curve,
                                                    {.memory_limit = is_last_rank() ? 100 : 1e9}));
  EXPECT_FAILS_WITH("`rows`", petsc::Operator(PETSC_COMM_WORLD, kernel, single_layer, curve,
                                              {.rows = RowRange{0, 1}}));
  EXPECT_FAILS_WITH("MPI_COMM_NULL", petsc::Operator(MPI_COMM_NULL, kernel, single_layer, curve));
}

TEST_F(PetscFailure, ABadVectorGivesAnErrorCodeOnAllRanks) {
  const petsc::Operator op{PETSC_COMM_WORLD, kernel, single_layer, curve};
  const Eigen::MatrixXcd own =
      owned_part(op, data.transpose()) * (is_last_rank() ? not_a_number : 1);
  const detail::ErrorTrap trap;
  EXPECT_FAILS_WITH("the vector must be finite", times(op.mat(), own));
}

TEST_F(PetscFailure, RanksWithDifferentProblemsAreTold) {
  if (rank_count() == 1) return;
  const bool odd = is_last_rank();
  const auto make = [](const Yukawa<2>& k, const Layer<double>& layer, const Boundary<2>& boundary,
                       double tolerance) {
    petsc::Operator(PETSC_COMM_WORLD, k, layer, boundary, {tolerance});
  };
  const Boundary<2> moved = discretize(Starfish{.radius = 1 + 1e-15}, {.panels = 21, .nodes = 6});
  const Boundary<2> finer = discretize(Starfish{}, {.panels = 22, .nodes = 6});
  EXPECT_FAILS_WITH("different boundaries", make(kernel, single_layer, odd ? moved : curve, 1e-6));
  EXPECT_FAILS_WITH("different boundaries", make(kernel, single_layer, odd ? finer : curve, 1e-6));
  EXPECT_FAILS_WITH("different kernels",
                    make(odd ? Yukawa<2>{3} : kernel, single_layer, curve, 1e-6));
  EXPECT_FAILS_WITH("different layers",
                    make(kernel, odd ? double_layer : single_layer, curve, 1e-6));
  EXPECT_FAILS_WITH("different options", make(kernel, single_layer, curve, odd ? 1e-5 : 1e-6));
  const Eigen::VectorXd own = data * (odd ? -1 : 1);
  EXPECT_FAILS_WITH("different data", petsc::solve_neumann(PETSC_COMM_WORLD, kernel, curve, own));
  EXPECT_FAILS_WITH("different densities", petsc::evaluate(PETSC_COMM_WORLD, kernel, single_layer,
                                                           curve, own, curve.nodes()));
  EXPECT_FAILS_WITH("out of step",
                    odd ? make(kernel, single_layer, curve, 1e-6) : static_cast<void>(solve()));
}

TEST_F(PetscFailure, RanksThatUseDifferentObjectsOrOptionsAreTold) {
  if (rank_count() == 1) return;
  const bool odd = is_last_rank();
  const auto first = solve();
  const auto second = petsc::solve_dirichlet(PETSC_COMM_WORLD, kernel, curve, 3 * data,
                                             {.tolerance = 1e-4, .memory_limit = odd ? 1e8 : 1e9});
  EXPECT_FAILS_WITH("different operators or solutions", (odd ? second : first)(curve.nodes()));
  EXPECT_FAILS_WITH("out of step", odd ? static_cast<void>(first(curve.nodes()))
                                       : static_cast<void>(first.gradient(curve.nodes())));
  const petsc::Operator one{PETSC_COMM_WORLD, kernel, single_layer, curve};
  const petsc::Operator twice{PETSC_COMM_WORLD, kernel, 2 * single_layer, curve};
  const detail::ErrorTrap trap;
  EXPECT_FAILS_WITH("different operators or solutions",
                    times((odd ? twice : one).mat(), owned_part(one, data.transpose())));
  const PetscOptionsScope options{{"-ksp_gmres_restart", odd ? "5" : "50"}};
  EXPECT_FAILS_WITH("different -ksp_ or -pc_ options", solve());
}

TEST_F(PetscFailure, StaysWithinItsCommunicator) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(PETSC_COMM_WORLD, this_rank() % 2, 0, &half);
  const auto solve_on_half = [&](double tolerance) {
    return petsc::solve_dirichlet(half, kernel, curve, data, {tolerance}).residual;
  };
  if (this_rank() % 2 == 0) {
    EXPECT_FAILS_WITH("tolerance", solve_on_half(-1));
  } else {
    EXPECT_LE(solve_on_half(1e-4), 1e-4);
  }
  MPI_Comm_free(&half);
}

}  // namespace qbmax::test::petsc_failure
