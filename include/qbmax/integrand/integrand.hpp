#pragma once

// All that rules, trees, operators and solvers see of a kernel and a layer. An integrand is a
// matrix, from the channels of a density to those of a potential, and a sum of parts, each with its
// own decay. A scalar Green's function has one part and one input.

#include <array>
#include <span>
#include <vector>

#include "qbmax/expansions/line_series.hpp"
#include "qbmax/integrand/channel_loops.hpp"
#include "qbmax/integrand/rough_row.hpp"
#include "qbmax/integrand/sources.hpp"
#include "qbmax/kernels/any_kernel.hpp"

namespace qbmax::detail {

/// A term that goes as e^(−rate·ρ) times Laplace's kernel differentiated `singularity` times. Of
/// two parts the first is algebraic. The second cancels its singularity, and has that of their sum.
struct IntegrandPart {
  Complex rate;
  int singularity = 0;
  /// The size of a constant that the sum has within 1/|rate|, over the leading coefficient.
  double constant = 0;
};

/// An integrand that is small at a grazing angle, by the factor (y − x)·ν/|y − x|.
struct Grazing {
  enum { none, source, target } normal = none;  ///< Whose ν it is.
  double single_layer = 0;  ///< The share of a single layer, which lacks that factor.
};

struct IntegrandShape {
  int inputs = 1;   ///< The channels of the density.
  int outputs = 1;  ///< The values at each target.
  std::vector<IntegrandPart> parts = {};
};

/// What an estimate needs of an integrand's size.
struct Magnitude {
  double single = 0;  ///< The layer's coefficients, times the kernel's strength.
  double dipole = 0;
  bool differentiated = false;
  bool fails_on_corners = false;
  double sources = 0;  ///< That of a single layer that is not differentiated.
};

/// How to take an integrand: as its series along a line, with weights for the coefficients.
/// By default it is the plain integrand.
template <int Dim, RealOrComplex Scalar>
struct LineRule {
  Line<Dim> line = {};
  std::array<Scalar, max_order + 1> weights = {1};
};

/// What is compiled for each kernel. Integrand describes the calls.
template <int Dim, RealOrComplex Scalar>
class KernelLoops {
 public:
  KernelLoops() = default;
  KernelLoops(const KernelLoops&) = delete;
  KernelLoops& operator=(const KernelLoops&) = delete;
  virtual ~KernelLoops() = default;

  virtual IntegrandShape shape(const LayerSpec<Scalar>& layer) const = 0;
  virtual void fill(const LayerSpec<Scalar>& layer, const LineRule<Dim, Scalar>& rule,
                    SourceBuffer<Dim>& buffer) const = 0;
  virtual void fill_row(const LayerSpec<Scalar>& layer, const SourceRun& run,
                        const PointTarget<Dim>& target, double* row, Index stride) const = 0;
  /// The kernel in single precision, if it has that form.
  virtual std::optional<RoughKernel> rough() const { return std::nullopt; }
  /// Null for a scalar Green's function.
  virtual const ChannelLoops<Dim, Scalar>* channels() const { return nullptr; }
};

/// A kernel and a layer. Its entry from input i to output o is number o + outputs·i, and takes one
/// plane of doubles, or two if it is complex. Calls are safe from several threads.
template <int Dim, RealOrComplex Scalar>
class Integrand {
 public:
  /// `diameter` is the boundary's.
  Integrand(const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
            double diameter = 1)
      : kernel_(kernel),
        layer_(layer),
        shape_(kernel.loops().shape(layer)),
        layers_(std::abs(kernel.rate()) * diameter / 2),
        strength_(kernel.strength(diameter)) {}

  const AnyKernel<Dim, Scalar>& kernel() const { return kernel_; }
  const LayerSpec<Scalar>& layer() const { return layer_; }
  int inputs() const { return shape_.inputs; }
  int outputs() const { return shape_.outputs; }
  int entries() const { return shape_.inputs * shape_.outputs; }
  /// Stokes' S of a normal force is this many times smaller than that of a tangential one. Else 1.
  double relief() const { return inputs() > 1 && layer_.derivatives() == 0 ? 1 + layers_ : 1; }
  /// Whether fill() has one more input, as near/normal_force.hpp explains.
  bool takes_normal_apart() const { return std::min(relief(), density_relief_) > least_relief; }
  /// Tells it that its one density has this much relief: a tangential part leaves it less.
  void expect_relief(double of_density) { density_relief_ = of_density; }
  int near_entries() const { return entries() + (takes_normal_apart() ? outputs() : 0); }
  std::span<const IntegrandPart> parts() const { return shape_.parts; }
  bool has_two_parts() const { return shape_.parts.size() == 2; }

