#pragma once

// Restarted GMRES. Eigen's will not do here: the solvers need the residual's largest entry rather
// than its length, several systems in one pass over an operator, and the least singular value that
// the Krylov space has met.

#include <algorithm>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "qbmax/core/team.hpp"

namespace qbmax::detail {

struct GmresGoal {
  double largest_residual = 0;  ///< Of any entry.
  int most_iterations = 0;
  int restart = 0;
  /// Whether to recompute the last residual. GMRES's own goes on falling after rounding has stopped
  /// the true one.
  bool verify = true;
  /// If not 0, a cycle takes rough products, and ends once it has shrunk its residual by this. An
  /// exact product follows each, and serves from then on if the cycle has done too little.
  double rough_depth = 0;
  /// With a team, vectors are each rank's own part, there is no guess, and each step is collective.
  const Team* team = nullptr;
};

/// One system. It asks for a product with wanted(), and is given it by take().
template <RealOrComplex Scalar>
class Gmres {
 public:
  using Column = Vector<Scalar>;

  /// A cycle that leaves this share of its residual has stalled.
  static constexpr double stalled = 0.9;
  /// Rounding lets one cycle shrink a residual by no more than this.
  static constexpr double deepest_cycle = 1e-14;

  /// An empty `guess` is zero. `function` goes into messages.
  Gmres(std::string_view function, Column right_side, const Column& guess, const GmresGoal& goal)
      : function_(function), goal_(goal), right_side_(std::move(right_side)), solution_(guess) {
    if (guess.size() > 0) return;
    solution_.setZero(right_side_.size());
    restart_from(right_side_);
  }

  bool done() const { return done_; }
  bool takes_rough() const { return is_rough() && !basis_.empty(); }
  const Column& wanted() const { return basis_.empty() ? solution_ : basis_.back(); }

  void take(Column product) {
    if (basis_.empty()) {
      restart_from(right_side_ - product);
    } else {
      extend(std::move(product));
    }
  }

  const Column& solution() const { return solution_; }
  int iterations() const { return iterations_; }
  /// The length of b − A·x as last recomputed, and its largest entry.
  double residual() const { return length_; }
  double largest_residual() const { return largest_; }

  /// The least |A·v|/|v| over the Krylov spaces so far, and that v.
  double least_singular_value() const { return least_singular_; }
  const Column& weakest_mode() const { return weakest_; }

 private:
  /// Rough products are given up if a cycle of them leaves this share.
  static constexpr double rough_stalled = 0.1;
  static constexpr int inverse_iterations = 6;

  struct Rotation {
    Scalar cosine;
    double sine;

    void apply(Scalar& upper, Scalar& lower) const {
      const Scalar turned = Eigen::numext::conj(cosine) * upper + sine * lower;
      lower = cosine * lower - sine * upper;
      upper = turned;
    }
  };

  bool is_rough() const { return goal_.rough_depth > 0; }

  double largest_entry(const Column& column) const {
    return std::sqrt(
        largest_over(goal_.team, column.size() > 0 ? column.cwiseAbs2().maxCoeff() : 0));
  }

  double length_of(const Column& column) const {
    return std::sqrt(sum_over(goal_.team, column.squaredNorm()));
  }

  double checked_length(const Column& column) const {
    const double length = length_of(column);
    if (!std::isfinite(length)) {
      fail(function_, "GMRES broke down after ", iterations_,
           " iterations: it met a NaN or an infinity");
    }
    return length;
  }

  void restart_from(const Column& residual) {
    const double before = std::exchange(length_, checked_length(residual));
    largest_ = largest_entry(residual);
    done_ = largest_ <= goal_.largest_residual || iterations_ >= goal_.most_iterations ||
            (length_ > stalled * before && !is_rough());
    if (length_ > rough_stalled * before) goal_.rough_depth = 0;
    if (done_) return;
    direction_ = residual / length_;
    basis_ = {direction_};
    projected_ = {length_};
  }

  void extend(Column next) {
    ++iterations_;
    const double product_length = checked_length(next);
    const std::size_t count = basis_.size();
    std::vector<Scalar> column(count, 0);
    // One pass of Gram–Schmidt would stall near a resonance.
    for (std::size_t i = 0; i < 2 * count; ++i) {
      const Scalar part = sum_over(goal_.team, basis_[i % count].dot(next));
      next -= part * basis_[i % count];
      column[i % count] += part;
    }
    const double rest = length_of(next);
    for (std::size_t i = 0; i + 1 < count; ++i) rotations_[i].apply(column[i], column[i + 1]);
    const double diagonal = std::hypot(std::abs(column.back()), rest);
    if (diagonal == 0) {
      least_singular_ = 0;
      return end_cycle(true);
    }
    const Rotation rotation{column.back() / diagonal, rest / diagonal};
    column.back() = diagonal;
    triangle_.push_back(std::move(column));
    rotations_.push_back(rotation);
    projected_.push_back(0);
    rotation.apply(projected_[count - 1], projected_[count]);

    if (rest > 0) next /= rest;
    direction_ = Eigen::numext::conj(rotation.cosine) * next - rotation.sine * direction_;
    largest_ = std::abs(projected_.back()) * largest_entry(direction_);
    const bool verify = goal_.verify || is_rough();
    const bool reached = largest_ <= goal_.largest_residual * (verify ? 0.5 : 1);
    if (reached || rest <= epsilon * product_length || iterations_ >= goal_.most_iterations ||
        std::ssize(basis_) >= goal_.restart ||
        std::abs(projected_.back()) < std::max(deepest_cycle, goal_.rough_depth) * length_) {
      return end_cycle(verify || !reached);
    }
    basis_.push_back(std::move(next));
  }

