#include "qbmax/evaluation/far_field.hpp"

#include <gtest/gtest.h>

#include <random>
#include <vector>

#include "qbmax/kernels/green.hpp"
#include "qbmax/quadrature/gauss_legendre.hpp"
#include "support/checks.hpp"

namespace qbmax::far_field_test {

using detail::Complex;
using detail::FarField;
using detail::Green;
using detail::Index;
using detail::LayerSpec;
using detail::magnitude;
using detail::Matrix;
using detail::pi;
using detail::PointSources;

/// A multiple of the Green's function, plus a constant if k = 0.
struct ShiftedKernel {
  static constexpr int dim = 3;
  using Scalar = double;
  double k;
  double constant;

  double rate() const { return k; }
  Radial<double> scaled(double distance) const {
    return {constant - 0.1 / distance, -0.1 * (1 + k * distance) / std::pow(distance, 3)};
  }
};

/// Quadrature nodes of shapes about one `unit` across.
template <int Dim>
struct Nodes {
  std::vector<Point<Dim>> positions;
  std::vector<Point<Dim>> normals;
  std::vector<double> weights;
  std::vector<double> exclusions;
  double unit = 1;

  Index size() const { return std::ssize(weights); }
  void add(const Point<Dim>& position, const Point<Dim>& normal, double weight) {
    positions.push_back(position);
    normals.push_back(normal);
    weights.push_back(weight);
    exclusions.push_back(0.3 * std::pow(weight, 1.0 / (Dim - 1)));
  }
  Nodes& join(const Nodes& other, double scale, const Point<Dim>& shift) {
    for (Index j = 0; j < other.size(); ++j) {
      add(scale * other.positions[j] + shift, other.normals[j],
          std::pow(scale, Dim - 1) * other.weights[j]);
    }
    return *this;
  }
  Nodes scaled(double scale) const {
    Nodes result;
    result.unit = scale;
    return result.join(*this, scale, Point<Dim>::Zero());
  }

  PointSources<Dim> sources() const {
    PointSources<Dim> result{Points<Dim>(Dim, size()), Points<Dim>(Dim, size()),
                             Eigen::VectorXd(size())};
    for (Index j = 0; j < size(); ++j) {
      result.positions.col(j) = positions[j];
      result.normals.col(j) = normals[j];
      result.exclusion[j] = exclusions[j];
    }
    return result;
  }

