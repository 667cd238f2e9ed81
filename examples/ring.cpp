// A Dirichlet problem outside the surface of a mesh file, checked against the field of a source
// inside it. Usage: ring examples/data/ring.msh [FOLDER], which gets ring.vtu.

#include <cmath>
#include <cstdio>
#include <qbmax/qbmax.hpp>
#include <string>

using namespace qbmax;

int main(int argc, char** argv) try {
  if (argc < 2) throw Error("usage: ring MESH [FOLDER]");
  constexpr double k = 2;
  const auto field = [](const Point<3>& x) {
    const double distance = std::hypot(x[0] - 1, x[1], x[2]);
    return std::exp(-k * distance) / distance;
  };
  const Boundary<3> ring = read_mesh<3>(argv[1]);
  const Eigen::VectorXd data = ring.sample(field);
  const auto solution =
      solve_dirichlet(Yukawa<3>{k}, ring, data, {.tolerance = 1e-4, .side = Side::exterior});
  std::printf("Outside a ring of %td panels and %td nodes, after %d iterations:\n",
              ring.panel_count(), ring.size(), solution.iterations);

  const Points<3> points{{1.401, 1.5, 2.0, 0.0}, {0.0, 0.0, 0.0, 0.0}, {0.0, 0.0, 0.0, 0.0}};
  const auto u = solution(points);
  std::printf("%10s %10s %10s %10s\n", "x", "value", "error", "estimate");
  bool covered = true;
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    const double error = std::abs(u.values[i] - field(points.col(i)));
    covered = covered && error <= u.error[i];
    std::printf("%10g %10.6f %10.1e %10.1e\n", points(0, i), u.values[i], error, u.error[i]);
  }
  write_vtu(std::string(argc > 2 ? argv[2] : ".") + "/ring.vtu", ring,
            {{"data", data}, {"density", solution.density}});
  return covered ? 0 : 1;
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
