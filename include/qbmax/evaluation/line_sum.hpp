#pragma once

// The sums behind LineEvaluator. They know a policy's order but not its type, so every policy
// shares them.

#include <algorithm>
#include <functional>
#include <vector>

#include "qbmax/evaluation/line_sources.hpp"
#include "qbmax/evaluation/lines.hpp"
#include "qbmax/expansions/line_series.hpp"

namespace qbmax::detail {

template <Kernel K>
class LineSum {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  using Value = BatchOf<Scalar>;
  using Weights = std::array<Scalar, max_order + 1>;

  LineSum(K kernel, const LayerSpec<Scalar>& layer, const LineSources<dim>& sources,
          const Lines<dim>& lines, int order, double cutoff)
      : kernel_(std::move(kernel)),
        layer_(layer),
        sources_(sources),
        lines_(lines),
        order_(order),
        cutoff_(cutoff) {}

  /// The potential's Taylor coefficients times e^(Re k·r), for each center_signs() in turn. A row
  /// is m + (order + 1)·(component + components·line), and `densities` has a row for each source.
  std::vector<Matrix<Scalar>> coefficients(const Matrix<Scalar>& densities) const {
    const Index columns = densities.cols();
    std::vector<Value> strengths(sources_.batches().size() * columns, Value(Scalar{0}));
    for (Index source = 0; source < sources_.size(); ++source) {
      for (Index c = 0; c < columns; ++c) {
        strengths[source / batch_size * columns + c].set(
            source % batch_size, densities(source, c) * sources_.weights()[source]);
      }
    }
    std::vector<Matrix<Scalar>> result;
    for (const double sign : center_signs(lines_.side)) {
      Matrix<Scalar>& out =
          result.emplace_back(line_count() * components() * (order_ + 1), columns);
      parallel_for<Workspace>((line_count() + block_lines - 1) / block_lines,
                              [&](Index block, Workspace& work) {
                                sum_block(block * block_lines, sign, strengths, work, out);
                              });
    }
    return result;
  }

  /// The matrix from nodal values to rows component + components·line. `weights(line)` goes with
  /// the coefficients above.
  Matrix<Scalar> matrix(const std::function<Weights(Index)>& weights) const {
    Matrix<Scalar> result(line_count() * components(), sources_.boundary().size());
    const std::vector<double> signs = center_signs(lines_.side);
    const double share = 1 / static_cast<double>(signs.size());
    parallel_for<Workspace>(line_count(), [&](Index line, Workspace& work) {
      const Weights factors = weights(line);
      work.at_sources.setZero(sources_.weights().size(), components());
      for (const double sign : signs) {
        sweep(line, 1, sign, [&](Index /*line*/, Index batch, const LineSeries<K>& series) {
          const Batch quadrature = Batch::load(&sources_.weights()[batch * batch_size]) * share;
          series.weigh(factors.data(), [&](int c, const Value& value) {
            const Value entries = value * quadrature;
            for (int lane = 0; lane < batch_size; ++lane)
              work.at_sources(batch * batch_size + lane, c) += entries[lane];
          });
        });
      }
      work.at_nodes.resize(result.cols());
      for (int c = 0; c < components(); ++c) {
        sources_.downsample(&work.at_sources(0, c), work.at_nodes.data());
        for (Index node = 0; node < result.cols(); ++node)
          result(line * components() + c, node) = work.at_nodes[node];
      }
    });
    return result;
  }

 private:
  /// Lines go through the sources in blocks, so that each source is fetched from memory once a
  /// block.
  static constexpr Index block_lines = 8;

  struct Workspace {
    std::vector<Value> sums;
    Matrix<Scalar> at_sources;
    Vector<Scalar> at_nodes;
  };

  Index line_count() const { return lines_.radii.size(); }
  int components() const { return layer_.components(dim); }

  /// How far from a centre the sources matter. QBMAX's weights may magnify a source by
  /// Σ (2|k|r)ᵐ/m!.
  double reach(double radius) const {
    const Complex k = static_cast<Scalar>(kernel_.rate());
    if (cutoff_ == 0 || k.real() == 0) return infinity;
    double growth = 1;
    for (int m = order_; m > 0; --m) growth = 1 + growth * 2 * std::abs(k) * radius / m;
    const double digits = std::log(growth / cutoff_);
    return radius + (digits + std::log(1 + digits * std::abs(k) / k.real())) / k.real();
  }

  /// Calls `use(line − first, batch, series)` for each batch within reach of each of `count` lines.
  template <std::invocable<Index, Index, const LineSeries<K>&> Use>
  void sweep(Index first, Index count, double sign, const Use& use) const {
    std::array<Line<dim>, block_lines> lines;
    std::array<Point<dim>, block_lines> centers;
    std::array<double, block_lines> reaches{};
    for (Index i = 0; i < count; ++i) {
      const double radius = lines_.radii[first + i];
      const Point<dim> normal = lines_.normals.col(first + i).normalized();
      lines[i] = {order_, radius, radius, -sign * normal, normal};
      centers[i] = lines_.points.col(first + i) + sign * radius * normal;
      reaches[i] = reach(radius);
    }
    unsigned in_reach = 0;
    const auto enter = [&](const Box<dim>& box) {
      in_reach = 0;
      for (Index i = 0; i < count; ++i)
        in_reach |= box.squared_distance(centers[i]) <= reaches[i] * reaches[i] ? 1U << i : 0U;
      return in_reach != 0;
    };
    sources_.tree().search(enter, [&](int run) {
      const Index begin = run * LineSources<dim>::run_batches;
      const Index end =
          std::min<Index>(begin + LineSources<dim>::run_batches, std::ssize(sources_.batches()));
      for (Index i = 0; i < count; ++i) {
        if ((in_reach >> i & 1U) == 0) continue;
        LineSeries<K> series(kernel_, layer_, lines[i]);
        for (Index batch = begin; batch < end; ++batch) {
          const auto& source = sources_.batches()[batch];
          PointBatch<dim> arm;
          QBMAX_UNROLL
          for (int axis = 0; axis < dim; ++axis)
            arm[axis] = source.position[axis] - centers[i][axis];
          series.take(arm, source.normal);
          use(i, batch, series);
        }
      }
    });
  }

  void sum_block(Index first, double sign, const std::vector<Value>& strengths, Workspace& work,
                 Matrix<Scalar>& out) const {
    const Index count = std::min(block_lines, line_count() - first);
    const Index columns = out.cols();
    const Index rows = components() * (order_ + 1);
    work.sums.assign(count * columns * rows, Value(Scalar{0}));
    sweep(first, count, sign, [&](Index line, Index batch, const LineSeries<K>& series) {
      series.accumulate(&strengths[batch * columns], static_cast<int>(columns),
                        &work.sums[line * columns * rows]);
    });
    for (Index i = 0; i < std::ssize(work.sums); ++i) {
      out((first + i / (rows * columns)) * rows + i % rows, i / rows % columns) = sum(work.sums[i]);
    }
  }

  K kernel_;
  LayerSpec<Scalar> layer_;
  const LineSources<dim>& sources_;
  const Lines<dim>& lines_;
  int order_;
  double cutoff_;
};

}  // namespace qbmax::detail
