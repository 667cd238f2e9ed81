#pragma once

// A tile is a rectangle of one of the given panels' parameters, with its own number of nodes in
// each direction. Its functions are polynomials, held as their values at those Gauss nodes.

#include <algorithm>
#include <deque>
#include <functional>
#include <vector>

#include "qbmax/geometry/boundary.hpp"
#include "qbmax/solvers/adaptive/tuning.hpp"

namespace qbmax::detail {

/// Nodes along u and along v. A curve has one along v.
using Orders = std::array<int, 2>;

/// What a tile's end showed when it was last cut, from which the next look tells how fast the
/// residual falls there.
struct Trend {
  double gap = 0;  ///< The tile's width over its order squared; 0 if it has not been cut.
  double peak = 0;
  double mean = 0;  ///< The mean that was felt afar, times the width.
};

/// A function of the data on a tile.
template <int Dim>
struct DataFit {
  Eigen::VectorXcd values;               ///< Of its projection on the tile's polynomials.
  std::array<double, Dim - 1> missed{};  ///< What that leaves out, in each direction.
  double aliased = 0;                    ///< How far the projection itself may be off.
};

template <int Dim>
struct Tile {
  int root = 0;
  Parameter low{-1, -1};
  Parameter high{1, 1};
  Orders order{1, 1};
  int rule = -1;
  bool torn =
      false;        ///< Another rule holds on a part of it, which a limit kept from being cut off.
  int before = -1;  ///< Its index in the last mesh, if it has not changed since.
  std::array<std::array<Trend, 2>, Dim - 1> trend{};
  std::array<DataFit<Dim>, 2> data{};
  std::array<Eigen::VectorXcd, 2> unknown{};  ///< The latest answer, if there is one.

  Index size() const { return static_cast<Index>(order[0]) * order[1]; }
  /// The engine's panel has as many nodes in both directions.
  int nodes() const { return std::max(order[0], order[1]); }
  double half(int d) const { return (high[d] - low[d]) / 2; }

  Parameter on_root(const Parameter& at) const {
    return {low[0] + half(0) * (at[0] + 1), Dim == 2 ? 0 : low[1] + half(1) * (at[1] + 1)};
  }

