#pragma once

// Finds where another sheet of the boundary comes nearer to a panel than its nodes are apart, and
// where the panel itself bends as tightly. A residual there can lie wholly between the nodes.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/estimate/surroundings.hpp"

namespace qbmax::detail {

struct Contact {
  Parameter at{};
  double gap = 0;  ///< Or the radius of the bend.
};

template <int Dim>
class ContactFinder {
 public:
  /// `k` is the rate's modulus, and nothing is felt from beyond `cutoff`.
  ContactFinder(const PanelSet<Dim>& set, const std::vector<NormalCone<Dim>>& cones, int index,
                double k, double cutoff)
      : set_(set),
        cones_(cones),
        index_(index),
        panel_(set.panels[index]),
        layer_(1 / k),
        spacing_(pi * panel_.half_length() / panel_.nodes),
        range_(std::min(spacing_, cutoff)) {}

  /// The narrowest come first.
  std::vector<Contact> operator()() const {
    std::vector<Contact> found;
    const Box<Dim> reach = panel_.box.widened(range_);
    set_.tree.search(
        [&](const Box<Dim>& box) {
          return (box.low - reach.high).maxCoeff() <= 0 && (reach.low - box.high).maxCoeff() <= 0;
        },
        [&](int other) {
          if (other != index_ && cones_[index_].may_face(cones_[other])) add_contacts(other, found);
        });
    add_tightest_bend(found);
    std::vector<Contact> distinct;
    while (!found.empty() && std::ssize(distinct) < solve_tuning::most_contacts) {
      const Contact next = *std::min_element(
          found.begin(), found.end(), [](const auto& a, const auto& b) { return a.gap < b.gap; });
      distinct.push_back(next);
      std::erase_if(found, [&](const Contact& contact) {
        return std::abs(contact.at[0] - next.at[0]) * panel_.speed.front() +
                   std::abs(contact.at[1] - next.at[1]) * panel_.speed.back() <=
               std::min(contact.gap, layer_);
      });
    }
    return distinct;
  }

 private:
  /// A point of the other panel, and its nearest point on this one.
  struct Pair {
    Parameter at{};
    Foot<Dim> foot;
  };

  Pair pair_at(const Panel<Dim>& other, const Parameter& at) const {
    return {at, set_.foot_on(index_, other.origin + other.frame(at).offset, 0.01)};
  }

  bool touches(const Panel<Dim>& other, const Pair& pair) const {
    return pair.foot.distance <= 2 * (panel_.thickness() + other.thickness());
  }

  /// Whether the other panel's point stands over this panel, and not beside it.
  bool stands_over(const Pair& pair) const {
    return 2 * std::abs(pair.foot.to_point.dot(panel_.normal(pair.foot.frame))) >
           pair.foot.distance;
  }

  /// The other panel's corners and edges leave their mark on this one, and so does its nearest
  /// point.
  void add_contacts(int other_index, std::vector<Contact>& found) const {
    const Panel<Dim>& other = set_.panels[other_index];
    const auto add = [&](const Pair& pair) {
      if (pair.foot.distance >= range_ || touches(other, pair) || !stands_over(pair)) return;
      const double cosine = panel_.normal(pair.foot.frame).dot(other.normal(other.frame(pair.at)));
      if (!(cosine > -solve_tuning::facing_cosine))
        found.push_back({pair.foot.at, pair.foot.distance});
    };
    Pair nearest;
    for (int i = 0; i < tensor_size<Dim>(3); ++i) {
      const int row = Dim == 2 ? 1 : i / 3;
      Pair pair = pair_at(other, {i % 3 - 1.0, row - 1.0});
      // From beside the panel, going to and fro leads to where the two overlap.
      for (int pass = 0; pass < 3 && !touches(other, pair) && !stands_over(pair); ++pass) {
        const Point<Dim> point = panel_.origin + pair.foot.frame.offset;
        pair = pair_at(other, set_.foot_on(other_index, point, 0.01).at);
      }
      add(pair);
      if (pair.foot.distance < nearest.foot.distance) nearest = pair;
    }
    if (!touches(other, nearest)) add(descend(other, nearest));
  }

  /// A compass search for the least gap. Going to and fro would stall between tangent sheets.
  Pair descend(const Panel<Dim>& other, Pair best) const {
    constexpr int most_moves = 120;
    double step = 0.5;
    for (int move = 0; move < most_moves && step > epsilon; ++move) {
      const Pair from = best;
      double highest = 0;
      for (int i = 0; i < 2 * (Dim - 1); ++i) {
        Parameter at = from.at;
        at[i / 2] = std::clamp(at[i / 2] + (i % 2 == 0 ? step : -step), -1.0, 1.0);
        const Pair next = pair_at(other, at);
        highest = std::max(highest, next.foot.distance);
        if (next.foot.distance < best.foot.distance) best = next;
      }
      const double gap = best.foot.distance;
      const bool level = highest - gap < 0.1 * std::min(gap, layer_);
      if (level || touches(other, best) || gap - 4 * step * other.half_length() > range_) break;
      if (best.at == from.at) step /= 2;
    }
    return best;
  }

  double bend_radius(const Parameter& at) const {
    const Frame<Dim> frame = panel_.template frame<2>(at);
    const Point<Dim> normal = panel_.normal(frame);
    double radius = infinity;
    for (int d = 0; d < Dim - 1; ++d) {
      radius = std::min(radius,
                        frame.tangent[d].squaredNorm() / std::abs(frame.second[2 * d].dot(normal)));
    }
    return radius;
  }

  /// Such as the tip of a needle on a coarse mesh.
  void add_tightest_bend(std::vector<Contact>& found) const {
    constexpr int halvings = 30;
    if (cones_[index_].spread < 1) return;
    Contact best{{0, 0}, bend_radius({0, 0})};
    for (int level = 1; level <= halvings; ++level) {
      const Parameter from = best.at;
      for (int i = 0; i < 4 * (Dim - 1); ++i) {
        Parameter at = from;
        const double step = std::ldexp(i % 2 == 0 ? 1 : -1, -level) * (i % 4 < 2 ? 1 : 2);
        at[i / 4] = std::clamp(at[i / 4] + step, -1.0, 1.0);
        if (const double radius = bend_radius(at); radius < best.gap) best = {at, radius};
      }
    }
    best.gap = std::max(best.gap, panel_.thickness());
    if (solve_tuning::rung_ratio * best.gap < spacing_) found.push_back(best);
  }

  const PanelSet<Dim>& set_;
  const std::vector<NormalCone<Dim>>& cones_;
  int index_;
  const Panel<Dim>& panel_;
  double layer_;
  double spacing_;
  double range_;
};

}  // namespace qbmax::detail
