// Holds a flow's estimates against the true errors, on seeded problems whose mesh follows only the
// shape. The answers are closed forms, or come from a mesh that is graded to each feature below
// 1/k. It prints each family's margins, and each problem's if QBMAX_SWEEP_ROUNDS is set, which also
// multiplies their number.

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "solvers/hard_problems.hpp"
#include "support/checks.hpp"
#include "support/flows.hpp"
#include "support/polyhedra.hpp"

namespace qbmax::flow_sweep_test {

using detail::pi;
using test::Complex;
using test::hard::Dice;

template <int Dim>
using Velocity = Eigen::Matrix<Complex, Dim, 1>;

/// Values with a column for each estimate.
struct Estimated {
  Eigen::MatrixXcd values;
  Eigen::VectorXd error;
};

struct Answer {
  Estimated velocity;
  Estimated pressure;
  Estimated loads;  ///< In the plane: each component's force, and its torque.
};

template <int Dim>
struct Problem {
  test::hard::Problem<Dim> setting;  ///< All but the data and the answer.
  /// Of the point, the normal and the component.
  std::function<Velocity<Dim>(const Point<Dim>&, const Point<Dim>&, int)> wall = {};
  Answer right = {};
};

template <int Dim>
Problem<Dim> posed(Complex rate, Side side, const Boundary<Dim>& boundary,
                   const std::vector<Point<Dim>>& features) {
  return {
      {rate, detail::Condition::dirichlet, side, boundary, {}, Dim == 2 ? 1e-5 : 1e-3, features}};
}

template <class Scalar, int Dim>
Answer solved_in(const Problem<Dim>& problem) {
  const auto& setting = problem.setting;
  const Boundary<Dim>& boundary = setting.boundary;
  const Eigen::VectorXi components = boundary.components();
  Eigen::Matrix<Scalar, Dim, Eigen::Dynamic> wall(Dim, boundary.size());
  for (Eigen::Index i = 0; i < wall.cols(); ++i) {
    wall.col(i) = problem.wall(boundary.nodes().col(i), boundary.normals().col(i), components[i])
                      .unaryExpr(&detail::narrow<Scalar>);
  }
  const auto flow =
      solve_dirichlet(Stokes<Dim, Scalar>{detail::narrow<Scalar>(setting.rate)}, boundary, wall,
                      {.tolerance = setting.tolerance, .side = setting.side});
  const auto u = flow(setting.points);
  const auto p = flow.pressure(setting.points);
  Answer answer{{u.values, u.error}, {p.values.transpose(), p.error}, {}};
  if constexpr (Dim == 2) {
    const Eigen::Index count = boundary.component_count();
    answer.loads = {Eigen::MatrixXcd::Zero(2, 2 * count), Eigen::VectorXd(2 * count)};
    for (Eigen::Index c = 0; c < count; ++c) {
      answer.loads.values.col(2 * c) = flow.force(c);
      answer.loads.values(0, 2 * c + 1) = flow.torque(c);
      answer.loads.error.segment(2 * c, 2) << flow.force_error(c), flow.torque_error(c);
    }
  }
  return answer;
}

template <int Dim>
Answer solved(const Problem<Dim>& problem) {
  if constexpr (Dim == 2) {
    if (problem.setting.rate.imag() != 0) return solved_in<Complex>(problem);
  }
  return solved_in<double>(problem);
}

/// Lays the points, and finds the answer on a mesh that is graded down to `length`, or to the
/// layer.
Problem<2> finished(Problem<2> problem, Dice& dice, double length = 1e-3) {
  test::hard::lay_points(problem.setting, dice, 120);
  Problem<2> fine = problem;
  auto& setting = fine.setting;
  const double smallest = std::min(length, 0.05 / std::abs(setting.rate));
  const auto with_fewer_nodes = [](const detail::Panel<2>& panel,
                                   detail::ComponentShape<2>& shapes) {
    shapes.push_back(panel.part({-1, 0}, {1, 0}));
    if (panel.half_length() < 0.01) shapes.back().nodes = 8;
  };
  setting.boundary = detail::replace_panels<2>(
      "finished", test::hard::graded_toward(setting.boundary, setting.features, smallest),
      with_fewer_nodes);
  setting.tolerance = 1e-4;
  for (auto point : setting.points.colwise()) {
    const Location<2> location = locate(setting.boundary, point);
    if (location.distance < 1e-14) point = location.nearest;
  }
  problem.right = solved(fine);
  return problem;
}

/// Takes a flow in closed form as the data and as the answer.
template <int Dim>
Problem<Dim> with_answer(Problem<Dim> problem, Dice& dice, const test::ExactFlow<Dim>& exact) {
  constexpr int count = 120;
  test::hard::lay_points(problem.setting, dice, count);
  problem.wall = [=](const Point<Dim>& y, const Point<Dim>& /*normal*/, int /*component*/) {
    return exact.at(y).velocity;
  };
  problem.right.velocity = {Eigen::MatrixXcd(Dim, count), Eigen::VectorXd::Zero(count)};
  problem.right.pressure = {Eigen::MatrixXcd(1, count), Eigen::VectorXd::Zero(count)};
  for (int i = 0; i < count; ++i) {
    const test::FlowAt<Dim> flow = exact.at(problem.setting.points.col(i));
    problem.right.velocity.values.col(i) = flow.velocity;
    problem.right.pressure.values(0, i) = flow.pressure;
  }
  return problem;
}

Point<2> turned(const Point<2>& x) { return {-x.y(), x.x()}; }

Complex any_rate(Dice& dice) {
  const double modulus = dice.rate();
  return dice.below(4) == 0 ? std::polar(modulus, -pi / 4) : modulus;
}

/// Each component moves rigidly in its own way. Half the time it also slips, by an amount that
/// jumps with the normal.
auto moving_walls(Dice& dice) {
  const std::array<Point<2>, 2> velocities{dice.point<2>(), dice.point<2>()};
  const Point<2> spins = dice.point<2>();
  const Point<2> slip = dice.below(2) * dice.direction<2>();
  return [=](const Point<2>& y, const Point<2>& normal, int component) -> Velocity<2> {
    return velocities[component] + spins[component] * turned(y) + slip.dot(normal) * turned(normal);
  };
}

Problem<2> lid_driven_cavity(Dice& dice) {
  const double depth = dice.log_uniform(0.3, 2);
  const std::vector<Point<2>> corners{{0, -depth}, {1, -depth}, {1, 0}, {0, 0}};
  Problem<2> problem =
      posed(any_rate(dice), Side::interior, test::polygon(corners, 1 + dice.below(3)), corners);
  problem.wall = [](const Point<2>& /*y*/, const Point<2>& normal, int /*component*/) {
    return Velocity<2>(normal.y() > 0.5 ? 1 : 0, 0);
  };
  return finished(problem, dice);
}

Problem<2> random_polygon(Dice& dice) {
  const std::vector<Point<2>> corners = test::hard::random_corners(dice);
  const Complex rate = any_rate(dice);
  const Side side = dice.side();
  Problem<2> problem = posed(rate, side, test::polygon(corners, 1 + dice.below(3)), corners);
  problem.wall = moving_walls(dice);
  return finished(problem, dice);
}

/// A slip that starts in the middle of a panel or on its edge. Outside, the wall also blows there.
Problem<2> piecewise_data(Dice& dice) {
  const int panels = 2 * (5 + dice.below(5));
  const double offset = dice.below(2) == 0 ? 0 : dice.uniform(0.02, 0.98);
  const Point<2> start = Disk{}(2 * pi * (dice.below(panels) + offset) / panels);
  const Side side = dice.side();
  Problem<2> problem =
      posed<2>(any_rate(dice), side, discretize(Disk{}, {.panels = panels}), {start, -start});
  const double blowing = side == Side::exterior ? dice.below(2) : 0;
  problem.wall = [=](const Point<2>& y, const Point<2>& normal, int /*component*/) -> Velocity<2> {
    return (turned(start).dot(y) > 0 ? 1 : 0) * (turned(normal) + blowing * normal);
  };
  return finished(problem, dice);
}

/// A disk beside a disk, a disk in a disk, or a corner beside a disk.
Problem<2> narrow_gap(Dice& dice) {
  const double gap = dice.log_uniform(2e-3, 5e-2);
  const Point<2> axis = dice.direction<2>();
  const int kind = dice.below(3);
  const Point<2> tip = (kind == 1 ? 1 - gap : 1 + gap) * axis;
  std::vector<Point<2>> features{tip};
  if (kind == 2) features = {tip, tip + axis + 0.6 * turned(axis), tip + axis - 0.4 * turned(axis)};
  const Boundary<2> other =
      kind == 2 ? test::polygon(features)
                : discretize(Disk{tip + (kind == 1 ? -0.5 : 0.5) * axis, 0.5}, {.panels = 6});
  features.push_back(axis);
  const Complex rate = dice.below(2) == 0 ? any_rate(dice) : dice.log_uniform(0.1, 10) / gap;
  Problem<2> problem = posed(rate, kind == 1 ? Side::interior : Side::exterior,
                             join(discretize(Disk{}, {.panels = 6}), other), features);
  problem.wall = moving_walls(dice);
  return finished(problem, dice, kind == 2 ? gap / 30 : gap);
}

/// A thin ellipse or rectangle, as a body or as a channel.
Problem<2> thin_shape(Dice& dice) {
  const double thickness = dice.log_uniform(5e-3, 0.05);
  const bool round = dice.below(2) == 0;
  const std::vector<Point<2>> corners{{0, 0}, {1, 0}, {1, thickness}, {0, thickness}};
  const Curve ellipse{[=](double t) { return Point<2>{std::cos(t), thickness * std::sin(t)}; }};
  const Boundary<2> boundary =
      round ? discretize(ellipse, {.panels = 8 + dice.below(8)}) : test::polygon(corners, 2);
  const Side side = dice.side();
  Problem<2> problem = posed(any_rate(dice), side, boundary,
                             round ? std::vector<Point<2>>{{1, 0}, {-1, 0}} : corners);
  problem.wall = moving_walls(dice);
  return finished(problem, dice, round ? thickness * thickness / 4 : thickness / 100);
}

/// One chamber's wall drives fluid through a neck into another.
Problem<2> narrow_neck(Dice& dice) {
  const double neck = dice.log_uniform(1e-3, 3e-2);
  const Curve shape{[=](double t) {
    const double x = std::cos(t);
    return Point<2>{x, std::sin(t) * (neck + x * x)};
  }};
  Problem<2> problem =
      posed<2>(any_rate(dice), Side::interior,
               discretize(shape, {.panels = 10 + 2 * dice.below(3)}), {{0, neck}, {0, -neck}});
  problem.wall = [](const Point<2>& y, const Point<2>& /*normal*/, int /*component*/) {
    return Velocity<2>(y.x() * y.x(), 0);
  };
  return finished(problem, dice, neck);
}

/// A plane shear wave in the disk or the square, from 1e-6 to 0.1 off a resonance.
Problem<2> near_resonance(Dice& dice) {
  const bool round = dice.below(2) == 0;
  // Zeros of J₁, J₂ and J₆, and the roots of the unit square's first two eigenvalues.
  const std::array<double, 5> resonances{3.831705970207512, 8.417244140399865, 9.936109524217685,
                                         std::sqrt(52.344691168), std::sqrt(92.124393972)};
  const double resonance = resonances[round ? dice.below(3) : 3 + dice.below(2)];
  const Complex rate{0, -resonance - dice.log_uniform(1e-6, 0.1)};
  const std::vector<Point<2>> corners{{0, 0}, {1, 0}, {1, 1}, {0, 1}};
  const Boundary<2> boundary = round
                                   ? discretize(Disk{}, {.panels = 5 + dice.below(6), .nodes = 10})
                                   : test::polygon(corners, 1 + dice.below(3));
  const Point<2> direction = dice.direction<2>();
  return with_answer(
      posed(rate, Side::interior, boundary, round ? std::vector<Point<2>>{} : corners), dice,
      test::shear_layer<2>(rate, turned(direction), direction, 0));
}

/// A point force beyond the walls of a polygon, or of one of two close bodies. The flow is smooth,
/// but the unknown is not.
Problem<2> force_and_corners(Dice& dice) {
  std::vector<Point<2>> corners = test::hard::random_corners(dice);
  Boundary<2> boundary = test::polygon(corners, 1 + dice.below(4));
  if (dice.below(3) == 0) boundary = grade_corners(boundary, 1e-2);
  const Side side = dice.side();
  if (side == Side::exterior && dice.below(2) == 0) {
    const Point<2> tip =
        *std::ranges::max_element(corners, {}, [](const Point<2>& x) { return x.norm(); });
    boundary =
        join(boundary,
             discretize(Disk{tip + (0.5 + dice.log_uniform(1e-4, 0.1)) * tip.normalized(), 0.5}));
  }
  const Complex rate =
      dice.log_uniform(0.01, 1e6) * std::polar(1.0, -dice.below(2) * dice.uniform(0, 1.2));
  Point<2> place = 2.5 * dice.direction<2>();
  if (side == Side::exterior) {
    const auto depth = [&](const Point<2>& x) {
      const Location<2> location = locate(boundary, x);
      return location.region == Region::inside ? location.distance : 0;
    };
    for (int tries = 0; tries < 20 || depth(place) == 0; ++tries) {
      if (const Point<2> other = dice.point<2>(); depth(other) > depth(place)) place = other;
    }
  }
  return with_answer(posed(rate, side, boundary, corners), dice,
                     test::point_force<2>(rate, place, dice.direction<2>()));
}

/// The same for a box, which may be flat.
Problem<3> force_and_box(Dice& dice) {
  const Point<3> sides{1, dice.uniform(0.6, 1), dice.log_uniform(0.1, 1)};
  const Boundary<3> box =
      test::mapped_cube(1, false, 4 + dice.below(3),
                        [&](const Point<3>& y) -> Point<3> { return y.cwiseProduct(sides); });
  const double rate = dice.rate();
  const Side side = dice.side();
  const Point<3> place = side == Side::interior
                             ? Point<3>(3 * dice.direction<3>())
                             : Point<3>(0.2 * sides.cwiseProduct(dice.point<3>()));
  return with_answer(
      posed<3>(rate, side, box, {sides, {1, 0.2, sides.z()}, {-0.3, -sides.y(), sides.z()}}), dice,
      test::point_force<3>(rate, place, dice.direction<3>()));
}

/// The estimate over what is surely error, at many points.
class Margins {
 public:
  void add(const Estimated& found, const Estimated& right) {
    for (Eigen::Index i = 0; i < right.error.size(); ++i) {
      const double error = (found.values.col(i) - right.values.col(i)).norm();
      ASSERT_FALSE(std::isnan(error + found.error[i] + right.error[i]));
      const bool sure = error > right.error[i];
      ratios_.push_back(sure ? found.error[i] / (error - right.error[i]) : detail::infinity);
      if (sure) slack_.push_back(found.error[i] / error);
    }
  }

