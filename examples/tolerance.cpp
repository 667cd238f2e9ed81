// One coarse mesh and one tolerance, for k from 0.1 to a million: the error stays put, and so does
// the time. Usage: tolerance [FOLDER], which gets tolerance.csv.

#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <qbmax/qbmax.hpp>
#include <string>

using namespace qbmax;

// The double layer of the density z on the unit sphere, from inside, is this multiple of z:
// k²·i₁(k)·k·k₁′(k).
double exact_factor(double k) {
  const double regular = (k - 1 + (k + 1) * std::exp(-2 * k)) / 2;
  return -regular * (k * k + 2 * k + 2) / (k * k * k);
}

int main(int argc, char** argv) {
  constexpr double tolerance = 1e-7;
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 3, .nodes = 8});
  const Eigen::VectorXd z = sphere.nodes().row(2);

  std::printf("\nThe Yukawa double layer at the %ld nodes of a sphere, to %g.\n",
              static_cast<long>(sphere.size()), tolerance);
  std::printf("%10s %10s %10s %10s\n", "k", "error", "estimate", "seconds");
  std::ofstream csv(std::string(argc > 1 ? argv[1] : ".") + "/tolerance.csv");
  csv << "k,error,estimate,seconds,tolerance\n";
  bool within_tolerance = true;
  for (int step = -2; step <= 12; ++step) {
    const double k = std::pow(10.0, step / 2.0);
    const auto start = std::chrono::steady_clock::now();
    const auto u = evaluate(Yukawa<3>{k}, double_layer, sphere, z, sphere.nodes(),
                            {.tolerance = tolerance, .side = Side::interior});
    const double seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();

    const double size = std::abs(exact_factor(k));
    const double error = (u.values - exact_factor(k) * z).cwiseAbs().maxCoeff() / size;
    const double estimate = u.error.maxCoeff() / size;
    within_tolerance = within_tolerance && error < tolerance;
    std::printf("%10.3g %10.1e %10.1e %10.2f\n", k, error, estimate, seconds);
    csv << k << ',' << error << ',' << estimate << ',' << seconds << ',' << tolerance << '\n';
  }
  if (!csv.flush()) std::puts("Could not write tolerance.csv.");
  return within_tolerance && csv ? 0 : 1;
}
