#pragma once

// The user's conditions at any point of the boundary, and the search for where they break.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/core/scaling.hpp"
#include "qbmax/solvers/adaptive/tile.hpp"
#include "qbmax/solvers/conditions.hpp"

namespace qbmax::detail {

struct Sample {
  int rule = -1;
  std::array<Complex, 2> data{};
};

/// It calls the user's functions, and so stays on the caller's thread.
template <int Dim>
class Sampler {
 public:
  /// The rules must outlive this. It throws if they name a group that the mesh lacks.
  Sampler(std::string_view function, const std::vector<Rule<Dim>>& rules, const Mesh<Dim>& mesh)
      : function_(function), rules_(rules), names_(mesh.group_names) {
    for (const Rule<Dim>& rule : rules) {
      if (rule.group_number) mesh.panels_in(function, *rule.group_number);
      if (rule.group_name) mesh.panels_in(function, *rule.group_name);
    }
    std::vector<std::array<double, 2>> largest(rules.size());
    double most = 0;
    for (const Panel<Dim>& panel : mesh.panels) {
      for (Index i = panel.first_node; i < panel.first_node + panel.node_count(); ++i) {
        const Sample sample = at_point(panel, mesh.nodes.col(i), mesh.normals.col(i));
        for (int c = 0; c < 2; ++c) {
          largest[sample.rule][c] = std::max(largest[sample.rule][c], std::abs(sample.data[c]));
          most = std::max(most, largest[sample.rule][c]);
        }
      }
    }
    scale_ = power_of_two_near(most);
    for (auto& sizes : largest) sizes_.push_back({sizes[0] / scale_, sizes[1] / scale_});
  }

  /// All data are given over this.
  double scale() const { return scale_; }
  /// The largest of a rule's data at the given mesh's nodes.
  double size(int rule, int channel) const { return sizes_[rule][channel]; }

  Sample operator()(const Panel<Dim>& root, const Parameter& at) const {
    const Frame<Dim> frame = root.moving_frame(at);
    const Point<Dim> point = root.degree == 1 || root.rests(root.frame(at))
                                 ? root.position({at[0], at[1]})
                                 : Point<Dim>(root.origin + frame.offset);
    return at_point(root, point, root.normal(frame));
  }

  /// The share of the way from a to b at which the rule changes, or the data jump or have a kink.
  std::optional<double> find_break(const Panel<Dim>& root, const Parameter& a,
                                   const Parameter& b) const {
    const auto sample_at = [&](double t) {
      return (*this)(root, {a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])});
    };
    const double least = 4 * epsilon / std::max(std::abs(b[0] - a[0]), std::abs(b[1] - a[1]));
    // The roughest window holds the break well inside. All are tried, since a kink at some place
    // between two samples leaves no trace in any one of them.
    double from = 0;
    double roughness = 0;
    int halvings = 0;
    for (double width = 1;; width /= 2, ++halvings) {
      std::array<Sample, 2 * window + 1> samples;
      const double step = width / (2 * window);
      for (int i = 0; i <= 2 * window; ++i) {
        samples[i] = sample_at(from + i * step);
        if (samples[i].rule == samples[0].rule) continue;
        double low = from + (i - 1) * step;
        for (double part = step / 2; part > least / 8; part /= 2) {
          if (sample_at(low + part).rule == samples[0].rule) low += part;
        }
        return low;
      }
      double roughest = 0;
      int start = 0;
      for (int offset = 0; offset <= window; ++offset) {
        const double here = difference(&samples[offset]);
        if (here > roughest) start = offset;
        roughest = std::max(roughest, here);
      }
      const double noise = window_noise * epsilon;
      if (halvings >= least_halvings && (roughness < 16 * noise || width < least))
        return from + width / 2;
      if (roughest <= noise || roughest < adaptive_tuning::persistent * roughness) return {};
      roughness = roughest;
      from += start * step;
    }
  }

 private:
  /// The order of the difference that measures a window's roughness, and the roundings in that.
  static constexpr int window = 8;
  static constexpr double window_noise = 1024;
  /// Smooth data would have shown themselves within this many.
  static constexpr int least_halvings = 8;

  /// Relative to the data's size.
  double difference(const Sample* samples) const {
    double total = 0;
    for (int c = 0; c < 2; ++c) {
      Complex sum = 0;
      double largest = size(samples[0].rule, c);
      double binomial = 1;
      for (int i = 0; i <= window; ++i) {
        sum += binomial * samples[i].data[c];
        largest = std::max(largest, std::abs(samples[i].data[c]));
        binomial *= (i - window) / (i + 1.0);
      }
      if (largest > 0) total += std::abs(sum) / largest;
    }
    return total;
  }

  bool in_group(const Rule<Dim>& rule, const Panel<Dim>& panel) const {
    if (!rule.group_number && !rule.group_name) return true;
    const auto matches = [&](int number) {
      const auto named = names_.find(number);
      return rule.group_number == number ||
             (named != names_.end() && rule.group_name == named->second);
    };
    return matches(panel.group) || std::ranges::any_of(panel.other_groups, matches);
  }

  Sample at_point(const Panel<Dim>& panel, const Point<Dim>& point,
                  const Point<Dim>& normal) const {
    for (int index = 0; index < std::ssize(rules_); ++index) {
      const Rule<Dim>& rule = rules_[index];
      if (!in_group(rule, panel) || (rule.predicate && !rule.predicate(point, normal))) continue;
      Sample sample{index};
      for (int c = 0; c < 2 && rule.data[c]; ++c) {
        const Complex value = rule.data[c](point, normal);
        if (!is_finite(value))
          fail(function_, "the data must be finite, but are ", value, " at ", describe<Dim>(point));
        sample.data[c] = value / scale_;
      }
      return sample;
    }
    const auto named = names_.find(panel.group);
    const std::string group =
        panel.group == 0
            ? ""
            : ", in the group " +
                  list_groups({{panel.group, named == names_.end() ? "" : named->second}});
    fail(function_, "there is no condition on the part of the boundary at ", describe<Dim>(point),
         group);
  }

  std::string_view function_;
  const std::vector<Rule<Dim>>& rules_;
  GroupNames names_;
  double scale_ = 1;
  std::vector<std::array<double, 2>> sizes_;
};

}  // namespace qbmax::detail
