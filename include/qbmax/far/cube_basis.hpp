#pragma once

// The expansions for cubes of one size, from kernel values alone.
//
// Outside the cube three times as wide, the field of any sources inside equals that of charges at a
// few skeleton points. They are fitted to the field's normal derivative at check points on the wide
// cube: that fixes an exterior field for every k, and is blind to a constant in the kernel, such as
// the unit of length adds to a logarithm. By reciprocity, the transposed fit turns the values of a
// distant field at the skeleton into dipoles at the check points that reproduce it in the cube.

#include <cmath>
#include <vector>

#include "qbmax/far/skeleton.hpp"
#include "qbmax/far/tasks.hpp"

namespace qbmax::detail {

/// Positions are relative to the cube's centre.
template <int Dim, RealOrComplex Scalar>
class CubeBasis {
 public:
  /// An empty basis, for a level without expansions.
  CubeBasis() = default;

  [[gnu::cold]] CubeBasis(const PairKernel<Dim, Scalar>& kernel, const Skeleton<Dim>& skeleton,
                          double half, double accuracy) {
    const std::vector<Pole<Dim>> charges = skeleton.charges(accuracy);
    std::vector<Pole<Dim>> checks = skeleton.checks(accuracy);
    if (charges.empty()) return;
    const auto between = [&](const Pole<Dim>& check, const Pole<Dim>& charge) {
      return std::abs(kernel({0, 1}, scaled(kernel, check, half), scaled(kernel, charge, half)));
    };
    // The best two scalar poles face each other, but those with directions may lie crosswise.
    double nearest = 0;
    for (Index j = 0; j < (kernel.has_two_parts() ? std::ssize(charges) : 1); ++j)
      nearest = std::max(nearest, between(checks[0], charges[j]));

    // Errors in the total charge and dipole moment add up over all the cubes below, and by
    // reciprocity an error in a constant would swamp a small cube's gradient. The corners of a very
    // wide cube see those moments alone, one in each parity, so they get an overwhelming weight.
    using namespace far_tuning;
    const double roundings =
        kernel.pole_kind() == PoleKind::stokes ? flow_corner_roundings : corner_roundings;
    double width = nearest_corner * std::cbrt(accuracy / (roundings * epsilon));
    // An algebraic part shows them at any distance, unless waves reach as far.
    const Complex rate = kernel.pole_rate();
    const bool waves = std::abs(rate.imag()) > most_pinned_waves * rate.real() &&
                       rate.real() * half * width < pinned_decay;
    if (!kernel.has_two_parts() || waves) width = std::min(width, 1 / (std::abs(rate) * half));
    if (width > nearest_corner) {
      Pole<Dim> corner{Point<Dim>::Constant(width), Point<Dim>::Ones()};
      corner.normal *= nearest / between(corner, unit_pole(kernel, Point<Dim>::Zero(), 0));
      checks.push_back(corner);
      last_weight_ = corner_weight;
    }
    charges_ = with_reflections(kernel, charges, half);
    checks_ = with_reflections(kernel, checks, half);

    // A parity may have no use for a point that another needs. Unchecked, its charge would grow
    // large and magnify rounding errors, so each charge is penalised in a row of its own.
    const std::vector<BatchMatrix<Scalar>> blocks = parity_blocks(kernel, checks, charges, half);
    const Index rows = std::ssize(checks);
    for (int g = 0; g < parities; ++g) {
      BatchMatrix<Scalar> matrix(fit_rows(), std::ssize(charges));
      for (Index j = 0; j < std::ssize(charges); ++j) {
        for (Index i = 0; i < rows; ++i)
          matrix.set(i, j, (i + 1 == rows ? last_weight(g) : 1) * blocks[g](i, j));
        matrix.set(rows + j, j, std::max(charge_penalty * accuracy, least_penalty) * nearest);
      }
      fits_.emplace_back(std::move(matrix), fit_rows(), std::ssize(charges));
    }
  }

  Index rank() const { return charges_.size(); }
  const PointSet<Dim>& charges() const { return charges_; }
  const PointSet<Dim>& checks() const { return checks_; }

  /// From the normal derivatives of outgoing fields at the check points to their charges.
  BatchMatrix<Scalar> fit_charges(const BatchMatrix<Scalar>& fields, Index columns) const {
    return fit(fields, columns, false);
  }

  /// From the values of incoming fields at the skeleton to their dipoles at the check points.
  BatchMatrix<Scalar> fit_dipoles(const BatchMatrix<Scalar>& fields, Index columns) const {
    return fit(fields, columns, true);
  }

