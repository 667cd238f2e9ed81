// Two cylinders shake in a viscous fluid, with the velocity Re(U·e^(−iωt)). Then k² =
// −iω/viscosity, and each wall carries a layer of the thickness √2/|k|, which the mesh need not
// resolve. The check is Lorentz's reciprocal theorem: shaking along x makes the force along y that
// shaking along y makes along x. Usage: cylinders [FOLDER], which gets cylinders.vtu and
// cylinders.csv.

#include <algorithm>
#include <complex>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <qbmax/qbmax.hpp>

using namespace qbmax;
using Complex = std::complex<double>;

int main(int argc, char** argv) {
  constexpr double tolerance = 1e-7;
  const Stokes<2, Complex> fluid{std::polar(30.0, -std::numbers::pi / 4)};
  const Boundary<2> cylinders = join(discretize(Disk{{-0.6, -0.45}, 0.8}, {.panels = 16}),
                                     discretize(Disk{{0.5, 0.7}, 0.5}, {.panels = 12}));
  const auto shaken = [&](const Point<2>& velocity) {
    return solve_dirichlet(fluid, cylinders, velocity.replicate(1, cylinders.size()),
                           {.tolerance = tolerance, .side = Side::exterior});
  };
  const auto flow = shaken({1, 0});

  const Grid<2> grid{{-2, -1.7}, {1.6, 1.7}, {220, 208}};
  const Points<2> points = grid.points();
  const auto u = flow(points);  // NaN inside the cylinders.
  const auto p = flow.pressure(points);
  const std::filesystem::path folder = argc > 1 ? argv[1] : ".";
  write_vtu(folder / "cylinders.vtu", grid,
            {{"velocity", u.values}, {"pressure", p.values}, {"error", u.error}});

  std::ofstream csv(folder / "cylinders.csv");
  csv << "x,y,u_real,v_real,u_imag,v_imag\n";
  double worst = 0;
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    csv << points(0, i) << ',' << points(1, i) << ',' << u.values(0, i).real() << ','
        << u.values(1, i).real() << ',' << u.values(0, i).imag() << ',' << u.values(1, i).imag()
        << '\n';
    if (locate(cylinders, Point<2>(points.col(i))).region != Region::inside)
      worst = std::max(worst, u.error[i]);
  }
  std::printf("%ld nodes, %d iterations, largest estimate of the velocity's error %.1e\n",
              static_cast<long>(cylinders.size()), flow.iterations, worst);

  const auto across = shaken({0, 1});
  Complex mismatch = 0;
  double doubt = 0;
  for (int body = 0; body < 2; ++body) {
    const Eigen::Vector2cd force = flow.force(body);
    const Complex torque = flow.torque(body);
    std::printf(
        "body %d: force (%.4f%+.4fi, %.4f%+.4fi) to %.0e, torque about the origin %.4f%+.4fi\n",
        body, force.x().real(), force.x().imag(), force.y().real(), force.y().imag(),
        flow.force_error(body), torque.real(), torque.imag());
    mismatch += force.y() - across.force(body).x();
    doubt += flow.force_error(body) + across.force_error(body);
  }
  std::printf("the reciprocal theorem holds to %.1e, and the estimates allow %.1e\n",
              std::abs(mismatch), doubt);
  if (!csv.flush()) std::puts("Could not write cylinders.csv.");
  const bool accurate = worst <= tolerance && doubt <= 100 * tolerance * flow.force(0).norm();
  return accurate && std::abs(mismatch) <= doubt && csv ? 0 : 1;
}
