// The solvation energy of a unit charge in a dielectric sphere, in salt water. The potential solves
// Poisson's equation inside and the linearised Poisson–Boltzmann equation, which is Yukawa's,
// outside. Green's formulas on both sides, and their normal derivatives, combine into a system of
// the second kind for the potential f and its inner normal derivative g (Juffer et al., 1991).
// Usage: solvation [FOLDER], which gets solvation.csv.

#include <Eigen/LU>
#include <cstdio>
#include <fstream>
#include <numbers>
#include <qbmax/qbmax.hpp>
#include <string>

using namespace qbmax;

// Lengths are in units of the radius, and permittivities in units of the inner one.
constexpr double permittivity = 40;
constexpr double screening = 1.5;

// Kirkwood's series for the reaction potential at a charge this far from the centre.
double exact_reaction(double offset) {
  double total = 0;
  double ratio = 1 + 1 / screening;  // k[n+1]/k[n] of the modified spherical Bessel functions.
  for (int n = 0; n < 100; ++n) {
    const double outer_slope = permittivity * (n - screening * ratio);
    total += std::pow(offset, 2 * n) * (n + 1 + outer_slope) / (n - outer_slope);
    ratio = 1 / ratio + (2 * n + 3) / screening;
  }
  return total / (4 * std::numbers::pi);
}

int main(int argc, char** argv) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 6});
  const Eigen::Index n = sphere.size();
  const auto matrix = [&](double k, const auto& layer) {
    return LayerOperator(Yukawa<3>{k}, layer, sphere, {.tolerance = 1e-6, .side = Side::average})
        .dense();
  };
  Eigen::MatrixXd system(2 * n, 2 * n);
  system << matrix(0, double_layer) - matrix(screening, permittivity * double_layer),
      matrix(screening, single_layer) - matrix(0, single_layer),
      matrix(0, double_layer_normal) - matrix(screening, double_layer_normal),
      matrix(screening, 1 / permittivity * single_layer_normal) - matrix(0, single_layer_normal);
  system.diagonal().head(n).array() += (1 + permittivity) / 2;
  system.diagonal().tail(n).array() += (1 + 1 / permittivity) / 2;
  const Eigen::PartialPivLU<Eigen::MatrixXd> factors(system);

  std::ofstream csv(std::string(argc > 1 ? argv[1] : ".") + "/solvation.csv");
  csv << "offset,energy,exact\n";
  double worst = 0;
  for (int step = 0; step <= 6; ++step) {
    const Point<3> charge{0, 0, 0.1 * step};
    Eigen::VectorXd coulomb(2 * n);
    for (Eigen::Index i = 0; i < n; ++i) {
      const Point<3> arm = sphere.nodes().col(i) - charge;
      coulomb[i] = 1 / (4 * std::numbers::pi * arm.norm());
      coulomb[n + i] = -coulomb[i] * arm.dot(sphere.normals().col(i)) / arm.squaredNorm();
    }
    const Eigen::VectorXd traces = factors.solve(coulomb);
    const double reaction =
        evaluate(Laplace<3>{}, single_layer, sphere, traces.tail(n), charge).values[0] -
        evaluate(Laplace<3>{}, double_layer, sphere, traces.head(n), charge).values[0];
    const double exact = exact_reaction(charge.z());
    worst = std::max(worst, std::abs(reaction / exact - 1));
    std::printf("offset %.1f: energy %.7f, Kirkwood's series %.7f\n", charge.z(), reaction / 2,
                exact / 2);
    csv << charge.z() << ',' << reaction / 2 << ',' << exact / 2 << '\n';
  }
  if (!csv.flush()) std::puts("Could not write solvation.csv.");
  return worst < 1e-4 && csv ? 0 : 1;
}
