#pragma once

// Seeded boundary-value problems whose unknown is not smooth, or whose error is magnified. Each has
// a mesh that follows only its shape, and points at nodes, between them and within 1/k of each
// feature. The answers are closed forms where there are any. Elsewhere, in the plane, they come
// from a mesh that is graded to each feature far below 1/k.

#include <functional>
#include <string>
#include <vector>

#include "qbmax/geometry/discretize.hpp"
#include "qbmax/io/gmsh.hpp"
#include "qbmax/solvers/solve.hpp"
#include "support/fields.hpp"
#include "support/polygon.hpp"
#include "support/random.hpp"

namespace qbmax::test::hard {

using detail::Condition;
using detail::pi;

template <int Dim>
using Data = std::function<Complex(const Point<Dim>&, const Point<Dim>&)>;

template <int Dim>
struct Answer {
  Evaluation<Complex, Dim> u;
  Evaluation<Complex, Dim, Derivative::gradient> gradient;
  double size = 0;  ///< Of the solution on the boundary.
};

template <int Dim>
struct Problem {
  Complex rate;
  Condition condition;
  Side side;
  Boundary<Dim> boundary;
  Data<Dim> data;  ///< Of the point and the normal.
  double tolerance = Dim == 2 ? 1e-7 : 1e-4;
  std::vector<Point<Dim>> features = {};
  Points<Dim> points = {};
  Answer<Dim> right = {};  ///< With its own error, and perhaps no gradient.

  std::string name() const {
    std::ostringstream text;
    text << (condition == Condition::dirichlet ? "Dirichlet" : "Neumann")
         << (side == Side::interior ? " inside" : " outside") << ", k = " << rate;
    return text.str();
  }
};

template <int Dim>
Eigen::VectorXcd sampled(const Boundary<Dim>& boundary, const Data<Dim>& data) {
  Eigen::VectorXcd values(boundary.size());
  for (Eigen::Index i = 0; i < values.size(); ++i)
    values[i] = data(boundary.nodes().col(i), boundary.normals().col(i));
  return values;
}

/// Waves are solved for in the plane only, which spares an instantiation.
template <int Dim>
Answer<Dim> solved(const Problem<Dim>& problem) {
  const Eigen::VectorXcd data = sampled(problem.boundary, problem.data);
  const SolveOptions options{.tolerance = problem.tolerance, .side = problem.side};
  const auto run = [&](const auto& kernel, const auto& values) {
    const bool dirichlet = problem.condition == Condition::dirichlet;
    const auto solution = dirichlet ? solve_dirichlet(kernel, problem.boundary, values, options)
                                    : solve_neumann(kernel, problem.boundary, values, options);
    const auto u = solution(problem.points);
    const auto gradient = solution.gradient(problem.points);
    return Answer<Dim>{{u.values.template cast<Complex>(), u.error},
                       {gradient.values.template cast<Complex>(), gradient.error},
                       (dirichlet ? values : solution.density).cwiseAbs().maxCoeff()};
  };
  if constexpr (Dim == 2) {
    if (problem.rate.imag() != 0) return run(Helmholtz<2>{Complex(0, 1) * problem.rate}, data);
  }
  return run(Yukawa<Dim>{problem.rate.real()}, Eigen::VectorXd(data.real()));
}

class Dice : public Random {
 public:
  using Random::Random;

