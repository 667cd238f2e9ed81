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
// kernels/layer_algebra.hpp makes the layers of these. As w = e − t·r·n, a factor that is linear in
// w has two coefficients, its values at e and at −r·n, which are called lead and lag.

#include <array>

#include "qbmax/expansions/policies.hpp"
#include "qbmax/kernels/kernel.hpp"
#include "qbmax/kernels/layer_algebra.hpp"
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

/// No series is stored: each coefficient is summed as the recurrence yields it. The kernel, the
/// layer and the line must outlive this.
template <Kernel K>
class LineSeries {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  using Value = BatchOf<Scalar>;

  LineSeries(const K& kernel, const LayerSpec<Scalar>& layer, const Line<dim>& line)
      : kernel_(kernel),
        layer_(layer),
        line_(line),
        order_(line.order),
        components_(layer.components(dim)),
        potential_(layer.derivative == Derivative::none),
        has_upper_(!potential_ || layer.has_dipole()),
        has_lower_(potential_ ? layer.has_single() : layer.has_dipole()),
        r_squared_(line.radius * line.radius),
        k_squared_(static_cast<Scalar>(kernel.rate()) * static_cast<Scalar>(kernel.rate())),
        // For a derivative this multiplies h, which is kept in units of 1/r².
        dipole_(potential_ ? layer.dipole : layer.dipole / r_squared_),
        needs_value_(k_squared_ != 0.0 || (potential_ && has_lower_)),
        direction_over_radius_(line.direction / line.radius) {
    if (has_lower_ || !potential_) form_.low = Value(layer.single);
    for (int m = 1; m <= order_; ++m) {
      const double f_factor = r_squared_ * reciprocal[m];
      recurrence_[m] = {f_factor, 2 + dim * reciprocal[m], k_squared_ * f_factor};
    }
  }

  /// Takes up a batch of sources. `arm` is y − c, and is not zero.
  QBMAX_INLINE void take(const PointBatch<dim>& arm, const PointBatch<dim>& normal) {
    const bool recurs = order_ > 0 || !potential_;
    const Batch square = dot(arm, arm);
    const Batch inverse = inverse_root(square);
    if (has_upper_) {
      form_.lead = potential_factors(layer_.single, dipole_, dot(arm, normal)).upper;
      if (recurs)
        form_.lag =
            potential_factors(layer_.single, dipole_ * -line_.radius, dot(normal, line_.direction))
                .upper;
    }
    if (recurs) {
      a_ = dot(arm, direction_over_radius_);
      inverse_square_ = inverse * inverse * r_squared_;
    }
    for (int c = 0; !potential_ && c < components_; ++c) {
      const Point<dim> along =
          layer_.derivative == Derivative::normal ? line_.target_normal : Point<dim>::Unit(c);
      const auto [lead, low] =
          derivative_factors(layer_.dipole, dot(arm, along), dot(normal, along));
      derivatives_[c] = {Value(Scalar{1}) * lead,
                         Value(Scalar{-line_.radius * line_.direction.dot(along)}), low};
    }
    const auto [value, slope] =
        radial(kernel_, square * inverse, inverse, line_.shift, needs_value_);
    f_ = value;
    g_ = slope;
  }

  /// Adds each of one or two strengths times each component's coefficients of τᵐ to
  /// sums[m + (order + 1)·(component + components·strength)].
  QBMAX_INLINE void accumulate(const Value* strengths, int count, Value* sums) const {
    if (!potential_) {
      add_series<false>(strengths, count, components_, true, has_lower_, sums);
    } else if (count == 1 && has_upper_ != has_lower_) {
      // S and D alone each get a loop with no branch in it.
      has_upper_ ? add_series<true>(strengths, 1, 1, true, false, sums)
                 : add_series<true>(strengths, 1, 1, false, true, sums);
    } else {
      add_series<true>(strengths, count, 1, has_upper_, has_lower_, sums);
    }
  }

  /// Calls `use(component, value)` with the sum of each component's coefficients of τᵐ, each times
  /// weights[m].
  template <std::invocable<int, const Value&> Use>
  QBMAX_INLINE void weigh(const Scalar* weights, const Use& use) const {
    if (potential_ && order_ == 0) {
      Value total = has_upper_ ? g_ * form_.lead : Value(Scalar{0});
      if (has_lower_) total = mul_add(f_, form_.low, total);
      use(0, total * Value(weights[0]));
      return;
    }
    Form totals;
    potential_ ? sum_series<true>(weights, totals) : sum_series<false>(weights, totals);
    for (int c = 0; c < components_; ++c) {
      const Form& form = potential_ ? form_ : derivatives_[c];
      Value total =
          has_upper_ ? mul_add(totals.lead, form.lead, totals.lag * form.lag) : Value(Scalar{0});
      if (has_lower_) total = mul_add(totals.low, form.low, total);
      use(c, total);
    }
  }

 private:
  static constexpr int parts = slices<Scalar>;
  using Part = BatchOf<Scalar, batch_depth / parts>;
  using Real = Packs<batch_depth / parts>;

