#pragma once

// Lays the points of a piece for the integrand, and integrates its values against the Legendre
// polynomials. Both run one direction at a time, in SIMD along s. A surface's points go strip by
// strip and then row by row; a strip is at most a register wide.

#include <algorithm>
#include <vector>

#include "qbmax/near/piece.hpp"

namespace qbmax::detail {

template <int Dim>
class Moments {
 public:
  /// Starts on a panel. There will be `planes` integrals for each of `modes` polynomials in a
  /// direction.
  void begin(const Panel<Dim>& panel, const NearPanel<Dim>& near, int shape_modes, int modes,
             int planes) {
    panel_ = &panel;
    anchor_ = near.anchor;
    shape_modes_ = shape_modes;
    modes_ = modes;
    planes_ = planes;
    for (int d = 0; d < Dim - 1; ++d)
      legendre_values(anchor_[d], std::max(modes, shape_modes), at_anchor_[d].data());
    sums_.assign(planes * tensor_size<Dim>(modes), Register{});
    count_ = 0;
    use_taylor_series(false);
  }

  /// Lays the next pieces from a short Taylor series about the anchor, or from the whole shape
  /// again.
  void use_taylor_series(bool wanted) {
    is_local_ = wanted && shape_modes_ > taylor_modes;
    line_direction_ = -1;
    if (!is_local_) return;
    std::array<std::array<std::array<double, max_degree + 1>, taylor_modes>, 2> terms;
    for (int d = 0; d < 2; ++d) {
      for (int n = 0; n < taylor_modes; ++n) {
        const double* before = n == 0 ? at_anchor_[d % (Dim - 1)].data() : terms[d][n - 1].data();
        if (n == 0) std::copy_n(before, shape_modes_, terms[d][0].data());
        if (n > 0) legendre_derivatives(before, shape_modes_, terms[d][n].data());
      }
    }
    double v_factorial = 1;
    for (int b = 0; b < taylor_modes; v_factorial *= ++b) {
      panel_->collapse(terms[1][b].data(), 1, shape_modes_, anchor_line_);
      double factorial = v_factorial;
      for (int a = 0; a < taylor_modes; factorial *= ++a) {
        Point<Dim> total = Point<Dim>::Zero();
        // Terms of a higher total degree are as small as those left out in each direction.
        for (int m = a; a + b < taylor_modes && m < shape_modes_; ++m)
          total += terms[0][a][m] * Point<Dim>::Map(&anchor_line_[m * Dim]);
        Point<Dim>::Map(&taylor_[(b * taylor_modes + a) * Dim]) = total * (1 / factorial);
      }
    }
  }

  bool empty() const { return count_ == 0; }
  Index points() const { return count_ * rows_; }

  /// A curve's pieces share the buffer, which fills the SIMD batches. A surface's take it in turn.
  bool has_room(const Piece<Dim>& piece) const {
    return empty() || (Dim == 2 && count_ + piece.rule[0].nodes <= most_points);
  }

  void add(const Piece<Dim>& piece) {
    piece.rule[0].write(&step_[count_], &weight_[count_]);
    for (int at = count_; piece.triangle && at < count_ + piece.rule[0].nodes; at += lanes) {
      const Pack s = load_pack(&step_[at]);
      const Pack area = Dim == 2 ? splat(std::abs(piece.edge)) : std::abs(piece.edge) * s;
      store_pack(&step_[at], piece.edge * s);
      store_pack(&weight_[at], area * load_pack(&weight_[at]));
    }
    count_ += piece.rule[0].nodes;
    if constexpr (Dim == 3) {
      piece.rule[1].write(row_step_.data(), row_weight_.data());
      rows_ = piece.rule[1].nodes;
      direction_ = piece.direction;
      taper_ = piece.triangle ? 1 / piece.edge : 0;
    }
  }

