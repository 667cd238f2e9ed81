// The far field's models, whose numbers stand in far/tuning.hpp. A sum is allowed its method's
// share of the tolerance.

#include <string>
#include <vector>

#include "far/sweep.hpp"
#include "qbmax/kernels/two_part.hpp"
#include "report.hpp"

namespace qbmax::calibration {
namespace far_part {

using namespace far_sweep;

constexpr int targets = 90;

/// A sweep for each layer that has a sensitivity of its own.
class LayerSweeps {
 public:
  template <int Dim, class Scalar>
  void add(const Green<Dim, Scalar>& kernel, const Nodes<Dim>& nodes, double tolerance,
           Summation summation = Summation::fast) {
    const std::vector<LayerSpec<Scalar>> layers{
        {1, 0}, {0, 1}, {1, 0, Derivative::gradient}, {0, 1, Derivative::normal}};
    const std::vector<Outcome> outcomes = compare(
        kernel, nodes, {.tolerance = tolerance, .asked = summation, .targets = targets}, layers);
    for (std::size_t layer = 0; layer < outcomes.size(); ++layer) {
      for (const auto& [error, allowed, estimate] : outcomes[layer].samples) {
        if (outcomes[layer].method == summation) sweeps_[layer].add(error, allowed, estimate);
      }
    }
  }

  void print(Report& report, const std::string& name) const {
    const std::array layers{"S", "D", "grad S", "D'"};
    for (std::size_t layer = 0; layer < sweeps_.size(); ++layer)
      report.print("far: " + name + ", " + layers[layer], sweeps_[layer]);
  }

 private:
  std::array<Sweep, 4> sweeps_;
};

void cutoff(Report& report) {
  LayerSweeps sweeps;
  for (const double tolerance : {1e-3, 1e-9}) {
    sweeps.add(Green<2, double>(40), star(100), tolerance, Summation::cutoff);
    sweeps.add(Green<3, Complex>({20, -40}), sphere(4), tolerance, Summation::cutoff);
  }
  sweeps.print(report, "cut-off");
}

void skeletons(Report& report) {
  LayerSweeps curves;
  for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12}) {
    curves.add(Green<2, double>(0), square(25, 0), tolerance);
    curves.add(Green<2, double>(3), star(200), tolerance);
    curves.add(Green<2, Complex>({0, -20}), star(200), tolerance);
  }
  curves.print(report, "2D skeletons");
  LayerSweeps corners;
  for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12})
    corners.add(Green<2, double>(0), square(10, 20), tolerance);
  corners.print(report, "2D graded corners");
  for (const int digits : {3, 5, 7}) {
    LayerSweeps surfaces;
    surfaces.add(Green<3, double>(0), cube(7), std::pow(10.0, -digits));
    surfaces.add(Green<3, double>(0), sphere(7), std::pow(10.0, -digits));
    surfaces.add(Green<3, double>(10), cube(7), std::pow(10.0, -digits));
    surfaces.print(report, "3D skeletons at 1e-" + std::to_string(digits));
  }
}

void waves(Report& report) {
  Sweep corners;
  for (const double accuracy : {1e-3, 1e-6, 1e-9, 1e-12}) {
    for (const double phase : {7.0, 12.0, 25.0, 60.0}) {
      for (const Complex k : {Complex(0, -phase), Complex(2, -phase)}) {
        corners.add(worst_wave_error<2>(k, accuracy), accuracy, accuracy);
        corners.add(worst_wave_error<3>(k, accuracy), accuracy, accuracy);
      }
    }
  }
  report.print("far: plane waves between corners", corners);

  LayerSweeps curves;
  for (const double tolerance : {1e-3, 1e-7, 1e-11})
    curves.add(Green<2, Complex>({0, -300}), star(300), tolerance);
  curves.print(report, "2D plane waves");
  LayerSweeps surfaces;
  for (const double tolerance : {1e-3, 1e-7})
    surfaces.add(Green<3, Complex>({0, -25}), cube(6), tolerance);
  surfaces.print(report, "3D plane waves");
}

