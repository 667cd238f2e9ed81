#pragma once

// Finds a mesh's groups by number or by name. Several groups may have one name.

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace qbmax::detail {

/// Group numbers and their names, which may be empty.
using GroupNames = std::map<int, std::string>;

inline constexpr const char* empty_groups_hint =
    "; the file's groups are named but empty, as when Gmsh writes format 2.2 with SaveAll: "
    "save the mesh without that, or as 4.1";

/// A name in quotes, safe to print. Letters beyond ASCII stay.
inline std::string in_quotes(std::string_view name) {
  constexpr std::size_t longest = 200;
  std::string shown = "\"";
  for (const char c : name.substr(0, longest)) shown += (c & ~31) == 0 || c == 127 ? '?' : c;
  return shown + (name.size() > longest ? "...\"" : "\"");
}

/// `3 "lid", 5`, or `none`.
inline std::string list_groups(const GroupNames& groups) {
  constexpr std::size_t longest = 2000;
  std::string list;
  for (const auto& [number, name] : groups) {
    if (list.size() > longest) return list + ", ...";
    list += (list.empty() ? "" : ", ") + std::to_string(number);
    if (!name.empty()) list += " " + in_quotes(name);
  }
  return list.empty() ? "none" : list;
}

inline bool is_group(int key, int number, std::string_view /*name*/) { return key == number; }
inline bool is_group(std::string_view key, int /*number*/, std::string_view name) {
  return !name.empty() && key == name;
}

inline std::string describe_group(int key) { return std::to_string(key); }
inline std::string describe_group(std::string_view key) { return in_quotes(key); }

/// A group's number or its name.
template <class Key>
concept GroupKey = requires(const Key& key) { describe_group(key); };

}  // namespace qbmax::detail