  /// Weights times smooth densities of magnitude about 1.
  template <class Scalar>
  Matrix<Scalar> strengths(Index columns) const {
    Matrix<Scalar> result(size(), columns);
    for (Index j = 0; j < size(); ++j) {
      const Point<Dim> y = positions[j] / unit;
      for (Index c = 0; c < columns; ++c) {
        const double phase = 2 * y[0] - y[Dim - 1] + static_cast<double>(c);
        result(j, c) = weights[j] * detail::narrow<Scalar>(0.5 + std::polar(0.7, phase));
      }
    }
    return result;
  }
};

/// The nodes and weights of Gauss–Legendre panels between the breaks.
std::vector<std::array<double, 2>> panel_rule(const std::vector<double>& breaks, int nodes) {
  const auto rule = gauss_legendre(nodes);
  std::vector<std::array<double, 2>> result;
  for (std::size_t p = 0; p + 1 < breaks.size(); ++p) {
    const double half = (breaks[p + 1] - breaks[p]) / 2;
    for (int i = 0; i < nodes; ++i)
      result.push_back({breaks[p] + half * (1 + rule.nodes[i]), half * rule.weights[i]});
  }
  return result;
}

/// Even panels on [0, 1], the first of which is halved `levels` times toward 0.
std::vector<double> breaks(int panels, int levels = 0) {
  std::vector<double> result{0};
  for (int level = levels; level > 0; --level) result.push_back(std::ldexp(1.0 / panels, -level));
  for (int p = 1; p <= panels; ++p) result.push_back(1.0 * p / panels);
  return result;
}

Nodes<2> star(int panels) {
  Nodes<2> nodes;
  for (const auto& [t, weight] : panel_rule(breaks(panels), 16)) {
    const Complex turn = std::polar(1.0, 2 * pi * t);
    const double radius = 1 + 0.3 * std::cos(10 * pi * t);
    const Complex normal = turn * Complex(radius, 1.5 * std::sin(10 * pi * t));
    nodes.add(radius * Point<2>{turn.real(), turn.imag()},
              Point<2>{normal.real(), normal.imag()} / std::abs(normal),
              2 * pi * weight * std::abs(normal));
  }
  return nodes;
}

/// Its sides lie on the faces of the tree's cubes, where the expansions are at their worst.
Nodes<2> square(int panels, int levels) {
  Nodes<2> nodes;
  for (int part = 0; part < 8; ++part) {
    for (const auto& [t, weight] : panel_rule(breaks(panels, levels), 16)) {
      Point<2> position = detail::reflected<2>({1 - t, 1}, part);
      Point<2> normal = detail::reflected<2>({0, 1}, part);
      if (part >= 4) {
        std::swap(position[0], position[1]);
        std::swap(normal[0], normal[1]);
      }
      nodes.add(position, normal, weight);
    }
  }
  return nodes;
}

/// The cube [−1, 1]³, or its projection onto the unit sphere.
Nodes<3> cube(int panels, bool round = false) {
  Nodes<3> nodes;
  const auto rule = panel_rule(breaks(panels), 8);
  for (int face = 0; face < 6; ++face) {
    for (const auto& [u, u_weight] : rule) {
      for (const auto& [v, v_weight] : rule) {
        const Point<3> normal = (face < 3 ? 1 : -1) * Point<3>::Unit(face % 3);
        Point<3> y = normal;
        y[(face + 1) % 3] = 2 * u - 1;
        y[(face + 2) % 3] = 2 * v - 1;
        const double shrink = round ? 1 / y.norm() : 1;
        y *= shrink;
        nodes.add(y, round ? y : normal, 4 * u_weight * v_weight * std::pow(shrink, 3));
      }
    }
  }
  return nodes;
}

Nodes<3> sphere(int panels) { return cube(panels, true); }

template <class Scalar>
std::vector<LayerSpec<Scalar>> every_layer() {
  const auto mixed = detail::narrow<Scalar>({0.6, -0.8});
  return {{1, 0},
          {0, 1},
          {1, 0, Derivative::normal},
          {0, 1, Derivative::normal},
          {1, 0, Derivative::gradient},
          {mixed, 0.5},
          {0.5, mixed, Derivative::gradient}};
}

/// F₀, F₁ and F₂ of each pair, target by target, from the kernel's scalar form. Zero if excluded.
template <Kernel K, class Scalar = typename K::Scalar, int Dim = K::dim>
std::vector<std::array<Scalar, 3>> radial_table(const K& kernel, const Nodes<Dim>& nodes,
                                                const Nodes<Dim>& targets) {
  const Scalar k = kernel.rate();
  std::vector<std::array<Scalar, 3>> table(targets.size() * nodes.size());
  for (Index pair = 0; pair < std::ssize(table); ++pair) {
    const Index j = pair % nodes.size();
    const double distance = (targets.positions[pair / nodes.size()] - nodes.positions[j]).norm();
    if (distance < nodes.exclusions[j]) continue;
    const auto [f0, f1] = kernel.scaled(distance);
    const Scalar decay = std::exp(-k * distance);
    table[pair] = {decay * f0, decay * f1,
                   decay * (1.0 * Dim * f1 + k * k * f0) / (distance * distance)};
  }
  return table;
}

template <class Scalar>
struct BruteForce {
  Scalar value = 0;
  double terms = 0;  ///< The sum of the terms' magnitudes, for the worst normals.
};

/// The layer at one target, or its derivative along `direction`.
template <int Dim, class Scalar>
BruteForce<Scalar> brute_force(const std::array<Scalar, 3>* radials, const LayerSpec<Scalar>& layer,
                               const Nodes<Dim>& nodes, const Scalar* strengths,
                               const Point<Dim>& target, const Point<Dim>& direction) {
  BruteForce<Scalar> result;
  const int taken = layer.derivative == Derivative::none ? 0 : 1;
  for (Index j = 0; j < nodes.size(); ++j) {
    const auto [f0, f1, f2] = radials[j];
    const Point<Dim> offset = target - nodes.positions[j];
    const double height = offset.dot(nodes.normals[j]);
    const Scalar single = taken == 0 ? f0 : -f1 * direction.dot(offset);
    const Scalar dipole =
        taken == 0 ? f1 * height
                   : f1 * direction.dot(nodes.normals[j]) - f2 * height * direction.dot(offset);
    result.value += (layer.single * single + layer.dipole * dipole) * strengths[j];
    const double square = offset.dot(offset);
    const std::array sizes{magnitude(f0), magnitude(f1) * std::sqrt(square),
                           magnitude(f2) * square};
    result.terms +=
        (magnitude(layer.single) * sizes[taken] + magnitude(layer.dipole) * sizes[taken + 1]) *
        magnitude(strengths[j]);
  }
  return result;
}

/// Random nodes: two in three stay, and the rest move off by up to 1e6 diameters.
template <int Dim>
Nodes<Dim> some_targets(const Nodes<Dim>& nodes, int count) {
  std::mt19937 random(7);
  Nodes<Dim> targets;
  for (int i = 0; i < count; ++i) {
    const auto j = static_cast<Index>(random() % nodes.size());
    double distance = i % 3 != 0 ? 0 : std::ldexp(i % 2 == 0 ? 3 : -0.7, -(i / 3) % 7);
    if (i == 0) distance = 2e6;
    targets.add(nodes.positions[j] + nodes.unit * distance * nodes.normals[j], nodes.normals[j], 1);
  }
  return targets;
}

struct Case {
  double tolerance;
  Summation asked = Summation::fast;
  Summation used = asked;
  Index columns = 1;
  int targets = 30;
};

/// Plans for the nodes as targets, and compares with brute force on and off them.
template <Kernel K, class Scalar = typename K::Scalar, int Dim = K::dim>
void check(const K& kernel, const Nodes<Dim>& nodes, const Case& test,
           const std::vector<LayerSpec<typename K::Scalar>>& layers = every_layer<Scalar>()) {
  const PointSources<Dim> sources = nodes.sources();
  const Nodes<Dim> targets = some_targets(nodes, test.targets);
  const PointSources<Dim> points = targets.sources();
  const auto table = radial_table(kernel, nodes, targets);
  const Matrix<Scalar> strengths = nodes.template strengths<Scalar>(test.columns);
  for (const LayerSpec<Scalar>& layer : layers) {
    SCOPED_TRACE(testing::Message() << Dim << "D, k " << kernel.rate() << ", tolerance "
                                    << test.tolerance << ", layer " << layer.single << ' '
                                    << layer.dipole << ' ' << static_cast<int>(layer.derivative));
    const FarField<K> far(kernel, layer, sources, sources.positions, Point<Dim>::Zero(),
                          {test.tolerance, test.asked, 1, test.columns});
    EXPECT_EQ(far.method(), test.used);
    EXPECT_EQ(far.relative_error() > 0, test.used == Summation::fast);
    EXPECT_LT(far.bytes(), FarField<K>::bytes_bound(nodes.size(), 0, test.tolerance));
    const Matrix<Scalar> values = far.field(strengths).at(points.positions, points.normals);
    const Index components = layer.components(Dim);
    ASSERT_EQ(values.rows(), components * targets.size());
    ASSERT_EQ(values.cols(), test.columns);

    // The smooth sum of a derivative lacks its near field, so its size is taken from the density.
    const double rate = std::max(1 / nodes.unit, std::abs(kernel.rate()));
    const bool differentiated = layer.derivative != Derivative::none;
    double size =
        (std::abs(layer.single) / rate + std::abs(layer.dipole)) * (differentiated ? rate : 1);
    std::vector<BruteForce<Scalar>> exact;
    for (Index entry = 0; entry < values.size(); ++entry) {
      const Index i = entry % values.rows() / components;
      Point<Dim> direction = targets.normals[i];
      if (layer.derivative == Derivative::gradient) direction = Point<Dim>::Unit(entry % Dim);
      exact.push_back(brute_force(&table[i * nodes.size()], layer, nodes,
                                  &strengths(0, entry / values.rows()), targets.positions[i],
                                  direction));
      if (layer.has_single() && !differentiated)
        size = std::max(size, std::abs(exact.back().value));
    }

    const bool fast = test.used == Summation::fast;
    const double dropped =
        far.cutoff_distance() < detail::infinity ? 0.05 * test.tolerance * size : 0;
    const double allowed = fast ? 0.3 * test.tolerance * size : dropped;
    const double floor = dropped + (fast ? 1e-13 * size : 0);
    int underestimates = 0;
    for (Index entry = 0; entry < values.size(); ++entry) {
      const auto [value, terms] = exact[entry];
      const double error = std::abs(values(entry) - value);
      // The first target is so far off that rounding its distance shifts an undamped phase.
      const bool remote = entry % values.rows() < components;
      const double rounding =
          (layer.derivatives() == 2 ? 5e-14 : 1e-14) * (remote ? 1e6 : 1) * terms;
      ASSERT_LE(error, allowed + rounding) << "in entry " << entry;
      underestimates += error <= far.relative_error() * terms + floor + rounding ? 0 : 1;
    }
    EXPECT_LE(underestimates, values.size() / 100);
  }
}

constexpr Complex undamped{0, -6};
constexpr Complex damped{5, -8};

TEST(FarField, DirectSumMatchesBruteForce) {
  const Case direct{.tolerance = 1e-3, .asked = Summation::direct, .columns = 2, .targets = 11};
  Nodes<2> curve = star(20);
  Nodes<3> surface = sphere(1);
  curve.add({0.1, 0.2}, {1, 0}, 0.01);  // The last batch is partial.
  surface.add({0.1, 0.2, 0.3}, {0, 0, 1}, 0.01);
  for (const double k : {0.0, 7.0}) {
    check(Green<2, double>(k), curve, direct);
    check(Green<3, double>(k), surface, direct);
  }
  for (const Complex k : {Complex(0), undamped, damped}) {
    check(Green<2, Complex>(k), curve, direct);
    check(Green<3, Complex>(k), surface, direct);
  }
  check(ShiftedKernel{0, 3}, surface, direct);
  check(ShiftedKernel{2, 0}, surface, direct);
}

TEST(FarField, CutoffDropsLessThanItsShareOfTheTolerance) {
  const Case cutoff{.tolerance = 1e-5, .asked = Summation::cutoff, .targets = 12};
  for (const double k : {40.0, 1e6}) {
    check(Green<2, double>(k), star(60), cutoff);
    check(Green<3, Complex>({k, -2 * k}), sphere(2), cutoff);
  }
  check(Green<2, double>(0), star(10), {1e-5, Summation::cutoff, Summation::direct});
}

TEST(FarField, CutoffSkipsWhatLiesBeyondIt) {
  const Nodes<2> nodes = star(100);
  const FarField far(Green<2, double>(100), {1, 0}, nodes.sources(), Points<2>(2, 0),
                     Point<2>::Zero(), {1e-6, Summation::cutoff, 1, 1});
  ASSERT_LT(far.cutoff_distance(), 0.3);
  EXPECT_EQ(far.field(nodes.strengths<double>(1)).at(Points<2>::Zero(2, 1), {})(0), 0);
}

TEST(FarField, SlowFastSumServesEveryLayerAndSeveralColumns) {
  check(Green<2, double>(0), star(80), {.tolerance = 1e-8, .columns = 3});
  check(Green<2, Complex>(damped), star(60), {.tolerance = 1e-5, .columns = 2, .targets = 15});
  check(Green<3, double>(0), cube(3), {.tolerance = 1e-3, .columns = 2}, {{0.5, 1}});
}

TEST(FarField, SlowSweepOfTolerancesIn2D) {
  const Nodes<2> nodes = star(200);
  for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12}) {
    for (const double k : {0.0, 3.0}) check(Green<2, double>(k), nodes, {tolerance});
    check(Green<2, Complex>(undamped), nodes, {tolerance});
  }
  check(Green<2, double>(1e-100), nodes, {1e-7});
  check(Green<2, double>(150), nodes, {1e-9});
  check(Green<2, Complex>({0, -100}), nodes, {1e-9});
}

