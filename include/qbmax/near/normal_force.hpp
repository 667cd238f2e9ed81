#pragma once

// At a large k the pressure takes up a normal force, and leaves a flow that is smaller than a
// tangential force's by Integrand::relief(). The least turn of a normal force, as by interpolating
// its components, would swamp that flow. So the near field of Stokes' S takes the tangential part
// and the normal component as separate channels, and puts the panel's own normal back at each
// point.

#include <algorithm>

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// From a force to those Dim + 1 channels, both as DensityModel takes them.
template <int Dim>
Eigen::MatrixXd normal_apart(const Eigen::MatrixXd& force, const Points<Dim>& normals) {
  const Index parts = force.rows() / Dim;
  Eigen::MatrixXd result(parts * (Dim + 1), force.cols());
  for (Index i = 0; i < parts * force.cols(); ++i) {
    const Point<Dim> vector = Point<Dim>::Map(force.data() + i * Dim);
    const Point<Dim> normal = normals.col(i / parts);
    double* channels = result.data() + i * (Dim + 1);
    channels[Dim] = vector.dot(normal);
    Point<Dim>::Map(channels) = vector - channels[Dim] * normal;
  }
  return result;
}

/// The size of a force's flow, over that of a tangential force as large.
template <int Dim>
double flow_share(const Eigen::MatrixXd& force, const Points<Dim>& normals, double relief) {
  double felt = 0;
  double whole = 0;
  for (Index i = 0; i < force.size() / Dim; ++i) {
    const Point<Dim> vector = Point<Dim>::Map(force.data() + i * Dim);
    const Point<Dim> normal = normals.col(i * Dim / force.rows());
    felt = std::max(felt, (vector - (1 - 1 / relief) * vector.dot(normal) * normal).squaredNorm());
    whole = std::max(whole, vector.squaredNorm());
  }
  return whole > 0 ? std::sqrt(felt / whole) : 1;
}

}  // namespace qbmax::detail
