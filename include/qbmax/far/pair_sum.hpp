#pragma once

// Sums of the kernel from a run of sources or poles to one target. Every part of the far field, its
// set-up included, meets the kernel here and nowhere else, so the rest is compiled once for each
// dimension and scalar type.

#include <algorithm>
#include <array>

#include "qbmax/far/point_set.hpp"
#include "qbmax/far/tuning.hpp"
#include "qbmax/integrand/integrand.hpp"

namespace qbmax::detail {

/// A layer's kernel, and that of the poles which stand for its sources in an expansion.
template <int Dim, RealOrComplex Scalar>
class PairKernel {
 public:
  /// `diameter` is that of the sources.
  explicit PairKernel(const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer = {1, 0},
                      double diameter = infinity)
      : kernel_(kernel),
        layer_(layer),
        channels_(kernel.loops().channels()),
        outputs_(layer.components(Dim)) {
    if (channels_ == nullptr) return;
    const IntegrandShape shape = kernel.loops().shape(layer);
    inputs_ = shape.inputs;
    outputs_ = shape.outputs;
    poles_ = {channels_->pole_kind(layer), std::abs(rate()) * diameter < 1};
  }

  Complex rate() const { return kernel_.rate(); }
  Index inputs() const { return inputs_; }
  Index outputs() const { return outputs_; }
  PoleKind pole_kind() const { return poles_.kind; }
  bool has_two_parts() const { return channels_ != nullptr; }

  /// The rate at which the poles' fields decay, or a part of them.
  Complex pole_rate() const { return poles_.kind == PoleKind::harmonic ? 0.0 : rate(); }

  /// The charge whose field is as large as that of a unit `normal`, beside a cube.
  double charge_unit(double half) const {
    if (poles_.kind != PoleKind::stokes) return 1 / half;
    return half / (1 + std::norm(rate() * half));
  }

  /// The constant in the layer's kernel that the poles leave out, as it would swamp the rest.
  Scalar constant() const {
    if (!poles_.levelled || layer_.derivative != Derivative::none) return 0;
    return layer_.single * channels_->constant();
  }

  std::optional<RoughKernel> rough() const { return kernel_.loops().rough(); }

  /// Overwrites `column` of `matrix` with the kernel from each pole of a run to one more. Scalar
  /// poles are the sources and the target of the layer `between`, which the others do not need.
  void fill(const LayerSpec<Scalar>& between, const PointRun<Dim>& run, const Pole<Dim>& pole,
            BatchMatrix<Scalar>& matrix, Index column) const {
    if (channels_ != nullptr) {
      channels_->fill_poles(poles_, planes(run), pole, matrix.column(column), matrix.stride());
    } else {
      kernel_.loops().fill_row(between, planes(run), {pole.position, pole.normal},
                               matrix.column(column), matrix.stride());
    }
  }

  /// The same between two poles.
  [[gnu::cold]] Scalar operator()(const LayerSpec<Scalar>& between, const Pole<Dim>& source,
                                  const Pole<Dim>& target) const {
    PointSet<Dim> set(1);
    set.set(0, source);
    BatchMatrix<Scalar> values(1, 1);
    fill(between, set, target, values, 0);
    return values(0, 0);
  }

  /// Overwrites a column of `rows` for each input with a source's field at poles with two parts.
  void fill_source(const PointSet<Dim>& poles, const PointTarget<Dim>& source,
                   BatchMatrix<Scalar>& rows) const {
    channels_->fill_end(poles_, layer_, LayerEnd::source, planes(poles), source, rows.column(0),
                        rows.stride());
  }

  /// Adds the field of a run of sources to totals[output + outputs·c]. The strengths' column
  /// input + inputs·c is density c's, and their first row belongs to the run's first source.
  void add_sum(const PointRun<Dim>& run, const BatchColumns& strengths,
               const PointTarget<Dim>& target, Scalar* totals) const {
    if (inputs_ > 1 && outputs_ > 1)
      return channels_->add_flow(layer_, planes(run), strengths, target, totals);
    add_rows(layer_, false, run, strengths, target, totals);
  }

  /// The same for an expansion, with one column for each density.
  void add_expansion(const PointSet<Dim>& poles, bool checks, const BatchColumns& strengths,
                     const PointTarget<Dim>& target, Scalar* totals) const {
    add_rows({checks ? 0.0 : 1.0, checks ? 1.0 : 0.0, layer_.derivative}, channels_ != nullptr,
             poles, strengths, target, totals);
  }

 private:
  static SourceRun planes(const PointRun<Dim>& run) {
    const BatchMatrix<double>& all = run.points->planes();
    return {all.column(0) + run.begin, all.stride(), run.end - run.begin};
  }

  /// A sum through at most Dim rows: those of `layer`, or with `from_poles` of poles with two
  /// parts.
  [[gnu::noinline]] void add_rows(const LayerSpec<Scalar>& layer, bool from_poles,
                                  const PointRun<Dim>& run, const BatchColumns& strengths,
                                  const PointTarget<Dim>& target, Scalar* totals) const {
    constexpr Index parts = BatchMatrix<Scalar>::parts;
    constexpr Index piece = far_tuning::piece_size;
    const Index inputs = from_poles ? 1 : inputs_;
    const Index outputs = outputs_;
    alignas(Pack) std::array<double, Dim * parts * piece> rows;  // NOLINT(*-member-init): filled
    for (Index begin = run.begin; begin < run.end; begin += piece) {
      const Index count = std::min(piece, run.end - begin);
      const SourceRun part = planes({*run.points, begin, begin + count});
      if (from_poles) {
        channels_->fill_end(poles_, layer_, LayerEnd::target, part, target, rows.data(), piece);
      } else {
        kernel_.loops().fill_row(layer, part, target, rows.data(), piece);
      }
      const double* column = strengths.first + (begin - run.begin);
      Scalar* sums = totals;
      for (Index c = 0; c < strengths.columns; c += inputs, sums += outputs) {
        const double* row = rows.data();
        for (Index input = 0; input < inputs; ++input, column += parts * strengths.stride) {
          for (Index output = 0; output < outputs; ++output, row += parts * piece) {
            BatchOf<Scalar> total(Scalar{0});
            for (Index j = 0; j < count; j += batch_size) {
              total = mul_add(load_planes<Scalar>(row + j, piece),
                              load_planes<Scalar>(column + j, strengths.stride), total);
            }
            sums[output] += sum(total);
          }
        }
      }
    }
  }

  AnyKernel<Dim, Scalar> kernel_;
  LayerSpec<Scalar> layer_;
  const ChannelLoops<Dim, Scalar>* channels_;  ///< Owned by the kernel.
  PoleChoice poles_;
  Index inputs_ = 1;
  Index outputs_;
};

}  // namespace qbmax::detail
