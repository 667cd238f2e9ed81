// The far field of Stokes and Biharmonic, against sums of their rows. The rows themselves are
// tested with the kernels.

#include <gtest/gtest.h>

#include <array>
#include <vector>

#include "far/sweep.hpp"
#include "qbmax/kernels/two_part.hpp"
#include "support/checks.hpp"

#ifndef QBMAX_COMPILED
#include "qbmax/integrand/two_part_loops.hpp"
#endif

namespace qbmax::two_part_far {

using namespace far_sweep;

template <detail::TwoPartKernel K, class Scalar = typename K::Scalar>
std::vector<LayerSpec<Scalar>> layers_of(const K& kernel) {
  if (!detail::FlowKernel<K>) return every_layer<Scalar>();
  // At this ratio both layers count.
  const Scalar mixed = detail::narrow<Scalar>({0.6, -0.8}) * (1 + std::norm(kernel.rate()));
  return {{1, 0},
          {0, 1},
          {mixed, 0.5},
          {1, 0, Derivative::normal},
          {1, 0, Derivative::pressure},
          {mixed, 0.5, Derivative::pressure}};
}

/// A layer's sums at each target, row by row.
template <int Dim, class Scalar>
struct RowSums {
  Matrix<Scalar> values;
  Eigen::MatrixXd terms;  ///< Their magnitudes for the worst axes as normals, by target.

