#pragma once

// A layer's kernel from each source of a run to one target: the far field's innermost loops. A row
// is padded with zeros to whole batches, and each component goes to the next column of planes that
// lie `stride` apart.

#include <array>
#include <optional>

#include "qbmax/integrand/sources.hpp"
#include "qbmax/kernels/kernel.hpp"
#include "qbmax/kernels/layer_algebra.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::detail {

/// The pairs of a target x and one batch of sources y.
template <int Dim>
class PairBatch {
 public:
  QBMAX_INLINE PairBatch(const SourceRun& run, const Point<Dim>& target)
      : target_(target), first_(run.first), stride_(run.stride), left_(run.count) {}

  QBMAX_INLINE bool done() const { return left_ <= 0; }
  QBMAX_INLINE void advance() {
    first_ += batch_size;
    left_ -= batch_size;
  }

  QBMAX_INLINE Batch arm(int axis) const { return plane(axis) - target_[axis]; }
  QBMAX_INLINE Batch normal(int axis) const { return plane(Dim + axis); }

  QBMAX_INLINE PointBatch<Dim> arms() const {
    PointBatch<Dim> result;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) result[axis] = arm(axis);
    return result;
  }
  QBMAX_INLINE PointBatch<Dim> normals() const {
    PointBatch<Dim> result;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) result[axis] = normal(axis);
    return result;
  }
  QBMAX_INLINE Batch square() const { return dot(arms(), arms()); }
  QBMAX_INLINE Batch height() const { return dot(arms(), normals()); }
  QBMAX_INLINE Batch squared_exclusion() const { return plane(2 * Dim); }

  /// `value` where a pair counts, and zero where it is excluded or past the end of the run.
  template <class Value>
  QBMAX_INLINE Value kept(const Batch& square, const Value& value) const {
    const Value zero(0.0);
    const Value result = where_less(square, squared_exclusion(), zero, value);
    if (left_ >= batch_size) [[likely]]
      return result;
    return where_less(Batch::load(lane_numbers.data()), Batch(static_cast<double>(left_)), result,
                      zero);
  }

 private:
  static constexpr auto lane_numbers = [] {
    std::array<double, batch_size> numbers{};
    for (int lane = 0; lane < batch_size; ++lane) numbers[lane] = lane;
    return numbers;
  }();

  QBMAX_INLINE Batch plane(int index) const { return Batch::load(first_ + index * stride_); }

  Point<Dim> target_;
  const double* first_;
  Index stride_;
  Index left_;
};

/// F₀, F₁ and 1/ρ² for a batch of pairs.
template <RealOrComplex Scalar>
struct PairRadials {
  BatchOf<Scalar> value;
  BatchOf<Scalar> slope;
  Batch inverse_square;
};

/// Which terms a layer has. Where the kernel is cheap they are constants, so that its loop has no
/// branch.
template <class Single, class Dipole, class Potential>
struct LayerTerms {
  Single single;
  Dipole dipole;
  Potential potential;
};

/// A layer's row, from `radials(ρ², whether F₀ is needed)` and F₂ = `second(radials)`.
template <int Dim, RealOrComplex Scalar, class Terms, std::invocable<Batch, bool> Radials,
          std::invocable<PairRadials<Scalar>> Second>
QBMAX_INLINE void fill_layer_row(const LayerSpec<Scalar> layer, Terms has, const Radials& radials,
                                 const Second& second, const SourceRun& run,
                                 const PointTarget<Dim> target, double* row, Index stride) {
  for (PairBatch<Dim> pairs(run, target.position); !pairs.done();
       pairs.advance(), row += batch_size) {
    // A cheap kernel runs faster with this taken first, and a costly one with fewer live registers.
    constexpr bool height_first = std::same_as<decltype(has.dipole), std::true_type>;
    const Batch early_height = height_first ? pairs.height() : 0.0;
    const Batch square = pairs.square();
    const PairRadials<Scalar> f =
        radials(maximum(square, pairs.squared_exclusion()), has.potential && has.single);
    const auto store = [&](int component,
                           const BatchOf<Scalar>& value) __attribute__((always_inline)) {
      store_planes(pairs.kept(square, value),
                   row + component * (is_complex<Scalar> ? 2 : 1) * stride, stride);
    };
    const auto finish = [&](bool has_dipole) __attribute__((always_inline)) {
      const auto potential = potential_factors(layer.single, layer.dipole,
                                               height_first ? early_height : pairs.height());
      if (has.potential) return store(0, potential.times(f.slope, f.value, has_dipole, has.single));
      const auto along_arm = potential.times(second(f), f.slope, has_dipole, true);
      const auto derivative = [&](const Batch& arm, const Batch& normal)
                                  __attribute__((always_inline)) {
                                    return derivative_factors(layer.dipole, arm, normal)
                                        .times(along_arm, f.slope, true, has_dipole);
                                  };
      if (layer.derivative == Derivative::normal)
        return store(
            0, derivative(dot(pairs.arms(), target.normal), dot(pairs.normals(), target.normal)));
      for (int axis = 0; axis < Dim; ++axis)
        store(axis, derivative(pairs.arm(axis), pairs.normal(axis)));
    };
    // One branch, after which what a single layer does not need is compiled away.
    has.dipole ? finish(true) : finish(false);
  }
}

