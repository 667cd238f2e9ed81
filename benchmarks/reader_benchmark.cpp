// Reading files, from the name to the finished boundary. An item is a triangle, or a point of an
// outline. `linearity` is the time for a triangle, over that in a mesh of a tenth of the size.

#include <benchmark/benchmark.h>

#include <bit>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <qbmax/geometry/shapes.hpp>
#include <qbmax/io/curve.hpp>
#include <qbmax/io/mesh.hpp>
#include <random>

#include "measure.hpp"

namespace qbmax::reader_benchmark {

namespace fs = std::filesystem;
using detail::pi;

/// A folder of its own, removed with all that it holds.
class Scratch {
 public:
  Scratch() { fs::create_directory(path); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { fs::remove_all(path); }

  const fs::path path =
      fs::temp_directory_path() / ("qbmax_" + std::to_string(std::random_device{}()));
};

class Writer {
 public:
  explicit Writer(const fs::path& path) : file_(path, std::ios::binary) {}

  /// The parts as text, with spaces between them. A float takes the digits that it needs.
  template <class... Parts>
  void line(const Parts&... parts) {
    const char* space = "";
    ((file_ << std::exchange(space, " "), put(parts)), ...);
    file_ << '\n';
  }

  /// In this machine's byte order.
  template <class... Parts>
    requires(std::is_trivially_copyable_v<Parts> && ...)
  void raw(const Parts&... parts) {
    (file_.write(std::bit_cast<std::array<char, sizeof(Parts)>>(parts).data(), sizeof(Parts)), ...);
  }

 private:
  void put(const char* text) { file_ << text; }

  template <class T>
    requires std::is_arithmetic_v<T>
  void put(T number) {
    std::array<char, 32> digits{};
    const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr;
    file_.write(digits.data(), end - digits.data());
  }

  std::ofstream file_;
};

struct Triangles {
  std::vector<std::array<float, 3>> vertices;
  std::vector<std::array<int, 3>> faces;

