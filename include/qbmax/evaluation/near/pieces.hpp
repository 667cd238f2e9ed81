#pragma once

// Cuts a panel into rectangles, graded toward one target, and gives each the smallest Gauss rule
// that the error model allows. The model looks at the parallelogram tangent to a piece at its
// middle.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/evaluation/near/target.hpp"

namespace qbmax::detail {

/// A rectangle of parameters, measured from the panel's anchor.
struct Piece {
  Parameter low{};
  Parameter high{};
  std::array<int, 2> nodes{1, 1};
  bool expanded = false;
  double error = 0;  ///< Modelled, relative to the scale.
};

/// Whose normal ν gives the kernel the factor (y − x)·ν, which is small on a flat piece through the
/// target.
enum class NormalFactor { none, source, target };

/// Where a target's kernels are singular, relative to the target.
template <int Dim>
struct Singularities {
  Point<Dim> plain = Point<Dim>::Zero();
  Point<Dim> center = Point<Dim>::Zero();
  ExpansionChoice expansion;
  double travel = 0;  ///< From the centre to the target.
  NormalFactor factor = NormalFactor::none;
  Point<Dim> normal = Point<Dim>::Zero();  ///< The target's.
};

/// Those of the plain kernel, before a side is chosen.
template <int Dim, RealOrComplex Scalar>
Singularities<Dim> singularities(const Target<Dim>& target, const LayerSpec<Scalar>& layer) {
  Singularities<Dim> poles{.expansion = target.expansion, .normal = target.normal};
  if (layer.derivative == Derivative::none && !layer.has_single())
    poles.factor = NormalFactor::source;
  if (layer.derivative == Derivative::normal && !layer.has_dipole())
    poles.factor = NormalFactor::target;
  return poles;
}

template <int Dim>
class PieceCutter {
 public:
  PieceCutter(const Split<Dim>& split, const NearPanel<Dim>& near, const Singularities<Dim>& poles)
      : model_(split.model()),
        panel_(split.mesh().panels[near.index]),
        plan_(split.plan(near.index)),
        near_(near),
        poles_(poles),
        crowding_(crowding()) {}

  /// The modelled error of the panel's smooth rule for this target, or −1 if that rule will not do.
  double far_rule_error() const {
    if (plan_.far_nodes == 0 || near_.expanded || near_.distance < plan_.noisy_reach) return -1;
    const View view = look(tangent_plane(whole()), poles_.plain);
    if (view.distance <= Split<Dim>::excluded_share * panel_.half_width()) return -1;
    const double mass = log_mass(view, false);
    double error = 0;
    for (int d = 0; d < Dim - 1; ++d) {
      const double log_error = model_.log_error(view.span[d], plan_.far_nodes);
      if (-log_error < model_.digits(mass)) return -1;
      error += std::exp(mass + log_error);
    }
    return error * likely_share(view, false);
  }

  /// Calls `use(piece)` for each piece that matters, of the panel less `hole` if there is one.
  template <std::invocable<const Piece&> Use>
  void cut(const std::optional<Piece>& hole, std::vector<Piece>& pending, const Use& use) const {
    const Piece all = within_decay(hole);
    pending.assign(hole ? 0 : 1, all);
    if (hole) {
      const auto& [low, high] = std::pair(hole->low, hole->high);
      const auto add = [&](const Piece& strip) {
        if (strip.low[0] < strip.high[0] && (Dim == 2 || strip.low[1] < strip.high[1]))
          pending.push_back(strip);
      };
      // On a surface these make a pinwheel, so that no strip runs past the hole at both ends.
      add({all.low, {low[0], high[1]}});
      add({{high[0], low[1]}, all.high});
      if constexpr (Dim == 3) {
        add({{all.low[0], high[1]}, {high[0], all.high[1]}});
        add({{low[0], all.low[1]}, {all.high[0], low[1]}});
      }
    }
    while (!pending.empty()) {
      Piece piece = pending.back();
      pending.pop_back();
      if (decide(piece, pending)) use(piece);
    }
  }

