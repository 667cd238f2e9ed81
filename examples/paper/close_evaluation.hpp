#pragma once

// Errors along the expansion lines, from the centres (τ = 0) to the boundary (τ = 1).

#include "common.hpp"

namespace paper {

/// The true potential on a set of lines, at each of paper_taus.
using Reference = std::vector<Eigen::VectorXcd>;

class CloseEvaluation {
 public:
  CloseEvaluation(const std::string& name, const std::string& title)
      : largest_{name, title, by_side({"k", "tau"}), 1, "tau"},
        layer_{name + "_layer", "", {"x", "y", "nx", "ny", "offset", "qbmax", "qbx"}, 0} {}

  /// `expand(lines)` gives the LineExpansions, and `reference(lines)` what they should equal.
  template <int Dim, std::invocable<Lines<Dim>> Expand, std::invocable<Lines<Dim>> Exact>
  void add(double k, const Lines<Dim>& targets, const Expand& expand, const Exact& reference) {
    std::vector<Table::Row> rows;
    rows.reserve(paper_taus.size());
    for (const double tau : paper_taus) rows.push_back({k, tau});
    for (const Side side : {Side::interior, Side::exterior}) {
      const Lines<Dim> lines = from_side(targets, side);
      const auto expansions = expand(lines);
      const Reference exact = reference(lines);
      for (std::size_t t = 0; t < paper_taus.size(); ++t) {
        const Errors errors = errors_at(expansions, paper_taus[t], exact[t]);
        rows[t].insert(rows[t].end(), {errors.qbmax.maxCoeff(), errors.qbx.maxCoeff()});
        if constexpr (Dim == 2) {
          if (k == 80) add_to_picture(lines, paper_taus[t], errors);
        }
      }
    }
    largest_.rows.insert(largest_.rows.end(), rows.begin(), rows.end());
  }

  /// The largest errors over the lines.
  const Table& largest() const { return largest_; }
  /// Each error at k = 80 on a curve.
  const Table& layer() const { return layer_; }

 private:
  void add_to_picture(const Lines<2>& lines, double tau, const Errors& errors) {
    for (Index i = 0; i < lines.radii.size(); ++i) {
      layer_.rows.push_back({lines.points(0, i), lines.points(1, i), lines.normals(0, i),
                             lines.normals(1, i), offset_at(lines.side, tau), errors.qbmax[i],
                             errors.qbx[i]});
    }
  }

  Table largest_;
  Table layer_;
};

/// The potential from a finer mesh, whose radii are `shrink` times as long.
template <int Dim, int Order>
class RefinedReference {
 public:
  RefinedReference(double k, const Boundary<Dim>& fine, double shrink, const LineOptions& options)
      : shrink_(shrink),
        expanded_(Yukawa<Dim>{k}, Qbmax<Order>{}, fine, options),
        direct_(Yukawa<Dim>{k}, Qbx<0>{}, fine, {.upsampling = 3, .cutoff = options.cutoff}) {}

  /// A point within a fine radius of the boundary lies on a fine line. A farther one needs no
  /// expansion, and becomes a centre itself.
  template <PointFunction<Dim> Density>
  Reference operator()(const Layer<double>& layer, const Density& density,
                       const Lines<Dim>& lines) const {
    const auto shortened = [&](double share) {
      return Lines<Dim>{lines.points, lines.normals, share * lines.radii, lines.side};
    };
    const auto expansions = expanded_.expand(layer, density, shortened(shrink_));
    Reference values;
    for (const double tau : paper_taus) {
      const double depth = 1 - tau;
      values.emplace_back(depth <= shrink_ ? expansions.values(Qbmax<Order>{}, 1 - depth / shrink_)
                                           : direct_(layer, density, shortened(depth), 0.0));
    }
    return values;
  }

 private:
  double shrink_;
  LineEvaluator<Yukawa<Dim>, Qbmax<Order>> expanded_;
  LineEvaluator<Yukawa<Dim>, Qbx<0>> direct_;
};

}  // namespace paper
