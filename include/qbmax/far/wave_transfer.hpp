#pragma once

// From cubes' outgoing plane waves to other cubes' incoming ones. With ψ the angle between a
// direction and the offset X of two centres, the factor of wave_grid.hpp is
//
//     T = Σₗ (2l + 1)·gₗ·Pₗ(cos ψ) in 3D,  and  T = Σₗ g_|l|·e^(ilψ) in 2D,
//
// where g₀ = G(|X|), g₁ = −G′(|X|)/k, and gₗ₊₁ = gₗ₋₁ + (2l + Dim − 2)·gₗ/(k·|X|) as for Bessel's
// K. So it needs two values of the kernel, and serves any multiple of the Green's function.

#include <vector>

#include "qbmax/far/translation.hpp"
#include "qbmax/far/wave_resampling.hpp"

namespace qbmax::detail {

/// g₀ to g_degree.
template <int Dim>
std::vector<Complex> addition_terms(const PairKernel<Dim, Complex>& kernel, double distance,
                                    int degree) {
  const Pole<Dim> source{Point<Dim>::Zero(), Point<Dim>::Unit(0)};
  const Pole<Dim> target{distance * source.normal, source.normal};
  std::vector<Complex> terms(degree + 1);
  terms[0] = kernel({1, 0}, source, target);
  terms[1] = kernel({0, 1}, source, target) / kernel.rate();
  const Complex inverse = 1.0 / (kernel.rate() * distance);
  for (int l = 1; l < degree; ++l)
    terms[l + 1] = terms[l - 1] + (2.0 * l + Dim - 2) * inverse * terms[l];
  return terms;
}

/// In the plane an FFT gives T in all directions at once, so the offsets go one by one.
template <int Dim>
  requires(Dim == 2)
void transfer_waves(const PairKernel<Dim, Complex>& kernel, const WaveGrid<Dim>& grid,
                    const Translations<Dim>& translations, const BatchMatrix<Complex>& outgoing,
                    BatchMatrix<Complex>& incoming, Index columns) {
  const int degree = grid.degree();
  RingTransform<Dim> transform;
  std::vector<Complex> modes(2 * degree + 1);
  for (const auto& translation : translations.all()) {
    const Point<Dim>& offset = translation.offset;
    const std::vector<Complex> terms = addition_terms(kernel, offset.norm(), degree);
    const double angle = std::atan2(offset[1], offset[0]);
    for (int l = 0; l <= degree; ++l) {
      const Complex turn = std::polar(1.0 / grid.turns(), l * angle);
      modes[degree - l] = terms[l] * turn;
      modes[degree + l] = terms[l] * std::conj(turn);
    }
    BatchMatrix<Complex> factors(grid.size(), 1);
    transform.synthesise(modes.data(), degree, grid.turns(), factors, 0, 0);
    // No two transfers with one offset end in the same cube.
    share_out(std::ssize(translation.transfers) * columns, [&](Index begin, Index end) {
      for (Index task = begin; task < end; ++task) {
        const Transfer& transfer = translation.transfers[task / columns];
        const Index from = transfer.from * columns + task % columns;
        const Index to = transfer.to * columns + task % columns;
        for (Index row = 0; row < grid.size(); row += batch_size) {
          incoming.set_batch(
              row, to,
              mul_add(factors.batch(row, 0), outgoing.batch(row, from), incoming.batch(row, to)));
        }
      }
    });
  }
}

/// Σₗ (2l + 1)·terms[l]·Pₗ(cosine). With Qₗ = (2l + 1)·Pₗ, Qₗ₊₁ = up[l]·cosine·Qₗ − down[l]·Qₗ₋₁.
template <RealOrComplex Scalar>
BatchOf<Scalar> legendre_sum(const std::vector<Scalar>& terms, const std::vector<double>& up,
                             const std::vector<double>& down, const Batch& cosine) {
  BatchOf<Scalar> total(Scalar{0});
  Batch previous = 0;
  Batch current = 1;
  for (std::size_t l = 0; l < terms.size(); ++l) {
    total = mul_add(BatchOf<Scalar>(terms[l]), current, total);
    const Batch next = mul_sub(cosine * up[l], current, previous * down[l]);
    previous = current;
    current = next;
  }
  return total;
}

/// In space a batch of directions goes through all the offsets, so that every cube's share of them
/// stays in the cache.
template <int Dim>
  requires(Dim == 3)
void transfer_waves(const PairKernel<Dim, Complex>& kernel, const WaveGrid<Dim>& grid,
                    const Translations<Dim>& translations, const BatchMatrix<Complex>& outgoing,
                    BatchMatrix<Complex>& incoming, Index columns) {
  std::vector<std::vector<Complex>> terms;
  for (const Translation<Dim>& translation : translations.all())
    terms.push_back(addition_terms(kernel, translation.offset.norm(), grid.degree()));
  std::vector<double> up(grid.degree() + 1);
  std::vector<double> down(up.size());
  for (int l = 0; l <= grid.degree(); ++l) {
    up[l] = (2.0 * l + 3) / (l + 1);
    down[l] = up[l] * l / (2 * l - 1);
  }
  share_out(round_up(grid.size(), batch_size) / batch_size, [&](Index begin, Index end) {
    for (Index task = begin; task < end; ++task) {
      const Index row = task * batch_size;
      BatchMatrix<Complex> from(batch_size, outgoing.columns());
      BatchMatrix<Complex> to(batch_size, incoming.columns());
      for (Index c = 0; c < from.columns(); ++c) from.set_batch(0, c, outgoing.batch(row, c));
      for (std::size_t i = 0; i < terms.size(); ++i) {
        const Translation<Dim>& translation = translations.all()[i];
        const Batch cosine = grid.along(row, translation.offset / translation.offset.norm());
        const ComplexBatch factor = legendre_sum(terms[i], up, down, cosine) * grid.weights(row);
        for (const Transfer& transfer : translation.transfers) {
          for (Index c = 0; c < columns; ++c) {
            const Index column = transfer.to * columns + c;
            to.set_batch(
                0, column,
                mul_add(factor, from.batch(0, transfer.from * columns + c), to.batch(0, column)));
          }
        }
      }
      for (Index c = 0; c < to.columns(); ++c)
        incoming.set_batch(row, c, incoming.batch(row, c) + to.batch(0, c));
    }
  });
}

}  // namespace qbmax::detail
