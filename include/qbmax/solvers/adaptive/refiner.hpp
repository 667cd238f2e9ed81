#pragma once

// Refines each tile whose residual is over its allowance, in each direction apart. The residual's
// shape says how: a smooth one asks for more nodes, one that rises toward an end for a geometric
// grading, and one that only the ladder sees for a strip as wide as the layer.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/contact_frame.hpp"
#include "qbmax/solvers/adaptive/influence.hpp"

namespace qbmax::detail {

template <int Dim>
class Refiner {
 public:
  /// All must outlive this. `k` is the largest rate.
  Refiner(const Tiling<Dim>& tiling, const Roots<Dim>& roots, const std::vector<Seams<Dim>>& seams,
          const std::vector<TileResidual<Dim>>& residuals, const std::vector<Allowance>& allowances,
          Complex k)
      : tiling_(tiling),
        roots_(roots),
        seams_(seams),
        residuals_(residuals),
        allowances_(allowances),
        k_(k) {}

  /// New tiles have no data yet, and the others know their place in the old mesh.
  std::vector<Tile<Dim>> operator()() {
    std::vector<Tile<Dim>> tiles;
    for (int p = 0; p < tiling_.count(); ++p) {
      const Tile<Dim>& tile = tiling_.tiles[p];
      std::array<Plan, 2> plans{unchanged(tile, 0), unchanged(tile, 1)};
      const bool at_contact = cut_at_contact(p, plans);
      for (int d = 0; d < Dim - 1 && !at_contact; ++d) plans[d] = planned(p, d, 1);
      if (plans[0].orders == std::vector{tile.order[0]} &&
          plans[1].orders == std::vector{tile.order[1]}) {
        tiles.push_back(tile);
        tiles.back().before = p;
        continue;
      }
      for (std::size_t j = 0; j < plans[1].orders.size(); ++j) {
        const bool thin = plans[1].orders.size() > 1 && !at_contact;
        add_row(p, thin ? planned(p, 0, relief(plans[1], j)) : plans[0], plans[1], j, tiles);
      }
    }
    return tiles;
  }

 private:
  static constexpr int most_order = adaptive_tuning::most_order[Dim - 2];

  /// The cuts of one direction, and the order between each two.
  struct Plan {
    std::vector<double> breaks;
    std::vector<int> orders;
    std::array<std::optional<Trend>, 2> trend{};
  };

  /// A residual over what is allowed, for its peak or for its mean.
  struct Excess {
    double ratio = 0;
    bool of_mean = false;

    /// A mean falls about twice as fast as a peak.
    double rate() const { return of_mean ? 1.6 : 1; }
  };

  /// Strips at one end, from the widest in. Each has its outer width, as a share of the tile's.
  struct Strips {
    std::vector<double> widths = {};
    std::vector<int> orders = {};
    int rest = 0;  ///< The order for what is left of the tile.
  };

  static Plan unchanged(const Tile<Dim>& tile, int d) { return {{-1, 1}, {tile.order[d]}}; }

  /// A thin part of a tile is felt less, and so may keep this many times the mean residual.
  static double relief(const Plan& plan, std::size_t part) {
    return std::pow(2 / (plan.breaks[part + 1] - plan.breaks[part]), adaptive_tuning::relief_power);
  }

  /// An order that was chosen without that relief, if only the mean matters.
  int relieved(int p, int d, int order, double relief) const {
    const LineResidual& along = residuals_[p].along[d];
    const double slack = std::min(relief, allowances_[p].peak[d] / along.peak());
    if (!(slack > 1) || order <= adaptive_tuning::tip_order) return order;
    const double fewer =
        std::log(slack) / (Excess{0, true}.rate() * std::log(adaptive_tuning::graded_ellipse));
    return std::max(adaptive_tuning::tip_order, order - static_cast<int>(fewer + 0.3));
  }

  /// The parts of row j.
  void add_row(int p, const Plan& u, const Plan& v, std::size_t j,
               std::vector<Tile<Dim>>& tiles) const {
    for (std::size_t i = 0; i < u.orders.size(); ++i) {
      const int across = Dim == 2 ? 1 : relieved(p, Dim - 2, v.orders[j], relief(u, i));
      Tile<Dim>& part = tiles.emplace_back(
          part_of_tile(tiling_.tiles[p], {u.breaks[i], v.breaks[j]},
                       {u.breaks[i + 1], v.breaks[j + 1]}, {u.orders[i], across}));
      for (int d = 0; d < Dim - 1; ++d) {
        const Plan& plan = d == 0 ? u : v;
        const std::size_t place = d == 0 ? i : j;
        if (place == 0 && plan.trend[0]) part.trend[d][0] = *plan.trend[0];
        if (place + 1 == plan.orders.size() && plan.trend[1]) part.trend[d][1] = *plan.trend[1];
      }
    }
  }

