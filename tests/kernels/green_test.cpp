#include "qbmax/kernels/green.hpp"

#include <boost/math/special_functions/bessel.hpp>

#include "support/checks.hpp"
#include "support/closed_forms.hpp"
#include "support/random.hpp"

namespace qbmax::test::green {

using detail::pi;

static_assert(Kernel<Laplace<2>> && Kernel<Yukawa<3>> && Kernel<Helmholtz<2>> && !Kernel<double>);

/// Checks the scalar and the batched forms against G and −G′/ρ.
template <Kernel K>
void expect_radial(const K& kernel, const std::function<Radial<Complex>(double)>& exact) {
  Random random(1);
  detail::Batch distance = 0.0;
  for (int i = 0; i < detail::batch_size; ++i) distance.set(i, random.log_uniform(1e-3, 4));
  const auto batched = detail::radial(detail::Working<K>{kernel}, distance, 1.0 / distance);
  for (int i = 0; i < detail::batch_size; ++i) {
    const auto [value, slope] = exact(distance[i]);
    const auto scaled = kernel.scaled(distance[i]);
    const Complex decay = std::exp(-kernel.rate() * distance[i]);
    const Eigen::Vector4cd ratios{scaled.value * decay / value, scaled.slope * decay / slope,
                                  batched.value[i] / value, batched.slope[i] / slope};
    EXPECT_LT(largest_difference(ratios, Eigen::Vector4cd::Ones()), 1e-13)
        << "k = " << kernel.rate() << ", distance " << distance[i];
  }
}

Radial<Complex> laplace_2d(double rho) {
  return {-std::log(rho) / (2 * pi), 1 / (2 * pi * rho * rho)};
}

Radial<Complex> outgoing_3d(Complex wavenumber, double rho) {
  const Complex phase = Complex(0, rho) * wavenumber;
  const Complex value = std::exp(phase) / (4 * pi * rho);
  return {value, value * (1.0 - phase) / (rho * rho)};
}

TEST(Green, LaplaceIsAlsoEachOtherKernelAtZero) {
  const auto laplace_3d = [](double rho) { return outgoing_3d(0, rho); };
  expect_radial(Laplace<2>{}, laplace_2d);
  expect_radial(Yukawa<2>{0}, laplace_2d);
  expect_radial(Helmholtz<2>{0}, laplace_2d);
  expect_radial(Laplace<3>{}, laplace_3d);
  expect_radial(Yukawa<3>{0}, laplace_3d);
  expect_radial(Helmholtz<3>{0}, laplace_3d);
}

TEST(Green, Yukawa) {
  expect_radial(Yukawa<2>{7}, [](double rho) -> Radial<Complex> {
    return {boost::math::cyl_bessel_k(0, 7 * rho) / (2 * pi),
            7 * boost::math::cyl_bessel_k(1, 7 * rho) / (2 * pi * rho)};
  });
  expect_radial(Yukawa<3>{7}, [](double rho) { return outgoing_3d({0, 7}, rho); });
}

TEST(Green, HelmholtzWithARealWavenumberIsHankelsFunction) {
  const auto outgoing = [](double rho) -> Radial<Complex> {
    const auto quarter_i_hankel = [&](int n) {
      return Complex(-boost::math::cyl_neumann(n, 5 * rho), boost::math::cyl_bessel_j(n, 5 * rho)) /
             4.0;
    };
    return {quarter_i_hankel(0), 5 / rho * quarter_i_hankel(1)};
  };
  expect_radial(Helmholtz<2>{5}, outgoing);
  expect_radial(Helmholtz<2>{-5}, [&](double rho) -> Radial<Complex> {
    return {std::conj(outgoing(rho).value), std::conj(outgoing(rho).slope)};
  });
}

TEST(Green, HelmholtzThroughoutTheUpperHalfPlane) {
  for (const Complex wavenumber : {Complex(6), Complex(-6), {4, 3}, {-4, 3}, {0, 5}}) {
    expect_radial(Helmholtz<3>{wavenumber},
                  [&](double rho) { return outgoing_3d(wavenumber, rho); });
    expect_radial(Helmholtz<2>{wavenumber}, [&](double rho) -> Radial<Complex> {
      const Complex z = Complex(0, -rho) * wavenumber;
      const Complex factor = std::exp(-z) / (2 * pi);
      return {factor * scaled_bessel_k(0, z), factor * z * scaled_bessel_k(1, z) / (rho * rho)};
    });
  }
}

TEST(Green, RejectsBadRates) {
  for (const double k : {-1e-9, not_a_number, detail::infinity}) {
    EXPECT_FAILS_WITH("Yukawa: k must be finite and not negative", Yukawa<2>{k});
    EXPECT_FAILS_WITH("Yukawa: k must be finite and not negative", Yukawa<3>{k});
  }
  for (const Complex wavenumber : {Complex(3, -1e-9), {not_a_number, 1}, {1, detail::infinity}}) {
    EXPECT_FAILS_WITH("imaginary part >= 0", Helmholtz<2>{wavenumber});
    EXPECT_FAILS_WITH("imaginary part >= 0", Helmholtz<3>{wavenumber});
  }
}

}  // namespace qbmax::test::green
