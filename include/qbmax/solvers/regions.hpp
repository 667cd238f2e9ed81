#pragma once

// How a boundary divides space, as far as the uniqueness of an integral equation depends on it.

#include <algorithm>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/geometry/locate.hpp"

namespace qbmax::detail {

inline Side opposite(Side side) { return side == Side::interior ? Side::exterior : Side::interior; }

/// The connected regions on one side of a boundary that are bounded. Each is enclosed by one
/// component, and is named by its index.
template <int Dim>
class BoundedRegions {
 public:
  BoundedRegions(const Boundary<Dim>& boundary, Side side)
      : weights_(boundary.weights()), of_node_(boundary.components()) {
    const std::vector<Component>& components = mesh_of(boundary).components;
    measures_.setZero(std::ssize(components));
    for (Index i = 0; i < of_node_.size(); ++i) {
      const Component& component = components[of_node_[i]];
      if (component.hole != (side == Side::exterior)) of_node_[i] = component.parent;
      if (of_node_[i] >= 0) measures_[of_node_[i]] += weights_[i];
    }
  }

  bool empty() const { return measures_.maxCoeff() == 0; }

  /// At each node, the mean of `values` over the boundary of its region; 0 where that is unbounded.
  template <RealOrComplex Scalar>
  Vector<Scalar> means(const Vector<Scalar>& values) const {
    Vector<Scalar> integrals = Vector<Scalar>::Zero(measures_.size());
    Vector<Scalar> result = Vector<Scalar>::Zero(values.size());
    for (Index i = 0; i < values.size(); ++i) {
      if (of_node_[i] >= 0) integrals[of_node_[i]] += weights_[i] * values[i];
    }
    for (Index i = 0; i < values.size(); ++i) {
      if (of_node_[i] >= 0) result[i] = integrals[of_node_[i]] / measures_[of_node_[i]];
    }
    return result;
  }

 private:
  Eigen::VectorXd weights_;
  Eigen::VectorXi of_node_;
  Eigen::VectorXd measures_;
};

/// The diameters of the components that enclose a bounded region on one side.
template <int Dim>
std::vector<double> region_diameters(const Boundary<Dim>& boundary, Side side) {
  const Mesh<Dim>& mesh = mesh_of(boundary);
  std::vector<double> diameters;
  for (const Component& component : mesh.components) {
    if (component.hole != (side == Side::exterior)) continue;
    Box<Dim> box;
    for (int i = 0; i < component.panel_count; ++i)
      box.extend(mesh.panels[component.first_panel + i].box);
    diameters.push_back(box.diameter());
  }
  return diameters;
}

/// Whether a wave can ring in one of these regions: it has to fit, and to cross the region
/// undamped.
inline bool may_resonate(Complex k, const std::vector<double>& diameters) {
  return std::any_of(diameters.begin(), diameters.end(), [&](double diameter) {
    return std::abs(k.imag()) * diameter > 2 &&
           k.real() < std::min(0.2 * std::abs(k.imag()), 30 / diameter);
  });
}

/// Each node, moved along its normal to one side: by `depth`, or by less where there is no room.
template <int Dim>
Points<Dim> inner_surface(const Boundary<Dim>& boundary, Side side, double depth) {
  Points<Dim> points = boundary.nodes();
  const Region region = side == Side::interior ? Region::inside : Region::outside;
  parallel_for(boundary.size(), [&](Index i) {
    const Point<Dim> direction = boundary.normals().col(i) * (side == Side::interior ? -1 : 1);
    for (int halvings = 0; halvings < 60; ++halvings) {
      const double step = std::ldexp(depth, -halvings);
      const Point<Dim> point = boundary.nodes().col(i) + step * direction;
      const Location<Dim> location = locate(boundary, point);
      if (location.region != region || location.distance < 0.9 * step) continue;
      points.col(i) = point;
      return;
    }
  });
  return points;
}

}  // namespace qbmax::detail