  Plan planned(int p, int d, double relief) {
    Plan plan = unchanged(tiling_.tiles[p], d);
    relief_ = relief;
    plan_direction(p, d, plan);
    if (excess(p, d, residuals_[p].along[d].peak()).ratio <= 1) {
      const double spare = allowances_[p].mean * relief / residuals_[p].along[d].mean;
      plan.orders[0] = relieved(p, d, plan.orders[0], std::min(relief, spare));
    }
    return plan;
  }

  /// Of the part of a direction's residual that has this `peak`.
  Excess excess(int p, int d, double peak) const {
    const LineResidual& along = residuals_[p].along[d];
    if (peak == 0) return {};
    const double of_peak = peak / allowances_[p].peak[d];
    const double of_mean =
        along.mean / (relief_ * allowances_[p].mean) * std::min(1.0, peak / along.peak());
    return {std::max(of_peak, of_mean), of_mean > of_peak};
  }

  /// Frames the contact if it is much narrower than the tile. Else makes it a corner of tiles,
  /// where the ladders and the grading find it.
  bool cut_at_contact(int p, std::array<Plan, 2>& plans) const {
    const TileResidual<Dim>& residual = residuals_[p];
    const Tile<Dim>& tile = tiling_.tiles[p];
    const double elsewhere = std::max(residual.along.front().peak(), residual.along.back().peak());
    if (Dim == 3 && residual.contact > std::max(allowances_[p].least_peak(), elsewhere / 2) &&
        frame_contact(p, plans))
      return true;
    if (residual.contact <= 2 * elsewhere) return false;
    const double ratio = std::max(residual.contact / allowances_[p].least_peak(),
                                  residual.along[0].mean / allowances_[p].mean);
    if (ratio <= 1) return false;
    bool cut = false;
    for (int d = 0; d < Dim - 1; ++d) {
      const double at = residual.contact_at[d];
      const double least = 2 * roots_.least_share(tile, d);
      if (1 - std::abs(at) < least) continue;
      plans[d] = {{-1, at, 1}, {tile.order[d], tile.order[d]}};
      cut = true;
    }
    for (int d = 0; d < Dim - 1 && !cut; ++d) {
      if (roots_.least_share(tile, d) > 0.1) continue;
      plans[d] = {{-1, 0.6 * residual.contact_at[d], 1}, {tile.order[d], tile.order[d]}};
    }
    return plans[0].orders.size() + plans[1].orders.size() > 2;
  }

  bool frame_contact(int p, std::array<Plan, 2>& plans) const {
    const TileResidual<Dim>& residual = residuals_[p];
    const Tile<Dim>& tile = tiling_.tiles[p];
    const double digits = std::log(1 + residual.contact / allowances_[p].least_peak());
    const int order =
        std::clamp(static_cast<int>(3 + digits / 2), adaptive_tuning::tip_order, most_order);
    const ContactFrame<Dim> frame(tiling_.mesh().set, p,
                                  {residual.contact_at, residual.contact_gap});
    if (!frame.is_tangent()) return false;
    for (int d = 0; d < Dim - 1; ++d) {
      const std::vector<double> breaks = frame.breaks(d, k_, digits, roots_.least_share(tile, d));
      if (breaks.size() > 2) plans[d] = {breaks, std::vector(breaks.size() - 1, order)};
    }
    return plans[0].orders.size() + plans[1].orders.size() > 2;
  }

  /// The residual is continuous, so a neighbour that needs refining all over leaves some here.
  bool blames_neighbour(int p, int d, int end) const {
    const Seam& seam = seams_[p][d][end];
    if (seam.neighbour < 0) return false;
    const int across = Dim == 3 && std::abs(seam.there[1]) > std::abs(seam.there[0]) ? 1 : 0;
    const double body = residuals_[seam.neighbour].along[across].body;
    const LineResidual& own = residuals_[p].along[d];
    return body > adaptive_tuning::blame * own.ends[end] && body > 2 * own.body &&
           excess(seam.neighbour, across, body).ratio > 1 &&
           roots_.least_share(tiling_.tiles[seam.neighbour], across) < 0.1;
  }

