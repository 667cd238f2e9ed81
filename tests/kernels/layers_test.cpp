#include "qbmax/kernels/layers.hpp"

#include "support/checks.hpp"

namespace qbmax::test::layers {

using detail::Complex;

template <class Left, class Right>
concept Addable = requires(Left left, Right right) { left + right; };

static_assert(!Addable<decltype(single_layer), decltype(single_layer_normal)>);
static_assert(std::same_as<decltype(2 * single_layer + double_layer), Layer<double>>);
static_assert(std::same_as<decltype(gradient(Complex{} * single_layer + double_layer)),
                           Layer<Complex, Derivative::gradient>>);

TEST(Layers, CombineLinearly) {
  const auto layer = gradient(Complex(0, 2) * single_layer - (double_layer * 3 - single_layer));
  EXPECT_EQ(layer.single_coefficient, Complex(1, 2));
  EXPECT_EQ(layer.double_coefficient, Complex(-3));
}

TEST(Layers, CountTheirDerivatives) {
  EXPECT_EQ(detail::layer_spec<double>("f", single_layer).derivatives(), 0);
  EXPECT_EQ(detail::layer_spec<double>("f", single_layer + double_layer).derivatives(), 1);
  EXPECT_EQ(detail::layer_spec<double>("f", single_layer_normal).derivatives(), 1);
  EXPECT_EQ(detail::layer_spec<double>("f", gradient(double_layer)).derivatives(), 2);
}

TEST(Layers, RejectCoefficientsThatAreNotFinite) {
  EXPECT_FAILS_WITH("coefficients", detail::layer_spec<double>("f", not_a_number * single_layer));
}

}  // namespace qbmax::test::layers