 private:
  static constexpr int directions = Dim - 1;

  struct Plane {
    Point<Dim> middle;                        ///< From the target.
    std::array<Point<Dim>, directions> half;  ///< From the middle to the edges.
    std::array<double, 2 * Dim - 3> bend;  ///< The second derivatives' bounds, scaled to the piece.
    Parameter half_range;
  };

  /// A piece as seen from a singular point.
  struct View {
    double distance;  ///< At least.
    double half_length;
    double facing;  ///< A bound on |(y − x)·ν|/|y − x|.
    /// The target is on or at the boundary, nearly in the piece's plane, and `facing` applies.
    bool grazing;
    bool flat;  ///< As seen from there, so that the model has no margin left.
    std::array<Span, directions> span;
    std::array<double, directions> length;  ///< Half the piece's, in each direction.
    /// The singularity lies at position ± i·offset of [−1, 1].
    std::array<double, directions> position;
    std::array<double, directions> offset;
  };

  /// Pieces graded over many scales are alike, so their errors add up. Each then gets this many
  /// times less.
  double crowding() const {
    const double finest = std::max(
        {near_.distance, poles_.expansion.clearance, poles_.plain.norm(), panel_.rounding()});
    const double scales = std::min(panel_.half_length(), plan_.cutoff) / finest;
    return scales > 20 ? std::log(scales) / 3 : 1;
  }

  Piece whole() const {
    Piece piece;
    for (int d = 0; d < directions; ++d) {
      piece.low[d] = -1 - near_.anchor[d];
      piece.high[d] = 1 - near_.anchor[d];
    }
    return piece;
  }

  /// The weights magnify an expanded source, so those are followed farther out.
  bool expands() const { return near_.expanded && poles_.expansion.clearance > 0; }
  double cutoff() const { return plan_.cutoff + (expands() ? 2 * poles_.travel : 0); }

  /// The panel, less what the decay surely hides, and never less than the hole. A step from the
  /// anchor is at least its length in the tangent plane, less the share that bending can undo.
  Piece within_decay(const std::optional<Piece>& hole) const {
    Piece piece = whole();
    if (!near_.projected || !(plan_.cutoff < panel_.half_length())) return piece;
    const double range = 1.05 * cutoff() + near_.distance;
    const Parameter height{PanelSet<Dim>::height(near_.frame, 0),
                           PanelSet<Dim>::height(near_.frame, directions - 1)};
    for (int pass = 0; pass < 2; ++pass) {
      double undone = 0;
      for (int d = 0; d < directions; ++d) {
        for (int e = 0; e < directions; ++e)
          undone += panel_.bend[d + e] * std::max(-piece.low[e], piece.high[e]) / (2 * height[d]);
      }
      if (!(undone < 0.9)) break;
      for (int d = 0; d < directions; ++d) {
        const double reach = range / ((1 - undone) * height[d]);
        piece.low[d] = std::max(piece.low[d], std::min(-reach, hole ? hole->low[d] : 0));
        piece.high[d] = std::min(piece.high[d], std::max(reach, hole ? hole->high[d] : 0));
      }
    }
    return piece;
  }

  Plane tangent_plane(const Piece& piece) const {
    Plane plane;
    const Parameter step{(piece.low[0] + piece.high[0]) / 2, (piece.low[1] + piece.high[1]) / 2};
    plane.half_range = {(piece.high[0] - piece.low[0]) / 2, (piece.high[1] - piece.low[1]) / 2};
    const Frame<Dim>& at = near_.frame;
    if (panel_.degree == 1 ||
        (std::abs(step[0]) + std::abs(step[1])) * (0.3 + plan_.shape_bandwidth) < 0.1) {
      plane.middle = near_.arm;
      for (int d = 0; d < directions; ++d) {
        Point<Dim> change = step[0] * at.second[d];
        if constexpr (Dim == 3) change += step[1] * at.second[d + 1];
        plane.middle += step[d] * (at.tangent[d] + change / 2);
        plane.half[d] = at.tangent[d] + change;
      }
    } else {
      const Parameter middle{near_.anchor[0] + step[0], near_.anchor[1] + step[1]};
      const bool central = std::abs(middle[0]) + std::abs(middle[1]) < 1e-14;
      const Frame<Dim> frame = central ? plan_.middle : panel_.frame(middle, plan_.modes);
      plane.middle = near_.arm + (frame.offset - at.offset);
      plane.half = frame.tangent;
    }
    for (int d = 0; d < directions; ++d) plane.half[d] *= plane.half_range[d];
    for (int i = 0; i < 2 * Dim - 3; ++i)
      plane.bend[i] = panel_.bend[i] * plane.half_range[i / 2] * plane.half_range[(i + 1) / 2];
    return plane;
  }