  void plan_direction(int p, int d, Plan& plan) const {
    const LineResidual& along = residuals_[p].along[d];
    const Tile<Dim>& tile = tiling_.tiles[p];
    const Excess whole = excess(p, d, along.peak());
    if (whole.ratio <= 1) return;
    std::array<Strips, 2> strips;
    double rest = 0;
    bool blames = false;
    for (int end = 0; end < 2; ++end) {
      if (excess(p, d, along.ends[end]).ratio <= 1) continue;
      if (blames_neighbour(p, d, end)) {
        blames = true;
        continue;
      }
      strips[end] = layer_strips(p, d, end);
      if (strips[end].widths.empty()) strips[end] = graded_strips(p, d, end, plan);
      if (strips[end].widths.empty()) rest = std::max(rest, along.ends[end]);
    }
    if (strips[0].widths.empty() && strips[1].widths.empty()) {
      const Excess left = blames ? excess(p, d, rest) : whole;
      if (left.ratio > 1) raise_order(p, d, left, plan);
      return;
    }
    plan.breaks = {-1};
    plan.orders.clear();
    for (std::size_t i = strips[0].widths.size(); i-- > 0;) {
      plan.breaks.push_back(2 * strips[0].widths[i] - 1);
      plan.orders.push_back(strips[0].orders[i]);
    }
    plan.orders.push_back(
        std::min(most_order, std::max({strips[0].rest, strips[1].rest, tile.order[d]})));
    for (std::size_t i = 0; i < strips[1].widths.size(); ++i) {
      plan.breaks.push_back(1 - 2 * strips[1].widths[i]);
      plan.orders.push_back(strips[1].orders[i]);
    }
    plan.breaks.push_back(1);
  }

  /// A singularity's distance shows in how the residual rises toward it.
  void raise_order(int p, int d, const Excess& over, Plan& plan) const {
    const LineResidual& along = residuals_[p].along[d];
    const Tile<Dim>& tile = tiling_.tiles[p];
    const int q = tile.order[d];
    const double skew =
        std::max(along.ends[0], along.ends[1]) / std::min(along.ends[0], along.ends[1]);
    const double ellipse = skew > 8 ? 2 : 3;
    const double more = std::log(over.ratio) / (over.rate() * std::log(ellipse));
    const int wanted = q + std::clamp(static_cast<int>(std::min(more, 99.0) + 0.8), 1, q + 1);
    if (wanted <= most_order + 1 && q < most_order) {
      plan.orders = {std::min(wanted, most_order)};
      return;
    }
    if (roots_.least_share(tile, d) > 0.25) return;
    const double lean = along.ends[1] > 2 * along.ends[0]   ? 1
                        : along.ends[0] > 2 * along.ends[1] ? -1
                                                            : 0;
    const int order = std::clamp((2 * wanted + 2) / 3, adaptive_tuning::tip_order, most_order - 1);
    plan.breaks = {-1, lean / 3, 1};
    plan.orders = {order, order};
  }

  /// Empty unless the residual at an end has died out before the first usual probe.
  Strips layer_strips(int p, int d, int end) const {
    const LineResidual& along = residuals_[p].along[d];
    const Tile<Dim>& tile = tiling_.tiles[p];
    const int q = tile.order[d];
    const double peak = along.ends[end];
    const double ratio = excess(p, d, peak).ratio;
    const double small = peak * std::max(1 / ratio, 1e-4);
    const double layer = 1 / (std::abs(k_) * roots_.width(tile, d));
    if (layer > edge_gap(q) / 2 ||
        along.ripple.profile[end == 0 ? 1 : q - 1] > std::max(small, 0.03 * peak))
      return {};
    double reach = 0;
    double plateau = 0;
    for (const auto& [distance, value] : along.ladder[end]) {
      if (value > small) reach = std::max(reach, distance / 2);
      if (value > peak / 2) plateau = std::max(plateau, distance / 2);
    }
    // Beyond a sharp wedge or a tangent sheet, a layer lasts far longer than its decay.
    const double decayed = (1 + std::log(ratio)) * layer * std::abs(k_) / k_.real();

    double width = std::min(0.25, reach < decayed ? decayed : adaptive_tuning::rung_ratio * reach);
    const double least = std::max({layer, plateau, width / 30});
    const int order = std::clamp(static_cast<int>(2 + std::log(ratio) / 2.5),
                                 adaptive_tuning::tip_order, most_order);
    Strips strips;
    for (; width > least / 2 && width > roots_.least_share(tile, d); width /= 4) {
      strips.widths.push_back(width);
      strips.orders.push_back(order);
    }
    return strips;
  }

