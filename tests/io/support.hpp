#pragma once

#include <filesystem>
#include <fstream>
#include <locale>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "qbmax/geometry/boundary.hpp"
#include "qbmax/io/gmsh.hpp"
#include "qbmax/io/mesh_file.hpp"
#include "support/checks.hpp"

namespace qbmax::test {

inline std::string io_data(const std::string& name) { return QBMAX_TEST_DATA "/io/" + name; }

/// Empty if the build has no corpus.
inline std::string corpus_file(const std::string& name) {
  return std::string_view(QBMAX_MESH_CORPUS).empty() ? "" : QBMAX_MESH_CORPUS "/" + name;
}

inline std::string contents(const std::filesystem::path& path) {
  return detail::read_file("test", path);
}

/// The text with each `from` replaced.
inline std::string edited(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

/// A folder of its own, removed with all that it holds.
class ScratchFolder {
 public:
  ScratchFolder() { std::filesystem::create_directory(path); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() { std::filesystem::remove_all(path); }

  std::filesystem::path file(const std::string& name, const std::string& bytes) const {
    std::ofstream(path / name, std::ios::binary) << bytes;
    return path / name;
  }

  const std::filesystem::path path =
      testing::TempDir() + "qbmax_" + std::to_string(std::random_device{}());
};

/// For its lifetime, streams write 1234.5 as 1.234,5.
class GermanNumbers {
 public:
  GermanNumbers() = default;
  GermanNumbers(const GermanNumbers&) = delete;
  GermanNumbers& operator=(const GermanNumbers&) = delete;
  ~GermanNumbers() { std::locale::global(before_); }

 private:
  struct Marks : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  std::locale before_ = std::locale::global(std::locale(std::locale::classic(), new Marks));
};

/// The enclosed area or volume, which is right only if every normal points outward.
template <int Dim>
double volume(const Boundary<Dim>& boundary) {
  double total = 0;
  for (Eigen::Index i = 0; i < boundary.size(); ++i) {
    const Point<Dim> arm = boundary.nodes().col(i) - boundary.nodes().col(0);
    total += boundary.weights()[i] * arm.dot(boundary.normals().col(i));
  }
  return total / Dim;
}

template <int Dim>
bool same_nodes(const Boundary<Dim>& one, const Boundary<Dim>& other) {
  return one.size() == other.size() && one.nodes() == other.nodes();
}

/// The length or the area of a physical group.
template <int Dim>
double group_size(const Boundary<Dim>& boundary, int group) {
  const Eigen::VectorXi groups = boundary.groups();
  double total = 0;
  for (Eigen::Index i = 0; i < boundary.size(); ++i)
    total += groups[i] == group ? boundary.weights()[i] : 0;
  return total;
}

/// Whether each edge of each panel has, to the last bit, the samples of exactly one other.
inline bool is_watertight(const Boundary<3>& boundary) {
  std::map<std::vector<std::array<double, 3>>, int> uses;
  for (const auto& panel : detail::mesh_of(boundary).panels) {
    const int row = panel.degree + 1;
    for (const auto& [first, stride] :
         {std::pair{0, 1}, {0, row}, {row - 1, row}, {row * (row - 1), 1}}) {
      std::vector<std::array<double, 3>> edge(row);
      for (int i = 0; i < row; ++i)
        Point<3>::Map(edge[i].data()) = panel.samples.col(first + i * stride);
      if (edge.back() < edge.front()) std::reverse(edge.begin(), edge.end());
      ++uses[edge];
    }
  }
  return std::all_of(uses.begin(), uses.end(), [](const auto& use) { return use.second == 2; });
}

/// A table with one of the given lists in each column.
template <class Table>
Table columns(const std::vector<std::vector<typename Table::Scalar>>& lists) {
  Table table(std::ssize(lists[0]), std::ssize(lists));
  for (Eigen::Index i = 0; i < table.size(); ++i)
    table.data()[i] = lists[i / table.rows()][i % table.rows()];
  return table;
}

inline Points<3> cube_vertices() {
  return columns<Points<3>>(
      {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}});
}

/// Three are wound outward and three inward.
inline Eigen::MatrixXi cube_faces() {
  return columns<Eigen::MatrixXi>(
      {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {3, 2, 6, 7}, {0, 3, 7, 4}, {1, 2, 6, 5}});
}

/// A prism of height 1 on a triangle whose sharp corner is at the origin. Its volume is opening/2.
inline Boundary<3> wedge(double opening) {
  return mesh_boundary(
      columns<Points<3>>(
          {{0, 0, 0}, {1, 0, 0}, {1, opening, 0}, {0, 0, 1}, {1, 0, 1}, {1, opening, 1}}),
      {.triangles = columns<Eigen::MatrixXi>({{0, 1, 2}, {3, 4, 5}}),
       .quadrilaterals = columns<Eigen::MatrixXi>({{0, 1, 4, 3}, {1, 2, 5, 4}, {0, 2, 5, 3}})});
}

/// A mesh of the tests' data, with each vertex moved.
inline Boundary<3> moved_mesh(const std::string& name,
                              const std::function<void(std::array<double, 3>&)>& move) {
  detail::ElementMesh<3> mesh = detail::GmshParser<3>(name, contents(io_data(name)))();
  for (std::array<double, 3>& vertex : mesh.vertices) move(vertex);
  return detail::boundary_of(std::move(mesh), {});
}

}  // namespace qbmax::test
