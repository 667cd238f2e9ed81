#pragma once

// One sum by a plan. A target's value depends on neither the other targets of the call nor the
// number of threads.

#include <algorithm>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "qbmax/far/group_sum.hpp"
#include "qbmax/far/tasks.hpp"

namespace qbmax::detail {

/// The field of some strengths. It shares its plan, and `at` is safe from several threads.
template <int Dim, RealOrComplex Scalar>
class FarSum {
 public:
  FarSum(std::shared_ptr<const FarPlan<Dim, Scalar>> plan, const Matrix<Scalar>& strengths)
      : plan_(std::move(plan)), expansions_(*plan_, strengths) {}

  /// values(output + outputs·target, density) at any points, given relative to the targets'
  /// origin. The normals are read for Derivative::normal only.
  Matrix<Scalar> at(const Points<Dim>& targets, const Points<Dim>& target_normals) const {
    const bool has_normals = plan_->layer.derivative == Derivative::normal;
    const Index count = targets.cols();
    if (has_normals && target_normals.cols() != count)
      fail("FarField", "each of the ", count, " targets needs a normal, but there are ",
           target_normals.cols());
    const Index outputs = plan_->kernel.outputs();
    Matrix<Scalar> values(outputs * count, expansions_.columns);

    std::vector<int> homes(count);
    share_out(count, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) homes[i] = plan_->tree.locate(targets.col(i));
    });
    const std::vector<Index> order = order_by_home(homes);
    const Index most =
        std::min<Index>(1 + count / far_tuning::fewest_groups, far_tuning::largest_group);
    std::vector<Index> starts{0};
    for (Index i = 1; i <= count; ++i) {
      if (i == count || i == starts.back() + most || homes[order[i]] != homes[order[i - 1]])
        starts.push_back(i);
    }

    share_out(std::ssize(starts) - 1, [&](Index begin, Index end) {
      GroupSum<Dim, Scalar> group(expansions_);
      for (Index task = begin; task < end; ++task) {
        const Index* indices = order.data() + starts[task];
        group.targets.clear();
        for (Index m = 0; m < starts[task + 1] - starts[task]; ++m) {
          group.targets.push_back({targets.col(indices[m]), Point<Dim>::Zero()});
          if (has_normals) group.targets[m].normal = Point<Dim>(target_normals.col(indices[m]));
        }
        group.sum(homes[indices[0]]);
        const Scalar* total = group.totals.data();
        for (Index m = 0; m < std::ssize(group.targets); ++m) {
          for (Index c = 0; c < values.cols(); ++c) {
            for (Index i = 0; i < outputs; ++i) values(outputs * indices[m] + i, c) = *total++;
          }
        }
      }
    });
    return values;
  }

 private:
  std::vector<Index> order_by_home(const std::vector<int>& homes) const {
    std::vector<Index> starts(plan_->tree.size() + 2);
    for (const int home : homes) ++starts[home + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Index> order(homes.size());
    for (Index i = 0; i < std::ssize(homes); ++i) order[starts[homes[i] + 1]++] = i;
    return order;
  }

  std::shared_ptr<const FarPlan<Dim, Scalar>> plan_;
  FarExpansions<Dim, Scalar> expansions_;
};

}  // namespace qbmax::detail
