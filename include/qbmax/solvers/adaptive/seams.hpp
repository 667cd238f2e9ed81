#pragma once

// What lies across each edge of each tile.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/sampler.hpp"
#include "qbmax/solvers/adaptive/tiling.hpp"
#include "qbmax/solvers/adaptive/wedge.hpp"
#include "qbmax/solvers/adaptive_core.hpp"

namespace qbmax::detail {

struct Seam {
  int neighbour = -1;  ///< None at a free edge.
  Parameter there{};   ///< The neighbour's parameter at the point where this edge was looked at.
  /// A flux may grow as the distance to minus this: α/(π + α) where the boundary turns by α, and
  /// 1/2 at a free edge and where the condition changes.
  double power = 0;
  /// Where the condition changes, or media of opposite signs meet at a corner, u itself varies as
  /// the distance to this power.
  double exponent = infinity;
  bool jumps = false;  ///< Dirichlet data on both sides differ.
};

/// For each direction, at −1 and at 1.
template <int Dim>
using Seams = std::array<std::array<Seam, 2>, Dim - 1>;

template <int Dim>
bool has_jump(const Seams<Dim>& seams) {
  return std::ranges::any_of(seams,
                             [](const auto& ends) { return ends[0].jumps || ends[1].jumps; });
}

/// From a point to those edges of the tile `p` on which the data jump, by way of its foot.
template <int Dim>
double distance_to_jump(const PanelSet<Dim>& set, int p, const Seams<Dim>& seams,
                        const Point<Dim>& point) {
  double least = infinity;
  if (!has_jump<Dim>(seams)) return least;
  const Foot<Dim> foot = set.foot_on(p, point, 0.01);
  for (int edge = 0; edge < 2 * (Dim - 1); ++edge) {
    const int d = edge / 2;
    if (!seams[d][edge % 2].jumps) continue;
    const double along = edge % 2 == 0 ? 1 + foot.at[d] : 1 - foot.at[d];
    least =
        std::min(least, std::hypot(foot.distance, along * PanelSet<Dim>::height(foot.frame, d)));
  }
  return least;
}

template <int Dim, RealOrComplex Scalar>
class SeamFinder {
 public:
  /// Dirichlet data that differ by less than `least_jump` do not jump.
  SeamFinder(const Tiling<Dim>& tiling, const Roots<Dim>& roots, const Sampler<Dim>& sampler,
             const Problem<Dim, Scalar>& problem, double least_jump)
      : tiling_(tiling),
        roots_(roots),
        sampler_(sampler),
        problem_(problem),
        least_jump_(least_jump) {}

  std::vector<Seams<Dim>> operator()() const {
    std::vector<Seams<Dim>> all(tiling_.count());
    parallel_for(tiling_.count(), [&](Index p) {
      for (int edge = 0; edge < 2 * (Dim - 1); ++edge)
        all[p][edge / 2][edge % 2] = look_across(static_cast<int>(p), edge_point(edge));
    });
    for (int p = 0; p < tiling_.count(); ++p) {
      for (int edge = 0; edge < 2 * (Dim - 1); ++edge) {
        Seam& seam = all[p][edge / 2][edge % 2];
        if (seam.neighbour < 0 || !fixes_value(p) || !fixes_value(seam.neighbour)) continue;
        seam.jumps =
            std::abs(limit(p, edge_point(edge)) - limit(seam.neighbour, seam.there)) > least_jump_;
      }
    }
    return all;
  }

 private:
  /// Off the edge's middle, where a symmetric jump would vanish.
  static Parameter edge_point(int edge) {
    Parameter at{0.23, Dim == 2 ? 0 : 0.23};
    at[edge / 2] = edge % 2 == 0 ? -1 : 1;
    return at;
  }

  const Rule<Dim>& rule_of(int p) const { return problem_.rules[tiling_.tiles[p].rule]; }
  bool fixes_value(int p) const { return rule_of(p).fixes_value; }

  /// The data's limit at a point of a tile's edge, extrapolated from two just inside.
  Complex limit(int p, const Parameter& at) const {
    const Tile<Dim>& tile = tiling_.tiles[p];
    const auto inside = [&](double insets) {
      Parameter moved = at;
      for (int d = 0; d < Dim - 1; ++d) {
        const double reach = 1 - insets * std::min(0.25, 2 * roots_.least_share(tile, d));
        moved[d] = std::clamp(at[d], -reach, reach);
      }
      return sampler_(roots_[tile.root], tile.on_root(moved)).data[0];
    };
    return 2.0 * inside(1) - inside(2);
  }

  double exponent_between_media(double turn, const Point<Dim>& place) const {
    const Complex ratio = problem_.media[0].coefficient / problem_.media[1].coefficient;
    const double exponent = interface_exponent(ratio, turn);
    if (exponent == 0) {
      fail(problem_.function, "the problem has no unique solution: at the corner or edge at ",
           describe<Dim>(place), ", the ratio of the coefficients must not lie between ",
           -(pi + turn) / (pi - turn), " and ", -(pi - turn) / (pi + turn),
           " unless it has an imaginary part, but is ", ratio.real());
    }
    return exponent < 0.5 ? exponent : infinity;
  }

  Seam look_across(int p, const Parameter& at) const {
    const Panel<Dim>& panel = tiling_.panel(p);
    const Point<Dim> normal = panel.normal(panel.moving_frame(at));
    Seam seam{.power = 0.5};
    double nearest = infinity;
    const auto look = [&](const Foot<Dim>& foot) {
      if (foot.panel == p || foot.distance >= nearest) return;
      nearest = foot.distance;
      const Panel<Dim>& other = tiling_.panel(foot.panel);
      const Point<Dim> other_normal = other.normal(other.moving_frame(foot.at));
      const double chord = (other_normal - normal).norm();
      const double turn = chord > 8 * (panel.slope_error() + other.slope_error())
                              ? 2 * std::asin(std::min(1.0, chord / 2))
                              : 0;
      const bool alike = fixes_value(p) == fixes_value(foot.panel) &&
                         rule_of(p).alpha == rule_of(foot.panel).alpha;
      seam = {foot.panel, foot.at, alike ? turn / (pi + turn) : 0.5};
      if (problem_.media.size() == 2) {
        seam.exponent = exponent_between_media(turn, panel.position({at[0], at[1]}));
      } else if (!alike) {
        const int d = std::abs(at[0]) == 1 ? 0 : Dim - 2;
        const bool convex = at[d] * panel.moving_frame(at).tangent[d].dot(other_normal) > 0;
        seam.exponent = mixed_exponent(
            convex == (problem_.media[0].side == Side::interior) ? pi - turn : pi + turn);
      }
    };
    tiling_.mesh().set.for_each_within(panel.position({at[0], at[1]}),
                                       4 * roots_[tiling_.tiles[p].root].thickness(), look);
    return seam;
  }

  const Tiling<Dim>& tiling_;
  const Roots<Dim>& roots_;
  const Sampler<Dim>& sampler_;
  const Problem<Dim, Scalar>& problem_;
  double least_jump_;
};

}  // namespace qbmax::detail
