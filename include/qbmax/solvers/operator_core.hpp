#pragma once

// A layer's matrix as the smooth sum plus a correction, which is dense on each panel near a target.

#include <Eigen/SparseCore>
#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/evaluation/near/near_field.hpp"
#include "qbmax/evaluation/progress.hpp"
#include "qbmax/evaluation/values.hpp"
#include "qbmax/geometry/locate.hpp"

namespace qbmax {

/// A run of targets.
struct RowRange {
  Eigen::Index first = 0;
  Eigen::Index count = 0;
};

struct OperatorOptions {
  /// As in evaluate(), for densities that the nodes resolve.
  double tolerance = 1e-10;
  /// The limit taken at targets on the boundary.
  Side side = Side::average;
  Summation summation = Summation::automatic;
  /// Build for these targets alone. The columns are still all the nodes.
  std::optional<RowRange> rows = {};
  /// The most bytes that the operator, or a matrix exported from it, may take.
  double memory_limit = detail::default_memory_limit;
  Progress progress = {};
};

namespace detail {

template <Kernel K>
class OperatorCore {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;

  /// Without `points`, the targets are the nodes.
  OperatorCore(const K& kernel, const LayerSpec<Scalar>& layer, const Boundary<dim>& boundary,
               const Points<dim>* points, const OperatorOptions& options)
      : range_(checked_range(boundary, points, options)),
        memory_limit_(options.memory_limit),
        split_(name, boundary, checked_rate(name, kernel), layer.derivatives(), options.tolerance,
               nullptr),
        problem_{split_, layer, kernel.rate(), options.side, near_evaluator(kernel), rule_, 0} {
    const double fixed_bytes = bytes_without_correction(options.tolerance);
    require_memory(name, "the operator", fixed_bytes + predicted_correction_bytes(points),
                   memory_limit_);
    rule_ = split_.smooth_rule();
    rows_.resize(range_.count);
    positions_.resize(dim, range_.count);
    normals_.resize(dim, range_.count);
    in_runs(range_.count, options.progress, [&](Index first, Index count) {
      parallel_for<Workspace>(
          count, [&](Index i, Workspace& work) { build_row(first + i, points, work); });
      for (Index i = first; i < first + count; ++i) entries_ += std::ssize(rows_[i].entries);
      require_memory(name, "the operator",
                     fixed_bytes + static_cast<double>(entries_ * sizeof(Scalar)), memory_limit_);
    });
    if (split_.source_count() == 0) return;
    far_.emplace(kernel, layer, rule_.sources, positions_, Point<dim>::Zero(),
                 FarOptions{options.tolerance, options.summation, expected_products, 1});
  }

  // problem_ refers to its neighbours.
  OperatorCore(const OperatorCore&) = delete;
  OperatorCore& operator=(const OperatorCore&) = delete;
  ~OperatorCore() = default;

  Index rows() const { return range_.count * components(); }
  Index cols() const { return split_.mesh().weights.size(); }
  std::optional<Summation> summation() const {
    return far_ ? std::optional(far_->method()) : std::nullopt;
  }

  std::size_t bytes() const {
    std::size_t total = entries_ * sizeof(Scalar) + (far_ ? far_->bytes() : 0) +
                        split_.source_count() * source_bytes;
    for (const Row& row : rows_) total += target_bytes + row.panels.size() * sizeof(int);
    return total;
  }

  Matrix<Scalar> apply(const Matrix<Scalar>& densities) const {
    Matrix<Scalar> result = Matrix<Scalar>::Zero(rows(), densities.cols());
    if (result.size() == 0) return result;
    if (far_)
      result = far_->field(rule_.weighted(split_.at_sources(densities))).at(positions_, normals_);
    parallel_for(range_.count, [&](Index target) {
      for_each_block(target, [&](Index row, const Panel<dim>& panel, const Scalar* entries) {
        const auto block = Vector<Scalar>::Map(entries, panel.node_count());
        for (Index c = 0; c < densities.cols(); ++c) {
          result(row, c) +=
              block.cwiseProduct(Vector<Scalar>::Map(&densities(panel.first_node, c), block.size()))
                  .sum();
        }
      });
    });
    return result;
  }

