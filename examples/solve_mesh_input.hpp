#pragma once

// What solve_mesh reads: the boundary, its groups, and the library's messages.

#include <qbmax/io/curve.hpp>
#include <qbmax/io/mesh.hpp>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "solve_mesh_options.hpp"

namespace solve_mesh {

/// The library's message, with this program's flags in place of its calls and options.
inline std::string in_own_words(std::string message) {
  if (message.starts_with("qbmax::")) message.erase(0, message.find(": ") + 2);
  for (const auto& [call, flag] : std::vector<std::pair<std::string, std::string>>{
           {"set the option .open = true", "add --open"},
           {"set the option .outlines", "use --outlines"},
           {"set the option .grade_corners = false, or make the curve smooth",
            "try --shape smooth"},
           {"read_mesh<2>", "--dimension 2"},
           {"read_mesh<3>", "--dimension 3"},
           {"; for a list of points, use read_curve", ""},
           {", or for a mesh use read_mesh", ""},
           {"use read_gmsh or read_mesh", "give it as a file whose name ends in .msh"},
           {"use read_mesh", "give it as a file, not through a pipe"},
           {"select the groups", "with --groups, select the groups"},
           {"ask for fewer nodes on a panel", "ask for fewer --nodes"},
           {"the memory_limit of", "the limit of"},
           {"the memory_limit allows", "its limit allows"},
           {"max_nodes", "--max-nodes"},
           {"within max_iterations", "within its limit"},
           {"the number of nodes must", "--nodes must"},
           {"the tolerance must", "--tolerance must"}}) {
    if (const std::size_t at = message.rfind(call); at != std::string::npos)
      message.replace(at, call.size(), flag);
  }
  return message;
}

/// Removes an entry and its comma from the front of a list. A name in `known` may hold commas.
inline std::string take_entry(std::string& list, const std::set<std::string>& known,
                              bool with_value) {
  std::size_t name_size = 0;
  for (const std::string& name : known) {
    if ((list + ",").starts_with(name + (with_value ? "=" : ",")))
      name_size = std::max(name_size, name.size());
  }
  std::string entry = list.substr(0, list.find(',', name_size));
  list.erase(0, entry.size() + 1);
  return entry;
}

/// A name that is also a number means the group of that name.
inline std::optional<int> group_number(const std::string& entry,
                                       const std::set<std::string>& known) {
  return known.contains(entry) ? std::nullopt : to_number<int>(entry);
}

/// A mesh or a list of points, told apart by its content.
class InputFile {
 public:
  explicit InputFile(const Options& options) : options_(options) {
    if (options.file.extension() == ".msh" || options.file.extension() == ".MSH" ||
        !exists(options.file))
      mesh_.emplace();
    // A pipe can be read only once.
    if (is_regular_file(options.file)) look_inside();
    if (!mesh_ && (options.dimension == 3 || options.groups || options.open))
      throw UsageError("a list of points gives closed curves without groups");
    if (mesh_ && exists(options.file) &&
        (options.shape != "detect" || options.outlines != "detect"))
      throw UsageError("--shape and --outlines are for lists of points");
  }

  int dimension() const { return options_.dimension.value_or(mesh_ ? mesh_->dimension : 2); }

  template <int Dim>
  qbmax::Boundary<Dim> boundary(double tolerance) const {
    if constexpr (Dim == 2) {
      if (!mesh_) return curves(tolerance);
    }
    qbmax::MeshOptions wanted{
        .nodes = options_.nodes, .tolerance = tolerance, .open = options_.open};
    if (options_.groups == "") throw UsageError("--groups needs a name or a number");
    for (std::string list = options_.groups.value_or(""); !list.empty();) {
      const std::string entry = take_entry(list, mesh_->group_names, false);
      if (const std::optional<int> number = group_number(entry, mesh_->group_names)) {
        wanted.groups.push_back(*number);
      } else {
        wanted.group_names.push_back(entry);
      }
    }
    return qbmax::read_mesh<Dim>(options_.file, wanted);
  }

 private:
  void look_inside() {
    try {
      if (const auto summary = qbmax::summarize_mesh(options_.file)) mesh_ = summary;
    } catch (const qbmax::Error&) {
      // The title of a list of points may look like the start of a mesh.
      if (mesh_ || !holds_curves()) throw;
    }
    // With free edges, a flat mesh of areas is a plate.
    if (mesh_ && options_.open && mesh_->has_areas) mesh_->dimension = 3;
  }

  bool holds_curves() const {
    try {
      curves(0.1);
      return true;
    } catch (const qbmax::Error&) {
      return false;
    }
  }

  qbmax::Boundary<2> curves(double tolerance) const {
    using qbmax::CurveShape;
    using qbmax::Outlines;
    const std::string& shape = options_.shape;
    const std::string& outlines = options_.outlines;
    return qbmax::read_curve(options_.file,
                             {.shape = shape == "smooth"    ? CurveShape::smooth
                                       : shape == "polygon" ? CurveShape::polygon
                                                            : CurveShape::detect,
                              .nodes = options_.nodes.value_or(16),
                              .tolerance = tolerance,
                              .outlines = outlines == "one"       ? Outlines::one
                                          : outlines == "several" ? Outlines::several
                                                                  : Outlines::detect});
  }

  const Options& options_;
  std::optional<qbmax::MeshSummary> mesh_;
};

}  // namespace solve_mesh
