#pragma once

// The probes of one panel, and the bounds on the residual that they give.

#include <algorithm>
#include <functional>
#include <vector>

#include "qbmax/solvers/channels.hpp"
#include "qbmax/solvers/estimate/probes.hpp"
#include "qbmax/solvers/estimate/solve_facts.hpp"
#include "qbmax/solvers/estimate/unseen_data.hpp"

namespace qbmax::detail {

struct Reading {
  Parameter at{};
  Channels value{};
  double noise = 0;  ///< The evaluator's estimate.
};

/// What the edges that meet in a vertex say of the residual there.
struct EdgeLayer {
  double residual = 0;
  double error = 0;
  double opening = 1;  ///< The sine of the sharpest wedge's angle, or 1 if it is blunt.
};

template <int Dim>
class PanelSurvey {
 public:
  PanelSurvey(const Mesh<Dim>& mesh, int index, const SolveFacts& facts)
      : mesh_(mesh),
        index_(index),
        panel_(mesh.panels[index]),
        facts_(facts),
        modulus_(std::abs(facts.k)),
        decay_(facts.far_rate().real()),
        far_modulus_(facts.may_ring(mesh.set.box().diameter()) ? modulus_
                                                               : std::abs(facts.far_rate())),
        layout_(panel_, modulus_) {}

  /// Those from `measured` on are still to be taken.
  std::vector<Reading> readings;
  std::size_t measured = 0;

  void plan_first_pass(const std::vector<NormalCone<Dim>>& cones) {
    for (int edge = 0; edge < Layout::edges; ++edge) {
      ask(layout_.near_edge(edge));
      narrow_layer_ = narrow_layer_ || readings.back().at != layout_.line_end(edge);
    }
    if (narrow_layer_) ask(layout_.inner());
    const double cutoff = std::max(1.0, std::log(facts_.size / facts_.noise)) / decay_;
    contacts_ = ContactFinder<Dim>(mesh_.set, cones, index_, modulus_, cutoff)();
    has_contact_ = !contacts_.empty();
    for (const Contact& contact : contacts_) ask(layout_.at_contact(contact));
  }

  void plan_second_pass() {
    // Nodes that do not feel a layer leave the rest of their panel as it should be.
    has_lines_ = !clean() && !(narrow_layer_ && is_noise(reading(layout_.inner())));
    for (int line = 0; has_lines_ && line < (Dim - 1) * layout_.lines(); ++line) {
      for (int i = 0; i <= panel_.nodes; ++i)
        ask(layout_.on_line(line % (Dim - 1), line / (Dim - 1), i));
    }
    for (int edge = 0; edge < Layout::edges; ++edge) find_layer(edge);
    plan_ladder();
  }

  /// Takes in the layers of those of this panel's edges that pass through a point.
  void include_layers(const Point<Dim>& point, EdgeLayer& all) const {
    for (const Edge& edge : edges_) {
      if (edge.box.squared_distance(point) > 0) continue;
      // A vertex narrows in two directions.
      const double margin = solve_tuning::vertex_margin;
      all = {std::max(all.residual, edge.layer.residual * margin),
             std::max(all.error, edge.layer.error * std::max(margin, edge.own_gain)),
             std::min(all.opening, edge.layer.opening)};
    }
  }

  PanelResidual<Dim> result(const UnseenData<Dim>& data,
                            const std::function<EdgeLayer(const Point<Dim>&)>& layers_at) const {
    PanelResidual<Dim> residual;
    for (const Reading& taken : readings) {
      const double plain = has_lines_ || !is_noise(taken) ? 0 : magnitude(taken.value);
      residual.floor = std::max(residual.floor, plain + facts_.hidden_share * taken.noise);
    }
    residual.floor += facts_.at_nodes;
    residual.source = residual.floor;
    for (int d = 0; has_lines_ && d < Dim - 1; ++d) add_lines(d, residual);
    for (const Edge& edge : edges_) {
      if (narrow_layer_) add_layer(edge.at, edge.layer, residual);
    }
    for (int corner = 0; Dim == 3 && corner < 4; ++corner) {
      const Parameter at{corner % 2 == 0 ? -1.0 : 1.0, corner < 2 ? -1.0 : 1.0};
      const EdgeLayer layer = layers_at(panel_.origin + panel_.frame(at).offset);
      if (layer.error > 0) add_layer(at, layer, residual);
    }
    add_contacts(residual);
    residual.clean = clean() && residual.patches.empty();
    residual.contact = has_contact_;
    add_unseen(data, residual);
    if (facts_.condition == Condition::neumann && residual.peak() > 2 * residual.floor) {
      const double length = panel_.half_width() / panel_.nodes;
      residual.gain =
          facts_.magnified(residual.peak(), look_around(layout_.inner(), length)) / residual.peak();
    }
    return residual;
  }