/// Compares a fast sum with the direct one. `size` is the least that the result has on the
/// boundary.
template <detail::TwoPartKernel K, int Dim = K::dim>
void add_two_parts(const K& kernel, const Nodes<Dim>& nodes, const LayerSpec<double>& layer,
                   double tolerance, double size, Sweep& sweep) {
  const detail::Integrand<Dim, double> integrand(kernel, layer);
  const PointSources<Dim> sources = nodes.sources();
  const PointSources<Dim> points = some_targets(nodes, targets).sources();
  const Matrix<double> strengths = nodes.template strengths<double>(integrand.inputs());
  const auto plan = [&](Summation summation) {
    return FarField(kernel, layer, sources, sources.positions, Point<Dim>::Zero(),
                    {tolerance, summation});
  };
  const auto fast = plan(Summation::fast);
  const Matrix<double> exact =
      plan(Summation::direct).field(strengths).at(points.positions, points.normals);
  const Matrix<double> errors = fast.field(strengths).at(points.positions, points.normals) - exact;

  // With the normals as they are, the terms and so the estimate are on the small side.
  detail::PointSet<Dim> set(nodes.size());
  for (Index j = 0; j < nodes.size(); ++j)
    set.set(j, nodes.positions[j], nodes.normals[j], nodes.exclusions[j]);
  detail::BatchMatrix<double> rows(nodes.size(), integrand.entries());
  const int outputs = integrand.outputs();
  // Without decay, S needs no near field to show its size. Two targets in three are nodes.
  for (Index i = 0; kernel.rate() == 0 && layer.derivatives() == 0 && i < exact.rows(); ++i) {
    if (i / outputs % 3 != 0) size = std::max(size, std::abs(exact(i)));
  }
  const bool dipole_pressure = layer.derivative == Derivative::pressure && layer.has_dipole();
  const double lasting = size * std::max(1e-12, dipole_pressure ? 0.05 * tolerance : 0);
  for (Index i = 1; i < targets; ++i) {  // The first lies a million diameters off.
    integrand.fill_row({set.planes().column(0), set.planes().stride(), set.size()},
                       {points.positions.col(i), points.normals.col(i)}, rows.column(0),
                       rows.stride());
    double terms = 0;
    for (int entry = 0; entry < integrand.entries(); ++entry) {
      for (Index j = 0; j < nodes.size(); ++j)
        terms += std::abs(rows(j, entry) * strengths(j, entry / outputs));
    }
    const double rounding = (dipole_pressure ? 5e-13 : 5e-14) * terms;
    sweep.add(errors.middleRows(outputs * i, outputs).cwiseAbs().maxCoeff(),
              0.3 * tolerance * size + rounding,
              fast.relative_error() * terms + lasting + rounding);
  }
}

template <int Dim>
void two_parts(Report& report, const std::string& name, const Nodes<Dim>& nodes,
               const std::vector<double>& rates, const std::vector<double>& tolerances) {
  const auto run = [&](const std::string& layer_name, const auto& add) {
    Sweep sweep;
    for (const double k : rates) {
      // The square of the length over which the kernel acts.
      for (const double tolerance : tolerances) add(k, 1 / (k * k + 4), tolerance, sweep);
    }
    report.print("far: " + name + ", " + layer_name, sweep);
  };
  const auto flow = [&](const std::string& layer_name, const LayerSpec<double>& layer, int power) {
    run("Stokes " + layer_name, [&](double k, double area, double tolerance, Sweep& sweep) {
      add_two_parts(Stokes<Dim>(k), nodes, layer, tolerance, std::pow(area, power), sweep);
    });
  };
  flow("S", {1, 0}, 1);
  flow("D", {0, 1}, 0);
  flow("traction", {1, 0, Derivative::normal}, 0);
  flow("p of S", {1, 0, Derivative::pressure}, 0);
  flow("p of D", {0, 1, Derivative::pressure}, -1);
  const auto plate = [&](const std::string& layer_name, const LayerSpec<double>& layer) {
    run("biharmonic " + layer_name, [&](double k, double area, double tolerance, Sweep& sweep) {
      add_two_parts(Biharmonic<Dim>(k), nodes, layer, tolerance, area, sweep);
    });
  };
  plate("S", {1, 0});
  plate("D", {0, 1});
  plate("grad S", {1, 0, Derivative::gradient});
  plate("D'", {0, 1, Derivative::normal});
}

}  // namespace far_part

void far_field(Report& report) {
  far_part::cutoff(report);
  far_part::skeletons(report);
  far_part::waves(report);
  far_part::two_parts(report, "2D", far_sweep::star(200), {0, 1, 30, 1e6}, {1e-3, 1e-6, 1e-10});
  far_part::two_parts(report, "2D corners", far_sweep::square(10, 20), {0, 100}, {1e-4, 1e-9});
  far_part::two_parts(report, "3D", far_sweep::cube(6), {0, 10, 1e6}, {1e-4});
}

}  // namespace qbmax::calibration
