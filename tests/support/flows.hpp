#pragma once

// Exact solutions of k²u − Δu + ∇p = 0 and ∇·u = 0, which share no code with the library.

#include <array>
#include <functional>

#include "qbmax/geometry/boundary.hpp"
#include "support/closed_forms.hpp"

namespace qbmax::test {

/// K₀ and K₁, far faster than scaled_bessel_k: by their series, and beyond |z| = 2 by Temme's
/// method.
inline std::array<Complex, 2> bessel_k_pair(Complex z) {
  if (std::abs(z) < 2) {
    Complex logarithm = std::log(z / 2.0) + std::numbers::egamma;
    Complex term = 1;
    std::array<Complex, 2> sums{};
    for (int n = 0; n < 16; term *= z * z / (4.0 * n * n), logarithm -= 1.0 / n) {
      sums = {sums[0] - term * logarithm, sums[1] + term * (1.0 + 2.0 * n * logarithm) / z};
      ++n;
    }
    return sums;
  }
  // Miller's backward recurrence for U(n + ½, 1, 2z), normalised by Σ Cₙ·Uₙ = (2z)^(−½).
  Complex ratio = 0;
  Complex sum = 0;
  for (int n = 20 + static_cast<int>(800 / std::abs(z)); n > 0; --n) {
    ratio = 1.0 / (2.0 * (z + 1.0 * n) - (n + 0.5) * (n + 0.5) * ratio);
    sum = (1.0 + sum) * ratio * ((n - 0.5) * (n - 0.5) / n);
  }
  const Complex k0 = std::sqrt(std::numbers::pi / (2.0 * z)) * std::exp(-z) / (1.0 + sum);
  return {k0, k0 * (z + 0.5 - 0.25 * ratio) / z};
}

template <int Dim>
struct FlowAt {
  Eigen::Matrix<Complex, Dim, 1> velocity;
  Eigen::Matrix<Complex, Dim, Dim> gradient;  ///< ∂uᵢ/∂xⱼ
  Complex pressure;
};

template <int Dim>
struct ExactFlow {
  std::function<FlowAt<Dim>(const Point<Dim>&)> at;

  Eigen::MatrixXcd velocity(const Points<Dim>& points) const {
    Eigen::MatrixXcd result(Dim, points.cols());
    for (Eigen::Index i = 0; i < points.cols(); ++i) result.col(i) = at(points.col(i)).velocity;
    return result;
  }

