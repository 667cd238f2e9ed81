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

    double interpolation_error() const {
      double total = 0;
      for (const Tail& missed : tail) total += missed.first + missed.second;
      return total;
    }
  };

  /// Each column of `values` holds the real and imaginary parts (or the one real value) at a node.
  DensityModel(const Mesh<Dim>& mesh, const Eigen::MatrixXd& values)
      : coefficients_(values.rows(), values.cols()), panels_(mesh.panels.size()) {
    parallel_for(std::ssize(panels_), [&](Index index) {
      const Panel<Dim>& panel = mesh.panels[index];
      double* coefficients = &coefficients_(0, panel.first_node);
      tensor_apply<Dim>(gauss_to_legendre(panel.nodes), values.rows(), &values(0, panel.first_node),
                        coefficients);
      OnPanel& summary = panels_[index];
      for (Index i = panel.first_node; i < panel.first_node + panel.node_count(); ++i) {
        summary.size =
            std::max(summary.size, std::hypot(values(0, i), values.rows() > 1 ? values(1, i) : 0));
      }
      for (int d = 0; d < Dim - 1; ++d) {
        summary.spectrum[d] = spectrum_along<Dim>(d, panel.nodes, values.rows(), coefficients);
        summary.tail[d] = extrapolate_tail(summary.spectrum[d]);
      }
    });
    for (const OnPanel& summary : panels_) size_ = std::max(size_, summary.size);
  }

  double size() const { return size_; }
  const OnPanel& operator[](int panel) const { return panels_[panel]; }

  /// The coefficient of mode (i, j) of a panel is at its first_node + i + j·nodes.
  Complex coefficient(Index index) const {
    return {coefficients_(0, index), coefficients_.rows() > 1 ? coefficients_(1, index) : 0};
  }

  Complex value(const Panel<Dim>& panel, const Parameter& at) const {
    std::array<std::array<double, max_nodes>, 2> basis{};
    for (int d = 0; d < 2; ++d) legendre_values(at[d], panel.nodes, basis[d].data());
    Complex total = 0;
    for (Index i = 0; i < panel.node_count(); ++i) {
      total += coefficient(panel.first_node + i) *
               (basis[0][i % panel.nodes] * basis[1][i / panel.nodes]);
    }
    return total;
  }

 private:
  Eigen::MatrixXd coefficients_;
  std::vector<OnPanel> panels_;
  double size_ = 0;
};

}  // namespace qbmax::detail
