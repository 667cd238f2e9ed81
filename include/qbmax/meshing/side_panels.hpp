#pragma once

// Cuts the sides of an outline into panels that their nodes resolve.

#include <string>
#include <vector>

#include "qbmax/meshing/closed_curves.hpp"
#include "qbmax/meshing/curve_options.hpp"
#include "qbmax/meshing/side_curve.hpp"

namespace qbmax::detail {

template <int Dim>
class SidePaneller {
 public:
  SidePaneller(std::string_view source, const CurveOptions& options, double diameter)
      : source_(source), options_(options), diameter_(diameter) {}

  void append(const SideCurve<Dim>& side, bool closed, ComponentShape<Dim>& shapes) {
    if (side.intervals() == 1) {
      PanelShape<Dim> shape{1, Points<Dim>(Dim, 2), options_.nodes};
      for (int end = 0; end < 2; ++end) shape.samples.col(end) = as_point<Dim>(side.at(0, end));
      shapes.push_back(std::move(shape));
      return;
    }
    joints_.clear();
    std::vector<Index> stops;
    for (Index i = 0; i <= side.intervals(); ++i) {
      if ((i > 0 && side.is_chord(i - 1)) || (i < side.intervals() && side.is_chord(i)))
        stops.push_back(std::ssize(joints_));
      if (side.is_joint(i)) joints_.push_back(side.site(i));
    }
    // A single piece is a polynomial, so the panels that get graded are exact.
    const Index count = std::ssize(joints_) - 1;
    stops.insert(stops.end(), {0, closed ? count / 4 : 1, closed ? count / 2 : 0,
                               count - (closed ? count / 4 : 1), count});
    std::sort(stops.begin(), stops.end());
    chart_ = {[&](const Parameter& at) { return as_point<Dim>(side(at[0])); },
              {std::vector{joints_[0]}, std::vector{0.0, 0.0}}};
    // The spline sums terms as large as the side, however near the origin a point is.
    chart_.map_error = 2 * epsilon * (diameter_ + std::abs(side.at(0, 0)));
    for (std::size_t s = 0; s + 1 < stops.size(); ++s) {
      if (stops[s] < stops[s + 1]) cut_at_joints(stops[s], stops[s + 1]);
    }
    for (PanelShape<Dim>& shape : fit_panels<Dim>({chart_}, options_.nodes))
      shapes.push_back(std::move(shape));
  }

 private:
  bool resolves(double from, double to) const {
    const Chart<Dim> cell{chart_.map, {std::vector{from, to}, chart_.breaks[1]}, chart_.map_error};
    return !unresolved(cell, 0, options_.nodes, options_.tolerance, diameter_)[0];
  }

  /// Panels end at joints where they can, because the curve is least smooth there.
  void cut_at_joints(Index first, Index last) {
    if (last == first + 1) {
      cut_piece(joints_[first], joints_[last], 0);
    } else if (resolves(joints_[first], joints_[last])) {
      chart_.breaks[0].push_back(joints_[last]);
    } else {
      cut_at_joints(first, (first + last) / 2);
      cut_at_joints((first + last) / 2, last);
    }
  }

  void cut_piece(double from, double to, int depth) {
    if (depth == 30 || resolves(from, to)) {
      chart_.breaks[0].push_back(to);
      return;
    }
    if (++halvings_ > max_adaptive_panels / 4) {
      fail(source_, "the tolerance ", options_.tolerance, " needs more than ",
           max_adaptive_panels / 4, " panels of ", options_.nodes, " nodes, as near ",
           describe<Dim>(chart_.map({from, 0})));
    }
    cut_piece(from, (from + to) / 2, depth + 1);
    cut_piece((from + to) / 2, to, depth + 1);
  }

  std::string_view source_;
  const CurveOptions& options_;
  double diameter_;
  Chart<Dim> chart_;
  std::vector<double> joints_;  ///< The parameters at which the side's polynomial changes.
  int halvings_ = 0;
};

}  // namespace qbmax::detail
