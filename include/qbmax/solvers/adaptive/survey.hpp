#pragma once

// Measures an answer's residual on each tile, in each direction apart.
//
// It vanishes at the q points of a line, so along that it is P[q] times a polynomial that q + 1
// probes between them determine. How that factor rises toward an end shows a singularity there, and
// the product's Legendre modes show what is felt afar. Where 1/|k| is less than the way from an
// edge to the first probe, a ladder of further probes closes in on the edge.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/seams.hpp"
#include "qbmax/solvers/adaptive/system.hpp"
#include "qbmax/solvers/estimate/solve_facts.hpp"

namespace qbmax::detail {

/// The residual along one direction of a tile, less its noise.
struct LineResidual {
  /// At each end, and in the middle as it would be at an end if it were smooth.
  std::array<double, 2> ends{};
  double body = 0;
  /// For each end, pairs of a distance from it in the parameter and the residual there.
  std::array<std::vector<std::pair<double, double>>, 2> ladder;
  Ripple ripple;
  double mean = 0;  ///< What it amounts to from afar.

  double peak() const { return std::max({ripple.peak(), ends[0], ends[1]}); }
};

template <int Dim>
struct TileResidual {
  std::array<LineResidual, Dim - 1> along;
  std::array<Complex, 2> signed_mean{};  ///< In each medium.
  double floor = 0;                      ///< Noise.
  double mean_floor = 0;   ///< The part of that which may have one sign all over the boundary.
  double gain = 1;         ///< By how much a wedge or a gap magnifies the rest.
  double contact = 0;      ///< The largest where another sheet comes close,
  Parameter contact_at{};  ///< that place,
  double contact_gap = 0;  ///< and how close.

  double source() const { return mean_floor + along.front().mean + (Dim - 2) * along.back().mean; }
  double peak() const {
    return std::max(contact, along.front().peak() + (Dim - 2) * along.back().peak());
  }
  double error() const { return floor + adaptive_tuning::probe_margin * gain * peak(); }
};

/// What a survey needs of one round.
template <int Dim, RealOrComplex Scalar>
struct Surveyed {
  const CollocatedSystem<Dim, Scalar>& system;
  const Roots<Dim>& roots;
  const std::vector<Seams<Dim>>& seams;
  const std::vector<MediumField<Dim, Scalar>>& fields;
  const std::vector<NormalCone<Dim>>& cones;
  double size;                ///< Of the solution.
  double at_points;           ///< The largest residual that GMRES left.
  double inner;               ///< The inner tolerance.
  const Points<Dim>& points;  ///< Where the tolerance holds, if not everywhere.
};

template <int Dim, RealOrComplex Scalar>
class TileSurvey {
 public:
  struct Probe {
    Parameter at{};
    std::array<Complex, 2> value{};
    double noise = 0;
  };

  std::vector<Probe> probes;

  TileSurvey(const Surveyed<Dim, Scalar>& round, int index)
      : round_(round),
        index_(index),
        tile_(round.system.tiling().tiles[index]),
        panel_(round.system.tiling().panel(index)) {
    for (const auto& domain : formulation().domains) {
      modulus_ = std::max(modulus_, std::abs(domain.rate()));
      decay_ = std::min(decay_, domain.rate().real());
    }
  }

