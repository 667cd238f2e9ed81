#pragma once

// The accurate integrals of an integrand over the panels near one target, against each Legendre
// polynomial of the density. evaluate() multiplies them by a density, and LayerOperator stores
// them.

#include <functional>
#include <memory>
#include <vector>

#include "qbmax/near/approach.hpp"
#include "qbmax/near/panel_integral.hpp"

namespace qbmax::detail {

/// One panel's part in one target's value.
template <RealOrComplex Scalar>
struct NearBlock {
  int panel = 0;
  /// In each direction; 0 if the panel's smooth rule is accurate, and nothing is to be corrected.
  int modes = 0;
  /// The integral for mode (a, b) of entry c is at a + b·modes + c·(all modes).
  std::vector<Scalar> moments;
  /// What the smooth sum has for source i of this panel, per unit of density: at i + c·(its
  /// sources).
  std::vector<Scalar> smooth;
  double error = 0;       ///< The quadrature's, relative to the panel's scale.
  double mass = 0;        ///< The integral of the kernel's magnitude.
  double distance = 0;    ///< From the target, at least.
  bool expanded = false;  ///< As in NearPanel.
};

/// A thread's scratch space. It meets the kernel through an Integrand alone, so that all the
/// geometry is compiled once for a dimension and a scalar type.
template <int Dim, RealOrComplex Scalar>
class NearField {
 public:
  struct Problem {
    const Split<Dim>& split;
    const Integrand<Dim, Scalar>& integrand;
    Side side;
    const SmoothRule<Dim>& rule;
    Grazing grazing = integrand.grazing();
    Scalar jump = integrand.jump();
  };

  Target<Dim> target;
  Approach<Dim> approach;

  /// `node` is as in Target::place.
  void place(const Problem& problem, const Point<Dim>& point, Index node) {
    target.place(problem.split, point, node);
    approach.choose(problem.split, target, problem.integrand.integrable(),
                    problem.integrand.ignores_seams());
    const bool averaged = target.on_boundary && problem.side == Side::average;
    const bool inside = target.on_boundary ? problem.side == Side::interior : approach.height < 0;
    const double sign = inside ? -1 : 1;
    const double closed = approach.closed_side;
    two_sides_ = averaged && closed == 0;
    look_from(problem, closed != 0 ? -closed : sign, sides_[0]);
    if (two_sides_) look_from(problem, -1, sides_[1]);
    jump_share_ = 0;
    if (closed != 0) {
      // The step leaves a cusp on its open side.
      jump_share_ = closed * (averaged ? 0.5 : sign == closed ? 1 : 0) / approach.tip_panels;
    } else if (target.on_boundary && !averaged && approach.expansion.order < 0 &&
               !approach.on_corner()) {
      jump_share_ = sign / 2;
    }
  }

  /// The modelled error of leaving a panel to the smooth sum, or −1 if it needs a block.
  double smooth_rule_error(const Problem& problem, const NearPanel<Dim>& near) const {
    if (holds_target(near)) return -1;
    return Cutter<Dim>(problem.split, near, sides_[0].poles).smooth_rule_error();
  }

  /// The nodes of the panels that need a block for the placed target.
  Index corrected_nodes(const Problem& problem) const {
    Index count = 0;
    for (const NearPanel<Dim>& near : target.panels) {
      if (smooth_rule_error(problem, near) < 0)
        count += problem.split.mesh().panels[near.index].node_count();
    }
    return count;
  }

  /// Calls `use` for each panel that reaches the placed target.
  template <std::invocable<const NearBlock<Scalar>&> Use>
  void integrate(const Problem& problem, const Use& use) {
    for (NearPanel<Dim>& near : target.panels) {
      block_.panel = near.index;
      block_.modes = 0;
      block_.distance = near.distance;
      block_.expanded = near.expanded;
      block_.error = smooth_rule_error(problem, near);
      if (block_.error < 0) fill_block(problem, near);
      use(block_);
    }
  }