  /// The parameters in [−1, 1]² of the plane's nearest point to `w`, which is taken from its
  /// middle.
  static Parameter nearest(const Plane& plane, const Point<Dim>& w) {
    const auto& t = plane.half;
    const auto unit = [](double s) { return std::clamp(s, -1.0, 1.0); };
    const double uu = t[0].squaredNorm();
    const double pull_u = t[0].dot(w);
    if constexpr (Dim == 2) {
      return {unit(pull_u / uu), 0};
    } else {
      const double uv = t[0].dot(t[1]);
      const double vv = t[1].squaredNorm();
      const double pull_v = t[1].dot(w);
      const double u =
          unit((pull_u - uv * unit((uu * pull_v - uv * pull_u) / (uu * vv - uv * uv))) / uu);
      return {u, unit((pull_v - uv * u) / vv)};
    }
  }

  /// The least sum of distances from `w` to the two ends of any line of the plane along `d`. That
  /// sum is the major axis of the Bernstein ellipse, and unfolding the path about the other
  /// direction finds it.
  static double major_axis(const Plane& plane, const Point<Dim>& w, int d) {
    const Point<Dim> a = w - plane.half[d];
    const Point<Dim> b = w + plane.half[d];
    if constexpr (Dim == 2) {
      return a.norm() + b.norm();
    } else {
      const Point<Dim>& across = plane.half[1 - d];
      const double square = across.squaredNorm();
      const double at_a = a.dot(across) / square;
      const double at_b = b.dot(across) / square;
      const double off_a = (a - at_a * across).norm();
      const double off_b = (b - at_b * across).norm();
      const double at = std::clamp((at_a * off_b + at_b * off_a) / (off_a + off_b), -1.0, 1.0);
      return (a - at * across).norm() + (b - at * across).norm();
    }
  }

  /// How far the piece may stand off its plane at a parameter.
  static double deviation(const Plane& plane, const Parameter& at) {
    if constexpr (Dim == 2) {
      return plane.bend[0] * at[0] * at[0] / 2;
    } else {
      return (plane.bend[0] * at[0] * at[0] + plane.bend[2] * at[1] * at[1]) / 2 +
             plane.bend[1] * std::abs(at[0] * at[1]);
    }
  }

  static Point<Dim> gap(const Plane& plane, const Point<Dim>& w, const Parameter& at) {
    Point<Dim> result = w;
    for (int d = 0; d < directions; ++d) result -= at[d] * plane.half[d];
    return result;
  }