  RowSums(const detail::Integrand<Dim, Scalar>& integrand, const Nodes<Dim>& nodes,
          const Matrix<Scalar>& strengths, const Nodes<Dim>& targets) {
    const int inputs = integrand.inputs();
    const int outputs = integrand.outputs();
    values.setZero(outputs * targets.size(), strengths.cols() / inputs);
    terms.setZero(targets.size(), values.cols());
    detail::BatchMatrix<Scalar> rows(nodes.size(), inputs * outputs);
    const auto with_normals = [&](int axis) {
      detail::PointSet<Dim> set(nodes.size());
      for (Index j = 0; j < nodes.size(); ++j) {
        set.set(j, nodes.positions[j],
                axis < 0 ? nodes.normals[j] : Point<Dim>(Point<Dim>::Unit(axis)),
                nodes.exclusions[j]);
      }
      return set;
    };
    const auto fill = [&](const detail::PointSet<Dim>& set, Index i, const Point<Dim>& normal) {
      integrand.fill_row({set.planes().column(0), set.planes().stride(), set.size()},
                         {targets.positions[i], normal}, rows.column(0), rows.stride());
    };
    const auto sources = with_normals(-1);
    std::array<detail::PointSet<Dim>, Dim> turned;
    for (int axis = 0; axis < Dim; ++axis) turned[axis] = with_normals(axis);

    for (Index i = 0; i < targets.size(); ++i) {
      std::vector<double> sizes(nodes.size());
      for (int axis = 0; axis < Dim; ++axis) {
        fill(turned[axis], i, Point<Dim>::Unit(axis));
        for (int entry = 0; entry < inputs * outputs; ++entry) {
          for (Index j = 0; j < nodes.size(); ++j)
            sizes[j] = std::max(sizes[j], magnitude(rows(j, entry)));
        }
      }
      fill(sources, i, targets.normals[i]);
      for (Index c = 0; c < strengths.cols(); ++c) {
        for (Index j = 0; j < nodes.size(); ++j) {
          terms(i, c / inputs) += sizes[j] * magnitude(strengths(j, c));
          for (int o = 0; o < outputs; ++o)
            values(o + outputs * i, c / inputs) +=
                rows(j, o + outputs * (c % inputs)) * strengths(j, c);
        }
      }
    }
  }
};

/// The size of a layer on the boundary, for a density of about 1 that varies over `unit`. A smooth
/// sum lacks its near field, so it cannot tell. For Stokes' S it is that of a normal force.
template <detail::TwoPartKernel K, class Scalar = typename K::Scalar>
double result_size(const K& kernel, const LayerSpec<Scalar>& layer, double unit) {
  const double area = 1 / (std::norm(kernel.rate()) + 4 / (unit * unit));
  const double single = std::abs(layer.single);
  const double dipole = std::abs(layer.dipole);
  if (!detail::FlowKernel<K>)
    return (single * unit + dipole) * area / (layer.derivative == Derivative::none ? 1 : unit);
  if (layer.derivative == Derivative::none) return single * area / unit + dipole;
  return single + dipole * unit / area;
}

/// Plans a layer for the nodes as targets, and checks its values and its estimate on and off them.
template <detail::TwoPartKernel K, class Scalar = typename K::Scalar, int Dim = K::dim>
void check_layer(const K& kernel, const Nodes<Dim>& nodes, const Case& test,
                 const LayerSpec<typename K::Scalar>& layer) {
  SCOPED_TRACE(testing::Message() << (detail::FlowKernel<K> ? "Stokes in " : "Biharmonic in ")
                                  << Dim << "D, k " << kernel.rate() << ", tolerance "
                                  << test.tolerance << ", layer " << layer.single << ' '
                                  << layer.dipole << ' ' << static_cast<int>(layer.derivative));
  const detail::Integrand<Dim, Scalar> integrand(kernel, layer);
  const PointSources<Dim> sources = nodes.sources();
  Nodes<Dim> targets = some_targets(nodes, test.targets);
  targets.positions[0] = Point<Dim>::Constant(30 * nodes.unit);  // Outside the root.
  const PointSources<Dim> points = targets.sources();
  const Matrix<Scalar> strengths =
      nodes.template strengths<Scalar>(integrand.inputs() * test.columns);
  const RowSums<Dim, Scalar> exact(integrand, nodes, strengths, targets);
  const FarField<Dim, Scalar> far(kernel, layer, sources, sources.positions, Point<Dim>::Zero(),
                                  {test.tolerance, test.asked, 1, test.columns});
  const Matrix<Scalar> values = far.field(strengths).at(points.positions, points.normals);
  ASSERT_EQ(values.rows(), exact.values.rows());
  ASSERT_EQ(values.cols(), test.columns);
  EXPECT_EQ(far.method(), test.used);
  EXPECT_EQ(far.cutoff_distance(), detail::infinity);
  EXPECT_LT(far.bytes(), integrand.inputs() * far.bytes_bound(nodes.size(), 0, test.tolerance, 0));

  double size = result_size(kernel, layer, nodes.unit);
  // A weakly singular layer needs no near field to show its size. Two targets in three are nodes.
  const bool weak = (!detail::FlowKernel<K> || layer.derivatives() == 0) &&
                    std::abs(kernel.rate()) * nodes.unit < 2;
  for (Index row = 0; weak && row < values.rows(); ++row) {
    if (row / integrand.outputs() % 3 != 0) size = std::max(size, std::abs(exact.values(row, 0)));
  }
  const bool fast = far.method() == Summation::fast;
  const bool dipole_pressure = layer.derivative == Derivative::pressure && layer.has_dipole();
  const double lasting =
      fast ? size * std::max(1e-12, dipole_pressure ? 0.05 * test.tolerance : 0) : 0;
  Index underestimates = 0;
  for (Index entry = 0; entry < values.size(); ++entry) {
    const Index i = entry % values.rows() / integrand.outputs();
    const double terms = exact.terms(i, entry / values.rows());
    const double error = std::abs(values(entry) - exact.values(entry));
    const double rounding = (dipole_pressure ? 5e-13 : 5e-14) * terms;
    // A kernel that grows outruns any error that is relative to the boundary.
    const double allowed = 0.3 * test.tolerance * (i == 0 ? std::max(size, terms) : size);
    ASSERT_LE(error, (fast ? allowed : 0) + rounding) << "target " << i;
    underestimates += error <= far.relative_error() * terms + lasting + rounding ? 0 : 1;
  }
  EXPECT_LE(underestimates, values.size() / 100);
}

template <detail::TwoPartKernel K, int Dim = K::dim>
void check(const K& kernel, const Nodes<Dim>& nodes, const Case& test) {
  for (const auto& layer : layers_of(kernel)) check_layer(kernel, nodes, test, layer);
}

template <int Dim, class Scalar>
void check_both(Scalar k, const Nodes<Dim>& nodes, const Case& test) {
  check(Stokes<Dim, Scalar>(k), nodes, test);
  check(Biharmonic<Dim, Scalar>(k), nodes, test);
}

TEST(TwoPartFar, SlowDirectSumMatchesTheRows) {
  // Nine densities are more than the fused sum takes at once, and no kernel here has a cut-off.
  const Case many{.tolerance = 1e-6, .asked = Summation::direct, .columns = 9, .targets = 4};
  const Case uncut{
      .tolerance = 1e-6, .asked = Summation::cutoff, .used = Summation::direct, .targets = 4};
  check_both(3.0, star(5), many);
  check_both(1e3, star(37), uncut);
  check_both(Complex(2, -3), star(5), many);
  check_both(0.0, sphere(1), uncut);
  check_both(Complex(2, -3), sphere(1), many);
}

TEST(TwoPartFar, SlowAnyRateIn2D) {
  double tolerance = 1e-10;
  for (const double k : {0.0, 1e-8, 1e-3, 0.5, 10.0, 200.0, 1e4, 1e6}) {
    check_both(k, star(70), {.tolerance = tolerance, .targets = 18});
    tolerance = tolerance < 1e-4 ? 1e3 * tolerance : 1e-10;
  }
}

TEST(TwoPartFar, SlowComplexRatesAndSeveralColumns) {
  check_both(Complex(30, 30), star(50), {.tolerance = 1e-9, .columns = 2, .targets = 12});
  check_both(Complex(1e-5, -1e-5), star(50), {.tolerance = 1e-5, .columns = 2, .targets = 12});
  check(Stokes<2, Complex>({0, -6}), star(50), {.tolerance = 1e-7, .targets = 12});
}

TEST(TwoPartFar, SlowGradedCorners) {
  check_both(0.0, square(4, 16), {.tolerance = 1e-6, .targets = 18});
  check(Stokes<2>(3e3), square(4, 16), {.tolerance = 1e-9, .targets = 18});
}

TEST(TwoPartFar, SlowAnyUnitOfLength) {
  for (const double unit : {1e-7, 1e7}) {
    const Nodes<2> nodes = star(50).scaled(unit);
    for (const double k : {0.0, 20 / unit}) {
      const Case test{.tolerance = 1e-8, .targets = 12};
      check_layer(Stokes<2>(k), nodes, test, {1 / unit, 1});
      check_layer(Stokes<2>(k), nodes, test, {1, 0, Derivative::normal});
      check_layer(Biharmonic<2>(k), nodes, test, {1 / unit, 1, Derivative::gradient});
    }
  }
}

TEST(TwoPartFar, SlowSurfaces) {
  const Case test{.tolerance = 1e-3, .targets = 12};
  check(Stokes<3>(5), cube(4), test);
  check(Biharmonic<3>(1e-8), sphere(4), test);
  check_layer(Stokes<3>(0), sphere(5), {.tolerance = 1e-5, .targets = 12}, {1, 1});
  check_layer(Stokes<3>(1e6), sphere(5), {.tolerance = 1e-6, .targets = 12}, {1e12, 0});
  check_layer(Stokes<3, Complex>({60, 60}), sphere(4), test, {Complex(60, 60), 1});
  check_layer(Biharmonic<3>(1e4), sphere(4), test, {0, 1, Derivative::normal});
}

// The constant is 3e16, so a constant in the expansions would leave no digit of D.
TEST(TwoPartFar, SlowTinyShareOfABiharmonicSingleLayer) {
  check_layer(Biharmonic<2>(1e-8), star(70), {.tolerance = 1e-9}, {1e-16, 1});
}

TEST(TwoPartFar, SlowChoosesByCost) {
  const auto method = [](Complex k, int panels) {
    const PointSources<2> sources = star(panels).sources();
    return FarField(Stokes<2, Complex>(k), {0, 1}, sources, sources.positions, Point<2>::Zero(),
                    {1e-6})
        .method();
  };
  EXPECT_EQ(method(10, 20), Summation::direct);
  EXPECT_EQ(method(10, 300), Summation::fast);
  EXPECT_EQ(method(1e6, 300), Summation::fast);
  EXPECT_EQ(method({0, -2000}, 300), Summation::direct);
}

TEST(TwoPartFar, ValuesDoNotDependOnOtherTargets) {
  const Nodes<2> nodes = star(100);
  const PointSources<2> sources = nodes.sources();
  const auto field = FarField(Biharmonic<2>(0.01), {1, 1}, sources, sources.positions,
                              Point<2>::Zero(), {1e-6, Summation::fast})
                         .field(nodes.strengths<double>(1));
  const Matrix<double> all = field.at(sources.positions, {});
  for (Index i = 0; i < nodes.size(); i += 97)
    EXPECT_EQ(field.at(sources.positions.col(i), {})(0), all(i));
}

TEST(TwoPartFar, EachDensityNeedsAllItsChannels) {
  const Nodes<2> nodes = star(2);
  const FarField far(Stokes<2>(1), {1, 0}, nodes.sources(), Points<2>(2, 0), Point<2>::Zero(), {});
  EXPECT_TRUE(test::fails_with("needs 2 columns", [&] { far.field(nodes.strengths<double>(3)); }));
}

}  // namespace qbmax::two_part_far
