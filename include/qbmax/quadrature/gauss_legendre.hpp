#pragma once

#include <cmath>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax {

/// Nodes in increasing order on [−1, 1], and their weights.
struct QuadratureRule {
  /// Where the integrand is sampled.
  Eigen::VectorXd nodes;
  /// One for each node. They sum to 2.
  Eigen::VectorXd weights;
};

/// The rule that integrates polynomials of degree 2·count − 1 exactly. `count` lies in [1, 4096].
// Boost.Math's rules take their size at compile time, and its Legendre header doubles a build.
inline QuadratureRule gauss_legendre(int count) {
  detail::require_range("gauss_legendre", "the number of nodes", count, 1, 4096);
  QuadratureRule rule{Eigen::VectorXd(count), Eigen::VectorXd(count)};
  for (int i = 0; 2 * i < count; ++i) {
    long double x = 2 * i + 1 == count ? 0 : std::cos(detail::pi * (i + 0.75) / (count + 0.5));
    long double slope = 1;
    for (int newton_step = 0; newton_step < 6; ++newton_step) {
      long double value = x;
      long double previous = 1;
      for (int j = 1; j < count; ++j) {
        const long double next = ((2 * j + 1) * x * value - j * previous) / (j + 1);
        previous = value;
        value = next;
      }
      slope = count * (x * value - previous) / (x * x - 1);
      x -= value / slope;
    }
    rule.nodes[i] = static_cast<double>(-x);
    rule.nodes[count - 1 - i] = static_cast<double>(x);
    rule.weights[i] = rule.weights[count - 1 - i] =
        static_cast<double>(2 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

namespace detail {

inline constexpr int max_tabulated_rule = 48;

/// gauss_legendre(count) for count ≤ max_tabulated_rule, computed once.
inline const QuadratureRule& gauss_rule(int count) {
  static const std::vector<QuadratureRule> rules = [] {
    std::vector<QuadratureRule> all(max_tabulated_rule + 1);
    for (int n = 1; n <= max_tabulated_rule; ++n) all[n] = gauss_legendre(n);
    return all;
  }();
  return rules[count];
}

/// From a panel's edge to its first node, in the parameter.
inline double edge_gap(int nodes) { return 1 + gauss_rule(nodes).nodes[0]; }

}  // namespace detail
}  // namespace qbmax
