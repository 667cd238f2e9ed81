#pragma once

// A modified Stokes flow in the unit disk, for Green's identity on expansion lines.

#include <boost/math/special_functions/bessel.hpp>
#include <cmath>

#include "qbmax/evaluation/line_evaluator.hpp"

namespace paper {

using namespace qbmax;

/// The stream function is f(r)·cos 2θ with f = r²/2 + I₂(kr)/(k·I₂′(k)): a potential flow and a
/// boundary layer, which slip alike. k is above 0 and below 700.
class DiskFlow {
 public:
  explicit DiskFlow(double k) : k_(k) {
    const double layer =
        1 / (k * boost::math::cyl_bessel_i(1, k) / boost::math::cyl_bessel_i(2, k) - 2);
    f_ = 0.5 + layer;
    curvature_ = (k * k + 4) * layer;
  }

  /// At a point of the circle.
  Point<2> velocity(const Point<2>& y) const { return mode(y, -2 * f_, -slope); }
  Point<2> traction(const Point<2>& y) const {
    return mode(y, -k_ * k_ / 2 - 4 * (slope - f_), slope - curvature_ - 4 * f_);
  }

  /// For each policy, the largest error of S t − D u, which is u inside and 0 outside, over the
  /// largest speed. The lines have this radius.
  template <Expansion E, Expansion... Policies>
  auto identity_errors(const LineEvaluator<Stokes<2>, E>& evaluator, double radius,
                       const Policies&... policies) const {
    constexpr int count = 12;
    Points<2> points(2, count);
    Points<2> exact(2, count);
    for (int i = 0; i < count; ++i) {
      points.col(i) = Point<2>{std::cos(i), std::sin(i)};
      exact.col(i) = velocity(points.col(i));
    }
    std::array<double, sizeof...(Policies)> errors{};
    for (const Side side : {Side::interior, Side::exterior}) {
      const Lines<2> lines{points, points, Eigen::VectorXd::Constant(count, radius), side};
      const auto s =
          evaluator.expand(single_layer, [&](const Point<2>& y) { return traction(y); }, lines);
      const auto d =
          evaluator.expand(double_layer, [&](const Point<2>& y) { return velocity(y); }, lines);
      if (side == Side::exterior) exact.setZero();
      const std::array misses{Points<2>(s.values(policies) - d.values(policies) - exact)...};
      for (std::size_t i = 0; i < errors.size(); ++i)
        errors[i] = std::max(errors[i], misses[i].colwise().norm().maxCoeff() / slope);
    }
    return errors;
  }

 private:
  static constexpr double slope = 2;  ///< f′(1)

  static Point<2> mode(const Point<2>& y, double radial, double tangential) {
    const double angle = 2 * std::atan2(y.y(), y.x());
    return radial * std::sin(angle) * y + tangential * std::cos(angle) * Point<2>{-y.y(), y.x()};
  }

  double k_;
  double f_;          ///< f(1)
  double curvature_;  ///< f″(1)
};

}  // namespace paper
