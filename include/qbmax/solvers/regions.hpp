#pragma once

// How a boundary divides space, as far as the uniqueness of an integral equation depends on it.

#include <algorithm>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/geometry/locate.hpp"

namespace qbmax::detail {

inline Side opposite(Side side) { return side == Side::interior ? Side::exterior : Side::interior; }

/// A connected region on one side of a boundary that is bounded.
template <int Dim>
struct BoundedRegion {
  std::vector<int> panels;  ///< Of the component that encloses it, and of those just inside that.
  Box<Dim> box;
};

template <int Dim>
std::vector<BoundedRegion<Dim>> bounded_regions(const Boundary<Dim>& boundary, Side side) {
  const Mesh<Dim>& mesh = mesh_of(boundary);
  std::vector<BoundedRegion<Dim>> regions(mesh.components.size());
  for (int index = 0; index < std::ssize(mesh.panels); ++index) {
    const Panel<Dim>& panel = mesh.panels[index];
    const Component& component = mesh.components[panel.component];
    const int encloser =
        component.hole == (side == Side::exterior) ? panel.component : component.parent;
    if (encloser < 0) continue;
    regions[encloser].panels.push_back(index);
    regions[encloser].box.extend(panel.box);
  }
  std::erase_if(regions, [](const BoundedRegion<Dim>& region) { return region.panels.empty(); });
  return regions;
}

template <int Dim>
std::vector<double> region_diameters(const Boundary<Dim>& boundary, Side side) {
  std::vector<double> diameters;
  for (const BoundedRegion<Dim>& region : bounded_regions(boundary, side))
    diameters.push_back(region.box.diameter());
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

/// The weight of the single layer in a Dirichlet problem's u = D σ ± η·S σ. With D alone, each
/// bounded region on the other side would add a null vector for k = 0 and its own resonances for a
/// wave. η makes that side's problem an absorbing Robin problem.
template <int Dim>
Complex coupling(const Boundary<Dim>& boundary, Side side, Complex k) {
  const std::vector<double> others = region_diameters(boundary, opposite(side));
  double log_size = 0;
  for (const double diameter : others)
    log_size += std::log(diameter) / static_cast<double>(others.size());
  return {others.empty() ? 0 : 2 * std::exp(-log_size), may_resonate(k, others) ? k.imag() : 0};
}

/// Points of the boundary, moved along their normals to one side: by `depth`, or by less where
/// there is no room.
template <int Dim>
Points<Dim> inner_surface(const Boundary<Dim>& boundary, const Points<Dim>& from,
                          const Points<Dim>& normals, Side side, double depth) {
  Points<Dim> points = from;
  const Region region = side == Side::interior ? Region::inside : Region::outside;
  parallel_for(from.cols(), [&](Index i) {
    const Point<Dim> direction = normals.col(i) * (side == Side::interior ? -1 : 1);
    for (int halvings = 0; halvings < 60; ++halvings) {
      const double step = std::ldexp(depth, -halvings);
      const Point<Dim> point = from.col(i) + step * direction;
      const Location<Dim> location = locate(boundary, point);
      if (location.region != region || location.distance < 0.9 * step) continue;
      points.col(i) = point;
      return;
    }
  });
  return points;
}

}  // namespace qbmax::detail