  Eigen::MatrixXcd traction(const Boundary<Dim>& boundary) const {
    Eigen::MatrixXcd result = Eigen::MatrixXcd::Zero(Dim, boundary.size());
    for (Eigen::Index i = 0; i < boundary.size(); ++i) {
      const FlowAt<Dim> flow = at(boundary.nodes().col(i));
      for (int a = 0; a < Dim; ++a) {
        for (int b = 0; b < Dim; ++b) {
          result(a, i) +=
              (flow.gradient(a, b) + flow.gradient(b, a) - (a == b ? flow.pressure : 0)) *
              boundary.normals()(b, i);
        }
      }
    }
    return result;
  }
};

/// The gradient of cos(along·x)·exp(across·x), for two orthogonal vectors of one length.
template <int Dim>
ExactFlow<Dim> potential_flow(Complex k, const Point<Dim>& along, const Point<Dim>& across) {
  return {[=](const Point<Dim>& x) {
    const Complex potential = std::exp(Complex(across.dot(x), along.dot(x)));
    FlowAt<Dim> flow{{}, {}, -k * k * potential.real()};
    for (int a = 0; a < Dim; ++a) {
      const Complex slope = potential * Complex(across[a], along[a]);
      flow.velocity[a] = slope.real();
      for (int b = 0; b < Dim; ++b)
        flow.gradient(a, b) = (slope * Complex(across[b], along[b])).real();
    }
    return flow;
  }};
}

/// A shear along one unit vector that grows as exp(k·across·x), up to 1 at the distance `top`.
template <int Dim>
ExactFlow<Dim> shear_layer(Complex k, const Point<Dim>& along, const Point<Dim>& across,
                           double top) {
  return {[=](const Point<Dim>& x) {
    const Complex speed = std::exp(k * (across.dot(x) - top));
    FlowAt<Dim> flow{{}, {}, 0};
    for (int a = 0; a < Dim; ++a) {
      flow.velocity[a] = speed * along[a];
      for (int b = 0; b < Dim; ++b) flow.gradient(a, b) = k * flow.velocity[a] * across[b];
    }
    return flow;
  }};
}

/// The flow within a unit circle or sphere that turns about the z axis: a layer of the width 1/k
/// whose values on the wall are smooth at any k. No point may be the centre.
template <int Dim>
ExactFlow<Dim> spinning_layer(Complex k) {
  // The regular radial solution of the order 1, times e^(−kρ), and its logarithmic derivative.
  const auto radial = [k](double rho) -> std::array<Complex, 2> {
    const Complex z = k * rho;
    const Complex ratio = bessel_i_ratio(Dim / 2.0, z);
    const Complex wronskian =
        z * (scaled_bessel_k(Dim / 2.0 + 1, z) + ratio * scaled_bessel_k(Dim / 2.0, z));
    return {std::pow(rho, 1 - Dim / 2.0) / wronskian, 1 / rho + k * ratio};
  };
  return {[k, radial, on_wall = radial(1)](const Point<Dim>& x) {
    // Rounding must not move a point of the wall through the layer.
    const double rho = std::abs(x.norm() - 1) < 1e-14 ? 1 : x.norm();
    const auto [value, slope] = rho == 1 ? on_wall : radial(rho);
    const Complex rate = std::exp(k * (rho - 1)) * value / (on_wall[0] * rho);
    FlowAt<Dim> flow{{}, {}, 0};
    for (int a = 0; a < Dim; ++a) {
      const double turned = a == 0 ? -x[1] : a == 1 ? x[0] : 0;
      flow.velocity[a] = rate * turned;
      for (int b = 0; b < Dim; ++b)
        flow.gradient(a, b) = flow.velocity[a] * (slope - 1 / rho) * x[b] / rho +
                              (a + b == 1 ? rate * (2.0 * a - 1) : 0);
    }
    return flow;
  }};
}

/// The flow of a point force, times 1 + |k|².
template <int Dim>
ExactFlow<Dim> point_force(Complex k, const Point<Dim>& position, const Point<Dim>& force) {
  using std::numbers::pi;
  using Radials = std::array<Complex, 4>;
  const auto yukawa = [](Complex rate, double rho) {
    const Complex z = rate * rho;
    Radials f{};
    if (Dim == 3) {
      f = {std::exp(-z) / (4 * pi * rho), std::exp(-z) * (1.0 + z) / (4 * pi * std::pow(rho, 3))};
    } else if (z == 0.0) {
      f = {-std::log(rho) / (2 * pi), 1 / (2 * pi * rho * rho)};
    } else {
      const auto [k0, k1] = bessel_k_pair(z);
      f = {k0 / (2 * pi), z * k1 / (2 * pi * rho * rho)};
    }
    for (int i = 2; i < 4; ++i)
      f[i] = ((Dim + 2.0 * i - 4) * f[i - 1] + rate * rate * f[i - 2]) / (rho * rho);
    return f;
  };
  return {[=](const Point<Dim>& x) {
    const Point<Dim> w = position - x;
    const double rho = w.norm();
    const Radials f = yukawa(k, rho);
    const Radials l = yukawa(0, rho);
    Radials h{};
    if (std::abs(k) * rho >= 1) {
      for (int i = 1; i < 4; ++i) h[i] = (l[i] - f[i]) / (k * k);
    } else {
      // H₁ is the integral of t times Yukawa's kernel for kt over [0, 1], taken term by term.
      const Complex z = k * rho;
      Complex term = 1;
      double harmonic = 0;
      for (double n = 0; n < 20; harmonic += 1 / ++n) {
        if (Dim == 3) {
          h[1] += term / (n + 2) * l[0];
        } else if (k == 0.0) {
          h[1] = l[0] / 2.0 + 1 / (8 * pi);
        } else {
          const Complex logarithm = std::log(z / 2.0) + std::numbers::egamma;
          h[1] += term * (harmonic - logarithm + 1 / (2 * n + 2)) / (2 * pi * (2 * n + 2));
        }
        term *= Dim == 3 ? -z / (n + 1) : z * z / (4 * (n + 1) * (n + 1));
      }
      for (int i = 2; i < 4; ++i) h[i] = ((Dim + 2.0 * i - 4) * h[i - 1] - f[i - 2]) / (rho * rho);
    }
    const double scale = 1 + std::norm(k);
    const double along = w.dot(force);
    FlowAt<Dim> flow{{}, {}, -scale * l[1] * along};
    for (int a = 0; a < Dim; ++a) {
      flow.velocity[a] = scale * ((f[0] - h[1]) * force[a] + h[2] * along * w[a]);
      for (int b = 0; b < Dim; ++b) {
        flow.gradient(a, b) = scale * (((f[1] - h[2]) * force[a] + h[3] * along * w[a]) * w[b] -
                                       h[2] * (force[b] * w[a] + (a == b ? along : 0)));
      }
    }
    return flow;
  }};
}

}  // namespace qbmax::test
