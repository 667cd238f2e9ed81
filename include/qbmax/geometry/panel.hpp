#pragma once

// The one kind of panel: a polynomial map from [−1, 1] (a curve) or [−1, 1]² (a surface). Its
// degree is independent of the number of density nodes, so a smooth shape is held to rounding.

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "qbmax/core/batch.hpp"
#include "qbmax/core/box_tree.hpp"
#include "qbmax/quadrature/spectrum.hpp"

namespace qbmax::detail {

/// (u, v) on a panel. A curve has v = 0.
using Parameter = std::array<double, 2>;

/// A position in extended precision.
template <int Dim>
using WidePoint = std::array<long double, Dim>;

template <int Dim>
WidePoint<Dim> widen(const Point<Dim>& point) {
  WidePoint<Dim> wide{};
  for (int axis = 0; axis < Dim; ++axis) wide[axis] = point[axis];
  return wide;
}

/// What a shape or a mesh reader supplies for one panel.
template <int Dim>
struct PanelShape {
  int degree = 1;
  /// The map at the Lobatto points of `degree`, u fastest. Neighbours must share the samples on
  /// their common edge to the last bit: a gap shows in a double layer as gap/distance.
  Points<Dim> samples;
  int nodes = 1;           ///< Density nodes in each direction.
  double shape_error = 0;  ///< How far the polynomial may lie from the shape that it stands for.
  int group = 0;           ///< The physical group of a mesh's element.
  /// The normal is this sign times (∂y/∂u turned clockwise) or ∂y/∂u × ∂y/∂v.
  double orientation = 1;
  /// The sides that are free edges of an open boundary, as a sum of side_bit().
  unsigned free_sides = 0;
  std::vector<int> other_groups = {};  ///< Those of the element, beside `group`.
  /// The panel that grading cut this one from, so that an adaptive solve can start from that.
  std::shared_ptr<const PanelShape> ungraded = {};
  int pieces = 0;  ///< In an `ungraded` one, how many it was cut into.

  /// The side at which the parameter `direction` has the sign of `end`.
  static unsigned side_bit(int direction, double end) {
    return (end < 0 ? 1U : 2U) << 2 * direction;
  }
  bool is_free(int direction, double end) const {
    return (free_sides & side_bit(direction, end)) != 0;
  }

  /// Bit d of `index` says whether the parameter d is at 1 or at −1.
  Point<Dim> corner(int index) const {
    return samples.col(degree * (index % 2 + index / 2 * (degree + 1)));
  }
};

/// A panel's map and its derivatives at one parameter.
template <int Dim>
struct Frame {
  Point<Dim> offset;                           ///< From the panel's origin.
  std::array<Point<Dim>, Dim - 1> tangent;     ///< ∂y/∂u, ∂y/∂v.
  std::array<Point<Dim>, 2 * Dim - 3> second;  ///< ∂²y/∂u², ∂²y/∂u∂v, ∂²y/∂v², if asked for.

  static Frame zero() {
    Frame result;
    result.offset.setZero();
    result.tangent.fill(result.offset);
    result.second.fill(result.offset);
    return result;
  }
};

/// The normal times the Jacobian, before orientation. V is a Point, or an array of SIMD registers.
template <class V, std::size_t Directions>
QBMAX_INLINE V area_normal(const std::array<V, Directions>& t) {
  if constexpr (Directions == 1) {
    return V{t[0][1], -t[0][0]};
  } else {
    return V{t[0][1] * t[1][2] - t[0][2] * t[1][1], t[0][2] * t[1][0] - t[0][0] * t[1][2],
             t[0][0] * t[1][1] - t[0][1] * t[1][0]};
  }
}

/// A tensor rule laid on a panel.
template <int Dim>
struct PanelPoints {
  Points<Dim> offsets;  ///< From the panel's origin.
  Points<Dim> normals;
  Eigen::VectorXd weights;
};

template <int Dim>
class Panel : public PanelShape<Dim> {
 public:
  static constexpr int directions = Dim - 1;
  /// The coefficients of one line of the panel, and room for the overhang of a SIMD register.
  using CurveModes = std::array<double, Dim * round_up(max_degree + 1, lanes)>;

  Point<Dim> origin;
  /// Legendre coefficients of y − origin: [(j·(degree + 1) + i)·Dim + axis] goes with Pᵢ(u)·Pⱼ(v).
  std::vector<double> coefficients;
  Box<Dim> box;
  std::array<double, directions> speed{};  ///< The largest |∂y/∂u| and |∂y/∂v|.
  std::array<double, directions> least_speed{};
  std::array<double, 2 * Dim - 3> bend{};  ///< The largest second derivatives, as in Frame.
  /// The spectrum of the Jacobian and of the normal times the Jacobian, relative to their size.
  std::array<Spectrum, directions> roughness;
  Index first_node = 0;
  int component = 0;
  bool bounds_hole = false;  ///< Its normal points into the region that its component encloses.

