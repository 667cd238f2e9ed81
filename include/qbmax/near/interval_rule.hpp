#pragma once

// The smallest rule for an interval whose integrand has a singular point beside it. It is Gauss's
// rule, either in x or in t, where x = scale·sinh t. That map spreads a singularity at ±i·scale to
// ±iπ/2, so that the number of nodes grows only as the root of ln(length/scale).
//
// The error has two terms, each the integrand's size on a Bernstein ellipse times ρ^(−2n): one from
// the singular point, and one from waves and decay at the far end.

#include <vector>

#include "qbmax/near/error_model.hpp"
#include "qbmax/special/elementary.hpp"

namespace qbmax::detail {

/// Gauss's rule on [low, high] in x if `scale` is 0, and else in t, with x = center + scale·sinh t.
struct IntervalRule {
  double low = 0;
  double high = 0;
  int nodes = 1;
  double center = 0;
  double scale = 0;

  /// Writes the nodes and the weights, and zero weights after them up to a whole batch.
  void write(double* at, double* weights) const {
    const Padded& gauss = padded(nodes);
    const double half = (high - low) / 2;
    for (int i = 0; i < nodes; i += batch_size) {
      const Batch t = mul_add(Batch::load(&gauss.nodes[i]), half, (low + high) / 2);
      const Batch weight = Batch::load(&gauss.weights[i]) * half;
      if (scale == 0) {
        t.store(at + i);
        weight.store(weights + i);
        continue;
      }
      const Batch rising = power_of_two(t * std::numbers::log2e) * (scale / 2);
      const Batch falling = power_of_two(t * -std::numbers::log2e) * (scale / 2);
      ((rising - falling) + center).store(at + i);
      ((rising + falling) * weight).store(weights + i);
    }
  }

  /// What write() may touch.
  static constexpr int room = round_up(max_tabulated_rule, batch_size);

 private:
  struct Padded {
    alignas(Pack) std::array<double, room> nodes;
    std::array<double, room> weights;
  };

  static const Padded& padded(int count) {
    static const auto rules = [] {
      std::vector<Padded> all(max_tabulated_rule + 1);
      for (int n = 1; n <= max_tabulated_rule; ++n) {
        std::copy_n(gauss_rule(n).nodes.data(), n, all[n].nodes.data());
        std::copy_n(gauss_rule(n).weights.data(), n, all[n].weights.data());
      }
      return all;
    }();
    return rules[count];
  }
};

/// What a rule has to know of its integrand. Sizes are logarithms, in units of the error allowed.
struct Profile {
  double from = 0;
  double to = 1;
  /// The singular points lie at center + pole·(a ± i·r), for |a| ≤ aside and r in [1, spread].
  double center = 0;
  double pole = infinity;
  double aside = 0;
  double spread = 1;
  double pole_size = 0;
  /// An expansion of this order moves them toward the interval, by this share of `pole`.
  int order = 0;
  double travel = 0;

  double end_size = 0;  ///< Of the integral over the far half.
  double wave = 0;      ///< The rates of oscillation and of decay, per unit of x.
  double decay = 0;
  double bending = 0;  ///< The shape is singular no nearer than the far end's x over this.

  /// A term that is bounded in a strip about the real t, and is over by `end` from the centre. It
  /// changes little within `start`. The algebraic term beside it has no `decay`.
  struct Layer {
    double start = infinity;
    double end = 0;
    double strip = 0;
    double size = 0;
  } layer = {};
};

/// Chooses the rules for one Profile.
class IntervalPlanner {
 public:
  IntervalPlanner(const Profile& profile, std::vector<IntervalRule>& rules)
      : profile_(profile), rules_(rules) {}

  /// Replaces the rules, and returns their modelled error in units of that allowed. It is infinite
  /// if no few rules will do.
  double plan() {
    rules_.clear();
    const Profile& p = profile_;
    if (p.layer.end == 0 && !(p.pole < tuned::graded_below * (p.to - p.from)))
      return add_plain(p.from, p.to, 0);
    scale_ = p.pole < infinity ? tuned::map_scale * p.pole : p.layer.start;
    const double r = 1 / tuned::map_scale;
    const double a = r * p.aside;
    // Where asinh takes the nearest and the farthest singular point.
    strip_ = rough_arcsine(2 * r / (hypotenuse(r + 1, a) + hypotenuse(r - 1, a)));
    farthest_ = rough_arccosh(hypotenuse(r * p.spread, a));
    if (p.order > 0) {
      // The terms of an expansion grow as (travel/gap)^order, at this gap from its singular point.
      const double gap = tuned::expansion_gap * std::sqrt(p.travel);
      end_strip_ = rough_arcsine(1 - gap);
      strip_ *= 1 - gap * (2 / pi);
      growth_ = p.order * std::log(std::max(1.0, p.travel / gap));
    }
    const double low = p.from == p.center ? 0 : arcsinh((p.from - p.center) / scale_);
    const double high = p.to == p.center ? 0 : arcsinh((p.to - p.center) / scale_);
    if (p.layer.end > 0) return add_layered(-low, -1) + add_layered(high, 1);
    if (std::min(-low, high) > 0 && high - low > tuned::two_sided_range)
      return add_graded(low, 0, 0) + add_graded(0, high, 0);
    return add_graded(low, high, 0);
  }

