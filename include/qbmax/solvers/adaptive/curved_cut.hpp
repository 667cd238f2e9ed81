#pragma once

// Cuts a surface's tile along a break that follows none of its parameters' lines. The break's chord
// parts the tile into two convex polygons. Each is one quadrilateral, or one for each of its
// corners, and their sides on the chord are bent onto the break.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/solvers/adaptive/sampler.hpp"

namespace qbmax::detail {

template <int Dim>
class CurvedCut {
 public:
  /// Within `inset` of the tile's edges, in its own parameters, a break does not matter.
  CurvedCut(const Sampler<Dim>& sampler, const Panel<Dim>& root, const Tile<Dim>& tile,
            double inset)
      : sampler_(sampler), root_(root), tile_(tile), inset_(inset) {}

  /// Nothing, unless one smooth and nearly straight break crosses the tile.
  std::vector<PanelShape<Dim>> operator()() {
    if (!find_ends() || !follow_break()) return {};
    for (int side = 0; side < 2; ++side) {
      std::vector<Spot> polygon{ends_[side], ends_[1 - side]};
      for (int i = 0; i < 4; ++i) {
        const int corner = static_cast<int>(around_[1 - side]) + 1 + i;
        const double to_end = around_[side] + (side == 0 ? 4 : 0);
        if (corner < to_end) polygon.push_back(corners[corner % 4]);
      }
      if (!add_polygon(polygon, side == 0 ? -1 : 1)) return {};
    }
    return std::move(shapes_);
  }

 private:
  using Spot = std::complex<long double>;

  static constexpr std::array<Spot, 4> corners{{{-1, -1}, {1, -1}, {1, 1}, {-1, 1}}};
  static constexpr int curve_nodes = 16;
  static constexpr int most_degree = 20;

  Parameter on_root(Spot spot) const {
    return tile_.on_root({static_cast<double>(spot.real()), static_cast<double>(spot.imag())});
  }

  /// On a rim just inside the tile, whose corners lie on neither diagonal.
  bool find_ends() {
    const auto inner = [&](int corner) {
      return Spot(corners[corner % 4].real() * (1 - inset_ / 5),
                  corners[corner % 4].imag() * (1 - inset_ / 9));
    };
    int count = 0;
    for (int edge = 0; edge < 4; ++edge) {
      const auto share = sampler_.find_break(root_, on_root(inner(edge)), on_root(inner(edge + 1)));
      if (!share) continue;
      if (count == 2) return false;
      const double along = *share < inset_ ? 0 : *share > 1 - inset_ ? 1 : *share;
      around_[count] = edge + along;
      ends_[count++] = corners[edge] + (corners[(edge + 1) % 4] - corners[edge]) * Spot(along);
    }
    const bool one_edge = (ends_[0].real() == ends_[1].real() && std::abs(ends_[0].real()) == 1) ||
                          (ends_[0].imag() == ends_[1].imag() && std::abs(ends_[0].imag()) == 1);
    return count == 2 && !one_edge;
  }

  /// At t in [−1, 1] along the chord, and `bulge` chords to its left.
  Spot beside_chord(long double t, long double bulge) const {
    return ends_[0] + (ends_[1] - ends_[0]) * Spot((t + 1) / 2, bulge);
  }

  bool is_inside(Spot spot) const {
    return std::max(std::abs(spot.real()), std::abs(spot.imag())) < 1 - inset_ / 9;
  }

  /// Fits the bulge, which vanishes at both ends.
  bool follow_break() {
    Eigen::VectorXd bulges(curve_nodes);
    for (int i = 0; i < curve_nodes; ++i) {
      const double t = gauss_rule(curve_nodes).nodes[i];
      const double reach = adaptive_tuning::most_bulge * (1 - t * t);
      std::array<double, 2> range{-reach, reach};
      for (double& end : range) {
        for (int tries = 0; tries < 40 && !is_inside(beside_chord(t, end)); ++tries) end *= 0.7;
      }
      const auto share = sampler_.find_break(root_, on_root(beside_chord(t, range[0])),
                                             on_root(beside_chord(t, range[1])));
      if (!share) return false;
      bulges[i] = (range[0] + *share * (range[1] - range[0])) / (1 - t * t);
    }
    modes_ = small_product(gauss_to_legendre(curve_nodes), bulges);
    // The ends were moved onto the edges, which shows at the outer nodes as noise.
    used_ = curve_nodes;
    while (used_ > 0 && std::abs(modes_[used_ - 1]) < 4 * inset_) --used_;
    return used_ <= curve_nodes - 2;
  }

