#pragma once

// Gives new tiles their rule and their data. It cuts them where the rule changes or the data break,
// and raises their orders or halves them until they resolve the data. This takes no solve.

#include <algorithm>
#include <functional>
#include <vector>

#include "qbmax/evaluation/progress.hpp"
#include "qbmax/near/kinks.hpp"
#include "qbmax/solvers/adaptive/curved_cut.hpp"

namespace qbmax::detail {

/// What the tiles must resolve.
struct Resolving {
  /// The error allowed in one channel of a rule's data, on a tile of some width.
  std::function<double(int, int, double)> allowed;
  /// The same for what a kink adds to their mean.
  std::function<double(int, int, double)> allowed_kink;
  double jacobian = 0;  ///< The same for the nodes' weights, relative.
  double tolerance = 0;
  Complex wave = 0;  ///< The rate of the shortest wave.
  Index most_nodes = 0;
  std::vector<Complex> wall_waves =
      {};  ///< For each rule, the rate of a wave along its wall, or 0.
};

template <int Dim>
class DataFitter {
 public:
  /// All must outlive this.
  DataFitter(const Sampler<Dim>& sampler, Roots<Dim>& roots, const Resolving& goal,
             const std::function<void()>& heartbeat)
      : sampler_(sampler), roots_(roots), goal_(goal), heartbeat_(heartbeat) {}

  /// Fits those that have no data, and keeps the order. At the limit on nodes it cuts no more.
  std::vector<Tile<Dim>> operator()(std::vector<Tile<Dim>> tiles) {
    for (const Tile<Dim>& tile : tiles) nodes_ += tensor_size<Dim>(tile.nodes());
    // Going by generations shares the limit out evenly.
    for (bool more = true; more;) {
      std::vector<Tile<Dim>> next;
      more = false;
      for (Tile<Dim>& tile : tiles) {
        std::vector<Tile<Dim>> parts = tile.data[0].values.size() > 0 ? Parts() : fit(tile);
        more = more || !parts.empty();
        if (parts.empty()) next.push_back(std::move(tile));
        std::ranges::move(parts, std::back_inserter(next));
      }
      tiles = std::move(next);
    }
    return tiles;
  }

  bool met_limit() const { return met_limit_; }

 private:
  using Parts = std::vector<Tile<Dim>>;
  static constexpr int directions = Dim - 1;
  static constexpr int most_order = adaptive_tuning::most_order[Dim - 2];
  /// A curve's samples are cheap, so a whole panel gets at least this many, and any part of it
  /// enough for a kink to show in their spectrum.
  static constexpr int curve_samples = 24;
  static constexpr int least_samples = Dim == 2 ? 12 : 1;
  /// The roundings that a formula for the data, and their transform, are taken to make.
  static constexpr double roundings = 8;

  /// Samples at a tensor Gauss rule, and at the ends of each of its lines.
  struct Grid {
    std::array<Eigen::VectorXd, 2> x;
    std::vector<Sample> samples;

    Index index(Index i, Index j) const { return i + j * x[0].size(); }
    int count(int d) const { return d < directions ? static_cast<int>(x[d].size()) - 2 : 1; }
  };

  /// One channel of the data on a grid.
  struct Modes {
    Eigen::MatrixXcd coefficients;
    std::array<Spectrum, directions> spectrum{};
    std::array<double, directions> at_ends{};  ///< How far the ends are from the polynomial.
    double noise = 0;

    double from(int d, int mode) const {
      double total = at_ends[d] > roundings * noise ? at_ends[d] : 0;
      for (int j = mode; j < std::ssize(spectrum[d]); ++j)
        total += spectrum[d][j] > noise ? spectrum[d][j] : 0;
      return total;
    }

    /// What the rule may make of the mean, if the modes or the ends show a kink.
    double kink_error(int d) const {
      const int count = static_cast<int>(spectrum[d].size());
      const double ends = from(d, count);
      const double last = from(d, count - 2) - ends;
      const int top = std::max(2, count / 4);
      if (last > 0 && levels_off(spectrum[d])) return tuned::kink_mean * from(d, count - top) / top;
      return ends > last ? ends / count : 0;
    }
  };