 private:
  /// An interval is halved at most so often.
  static constexpr int most_halvings = 4;

  static double arcsinh(double x) {
    return std::copysign(std::log(std::abs(x) + hypotenuse(x, 1)), x);
  }

  /// The logarithm of the Bernstein ellipse through x + iy.
  static double ellipse(double x, double y, double low, double high) {
    return rough_arccosh((hypotenuse(x - low, y) + hypotenuse(x - high, y)) / (high - low));
  }

  /// A term of the error: e^(size − 2n·ellipse).
  struct Term {
    double size;
    double ellipse;

    double nodes() const { return size / (2 * ellipse); }
    double error(double count) const { return rough_exp(size - 2 * count * ellipse); }
  };

  template <std::invocable<double, double, int> Add>
  double settle(IntervalRule rule, int halvings, const Term& pole, const Term& end,
                const Add& add) {
    const double nodes = std::ceil(std::max({pole.nodes(), end.nodes(), 2.0}));
    if (nodes <= max_tabulated_rule && pole.ellipse > 0 && end.ellipse > 0) {
      rule.nodes = static_cast<int>(nodes);
      rules_.push_back(rule);
      return pole.error(nodes) + end.error(nodes);
    }
    if (halvings == most_halvings) return infinity;
    const double middle = (rule.low + rule.high) / 2;
    return add(rule.low, middle, halvings + 1) + add(middle, rule.high, halvings + 1);
  }

  double add_plain(double low, double high, int halvings) {
    const Profile& p = profile_;
    const double half = (high - low) / 2;
    Term pole{-infinity, 1};
    if (p.pole < infinity) {
      const double gap = p.order > 0 ? tuned::expansion_gap * std::sqrt(p.travel) : 0;
      const double shift = p.aside * p.pole;
      pole = {p.pole_size + (p.travel > gap ? p.order * rough_log(p.travel / gap) : 0),
              ellipse(std::clamp(low + half, p.center - shift, p.center + shift),
                      p.pole * (1 - gap), low, high)};
    }
    const double ratio =
        std::max(p.end_size, 1.0) / ((p.wave + p.decay) * half + ErrorModel::least_bandwidth);
    const double singular = (p.to - p.from) / half * (1 / p.bending - 1) + 1;
    const double best = std::min(1 + std::sqrt(2 * ratio) + tuned::ellipse_slope * ratio,
                                 bernstein_radius(singular));
    const double growth = p.wave * (best - 1 / best) + p.decay * (best + 1 / best - 2);
    return settle({low, high}, halvings, pole, {p.end_size + growth * half / 2, rough_log(best)},
                  [this](double a, double b, int count) { return add_plain(a, b, count); });
  }

  /// From t = 0 to sign·length: before the layer, across it, and beyond it.
  double add_layered(double length, double sign) {
    const Profile::Layer& layer = profile_.layer;
    const double start = layer.start > tuned::two_sided_range * tuned::two_sided_range * scale_
                             ? arcsinh(layer.start / scale_)
                             : 0;
    double error = 0;
    double from = 0;
    for (const double to :
         {std::min(start, length), std::min(arcsinh(layer.end / scale_), length), length}) {
      if (to <= from) continue;
      layered_ = from == start;
      error += add_graded(std::min(sign * from, sign * to), std::max(sign * from, sign * to), 0);
      from = to;
    }
    return error;
  }

  double add_graded(double low, double high, int halvings) {
    const Profile& p = profile_;
    const double half = (high - low) / 2;
    Term pole{p.pole_size + growth_,
              ellipse(std::clamp(low + half, -farthest_, farthest_), strip_, low, high)};
    if (p.order > 0) pole.ellipse = std::min(pole.ellipse, ellipse(0, end_strip_, low, high));
    if (layered_) {
      const Term layer{p.layer.size + growth_, ellipse(low + half, p.layer.strip, low, high)};
      if (layer.nodes() > pole.nodes()) pole = layer;
    }
    // The ellipse for the far end overshoots it by a fixed length in t, or by less on a bent shape.
    const double outer = std::max(-low, high);
    const double reach = halvings == 0 && p.layer.end == 0
                             ? std::max({p.center - p.from, p.to - p.center, p.pole})
                             : scale_ * std::cosh(outer);
    const double bent = p.bending * reach / std::max(p.center - p.from, p.to - p.center);
    const double overshoot = std::min(tuned::overshoot, 2 * (1 - bent) / (1 + bent));
    const double growth = reach * (tuned::wave_growth * p.wave + tuned::decay_growth * p.decay);
    return settle({low, high, 0, p.center, scale_}, halvings, pole,
                  {p.end_size + growth + overshoot, rough_arccosh(1 + overshoot / half)},
                  [this](double a, double b, int count) { return add_graded(a, b, count); });
  }

  const Profile& profile_;
  std::vector<IntervalRule>& rules_;
  double scale_ = 0;
  bool layered_ = false;  ///< Whether the interval at hand holds the Profile's layer.
  double strip_ = 0;      ///< The singular points' least imaginary part in t,
  double farthest_ = 0;   ///< and their largest real part.
  double end_strip_ = 0;  ///< What an expansion leaves of the strip at t = 0,
  double growth_ = 0;     ///< and its size there.
};

}  // namespace qbmax::detail