  void plan() {
    // Points away from the boundary feel the mean of many small tiles, so each may be a rough one.
    const bool sparse = round_.points.cols() > 0 && tile_.size() <= 4 &&
                        modulus_ * panel_.half_length() < 1 &&
                        round_.system.tiling().count() > adaptive_tuning::many_tiles;
    for (int d = 0; d < Dim - 1; ++d) {
      const int across = tile_.order[1 - d];
      const Eigen::VectorXd& x = gauss_rule(across).nodes;
      if (across >= 3) {
        // The three stand for the tile about as in Simpson's rule.
        plan_line(d, x[0], 0.2);
        plan_line(d, x[(across - 1) / 2], 0.6);
        plan_line(d, x[across - 1], 0.2);
      } else if (sparse) {
        plan_line(d, x[(index_ >> d) % across], 1);
      } else {
        for (const double at : x) plan_line(d, at, 1.0 / across);
      }
    }
    for (int corner = 0; Dim == 3 && !sparse && corner < 4; ++corner)
      plan_corner({corner % 2 == 0 ? -1.0 : 1.0, corner < 2 ? -1.0 : 1.0});
    first_contact_ = probes.size();
    const double cutoff = -std::log(round_.inner) / decay_;
    const Mesh<Dim>& mesh = round_.system.tiling().mesh();
    for (const Contact& contact :
         ContactFinder<Dim>(mesh.set, round_.cones, index_, modulus_, cutoff)()) {
      probes.push_back({ProbeLayout<Dim>(panel_, modulus_).at_contact(contact)});
      gaps_.push_back(contact.gap);
    }
  }

  TileResidual<Dim> result() const {
    TileResidual<Dim> residual;
    const double hidden = round_.inner > smallest_tolerance ? solve_tuning::hidden_noise
                                                            : solve_tuning::hidden_rounding;
    for (const Probe& probe : probes)
      residual.floor =
          std::max(residual.floor, magnitude(probe) - excess(probe) + hidden * probe.noise);
    const Panel<Dim>& root = round_.roots[tile_.root];
    residual.floor += round_.at_points + round_.size * root.shape_error / root.half_width();
    for (int d = 0; d < Dim - 1; ++d) {
      const std::size_t modes = tile_.order[d] + 1;
      residual.along[d].ripple = {std::vector(modes, 0.0), Spectrum(modes, 0.0)};
    }
    for (const Line& line : lines_) add_line(line, residual);
    for (const Rung& rung : rungs_) {
      if (!(rung.near[0] && rung.near[1])) add_rung(rung, {}, residual);
    }
    const std::array of_edges{residual.along.front().ends, residual.along.back().ends};
    for (const Rung& rung : rungs_) {
      if (rung.near[0] && rung.near[1]) add_rung(rung, of_edges, residual);
    }
    for (std::size_t i = first_contact_; i < probes.size(); ++i) {
      if (excess(probes[i]) <= residual.contact) continue;
      residual.contact = excess(probes[i]);
      residual.contact_at = probes[i].at;
      residual.contact_gap = gaps_[i - first_contact_];
    }
    for (int d = 0; d < Dim - 1; ++d) finish_direction(d, residual);
    // Quadrature errs alike on panels that are alike, but rounding averages out.
    const double points = std::sqrt(round_.system.tiling().size());
    residual.mean_floor =
        residual.floor * (round_.inner > smallest_tolerance
                              ? 1
                              : std::min(1.0, adaptive_tuning::rounding_margin / points));
    if (tile_.torn) residual.mean_floor = residual.floor += round_.size;
    if (!formulation().fixes_value(tile_) && residual.peak() > 0) residual.gain = gain(residual);
    for (int edge = 0; edge < 2 * (Dim - 1) && residual.peak() > 0; ++edge)
      add_tip(edge / 2, edge % 2, residual);
    return residual;
  }

 private:
  struct Line {
    int direction;
    std::size_t first;  ///< Its first probe.
    double weight;
  };

  /// A probe near one edge, or near two.
  struct Rung {
    std::size_t probe;
    std::array<bool, 2> near;
  };

  const Formulation<Dim, Scalar>& formulation() const { return round_.system.formulation(); }

  static double magnitude(const Probe& probe) {
    return std::abs(probe.value[0]) + std::abs(probe.value[1]);
  }
  double excess(const Probe& probe) const {
    return std::max(0.0, magnitude(probe) - 2 * probe.noise - 2 * round_.at_points);
  }

  /// From an edge to its usual probe, and to the nearest, in the parameter.
  std::array<double, 2> insets(const Parameter& at, int d) const {
    const double height = ProbeLayout<Dim>(panel_, modulus_).heights(at)[d];
    const double gap = edge_gap(tile_.order[d]);
    const double least = std::min(gap / 2, solve_tuning::least_inset * panel_.thickness() / height);
    const double usual = std::max(least, solve_tuning::edge_inset * gap);
    return {usual, std::max(least, solve_tuning::layer_inset / (modulus_ * height))};
  }