  Parameter point(Index i) const {
    return {gauss_rule(order[0]).nodes[i % order[0]], gauss_rule(order[1]).nodes[i / order[0]]};
  }
};

/// out = along_u·in·along_vᵀ, for values with u fastest.
template <RealOrComplex Scalar>
void apply_each_way(const Eigen::MatrixXd& along_u, const Eigen::MatrixXd& along_v,
                    const Scalar* in, Scalar* out) {
  std::fill_n(out, along_u.rows() * along_v.rows(), Scalar(0));
  for (Index from_v = 0; from_v < along_v.cols(); ++from_v, in += along_u.cols()) {
    for (Index u = 0; u < along_u.rows(); ++u) {
      Scalar total = 0;
      for (Index from_u = 0; from_u < along_u.cols(); ++from_u)
        total += along_u(u, from_u) * in[from_u];
      for (Index v = 0; v < along_v.rows(); ++v)
        out[u + v * along_u.rows()] += along_v(v, from_v) * total;
    }
  }
}

/// Interpolation from one Gauss rule to another, of up to a tile's most nodes, or its transpose.
inline const Eigen::MatrixXd& between_rules(int from, int to, bool transposed = false) {
  constexpr int most = adaptive_tuning::most_order[0];
  static const std::vector<Eigen::MatrixXd> matrices = [] {
    std::vector<Eigen::MatrixXd> all;
    for (int i = 0; i < most * most; ++i) {
      all.push_back(interpolation_matrix(1 + i / most, gauss_rule(1 + i % most).nodes));
      all.emplace_back(all.back().transpose());
    }
    return all;
  }();
  return matrices[2 * ((from - 1) * most + to - 1) + (transposed ? 1 : 0)];
}

/// The polynomial with these values at the nodes of `order`, at a parameter.
template <RealOrComplex Scalar>
Scalar interpolate(const Orders& order, const Scalar* values, const Parameter& at) {
  std::array<std::array<double, max_nodes>, 2> basis{};
  std::array<double, max_nodes> legendre{};
  for (int d = 0; d < 2; ++d) {
    legendre_values(at[d], order[d], legendre.data());
    const Eigen::MatrixXd& to_modes = gauss_to_legendre(order[d]);
    for (int i = 0; i < order[d]; ++i) {
      for (int j = 0; j < order[d]; ++j) basis[d][i] += legendre[j] * to_modes(j, i);
    }
  }
  Scalar total = 0;
  for (int i = 0; i < order[0] * order[1]; ++i)
    total += values[i] * (basis[0][i % order[0]] * basis[1][i / order[0]]);
  return total;
}

/// The part of a tile between two of its own parameters, with its answer but without its data.
template <int Dim>
Tile<Dim> part_of_tile(const Tile<Dim>& tile, const Parameter& low, const Parameter& high,
                       const Orders& order) {
  Tile<Dim> part{tile.root, tile.low, tile.high, order, tile.rule};
  std::array<Eigen::MatrixXd, 2> along;
  for (int d = 0; d < 2; ++d) {
    const Eigen::VectorXd x =
        low[d] + (gauss_rule(order[d]).nodes.array() + 1) * ((high[d] - low[d]) / 2);
    along[d] = interpolation_matrix(tile.order[d], x);
    if (d == Dim - 1) continue;
    // The outer edges keep their last bit, so that neighbours still meet.
    if (low[d] != -1) part.low[d] = tile.on_root(low)[d];
    if (high[d] != 1) part.high[d] = tile.on_root(high)[d];
    if (low[d] == -1) part.trend[d][0] = tile.trend[d][0];
    if (high[d] == 1) part.trend[d][1] = tile.trend[d][1];
  }
  for (std::size_t field = 0; field < 2 && tile.unknown[field].size() > 0; ++field) {
    part.unknown[field].resize(part.size());
    apply_each_way(along[0], along[1], tile.unknown[field].data(), part.unknown[field].data());
  }
  return part;
}

/// A point of a panel for each parameter of another.
using ParameterMap = std::function<std::array<long double, 2>(long double, long double)>;

/// The part of `root` that `map` covers, as a shape of this degree with no free side.
template <int Dim>
PanelShape<Dim> resampled(const Panel<Dim>& root, int degree, const ParameterMap& map) {
  PanelShape<Dim> shape{degree,     Points<Dim>(Dim, tensor_size<Dim>(degree + 1)),
                        root.nodes, root.shape_error,
                        root.group, root.orientation,
                        0,          root.other_groups};
  for (int i = 0; i < shape.samples.cols(); ++i) {
    shape.samples.col(i) = root.position(
        map(lobatto_point(degree, i % (degree + 1)), lobatto_point(degree, i / (degree + 1))));
  }
  return shape;
}

/// The least degree that leaves out only rounding of a shape.
template <int Dim>
int needed_degree(const PanelShape<Dim>& shape) {
  const Points<Dim> offsets = shape.samples.colwise() - shape.samples.col(shape.samples.cols() / 2);
  std::vector<double> modes(offsets.size());
  tensor_apply<Dim>(lobatto_to_legendre(shape.degree), Dim, offsets.data(), modes.data());
  const double rounding = 2 * epsilon * shape.samples.cwiseAbs().maxCoeff();
  int degree = 1;
  for (int i = 0; i < std::ssize(modes); ++i) {
    const int mode = i / Dim;
    if (std::abs(modes[i]) > rounding)
      degree = std::max({degree, mode % (shape.degree + 1), mode / (shape.degree + 1)});
  }
  return degree;
}

/// A small tile gets a low degree, since a high one would only ripple with its samples' rounding.
template <int Dim>
PanelShape<Dim> shape_of(const Tile<Dim>& tile, const Panel<Dim>& root) {
  const ParameterMap map = [&](long double u, long double v) {
    return std::array{(tile.low[0] * (1 - u) + tile.high[0] * (1 + u)) / 2,
                      (tile.low[1] * (1 - v) + tile.high[1] * (1 + v)) / 2};
  };
  PanelShape<Dim> shape = resampled(root, root.degree, map);
  if (root.degree > 1) {
    const int degree = needed_degree(shape);
    if (degree < root.degree) shape = resampled(root, degree == 1 ? 1 : degree + 1, map);
  }
  shape.nodes = tile.nodes();
  // The root is the shape now. Its own error is no rougher for being cut.
  shape.shape_error = 0;
  for (int d = 0; d < Dim - 1; ++d) {
    if (tile.low[d] == -1) shape.free_sides |= root.free_sides & shape.side_bit(d, -1);
    if (tile.high[d] == 1) shape.free_sides |= root.free_sides & shape.side_bit(d, 1);
  }
  return shape;
}

/// The panels that tiles are cut from.
template <int Dim>
class Roots {
 public:
  /// Grading is undone, since a solve finds out for itself how much it needs. `modulus` is the
  /// largest |k|.
  Roots(const Mesh<Dim>& mesh, double tolerance, double modulus)
      : snap_((Dim - 2) * adaptive_tuning::snap * tolerance * tolerance /
              (modulus + 1 / mesh.set.box().diameter())) {
    for (const Component& component : mesh.components) {
      const auto first = mesh.panels.begin() + component.first_panel;
      std::vector<PanelShape<Dim>> shapes(first, first + component.panel_count);
      while (merge_graded(shapes)) {
      }
      for (PanelShape<Dim>& shape : shapes) add(std::move(shape), first->component);
    }
  }

