#pragma once

// The near field's sweeps. Each compares evaluate() at a tolerance with itself at the least one, on
// a density that the nodes resolve, and so measures the rules alone.

#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "report.hpp"
#include "support/cusps.hpp"
#include "support/fields.hpp"
#include "support/polygon.hpp"
#include "support/polyhedra.hpp"

namespace qbmax::calibration {

template <int Dim>
struct Shape {
  std::string name;
  Boundary<Dim> boundary;
  double frequency;  ///< Of the density, which is a quadratic if this is 0.
  int points;
};

template <int Dim, class Kernel, Derivative Taken>
void sweep_layer(Report& report, const Shape<Dim>& shape, const std::vector<Kernel>& kernels,
                 const std::string& name, const Layer<double, Taken>& layer, bool on_boundary) {
  constexpr bool vectors = detail::has_vectors<Kernel, Taken>;
  const bool hypersingular = Taken != Derivative::none && layer.double_coefficient != 0 &&
                             (qbmax::Kernel<Kernel> || Taken == Derivative::pressure);
  Eigen::MatrixXd density(detail::input_count<Kernel>, shape.boundary.size());
  for (int c = 0; c < density.rows(); ++c) {
    density.row(c) = shape.boundary.sample([&](const Point<Dim>& y) {
      return shape.frequency == 0 ? 1 - c + y.x() * (0.5 + y.y())
                                  : 0.3 + std::cos(c + shape.frequency * (y.x() + 0.3 * y.y()));
    });
  }
  const std::vector<double> heights{1e-9, -1e-6, 1e-4, -1e-3, -0.003, 0.01, -0.03, 0.1, 0.4};
  const Points<Dim> points = test::points_near(shape.boundary, shape.points,
                                               on_boundary ? std::vector{0.0} : heights, false);
  Sweep sweep;
  for (const Kernel& kernel : kernels) {
    const auto at = [&](double tolerance, Side side = Side::interior) {
      return evaluate(kernel, layer, shape.boundary, density, points,
                      {.tolerance = tolerance, .side = side, .summation = Summation::direct});
    };
    const auto exact = at(1e-13);
    const double scale =
        std::max(exact.values.cwiseAbs().maxCoeff(),
                 on_boundary ? at(1e-3, Side::exterior).values.cwiseAbs().maxCoeff() : 0);
    for (const double tolerance : {1e-3, 1e-5, 1e-7, hypersingular ? 1e-4 : 1e-10}) {
      const auto found = at(tolerance);
      for (Eigen::Index i = 0; i < points.cols(); ++i) {
        const double error = vectors ? (found.values - exact.values).col(i).cwiseAbs().maxCoeff()
                                     : std::abs(found.values(i) - exact.values(i));
        sweep.add(error, tolerance * scale + exact.error[i], found.error[i], exact.error[i]);
      }
    }
  }
  report.print(shape.name + ", " + name + (on_boundary ? " on it" : " off it"), sweep);
}

inline std::vector<Shape<2>> curves() {
  return {{"starfish", discretize(Starfish{}, {.panels = 64}), 8, 300},
          {"coarse disk", discretize(Disk{}, {.panels = 3, .nodes = 24}), 2, 300},
          {"polygon", test::polygon({{0, 0}, {1, 0.1}, {0.3, 0.2}, {0.8, 1}, {-0.2, 0.7}}), 2, 300},
          {"aerofoil", discretize(test::cusped_curves()[1].curve), 1, 300}};
}

inline std::vector<Shape<3>> surfaces() {
  const auto box = [](const Point<3>& y) { return Point<3>{y.x(), 0.05 * y.y(), 0.02 * y.z()}; };
  const Cruller ring{.major_radius = 1, .minor_radius = 0.4, .amplitude = 0.1};
  return {{"sphere", discretize(Sphere{}, {.panels = 5, .nodes = 10}), 2, 45},
          {"coarse sphere", discretize(Sphere{}, {.panels = 1, .nodes = 20}), 1, 27},
          {"cruller", discretize(ring, {.panels = {20, 10}, .nodes = 11}), 0.5, 27},
          {"triangles", test::faceted_ellipsoid(2, 6, {1, 0.8, 0.5}), 0, 63},
          {"slivers", test::faceted_ellipsoid(1, 6, {1, 0.03, 0.03}), 0, 18},
          {"long box", test::mapped_cube(1, false, 6, box), 0, 45}};
}

}  // namespace qbmax::calibration
