#pragma once

// A closed curve through a list of points. It interpolates, so noise in the points becomes wiggles
// that cost panels: smooth measured data first. See docs/files.md.

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "qbmax/io/closed_curves.hpp"
#include "qbmax/io/corners.hpp"
#include "qbmax/io/file.hpp"
#include "qbmax/io/point_list.hpp"
#include "qbmax/io/spline.hpp"

namespace qbmax {

enum class CurveShape : std::uint8_t {
  detect,   ///< Corners where the points turn abruptly, and smooth or straight sides between them.
  smooth,   ///< No corners but the marked ones.
  polygon,  ///< Straight from each point to the next.
};

struct CurveOptions {
  CurveShape shape = CurveShape::detect;
  /// The points that are corners, counted from 0. If any are marked, no others are detected.
  std::vector<Eigen::Index> corners = {};
  /// Nodes on a panel, from 1 to 32.
  int nodes = 16;
  /// How well the nodes resolve the curve, and the tolerance of the solves for which corners are
  /// graded.
  double tolerance = 1e-10;
  /// Without grading, each straight side is one panel.
  bool grade_corners = true;
};

namespace detail {

/// `Dim` is always 2. As a template, this is compiled only where it is used.
template <int Dim>
class CurveBuilder {
 public:
  CurveBuilder(std::string_view source, const PointList& list, const CurveOptions& options)
      : source_(source), list_(list), options_(options) {}

  Boundary<Dim> operator()() {
    require_range(source_, "the number of nodes", options_.nodes, 1, max_nodes);
    require_tolerance(source_, options_.tolerance);
    drop_repeats();
    require_simple();
    const std::vector<Index> corners = find_corners();
    if (corners.empty()) add_smooth_side(0, std::ssize(points_), true);
    for (std::size_t c = 0; c < corners.size(); ++c) {
      add_side(corners[c],
               c + 1 < corners.size() ? corners[c + 1] : corners[0] + std::ssize(points_));
    }
    if (const std::optional<Point<Dim>> place = find_crossing<Dim>({shapes_})) {
      fail(source_, "the smooth curve through the points crosses itself near ",
           describe<Dim>(*place), advice);
    }
    const Boundary<Dim> boundary = assemble<Dim>(source_, {std::move(shapes_)});
    return options_.grade_corners && !corners.empty()
               ? graded(source_, boundary, options_.tolerance)
               : boundary;
  }

 private:
  static constexpr const char* advice = "; add points there, mark a corner, or ask for a polygon";

  static Point<Dim> to_point(Complex z) { return {z.real(), z.imag()}; }

  std::string name(Index given) const {
    return list_.lines.empty() ? "point " + std::to_string(given)
                               : "line " + std::to_string(list_.lines[given]);
  }

  void drop_repeats() {
    Box<Dim> box;
    for (Index i = 0; i < std::ssize(list_.points); ++i) {
      const Complex point = list_.points[i];
      if (!(std::abs(point) < 1e30))
        fail(source_, name(i), ": coordinates must be finite and below 1e30, but are ", point);
      box.extend(to_point(point));
    }
    diameter_ = box.diameter();
    const double same = 1e-12 * diameter_ + 16 * epsilon * box.center().norm();
    for (Index i = 0; i < std::ssize(list_.points); ++i) {
      if (!points_.empty() && std::abs(list_.points[i] - points_.back()) <= same) continue;
      points_.push_back(list_.points[i]);
      given_.push_back(i);
    }
    // A last point that was computed anew may miss the first by the rounding of a float.
    if (const std::size_t n = points_.size(); n > 2) {
      const double step =
          std::min(std::abs(points_[1] - points_[0]), std::abs(points_[n - 1] - points_[n - 2]));
      if (std::abs(points_[n - 1] - points_[0]) <= same + std::min(1e-6 * diameter_, 1e-3 * step)) {
        points_.pop_back();
        given_.pop_back();
      }
    }
    if (points_.size() < 3)
      fail(source_, "a closed curve needs 3 different points, but there are ", points_.size());
    if (diameter_ < 1e-25) fail(source_, "the curve's size must be above 1e-25, not ", diameter_);
  }

  void require_simple() const {
    std::vector<int> next(points_.size(), 0);
    for (std::size_t i = 0; i + 1 < next.size(); ++i) next[i] = static_cast<int>(i + 1);
    const auto pair = find_crossing<Dim>(points_, next);
    if (!pair) return;
    const auto segment = [&](int i) {
      return "from " + name(given_[i]) + " " + describe<Dim>(to_point(points_[i])) + " to " +
             name(given_[next[i]]);
    };
    fail(source_, "the curve crosses or touches itself: the segment ", segment((*pair)[0]),
         " meets the one ", segment((*pair)[1]), "; list the points of one curve, in order");
  }

  std::vector<Index> find_corners() const {
    std::vector<Index> corners;
    for (const Index marked : options_.corners) {
      if (marked < 0 || marked >= std::ssize(list_.points)) {
        fail(source_, "corner ", marked, " is not among the ", list_.points.size(),
             " points, which are counted from 0");
      }
      const Index kept =
          std::upper_bound(given_.begin(), given_.end(), marked) - given_.begin() - 1;
      const Complex point = list_.points[marked];
      const bool closing = std::abs(point - points_[0]) < std::abs(point - points_[kept]);
      corners.push_back(closing ? 0 : kept);
    }
    const Index n = std::ssize(points_);
    if (options_.shape == CurveShape::polygon) {
      for (Index i = 0; i < n; ++i) {
        if (!is_straight(points_, i + n - 1, i + n + 1, 4 * epsilon)) corners.push_back(i);
      }
    } else if (options_.shape == CurveShape::detect && corners.empty()) {
      return CornerDetector(points_)();
    }
    std::sort(corners.begin(), corners.end());
    corners.erase(std::unique(corners.begin(), corners.end()), corners.end());
    return corners;
  }

