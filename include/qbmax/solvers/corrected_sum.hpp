#pragma once

// A layer's matrix as the smooth sum plus a correction, which is dense on each panel near a target.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/far/far_field.hpp"
#include "qbmax/geometry/locate.hpp"
#include "qbmax/near/near_field.hpp"
#include "qbmax/solvers/channels.hpp"
#include "qbmax/solvers/halo.hpp"
#include "qbmax/solvers/panel_work.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class CorrectedSum final : public OperatorCore<Scalar> {
 public:
  CorrectedSum(const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
               const Boundary<Dim>& boundary, const Points<Dim>* points,
               const OperatorOptions& options, const EarlierOperator<Scalar>& earlier,
               double rough_tolerance, const Share& share)
      : share_(share),
        range_(checked_range(kernel, boundary, points, options, share)),
        memory_limit_(options.memory_limit),
        integrand_(kernel, layer, mesh_of(boundary).set.box().diameter()),
        split_(name, boundary, integrand_.parts(),
               std::max(options.tolerance / integrand_.relief(), smallest_tolerance), nullptr,
               earlier.matrix != nullptr ? &engine_of(earlier).split_.origin() : nullptr),
        problem_{split_, integrand_, options.side, rule_} {
    if (const Team* team = share.team()) {
      split_.hold(*team, share.panels(),
                  points != nullptr ? *points : share.own_points(boundary.nodes()));
      split_.forget_other_panels();
      halo_ = Halo(share, split_.mesh(), split_.held_panels());
    }
    const double fixed_bytes = bytes_without_correction(options.tolerance);
    require_memory(name, "the operator", fixed_bytes + predicted_correction_bytes(points),
                   memory_limit_);
    rule_ = split_.smooth_rule();
    rows_.resize(range_.count);
    positions_.resize(Dim, range_.count);
    normals_.resize(Dim, range_.count);
    in_runs(range_.count, options.progress, [&](Index first, Index count) {
      parallel_for<Workspace>(
          count, [&](Index i, Workspace& work) { build_row(first + i, points, earlier, work); });
      for (Index i = first; i < first + count; ++i) entries_ += std::ssize(rows_[i].entries);
      require_memory(name, "the operator",
                     fixed_bytes + static_cast<double>(entries_ * sizeof(Scalar)), memory_limit_);
    });
    if (split_.source_count() == 0) return;
    const FarOptions far_options{options.tolerance, options.summation, expected_products, 1,
                                 share.team()};
    if (share.team() != nullptr) {
      far_.emplace(kernel, layer, rule_.own_sources(), positions_, Point<Dim>::Zero(), far_options);
      return;
    }
    far_.emplace(kernel, layer, rule_.sources, positions_, Point<Dim>::Zero(), far_options);
    if (rough_tolerance == 0 || far_->method() != Summation::fast) return;
    rough_far_.emplace(kernel, layer, rule_.sources, positions_, Point<Dim>::Zero(),
                       FarOptions{rough_tolerance, options.summation, expected_products, 1});
  }

  Index rows() const override { return range_.count * components(); }
  Index cols() const override { return inputs() * share_.count(split_.mesh().weights.size()); }
  std::optional<Summation> summation() const override {
    return far_ ? std::optional(far_->method()) : std::nullopt;
  }

  std::size_t bytes() const override {
    std::size_t total = entries_ * sizeof(Scalar) + (far_ ? far_->bytes() : 0) +
                        (rough_far_ ? rough_far_->bytes() : 0) +
                        split_.held_sources() * source_bytes;
    for (const TargetBlocks& row : rows_) total += target_bytes + row.panels.size() * sizeof(int);
    return total;
  }

  bool has_rough_product() const override { return rough_far_.has_value(); }

  Matrix<Scalar> product(const Matrix<Scalar>& own, bool roughly) const override {
    Matrix<Scalar> result = Matrix<Scalar>::Zero(rows(), own.cols());
    const bool shared = share_.team() != nullptr;
    if (result.size() == 0 && !shared) return result;
    const Matrix<Scalar> fetched = shared ? halo_.fetch(own, inputs()) : Matrix<Scalar>();
    const Matrix<Scalar>& densities = shared ? fetched : own;
    if (const auto& far = roughly && rough_far_ ? rough_far_ : far_)
      result = far->field(rule_.weighted(at_sources(densities))).at(positions_, normals_);
    parallel_for(range_.count, [&](Index target) {
      for_each_block(target, [&](Index row, const Panel<Dim>& panel, const Scalar* entries) {
        const auto block = Vector<Scalar>::Map(entries, width(panel));
        for (Index c = 0; c < densities.cols(); ++c) {
          result(row, c) += block
                                .cwiseProduct(Vector<Scalar>::Map(
                                    &densities(first_column(panel), c), block.size()))
                                .sum();
        }
      });
    });
    return result;
  }

  Eigen::SparseMatrix<Scalar> correction() const override {
    require_memory(name, "the sparse matrix",
                   static_cast<double>(entries_ * (sizeof(Scalar) + sizeof(int))), memory_limit_);
    if (entries_ > std::numeric_limits<int>::max())
      fail(name, "the correction has ", entries_, " entries, too many for Eigen::SparseMatrix");
    Eigen::VectorXi in_column = Eigen::VectorXi::Zero(cols());
    Eigen::SparseMatrix<Scalar> result(rows(), cols());
    const auto for_each_entry = [&](const auto& use) {
      for (Index target = 0; target < range_.count; ++target) {
        for_each_block(target, [&](Index row, const Panel<Dim>& panel, const Scalar* entries) {
          for (Index i = 0; i < width(panel); ++i) use(row, first_column(panel) + i, entries[i]);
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

  [[gnu::cold]] void visit_near(const TakeEntries<Scalar>& take) const override {
    Workspace work;
    std::vector<Scalar> block;
    for (Index target = 0; target < range_.count; ++target) {
      const Scalar* entries = rows_[target].entries.data();
      for (const int index : rows_[target].panels) {
        const Index length = width(split_.mesh().panels[index]);
        block.assign(entries, entries + components() * length);
        entries += components() * length;
        for_each_smooth_entry(target, index, work, [&](int component, Index column, Scalar entry) {
          block[component * length + column] += entry;
        });
        for (int c = 0; c < components(); ++c) {
          take(target * components() + c, inputs() * share_.position(index),
               std::span(block).subspan(c * length, length));
        }
      }
    }
  }

  Matrix<Scalar> dense() const override {
    require_memory(name, "the dense matrix",
                   static_cast<double>(rows()) * static_cast<double>(cols() * sizeof(Scalar)),
                   memory_limit_);
    Matrix<Scalar> result = Matrix<Scalar>::Zero(rows(), cols());
    const auto add = [&](Index row, const Panel<Dim>& panel, const Scalar* entries) {
      for (Index i = 0; i < width(panel); ++i) result(row, first_column(panel) + i) += entries[i];
    };
    parallel_for<Workspace>(range_.count, [&](Index target, Workspace& work) {
      for_each_block(target, add);
      for (int index = 0; index < std::ssize(split_.mesh().panels); ++index) {
        const Index first = first_column(split_.mesh().panels[index]);
        for_each_smooth_entry(target, index, work, [&](int component, Index column, Scalar entry) {
          result(target * components() + component, first + column) += entry;
        });
      }
    });
    return result;
  }

  Matrix<Scalar> block(std::span<const Index> targets, std::span<const int> panels) const override {
    std::vector<Index> starts{0};
    for (const int index : panels)
      starts.push_back(starts.back() + split_.mesh().panels[index].node_count());
    Matrix<Scalar> result = Matrix<Scalar>::Zero(starts.back(), std::ssize(targets));
    const auto add = [&](std::size_t slot, Index column, const Scalar* entries) {
      for (Index i = starts[slot]; i < starts[slot + 1]; ++i) result(i, column) += *entries++;
    };
    Workspace work;
    for (std::size_t slot = 0; slot < panels.size(); ++slot) {
      for (Index c = 0; c < result.cols(); ++c) {
        const auto& terms = work.near->smooth_terms(
            problem_, panels[slot], positions_.col(targets[c]), normals_.col(targets[c]));
        if (!terms.empty()) add(slot, c, smooth_at_nodes(panels[slot], terms, 0, work));
      }
    }
    for (Index c = 0; c < result.cols(); ++c) {
      for_each_block(targets[c],
                     [&](Index /*row*/, const Panel<Dim>& panel, const Scalar* entries) {
                       const auto index = static_cast<int>(&panel - split_.mesh().panels.data());
                       const auto found = std::lower_bound(panels.begin(), panels.end(), index);
                       if (found != panels.end() && *found == index)
                         add(found - panels.begin(), c, entries);
                     });
    }
    return result;
  }

 private:
  static constexpr std::string_view name = "LayerOperator";
  /// A solver's usual count. It weighs the far field's set-up against its speed.
  static constexpr double expected_products = 30;

  /// For each panel in turn, a block of entries for each component.
  struct TargetBlocks {
    std::vector<int> panels;
    std::vector<Scalar> entries;
    bool separate = false;  ///< No block depends on which other panels there are.
  };
  static constexpr std::size_t target_bytes = sizeof(TargetBlocks) + sizeof(double) * 2 * Dim + 32;
  static constexpr std::size_t source_bytes = sizeof(double) * (2 * Dim + 2);

  struct Workspace : NearWorkspace<Dim, Scalar> {
    TargetBlocks row;
    std::vector<Scalar> nodal;
    std::vector<Scalar> accurate;
    Interpolation interpolation;
    Eigen::MatrixXd from_moments;
    std::vector<const Scalar*> earlier_blocks;  ///< Of this row, by the earlier mesh's panel.
  };

  static const CorrectedSum& engine_of(const EarlierOperator<Scalar>& earlier) {
    // NOLINTNEXTLINE(*-static-cast-downcast): this class is the only engine
    return static_cast<const CorrectedSum&>(earlier.matrix->unwrapped());
  }

  static RowRange checked_range(const AnyKernel<Dim, Scalar>& kernel, const Boundary<Dim>& boundary,
                                const Points<Dim>* points, const OperatorOptions& options,
                                const Share& share) {
    checked_rate(name, kernel);
    require_tolerance(name, options.tolerance);
    require_positive(name, "the memory_limit", std::min(options.memory_limit, 1e300));
    if (points != nullptr) require_targets(name, *points);
    const Index targets = points != nullptr ? points->cols() : share.count(boundary.size());
    const RowRange range = options.rows.value_or(RowRange{0, targets});
    if (range.first < 0 || range.count < 0 || range.count > targets - range.first) {
      fail(name, "the rows must lie among the ", targets, " targets, but are ", range.count,
           " from ", range.first);
    }
    return range;
  }

  int components() const { return integrand_.outputs(); }
  int inputs() const { return integrand_.inputs(); }
  /// A panel's rows in the densities that this rank holds, where each node has a run of inputs.
  Index first_column(const Panel<Dim>& panel) const {
    const std::vector<Index>& first = halo_.first_nodes();
    return inputs() *
           (first.empty() ? panel.first_node : first[&panel - split_.mesh().panels.data()]);
  }
  Index width(const Panel<Dim>& panel) const { return inputs() * panel.node_count(); }

  /// With a column for each input of each density.
  Matrix<Scalar> at_sources(const Matrix<Scalar>& densities) const {
    if (inputs() == 1) return split_.at_sources(densities, halo_.first_nodes());
    return split_.at_sources(by_channel(densities, inputs()), halo_.first_nodes());
  }

  void place(Index row, const Points<Dim>* points, NearField<Dim, Scalar>& near) const {
    const Index index = points != nullptr ? range_.first + row : share_.node(range_.first + row);
    const Point<Dim> point = (points != nullptr ? *points : split_.mesh().nodes).col(index);
    near.place(problem_, point, points != nullptr ? -1 : index);
    require_on_boundary(name, near.target, problem_.integrand.layer().derivative, index, point);
    if (near.approach.on_corner() && integrand_.fails_on_corners()) {
      fail(name, "point ", index, " = ", describe<Dim>(point),
           " is on a corner or an edge, where a derivative has no value");
    }
  }

  double bytes_without_correction(double tolerance) const {
    const Index sources = split_.held_sources();
    const double wavenumber = std::abs(std::imag(problem_.integrand.kernel().rate()));
    const double phases = std::pow(wavenumber, Dim - 1) * split_.mesh().weights.sum();
    return static_cast<double>(range_.count * target_bytes + sources * source_bytes) +
           (sources > 0 ? integrand_.inputs() * FarField<Dim, Scalar>::bytes_bound(
                                                    sources, range_.count, tolerance, phases)
                        : 0);
  }

  /// From a sample of the targets, spread by the golden ratio so as to miss no pattern of the
  /// nodes.
  double predicted_correction_bytes(const Points<Dim>* points) const {
    const Index samples = std::min<Index>(range_.count, 200);
    const NearWorkspace<Dim, Scalar> work;
    double entries = 0;
    for (Index i = 0; i < samples; ++i) {
      const double share = std::fmod(static_cast<double>(i) * std::numbers::phi, 1.0);
      place(static_cast<Index>(share * static_cast<double>(range_.count)), points, *work.near);
      entries += static_cast<double>(inputs() * work.near->corrected_nodes(problem_)) /
                 static_cast<double>(samples);
    }
    return entries * static_cast<double>(rows() * sizeof(Scalar));
  }

  /// One entry of a panel's smooth terms, as a row that acts on its nodal values.
  const Scalar* smooth_at_nodes(int index, const std::vector<Scalar>& terms, int component,
                                Workspace& work) const {
    const Panel<Dim>& panel = split_.mesh().panels[index];
    const PanelPlan<Dim>& plan = split_.plan(index);
    const Scalar* at_sources = &terms[component * plan.far_count()];
    if (plan.far_nodes == panel.nodes) return at_sources;
    work.nodal.resize(panel.node_count());
    tensor_apply<Dim>(work.interpolation.transposed(panel.nodes, plan.far_nodes), at_sources,
                      work.nodal.data());
    return work.nodal.data();
  }

  /// Calls `use(component, column within the panel, entry)` for the smooth sum's part in a block.
  template <std::invocable<int, Index, Scalar> Use>
  void for_each_smooth_entry(Index target, int index, Workspace& work, const Use& use) const {
    const auto& terms =
        work.near->smooth_terms(problem_, index, positions_.col(target), normals_.col(target));
    for (int entry = 0; !terms.empty() && entry < integrand_.entries(); ++entry) {
      const Scalar* smooth = smooth_at_nodes(index, terms, entry, work);
      for (Index i = 0; i < split_.mesh().panels[index].node_count(); ++i)
        use(entry % components(), i * inputs() + entry / components(), smooth[i]);
    }
  }

  /// Moves the blocks that an earlier row has from the placed target's work to its row.
  void keep_blocks(Index row, const EarlierOperator<Scalar>& earlier, Workspace& work) const {
    if (earlier.matrix == nullptr || earlier.targets[row] < 0 || !work.row.separate) return;
    const CorrectedSum& old = engine_of(earlier);
    const TargetBlocks& old_row = old.rows_[earlier.targets[row]];
    if (!old_row.separate) return;
    const std::vector<Panel<Dim>>& old_panels = old.split_.mesh().panels;
    work.earlier_blocks.resize(old_panels.size());
    const Scalar* entries = old_row.entries.data();
    for (const int index : old_row.panels) {
      work.earlier_blocks[index] = entries;
      entries += components() * width(old_panels[index]);
    }
    std::erase_if(work.near->target.panels, [&](const NearPanel<Dim>& near) {
      const int before = earlier.panels[near.index];
      if (before < 0 || work.earlier_blocks[before] == nullptr ||
          old.split_.plan(before).far_nodes != split_.plan(near.index).far_nodes)
        return false;
      const Scalar* kept = work.earlier_blocks[before];
      work.row.panels.push_back(near.index);
      work.row.entries.insert(work.row.entries.end(), kept,
                              kept + components() * width(old_panels[before]));
      return true;
    });
    for (const int index : old_row.panels) work.earlier_blocks[index] = nullptr;
  }

  /// Turns a block's entries for the tangential part and the normal component of a force into
  /// those for the force.
  [[gnu::noinline]] void join_normal(const Panel<Dim>& panel, std::vector<Scalar>& entries) const {
    const Index stride = components() * panel.node_count();
    for (Index at = 0; at < stride; ++at) {
      const Point<Dim> normal =
          split_.mesh().normals.col(panel.first_node + at % panel.node_count());
      Scalar excess = entries[at + Dim * stride];
      for (int i = 0; i < Dim; ++i) excess -= entries[at + i * stride] * normal[i];
      for (int i = 0; i < Dim; ++i) entries[at + i * stride] += excess * normal[i];
    }
  }

  /// Appends a block, less the smooth sum's part in it, to the row at work.
  void append_block(const NearBlock<Scalar>& block, Workspace& work) const {
    const Index count = tensor_size<Dim>(block.modes);
    if (work.from_moments.rows() != block.modes)
      work.from_moments = gauss_to_legendre(block.modes).transpose();
    work.accurate.resize(block.moments.size());
    for (Index at = 0; at < std::ssize(block.moments); at += count)
      tensor_apply<Dim>(work.from_moments, &block.moments[at], &work.accurate[at]);
    if (integrand_.takes_normal_apart())
      join_normal(split_.mesh().panels[block.panel], work.accurate);
    work.row.panels.push_back(block.panel);
    const Index first = std::ssize(work.row.entries);
    work.row.entries.resize(first + integrand_.entries() * count);
    for (int entry = 0; entry < integrand_.entries(); ++entry) {
      Scalar* accurate = &work.accurate[entry * count];
      if (!block.smooth.empty()) {
        const Scalar* smooth = smooth_at_nodes(block.panel, block.smooth, entry, work);
        for (Index i = 0; i < count; ++i) accurate[i] -= smooth[i];
      }
      Scalar* entries = &work.row.entries[first + entry % components() * inputs() * count];
      for (Index i = 0; i < count; ++i) entries[i * inputs() + entry / components()] = accurate[i];
    }
  }

  void build_row(Index row, const Points<Dim>* points, const EarlierOperator<Scalar>& earlier,
                 Workspace& work) {
    place(row, points, *work.near);
    positions_.col(row) = work.near->target.far_position();
    normals_.col(row) = work.near->approach.normal;
    work.row.panels.clear();
    work.row.entries.clear();
    work.row.separate = work.near->approach.expansion.order < 0 && !work.near->approach.on_corner();
    keep_blocks(row, earlier, work);
    work.near->integrate(problem_, [&](const NearBlock<Scalar>& block) {
      if (block.error == infinity)
        fail(name, "the boundary touches or crosses itself, or has too thin an element, at ",
             describe<Dim>(positions_.col(row) + split_.origin()));
      if (block.modes == 0) return;
      append_block(block, work);
    });
    for (const Scalar entry : work.row.entries) {
      if (!is_finite(entry))
        fail(name, "the entries must be finite, but point ", range_.first + row, " has ", entry);
    }
    rows_[row] = work.row;  // A copy has no spare capacity.
  }

  /// Calls `use(row, panel, entries)` for each block of a target's correction.
  template <std::invocable<Index, const Panel<Dim>&, const Scalar*> Use>
  void for_each_block(Index target, const Use& use) const {
    const Scalar* entries = rows_[target].entries.data();
    for (const int index : rows_[target].panels) {
      const Panel<Dim>& panel = split_.mesh().panels[index];
      for (int c = 0; c < components(); ++c, entries += width(panel))
        use(target * components() + c, panel, entries);
    }
  }

  Share share_;
  Halo halo_;
  RowRange range_;
  double memory_limit_;
  Integrand<Dim, Scalar> integrand_;
  Split<Dim> split_;
  SmoothRule<Dim> rule_;
  typename NearField<Dim, Scalar>::Problem problem_;
  std::vector<TargetBlocks> rows_;
  Index entries_ = 0;
  Points<Dim> positions_;  ///< The targets, in the smooth sum's coordinates.
  Points<Dim> normals_;
  std::optional<FarField<Dim, Scalar>> far_;
  std::optional<FarField<Dim, Scalar>> rough_far_;
};

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const OperatorCore<Scalar>> make_corrected_sum(
    const AnyKernel<Dim, Scalar>& kernel, const LayerSpec<Scalar>& layer,
    const Boundary<Dim>& boundary, std::type_identity_t<const Points<Dim>*> points,
    const OperatorOptions& options, const EarlierOperator<Scalar>& earlier, double rough_tolerance,
    const Share& share) {
  return std::make_shared<const CorrectedSum<Dim, Scalar>>(kernel, layer, boundary, points, options,
                                                           earlier, rough_tolerance, share);
}

}  // namespace qbmax::detail