TEST(FarField, SlowSweepOfTolerancesIn3D) {
  const Nodes<3> nodes = cube(5);
  check(Green<3, double>(0), nodes, {1e-3});
  check(Green<3, double>(0), nodes, {1e-6},
        {{1, 0}, {0, 1}, {1, 0, Derivative::normal}, {0, 1, Derivative::normal}});
  check(Green<3, double>(0), nodes, {1e-8}, {{0.5, 1}});
  check(Green<3, double>(10), sphere(5), {1e-4}, {{1, 0}, {0, 1, Derivative::gradient}});
  check(Green<3, Complex>(damped), sphere(4), {1e-3}, {{1, 0}, {{0, 1}, 1, Derivative::normal}});
}

TEST(FarField, SlowKernelOfTheUsersOwn) {
  check(ShiftedKernel{0, 3}, sphere(4), {1e-5}, {{1, 0}, {0, 1}, {1, 0, Derivative::gradient}});
  check(ShiftedKernel{2, 0}, sphere(3), {1e-3}, {{1, 1}});
  // The rounding error of this constant would swamp a dipole's expansion.
  check(ShiftedKernel{0, 1e12}, sphere(3), {1e-5, Summation::fast, Summation::direct}, {{0, 1}});
}

TEST(FarField, SlowResonancesOfTheCubes) {
  // The lowest Dirichlet eigenvalues of cubes of the tree, and of one three times as wide.
  for (const double side : {0.5, 1.5}) {
    check(Green<2, Complex>({0, -pi * std::sqrt(2) / side}), square(20, 0), {1e-10}, {{1, 1}});
  }
  check(Green<3, Complex>({0, -pi * std::sqrt(3)}), cube(4), {1e-4}, {{1, 0}});
}