  Panel() = default;
  explicit Panel(PanelShape<Dim> shape) : PanelShape<Dim>(std::move(shape)) {
    const Index count = this->samples.cols();
    origin = this->samples.col(count / 2);
    const Points<Dim> offsets = this->samples.colwise() - origin;
    coefficients.assign(Dim * (count + most_lanes), 0.0);
    tensor_apply<Dim>(lobatto_to_legendre(this->degree), Dim, offsets.data(), coefficients.data());
    bound_derivatives();
    for (Index i = 0; i < count; ++i) box.extend(this->samples.col(i));
    const double spacing = std::min(2.0, pi / this->degree);
    box = box.widened((bend.front() + bend.back()) * spacing * spacing / 8);
  }

  Index node_count() const { return tensor_size<Dim>(this->nodes); }

  Parameter node_parameter(Index node) const {
    const Eigen::VectorXd& x = gauss_rule(this->nodes).nodes;
    return {x[node % this->nodes], Dim == 2 ? 0 : x[node / this->nodes]};
  }

  /// Half the longest side, and half the shortest.
  double half_length() const { return std::max(speed.front(), speed.back()); }
  double half_width() const { return std::min(speed.front(), speed.back()); }

  /// The rounding error in a coordinate on this panel.
  double rounding() const {
    return epsilon * std::max(box.low.cwiseAbs().maxCoeff(), box.high.cwiseAbs().maxCoeff());
  }

  /// Points within this distance of the panel are on it.
  double thickness() const { return 8 * rounding() + 2 * this->shape_error; }

  /// How far the normal may be from the true shape's.
  double slope_error() const {
    return this->degree * this->degree * (rounding() + this->shape_error) / half_width();
  }

  /// Sums the first `modes` rows of coefficients, each times weights[j·stride], over their first
  /// `modes` columns. This fixes v, and leaves a curve in u. Two sets of weights cost little more
  /// than one.
  void collapse(const double* weights, const double* other_weights, Index stride, int modes,
                CurveModes& row, CurveModes& other_row) const {
    const Index row_length = Dim * (this->degree + 1);
    for (int at = 0; at < Dim * modes; at += Dim * lanes) {
      std::array<Register, 2 * Dim> total{};
      for (int j = 0; j < tensor_rows<Dim>(modes); ++j) {
        QBMAX_UNROLL
        for (int i = 0; i < Dim; ++i) {
          const Pack part = load_pack(&coefficients[j * row_length + at + i * lanes]);
          total[i].pack += weights[j * stride] * part;
          total[Dim + i].pack += other_weights[j * stride] * part;
        }
      }
      QBMAX_UNROLL
      for (int i = 0; i < Dim; ++i) {
        store_pack(&row[at + i * lanes], total[i].pack);
        store_pack(&other_row[at + i * lanes], total[Dim + i].pack);
      }
    }
  }

  void collapse(const double* weights, Index stride, int modes, CurveModes& row) const {
    collapse(weights, weights, stride, modes, row, row);
  }

  /// The map from its first `modes` modes (all of them if 0), with `Order` derivatives.
  template <int Order = 1>
  Frame<Dim> frame(const Parameter& at, int modes = 0) const {
    if (modes == 0) modes = this->degree + 1;
    std::array<std::array<std::array<double, max_degree + 1>, Order + 1>, 2> basis;
    for (int d = 0; d < 2; ++d) {
      const int count = d == 0 ? modes : tensor_rows<Dim>(modes);
      legendre_values(at[d], count, basis[d][0].data());
      for (int n = 0; n < Order; ++n)
        legendre_derivatives(basis[d][n].data(), count, basis[d][n + 1].data());
    }
    Frame<Dim> result = Frame<Dim>::zero();
    std::array<CurveModes, Order + 1> rows;
    collapse(basis[1][0].data(), basis[1][1].data(), 1, modes, rows[0], rows[1]);
    if constexpr (Dim == 3 && Order == 2) collapse(basis[1][2].data(), 1, modes, rows[2]);

    for (int i = modes - 1; i >= 0; --i) {
      const auto add = [&](int in_u, int in_v, Point<Dim>& total) {
        QBMAX_UNROLL
        for (int axis = 0; axis < Dim; ++axis)
          total.data()[axis] += basis[0][in_u][i] * rows[in_v][i * Dim + axis];
      };
      add(0, 0, result.offset);
      QBMAX_UNROLL
      for (int d = 0; d < directions; ++d) add(1 - d, d, result.tangent[d]);
      if constexpr (Order == 2) {
        QBMAX_UNROLL
        for (int d = 0; d < 2 * Dim - 3; ++d) add(2 - d, d, result.second[d]);
      }
    }
    return result;
  }

