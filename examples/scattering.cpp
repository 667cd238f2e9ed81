// A plane wave in a lossy medium meets a sound-soft cylinder. The scattered field cancels the wave
// on the boundary, and is checked against the series in cylindrical harmonics. Usage: scattering
// [FOLDER], which gets scattering.csv.

#include <complex>
#include <cstdio>
#include <fstream>
#include <numbers>
#include <qbmax/qbmax.hpp>
#include <string>
#include <utility>

using namespace qbmax;
using Complex = std::complex<double>;

constexpr Complex wavenumber{12, 0.5};
constexpr Complex k{wavenumber.imag(), -wavenumber.real()};

Complex incident(const Point<2>& x) { return std::exp(-k * x.x()); }

// K(order, z) = ∫ exp(−z·cosh t)·cosh(order·t) dt, which converges because the medium is lossy.
Complex bessel_k(int order, Complex z) {
  constexpr double step = 0.002;
  Complex total = std::exp(-z) / 2.0;
  for (int j = 1; j < 3000; ++j)
    total += std::exp(-z * std::cosh(j * step)) * std::cosh(order * j * step);
  return step * total;
}

// Each Fourier mode of the boundary values radiates as K(m, k·r).
Complex exact_scattered(const Point<2>& x) {
  constexpr int samples = 96;
  const std::array<Complex, 2> z{k * x.norm(), k};
  std::array<Complex, 2> current{bessel_k(0, z[0]), bessel_k(0, z[1])};
  std::array<Complex, 2> next{bessel_k(1, z[0]), bessel_k(1, z[1])};
  Complex total = 0;
  for (int m = 0; m < samples / 2; ++m) {
    Complex mode = 0;
    for (int j = 0; j < samples; ++j) {
      const double angle = 2 * std::numbers::pi * j / samples;
      mode -= incident(Disk{}(angle)) * (std::cos(m * angle) * (m == 0 ? 1 : 2) / samples);
    }
    total += mode * current[0] / current[1] * std::cos(m * std::atan2(x.y(), x.x()));
    for (int i = 0; i < 2; ++i)
      current[i] = std::exchange(next[i], current[i] + 2.0 * (m + 1) / z[i] * next[i]);
  }
  return total;
}

int main(int argc, char** argv) {
  const Boundary<2> cylinder = refine(discretize(Disk{}), incident, 1e-11);
  const auto scattered = solve_dirichlet(Helmholtz<2>{wavenumber}, cylinder,
                                         -cylinder.sample(incident), {.side = Side::exterior});

  constexpr int side = 160;
  Points<2> grid(2, side * side);
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column)
      grid.col(row * side + column) = Point<2>{column, row}.array() * (5.0 / (side - 1)) - 2.5;
  }
  const auto u = scattered(grid);  // NaN inside the cylinder.

  std::ofstream csv(std::string(argc > 1 ? argv[1] : ".") + "/scattering.csv");
  csv << "x,y,total\n";
  double worst = 0;
  for (int i = 0; i < grid.cols(); ++i) {
    const Point<2> x = grid.col(i);
    csv << x.x() << ',' << x.y() << ',' << (u.values[i] + incident(x)).real() << '\n';
    if (i % 97 == 0 && x.norm() > 1)
      worst = std::max(worst, std::abs(u.values[i] - exact_scattered(x)));
  }
  std::printf("%ld nodes, %d iterations, largest error against the series %.1e\n",
              static_cast<long>(cylinder.size()), scattered.iterations, worst);
  if (!csv.flush()) std::puts("Could not write scattering.csv.");
  return worst < 1e-8 && csv ? 0 : 1;
}