  void plan_line(int d, double across, double weight) {
    const int q = tile_.order[d];
    lines_.push_back({d, probes.size(), weight});
    Parameter at{across, Dim == 2 ? 0 : across};
    for (int i = 0; i <= q; ++i) {
      at[d] = interlaced_rule(q).nodes[i];
      if (i == 0 || i == q) at[d] *= 1 - insets(at, d)[0];
      probes.push_back({at});
    }
    for (const double end : {-1.0, 1.0}) {
      at[d] = end;
      const auto [usual, nearest] = insets(at, d);
      for (double inset = nearest; 2 * inset < usual; inset *= adaptive_tuning::rung_ratio) {
        at[d] = end * (1 - inset);
        rungs_.push_back({probes.size(), {d == 0, d == 1}});
        probes.push_back({at});
      }
    }
  }

  void plan_corner(const Parameter& corner) {
    const std::array<std::array<double, 2>, 2> both{insets(corner, 0), insets(corner, 1)};
    for (double factor = 1;; factor *= adaptive_tuning::rung_ratio) {
      Parameter at{};
      bool last = true;
      for (int d = 0; d < 2; ++d) {
        at[d] = corner[d] * (1 - std::min(both[d][0], factor * both[d][1]));
        last = last && !(2 * factor * both[d][1] < both[d][0]);
      }
      rungs_.push_back({probes.size(), {true, true}});
      probes.push_back({at});
      if (last) return;
    }
  }

  /// The Legendre coefficients, up to q, of P[q] times the polynomial with the values `factor`.
  static std::array<Complex, max_nodes> modes_of(int q, const std::array<double, max_nodes>& x,
                                                 const std::array<Complex, max_nodes>& factor) {
    std::array<Complex, max_nodes> differences = factor;
    for (int level = 1; level <= q; ++level) {
      for (int i = q; i >= level; --i)
        differences[i] = (differences[i] - differences[i - 1]) / (x[i] - x[i - level]);
    }
    const QuadratureRule& rule = gauss_rule(3 * q / 2 + 1);
    std::array<Complex, max_nodes> modes{};
    std::array<double, max_nodes> legendre{};
    for (Index n = 0; n < rule.nodes.size(); ++n) {
      Complex value = 0;
      for (int i = q; i >= 0; --i) value = differences[i] + value * (rule.nodes[n] - x[i]);
      legendre_values(rule.nodes[n], q + 1, legendre.data());
      for (int j = 0; j <= q; ++j)
        modes[j] += (j + 0.5) * rule.weights[n] * legendre[j] * legendre[q] * value;
    }
    return modes;
  }

  void add_line(const Line& line, TileResidual<Dim>& residual) const {
    const int d = line.direction;
    const int q = tile_.order[d];
    LineResidual& along = residual.along[d];
    std::array<double, max_nodes> x{};
    std::array<std::array<Complex, max_nodes>, 2> factor{};
    std::array<double, max_nodes> legendre{};
    bool clean = true;
    for (int i = 0; i <= q; ++i) {
      const Probe& probe = probes[line.first + i];
      x[i] = probe.at[d];
      legendre_values(x[i], q + 1, legendre.data());
      for (int m = 0; m < 2; ++m) factor[m][i] = probe.value[m] / legendre[q];
      const double smooth = excess(probe) / std::abs(legendre[q]);
      const bool at_end = i == 0 || i == q;
      if (at_end) {
        along.ends[i / q] = std::max(along.ends[i / q], smooth);
        along.ladder[i / q].emplace_back(1 - std::abs(x[i]), smooth);
      }
      if (std::abs(2 * i - q) <= std::min(2, q - 2)) along.body = std::max(along.body, smooth);
      along.ripple.profile[i] = std::max(along.ripple.profile[i], at_end ? smooth : excess(probe));
      clean = clean && smooth == 0;
    }
    if (clean) return;
    Spectrum spectrum(q + 1, 0.0);
    for (int m = 0; m < formulation().fields(); ++m) {
      const std::array<Complex, max_nodes> modes = modes_of(q, x, factor[m]);
      residual.signed_mean[m] += line.weight * modes[0];
      for (int j = 0; j <= q; ++j) spectrum[j] += std::abs(modes[j]);
    }
    for (int j = 0; j <= q; ++j) {
      along.ripple.spectrum[j] = std::max(along.ripple.spectrum[j], spectrum[j]);
      along.mean += line.weight * spectrum[j] * felt(d, j);
    }
  }

