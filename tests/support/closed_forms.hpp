#pragma once

// Exact layer potentials on the unit circle and the unit sphere, for any k with Re k ≥ 0. They
// share no code with the library.
//
// The density Y is e^(imθ) on the circle, and sin^m(φ)·e^(imθ), a spherical harmonic, on the
// sphere. With the regular and the decaying radial solutions p and q, scaled so that p′q − pq′ =
// ρ^(1−d):
//
//     inside    S = p(ρ)·q(1)·Y     D = p(ρ)·q′(1)·Y
//     outside   S = q(ρ)·p(1)·Y     D = q(ρ)·p′(1)·Y

#include <cmath>
#include <complex>
#include <numbers>

#include "qbmax/core/types.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::test {

using Complex = std::complex<double>;

/// e^z·K(ν, z) for Re z ≥ 0 and ν ≥ 0, by the trapezoidal rule in s = ln t on
/// K = √(π/2z)·e^(−z)/Γ(ν + ½) · ∫ e^(−t)·t^(ν−½)·(1 + t/2z)^(ν−½) dt.
inline Complex scaled_bessel_k(double order, Complex z) {
  using Wide = std::complex<long double>;
  constexpr long double step = 0.125;
  const long double power = order - 0.5L;
  Wide sum = 0;
  for (long double s = std::log(60 + 6 * order);; s -= step) {
    const long double t = std::exp(s);
    const Wide term = std::exp(power * std::log(1.0L + t / (2.0L * Wide(z))) + (power + 1) * s - t);
    sum += term;
    if (s < 0 && !(std::abs(term) > 1e-19L * std::abs(sum))) break;
  }
  return Complex(sum * step / std::tgamma(power + 1)) * std::sqrt(std::numbers::pi / (2.0 * z));
}

/// I(ν + 1, z)/I(ν, z), by its continued fraction. That forgets its start after √|z| terms if z is
/// real, and after |z| terms if z is imaginary.
inline Complex bessel_i_ratio(double order, Complex z) {
  const double size = std::abs(z);
  const double damped = z.real() > 100 ? 8 * size / std::sqrt(z.real()) : 2 * size;
  std::complex<long double> ratio = 0;
  for (int j = 60 + static_cast<int>(damped); j > 0; --j) {
    ratio =
        1.0L / (2 * (order + static_cast<long double>(j)) / std::complex<long double>(z) + ratio);
  }
  return Complex(ratio);
}

/// The potentials of one mode on the unit circle (Dim = 2) or the unit sphere (Dim = 3). A
/// Helmholtz kernel of wavenumber κ has the rate −iκ, which is what `kernel.rate()` gives.
template <int Dim>
class RoundMode {
 public:
  RoundMode(Complex rate, int mode) : rate_(rate), mode_(mode), on_boundary_(radial(1)) {}

  /// The density at the boundary point in the direction of `x`.
  Complex operator()(const Point<Dim>& x) const { return power(x, mode_); }

  /// a·S + b·D, its derivative away from the centre, or its gradient (a column of Dim rows) at
  /// each point. `side` decides for points within 2e-15 of the boundary. No point may be the
  /// centre.
  template <class Coefficient, Derivative Taken>
  Eigen::MatrixXcd exact(const Layer<Coefficient, Taken>& layer, const Points<Dim>& points,
                         Side side) const {
    const Eigen::MatrixXcd rows =
        by_point(layer.single_coefficient, layer.double_coefficient, Taken, points, side);
    // Like the library's values: a vector, unless it is a gradient.
    return Taken == Derivative::gradient ? rows : Eigen::MatrixXcd(rows.transpose());
  }

 private:
  struct Profile {
    Complex value;
    Complex slope;
  };
  /// p and p′ times e^(−kρ), and q and q′ times e^(kρ).
  struct Solutions {
    Profile regular;
    Profile decaying;
  };

  static Complex power(const Point<Dim>& x, int exponent) {
    Complex result = 1;
    for (int i = 0; i < exponent; ++i) result *= Complex(x[0], x[1]) / x.norm();
    return result;
  }

  Solutions radial(double rho) const {
    const double m = mode_;
    if (rate_ == 0.0) {
      const double p = std::pow(rho, m);
      const double degree = m + Dim - 2;
      const double q = degree == 0 ? -std::log(rho) : std::pow(rho, -degree) / (m + degree);
      return {{p, m * p / rho}, {q, degree == 0 ? -1 / rho : -degree * q / rho}};
    }
    const double order = m + (Dim - 2) / 2.0;
    const Complex z = rate_ * rho;
    const Complex k_here = scaled_bessel_k(order, z);
    const Complex k_next = scaled_bessel_k(order + 1, z);
    const Complex ratio = bessel_i_ratio(order, z);
    const Complex i_here = 1.0 / (z * (k_next + ratio * k_here));  // From the Wronskian.
    const double scale = Dim == 2 ? 1 : 1 / std::sqrt(rho);
    return {{scale * i_here, scale * i_here * (m / rho + rate_ * ratio)},
            {scale * k_here, scale * (k_here * m / rho - rate_ * k_next)}};
  }

  Profile profile(Complex single, Complex dipole, double rho, Side side) const {
    const bool on_boundary = std::abs(rho - 1) < 2e-15;
    const Solutions here = on_boundary ? on_boundary_ : radial(rho);
    const double inner_share = !on_boundary            ? (rho < 1 ? 1 : 0)
                               : side == Side::average ? 0.5
                                                       : (side == Side::interior ? 1 : 0);
    const Complex decay = on_boundary ? 1 : std::exp(-rate_ * std::abs(rho - 1));
    const auto strength = [&](const Profile& source) {
      return decay * (single * source.value + dipole * source.slope);
    };
    const Complex inner = inner_share * strength(on_boundary_.decaying);
    const Complex outer = (1 - inner_share) * strength(on_boundary_.regular);
    return {inner * here.regular.value + outer * here.decaying.value,
            inner * here.regular.slope + outer * here.decaying.slope};
  }

  Eigen::MatrixXcd by_point(Complex single, Complex dipole, Derivative taken,
                            const Points<Dim>& points, Side side) const {
    Eigen::MatrixXcd result(taken == Derivative::gradient ? Dim : 1, points.cols());
    for (Eigen::Index i = 0; i < points.cols(); ++i) {
      const Point<Dim> x = points.col(i);
      const double rho = x.norm();
      const auto [value, slope] = profile(single, dipole, rho, side);
      if (taken != Derivative::gradient) {
        result(0, i) = (taken == Derivative::none ? value : slope) * (*this)(x);
        continue;
      }
      for (int axis = 0; axis < Dim; ++axis) {
        const Complex along = axis == 0 ? Complex(1) : Complex(0, axis == 1 ? 1 : 0);
        const Complex tangential =
            (mode_ / rho) * (along * power(x, mode_ - 1) - (*this)(x)*x[axis] / rho);
        result(axis, i) = slope * (*this)(x)*x[axis] / rho + value * tangential;
      }
    }
    return result;
  }

  Complex rate_;
  int mode_;
  Solutions on_boundary_;
};

}  // namespace qbmax::test
