// Our side of compare.py, as a shared library. Arrays hold one point after another.

#include <qbmax/qbmax.hpp>

#include "../measure.hpp"
#include "../shapes.hpp"

namespace {

using namespace qbmax;
using Complex = std::complex<double>;

template <int Dim>
void describe_lines(double* nodes, double* normals, double* weights, double* radii) {
  const Boundary<Dim> boundary = measure::upsampled_boundary<Dim>();
  Points<Dim>::Map(nodes, Dim, boundary.size()) = boundary.nodes();
  Points<Dim>::Map(normals, Dim, boundary.size()) = boundary.normals();
  Eigen::VectorXd::Map(weights, boundary.size()) = boundary.weights();
  Eigen::VectorXd::Map(radii, boundary.size()) = expansion_lines(boundary, Side::interior).radii;
}

template <Kernel K>
double time_lines(const K& kernel, bool dipole, int count, Complex* values) {
  const Boundary<K::dim> boundary = measure::upsampled_boundary<K::dim>();
  const Lines<K::dim> lines =
      expansion_lines(boundary, boundary.nodes().leftCols(count), Side::interior);
  const LineEvaluator evaluator{kernel,
                                Qbx<measure::paper_order<K::dim>>{},
                                boundary,
                                {.upsampling = 1, .cutoff = 0, .check_balls = false}};
  const Eigen::VectorXd density = boundary.nodes().row(0);
  return measure::wall_seconds(1, [&] {
    Eigen::VectorXcd::Map(values, count) =
        evaluator(dipole ? double_layer : single_layer, density, lines);
  });
}

}  // namespace

extern "C" {

int source_count(int dim) {
  return static_cast<int>(dim == 2 ? measure::upsampled_boundary<2>().size()
                                   : measure::upsampled_boundary<3>().size());
}

void geometry(int dim, double* nodes, double* normals, double* weights, double* radii) {
  (dim == 2 ? describe_lines<2> : describe_lines<3>)(nodes, normals, weights, radii);
}

/// Line QBX of the density x at the first `count` nodes, for the rate `k`. Returns the seconds.
/// Helmholtz is 2D only.
double line_qbx(int dim, const Complex* k, int dipole, int count, Complex* values) {
  if (k->imag() != 0)
    return time_lines(Helmholtz<2>{Complex(0, 1) * *k}, dipole != 0, count, values);
  return dim == 2 ? time_lines(Yukawa<2>{k->real()}, dipole != 0, count, values)
                  : time_lines(Yukawa<3>{k->real()}, dipole != 0, count, values);
}

/// The sum over points of the unit sphere, each left out of its own value. Writes the seconds of
/// the set-up and of the sum.
void far_field(double k, int dipole, double tolerance, int count, const double* points,
               const double* strengths, double* values, double* seconds) {
  const Points<3> positions = Points<3>::Map(points, 3, count);
  const detail::PointSources<3> sources{
      positions, positions,
      Eigen::VectorXd::Constant(count, 0.3 * std::sqrt(4 * detail::pi / count))};
  std::optional<detail::FarField<3, double>> plan;
  seconds[0] = measure::wall_seconds(1, [&] {
    plan.emplace(Yukawa<3>{k}, detail::LayerSpec<double>{1.0 - dipole, 1.0 * dipole}, sources,
                 positions, Point<3>::Zero(), detail::FarOptions{tolerance, Summation::fast});
  });
  seconds[1] = measure::wall_seconds(1, [&] {
    Eigen::MatrixXd::Map(values, count, 1) =
        plan->field(Eigen::MatrixXd::Map(strengths, count, 1)).at(positions, {});
  });
}
}
