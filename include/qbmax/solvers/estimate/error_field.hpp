#pragma once

// Bounds the field of errors on the boundary, at any point: each panel's error times the magnitude
// of the kernel, summed as a tree code would. So the bound is local, and decays as the kernel does.

#include <algorithm>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/solvers/estimate/panel_residual.hpp"
#include "qbmax/solvers/estimate/surroundings.hpp"

namespace qbmax::detail {

template <int Dim>
Eigen::VectorXd panel_areas(const Mesh<Dim>& mesh) {
  Eigen::VectorXd areas(std::ssize(mesh.panels));
  for (Index p = 0; p < areas.size(); ++p)
    areas[p] = mesh.weights.segment(mesh.panels[p].first_node, mesh.panels[p].node_count()).sum();
  return areas;
}

template <int Dim>
Eigen::VectorXd panel_means(const Mesh<Dim>& mesh, const Eigen::VectorXd& at_nodes) {
  Eigen::VectorXd means = panel_areas(mesh);
  for (Index p = 0; p < means.size(); ++p) {
    const Index first = mesh.panels[p].first_node;
    const Index count = mesh.panels[p].node_count();
    means[p] = mesh.weights.segment(first, count).dot(at_nodes.segment(first, count)) / means[p];
  }
  return means;
}

/// What stands on the boundary besides the residual.
struct CarriedError {
  Eigen::VectorXd values;  ///< At each node: the error that the solve has carried there.
  Eigen::VectorXd fluxes;  ///< On each panel: the density of a single layer.
};

/// A point at which the error is wanted.
template <int Dim>
struct Viewpoint {
  Point<Dim> point;
  Foot<Dim> foot;  ///< Its distance is 0 on the boundary.
  bool gradient = false;
  /// The error vanishes on the boundary but for the residual, as a Dirichlet problem's does.
  bool pinned = false;
  /// How much the residual can have changed since the foot, if it was measured there. Else 1.
  double unmeasured = 1;
};

template <int Dim>
class ErrorField {
 public:
  /// The mesh and the residuals must outlive this.
  ErrorField(const Mesh<Dim>& mesh, Complex k, const std::vector<NormalCone<Dim>>& cones,
             const std::vector<PanelResidual<Dim>>& residuals, CarriedError carried)
      : mesh_(mesh),
        decay_(k.real()),
        modulus_(std::abs(k)),
        residuals_(residuals),
        carried_(std::move(carried)),
        carried_means_(panel_means(mesh, carried_.values)),
        lumps_(mesh.set.tree.nodes().size()) {
    const auto& nodes = mesh.set.tree.nodes();
    for (std::size_t i = nodes.size(); i-- > 0;) {
      lumps_[i] = nodes[i].item >= 0 ? lump_of(nodes[i].item, cones[nodes[i].item])
                                     : merged(lumps_[i + 1], lumps_[nodes[i + 1].next]);
    }
  }

  double operator()(const Viewpoint<Dim>& view) const {
    const auto& nodes = mesh_.set.tree.nodes();
    double total = in_detail(view, view.foot);
    for (std::size_t i = 0; i < nodes.size();) {
      const int leaf = nodes[i].item;
      const double diameter = nodes[i].box.diameter();
      const double apart =
          std::max(view.foot.distance, std::sqrt(nodes[i].box.squared_distance(view.point)));
      const bool even = decay_ * diameter < solve_tuning::decay_across_box;
      const double reach = leaf < 0 ? diameter : detail_reach(leaf);
      const double whole =
          apart > 0 ? lumped(view, lumps_[i], apart, even && apart > reach ? diameter : 0)
                    : infinity;
      if (leaf == view.foot.panel) {
        // It has been counted.
      } else if ((even && apart > reach) || whole <= solve_tuning::negligible_share * total) {
        total += whole;
      } else if (leaf >= 0) {
        total += in_detail(view, mesh_.set.foot_on(leaf, view.point, 0.05));
      } else {
        ++i;
        continue;
      }
      i = nodes[i].next;
    }
    return total;
  }

