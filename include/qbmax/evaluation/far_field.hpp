#pragma once

// The smooth sum u(x) = Σⱼ strengthⱼ·(a·G(x, yⱼ) + b·∂G/∂ν(yⱼ)), or its derivative in x.

#include <memory>

#include "qbmax/core/parallel.hpp"
#include "qbmax/evaluation/far/cube_tree.hpp"
#include "qbmax/evaluation/far/pair_sum.hpp"

namespace qbmax {

/// How the sources away from a target are summed.
enum class Summation { automatic, direct, cutoff, fast };

namespace detail {

struct FarOptions {
  double tolerance = 1e-10;
  Summation summation = Summation::automatic;
  double applications = 1;  ///< The expected number of sums, which share the set-up.
  Index columns = 1;        ///< The expected number of columns in each.
};

inline double decay_distance(Complex rate, double tolerance) {
  if (!(rate.real() > 0)) return infinity;
  double distance = 0;
  for (int i = 0; i < 4; ++i)
    distance = std::log(8 * (1 + std::abs(rate) * distance) / (0.05 * tolerance)) / rate.real();
  return distance;
}

template <Kernel K>
class FarField {
  static constexpr int dim = K::dim;

 public:
  using Scalar = typename K::Scalar;

 private:
  struct Plan {
    PairKernel<dim, Scalar> kernel;
    LayerSpec<Scalar> layer;
    double cutoff;
    CubeTree<dim> tree;
    PointSet<dim> points;
  };

 public:
  FarField(const K& kernel, const LayerSpec<Scalar>& layer, const PointSources<dim>& sources,
           const Points<dim>& targets, const Point<dim>& target_origin, const FarOptions& options) {
    const Index count = sources.positions.cols();
    const double cutoff = options.summation == Summation::direct
                              ? infinity
                              : decay_distance(kernel.rate(), options.tolerance);
    Plan plan{PairKernel<dim, Scalar>(kernel), layer, cutoff,
              CubeTree<dim>(sources, {targets, target_origin, 0}, cutoff < infinity ? 48 : count),
              PointSet<dim>(count)};
    for (Index i = 0; i < count; ++i) {
      const Index j = plan.tree.order()[i];
      plan.points.set(i, sources.positions.col(j), sources.normals.col(j), sources.exclusion[j]);
    }
    plan_ = std::make_shared<const Plan>(std::move(plan));
  }

  Summation method() const {
    return plan_->cutoff < infinity ? Summation::cutoff : Summation::direct;
  }
  double cutoff_distance() const { return plan_->cutoff; }
  double relative_error() const { return 0; }
  std::size_t bytes() const { return plan_->tree.bytes() + plan_->points.bytes(); }
  static double bytes_bound(Index sources, Index /*targets*/, double /*tolerance*/) {
    return 200 * static_cast<double>(sources);
  }

  class Field {
   public:
    Matrix<Scalar> at(const Points<dim>& targets, const Points<dim>& target_normals) const {
      const Index components = plan_->layer.components(dim);
      Matrix<Scalar> values(components * targets.cols(), columns_);
      parallel_for<std::vector<Scalar>>(targets.cols(), [&](Index i, std::vector<Scalar>& totals) {
        PointTarget<dim> target{targets.col(i), Point<dim>::Zero()};
        if (plan_->layer.derivative == Derivative::normal) target.normal = target_normals.col(i);
        totals.assign(components * columns_, 0);
        add(plan_->tree[0], target, totals.data());
        for (Index e = 0; e < components * columns_; ++e)
          values(components * i + e % components, e / components) = totals[e];
      });
      return values;
    }

   private:
    friend FarField;

    void add(const Cube<dim>& cube, const PointTarget<dim>& target, Scalar* totals) const {
      if (cube.bounds.squared_distance(target.position) > plan_->cutoff * plan_->cutoff) return;
      for (int child = cube.first_child; child < cube.last_child; ++child)
        add(plan_->tree[child], target, totals);
      if (!cube.is_leaf()) return;
      plan_->kernel.add_sum(plan_->layer, {plan_->points, cube.begin, cube.end}, strengths_, 0,
                            columns_, target, totals);
    }

    std::shared_ptr<const Plan> plan_;
    Planes<Scalar> strengths_;
    Index columns_ = 0;
  };

  Field field(const Matrix<Scalar>& strengths) const {
    Field result;
    result.plan_ = plan_;
    result.columns_ = strengths.cols();
    result.strengths_ = Planes<Scalar>(strengths.rows(), strengths.cols());
    for (Index c = 0; c < strengths.cols(); ++c) {
      for (Index i = 0; i < strengths.rows(); ++i)
        result.strengths_.add(i, c, strengths(plan_->tree.order()[i], c));
    }
    return result;
  }

 private:
  std::shared_ptr<const Plan> plan_;
};

}  // namespace detail
}  // namespace qbmax
