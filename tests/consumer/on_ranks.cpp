// A team, its exchanges and a cancellation cross into the compiled library and back.

#include <cmath>
#include <qbmax/petsc.hpp>

int main(int argc, char** argv) {
  using namespace qbmax;
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  const Boundary<2> disk = discretize(Disk{}, {.panels = 6, .nodes = 8});
  const Eigen::VectorXd data = disk.nodes().row(0);
  // It outlives PetscFinalize.
  const auto solution = petsc::solve_dirichlet(PETSC_COMM_WORLD, Laplace<2>{}, disk, data, {1e-5});
  const bool right = std::abs(solution(Point<2>{0.5, 0.1}).values[0] - 0.5) < 1e-5;
  bool cancelled = false;
  try {
    solution(Point<2>{0.5, 0.1}, [](double /*share*/) { return false; });
  } catch (const Cancelled&) {
    cancelled = true;
  }
  return PetscFinalize() == 0 && right && cancelled ? 0 : 1;
}
