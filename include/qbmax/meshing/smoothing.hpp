#pragma once

// The least-squares spline of few knots that passes within the rounding of its points. It starts
// with one span, or four if it is closed, and halves those that miss a point. Each round also
// slides the points' parameters to their feet, so that only the distance across the curve counts.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/meshing/spline.hpp"

namespace qbmax::detail {

/// A symmetric positive definite matrix whose band may wrap around its corners.
template <int Dim>
class CyclicBand {
 public:
  CyclicBand(Index size, int width) : size_(size), width_(width) {
    for (Index row = 0; row < size; ++row) {
      offsets_.push_back(std::ssize(entries_) - first(row));
      entries_.resize(entries_.size() + row + 1 - first(row), 0.0);
    }
  }

  /// Only the lower triangle is held.
  double& operator()(Index row, Index column) { return entries_[offsets_[row] + column]; }

  /// By Cholesky's method, which fills in only the last rows.
  void factor() {
    for (Index row = 0; row < size_; ++row) {
      for (Index column = first(row); column <= row; ++column) {
        double rest = (*this)(row, column);
        for (Index k = std::max(first(row), first(column)); k < column; ++k)
          rest -= (*this)(row, k) * (*this)(column, k);
        (*this)(row, column) = column == row ? std::sqrt(rest) : rest / (*this)(column, column);
      }
    }
  }

  void solve(std::vector<Complex>& values) {
    for (Index row = 0; row < size_; ++row) {
      for (Index k = first(row); k < row; ++k) values[row] -= (*this)(row, k) * values[k];
      values[row] /= (*this)(row, row);
    }
    for (Index row = size_ - 1; row >= 0; --row) {
      values[row] /= (*this)(row, row);
      for (Index k = first(row); k < row; ++k) values[k] -= (*this)(row, k) * values[row];
    }
  }

 private:
  Index first(Index row) const {
    return row + width_ >= size_ ? 0 : std::max<Index>(0, row - width_);
  }

  Index size_;
  int width_;
  std::vector<Index> offsets_;
  std::vector<double> entries_;
};

/// A curve passes within this many units of a point. Rounding alone moves one by up to 0.71.
inline constexpr double smoothing_units = 0.8;

template <int Dim>
class SplineSmoother {
 public:
  /// `guide` passes through the points, and settles what they leave free.
  SplineSmoother(const std::vector<Complex>& points, const std::vector<double>& units, bool closed,
                 const FittedSpline<Dim>& guide)
      : points_(points),
        units_(units),
        closed_(closed),
        last_(std::ssize(points) - 1),
        fit_(guide) {
    for (Index i = 0; i < last_; ++i)
      middles_.push_back(guide.spline((guide.sites[i] + guide.sites[i + 1]) / 2));
  }

  /// Nothing, if the points are so few or so precise that it would need a knot at most of them.
  /// Where it has a knot at every point, it may still miss one.
  std::optional<FittedSpline<Dim>> operator()() {
    largest_unit_ = *std::max_element(units_.begin(), units_.end());
    if (last_ <= degree || largest_unit_ == 0) return {};
    fit_.is_knot.assign(last_ + 1, false);
    for (Index quarter = 0; quarter <= 4; quarter += closed_ ? 1 : 4)
      fit_.is_knot[last_ * quarter / 4] = true;
    for (int round = 0; round < 64; ++round) {
      for (int slide = 0; slide < 2; ++slide) {
        solve();
        slide_sites();
      }
      solve();
      if (!add_knots()) return std::move(fit_);
      if (4 * std::count(fit_.is_knot.begin(), fit_.is_knot.end(), true) > 3 * last_ + 4) break;
    }
    return {};
  }

 private:
  static constexpr int degree = 7;
  /// Of the guide's points in the sum of squares, beside 1 for a given point.
  static constexpr double guide_weight = 0.02;

  void lay_knots() {
    std::vector<double> own;
    for (Index i = 0; i <= last_; ++i) {
      if (fit_.is_knot[i]) own.push_back(fit_.sites[i]);
    }
    const Index spans = std::ssize(own) - 1;
    Spline<Dim>& spline =
        fit_.spline = {degree, {}, std::vector<Complex>(spans + degree), points_[0]};
    for (Index i = -degree; i <= spans + degree; ++i) {
      const Index within = closed_ ? (i + degree * spans) % spans : std::clamp<Index>(i, 0, spans);
      const Index laps = closed_ ? (i - within) / spans : 0;
      spline.knots.push_back(own[within] + static_cast<double>(laps) * (own.back() - own.front()));
    }
    // An open spline starts and ends on its corners.
    if (!closed_) spline.coefficients.back() = points_.back() - spline.origin;
    unknowns_ = closed_ ? spans : spans + degree - 2;
  }