  double inset(const Tile<Dim>& tile, int d) const { return roots_.least_share(tile, d) * 2; }
  bool can_halve(const Tile<Dim>& tile, int d) const { return roots_.least_share(tile, d) < 0.25; }

  Grid sample(const Tile<Dim>& tile) const {
    Grid grid;
    grid.x[1].setZero(1);
    for (int d = 0; d < directions; ++d) {
      const int given = std::max(roots_[tile.root].nodes, Dim == 2 ? curve_samples : 0);
      const int count = std::max({tile.order[d] + adaptive_tuning::oversampling, least_samples,
                                  static_cast<int>(std::ceil(given * tile.half(d)))});
      grid.x[d].resize(count + 2);
      grid.x[d].segment(1, count) = gauss_rule(count).nodes;
      grid.x[d][0] = std::min(inset(tile, d) - 1, grid.x[d][1]);
      grid.x[d][count + 1] = -grid.x[d][0];
    }
    for (const double v : grid.x[1]) {
      for (const double u : grid.x[0])
        grid.samples.push_back(sampler_(roots_[tile.root], tile.on_root({u, v})));
    }
    return grid;
  }

  Modes analyse(const Tile<Dim>& tile, const Grid& grid, int channel) const {
    Eigen::MatrixXcd inner(grid.count(0), grid.count(1));
    for (Index i = 0; i < inner.size(); ++i) {
      inner.data()[i] =
          grid.samples[grid.index(1 + i % inner.rows(), Dim - 2 + i / inner.rows())].data[channel];
    }
    Modes modes{inner};
    apply_each_way(gauss_to_legendre(grid.count(0)), gauss_to_legendre(grid.count(1)), inner.data(),
                   modes.coefficients.data());
    std::vector<Complex> fitted(grid.samples.size());
    apply_each_way(legendre_matrix(grid.x[0], grid.count(0)),
                   legendre_matrix(grid.x[1], grid.count(1)), modes.coefficients.data(),
                   fitted.data());
    double rounding = epsilon * inner.cwiseAbs().maxCoeff();
    for (int d = 0; d < directions; ++d) {
      modes.spectrum[d].assign(grid.count(d), 0.0);
      for (Index i = 0; i < inner.size(); ++i) {
        const Index mode = d == 0 ? i % inner.rows() : i / inner.rows();
        modes.spectrum[d][mode] += std::abs(modes.coefficients.data()[i]);
      }
      for (Index i = 0; i < std::ssize(fitted); ++i) {
        const Index along = d == 0 ? i % grid.x[0].size() : i / grid.x[0].size();
        if (along > 0 && along <= grid.count(d)) continue;
        modes.at_ends[d] =
            std::max(modes.at_ends[d], std::abs(fitted[i] - grid.samples[i].data[channel]));
      }
      for (int j = 1; j < grid.count(d); ++j)
        rounding += j * modes.spectrum[d][j] * roots_[tile.root].rounding() / roots_.width(tile, d);
    }
    modes.noise = roundings * std::sqrt(inner.size()) * rounding;
    return modes;
  }

  static DataFit<Dim> projected(const Tile<Dim>& tile, const Modes& modes) {
    DataFit<Dim> fit{Eigen::VectorXcd(tile.size())};
    const Eigen::MatrixXcd kept = modes.coefficients.topLeftCorner(tile.order[0], tile.order[1]);
    apply_each_way(legendre_matrix(gauss_rule(tile.order[0]).nodes, tile.order[0]),
                   legendre_matrix(gauss_rule(tile.order[1]).nodes, tile.order[1]), kept.data(),
                   fit.values.data());
    for (int d = 0; d < directions; ++d) {
      const int count = static_cast<int>(modes.spectrum[d].size());
      fit.missed[d] = modes.from(d, tile.order[d]);
      // The rule aliases the mode 2·count onto the mean.
      const double last = modes.from(d, count - 2);
      const double fall = last > 0 ? last / modes.from(d, (count - 2) / 2) : 0;
      fit.aliased += std::max(last * fall * fall, modes.kink_error(d));
    }
    return fit;
  }

