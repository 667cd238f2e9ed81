#pragma once

// Where on a panel a solve's residual is measured. It vanishes at the nodes, so the probes lie on
// lines between them, within the layer at each edge, and on a ladder that closes in on a contact.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/estimate/contacts.hpp"

namespace qbmax::detail {

/// The Gauss–Lobatto rule whose points interlace with `nodes` Gauss nodes. A smooth residual peaks
/// at them, and its moments by this rule show what cancels at a distance.
inline const QuadratureRule& interlaced_rule(int nodes) {
  static const std::vector<QuadratureRule> rules = [] {
    std::vector<QuadratureRule> all(max_nodes + 1);
    std::array<std::array<double, max_nodes + 1>, 3> legendre{};
    for (int q = 1; q <= max_nodes; ++q) {
      all[q] = {Eigen::VectorXd(q + 1), Eigen::VectorXd(q + 1)};
      for (int i = 0; i <= q; ++i) {
        double x = -std::cos(pi * i / q);
        for (int newton_step = 0; newton_step < 8; ++newton_step) {
          legendre_values(x, q + 1, legendre[0].data());
          for (int n = 0; n < 2; ++n)
            legendre_derivatives(legendre[n].data(), q + 1, legendre[n + 1].data());
          if (i > 0 && i < q) x -= legendre[1][q] / legendre[2][q];
        }
        all[q].nodes[i] = x;
        all[q].weights[i] = 2 / (q * (q + 1) * legendre[0][q] * legendre[0][q]);
      }
    }
    return all;
  }();
  return rules[nodes];
}

/// One step of a ladder of probes, which leads away from a contact in geometric steps.
struct Rung {
  double distance = 0;
  Parameter offset{};  ///< The same in each parameter.
  std::vector<Parameter> probes;
};

template <int Dim>
class ProbeLayout {
 public:
  static constexpr int directions = Dim - 1;
  static constexpr int edges = 2 * directions;

  /// `k` is the rate's modulus.
  ProbeLayout(const Panel<Dim>& panel, double k) : panel_(panel), layer_(1 / k) {}

  /// Lines run through nodes, where the other direction leaves no residual.
  int lines() const { return Dim == 2 || panel_.nodes < solve_tuning::nodes_for_two_lines ? 1 : 2; }

  /// Probe i, from 0 to `nodes`, of a line along `direction`.
  Parameter on_line(int direction, int line, int i) const {
    Parameter at = across(direction, line);
    at[direction] = interlaced_rule(panel_.nodes).nodes[i];
    if (i == 0 || i == panel_.nodes) at[direction] *= 1 - usual_inset(at, direction);
    return at;
  }

  /// Between the nodes in every direction.
  Parameter inner() const {
    const int q = panel_.nodes;
    const Eigen::VectorXd& x = interlaced_rule(q).nodes;
    return q == 1 ? Parameter{0.5, Dim == 2 ? 0 : 0.5}
                  : Parameter{x[q / 2], Dim == 2 ? 0 : x[(2 * q) / 3]};
  }

  /// The end of a line at edge 2·direction + (0 or 1).
  Parameter line_end(int edge) const {
    return on_line(edge / 2, edge % lines(), edge % 2 * panel_.nodes);
  }

  /// The same, or a point nearer the edge if a layer there would be over by then.
  Parameter near_edge(int edge) const {
    Parameter at = line_end(edge);
    const int d = edge / 2;
    const double inset =
        std::max(solve_tuning::layer_inset * layer_, least_distance()) / heights(at)[d];
    if (2 * inset < 1 - std::abs(at[d])) at[d] = std::copysign(1 - inset, at[d]);
    return at;
  }

  /// A contact's own point, kept off the edges.
  Parameter at_contact(const Contact& contact) const { return inside(contact.at); }

  /// Out from a contact both ways in each direction, until the lines take over.
  std::vector<Rung> around(const Contact& contact) const {
    std::vector<Rung> ladder;
    const Parameter height = heights(contact.at);
    const double spacing = pi * panel_.half_length() / panel_.nodes;
    double distance = std::max(std::min(contact.gap, layer_) / 2, least_distance());
    do {
      Rung& rung = ladder.emplace_back();
      rung.distance = distance;
      if (ladder.size() == 1) rung.probes = {at_contact(contact)};
      for (int i = 0; i < 2 * directions; ++i) {
        Parameter at = contact.at;
        rung.offset[i / 2] = std::min(distance / height[i / 2], 2.0);
        at[i / 2] += (i % 2 == 0 ? 1 : -1) * rung.offset[i / 2];
        if (std::abs(at[i / 2]) < 1) rung.probes.push_back(inside(at));
      }
      distance *= solve_tuning::rung_ratio;
    } while (distance < spacing);
    return ladder;
  }

  /// The length of a unit of each parameter, a little inside: a cusp has none.
  Parameter heights(const Parameter& at) const {
    const double limit = 1 - solve_tuning::edge_inset * edge_gap(panel_.nodes);
    const Frame<Dim> frame =
        panel_.frame({std::clamp(at[0], -limit, limit), std::clamp(at[1], -limit, limit)});
    return {PanelSet<Dim>::height(frame, 0), PanelSet<Dim>::height(frame, directions - 1)};
  }

 private:
  double least_distance() const { return solve_tuning::least_inset * panel_.thickness(); }

  double usual_inset(const Parameter& at, int direction) const {
    return std::clamp(least_distance() / heights(at)[direction],
                      solve_tuning::edge_inset * edge_gap(panel_.nodes), 0.5);
  }

  Parameter inside(Parameter at) const {
    const Parameter height = heights(at);
    for (int d = 0; d < directions; ++d) {
      const double limit = 1 - std::min(least_distance() / height[d], 0.5);
      at[d] = std::clamp(at[d], -limit, limit);
    }
    return at;
  }

  /// The lines are not placed alike about the middle, where a symmetric residual might vanish on
  /// both.
  Parameter across(int direction, int line) const {
    Parameter at{};
    const int q = panel_.nodes;
    if (Dim == 3) at[1 - direction] = gauss_rule(q).nodes[line == 0 ? q / 4 : q - 1 - q / 8];
    return at;
  }

  const Panel<Dim>& panel_;
  double layer_;
};

}  // namespace qbmax::detail