  /// The smooth sum's own terms for a panel, as in NearBlock. They come from the same rounded
  /// points, and so cancel.
  const std::vector<Scalar>& smooth_terms(const Problem& problem, int panel, const Point<Dim>& from,
                                          const Point<Dim>& normal) {
    const PanelPlan<Dim>& plan = problem.split.plan(panel);
    const int components = problem.integrand.entries();
    SourceBuffer<Dim>& buffer = integral_.buffer;
    const Index count = buffer.count = plan.far_count();
    block_.smooth.resize(components * count);
    if (count == 0) return block_.smooth;
    const PointSources<Dim>& sources = problem.rule.sources;
    const double* position = &sources.positions(0, plan.first_source);
    const double* unit_normal = &sources.normals(0, plan.first_source);
    for (Index i = 0; i < count; ++i, position += Dim, unit_normal += Dim) {
      const double weight = problem.rule.weights[plan.first_source + i];
      const double exclusion = sources.exclusion[plan.first_source + i];
      const Point<Dim> arm = Point<Dim>::Map(position) - from;
      const bool left_out = arm.squaredNorm() < exclusion * exclusion;
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis) {
        buffer.arm[axis][i] = left_out ? exclusion : arm[axis];
        buffer.normal[axis][i] = left_out ? 0 : unit_normal[axis] * weight;
      }
    }
    buffer.pad();
    sides_[0].plain.line.target_normal = normal;
    problem.integrand.fill(sides_[0].plain, buffer);
    for (int c = 0; c < components; ++c) {
      for (Index i = 0; i < count; ++i) {
        block_.smooth[c * count + i] =
            narrow<Scalar>({buffer.value(c * parts)[i], buffer.value(c * parts + parts - 1)[i]});
      }
    }
    return block_.smooth;
  }

 private:
  static constexpr int parts = is_complex<Scalar> ? 2 : 1;

  bool holds_target(const NearPanel<Dim>& near) const {
    return target.on_boundary &&
           (near.index == target.foot.panel || (approach.tip_panels > 0 && near.distance == 0));
  }

  /// `sign` is 1 from outside, and −1 from inside.
  void look_from(const Problem& problem, double sign, Vantage<Dim, Scalar>& vantage) const {
    const ExpansionChoice& choice = approach.expansion;
    const Point<Dim>& normal = approach.normal;
    Poles<Dim>& poles = vantage.poles;
    poles = {.plain = sign * approach.corner_step * normal,
             .step = approach.corner_step,
             .expansion = choice,
             .grazing = problem.grazing,
             .normal = normal};
    vantage.plain.line.target_normal = normal;
    if (choice.order < 0) return;
    poles.travel = choice.radius - std::abs(approach.height);
    poles.center = sign * poles.travel * normal;
    poles.weights = ErrorModel::exponential_series(problem.split.model().modulus() * poles.travel,
                                                   choice.order);
    problem.integrand.match({choice.order, choice.radius, 0, -sign * normal, normal}, poles.travel,
                            vantage.expansion);
  }

  void fill_block(const Problem& problem, NearPanel<Dim>& near) {
    const PanelPlan<Dim>& plan = problem.split.plan(near.index);
    const double size = plan.whole.half_length();
    if (near.distance < tuned::fan_share[Dim - 2] * size || plan.cutoff < tuned::fan_cutoff * size)
      target.project(near);
    const int sides = two_sides_ && (near.expanded || approach.on_corner()) ? 2 : 1;
    integral_.begin(problem.split, problem.integrand, near);
    for (int side = 0; side < sides; ++side) integral_.add(sides_[side], 1.0 / sides);
    const Scalar jump = holds_target(near) ? jump_share_ * problem.jump : 0.0;
    block_.error = std::sqrt(integral_.square_error);
    block_.mass = integral_.mass + magnitude(jump);
    if (integral_.empty() && plan.far_nodes == 0 && jump == 0.0) return;
    block_.modes = plan.moments;
    integral_.read(jump, block_.moments);
    smooth_terms(problem, near.index, target.far_position(), approach.normal);
  }

  std::array<Vantage<Dim, Scalar>, 2> sides_{};
  bool two_sides_ = false;
  double jump_share_ = 0;  ///< Of each panel that holds the target.
  PanelIntegral<Dim, Scalar> integral_;
  NearBlock<Scalar> block_;
};

/// A NearField is too large for the stack of every thread.
template <int Dim, RealOrComplex Scalar>
struct NearWorkspace {
  std::unique_ptr<NearField<Dim, Scalar>> near = std::make_unique<NearField<Dim, Scalar>>();
};

/// S′ and D′ need the boundary's normal at the target.
template <int Dim>
void require_on_boundary(std::string_view function, const Target<Dim>& target, Derivative taken,
                         Index index, const Point<Dim>& point) {
  if (taken == Derivative::normal && !target.on_boundary) {
    fail(function, "a normal derivative needs points on the boundary, but point ", index, " = ",
         describe<Dim>(point), " is off it; use gradient() there");
  }
}

}  // namespace qbmax::detail
