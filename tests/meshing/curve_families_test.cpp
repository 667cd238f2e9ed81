// Outlines whose true shape is known, at many spacings and numbers of decimals.

#include "meshing/point_lists.hpp"
#include "support/random.hpp"

namespace qbmax::curve_families_test {

using namespace test;
using detail::Complex;
using detail::pi;

double distance_to(const List& polygon, Complex point) {
  double least = detail::infinity;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Complex step = polygon[(i + 1) % polygon.size()] - polygon[i];
    const double along = detail::dot(step, point - polygon[i]) / (std::norm(step) + 1e-300);
    least = std::min(least, std::norm(point - polygon[i] - step * std::clamp(along, 0.0, 1.0)));
  }
  return std::sqrt(least);
}

/// The curve must stray from the truth no more than the polygon through the exact points does, and
/// the rounding. Returns it without grading.
Boundary<2> expect_faithful(const List& exact, const List& truth, double unit) {
  double polygon_error = 0;
  for (std::size_t i = 0; i < truth.size(); i += 3)
    polygon_error = std::max(polygon_error, distance_to(exact, truth[i]));
  const List given = unit > 0 ? rounded(exact, unit) : exact;
  const Boundary<2> plain = through(given, {.grade_corners = false});
  double error = 0;
  for (Eigen::Index i = 0; i < plain.size(); i += 11)
    error = std::max(error, distance_to(truth, {plain.nodes()(0, i), plain.nodes()(1, i)}));
  EXPECT_LE(error, 1.1 * polygon_error + 1.6 * unit + 1e-12);
  return plain;
}

double draw_unit(Random& random) {
  const int decimals = static_cast<int>(random.uniform(3, 10));
  return decimals == 9 ? 0 : std::pow(10.0, -decimals);
}

/// A four-digit section from its trailing edge, at stations from 1 to 0.
List naca(double camber, double thickness, bool blunt, const std::vector<double>& stations) {
  const auto point = [&](double x, double side) {
    const double half = 5 * thickness *
                        (0.2969 * std::sqrt(x) -
                         x * (0.126 + x * (0.3516 - x * (0.2843 - x * (blunt ? 0.1015 : 0.1036)))));
    const double scale = camber / (x < 0.4 ? 0.16 : 0.36);
    return Complex(x, camber - scale * (x - 0.4) * (x - 0.4)) +
           side * half * std::polar(1.0, pi / 2 - std::atan(2 * scale * (x - 0.4)));
  };
  List list;
  for (const double x : stations) list.push_back(point(x, 1));
  for (std::size_t i = stations.size() - 1; i-- > (blunt ? 0 : 1);)
    list.push_back(point(stations[i], -1));
  return list;
}

/// Dense at both edges, at the nose only, or nowhere.
std::vector<double> stations(int count, int spacing) {
  std::vector<double> list;
  for (int i = 0; i <= count; ++i) {
    const double s = 1.0 * i / count;
    list.push_back(i == count     ? 0
                   : spacing == 0 ? (1 + std::cos(pi * s)) / 2
                   : spacing == 1 ? 1 - std::sin(pi * s / 2)
                                  : 1 - s);
  }
  return list;
}

TEST(CurveFamilies, SlowNacaSections) {
  Random random(1);
  for (int trial = 0; trial < 30; ++trial) {
    const double camber = trial % 4 < 2 ? 0 : random.uniform(0, 0.06);
    const double thickness = random.uniform(0.06, 0.24);
    const bool blunt = trial % 2 == 0;
    const int count = trial % 5 == 0 ? 100 : static_cast<int>(random.log_uniform(10, 250));
    const double unit = draw_unit(random);
    SCOPED_TRACE(testing::Message()
                 << "trial " << trial << ": " << count << " points a side, unit " << unit);
    const List exact = naca(camber, thickness, blunt, stations(count, trial % 3));
    const Boundary<2> curve = detail::graded(
        "test", expect_faithful(exact, naca(camber, thickness, blunt, stations(1000, 0)), unit),
        1e-10);
    EXPECT_LT(curve.size(), std::max(5000, 40 * count));
    // Grading crowds nodes into each corner.
    List corners;
    for (const auto& panel : detail::mesh_of(curve).panels) {
      if (panel.half_length() < 1e-9) corners.emplace_back(panel.origin.x(), panel.origin.y());
    }
    for (const Complex edge : {exact.front(), blunt ? exact.back() : exact.front()}) {
      const double reach =
          std::min(1.5 * unit + 1e-8, blunt ? std::abs(exact.front() - exact.back()) : 1.0);
      EXPECT_TRUE(std::any_of(corners.begin(), corners.end(),
                              [&](Complex corner) { return std::abs(corner - edge) < reach; }));
    }
  }
}

