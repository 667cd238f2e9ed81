#include "support/closed_forms.hpp"

#include "support/checks.hpp"
#include "support/csv.hpp"

namespace qbmax::test::closed_forms {

TEST(ClosedForms, BesselKMatchesTheReference) {
  const auto rows = read_reference("scaled_bessel_k.csv");
  for (std::size_t i = 0; i < rows.size(); i += 7) {
    const Complex z = rows[i].complex("z");
    EXPECT_LT(std::abs(scaled_bessel_k(0, z) / rows[i].complex("K0") - 1.0), 1e-14) << z;
    EXPECT_LT(std::abs(scaled_bessel_k(1, z) / rows[i].complex("K1") - 1.0), 1e-14) << z;
  }
}

TEST(ClosedForms, ConstantDensityOnTheSphere) {
  for (const Complex k : {Complex(0.5), Complex(1e5), Complex(0, -30), Complex(200, 900)}) {
    const Complex value =
        RoundMode<3>(k, 0).exact(single_layer, Point<3>::UnitZ(), Side::interior)(0, 0);
    EXPECT_LT(std::abs(value * 2.0 * k / (1.0 - std::exp(-2.0 * k)) - 1.0), 1e-13) << k;
  }
}

TEST(ClosedForms, GradientMatchesDifferences) {
  constexpr double step = 1e-5;
  const auto layer = 3 * single_layer - double_layer;
  for (const Complex k : {Complex(0), Complex(2, -3)}) {
    const RoundMode<3> mode(k, 2);
    for (const Point<3>& x : {Point<3>{0.3, -0.5, 0.4}, Point<3>{1.0, 0.7, -0.2}}) {
      const auto moved = [&](double by) {
        return mode.exact(layer, (by * Eigen::Matrix3d::Identity()).colwise() + x, Side::average);
      };
      EXPECT_LT(relative_error((moved(step) - moved(-step)) / (2 * step),
                               mode.exact(gradient(layer), x, Side::average)),
                1e-8);
    }
  }
}

}  // namespace qbmax::test::closed_forms
