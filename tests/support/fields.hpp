#pragma once

// Exact solutions on any shape, and points at which to try them.

#include <cmath>
#include <random>
#include <vector>

#include "qbmax/geometry/boundary.hpp"
#include "support/closed_forms.hpp"

namespace qbmax::test {

/// The field of a point source, from the test's own Bessel function. It is scaled by e^(k·lift), so
/// that it does not underflow at that distance.
template <int Dim>
struct PointSource {
  Complex rate;
  Point<Dim> position;
  double lift = 0;

  Complex operator()(const Point<Dim>& x) const {
    const double rho = (x - position).norm();
    const Complex decay = std::exp(rate * (lift - rho));
    if constexpr (Dim == 3) return decay / rho;
    return rate == 0.0 ? -std::log(rho) : decay * scaled_bessel_k(0, rate * rho);
  }

  Complex derivative(const Point<Dim>& x, const Point<Dim>& along) const {
    const double rho = (x - position).norm();
    const Complex decay = std::exp(rate * (lift - rho));
    const double cosine = (x - position).dot(along) / rho;
    if constexpr (Dim == 3) return -cosine * decay * (rate + 1 / rho) / rho;
    return -cosine * (rate == 0.0 ? 1 / rho : decay * rate * scaled_bessel_k(1, rate * rho));
  }

  Eigen::VectorXcd at(const Points<Dim>& points) const {
    Eigen::VectorXcd values(points.cols());
    for (Eigen::Index i = 0; i < values.size(); ++i) values[i] = (*this)(points.col(i));
    return values;
  }

  Eigen::VectorXcd flux(const Boundary<Dim>& boundary) const {
    Eigen::VectorXcd values(boundary.size());
    for (Eigen::Index i = 0; i < values.size(); ++i)
      values[i] = derivative(boundary.nodes().col(i), boundary.normals().col(i));
    return values;
  }
};

/// Seeded points of the boundary, each moved along its normal by the next of `heights`. They fall
/// between nodes, on nodes, and (if `on_edges`) on the edges and corners of panels, and one ulp
/// from them.
template <int Dim>
Points<Dim> points_near(const Boundary<Dim>& boundary, int count,
                        const std::vector<double>& heights, bool on_edges = true) {
  std::mt19937 random(count);
  std::uniform_real_distribution<double> parameter(-1, 1);
  const auto& panels = detail::mesh_of(boundary).panels;
  Points<Dim> points(Dim, count);
  for (int i = 0; i < count; ++i) {
    const auto& panel = panels[random() % panels.size()];
    detail::Parameter at{parameter(random), parameter(random)};
    const auto kind = random() % 8;
    if (kind == 0)
      at = panel.node_parameter(static_cast<Eigen::Index>(random()) % panel.node_count());
    if (on_edges && kind == 1) at[0] = 1;
    if (on_edges && kind == 2) at = {1 - std::pow(10.0, -8 * (1 + at[0])), -1};
    points.col(i) = panel.position({at[0], at[1]}) +
                    heights[i % heights.size()] * panel.normal(panel.frame(at));
    if (on_edges && kind == 1) points(0, i) = std::nextafter(points(0, i), 0.0);
  }
  return points;
}

}  // namespace qbmax::test
