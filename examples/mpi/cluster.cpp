// A Dirichlet problem outside a rippled torus, on any number of ranks, checked against the field of
// a source inside it. It takes PETSc's options: mpiexec -n 2 cluster -ksp_monitor

#include <cmath>
#include <cstdio>
#include <qbmax/petsc.hpp>

using namespace qbmax;

namespace {

bool solve_and_check() {
  int rank = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  constexpr double k = 3;
  const auto field = [](const Point<3>& x) {
    const double distance = std::hypot(x[0] - 1, x[1], x[2]);
    return std::exp(-k * distance) / distance;
  };
  const Boundary<3> torus =
      discretize(Cruller{.major_radius = 1, .minor_radius = 0.5, .amplitude = 0.02},
                 {.panels = {20, 10}, .nodes = 6});
  const auto solution =
      petsc::solve_dirichlet(PETSC_COMM_WORLD, Yukawa<3>{k}, torus, torus.sample(field),
                             {.tolerance = 1e-3, .side = Side::exterior});

  // Each rank asks for a point of its own.
  const Point<3> point{1.6, 0.1 * rank, 0};
  const auto u = solution(point);
  const double error = std::abs(u.values[0] - field(point));
  std::printf("rank %d: %td nodes in all, %d iterations, u = %.6f, error %.1e, estimate %.1e\n",
              rank, torus.size(), solution.iterations, u.values[0], error, u.error[0]);
  return error <= u.error[0];
}

}  // namespace

int main(int argc, char** argv) {
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  bool covered = false;
  try {
    covered = solve_and_check();
  } catch (const Error& error) {
    std::puts(error.what());  // Every rank has the same one.
  }
  return PetscFinalize() == 0 && covered ? 0 : 1;
}
