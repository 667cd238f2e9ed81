#pragma once

// Takes outgoing waves from a cube's grid to its parent's, exactly for the cube's degree, and
// incoming waves back by the transposed map. Around a ring that is Fourier interpolation. From ring
// to ring, an even Fourier mode is a polynomial in the height, and an odd one is a polynomial times
// the ring's radius.

#include <algorithm>
#include <cmath>
#include <unsupported/Eigen/FFT>
#include <vector>

#include "qbmax/far/tiled_matrix.hpp"
#include "qbmax/far/wave_grid.hpp"

namespace qbmax::detail {

/// Fourier sums around a ring, with no scaling. One thread's workspace.
template <int Dim>
class RingTransform {
 public:
  RingTransform() { fft_.SetFlag(Fft::Unscaled); }

  /// The modes from −degree to degree of the `turns` entries of a column from `row` on.
  void analyse(const BatchMatrix<Complex>& values, Index row, Index column, int turns, int degree,
               Complex* modes) {
    input_.resize(turns);
    output_.resize(turns);
    for (int i = 0; i < turns; ++i) input_[i] = values(row + i, column);
    fft_.fwd(output_.data(), input_.data(), turns);
    std::copy_n(output_.end() - degree, degree, modes);
    std::copy_n(output_.begin(), degree + 1, modes + degree);
  }

  /// Adds the sum of such modes to those entries.
  void synthesise(const Complex* modes, int degree, int turns, BatchMatrix<Complex>& values,
                  Index row, Index column) {
    input_.assign(turns, Complex{0});
    output_.resize(turns);
    std::copy_n(modes, degree, input_.end() - degree);
    std::copy_n(modes + degree, degree + 1, input_.begin());
    fft_.inv(output_.data(), input_.data(), turns);
    for (int i = 0; i < turns; ++i) values.add(row + i, column, output_[i]);
  }

 private:
  // Depends on Dim, so that a program with no complex kernel does not compile it.
  using Fft = Eigen::FFT<typename Point<Dim>::Scalar>;

  Fft fft_;
  std::vector<Complex> input_;
  std::vector<Complex> output_;
};

template <int Dim>
class WaveResampling {
 public:
  /// It refers to both grids. Unless `upward`, it maps from the parent to the child.
  WaveResampling(const WaveGrid<Dim>& child, const WaveGrid<Dim>& parent, bool upward)
      : from_(upward ? &child : &parent),
        to_(upward ? &parent : &child),
        upward_(upward),
        degree_(std::min(child.degree(), parent.degree())),
        rings_(from_->rings(), round_up(to_->rings(), TiledMatrix::tile_columns)) {
    // The barycentric formula, whose weights for Gauss's nodes have a closed form.
    const QuadratureRule& rule = child.heights();
    std::vector<double> terms(child.rings());
    for (Index i = 0; i < parent.rings(); ++i) {
      double total = 0;
      for (Index j = 0; j < child.rings(); ++j) {
        const double gap = parent.heights().nodes[i] - rule.nodes[j];
        terms[j] = (j % 2 == 0 ? 1 : -1) * child.radius(j) * std::sqrt(rule.weights[j]) /
                   (gap == 0 ? epsilon * epsilon : gap);
        total += terms[j];
      }
      for (Index j = 0; j < child.rings(); ++j)
        rings_.set(upward ? j : i, upward ? i : j, terms[j] / (total * child.turns()));
    }
  }

  /// Adds the image of one column to another.
  void add(const BatchMatrix<Complex>& from, Index from_column, BatchMatrix<Complex>& to,
           Index to_column, RingTransform<Dim>& transform) const {
    const Index numbers = round_up(2 * (2 * degree_ + 1), TiledMatrix::tile_rows);
    std::vector<Complex> modes(numbers / 2);
    double* const parts = reinterpret_cast<double*>(modes.data());
    const auto scale_odd_modes = [&](double radius, bool divide) {
      for (int i = 1 - degree_ % 2; i <= 2 * degree_; i += 2)
        modes[i] *= divide ? 1 / radius : radius;
    };
    TiledMatrix spectra(numbers, from_->rings());
    for (Index ring = 0; ring < from_->rings(); ++ring) {
      transform.analyse(from, ring * from_->turns(), from_column, from_->turns(), degree_,
                        modes.data());
      scale_odd_modes(from_->radius(ring), upward_);
      spectra.set(0, ring, parts, numbers);
    }
    BatchMatrix<double> mapped(numbers, round_up(to_->rings(), TiledMatrix::tile_columns));
    spectra.multiply(rings_, to_->rings(), mapped);
    for (Index ring = 0; ring < to_->rings(); ++ring) {
      std::copy_n(mapped.column(ring), numbers, parts);
      scale_odd_modes(to_->radius(ring), !upward_);
      transform.synthesise(modes.data(), degree_, to_->turns(), to, ring * to_->turns(), to_column);
    }
  }

 private:
  const WaveGrid<Dim>* from_;
  const WaveGrid<Dim>* to_;
  bool upward_;
  int degree_;
  BatchMatrix<double> rings_;  ///< The weight of each ring (row) in each other (column).
};

}  // namespace qbmax::detail
