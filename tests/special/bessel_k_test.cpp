#include "qbmax/special/bessel_k.hpp"

#include "support/checks.hpp"
#include "support/closed_forms.hpp"
#include "support/csv.hpp"
#include "support/random.hpp"

namespace qbmax::test::bessel_k {

using detail::Batch;
using detail::BesselKRay;

double mismatch(Complex computed, Complex exact) { return std::abs(computed / exact - 1.0); }

template <detail::RealOrComplex Scalar>
void expect_row(Scalar z, const CsvRow& row) {
  const auto [k0, z_k1] = BesselKRay<Scalar>(z).scaled(1);
  EXPECT_LT(mismatch(k0, row.complex("K0")), 1e-14) << z;
  EXPECT_LT(mismatch(z_k1 / z, row.complex("K1")), 1e-14) << z;
}

TEST(BesselK, MatchesTheReference) {
  for (const CsvRow& row : read_reference("scaled_bessel_k.csv")) {
    expect_row(row.complex("z"), row);
    if (row["z_im"] == 0) expect_row(row["z_re"], row);
  }
}

/// The lanes straddle the ends of the series and of the fits, so that the branches must blend.
template <detail::RealOrComplex Scalar>
void expect_lanes(Scalar k, Random& random) {
  const BesselKRay<Scalar> ray(k);
  for (const auto& [low, high] : {std::pair{0.01, 30.0}, {1.5, 2.5}, {6.0, 10.0}}) {
    Batch distance = 0.0;
    for (int i = 0; i < detail::batch_size; ++i) distance.set(i, random.log_uniform(low, high));
    const auto [k0, z_k1] = ray(distance, 1.0 / distance, low);
    for (int i = 0; i < detail::batch_size; ++i) {
      const Complex z = k * distance[i];
      const Complex unscale = std::exp(std::real(k) * low - z);
      EXPECT_LT(mismatch(k0[i], scaled_bessel_k(0, z) * unscale), 2e-14) << z;
      EXPECT_LT(mismatch(z_k1[i], z * scaled_bessel_k(1, z) * unscale), 2e-14) << z;
    }
  }
}

TEST(BesselK, BatchesAgreeWithQuadratureOnEveryRay) {
  Random random(1);
  expect_lanes(1.0, random);
  for (const Complex k : {Complex(0, 1), Complex(0, -1), Complex(0.6, -0.8), Complex(0.96, 0.28)}) {
    expect_lanes(k, random);
  }
}

TEST(BesselK, SurvivesAnArgumentThatUnderflows) {
  const auto [k0, z_k1] = BesselKRay<double>(1e-300).scaled(1e-30);
  EXPECT_NEAR(k0, 330 * std::numbers::ln10 + std::numbers::ln2 - std::numbers::egamma, 1e-12);
  EXPECT_NEAR(z_k1, 1, 1e-15);
}

}  // namespace qbmax::test::bessel_k
