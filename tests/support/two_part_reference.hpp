#pragma once

// The kernels of Stokes and Biharmonic from their definitions, in 50-digit arithmetic and with none
// of the library's code. The digits absorb the cancellation of Hᵢ = (Lᵢ − Fᵢ)/k², which takes up to
// 32 of them in the tests.

#include <array>
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <complex>

namespace qbmax::test::fifty {

using Real = boost::multiprecision::cpp_bin_float_50;
/// In the plane, the last entry is 0.
using Vector = std::array<Real, 3>;

/// Boost's complex type and elementary functions take seconds longer to compile.
struct Number {
  Real re = 0;
  Real im = 0;

  Number operator+(const Number& b) const { return {re + b.re, im + b.im}; }
  Number operator-(const Number& b) const { return {re - b.re, im - b.im}; }
  Number operator*(const Real& b) const { return {re * b, im * b}; }
  Number operator*(const Number& b) const { return {re * b.re - im * b.im, re * b.im + im * b.re}; }
  Number inverse() const { return Number{re, -im} * (1 / (re * re + im * im)); }
  std::complex<double> rounded() const { return {double(re), double(im)}; }
};

inline Number exponential(const Number& z) {
  const int halvings = std::ilogb(1 + std::abs(z.rounded())) + 5;
  const Number small = z * Real(std::ldexp(1.0, -halvings));
  Number value{1};
  for (int n = 24; n > 0; --n) value = Number{1} + value * small * (Real(1) / Real(n));
  for (int i = 0; i < halvings; ++i) value = value * value;
  return value;
}

/// Three terms of the series correct a double's logarithm.
inline Number logarithm(const Number& z) {
  const std::complex<double> rough = std::log(z.rounded());
  const Number guess{rough.real(), rough.imag()};
  const Number t = z * exponential(Number{} - guess) - Number{1};
  return guess + t - t * t * (Number{0.5} - t * (Real(1) / Real(3)));
}

inline const Real pi = logarithm({-1}).im;
/// Euler's constant, in runs of 15 digits.
inline const Real euler = [] {
  Real value = 0;
  for (const double digits :
       {939923598805767., 402431042159335., 860606512090082., 577215664901532.})
    value = (value + Real(digits)) / Real(1e15);
  return value;
}();

inline Real dot(const Vector& a, const Vector& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/// K₀(z) and z·K₁(z), given ln z too. The ascending series (DLMF 10.31.1) and the asymptotic one
/// (10.40.2) both have 24 digits where they meet, and more on either side.
inline std::array<Number, 2> bessel_k(const Number& z, const Number& log_z) {
  const double modulus = std::abs(z.rounded());
  std::array<Number, 2> sums;
  if (modulus < 28) {
    static const Real offset = euler - logarithm({2}).re;
    const Number quarter_square = z * z * Real(0.25);
    Number term{1};
    Number factor = log_z + Number{offset};
    for (int n = 0; std::abs(term.rounded()) > 1e-55; ++n) {
      const Number product = term * factor;
      sums = {sums[0] - product, sums[1] + term + product * Real(2 * n)};
      const Real inverse = Real(1) / (n + 1);
      term = term * quarter_square * (inverse * inverse);
      factor.re -= inverse;
    }
    return sums;
  }
  const Number step = z.inverse() * Real(0.125);
  const Number envelope = exponential(log_z * Real(-0.5) - z) * sqrt(pi / 2);
  for (int order = 0; order < 2; ++order) {
    Number term = order == 0 ? envelope : envelope * z;
    for (int n = 1; n <= 56; ++n) {
      sums[order] = sums[order] + term;
      term = term * step * (Real(4 * order - (2 * n - 1) * (2 * n - 1)) / n);
    }
  }
  return sums;
}

/// −ρ⁻¹·d/dρ, applied i times to Laplace's kernel, to Yukawa's and to B.
struct Radials {
  std::array<Number, 4> l;
  std::array<Number, 4> f;
  std::array<Number, 4> h;
};

/// Every layer of one source at one target, or a sum of those. Scalars are in the first entry.
enum Quantity {
  stokes_s,
  stokes_d,
  pressure_s,
  pressure_d,
  traction_s,
  biharmonic_s,
  biharmonic_d,
  gradient_s,
  gradient_d,
  normal_s,
  normal_d,
  quantity_count
};
using Layers = std::array<std::array<Number, 3>, quantity_count>;

class Kernels {
 public:
  Kernels(int dim, std::complex<double> k)
      : dim_(dim),
        is_zero_(k == 0.0),
        k_{k.real(), k.imag()},
        k_squared_(k_ * k_),
        log_k_(is_zero_ ? Number{} : logarithm(k_)) {}

  Radials radials(const Real& rho) const {
    const Real inverse_square = 1 / (rho * rho);
    const Real log_rho = dim_ == 2 ? logarithm({rho}).re : 0;
    Radials r;
    r.l[0].re = dim_ == 2 ? -log_rho / (2 * pi) : 1 / (4 * pi * rho);
    r.l[1].re = (dim_ == 2 ? 1 / (2 * pi) : r.l[0].re) * inverse_square;
    for (int i = 1; i < 3; ++i) r.l[i + 1] = r.l[i] * ((dim_ + 2 * i - 2) * inverse_square);
    if (is_zero_) {
      r.f = r.l;
      // B is ρ²·(ln ρ − 1)/8π or −ρ/8π.
      r.h[0].re = (dim_ == 2 ? rho * rho * (log_rho - 1) : -rho) / (8 * pi);
      r.h[1].re = (dim_ == 2 ? 1 - 2 * log_rho : 1 / rho) / (8 * pi);
      for (int i = 1; i < 3; ++i) r.h[i + 1] = r.l[i] * Real(0.5);
      return r;
    }
    const Number z = k_ * rho;
    // Further out Yukawa's kernel is below the last digit of Laplace's.
    if (z.re < 140 && dim_ == 2) {
      const auto [k0, z_k1] = bessel_k(z, log_k_ + Number{log_rho});
      r.f = {k0 * (1 / (2 * pi)), z_k1 * r.l[1].re};
    } else if (z.re < 140) {
      const Number decay = exponential(Number{} - z);
      r.f = {decay * r.l[0].re, decay * (z + Number{1}) * r.l[1].re};
    }
    for (int i = 1; i < 3; ++i)
      r.f[i + 1] = (r.f[i] * Real(dim_ + 2 * i - 2) + k_squared_ * r.f[i - 1]) * inverse_square;
    const Number scale = k_squared_.inverse();
    for (int i = 0; i < 4; ++i) r.h[i] = (r.l[i] - r.f[i]) * scale;
    return r;
  }

  /// Adds the layers of the density σ at y, where w = y − x and the normals are ν at y and n at x.
  /// Biharmonic's density is σ's first entry.
  void add(const Radials& r, const Vector& w, const Vector& nu, const Vector& n,
           const Vector& sigma, Layers& sums) const {
    const auto& [l, f, h] = r;
    const Real w_sigma = dot(w, sigma);
    const Real w_nu = dot(w, nu);
    const Real w_n = dot(w, n);
    const Real sigma_nu = dot(sigma, nu);
    const Real sigma_n = dot(sigma, n);
    const Number p = h[2] + h[2] - l[1];
    const Number q = h[2] + h[2] - f[1];
    const auto put = [&](Quantity quantity, int i, const Number& value) {
      sums[quantity][i] = sums[quantity][i] + value;
    };
    for (int i = 0; i < dim_; ++i) {
      const Real arm = w_sigma * w[i];
      put(stokes_s, i, (f[0] - h[1]) * sigma[i] + h[2] * arm);
      put(stokes_d, i,
          p * (sigma_nu * w[i]) + q * (w_nu * sigma[i] + w_sigma * nu[i]) -
              h[3] * (2 * w_nu * arm));
      // By reciprocity, this is D with the two points exchanged.
      put(traction_s, i,
          h[3] * (2 * w_n * arm) - p * (w_sigma * n[i]) - q * (w_n * sigma[i] + sigma_n * w[i]));
      const Number of_single = h[1] * (w[i] * sigma[0]);
      const Number of_double = (h[1] * nu[i] - h[2] * (w_nu * w[i])) * sigma[0];
      put(gradient_s, i, of_single);
      put(gradient_d, i, of_double);
      put(normal_s, 0, of_single * n[i]);
      put(normal_d, 0, of_double * n[i]);
    }
    put(pressure_s, 0, l[1] * -w_sigma);
    put(pressure_d, 0, (k_squared_ * l[0] - l[1] - l[1]) * sigma_nu + l[2] * (2 * w_nu * w_sigma));
    put(biharmonic_s, 0, h[0] * sigma[0]);
    put(biharmonic_d, 0, h[1] * -(w_nu * sigma[0]));
  }

 private:
  int dim_;
  bool is_zero_;
  Number k_;
  Number k_squared_;
  Number log_k_;
};

}  // namespace qbmax::test::fifty
