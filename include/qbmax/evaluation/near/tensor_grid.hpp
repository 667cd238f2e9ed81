#pragma once

// A tensor grid of quadrature points on a panel. It lays the points for the kernel, and then
// integrates the kernel's values against the Legendre polynomials. Both run one direction at a
// time, in SIMD along u.

#include <algorithm>
#include <vector>

#include "qbmax/evaluation/near/pieces.hpp"

namespace qbmax::detail {

/// Sources in planes of doubles, and the kernel's values there.
template <int Dim>
struct SourceBuffer {
  static constexpr Index capacity = round_up(28 * 28, batch_size) + batch_size;
  using Plane = std::array<double, capacity>;

  Index count = 0;
  alignas(Pack) std::array<Plane, Dim> arm;  ///< From the kernel's singular point.
  std::array<Plane, Dim> normal;             ///< Times the Jacobian.
  std::array<Plane, 2 * Dim> value;  ///< For each component, its real part and any imaginary part.

  /// Repeats the first source up to a whole batch.
  void pad() {
    for (int axis = 0; axis < Dim; ++axis) {
      Batch(arm[axis][0]).store(&arm[axis][count]);
      Batch(normal[axis][0]).store(&normal[axis][count]);
    }
  }
};

/// A Gauss rule, with zeros after it up to a whole register.
struct PaddedRule {
  alignas(Pack) std::array<double, round_up(max_tabulated_rule, lanes)> nodes;
  std::array<double, round_up(max_tabulated_rule, lanes)> weights;
};

inline const PaddedRule& padded_rule(int nodes) {
  static const auto rules = [] {
    std::vector<PaddedRule> all(max_tabulated_rule + 1);
    for (int count = 1; count <= max_tabulated_rule; ++count) {
      std::copy_n(gauss_rule(count).nodes.data(), count, all[count].nodes.data());
      std::copy_n(gauss_rule(count).weights.data(), count, all[count].weights.data());
    }
    return all;
  }();
  return rules[nodes];
}

/// The Gauss points of one direction, as steps from the anchor.
template <int Capacity>
struct GridAxis {
  int count = 0;
  double anchor = 0;
  alignas(Pack) std::array<double, Capacity> step;
  std::array<double, Capacity> weight;
  std::array<double, max_modes> at_anchor;  ///< The Legendre polynomials there.

  void add(double low, double high, int nodes) {
    const PaddedRule& rule = padded_rule(nodes);
    const double half = (high - low) / 2;
    const double middle = (low + high) / 2;
    for (int at = 0; at < nodes; at += lanes) {
      store_pack(&step[count + at], middle + half * load_pack(&rule.nodes[at]));
      store_pack(&weight[count + at], half * load_pack(&rule.weights[at]));
    }
    count += nodes;
  }

  /// Two registers of points with no weight follow the last.
  void pad() {
    Packs<2>(step[0]).store(&step[count]);
    Packs<2>(0).store(&weight[count]);
  }

  /// Calls `use(m, value, slope, difference from the anchor)` for the first Legendre polynomials,
  /// on the register of points from `at` on. A difference keeps its digits however small the step
  /// is.
  template <std::invocable<int, Pack, Pack, Pack> Use>
  QBMAX_INLINE void walk(int at, int modes, const Use& use) const {
    const Pack from_anchor = load_pack(&step[at]);
    const Pack x = anchor + from_anchor;
    Pack value = splat(1);
    Pack last_value{};
    Pack slope{};
    Pack last_slope{};
    Pack difference{};
    Pack last_difference{};
    for (int m = 0; m < modes; ++m) {
      use(m, value, slope, difference);
      const LegendreStep& next = legendre_steps[m];
      const Pack rise = next.rise * x;
      const Pack rest = next.rise * at_anchor[m] * from_anchor - next.fall * last_difference;
      const Pack older = next.fall * last_value;
      last_slope = std::exchange(slope, last_slope + next.slope * value);
      last_difference = std::exchange(difference, mul_add(rise, difference, rest));
      last_value = std::exchange(value, mul_sub(rise, value, older));
    }
  }
};

template <int Dim>
class TensorGrid {
 public:
  /// Starts on a panel. There will be `planes` integrals for each of `modes` polynomials in a
  /// direction.
  void begin(const Panel<Dim>& panel, const NearPanel<Dim>& near, int shape_modes, int modes,
             int planes) {
    panel_ = &panel;
    near_ = &near;
    shape_modes_ = shape_modes;
    modes_ = modes;
    planes_ = planes;
    for (int d = 0; d < Dim - 1; ++d) {
      axes_[d].anchor = near.anchor[d];
      legendre_values(near.anchor[d], tabulated_modes(), axes_[d].at_anchor.data());
    }
    for (int b = 0; Dim == 3 && b < shape_modes; ++b) {
      Point<Dim> column = Point<Dim>::Zero();
      for (int a = 0; a < shape_modes; ++a)
        column += axes_[0].at_anchor[a] * Point<Dim>::Map(coefficient(a, b));
      anchor_column_[b] = column;
    }
    moments_.assign(planes * tensor_size<Dim>(modes), Register{});
    clear();
  }

