#pragma once

// The conditions that solve_mesh's flags put on groups.

#include <qbmax/solvers/conditions.hpp>
#include <string>
#include <vector>

#include "solve_mesh_input.hpp"

namespace solve_mesh {

/// One GROUP=VALUE, or GROUP=ALPHA:VALUE for --robin.
struct GroupValue {
  std::string name;
  std::optional<int> number;
  double alpha = 0;
  double value = 0;
};

/// The entries of a flag's list. Each group is checked.
template <int Dim>
std::vector<GroupValue> group_values(const qbmax::Boundary<Dim>& boundary, const std::string& flag,
                                     std::string text) {
  std::set<std::string> known;
  for (const auto& group : boundary.group_names()) known.insert(group.second);
  const bool robin = flag == "--robin";
  std::vector<GroupValue> entries;
  do {
    const std::string entry = take_entry(text, known, true);
    GroupValue& own = entries.emplace_back();
    own.name = entry.substr(0, entry.rfind('='));
    const std::size_t colon = robin ? entry.find(':', own.name.size()) : own.name.size();
    if (own.name.empty() || own.name == entry || colon == std::string::npos)
      throw UsageError(flag + " needs GROUP=" + (robin ? "ALPHA:" : "") + "VALUE, not " + entry);
    if (robin)
      own.alpha =
          number<double>(flag, entry.substr(own.name.size() + 1, colon - own.name.size() - 1));
    own.value = number<double>(flag, entry.substr(colon + 1));
    own.number = group_number(own.name, known);
    try {
      own.number ? boundary.group_nodes(*own.number) : boundary.group_nodes(own.name);
    } catch (const qbmax::Error& error) {
      throw UsageError(flag + ": " + in_own_words(error.what()));
    }
  } while (!text.empty());
  return entries;
}

template <int Dim>
std::vector<Eigen::Index> nodes_of(const qbmax::Boundary<Dim>& boundary, const GroupValue& entry) {
  return entry.number ? boundary.group_nodes(*entry.number) : boundary.group_nodes(entry.name);
}

/// "2.5", or "lid=1,7=-2". Where groups overlap, the later holds.
template <int Dim>
Eigen::VectorXcd constant_data(const qbmax::Boundary<Dim>& boundary, const std::string& text) {
  if (text.find('=') == std::string::npos)
    return Eigen::VectorXcd::Constant(boundary.size(), number<double>("--data", text));
  Eigen::VectorXcd data = Eigen::VectorXcd::Zero(boundary.size());
  for (const GroupValue& entry : group_values(boundary, "--data", text)) {
    for (const Eigen::Index node : nodes_of(boundary, entry)) data[node] = entry.value;
  }
  return data;
}

/// A condition on one group.
struct GroupCondition {
  bool dirichlet = false;
  GroupValue entry;
};

/// Those of --data by group, and then those of the flags in turn. The later holds.
template <int Dim>
std::vector<GroupCondition> group_conditions(const qbmax::Boundary<Dim>& boundary,
                                             const Options& options) {
  std::vector<std::pair<std::string, std::string>> lists = options.conditions;
  if (options.data && options.data->find('=') != std::string::npos)
    lists.emplace(lists.begin(), "--data", *options.data);
  std::vector<GroupCondition> all;
  for (const auto& [flag, text] : lists) {
    const bool dirichlet =
        flag == "--data" ? options.problem == "dirichlet" : flag == "--dirichlet";
    for (const GroupValue& entry : group_values(boundary, flag, text))
      all.push_back({dirichlet, entry});
  }
  return all;
}

template <int Dim, class Scalar>
void add_conditions(const std::vector<GroupCondition>& all, qbmax::Conditions<Dim, Scalar>& walls) {
  for (std::size_t i = all.size(); i-- > 0;) {
    const GroupValue& entry = all[i].entry;
    const auto add = [&](const auto& group) {
      all[i].dirichlet ? walls.dirichlet(entry.value, group)
                       : walls.robin(entry.alpha, entry.value, group);
    };
    entry.number ? add(*entry.number) : add(entry.name);
  }
}

}  // namespace solve_mesh