  /// Writes the steps from the anchor to the points, and the normals times the Jacobian.
  void lay(SourceBuffer<Dim>& buffer) {
    if constexpr (Dim == 3) find_anchor_line();
    for (int at = 0; at < count_; at += lanes) {
      if constexpr (Dim == 2) {
        lay_on_curve(at, buffer);
      } else {
        is_local_ ? lay_strip<true>(at, buffer) : lay_strip<false>(at, buffer);
      }
    }
  }

  /// Adds `factor` times the integrals of the buffer's values, and drops the pieces. Returns the
  /// integral of their magnitude.
  double integrate(const SourceBuffer<Dim>& buffer, double factor) {
    Pack mass{};
    for (int plane = 0; plane < planes_; ++plane) {
      Register* sums = &sums_[plane * tensor_size<Dim>(modes_)];
      const double* values = buffer.value(plane);
      if constexpr (Dim == 2) {
        mass += sum_on_curve(values, factor, sums);
      } else {
        for (int at = 0; at < count_; at += lanes)
          mass += sum_strip(values + at * rows_, at, factor, sums);
      }
    }
    count_ = 0;
    return sum(mass);
  }

  /// Writes one plane's integrals against Pₐ(u)·P_b(v) to out[(a + b·modes)·stride], with a point
  /// mass at the anchor.
  void read(int plane, double at_anchor, double* out, Index stride) const {
    const Register* sums = &sums_[plane * tensor_size<Dim>(modes_)];
    for (int b = 0; b < tensor_rows<Dim>(modes_); ++b) {
      const double mass = Dim == 2 ? at_anchor : at_anchor * at_anchor_.back()[b];
      for (int a = 0; a < modes_; ++a, ++sums, out += stride)
        *out = sum(sums->pack) + mass * at_anchor_[0][a];
    }
  }

 private:
  static constexpr int most_points =
      Dim == 2 ? SourceBuffer<Dim>::most_sources : max_tabulated_rule;
  /// Enough recurrences in flight to hide the wait on each.
  static constexpr int rows_at_once = 4;

  static constexpr int taylor_modes = tuned::taylor_degree + 1;

  using Vectors = std::array<Register, Dim>;

  /// Calls `use(m, value, slope, difference from the anchor)` for the shape's Legendre polynomials
  /// in the direction d. A difference keeps its digits however small the step is.
  /// A `Local` shape is in powers of the step instead.
  template <bool Local, std::invocable<int, Pack, Pack, Pack> Use>
  QBMAX_INLINE void walk(int d, Pack step, const Use& use) const {
    if constexpr (Local) {
      Pack lower = splat(1);
      QBMAX_UNROLL
      for (int m = 1; m < taylor_modes; ++m, lower *= step)
        use(m, lower * step, lower * (1.0 * m), lower * step);
      return;
    }
    const Pack x = anchor_[d] + step;
    Pack slope = splat(1);
    Pack last_slope{};
    Pack difference = step;
    Pack last_difference{};
    for (int m = 1, modes = shape_modes_; m < modes; ++m) {
      const Pack value = difference + at_anchor_[d][m];
      use(m, value, slope, difference);
      const LegendreStep& next = legendre_steps[m];
      const Pack rest = next.rise * at_anchor_[d][m] * step - next.fall * last_difference;
      last_slope = std::exchange(slope, last_slope + next.slope * value);
      last_difference = std::exchange(difference, mul_add(next.rise * x, difference, rest));
    }
  }

  int width(int at) const { return std::min(lanes, count_ - at); }