  double covered() const {
    const auto count = std::ranges::count_if(ratios_, [](double ratio) { return ratio >= 1; });
    return static_cast<double>(count) / static_cast<double>(ratios_.size());
  }
  double least() const { return ratios_.empty() ? detail::infinity : std::ranges::min(ratios_); }
  /// The share of points at which the reference is good enough to show the error.
  double known() const {
    return static_cast<double>(slack_.size()) / static_cast<double>(ratios_.size());
  }
  double median() const {
    std::vector<double> sorted = slack_;
    std::ranges::sort(sorted);
    return sorted.empty() ? test::not_a_number : sorted[sorted.size() / 2];
  }
  bool empty() const { return ratios_.empty(); }

  void print(const char* what) const {
    if (empty()) return;
    std::printf("  %s: known %3.0f%%, covers %5.1f%%, least %7.2g, median %7.2g", what,
                100 * known(), 100 * covered(), least(), median());
  }

 private:
  std::vector<double> ratios_;
  std::vector<double> slack_;
};

/// In a closed region, pressures are compared with that at the point where they are best known.
void take_out_constant(Estimated& found, Estimated& right) {
  Eigen::Index best = 0;
  (found.error + right.error).minCoeff(&best);
  for (Estimated* pressure : {&found, &right}) {
    pressure->values.array() -= Complex(pressure->values(0, best));
    pressure->error.array() += double{pressure->error[best]};
  }
}

/// At the median, the velocity's estimate may be `slack` times its error.
template <int Dim>
void expect_honest(Problem<Dim> (*family)(Dice&), int count, double slack) {
  const char* rounds = std::getenv("QBMAX_SWEEP_ROUNDS");
  const std::array names{"u", "p", "loads"};
  const std::array results{&Answer::velocity, &Answer::pressure, &Answer::loads};
  std::array<Margins, 3> all;
  for (int seed = 0; seed < count * (rounds != nullptr ? std::atoi(rounds) : 1); ++seed) {
    Dice dice(seed);
    Problem<Dim> problem = family(dice);
    Answer found = solved(problem);
    if (problem.setting.side == Side::interior)
      take_out_constant(found.pressure, problem.right.pressure);
    if (rounds != nullptr) std::printf("%3d %-44s", seed, problem.setting.name().c_str());
    for (std::size_t i = 0; i < all.size(); ++i) {
      Margins own;
      for (Margins* margins : {&own, &all[i]})
        margins->add(found.*results[i], problem.right.*results[i]);
      if (rounds != nullptr) own.print(names[i]);
      EXPECT_GT(own.least(), 1.0 / 3)
          << names[i] << ", seed " << seed << ", " << problem.setting.name();
    }
    if (rounds != nullptr) std::puts("");
  }
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i].print(names[i]);
    EXPECT_TRUE(all[i].empty() || all[i].covered() >= 0.99) << names[i];
  }
  std::puts("");
  EXPECT_GT(all[0].known(), 0.25);
  EXPECT_LT(all[0].median(), slack);
}

TEST(FlowSweep, SlowCavities) { expect_honest(lid_driven_cavity, 2, 100); }
TEST(FlowSweep, SlowPolygons) { expect_honest(random_polygon, 2, 1e3); }
TEST(FlowSweep, SlowPiecewiseData) { expect_honest(piecewise_data, 6, 100); }
TEST(FlowSweep, SlowGaps) { expect_honest(narrow_gap, 2, 1e5); }
TEST(FlowSweep, SlowThinShapes) { expect_honest(thin_shape, 3, 1e4); }
TEST(FlowSweep, SlowNecks) { expect_honest(narrow_neck, 1, 1e6); }
TEST(FlowSweep, SlowResonances) { expect_honest(near_resonance, 8, 1e6); }
TEST(FlowSweep, SlowCorners) { expect_honest(force_and_corners, 12, 1e4); }
TEST(FlowSweep, SlowBoxes) { expect_honest(force_and_box, 6, 1e4); }

}  // namespace qbmax::flow_sweep_test
