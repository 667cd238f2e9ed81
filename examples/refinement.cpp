// The mesh that solve() makes for an L-shaped plate. One end is held at 1 and half of the other at
// 0, and the rest is insulated, so all the heat that enters at one leaves at the other. Usage:
// refinement [FOLDER], which gets refinement.csv.

#include <cstdio>
#include <fstream>
#include <qbmax/qbmax.hpp>
#include <string>

using namespace qbmax;

int main(int argc, char** argv) {
  const Points<2> corners{{0, 2, 2, 1, 1, 0}, {0, 0, 1, 1, 2, 2}};
  const Eigen::MatrixXi sides{{0, 1, 2, 3, 4, 5}, {1, 2, 3, 4, 5, 0}};
  const Boundary<2> plate =
      mesh_boundary<2>(corners, {.lines = sides, .groups = {0, 1, 0, 0, 2, 0}});

  Conditions<2> walls;
  walls.dirichlet(1.0, 2);
  walls.dirichlet(
      0.0, [](const Point<2>& y, const Point<2>& normal) { return normal.x() > 0 && y.y() < 0.5; });
  walls.neumann(0.0);
  const auto u = solve(Laplace<2>{}, plate, walls, {.tolerance = 1e-6});
  const TotalFlux in = u.total_flux(2);
  const TotalFlux out = u.total_flux(1);
  std::printf("%s\nHeat in %.7f +/- %.0e, and out %.7f +/- %.0e\n", u.reason().c_str(), in.value,
              in.error, -out.value, out.error);

  const Boundary<2>& mesh = u.boundary();
  std::ofstream csv(std::string(argc > 1 ? argv[1] : ".") + "/refinement.csv");
  csv << "x,y,spacing\n";
  for (Eigen::Index i = 0; i < mesh.size(); ++i)
    csv << mesh.nodes()(0, i) << ',' << mesh.nodes()(1, i) << ',' << mesh.weights()[i] << '\n';
  if (!csv.flush()) std::puts("Could not write refinement.csv.");
  return u.converged() && std::abs(in.value + out.value) <= in.error + out.error && csv ? 0 : 1;
}
