#pragma once

// The Taylor coefficients of a layer's kernel along a line, for a batch of sources.
//
// Let x(t) = c + t·r·n, e = y − c and a = e·n/r. With F₂ = −F₁′/ρ, the equation −ΔG + k²G = 0 reads
// ρ²F₂ = d·F₁ + k²F₀, and dFᵢ/dt = r²·(a − t)·Fᵢ₊₁. So the coefficients f, g and h of F₀, F₁ and
// r²F₂ follow in O(p), and no power of r is ever formed:
//
//     h[m]   = ((d + m)·g[m] + k²·f[m] + a·h[m−1])·r²/|e|²
//     g[m+1] = (a·h[m] − h[m−1])/(m + 1)
//     f[m+1] = (a·g[m] − g[m−1])·r²/(m + 1)
//
// With w = y − x, the layers are S = F₀, D = −F₁·(w·ν), ∇S = F₁·w and ∇D = −F₂·(w·ν)·w + F₁·ν.

#include <array>
#include <numeric>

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
  using Series = std::array<Value, max_order + 1>;

  /// terms[component][m] is the coefficient of τᵐ.
  std::array<Series, dim> terms;

  /// `arm` is y − c, and is not zero.
  void expand(const K& kernel, const LayerSpec<Scalar>& layer, const Line<dim>& line,
              const PointBatch<dim>& arm, const PointBatch<dim>& normal) {
    const double r = line.radius;
    const Batch square = dot(arm, arm);
    const Batch inverse = inverse_root(square);
    const auto [value, slope] = radial(kernel, square * inverse, inverse, line.shift);
    const bool potential = layer.derivative == Derivative::none;
    const Batch facing = dot(arm, normal);
    if (line.order == 0 && potential) {
      terms[0][0] = mul_add(value, Value(layer.single), slope * (Value(-layer.dipole) * facing));
      return;
    }
    // For a gradient this multiplies h, which is kept in units of 1/r².
    const Scalar dipole = potential ? layer.dipole : layer.dipole / (r * r);
    start_.f = value;
    start_.g = slope;
    start_.inverse_square = inverse * inverse * (r * r);
    start_.a = dot(arm, Point<dim>(line.direction * line.inverse_radius));
    start_.facing = Value(-dipole) * facing;
    start_.facing_slope = Value(dipole * r) * dot(normal, line.direction);
    const auto k = static_cast<Scalar>(kernel.rate());
    if (potential) return recur<true>(layer, line, k * k, terms[0]);

    recur<false>(layer, line, k * k, factor_);
    for (int c = 0; c < layer.components(dim); ++c) {
      const Point<dim> along =
          layer.derivative == Derivative::normal ? line.target_normal : Point<dim>::Unit(c);
      const Batch reach = dot(arm, along);
      const Batch reach_slope = -r * line.direction.dot(along);
      const Value turn = Value(layer.dipole) * dot(normal, along);
      for (int m = 0; m <= line.order; ++m) {
        const Value term = mul_add(factor_[m], reach, g_[m] * turn);
        terms[c][m] = m == 0 ? term : mul_add(factor_[m - 1], reach_slope, term);
      }
    }
  }

  /// Σ weights[m]·terms[component][m].
  Value weighted(int component, int order, const Scalar* weights) const {
    Value total = terms[component][0] * Value(weights[0]);
    for (int m = 1; m <= order; ++m) total = mul_add(terms[component][m], Value(weights[m]), total);
    return total;
  }

 private:
  // A table broadcasts from memory in one step, where an int would first be converted.
  static constexpr auto whole = [] {
    std::array<double, max_order + 4> result{};
    std::iota(result.begin(), result.end(), 0.0);
    return result;
  }();
  static constexpr auto reciprocal = [] {
    std::array<double, max_order + 1> result{};
    for (int m = 1; m <= max_order; ++m) result[m] = 1.0 / m;
    return result;
  }();

  /// Writes the series of a·F₀ − b·F₁·(w·ν), which is the potential, or of the same form one step
  /// down the ladder, which is the factor of w in the gradient.
  template <bool Potential>
  void recur(const LayerSpec<Scalar>& layer, const Line<dim>& line, Scalar k_squared, Series& out) {
    using Part = BatchOf<Scalar, batch_depth / slices>;
    using Real = Packs<batch_depth / slices>;
    const bool has_single = layer.has_single();
    const double r_squared = line.radius * line.radius;
    const int order = line.order;
    for (int i = 0; i < slices; ++i) {
      const Real a = slice(start_.a, i);
      const auto emit = [&](int m, Part term, const Part& f, const Part& g) {
        if (has_single) term = mul_add(Potential ? f : g, Part(layer.single), term);
        set_slice(out[m], i, term);
        if constexpr (!Potential) set_slice(g_[m], i, g);
      };
      Part last_g = slice(start_.g, i);
      Part last_h = mul_add(slice(start_.f, i), Part(k_squared), last_g * Real(dim)) *
                    slice(start_.inverse_square, i);
      emit(0, (Potential ? last_g : last_h) * slice(start_.facing, i), slice(start_.f, i), last_g);
      Part f = last_g * a;  // Without its factor r²/m, which goes into the constants.
      Part g = last_h * a;
      for (int m = 1; m <= order; ++m) {
        const double f_factor = r_squared * reciprocal[m];
        const auto next_h = [&] {
          return mul_add(g, Real(whole[dim + m]),
                         mul_add(f, Part(k_squared * f_factor), last_h * a)) *
                 slice(start_.inverse_square, i);
        };
        Part h = Potential ? g : next_h();
        emit(m,
             mul_add(h, slice(start_.facing, i),
                     (Potential ? last_g : last_h) * slice(start_.facing_slope, i)),
             f * Real(f_factor), g);
        if (m == order) break;
        if constexpr (Potential) h = next_h();
        f = mul_sub(g, a, last_g);
        last_g = g;
        g = mul_sub(h, a, last_h) * Real(reciprocal[m + 1]);
        last_h = h;
      }
    }
  }

  /// What the recurrence starts from.
  struct {
    Value f;
    Value g;
    Batch a;
    Batch inverse_square;
    Value facing;  ///< −b·(w·ν) = facing + facing_slope·t.
    Value facing_slope;
  } start_;
  Series g_;
  Series factor_;
};

}  // namespace qbmax::detail