TEST(CurveFamilies, SlowJoukowskiSections) {
  Random random(2);
  for (int trial = 0; trial < 20; ++trial) {
    const Complex center(-random.uniform(0.04, 0.2), trial % 2 == 0 ? 0 : random.uniform(0, 0.15));
    const auto section = [&](int count) {
      List list;
      for (int i = 0; i < count; ++i) {
        const Complex z = center + (1.0 - center) * std::polar(1.0, 2 * pi * i / count);
        list.push_back((z + 1.0 / z + 2.0) / 4.0);
      }
      return list;
    };
    const int count = trial % 5 == 0 ? 200 : static_cast<int>(random.log_uniform(16, 500));
    const double unit = draw_unit(random);
    SCOPED_TRACE(testing::Message()
                 << "trial " << trial << ": " << count << " points, unit " << unit);
    EXPECT_LT(
        detail::graded("test", expect_faithful(section(count), section(2000), unit), 1e-10).size(),
        std::max(5000, 20 * count));
  }
}

/// From `from` to before `to`, along an arc that turns by `turn`.
void add_arc(List& list, Complex from, Complex to, double turn, double step) {
  const double length = std::abs(to - from) * (turn == 0 ? 1 : turn / 2 / std::sin(turn / 2));
  const int count = static_cast<int>(std::ceil(std::max(length / step, std::abs(turn) / 0.45)));
  for (int i = 0; i < count; ++i) {
    const double s = 1.0 * i / count;
    list.push_back(from + (to - from) * (turn == 0 ? Complex(s)
                                                   : (std::polar(1.0, s * turn) - 1.0) /
                                                         (std::polar(1.0, turn) - 1.0)));
  }
}

/// Corners, each with the turn of the arc that leaves it.
using Drawing = std::vector<std::pair<Complex, double>>;

/// Straight sides get the step `straight_step`.
List draw(const Drawing& drawing, double step, double straight_step) {
  List list;
  for (std::size_t i = 0; i < drawing.size(); ++i) {
    const auto [from, turn] = drawing[i];
    add_arc(list, from, drawing[(i + 1) % drawing.size()].first, turn,
            turn == 0 ? straight_step : step);
  }
  return list;
}

void expect_drawn(const Drawing& drawing, int trial, Random& random) {
  const double step = random.log_uniform(0.01, 0.2);
  const double unit = draw_unit(random);
  SCOPED_TRACE(testing::Message() << "trial " << trial << ": step " << step << ", unit " << unit);
  const Complex tilt = std::polar(1.0, trial % 3 == 0 ? 0 : random.uniform(0, 6));
  std::array<List, 2> lists{draw(drawing, step, trial % 2 == 0 ? step : 9),
                            draw(drawing, step / 8, 9)};
  for (List& list : lists) {
    for (Complex& z : list) z *= tilt;
  }
  expect_faithful(lists[0], lists[1], unit);
}

TEST(CurveFamilies, SlowGears) {
  Random random(3);
  for (int trial = 0; trial < 20; ++trial) {
    const int teeth = static_cast<int>(random.uniform(5, 20));
    const double pitch = 2 * pi / teeth;
    const double root = 1 - random.uniform(0.3, 0.6) * std::min(pitch, 0.7);
    const double flank = trial % 4 < 2 ? 0 : 0.4;
    Drawing gear;
    for (int tooth = 0; tooth < teeth; ++tooth) {
      const auto at = [&](double radius, double share) {
        return std::polar(radius, pitch * (tooth + share));
      };
      gear.insert(gear.end(), {{at(root, 0), flank},
                               {at(1, 0.17), 0.26 * pitch},
                               {at(1, 0.43), flank},
                               {at(root, 0.6), 0.4 * pitch}});
    }
    expect_drawn(gear, trial, random);
  }
}