  Eigen::SparseMatrix<Scalar> correction() const {
    require_memory(name, "the sparse matrix",
                   static_cast<double>(entries_ * (sizeof(Scalar) + sizeof(int))), memory_limit_);
    if (entries_ > std::numeric_limits<int>::max())
      fail(name, "the correction has ", entries_, " entries, too many for Eigen::SparseMatrix");
    Eigen::VectorXi in_column = Eigen::VectorXi::Zero(cols());
    Eigen::SparseMatrix<Scalar> result(rows(), cols());
    const auto for_each_entry = [&](const auto& use) {
      for (Index target = 0; target < range_.count; ++target) {
        for_each_block(target, [&](Index row, const Panel<dim>& panel, const Scalar* entries) {
          for (Index i = 0; i < panel.node_count(); ++i) use(row, panel.first_node + i, entries[i]);
        });
      }
    };
    for_each_entry([&](Index /*row*/, Index column, Scalar /*entry*/) { ++in_column[column]; });
    if (entries_ > 0) result.reserve(in_column);
    for_each_entry(
        [&](Index row, Index column, Scalar entry) { result.insert(row, column) = entry; });
    result.makeCompressed();
    return result;
  }

  Matrix<Scalar> dense() const {
    require_memory(name, "the dense matrix",
                   static_cast<double>(rows()) * static_cast<double>(cols() * sizeof(Scalar)),
                   memory_limit_);
    Matrix<Scalar> result = Matrix<Scalar>::Zero(rows(), cols());
    const auto add = [&](Index row, const Panel<dim>& panel, const Scalar* entries) {
      for (Index i = 0; i < panel.node_count(); ++i)
        result(row, panel.first_node + i) += entries[i];
    };
    parallel_for<Workspace>(range_.count, [&](Index target, Workspace& work) {
      for_each_block(target, add);
      for (int index = 0; index < std::ssize(split_.mesh().panels); ++index) {
        const auto& terms =
            work.near->smooth_terms(problem_, index, positions_.col(target), normals_.col(target));
        for (int c = 0; !terms.empty() && c < components(); ++c) {
          add(target * components() + c, split_.mesh().panels[index],
              smooth_at_nodes(index, terms, c, work));
        }
      }
    });
    return result;
  }

 private:
  static constexpr std::string_view name = "LayerOperator";
  /// A solver's usual count. It weighs the far field's set-up against its speed.
  static constexpr double expected_products = 30;

  /// For each panel in turn, a block of entries for each component.
  struct Row {
    std::vector<int> panels;
    std::vector<Scalar> entries;
  };
  static constexpr std::size_t target_bytes = sizeof(Row) + sizeof(double) * 2 * dim + 32;
  static constexpr std::size_t source_bytes = sizeof(double) * (2 * dim + 2);

  struct Workspace : NearWorkspace<dim, Scalar> {
    Row row;
    std::vector<Scalar> nodal;
    Interpolation interpolation;
    Eigen::MatrixXd from_moments;
  };

  static RowRange checked_range(const Boundary<dim>& boundary, const Points<dim>* points,
                                const OperatorOptions& options) {
    require_tolerance(name, options.tolerance);
    require_positive(name, "the memory_limit", std::min(options.memory_limit, 1e300));
    if (points != nullptr) require_targets(name, *points);
    const Index targets = points != nullptr ? points->cols() : boundary.size();
    const RowRange range = options.rows.value_or(RowRange{0, targets});
    if (range.first < 0 || range.count < 0 || range.count > targets - range.first) {
      fail(name, "the rows must lie among the ", targets, " targets, but are ", range.count,
           " from ", range.first);
    }
    return range;
  }

  int components() const { return problem_.layer.components(dim); }

  void place(Index row, const Points<dim>* points, Target<dim>& target) const {
    const Index index = range_.first + row;
    const Point<dim> point = (points != nullptr ? *points : split_.mesh().nodes).col(index);
    target.place(split_, point, points != nullptr ? -1 : index);
    require_on_boundary(name, target, problem_.layer.derivative, index, point);
    if (target.on_corner && problem_.layer.derivative != Derivative::none) {
      fail(name, "point ", index, " = ", describe<dim>(point),
           " is on a corner or an edge, where a derivative has no value");
    }
  }

