#pragma once

// The Taylor coefficients of a layer's kernel along a line, for a batch of sources.
//
// In units of the radius r, let x(t) = c + t·n, e = y − c and a = e·n. With F₂ = −F₁′/ρ, the
// equation −ΔG + k²G = 0 reads ρ²F₂ = d·F₁ + k²F₀, and dFᵢ/dt = (a − t)·Fᵢ₊₁. So the coefficients
// f, g and h of F₀, F₁ and F₂ follow in O(p):
//
//     |e|²·h[m] = (d + m)·g[m] + k²·f[m] + a·h[m−1]
//     (m + 1)·g[m+1] = a·h[m] − h[m−1]
//     (m + 1)·f[m+1] = a·g[m] − g[m−1]
//
// With w = y − x, the layers are S = F₀, D = −F₁·(w·ν), ∇S = F₁·w and ∇D = −F₂·(w·ν)·w + F₁·ν.

#include <array>

#include "qbmax/expansions/policies.hpp"
#include "qbmax/kernels/kernel.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::detail {

/// Order 0 needs no direction or radius, and gives the plain kernel at the centre.
template <int Dim>
struct Line {
  int order = 0;
  double radius = 1;
  double shift = 0;                           ///< The coefficients come out times e^(Re k·shift).
  Point<Dim> direction = Point<Dim>::Zero();  ///< From the centre toward the boundary.
  Point<Dim> target_normal = Point<Dim>::Zero();  ///< For S′ and D′.
};

template <Kernel K>
class LineSeries {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  using Value = BatchOf<Scalar>;
  using Series = std::array<Value, max_order + 1>;

  /// terms[component][m] is the coefficient of τᵐ.
  std::array<Series, dim> terms;

  /// `arm` is y − c, and is not zero.
  void expand(const K& kernel, const LayerSpec<Scalar>& layer, const Line<dim>& line,
              const PointBatch<dim>& arm, const PointBatch<dim>& normal) {
    const int order = line.order;
    const double r = line.radius;
    const Batch distance = square_root(dot(arm, arm));
    const Batch inverse = 1.0 / distance;
    const auto [value, slope] = radial(kernel, distance, inverse, line.shift);
    f_[0] = value;
    g_[0] = slope * Batch(r * r);
    const bool potential = layer.derivative == Derivative::none;
    if (order > 0 || layer.derivatives() == 2) {
      const Scalar z = static_cast<Scalar>(kernel.rate()) * r;
      recur(order, layer.derivatives() == 2, z * z, dot(arm, line.direction) * (1 / r),
            inverse * inverse * (r * r));
    }

    // The potential is a·f − b·g·(w·ν). The same form one step down the ladder is the factor of w
    // in its gradient.
    Series& first = potential ? terms[0] : factor_;
    const Series& upper = potential ? f_ : g_;
    const Series& lower = potential ? g_ : h_;
    const Scalar dipole = layer.dipole / r;
    if (layer.has_dipole()) {
      times_linear(order, lower, Value(-dipole / r) * dot(arm, normal),
                   Value(dipole) * dot(normal, line.direction), first);
      for (int m = 0; layer.has_single() && m <= order; ++m)
        first[m] = mul_add(upper[m], Value(layer.single), first[m]);
    } else {
      for (int m = 0; m <= order; ++m) first[m] = upper[m] * Value(layer.single);
    }
    if (potential) return;

    for (int c = 0; c < layer.components(dim); ++c) {
      const Point<dim> along =
          layer.derivative == Derivative::normal ? line.target_normal : Point<dim>::Unit(c);
      times_linear(order, factor_, dot(arm, along) * (1 / (r * r)),
                   Batch(-line.direction.dot(along) / r), terms[c]);
      if (!layer.has_dipole()) continue;
      const Value turn = Value(dipole / r) * dot(normal, along);
      for (int m = 0; m <= order; ++m) terms[c][m] = mul_add(g_[m], turn, terms[c][m]);
    }
  }

  /// Σ weights[m]·terms[component][m].
  Value weighted(int component, int order, const Scalar* weights) const {
    Value total = terms[component][0] * Value(weights[0]);
    for (int m = 1; m <= order; ++m) total = mul_add(terms[component][m], Value(weights[m]), total);
    return total;
  }

 private:
  static constexpr auto reciprocal = [] {
    std::array<double, max_order + 1> result{};
    for (int m = 1; m <= max_order; ++m) result[m] = 1.0 / m;
    return result;
  }();

  void recur(int order, bool last_h, Scalar k_squared, const Batch& a,
             const Batch& inverse_square) {
    h_[0] = mul_add(f_[0], Value(k_squared), g_[0] * Batch(dim)) * inverse_square;
    g_[1] = h_[0] * a;
    f_[1] = g_[0] * a;
    for (int m = 1; m < order + (last_h ? 1 : 0); ++m) {
      h_[m] = mul_add(g_[m], Batch(dim + m), mul_add(f_[m], Value(k_squared), h_[m - 1] * a)) *
              inverse_square;
      if (m == order) break;
      g_[m + 1] = mul_sub(h_[m], a, h_[m - 1]) * Batch(reciprocal[m + 1]);
      f_[m + 1] = mul_sub(g_[m], a, g_[m - 1]) * Batch(reciprocal[m + 1]);
    }
  }

  /// product(t) = series(t)·(constant + slope·t).
  template <class Factor>
  QBMAX_INLINE static void times_linear(int order, const Series& series, const Factor& constant,
                                        const Factor& slope, Series& product) {
    product[0] = series[0] * constant;
    for (int m = 1; m <= order; ++m)
      product[m] = mul_add(series[m], constant, series[m - 1] * slope);
  }

  Series f_;
  Series g_;
  Series h_;
  Series factor_;
};

}  // namespace qbmax::detail
