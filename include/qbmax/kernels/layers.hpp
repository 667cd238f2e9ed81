#pragma once

#include <array>

#include "qbmax/core/scaling.hpp"

namespace qbmax {

/// What is taken of a potential at the target.
enum class Derivative {
  none,      ///< The value.
  normal,    ///< The derivative along the boundary's normal, for a target on the boundary.
  gradient,  ///< The gradient, with one row for each axis.
  pressure   ///< The pressure of a Stokes flow.
};

/// a·S + b·D, or its normal derivative or gradient at the target. Build one from the constants
/// below.
template <detail::RealOrComplex Coefficient, Derivative Taken = Derivative::none>
struct Layer {
  Coefficient single_coefficient;  ///< a
  Coefficient double_coefficient;  ///< b
};

/// S σ(x) = ∫ G(x, y) σ(y) dy.
inline constexpr Layer<double> single_layer{1, 0};
/// D σ(x) = ∫ ∂G(x, y)/∂ν(y) σ(y) dy.
inline constexpr Layer<double> double_layer{0, 1};
/// S′: the derivative of S along the normal at a target on the boundary.
inline constexpr Layer<double, Derivative::normal> single_layer_normal{1, 0};
/// D′: the derivative of D along the normal at a target on the boundary.
inline constexpr Layer<double, Derivative::normal> double_layer_normal{0, 1};

/// The gradient of a·S + b·D at the target.
template <class Coefficient>
constexpr Layer<Coefficient, Derivative::gradient> gradient(const Layer<Coefficient>& layer) {
  return {layer.single_coefficient, layer.double_coefficient};
}

/// The pressure of the Stokes flow a·S + b·D.
template <class Coefficient>
constexpr Layer<Coefficient, Derivative::pressure> pressure(const Layer<Coefficient>& layer) {
  return {layer.single_coefficient, layer.double_coefficient};
}

/// The traction (−p + ∇u + ∇uᵀ)·ν of a Stokes single layer at a target on the boundary. It takes
/// the place of S′, so `traction(single_layer)` is `single_layer_normal`.
template <class Coefficient>
constexpr Layer<Coefficient, Derivative::normal> traction(const Layer<Coefficient>& layer) {
  return {layer.single_coefficient, layer.double_coefficient};
}

/// A real or complex multiple of a layer.
template <detail::Number Factor, class Coefficient, Derivative Taken>
constexpr auto operator*(Factor factor, const Layer<Coefficient, Taken>& layer) {
  using Result = detail::Promoted<Factor, Coefficient>;
  const auto scale = static_cast<detail::Promoted<Factor>>(factor);
  return Layer<Result, Taken>{scale * layer.single_coefficient, scale * layer.double_coefficient};
}

/// The same with the factor on the right.
template <detail::Number Factor, class Coefficient, Derivative Taken>
constexpr auto operator*(const Layer<Coefficient, Taken>& layer, Factor factor) {
  return factor * layer;
}

/// The sum of two layers that take the same derivative. It is evaluated in one pass.
template <class Left, class Right, Derivative Taken>
constexpr auto operator+(const Layer<Left, Taken>& left, const Layer<Right, Taken>& right) {
  return Layer<detail::Promoted<Left, Right>, Taken>{
      left.single_coefficient + right.single_coefficient,
      left.double_coefficient + right.double_coefficient};
}

/// The layer with the opposite sign.
template <class Coefficient, Derivative Taken>
constexpr auto operator-(const Layer<Coefficient, Taken>& layer) {
  return -1 * layer;
}

/// The difference of two layers that take the same derivative.
template <class Left, class Right, Derivative Taken>
constexpr auto operator-(const Layer<Left, Taken>& left, const Layer<Right, Taken>& right) {
  return left + -right;
}

namespace detail {

/// A layer as run-time data, so that one instantiation of each evaluator serves them all.
template <RealOrComplex Scalar>
struct LayerSpec {
  Scalar single = 0;  ///< The coefficient of S.
  Scalar dipole = 0;  ///< The coefficient of D.
  Derivative derivative = Derivative::none;

  bool has_single() const { return single != 0.0; }
  bool has_dipole() const { return dipole != 0.0; }

  /// How often the most singular part differentiates G: 0 for S, 1 for D and S′, 2 for D′.
  int derivatives() const {
    return (has_dipole() ? 1 : 0) + (derivative == Derivative::none ? 0 : 1);
  }

  /// The number of a scalar kernel's values at each target.
  int components(int dim) const { return derivative == Derivative::gradient ? dim : 1; }
};

/// Takes the excess exponent out of the coefficients, and returns it.
template <RealOrComplex Scalar>
int normalize(LayerSpec<Scalar>& layer) {
  std::array<Scalar, 2> both{layer.single, layer.dipole};
  const int exponent = normalize(both.data(), 2);
  layer = {both[0], both[1], layer.derivative};
  return exponent;
}

template <RealOrComplex Scalar, class Coefficient, Derivative Taken>
LayerSpec<Scalar> layer_spec(std::string_view function, const Layer<Coefficient, Taken>& layer) {
  if (!is_finite(layer.single_coefficient) || !is_finite(layer.double_coefficient)) {
    fail(function, "the layer's coefficients must be finite, but are ", layer.single_coefficient,
         " and ", layer.double_coefficient);
  }
  return {layer.single_coefficient, layer.double_coefficient, Taken};
}

}  // namespace detail
}  // namespace qbmax