  Point<Dim> normal(const Frame<Dim>& frame) const {
    const Point<Dim> scaled = area_normal(frame.tangent);
    return scaled * (this->orientation / scaled.norm());
  }

  /// Whether the parametrisation is at rest, as at the cusp of a cardioid. Its tangents there are
  /// only noise.
  bool rests(const Frame<Dim>& frame) const {
    constexpr double resting_share = 1e-6;
    return !(frame.tangent.front().norm() > resting_share * speed.front() &&
             frame.tangent.back().norm() > resting_share * speed.back());
  }

  /// The frame at a point of an edge, or just inside the panel if it is at rest there.
  Frame<Dim> moving_frame(const Parameter& at) const {
    constexpr double inside = 1 - 1e-4;
    const Frame<Dim> there = frame(at);
    return rests(there) ? frame({inside * at[0], inside * at[1]}) : there;
  }

  /// Whether it bends enough to come back to a point that it has passed.
  bool may_fold() const {
    return !(bend.front() < least_speed.front() && bend.back() < least_speed.back());
  }

  /// y(at) − from, in extended precision. On an edge it depends on that edge's samples alone, so
  /// two neighbours agree there far below the rounding of a double.
  WidePoint<Dim> wide_offset(const std::array<long double, 2>& at, const Point<Dim>& from) const {
    const LobattoBasis in_u = lobatto_basis(this->degree, at[0]);
    const LobattoBasis in_v = Dim == 2 ? LobattoBasis{1} : lobatto_basis(this->degree, at[1]);
    const int count = this->degree + 1;
    WidePoint<Dim> result{};
    for (int j = 0; j < tensor_rows<Dim>(count); ++j) {
      if (in_v[j] == 0) continue;
      for (int axis = 0; axis < Dim; ++axis) {
        const long double base = from[axis];
        long double total = 0;
        for (int i = 0; i < count; ++i)
          total += in_u[i] * (this->samples(axis, j * count + i) - base);
        result[axis] += in_v[j] * total;
      }
    }
    return result;
  }

  /// y(at), correctly rounded or nearly so.
  Point<Dim> position(const std::array<long double, 2>& at) const {
    const WidePoint<Dim> offset = wide_offset(at, origin);
    Point<Dim> result;
    for (int axis = 0; axis < Dim; ++axis)
      result[axis] = static_cast<double>(origin[axis] + offset[axis]);
    return result;
  }

  /// Calls `visit(index, frame)` at the tensor product of the points `x`, u fastest.
  template <std::invocable<Index, const Frame<Dim>&> Visit>
  void for_each_frame(const Eigen::VectorXd& x, const Visit& visit) const {
    const int modes = this->degree + 1;
    const Index count = x.size();
    Eigen::MatrixXd values(modes, count);
    Eigen::MatrixXd slopes(modes, count);
    for (Index i = 0; i < count; ++i) {
      legendre_values(x[i], modes, &values(0, i));
      legendre_derivatives(&values(0, i), modes, &slopes(0, i));
    }
    CurveModes row;
    CurveModes row_slope;
    for (Index j = 0; j < (Dim == 2 ? 1 : count); ++j) {
      collapse(&values(0, j), &slopes(0, j), 1, modes, row, row_slope);
      for (Index i = 0; i < count; ++i) {
        Frame<Dim> frame = Frame<Dim>::zero();
        for (int m = modes - 1; m >= 0; --m) {
          frame.offset += values(m, i) * Point<Dim>::Map(&row[m * Dim]);
          frame.tangent[0] += slopes(m, i) * Point<Dim>::Map(&row[m * Dim]);
          if constexpr (Dim == 3)
            frame.tangent[1] += values(m, i) * Point<Dim>::Map(&row_slope[m * Dim]);
        }
        visit(j * count + i, frame);
      }
    }
  }

  PanelPoints<Dim> points(const QuadratureRule& rule) const {
    const Index count = rule.nodes.size();
    const Index total = tensor_size<Dim>(count);
    PanelPoints<Dim> result{Points<Dim>(Dim, total), Points<Dim>(Dim, total),
                            Eigen::VectorXd(total)};
    for_each_frame(rule.nodes, [&](Index i, const Frame<Dim>& frame) {
      const Point<Dim> scaled = area_normal(frame.tangent);
      const double jacobian = scaled.norm();
      result.offsets.col(i) = frame.offset;
      result.normals.col(i) = scaled * (this->orientation / jacobian);
      result.weights[i] =
          jacobian * rule.weights[i % count] * (Dim == 2 ? 1 : rule.weights[i / count]);
    });
    return result;
  }