/// The row of any kernel.
template <Kernel K>
void fill_kernel_row(const K& kernel, const LayerSpec<typename K::Scalar>& layer,
                     const SourceRun& run, const PointTarget<K::dim>& target, double* row,
                     Index stride) {
  using Scalar = typename K::Scalar;
  const Scalar rate = kernel.rate();
  const auto radials = [&](const Batch& square, bool needs_value) __attribute__((always_inline)) {
    const Batch inverse = inverse_root(square);
    const auto [value, slope] = radial(kernel, square * inverse, inverse, 0, needs_value);
    return PairRadials<Scalar>{value, slope, inverse * inverse};
  };
  const auto second =
      [k_squared = rate * rate](const PairRadials<Scalar>& f) __attribute__((always_inline)) {
        return second_radial<K::dim>(f.value, f.slope, k_squared, f.inverse_square);
      };
  const LayerTerms<bool, bool, bool> has{layer.has_single(), layer.has_dipole(),
                                         layer.derivative == Derivative::none};
  fill_layer_row<K::dim>(layer, has, radials, second, run, target, row, stride);
}

/// A real kernel with k = 0, whose rows are several times as fast. It has F₁ = c/ρ^Dim, and F₀ =
/// c/ρ or −c·ln ρ plus a constant.
template <int Dim>
class HarmonicKernel {
 public:
  /// Empty if the kernel is not one, or has a constant in space, which only a user's can.
  template <Kernel K>
  static std::optional<HarmonicKernel> of(const K& kernel) {
    if (kernel.rate() != 0) return std::nullopt;
    const auto [value, factor] = kernel.scaled(1.0);
    if (factor == 0 || (Dim == 3 && value != factor)) return std::nullopt;
    return HarmonicKernel(factor, value / factor);
  }

  void fill_row(const LayerSpec<double>& layer, const SourceRun& run,
                const PointTarget<Dim>& target, double* row, Index stride) const {
    const LayerSpec<double> scaled{layer.single * factor_, layer.dipole * factor_,
                                   layer.derivative};
    const auto radials = [at_one = at_one_](const Batch& square,
                                            bool needs_value) __attribute__((always_inline)) {
      if constexpr (Dim == 2) {
        const Batch inverse_square = 1.0 / square;
        return PairRadials<double>{needs_value ? mul_add(logarithm(square), -0.5, at_one) : 0.0,
                                   inverse_square, inverse_square};
      } else {
        static_cast<void>(at_one);
        const Batch inverse = inverse_root(square);
        return PairRadials<double>{inverse, inverse * (inverse * inverse), inverse * inverse};
      }
    };
    const auto second = [](const PairRadials<double>& f) __attribute__((always_inline)) {
      return second_radial<Dim>(Batch(0.0), f.slope, 0.0, f.inverse_square);
    };
    const auto fill = [&](auto single, auto dipole, auto potential) {
      const LayerTerms<decltype(single), decltype(dipole), decltype(potential)> has{single, dipole,
                                                                                    potential};
      fill_layer_row<Dim>(scaled, has, radials, second, run, target, row, stride);
    };
    constexpr std::true_type yes;
    constexpr std::false_type no;
    if (layer.derivative != Derivative::none)
      return layer.has_dipole() ? fill(yes, yes, no) : fill(yes, no, no);
    if (!layer.has_dipole()) return fill(yes, no, yes);
    layer.has_single() ? fill(yes, yes, yes) : fill(no, yes, yes);
  }

 private:
  HarmonicKernel(double factor, double at_one) : factor_(factor), at_one_(at_one) {}

  double factor_;
  double at_one_;  ///< F₀(1)/c
};

}  // namespace qbmax::detail
