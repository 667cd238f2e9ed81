#pragma once

// The paper's method, with every parameter in the user's hands.
//
// It works when the balls clear the boundary and the upsampled panels resolve the kernel, which
// needs |k|·(panel length) to stay below about the number of sources across a panel. It does not
// estimate its error. For any k on a given mesh, for points off the lines, or for a tolerance, use
// evaluate().
//
// For Stokes and Biharmonic the policy weights only the part of the kernel that decays, and only on
// lines where |k|·r is not small. All the rest takes plain QBX of the policy's order.

#include <memory>
#include <vector>

#include "qbmax/evaluation/line_job.hpp"
#include "qbmax/kernels/check.hpp"
#include "qbmax/kernels/library_kernel.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/evaluation/line_sum.hpp"
#endif

namespace qbmax {

/// The options of a LineEvaluator.
struct LineOptions {
  /// A panel with q nodes in a direction gets upsampling·(q − 1) + 1 sources there. From 1 to 64.
  int upsampling = 4;
  /// Skip the sources that the decay makes smaller than this, relative to the nearest. 0 skips
  /// none.
  double cutoff = 1e-16;
  /// Throw if an expansion ball cuts the boundary, where the expansion need not converge.
  bool check_balls = true;
  /// The most bytes that the sources, or a matrix, may take.
  double memory_limit = detail::default_memory_limit;
};

/// Values at the nodes, which are interpolated, or a function, which is sampled at the sources.
template <class T, int Dim>
concept LineDensity = NodalValues<T> || PointFunction<T, Dim>;

namespace detail {

template <class F, int Dim>
using LineSample = std::remove_cvref_t<std::invoke_result_t<const F&, const Point<Dim>&>>;

/// An Eigen matrix can be called with a point too, as a list of indices.
template <class F, int Dim>
concept LineVectorFunction = !NodalValues<F> && NodalValues<LineSample<F, Dim>>;

/// A density that has the kernel's channels, as far as its type tells.
template <class T, class K>
concept LineDensityFor = (FlowKernel<K> && (NodalValues<T> || LineVectorFunction<T, K::dim>)) ||
                         (!FlowKernel<K> && LineDensity<T, K::dim>);

template <class Density, int Dim>
struct DensityScalar {
  using type = ValueOf<Density, Dim>;
};
template <class Density, int Dim>
  requires LineVectorFunction<Density, Dim>
struct DensityScalar<Density, Dim> {
  using type = typename LineSample<Density, Dim>::Scalar;
};
template <NodalValues Density, int Dim>
struct DensityScalar<Density, Dim> {
  using type = typename Density::Scalar;
};

/// The weights of a part's coefficients. The matched part's carry the factor e^(Re k·r).
template <RealOrComplex Scalar, Expansion E>
std::array<Scalar, max_order + 1> line_weights(const E& policy, LinePart part,
                                               Complex rate_times_radius, double tau) {
  std::array<Scalar, max_order + 1> weights{};
  if (part == LinePart::plain) {
    weights[0] = 1;
    for (int m = 1; m <= E::order; ++m) weights[m] = weights[m - 1] * tau;
    return weights;
  }
  const auto [factors, exponent] = policy.weights(rate_times_radius, tau);
  const Complex scale = std::exp(exponent - rate_times_radius.real());
  for (int m = 0; m <= E::order; ++m) weights[m] = narrow<Scalar>(scale * factors[m]);
  return weights;
}

inline void require_tau(double tau) { require_range("LineEvaluator", "tau", tau, 0, 1); }

/// Puts back the power of two that was taken out of the density and the layer.
template <RealOrComplex Scalar>
void finish_lines(Matrix<Scalar>& values, int exponent) {
  require_finite("LineEvaluator",
                 "the result (is k times the radius far too large, or a centre on a source?)",
                 values);
  if (exponent != 0) restore_exponent("LineEvaluator", values.data(), values.size(), exponent);
}

/// LineEvaluator has no tolerance, so it asks of a user's kernel what single precision can give.
inline constexpr double line_kernel_tolerance = 1e-6;

}  // namespace detail

/// A potential's Taylor coefficients on a set of lines, from LineEvaluator::expand. One pass over
/// the sources then serves every τ, and every policy of this order or a lower one.
template <detail::RealOrComplex Scalar, int Dim, Derivative Taken, int Order>
class LineExpansions {
 public:
  /// The potential by `policy` at the share τ of the way from each centre to the boundary: a value
  /// for each line, or a column for each line if the layer gives vectors.
  template <Expansion E>
    requires(E::order <= Order)
  Values<Scalar, Dim, Taken> values(const E& policy, double tau = 1) const {
    detail::require_tau(tau);
    constexpr int components = Taken == Derivative::gradient ? Dim : 1;
    detail::Matrix<Scalar> result = detail::Matrix<Scalar>::Zero(components * radii_.size(), 1);
    for (Eigen::Index line = 0; line < radii_.size(); ++line) {
      for (int part = 0; part < std::ssize(coefficients_) / sides_; ++part) {
        const auto weights = detail::line_weights<detail::Complex>(policy, detail::LinePart{part},
                                                                   rate_ * radii_[line], tau);
        for (int side = 0; side < sides_; ++side) {
          const detail::Vector<Scalar>& terms = coefficients_[side + sides_ * part];
          for (Eigen::Index row = line * components; row < (line + 1) * components; ++row) {
            for (int m = 0; m <= E::order; ++m) {
              const auto weight =
                  detail::narrow<Scalar>(real_kernel_ ? weights[m].real() : weights[m]);
              result(row, 0) += weight * terms[row * (Order + 1) + m] / static_cast<double>(sides_);
            }
          }
        }
      }
    }
    detail::finish_lines(result, exponent_);
    return detail::to_values<Scalar, Dim, Taken>(result);
  }

