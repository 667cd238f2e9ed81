// Layer potentials on slits, plates and screens.

#include <Eigen/LU>

#include "io/support.hpp"
#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/solvers/layer_operator.hpp"
#include "support/random.hpp"

namespace qbmax::open_boundary_test {

using namespace test;
using detail::pi;
using Lists = std::vector<std::vector<double>>;

const Arc unit_segment{[](double t) { return Point<2>{t, 0}; }};

/// The unit square in the plane z = 0, with its normal along z.
Boundary<3> square_plate(bool triangles, int nodes) {
  const Elements elements =
      triangles ? Elements{.triangles = columns<Eigen::MatrixXi>({{0, 1, 2}, {0, 2, 3}})}
                : Elements{.quadrilaterals = cube_faces().leftCols(1)};
  return mesh_boundary(cube_vertices(), elements, {.nodes = nodes, .open = true});
}

TEST(OpenBoundary, SlowClosedFormsOnASegment) {
  Lists places{{0, 0}, {1, 0}};
  for (const double distance : {0.3, 1e-2, 1e-4, 1e-6, 1e-9}) {
    for (const double angle : {0.0, 0.01, 1.0, pi / 2, 3.0, -2.0})
      places.push_back({distance * std::cos(angle), distance * std::sin(angle)});
    places.push_back({-distance, 0});
    // On both sides of a seam that is near the end.
    places.push_back({1e-3 + distance * 1e-3, distance * 1e-4});
  }
  const auto points = columns<Points<2>>(places);
  const auto primitive = [](double x, double y) {
    return x == 0 ? 0 : x * (std::log(std::hypot(x, y)) - 1) + (y == 0 ? 0 : y * std::atan(x / y));
  };
  for (const Boundary<2>& slit :
       {discretize(Arc{unit_segment.map, {1e-3}}, {.panels = 3}), discretize(unit_segment)}) {
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(slit.size());
    const auto single = evaluate(Laplace<2>{}, single_layer, slit, ones, points);
    const auto dipole = evaluate(Laplace<2>{}, double_layer, slit, ones, points);
    for (Eigen::Index i = 0; i < points.cols(); ++i) {
      const double x = points(0, i);
      const double y = points(1, i);
      SCOPED_TRACE(detail::describe<2>(points.col(i)));
      EXPECT_NEAR(single.values[i], (primitive(-x, y) - primitive(1 - x, y)) / (2 * pi), 1e-10 / 4);
      const double angle = y == 0 ? 0 : std::atan((1 - x) / y) + std::atan(x / y);
      EXPECT_NEAR(dipole.values[i], -angle / (2 * pi), 1e-10 / 2);
    }
  }
}

TEST(OpenBoundary, SlowTheHypersingularLayerFeelsTheFreeEnds) {
  const Boundary<2> slit = discretize(unit_segment, {.panels = 4});
  const auto points = columns<Points<2>>({{0.03, 0}, {0.2499, 0}, {0.25, 0}, {0.9, 0}});
  const auto u = evaluate(Laplace<2>{}, double_layer_normal, slit,
                          Eigen::VectorXd::Ones(slit.size()), points, {.tolerance = 1e-8});
  for (Eigen::Index i = 0; i < points.cols(); ++i)
    EXPECT_NEAR(u.values[i], -(1 / points(0, i) + 1 / (1 - points(0, i))) / (2 * pi), 1e-8) << i;
}

TEST(OpenBoundary, SlowClosedFormsOnASquare) {
  Lists places{{0, 0, 0}, {0.5, 0, 0}, {0.3, 1, 0}};
  for (const double d : {0.2, 1e-3, 1e-5, 1e-8}) {
    for (const double z : {0.0, d / 3, -d})
      places.insert(places.end(),
                    {{0.5, d, z}, {0.3, -d, z}, {d, d, z}, {-d, d, z}, {0.5 + d / 9, 0, z}});
  }
  const auto points = columns<Points<3>>(places);
  for (const bool triangles : {false, true}) {
    const Boundary<3> plate = square_plate(triangles, 3);
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(plate.size());
    const auto single =
        evaluate(Laplace<3>{}, single_layer, plate, ones, points, {.tolerance = 1e-8});
    const auto dipole =
        evaluate(Laplace<3>{}, double_layer, plate, ones, points, {.tolerance = 1e-8});
    for (Eigen::Index i = 0; i < points.cols(); ++i) {
      const double z = points(2, i);
      double potential = 0;
      double solid_angle = 0;
      for (int corner = 0; corner < 4; ++corner) {
        const double x = corner % 2 - points(0, i);
        const double y = (corner > 1 ? 1 : 0) - points(1, i);
        const double sign = corner % 3 == 0 ? 1 : -1;
        if (x == 0 || y == 0) continue;
        const double angle = z == 0 ? 0 : std::atan(x * y / (z * std::hypot(x, y, z)));
        potential += sign * (x * std::asinh(y / std::hypot(x, z)) +
                             y * std::asinh(x / std::hypot(y, z)) - z * angle);
        solid_angle += sign * angle;
      }
      SCOPED_TRACE(detail::describe<3>(points.col(i)));
      EXPECT_NEAR(single.values[i], potential / (4 * pi), 1e-8 * 0.28);
      EXPECT_NEAR(dipole.values[i], solid_angle / (4 * pi), 1e-8 / 2);
    }
  }
}

TEST(OpenBoundary, SlowAClosedSurfaceCutInTwoSumsToTheWhole) {
  const std::string name = "sphere_4.msh";
  const auto part = [&](int side) {
    detail::ElementMesh<3> mesh = detail::GmshParser<3>(name, contents(io_data(name)))();
    std::erase_if(mesh.facets.elements, [&](const detail::Element& element) {
      return side * mesh.center(element).x() < 0;
    });
    return detail::boundary_of(std::move(mesh), {.nodes = 5, .open = true});
  };
  const Boundary<3> half = part(1);
  Random random(5);
  Lists places;
  for (const auto& panel : detail::mesh_of(half).panels) {
    for (int side = 0; side < 4; ++side) {
      const double end = side % 2 * 2 - 1;
      if (!panel.is_free(side / 2, end)) continue;
      detail::Parameter at{end, end};
      at[1 - side / 2] = random.uniform(-1, 1);
      const Point<3> point =
          panel.position({at[0], at[1]}) + random.log_uniform(1e-7, 0.1) * random.direction<3>();
      places.push_back({point.x(), point.y(), point.z()});
    }
  }
  ASSERT_GT(places.size(), 3);
  for (const double k : {2.0, 1e4}) {
    const auto potential = [&](const Boundary<3>& boundary) {
      return evaluate(Yukawa<3>{k}, k * single_layer + double_layer, boundary,
                      boundary.sample([](const Point<3>& y) { return y.z() + 2; }),
                      columns<Points<3>>(places), {.tolerance = 1e-7})
          .values;
    };
    EXPECT_LT(largest_difference(potential(half) + potential(part(-1)), potential(part(0))), 3e-7)
        << k;
  }
}

/// On either side of a joined boundary, each part adds what it gives alone.
template <int Dim>
void expect_sum_of_parts(const Boundary<Dim>& closed, const Boundary<Dim>& open) {
  const Boundary<Dim> both = join(closed, open);
  const auto density = [](const Point<Dim>& y) { return y.x() + 2; };
  const Yukawa<Dim> kernel{3.0};
  const auto layer = single_layer + double_layer;
  for (const Side side : {Side::interior, Side::exterior}) {
    const auto potential = [&](const Boundary<Dim>& boundary) -> Eigen::VectorXd {
      return evaluate(kernel, layer, boundary, boundary.sample(density), both.nodes(),
                      {.tolerance = 1e-7, .side = side})
          .values;
    };
    const Eigen::VectorXd sum = potential(closed) + potential(open);
    EXPECT_LT(largest_difference(potential(both), sum), 1e-6);
    const LayerOperator matrix(kernel, layer, both, {.tolerance = 1e-7, .side = side});
    EXPECT_LT(largest_difference(Eigen::VectorXd(matrix * both.sample(density)), sum), 1e-6);
  }
}

TEST(OpenBoundary, SlowJoinedWithAClosedComponent) {
  expect_sum_of_parts(discretize(Disk{{0.5, 1.01}}, {.panels = 8}),
                      discretize(unit_segment, {.panels = 3}));
  Points<3> above = cube_vertices();
  above.row(2).array() += 0.01;
  expect_sum_of_parts(mesh_boundary(above, {.quadrilaterals = cube_faces()}, {.nodes = 3}),
                      square_plate(true, 3));
}

TEST(OpenBoundary, TheInteriorIsBehindTheNormal) {
  const Boundary<3> plate = square_plate(false, 2);
  for (const auto& [side, limit] : {std::pair{Side::interior, -0.5}, {Side::exterior, 0.5}}) {
    const auto u = evaluate(Laplace<3>{}, double_layer, plate, Eigen::VectorXd::Ones(plate.size()),
                            plate.nodes(), {.side = side});
    EXPECT_NEAR(u.values.minCoeff(), limit, 1e-10);
    EXPECT_NEAR(u.values.maxCoeff(), limit, 1e-10);
  }
}

/// The charge that holds a screen at the potential 1.
template <int Dim>
double charge(const Boundary<Dim>& screen, double tolerance) {
  const Eigen::MatrixXd matrix =
      LayerOperator(Laplace<Dim>{}, single_layer, screen, {.tolerance = tolerance}).dense();
  return screen.weights().dot(matrix.partialPivLu().solve(Eigen::VectorXd::Ones(screen.size())));
}

TEST(OpenBoundary, SlowTheCapacityOfASlit) {
  for (const double tolerance : {1e-6, 1e-10})
    EXPECT_NEAR(
        std::exp(-2 * pi / charge(discretize(unit_segment, {.tolerance = tolerance}), 1e-10)), 0.25,
        1e-8 * 0.25);
}

TEST(OpenBoundary, SlowTheCapacitanceOfASquarePlate) {
  for (const bool triangles : {false, true}) {
    const Boundary<3> plate = grade_corners(square_plate(triangles, 4), 1e-4);
    EXPECT_NEAR(charge(plate, 1e-6) / (4 * pi), 0.366787, 1e-4 * 0.366787) << plate.size();
  }
}

TEST(OpenBoundary, ASlightTurnOfAFreeEdgeCostsNoPanels) {
  const auto panels = [](double bulge) {
    const auto vertices =
        columns<Points<3>>({{0, 0, 0}, {1, -bulge, 0}, {2, 0, 0}, {2, 1, 0}, {1, 1, 0}, {0, 1, 0}});
    const Elements pair{.quadrilaterals = columns<Eigen::MatrixXi>({{0, 1, 4, 5}, {1, 2, 3, 4}})};
    return grade_corners(mesh_boundary(vertices, pair, {.nodes = 4, .open = true}), 1e-4)
        .panel_count();
  };
  EXPECT_EQ(panels(0.01), panels(0));
  EXPECT_GT(panels(0.5), panels(0));
}

}  // namespace qbmax::open_boundary_test
