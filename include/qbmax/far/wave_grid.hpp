#pragma once

// Expansions in plane waves, for cubes that are too many wavelengths wide for a skeleton. For a
// source y near the centre c and a target x near the centre c′,
//
//     G(x, y) = the mean over directions s of  e^(−k·s·(x − c′)) · T(s, c′ − c) · e^(−k·s·(c − y))
//
// (Rokhlin). A cube's outgoing waves sum the last factor over its sources. Its incoming waves sum
// those times T over distant cubes, and carry the weights of the mean. So a transfer costs one
// product a direction.

#include <array>
#include <cmath>
#include <vector>

#include "qbmax/far/point_set.hpp"
#include "qbmax/kernels/layers.hpp"
#include "qbmax/quadrature/gauss_legendre.hpp"
#include "qbmax/special/elementary.hpp"

namespace qbmax::detail {

/// Directions whose mean is exact up to the degree 2·degree + 1: equal turns on each of some rings,
/// whose heights are Gauss's nodes. In the plane there is one ring.
template <int Dim>
class WaveGrid {
 public:
  WaveGrid() = default;

  WaveGrid(Complex rate, int degree)
      : rate_(rate),
        degree_(degree),
        turns_(turns_for(degree)),
        heights_(gauss_legendre(Dim == 2 ? 1 : degree + 1)),
        data_(size(), Dim + 1) {
    for (Index turn = 0; turn < turns_; ++turn) {
      const Complex around = std::polar(1.0, 2 * pi * static_cast<double>(turn) / turns_);
      for (Index ring = 0; ring < rings(); ++ring) {
        const Index row = ring * turns_ + turn;
        data_.set(row, 0, radius(ring) * around.real());
        data_.set(row, 1, radius(ring) * around.imag());
        if (Dim == 3) data_.set(row, 2, heights_.nodes[ring]);
        data_.set(row, Dim, heights_.weights[ring] / (2 * turns_));
      }
    }
  }

  static double size_for(int degree) { return (Dim == 2 ? 1.0 : degree + 1.0) * turns_for(degree); }

  int degree() const { return degree_; }
  int turns() const { return turns_; }
  Index rings() const { return heights_.nodes.size(); }
  Index size() const { return rings() * turns_; }
  const QuadratureRule& heights() const { return heights_; }
  double radius(Index ring) const {
    return std::sqrt((1 - heights_.nodes[ring]) * (1 + heights_.nodes[ring]));
  }
  std::size_t bytes() const { return data_.bytes(); }

  /// For the batch of directions s from `row` on: s·vector, and the weights of the mean.
  QBMAX_INLINE Batch along(Index row, const Point<Dim>& vector) const {
    Batch result = data_.batch(row, 0) * vector[0];
    QBMAX_UNROLL
    for (int axis = 1; axis < Dim; ++axis)
      result = mul_add(data_.batch(row, axis), vector[axis], result);
    return result;
  }
  QBMAX_INLINE Batch weights(Index row) const { return data_.batch(row, Dim); }

  /// Adds the waves of a source at the centre plus `arm` to a column.
  void radiate(const LayerSpec<Complex>& layer, const Point<Dim>& arm, const Point<Dim>& normal,
               Complex strength, BatchMatrix<Complex>& outgoing, Index column) const {
    const ComplexBatch single(strength * layer.single);
    const ComplexBatch dipole(strength * layer.dipole * rate_);
    const Point<Dim> back = -arm;
    for (Index row = 0; row < size(); row += batch_size) {
      const ComplexBatch waves = wave(row, back);
      const ComplexBatch factor = mul_add(dipole, along(row, normal), single);
      outgoing.set_batch(row, column, mul_add(waves, factor, outgoing.batch(row, column)));
    }
  }

  /// Adds the field of a column, or its derivative, at a target that is relative to the centre.
  void add_field(const BatchMatrix<Complex>& incoming, Index column, Derivative derivative,
                 const PointTarget<Dim>& target, Complex* totals) const {
    const int sums = derivative == Derivative::gradient ? Dim : 1;
    std::array<ComplexBatch, Dim> partial;
    partial.fill(Complex(0));
    for (Index row = 0; row < size(); row += batch_size) {
      const ComplexBatch term = wave(row, target.position) * incoming.batch(row, column);
      for (int i = 0; i < sums; ++i) {
        Batch factor = 1;
        if (derivative == Derivative::normal) factor = along(row, target.normal);
        if (derivative == Derivative::gradient) factor = data_.batch(row, i);
        partial[i] = mul_add(term, factor, partial[i]);
      }
    }
    for (int i = 0; i < sums; ++i)
      totals[i] += (derivative == Derivative::none ? 1 : -rate_) * sum(partial[i]);
  }

  /// Adds to a column of `to` the waves of a column of `from`, about a centre `offset` farther on.
  void add_moved(const BatchMatrix<Complex>& from, Index from_column, const Point<Dim>& offset,
                 BatchMatrix<Complex>& to, Index to_column) const {
    for (Index row = 0; row < size(); row += batch_size) {
      to.set_batch(
          row, to_column,
          mul_add(wave(row, offset), from.batch(row, from_column), to.batch(row, to_column)));
    }
  }

 private:
  /// The least count that resolves the degree and that the FFT takes quickly.
  static int turns_for(int degree) {
    for (int turns = 2 * degree + 2;; ++turns) {
      int rest = turns;
      for (const int factor : {2, 3, 5}) {
        while (rest % factor == 0) rest /= factor;
      }
      if (rest == 1) return turns;
    }
  }

  [[gnu::noinline]] ComplexBatch wave(Index row, const Point<Dim>& arm) const {
    return decay(rate_, along(row, arm), 0);
  }

  Complex rate_;
  int degree_ = 0;
  int turns_ = 0;
  QuadratureRule heights_;
  BatchMatrix<double> data_;  ///< The directions' components, and their weights.
};

}  // namespace qbmax::detail