  /// The error at a point of a boundary on which it is pinned: that panel's residual alone.
  double pinned_at(Foot<Dim> foot) const {
    foot.to_point.setZero();
    foot.distance = 0;
    const Point<Dim> point = mesh_.panels[foot.panel].origin + foot.frame.offset;
    return in_detail({point, foot, false, true}, foot);
  }

 private:
  /// The integrals of the errors over some panels, and the slab that those lie in.
  struct Lump {
    double value = 0;
    double patches = 0;
    double flux = 0;
    Point<Dim> middle;
    Point<Dim> axis;
    double radius = 0;
    double thickness = 0;
    double tilt = 0;  ///< Of the normals, from ±axis.
  };

  double detail_reach(int index) const {
    return mesh_.panels[index].half_length() *
           (residuals_[index].clean ? solve_tuning::clean_reach : solve_tuning::rough_reach);
  }

  Lump lump_of(int index, const NormalCone<Dim>& cone) const {
    const Panel<Dim>& panel = mesh_.panels[index];
    const PanelResidual<Dim>& residual = residuals_[index];
    const double area = mesh_.weights.segment(panel.first_node, panel.node_count()).sum();
    double mean = residual.floor + carried_means_[index];
    for (int d = 0; d < Dim - 1; ++d)
      mean += residual.gain * (residual.measured[d].afar + residual.unseen[d].afar);
    double patches = 0;
    for (const Patch& patch : residual.patches)
      patches += patch.peak * patch.width[0] * (Dim == 2 ? 1 : patch.width[1]);
    const double radius = panel.box.diameter() / 2;
    return {
        area * mean, patches, area * carried_.fluxes[index], panel.origin,
        cone.axis,   radius,  radius * cone.spread / 2,      cone.spread + residual.least_cosine};
  }

  static Lump merged(const Lump& a, const Lump& b) {
    const Point<Dim> other_axis = a.axis.dot(b.axis) < 0 ? Point<Dim>(-b.axis) : b.axis;
    const Point<Dim> step = (b.middle - a.middle) / 2;
    const Point<Dim> sum = a.axis + other_axis;
    const Point<Dim> axis = sum / sum.norm();
    const double turn = (a.axis - axis).norm();
    const double radius = std::max(a.radius, b.radius);
    return {a.value + b.value,
            a.patches + b.patches,
            a.flux + b.flux,
            a.middle + step,
            axis,
            radius + step.norm(),
            std::max(a.thickness, b.thickness) + turn * radius + std::abs(step.dot(axis)),
            std::max(a.tilt, b.tilt) + turn};
  }

  /// Twice the double layer's kernel at most, times distance^(Dim − 1), before decay.
  double dipole_kernel(double distance) const {
    return Dim == 2 ? std::sqrt(1 + pi / 2 * modulus_ * distance) / pi
                    : (1 + modulus_ * distance) / (2 * pi);
  }

  /// The single layer's, before decay.
  double single_kernel(double distance) const {
    if constexpr (Dim == 3) return 1 / (4 * pi * distance);
    if (modulus_ == 0) return (1 + std::abs(std::log(distance))) / (2 * pi);
    const double waves = modulus_ * distance;
    return std::log(1 + std::sqrt(pi / 2 / waves) + (waves < 1 ? 1 / waves : 0)) / (2 * pi);
  }