  /// The largest error in the gradient or the velocity of a pole on the cube's surface, relative to
  /// the largest, between points that the fit has not seen. Not finite if the fit broke down.
  [[gnu::cold]] double measured_error(const PairKernel<Dim, Scalar>& kernel, double half) const {
    constexpr int trials = far_tuning::fit_trials;
    constexpr int unseen = 100;  // Beyond those among the candidates.
    const auto on_surface = [](int index, double width) {
      Point<Dim> point = scattered_point<Dim>(unseen + index);
      for (int axis = 0; axis < Dim; ++axis) point[axis] = 2 * point[axis] - 1;
      point[index % Dim] = 1;
      return Point<Dim>(width * point);
    };
    const auto source = [&](int trial) {
      return scaled(kernel, unit_pole(kernel, on_surface(trial, 1), trial), half);
    };
    BatchMatrix<Scalar> values(checks_.size(), trials);
    for (int trial = 0; trial < trials; ++trial)
      kernel.fill({0, 1}, checks_, source(trial), values, trial);
    const BatchMatrix<Scalar> fitted = fit_charges(values, trials);
    PointSet<Dim> targets(Dim * trials);
    BatchMatrix<Scalar> errors(targets.size(), 1);
    BatchMatrix<Scalar> row(targets.size(), 1);
    double error = 0;
    double size = 0;
    double rounding = 0;
    for (int trial = 0; trial < trials; ++trial) {
      // A translation has such a fit at both ends.
      rounding = std::max(rounding, epsilon * fitted.squared_norm(trial));
      for (int i = 0; i < Dim * trials; ++i) {
        const double width = (i / Dim < far_tuning::nearest_trials ? 3 : i / Dim) * half;
        targets.set(i,
                    {on_surface(trials * (trial + 1) + i / Dim, width), Point<Dim>::Unit(i % Dim)});
      }
      kernel.fill({0, 1}, targets, source(trial), errors, 0);
      for (Index i = 0; i < targets.size(); ++i) size = std::max(size, magnitude(errors(i, 0)));
      for (Index j = 0; j < rank(); ++j) {
        kernel.fill({0, 1}, targets, charges_.pole(j, Point<Dim>::Zero()), row, 0);
        errors.add_multiple(0, -fitted(j, trial), row, 0);
      }
      for (Index i = 0; i < targets.size(); ++i)
        error = is_finite(errors(i, 0)) ? std::max(error, magnitude(errors(i, 0))) : infinity;
    }
    return error / size + rounding;
  }

  std::size_t bytes() const {
    return charges_.bytes() + checks_.bytes() + (fits_.empty() ? 0 : parities * fits_[0].bytes());
  }

 private:
  using Lanes = BatchOf<Scalar>;
  static constexpr int parities = 1 << Dim;

  /// A unit charge, or where the poles are of several sorts the one numbered `index` in turn.
  static Pole<Dim> unit_pole(const PairKernel<Dim, Scalar>& kernel, const Point<Dim>& position,
                             int index) {
    const PoleKind kind = kernel.pole_kind();
    if (kind == PoleKind::scalar) return {position, Point<Dim>::Zero()};
    const bool flow = kind == PoleKind::stokes;
    const int sort = (index + (flow ? 0 : Dim)) % (Dim + 1);
    if (kind != PoleKind::harmonic && sort < Dim) return {position, Point<Dim>::Unit(sort)};
    return {position, Point<Dim>::Zero(), flow ? far_tuning::surface_source : 1};
  }

  Index fit_rows() const { return (checks_.size() + charges_.size()) / parities; }

  /// The weight of the last check point: only parities that are odd in at most one axis have one.
  double last_weight(int parity) const { return (parity & (parity - 1)) == 0 ? last_weight_ : 1; }

  /// The fit or its transpose, for a batch of columns at a time: one in each lane.
  BatchMatrix<Scalar> fit(const BatchMatrix<Scalar>& fields, Index columns, bool transposed) const {
    const Index last_check = checks_.size() / parities - 1;
    const Index inputs = (transposed ? charges_ : checks_).size() / parities;
    const Index outputs = (transposed ? checks_ : charges_).size() / parities;
    const Index stride = fit_rows();
    const auto conjugate_if_transposed = [&](Lanes& value) {
      if constexpr (is_complex<Scalar>) value.im = value.im * (transposed ? -1 : 1);
    };
    BatchMatrix<Scalar> fitted(parities * outputs, columns);
    share_out(round_up(columns, batch_size) / batch_size, [&](Index begin, Index end) {
      std::vector<Lanes> work(2 * parities * stride, Lanes(Scalar{0}));
      for (Index task = begin; task < end; ++task) {
        std::fill(work.begin(), work.end(), Lanes(Scalar{0}));
        Lanes* const right = work.data();
        Lanes* const result = right + parities * stride;
        const Index first = task * batch_size;
        const Index count = std::min<Index>(batch_size, columns - first);
        for (Index i = 0; i < inputs; ++i) {
          for (int g = 0; g < parities; ++g) {
            right[g * stride + i] = fields.across(g * inputs + i, first, count);
            conjugate_if_transposed(right[g * stride + i]);
          }
          hadamard_transform<Dim>(right + i, stride);
        }
        for (int g = 0; g < parities; ++g) {
          if (transposed) fits_[g].solve_adjoint(right + g * stride, result + g * stride);
          Lanes& weighted = (transposed ? result : right)[g * stride + last_check];
          weighted = weighted * Batch(last_weight(g));
          if (!transposed) fits_[g].solve(right + g * stride, result + g * stride);
        }
        for (Index i = 0; i < outputs; ++i) {
          hadamard_transform<Dim>(result + i, stride);
          for (int g = 0; g < parities; ++g) {
            conjugate_if_transposed(result[g * stride + i]);
            fitted.set_across(g * outputs + i, first, count,
                              result[g * stride + i] * Batch(1.0 / parities));
          }
        }
      }
    });
    return fitted;
  }

  PointSet<Dim> charges_;
  PointSet<Dim> checks_;
  double last_weight_ = 1;
  std::vector<LeastSquares<Scalar>> fits_;
};

}  // namespace qbmax::detail
