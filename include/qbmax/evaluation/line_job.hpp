#pragma once

// What LineEvaluator asks of the engine. It knows a policy's order but not its type, so every
// policy shares it.

#include <functional>
#include <memory>
#include <vector>

#include "qbmax/evaluation/lines.hpp"
#include "qbmax/evaluation/values.hpp"
#include "qbmax/expansions/policies.hpp"
#include "qbmax/kernels/two_part.hpp"

namespace qbmax::detail {

template <int Dim>
class LineSources;

/// A boundary's upsampled quadrature nodes.
template <int Dim>
struct Upsampled {
  std::shared_ptr<const LineSources<Dim>> sources;
  Index count;
};

template <int Dim>
Upsampled<Dim> upsample_boundary(const Boundary<Dim>& boundary, int upsampling,
                                 double memory_limit);

template <int Dim>
void for_each_source(const LineSources<Dim>& sources,
                     const std::function<void(Index, const Point<Dim>&)>& use);

/// Stokes or Biharmonic as run-time data, so that the two share their sums.
template <int Dim, RealOrComplex Rate>
struct TwoPartSpec {
  static constexpr int dim = Dim;
  using Scalar = Rate;

  Family family;
  Scalar k;
};

template <class K>
concept LineKernel = Kernel<K> || std::same_as<K, TwoPartSpec<K::dim, typename K::Scalar>>;

/// A policy would match a decay that an algebraic part does not have, so it weights only the
/// `matched` part, which is all of a Kernel. The `plain` part takes plain QBX, and has no cut-off.
enum class LinePart { matched, plain };

template <LineKernel K>
inline constexpr int line_parts = Kernel<K> ? 1 : 2;

template <LineKernel K>
struct LineJob {
  K kernel;
  LayerSpec<typename K::Scalar> layer;
  const LineSources<K::dim>& sources;
  const Lines<K::dim>& lines;
  int order;
  double cutoff;
};

/// Where a density is given.
enum class GivenAt { nodes, sources };

/// The potential's Taylor coefficients for each of center_signs(), for each part in turn. The
/// matched part's come times e^(Re k·r). A row is m + (order + 1)·(output + outputs·line), and a
/// density has the column input + inputs·c.
template <LineKernel K>
std::vector<Matrix<typename K::Scalar>> line_coefficients(
    const LineJob<K>& job, const Matrix<typename K::Scalar>& densities, GivenAt given);

/// For each line and part, the weights that go with those coefficients.
template <RealOrComplex Scalar>
using LineWeights = std::function<std::array<Scalar, max_order + 1>(Index, LinePart)>;

/// The matrix with the rows output + outputs·line and the columns input + inputs·node.
template <LineKernel K>
Matrix<typename K::Scalar> line_matrix(const LineJob<K>& job,
                                       const LineWeights<typename K::Scalar>& weights);

}  // namespace qbmax::detail
