#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "qbmax/core/parallel.hpp"
#include "qbmax/evaluation/line_job.hpp"

namespace qbmax::detail {

/// A boundary's upsampled quadrature nodes in SIMD batches, with a tree over runs of them.
template <int Dim>
class LineSources {
 public:
  struct SourceBatch {
    PointBatch<Dim> position;
    PointBatch<Dim> normal;
  };
  /// The sources in one leaf of the tree: few enough to cut closely, and to stay in the L1 cache.
  static constexpr Index run_batches = (Dim == 2 ? 128 : 256) / batch_size;

  LineSources(const Boundary<Dim>& boundary, int upsampling, double memory_limit)
      : boundary_(boundary) {
    require_range("LineEvaluator", "the upsampling", upsampling, 1, 64);
    require_positive("LineEvaluator", "the memory_limit", memory_limit);
    first_.push_back(0);
    for (const Panel<Dim>& panel : panels()) {
      const int count = upsampling * (panel.nodes - 1) + 1;
      if (!rules_.contains(panel.nodes)) {
        const QuadratureRule rule = gauss_legendre(count);
        const Eigen::MatrixXd up = interpolation_matrix(panel.nodes, rule.nodes);
        rules_[panel.nodes] = {rule, up, up.transpose()};
      }
      first_.push_back(first_.back() + tensor_size<Dim>(count));
    }
    require_memory("LineEvaluator", "the upsampled sources",
                   8.0 * (2 * Dim + 3) * static_cast<double>(size()), memory_limit);
    lay_sources();
  }

  const Boundary<Dim>& boundary() const { return boundary_; }
  Index size() const { return first_.back(); }
  const std::vector<SourceBatch>& batches() const { return batches_; }
  const BoxTree<Dim>& tree() const { return tree_; }
  /// Zero beyond size(), up to a whole batch.
  const Eigen::VectorXd& weights() const { return weights_; }

  Point<Dim> position(Index source) const {
    Point<Dim> point;
    for (int axis = 0; axis < Dim; ++axis)
      point[axis] = batches_[source / batch_size].position[axis][source % batch_size];
    return point;
  }

  template <RealOrComplex Scalar>
  Matrix<Scalar> upsample(const Matrix<Scalar>& nodal) const {
    Matrix<Scalar> result(size(), nodal.cols());
    parallel_for(std::ssize(panels()), [&](Index i) {
      const Panel<Dim>& panel = panels()[i];
      for (Index c = 0; c < nodal.cols(); ++c)
        tensor_apply<Dim>(rules_.at(panel.nodes).up, &nodal(panel.first_node, c),
                          &result(first_[i], c));
    });
    return result;
  }

  /// The transpose of upsample, for one row of a matrix.
  template <RealOrComplex Scalar>
  void downsample(const Scalar* at_sources, Scalar* at_nodes) const {
    for (std::size_t i = 0; i < panels().size(); ++i) {
      const Panel<Dim>& panel = panels()[i];
      if (std::all_of(at_sources + first_[i], at_sources + first_[i + 1],
                      [](Scalar value) { return value == 0.0; })) {
        std::fill_n(at_nodes + panel.first_node, panel.node_count(), Scalar{0});
      } else {
        tensor_apply<Dim>(rules_.at(panel.nodes).down, at_sources + first_[i],
                          at_nodes + panel.first_node);
      }
    }
  }

 private:
  struct Upsampling {
    QuadratureRule rule;
    Eigen::MatrixXd up;
    Eigen::MatrixXd down;
  };

  const std::vector<Panel<Dim>>& panels() const { return mesh_of(boundary_).panels; }

  void lay_sources() {
    const Index padded = round_up(size(), batch_size);
    batches_.resize(padded / batch_size);
    weights_.setZero(padded);
    // Neighbouring panels share a batch, so the panels are laid in two passes that never meet.
    const Index stride = 2 * Index{batch_size};
    for (Index pass = 0; pass < 2; ++pass) {
      parallel_for((std::ssize(panels()) + 2 * stride - 1) / (2 * stride), [&](Index block) {
        const Index first = (2 * block + pass) * stride;
        for (Index i = first; i < std::min<Index>(first + stride, std::ssize(panels())); ++i)
          lay_panel(i);
      });
    }
    std::vector<Box<Dim>> runs((std::ssize(batches_) + run_batches - 1) / run_batches);
    for (Index source = 0; source < size(); ++source)
      runs[source / (run_batches * batch_size)].extend(position(source));
    tree_ = BoxTree<Dim>(runs);
  }

  void lay_panel(Index index) {
    const Panel<Dim>& panel = panels()[index];
    const PanelPoints<Dim> points = panel.points(rules_.at(panel.nodes).rule);
    weights_.segment(first_[index], points.weights.size()) = points.weights;
    // The last source fills the last batch, with no weight.
    const Index end = first_[index + 1] == size() ? weights_.size() : first_[index + 1];
    for (Index source = first_[index]; source < end; ++source) {
      const Index i = std::min(source, size() - 1) - first_[index];
      SourceBatch& batch = batches_[source / batch_size];
      for (int axis = 0; axis < Dim; ++axis) {
        batch.position[axis].set(source % batch_size, panel.origin[axis] + points.offsets(axis, i));
        batch.normal[axis].set(source % batch_size, points.normals(axis, i));
      }
    }
  }

  Boundary<Dim> boundary_;
  std::map<int, Upsampling> rules_;  ///< By the number of nodes.
  std::vector<Index> first_;         ///< Each panel's first source, and then their number.
  std::vector<SourceBatch> batches_;
  Eigen::VectorXd weights_;
  BoxTree<Dim> tree_;
};

template <int Dim>
Upsampled<Dim> upsample_boundary(const Boundary<Dim>& boundary, int upsampling,
                                 double memory_limit) {
  const auto sources = std::make_shared<const LineSources<Dim>>(boundary, upsampling, memory_limit);
  return {sources, sources->size()};
}

template <int Dim>
void for_each_source(const LineSources<Dim>& sources,
                     const std::function<void(Index, const Point<Dim>&)>& use) {
  for (Index i = 0; i < sources.size(); ++i) use(i, sources.position(i));
}

}  // namespace qbmax::detail