  /// Every layer's coefficient of τᵐ is lead·upper[m] + lag·upper[m−1] + low·lower[m], for two
  /// series. A potential's are g and f. A derivative's are the potential's form of h and g, which
  /// is its factor of w, and g.
  struct Form {
    Value lead;
    Value lag;
    Value low;
  };

  /// The constants of one step. Read from memory, they take no turn from the vector units.
  struct Recurrence {
    double f_factor;
    double g_in_h;
    Scalar f_in_h;
  };

  template <class Whole>
  QBMAX_INLINE static auto part(const Whole& batch, int index) {
    return slice<parts>(batch, index);
  }

  /// Calls `use(m, upper[m], upper[m−1], lower[m])` for each m in turn, on one slice of the batch.
  template <bool Potential, std::invocable<int, Part, Part, Part> Use>
  QBMAX_INLINE void recur(int i, const Use& use) const {
    const int order = order_;
    Part last_g = part(g_, i);
    Part last_h = second_radial<dim>(part(f_, i), last_g, k_squared_, part(inverse_square_, i));
    Part older_h(Scalar{0});
    Part last_upper =
        Potential ? last_g : mul_add(last_h, part(form_.lead, i), last_g * part(form_.low, i));
    use(0, last_upper, older_h, Potential ? part(f_, i) : last_g);
    // These two lack their factors r²/m and 1/m, which go into the constants.
    Part f = last_g * part(a_, i);
    Part g = last_h * part(a_, i);
    for (int m = 1; m <= order; ++m) {
      const Recurrence& step = recurrence_[m];
      const Part scaled_g = g * Real(reciprocal[m]);
      if constexpr (Potential) {
        use(m, scaled_g, last_g, f * Real(step.f_factor));
        if (m == order) break;
      }
      const Part h = mul_add(g, Real(step.g_in_h), mul_add(f, Part(step.f_in_h), older_h)) *
                     part(inverse_square_, i);
      if constexpr (!Potential) {
        const Part upper =
            mul_add(h, part(form_.lead, i),
                    mul_add(last_h, part(form_.lag, i), scaled_g * part(form_.low, i)));
        use(m, upper, last_upper, scaled_g);
        last_upper = upper;
      }
      f = mul_sub(scaled_g, part(a_, i), last_g);
      g = mul_sub(h, part(a_, i), last_h);
      last_g = scaled_g;
      older_h = last_h;
      last_h = h;
    }
  }

  template <bool Potential>
  QBMAX_INLINE void add_series(const Value* strengths, int count, int components, bool has_upper,
                               bool has_lower, Value* sums) const {
    const int rows = order_ + 1;
    std::array<Form, Potential ? 2 : 2 * dim> forms;
    for (int s = 0; s < count; ++s) {
      for (int c = 0; c < components; ++c) {
        const Form& form = Potential ? form_ : derivatives_[c];
        Form& scaled = forms[s * components + c];
        if (has_upper) {
          scaled.lead = form.lead * strengths[s];
          scaled.lag = form.lag * strengths[s];
        }
        if (has_lower) scaled.low = form.low * strengths[s];
      }
    }
    for (int i = 0; i < parts; ++i) {
      recur<Potential>(i, [&](int m, const Part& upper, const Part& last_upper, const Part& lower)
                              __attribute__((always_inline)) {
                                for (int j = 0; j < count * components; ++j) {
                                  Part sum = part(sums[j * rows + m], i);
                                  if (has_upper) sum = mul_add(upper, part(forms[j].lead, i), sum);
                                  if (has_upper && m > 0)
                                    sum = mul_add(last_upper, part(forms[j].lag, i), sum);
                                  if (has_lower) sum = mul_add(lower, part(forms[j].low, i), sum);
                                  set_slice(sums[j * rows + m], i, sum);
                                }
                              });
    }
  }

  template <bool Potential>
  void sum_series(const Scalar* weights, Form& totals) const {
    const bool has_upper = has_upper_;
    const bool has_lower = has_lower_;
    for (int i = 0; i < parts; ++i) {
      Part lead(Scalar{0});
      Part lag(Scalar{0});
      Part low(Scalar{0});
      recur<Potential>(i, [&](int m, const Part& upper, const Part& last_upper, const Part& lower)
                              __attribute__((always_inline)) {
                                const Part weight(weights[m]);
                                if (has_upper) {
                                  lead = mul_add(upper, weight, lead);
                                  lag = mul_add(last_upper, weight, lag);
                                }
                                if (has_lower) low = mul_add(lower, weight, low);
                              });
      set_slice(totals.lead, i, lead);
      set_slice(totals.lag, i, lag);
      set_slice(totals.low, i, low);
    }
  }

  const K& kernel_;
  const LayerSpec<Scalar>& layer_;
  const Line<dim>& line_;
  int order_;
  int components_;
  bool potential_;
  bool has_upper_;
  bool has_lower_;
  double r_squared_;
  Scalar k_squared_;
  Scalar dipole_;
  bool needs_value_;
  Point<dim> direction_over_radius_;
  std::array<Recurrence, max_order + 1> recurrence_;
  Batch a_;
  Batch inverse_square_;
  Value f_;
  Value g_;
  Form form_;
  std::array<Form, dim> derivatives_;
};

}  // namespace qbmax::detail