TEST(FarField, SlowGradedCorners) {
  const Nodes<2> nodes = square(2, 40);
  for (const double tolerance : {1e-4, 1e-10}) {
    check(Green<2, double>(0), nodes, {.tolerance = tolerance, .targets = 60},
          {{1, 0}, {0, 1}, {1, 0, Derivative::normal}, {1, 0, Derivative::gradient}});
    check(Green<2, Complex>(damped), nodes, {tolerance}, {{1, 1}, {1, 0, Derivative::normal}});
  }
  check(Green<2, double>(0), square(2, 20), {1e-5}, {{0, 1, Derivative::normal}});
}

TEST(FarField, SlowBodyAMillionthOfItsNeighbour) {
  check(Green<2, double>(2), star(100).join(star(100), 1e-6, {1.5, 0.3}), {1e-9});
  check(Green<3, double>(0), sphere(3).join(sphere(4), 1e-6, {0.9, 0.9, 0.9}), {1e-5},
        {{1, 1}, {1, 0, Derivative::gradient}});
}

TEST(FarField, SlowScaleInvariance) {
  for (const double scale : {1e-8, 1e8}) {
    for (const double k : {0.0, 4.0})
      check(Green<2, double>(k / scale), star(100).scaled(scale), {1e-9});
    check(Green<3, double>(0), sphere(4).scaled(scale), {1e-5}, {{1, 0}, {0, 1}});
    check(Green<3, double>(4 / scale), sphere(4).scaled(scale), {1e-3},
          {{0, 1, Derivative::gradient}});
  }
}