  double bytes_without_correction(double tolerance) const {
    const Index sources = split_.source_count();
    return static_cast<double>(range_.count * target_bytes + sources * source_bytes) +
           (sources > 0 ? FarField<K>::bytes_bound(sources, range_.count, tolerance) : 0);
  }

  /// From a sample of the targets, spread by the golden ratio so as to miss no pattern of the
  /// nodes.
  double predicted_correction_bytes(const Points<dim>* points) const {
    const Index samples = std::min<Index>(range_.count, 200);
    Target<dim> target;
    double entries = 0;
    for (Index i = 0; i < samples; ++i) {
      const double share = std::fmod(static_cast<double>(i) * std::numbers::phi, 1.0);
      place(static_cast<Index>(share * static_cast<double>(range_.count)), points, target);
      const Singularities<dim> poles = singularities(target, problem_.layer);
      for (const NearPanel<dim>& near : target.panels) {
        if (PieceCutter<dim>(split_, near, poles).far_rule_error() >= 0) continue;
        entries += static_cast<double>(split_.mesh().panels[near.index].node_count()) /
                   static_cast<double>(samples);
      }
    }
    return entries * static_cast<double>(rows() * sizeof(Scalar));
  }

  /// One component of a panel's smooth terms, as a row that acts on its nodal values.
  const Scalar* smooth_at_nodes(int index, const std::vector<Scalar>& terms, int component,
                                Workspace& work) const {
    const Panel<dim>& panel = split_.mesh().panels[index];
    const PanelPlan<dim>& plan = split_.plan(index);
    const Scalar* at_sources = &terms[component * plan.far_count()];
    if (plan.far_nodes == panel.nodes) return at_sources;
    work.nodal.resize(panel.node_count());
    tensor_apply<dim>(work.interpolation.transposed(panel.nodes, plan.far_nodes), at_sources,
                      work.nodal.data());
    return work.nodal.data();
  }

  void build_row(Index row, const Points<dim>* points, Workspace& work) {
    Target<dim>& target = work.near->target;
    place(row, points, target);
    positions_.col(row) = target.far_position();
    normals_.col(row) = target.normal;
    work.row.panels.clear();
    work.row.entries.clear();
    work.near->integrate(problem_, [&](const NearBlock<Scalar>& block) {
      if (block.error == infinity)
        fail(name, "the boundary touches or crosses itself at ",
             describe<dim>(positions_.col(row) + split_.origin()));
      if (block.modes == 0) return;
      const Index count = tensor_size<dim>(block.modes);
      if (work.from_moments.rows() != block.modes)
        work.from_moments = gauss_to_legendre(block.modes).transpose();
      work.row.panels.push_back(block.panel);
      for (int c = 0; c < components(); ++c) {
        work.row.entries.resize(work.row.entries.size() + count);
        Scalar* entries = &*(work.row.entries.end() - count);
        tensor_apply<dim>(work.from_moments, &block.moments[c * count], entries);
        if (block.smooth.empty()) continue;
        const Scalar* smooth = smooth_at_nodes(block.panel, block.smooth, c, work);
        for (Index i = 0; i < count; ++i) entries[i] -= smooth[i];
      }
    });
    rows_[row] = work.row;  // A copy has no spare capacity.
  }

  /// Calls `use(row, panel, entries)` for each block of a target's correction.
  template <std::invocable<Index, const Panel<dim>&, const Scalar*> Use>
  void for_each_block(Index target, const Use& use) const {
    const Scalar* entries = rows_[target].entries.data();
    for (const int index : rows_[target].panels) {
      const Panel<dim>& panel = split_.mesh().panels[index];
      for (int c = 0; c < components(); ++c, entries += panel.node_count())
        use(target * components() + c, panel, entries);
    }
  }

  RowRange range_;
  double memory_limit_;
  Split<dim> split_;
  SmoothRule<dim> rule_;
  typename NearField<dim, Scalar>::Problem problem_;
  std::vector<Row> rows_;
  Index entries_ = 0;
  Points<dim> positions_;  ///< The targets, in the smooth sum's coordinates.
  Points<dim> normals_;
  std::optional<FarField<K>> far_;
};

}  // namespace detail
}  // namespace qbmax
