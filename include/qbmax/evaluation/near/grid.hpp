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
  static constexpr Index capacity = round_up(28 * 28 + lanes, batch_size);
  using Plane = std::array<double, capacity>;

  Index count = 0;
  std::array<Plane, Dim> arm;        ///< From the kernel's singular point.
  std::array<Plane, Dim> normal;     ///< Times the Jacobian.
  std::array<Plane, 2 * Dim> value;  ///< For each component, its real part and any imaginary part.

  /// Repeats the first source up to a whole batch.
  void pad() {
    for (int axis = 0; axis < Dim; ++axis) {
      std::fill(&arm[axis][count], &arm[axis][round_up(count, batch_size)], arm[axis][0]);
      std::fill(&normal[axis][count], &normal[axis][round_up(count, batch_size)], normal[axis][0]);
    }
  }
};

template <int Dim>
class Grid {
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
    for (int d = 0; d < Dim - 1; ++d)
      legendre_values(near.anchor[d], shape_modes, at_anchor_[d].data());
    if constexpr (Dim == 2) at_anchor_[1][0] = 1;
    panel.collapse(at_anchor_[1].data(), 1, shape_modes, anchor_row_);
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
    const Axis& u = axes_[0];
    const Axis& v = axes_[1];
    const Point<Dim> base = near_->arm - pole;
    sources.count = u.count * rows();
    if constexpr (Dim == 2) {
      lay_row(base, anchor_row_, anchor_row_, sources, 0);
    } else {
      typename Panel<Dim>::Row row;
      typename Panel<Dim>::Row slope;
      for (int j = 0; j < v.count; ++j) {
        // y(u, v) − y(anchor) is the step in v along the anchor's line, then the step in u.
        panel_->collapse(&v.difference[0][j], &v.slope[0][j], most_points, shape_modes_, row,
                         slope);
        Point<Dim> start = base;
        for (int i = 0; i < shape_modes_; ++i)
          start += at_anchor_[0][i] * Point<Dim>::Map(&row[i * Dim]);
        for (int at = 0; at < Dim * shape_modes_; at += lanes)
          store_pack(&row[at], load_pack(&row[at]) + load_pack(&anchor_row_[at]));
        lay_row(start, row, slope, sources, j * u.count);
      }
    }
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
                             load_pack(&sources.value[plane][j * u.count + at]);
          mass += magnitude(weighted[j].pack);
        }
        Register* moment = &moments_[plane * tensor_size<Dim>(modes_)];
        if constexpr (Dim == 2) {
          for (int a = 0; a < modes_; ++a)
            moment[a].pack += weighted[0].pack * load_pack(&u.value[a][at]);
          continue;
        }
        for (int b = 0; b < modes_; b += rows_at_once) {
          Pack across[rows_at_once]{};  // NOLINT(*-avoid-c-arrays): std::array would drop the
                                        // vector attribute
          for (int j = 0; j < rows(); ++j) {
            QBMAX_UNROLL for (int i = 0; i < rows_at_once; ++i) across[i] +=
                v.value[b + i][j] * weighted[j].pack;
          }
          for (int a = 0; a < modes_; ++a) {
            const Pack along = load_pack(&u.value[a][at]);
            QBMAX_UNROLL for (int i = 0; i < rows_at_once; ++i) {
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

  struct Axis {
    int count = 0;
    alignas(Pack) Line step;  ///< From the anchor.
    Line weight;
    std::array<Line, max_modes> value;
    std::array<Line, max_degree + 1> slope;
    std::array<Line, max_degree + 1> difference;  ///< From the value at the anchor.
  };

  int rows() const { return Dim == 2 ? 1 : axes_[1].count; }

  void tabulate(int d) {
    Axis& axis = axes_[d];
    for (int i = axis.count; i < round_up(axis.count, lanes); ++i) {
      axis.step[i] = axis.step[0];
      axis.weight[i] = 0;
    }
    // NOLINTBEGIN(*-avoid-c-arrays): std::array would drop the vector attribute
    Pack values[max_modes];
    Pack derived[max_degree + 1];
    // NOLINTEND(*-avoid-c-arrays)
    const int count = std::max(modes_, shape_modes_);
    for (int at = 0; at < axis.count; at += lanes) {
      const Pack step = load_pack(&axis.step[at]);
      legendre_values(near_->anchor[d] + step, count, values);
      for (int m = 0; m < count; ++m) store_pack(&axis.value[m][at], values[m]);
      legendre_derivatives(values, shape_modes_, derived);
      for (int m = 0; m < shape_modes_; ++m) store_pack(&axis.slope[m][at], derived[m]);
      legendre_differences(near_->anchor[d], at_anchor_[d].data(), step, shape_modes_, derived);
      for (int m = 0; m < shape_modes_; ++m) store_pack(&axis.difference[m][at], derived[m]);
    }
  }

  /// `row` and `slope` are the coefficients in u of y and ∂y/∂v on one line of the grid.
  void lay_row(const Point<Dim>& start, const typename Panel<Dim>::Row& row,
               const typename Panel<Dim>::Row& slope, SourceBuffer<Dim>& sources,
               Index first) const {
    const Axis& u = axes_[0];
    for (int at = 0; at < u.count; at += lanes) {
      // NOLINTBEGIN(*-avoid-c-arrays): as above
      Pack step[Dim]{};
      Pack along[Dim]{};
      Pack across[Dim]{};
      // NOLINTEND(*-avoid-c-arrays)
      for (int m = 0; m < shape_modes_; ++m) {
        QBMAX_UNROLL for (int axis = 0; axis < Dim; ++axis) {
          step[axis] += row[m * Dim + axis] * load_pack(&u.difference[m][at]);
          along[axis] += row[m * Dim + axis] * load_pack(&u.slope[m][at]);
          if constexpr (Dim == 3)
            across[axis] += slope[m * Dim + axis] * load_pack(&u.value[m][at]);
        }
      }
      QBMAX_UNROLL for (int axis = 0; axis < Dim; ++axis) {
        const int next = (axis + 1) % Dim;
        const int last = (axis + 2) % Dim;
        const Pack normal = Dim == 2 ? along[next] * (1.0 - 2 * axis)
                                     : along[next] * across[last] - along[last] * across[next];
        store_pack(&sources.arm[axis][first + at], start[axis] + step[axis]);
        store_pack(&sources.normal[axis][first + at], panel_->orientation * normal);
      }
    }
  }

  const Panel<Dim>* panel_ = nullptr;
  const NearPanel<Dim>* near_ = nullptr;
  int shape_modes_ = 0;
  int modes_ = 0;
  int planes_ = 0;
  std::array<std::array<double, max_degree + 1>, 2> at_anchor_{};
  typename Panel<Dim>::Row anchor_row_{};
  std::array<Axis, 2> axes_{};
  std::vector<Register> moments_;
};

}  // namespace qbmax::detail
