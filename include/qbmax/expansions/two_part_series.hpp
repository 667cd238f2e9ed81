#pragma once

// The Taylor coefficients of a layer of Stokes or Biharmonic along a line, for a batch of sources.
//
// In the terms of line_series.hpp, a relation ρ²U₊ = c·U + s between a radial function and the next
// gives the coefficients u of U and v of r²U₊ from those of s:
//
//     v[m]   = ((c + 2m)·u[m] + s[m] + v[m−2])·r²/|e|²
//     u[m+1] = (a·v[m] − v[m−1])/(m + 1)
//
// That serves L₁, F₁ and H₂, and integration along the line gives the lower ones. The relations are
// linear, so either part's series follows in the same way from its own values at the centre.

#include <array>

#include "qbmax/expansions/line_series.hpp"
#include "qbmax/kernels/two_part_algebra.hpp"

namespace qbmax::detail {

/// lead + lag·τ
struct LinearFactor {
  Batch lead;
  Batch lag;
};

/// A polynomial in τ whose products are cut at its order. Only that many terms are ever set.
template <class Value>
class Truncated {
 public:
  explicit Truncated(int order) : order_(order) {}      // NOLINT(*-member-init)
  Truncated(const Truncated& other) { *this = other; }  // NOLINT(*-member-init)
  // NOLINTNEXTLINE(*-self-assignment, cert-oop54-cpp): each term is its own copy
  [[gnu::noinline]] Truncated& operator=(const Truncated& other) {
    order_ = other.order_;
    for (int m = 0; m <= order_; ++m) terms_[m] = other.terms_[m];
    return *this;
  }
  ~Truncated() = default;

  Value& operator[](int m) { return terms_[m]; }
  const Value& operator[](int m) const { return terms_[m]; }

  [[gnu::noinline]] Truncated operator+(const Truncated& other) const {
    return made([&](int m) { return terms_[m] + other[m]; });
  }
  [[gnu::noinline]] Truncated operator-(const Truncated& other) const {
    return made([&](int m) { return terms_[m] - other[m]; });
  }
  template <class Factor>
    requires std::same_as<Factor, Batch> || std::same_as<Factor, Value>
  [[gnu::noinline]] Truncated operator*(const Factor& factor) const {
    return made([&](int m) { return terms_[m] * factor; });
  }
  [[gnu::noinline]] Truncated operator*(const LinearFactor& factor) const {
    return made([&](int m) {
      return m == 0 ? terms_[0] * factor.lead
                    : mul_add(terms_[m], factor.lead, terms_[m - 1] * factor.lag);
    });
  }

  template <RealOrComplex Scalar>
  Value weighted_sum(const Scalar* weights) const {
    Value total(0.0);
    for (int m = 0; m <= order_; ++m) total = mul_add(terms_[m], Value(weights[m]), total);
    return total;
  }

 private:
  template <std::invocable<int> Term>
  QBMAX_INLINE Truncated made(const Term& term) const {
    Truncated result(order_);
    for (int m = 0; m <= order_; ++m) result[m] = term(m);
    return result;
  }

  int order_;
  std::array<Value, max_order + 1> terms_;
};

/// The radial functions, the layer and the line must outlive this.
template <int Dim, RealOrComplex Scalar>
class TwoPartSeries {
 public:
  using Value = BatchOf<Scalar>;
  using Series = Truncated<Value>;

  TwoPartSeries(const TwoPartRadials<Dim, Scalar>& radials, const TwoPartLayer<Dim, Scalar>& layer,
                const Line<Dim>& line)
      : radials_(radials), layer_(layer), line_(line) {}

  /// Calls `use(entry, series)` for each of the layer's entries. `arm` is y − c, and is not zero.
  template <std::invocable<int, const Series&> Use>
  void expand(Portion portion, const PointBatch<Dim>& arm, const PointBatch<Dim>& normal,
              const Use& use) const {
    const Point<Dim> step = -line_.radius * line_.direction;
    PairFactors<Dim, LinearFactor> pair{
        {},
        normal,
        line_.target_normal,
        {dot(arm, normal), dot(normal, step)},
        {dot(arm, line_.target_normal), step.dot(line_.target_normal)}};
    for (int axis = 0; axis < Dim; ++axis) pair.w[axis] = {arm[axis], step[axis]};
    layer_.entries(radial_series(portion, arm), pair, use);
  }

 private:
  [[gnu::noinline]] TwoPartValues<Series> radial_series(Portion portion,
                                                        const PointBatch<Dim>& arm) const {
    const Batch square = dot(arm, arm);
    const TwoPartValues<Value> start = portion == Portion::whole
                                           ? radials_(square, layer_.wants_h0())
                                           : radials_.part(portion, square, line_.shift);
    const int order = line_.order;
    const double r_squared = line_.radius * line_.radius;
    const Batch a = dot(arm, line_.direction) * (1 / line_.radius);
    const Batch closeness = r_squared / square;
    const Value k_squared(radials_.rate() * radials_.rate());
    TwoPartValues<Series> f{Series(order), Series(order), Series(order), Series(order),
                            Series(order), Series(order), Series(order)};
    Series f2(order);
    Series l2(order);
    const auto next = [&](const Series& v, int m, double factor) {
      return (m == 0 ? v[0] * a : mul_sub(v[m], a, v[m - 1])) * Batch(factor * reciprocal[m + 1]);
    };
    const auto close = [&](Series& u, Series& v, int m, int c, const Value& source) {
      v[m] = mul_add(u[m], Batch(c + 2 * m), m < 2 ? source : source + v[m - 2]) * closeness;
      if (m < order) u[m + 1] = next(v, m, 1);
    };
    f.f0[0] = start.f0;
    f.f1[0] = start.f1;
    f.l1[0] = start.l1;
    f.h0[0] = start.h0;
    f.h1[0] = start.h1;
    f.h2[0] = start.h2;
    for (int m = 0; m <= order; ++m) {
      close(f.l1, l2, m, Dim, Value(0.0));
      close(f.f1, f2, m, Dim, f.f0[m] * k_squared);
      close(f.h2, f.h3, m, Dim + 2, -f.f1[m]);
      if (m == order) break;
      f.f0[m + 1] = next(f.f1, m, r_squared);
      f.h0[m + 1] = next(f.h1, m, r_squared);
      f.h1[m + 1] = next(f.h2, m, r_squared);
    }
    f.h3 = f.h3 * Batch(1 / r_squared);
    return f;
  }

  const TwoPartRadials<Dim, Scalar>& radials_;
  const TwoPartLayer<Dim, Scalar>& layer_;
  const Line<Dim>& line_;
};

}  // namespace qbmax::detail