  bool empty() const { return axes_[0].count == 0; }
  void clear() { axes_.front().count = axes_.back().count = 0; }

  /// A curve's pieces share one grid, which fills the SIMD batches. A surface's take one each.
  bool has_room() const {
    return Dim == 2 ? axes_[0].count + max_tabulated_rule <= most_points : empty();
  }

  void add(const Piece& piece) {
    for (int d = 0; d < Dim - 1; ++d) axes_[d].add(piece.low[d], piece.high[d], piece.nodes[d]);
  }

  /// Writes the points, relative to `pole`, which is itself relative to the target.
  void lay(const Point<Dim>& pole, SourceBuffer<Dim>& sources) {
    for (int d = 0; d < Dim - 1; ++d) {
      axes_[d].pad();
      if constexpr (Dim == 3) tabulate(d);
    }
    const Point<Dim> base = near_->arm - pole;
    sources.count = axes_[0].count * rows();
    for (int at = 0; at < axes_[0].count; at += lanes) {
      if constexpr (Dim == 2) {
        lay_on_curve(base, at, sources);
      } else {
        lay_on_surface(base, at, sources);
      }
    }
    sources.pad();
  }

  /// Adds `factor` times the integrals of the kernel's values to the moments. Returns the integral
  /// of their magnitude.
  double integrate(const SourceBuffer<Dim>& sources, double factor) {
    double mass = 0;
    for (int plane = 0; plane < planes_; ++plane) {
      Register* moments = &moments_[plane * tensor_size<Dim>(modes_)];
      if constexpr (Dim == 2) {
        mass += sum_on_curve(sources.value[plane].data(), factor, moments);
      } else {
        for (int at = 0; at < axes_[0].count; at += lanes)
          mass += sum_on_surface(&sources.value[plane][at * rows()], at, factor, moments);
      }
    }
    return mass;
  }

  int modes() const { return modes_; }
  int shape_modes() const { return shape_modes_; }
  int planes() const { return planes_; }

  void add_moment(int plane, Index index, double value) {
    moments_[plane * tensor_size<Dim>(modes_) + index].pack[0] += value;
  }

  /// The integral of one plane against Pₐ(u)·P_b(v), at index a + b·modes.
  double moment(int plane, Index index) const {
    return sum(moments_[plane * tensor_size<Dim>(modes_) + index].pack);
  }

 private:
  static constexpr int most_points = Dim == 2 ? 128 : 32;

  /// Enough sums in flight to hide the wait on each. It divides max_modes.
  static constexpr int rows_at_once = 5;

  using Vectors = std::array<Register, Dim>;

  /// One Legendre polynomial at one register of points.
  struct Mode {
    alignas(Pack) std::array<double, lanes> value;
    std::array<double, lanes> slope;
    std::array<double, lanes> difference;  ///< From the value at the anchor.
  };
  /// A surface uses each many times. A curve uses it once, and keeps no table.
  using Table = std::array<std::array<Mode, max_modes>, Dim == 2 ? 0 : most_points / lanes>;

  int rows() const { return Dim == 2 ? 1 : axes_.back().count; }
  int tabulated_modes() const { return Dim == 2 ? shape_modes_ : std::max(modes_, shape_modes_); }

  const double* coefficient(int a, int b) const {
    return &panel_->coefficients[(b * (panel_->degree + 1) + a) * Dim];
  }

  /// A surface's points go strip by strip and then row by row. A strip is at most a register wide
  /// in u.
  int width(int at) const { return std::min(lanes, axes_[0].count - at); }