  /// The unknown that a coefficient is, or −1 if it is fixed.
  Index unknown(Index coefficient) const {
    return closed_ ? coefficient % unknowns_ : coefficient > unknowns_ ? -1 : coefficient - 1;
  }

  /// The normal equations square the condition, so a second pass solves for what the first left.
  void solve() {
    lay_knots();
    Spline<Dim>& spline = fit_.spline;
    CyclicBand<Dim> matrix(unknowns_, degree);
    for (int pass = 0; pass < 2; ++pass) {
      std::vector<Complex> change(unknowns_);
      const auto add = [&](double t, Complex point, double weight) {
        const Index first = spline.span_of(t) - degree;
        const auto basis = spline.basis(first + degree, t);
        Complex miss = point - spline.origin;
        std::array<Index, degree + 1> rows{};
        for (int j = 0; j <= degree; ++j) {
          miss -= basis[j] * spline.coefficients[first + j];
          rows[j] = unknown(first + j);
        }
        for (int j = 0; j <= degree; ++j) {
          if (rows[j] >= 0) change[rows[j]] += weight * basis[j] * miss;
          for (int k = 0; pass == 0 && k <= degree; ++k) {
            if (rows[k] >= 0 && rows[k] <= rows[j])
              matrix(rows[j], rows[k]) += weight * basis[j] * basis[k];
          }
        }
      };
      for (Index i = 0; i < last_; ++i) {
        add(fit_.sites[i], points_[i], std::min(1e4, std::pow(largest_unit_ / units_[i], 2)));
        add((fit_.sites[i] + fit_.sites[i + 1]) / 2, middles_[i], guide_weight);
      }
      if (pass == 0) matrix.factor();
      matrix.solve(change);
      for (Index c = 0; c < std::ssize(spline.coefficients); ++c) {
        if (unknown(c) >= 0) spline.coefficients[c] += change[unknown(c)];
      }
    }
  }

  /// Only a miss that rounding can explain is slid away: the parameter is good where the spline is
  /// merely too stiff.
  void slide_sites() {
    const Spline<Dim> tangent = fit_.spline.derivative();
    const std::vector<double> sites = fit_.sites;
    for (Index i = 1; i < last_; ++i) {
      const Complex velocity = tangent(sites[i]);
      const Complex miss = points_[i] - fit_.spline(sites[i]);
      if (!(std::abs(miss) < 4 * units_[i]) || velocity == 0.0) continue;
      fit_.sites[i] += std::clamp(dot(velocity, miss) / std::norm(velocity),
                                  0.3 * (sites[i - 1] - sites[i]), 0.3 * (sites[i + 1] - sites[i]));
    }
  }

  /// How far the spline passes from a point, over what is allowed.
  double excess(Index i, const Spline<Dim>& tangent) const {
    const Complex velocity = tangent(fit_.sites[i]);
    const Complex miss =
        (points_[i] - fit_.spline(fit_.sites[i])) * std::conj(velocity) / std::abs(velocity);
    const double excess = std::max(std::abs(miss.imag()), std::abs(miss.real()) / 3) /
                          (smoothing_units * units_[i] + 1e-300);
    return std::isnan(excess) ? infinity : excess;
  }

  /// A span that misses badly also pulls its neighbours off, so the worst go first.
  bool add_knots() {
    const Spline<Dim> tangent = fit_.spline.derivative();
    std::vector<std::pair<double, Index>> wanted;
    double worst = 0;
    double in_span = 0;
    for (Index first = 0, i = 0; i <= last_; ++i) {
      const double own = excess(i, tangent);
      in_span = std::max(in_span, own);
      if (!fit_.is_knot[i] || i == 0) continue;
      if (in_span > 1 && i > first + 1) {
        wanted.emplace_back(in_span, (first + i) / 2);
        worst = std::max(worst, in_span);
      }
      first = i;
      in_span = own;
    }
    for (const auto& [size, middle] : wanted)
      fit_.is_knot[middle] = size >= std::min(worst / 8, 1e3);
    return !wanted.empty();
  }

  const std::vector<Complex>& points_;
  const std::vector<double>& units_;
  bool closed_;
  Index last_;
  FittedSpline<Dim> fit_;
  std::vector<Complex> middles_;
  double largest_unit_ = 0;
  Index unknowns_ = 0;
};

}  // namespace qbmax::detail