  void add_vertex(double x, double y, double z) {
    vertices.push_back({static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)});
  }
};

/// An even mesh of a torus.
Triangles torus(int count) {
  const auto across = static_cast<int>(std::lround(std::sqrt(count / 5.0)));
  const int along = count / (2 * across);
  Triangles mesh;
  for (int i = 0; i < along; ++i) {
    for (int j = 0; j < across; ++j) {
      const double ring = 2.5 + std::cos(2 * pi * j / across);
      mesh.add_vertex(ring * std::cos(2 * pi * i / along), ring * std::sin(2 * pi * i / along),
                      std::sin(2 * pi * j / across));
      const auto at = [&](int a, int b) { return (i + a) % along * across + (j + b) % across; };
      mesh.faces.push_back({at(0, 0), at(1, 0), at(1, 1)});
      mesh.faces.push_back({at(0, 0), at(1, 1), at(0, 1)});
    }
  }
  return mesh;
}

/// A tilted cylinder as CAD programs cut it: long strips, and a fan on each end.
Triangles cylinder(int count) {
  const int around = count / 4;
  Triangles mesh;
  for (int end = 0; end < 2; ++end) {
    const int first = end * (around + 1);
    for (int i = 0; i <= around; ++i) {
      const Point<2> y = i < around ? Disk{}(2 * pi * i / around) : Point<2>(0, 0);
      mesh.add_vertex(0.8 * y[0] + 0.6 * end, y[1], 0.8 * end - 0.6 * y[0]);
      if (i == around) continue;
      const int next = (i + 1) % around;
      mesh.faces.push_back({first + i, first + next, first + around});
      mesh.faces.push_back({first + i, first + next, end == 0 ? around + 1 + i : next});
    }
  }
  return mesh;
}

void gmsh(const Triangles& mesh, const fs::path& path, bool binary) {
  Writer out(path);
  const auto record = [&](const auto&... parts) {
    binary ? out.raw(parts...) : out.line(parts...);
  };
  const std::uint64_t one = 1;
  const std::uint64_t nodes = mesh.vertices.size();
  const std::uint64_t elements = mesh.faces.size();
  out.line("$MeshFormat\n4.1", binary ? 1 : 0, 8);
  if (binary) out.raw(1);
  out.line("\n$EndMeshFormat\n$Nodes");
  record(one, nodes, one, nodes);
  record(2, 1, 0, nodes);
  for (std::uint64_t node = 1; node <= nodes; ++node) record(node);
  for (const auto& [x, y, z] : mesh.vertices) record(double{x}, double{y}, double{z});
  out.line("\n$EndNodes\n$Elements");
  record(one, elements, one, elements);
  record(2, 1, 2, elements);
  std::uint64_t element = 0;
  for (const auto& [a, b, c] : mesh.faces) record(++element, one + a, one + b, one + c);
  out.line("\n$EndElements");
}

void gmsh_text(const Triangles& mesh, const fs::path& path) { gmsh(mesh, path, false); }
void gmsh_binary(const Triangles& mesh, const fs::path& path) { gmsh(mesh, path, true); }

void stl_text(const Triangles& mesh, const fs::path& path) {
  Writer out(path);
  out.line("solid body");
  for (const auto& face : mesh.faces) {
    out.line("facet normal 0 0 0\nouter loop");
    for (const int v : face)
      out.line("vertex", mesh.vertices[v][0], mesh.vertices[v][1], mesh.vertices[v][2]);
    out.line("endloop\nendfacet");
  }
  out.line("endsolid body");
}

void stl_binary(const Triangles& mesh, const fs::path& path) {
  Writer out(path);
  out.raw(std::array<char, 80>{}, static_cast<std::uint32_t>(mesh.faces.size()));
  for (const auto& [a, b, c] : mesh.faces) {
    out.raw(std::array<float, 3>{}, mesh.vertices[a], mesh.vertices[b], mesh.vertices[c],
            std::uint16_t{0});
  }
}

void obj(const Triangles& mesh, const fs::path& path) {
  Writer out(path);
  for (const auto& [x, y, z] : mesh.vertices) out.line("v", x, y, z);
  for (const auto& [a, b, c] : mesh.faces) out.line("f", a + 1, b + 1, c + 1);
}

void ply(const Triangles& mesh, const fs::path& path, bool binary) {
  Writer out(path);
  const auto record = [&](const auto&... parts) {
    binary ? out.raw(parts...) : out.line(parts...);
  };
  out.line("ply\nformat", binary ? "binary_little_endian" : "ascii", "1.0");
  out.line("element vertex", mesh.vertices.size());
  for (const char* axis : {"x", "y", "z"}) out.line("property float", axis);
  out.line("element face", mesh.faces.size());
  out.line("property list uchar int vertex_indices\nend_header");
  for (const auto& [x, y, z] : mesh.vertices) record(x, y, z);
  for (const auto& [a, b, c] : mesh.faces) record(std::uint8_t{3}, a, b, c);
}

void ply_text(const Triangles& mesh, const fs::path& path) { ply(mesh, path, false); }
void ply_binary(const Triangles& mesh, const fs::path& path) { ply(mesh, path, true); }

void off(const Triangles& mesh, const fs::path& path) {
  Writer out(path);
  out.line("OFF", mesh.vertices.size(), mesh.faces.size(), 0);
  for (const auto& [x, y, z] : mesh.vertices) out.line(x, y, z);
  for (const auto& [a, b, c] : mesh.faces) out.line(3, a, b, c);
}

void msms(const Triangles& mesh, const fs::path& path) {
  Writer vertices(path);
  for (const auto& [x, y, z] : mesh.vertices) vertices.line(x, y, z, "0.000 0.000 1.000 0 1 2");
  Writer faces(fs::path(path).replace_extension(".face"));
  for (const auto& [a, b, c] : mesh.faces) faces.line(a + 1, b + 1, c + 1, 1, 1);
}

using Shape = Triangles (*)(int);
using Format = void (*)(const Triangles&, const fs::path&);

struct Cost {
  double triangles = 0;
  double file_bytes = 0;
  double seconds = 0;
  double peak_bytes = 0;
};

Cost cost_of_reading(Shape shape, Format format, int count) {
  const Scratch scratch;
  const fs::path path = scratch.path / "mesh.vert";  // Only MSMS goes by the name.
  format(shape(count), path);
  Cost cost;
  for (const auto& entry : fs::directory_iterator(scratch.path))
    cost.file_bytes += static_cast<double>(entry.file_size());
  cost.peak_bytes = measure::peak_bytes([&] {
    cost.seconds = measure::cpu_seconds(
        [&] { cost.triangles = static_cast<double>(read_mesh<3>(path).panel_count()) / 3; });
  });
  return cost;
}

void read_triangles(benchmark::State& state, Shape shape, Format format, int count) {
  while (state.KeepRunning()) {
    const Cost tenth = cost_of_reading(shape, format, count / 10);
    const Cost whole = cost_of_reading(shape, format, count);
    state.SetIterationTime(whole.seconds);
    state.SetItemsProcessed(static_cast<std::int64_t>(whole.triangles));
    const double growth = whole.triangles / tenth.triangles;
    state.counters["seconds"] = whole.seconds;
    state.counters["file_MB"] = whole.file_bytes / 1e6;
    state.counters["peak_MB"] = whole.peak_bytes / 1e6;
    state.counters["linearity"] = whole.seconds / tenth.seconds / growth;
    state.counters["memory_linearity"] = whole.peak_bytes / tenth.peak_bytes / growth;
  }
}

bool register_meshes() {
  for (const auto& [name, shape, format] :
       std::vector<std::tuple<std::string, Shape, Format>>{{"gmsh_text", torus, gmsh_text},
                                                           {"gmsh_binary", torus, gmsh_binary},
                                                           {"stl_text", torus, stl_text},
                                                           {"stl_binary", torus, stl_binary},
                                                           {"obj", torus, obj},
                                                           {"ply_text", torus, ply_text},
                                                           {"ply_binary", torus, ply_binary},
                                                           {"off", torus, off},
                                                           {"msms", torus, msms},
                                                           {"fans", cylinder, stl_binary}}) {
    for (const auto& [family, count] :
         {std::pair{"read_mesh/", 100'000}, {"read_mesh_large/", 1'000'000}}) {
      benchmark::RegisterBenchmark((family + name).c_str(), read_triangles, shape, format, count)
          ->UseManualTime()
          ->Iterations(1);
    }
  }
  return true;
}

[[maybe_unused]] const bool meshes_registered = register_meshes();

/// The section NACA 0012 in 200 points, dense at both edges, with a sharp or a blunt one behind.
void read_outline(benchmark::State& state) {
  constexpr int count = 200;
  const Scratch scratch;
  {
    std::ofstream file(scratch.path / "foil.dat");
    file.precision(state.range(0));
    file << "NACA 0012\n" << std::fixed;
    const double last_term = state.range(1) == 0 ? 0.1036 : 0.1015;
    for (int i = 0; i < count; ++i) {
      const double x = (1 + std::cos(2 * pi * i / (count - 1))) / 2;
      const double half =
          0.6 * (0.2969 * std::sqrt(x) - x * (0.126 + x * (0.3516 - x * (0.2843 - x * last_term))));
      file << x << ' ' << (2 * i < count ? half : -half) << '\n';
    }
  }
  while (state.KeepRunning())
    state.counters["nodes"] = static_cast<double>(read_curve(scratch.path / "foil.dat").size());
  state.SetItemsProcessed(count * state.iterations());
  state.counters["seconds"] = {
      1, benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

BENCHMARK(read_outline)
    ->ArgNames({"decimals", "blunt"})
    ->ArgsProduct({{4, 6, 8, 16}, {0, 1}})
    ->Iterations(20);

}  // namespace qbmax::reader_benchmark