  /// The order that the weights and the waves ask for, whatever the data. It may be over the most.
  int least_order(const Tile<Dim>& tile, int d) const {
    const Panel<Dim>& root = roots_[tile.root];
    const double half_width = roots_.width(tile, d) / 2;
    const auto missed = [&](Complex rate, int order) {
      const double phase = rate.real() * half_width < 3 ? std::abs(rate.imag()) * half_width : 0;
      return std::pow(std::numbers::e * phase / (2 * order + 1), order);
    };
    int order = tile.order[d];
    for (; order <= most_order; ++order) {
      const double jacobian = mode_size(root.roughness[d], 2 * order, 4 * root.slope_error(), 1) *
                              std::pow(std::min(1.0, 1.5 * tile.half(d)), 2 * order);
      if (jacobian <= goal_.jacobian && missed(goal_.wave, order) <= goal_.tolerance &&
          missed(goal_.wall_waves[tile.rule], order) <=
              std::min(goal_.tolerance, adaptive_tuning::coarsest_mode))
        break;
    }
    return order;
  }

  /// The tiles that replace this one, or nothing if it now has its data.
  Parts fit(Tile<Dim>& tile) {
    heartbeat_();
    tile.before = -1;
    const Grid grid = sample(tile);
    tile.rule = grid.samples[grid.index(grid.x[0].size() / 2, grid.x[1].size() / 2)].rule;
    tile.torn = false;
    Parts parts = cut_between_rules(tile, grid);
    if (!parts.empty() && affordable(tile, parts)) return parts;
    tile.torn = !parts.empty();

    const std::array<Modes, 2> modes{analyse(tile, grid, 0), analyse(tile, grid, 1)};
    Orders wanted = tile.order;
    for (int d = 0; d < directions; ++d) {
      const auto misses = [&](int channel) {
        return modes[channel].from(d, std::min(wanted[d], grid.count(d) - 2)) >
               goal_.allowed(tile.rule, channel, roots_.width(tile, d));
      };
      wanted[d] = least_order(tile, d);
      while (wanted[d] <= most_order && (misses(0) || misses(1))) ++wanted[d];
      for (int c = 0; c < 2; ++c) {
        if (modes[c].kink_error(d) > goal_.allowed_kink(tile.rule, c, roots_.width(tile, d)))
          wanted[d] = most_order + 1;
      }
      // Unless the grid has reached that order, it cannot tell.
      if (wanted[d] > most_order && tile.order[d] < most_order)
        wanted[d] = std::min(most_order, 2 * tile.order[d] + 1);
    }
    if (!tile.torn && wanted != tile.order) {
      parts = std::max(wanted[0], wanted[1]) > most_order
                  ? cut_rough(tile, grid, wanted)
                  : Parts{part_of_tile(tile, {-1, -1}, {1, 1}, wanted)};
      if (!parts.empty() && affordable(tile, parts)) return parts;
    }
    for (int c = 0; c < 2; ++c) tile.data[c] = projected(tile, modes[c]);
    return {};
  }

  bool affordable(const Tile<Dim>& tile, const Parts& parts) {
    Index total = nodes_ - tensor_size<Dim>(tile.nodes());
    for (const Tile<Dim>& part : parts) total += tensor_size<Dim>(part.nodes());
    if (total > std::max(nodes_, goal_.most_nodes)) {
      met_limit_ = true;
      return false;
    }
    nodes_ = total;
    return true;
  }

  Parts cut_between_rules(const Tile<Dim>& tile, const Grid& grid) {
    for (Index i = 0; i < std::ssize(grid.samples); ++i) {
      const std::array<Index, 2> place{i % grid.x[0].size(), i / grid.x[0].size()};
      for (int d = 0; d < directions; ++d) {
        if (place[d] == 0 || !can_halve(tile, d) ||
            grid.samples[i].rule == grid.samples[i - grid.index(1 - d, d)].rule)
          continue;
        Parts parts = cut_at_break(tile, d, grid.x[1 - d][place[1 - d]], grid.x[d][place[d] - 1],
                                   grid.x[d][place[d]]);
        return parts.empty() ? halves(tile, {true, true}) : parts;
      }
    }
    return {};
  }

