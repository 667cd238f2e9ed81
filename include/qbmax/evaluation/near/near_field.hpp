#pragma once

// The accurate integrals of a layer's kernel over the panels near one target, against each Legendre
// polynomial of the density. evaluate() multiplies them by a density, and LayerOperator stores
// them.

#include <functional>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "qbmax/evaluation/near/fan.hpp"
#include "qbmax/expansions/line_series.hpp"

namespace qbmax::detail {

/// One panel's part in one target's value.
template <RealOrComplex Scalar>
struct NearBlock {
  int panel = 0;
  /// In each direction; 0 if the panel's smooth rule is accurate, and nothing is to be corrected.
  int modes = 0;
  /// The integral for mode (a, b) of component c is at a + b·modes + c·(all modes).
  std::vector<Scalar> moments;
  /// What the smooth sum has for source i of this panel, per unit of density: at i + c·(its
  /// sources).
  std::vector<Scalar> smooth;
  double error = 0;  ///< The quadrature's, relative to the panel's scale.
  double mass = 0;   ///< The integral of the kernel's magnitude.
};

/// A thread's scratch space. It meets the kernel through `Evaluator` alone, so that all the
/// geometry is compiled once for a dimension and a scalar type.
template <int Dim, RealOrComplex Scalar>
class NearField {
 public:
  /// Fills in a buffer's values: the kernel's series along the line, summed with the weights.
  using Evaluator = std::function<void(const LayerSpec<Scalar>&, const Line<Dim>&, const Scalar*,
                                       SourceBuffer<Dim>&)>;

  struct Problem {
    const Split<Dim>& split;
    LayerSpec<Scalar> layer;
    Complex rate;
    Side side;
    Evaluator evaluator;
    const SmoothRule<Dim>& rule;
    int extra_modes;  ///< Beyond those of the density.
  };

  Target<Dim> target;

  /// Calls `use` for each panel that reaches the placed target.
  void integrate(const Problem& problem, const std::function<void(const NearBlock<Scalar>&)>& use) {
    const bool two_sides = target.on_boundary && problem.side == Side::average;
    const bool inside = target.on_boundary ? problem.side == Side::interior : target.height < 0;
    look_from(problem, inside ? -1 : 1, sides_[0]);
    if (two_sides) look_from(problem, -1, sides_[1]);
    for (const NearPanel<Dim>& near : target.panels) {
      block_.panel = near.index;
      block_.modes = 0;
      block_.mass = 0;
      block_.error = PieceCutter<Dim>(problem.split, near, sides_[0].poles).far_rule_error();
      if (block_.error < 0)
        integrate_panel(problem, near, two_sides && (near.expanded || target.on_corner) ? 2 : 1);
      use(block_);
    }
  }

  /// The smooth sum's own terms for a panel, as in NearBlock. They come from the same rounded
  /// points, and so cancel.
  const std::vector<Scalar>& smooth_terms(const Problem& problem, int panel, const Point<Dim>& from,
                                          const Point<Dim>& normal) {
    const PanelPlan<Dim>& plan = problem.split.plan(panel);
    const int components = problem.layer.components(Dim);
    const Index count = buffer_.count = plan.far_count();
    block_.smooth.resize(components * count);
    if (count == 0) return block_.smooth;
    for (Index i = 0; i < count; ++i) {
      const Index source = plan.first_source + i;
      const Point<Dim> arm = problem.rule.sources.positions.col(source) - from;
      const double exclusion = problem.rule.sources.exclusion[source];
      const bool left_out = arm.squaredNorm() < exclusion * exclusion;
      for (int axis = 0; axis < Dim; ++axis) {
        buffer_.arm[axis][i] = left_out ? exclusion : arm[axis];
        buffer_.normal[axis][i] =
            left_out ? 0
                     : problem.rule.sources.normals(axis, source) * problem.rule.weights[source];
      }
    }
    buffer_.pad();
    problem.evaluator(problem.layer, {.target_normal = normal}, &one, buffer_);
    for (int c = 0; c < components; ++c) {
      for (Index i = 0; i < count; ++i) {
        block_.smooth[c * count + i] =
            narrow<Scalar>({buffer_.value[c * parts][i], buffer_.value[c * parts + parts - 1][i]});
      }
    }
    return block_.smooth;
  }

 private:
  static constexpr int parts = is_complex<Scalar> ? 2 : 1;
  static constexpr Scalar one = 1;

  /// The expansion from one side of the boundary.
  struct View {
    Singularities<Dim> poles;
    Line<Dim> line;
    std::array<Scalar, max_order + 1> weights;
  };

  void look_from(const Problem& problem, double sign, View& view) const {
    const ExpansionChoice& choice = target.expansion;
    view.poles = singularities(target, problem.layer);
    if (target.on_corner) view.poles.plain = sign * target.corner_step() * target.normal;
    if (choice.order < 0) return;
    view.poles.travel = choice.radius - std::abs(target.height);
    view.poles.center = sign * view.poles.travel * target.normal;
    view.line = {choice.order, choice.radius, 0, -sign * target.normal, target.normal};
    // The whole complex rate is matched. It never harms here, because only nearby sources are
    // expanded.
    std::array<Complex, max_order + 1> factors{};
    matched_factors(problem.rate * choice.radius, view.poles.travel / choice.radius,
                    std::span(factors).first(choice.order + 1));
    const Complex restored = std::exp(problem.rate * view.poles.travel);
    for (int m = 0; m <= choice.order; ++m) view.weights[m] = narrow<Scalar>(restored * factors[m]);
  }

