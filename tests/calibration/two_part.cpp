// The near field of Stokes and Biharmonic.

#include "near_sweep.hpp"

namespace qbmax::calibration {
namespace {

template <int Dim, class Scalar>
void sweep_rates(Report& report, Shape<Dim> shape, const std::vector<Scalar>& rates) {
  if (detail::is_complex<Scalar>) shape.name += ", complex";
  const std::vector<Stokes<Dim, Scalar>> flows(rates.begin(), rates.end());
  const std::vector<Biharmonic<Dim, Scalar>> plates(rates.begin(), rates.end());
  for (const bool on_boundary : {true, false}) {
    sweep_layer(report, shape, flows, "Stokes S", single_layer, on_boundary);
    sweep_layer(report, shape, flows, "Stokes D", double_layer, on_boundary);
    sweep_layer(report, shape, plates, "B's S", single_layer, on_boundary);
    sweep_layer(report, shape, plates, "B's D", double_layer, on_boundary);
    sweep_layer(report, shape, plates, "B's grad D", gradient(double_layer), on_boundary);
  }
  sweep_layer(report, shape, flows, "Stokes D + 2S", double_layer + 2 * single_layer, true);
  sweep_layer(report, shape, flows, "traction", traction(single_layer), true);
  sweep_layer(report, shape, flows, "S's pressure", pressure(single_layer), false);
  sweep_layer(report, shape, flows, "D's pressure", pressure(double_layer), false);
  sweep_layer(report, shape, plates, "B's grad S", gradient(single_layer), true);
}

template <int Dim>
void sweep_two_parts(Report& report, const std::vector<Shape<Dim>>& shapes) {
  for (const Shape<Dim>& shape : shapes) {
    sweep_rates<Dim, double>(report, shape, {0, 1e-3, 10, 70, 600, 1e4, 1e6});
    sweep_rates<Dim, std::complex<double>>(report, shape,
                                           {{0, 4}, {1, -20}, {30, 60}, {300, -300}, {1e4, 1e4}});
  }
}

}  // namespace

void two_part_curves(Report& report) { sweep_two_parts(report, curves()); }
void two_part_surfaces(Report& report) { sweep_two_parts(report, surfaces()); }

}  // namespace qbmax::calibration
