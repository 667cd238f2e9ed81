// The solvation energy of a molecule in salt water. The potential solves Poisson's equation inside
// its surface, and outside the linearised Poisson–Boltzmann equation, which is Yukawa's.
//
// Usage: solvation SURFACE CHARGES.pqr [TOLERANCE], for a mesh and its charges in ångströms.
//        solvation [FOLDER], which checks a sphere against Kirkwood's series and writes
//        solvation.csv.

#include <cstdio>
#include <fstream>
#include <qbmax/qbmax.hpp>
#include <string>

#include "pqr.hpp"

using namespace qbmax;

constexpr double solute = 4;  // Relative permittivities.
constexpr double solvent = 80;
constexpr double screening = 0.125;    // In 1/Å: about 0.15 mol/l of salt at room temperature.
constexpr double coulomb = 332.06371;  // e²/(4π·ε₀) in Å·kcal/mol.

struct Energy {
  double value = 0;  // In kcal/mol.
  double error = 0;
};

Energy solvation_energy(const Boundary<3>& surface, const std::vector<pqr::Charge>& charges,
                        double tolerance) {
  Points<3> positions(3, std::ssize(charges));
  Eigen::VectorXd sizes(positions.cols());
  for (Eigen::Index i = 0; i < positions.cols(); ++i) {
    positions.col(i) = charges[i].position;
    sizes[i] = charges[i].size;
    if (locate(surface, charges[i].position).region != Region::inside)
      throw std::runtime_error("the charge at " + detail::describe<3>(charges[i].position) +
                               " is not inside the surface");
  }
  // The unknown is the whole potential outside, and inside what the solvent adds to the charges'
  // own.
  const auto potential = [&](const Point<3>& y) {
    double total = 0;
    for (const auto& [position, size] : charges) total += size / (position - y).norm();
    return total / solute;
  };
  const auto displacement = [&](const Point<3>& y, const Point<3>& normal) {
    double total = 0;
    for (const auto& [position, size] : charges) {
      const Point<3> arm = position - y;
      total += size * arm.dot(normal) / (arm.norm() * arm.squaredNorm());
    }
    return total;
  };
  const auto w = solve_transmission(Medium{Laplace<3>{}, solute},
                                    Medium{Yukawa<3>{screening}, solvent}, surface, potential,
                                    displacement, {.tolerance = tolerance, .points = positions});
  if (!w.converged()) std::printf("Not converged: %s\n", w.reason().c_str());
  const auto [reaction, error] = w(positions);
  return {coulomb / 2 * sizes.dot(reaction), coulomb / 2 * sizes.cwiseAbs().dot(error)};
}

// For a unit charge this far from the centre of a sphere.
double kirkwoods_series(double radius, double offset) {
  const double depth = screening * radius;
  double total = 0;
  double ratio = 1 + 1 / depth;  // k[n+1]/k[n] of the modified spherical Bessel functions.
  for (int n = 0; n < 100; ++n) {
    const double outer_slope = solvent / solute * (n - depth * ratio);
    total += std::pow(offset / radius, 2 * n) * (n + 1 + outer_slope) / (n - outer_slope);
    ratio = 1 / ratio + (2 * n + 3) / depth;
  }
  return coulomb / 2 * total / (solute * radius);
}

bool check_a_sphere(const std::string& folder) {
  constexpr double radius = 10;
  std::ofstream csv(folder + "/solvation.csv");
  csv << "offset,energy,exact\n";
  bool right = true;
  for (const double offset : {0, 3, 5, 7, 8}) {
    const auto [energy, error] = solvation_energy(
        discretize(Sphere{.radius = radius}, {.panels = 1}), {{{0, 0, offset}, 1}}, 1e-3);
    const double exact = kirkwoods_series(radius, offset);
    right = right && std::abs(energy - exact) <= error && error < 1e-3 * std::abs(exact);
    std::printf("offset %.0f Å: energy %.5f +/- %.0e kcal/mol, Kirkwood's series %.5f\n", offset,
                energy, error, exact);
    csv << offset << ',' << energy << ',' << exact << '\n';
  }
  if (!csv.flush()) std::puts("Could not write solvation.csv.");
  return right && csv;
}

int main(int argc, char** argv) {
  try {
    if (argc < 3) return check_a_sphere(argc > 1 ? argv[1] : ".") ? 0 : 1;
    const std::optional<double> tolerance = argc > 3 ? detail::parse_real(argv[3]) : 1e-3;
    if (!tolerance || argc > 4)
      throw std::runtime_error("usage: solvation SURFACE CHARGES.pqr [TOLERANCE]");
    const std::vector<pqr::Charge> charges = pqr::read(argv[2]);
    const auto [energy, error] = solvation_energy(read_mesh<3>(argv[1]), charges, *tolerance);
    std::printf("%zu charges. Solvation energy: %.6g +/- %.2g kcal/mol\n", charges.size(), energy,
                error);
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "solvation: %s\n", error.what());
    return 1;
  }
}
