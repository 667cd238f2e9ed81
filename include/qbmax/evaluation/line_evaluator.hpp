#pragma once

// The paper's method, with every parameter in the user's hands.
//
// It works when the balls clear the boundary and the upsampled panels resolve the kernel, which
// needs |k|·(panel length) to stay below about the number of sources across a panel. It does not
// estimate its error. For any k on a given mesh, for points off the lines, or for a tolerance, use
// evaluate().

#include <memory>
#include <vector>

#include "qbmax/evaluation/line_sum.hpp"
#include "qbmax/kernels/green.hpp"

namespace qbmax {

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

template <class Density, int Dim>
struct DensityScalar {
  using type = ValueOf<Density, Dim>;
};
template <NodalValues Density, int Dim>
struct DensityScalar<Density, Dim> {
  using type = typename Density::Scalar;
};

/// A policy's weights for coefficients that carry the factor e^(Re k·r).
template <RealOrComplex Scalar, Expansion E>
std::array<Scalar, max_order + 1> line_weights(const E& policy, Complex rate_times_radius,
                                               double tau) {
  const auto [factors, exponent] = policy.weights(rate_times_radius, tau);
  const Complex scale = std::exp(exponent - rate_times_radius.real());
  std::array<Scalar, max_order + 1> weights{};
  for (int m = 0; m <= E::order; ++m) weights[m] = narrow<Scalar>(scale * factors[m]);
  return weights;
}

inline void require_tau(double tau) { require_range("LineEvaluator", "tau", tau, 0, 1); }

template <RealOrComplex Scalar>
void require_finite_result(const Matrix<Scalar>& values) {
  require_finite("LineEvaluator",
                 "the result (is k times the radius far too large, or a centre on a source?)",
                 values);
}

}  // namespace detail

/// A potential's Taylor coefficients on a set of lines, from LineEvaluator::expand. One pass over
/// the sources then serves every τ, and every policy of this order or a lower one.
template <detail::RealOrComplex Scalar, int Dim, Derivative Taken, int Order>
class LineExpansions {
 public:
  template <Expansion E>
    requires(E::order <= Order)
  Values<Scalar, Dim, Taken> values(const E& policy, double tau = 1) const {
    detail::require_tau(tau);
    constexpr int components = Taken == Derivative::gradient ? Dim : 1;
    detail::Matrix<Scalar> result = detail::Matrix<Scalar>::Zero(components * radii_.size(), 1);
    for (Eigen::Index line = 0; line < radii_.size(); ++line) {
      const auto weights = detail::line_weights<detail::Complex>(policy, rate_ * radii_[line], tau);
      for (const detail::Vector<Scalar>& side : sides_) {
        for (Eigen::Index row = line * components; row < (line + 1) * components; ++row) {
          for (int m = 0; m <= E::order; ++m) {
            const auto weight =
                detail::narrow<Scalar>(real_kernel_ ? weights[m].real() : weights[m]);
            result(row, 0) +=
                weight * side[row * (Order + 1) + m] / static_cast<double>(sides_.size());
          }
        }
      }
    }
    detail::require_finite_result(result);
    return detail::to_values<Scalar, Dim, Taken>(result);
  }

 private:
  template <Kernel, Expansion>
  friend class LineEvaluator;

  LineExpansions() = default;

  std::vector<detail::Vector<Scalar>> sides_;
  Eigen::VectorXd radii_;
  detail::Complex rate_;
  bool real_kernel_ = false;
};

/// Evaluates layer potentials on expansion lines. It shares the boundary, and its calls are safe
/// from several threads. Results do not depend on the number of OpenMP threads.
template <Kernel K, Expansion E>
class LineEvaluator {
 public:
  static constexpr int dim = K::dim;

  LineEvaluator(K kernel, E policy, const Boundary<dim>& boundary, const LineOptions& options = {})
      : kernel_(std::move(kernel)),
        policy_(std::move(policy)),
        options_(options),
        rate_(detail::checked_rate("LineEvaluator", kernel_)),
        sources_(std::make_shared<const detail::LineSources<dim>>(boundary, options.upsampling,
                                                                  options.memory_limit)) {
    detail::require_range("LineEvaluator", "the cutoff", options.cutoff, 0, 0.5);
  }

