// Layer potentials on boundaries that come from files and arrays.

#include "io/support.hpp"
#include "qbmax/io/curve.hpp"
#include "qbmax/io/mesh.hpp"
#include "qbmax/solvers/solve.hpp"
#include "support/closed_forms.hpp"

namespace qbmax::potentials_test {

using namespace test;

/// The double layer of 1 is −1 inside, −½ on and 0 outside the boundary. This looks at the first
/// node, which is nearest a corner, and a middle one of some panels, and along their normals as far
/// as `depth`, which must be less than the thickness of the body and of its gaps. It also looks
/// beside the panels' edges.
template <int Dim>
void expect_gauss_law(const Boundary<Dim>& boundary, double depth, double closest = 1e-9) {
  const auto& panels = detail::mesh_of(boundary).panels;
  std::vector<std::vector<double>> targets;
  std::vector<double> exact;
  const auto add = [&](const Point<Dim>& point, double value) {
    targets.emplace_back(point.data(), point.data() + Dim);
    exact.push_back(value);
  };
  const auto add_located = [&](const Point<Dim>& point) {
    const Region region = locate(boundary, point).region;
    add(point, region == Region::inside ? -1 : region == Region::outside ? 0 : -0.5);
  };
  for (std::size_t p = 0; p < panels.size(); p += 1 + panels.size() / 12) {
    const auto& panel = panels[p];
    add(boundary.nodes().col(panel.first_node), -0.5);
    const Point<Dim> middle = panel.position({0.1, -0.2});
    const Point<Dim> normal = panel.normal(panel.frame({0.1, -0.2}));
    add(middle, -0.5);
    const Point<Dim> corner = panel.samples.col(0);
    const Point<Dim> edge = panel.position({1, 0.3});
    for (const double distance : {closest, std::sqrt(closest * depth), depth}) {
      for (const double side : {-1.0, 1.0}) {
        const Point<Dim> step = side * distance * normal;
        add(middle + step, side < 0 ? -1 : 0);
        add_located(corner + step + (middle - corner).normalized() * distance / 3);
        add_located(edge + step + (middle - edge).normalized() * distance / 3);
      }
    }
  }
  const detail::Box<Dim> box = detail::mesh_of(boundary).set.box();
  add(box.widened(box.diameter()).high, 0);
  for (int i = 1; i < 6; ++i) add_located(box.low + (box.high - box.low) * (i / 6.1));

  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(boundary.size());
  const auto points = columns<Points<Dim>>(targets);
  const auto u =
      evaluate(Laplace<Dim>{}, double_layer, boundary, ones, points, {.tolerance = 1e-6});
  Eigen::Index underestimated = 0;
  std::ostringstream misses;
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    EXPECT_NEAR(u.values[i], exact[i], 1e-6)
        << "target " << i << detail::describe<Dim>(points.col(i));
    const double error = std::abs(u.values[i] - exact[i]);
    if (error <= u.error[i]) continue;
    ++underestimated;
    misses << "\n" << detail::describe<Dim>(points.col(i)) << ": " << error << " > " << u.error[i];
  }
  EXPECT_LE(underestimated, points.cols() / 100) << misses.str();
}

TEST(MeshPotentials, SlowGaussLawOnTheCorpus) {
  if (corpus_file("").empty()) GTEST_SKIP() << "QBMAX_MESH_CORPUS is not set";
  for (const char* name :
       {"cow_new.msh", "cow_new_gmshv4.msh", "gmsh_test1.msh", "sphere_binary.msh"}) {
    SCOPED_TRACE(name);
    expect_gauss_law(read_gmsh<3>(corpus_file(name)), 1e-3);
  }
  expect_gauss_law(read_gmsh<2>(corpus_file("blob2d-order4-h8e-2.msh")), 1e-2);
}

TEST(MeshPotentials, SlowGaussLawOnACubeWithHalfItsFacesFlipped) {
  expect_gauss_law(mesh_boundary(cube_vertices(), {.quadrilaterals = cube_faces()}), 0.3);
}