  View look(const Plane& plane, const Point<Dim>& pole) const {
    const Point<Dim> w = pole - plane.middle;
    const Parameter at = nearest(plane, w);
    const Point<Dim> to_pole = gap(plane, w, at);
    const double flat_distance = to_pole.norm();
    const double most = deviation(plane, {1, 1});
    View view{};
    // Unless the piece bends around the pole, its nearest point is near the plane's.
    bool gentle = most <= flat_distance / 3;
    for (int d = 0; d < directions; ++d)
      gentle = gentle && plane.bend[2 * d] * flat_distance <= plane.half[d].squaredNorm();
    view.distance = std::max(0.0, flat_distance - (gentle ? deviation(plane, at) : most));
    view.flat = most < 0.003 * flat_distance;
    const double kept = view.distance > 0 ? view.distance / flat_distance : 0;
    for (int d = 0; d < directions; ++d) {
      const double length = view.length[d] = plane.half[d].norm();
      const double along = to_pole.dot(plane.half[d]) / (length * length);
      view.position[d] = at[d] + along;
      view.offset[d] = (to_pole - along * plane.half[d]).norm() / length;
      const double axis = std::max(1.0, major_axis(plane, w, d) / (2 * length));
      const double bending = std::sqrt(1 + plane.bend[2 * d] * flat_distance / (length * length));
      double turning = plane.bend[2 * d];
      if constexpr (Dim == 3) turning += plane.bend[1] * length / plane.half[1 - d].norm();
      const double ellipse = std::min(1 + (axis - 1 + std::sqrt(axis * axis - 1)) * kept / bending,
                                      plan_.rough ? cusp_ellipse(length / turning) : infinity);
      view.span[d] = model_.span(ellipse, plan_.bandwidth[d] * plane.half_range[d], length,
                                 plane.bend[2 * d], view.distance);
    }
    view.half_length = std::max(view.length.front(), view.length.back());
    view.facing = view.distance > 0 ? std::clamp(facing(plane, w, most, view), 1e-3, 1.0) : 1;
    if constexpr (Dim == 3) {
      const Point<Dim> normal = area_normal(plane.half);
      view.grazing = !view.flat && poles_.factor != NormalFactor::none &&
                     poles_.expansion.order >= 0 &&
                     std::abs(w.dot(normal)) < 0.5 * flat_distance * normal.norm();
    }
    return view;
  }

  double facing(const Plane& plane, const Point<Dim>& w, double deviation, const View& view) const {
    if (poles_.factor == NormalFactor::none) return 1;
    if (poles_.factor == NormalFactor::target) {
      double height = std::abs(w.dot(poles_.normal)) + deviation;
      for (const Point<Dim>& half : plane.half) height += std::abs(half.dot(poles_.normal));
      return 2 * height / view.distance;
    }
    const Point<Dim> normal = area_normal(plane.half);
    const double turn = (plane.bend.front() + plane.bend.back()) /
                        std::min(view.length.front(), view.length.back());
    return 3 * (std::abs(w.dot(normal)) / normal.norm() + deviation) / view.distance + turn;
  }

  /// The estimate's share of a rule's modelled error. The model's margins are for the choice of the
  /// rule.
  static double likely_share(const View& view, bool expanded) {
    return Dim == 2 || expanded ? 1 : view.grazing ? 0.2 : view.flat ? 2.5 : 0.6;
  }

  double log_mass(const View& view, bool expanded) const {
    const double distance = std::max(view.distance, 1e-3 * view.half_length);
    const double mass = crowding_ * model_.piece_mass(distance, view.half_length) / plan_.scale;
    // The pieces around a point over a surface are alike, so their errors add up. At a grazing
    // angle the factor (y − x)·ν weakens the singularity, by more than `facing` says.
    if (!expanded)
      return std::log(mass * view.facing * (Dim == 3 && !view.grazing ? 3 : 1)) -
             model_.decay() * view.distance;
    const double weights =
        ErrorModel::exponential_series(model_.modulus() * poles_.travel, poles_.expansion.order);
    return std::log(mass * weights) - model_.decay() * (view.distance - poles_.travel);
  }

  /// Whether a piece is far from the anchor along the panel. If it is near in space all the same,
  /// the panel is a hairpin and the piece lies on its other branch.
  bool folded_back(const Piece& piece) const {
    for (int d = 0; d < directions; ++d) {
      if (std::max(piece.low[d], -piece.high[d]) * PanelSet<Dim>::height(near_.frame, d) >
          2.5 * poles_.expansion.clearance)
        return true;
    }
    return false;
  }