  /// The part of the panel between two parameters, as a shape of its own.
  PanelShape<Dim> part(const Parameter& low, const Parameter& high) const {
    PanelShape<Dim> shape = *this;
    const int count = this->degree + 1;
    const auto along = [&](int d, Index i) {
      const long double x = lobatto_point(this->degree, static_cast<int>(i));
      return (low[d] * (1 - x) + high[d] * (1 + x)) / 2;
    };
    for (Index i = 0; i < shape.samples.cols(); ++i)
      shape.samples.col(i) = position({along(0, i % count), along(1, i / count)});
    for (int d = 0; d < directions; ++d) {
      if (low[d] != -1) shape.free_sides &= ~this->side_bit(d, -1);
      if (high[d] != 1) shape.free_sides &= ~this->side_bit(d, 1);
    }
    return shape;
  }

  /// The first of the Jacobian's modes that a Gauss rule of `count` nodes does not integrate.
  double missed_jacobian(int count) const {
    double total = 0;
    for (const Spectrum& modes : roughness)
      total += mode_size(modes, 2 * count, 4 * slope_error(), 1);
    return total;
  }

  /// Fills in `roughness`, from the panel's edges and its middle line. A Jacobian is a square root,
  /// and so may be far rougher than the polynomial under it.
  void measure_roughness() {
    const int count = std::min(2 * this->degree + 8, max_modes);
    if (measure_if_flat(count)) return;
    const Eigen::VectorXd& x = gauss_rule(count).nodes;
    Eigen::MatrixXd values(Dim + 1, count);
    Eigen::MatrixXd modes(Dim + 1, count);
    for (int d = 0; d < directions; ++d) {
      roughness[d].assign(count, 0.0);
      for (int across = Dim == 2 ? 1 : -1; across <= 1; ++across) {
        for (int i = 0; i < count; ++i) {
          const Point<Dim> scaled = area_normal(
              frame(d == 0 ? Parameter{x[i], 1.0 * across} : Parameter{1.0 * across, x[i]})
                  .tangent);
          std::copy_n(scaled.data(), Dim, &values(0, i));
          values(Dim, i) = scaled.norm();
        }
        tensor_apply<2>(gauss_to_legendre(count), Dim + 1, values.data(), modes.data());
        const Spectrum line = spectrum_along<2>(0, count, Dim + 1, modes.data());
        for (int j = 0; j < count; ++j)
          roughness[d][j] = std::max(roughness[d][j], line[j] / line[0]);
      }
    }
  }

 private:
  /// On a flat panel of degree 1 the Jacobian is linear, and its values at the corners tell all.
  bool measure_if_flat(int count) {
    if (this->degree > 1) return false;
    std::array<Point<Dim>, 4> at;
    for (int c = 0; c < 4; ++c) {
      at[c] = area_normal(frame({c % 2 == 0 ? -1.0 : 1.0, c < 2 ? -1.0 : 1.0}).tangent);
      // A twist enters the Jacobian squared.
      if (!((at[c] / at[c].norm() - at[0] / at[0].norm()).squaredNorm() < epsilon)) return false;
    }
    for (int d = 0; d < directions; ++d) {
      roughness[d].assign(count, 0.0);
      roughness[d][0] = 1;
      for (const int start : {0, 2 - d}) {
        const Point<Dim>& end = at[start + 1 + d];
        roughness[d][1] =
            std::max(roughness[d][1], (end - at[start]).norm() / (end + at[start]).norm());
      }
    }
    return true;
  }

  void bound_derivatives() {
    least_speed.fill(infinity);
    const int steps = Dim == 2 ? 2 * this->degree : std::min(this->degree, 4);
    for (int j = 0; j < tensor_rows<Dim>(steps + 1); ++j) {
      for (int i = 0; i <= steps; ++i) {
        const Frame<Dim> at = frame<2>({2.0 * i / steps - 1, 2.0 * j / steps - 1});
        for (int d = 0; d < directions; ++d) {
          speed[d] = std::max(speed[d], at.tangent[d].norm());
          least_speed[d] = std::min(least_speed[d], at.tangent[d].norm());
        }
        for (std::size_t d = 0; d < bend.size(); ++d)
          bend[d] = std::max(bend[d], 1.1 * at.second[d].norm());
      }
    }
  }
};

}  // namespace qbmax::detail
