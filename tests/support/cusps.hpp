#pragma once

// Curves with cusps, each with a point well inside it and an exact test for the inside.

#include <cmath>
#include <complex>
#include <functional>
#include <string>
#include <vector>

#include "qbmax/geometry/shapes.hpp"

namespace qbmax::test {

struct CuspedCurve {
  std::string name;
  Curve curve;
  Point<2> middle;
  std::function<bool(double, double)> holds;
};

inline constexpr double aerofoil_center = -0.1;
inline constexpr double aerofoil_radius = 1.1;

/// The z with z + 1/z = x + iy that lies farther from the aerofoil's circle's centre, less that
/// centre.
inline std::complex<double> aerofoil_preimage(double x, double y) {
  const std::complex<double> w{x, y};
  const std::complex<double> root = std::sqrt((w - 2.0) * (w + 2.0));
  const std::complex<double> one = (w + root) / 2.0 - aerofoil_center;
  const std::complex<double> other = (w - root) / 2.0 - aerofoil_center;
  return std::abs(one) > std::abs(other) ? one : other;
}

/// All but the last come to rest in their cusps. The cardioid's points inward.
inline std::vector<CuspedCurve> cusped_curves() {
  using detail::pi;
  using std::cos, std::sin, std::pow;
  const auto aerofoil = [](double t) {
    const std::complex<double> z = aerofoil_center + std::polar(aerofoil_radius, t);
    return Point<2>{(z + 1.0 / z).real(), (z + 1.0 / z).imag()};
  };
  return {
      {"cardioid",
       {[](double t) { return Point<2>{(1 - cos(t)) * cos(t), (1 - cos(t)) * sin(t)}; }, {0}},
       {-1, 0.1},
       [](double x, double y) { return std::hypot(x, y) < 2 * pow(sin(std::atan2(y, x) / 2), 2); }},
      {"aerofoil",
       {aerofoil, {0}},
       {-1, 0},
       [](double x, double y) { return std::abs(aerofoil_preimage(x, y)) < aerofoil_radius; }},
      {"astroid",
       {[](double t) { return Point<2>{pow(cos(t), 3), pow(sin(t), 3)}; },
        {0, pi / 2, pi, 3 * pi / 2}},
       {0.05, 0},
       [](double x, double y) { return std::cbrt(x * x) + std::cbrt(y * y) < 1; }},
      {"deltoid",
       {[](double t) { return Point<2>{2 * cos(t) + cos(2 * t), 2 * sin(t) - sin(2 * t)}; },
        {0, 2 * pi / 3, 4 * pi / 3}},
       {0.1, 0},
       [](double x, double y) {
         // Turned so that the nearest cusp is at (3, 0).
         const double angle = std::remainder(std::atan2(y, x), 2 * pi / 3);
         const std::complex<double> z = std::polar(std::hypot(x, y), angle);
         const double c = (std::sqrt(3 + 2 * z.real()) - 1) / 2;
         return c < 1 && std::abs(z.imag()) < 2 * std::sqrt(1 - c * c) * (1 - c);
       }},
      {"teardrop",
       {[](double t) { return Point<2>{cos(t), sin(t) * pow(sin(t / 2), 2)}; }, {0}},
       {-0.4, 0},
       [](double x, double y) { return std::abs(y) < std::sqrt(1 - x * x) * (1 - x) / 2; }},
      {"horn",
       {[](double t) { return Point<2>{1 - 2 * sin(t / 2), sin(t) * sin(t / 2)}; }, {0}},
       {-0.4, 0},
       [](double x, double y) {
         const double s = (1 - x) / 2;
         return s > 0 && std::abs(y) < 2 * s * s * std::sqrt(1 - s * s);
       }}};
}

}  // namespace qbmax::test