 private:
  using Layout = ProbeLayout<Dim>;

  /// An edge that has a kink or a layer, and more than noise.
  struct Edge {
    Parameter at{};
    Box<Dim> box;
    EdgeLayer layer;
    double own_gain = 1;
  };

  bool is_noise(const Reading& taken) const {
    return magnitude(taken.value) <= facts_.noise + facts_.at_nodes + taken.noise;
  }

  bool clean() const {
    return std::all_of(readings.begin(), readings.begin() + measured,
                       [&](const Reading& taken) { return is_noise(taken); });
  }

  std::vector<Reading>::const_iterator find(const Parameter& at) const {
    return std::find_if(readings.begin(), readings.end(),
                        [&](const Reading& taken) { return taken.at == at; });
  }
  const Reading& reading(const Parameter& at) const { return *find(at); }
  void ask(const Parameter& at) {
    if (find(at) == readings.end()) readings.push_back({at});
  }

  Surroundings look_around(const Parameter& at, double length) const {
    return surroundings(mesh_.set, {index_, at}, std::min(length, 1 / modulus_), facts_.side);
  }

  void find_layer(int index) {
    const Reading& taken = reading(layout_.near_edge(index));
    if (is_noise(taken)) return;
    const int d = index / 2;
    const Surroundings around =
        look_around(taken.at, (1 - std::abs(taken.at[d])) * layout_.heights(taken.at)[d]);
    if (!narrow_layer_ && around.turn() == 0) return;
    Edge& edge = edges_.emplace_back();
    const double residual = solve_tuning::probe_margin * magnitude(taken.value);
    edge.layer = {residual, facts_.magnified(residual, around),
                  std::sin(std::clamp(pi - around.turn(), epsilon, pi / 2))};
    if (facts_.condition == Condition::neumann) edge.own_gain = around.own.gain;
    edge.at[d] = index % 2 == 0 ? -1 : 1;
    for (const double end : {-1.0, 1.0}) {
      Parameter at{end, end};
      at[d] = edge.at[d];
      edge.box.extend(Point<Dim>(panel_.origin + panel_.frame(at).offset));
    }
    edge.box = edge.box.widened(2 * panel_.thickness() + panel_.bend[Dim == 2 ? 0 : 2 - 2 * d] / 2);
  }

  /// A layer lasts for as long as the two walls of its wedge are within the decay. At a small k it
  /// ends at the first node, and the lines take over.
  void add_layer(const Parameter& at, const EdgeLayer& layer, PanelResidual<Dim>& residual) const {
    Patch patch{{-1, -1}, {1, 1}, {}, layer.error, decay_ * layer.opening};
    const Parameter height = layout_.heights(at);
    for (int d = 0; d < Dim - 1; ++d) {
      patch.width[d] = 2 * panel_.speed[d];
      if (at[d] == 0) continue;
      const double core =
          std::min(1 / (modulus_ * layer.opening * height[d]), edge_gap(panel_.nodes));
      (at[d] < 0 ? patch.high : patch.low)[d] = at[d] * (1 - core);
      patch.width[d] = std::min(patch.width[d], 2 * core * panel_.speed[d]);
    }
    add_patch(patch, layer.residual, edge_gap(panel_.nodes), residual);
  }

  /// The nodes feel its share of the panel, less what decays on the way of `to_nodes` half-widths.
  void add_patch(const Patch& patch, double unmagnified, double to_nodes,
                 PanelResidual<Dim>& residual) const {
    double felt = unmagnified * std::exp(-decay_ * to_nodes * panel_.half_width());
    for (int d = 0; d < Dim - 1; ++d) felt *= patch.width[d] / (2 * panel_.speed[d]);
    residual.patches.push_back(patch);
    residual.source += felt;
  }