  /// From the chord to the break.
  Spot deviation(long double t) const {
    std::array<long double, curve_nodes> legendre{};
    legendre_values(t, used_, legendre.data());
    long double bulge = 0;
    for (int j = 0; j < used_; ++j) bulge += modes_[j] * legendre[j];
    return (ends_[1] - ends_[0]) * Spot(0, bulge * (1 - t * t));
  }

  /// Its first side is the chord, from t = `start` to −`start`.
  bool add_polygon(const std::vector<Spot>& polygon, double start) {
    const std::size_t count = polygon.size();
    if (count == 4)
      return add_patch({polygon[0], polygon[1], polygon[2], polygon[3]}, start, -start);
    Spot centre = 0;
    std::vector<Spot> middles;
    for (std::size_t i = 0; i < count; ++i) {
      centre += polygon[i] / Spot(static_cast<long double>(count));
      middles.push_back((polygon[i] + polygon[(i + 1) % count]) / Spot(2));
    }
    middles[0] += deviation(0);
    bool fits = add_patch({polygon[0], middles[0], centre, middles.back()}, start, 0) &&
                add_patch({middles[0], polygon[1], middles[1], centre}, 0, -start);
    for (std::size_t i = 2; fits && i < count; ++i)
      fits = add_patch({polygon[i], middles[i], centre, middles[i - 1]}, 0, 0);
    return fits;
  }

  /// Anticlockwise. Its first side follows the break between two values of t, if they differ.
  bool add_patch(const std::array<Spot, 4>& at, double from, double to) {
    const auto spot_at = [&](long double u, long double v) {
      const long double s = (u + 1) / 2;
      const Spot bend =
          deviation(from + s * (to - from)) - deviation(from) * (1 - s) - deviation(to) * s;
      return (at[0] * (1 - s) + at[1] * s + bend) * ((1 - v) / 2) +
             (at[3] * (1 - s) + at[2] * s) * ((1 + v) / 2);
    };
    constexpr long double step = 1e-6;
    for (int i = 0; i < 9; ++i) {
      const int row = i / 3;
      const long double u = i % 3 - 1;
      const long double v = row - 1;
      const Spot turn =
          (spot_at(u, v + step) - spot_at(u, v)) / (spot_at(u + step, v) - spot_at(u, v));
      if (!(turn.imag() > 0)) return false;
    }
    const ParameterMap map = [&](long double u, long double v) {
      const Spot spot = spot_at(u, v);
      return std::array{(tile_.low[0] * (1 - spot.real()) + tile_.high[0] * (1 + spot.real())) / 2,
                        (tile_.low[1] * (1 - spot.imag()) + tile_.high[1] * (1 + spot.imag())) / 2};
    };
    const int exact = 2 * root_.degree * (used_ + 2);
    const int degree = needed_degree(resampled(root_, std::min(exact + 1, most_degree), map));
    if (degree >= most_degree - 1) return false;
    PanelShape<Dim>& shape = shapes_.emplace_back(resampled(root_, degree, map));
    mark_free_sides(at, shape);
    return true;
  }

  void mark_free_sides(const std::array<Spot, 4>& at, PanelShape<Dim>& shape) const {
    for (int side = 0; side < 4; ++side) {
      const Parameter a = on_root(at[side]);
      const Parameter b = on_root(at[(side + 1) % 4]);
      for (int d = 0; d < 2; ++d) {
        if (std::abs(a[d]) == 1 && a[d] == b[d] && root_.is_free(d, a[d]))
          shape.free_sides |= shape.side_bit(1 - side % 2, side == 0 || side == 3 ? -1 : 1);
      }
    }
  }

  const Sampler<Dim>& sampler_;
  const Panel<Dim>& root_;
  const Tile<Dim>& tile_;
  double inset_;
  std::array<Spot, 2> ends_{};
  std::array<double, 2> around_{};  ///< Where they lie on the rim, from 0 to 4.
  Eigen::VectorXd modes_;           ///< Of the bulge over 1 − t².
  int used_ = 0;
  std::vector<PanelShape<Dim>> shapes_;
};

}  // namespace qbmax::detail
