// What the files hold is checked by an independent reader, in check_vtu.py.

#include "qbmax/io/vtu.hpp"

#include <sys/resource.h>

#include <csignal>
#include <cstdlib>

#include "io/support.hpp"
#include "qbmax/geometry/discretize.hpp"

namespace qbmax::vtu_test {

using namespace test;
namespace fs = std::filesystem;

const Grid<2> grid{.counts = {40, 30}};

/// Linear fields, which check_vtu.py computes again from the points that it reads.
template <int Dim>
std::vector<Field> linear_fields(const Points<Dim>& points) {
  Eigen::VectorXd real(points.cols());
  Eigen::VectorXcd wave(points.cols());
  Eigen::Matrix<std::complex<double>, Dim, Eigen::Dynamic> flow(Dim, points.cols());
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    real[i] = points(0, i) + 2 * points(1, i);
    wave[i] = {points(1, i), -points(0, i)};
    for (int axis = 0; axis < Dim; ++axis) flow(axis, i) = {points(axis, i), 3 * points(axis, i)};
  }
  return {{"<σ> & \"u\"\1\xE4", real}, {"wave", wave}, {"flow", flow}, {"x", points.row(0)}};
}

TEST(Vtu, WritesSamples) {
  const ScratchFolder scratch;
  const char* wanted = std::getenv("QBMAX_VTU_SAMPLES");
  const fs::path folder = wanted != nullptr ? wanted : scratch.path;
  const auto write = [&](const std::string& name, const auto& shape, const auto& points) {
    write_vtu(folder / name, shape, linear_fields(points));
    EXPECT_THAT(contents(folder / name), testing::HasSubstr("Name=\"flow_imag\""));
  };
  const Boundary<3> sphere = read_gmsh<3>(io_data("sphere_2.msh"), {.nodes = 4});
  const Boundary<3> cube = mesh_boundary(cube_vertices(), {.quadrilaterals = cube_faces()});
  const Boundary<2> plate = read_gmsh<2>(io_data("plate.msh"), {.grade_corners = false});
  const Grid<3> box{{0, 1, 2}, {1, 3, 5}, {4, 3, 2}};
  const Grid<3> slice{{0, 1, 2}, {1, 3, 5}, {4, 1, 3}};
  write("sphere.vtu", sphere, sphere.nodes());
  write("cube.vtu", cube, cube.nodes());
  write("plate.vtu", plate, plate.nodes());
  const Boundary<3> screen =
      mesh_boundary(cube_vertices(), {.quadrilaterals = cube_faces().leftCols(2)}, {.open = true});
  write("screen.vtu", screen, screen.nodes());
  const Boundary<2> slit =
      discretize(Arc{[](double t) { return Point<2>{t, t * t}; }}, {.panels = 3});
  write("slit.vtu", slit, slit.nodes());
  write("points.vtu", cube_vertices(), cube_vertices());
  write("grid.vtu", grid, grid.points());
  write("box.vtu", box, box.points());
  write("slice.vtu", slice, slice.points());
}

TEST(Vtu, GridPointsRunWithXFastest) {
  const Points<3> points = Grid<3>{{0, 1, 5}, {1, 2, 6}, {3, 2, 1}}.points();
  EXPECT_TRUE(
      points ==
      columns<Points<3>>({{0, 1, 5}, {0.5, 1, 5}, {1, 1, 5}, {0, 2, 5}, {0.5, 2, 5}, {1, 2, 5}}));
  EXPECT_FAILS_WITH("each count must be positive", Grid<2>{}.points());
  EXPECT_FAILS_WITH("number of points", Grid<2>{.counts = {1 << 30, 1 << 30}}.points());
}

TEST(Vtu, NamesBecomeValidXml) {
  EXPECT_EQ(detail::xml_escaped("<a&\"b\">\n"), "&#60;a&#38;&#34;b&#34;&#62;&#10;");
  EXPECT_EQ(detail::xml_escaped("σ€\U0001F31F"), "σ€\U0001F31F");
  // A control character, Latin-1, an overlong form, a surrogate and a sequence cut short.
  EXPECT_EQ(detail::xml_escaped("\1|\xE4|\xC0\xBC|\xED\xA0\x80|\xE2\x82"),
            "\uFFFD|\uFFFD|\uFFFD\uFFFD|\uFFFD\uFFFD\uFFFD|\uFFFD\uFFFD");
}

TEST(Vtu, TheLocaleDoesNotMatter) {
  const ScratchFolder folder;
  const GermanNumbers locale;
  write_vtu(folder.path / "u.vtu", grid);
  EXPECT_THAT(contents(folder.path / "u.vtu"), testing::HasSubstr("NumberOfPoints=\"1200\""));
}

TEST(Vtu, AFailureLeavesTheOldFile) {
  const ScratchFolder folder;
  const fs::path path = folder.file("u.vtu", "old");
  const Eigen::VectorXd values = Eigen::VectorXd::Zero(1200);
  const Eigen::VectorXcd waves = Eigen::VectorXcd::Zero(1200);
  const Eigen::VectorXd few = Eigen::VectorXd::Zero(7);
  EXPECT_FAILS_WITH("\"u\" must have 1200 values or be 2 by 1200, but is 7 by 1",
                    write_vtu(path, grid, {{"u", few}}));
  EXPECT_FAILS_WITH("must have a name", write_vtu(path, grid, {{"", values}}));
  EXPECT_FAILS_WITH("two fields have the name \"u_real\"",
                    write_vtu(path, grid, {{"u_real", values}, {"u", waves}}));
  EXPECT_FAILS_WITH("cannot create", write_vtu(folder.path / "absent" / "u.vtu", grid));
  EXPECT_FAILS_WITH("a directory", write_vtu(folder.path, grid));

  // A limit on the size of files stands in for a full disk.
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{1000, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const auto full = fails_with("u.vtu: cannot write", [&] { write_vtu(path, grid); });
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_TRUE(full);

  fs::permissions(path, fs::perms::owner_read);
  EXPECT_FAILS_WITH("read-only", write_vtu(path, grid));
  EXPECT_EQ(contents(path), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path), {}), 1);
}

TEST(Vtu, ReplacingKeepsLinksAndPermissions) {
  const ScratchFolder folder;
  const fs::path path = folder.file("u.vtu", "old");
  const fs::perms own = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(path, own);
  fs::create_symlink(path, folder.path / "link.vtu");
  write_vtu(folder.path / "link.vtu", grid);
  EXPECT_THAT(contents(path), testing::EndsWith("</VTKFile>\n"));
  EXPECT_EQ(fs::status(path).permissions(), own);
}

}  // namespace qbmax::vtu_test