  /// What a Legendre mode of size 1 amounts to as a mean. That is the same mode of what the
  /// boundary does afar, which is singular at a kink and follows a wave.
  double felt(int d, int mode) const {
    if (mode == 0) return 1;
    const double waves = std::min(modulus_, formulation().resonant) * panel_.speed[d];
    double share = std::pow(adaptive_tuning::far_ellipse, -std::max(0.0, mode - waves));
    for (const Seam& seam : round_.seams[index_][d])
      share += seam.power * std::pow(mode, 2 * seam.power - 1);
    return std::min(1.0, share) / (2 * mode + 1);
  }

  /// At a corner, what the other direction's edge `explains` is not this one's.
  void add_rung(const Rung& rung, const std::array<std::array<double, 2>, 2>& explains,
                TileResidual<Dim>& residual) const {
    const Probe& probe = probes[rung.probe];
    for (int d = 0; d < Dim - 1; ++d) {
      const double value = excess(probe) - explains[1 - d][probe.at[1 - d] > 0 ? 1 : 0];
      if (!rung.near[d] || value <= 0) continue;
      const int end = probe.at[d] > 0 ? 1 : 0;
      residual.along[d].ends[end] = std::max(residual.along[d].ends[end], value);
      residual.along[d].ladder[end].emplace_back(1 - std::abs(probe.at[d]), value);
    }
  }

  /// Adds the layers, the contact, and what the tile's polynomials miss of the data.
  void finish_direction(int d, TileResidual<Dim>& residual) const {
    LineResidual& along = residual.along[d];
    const int q = tile_.order[d];
    along.mean = std::max(0.0, along.mean - residual.floor / 2);
    for (int end = 0; end < 2; ++end) {
      double layer = 0;
      for (const auto& [distance, value] : along.ladder[end]) {
        if (value > 2 * along.ripple.profile[end * q])
          layer = std::max(layer, adaptive_tuning::rung_ratio * distance * value);
      }
      along.mean += layer;
      along.ripple.profile[end * q] = along.ends[end];
    }
    double missed = 0;
    for (int c = 0; c < formulation().fields(); ++c) {
      const double local = formulation().effect(tile_.rule, c, panel_.speed[d] / q);
      const double global = formulation().effect(tile_.rule, c, infinity);
      const DataFit<Dim>& fit = tile_.data[c];
      missed += (fit.missed[d] + fit.aliased) * local;
      along.mean += fit.missed[d] * std::sqrt(local * global) * felt(d, q) + fit.aliased * global;
    }
    along.body += missed;
    for (double& value : along.ends) value += missed;
    for (double& value : along.ripple.profile) value += missed;
    along.ripple.spectrum[q] = std::max(along.ripple.spectrum[q], along.peak());
    // A contact's residual may be as wide as the points are apart.
    along.mean +=
        std::max(0.0, residual.contact - along.peak()) / static_cast<double>(tile_.size());
  }

