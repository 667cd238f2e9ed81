#pragma once

// The inner loops of Stokes and Biharmonic: all that is compiled for a program that names them.

#include <memory>

#include "qbmax/expansions/two_part_series.hpp"
#include "qbmax/integrand/integrand.hpp"
#include "qbmax/integrand/kernel_row.hpp"
#include "qbmax/integrand/two_part_channels.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class TwoPartLoops final : public KernelLoops<Dim, Scalar> {
 public:
  TwoPartLoops(Family family, Scalar k) : family_(family), radials_(k), channels_(family, k) {}

  IntegrandShape shape(const LayerSpec<Scalar>& spec) const override {
    const Scalar k = radials_.rate();
    const TwoPartLayer<Dim, Scalar> layer(family_, k, spec);
    const int taken = spec.derivatives();
    IntegrandShape shape{.inputs = layer.inputs(), .outputs = layer.outputs()};
    if (layer.is_harmonic()) {
      shape.parts = {{0, taken}};
    } else if (family_ == Family::stokes) {
      // Far away S is a dipole's flow, but D has a source's.
      shape.parts = {{0, taken == 0 ? 2 : 1}, {k, taken}};
    } else {
      shape.parts = {{0, taken}, {k, taken - 2}};
      if (layer.wants_h0()) {
        shape.parts.back().constant =
            std::abs(radials_.constant() * (spec.has_dipole() ? spec.single / spec.dipole : 1));
      }
    }
    return shape;
  }

  void fill(const LayerSpec<Scalar>& spec, const LineRule<Dim, Scalar>& rule,
            SourceBuffer<Dim>& buffer) const override {
    const TwoPartLayer<Dim, Scalar> layer(family_, radials_.rate(), spec);
    constexpr Index stride = SourceBuffer<Dim>::capacity;
    for (Index at = 0; at < buffer.count; at += batch_size) {
      const PointBatch<Dim> arm = buffer.arms(at);
      PointBatch<Dim> normal = buffer.normals(at);
      const Batch jacobian = take_length(normal);
      double* const values = buffer.value(0) + at;
      if (rule.line.order == 0) {
        fill_plain(layer, arm, dot(arm, arm), normal, rule.line.target_normal, jacobian, values,
                   stride);
        continue;
      }
      TwoPartSeries<Dim, Scalar>(radials_of(layer), layer, rule.line)
          .expand(Portion::whole, arm, normal, [&](int entry, const Truncated<Value>& series) {
            Value total(0.0);
            for (int m = 0; m <= rule.line.order; ++m)
              total = mul_add(series[m], Value(rule.weights[m]), total);
            store_planes(total * jacobian, values + entry * planes * stride, stride);
          });
    }
  }

  void fill_row(const LayerSpec<Scalar>& spec, const SourceRun& run, const PointTarget<Dim>& target,
                double* row, Index stride) const override {
    const TwoPartLayer<Dim, Scalar> layer(family_, radials_.rate(), spec);
    for (PairBatch<Dim> pairs(run, target.position); !pairs.done();
         pairs.advance(), row += batch_size) {
      const Batch square = pairs.square();
      // A pair that is left out must still have a finite value.
      const Batch weight = pairs.kept(square, Batch(1));
      fill_plain(layer, pairs.arms(), where_less(weight, 1, 1.0, square), pairs.normals(),
                 target.normal, weight, row, stride);
    }
  }

  const ChannelLoops<Dim, Scalar>* channels() const override { return &channels_; }

 private:
  using Value = BatchOf<Scalar>;
  static constexpr int planes = is_complex<Scalar> ? 2 : 1;

  const TwoPartRadials<Dim, Scalar>& radials_of(const TwoPartLayer<Dim, Scalar>& layer) const {
    return layer.is_harmonic() ? harmonic_ : radials_;
  }

  [[gnu::noinline]] void fill_plain(const TwoPartLayer<Dim, Scalar>& layer,
                                    const PointBatch<Dim>& arm, const Batch& square,
                                    const PointBatch<Dim>& normal, const Point<Dim>& target_normal,
                                    const Batch& weight, double* values, Index stride) const {
    const PairFactors<Dim, Batch> pair{arm, normal, target_normal, dot(arm, normal),
                                       dot(arm, target_normal)};
    layer.entries(radials_of(layer)(square, layer.wants_h0()), pair,
                  [&](int entry, const Value& value) __attribute__((always_inline)) {
                    store_planes(value * weight, values + entry * planes * stride, stride);
                  });
  }

  Family family_;
  TwoPartRadials<Dim, Scalar> radials_;
  TwoPartRadials<Dim, Scalar> harmonic_{0.0};
  TwoPartChannels<Dim, Scalar> channels_;
};

template <int Dim, RealOrComplex Scalar>
ErasedKernel<Dim, Scalar> erase_two_part(Family family, Scalar k) {
  return {k, [yukawa = Green<Dim, Scalar>(k)](double distance) { return yukawa.scaled(distance); },
          std::make_shared<const TwoPartLoops<Dim, Scalar>>(family, k)};
}

}  // namespace qbmax::detail