  /// What becomes of an error of size 1 at some distance that varies over `detail`: its gradient,
  /// or the share of it that is left so near a boundary on which it is pinned. On the foot's own
  /// panel the residual under the point has been counted, and only its change matters.
  double taken(const Viewpoint<Dim>& view, double distance, double detail = 0,
               bool own = false) const {
    if (view.gradient) {
      const double margin = view.pinned ? solve_tuning::gradient_margin[Dim - 2]
                                        : solve_tuning::neumann_gradient_margin;
      return margin * (modulus_ + 1 / (distance + detail));
    }
    const double length = distance + (own ? detail : 0);
    const double height = view.foot.distance;
    if (!view.pinned) return 1;
    if (height == 0) return 0;
    // Any edge of the foot's panel may be a re-entrant corner.
    const double to_corner =
        std::min(length, std::max(height, PanelSet<Dim>::edge_distance(view.foot)));
    return std::min(1.0, solve_tuning::barrier_margin * height *
                             (modulus_ + 1 / std::sqrt(length * to_corner)));
  }

  double lumped(const Viewpoint<Dim>& view, const Lump& lump, double apart, double diameter) const {
    const double distance = apart + diameter / 4;
    const double height = std::abs((view.point - lump.middle).dot(lump.axis)) + lump.thickness;
    const double facing = view.gradient ? 1 : std::min(1.0, height / distance + lump.tilt);
    const double dipoles = (facing * lump.value + lump.patches) * dipole_kernel(distance) /
                           (Dim == 2 ? distance : distance * distance);
    const double singles = lump.flux > 0 ? lump.flux * single_kernel(distance) : 0;
    return (dipoles + singles) * std::exp(-decay_ * apart) * taken(view, distance);
  }

  /// The width of a flat sheet that a point at this distance feels, over the distance.
  double footprint(double distance) const {
    return (Dim == 2 ? pi : std::sqrt(2 * pi)) / std::sqrt(1 + decay_ * distance);
  }

  /// The field of the error 1 on a rectangle with these sides that faces the point, before decay.
  double share(const Parameter& sides, double distance) const {
    double total = dipole_kernel(distance);
    for (int d = 0; d < Dim - 1; ++d) total *= std::min(sides[d] / distance, footprint(distance));
    return total;
  }

  /// The error of a panel's ripples along one direction, where the panel fills the point's view.
  double of_ripples(const Viewpoint<Dim>& view, const Foot<Dim>& foot, int d) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    const PanelResidual<Dim>& residual = residuals_[foot.panel];
    const Point<Dim>& tangent = foot.frame.tangent[d];
    const double speed = panel.speed[d];
    const double along = foot.to_point.dot(tangent) / (speed * speed);
    const Complex parameter{foot.at[d] + along, (foot.to_point - along * tangent).norm() / speed};
    const double measured =
        residual.gain * residual.measured[d].felt_at(parameter, modulus_ * speed) +
        residual.floor / (Dim - 1);
    const double unseen = residual.gain * residual.unseen[d].felt_at(parameter, modulus_ * speed);
    if (foot.panel == view.foot.panel && !view.gradient) return view.unmeasured * measured + unseen;
    const double q = panel.nodes;
    const double spacing = speed / q * std::sqrt(1 - foot.at[d] * foot.at[d] + 1 / (q * q));
    const double jump = solve_tuning::nearest_jump / (modulus_ + 1 / spacing);
    return measured * taken(view, foot.distance / 4, spacing) +
           unseen * taken(view, foot.distance / 4, residual.unseen[d].abrupt ? jump : spacing);
  }

  /// That at the nodes around the foot, or the panel's mean as far as the point feels all of it.
  double carried_near(const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    const int q = panel.nodes;
    double largest = carried_means_[foot.panel] *
                     std::exp(-decay_ * std::max(0.0, panel.half_width() - foot.distance));
    for (int corner = 0; corner < tensor_size<Dim>(2); ++corner) {
      Index node = panel.first_node;
      for (int d = 0; d < Dim - 1; ++d) {
        const auto above = static_cast<int>(std::acos(-foot.at[d]) / pi * (q + 0.5) + 0.25);
        node += std::clamp(above - (corner >> d) % 2, 0, q - 1) * (d == 0 ? 1 : q);
      }
      largest = std::max(largest, carried_.values[node]);
    }
    return largest;
  }

