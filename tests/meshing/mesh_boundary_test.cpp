#include "io/support.hpp"

namespace qbmax::mesh_boundary_test {

using namespace test;
using Table = Eigen::MatrixXi;

/// Two cubes, the second scaled and moved.
Boundary<3> two_cubes(double scale, const Point<3>& shift) {
  Points<3> vertices(3, 16);
  Table faces(4, 12);
  for (int i = 0; i < 24; ++i) {
    vertices.data()[i] = cube_vertices().data()[i];
    vertices.data()[24 + i] = scale * vertices.data()[i] + shift[i % 3];
    faces.data()[i] = cube_faces().data()[i];
    faces.data()[24 + i] = faces.data()[i] + 8;
  }
  return mesh_boundary(vertices, {.quadrilaterals = faces});
}

TEST(MeshBoundary, AnyWindingGivesOutwardNormals) {
  for (int flips = 0; flips < 64; flips += 7) {
    Table faces = cube_faces();
    for (int f = 0; f < 6; ++f) {
      if ((flips >> f & 1) != 0) std::swap(faces(1, f), faces(3, f));
    }
    const Boundary<3> cube =
        mesh_boundary(cube_vertices(), {.quadrilaterals = faces, .groups = {1, 2, 0, 0, 2, 0}});
    EXPECT_EQ(cube.panel_count(), 6);
    EXPECT_NEAR(group_size(cube, 2), 2, 1e-14);
    for (Eigen::Index i = 0; i < cube.size(); ++i) {
      const Point<3> arm = cube.nodes().col(i) - Point<3>(0.5, 0.5, 0.5);
      ASSERT_NEAR(arm.dot(cube.normals().col(i)), 0.5, 1e-14);
    }
  }
}

TEST(MeshBoundary, AComponentInsideAnotherIsAHole) {
  EXPECT_NEAR(volume(two_cubes(0.5, {0.25, 0.25, 0.25})), 0.875, 1e-14);
  EXPECT_NEAR(volume(two_cubes(0.5, {2, 0, 0})), 1.125, 1e-14);
}

TEST(MeshBoundary, ThinAndDistantShapesKeepTheirDigits) {
  EXPECT_NEAR(volume(wedge(1e-6)), 5e-7, 1e-16);
  const Boundary<3> distant = moved_mesh("sphere_2.msh", [](auto& x) { x[0] += 1e5; });
  EXPECT_TRUE(is_watertight(distant));
  EXPECT_NEAR(volume(distant), volume(read_gmsh<3>(io_data("sphere_2.msh"))), 1e-9);
}

TEST(MeshBoundary, RepeatedVerticesElementsAndCornersAreMerged) {
  const auto vertices = columns<Points<3>>({{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 1}});
  const Boundary<3> tetrahedron = mesh_boundary(
      vertices,
      {.triangles = columns<Table>({{0, 1, 2}, {0, 1, 3}, {2, 1, 0}, {0, 2, 4}, {1, 3, 4}}),
       .quadrilaterals = columns<Table>({{1, 2, 3, 3}})});
  EXPECT_EQ(tetrahedron.panel_count(), 12);
  EXPECT_NEAR(volume(tetrahedron), 1.0 / 6, 1e-15);
}

TEST(MeshBoundary, CurvesFromLinesOrFromAreas) {
  // A lens of two parabolas that share both ends.
  const auto lens = columns<Points<2>>({{-1, 0}, {1, 0}, {0, 1}, {0, -0.5}});
  EXPECT_NEAR(volume(mesh_boundary(lens, {.lines = columns<Table>({{0, 1, 2}, {0, 1, 3}})})), 2,
              1e-13);
  const auto square = columns<Points<2>>({{0, 0}, {1, 0}, {1, 1}, {0, 1}});
  const Boundary<2> outline = mesh_boundary(
      square, {.triangles = columns<Table>({{0, 1, 2}, {0, 3, 2}})}, {.grade_corners = false});
  EXPECT_EQ(outline.panel_count(), 4);
  EXPECT_NEAR(volume(outline), 1, 1e-14);

  const auto lines = [&](const std::vector<std::vector<int>>& ends) {
    mesh_boundary(square, {.lines = columns<Table>(ends)});
  };
  EXPECT_FAILS_WITH("open: no other element shares the nodes at the end (0, 0) of element 0",
                    lines({{0, 1}, {1, 2}, {2, 3}}));
  EXPECT_FAILS_WITH("3 elements meet at the end (0, 0)",
                    lines({{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 2}}));
  EXPECT_FAILS_WITH("crosses or touches itself near (0.5, 0.5)",
                    lines({{0, 2}, {2, 1}, {1, 3}, {3, 0}}));
}

TEST(MeshBoundary, BadSurfacesAreLocated) {
  EXPECT_FAILS_WITH(
      "open: no other element shares the nodes at the edge from (1, 0, 0) to (1, 1, 0)",
      mesh_boundary(cube_vertices(), {.quadrilaterals = cube_faces().leftCols(5)}));
  EXPECT_FAILS_WITH("non-manifold: 4 elements meet at the edge from (1, 1, ",
                    two_cubes(1, {1, 1, 0}));
  EXPECT_FAILS_WITH("two sheets touch at the corner (1, 1, 1)", two_cubes(1, {1, 1, 1}));
  EXPECT_FAILS_WITH("two components cross", two_cubes(1, {0.4, 0.4, 0.4}));
  const auto projective_plane = columns<Table>({{0, 1, 2},
                                                {0, 2, 3},
                                                {0, 3, 4},
                                                {0, 4, 5},
                                                {0, 5, 1},
                                                {1, 2, 4},
                                                {2, 3, 5},
                                                {3, 4, 1},
                                                {4, 5, 2},
                                                {5, 1, 3}});
  EXPECT_FAILS_WITH("not orientable",
                    mesh_boundary(cube_vertices(), {.triangles = projective_plane}));

  Points<3> dented = cube_vertices();
  dented.col(2) = Point<3>(0.2, 0.2, 0);
  EXPECT_FAILS_WITH("element 0 folds over itself",
                    mesh_boundary(dented, {.quadrilaterals = cube_faces()}));
  const auto flat = columns<Points<3>>({{0, 0, 0}, {1, 0, 0}, {2, 0, 0}, {0, 0, 1}});
  EXPECT_FAILS_WITH(
      "element 1 is degenerate",
      mesh_boundary(flat,
                    {.triangles = columns<Table>({{0, 1, 3}, {0, 1, 2}, {0, 2, 3}, {1, 2, 3}})}));
}

TEST(MeshBoundary, CarelessArrays) {
  Points<3> vertices = cube_vertices();
  Table faces = cube_faces();
  EXPECT_FAILS_WITH("no triangles", mesh_boundary(vertices, {}));
  EXPECT_FAILS_WITH("one element in each column", mesh_boundary(vertices, {.triangles = faces}));
  EXPECT_FAILS_WITH("made of lines", mesh_boundary(vertices, {.lines = faces}));
  EXPECT_FAILS_WITH("each of the 6 elements",
                    mesh_boundary(vertices, {.quadrilaterals = faces, .groups = {1}}));
  EXPECT_FAILS_WITH("number of nodes",
                    mesh_boundary(vertices, {.quadrilaterals = faces}, {.nodes = 0}));
  EXPECT_FAILS_WITH("tolerance",
                    mesh_boundary(vertices, {.quadrilaterals = faces}, {.tolerance = 0}));
  faces(1, 4) = 8;
  EXPECT_FAILS_WITH("column 4 of quadrilaterals uses vertex 8",
                    mesh_boundary(vertices, {.quadrilaterals = faces}));
  vertices(0, 5) = not_a_number;
  EXPECT_FAILS_WITH("entry 5", mesh_boundary(vertices, {.quadrilaterals = cube_faces()}));
}

}  // namespace qbmax::mesh_boundary_test
