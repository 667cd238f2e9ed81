#pragma once

// The force and the torque on a wall, with no hypersingular integral.
//
// Write L, F and G for Laplace's, Yukawa's and Stokes's kernels, and M = σνᵀ + νσᵀ. Then
//
//   (D σ)ᵢ = −∂ᵢ L∗(σ·ν) − ∂ₖ Gᵢⱼ∗Mⱼₖ.
//
// Its traction is continuous, so against a rigid motion r it integrates over a component to
// k²·∫ r·D σ over all that the component encloses. Since G = F + ∇∇B, the divergence theorem takes
// that back to the component, where it is the integral of r·(−p·ν + t), with
//
//   p = k²·(L∗(σ·ν) + Gⱼₖ∗Mⱼₖ − F∗Mₖₖ),     t = −k²·(F∗M)·ν.
//
// These are not the pressure and the stress at a point, but give the same loads. The traction of
// the single layer is added to t as it is.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/checked_solution.hpp"
#include "qbmax/solvers/flow/core.hpp"
#include "qbmax/solvers/flow/equation.hpp"
#include "qbmax/solvers/flow/error.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class WallStress {
 public:
  /// `errors` are those that the solve leaves. The kernels and the layers must outlive this.
  WallStress(const FlowKernels<Dim, Scalar>& kernels, const Representation<Dim, Scalar>& layers,
             StressErrors errors)
      : layers_(layers),
        mesh_(mesh_of(layers.boundary)),
        density_(layers.terms.front().density),
        pressure_(Matrix<Scalar>::Zero(density_.rows(), density_.cols() / Dim)),
        traction_(Matrix<Scalar>::Zero(Dim * density_.rows(), pressure_.cols())),
        errors_(std::move(errors)) {
    const LayerSpec<Scalar>& layer = layers.terms.front().layer;
    if (layer.has_single()) {
      traction_ = at_nodes(kernels.stokes, {layer.single, 0, Derivative::normal}, density_,
                           Nodal::polynomials, errors_.any);
    }
    const Scalar k = kernels.stokes.rate();
    if (k != 0.0) add_double_layer(kernels, {k * k * layer.dipole, 0});
    const UnseenData<Dim> of_pressure(mesh_, real_parts(pressure_));
    const UnseenData<Dim> of_traction(mesh_, real_parts(by_channel(traction_, Dim)), Dim);
    for (int p = 0; p < std::ssize(mesh_.panels); ++p) {
      errors_.normal[p] += of_pressure.mean(p);
      errors_.any[p] += of_traction.mean(p);
    }
  }

  /// The torque about a point, or without one the force.
  Load on(const Component& component, const Point<Dim>* about) const {
    const double into_fluid = layers_.options.side == Side::interior ? -1 : 1;
    Load load;
    for (int p = component.first_panel; p < component.first_panel + component.panel_count; ++p) {
      const Panel<Dim>& panel = mesh_.panels[p];
      for (Index i = panel.first_node; i < panel.first_node + panel.node_count(); ++i) {
        Channels normal{};
        Channels stress = channels_at(traction_, Dim, i);
        for (int axis = 0; axis < Dim; ++axis) {
          normal[axis] = mesh_.normals(axis, i);
          stress[axis] -= number_at(pressure_, i) * normal[axis];
        }
        // The panel's normals and weights are themselves approximate, and rounded.
        const double any =
            errors_.any[p] + magnitude(stress) * (panel.missed_jacobian(panel.nodes) +
                                                  panel.rounding() / panel.half_width());
        Channels arm{};
        if (about != nullptr) {
          for (int axis = 0; axis < Dim; ++axis) arm[axis] = mesh_.nodes(axis, i) - (*about)[axis];
          stress = cross(arm, stress);
          normal = cross(arm, normal);
        }
        for (int axis = 0; axis < 3; ++axis)
          load.value[axis] += into_fluid * mesh_.weights[i] * stress[axis];
        load.error += mesh_.weights[i] * (magnitude(normal) * errors_.normal[p] +
                                          (about != nullptr ? magnitude(arm) : 1) * any);
      }
    }
    return load;
  }

 private:
  static Channels cross(const Channels& a, const Channels& b) {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  }

  /// A layer's values. The mean of their error on each panel is added to `errors`.
  Matrix<Scalar> at_nodes(const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
                          const Matrix<Scalar>& density, Nodal nodal,
                          Eigen::VectorXd& errors) const {
    const Share& share = layers_.share;
    Columns<Scalar> own =
        evaluate_columns(kernel, layer, layers_.boundary, density, share.own_points(mesh_.nodes),
                         layers_.options, nodal, share.team());
    errors += panel_means(mesh_, Eigen::VectorXd(share.whole<double>(own.error, 1)));
    if (own.values.rows() == 0) own.values.resize(0, pressure_.cols());
    return share.whole(own.values, density.cols() / pressure_.cols());
  }

  /// Rows `first` to `first + count` of M's column, as a density.
  Matrix<Scalar> dipoles(int column, int first, int count) const {
    Matrix<Scalar> result(density_.rows(), count * pressure_.cols());
    for (Index c = 0; c < result.cols(); ++c) {
      const Index row = first + c % count;
      const Index part = Dim * (c / count);
      for (Index i = 0; i < result.rows(); ++i) {
        result(i, c) = density_(i, part + row) * mesh_.normals(column, i) +
                       density_(i, part + column) * mesh_.normals(row, i);
      }
    }
    return result;
  }

  /// `single` is k² times the single layer.
  void add_double_layer(const FlowKernels<Dim, Scalar>& kernels, const LayerSpec<Scalar>& single) {
    // Products with the normals are no polynomials.
    const auto potential = [&](const AnyKernel<Dim, Scalar>& kernel, const Matrix<Scalar>& density,
                               Eigen::VectorXd& errors) {
      return at_nodes(kernel, single, density, Nodal::samples, errors);
    };
    pressure_ =
        potential(kernels.laplace, normal_part(mesh_, interleaved(density_, Dim)), errors_.normal);
    for (int j = 0; j < Dim; ++j) {
      const Matrix<Scalar> flow = potential(kernels.stokes, dipoles(j, 0, Dim), errors_.normal);
      for_each_value([&](Index i, Index c) { pressure_(i, c) += flow(j + Dim * i, c); });
      for (int l = 0; l <= j; ++l) {
        const Matrix<Scalar> entry = potential(kernels.yukawa, dipoles(j, l, 1), errors_.any);
        for_each_value([&](Index i, Index c) {
          traction_(j + Dim * i, c) -= entry(i, c) * mesh_.normals(l, i);
          if (l == j) {
            pressure_(i, c) -= entry(i, c);
          } else {
            traction_(l + Dim * i, c) -= entry(i, c) * mesh_.normals(j, i);
          }
        });
      }
    }
  }

  template <std::invocable<Index, Index> Visit>
  void for_each_value(const Visit& visit) const {
    for (Index c = 0; c < pressure_.cols(); ++c) {
      for (Index i = 0; i < pressure_.rows(); ++i) visit(i, c);
    }
  }

  const Representation<Dim, Scalar>& layers_;
  const Mesh<Dim>& mesh_;
  const Matrix<Scalar>& density_;
  Matrix<Scalar> pressure_;
  Matrix<Scalar> traction_;  ///< Interleaved.
  StressErrors errors_;
};

}  // namespace qbmax::detail