  void end_cycle(bool go_on) {
    projected_.resize(triangle_.size());
    back_substitute(projected_);
    solution_ += combination(projected_);
    if (!triangle_.empty()) find_weakest_mode();
    basis_.clear();
    triangle_.clear();
    rotations_.clear();
    done_ = !go_on;
  }

  void back_substitute(std::vector<Scalar>& y) const {
    for (std::size_t j = y.size(); j-- > 0;) {
      y[j] /= triangle_[j][j];
      for (std::size_t i = 0; i < j; ++i) y[i] -= triangle_[j][i] * y[j];
    }
  }

  Column combination(const std::vector<Scalar>& y) const {
    Column total = Column::Zero(solution_.size());
    for (std::size_t j = 0; j < y.size(); ++j) total += y[j] * basis_[j];
    return total;
  }

  /// Inverse iteration on RᴴR, whose R has the singular values of A on the Krylov space.
  void find_weakest_mode() {
    std::vector<Scalar> y(triangle_.size(), 1);
    Eigen::Map<Column> mode(y.data(), std::ssize(y));
    double growth = 0;
    for (int pass = 0; pass < inverse_iterations; ++pass) {
      for (std::size_t j = 0; j < y.size(); ++j) {
        for (std::size_t i = 0; i < j; ++i) y[j] -= Eigen::numext::conj(triangle_[j][i]) * y[i];
        y[j] /= triangle_[j][j];
      }
      mode /= mode.norm();
      back_substitute(y);
      growth = mode.norm();
      mode /= growth;
    }
    if (1 / growth >= least_singular_) return;
    least_singular_ = std::isfinite(growth) ? 1 / growth : 0;
    if (least_singular_ > 0) weakest_ = combination(y);
  }

  std::string_view function_;
  GmresGoal goal_;
  Column right_side_;
  Column solution_;
  std::vector<Column> basis_;                  ///< Empty while the residual is being recomputed.
  std::vector<std::vector<Scalar>> triangle_;  ///< The rotated Hessenberg matrix R, by columns.
  std::vector<Rotation> rotations_;
  std::vector<Scalar> projected_;  ///< The rotated right side. Its last entry is the residual's.
  Column direction_;               ///< Of the residual.
  double length_ = infinity;
  double largest_ = infinity;
  int iterations_ = 0;
  bool done_ = false;
  double least_singular_ = infinity;
  Column weakest_;
};

/// A square matrix, by its product with each of some columns.
template <RealOrComplex Scalar>
using Product = std::function<Matrix<Scalar>(const Matrix<Scalar>&)>;

/// Runs the systems to their ends, with one product for all of them in each step. If there are
/// `scales`, system i has the matrix diag(s)⁻¹·A·diag(s), where s is their column i. Systems
/// whose goal allows rough products need `rough`.
template <RealOrComplex Scalar>
void run_together(std::vector<Gmres<Scalar>>& systems, const Product<Scalar>& product,
                  const Eigen::MatrixXd& scales = {}, const Product<Scalar>& rough = {}) {
  for (std::vector<Index> active;; active.clear()) {
    const bool roughly = std::ranges::any_of(systems, &Gmres<Scalar>::takes_rough);
    for (Index i = 0; i < std::ssize(systems); ++i) {
      if (!systems[i].done() && systems[i].takes_rough() == roughly) active.push_back(i);
    }
    if (active.empty()) return;
    const Index size = systems.front().solution().size();
    const auto scale = [&](Index row, Index c) {
      return scales.size() > 0 ? scales(row, active[c]) : 1.0;
    };
    Matrix<Scalar> columns(size, std::ssize(active));
    for (Index c = 0; c < columns.cols(); ++c) {
      for (Index i = 0; i < size; ++i) columns(i, c) = systems[active[c]].wanted()[i] * scale(i, c);
    }
    columns = (roughly ? rough : product)(columns);
    for (Index c = 0; c < columns.cols(); ++c) {
      Vector<Scalar> column(size);
      for (Index i = 0; i < size; ++i) column[i] = columns(i, c) / scale(i, c);
      systems[active[c]].take(std::move(column));
    }
  }
}

}  // namespace qbmax::detail