  int size() const { return static_cast<int>(panels_.size()); }
  const Panel<Dim>& operator[](int index) const { return panels_[index]; }

  int add(PanelShape<Dim> shape, int component) {
    Panel<Dim>& panel = panels_.emplace_back(std::move(shape));
    panel.component = component;
    panel.measure_roughness();
    return size() - 1;
  }

  /// The length of a tile along a direction, through its middle.
  double width(const Tile<Dim>& tile, int d) const {
    return 2 * tile.half(d) * panels_[tile.root].frame(tile.on_root({0, 0})).tangent[d].norm();
  }

  /// The least share of a tile that may be cut off along a direction.
  double least_share(const Tile<Dim>& tile, int d) const {
    return std::max(finest_share(tile, d), snap_ / width(tile, d));
  }

  /// The same at an edge of the shape itself, where rounding is the only limit.
  double finest_share(const Tile<Dim>& tile, int d) const {
    const double least = adaptive_tuning::narrowest * panels_[tile.root].rounding();
    return std::max(least / width(tile, d), 64 * epsilon / tile.half(d));
  }

 private:
  static bool merge_graded(std::vector<PanelShape<Dim>>& shapes) {
    std::vector<PanelShape<Dim>> merged;
    for (auto run = shapes.begin(); run != shapes.end();) {
      const auto whole = run->ungraded;
      const auto end = std::find_if(run, shapes.end(),
                                    [&](const auto& shape) { return shape.ungraded != whole; });
      // If the count differs, the user has refined the pieces, and may know why.
      if (whole && end - run == whole->pieces) {
        merged.push_back(*whole);
        merged.back().group = run->group;
        merged.back().other_groups = run->other_groups;
        merged.back().orientation = run->orientation;
      } else {
        merged.insert(merged.end(), run, end);
      }
      run = end;
    }
    return std::exchange(shapes, merged).size() > merged.size();
  }

  std::deque<Panel<Dim>> panels_;
  double snap_;
};

}  // namespace qbmax::detail
