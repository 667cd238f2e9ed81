#pragma once

// Dirichlet and Neumann problems for −Δu + k²u = 0, inside or outside a boundary, by equations of
// the second kind. Each is uniquely solvable whenever its problem is, holes and resonances of the
// other side included.
//
// The mesh has to resolve the shape, the data and the unknown; the solution's `error` shows where
// it does not. At a true interior resonance the problem itself has no unique solution.

#include <cmath>
#include <optional>

#include "qbmax/solvers/gmres.hpp"
#include "qbmax/solvers/operator_core.hpp"
#include "qbmax/solvers/regions.hpp"
#include "qbmax/solvers/solution.hpp"

namespace qbmax {

struct SolveOptions {
  /// For the operator, the residual and the evaluation of the solution.
  double tolerance = 1e-10;
  /// Where the problem is posed: interior or exterior. A hole belongs to the exterior.
  Side side = Side::interior;
  int max_iterations = 1000;
  Summation summation = Summation::automatic;
  /// The most bytes that the operators and GMRES's vectors may take.
  double memory_limit = detail::default_memory_limit;
  Progress progress = {};
};

namespace detail {

template <Kernel K>
class BoundaryValueSolver {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  using Column = Vector<Scalar>;

  BoundaryValueSolver(std::string_view function, const K& kernel, const Boundary<dim>& boundary,
                      const SolveOptions& options)
      : function_(function),
        options_(options),
        k_(checked_rate(function, kernel)),
        sign_(options.side == Side::interior ? -1 : 1),
        others_(region_diameters(boundary, opposite(options.side))),
        result_{kernel, boundary, {options.tolerance, options.side, options.summation}} {
    require_tolerance(function, options.tolerance);
    require_positive(function, "max_iterations", options.max_iterations);
    if (options.side == Side::average)
      fail(function, "the side must be interior or exterior, not average");
    const auto krylov_bytes = static_cast<double>((gmres_restart(boundary.size()) + 8) *
                                                  boundary.size() * sizeof(Scalar));
    require_memory(function, "GMRES's vectors", krylov_bytes, options.memory_limit);
    memory_left_ = options.memory_limit - krylov_bytes;
  }

  /// u = D σ ± η·S σ. With D alone, each bounded region on the other side would add a null vector
  /// for k = 0 and its own resonances for a wave. η makes that side's problem an absorbing Robin
  /// problem.
  Representation<K> dirichlet(const Matrix<Scalar>& data) {
    double log_size = 0;
    for (const double diameter : others_)
      log_size += std::log(diameter) / static_cast<double>(others_.size());
    const Complex eta{others_.empty() ? 0 : 2 * std::exp(-log_size),
                      may_resonate(k_, others_) ? k_.imag() : 0};
    const LayerSpec<Scalar> layer{sign_ * narrow<Scalar>(eta), 1};
    // In the plane S grows like its total charge times a logarithm, so a constant stands in for the
    // density's mean.
    const bool split_mean = dim == 2 && k_ == 0.0 && !others_.empty();
    const auto mean = [&](const Column& density) {
      Scalar total = 0;
      for (Index i = 0; split_mean && i < density.size(); ++i)
        total += density[i] * boundary().weights()[i];
      return total / boundary().weights().sum();
    };
    const OperatorCore<K> matrix(result_.kernel, layer, boundary(), nullptr,
                                 operator_options(options_.side, 0, 0.7, 1));
    Matrix<Scalar> density = solve(data, [&](const Column& x) -> Column {
      const Scalar constant = mean(x);
      return matrix.apply(x.array() - constant).array() + sign_ / 2 * constant;
    });
    for (Index c = 0; c < density.cols(); ++c) {
      const Scalar constant = mean(density.col(c));
      density.col(c).array() -= constant;
      result_.constant[c] = sign_ / 2 * constant;
    }
    result_.terms = {{layer, density}};
    result_.boundary_error += missed_by_nodes(data);
    return std::move(result_);
  }