 private:
  template <LayerKernel, Expansion>
  friend class LineEvaluator;

  LineExpansions() = default;

  std::vector<detail::Vector<Scalar>> coefficients_;  ///< At side + sides_·part.
  int sides_ = 1;
  Eigen::VectorXd radii_;
  detail::Complex rate_;
  bool real_kernel_ = false;
  int exponent_ = 0;  ///< The power of two that the coefficients lack.
};

/// Evaluates layer potentials on expansion lines. It shares the boundary, and its calls are safe
/// from several threads. Results do not depend on the number of OpenMP threads. For Stokes a
/// density is Dim × nodes, or a function that returns a vector, and results are shaped as
/// evaluate()'s.
template <LayerKernel K, Expansion E>
class LineEvaluator {
 public:
  /// 2 on curves, and 3 on surfaces.
  static constexpr int dim = K::dim;

  /// Lays the upsampled sources on `boundary`, once for all later calls.
  LineEvaluator(K kernel, E policy, const Boundary<dim>& boundary, const LineOptions& options = {})
      : kernel_(std::move(kernel)),
        policy_(std::move(policy)),
        options_(options),
        rate_(checked_rate()),
        boundary_(boundary),
        upsampled_(detail::upsample_boundary(boundary, options.upsampling, options.memory_limit)) {
    detail::require_range("LineEvaluator", "the cutoff", options.cutoff, 0, 0.5);
  }

  /// The number of upsampled sources.
  Eigen::Index source_count() const { return upsampled_.count; }

  /// The potential at the share τ of the way from each centre (τ = 0) to the boundary (τ = 1).
  template <class Coefficient, Derivative Taken, detail::LineDensityFor<K> Density>
    requires HasLayer<K, Taken>
  auto operator()(const Layer<Coefficient, Taken>& layer, const Density& density,
                  const Lines<dim>& lines, double tau = 1) const {
    detail::require_tau(tau);
    return expand(layer, density, lines).values(policy_, tau);
  }

  /// A std::vector with the potential at each τ, from one pass over the sources.
  template <class Coefficient, Derivative Taken, detail::LineDensityFor<K> Density>
    requires HasLayer<K, Taken>
  auto operator()(const Layer<Coefficient, Taken>& layer, const Density& density,
                  const Lines<dim>& lines, const std::vector<double>& taus) const {
    for (const double tau : taus) detail::require_tau(tau);
    const auto expansions = expand(layer, density, lines);
    std::vector<decltype(expansions.values(policy_))> result;
    result.reserve(taus.size());
    for (const double tau : taus) result.push_back(expansions.values(policy_, tau));
    return result;
  }

  /// The pass over the sources alone, as LineExpansions. A function is called from this thread
  /// only.
  template <class Coefficient, Derivative Taken, detail::LineDensityFor<K> Density>
    requires HasLayer<K, Taken>
  auto expand(const Layer<Coefficient, Taken>& layer, const Density& density,
              const Lines<dim>& lines) const {
    using Scalar = detail::Promoted<typename K::Scalar, Coefficient>;
    using Value = detail::Promoted<Scalar, typename detail::DensityScalar<Density, dim>::type>;
    LineExpansions<Value, dim, detail::shaped_as<K, Taken>, E::order> result;
    auto sums = job(layer, lines);
    detail::Matrix<Scalar> columns = density_columns<Scalar>(density);
    result.exponent_ =
        detail::normalize(sums.layer) + detail::normalize(columns.data(), columns.size());
    const auto given = NodalValues<Density> ? detail::GivenAt::nodes : detail::GivenAt::sources;
    for (const auto& side : detail::line_coefficients(sums, columns, given)) {
      result.coefficients_.push_back(
          detail::from_columns<detail::Vector<Value>>(side, side.rows()));
    }
    result.sides_ = lines.side == Side::average ? 2 : 1;
    result.radii_ = lines.radii;
    result.rate_ = rate_;
    result.real_kernel_ = !detail::is_complex<typename K::Scalar>;
    return result;
  }