  /// The number of upsampled sources.
  Eigen::Index source_count() const { return sources_->size(); }

  /// The potential at the share τ of the way from each centre (τ = 0) to the boundary (τ = 1).
  template <class Coefficient, Derivative Taken, LineDensity<dim> Density>
  auto operator()(const Layer<Coefficient, Taken>& layer, const Density& density,
                  const Lines<dim>& lines, double tau = 1) const {
    detail::require_tau(tau);
    return expand(layer, density, lines).values(policy_, tau);
  }

  /// A std::vector with the potential at each τ, from one pass over the sources.
  template <class Coefficient, Derivative Taken, LineDensity<dim> Density>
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
  template <class Coefficient, Derivative Taken, LineDensity<dim> Density>
  auto expand(const Layer<Coefficient, Taken>& layer, const Density& density,
              const Lines<dim>& lines) const {
    using Scalar = typename detail::Working<K, Coefficient>::Scalar;
    using Value = detail::Promoted<Scalar, typename detail::DensityScalar<Density, dim>::type>;
    LineExpansions<Value, dim, Taken, E::order> result;
    for (const auto& side : summer(layer, lines).coefficients(at_sources<Scalar>(density))) {
      result.sides_.push_back(detail::from_columns<detail::Vector<Value>>(side, side.rows()));
    }
    result.radii_ = lines.radii;
    result.rate_ = rate_;
    result.real_kernel_ = !detail::is_complex<typename K::Scalar>;
    return result;
  }

  /// The dense matrix that takes values at the nodes to the potential at τ. A gradient has `dim`
  /// rows in a run for each line.
  template <class Coefficient, Derivative Taken>
  auto matrix(const Layer<Coefficient, Taken>& layer, const Lines<dim>& lines,
              double tau = 1) const {
    using Scalar = typename detail::Working<K, Coefficient>::Scalar;
    detail::require_tau(tau);
    const auto rows =
        static_cast<double>(lines.radii.size() * (Taken == Derivative::gradient ? dim : 1));
    detail::require_memory("LineEvaluator", "the matrix",
                           sizeof(Scalar) * rows * static_cast<double>(sources_->boundary().size()),
                           options_.memory_limit);
    detail::Matrix<Scalar> result = summer(layer, lines).matrix([&](Eigen::Index line) {
      return detail::line_weights<Scalar>(policy_, rate_ * lines.radii[line], tau);
    });
    detail::require_finite_result(result);
    return result;
  }

 private:
  template <class Coefficient, Derivative Taken>
  auto summer(const Layer<Coefficient, Taken>& layer, const Lines<dim>& lines) const {
    using Working = detail::Working<K, Coefficient>;
    detail::require_lines("LineEvaluator", lines);
    const auto cut =
        options_.check_balls ? cut_balls(sources_->boundary(), lines) : std::vector<Eigen::Index>{};
    if (!cut.empty()) {
      detail::fail("LineEvaluator", "the expansion ball of radius ", lines.radii[cut[0]], " at ",
                   detail::describe<dim>(lines.points.col(cut[0])), " cuts the boundary (",
                   cut.size(), " do); use clear_balls() or smaller radii");
    }
    return detail::LineSum<Working>(
        Working{kernel_}, detail::layer_spec<typename Working::Scalar>("LineEvaluator", layer),
        *sources_, lines, E::order, options_.cutoff);
  }

  template <detail::RealOrComplex Scalar, LineDensity<dim> Density>
  detail::Matrix<Scalar> at_sources(const Density& density) const {
    if constexpr (NodalValues<Density>) {
      return sources_->upsample(
          detail::working_density<Scalar>("LineEvaluator", sources_->boundary().size(), density));
    } else {
      detail::Matrix<detail::ValueOf<Density, dim>> sampled(source_count(), 1);
      for (Eigen::Index i = 0; i < source_count(); ++i)
        sampled(i, 0) = density(sources_->position(i));
      return detail::working_columns<Scalar>("LineEvaluator", source_count(), sampled);
    }
  }

  K kernel_;
  E policy_;
  LineOptions options_;
  detail::Complex rate_;
  std::shared_ptr<const detail::LineSources<dim>> sources_;
};

}  // namespace qbmax
