#pragma once

// A kernel and a layer as the line sums see them: their channels, and for each part its series and
// whether it decays.

#include "qbmax/evaluation/line_job.hpp"
#include "qbmax/expansions/line_series.hpp"
#include "qbmax/expansions/two_part_series.hpp"

namespace qbmax::detail {

template <LineKernel K>
class LineTerms {
 public:
  using Scalar = typename K::Scalar;
  using Series = LineSeries<K>;

  LineTerms(const K& kernel, const LayerSpec<Scalar>& layer) : kernel_(kernel), layer_(layer) {}

  static constexpr int inputs() { return 1; }
  int outputs() const { return layer_.components(K::dim); }
  Scalar rate() const { return kernel_.rate(); }
  /// Whether a line of this radius has the part at all.
  static constexpr bool has(LinePart /*part*/, double /*radius*/) { return true; }
  QBMAX_INLINE Series series(LinePart /*part*/, const Line<K::dim>& line) const {
    return Series(kernel_, layer_, line);
  }

 private:
  K kernel_;
  LayerSpec<Scalar> layer_;
};

/// Below this |k|·r a line expands the kernel whole. Its parts lose (k·r)⁻² to cancellation, while
/// the whole has QBX's error, which grows as (k·r)^order. For Green's identity on the unit circle
/// at order 6 and r from 0.0125 to 0.05, the two meet between 0.09 and 0.15, at 1e-10 or less.
inline constexpr double least_split_rate = 0.1;

template <int Dim, RealOrComplex Scalar>
class LineTerms<TwoPartSpec<Dim, Scalar>> {
 public:
  using Value = BatchOf<Scalar>;

  /// LineSeries' calls, for an entry output + outputs·input where that has a component.
  class Series {
   public:
    Series(const LineTerms& terms, Portion portion, const Line<Dim>& line)
        : series_(terms.radials_, terms.layer_, line),
          portion_(portion),
          rows_(line.order + 1),
          inputs_(terms.inputs()),
          outputs_(terms.outputs()) {}

    void take(const PointBatch<Dim>& arm, const PointBatch<Dim>& normal) {
      arm_ = arm;
      normal_ = normal;
    }

    /// Each of `count` densities has a strength for each input.
    void accumulate(const Value* strengths, int count, Value* sums) const {
      expand([&](int entry, const Truncated<Value>& series) {
        for (int c = 0; c < count; ++c) {
          const Value& strength = strengths[entry / outputs_ + inputs_ * c];
          Value* const row = sums + rows_ * (entry % outputs_ + outputs_ * c);
          for (int m = 0; m < rows_; ++m) row[m] = mul_add(series[m], strength, row[m]);
        }
      });
    }

    template <std::invocable<int, const Value&> Use>
    void weigh(const Scalar* weights, const Use& use) const {
      expand([&](int entry, const Truncated<Value>& series) {
        use(entry, series.weighted_sum(weights));
      });
    }

   private:
    /// One type for every use, so that the layers' algebra is compiled once.
    using Take = std::function<void(int, const Truncated<Value>&)>;

    template <std::invocable<int, const Truncated<Value>&> Use>
    void expand(const Use& use) const {
      series_.expand(portion_, arm_, normal_, Take(std::cref(use)));
    }

    TwoPartSeries<Dim, Scalar> series_;
    Portion portion_;
    int rows_;
    int inputs_;
    int outputs_;
    PointBatch<Dim> arm_;
    PointBatch<Dim> normal_;
  };

  LineTerms(const TwoPartSpec<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer)
      : layer_(kernel.family, kernel.k, layer), radials_(layer_.is_harmonic() ? 0.0 : kernel.k) {}

  int inputs() const { return layer_.inputs(); }
  int outputs() const { return layer_.outputs(); }
  Scalar rate() const { return radials_.rate(); }
  bool has(LinePart part, double radius) const { return part == LinePart::plain || splits(radius); }
  Series series(LinePart part, const Line<Dim>& line) const {
    if (!splits(line.radius)) return {*this, Portion::whole, line};
    return {*this, part == LinePart::plain ? Portion::algebraic : Portion::decaying, line};
  }

 private:
  bool splits(double radius) const { return std::abs(rate()) * radius >= least_split_rate; }

  TwoPartLayer<Dim, Scalar> layer_;
  TwoPartRadials<Dim, Scalar> radials_;
};

}  // namespace qbmax::detail
