#pragma once

// What the far field needs of a kernel with two parts, beside its rows.
//
// Its expansions stay scalar, because they are made of poles. A pole is a point source with a fixed
// direction and one strength, and by reciprocity also one measurement of a field. The kernel
// between two poles is a number, is symmetric, and commutes with the reflections in the axes.

#include "qbmax/integrand/sources.hpp"
#include "qbmax/kernels/layers.hpp"

namespace qbmax::detail {

/// What a pole's `normal` and `charge` stand for.
enum class PoleKind {
  scalar,      ///< A kernel with one part: a layer says whether a pole is a charge or a dipole.
  harmonic,    ///< A dipole and a charge of Laplace's kernel.
  biharmonic,  ///< A dipole and a charge of the biharmonic kernel.
  stokes       ///< A force and a source of mass, which measure a velocity and the pressure.
};

/// The poles of one sum.
struct PoleChoice {
  PoleKind kind = PoleKind::scalar;
  bool levelled = false;  ///< Whether their kernel leaves out its constant.
};

template <int Dim>
struct Pole {
  Point<Dim> position;
  Point<Dim> normal;
  double charge = 0;
};

/// The two ends of a layer's kernel.
enum class LayerEnd { source, target };

/// Neighbouring columns of numbers, each of one plane or two, from one row on.
struct BatchColumns {
  const double* first;
  Index stride;
  Index columns;
};

/// A run of poles has their charges in its last plane, and excludes nothing. Rows are laid out as
/// those of `Integrand::fill_row`.
template <int Dim, RealOrComplex Scalar>
class ChannelLoops {
 public:
  ChannelLoops() = default;
  ChannelLoops(const ChannelLoops&) = delete;
  ChannelLoops& operator=(const ChannelLoops&) = delete;
  virtual ~ChannelLoops() = default;

  /// The poles that make a layer's field.
  virtual PoleKind pole_kind(const LayerSpec<Scalar>& layer) const = 0;

  /// The biharmonic kernel at its source, which grows without bound as k falls. Zero for Stokes.
  virtual Scalar constant() const = 0;

  /// The kernel from each pole of a run to one more.
  virtual void fill_poles(PoleChoice poles, const SourceRun& run, const Pole<Dim>& pole,
                          double* row, Index stride) const = 0;

  /// The kernel between each pole of a run and one end of a layer: a row for each of a source's
  /// inputs, or of a target's outputs. The source bears the layer's coefficients.
  virtual void fill_end(PoleChoice poles, const LayerSpec<Scalar>& layer, LayerEnd end,
                        const SourceRun& run, const PointTarget<Dim>& point, double* row,
                        Index stride) const = 0;

  /// Adds the field of a run of sources to totals[output + Dim·c], for a layer with Dim inputs and
  /// outputs, without forming its Dim² rows. The strengths' column input + Dim·c is density c's.
  virtual void add_flow(const LayerSpec<Scalar>& layer, const SourceRun& run,
                        const BatchColumns& strengths, const PointTarget<Dim>& target,
                        Scalar* totals) const = 0;
};

}  // namespace qbmax::detail