TEST(CurveFamilies, SlowLetters) {
  const std::vector<Drawing> letters{
      {{{0, 0}, 0}, {{0.3, 0}, pi}, {{0.3, 1}, 0}, {{0, 1}, 0}},  // D
      {{{0, 0}, 0},
       {{0.2, 0}, 0},
       {{0.2, 0.4}, 0},
       {{0.4, 0.4}, pi},
       {{0.4, 1}, 0},
       {{0, 1}, 0}},                                                                    // P
      {{{0, 0}, 0}, {{0.4, 0}, 2.8}, {{0.45, 0.55}, 2.8}, {{0.4, 1}, 0}, {{0, 1}, 0}},  // B
      {{{0.4, 0.3}, 2 * pi - 1.287},
       {{0.4, -0.3}, 0},
       {{0.24, -0.18}, 1.287 - 2 * pi},
       {{0.24, 0.18}, 0}},  // C
      {{{0, 1}, 0},
       {{0, 0.4}, pi},
       {{0.8, 0.4}, 0},
       {{0.8, 1}, 0},
       {{0.6, 1}, 0},
       {{0.6, 0.4}, -pi},
       {{0.2, 0.4}, 0},
       {{0.2, 1}, 0}},  // U
      {{{0.3, 0}, 0},
       {{0.5, 0}, 0},
       {{0.8, 1}, 0},
       {{0.6, 1}, 0},
       {{0.4, 0.3}, 0},
       {{0.2, 1}, 0},
       {{0, 1}, 0}},  // V
      {{{0, 0}, 0},
       {{0.7, 0}, 0},
       {{0.7, 0.2}, 0},
       {{0.2, 0.2}, 0},
       {{0.2, 1}, 0},
       {{0, 1}, 0}},  // L
  };
  Random random(4);
  for (int trial = 0; trial < 42; ++trial)
    expect_drawn(letters[trial % letters.size()], trial, random);
}

TEST(CurveFamilies, SlowTwoHundredPointsTakeUnderFiveThousandNodes) {
  for (int decimals = 3; decimals <= 12; ++decimals) {
    for (const bool blunt : {false, true}) {
      const List section = naca(0.02, 0.12, blunt, stations(100, 0));
      EXPECT_LT(through(rounded(section, std::pow(10.0, -decimals))).size(), 5000) << decimals;
    }
  }
}

TEST(CurveFamilies, SlowOtherKindsOfRounding) {
  const List exact = naca(0.02, 0.12, true, stations(100, 0));
  const auto to_digits = [](double x) {
    const double unit = x == 0 ? 1 : std::pow(10.0, std::floor(std::log10(std::abs(x))) - 5);
    return std::round(x / unit) * unit;
  };
  for (const bool single : {false, true}) {
    List list;
    for (const Complex z : exact) {
      list.push_back(single ? Complex(static_cast<float>(z.real()), static_cast<float>(z.imag()))
                            : Complex(to_digits(z.real()), to_digits(z.imag())));
    }
    EXPECT_LT(through(list, {.grade_corners = false}).panel_count(), 100);
    EXPECT_NEAR(volume(through(list)), volume(through(exact)), 1e-6);
  }
}

TEST(CurveFamilies, SlowAwkwardAerofoils) {
  const double sharp = 1.2 * (0.2969 * 2 / 3 - 0.126 / 2 - 0.3516 / 3 + 0.2843 / 4 - 0.1036 / 5);
  const double blunt = sharp + 1.2 * 0.0021 / 5;
  for (const auto& [name, area, margin] : {std::tuple{"naca0012_blunt_edge_lost", blunt, 2e-6},
                                           {"naca0012_4_decimals", sharp, 2e-5},
                                           {"nose_100000_panels", blunt * 2 / 3, 1e-4},
                                           {"nose_false_cusp", blunt * 2 / 3, 1e-3},
                                           {"cusped_trailing_edge", 0.0727, 3e-3}}) {
    const Boundary<2> curve = read_curve(io_data("awkward/" + std::string(name) + ".dat"));
    EXPECT_NEAR(volume(curve), area, margin) << name;
    EXPECT_NEAR(curve.nodes().row(0).maxCoeff(), 1, 1e-9) << name;
    EXPECT_LT(curve.size(), 5000) << name;
  }
}

}  // namespace qbmax::curve_families_test
