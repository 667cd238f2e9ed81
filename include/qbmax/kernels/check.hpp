#pragma once

// Every derivative that the library takes of a kernel comes from −ΔG + k²G = 0, so a user's kernel
// that breaks that equation gives wrong values with a small estimate. Over any interval it means
//
//     [F₀] = −∫ ρ·F₁ dρ          [ρᵈ·F₁] = −k²·∫ ρ^(d−1)·F₀ dρ
//
// and a Gauss rule tests these to rounding, which differences could not.

#include <algorithm>

#include "qbmax/kernels/green.hpp"
#include "qbmax/quadrature/gauss_legendre.hpp"

namespace qbmax::detail {

/// The distances at which a problem takes its kernel.
struct DistanceRange {
  double shortest;
  double longest;
};

/// From well within the kernel's singularity, to no more than the farthest pair of a source and a
/// target.
template <Kernel K>
DistanceRange distances_between(const K& kernel, const Points<K::dim>& sources,
                                const Points<K::dim>& targets) {
  constexpr double singular_share = 1e-6;
  double size = 0;
  double longest = 0;
  for (int axis = 0; axis < K::dim && targets.cols() > 0; ++axis) {
    const double low = sources.row(axis).minCoeff();
    const double high = sources.row(axis).maxCoeff();
    size = std::max(size, high - low);
    longest = std::max(
        {longest, targets.row(axis).maxCoeff() - low, high - targets.row(axis).minCoeff()});
  }
  const double length = size > 0 ? size : longest;
  return {singular_share / (std::abs(kernel.rate()) + 1 / length), longest};
}

/// Terms that should sum to zero.
class Balance {
 public:
  void add(Complex term) {
    sum_ += term;
    size_ += std::abs(term);
  }
  double mismatch() const { return size_ > 0 ? std::abs(sum_) / size_ : 0; }

 private:
  Complex sum_ = 0;
  double size_ = 0;
};

/// The two equations above, on [from, to].
template <Kernel K>
std::array<Balance, 2> kernel_balances(const K& kernel, double from, double to) {
  // This many integrate to rounding over a doubling of the distance, or four radians.
  constexpr int nodes = 14;
  const Complex k = static_cast<typename K::Scalar>(kernel.rate());
  std::array<Balance, 2> balances;
  const auto add = [&](double distance, double end_sign, double weight) {
    const auto [value, slope] = finite_scaled(kernel, distance);
    const Complex factor = std::exp(-k * (distance - from));
    const double area = std::pow(distance / from, K::dim - 1);
    balances[0].add(factor * (end_sign * value + weight * (distance * slope)));
    balances[1].add(factor * area * (end_sign * distance * slope + (weight * k) * (k * value)));
  };
  add(from, -1, 0);
  add(to, 1, 0);
  const QuadratureRule& rule = gauss_rule(nodes);
  const double half = (to - from) / 2;
  for (int i = 0; i < nodes; ++i) add(from + half * (1 + rule.nodes[i]), 0, half * rule.weights[i]);
  return balances;
}

/// The equation also has a growing solution, which no cut-off could drop. At a distance where the
/// decay has ended, the slope must be of the size that the singularity implies.
template <Kernel K>
void require_decay(std::string_view function, const K& kernel, double near, double far) {
  constexpr double most_growth = 1e3;
  const auto envelope = [&](double distance) {
    return std::abs(finite_scaled(kernel, distance).slope) * std::pow(distance, K::dim) /
           (1 + std::abs(kernel.rate()) * distance);
  };
  if (envelope(far) > most_growth * envelope(near)) {
    fail(function, "the kernel ", kernel_name(kernel), " must decay as e^(-k rho), but scaled(",
         far, ") has grown instead");
  }
}

/// Throws unless a user's kernel solves its equation to `tolerance` over a range of distances.
template <Kernel K>
void require_solution(std::string_view function, const K& kernel, DistanceRange range,
                      double tolerance) {
  // What a good library of special functions loses, for each radian of its argument.
  constexpr double rounding = 1e-12;
  // However loose the tolerance, the derivatives need the equation to hold roughly.
  constexpr double loosest = 1e-2;
  const Complex k = checked_rate(function, kernel);
  const double wanted = std::min(tolerance, loosest);
  const double decayed = k.real() > 0 ? -std::log(wanted) / k.real() : infinity;
  const double shortest = std::max(range.shortest, least_kernel_distance);
  const double longest = std::min(range.longest, decayed);
  for (double to = longest; to > shortest && to < infinity; to /= 2) {
    const double from = std::max({shortest, to / 2, to - 4 / std::abs(k)});
    const double allowed = wanted * std::exp(k.real() * from) + rounding * (1 + std::abs(k) * to);
    const auto [slope, equation] = kernel_balances(kernel, from, to);
    if (std::max(slope.mismatch(), equation.mismatch()) <= std::min(allowed, 1.0)) continue;
    const bool of_slope = slope.mismatch() > allowed;
    fail(function, "the kernel ", kernel_name(kernel),
         of_slope ? " must give G and -G'/rho, both times e^(k rho)"
                  : " must solve -Laplacian(G) + k^2 G = 0",
         ", but with k = ", kernel.rate(), " it misses that by ",
         (of_slope ? slope : equation).mismatch(), " of its size near the distance ", to,
         ", where the tolerance allows ", allowed);
  }
  if (range.longest > decayed && decayed > shortest)
    require_decay(function, kernel, shortest, decayed);
}

/// The check of a kernel at an entry point. The library's own need none.
template <Kernel K>
void check_kernel([[maybe_unused]] std::string_view function, [[maybe_unused]] const K& kernel,
                  [[maybe_unused]] const Points<K::dim>& sources,
                  [[maybe_unused]] const Points<K::dim>& targets,
                  [[maybe_unused]] double tolerance) {
  if constexpr (!BuiltInKernel<K>) {
    require_tolerance(function, tolerance);
    require_solution(function, kernel, distances_between(kernel, sources, targets), tolerance);
  }
}

}  // namespace qbmax::detail
