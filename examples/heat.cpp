// A cold disk whose rim is held at 1 from t = 0 on. The Laplace transform in time turns the heat
// equation into −ΔU + s·U = 0 with U = 1/s on the rim. Inverting it along a parabola needs a dozen
// complex s for each time, with k = √s. Early times have thin boundary layers, and the mesh does
// not care. Usage: heat [FOLDER], which gets heat.csv.

#include <boost/math/special_functions/bessel.hpp>
#include <complex>
#include <cstdio>
#include <fstream>
#include <numbers>
#include <qbmax/qbmax.hpp>
#include <string>

using namespace qbmax;

// The trapezoidal rule on s = μ(1 + iθ)², with the step and μ of Weideman and Trefethen (2007).
Eigen::VectorXd temperature(const Boundary<2>& rim, const Points<2>& points, double time) {
  constexpr int count = 12;
  constexpr double step = 3.0 / count;
  const double mu = std::numbers::pi * count / (12 * time);
  Eigen::VectorXd total = Eigen::VectorXd::Zero(points.cols());
  for (int j = 0; j <= count; ++j) {
    const std::complex<double> root(1, j * step);
    const std::complex<double> s = mu * root * root;
    // Helmholtz takes the wavenumber i·k.
    const Helmholtz<2> kernel{std::complex<double>(0, 1) * std::sqrt(mu) * root};
    const Eigen::VectorXcd data = Eigen::VectorXcd::Constant(rim.size(), 1.0 / s);
    const auto solution = solve_dirichlet(kernel, rim, data, {.tolerance = 1e-11});
    // The node at −θ gives the complex conjugate.
    const std::complex<double> weight =
        (j == 0 ? 1 : 2) * step * mu / std::numbers::pi * root * std::exp(s * time);
    total += (weight * solution(points).values).real();
  }
  return total;
}

double exact_temperature(double radius, double time) {
  double total = 1;
  for (int n = 1;; ++n) {
    const double zero = boost::math::cyl_bessel_j_zero(0.0, n);
    if (zero * zero * time > 36) return total;
    total -= 2 * std::exp(-zero * zero * time) * boost::math::cyl_bessel_j(0, zero * radius) /
             (zero * boost::math::cyl_bessel_j(1, zero));
  }
}

int main(int argc, char** argv) {
  const Boundary<2> rim = discretize(Disk{}, {.panels = 6});
  Points<2> points = Points<2>::Zero(2, 41);
  for (int i = 0; i < points.cols(); ++i) points(0, i) = 1 - std::pow(10.0, -i / 10.0);

  std::ofstream csv(std::string(argc > 1 ? argv[1] : ".") + "/heat.csv");
  csv << "time,depth,temperature,exact\n";
  double worst = 0;
  for (const double time : {1e-6, 1e-4, 1e-2, 0.2}) {
    const Eigen::VectorXd u = temperature(rim, points, time);
    double error = 0;
    for (int i = 0; i < points.cols(); ++i) {
      const double exact = exact_temperature(points(0, i), time);
      error = std::max(error, std::abs(u[i] - exact));
      csv << time << ',' << 1 - points(0, i) << ',' << u[i] << ',' << exact << '\n';
    }
    std::printf("t = %-6g largest error against the Bessel series %.1e\n", time, error);
    worst = std::max(worst, error);
  }
  if (!csv.flush()) std::puts("Could not write heat.csv.");
  return worst < 1e-8 && csv ? 0 : 1;
}