  void add_side(Index first, Index last) {
    if (!is_straight(points_, first, last, straight_tolerance)) {
      add_smooth_side(first, last, false);
      return;
    }
    PanelShape<Dim> shape{1, Points<Dim>(Dim, 2), options_.nodes};
    shape.samples.col(0) = to_point(points_[first]);
    shape.samples.col(1) = to_point(points_[last % std::ssize(points_)]);
    shapes_.push_back(std::move(shape));
  }

  void add_smooth_side(Index first, Index last, bool closed) {
    std::vector<Complex> side;
    for (Index i = first; i <= last; ++i) side.push_back(points_[i % std::ssize(points_)]);
    const Spline spline = best_spline(side, closed);
    const Index count = last - first;
    // The ends take the given points, so that sides meet to the last bit.
    const auto map = [&](const Parameter& at) {
      if (at[0] <= spline.site(0)) return to_point(side.front());
      return to_point(at[0] >= spline.site(count) ? side.back() : spline(at[0]));
    };
    Chart<Dim> chart{map, {std::vector{spline.site(0)}, std::vector{0.0, 0.0}}};
    // A single piece of the spline is a polynomial, so the panels that get graded are exact.
    std::vector<Index> stops{0, 1, count - 1, count};
    if (closed) stops = {0, count / 4, count / 2, count - count / 4, count};
    for (std::size_t s = 0; s + 1 < stops.size(); ++s) {
      if (stops[s] < stops[s + 1]) cut_at_points(chart, spline, stops[s], stops[s + 1]);
    }
    for (PanelShape<Dim>& shape : fit_panels<Dim>({chart}, options_.nodes))
      shapes_.push_back(std::move(shape));
  }

  bool resolves(const Chart<Dim>& chart, double from, double to) const {
    const Chart<Dim> cell{chart.map, {std::vector{from, to}, chart.breaks[1]}};
    return !unresolved(cell, 0, options_.nodes, options_.tolerance, diameter_)[0];
  }

  /// Panels end at the given points where they can, because the spline is least smooth there.
  void cut_at_points(Chart<Dim>& chart, const Spline& spline, Index first, Index last) const {
    if (last == first + 1) {
      cut_between_points(chart, spline.site(first), spline.site(last), 0);
    } else if (resolves(chart, spline.site(first), spline.site(last))) {
      chart.breaks[0].push_back(spline.site(last));
    } else {
      cut_at_points(chart, spline, first, (first + last) / 2);
      cut_at_points(chart, spline, (first + last) / 2, last);
    }
  }

  void cut_between_points(Chart<Dim>& chart, double from, double to, int depth) const {
    if (resolves(chart, from, to)) {
      chart.breaks[0].push_back(to);
      return;
    }
    const std::string place = describe<Dim>(chart.map({from, 0}));
    if (depth == 20)
      fail(source_, "the smooth curve through the points has a cusp near ", place, advice);
    if (static_cast<double>(shapes_.size() + chart.breaks[0].size()) > max_adaptive_panels / 4) {
      fail(source_, "the tolerance ", options_.tolerance, " needs more than ",
           max_adaptive_panels / 4, " panels of ", options_.nodes, " nodes, as near ", place);
    }
    cut_between_points(chart, from, (from + to) / 2, depth + 1);
    cut_between_points(chart, (from + to) / 2, to, depth + 1);
  }

  std::string_view source_;
  const PointList& list_;
  const CurveOptions& options_;
  std::vector<Complex> points_;  ///< Without repeats.
  std::vector<Index> given_;     ///< The index of each in the list.
  double diameter_ = 0;
  ComponentShape<Dim> shapes_;
};

template <int Dim>
Boundary<Dim> parse_curve(std::string_view source, std::string bytes, const CurveOptions& options) {
  const PointList list = PointListParser<Dim>(source)(std::move(bytes));
  return CurveBuilder<Dim>(source, list, options)();
}

}  // namespace detail

// These are templates only so that a program compiles just the ones that it calls.

/// The closed curve through the points of a text file, one to a line, in either direction. Titles,
/// comments, separators, decimal commas and the encoding are recognised.
template <int Dim = 2>
  requires(Dim == 2)
Boundary<Dim> read_curve(const std::filesystem::path& path, const CurveOptions& options = {}) {
  const std::string source = detail::source_name("read_curve", path);
  return detail::parse_curve<Dim>(source, detail::read_file(source, path), options);
}

/// The same through points in memory, one in each column.
template <int Dim = 2>
  requires(Dim == 2)
Boundary<Dim> curve_through(const std::type_identity_t<Points<Dim>>& points,
                            const CurveOptions& options = {}) {
  detail::PointList list;
  for (Eigen::Index i = 0; i < points.cols(); ++i)
    list.points.emplace_back(points(0, i), points(1, i));
  return detail::CurveBuilder<Dim>("curve_through", list, options)();
}

}  // namespace qbmax
