#pragma once

// The command line of solve_mesh.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/io/text.hpp"

namespace solve_mesh {

inline constexpr const char* usage = R"(usage: solve_mesh [FILE] [OPTION VALUE]...
Solves a boundary-value problem on a mesh (Gmsh, STL, OBJ, PLY, OFF or MSMS) or on the closed curves
through a list of points. Without FILE, it takes the ring in examples/data.

  --dimension 2|3     whether a mesh gives curves or surfaces (2 if it lies in a plane of constant z)
  --groups A,B        the groups to keep, by name or number (all)
  --open              a mesh may have free edges; takes no value, and no --problem neumann
  --shape SHAPE       of a list of points: detect, smooth or polygon (detect)
  --outlines COUNT    in a list of points: detect, one, or several between blank lines (detect)
  --nodes N           in each direction of a panel (16 on curves; on surfaces, to suit the mesh)
  --kernel NAME       laplace, yukawa or helmholtz (yukawa)
  --k K               Yukawa's decay rate or Helmholtz's wavenumber (1)
  --problem NAME      dirichlet or neumann; or single_layer or double_layer, for the potential whose
                      density is the data (dirichlet)
  --side SIDE         interior or exterior (interior)
  --data DATA         the values, or the outward derivatives, on the boundary (plane:1,0,0):
                        2.5             a constant
                        lid=1,7=-2      a constant on each group, by name or number; 0 elsewhere
                        source:X,Y[,Z]  those of a point source there
                        plane:X,Y[,Z]   those of a plane wave in that direction
  --dirichlet LIST    u on some groups, as in lid=1,7=-2. Like the next two, it may be repeated, and
                      the later holds. Elsewhere --problem and --data hold, if --data is given
  --neumann LIST      the outward derivative on some groups
  --robin LIST        that plus ALPHA times u, as in GROUP=ALPHA:VALUE
  --tolerance T       refine the mesh until the solution is this good: everywhere on curves, and at
                      the grid's points on surfaces. Without it, or with --nodes, the mesh is kept
                      if the problem allows, and the solve aims for 1e-8 on curves and 1e-4 on surfaces
  --max-nodes N       the most that refinement may make (2000000)
  --grid N            points in each direction at which to evaluate (64 in 2D, 12 in 3D)
  --output PREFIX     of PREFIX_boundary and PREFIX_grid, each as .vtu and .csv (solution)

Where the source or the wave is itself the solution, the error against it is printed.
)";

struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Options {
  std::filesystem::path file;
  std::optional<int> dimension;
  std::optional<std::string> groups;
  std::string shape = "detect";
  std::optional<int> nodes;
  std::string kernel = "yukawa";
  std::optional<double> k;
  std::string problem = "dirichlet";
  std::string side = "interior";
  std::optional<std::string> data;
  std::optional<double> tolerance;
  std::optional<int> grid;
  std::string output = "solution";
  std::string outlines = "detect";
  bool open = false;

  std::vector<std::pair<std::string, std::string>> conditions;  ///< Each flag, and its list.
  std::optional<int> max_nodes;

  bool is_layer() const { return problem.ends_with("_layer"); }
  /// Only solve() takes mixed conditions and open boundaries.
  bool refines() const {
    return !is_layer() && (open || !conditions.empty() || max_nodes || (tolerance && !nodes));
  }
};

template <class T>
  requires std::is_arithmetic_v<T>
std::optional<T> to_number(const std::string& text) {
  if constexpr (std::is_floating_point_v<T>) {
    return qbmax::detail::parse_real(text);
  } else {
    T value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || end != text.data() + text.size()) return {};
    return value;
  }
}

template <class T>
  requires std::is_arithmetic_v<T>
T number(const std::string& option, const std::string& text) {
  if (const std::optional<T> value = to_number<T>(text)) return *value;
  throw UsageError(option + " needs a " + (std::is_integral_v<T> ? "whole " : "") +
                   "number, not \"" + text + "\"");
}

inline std::vector<std::string> split_at_commas(const std::string& text) {
  std::vector<std::string> parts(1);
  for (const char c : text) {
    if (c == ',') {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

inline void set_option(Options& options, const std::string& name, const std::string& value) {
  const auto one_of = [&](const std::string& choices) {
    const std::vector<std::string> list = split_at_commas(choices);
    if (std::find(list.begin(), list.end(), value) != list.end()) return value;
    throw UsageError(name + " must be one of " + choices + ", not \"" + value + "\"");
  };
  if (name == "--dimension") {
    options.dimension = number<int>(name, one_of("2,3"));
  } else if (name == "--groups") {
    options.groups = value;
  } else if (name == "--shape") {
    options.shape = one_of("detect,smooth,polygon");
  } else if (name == "--outlines") {
    options.outlines = one_of("detect,one,several");
  } else if (name == "--open") {
    throw UsageError("--open takes no value");
  } else if (name == "--nodes") {
    options.nodes = number<int>(name, value);
  } else if (name == "--kernel") {
    options.kernel = one_of("laplace,yukawa,helmholtz");
  } else if (name == "--k") {
    options.k = number<double>(name, value);
  } else if (name == "--problem") {
    options.problem = one_of("dirichlet,neumann,single_layer,double_layer");
  } else if (name == "--side") {
    options.side = one_of("interior,exterior");
  } else if (name == "--data") {
    options.data = value;
  } else if (name == "--tolerance") {
    options.tolerance = number<double>(name, value);
  } else if (name == "--dirichlet" || name == "--neumann" || name == "--robin") {
    options.conditions.emplace_back(name, value);
  } else if (name == "--max-nodes") {
    options.max_nodes = number<int>(name, value);
  } else if (name == "--grid") {
    options.grid = number<int>(name, value);
  } else if (name == "--output") {
    options.output = value;
  } else {
    throw UsageError("there is no option " + name);
  }
}

/// Nothing, if the arguments ask for help.
inline std::optional<Options> parse_options(const std::vector<std::string>& arguments,
                                            const std::filesystem::path& default_file) {
  Options options;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::string& word = arguments[i];
    if (word == "--help" || word == "-h") return {};
    if (word == "--open") {
      options.open = true;
    } else if (!word.starts_with('-')) {
      if (!options.file.empty())
        throw UsageError("one file is enough, but \"" + word + "\" follows");
      if (word.empty()) throw UsageError("the file's name is empty");
      options.file = word;
    } else if (const std::size_t equals = word.find('='); equals != std::string::npos) {
      set_option(options, word.substr(0, equals), word.substr(equals + 1));
    } else {
      set_option(options, word, ++i < arguments.size() ? arguments[i] : "");
    }
  }
  if (options.file.empty()) options.file = default_file;
  if (options.kernel == "laplace" && options.k.value_or(0) != 0)
    throw UsageError("Laplace's kernel has no --k");
  if (options.is_layer() && (!options.conditions.empty() || options.max_nodes))
    throw UsageError("a layer takes no conditions and no --max-nodes: its density is --data");
  if (options.conditions.empty() && !options.data) options.data = "plane:1,0,0";
  if (options.grid.value_or(2) < 2) throw UsageError("--grid must be at least 2");
  if (options.output.empty()) throw UsageError("--output needs a prefix");
  const std::filesystem::path folder = std::filesystem::path(options.output).parent_path();
  if (!folder.empty() && !is_directory(folder))
    throw UsageError("the folder " + folder.string() + " for --output does not exist");
  return options;
}

}  // namespace solve_mesh