  void lay_on_curve(const Point<Dim>& base, int at, SourceBuffer<Dim>& sources) const {
    Vectors step{};
    Vectors along{};
    const double* term = coefficient(0, 0);
    axes_[0].walk(at, shape_modes_, [&](int m, Pack /*value*/, Pack slope, Pack difference) {
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        step[axis].pack += term[m * Dim + axis] * difference;
        along[axis].pack += term[m * Dim + axis] * slope;
      }
    });
    const double sign = panel_->orientation;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) {
      store_pack(&sources.arm[axis][at], base[axis] + step[axis].pack);
      store_pack(&sources.normal[axis][at], sign * (1 - 2 * axis) * along[1 - axis].pack);
    }
  }

  /// The weighted values times each polynomial obey the polynomials' own recurrence.
  double sum_on_curve(const double* values, double factor, Register* moments) const {
    using Pair = Packs<2>;
    const auto& axis = axes_[0];
    Pair mass = 0;
    for (int at = 0; at < axis.count; at += 2 * lanes) {
      const Pair x = Pair::load(&axis.step[at]) + axis.anchor;
      Pair term = Pair::load(&axis.weight[at]) * factor * Pair::load(values + at);
      Pair last = 0;
      mass = mass + magnitude(term);
      for (int m = 0, modes = modes_; m < modes; ++m) {
        moments[m].pack += term.low + term.high;
        const Pair next = mul_sub(x * legendre_steps[m].rise, term, last * legendre_steps[m].fall);
        last = term;
        term = next;
      }
    }
    return sum(mass);
  }

  void tabulate(int d) {
    for (int at = 0; at < axes_[d].count; at += lanes) {
      Mode* modes = tables_[d][at / lanes].data();
      axes_[d].walk(at, tabulated_modes(), [&](int m, Pack value, Pack slope, Pack difference) {
        store_pack(modes[m].value.data(), value);
        store_pack(modes[m].slope.data(), slope);
        store_pack(modes[m].difference.data(), difference);
      });
    }
  }

  void lay_on_surface(const Point<Dim>& base, int at, SourceBuffer<Dim>& sources) const {
    const auto& in_u = tables_[0][at / lanes];
    const int modes = shape_modes_;
    // y(u, v) − y(anchor) is the step in u along the anchor's line, then the step in v. For each
    // mode in v, these are its coefficient and that coefficient's derivative in u.
    std::array<std::array<Vectors, 2>, max_degree + 1> in_v;
    Vectors start{};
    for (int b = 0; b < modes; ++b) {
      Vectors step{};
      Vectors along{};
      const double* term = coefficient(0, b);
      for (int a = 1; a < modes; ++a) {
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis) {
          step[axis].pack += term[a * Dim + axis] * load_pack(in_u[a].difference.data());
          along[axis].pack += term[a * Dim + axis] * load_pack(in_u[a].slope.data());
        }
      }
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        start[axis].pack += axes_[1].at_anchor[b] * step[axis].pack;
        in_v[b][0][axis].pack = step[axis].pack + anchor_column_[b][axis];
        in_v[b][1][axis].pack = along[axis].pack;
      }
    }
    const double sign = panel_->orientation;
    int first = at * rows();
    for (unsigned j = 0, count = rows(); j < count; ++j, first += width(at)) {
      const auto& row = tables_[1][j / lanes];
      const unsigned lane = j % lanes;
      Vectors step{};
      Vectors along{};
      Vectors across{};
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) along[axis].pack = in_v[0][1][axis].pack;
      for (int b = 1; b < modes; ++b) {
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis) {
          step[axis].pack += row[b].difference[lane] * in_v[b][0][axis].pack;
          along[axis].pack += row[b].value[lane] * in_v[b][1][axis].pack;
          across[axis].pack += row[b].slope[lane] * in_v[b][0][axis].pack;
        }
      }
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        const int next = (axis + 1) % Dim;
        const int last = (axis + 2) % Dim;
        store_pack(&sources.arm[axis][first], base[axis] + (start[axis].pack + step[axis].pack));
        store_pack(&sources.normal[axis][first], sign * (along[next].pack * across[last].pack -
                                                         along[last].pack * across[next].pack));
      }
    }
  }

  double sum_on_surface(const double* strip, int at, double factor, Register* moments) const {
    std::array<Register, most_points> weighted;
    Pack mass{};
    const Pack weight = factor * load_pack(&axes_[0].weight[at]);
    for (int j = 0; j < rows(); ++j, strip += width(at)) {
      weighted[j].pack = axes_[1].weight[j] * weight * load_pack(strip);
      mass += magnitude(weighted[j].pack);
    }
    const int modes = modes_;
    const auto& in_u = tables_[0][at / lanes];
    for (int b = 0; b < modes; b += rows_at_once) {
      std::array<Register, rows_at_once> across{};
      for (unsigned j = 0, count = rows(); j < count; ++j) {
        const auto& row = tables_[1][j / lanes];
        const unsigned lane = j % lanes;
        QBMAX_UNROLL
        for (int i = 0; i < rows_at_once; ++i)
          across[i].pack += row[b + i].value[lane] * weighted[j].pack;
      }
      for (int a = 0; a < modes; ++a) {
        const Pack along = load_pack(in_u[a].value.data());
        QBMAX_UNROLL
        for (int i = 0; i < rows_at_once; ++i) {
          if (b + i < modes) moments[(b + i) * modes + a].pack += across[i].pack * along;
        }
      }
    }
    return sum(mass);
  }

  const Panel<Dim>* panel_ = nullptr;
  const NearPanel<Dim>* near_ = nullptr;
  int shape_modes_ = 0;
  int modes_ = 0;
  int planes_ = 0;
  /// The shape's modes in v, at the anchor's u.
  std::array<Point<Dim>, max_degree + 1> anchor_column_;
  std::array<GridAxis<most_points + 2 * lanes>, Dim - 1> axes_{};
  std::array<Table, Dim - 1> tables_{};
  std::vector<Register> moments_;
};

}  // namespace qbmax::detail