  double gain(const TileResidual<Dim>& residual) const {
    const Probe& worst =
        *std::ranges::max_element(probes, {}, [&](const Probe& probe) { return excess(probe); });
    double length = std::min(1 / modulus_, panel_.half_width() / tile_.nodes());
    for (int d = 0; d < Dim - 1; ++d)
      length = std::min(length,
                        (1 - std::abs(worst.at[d]) + edge_gap(tile_.order[d])) * panel_.speed[d]);
    const SolveFacts facts{.condition = Condition::neumann, .k = 0, .size = round_.size};
    const Surroundings around = surroundings(round_.system.tiling().mesh().set, {index_, worst.at},
                                             length, formulation().domains[0].side);
    double error = facts.magnified(residual.peak(), around);
    // A wedge magnifies by 1/(1 − 2·power), even a residual that is not the tile's largest.
    for (int edge = 0; edge < 2 * (Dim - 1); ++edge) {
      const double power = round_.seams[index_][edge / 2][edge % 2].power;
      const double end = residual.along[edge / 2].ends[edge % 2];
      if (power < 0.5) error = std::max(error, std::min(end / (1 - 2 * power), end + round_.size));
    }
    return 1 + certainty(residual) * (error / residual.peak() - 1);
  }

  /// The trials show what becomes of a residual that is little more than noise.
  static double certainty(const TileResidual<Dim>& residual) {
    return std::max(0.0, 1 - adaptive_tuning::nearly_noise * residual.floor / residual.peak());
  }

  void add_tip(int d, int end, TileResidual<Dim>& residual) const {
    const double exponent = round_.seams[index_][d][end].exponent;
    LineResidual& along = residual.along[d];
    if (along.ends[end] == 0) return;
    residual.gain = std::max(residual.gain, tip_gain(exponent) * along.ends[end] / residual.peak());
    along.mean *= 1 + (far_gain(exponent) - 1) * along.ends[end] / along.peak();
  }

  const Surveyed<Dim, Scalar>& round_;
  int index_;
  const Tile<Dim>& tile_;
  const Panel<Dim>& panel_;
  double modulus_ = 0;
  double decay_ = infinity;
  std::vector<Line> lines_;
  std::vector<Rung> rungs_;
  std::size_t first_contact_ = 0;
  std::vector<double> gaps_;  ///< Of each contact.
};

template <int Dim, RealOrComplex Scalar>
std::vector<TileResidual<Dim>> survey(const Surveyed<Dim, Scalar>& round,
                                      const Progress& progress) {
  const Tiling<Dim>& tiling = round.system.tiling();
  std::vector<TileSurvey<Dim, Scalar>> surveys;
  surveys.reserve(tiling.count());
  for (int p = 0; p < tiling.count(); ++p) surveys.emplace_back(round, p);
  parallel_for(tiling.count(), [&](Index p) { surveys[p].plan(); });
  std::vector<Index> first{0};
  for (const auto& each : surveys) first.push_back(first.back() + std::ssize(each.probes));
  const auto for_each_probe = [&](const auto& visit) {
    parallel_for(tiling.count(), [&](Index p) {
      for (Index i = first[p]; i < first[p + 1]; ++i)
        visit(static_cast<int>(p), i, surveys[p].probes[i - first[p]]);
    });
  };
  Points<Dim> points(Dim, first.back());
  for_each_probe([&](int p, Index i, const auto& probe) {
    points.col(i) = tiling.panel(p).position({probe.at[0], probe.at[1]});
  });

  const Vector<Scalar> levels = round.system.level_residuals(round.fields[0].wanted);
  const auto media = static_cast<double>(round.fields.size());
  for (std::size_t m = 0; m < round.fields.size(); ++m) {
    const auto from = static_cast<double>(m);
    const Columns<Scalar> u = round.fields[m].layers.at(
        points, Derivative::none, part_of(progress, from / media, (from + 1) / media));
    for_each_probe([&](int p, Index i, auto& probe) {
      const Panel<Dim>& panel = tiling.panel(p);
      const Scalar wanted = interpolate({panel.nodes, tensor_rows<Dim>(panel.nodes)},
                                        &round.fields[m].wanted(panel.first_node, 0), probe.at);
      probe.value[m] = u.values(i, 0) - wanted + levels[p];
      probe.noise += u.error[i];
    });
  }
  std::vector<TileResidual<Dim>> residuals(tiling.count());
  parallel_for(tiling.count(), [&](Index p) { residuals[p] = surveys[p].result(); });
  return residuals;
}

}  // namespace qbmax::detail
