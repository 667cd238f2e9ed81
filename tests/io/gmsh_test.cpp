#include "qbmax/io/gmsh.hpp"

#include "io/support.hpp"

namespace qbmax::gmsh_test {

using namespace test;
using detail::pi;

int degree_of(const Boundary<3>& boundary) { return detail::mesh_of(boundary).panels[0].degree; }

/// Keeps volumes, and elements of order 2 and above follow it exactly.
void shear(std::array<double, 3>& x) {
  x[2] += 0.2 * x[0] * x[0] + 0.3 * x[0] * x[1] - 0.1 * x[1] * x[1];
}

/// The largest distance from the pyramid's faces, once the shear is undone.
double distance_from_pyramid(const Boundary<3>& sheared) {
  double worst = 0;
  for (Eigen::Index i = 0; i < sheared.size(); ++i) {
    const Point<3> y = sheared.nodes().col(i);
    std::array<double, 3> lift{y.x(), y.y(), 0};
    shear(lift);
    const double z = y.z() - lift[2];
    const double roof = 1 - std::max(std::abs(y.x()), std::abs(y.y()));
    worst = std::max(worst, std::min(std::abs(z), std::abs(z - roof)));
  }
  return worst;
}

TEST(Gmsh, SlowEveryOrderOfTriangleAndQuadrilateral) {
  for (int order = 1; order <= 10; ++order) {
    for (const std::string kind : {"", "i"}) {
      if (order == 1 && kind == "i") continue;
      const std::string name = "pyramid_" + std::to_string(order) + kind + ".msh";
      SCOPED_TRACE(name);
      const Boundary<3> flat = read_gmsh<3>(io_data(name));
      EXPECT_EQ(flat.size(), (4 * 3 + 4) * 64);
      EXPECT_NEAR(volume(flat), 4.0 / 3, 1e-13);
      EXPECT_EQ(degree_of(flat), 1);  // One node out of its place would make it curved.
      EXPECT_TRUE(is_watertight(flat));
      if (order == 1) continue;
      const Boundary<3> curved = moved_mesh(name, shear);
      EXPECT_EQ(degree_of(curved), order);
      EXPECT_NEAR(volume(curved), 4.0 / 3, 1e-10);
      EXPECT_LT(distance_from_pyramid(curved), 1e-10);
      EXPECT_TRUE(is_watertight(curved));
    }
  }
}

TEST(Gmsh, SlowTheSphereImprovesWithTheOrder) {
  double before = detail::infinity;
  for (const int order : {1, 2, 4, 6}) {
    const Boundary<3> sphere = read_gmsh<3>(io_data("sphere_" + std::to_string(order) + ".msh"));
    double error = 0;
    for (Eigen::Index i = 0; i < sphere.size(); ++i)
      error = std::max(error, std::abs(sphere.nodes().col(i).norm() - 1));
    EXPECT_LT(error, before / 4) << order;
    EXPECT_TRUE(is_watertight(sphere));
    before = error;
  }
}

TEST(Gmsh, VolumeElementsGiveTheirSkin) {
  for (const std::string name : {"solids_4.msh", "solids_3i.msh"}) {
    const Boundary<3> flat = read_gmsh<3>(io_data(name));
    EXPECT_EQ(flat.component_count(), 3);
    for (const auto& panel : detail::mesh_of(flat).panels) EXPECT_EQ(panel.degree, 1);
    EXPECT_NEAR(volume(moved_mesh(name, shear)), 4.0 / 3 + 1.5, 1e-10);
  }
}

TEST(Gmsh, EveryFormatGivesTheSameGroupsAndNoInterface) {
  for (const std::string format : {"22", "22_binary", "41", "41_binary", "41_partitioned"}) {
    SCOPED_TRACE(format);
    const std::filesystem::path path = io_data("blocks_" + format + ".msh");
    const Boundary<3> both = read_gmsh<3>(path, {.nodes = 3});
    EXPECT_EQ(both.size(), 20 * 3 * 9);
    EXPECT_NEAR(volume(both), 2, 1e-13);
    EXPECT_NEAR(group_size(both, 3), 2, 1e-13);
    EXPECT_NEAR(group_size(both, 5), 4, 1e-13);
    EXPECT_NEAR(group_size(both, 0), 4, 1e-13);
    EXPECT_EQ(both.group_names(), (std::map<int, std::string>{{3, "lid"}, {5, "left skin"}}));

    const Boundary<3> left = read_gmsh<3>(path, {.group_names = {"left skin"}});
    EXPECT_NEAR(group_size(left, 5), 6, 1e-13);
    EXPECT_TRUE(same_nodes(read_gmsh<3>(path, {.groups = {5}}), left));
    const Boundary<3> right = read_gmsh<3>(path, {.group_names = {"right"}});
    EXPECT_NEAR(volume(right), 1, 1e-13);
    EXPECT_NEAR(right.nodes().row(0).minCoeff(), 1, 1e-13);
    EXPECT_NEAR(group_size(right, 3), 1, 1e-13);

    EXPECT_FAILS_WITH("surface is open", read_gmsh<3>(path, {.groups = {3}}));
    EXPECT_FAILS_WITH("not both", read_gmsh<3>(path, {.groups = {5, 11}}));
    EXPECT_FAILS_WITH("no physical group \"top\"; the mesh has 3 \"lid\", 5 \"left skin\"",
                      read_gmsh<3>(path, {.group_names = {"top"}}));
  }
}

TEST(Gmsh, APlanarRegionWithAHole) {
  const std::string path = io_data("plate.msh");
  const Boundary<2> rim = read_gmsh<2>(path, {.group_names = {"rim"}, .grade_corners = false});
  EXPECT_EQ(rim.size(), 8 * 16);
  EXPECT_NEAR(volume(rim), pi, 1e-5);
  const Boundary<2> plate = read_gmsh<2>(path, {.group_names = {"plate"}});
  EXPECT_EQ(plate.component_count(), 2);
  EXPECT_NEAR(volume(plate), 16 - volume(rim), 1e-12);
  EXPECT_NEAR(group_size(plate, 2), rim.weights().sum(), 1e-12);
  EXPECT_LT(plate.weights().minCoeff(), 1e-10);
  EXPECT_TRUE(same_nodes(read_gmsh<2>(path), plate));
  EXPECT_LT(read_gmsh<2>(path, {.tolerance = 1e-4}).size(), plate.size() / 2);
  EXPECT_FAILS_WITH("for the outline of a planar mesh, use read_gmsh<2>", read_gmsh<3>(path));
  EXPECT_FAILS_WITH("z runs from 0 to 1", read_gmsh<2>(io_data("blocks_41.msh")));
}

TEST(Gmsh, SlowCorpus) {
  if (corpus_file("").empty()) GTEST_SKIP() << "QBMAX_MESH_CORPUS is not set";
  const Boundary<3> cow = read_gmsh<3>(corpus_file("cow_new.msh"));
  EXPECT_EQ(cow.panel_count(), 339);
  EXPECT_TRUE(is_watertight(cow));
  EXPECT_TRUE(same_nodes(read_gmsh<3>(corpus_file("cow_new_gmshv4.msh")), cow));
  const Boundary<3> cubic = read_gmsh<3>(corpus_file("gmsh_test1.msh"));
  EXPECT_EQ(cubic.panel_count(), 3 * 318);
  EXPECT_TRUE(is_watertight(cubic));
  EXPECT_NEAR(volume(cubic), pi / 6, 1e-4);
  EXPECT_TRUE(is_watertight(read_gmsh<3>(corpus_file("sphere_binary.msh"))));
  EXPECT_EQ(
      read_gmsh<2>(corpus_file("blob2d-order4-h8e-2.msh"), {.grade_corners = false}).panel_count(),
      24);
  EXPECT_FAILS_WITH("not_gmsh.msh: line 1: this is not a Gmsh file",
                    read_gmsh<3>(corpus_file("not_gmsh.msh")));
}

}  // namespace qbmax::gmsh_test