  /// The dense matrix that takes values at the nodes to the potential at τ. A gradient, a
  /// velocity or a traction has `dim` rows in a run for each line, and Stokes has `dim` columns in
  /// a run for each node.
  template <class Coefficient, Derivative Taken>
    requires HasLayer<K, Taken>
  auto matrix(const Layer<Coefficient, Taken>& layer, const Lines<dim>& lines,
              double tau = 1) const {
    using Scalar = detail::Promoted<typename K::Scalar, Coefficient>;
    detail::require_tau(tau);
    const auto rows =
        static_cast<double>(lines.radii.size() * (detail::has_vectors<K, Taken> ? dim : 1));
    detail::require_memory("LineEvaluator", "the matrix",
                           sizeof(Scalar) * rows * static_cast<double>(boundary_.size() * inputs),
                           options_.memory_limit);
    auto sums = job(layer, lines);
    const int exponent = detail::normalize(sums.layer);
    detail::Matrix<Scalar> result =
        detail::line_matrix(sums, [&](Eigen::Index line, detail::LinePart part) {
          return detail::line_weights<Scalar>(policy_, part, rate_ * lines.radii[line], tau);
        });
    detail::finish_lines(result, exponent);
    return result;
  }

 private:
  static constexpr int inputs = detail::input_count<K>;

  detail::Complex checked_rate() const {
    if constexpr (Kernel<K>) {
      return detail::checked_rate("LineEvaluator", kernel_);
    } else {
      return kernel_.rate();
    }
  }

  template <detail::RealOrComplex Scalar>
  auto loop_kernel() const {
    if constexpr (Kernel<K>) {
      return detail::loop_kernel<Scalar>(kernel_);
    } else {
      return detail::TwoPartSpec<dim, Scalar>{K::family, kernel_.rate()};
    }
  }

  template <class Coefficient, Derivative Taken>
  auto job(const Layer<Coefficient, Taken>& layer, const Lines<dim>& lines) const {
    using Scalar = detail::Promoted<typename K::Scalar, Coefficient>;
    detail::require_lines("LineEvaluator", lines);
    const auto cut =
        options_.check_balls ? cut_balls(boundary_, lines) : std::vector<Eigen::Index>{};
    if (!cut.empty()) {
      detail::fail("LineEvaluator", "the expansion ball of radius ", lines.radii[cut[0]], " at ",
                   detail::describe<dim>(lines.points.col(cut[0])), " cuts the boundary (",
                   cut.size(), " do); use clear_balls() or smaller radii");
    }
    if constexpr (Kernel<K> && !detail::BuiltInKernel<K>) {
      auto range = detail::distances_between(kernel_, boundary_.nodes(), lines.points);
      if (lines.radii.size() > 0) range.shortest = lines.radii.minCoeff();
      detail::require_solution("LineEvaluator", kernel_, range, detail::line_kernel_tolerance);
    }
    auto kernel = loop_kernel<Scalar>();
    return detail::LineJob<decltype(kernel)>{std::move(kernel),
                                             detail::layer_of<Scalar, K>("LineEvaluator", layer),
                                             *upsampled_.sources,
                                             lines,
                                             E::order,
                                             options_.cutoff};
  }

  template <detail::RealOrComplex Scalar, detail::LineDensityFor<K> Density>
  detail::Matrix<Scalar> density_columns(const Density& density) const {
    if constexpr (NodalValues<Density>) {
      return detail::working_channels<Scalar, inputs>("LineEvaluator", boundary_.size(), density);
    } else {
      detail::Matrix<typename detail::DensityScalar<Density, dim>::type> sampled(source_count(),
                                                                                 inputs);
      detail::for_each_source<dim>(
          *upsampled_.sources, [&](Eigen::Index i, const Point<dim>& point) {
            if constexpr (inputs == 1) {
              sampled(i, 0) = density(point);
            } else {
              const auto vector = density(point).eval();
              if (vector.size() != inputs)
                detail::fail("LineEvaluator", "the density must return a vector of ", dim,
                             " entries, but returns ", vector.size());
              for (int axis = 0; axis < inputs; ++axis) sampled(i, axis) = vector.data()[axis];
            }
          });
      return detail::working_columns<Scalar>("LineEvaluator", source_count(), sampled);
    }
  }

  K kernel_;
  E policy_;
  LineOptions options_;
  detail::Complex rate_;
  Boundary<dim> boundary_;
  detail::Upsampled<dim> upsampled_;
};

}  // namespace qbmax