TEST(FarField, ExcludedPairsNeverPassThroughAnExpansion) {
  Nodes<2> nodes = star(150);
  for (Index j = 0; j < nodes.size(); j += 97)
    nodes.exclusions[j] = std::ldexp(0.9, -static_cast<int>(j % 5));
  check(Green<2, double>(0), nodes, {.tolerance = 1e-9, .targets = 200}, {{1, 1}});
}

TEST(FarField, CoincidentSources) {
  Nodes<2> nodes = star(40);
  nodes.join(star(40), 1, {0, 0});
  for (int copy = 0; copy < 500; ++copy) nodes.add({0.25, 0.5}, {0, 1}, 1e-4);
  check(Green<2, double>(0), nodes, {1e-8}, {{1, 1}, {1, 0, Derivative::normal}});

  Nodes<2> one_place;
  for (int copy = 0; copy < 500; ++copy) one_place.add({3, 4}, {0, 1}, 1e-3);
  check(Green<2, double>(0), one_place, {1e-8}, {{1, 0}});
}

TEST(FarField, FastSumGivesWayWhereItCannotMeetTheTolerance) {
  const Case direct{1e-6, Summation::fast, Summation::direct, 1, 6};
  check(Green<3, Complex>({0, -100}), sphere(2), direct, {{1, 0}});
  check(Green<3, double>(0), sphere(2), {1e-14, Summation::fast, Summation::direct}, {{1, 0}});
  check(Green<2, double>(0), star(100), {1e-14, Summation::fast, Summation::direct}, {{1, 0}});
  check(Green<2, double>(1e6), star(100), {1e-6, Summation::fast, Summation::cutoff}, {{1, 0}});
}

