#pragma once

// No flow has a net flux out of a closed region, so u = D σ ± η·S σ misses one direction for each,
// and has a null vector: a constant pressure. The term ν·∫ σ·ν over the region's walls removes
// both. For data with no net flux it vanishes at the solution.

#include <vector>

#include "qbmax/solvers/dirichlet_equation.hpp"
#include "qbmax/solvers/net_flux.hpp"
#include "qbmax/solvers/solution_core.hpp"

namespace qbmax::detail {

/// The normal part of an interleaved vector field.
template <int Dim, RealOrComplex Scalar>
Matrix<Scalar> normal_part(const Mesh<Dim>& mesh, const Matrix<Scalar>& field) {
  Matrix<Scalar> result = Matrix<Scalar>::Zero(field.rows() / Dim, field.cols());
  for (Index c = 0; c < field.cols(); ++c) {
    for (Index row = 0; row < field.rows(); ++row)
      result(row / Dim, c) += field(row, c) * mesh.normals.data()[row];
  }
  return result;
}

/// Throws unless the interleaved wall velocity keeps the volume of each closed region of fluid.
template <int Dim, RealOrComplex Scalar>
void require_constant_volumes(std::string_view function, const Boundary<Dim>& boundary,
                              const Matrix<Scalar>& velocity, const SolveOptions& options) {
  const Mesh<Dim>& mesh = mesh_of(boundary);
  const Matrix<Scalar> flux = normal_part(mesh, velocity);
  const UnseenData<Dim> unseen(mesh, real_parts(flux));
  const double size = largest_number(velocity, Dim);
  for (const BoundedRegion<Dim>& region : bounded_regions(boundary, options.side)) {
    const NetFlux<Dim, Scalar> net(mesh, flux, unseen, region.panels);
    if (net.vanishes(options.tolerance * size, size)) continue;
    const Panel<Dim>& panel = mesh.panels[region.panels.front()];
    const Component& wall = mesh.components[panel.component];
    const bool encloses = wall.hole == (options.side == Side::exterior);
    fail(function,
         "the wall velocity has a net flux into or out of the closed region in component ",
         encloses ? panel.component : wall.parent,
         ", which the fluid cannot take up: its normal part has a mean of ", net.mean() / size,
         " of the largest speed over that region's walls, one of which passes through ",
         describe<Dim>(mesh.nodes.col(panel.first_node)));
  }
}

template <int Dim, RealOrComplex Scalar>
class FlowEquation final : public DirichletEquation<Dim, Scalar> {
 public:
  FlowEquation(const AnyKernel<Dim, Scalar>& kernel, const Boundary<Dim>& boundary,
               const Matrix<Scalar>& velocity, const OperatorOptions& options, const Share& share)
      : DirichletEquation<Dim, Scalar>(kernel, boundary, velocity, options, share),
        mesh_(mesh_of(boundary)),
        diagonal_(options.side == Side::interior ? -0.5 : 0.5) {
    for (const BoundedRegion<Dim>& region : bounded_regions(boundary, options.side)) {
      Walls& walls = walls_.emplace_back(Walls{share.positions(mesh_, region.panels)});
      for (const int index : region.panels) {
        const Panel<Dim>& panel = mesh_.panels[index];
        for (Index i = 0; i < panel.node_count(); ++i)
          walls.area += mesh_.weights[panel.first_node + i];
      }
    }
  }

  Matrix<Scalar> product(const Matrix<Scalar>& x) const override {
    Matrix<Scalar> result = DirichletEquation<Dim, Scalar>::product(x);
    if (walls_.empty()) return result;
    std::vector<Scalar> fluxes;
    for (const Walls& walls : walls_) {
      for (Index c = 0; c < x.cols(); ++c) fluxes.push_back(flux_through(walls, x, c));
    }
    add_up(this->share_.team(), fluxes.data(), std::ssize(fluxes));
    const Scalar* flux = fluxes.data();
    for (const Walls& walls : walls_) {
      for (Index c = 0; c < x.cols(); ++c) {
        // The null vector's eigenvalue joins the others, which gather at the diagonal.
        const Scalar shift = diagonal_ * *flux++ / walls.area;
        for (const Index i : walls.nodes) {
          for (int axis = 0; axis < Dim; ++axis)
            result(axis + Dim * i, c) += shift * mesh_.normals(axis, this->share_.node(i));
        }
      }
    }
    return result;
  }

 private:
  /// Around a closed region.
  struct Walls {
    std::vector<Index> nodes;  ///< This rank's own.
    double area = 0;           ///< Of all of them.
  };

  Scalar flux_through(const Walls& walls, const Matrix<Scalar>& x, Index column) const {
    Scalar total = 0;
    for (const Index i : walls.nodes) {
      const Index node = this->share_.node(i);
      Scalar normal = 0;
      for (int axis = 0; axis < Dim; ++axis)
        normal += x(axis + Dim * i, column) * mesh_.normals(axis, node);
      total += mesh_.weights[node] * normal;
    }
    return total;
  }

  const Mesh<Dim>& mesh_;
  double diagonal_;
  std::vector<Walls> walls_;
};

}  // namespace qbmax::detail