TEST(MeshPotentials, SlowGaussLawOnAThinWedge) { expect_gauss_law(wedge(1e-2), 5e-4); }

TEST(MeshPotentials, SlowGaussLawFarFromTheOrigin) {
  expect_gauss_law(moved_mesh("sphere_2.msh", [](auto& x) { x[0] += 1e5; }), 0.3, 1e-8);
}

TEST(MeshPotentials, SlowTheSphereConvergesWithTheOrder) {
  const Yukawa<3> kernel{2.0};
  const RoundMode<3> mode(kernel.rate(), 2);
  const auto points = columns<Points<3>>(
      {{0.3, 0.1, 0.2}, {0.8, 0, -0.3}, {-0.1, 0.85, 0.2}, {1.1, 0.2, 0.1}, {0.4, -2, 1}});
  const Eigen::MatrixXcd exact = mode.exact(double_layer, points, Side::average).real();
  double error = detail::infinity;
  for (const int order : {1, 2, 4, 6}) {
    const Boundary<3> sphere = read_gmsh<3>(io_data("sphere_" + std::to_string(order) + ".msh"));
    const Eigen::VectorXd density =
        sphere.sample([&](const Point<3>& y) { return mode(y).real(); });
    const auto u = evaluate(kernel, double_layer, sphere, density, points, {.tolerance = 1e-8});
    const double before = std::exchange(error, relative_error(u.values, exact));
    EXPECT_LT(error, before / 4) << order;
  }
  EXPECT_LT(error, 1e-5);
}

TEST(MeshPotentials, SlowTheCostOfManySlightKinksFollowsTheTolerance) {
  const auto exact = [](const Point<2>& y) { return std::exp(y.x()); };
  const auto points = columns<Points<2>>({{0, 0}, {0.3, -0.7}, {0.999, 0}});
  for (const auto& [tolerance, most_nodes] : {std::pair{1e-3, 4000}, {1e-6, 32000}}) {
    const Boundary<2> polygon =
        read_mesh<2>(io_data("awkward/circle_200_lines.msh"), {.tolerance = tolerance});
    EXPECT_LT(polygon.size(), most_nodes);
    const auto u = solve_dirichlet(Yukawa<2>{1.0}, polygon, polygon.sample(exact),
                                   {.tolerance = tolerance})(points);
    for (Eigen::Index i = 0; i < points.cols(); ++i)
      EXPECT_NEAR(u.values[i], exact(points.col(i)), tolerance);
  }
}

TEST(MeshPotentials, SlowAnLShapedRegionFromAPointList) {
  const ScratchFolder folder;
  const Boundary<2> region = read_curve(folder.file("l.csv", "0,0\n1,0\n1,1\n-1,1\n-1,-1\n0,-1\n"));
  // r^(2/3)·sin(2θ/3) has the singularity of the re-entrant corner.
  const auto exact = [](const Point<2>& x) {
    const Complex turned = Complex(x.x(), x.y()) * std::polar(1.0, -0.75 * detail::pi);
    return (std::pow(turned, 2.0 / 3) * Complex(0, 1)).imag() + std::exp(x.x()) * std::cos(x.y());
  };
  const auto points = columns<Points<2>>({{-0.5, 0.5},
                                          {0.5, 1e-7},
                                          {-1e-3, 1e-3},
                                          {-1e-6, 1e-6},
                                          {0.999, 0.999},
                                          {-0.5, -1},
                                          {-1e-5, -1 + 1e-5}});
  const Eigen::VectorXd u =
      solve_dirichlet(Laplace<2>{}, region, region.sample(exact))(points).values;
  for (Eigen::Index i = 0; i < points.cols(); ++i)
    EXPECT_NEAR(u[i], exact(points.col(i)), 1e-8) << i;
}

}  // namespace qbmax::potentials_test