TEST(FarField, ChoosesByCost) {
  const PointSources<2> sources = star(300).sources();
  const auto method = [&](double k, const Points<2>& targets, double applications) {
    return FarField(Green<2, double>(k), {0, 1}, sources, targets, Point<2>::Zero(),
                    {1e-6, Summation::automatic, applications, 1})
        .method();
  };
  EXPECT_EQ(method(0, sources.positions, 1), Summation::fast);
  EXPECT_EQ(method(1e4, sources.positions, 1), Summation::cutoff);
  EXPECT_EQ(method(0, sources.positions.leftCols(5), 1), Summation::direct);
  EXPECT_EQ(method(0, sources.positions.leftCols(50), 100), Summation::direct);
}

TEST(FarField, ManyTargetsAboutADistantOrigin) {
  const Nodes<2> nodes = star(40);
  const Point<2> origin{1e3, -2e3};
  const Green<2, double> kernel(0);
  const auto grid = [](Index side, const Point<2>& center) {
    Points<2> points(2, side * side);
    for (Index i = 0; i < points.cols(); ++i) {
      const Index row = i / side;
      const Point<2> place{static_cast<double>(i % side), static_cast<double>(row)};
      points.col(i) = center + 4 * place / static_cast<double>(side) - Point<2>{2, 2};
    }
    return points;
  };
  const auto plan = [&](Index side, Summation summation) {
    return FarField(kernel, {1, 1}, nodes.sources(), grid(side, origin), origin,
                    {1e-8, summation, 1, 1});
  };
  const auto fast = plan(700, Summation::automatic);
  EXPECT_EQ(fast.method(), Summation::fast);
  EXPECT_LT(fast.bytes(), 2 * plan(70, Summation::fast).bytes());

  const Matrix<double> strengths = nodes.strengths<double>(1);
  const Points<2> others = grid(90, {0.5, 0});
  EXPECT_LT(test::largest_difference(fast.field(strengths).at(others, {}),
                                     plan(1, Summation::direct).field(strengths).at(others, {})),
            0.3e-8);
}

TEST(FarField, ValuesDependOnNeitherThreadsNorOtherTargets) {
  const Nodes<2> nodes = star(300);
  const PointSources<2> sources = nodes.sources();
  const auto values = [&](int threads, const Points<2>& targets) {
    const test::ThreadCount count(threads);
    // The field outlives its plan's handle.
    const auto field = FarField(Green<2, double>(0), {1, 1}, sources, sources.positions,
                                Point<2>::Zero(), {1e-6, Summation::fast, 1, 3})
                           .field(nodes.strengths<double>(3));
    return field.at(targets, {});
  };
  const Matrix<double> all = values(1, sources.positions);
  EXPECT_EQ(test::largest_difference(values(3, sources.positions), all), 0);
  EXPECT_EQ(test::largest_difference(values(1, sources.positions.rightCols(9)), all.bottomRows(9)),
            0);
}

TEST(FarField, NoSourcesNoTargetsAndMismatchedSizes) {
  const Green<3, double> kernel(1);
  const Nodes<3> nodes = sphere(1);
  const PointSources<3> sources = nodes.sources();
  const Points<3> none(3, 0);
  for (const auto summation :
       {Summation::automatic, Summation::direct, Summation::cutoff, Summation::fast}) {
    const detail::FarOptions options{1e-3, summation, 1, 1};
    const FarField empty(kernel, {1, 0, Derivative::gradient}, Nodes<3>().sources(),
                         sources.positions, Point<3>::Zero(), options);
    EXPECT_EQ(test::largest_difference(empty.field(Matrix<double>(0, 2)).at(sources.positions, {}),
                                       Matrix<double>::Zero(3 * nodes.size(), 2)),
              0);

    const FarField far(kernel, {1, 0, Derivative::normal}, sources, none, Point<3>::Zero(),
                       options);
    const auto field = far.field(nodes.strengths<double>(1));
    EXPECT_EQ(field.at(none, none).rows(), 0);
    EXPECT_EQ(far.field(nodes.strengths<double>(0)).at(sources.positions, sources.normals).cols(),
              0);
    EXPECT_TRUE(test::fails_with("needs a normal", [&] { field.at(sources.positions, none); }));
    EXPECT_TRUE(test::fails_with("needs a strength", [&] { far.field(Matrix<double>(3, 1)); }));
  }
}

}  // namespace qbmax::far_field_test
