// The near field of the scalar Green's functions.

#include "near_sweep.hpp"

namespace qbmax::calibration {
namespace {

template <int Dim, class Kernel>
void sweep_shapes(Report& report, const std::vector<Shape<Dim>>& shapes,
                  const std::vector<Kernel>& kernels) {
  for (const Shape<Dim>& shape : shapes) {
    for (const bool on_boundary : {true, false}) {
      sweep_layer(report, shape, kernels, "S", single_layer, on_boundary);
      sweep_layer(report, shape, kernels, "D", double_layer, on_boundary);
    }
    sweep_layer(report, shape, kernels, "D + 2S", double_layer + 2 * single_layer, true);
    sweep_layer(report, shape, kernels, "S'", single_layer_normal, true);
    sweep_layer(report, shape, kernels, "grad S", gradient(single_layer), false);
    sweep_layer(report, shape, kernels, "grad D", gradient(double_layer), false);
  }
}

template <int Dim>
std::vector<Yukawa<Dim>> decays() {
  using Kernel = Yukawa<Dim>;
  return {Kernel{0}, Kernel{10}, Kernel{70}, Kernel{600}, Kernel{1e5}};
}

template <int Dim>
std::vector<Helmholtz<Dim>> waves() {
  using Kernel = Helmholtz<Dim>;
  return {Kernel{4}, Kernel{Dim == 2 ? 200 : 20}, Kernel{{60, 30}}, Kernel{{2e4, 1e4}}};
}

}  // namespace

void near_curves(Report& report) { sweep_shapes(report, curves(), decays<2>()); }
void near_curve_waves(Report& report) { sweep_shapes(report, curves(), waves<2>()); }
void near_surfaces(Report& report) { sweep_shapes(report, surfaces(), decays<3>()); }
void near_surface_waves(Report& report) { sweep_shapes(report, surfaces(), waves<3>()); }

}  // namespace qbmax::calibration