  void integrate_panel(const Problem& problem, const NearPanel<Dim>& near, int sides) {
    const Panel<Dim>& panel = problem.split.mesh().panels[near.index];
    const PanelPlan<Dim>& plan = problem.split.plan(near.index);
    const int components = problem.layer.components(Dim);
    const int modes = panel.nodes + problem.extra_modes;
    double square_error = 0;
    bool begun = false;
    const auto begin = [&] {
      if (!begun) grid_.begin(panel, near, plan.modes, modes, components * parts);
      begun = true;
    };
    for (int side = 0; side < sides; ++side) {
      const auto add = [&](const Piece& piece) {
        begin();
        if (!grid_.has_room()) flush(problem, sides_[side], piece.expanded, sides);
        grid_.add(piece);
        square_error += piece.error * piece.error / sides;
      };
      Singularities<Dim> poles = sides_[side].poles;
      const auto sort = [&](const Piece& piece) {
        piece.expanded ? expanded_.push_back(piece) : add(piece);
      };
      expanded_.clear();
      const double radius = near.index == target.foot.panel ? target.fan_radius() : 0;
      std::optional<Piece> hole;
      if constexpr (Dim == 3) {
        if (radius > 0 && fan_.plan(problem.split, near, poles, radius)) {
          begin();
          integrate_fan(problem, sides_[side], sides);
          hole = fan_.box;
          square_error += hole->error * hole->error / sides;
        }
      } else if (Piece span;
                 radius > 0 && plan_both_ways(problem.split, near, poles, radius, pending_, span)) {
        for (const Piece& piece : pending_) sort(piece);
        hole = span;
      }
      if (hole && radius >= poles.expansion.clearance) poles.expansion.clearance = 0;
      PieceCutter<Dim>(problem.split, near, poles).cut(hole, pending_, sort);
      if (begun) flush(problem, sides_[side], false, sides);
      for (const Piece& piece : expanded_) add(piece);
      if (begun) flush(problem, sides_[side], true, sides);
    }
    block_.error = std::sqrt(square_error);
    if (plan.far_nodes > 0) begin();
    if (!begun) return;
    block_.modes = modes;
    const Index count = tensor_size<Dim>(modes);
    block_.moments.resize(components * count);
    for (int c = 0; c < components; ++c) {
      for (Index i = 0; i < count; ++i) {
        block_.moments[c * count + i] = narrow<Scalar>(
            {grid_.moment(c * parts, i), parts == 2 ? grid_.moment(c * parts + 1, i) : 0});
      }
    }
    smooth_terms(problem, near.index, target.far_position(), target.normal);
  }

  void evaluate(const Problem& problem, const View& view, bool expanded) {
    problem.evaluator(problem.layer,
                      expanded ? view.line : Line<Dim>{.target_normal = target.normal},
                      expanded ? view.weights.data() : &one, buffer_);
  }

  void integrate_fan(const Problem& problem, const View& view, int sides) {
    const bool expanded = fan_.box.expanded;
    const ErrorModel& model = problem.split.model();
    const double shape_tolerance = model.tolerance() * (model.derivatives() == 2 ? 1e-4 : 0.01);
    block_.mass +=
        fan_.integrate(expanded ? view.poles.center : view.poles.plain, shape_tolerance,
                       1.0 / sides, buffer_, grid_, [&] { evaluate(problem, view, expanded); });
  }

  void flush(const Problem& problem, const View& view, bool expanded, int sides) {
    if (grid_.empty()) return;
    grid_.lay(expanded ? view.poles.center : view.poles.plain, buffer_);
    evaluate(problem, view, expanded);
    block_.mass += grid_.integrate(buffer_, 1.0 / sides);
    grid_.clear();
  }

  std::array<View, 2> sides_{};
  TensorGrid<Dim> grid_;
  std::conditional_t<Dim == 3, Fan<>, std::monostate> fan_;
  SourceBuffer<Dim> buffer_{};
  std::vector<Piece> pending_;
  std::vector<Piece> expanded_;
  NearBlock<Scalar> block_;
};

/// A NearField is too large for the stack of every thread.
template <int Dim, RealOrComplex Scalar>
struct NearWorkspace {
  std::unique_ptr<NearField<Dim, Scalar>> near = std::make_unique<NearField<Dim, Scalar>>();
};

/// The near field's inner loop, compiled for one kernel.
template <Kernel K>
typename NearField<K::dim, typename K::Scalar>::Evaluator near_evaluator(const K& kernel) {
  constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  return [kernel](const LayerSpec<Scalar>& layer, const Line<dim>& line, const Scalar* weights,
                  SourceBuffer<dim>& buffer) {
    LineSeries<K> series(kernel, layer, line);
    for (Index at = 0; at < buffer.count; at += batch_size) {
      PointBatch<dim> arm;
      PointBatch<dim> normal;
      QBMAX_UNROLL
      for (int axis = 0; axis < dim; ++axis) {
        arm[axis] = Batch::load(&buffer.arm[axis][at]);
        normal[axis] = Batch::load(&buffer.normal[axis][at]);
      }
      // A double layer is linear in the normal, which can then carry the Jacobian.
      Batch jacobian = 1;
      if (layer.has_single()) {
        const Batch square = dot(normal, normal);
        const Batch inverse =
            inverse_root(maximum(square, 1e-300));  // A source that is left out has no normal.
        jacobian = square * inverse;
        QBMAX_UNROLL
        for (Batch& part : normal) part = part * inverse;
      }
      series.take(arm, normal);
      series.weigh(weights, [&](int c, const BatchOf<Scalar>& sum) {
        const BatchOf<Scalar> value = sum * jacobian;
        if constexpr (is_complex<Scalar>) {
          value.re.store(&buffer.value[2 * c][at]);
          value.im.store(&buffer.value[2 * c + 1][at]);
        } else {
          value.store(&buffer.value[c][at]);
        }
      });
    }
  };
}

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