  /// Whether the plain integrand has an integral at a target on the boundary. That is then the mean
  /// of the two limits.
  bool integrable() const {
    return has_two_parts() || layer_.derivatives() == 0 || grazing().normal != Grazing::none;
  }

  /// Whether the potential is unbounded, or has no one value, on a corner.
  bool fails_on_corners() const {
    return layer_.derivative == Derivative::normal ||
           (layer_.derivative != Derivative::none && !has_two_parts());
  }

  /// Whether the plain integrand serves on seams and corners too: it has no jump, and is no more
  /// singular than a single layer.
  bool ignores_seams() const {
    return has_two_parts() && shape_.parts.back().singularity <= 0 && !fails_on_corners();
  }

  /// The outer limit less the inner, for a density of 1, if it is integrable. Each output then
  /// jumps by its own input.
  Scalar jump() const {
    if (shape_.parts.back().singularity != 1) return 0;
    return strength_ * (layer_.derivative == Derivative::none ? layer_.dipole : -layer_.single);
  }

  Magnitude magnitude() const {
    const double strength = std::abs(strength_);
    Magnitude result{strength * std::abs(layer_.single), strength * std::abs(layer_.dipole),
                     layer_.derivative != Derivative::none, fails_on_corners()};
    if (layer_.derivative == Derivative::pressure) {
      // D's has k² times a single layer.
      result.sources = result.dipole * std::norm(kernel_.rate());
      result.dipole *= 2 + layers_ * layers_;
    }
    return result;
  }

  Grazing grazing() const {
    if (layer_.derivatives() != 1 || layer_.derivative == Derivative::gradient || has_two_parts() ||
        inputs() > 1)
      return {};
    if (layer_.derivative == Derivative::normal) return {Grazing::target};
    return {Grazing::source, std::abs(layer_.single / layer_.dipole)};
  }

  /// Makes `rule` the expansion along `line`, summed at the distance `travel` from its centre. The
  /// whole complex rate is matched, which never harms where only nearby sources are expanded. Two
  /// parts cancel within so small a ball, and are expanded as one with the algebraic part's rate.
  void match(const Line<Dim>& line, double travel, LineRule<Dim, Scalar>& rule) const {
    rule.line = line;
    std::array<Complex, max_order + 1> factors{};
    const Complex rate = shape_.parts.front().rate;
    matched_factors(rate * line.radius, travel / line.radius,
                    std::span(factors).first(line.order + 1));
    const Complex restored = std::exp(rate * travel);
    for (int m = 0; m <= line.order; ++m) rule.weights[m] = narrow<Scalar>(restored * factors[m]);
  }

  /// Sets the values of a padded buffer, each times its source's Jacobian.
  void fill(const LineRule<Dim, Scalar>& rule, SourceBuffer<Dim>& buffer) const {
    buffer.values.resize(near_entries() * (is_complex<Scalar> ? 2 : 1) *
                         SourceBuffer<Dim>::capacity);
    kernel_.loops().fill(layer_, rule, buffer);
    if (takes_normal_apart()) add_normal_input(buffer);
  }

  /// The plain integrand from each source of a run to one target, in planes that lie `stride`
  /// apart. Zeros stand for the sources left out, and pad the row to whole batches.
  void fill_row(const SourceRun& run, const PointTarget<Dim>& target, double* row,
                Index stride) const {
    kernel_.loops().fill_row(layer_, run, target, row, stride);
  }

 private:
  /// Below this, a normal force loses too little to repay a further input.
  static constexpr double least_relief = 30;

  [[gnu::noinline]] void add_normal_input(SourceBuffer<Dim>& buffer) const {
    const int planes = outputs() * (is_complex<Scalar> ? 2 : 1);
    for (Index at = 0; at < buffer.count; at += batch_size) {
      PointBatch<Dim> normal = buffer.normals(at);
      take_length(normal);
      for (int plane = 0; plane < planes; ++plane) {
        Batch total = 0;
        for (int i = 0; i < Dim; ++i)
          total = mul_add(Batch::load(buffer.value(plane + planes * i) + at), normal[i], total);
        total.store(buffer.value(plane + planes * Dim) + at);
      }
    }
  }

  AnyKernel<Dim, Scalar> kernel_;
  LayerSpec<Scalar> layer_;
  IntegrandShape shape_;
  double layers_;  ///< The boundary's radius, in units of 1/|k|.
  Scalar strength_;
  double density_relief_ = infinity;
};

}  // namespace qbmax::detail