  /// One ladder, at the worst contact, gives the shape of the residual at them all.
  void plan_ladder() {
    const auto at = [&](const Contact& contact) { return reading(layout_.at_contact(contact)); };
    std::erase_if(contacts_, [&](const Contact& contact) { return is_noise(at(contact)); });
    if (contacts_.empty()) return;
    // The first is the narrowest, and so magnifies most.
    const Contact* worst = &contacts_.front();
    for (const Contact& contact : contacts_) {
      if (magnitude(at(contact).value) > 2 * magnitude(at(*worst).value)) worst = &contact;
    }
    ladder_ = layout_.around(*worst);
    for (const Rung& rung : ladder_) {
      for (const Parameter& probe : rung.probes) ask(probe);
    }
  }

  /// One patch for each rung that stands out from those beyond it, and from the ripples.
  void add_contacts(PanelResidual<Dim>& residual) const {
    double background = residual.floor;
    for (int d = 0; has_lines_ && d < Dim - 1; ++d)
      background += residual.measured[d].profile[panel_.nodes / 2] / solve_tuning::probe_margin;
    double beyond = 0;
    for (std::size_t i = ladder_.size(); i-- > 0;) {
      double plain = 0;
      double error = 0;
      for (const Parameter& at : ladder_[i].probes) {
        if (is_noise(reading(at))) continue;
        const double size = solve_tuning::probe_margin * magnitude(reading(at).value);
        const bool magnifies = facts_.condition == Condition::neumann;
        plain = std::max(plain, size);
        error = std::max(
            error, magnifies ? facts_.magnified(size, look_around(at, ladder_[i].distance)) : size);
      }
      if (error <= std::max(beyond, background)) continue;
      add_patch(contact_patch(ladder_[i], error, beyond), plain > background ? plain : 0,
                1.0 / panel_.nodes, residual);
      beyond = error;
    }
  }

  Patch contact_patch(const Rung& rung, double error, double beyond) const {
    Patch patch{{1, 1}, {-1, -1}, {}, error, decay_};
    if (beyond > 0) {
      const double step = (solve_tuning::rung_ratio - 1) * rung.distance;
      patch.decay = std::min(patch.decay, std::max(1.0, std::log(error / beyond)) / step);
    }
    // With no rung beyond to give the decay, the core reaches almost to where that would be.
    const double core = beyond > 0 ? 2 : solve_tuning::rung_ratio - 1;
    for (int d = 0; d < Dim - 1; ++d) {
      for (const Contact& contact : contacts_) {
        patch.low[d] = std::clamp(contact.at[d] - core * rung.offset[d], -1.0, patch.low[d]);
        patch.high[d] = std::clamp(contact.at[d] + core * rung.offset[d], patch.high[d], 1.0);
      }
      patch.width[d] = std::min(2 * panel_.speed[d],
                                (patch.high[d] - patch.low[d]) * panel_.speed[d] + rung.distance);
    }
    return patch;
  }

  /// Near a corner, what a residual does far away goes as its distance to this power: π/α − 1 for a
  /// Dirichlet problem in the angle α, and for Green's formula that of the wider side. A convex
  /// corner does not shut in what leaks through a flow's wall.
  double corner_power(const Surroundings& around) const {
    const double outward =
        facts_.condition == Condition::neumann ? around.turn() : around.other.turn;
    if (outward > 0) return -outward / (pi + outward);
    if (facts_.is_flow()) return 0;
    return std::min(1.0, around.own.turn / (pi - around.own.turn + epsilon));
  }

  /// The weight of a line's probe for a corner at one end of it. The corner's solutions hold out to
  /// the panel's other end, or to 1/|k|.
  double corner_weight(int direction, double from_corner, double power) const {
    const double reach = 1 / (0.5 + undamped(direction));
    const double distance = std::max(from_corner, edge_gap(panel_.nodes) / 4);
    return std::pow(std::min(1.0, distance / reach), power);
  }

