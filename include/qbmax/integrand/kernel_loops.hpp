#pragma once

// The inner loops of a kernel with one part and one channel: the only code of evaluate(), the
// operators and the solvers that is compiled for each kernel.

#include <memory>
#include <optional>

#include "qbmax/integrand/integrand.hpp"
#include "qbmax/integrand/kernel_row.hpp"

namespace qbmax::detail {

template <Kernel K>
class RadialLoops final : public KernelLoops<K::dim, typename K::Scalar> {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;

  explicit RadialLoops(const K& kernel) : kernel_(kernel) {
    if constexpr (!is_complex<Scalar>) harmonic_ = HarmonicKernel<dim>::of(kernel);
  }

  IntegrandShape shape(const LayerSpec<Scalar>& layer) const override {
    return {1, layer.components(dim), {{static_cast<Scalar>(kernel_.rate()), layer.derivatives()}}};
  }

  void fill(const LayerSpec<Scalar>& layer, const LineRule<dim, Scalar>& rule,
            SourceBuffer<dim>& buffer) const override {
    LineSeries<K> series(kernel_, layer, rule.line);
    constexpr Index stride = SourceBuffer<dim>::capacity;
    double* const values = buffer.value(0);
    for (Index at = 0; at < buffer.count; at += batch_size) {
      PointBatch<dim> normal = buffer.normals(at);
      // A double layer is linear in the normal, which can then carry the Jacobian.
      const Batch jacobian = layer.has_single() ? take_length(normal) : 1;
      series.take(buffer.arms(at), normal);
      series.weigh(rule.weights.data(), [&](int c, const BatchOf<Scalar>& sum) {
        store_planes(sum * jacobian, values + at + c * (is_complex<Scalar> ? 2 : 1) * stride,
                     stride);
      });
    }
  }

  void fill_row(const LayerSpec<Scalar>& layer, const SourceRun& run,
                const PointTarget<dim>& target, double* row, Index stride) const override {
    if constexpr (!is_complex<Scalar>) {
      if (harmonic_) return harmonic_->fill_row(layer, run, target, row, stride);
    }
    fill_kernel_row(kernel_, layer, run, target, row, stride);
  }

  std::optional<RoughKernel> rough() const override {
    if constexpr (dim == 3 && !is_complex<Scalar>) return RoughKernel::of(kernel_);
    return std::nullopt;
  }

 private:
  K kernel_;
  std::optional<HarmonicKernel<dim>> harmonic_;
};

template <Kernel K>
ErasedKernel<K::dim, typename K::Scalar> erase_kernel(const K& kernel) {
  return {static_cast<typename K::Scalar>(kernel.rate()),
          [kernel](double distance) { return kernel.scaled(distance); },
          std::make_shared<const RadialLoops<K>>(kernel)};
}

}  // namespace qbmax::detail