  /// Green's formula ±(D u − S f) is the solution on its side, and zero on the other. Its limit
  /// from there is the equation for u. A wave could ring on that side, unless the formula must also
  /// vanish just off the boundary.
  Representation<K> neumann(const Matrix<Scalar>& data) {
    const Side other = opposite(options_.side);
    const BoundedRegions<dim> regions(boundary(), options_.side);
    const bool floating = k_ == 0.0 && !regions.empty();
    if (floating) require_no_net_flux(regions, data);
    const bool rings = may_resonate(k_, others_);
    const double share = rings ? 0.35 : 0.7;
    const auto single_layer_at = [&](const Points<dim>& points, double from) {
      const EvaluateOptions options{options_.tolerance, other, options_.summation,
                                    part_of(options_.progress, from, from + share / 2)};
      return evaluate_columns(result_.kernel, {1, 0}, boundary(), data, points, options);
    };
    const OperatorCore<K> matrix(result_.kernel, {0, 1}, boundary(), nullptr,
                                 operator_options(other, 0, share / 2, rings ? 0.5 : 1));
    Columns<Scalar> right_side = single_layer_at(boundary().nodes(), share / 2);
    std::optional<OperatorCore<K>> off_boundary;
    const Scalar coupling = narrow<Scalar>({0, std::copysign(1.0, k_.imag())});
    if (rings) {
      const Points<dim> points = inner_surface(boundary(), other, 1 / std::abs(k_));
      off_boundary.emplace(result_.kernel, LayerSpec<Scalar>{0, coupling}, boundary(), &points,
                           operator_options(other, share, 1.5 * share, 0.5));
      right_side.values += coupling * single_layer_at(points, 1.5 * share).values;
    }
    const double diameter = mesh_of(boundary()).set.box().diameter();
    const Scalar strength = kernel_strength(result_.kernel, diameter);
    const Matrix<Scalar> values = solve(right_side.values, [&](const Column& x) {
      Column product = matrix.apply(x);
      if (off_boundary) product += off_boundary->apply(x);
      // Laplace's solution is free by a constant in each bounded region. This sets its mean to
      // zero.
      if (floating) product -= (sign_ / 2 * strength) * regions.means(x);
      return product;
    });
    result_.terms = {{{0, sign_ / strength}, values}, {{-sign_ / strength, 0}, data}};
    result_.boundary_error += 2 * right_side.error.maxCoeff() / std::abs(strength);
    // For a small k, that constant is the net flux over k², and as sensitive.
    double sensitivity = 1;
    for (const double size : region_diameters(boundary(), options_.side)) {
      if (!floating) sensitivity = std::max(sensitivity, 10 / std::norm(k_ * size));
    }
    result_.boundary_error *= sensitivity;
    return std::move(result_);
  }

 private:
  const Boundary<dim>& boundary() const { return result_.boundary; }

  OperatorOptions operator_options(Side side, double from, double to, double memory_share) const {
    return {options_.tolerance,          side,
            options_.summation,          std::nullopt,
            memory_share * memory_left_, part_of(options_.progress, from, to)};
  }

  /// How far the data may be from its interpolant, on average over the boundary.
  double missed_by_nodes(const Matrix<Scalar>& data) const {
    const Mesh<dim>& mesh = mesh_of(boundary());
    const DensityModel<dim> model(mesh, real_parts(data));
    double total = 0;
    for (int i = 0; i < std::ssize(mesh.panels); ++i) {
      total += model[i].interpolation_error() *
               mesh.weights.segment(mesh.panels[i].first_node, mesh.panels[i].node_count()).sum();
    }
    return total / mesh.weights.sum();
  }