  void add_lines(int direction, PanelResidual<Dim>& residual) const {
    const int q = panel_.nodes;
    const QuadratureRule& rule = interlaced_rule(q);
    Ripple& ripple = residual.measured[direction];
    ripple = {std::vector(q + 1, 0.0), Spectrum(q + 1, 0.0)};
    Spectrum weighted(q + 1, 0.0);
    double largest_mean = 0;
    std::array<double, max_nodes + 1> legendre{};
    for (int line = 0; line < layout_.lines(); ++line) {
      std::array<Surroundings, 2> ends;
      std::array<double, 2> lowered{};
      for (int end = 0; end < 2; ++end) {
        const Parameter at = layout_.on_line(direction, line, end * q);
        ends[end] = look_around(at, (1 - std::abs(at[direction])) * panel_.speed[direction]);
        // The probe stands a little inside, where a smooth residual is lower by this much.
        legendre_values(std::abs(at[direction]), q + 1, legendre.data());
        lowered[end] = std::max(legendre[q], 0.5);
      }
      std::array<std::array<Channels, max_nodes + 1>, 2> moments{};
      double line_mean = 0;
      for (int i = 0; i <= q; ++i) {
        const bool at_end = i == 0 || i == q;
        Channels value = reading(layout_.on_line(direction, line, i)).value;
        for (Complex& channel : value)
          channel *= solve_tuning::probe_margin / (at_end ? lowered[i / q] : 1);
        const double size = magnitude(value);
        ripple.profile[i] =
            std::max(ripple.profile[i], at_end ? facts_.magnified(size, ends[i / q]) : size);
        const double x = rule.nodes[i];
        const double weight = corner_weight(direction, 1 + x, corner_power(ends[0])) *
                              corner_weight(direction, 1 - x, corner_power(ends[1]));
        line_mean += rule.weights[i] / 2 * weight * size;
        legendre_values(x, q + 1, legendre.data());
        for (int j = 0; j <= q; ++j) {
          for (int c = 0; c < facts_.channels; ++c) {
            const Complex term = (j + 0.5) * rule.weights[i] * legendre[j] * value[c];
            moments[0][j][c] += term;
            moments[1][j][c] += weight * term;
          }
        }
      }
      largest_mean = std::max(largest_mean, line_mean);
      for (int j = 0; j <= q; ++j) {
        weighted[j] = std::max(weighted[j], magnitude(moments[1][j]));
        ripple.spectrum[j] = std::max({ripple.spectrum[j], magnitude(moments[0][j]), weighted[j]});
      }
    }
    ripple.spectrum[q] = std::max(ripple.spectrum[q], ripple.peak());
    residual.source += spread(weighted, largest_mean, direction, ripple);
  }

  /// Sets how a ripple with these modes is felt from afar, and returns how the nodes feel it.
  double spread(const Spectrum& modes, double most, int direction, Ripple& ripple) const {
    const auto mean = [&](double ellipse) {
      return std::min(most, effective_mean(modes, ellipse, undamped(direction)));
    };
    ripple.afar = mean(solve_tuning::far_ellipse);
    return mean(solve_tuning::nodal_ellipse);
  }

  double undamped(int direction) const { return far_modulus_ * panel_.speed[direction]; }

  /// Neumann data enter through the single layer, which divides a ripple by its wavenumber.
  void add_unseen(const UnseenData<Dim>& data, PanelResidual<Dim>& residual) const {
    const bool neumann = facts_.condition == Condition::neumann;
    for (int d = 0; d < Dim - 1; ++d) {
      Ripple& ripple = residual.unseen[d] = data.along(index_, d);
      const auto length = [&](std::size_t mode) {
        return neumann ? 1 / (modulus_ + static_cast<double>(mode + 1) / panel_.speed[d]) : 1;
      };
      for (std::size_t j = 0; j < ripple.spectrum.size(); ++j) {
        ripple.spectrum[j] *= length(j);
        ripple.profile[j] *= length(panel_.nodes / 2);
      }
      const double source = spread(ripple.spectrum, ripple.peak(), d, ripple);
      if (neumann) {
        ripple.abrupt = false;
      } else {
        residual.source += source;
      }
    }
    if (neumann) residual.unseen_flux = data.mean(index_);
  }

  const Mesh<Dim>& mesh_;
  int index_;
  const Panel<Dim>& panel_;
  const SolveFacts& facts_;
  double modulus_;
  double decay_;
  double far_modulus_;  ///< Ripples longer than its inverse do not cancel from afar.
  Layout layout_;
  bool narrow_layer_ = false;  ///< 1/|k| is small against the way from an edge to the first node.
  bool has_lines_ = false;
  bool has_contact_ = false;
  std::vector<Edge> edges_;
  std::vector<Contact> contacts_;  ///< After the first pass, those that show more than noise.
  std::vector<Rung> ladder_;
};

}  // namespace qbmax::detail
