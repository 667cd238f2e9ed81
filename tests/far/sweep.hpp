#pragma once

// The far field against brute force, for its tests and for the calibration program.

#include <array>
#include <random>
#include <vector>

#include "qbmax/far/far_field.hpp"
#include "qbmax/integrand/kernel_loops.hpp"
#include "qbmax/kernels/green.hpp"
#include "qbmax/quadrature/gauss_legendre.hpp"

namespace qbmax::far_sweep {

using detail::Complex;
using detail::FarField;
using detail::Green;
using detail::Index;
using detail::LayerSpec;
using detail::magnitude;
using detail::Matrix;
using detail::pi;
using detail::PointSources;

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
inline std::vector<std::array<double, 2>> panel_rule(const std::vector<double>& breaks, int nodes) {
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
inline std::vector<double> breaks(int panels, int levels = 0) {
  std::vector<double> result{0};
  for (int level = levels; level > 0; --level) result.push_back(std::ldexp(1.0 / panels, -level));
  for (int p = 1; p <= panels; ++p) result.push_back(1.0 * p / panels);
  return result;
}

inline Nodes<2> star(int panels) {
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
inline Nodes<2> square(int panels, int levels) {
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
inline Nodes<3> cube(int panels, bool round = false) {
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

inline Nodes<3> sphere(int panels) { return cube(panels, true); }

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
  bool waves = false;  ///< Whether plane waves must take part.
};

/// The larger, or a NaN.
inline double worse(double a, double b) { return a >= b || std::isnan(a) ? a : b; }

/// One value's error, with the method's share of the tolerance and its estimate.
struct Sample {
  double error;
  double allowed;
  double estimate;
};

/// How one sum fared.
struct Outcome {
  Summation method = Summation::automatic;
  bool has_waves = false;
  double relative_error = 0;  ///< As the plan states it.
  double bytes_share = 0;     ///< The plan's storage, over its bound.
  std::vector<Sample> samples = {};
};

/// Plans each layer for the nodes as targets, and compares with brute force on and off them.
template <Kernel K, class Scalar = typename K::Scalar, int Dim = K::dim>
std::vector<Outcome> compare(const K& kernel, const Nodes<Dim>& nodes, const Case& test,
                             const std::vector<LayerSpec<typename K::Scalar>>& layers) {
  const PointSources<Dim> sources = nodes.sources();
  const Nodes<Dim> targets = some_targets(nodes, test.targets);
  const PointSources<Dim> points = targets.sources();
  const auto table = radial_table(kernel, nodes, targets);
  const Matrix<Scalar> strengths = nodes.template strengths<Scalar>(test.columns);
  std::vector<Outcome> outcomes;
  for (const LayerSpec<Scalar>& layer : layers) {
    const FarField<Dim, Scalar> far(kernel, layer, sources, sources.positions, Point<Dim>::Zero(),
                                    {test.tolerance, test.asked, 1, test.columns});
    const Matrix<Scalar> values = far.field(strengths).at(points.positions, points.normals);
    const Index components = layer.components(Dim);
    if (values.rows() != components * targets.size() || values.cols() != test.columns)
      detail::fail("compare", "the values have the wrong shape");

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

    const bool fast = far.method() == Summation::fast;
    const double dropped =
        far.cutoff_distance() < detail::infinity ? 0.05 * test.tolerance * size : 0;
    const double allowed = fast ? 0.3 * test.tolerance * size : dropped;
    const double floor = dropped + (fast ? 1e-13 * size : 0);
    Outcome outcome{.method = far.method(),
                    .has_waves = far.has_waves(),
                    .relative_error = far.relative_error(),
                    .bytes_share = static_cast<double>(far.bytes()) /
                                   far.bytes_bound(nodes.size(), 0, test.tolerance, 0)};
    for (Index entry = 0; entry < values.size(); ++entry) {
      const auto [value, terms] = exact[entry];
      const double error = std::abs(values(entry) - value);
      // The first target is so far off that rounding its distance shifts an undamped phase.
      const bool remote = entry % values.rows() < components;
      const double rounding =
          (layer.derivatives() == 2 ? 5e-14 : 1e-14) * (remote ? 1e6 : 1) * terms;
      outcome.samples.push_back(
          {error, allowed + rounding, far.relative_error() * terms + floor + rounding});
    }
    outcomes.push_back(outcome);
  }
  return outcomes;
}

/// The largest error of plane waves between the corners of two cubes of side 1, at the offsets
/// nearest to the least distance, relative to the kernel one side away. Zero if they have none.
template <int Dim>
double worst_wave_error(Complex k, double accuracy) {
  const detail::WaveReach reach = detail::wave_reach(Dim, k, 1, accuracy);
  if (reach.degree == 0) return 0;
  const Green<Dim, Complex> green(k);
  const auto exact = [&](double distance) {
    return green.scaled(distance).value * std::exp(-k * distance);
  };
  const auto corner = [](int index) {
    return detail::reflected<Dim>(Point<Dim>::Constant(0.5), index);
  };
  constexpr int corners = 1 << Dim;
  const detail::WaveGrid<Dim> grid(k, reach.degree);
  detail::BatchMatrix<Complex> outgoing(grid.size(), corners);
  for (int j = 0; j < corners; ++j) grid.radiate({1, 0}, corner(j), corner(j), 1, outgoing, j);

  double worst = 0;
  for (int digits = 0; digits < 6 * 6 * 6; ++digits) {
    const Point<3> whole = Eigen::Vector3i(digits % 6, digits / 6 % 6, digits / 36).cast<double>();
    const Point<Dim> offset = whole.head<Dim>();
    if (whole[0] < whole[1] || whole[1] < whole[2] || whole.norm() != offset.norm() ||
        offset.norm() < reach.distance || offset.norm() > reach.distance + 0.6) {
      continue;
    }
    detail::Translations<Dim> translations;
    translations.add({0, 0, 0}, offset);
    detail::BatchMatrix<Complex> incoming(grid.size(), corners);
    transfer_waves(detail::PairKernel<Dim, Complex>(green), grid, translations, outgoing, incoming,
                   corners);
    for (int pair = 0; pair < corners * corners; ++pair) {
      const Point<Dim> target = corner(pair / corners);
      Complex error = -exact((offset + target - corner(pair % corners)).norm());
      grid.add_field(incoming, pair % corners, Derivative::none, {target, target}, &error);
      worst = worse(worst, std::abs(error / exact(1)));
    }
  }
  return worst;
}

}  // namespace qbmax::far_sweep
