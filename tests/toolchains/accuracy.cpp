// A short test of accuracy, for the toolchains that do not run the whole suite. It is one file and
// needs no GoogleTest, which would have to be built for each. Its argument is tests/data.
//
// The plane is complex and space is real, so that two instances of the engine cover both
// dimensions and both scalar types.

#include <cmath>
#include <filesystem>
#include <iostream>
#include <limits>
#include <qbmax/qbmax.hpp>
#include <sstream>
#include <string>

#include "qbmax/special/bessel_k.hpp"
#include "support/closed_forms.hpp"
#include "support/random.hpp"

using namespace qbmax;

namespace {

using Complex = std::complex<double>;
constexpr double epsilon = std::numeric_limits<double>::epsilon();

class Tally {
 public:
  void check(const std::string& name, double error, double bound) {
    const bool within = error <= bound;
    ++(within ? passed_ : failed_);
    std::cout << (within ? "ok      " : "FAILED  ") << name << ": " << error << ", allowed "
              << bound << '\n';
  }
  int finish() const {
    std::cout << passed_ << " passed, " << failed_ << " failed\n";
    return failed_ == 0 ? 0 : 1;
  }

 private:
  int passed_ = 0;
  int failed_ = 0;
};

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

/// The larger of two errors, or the one that is NaN.
double worse(double a, double b) { return a > b || std::isnan(a) ? a : b; }

double largest(const Eigen::MatrixXcd& values) {
  double result = 0;
  for (const Complex value : values.reshaped()) result = worse(result, std::abs(value));
  return result;
}

/// What this build is, so that a script can tell that it got the toolchain that it asked for.
void describe_toolchain() {
  std::cout << "qbmax " << QBMAX_VERSION << ", Eigen " << EIGEN_WORLD_VERSION << '.'
            << EIGEN_MAJOR_VERSION << '.' << EIGEN_MINOR_VERSION;
#ifdef _LIBCPP_VERSION
  std::cout << ", libc++";
#endif
#ifdef _OPENMP
  std::cout << ", OpenMP";
#endif
#ifdef __ARM_NEON
  std::cout << ", NEON";
#endif
  std::cout << ", " << detail::lanes << " lanes, long double of "
            << std::numeric_limits<long double>::digits << " bits\n";
}

void special_functions(Tally& tally) {
  test::Random random(1);
  const Complex k(0.6, -0.8);
  const detail::BesselKRay<Complex> ray(k);
  double elementary = 0;
  double bessel = 0;
  for (int round = 0; round < 64 / detail::batch_size; ++round) {
    detail::Batch x = 0.0;
    for (int i = 0; i < detail::batch_size; ++i) x.set(i, random.log_uniform(0.05, 30));
    const auto [k0, z_k1] = ray(x, 1.0 / x, 0);
    for (int i = 0; i < detail::batch_size; ++i) {
      for (const Complex ratio : {Complex(power_of_two(-x)[i] / std::exp2(-x[i])),
                                  Complex(logarithm(x)[i] / std::log(x[i])),
                                  Complex(inverse_root(x)[i] * std::sqrt(x[i])),
                                  Complex(square_root(magnitude(-x))[i] / std::sqrt(x[i])),
                                  unit_phase(x * 1024.0)[i] / std::polar(1.0, 1024 * x[i])}) {
        elementary = worse(elementary, std::abs(ratio - 1.0));
      }
      const Complex z = k * x[i];
      for (const Complex ratio :
           {k0[i] / test::scaled_bessel_k(0, z), z_k1[i] / (z * test::scaled_bessel_k(1, z))}) {
        bessel = worse(bessel, std::abs(ratio * std::exp(z) - 1.0));
      }
    }
  }
  tally.check("elementary functions", elementary, 4 * epsilon);
  tally.check("Bessel functions", bessel, 2e-14);
}

/// Points on the unit circle or sphere, and on both sides of it inside the boundary layer.
template <int Dim>
Points<Dim> around(double rate) {
  test::Random random(2);
  Points<Dim> points(Dim, 9);
  for (int i = 0; i < points.cols(); ++i)
    points.col(i) = random.direction<Dim>() * (1 + (i % 3 - 1) / (5 + rate));
  return points;
}

void plane(Tally& tally) {
  const Boundary<2> disk = discretize(Disk{}, {.panels = 12});
  constexpr double tolerance = 1e-10;
  for (const Complex wavenumber : {Complex(0), Complex(7), Complex(30, 20), Complex(0, 1e4)}) {
    const Helmholtz<2> kernel{wavenumber};
    const test::RoundMode<2> mode(kernel.rate(), 3);
    const Points<2> points = around<2>(std::abs(wavenumber));
    const auto compare = [&](const char* name, const auto& layer, const Points<2>& at,
                             const EvaluateOptions& options) {
      const Eigen::MatrixXcd exact = mode.exact(layer, at, options.side);
      const auto u = evaluate(kernel, layer, disk, disk.sample(mode), at, options);
      tally.check(text(name, " on a disk, wavenumber ", wavenumber), largest(u.values - exact),
                  options.tolerance * largest(exact));
    };
    compare("S", single_layer, points, {.tolerance = tolerance});
    compare("gradient of S", gradient(single_layer), points, {1e-8, Side::exterior});
    compare("fast D", double_layer, disk.nodes(), {tolerance, Side::interior, Summation::fast});
  }

  const auto wave = [](const Point<2>& x) { return std::polar(1.0, 0.6 * x.x() + 0.8 * x.y()); };
  const Boundary<2> coarse = discretize(Disk{}, {.panels = 5, .nodes = 12});
  const auto u = solve_dirichlet(Helmholtz<2>{1.0}, coarse, coarse.sample(wave), {1e-8});
  const Point<2> probe{0.3, 0.2};
  tally.check("a Dirichlet problem", std::abs(u(probe).values[0] - wave(probe)), 1e-8);
}

void space(Tally& tally) {
  const Boundary<3> sphere = discretize(Sphere{}, {.panels = 2, .nodes = 10});
  constexpr double tolerance = 1e-7;
  for (const double k : {0.0, 20.0, 1e6}) {
    const test::RoundMode<3> mode(k, 1);
    const Points<3> points = around<3>(k);
    const auto layer = (1 + k) * single_layer - double_layer;
    const Eigen::MatrixXcd exact = mode.exact(layer, points, Side::interior);
    const auto u = evaluate(Yukawa<3>{k}, layer, sphere, sphere.sample(mode), points,
                            {.tolerance = tolerance, .side = Side::interior});
    tally.check(text("S and D on a sphere, k = ", k), largest(u.values - exact),
                tolerance * largest(exact));
  }
}

/// Gauss's law toward an edge, where the floor of docs/limits.md follows `long double`.
void edge(Tally& tally) {
  const Points<3> corners{{0.1, 1.3, -0.2, 0.3}, {-0.3, 0.2, 1.1, 0.1}, {0.2, -0.1, 0.3, 1.7}};
  const Eigen::MatrixXi faces{{0, 0, 0, 1}, {2, 1, 3, 2}, {1, 3, 2, 3}};
  const Boundary<3> body = mesh_boundary(corners, {.triangles = faces}, {.nodes = 2});
  const Point<3> foot = 0.63 * corners.col(0) + 0.37 * corners.col(1);
  const Point<3> inward = ((corners.col(2) + corners.col(3)) / 2 - foot).normalized();
  constexpr double tolerance = 1e-10;
  constexpr auto gap = static_cast<double>(std::numeric_limits<long double>::epsilon());
  for (const double distance : {1e-4, 1e-7, 1e-10, 1e-12}) {
    const auto u = evaluate(Laplace<3>{}, double_layer, body, Eigen::VectorXd::Ones(body.size()),
                            Point<3>(foot + distance * inward), {.tolerance = tolerance});
    const double error = std::abs(u.values[0] + 1);
    tally.check(text("D at ", distance, " from an edge"), error, tolerance + gap / distance);
    tally.check("the same against its estimate", error, u.error[0]);
  }
}

void readers(Tally& tally, const std::filesystem::path& data) {
  for (const char* name : {"io/blocks_22.msh", "io/blocks_41_binary.msh"}) {
    const Boundary<3> blocks = read_gmsh<3>(data / name, {.groups = {10, 11}, .nodes = 2});
    tally.check(text("the area of ", name), std::abs(blocks.weights().sum() - 10), 1e-13);
  }
  const Boundary<2> rectangle = read_curve(data / "rectangle_latin1.csv", {.grade_corners = false});
  tally.check("the length of a list of points", std::abs(rectangle.weights().sum() - 3.6), 1e-13);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: accuracy TEST_DATA_FOLDER\n";
    return 2;
  }
  describe_toolchain();
  std::cout.precision(2);
  Tally tally;
  special_functions(tally);
  plane(tally);
  space(tally);
  edge(tally);
  readers(tally, argv[1]);
  return tally.finish();
}