  int below(int count) { return static_cast<int>(uniform(0, count)); }
  Condition condition() { return below(2) == 0 ? Condition::dirichlet : Condition::neumann; }
  Side side() { return below(2) == 0 ? Side::interior : Side::exterior; }
  double rate() { return below(6) == 0 ? 0 : log_uniform(0.1, 1e6); }
};

/// In equal numbers: nodes, the boundary between them, the boundary near a feature, the same just
/// off it, the layer anywhere, and the bulk.
template <int Dim>
void lay_points(Problem<Dim>& problem, Dice& dice, int count, bool off_boundary = true) {
  const Boundary<Dim>& boundary = problem.boundary;
  const auto& mesh = detail::mesh_of(boundary);
  const double layer = 1 / (std::abs(problem.rate) + 10);
  const Region beyond = problem.side == Side::interior ? Region::outside : Region::inside;
  problem.points.resize(Dim, count);
  for (int i = 0; i < count;) {
    const int kind = i % (off_boundary ? 6 : 3);
    const auto& panel = mesh.panels[dice.below(static_cast<int>(mesh.panels.size()))];
    Point<Dim> point = panel.position({dice.uniform(-1, 1), dice.uniform(-1, 1)});
    if (kind == 0) point = mesh.nodes.col(dice.below(static_cast<int>(boundary.size())));
    if ((kind == 2 || kind == 3) && !problem.features.empty())
      point = problem.features[dice.below(static_cast<int>(problem.features.size()))];
    if (kind >= 2) {
      const double reach = kind == 5 ? 1 : layer;
      point += dice.log_uniform(0.03 * reach, reach) * dice.template direction<Dim>();
    }
    if (kind == 2) point = locate(boundary, point).nearest;
    if (locate(boundary, point).region == beyond) {
      // A thin region is seldom hit by chance.
      const Location<Dim> near = locate(boundary, point);
      point = near.nearest + (near.nearest - point) * dice.log_uniform(1e-4, 1);
    }
    if (locate(boundary, point).region != beyond) problem.points.col(i++) = point;
  }
}

/// Splits the panels at each feature, and halves them toward it.
inline Boundary<2> graded_toward(const Boundary<2>& boundary, const std::vector<Point<2>>& features,
                                 double smallest) {
  const auto grade = [&](const detail::Panel<2>& panel, detail::ComponentShape<2>& shapes) {
    std::vector<double> breaks{-1, 1};
    for (const Point<2>& feature : features) {
      const detail::Foot<2> foot = detail::project<2>(panel, feature - panel.origin);
      const double finest = std::max(smallest, foot.distance / 2) / panel.half_length();
      if (finest > 2) continue;
      if (1 - std::abs(foot.at[0]) > finest) breaks.push_back(foot.at[0]);
      for (double step = 1; step > finest; step /= 3) {
        for (const double at : {foot.at[0] - step, foot.at[0] + step}) {
          if (1 - std::abs(at) > step / 3) breaks.push_back(at);
        }
      }
    }
    std::sort(breaks.begin(), breaks.end());
    const auto too_near = [&](double a, double b) {
      return (b - a) * panel.half_length() < smallest / 10;
    };
    breaks.erase(std::unique(breaks.begin(), breaks.end(), too_near), breaks.end());
    for (std::size_t i = 0; i + 1 < breaks.size(); ++i) {
      shapes.push_back(panel.part({breaks[i], 0}, {breaks[i + 1], 0}));
      shapes.back().nodes = 16;
    }
  };
  return detail::replace_panels<2>("graded_toward", boundary, grade);
}

inline Answer<2> on_a_graded_mesh(Problem<2> problem, double depth = 1e-6) {
  const double smallest = std::max(1e-11, depth / (1 + std::abs(problem.rate)));
  problem.boundary = graded_toward(problem.boundary, problem.features, smallest);
  problem.tolerance = 1e-9;
  // A tiny panel near the origin is thinner than the rounding of a point on a large one.
  for (auto point : problem.points.colwise()) {
    const Location<2> location = locate(problem.boundary, point);
    if (location.distance < 1e-14) point = location.nearest;
  }
  return solved(problem);
}

/// A solution in closed form, with its gradient.
template <int Dim>
struct Exact {
  std::function<Complex(const Point<Dim>&)> value;
  Data<Dim> derivative;  ///< At a point, along a direction.

  Data<Dim> data(Condition condition) const {
    if (condition == Condition::neumann) return derivative;
    return [value = value](const Point<Dim>& y, const Point<Dim>& /*normal*/) { return value(y); };
  }