  void lay_on_curve(int at, SourceBuffer<Dim>& buffer) const {
    Vectors step{};
    Vectors along{};
    const double* term = panel_->coefficients.data();
    walk<false>(0, load_pack(&step_[at]), [&](int m, Pack /*value*/, Pack slope, Pack difference) {
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        step[axis].pack += term[m * Dim + axis] * difference;
        along[axis].pack += term[m * Dim + axis] * slope;
      }
    });
    const double sign = panel_->orientation;
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) {
      store_pack(&buffer.arm[axis][at], step[axis].pack);
      store_pack(&buffer.normal[axis][at], sign * (1 - 2 * axis) * along[1 - axis].pack);
    }
  }

  /// Adds the terms times each polynomial of x to the sums. Those products obey the polynomials'
  /// own recurrence.
  template <int Count>
  QBMAX_INLINE void add_products(const Packs<Count>& x, Packs<Count> term, Register* sums) const {
    Packs<Count> last = 0;
    for (int m = 0, modes = modes_; m < modes; ++m) {
      if constexpr (Count == 2) {
        sums[m].pack += term.low + term.high;
      } else {
        sums[m].pack += (term.low.low + term.low.high) + (term.high.low + term.high.high);
      }
      const Packs<Count> next =
          mul_sub(x * legendre_steps[m].rise, term, last * legendre_steps[m].fall);
      last = term;
      term = next;
    }
  }

  Pack sum_on_curve(const double* values, double factor, Register* sums) {
    using Pair = Packs<2>;
    Pair(0).store(&weight_[count_]);
    Pair mass = 0;
    for (int at = 0; at < count_; at += 2 * lanes) {
      const Pair term = Pair::load(&weight_[at]) * factor * Pair::load(values + at);
      mass = mass + magnitude(term);
      add_products(Pair::load(&step_[at]) + anchor_[0], term, sums);
    }
    return mass.low + mass.high;
  }

  void find_anchor_line() {
    if (is_local_ || std::exchange(line_direction_, direction_) == direction_) return;
    if (direction_ == 1)
      return panel_->collapse(at_anchor_.back().data(), 1, shape_modes_, anchor_line_);
    for (int b = 0; b < shape_modes_; ++b) {
      const double* term = &panel_->coefficients[b * Dim * (panel_->degree + 1)];
      Point<Dim> total = Point<Dim>::Zero();
      for (int a = 0; a < shape_modes_; ++a)
        total += at_anchor_[0][a] * Point<Dim>::Map(term + a * Dim);
      Point<Dim>::Map(&anchor_line_[b * Dim]) = total;
    }
  }

  /// The steps of the rows are these times x.
  Pack row_scale(int at) const { return taper_ == 0 ? splat(1) : taper_ * load_pack(&step_[at]); }

  template <bool Local>
  void lay_strip(int at, SourceBuffer<Dim>& buffer) const {
    const int d = direction_;
    const int e = 1 - d;
    const int modes = Local ? taylor_modes : shape_modes_;
    std::array<Register, max_degree + 1> differences;
    std::array<Register, max_degree + 1> slopes;
    walk<Local>(d, load_pack(&step_[at]), [&](int m, Pack /*value*/, Pack slope, Pack difference) {
      differences[m].pack = difference;
      slopes[m].pack = slope;
    });
    // A point is reached by a step in s along the anchor's line, and then one across. For each mode
    // across, these are its coefficient and that coefficient's derivative in s.
    std::array<std::array<Vectors, 2>, max_degree + 1> across_modes;
    const double* shape = Local ? taylor_.data() : panel_->coefficients.data();
    const Index row = Dim * (Local ? taylor_modes : panel_->degree + 1);
    const Index stride = d == 0 ? Dim : row;
    Vectors start{};
    for (int b = 0; b < modes; ++b) {
      const double* term = shape + b * (d == 0 ? row : Dim);
      const double* at_anchor = Local ? term : &anchor_line_[b * Dim];
      Vectors step{};
      Vectors along{};
      for (int a = 1; a < (Local ? modes - b : modes); ++a) {
        term += stride;
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis) {
          step[axis].pack += term[axis] * differences[a].pack;
          along[axis].pack += term[axis] * slopes[a].pack;
        }
      }
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        if (!Local || b == 0) start[axis].pack += at_anchor_[e][b] * step[axis].pack;
        across_modes[b][0][axis].pack = step[axis].pack + at_anchor[axis];
        across_modes[b][1][axis].pack = along[axis].pack;
      }
    }
    const double sign = d == 0 ? panel_->orientation : -panel_->orientation;
    const Pack scale = row_scale(at);
    for (int j = 0, first = at * rows_; j < rows_; ++j, first += width(at)) {
      Vectors step = start;
      Vectors along = across_modes[0][1];
      Vectors across{};
      walk<Local>(e, scale * row_step_[j], [&](int b, Pack value, Pack slope, Pack difference) {
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis) {
          step[axis].pack += difference * across_modes[b][0][axis].pack;
          along[axis].pack += value * across_modes[b][1][axis].pack;
          across[axis].pack += slope * across_modes[b][0][axis].pack;
        }
      });
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        const int next = (axis + 1) % Dim;
        const int last = (axis + 2) % Dim;
        store_pack(&buffer.arm[axis][first], step[axis].pack);
        store_pack(&buffer.normal[axis][first], sign * (along[next].pack * across[last].pack -
                                                        along[last].pack * across[next].pack));
      }
    }
  }

  Pack sum_strip(const double* values, int at, double factor, Register* sums) const {
    const int modes = modes_;
    const Pack weight = factor * load_pack(&weight_[at]);
    const Pack scale = row_scale(at);
    std::array<Register, max_modes> across;
    std::fill_n(across.begin(), modes, Register{});
    Pack mass{};
    for (int j = 0; j < rows_; j += rows_at_once) {
      std::array<Register, rows_at_once> x;
      std::array<Register, rows_at_once> term;
      QBMAX_UNROLL
      for (int i = 0; i < rows_at_once; ++i) {
        x[i].pack = anchor_[1 - direction_] + scale * row_step_[j + i];
        term[i].pack = row_weight_[j + i] * weight *
                       load_pack(values + std::min(j + i, rows_ - 1) * width(at));
        mass += magnitude(term[i].pack);
      }
      add_products<rows_at_once>({{x[0].pack, x[1].pack}, {x[2].pack, x[3].pack}},
                                 {{term[0].pack, term[1].pack}, {term[2].pack, term[3].pack}},
                                 across.data());
    }
    std::array<Register, max_modes> along;
    legendre_values(anchor_[direction_] + load_pack(&step_[at]), modes, &along[0].pack);
    const auto& in_u = direction_ == 0 ? along : across;
    const auto& in_v = direction_ == 0 ? across : along;
    for (int b = 0; b < modes; ++b, sums += modes) {
      const Pack row = in_v[b].pack;
      for (int a = 0; a < modes; ++a) sums[a].pack += row * in_u[a].pack;
    }
    return mass;
  }

  const Panel<Dim>* panel_ = nullptr;
  Parameter anchor_{};
  int shape_modes_ = 0;
  int modes_ = 0;
  int planes_ = 0;
  int count_ = 0;
  int rows_ = 1;
  int direction_ = 0;
  double taper_ = 0;  ///< 1/edge on a triangle, and 0 on a rectangle.
  std::array<std::array<double, max_modes>, Dim - 1> at_anchor_{};  ///< The Legendre polynomials.
  alignas(Pack) std::array<double, most_points + IntervalRule::room> step_{};
  alignas(Pack) std::array<double, most_points + IntervalRule::room> weight_{};
  std::array<double, IntervalRule::room> row_step_{};
  std::array<double, IntervalRule::room> row_weight_{};
  /// The shape's modes along the line through the anchor on which the parameter `line_direction_`
  /// is fixed.
  typename Panel<Dim>::CurveModes anchor_line_{};
  int line_direction_ = -1;
  bool is_local_ = false;
  std::array<double, Dim * taylor_modes * taylor_modes> taylor_{};  ///< As Panel::coefficients.
  std::vector<Register> sums_;
};

}  // namespace qbmax::detail
