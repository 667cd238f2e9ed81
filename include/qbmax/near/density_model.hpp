#pragma once

#include <algorithm>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/geometry/boundary.hpp"

namespace qbmax::detail {

/// A density's Legendre coefficients on each panel, and what they tell of its resolution.
template <int Dim>
class DensityModel {
 public:
  struct OnPanel {
    double size = 0;                         ///< The largest magnitude at a node.
    std::array<Spectrum, Dim - 1> spectrum;  ///< Along u and v.
    std::array<Tail, Dim - 1> tail;          ///< The modes that the nodes miss.

    /// The size and the tails with the last channel at its weight.
    double felt = 0;
    std::array<Tail, Dim - 1> felt_tail;

    double missed = 0;  ///< By how much the polynomial may miss a smooth function.

    double interpolation_error() const { return missed; }
  };

  /// Each column of `values` holds a node's channels: their real parts, and then any imaginary
  /// ones.
  /// The last channel may count less near its panel, by `last_weight`.
  DensityModel(const Mesh<Dim>& mesh, const Eigen::MatrixXd& values, int channels = 1,
               double last_weight = 1)
      : coefficients_(values.rows(), values.cols()),
        channels_(channels),
        last_weight_(last_weight),
        panels_(mesh.panels.size()) {
    parallel_for(std::ssize(panels_), [&](Index index) {
      const Panel<Dim>& panel = mesh.panels[index];
      double* coefficients = &coefficients_(0, panel.first_node);
      tensor_apply<Dim>(gauss_to_legendre(panel.nodes), values.rows(), &values(0, panel.first_node),
                        coefficients);
      OnPanel& summary = panels_[index];
      for (Index i = panel.first_node; i < panel.first_node + panel.node_count(); ++i) {
        double size = std::abs(values(0, i));
        for (Index row = 1; row < values.rows(); ++row) size = std::hypot(size, values(row, i));
        summary.size = std::max(summary.size, size);
      }
      for (int d = 0; d < Dim - 1; ++d) {
        summary.spectrum[d] = spectrum_along<Dim>(d, panel.nodes, values.rows(), coefficients);
        summary.tail[d] = extrapolate_tail(summary.spectrum[d]);
        summary.missed += summary.tail[d].first + summary.tail[d].second;
      }
      summary.felt = summary.size;
      summary.felt_tail = summary.tail;
      if (last_weight != 1) weigh_last_channel(panel, values, summary);
    });
    for (const OnPanel& summary : panels_) size_ = std::max(size_, summary.size);
  }

  void set_tails(int panel, const std::array<Tail, Dim - 1>& tail,
                 const std::array<Tail, Dim - 1>& felt) {
    panels_[panel].tail = tail;
    panels_[panel].felt_tail = felt;
  }

  /// Takes the density to be its polynomials, so that no mode is missing. A seam between panels is
  /// then smoothed over only if it is near `harmless` times the density's size there, or less.
  void take_as_exact(double harmless) {
    for (OnPanel& summary : panels_) {
      summary.tail = summary.felt_tail = {};
      summary.missed = std::min(summary.missed, harmless * summary.size);
    }
  }

  int channels() const { return channels_; }
  bool has_light_channel() const { return last_weight_ != 1; }
  double size() const { return size_; }
  const OnPanel& operator[](int panel) const { return panels_[panel]; }

  /// The coefficient of mode (i, j) of a panel is at its first_node + i + j·nodes.
  Complex coefficient(Index index, int channel) const {
    return {coefficients_(channel, index),
            coefficients_.rows() > channels_ ? coefficients_(channels_ + channel, index) : 0};
  }

  /// The integral of one channel on a panel, from those of `modes` polynomials in each direction.
  template <RealOrComplex Scalar>
  Complex contract(const Panel<Dim>& panel, const Scalar* moments, int modes, int channel) const {
    const int count = std::min(modes, panel.nodes);
    const Index stride = coefficients_.rows();
    std::array<Scalar, 2> total{};
    for (Index part = 0; part * channels_ < stride; ++part) {
      for (int j = 0; j < tensor_rows<Dim>(count); ++j) {
        const double* row =
            &coefficients_(part * channels_ + channel, panel.first_node + j * panel.nodes);
        Scalar along = 0;
        for (int i = 0; i < count; ++i) along += moments[j * modes + i] * row[i * stride];
        total[part] += along;
      }
    }
    return total[0] + Complex(-std::imag(total[1]), std::real(total[1]));
  }

  /// One channel, or its derivative in one parameter.
  Complex value(const Panel<Dim>& panel, const Parameter& at, int differentiated = -1,
                int channel = 0) const {
    std::array<std::array<double, max_nodes>, 2> basis{};
    for (int d = 0; d < 2; ++d) legendre_values(at[d], panel.nodes, basis[d].data());
    if (differentiated >= 0) {
      const auto values = basis[differentiated];
      legendre_derivatives(values.data(), panel.nodes, basis[differentiated].data());
    }
    Complex total = 0;
    Index index = panel.first_node;
    for (int j = 0; j < tensor_rows<Dim>(panel.nodes); ++j) {
      for (int i = 0; i < panel.nodes; ++i)
        total += coefficient(index++, channel) * (basis[0][i] * basis[1][j]);
    }
    return total;
  }

  /// One channel at a, less the same at b, which is that point on another panel.
  Complex step(const PanelSet<Dim>& set, const Foot<Dim>& a, const Foot<Dim>& b,
               int channel) const {
    return value(set.panels[a.panel], a.at, -1, channel) -
           value(set.panels[b.panel], b.at, -1, channel);
  }

  /// That step's derivative along a vector of the tangent plane.
  Complex slope_step(const PanelSet<Dim>& set, const Foot<Dim>& a, const Foot<Dim>& b,
                     const Point<Dim>& along, int channel) const {
    const auto slope = [&](const Foot<Dim>& foot) {
      const Parameter way = step_for(foot.frame, along);
      Complex total = 0;
      for (int d = 0; d < Dim - 1; ++d)
        total += way[d] * value(set.panels[foot.panel], foot.at, d, channel);
      return total;
    };
    return slope(a) - slope(b);
  }

  double weight(Index channel) const { return channel + 1 == channels_ ? last_weight_ : 1; }

 private:
  [[gnu::cold]] void weigh_last_channel(const Panel<Dim>& panel, const Eigen::MatrixXd& values,
                                        OnPanel& summary) const {
    const Index rows = values.rows();
    std::vector<double> weighted(rows * panel.node_count());
    summary.felt = 0;
    for (Index i = 0; i < panel.node_count(); ++i) {
      double square = 0;
      for (Index row = 0; row < rows; ++row) {
        weighted[row + i * rows] =
            weight(row % channels_) * coefficients_(row, panel.first_node + i);
        square += std::pow(weight(row % channels_) * values(row, panel.first_node + i), 2);
      }
      summary.felt = std::max(summary.felt, std::sqrt(square));
    }
    for (int d = 0; d < Dim - 1; ++d)
      summary.felt_tail[d] =
          extrapolate_tail(spectrum_along<Dim>(d, panel.nodes, rows, weighted.data()));
  }

  Eigen::MatrixXd coefficients_;
  int channels_;
  double last_weight_;
  std::vector<OnPanel> panels_;
  double size_ = 0;
};

}  // namespace qbmax::detail
