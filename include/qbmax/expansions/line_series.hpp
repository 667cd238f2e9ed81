#pragma once

// The Taylor coefficients of a layer's kernel along a line, for a batch of sources.
//
// Let x(t) = c + t·r·n, e = y − c and a = e·n/r. With F₂ = −F₁′/ρ, the equation −ΔG + k²G = 0 reads
// ρ²F₂ = d·F₁ + k²F₀, and dFᵢ/dt = r²·(a − t)·Fᵢ₊₁. So the coefficients f, g and h of F₀, F₁ and
// r²F₂ follow in O(p), and no power of r is ever formed:
//
//     h[m]   = ((d + 2m)·g[m] + k²·f[m] + h[m−2])·r²/|e|²
//     g[m+1] = (a·h[m] − h[m−1])/(m + 1)
//     f[m+1] = (a·g[m] − g[m−1])·r²/(m + 1)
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
  double inverse_radius = 1 / radius;
};

template <Kernel K>
class LineSeries {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  using Value = BatchOf<Scalar>;

  /// `arm` is y − c, and is not zero.
  void expand(const K& kernel, const LayerSpec<Scalar>& layer, const Line<dim>& line,
              const PointBatch<dim>& arm, const PointBatch<dim>& normal) {
    const double r = line.radius;
    const Batch square = dot(arm, arm);
    const Batch inverse = inverse_root(square);
    const auto [value, slope] = radial(kernel, square * inverse, inverse, line.shift);
    f_[0] = value;
    g_[0] = slope;
    order_ = line.order;
    potential_ = layer.derivative == Derivative::none;
    // For a gradient this multiplies h, which is kept in units of 1/r².
    const Scalar dipole = potential_ ? layer.dipole : layer.dipole / (r * r);
    Form& first = forms_[0];
    first.lead = Value(-dipole) * dot(arm, normal);
    first.low = Value(layer.single);
    has_upper_ = !potential_ || layer.has_dipole();
    has_lower_ = potential_ ? layer.has_single() : layer.has_dipole();
    if (order_ == 0 && potential_) return;

    first.lag = Value(dipole * r) * dot(normal, line.direction);
    a_ = dot(arm, Point<dim>(line.direction * line.inverse_radius));
    inverse_square_ = inverse * inverse * (r * r);
    const auto k = static_cast<Scalar>(kernel.rate());
    recur(k * k, r * r);
    if (!potential_) differentiate(layer, line, arm, normal);
  }

  /// Adds `strength` times a component's coefficient of τᵐ to sums[m].
  QBMAX_INLINE void accumulate(int component, const Value& strength, Value* sums) const {
    const Form& form = forms_[component];
    const int order = order_;
    if (has_upper_) {
      const Series& series = upper();
      const Value lead = form.lead * strength;
      sums[0] = mul_add(series[0], lead, sums[0]);
      const Value lag = order > 0 ? form.lag * strength : lead;
      for (int m = 1; m <= order; ++m)
        sums[m] = mul_add(series[m], lead, mul_add(series[m - 1], lag, sums[m]));
    }
    if (has_lower_) {
      const Series& series = lower();
      const Value low = form.low * strength;
      for (int m = 0; m <= order; ++m) sums[m] = mul_add(series[m], low, sums[m]);
    }
  }

  /// The sum of a component's coefficients of τᵐ, each times weights[m].
  QBMAX_INLINE Value weighted(int component, const Scalar* weights) const {
    const Form& form = forms_[component];
    const auto total = [](const Series& series, const Scalar* factors, int last) {
      Value result = series[0] * Value(factors[0]);
      for (int m = 1; m <= last; ++m) result = mul_add(series[m], Value(factors[m]), result);
      return result;
    };
    Value result(Scalar{0});
    if (has_upper_) result = total(upper(), weights, order_) * form.lead;
    if (has_upper_ && order_ > 0)
      result = mul_add(total(upper(), weights + 1, order_ - 1), form.lag, result);
    if (has_lower_) result = mul_add(total(lower(), weights, order_), form.low, result);
    return result;
  }

 private:
  using Series = std::array<Value, max_order + 1>;

  /// Every layer's coefficient of τᵐ is lead·upper[m] + lag·upper[m−1] + low·lower[m], for two
  /// series.
  struct Form {
    Value lead;
    Value lag;
    Value low;
  };

  const Series& upper() const { return potential_ ? g_ : h_; }
  const Series& lower() const { return potential_ ? f_ : g_; }

  /// Fills in g, and f for a single layer or h for a derivative.
  QBMAX_INLINE void recur(Scalar k_squared, double r_squared) {
    constexpr int parts = slices<Scalar>;
    using Part = BatchOf<Scalar, batch_depth / parts>;
    using Real = Packs<batch_depth / parts>;
    const int order = order_;
    const bool keep_h = !potential_;
    const bool keep_f = potential_ && has_lower_;
    for (int i = 0; i < parts; ++i) {
      Part last_g = slice<parts>(g_[0], i);
      Part last_h = mul_add(slice<parts>(f_[0], i), Part(k_squared), last_g * Real(dim)) *
                    slice<parts>(inverse_square_, i);
      if (keep_h) set_slice(h_[0], i, last_h);
      Part older_h(Scalar{0});
      // These two lack their factors r²/m and 1/m, which go into the constants.
      Part f = last_g * slice<parts>(a_, i);
      Part g = last_h * slice<parts>(a_, i);
      for (int m = 1; m <= order; ++m) {
        const double f_factor = r_squared * reciprocal[m];
        const Part scaled_g = g * Real(reciprocal[m]);
        set_slice(g_[m], i, scaled_g);
        if (keep_f) set_slice(f_[m], i, f * Real(f_factor));
        if (m == order && !keep_h) break;
        const Part h = mul_add(g, Real(2 + dim * reciprocal[m]),
                               mul_add(f, Part(k_squared * f_factor), older_h)) *
                       slice<parts>(inverse_square_, i);
        if (keep_h) set_slice(h_[m], i, h);
        f = mul_sub(scaled_g, slice<parts>(a_, i), last_g);
        g = mul_sub(h, slice<parts>(a_, i), last_h);
        last_g = scaled_g;
        older_h = last_h;
        last_h = h;
      }
    }
  }

  /// The gradient's factor of w has the potential's form, one step down the ladder. It takes the
  /// place of h.
  void differentiate(const LayerSpec<Scalar>& layer, const Line<dim>& line,
                     const PointBatch<dim>& arm, const PointBatch<dim>& normal) {
    for (int m = order_; m >= 0; --m) {
      const Value term = mul_add(h_[m], forms_[0].lead, g_[m] * forms_[0].low);
      h_[m] = m == 0 ? term : mul_add(h_[m - 1], forms_[0].lag, term);
    }
    for (int c = 0; c < layer.components(dim); ++c) {
      const Point<dim> along =
          layer.derivative == Derivative::normal ? line.target_normal : Point<dim>::Unit(c);
      forms_[c] = {Value(Scalar{1}) * dot(arm, along),
                   Value(Scalar{-line.radius * line.direction.dot(along)}),
                   Value(layer.dipole) * dot(normal, along)};
    }
  }

  int order_ = 0;
  bool potential_ = true;
  bool has_upper_ = false;
  bool has_lower_ = false;
  Batch a_;
  Batch inverse_square_;
  std::array<Form, dim> forms_;
  Series f_;
  Series g_;
  Series h_;
};

}  // namespace qbmax::detail
