// What is mended in a mesh, what is refused, and what becomes of open meshes.

#include "io/support.hpp"
#include "qbmax/geometry/locate.hpp"
#include "support/random.hpp"

namespace qbmax::repair_test {

using namespace test;
using detail::pi;
using Table = Eigen::MatrixXi;
using Lists = std::vector<std::vector<int>>;
using Place = std::function<Point<3>(double, double)>;

/// A map of the unit square as triangles with vertices of their own, wound as (u, v).
Boundary<3> soup(int across, int down, const Place& place, MeshOptions options = {}) {
  Points<3> vertices(3, 6 * across * down);
  Table triangles(3, 2 * across * down);
  for (int i = 0; i < vertices.cols(); ++i) {
    const int corner = std::array{0, 1, 3, 0, 3, 2}[i % 6];
    const int column = i / 6 % across + corner % 2;
    const int row = i / 6 / across + corner / 2;
    vertices.col(i) = place(1.0 * column / across, 1.0 * row / down);
    triangles.data()[i] = i;
  }
  options.nodes = 2;
  return mesh_boundary(vertices, {.triangles = triangles}, options);
}

Point<3> globe(double u, double v) {
  const double radius = std::sin(pi * v);
  return {radius * std::cos(2 * pi * u), radius * std::sin(2 * pi * u), -std::cos(pi * v)};
}

Boundary<3> awkward(const std::string& name) { return read_gmsh<3>(io_data("awkward/" + name)); }

TEST(Repair, ASeamOfRoundingAndATriangleOfNoArea) {
  const Boundary<3> seamed = awkward("seam_rounding.msh");
  EXPECT_TRUE(is_watertight(seamed));
  EXPECT_NEAR(volume(seamed), std::sqrt(3) / 2, 1e-14);
  const Boundary<3> tetrahedron = awkward("zero_area_triangle.msh");
  EXPECT_TRUE(is_watertight(tetrahedron));
  EXPECT_NEAR(volume(tetrahedron), 1.0 / 6, 1e-15);
}

TEST(Repair, SlowVerticesThatDifferByRoundingAreWelded) {
  const Boundary<3> exact = soup(9, 6, globe);
  EXPECT_EQ(exact.panel_count(), 3 * 9 * 10);
  Random random(1);
  for (const double noise : {1e-15, 1e-12, 1e-9, 2e-7}) {
    for (const double scale : {1e-9, 1.0, 1e4}) {
      const Boundary<3> welded = soup(9, 6, [&](double u, double v) -> Point<3> {
        return scale * (globe(u, v) + noise * random.point<3>());
      });
      EXPECT_EQ(welded.panel_count(), exact.panel_count());
      EXPECT_TRUE(is_watertight(welded));
      EXPECT_NEAR(volume(welded) / std::pow(scale, 3), volume(exact), 1e-14 + 10 * noise);
    }
  }
  EXPECT_FAILS_WITH("set the option .open = true",
                    soup(9, 6, [](double u, double v) { return globe(0.99999 * u, v); }));
  const auto noisy_plate = [&](double u, double v) -> Point<3> {
    return Point<3>(u, v, 0) + 1e-7 * random.point<3>();
  };
  EXPECT_EQ(soup(3, 3, noisy_plate, {.open = true}).component_count(), 1);
}

TEST(Repair, SlowThinPartsAndNarrowGapsStay) {
  const auto graded = [](double u, double v) { return Point<3>(1 - std::pow(1e-9, u), v, 0); };
  EXPECT_EQ(soup(9, 1, graded, {.open = true}).panel_count(), 54);
  Points<3> thin = cube_vertices();
  thin.row(2) *= 1e-8;
  EXPECT_NEAR(volume(mesh_boundary(thin, {.quadrilaterals = cube_faces()})), 1e-8, 1e-20);
  const Boundary<3> plates =
      mesh_boundary(thin, {.quadrilaterals = cube_faces().leftCols(2)}, {.open = true});
  EXPECT_EQ(plates.component_count(), 2);
}

TEST(Repair, SlowChainsOfSliversOnBothSidesOfAnEdge) {
  Random random(2);
  for (int trial = 0; trial < 20; ++trial) {
    // Two faces of a tetrahedron cut their common edge at different points, and slivers join them.
    std::vector<std::vector<double>> vertices{{0, 0, 0}, {1, 0.3, 0.7}, {0, 1, 0}, {0, 0, 1}};
    Lists triangles{{0, 2, 3}, {1, 2, 3}};
    for (const int apex : {2, 3}) {
      std::vector<int> chain{0};
      for (double t = 0; (t += random.uniform(0.05, 0.5)) < 0.98;) {
        chain.push_back(static_cast<int>(vertices.size()));
        vertices.push_back({t, 0.3 * t, 0.7 * t});
      }
      chain.push_back(1);
      for (std::size_t i = 1; i < chain.size(); ++i)
        triangles.push_back({chain[i - 1], chain[i], apex});
      while (chain.size() > 2) {
        const auto at = chain.begin() +
                        static_cast<int>(random.uniform(1, static_cast<double>(chain.size() - 1)));
        triangles.push_back({at[-1], at[0], at[1]});
        chain.erase(at);
      }
    }
    const Boundary<3> body = mesh_boundary(columns<Points<3>>(vertices),
                                           {.triangles = columns<Table>(triangles)}, {.nodes = 2});
    EXPECT_TRUE(is_watertight(body));
    EXPECT_NEAR(volume(body), 1.0 / 6, 1e-14);
  }
}

TEST(Repair, SlowNoBodyIsDropped) {
  const Boundary<3> both = awkward("volume_and_surface.msh");
  EXPECT_EQ(both.component_count(), 2);
  EXPECT_NEAR(volume(both), 1.0 / 3, 1e-14);

  // Two squares side by side, of which only the left is an area.
  const auto grid = columns<Points<2>>({{0, 0}, {1, 0}, {2, 0}, {2, 1}, {1, 1}, {0, 1}});
  for (const Lists& lines : {Lists{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {5, 0}},
                             Lists{{1, 2}, {2, 3}, {3, 4}, {4, 1}}}) {
    const Elements elements{.lines = columns<Table>(lines),
                            .quadrilaterals = columns<Table>({{0, 1, 4, 5}})};
    EXPECT_NEAR(volume(mesh_boundary(grid, elements, {.grade_corners = false})), 2, 1e-14);
  }
}

TEST(Crossings, SlowASurfaceThatCrossesItselfIsLocated) {
  for (const int across : {8, 9}) {
    EXPECT_FAILS_WITH("the surface crosses or touches itself near (",
                      soup(across, 6, [](double u, double v) {
                        Point<3> point = globe(u, v);
                        if (v == 1) point.z() = -1.5;
                        return point;
                      }));
  }
  const auto folded = [](double u, double v) { return Point<3>(u == 1 ? 0.3 : u, v, 0); };
  EXPECT_FAILS_WITH("crosses or touches itself", soup(2, 1, folded, {.open = true}));
  // The poles of a curved sphere change places, and its equator stays.
  EXPECT_FAILS_WITH("crosses or touches itself near (",
                    moved_mesh("sphere_4.msh", [](auto& x) { x[2] *= 1 - 1.5 * x[2] * x[2]; }));
}

TEST(Crossings, SlowAmongFansAndLongStrips) {
  constexpr int around = 600;
  Random random(6);
  for (int trial = 0; trial < 12; ++trial) {
    const Point<3> axis = trial % 2 == 0 ? Point<3>(0, 0, 1) : Point<3>(0.6, 0, 0.8);
    const auto cylinder = [&](double radius, double angle, double height) -> Point<3> {
      return radius * std::cos(angle) * Point<3>(axis.z(), 0, -axis.x()) +
             radius * std::sin(angle) * Point<3>(0, 1, 0) + height * axis;
    };
    Points<3> vertices(3, 2 * around + 5);
    Lists triangles{{2 * around + 2, 2 * around + 3, 2 * around + 4}};
    for (int end = 0; end < 2; ++end) {
      vertices.col(2 * around + end) = end * axis;
      for (int i = 0; i < around; ++i) {
        const int own = end * around + i;
        const int next = (i + 1) % around;
        vertices.col(own) = cylinder(1, 2 * pi * i / around, end);
        triangles.push_back({own, end * around + next, 2 * around + end});
        triangles.push_back({own, end * around + next, end == 0 ? around + i : next});
      }
    }
    // A dart, narrower than the triangles, points at the wall or at the top from outside.
    const double angle = random.uniform(0, 2 * pi);
    const double along = random.uniform(0.1, 0.9);
    const auto with_dart = [&](double gap) {
      for (int c = 0; c < 3; ++c) {
        const double out = 1 + gap + (c == 0 ? 0 : 2e-3);
        const double across = along + (c == 2 ? 1e-4 : 0);
        vertices.col(2 * around + 2 + c) =
            trial % 4 < 2 ? cylinder(out, angle, across) : cylinder(across, angle, out);
      }
      return mesh_boundary(vertices, {.triangles = columns<Table>(triangles)},
                           {.nodes = 1, .open = true});
    };
    EXPECT_EQ(with_dart(1e-3).component_count(), 2) << trial;
    EXPECT_FAILS_WITH("two components cross or touch near (", with_dart(-1e-3)) << trial;
  }
}

TEST(OpenMeshes, NormalsFollowTheWindingOfMostElements) {
  const auto strip = columns<Points<3>>(
      {{0, 0, 0}, {1, 0, 0}, {2, 0, 0}, {3, 0, 0}, {0, 1, 0}, {1, 1, 0}, {2, 1, 0}, {3, 1, 0}});
  const Elements elements{.triangles = columns<Table>({{0, 1, 5}}),
                          .quadrilaterals = columns<Table>({{1, 5, 6, 2}, {2, 6, 7, 3}})};
  const Boundary<3> screen = mesh_boundary(strip, elements, {.nodes = 2, .open = true});
  EXPECT_NEAR(screen.normals().row(2).maxCoeff(), -1, 1e-15);
  EXPECT_EQ(locate(screen, {2, 0.5, 3}).region, Region::inside);
  double rim = 0;
  for (const auto& panel : detail::mesh_of(screen).panels) {
    for (int d = 0; d < 2; ++d)
      rim += 2 * panel.speed[1 - d] * (panel.is_free(d, -1) + panel.is_free(d, 1));
  }
  EXPECT_NEAR(rim, 6 + std::sqrt(2), 1e-14);

  const auto points = columns<Points<2>>({{0, 0}, {1, 0}, {2, 0}, {3, 0}, {4, 0}, {5, 0}});
  const Boundary<2> slit =
      mesh_boundary(points, {.lines = columns<Table>({{2, 3}, {1, 0}, {5, 4}, {2, 1}, {3, 4}})},
                    {.tolerance = 1e-3, .open = true});
  EXPECT_NEAR(slit.normals().row(1).minCoeff(), 1, 1e-15);
  EXPECT_GT(slit.nodes()(0, 0), 5 - 1e-4);
  EXPECT_LT(slit.nodes()(0, slit.size() - 1), 1e-4);
}

TEST(OpenMeshes, ClosedComponentsStayOutwardAndScreensMayNotCross) {
  EXPECT_NEAR(volume(mesh_boundary(cube_vertices(), {.quadrilaterals = cube_faces()},
                                   {.nodes = 2, .open = true})),
              1, 1e-14);
  const auto plate = [](const Point<3>& start, const Point<3>& along) {
    return soup(
        1, 1, [&](double u, double v) -> Point<3> { return start + u * along + Point<3>(0, v, 0); },
        {.open = true});
  };
  const Boundary<3> floor = plate({0, 0, 0}, {1, 0, 0});
  EXPECT_EQ(join(floor, plate({0.4, 0, 0}, {0, 0, 1})).component_count(), 2);
  EXPECT_FAILS_WITH("two components cross near (0.4",
                    join(floor, plate({0.4, 0, -0.3}, {0, 0, 1})));
}

TEST(Groups, SlowAnElementBelongsToEachOfItsGroups) {
  const auto area = [](const Boundary<3>& boundary, const auto& group) {
    double total = 0;
    for (const Eigen::Index node : boundary.group_nodes(group)) total += boundary.weights()[node];
    return total;
  };
  const double lid = std::sqrt(3) / 2;
  const Boundary<3> partly = awkward("overlapping_groups_partly.msh");
  EXPECT_NEAR(area(partly, "heater"), 0.5 + lid, 1e-14);
  EXPECT_NEAR(area(partly, 1), 1.5, 1e-14);
  const Boundary<3> whole = awkward("overlapping_groups.msh");
  EXPECT_NEAR(area(whole, std::string("lid")), lid, 1e-14);
  EXPECT_NEAR(area(refine(
                       whole, [](const Point<3>& y) { return std::cos(9 * y.x()); }, 1e-6),
                   2),
              lid, 1e-14);
  EXPECT_NEAR(area(read_gmsh<3>(io_data("awkward/overlapping_groups.msh"), {.groups = {1}}), "lid"),
              lid, 1e-14);
  EXPECT_NEAR(area(read_gmsh<3>(io_data("blocks_41.msh"), {.nodes = 2}), "left skin"), 5, 1e-13);

  const Boundary<3> odd = awkward("odd_group_names.msh");
  EXPECT_NEAR(area(odd, "12"), lid, 1e-14);
  EXPECT_FAILS_WITH(
      "no group 12; the boundary has 1 \"\xC3\x96"
      "ffnung\", 2 \"12\"",
      odd.group_nodes(12));
  EXPECT_FAILS_WITH("SaveAll", awkward("save_all_22.msh").group_nodes("lid"));
  EXPECT_FAILS_WITH("named but empty, as when Gmsh writes format 2.2 with SaveAll",
                    read_gmsh<3>(io_data("awkward/save_all_22.msh"), {.group_names = {"lid"}}));

  const Boundary<3> joined =
      join(whole, moved_mesh("awkward/overlapping_groups_partly.msh", [](auto& x) { x[0] += 2; }));
  EXPECT_NEAR(area(joined, "lid"), lid, 1e-14);
  EXPECT_NEAR(area(joined, "heater"), 0.5 + lid, 1e-14);
}

}  // namespace qbmax::repair_test