  /// How much of the point's view a panel fills, before decay.
  double view_share(const Viewpoint<Dim>& view, const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    double seen = share({2 * panel.speed.front(), 2 * panel.speed.back()}, foot.distance);
    if (foot.panel == view.foot.panel) return seen;
    for (int d = 0; d < Dim - 1; ++d) {
      if (std::abs(foot.at[d]) == 1 && foot.distance < panel.speed[d]) seen /= 2;
    }
    if (view.gradient || foot.distance <= panel.thickness()) return seen;
    const double size = panel.half_width();
    const double bend = std::max(panel.bend.front(), panel.bend.back()) / (size * size);
    const double cosine = std::abs(foot.to_point.dot(panel.normal(foot.frame))) / foot.distance;
    // std::min also drops the NaN of a cusp's normal.
    return seen * std::min(1.0, cosine + residuals_[foot.panel].least_cosine +
                                    bend / (decay_ + 1 / panel.half_length()));
  }

  double in_detail(const Viewpoint<Dim>& view, const Foot<Dim>& foot) const {
    const Panel<Dim>& panel = mesh_.panels[foot.panel];
    double ripples = 0;
    for (int d = 0; d < Dim - 1; ++d) ripples += of_ripples(view, foot, d);
    const double seen = view_share(view, foot);
    const double smooth =
        seen * carried_near(foot) + carried_.fluxes[foot.panel] * single_mass(panel, foot.distance);
    // What is carried to a pinned boundary cancels there, and leaves no detail of its own.
    const double detail = panel.half_width() / (view.gradient && !view.pinned ? panel.nodes : 1);
    const double left = taken(view, foot.distance, detail, foot.panel == view.foot.panel);
    // A panel's patches overlap, and those of the foot's neighbours mostly repeat its own.
    double patches = 0;
    for (const Patch& patch : residuals_[foot.panel].patches)
      patches = std::max(patches, of_patch(view, foot, patch));
    return (seen * ripples + smooth * left) * std::exp(-decay_ * foot.distance) +
           (foot.panel == view.foot.panel ? patches : patches / 2);
  }

  double single_mass(const Panel<Dim>& panel, double distance) const {
    const double spread = distance + 1 / (decay_ + 1 / panel.half_length());
    double total = single_kernel(distance + 0.25 / (modulus_ + 1 / panel.half_width()));
    for (int d = 0; d < Dim - 1; ++d)
      total *= std::min(2 * panel.speed[d], spread * footprint(spread));
    return total;
  }

  double of_patch(const Viewpoint<Dim>& view, const Foot<Dim>& foot, const Patch& patch) const {
    double sideways = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      const double beyond = std::max({patch.low[d] - foot.at[d], foot.at[d] - patch.high[d], 0.0});
      if (beyond > 0) sideways = std::max(sideways, beyond * PanelSet<Dim>::height(foot.frame, d));
    }
    const double distance = std::hypot(foot.distance, sideways);
    const double width = std::min(patch.width[0], patch.width[Dim - 2]);
    const double fall = std::max(patch.decay * distance, decay_ * foot.distance);
    const bool own = foot.panel == view.foot.panel;
    const double left = own && view.pinned && !view.gradient && view.unmeasured == 1
                            ? 1
                            : taken(view, distance, width / solve_tuning::rung_ratio, own);
    return patch.peak * std::min(1.0, share(patch.width, distance)) * std::exp(-fall) * left;
  }

  const Mesh<Dim>& mesh_;
  double decay_;
  double modulus_;
  const std::vector<PanelResidual<Dim>>& residuals_;
  CarriedError carried_;
  Eigen::VectorXd carried_means_;  ///< Of its values, on each panel.
  std::vector<Lump> lumps_;        ///< For each node of the panels' tree.
};

}  // namespace qbmax::detail
