// Green's identity S[∂u/∂ν] − D[u] = u inside the starfish, for complex wavenumbers, with (6, 7,
// 5).

#include <random>

#include "common.hpp"

namespace paper {
namespace {

/// Σ H₀⁽¹⁾(κ|x − y|) over ten seeded random points y on a starfish 1.1 times as large.
class HankelSources {
 public:
  explicit HankelSources(Complex wavenumber) : kernel_(wavenumber) {
    std::mt19937 random(1);
    for (int i = 0; i < 10; ++i) {
      places_.push_back(
          Starfish{.radius = 1.1}(2 * pi * std::ldexp(static_cast<double>(random()), -32)));
    }
  }

  Complex value(const Point<2>& x) const {
    Complex total = 0;
    for (const Point<2>& y : places_) total += hankel((x - y).norm()).value;
    return total;
  }

  /// At a point of the starfish, whose normal there is the gradient of |x| − 1 − sin(5θ)/4.
  Complex normal_derivative(const Point<2>& x) const {
    const double turn = 1.25 * std::cos(5 * angle(x)) / x.norm();
    const Point<2> normal = (x + turn * Point<2>{x.y(), -x.x()}).normalized();
    Complex total = 0;
    for (const Point<2>& y : places_) total += hankel((x - y).norm()).slope * normal.dot(y - x);
    return total;
  }

 private:
  Radial<Complex> hankel(double distance) const {
    const Complex factor = Complex(0, -4) * std::exp(-kernel_.rate() * distance);
    const auto [scaled_value, scaled_slope] = kernel_.scaled(distance);
    return {factor * scaled_value, factor * scaled_slope};
  }

  Helmholtz<2> kernel_;
  std::vector<Point<2>> places_;
};

void add_wavenumber(Table& table, Complex wavenumber, const Boundary<2>& starfish) {
  const HankelSources u(wavenumber);
  const auto trace = [&](const Point<2>& y) { return u.value(y); };
  const auto flux = [&](const Point<2>& y) { return u.normal_derivative(y); };
  const Lines<2> lines = expansion_lines(starfish, Side::interior);
  const LineEvaluator evaluator{Helmholtz<2>{wavenumber}, Qbmax<6>{}, starfish, {.upsampling = 5}};
  const auto single = evaluator.expand(single_layer, flux, lines);
  const auto dipole = evaluator.expand(double_layer, trace, lines);
  const double largest = starfish.sample(trace).cwiseAbs().maxCoeff();
  for (const double tau : paper_taus) {
    const Points<2> points = points_at(lines, tau);
    Eigen::VectorXcd exact(points.cols());
    for (Index i = 0; i < exact.size(); ++i) exact[i] = u.value(points.col(i));
    const auto error = [&](const auto& policy) {
      return (single.values(policy, tau) - dipole.values(policy, tau) - exact)
          .cwiseAbs()
          .maxCoeff();
    };
    table.rows.push_back({wavenumber.real(), wavenumber.imag(), largest, tau, error(Qbmax<6>{}),
                          error(Qbx<6>{}), error(Qbmax<6>{Matching::complex_rate})});
  }
}

}  // namespace

Tables starfish_helmholtz(Scale scale) {
  Table table{"starfish_helmholtz",
              "Green's identity on the starfish, for the wavenumber re + i im",
              {"re", "im", "largest_u", "tau", "qbmax", "qbx", "qbmax_complex"},
              2,
              "tau"};
  const Boundary<2> starfish = discretize(Starfish{}, {.panels = 300, .nodes = 7});
  for (const double real : pick<double>(scale, paper_rates, {80})) {
    show_progress(real, 300);
    for (const double imaginary : pick<double>(scale, {10, 40, 80, 160}, {160})) {
      add_wavenumber(table, {real, imaginary}, starfish);
    }
  }
  return {table};
}

}  // namespace paper