  Parts cut_rough(const Tile<Dim>& tile, const Grid& grid, const Orders& wanted) {
    const std::array<bool, 2> rough{wanted[0] > most_order, wanted[1] > most_order};
    for (int d = 0; d < directions; ++d) {
      if (!rough[d] || !can_halve(tile, d)) continue;
      const Eigen::VectorXd& across = grid.x[1 - d];
      for (const Index line : {across.size() / 2, across.size() / 5, 4 * across.size() / 5}) {
        Parts parts = cut_at_break(tile, d, across[line], grid.x[d][0], -grid.x[d][0]);
        if (!parts.empty()) return parts;
        if (Dim == 2) break;
      }
    }
    return halves(tile, rough);
  }

  /// Looks on the line along d at the other parameter `across`, between two values.
  Parts cut_at_break(const Tile<Dim>& tile, int d, double across, double from, double to) {
    const Panel<Dim>& root = roots_[tile.root];
    const auto break_on = [&](double line) -> std::optional<double> {
      Parameter a{line, line};
      Parameter b = a;
      a[d] = from;
      b[d] = to;
      const auto share = sampler_.find_break(root, tile.on_root(a), tile.on_root(b));
      return share ? std::optional(from + *share * (to - from)) : std::nullopt;
    };
    const std::optional<double> found = break_on(across);
    if (!found) return {};
    if constexpr (Dim == 3) {
      constexpr double beside = 0.03;
      const std::optional<double> next = break_on(across - std::copysign(beside, across));
      if (!next ||
          std::abs(*next - *found) > beside * inset(tile, d) + 1e3 * epsilon / tile.half(d))
        return cut_along_curve(tile);
    }
    // Data that are singular at an edge seem to break beside it.
    if (1 - std::abs(*found) < 2 * inset(tile, d) && to - from > 1) return {};
    Parameter low{-1, -1};
    Parameter high{1, 1};
    low[d] = high[d] = std::clamp(*found, inset(tile, d) - 1, 1 - inset(tile, d));
    Orders order = tile.order;
    order[d] = std::min(order[d], adaptive_tuning::tip_order);
    return {part_of_tile(tile, {-1, -1}, high, order), part_of_tile(tile, low, {1, 1}, order)};
  }

  Parts cut_along_curve(const Tile<Dim>& tile) {
    const Panel<Dim>& root = roots_[tile.root];
    const double least = std::min(inset(tile, 0), inset(tile, directions - 1));
    const int order = std::min(tile.nodes(), adaptive_tuning::tip_order);
    Parts parts;
    for (PanelShape<Dim>& shape : CurvedCut<Dim>(sampler_, root, tile, least / 8)()) {
      shape.nodes = order;
      parts.push_back({.root = roots_.add(std::move(shape), root.component), .order{order, order}});
    }
    return parts;
  }

  Parts halves(const Tile<Dim>& tile, std::array<bool, 2> along) const {
    Orders order = tile.order;
    for (int d = 0; d < 2; ++d) {
      along[d] = along[d] && d < directions && can_halve(tile, d);
      if (along[d]) order[d] = std::min(order[d], adaptive_tuning::tip_order);
    }
    Parts parts;
    for (int i = 0; (along[0] || along[1]) && i < 4; ++i) {
      const std::array<int, 2> half{i % 2, i / 2};
      if ((half[0] == 1 && !along[0]) || (half[1] == 1 && !along[1])) continue;
      parts.push_back(part_of_tile(tile, {half[0] - 1.0, half[1] - 1.0},
                                   {along[0] ? half[0] : 1.0, along[1] ? half[1] : 1.0}, order));
    }
    return parts;
  }

  const Sampler<Dim>& sampler_;
  Roots<Dim>& roots_;
  const Resolving& goal_;
  const std::function<void()>& heartbeat_;
  Index nodes_ = 0;
  bool met_limit_ = false;
};

}  // namespace qbmax::detail
