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
      legendre_values(near.anchor[d], shape_modes, at_anchor_[d].data());
      for (int m = 0; m < shape_modes; ++m)
        rise_at_anchor_[d][m] = legendre_steps[m].rise * at_anchor_[d][m];
    }
    for (int b = 0; Dim == 3 && b < shape_modes; ++b) {
      anchor_column_[b].setZero();
      for (int a = 0; a < shape_modes; ++a)
        anchor_column_[b] += at_anchor_[0][a] * Point<Dim>::Map(coefficient(a, b));
    }
    moments_.assign(planes * tensor_size<Dim>(modes), Register{});
    clear();
  }

  bool empty() const { return axes_[0].count == 0; }
  void clear() { axes_[0].count = axes_[1].count = 0; }

  /// A curve's pieces share one grid, which fills the SIMD batches. A surface's take one each.
  bool has_room() const {
    return Dim == 2 ? axes_[0].count + max_tabulated_rule <= most_points : empty();
  }

  void add(const Piece& piece) {
    for (int d = 0; d < Dim - 1; ++d) {
      const QuadratureRule& rule = gauss_rule(piece.nodes[d]);
      const double half = (piece.high[d] - piece.low[d]) / 2;
      Axis& axis = axes_[d];
      for (int i = 0; i < piece.nodes[d]; ++i, ++axis.count) {
        axis.step[axis.count] = (piece.low[d] + piece.high[d]) / 2 + half * rule.nodes[i];
        axis.weight[axis.count] = half * rule.weights[i];
      }
    }
  }

  /// Writes the points, relative to `pole`, which is itself relative to the target.
  void lay(const Point<Dim>& pole, SourceBuffer<Dim>& sources) {
    for (int d = 0; d < Dim - 1; ++d) tabulate(d);
    const Point<Dim> base = near_->arm - pole;
    sources.count = axes_[0].count * rows();
    for (int at = 0; at < axes_[0].count; at += lanes) lay_strip(base, at, sources);
    sources.pad();
  }

  /// Adds `factor` times the integrals of the kernel's values to the moments. Returns the integral
  /// of their magnitude.
  double integrate(const SourceBuffer<Dim>& sources, double factor) {
    const Axis& u = axes_[0];
    const Axis& v = axes_[1];
    Pack mass{};
    std::array<Register, Dim == 2 ? 1 : most_points> weighted;
    for (int plane = 0; plane < planes_; ++plane) {
      for (int at = 0; at < u.count; at += lanes) {
        const Pack weight = factor * load_pack(&u.weight[at]);
        for (int j = 0; j < rows(); ++j) {
          weighted[j].pack = (Dim == 2 ? 1 : v.weight[j]) * weight *
                             load_pack(&sources.value[plane][place(at, j)]);
          mass += magnitude(weighted[j].pack);
        }
        Register* moment = &moments_[plane * tensor_size<Dim>(modes_)];
        if constexpr (Dim == 2) {
          for (int a = 0; a < modes_; ++a)
            moment[a].pack += weighted[0].pack * load_pack(u.modes[at / lanes][a].value.data());
          continue;
        }
        for (int b = 0; b < modes_; b += rows_at_once) {
          Pack across[rows_at_once]{};  // NOLINT(*-avoid-c-arrays): std::array would drop the
                                        // vector attribute
          for (unsigned j = 0; j < static_cast<unsigned>(v.count); ++j) {
            const auto& row = v.modes[j / lanes];
            const unsigned lane = j % lanes;
            QBMAX_UNROLL
            for (int i = 0; i < rows_at_once; ++i)
              across[i] += row[b + i].value[lane] * weighted[j].pack;
          }
          for (int a = 0; a < modes_; ++a) {
            const Pack along = load_pack(u.modes[at / lanes][a].value.data());
            QBMAX_UNROLL
            for (int i = 0; i < rows_at_once; ++i) {
              if (b + i < modes_) moment[(b + i) * modes_ + a].pack += across[i] * along;
            }
          }
        }
      }
    }
    return sum(mass);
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

  using Line = std::array<double, most_points>;
  using Vectors = std::array<Register, Dim>;

  /// One Legendre polynomial at one register of points.
  struct Mode {
    alignas(Pack) std::array<double, lanes> value;
    std::array<double, lanes> slope;
    std::array<double, lanes> difference;  ///< From the value at the anchor.
  };

  struct Axis {
    int count = 0;
    alignas(Pack) Line step;  ///< From the anchor.
    Line weight;
    std::array<std::array<Mode, max_modes>, most_points / lanes> modes;
  };

  int rows() const { return Dim == 2 ? 1 : axes_[1].count; }

  void tabulate(int d) {
    Axis& axis = axes_[d];
    for (int i = axis.count; i < round_up(axis.count, lanes); ++i) {
      axis.step[i] = axis.step[0];
      axis.weight[i] = 0;
    }
    const double anchor = near_->anchor[d];
    const int shape_modes = shape_modes_;
    const int count = std::max(modes_, shape_modes);
    for (int at = 0; at < axis.count; at += lanes) {
      // Three recurrences side by side, so that none waits. A difference keeps its digits however
      // small the step is.
      const Pack step = load_pack(&axis.step[at]);
      const Pack x = anchor + step;
      Mode* mode = axis.modes[at / lanes].data();
      Pack value = splat(1);
      Pack last_value{};
      Pack slope{};
      Pack last_slope{};
      Pack difference{};
      Pack last_difference{};
      for (int m = 0; m < count; ++m, ++mode) {
        const Pack rise = legendre_steps[m].rise * x;
        const Pack fall = splat(legendre_steps[m].fall);
        store_pack(mode->value.data(), value);
        if (m < shape_modes) {
          store_pack(mode->slope.data(), slope);
          store_pack(mode->difference.data(), difference);
          last_slope = std::exchange(slope, last_slope + legendre_steps[m].slope * value);
          const Pack rest = rise_at_anchor_[d][m] * step - fall * last_difference;
          last_difference = std::exchange(difference, rise * difference + rest);
        }
        const Pack older = fall * last_value;
        last_value = std::exchange(value, rise * value - older);
      }
    }
  }

  const double* coefficient(int a, int b) const {
    return &panel_->coefficients[(b * (panel_->degree + 1) + a) * Dim];
  }

  /// The points go strip by strip, each a register wide in u. This is where a strip's row starts.
  int place(int at, int row) const {
    return at * rows() + row * std::min(lanes, axes_[0].count - at);
  }

  void lay_strip(const Point<Dim>& base, int at, SourceBuffer<Dim>& sources) const {
    const Axis& u = axes_[0];
    // For each mode in v: the step from the anchor's u, and the derivative in u.
    std::array<std::array<Vectors, 2>, Dim == 2 ? 1 : max_degree + 1> modes;
    for (int b = 0; b < tensor_rows<Dim>(shape_modes_); ++b) {
      Vectors step{};
      Vectors along{};
      const double* term = coefficient(0, b);
      for (int a = 1; a < shape_modes_; ++a) {
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis) {
          step[axis].pack +=
              term[a * Dim + axis] * load_pack(u.modes[at / lanes][a].difference.data());
          along[axis].pack += term[a * Dim + axis] * load_pack(u.modes[at / lanes][a].slope.data());
        }
      }
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        modes[b][0][axis].pack = step[axis].pack;
        modes[b][1][axis].pack = along[axis].pack;
      }
    }
    const double sign = panel_->orientation;
    if constexpr (Dim == 2) {
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        store_pack(&sources.arm[axis][at], base[axis] + modes[0][0][axis].pack);
        store_pack(&sources.normal[axis][at], sign * (1 - 2 * axis) * modes[0][1][1 - axis].pack);
      }
    } else {
      // y(u, v) − y(anchor) is the step in u along the anchor's line, then the step in v.
      Vectors start{};
      for (int b = 0; b < shape_modes_; ++b) {
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis) {
          start[axis].pack += at_anchor_[1][b] * modes[b][0][axis].pack;
          modes[b][0][axis].pack += anchor_column_[b][axis];
        }
      }
      const Axis& v = axes_[1];
      for (int j = 0; j < v.count; ++j) {
        const auto& row = v.modes[j / lanes];
        const int lane = j % lanes;
        Vectors step{};
        Vectors along{};
        Vectors across{};
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis) along[axis].pack = modes[0][1][axis].pack;
        for (int b = 1; b < shape_modes_; ++b) {
          QBMAX_UNROLL
          for (int axis = 0; axis < Dim; ++axis) {
            step[axis].pack += row[b].difference[lane] * modes[b][0][axis].pack;
            along[axis].pack += row[b].value[lane] * modes[b][1][axis].pack;
            across[axis].pack += row[b].slope[lane] * modes[b][0][axis].pack;
          }
        }
        const int first = place(at, j);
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
  }

  const Panel<Dim>* panel_ = nullptr;
  const NearPanel<Dim>* near_ = nullptr;
  int shape_modes_ = 0;
  int modes_ = 0;
  int planes_ = 0;
  std::array<std::array<double, max_degree + 1>, 2> at_anchor_{};
  std::array<std::array<double, max_degree + 1>, 2> rise_at_anchor_{};
  /// The shape's modes in v, at the anchor's u.
  std::array<Point<Dim>, max_degree + 1> anchor_column_;
  std::array<Axis, 2> axes_{};
  std::vector<Register> moments_;
};

}  // namespace qbmax::detail