  /// The power of the tile's width with which the residual at an end has fallen.
  std::optional<double> known_power(const Trend& before, const Trend& now, bool of_mean) const {
    if (before.gap < 2 * now.gap) return {};
    const double fall = of_mean ? before.mean / now.mean : before.peak / now.peak;
    const double power = std::log(fall) / std::log(before.gap / now.gap);
    return of_mean ? std::clamp(power - adaptive_tuning::edge_power, 0.8, 4.0)
                   : std::clamp(power, 0.45, 3.0);
  }

  /// Empty unless the end is singular, and more nodes would cost more.
  Strips graded_strips(int p, int d, int end, Plan& plan) const {
    const LineResidual& along = residuals_[p].along[d];
    const Tile<Dim>& tile = tiling_.tiles[p];
    const int q = tile.order[d];
    const Excess over = excess(p, d, along.ends[end]);
    const double width = roots_.width(tile, d);
    const Trend now{width / (q * q), along.ends[end],
                    along.mean * width * along.ends[end] / along.peak()};
    const std::optional<double> known = known_power(tile.trend[d][end], now, over.of_mean);
    const bool feature = known || seams_[p][d][end].power > 0;
    const double peak = along.ends[end];
    const bool singular = feature ? peak > adaptive_tuning::over_middle * along.body ||
                                        (peak > along.body && peak > 2 * along.ends[1 - end])
                                  : peak > adaptive_tuning::over_other_end * along.ends[1 - end] &&
                                        peak > 2 * along.body;
    if (q < adaptive_tuning::tip_order || !singular) return {};
    const double power = known.value_or(over.of_mean ? 1.4 : 1);
    const double enough = q * std::pow(over.ratio, 0.5 / power);
    if (enough < std::min<double>(q + 2, most_order)) return {};

    const double tip = adaptive_tuning::tip_order;
    const double needed = std::log(over.ratio * std::pow(q / tip, 2 * power)) /
                          (-power * std::log(adaptive_tuning::ratio));
    const int most = known     ? adaptive_tuning::most_levels[Dim - 2]
                     : feature ? adaptive_tuning::blind_levels[Dim - 2]
                               : 1;
    const int levels = static_cast<int>(std::clamp<double>(std::ceil(needed - 0.2), 1, most));
    // The order for a strip that starts at this share of the tile's width.
    const auto order_at = [&](double share) {
      const double singular =
          adaptive_tuning::graded_error * over.ratio * std::pow(q * q * share, power);
      const double of_singular =
          std::log(singular) / (over.rate() * std::log(adaptive_tuning::graded_ellipse));
      const double of_smooth = q / (1 - std::log(share) / std::log(adaptive_tuning::far_ellipse));
      return static_cast<int>(
          std::clamp<double>(std::ceil(std::max(of_singular, of_smooth)), 2, most_order));
    };
    const Seam& seam = seams_[p][d][end];
    const bool of_shape = seam.neighbour < 0 || (seam.power > 0 && seam.power < 0.5 && !seam.jumps);
    const double least = of_shape ? roots_.finest_share(tile, d) : roots_.least_share(tile, d);
    Strips strips{.rest = order_at(1)};
    for (int level = 1; level <= levels; ++level) {
      const double share = std::pow(adaptive_tuning::ratio, level);
      if (share < least) break;
      strips.widths.push_back(share);
      strips.orders.push_back(order_at(share));
    }
    if (strips.widths.empty()) return {};
    // A tip that is cut again passes its order on to its outer part.
    strips.orders.back() = adaptive_tuning::tip_order;
    plan.trend[end] = now;
    return strips;
  }

  const Tiling<Dim>& tiling_;
  const Roots<Dim>& roots_;
  const std::vector<Seams<Dim>>& seams_;
  const std::vector<TileResidual<Dim>>& residuals_;
  const std::vector<Allowance>& allowances_;
  Complex k_;
  double relief_ = 1;  ///< Of the part that is being planned.
};

}  // namespace qbmax::detail