  Answer<Dim> at(const Points<Dim>& points) const {
    const Eigen::Index count = points.cols();
    Answer<Dim> answer{{Eigen::VectorXcd(count), Eigen::VectorXd::Zero(count)},
                       {Eigen::MatrixXcd(Dim, count), Eigen::VectorXd::Zero(count)}};
    for (Eigen::Index i = 0; i < count; ++i) {
      answer.u.values[i] = value(points.col(i));
      for (int axis = 0; axis < Dim; ++axis)
        answer.gradient.values(axis, i) = derivative(points.col(i), Point<Dim>::Unit(axis));
    }
    return answer;
  }
};

template <int Dim>
Exact<Dim> plane_wave(Complex rate, const Point<Dim>& direction) {
  const auto value = [=](const Point<Dim>& x) { return std::exp(-rate * direction.dot(x)); };
  return {value, [=](const Point<Dim>& x, const Point<Dim>& along) {
            return -rate * direction.dot(along) * value(x);
          }};
}

template <int Dim>
Exact<Dim> point_source(Complex rate, const Point<Dim>& position) {
  const auto radial = [=, kernel = Helmholtz<Dim>{Complex(0, 1) * rate}](const Point<Dim>& x) {
    const double distance = (x - position).norm();
    const auto [value, slope] = kernel.scaled(distance);
    return Radial<Complex>{value * std::exp(-rate * distance), slope * std::exp(-rate * distance)};
  };
  return {[=](const Point<Dim>& x) { return radial(x).value; },
          [=](const Point<Dim>& x, const Point<Dim>& along) {
            return radial(x).slope * (position - x).dot(along);
          }};
}

/// A harmonic function outside the ellipse (cos t, thickness·sin t), singular at its foci.
inline Exact<2> around_an_ellipse(double thickness) {
  const auto root = [focus = std::sqrt(1 - thickness * thickness)](const Point<2>& x) {
    const Complex z{x.x(), x.y()};
    return std::sqrt(z - focus) * std::sqrt(z + focus);
  };
  const auto field = [=](const Point<2>& x) {
    return Complex(1, 1) / (Complex(x.x(), x.y()) + root(x));
  };
  return {[=](const Point<2>& x) { return Complex(field(x).real()); },
          [=](const Point<2>& x, const Point<2>& along) {
            return Complex((-field(x) / root(x) * Complex(along.x(), along.y())).real());
          }};
}

/// ln r, less its mean over the circles of the radii `inner` and 1.
inline Exact<2> in_a_ring(double inner) {
  const double mean = inner * std::log(inner) / (1 + inner);
  return {[=](const Point<2>& x) { return Complex(std::log(x.norm()) - mean); },
          [](const Point<2>& x, const Point<2>& along) {
            return Complex(x.dot(along) / x.squaredNorm());
          }};
}

/// Data that change abruptly wherever the normal does. For Laplace's equation their flux is that of
/// a linear function and a swirl, and so has no net.
template <int Dim>
Data<Dim> by_facet(Dice& dice, Condition condition, Complex rate) {
  const Point<Dim> a = dice.template direction<Dim>();
  const Point<Dim> b = dice.template direction<Dim>();
  if (condition == Condition::neumann && rate == 0.0) {
    return [=](const Point<Dim>& y, const Point<Dim>& normal) {
      return Complex(a.dot(normal) + std::sin(y[1]) * normal[0]);
    };
  }
  const double jump = dice.below(2);
  return [=](const Point<Dim>& y, const Point<Dim>& normal) {
    return Complex(1 + jump * a.dot(normal) + 0.5 * b.dot(y));
  };
}

/// Star-shaped, with sharp and re-entrant corners.
inline std::vector<Point<2>> random_corners(Dice& dice) {
  const int count = 3 + dice.below(3);
  std::vector<Point<2>> corners;
  for (int i = 0; i < count; ++i) {
    const double angle = 2 * pi * (i + dice.uniform(0, 0.45)) / count;
    corners.emplace_back(dice.log_uniform(0.2, 1.5) * Point<2>{std::cos(angle), std::sin(angle)});
  }
  return corners;
}

inline Problem<2> finished(Problem<2> problem, Dice& dice, double depth = 1e-6) {
  lay_points(problem, dice, 120);
  problem.right = on_a_graded_mesh(problem, depth);
  return problem;
}

inline Problem<2> random_polygon(Dice& dice) {
  const std::vector<Point<2>> corners = random_corners(dice);
  Complex rate = dice.rate();
  if (dice.below(4) == 0) rate *= std::polar(1.0, -dice.uniform(0.3, 1.2));
  Problem<2> problem{rate, dice.condition(), dice.side(), polygon(corners, 1 + dice.below(4)), {}};
  if (dice.below(4) == 0) problem.boundary = grade_corners(problem.boundary, 1e-4);
  problem.data = by_facet<2>(dice, problem.condition, rate);
  problem.features = corners;
  return finished(problem, dice);
}

/// A jump or a kink on a smooth curve, in the middle of a panel or on its edge.
inline Problem<2> piecewise_data(Dice& dice) {
  const int panels = 2 * (8 + dice.below(8));
  const Starfish shape{.amplitude = 0.15 * dice.below(2)};
  Problem<2> problem{dice.log_uniform(0.1, 1e6),
                     dice.condition(),
                     dice.side(),
                     discretize(shape, {.panels = panels}),
                     {}};
  const double offset = dice.below(2) == 0 ? 0 : dice.uniform(0.02, 0.98);
  const double angle = 2 * pi * (dice.below(panels) + offset) / panels;
  const bool kink = dice.below(3) == 0;
  problem.data = [=](const Point<2>& y, const Point<2>& /*normal*/) {
    const double above = y.y() * std::cos(angle) - y.x() * std::sin(angle);
    return Complex(above < 0 ? 0 : kink ? above : 1);
  };
  problem.features = {shape(angle), shape(angle + pi)};
  return finished(problem, dice);
}

/// A disk or a corner, from 0.1/k to 10/k away from a disk.
inline Problem<2> narrow_gap(Dice& dice) {
  const double k = dice.log_uniform(10, 1e6);
  const double gap = dice.log_uniform(0.1, 10) / k;
  const Point<2> axis = dice.direction<2>();
  const Point<2> across{-axis.y(), axis.x()};
  const Point<2> tip = (1 + gap) * axis;
  const std::vector<Point<2>> corners{tip, tip + axis + 0.6 * across, tip + axis - 0.4 * across};
  const bool round = dice.below(2) == 0;
  const Boundary<2> other = round ? discretize(Disk{tip + 0.7 * axis, 0.7}) : polygon(corners, 2);
  // The same gaps at a small k magnify most.
  const double rate = dice.below(4) == 0 && gap > 1e-4 ? dice.uniform(0.1, 3) : k;
  Problem<2> problem{rate, dice.condition(), Side::exterior, join(discretize(Disk{}), other), {}};
  problem.data = by_facet<2>(dice, problem.condition, rate);
  problem.features = {axis, tip};
  if (!round) problem.features.insert(problem.features.end(), corners.begin() + 1, corners.end());
  return finished(problem, dice, round ? 1e-2 : 1e-6);
}

/// An ellipse, a ring or a rectangle.
inline Problem<2> thin_shape(Dice& dice) {
  const double thickness = dice.log_uniform(2e-3, 0.05);
  const double rate = dice.below(2) == 0 ? dice.log_uniform(0.1, 10) : dice.log_uniform(10, 1e6);
  const int kind = dice.below(3);
  const std::vector<Point<2>> corners{{0, 0}, {1, 0}, {1, thickness}, {0, thickness}};
  const Curve ellipse{[=](double t) { return Point<2>{std::cos(t), thickness * std::sin(t)}; }};
  const Boundary<2> boundary =
      kind == 0   ? polygon(corners, 3)
      : kind == 1 ? discretize(ellipse, {.panels = 12 + dice.below(12)})
                  : join(discretize(Disk{}), discretize(Disk{.radius = 1 - thickness}));
  Problem<2> problem{rate, dice.condition(), dice.side(), boundary, {}};
  const Point<2> slope = dice.direction<2>();
  problem.data = [=](const Point<2>& y, const Point<2>& /*normal*/) {
    return Complex(1 + slope.dot(y));
  };
  if (kind == 0) problem.features = corners;
  if (kind == 1) problem.features = {{1, 0}, {-1, 0}};
  return finished(problem, dice, kind == 0 ? 1e-4 * thickness : 1e-6);
}

/// A plane wave in the disk, the square or the starfish, from 1e-7 to 0.1 off a resonance.
inline Problem<2> near_resonance(Dice& dice) {
  const Condition condition = dice.condition();
  const bool dirichlet = condition == Condition::dirichlet;
  const int kind = dice.below(3);
  // Zeros of J₀, J₁, J₂ and J₁₀, and of J₁′, J₂′, J₀′ and J₅′.
  const std::array<double, 8> zeros{2.404825557695773, 3.831705970207512, 8.417244140399865,
                                    14.47550068655454, 1.841183781340659, 3.054236928227140,
                                    7.015586669815619, 10.51986087377231};
  const double resonance = kind == 0   ? zeros[dice.below(4) + (dirichlet ? 0 : 4)]
                           : kind == 1 ? pi * std::hypot(1 + dice.below(3), 1 + dice.below(3))
                                       : dice.uniform(3, 20);
  const Boundary<2> boundary = kind == 0 ? discretize(Disk{}, {.panels = 8 + dice.below(8)})
                               : kind == 1
                                   ? polygon({{0, 0}, {1, 0}, {1, 1}, {0, 1}}, 2 + dice.below(3))
                                   : discretize(Starfish{}, {.panels = 20 + dice.below(30)});
  const Complex rate{0, -resonance - dice.log_uniform(1e-7, 0.1)};
  const Exact<2> exact = plane_wave<2>(rate, dice.direction<2>());
  Problem<2> problem{rate,
                     condition,
                     Side::interior,
                     boundary,
                     exact.data(condition),
                     dice.below(2) == 0 ? 1e-5 : 1e-8};
  lay_points(problem, dice, 120);
  problem.right = exact.at(problem.points);
  return problem;
}

/// The prism over a convex quadrilateral, from z = 0 to `height`.
inline Boundary<3> prism(const std::vector<Point<2>>& base, double height, int nodes) {
  Points<3> vertices(3, 8);
  for (int i = 0; i < 8; ++i) vertices.col(i) << base[i % 4], i < 4 ? 0 : height;
  const Eigen::MatrixXi faces{
      {0, 4, 0, 1, 2, 3}, {3, 5, 1, 2, 3, 0}, {2, 6, 5, 6, 7, 4}, {1, 7, 4, 5, 6, 7}};
  return mesh_boundary<3>(vertices, {.quadrilaterals = faces}, {.nodes = nodes});
}

inline Boundary<3> box(const Point<3>& sides, int nodes = 8) {
  return prism({{0, 0}, {sides.x(), 0}, {sides.x(), sides.y()}, {0, sides.y()}}, sides.z(), nodes);
}

/// The solution in a box whose flux is `flux(axis, end)` on each face.
inline Exact<3> in_a_box(double k, const Point<3>& sides, const Eigen::Matrix<double, 3, 2>& flux) {
  const auto sum = [=](const Point<3>& x, const Point<3>* along) {
    double total = 0;
    for (int i = 0; i < 6; ++i) {
      const int axis = i / 2;
      const double depth = i % 2 == 0 ? x[axis] : sides[axis] - x[axis];
      const double direct = std::exp(-k * depth);
      const double mirrored = std::exp(-k * (2 * sides[axis] - depth));
      const double weight = flux(axis, i % 2) / -std::expm1(-2 * k * sides[axis]);
      total += along == nullptr
                   ? weight * (direct + mirrored) / k
                   : weight * (mirrored - direct) * (*along)[axis] * (i % 2 == 0 ? 1 : -1);
    }
    return Complex(total);
  };
  return {[=](const Point<3>& x) { return sum(x, nullptr); },
          [=](const Point<3>& x, const Point<3>& along) { return sum(x, &along); }};
}

/// The corners of each panel, and the middles of its edges.
inline std::vector<Point<3>> edges_of(const Boundary<3>& boundary) {
  std::vector<Point<3>> points;
  for (const auto& panel : detail::mesh_of(boundary).panels) {
    for (const long double u : {-1.0L, 1.0L}) {
      points.insert(points.end(), {panel.position({u, -1}), panel.position({u, 1}),
                                   panel.position({u, 0.3}), panel.position({-0.4, u})});
    }
  }
  return points;
}

inline Problem<3> heated_box(Dice& dice) {
  const Point<3> sides{1, dice.uniform(0.5, 2), dice.log_uniform(0.05, 1)};
  Eigen::Matrix<double, 3, 2> flux;
  for (double& value : flux.reshaped()) value = dice.below(3) == 0 ? 0 : dice.uniform(-1, 2);
  flux(0, 0) = 1;
  const double k = dice.log_uniform(0.1, 1e6);
  const Exact<3> exact = in_a_box(k, sides, flux);
  Problem<3> problem{k, Condition::neumann, Side::interior, box(sides, 4 + 2 * dice.below(3)),
                     exact.derivative};
  problem.features = edges_of(problem.boundary);
  lay_points(problem, dice, 120);
  problem.right = exact.at(problem.points);
  return problem;
}

/// A distorted octahedron. At a small k the solution is a point source's. At a large k it is known
/// on the boundary alone, from its data.
inline Problem<3> random_polyhedron(Dice& dice) {
  Points<3> vertices(3, 6);
  for (int i = 0; i < 6; ++i) {
    vertices.col(i) = dice.log_uniform(0.5, 1.5) *
                      (Point<3>::Unit(i / 2) * (1 - 2 * (i % 2)) + 0.2 * dice.direction<3>());
  }
  Eigen::MatrixXi faces(3, 8);
  for (int i = 0; i < 8; ++i) faces.col(i) << i % 2, 2 + i / 2 % 2, 4 + i / 4;
  const Boundary<3> boundary =
      mesh_boundary<3>(vertices, {.triangles = faces}, {.nodes = 2 + 2 * dice.below(3)});
  const double k = dice.rate();
  const bool known = k < 5;
  const Side side = dice.side();
  const bool floating = k == 0 && side == Side::interior;
  const Condition condition = known && !floating ? dice.condition() : Condition::dirichlet;
  const Point<3> slope = dice.direction<3>();
  const Exact<3> exact =
      known ? point_source<3>(k, slope * (side == Side::interior ? 3 : 0.03))
            : Exact<3>{[=](const Point<3>& y) { return Complex(1 + slope.dot(y)); },
                       [](const Point<3>&, const Point<3>&) { return Complex(0); }};
  Problem<3> problem{k, condition, side, boundary, exact.data(condition)};
  problem.features = edges_of(boundary);
  lay_points(problem, dice, 120, known);
  problem.right = exact.at(problem.points);
  if (!known) problem.right.gradient = {};
  return problem;
}

/// At a large k, the middle of a prism has the solution of its section.
inline Problem<3> long_prism(Dice& dice) {
  const double height = dice.log_uniform(0.1, 1);
  const std::vector<Point<2>> base{
      {0, 0}, {1, 0}, {dice.uniform(0.7, 1.2), height}, {dice.uniform(0.2, 0.6), height}};
  const double k = dice.log_uniform(50, 1e6);
  Problem<2> section{k, dice.condition(), dice.side(), polygon(base), {}};
  section.data = by_facet<2>(dice, section.condition, k);
  section.features = base;
  section = finished(section, dice);
  Problem<3> problem{k, section.condition, section.side, prism(base, 2, 8),
                     [data = section.data](const Point<3>& y, const Point<3>& normal) {
                       return data(y.head<2>(), normal.head<2>());
                     }};
  problem.points.resize(3, section.points.cols());
  for (Eigen::Index i = 0; i < problem.points.cols(); ++i)
    problem.points.col(i) << section.points.col(i), dice.uniform(0.7, 1.3);
  problem.right.u = {section.right.u.values, section.right.u.error};
  return problem;
}

/// Two spheres from 0.1/k to 10/k apart, on whose boundary the data are the answer.
inline Problem<3> close_spheres(Dice& dice) {
  const double k = dice.log_uniform(100, 1e6);
  const Point<3> axis = dice.direction<3>();
  const Point<3> tip = (1 + dice.log_uniform(0.1, 10) / k) * axis;
  const DiscretizeOptions coarse{.panels = 1, .nodes = 6};
  const Exact<3> one = plane_wave<3>(0, axis);
  Problem<3> problem{k, Condition::dirichlet, Side::exterior,
                     join(discretize(Sphere{}, coarse), discretize(Sphere{tip + axis, 1}, coarse)),
                     one.data(Condition::dirichlet)};
  problem.features = {axis, tip};
  lay_points(problem, dice, 60, false);
  problem.right.u = one.at(problem.points).u;
  return problem;
}

}  // namespace qbmax::test::hard
