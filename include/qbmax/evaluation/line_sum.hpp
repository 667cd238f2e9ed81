#pragma once

// The sums behind LineEvaluator.

#include <algorithm>
#include <functional>
#include <vector>

#include "qbmax/evaluation/line_sources.hpp"
#include "qbmax/evaluation/line_terms.hpp"
#include "qbmax/kernels/cutoff.hpp"

namespace qbmax::detail {

template <LineKernel K>
class LineSum {
 public:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  using Value = BatchOf<Scalar>;

  explicit LineSum(const LineJob<K>& job)
      : terms_(job.kernel, job.layer),
        sources_(job.sources),
        lines_(job.lines),
        order_(job.order),
        cutoff_(job.cutoff) {}

  /// `densities` has a row for each source.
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
    for (const Pass& pass : passes()) {
      Matrix<Scalar>& out = result.emplace_back(line_count() * terms_.outputs() * (order_ + 1),
                                                columns / terms_.inputs());
      parallel_for<Workspace>((line_count() + block_lines - 1) / block_lines,
                              [&](Index block, Workspace& work) {
                                sum_block(block * block_lines, pass, strengths, work, out);
                              });
    }
    return result;
  }

  Matrix<Scalar> matrix(const LineWeights<Scalar>& weights) const {
    const int inputs = terms_.inputs();
    const int outputs = terms_.outputs();
    const Index nodes = sources_.boundary().size();
    Matrix<Scalar> result(line_count() * outputs, nodes * inputs);
    const std::vector<Pass> all = passes();
    const double share = line_parts<K> / static_cast<double>(all.size());
    parallel_for<Workspace>(line_count(), [&](Index line, Workspace& work) {
      work.at_sources.setZero(sources_.weights().size(), inputs * outputs);
      for (const Pass& pass : all) {
        const auto factors = weights(line, pass.part);
        sweep(line, 1, pass, [&](Index /*line*/, Index batch, const Series& series) {
          const Batch quadrature = Batch::load(&sources_.weights()[batch * batch_size]) * share;
          series.weigh(factors.data(), [&](int c, const Value& value) {
            const Value entries = value * quadrature;
            for (int lane = 0; lane < batch_size; ++lane)
              work.at_sources(batch * batch_size + lane, c) += entries[lane];
          });
        });
      }
      work.at_nodes.resize(nodes);
      for (int c = 0; c < inputs * outputs; ++c) {
        sources_.downsample(&work.at_sources(0, c), work.at_nodes.data());
        for (Index node = 0; node < nodes; ++node)
          result(line * outputs + c % outputs, node * inputs + c / outputs) = work.at_nodes[node];
      }
    });
    return result;
  }

 private:
  using Series = typename LineTerms<K>::Series;

  /// Lines go through the sources in blocks, so that each source is fetched from memory once a
  /// block.
  static constexpr Index block_lines = 8;

  /// One part, from the centres on one side.
  struct Pass {
    LinePart part;
    double sign;
  };

  struct Workspace {
    std::vector<Value> sums;
    Matrix<Scalar> at_sources;
    Vector<Scalar> at_nodes;
  };

  Index line_count() const { return lines_.radii.size(); }

  std::vector<Pass> passes() const {
    std::vector<Pass> result;
    for (int part = 0; part < line_parts<K>; ++part) {
      for (const double sign : center_signs(lines_.side)) result.push_back({LinePart{part}, sign});
    }
    return result;
  }

  /// How far from a centre the sources matter. QBMAX's weights may magnify a source by
  /// Σ (2|k|r)ᵐ/m!.
  double reach(LinePart part, double radius) const {
    if (part == LinePart::plain) return infinity;
    const Complex k = terms_.rate();
    double growth = 1;
    for (int m = order_; m > 0; --m) growth = 1 + growth * 2 * std::abs(k) * radius / m;
    return radius + cutoff_distance(k, cutoff_ / growth);
  }

  /// Calls `use(line − first, batch, series)` for each batch within reach of each of `count` lines.
  template <std::invocable<Index, Index, const Series&> Use>
  void sweep(Index first, Index count, const Pass& pass, const Use& use) const {
    std::array<Line<dim>, block_lines> lines;
    std::array<Point<dim>, block_lines> centers;
    std::array<double, block_lines> reaches{};
    unsigned wanted = 0;
    for (Index i = 0; i < count; ++i) {
      const double radius = lines_.radii[first + i];
      const Point<dim> normal = lines_.normals.col(first + i).normalized();
      lines[i] = {order_, radius, radius, -pass.sign * normal, normal};
      centers[i] = lines_.points.col(first + i) + pass.sign * radius * normal;
      reaches[i] = reach(pass.part, radius);
      wanted |= terms_.has(pass.part, radius) ? 1U << i : 0U;
    }
    unsigned in_reach = 0;
    const auto enter = [&](const Box<dim>& box) {
      in_reach = 0;
      for (Index i = 0; i < count; ++i)
        in_reach |= box.squared_distance(centers[i]) <= reaches[i] * reaches[i] ? 1U << i : 0U;
      in_reach &= wanted;
      return in_reach != 0;
    };
    sources_.tree().search(enter, [&](int run) {
      const Index begin = run * LineSources<dim>::run_batches;
      const Index end =
          std::min<Index>(begin + LineSources<dim>::run_batches, std::ssize(sources_.batches()));
      for (Index i = 0; i < count; ++i) {
        if ((in_reach >> i & 1U) == 0) continue;
        Series series = terms_.series(pass.part, lines[i]);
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

  void sum_block(Index first, const Pass& pass, const std::vector<Value>& strengths,
                 Workspace& work, Matrix<Scalar>& out) const {
    const Index count = std::min(block_lines, line_count() - first);
    const Index columns = out.cols();
    const Index rows = terms_.outputs() * (order_ + 1);
    work.sums.assign(count * columns * rows, Value(Scalar{0}));
    sweep(first, count, pass, [&](Index line, Index batch, const Series& series) {
      series.accumulate(&strengths[batch * columns * terms_.inputs()], static_cast<int>(columns),
                        &work.sums[line * columns * rows]);
    });
    for (Index i = 0; i < std::ssize(work.sums); ++i) {
      out((first + i / (rows * columns)) * rows + i % rows, i / rows % columns) = sum(work.sums[i]);
    }
  }

  LineTerms<K> terms_;
  const LineSources<dim>& sources_;
  const Lines<dim>& lines_;
  int order_;
  double cutoff_;
};

template <LineKernel K>
std::vector<Matrix<typename K::Scalar>> line_coefficients(
    const LineJob<K>& job, const Matrix<typename K::Scalar>& densities, GivenAt given) {
  const LineSum<K> sums(job);
  if (given == GivenAt::sources) return sums.coefficients(densities);
  return sums.coefficients(job.sources.upsample(densities));
}

template <LineKernel K>
Matrix<typename K::Scalar> line_matrix(const LineJob<K>& job,
                                       const LineWeights<typename K::Scalar>& weights) {
  return LineSum<K>(job).matrix(weights);
}

}  // namespace qbmax::detail