  /// Gives a piece its rule and returns true, or else drops it or queues its two parts.
  bool decide(Piece& piece, std::vector<Piece>& pending) const {
    const Plane plane = tangent_plane(piece);
    View view = look(plane, poles_.plain);
    if (view.distance > cutoff()) return false;
    piece.expanded = expands() && view.distance < poles_.expansion.clearance && !folded_back(piece);
    if (piece.expanded) view = look(plane, poles_.center);
    const double mass = log_mass(view, piece.expanded);
    const double digits = model_.digits(mass);
    std::array<SpanRule, directions> rules{};
    for (int d = 0; d < directions; ++d) {
      rules[d] = piece.expanded ? model_.rule(view.span[d], digits, poles_.expansion.order,
                                              poles_.travel / ellipse_speed(view, d))
                                : model_.rule(view.span[d], digits);
      piece.nodes[d] = rules[d].nodes;
    }
    // Where the plane says nothing, or both directions are hopeless, halve the longer.
    const bool hopeless = std::min(rules.front().nodes, rules.back().nodes) == ErrorModel::unusable;
    const int worse = (hopeless ? view.length.back() > view.length.front()
                                : rules.back().nodes > rules.front().nodes)
                          ? directions - 1
                          : 0;
    if (piece.nodes[worse] <= most_nodes(view, worse, piece.expanded, digits)) {
      for (const SpanRule& rule : rules)
        piece.error += std::exp(mass + rule.log_error) * likely_share(view, piece.expanded);
      return true;
    }
    const double size = std::max({std::abs(piece.low[worse]), std::abs(piece.high[worse]), 1e-20});
    if (plane.half_range[worse] < 1e-13 * size) {
      // The boundary passes through the target away from its foot: it touches or crosses itself.
      piece.nodes = {2, Dim - 1};
      piece.error = infinity;
      return true;
    }
    const double at = (piece.low[worse] + piece.high[worse]) / 2 +
                      plane.half_range[worse] * cut_position(view, worse, cutoff());
    Piece upper = piece;
    piece.high[worse] = upper.low[worse] = at;
    pending.push_back(upper);
    pending.push_back(piece);
    return false;
  }

  /// How far the singularity must move to change the logarithm of its ellipse by 1.
  static double ellipse_speed(const View& view, int d) {
    const auto square_distance = [&](double end) {
      return (view.position[d] - end) * (view.position[d] - end) + view.offset[d] * view.offset[d];
    };
    return view.length[d] * std::sqrt(std::sqrt(square_distance(-1) * square_distance(1)));
  }

  /// Beyond this many nodes, two pieces are cheaper than one.
  static int most_nodes(const View& view, int d, bool expanded, double digits) {
    if (view.span[d].ellipse > 2.5) return Dim == 2 ? max_tabulated_rule : 28;
    const double usual = 1.6 * std::max(digits, 8.0) * (expanded ? 1.6 : 1);
    return std::min(static_cast<int>(usual), Dim == 2 ? max_tabulated_rule : 28);
  }

  /// Where in (−1, 1) to cut: so that sizes grow by up to eight away from the singularity, or at
  /// the singularity if it is not much nearer than the piece is long.
  static double cut_position(const View& view, int d, double cutoff) {
    const double position = std::abs(view.position[d]);
    const double offset = view.offset[d];
    if (view.span[d].ellipse > 2.5 || offset > 1) return 0;
    if (position < 0.6 && offset > 0.2) return view.position[d];
    const double far_end = position + 1;
    const double near_end = hypotenuse(std::max(0.0, position - 1), offset);
    double keep = std::max(std::sqrt(far_end * near_end), far_end / 8);
    // All that lies beyond the decay goes in one cut. The plane is only a guide, hence the limit.
    if (position < 1.1)
      keep = std::min(keep, std::max(1.05 * cutoff / view.length[d] + 2 * near_end, far_end / 30));
    return std::copysign(1.0, view.position[d]) * std::clamp(position - keep, -0.7, 0.95);
  }

  const ErrorModel& model_;
  const Panel<Dim>& panel_;
  const PanelPlan<Dim>& plan_;
  const NearPanel<Dim>& near_;
  const Singularities<Dim>& poles_;
  double crowding_;
};

}  // namespace qbmax::detail