  void require_no_net_flux(const BoundedRegions<dim>& regions, const Matrix<Scalar>& data) const {
    // The weights and the normals of a shape that is itself approximate cannot balance any better.
    double shape_error = 0;
    for (const Panel<dim>& panel : mesh_of(boundary()).panels)
      shape_error = std::max(shape_error, panel.shape_error / panel.half_width());
    const double allowed =
        (100 * options_.tolerance + 10 * shape_error) * data.cwiseAbs().maxCoeff() +
        3 * missed_by_nodes(data);
    for (Index c = 0; c < data.cols(); ++c) {
      Index node = 0;
      const double mean = regions.means(Column(data.col(c))).cwiseAbs().maxCoeff(&node);
      if (mean > allowed) {
        fail(function_,
             "the data break the compatibility condition: for Laplace's equation the flux must "
             "integrate to zero around each "
             "bounded region, but its mean has the size ",
             mean, " around the one at ", describe<dim>(boundary().nodes().col(node)));
      }
    }
  }

  Matrix<Scalar> solve(const Matrix<Scalar>& right_sides,
                       const typename SquareProduct<Scalar>::Function& product) {
    double remaining = 0.3;
    const SquareProduct<Scalar> matrix(boundary().size(), [&](const Column& x) {
      report(options_.progress, 1 - (remaining *= 0.93));
      return product(x);
    });
    Matrix<Scalar> unknowns(right_sides.rows(), right_sides.cols());
    for (Index c = 0; c < right_sides.cols(); ++c) {
      Column x;
      const Convergence convergence = solve_gmres<Scalar>(
          function_, matrix, right_sides.col(c), options_.tolerance, options_.max_iterations, x);
      unknowns.col(c) = x;
      result_.iterations = std::max(result_.iterations, convergence.iterations);
      result_.residual = std::max(result_.residual, convergence.residual);
    }
    // The operator's own error is relative to the unknown, which is large if the problem is near a
    // resonance.
    const double size = right_sides.cwiseAbs().maxCoeff();
    const double growth = size > 0 ? std::max(1.0, unknowns.cwiseAbs().maxCoeff() / (4 * size)) : 0;
    result_.boundary_error =
        (2 * result_.residual + 0.5 * options_.tolerance * growth) * growth * size;
    report(options_.progress, 1);
    return unknowns;
  }

  std::string_view function_;
  SolveOptions options_;
  Complex k_;
  double sign_;  ///< The jump of D from its principal value to the problem's side, times 2.
  std::vector<double> others_;  ///< The diameters of the bounded regions on the other side.
  Representation<K> result_;
  double memory_left_ = 0;
};

}  // namespace detail

/// The u that takes the values `data` at the nodes. Outside, it decays or radiates; for Laplace's
/// equation in the plane it is bounded. Throws if GMRES does not converge.
template <Kernel K, NodalValues Data>
auto solve_dirichlet(const K& kernel, const Boundary<K::dim>& boundary, const Data& data,
                     const SolveOptions& options = {}) {
  using Scalar = typename K::Scalar;
  detail::BoundaryValueSolver<detail::Working<K>> solver("solve_dirichlet", kernel, boundary,
                                                         options);
  return Solution<K, detail::Promoted<Scalar, typename Data::Scalar>>(
      solver.dirichlet(detail::working_density<Scalar>("solve_dirichlet", boundary.size(), data)));
}

/// The u whose derivative along boundary.normals() is `data` at the nodes, on either side. Outside,
/// it decays or radiates; for Laplace's equation in the plane it is (net flux/2π)·ln|x| + o(1). In
/// a bounded region, Laplace's equation needs a net flux of zero, and gets the solution whose mean
/// over the boundary is zero.
template <Kernel K, NodalValues Data>
auto solve_neumann(const K& kernel, const Boundary<K::dim>& boundary, const Data& data,
                   const SolveOptions& options = {}) {
  using Scalar = typename K::Scalar;
  detail::BoundaryValueSolver<detail::Working<K>> solver("solve_neumann", kernel, boundary,
                                                         options);
  return Solution<K, detail::Promoted<Scalar, typename Data::Scalar>>(
      solver.neumann(detail::working_density<Scalar>("solve_neumann", boundary.size(), data)));
}

}  // namespace qbmax
