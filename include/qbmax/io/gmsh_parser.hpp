#pragma once

// The sections of a Gmsh file. Memory grows with what has been read, never with a declared count.
//
// Any section may come again, as when Gmsh appends a view. An element takes the latest nodes of its
// numbers.

#include <algorithm>
#include <map>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "qbmax/io/cursor.hpp"
#include "qbmax/meshing/element_mesh.hpp"

namespace qbmax::detail {

template <int Dim>
class GmshParser {
 public:
  GmshParser(std::string_view source, std::string_view bytes) : in_(source, bytes) {
    mesh_.source = source;
  }

  ElementMesh<Dim> operator()() {
    std::string_view first = in_.word();
    for (; first == "$Comments"; first = in_.word()) in_.skip_section("Comments");
    if (first != "$MeshFormat") {
      in_.reject("this is not a Gmsh file of format 2.2 or 4.1: " +
                 (first.empty() ? "it is empty"
                                : "it starts with " + excerpt(first) + ", not $MeshFormat"));
    }
    read_format();
    for (std::string_view word = in_.word(); !word.empty(); word = in_.word()) {
      if (!word.starts_with('$') || word.starts_with("$End"))
        in_.reject("expected a section such as $Nodes, but found " + excerpt(word));
      read_section(word.substr(1));
    }
    if (!has_elements_) in_.reject("the file ends without $Elements; it is truncated or empty");
    return std::move(mesh_);
  }

 private:
  /// An entity that only separates two partitions has this in place of a list of groups.
  static constexpr int partition_interface = -1;

  void read_format() {
    in_.start_text();
    in_.enter("MeshFormat");
    const std::string_view version = in_.word();
    const double number = parse_real(version).value_or(0);
    if (blocks_ != (number == 4.1)) lists_.clear();
    blocks_ = number == 4.1;
    if (!blocks_ && !(number >= 2 && number <= 2.2))
      in_.reject(
          "the format is " + excerpt(version) +
          "; save the mesh as 2.2 or 4.1, as with `gmsh old.msh -save -format msh41 -o new.msh`" +
          (number == 4 ? " (this is Gmsh 4.0)" : ""));
    const std::int64_t binary = in_.integer("0 for ASCII or 1 for binary");
    const std::int64_t word_size = in_.integer("the data size");
    if (binary != 0 && binary != 1) in_.reject("the file type must be 0 (ASCII) or 1 (binary)");
    if (binary == 1) {
      if (word_size != 8 && !(blocks_ && word_size == 4))
        in_.reject("the data size must be 8, but is " + std::to_string(word_size));
      in_.rest_of_line();
      in_.start_binary(false, blocks_ ? static_cast<int>(word_size) : 4);
      const auto one = in_.template raw<std::int32_t>("the number 1");
      if (one != 1 && one != 1 << 24) in_.reject("the header says binary, but the data are not");
      in_.start_binary(one != 1, blocks_ ? static_cast<int>(word_size) : 4);
    }
    in_.leave();
  }

  void read_section(std::string_view name) {
    if (name == "MeshFormat") return read_format();
    const bool nodes = name == "Nodes" || (!blocks_ && name == "ParametricNodes");
    const bool entities = blocks_ && (name == "Entities" || name == "PartitionedEntities");
    if (!nodes && !entities && name != "Elements" && name != "PhysicalNames") {
      in_.skip_section(name);
      return;
    }
    in_.enter(name);
    if (nodes) {
      blocks_ ? read_node_blocks() : read_node_list(name != "Nodes");
    } else if (entities) {
      read_entities(name != "Entities");
    } else if (name == "Elements") {
      index_nodes();
      has_elements_ = true;
      blocks_ ? read_element_blocks() : read_element_list();
    } else {
      read_names();
    }
    in_.leave();
  }

  ElementSet* set_of(std::int64_t dimension) {
    return dimension == Dim ? &mesh_.cells : dimension == Dim - 1 ? &mesh_.facets : nullptr;
  }

  /// A negative number only reverses the group's elements.
  int group_number() {
    const std::int64_t number = in_.integer("a physical group's number");
    constexpr int most = std::numeric_limits<int>::max();
    if (number > most || number < -most) in_.reject("the physical group's number is too large");
    return std::abs(static_cast<int>(number));
  }

  /// The count that opens a section of format 2.2 is text even in a binary file.
  std::int64_t text_count(std::string_view items) {
    in_.read_as_text(true);
    const std::int64_t count = in_.count(items);
    in_.end_record("the count");
    in_.read_as_text(false);
    return count;
  }

  void read_names() {
    const std::int64_t count = text_count("names");
    in_.read_as_text(true);
    for (std::int64_t i = 0; i < count; ++i) {
      ElementSet* set = set_of(in_.integer("a physical group's dimension"));
      const int group = group_number();
      std::string_view name = in_.rest_of_line();
      if (name.size() > 1 && name.front() == '"' && name.back() == '"')
        name = name.substr(1, name.size() - 2);
      if (set != nullptr && !name.empty()) set->group_names[group] = name;
    }
  }

  void skip_integers(std::int64_t count) {
    for (std::int64_t i = 0; i < count; ++i) in_.integer("a tag");
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      in_.size("the number of partitions");
      skip_integers(2 * in_.count("ghost entities"));
    }
    std::array<std::int64_t, 4> counts{};
    for (std::int64_t& count : counts) count = in_.count("entities");
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::int64_t i = 0; i < counts[dimension]; ++i) read_entity(dimension, partitioned);
    }
  }

  void read_entity(int dimension, bool partitioned) {
    const std::int64_t tag = in_.integer("an entity's tag");
    const bool between = partitioned && in_.integer("a parent's dimension") > dimension;
    if (partitioned) {
      in_.integer("a parent's tag");
      skip_integers(in_.count("partitions"));
    }
    in_.skip_reals(dimension == 0 ? 3 : 6, "an entity's bounds");
    std::vector<int> groups;
    for (std::int64_t n = in_.count("physical groups"); n > 0; --n)
      groups.push_back(group_number());
    if (dimension > 0) skip_integers(in_.count("bounding entities"));
    if (ElementSet* set = set_of(dimension)) {
      lists_[{dimension, tag}] =
          between ? partition_interface : static_cast<int>(set->group_lists.size());
      if (!between) set->group_lists.push_back(std::move(groups));
    }
  }

  void read_node_number() { new_numbers_.push_back(in_.size("a node number")); }

  void read_vertex() {
    for (double& coordinate : mesh_.vertices.emplace_back()) coordinate = in_.coordinate();
  }

  void read_node_list(bool parametric) {
    for (std::int64_t n = text_count("nodes"); n > 0; --n) {
      in_.start_record();
      read_node_number();
      read_vertex();
      if (parametric) {
        const std::int64_t dimension = in_.integer("an entity's dimension");
        in_.integer("an entity's tag");
        in_.skip_reals(dimension < 3 ? dimension : 0, "a parameter");
      }
      in_.end_record("the node's coordinates");
    }
  }

  /// Format 4.1. `read_block` takes a block's dimension and entity, and returns its size.
  template <std::invocable<std::int64_t, std::int64_t> ReadBlock>
  void read_blocks(const std::string& items, const ReadBlock& read_block) {
    const std::int64_t blocks = in_.count("blocks");
    const std::int64_t declared = in_.count(items);
    in_.size("the least tag");
    in_.size("the greatest tag");
    std::int64_t found = 0;
    for (std::int64_t block = 0; block < blocks; ++block) {
      const std::int64_t dimension = in_.integer("a block's dimension");
      if (dimension < 0 || dimension > 3)
        in_.reject("a block's dimension is " + std::to_string(dimension) + "; a count is wrong");
      found += read_block(dimension, in_.integer("an entity's tag"));
    }
    if (found != declared) {
      in_.reject("the count declares " + std::to_string(declared) + " " + items +
                 ", but the blocks hold " + std::to_string(found));
    }
  }

  void read_node_blocks() {
    read_blocks("nodes", [&](std::int64_t dimension, std::int64_t /*entity*/) {
      const bool parametric = in_.integer("0 or 1 for parametric nodes") != 0;
      const std::int64_t count = in_.count("nodes");
      for (std::int64_t i = 0; i < count; ++i) read_node_number();
      for (std::int64_t i = 0; i < count; ++i) {
        in_.start_record();
        read_vertex();
        in_.skip_reals(parametric ? dimension : 0, "a parameter");
        in_.end_record("the node's coordinates");
      }
      return count;
    });
  }

  void index_nodes() {
    const auto first = static_cast<int>(mesh_.vertices.size() - new_numbers_.size());
    int index = first;
    for (const std::int64_t number : std::exchange(new_numbers_, {})) {
      const int before = std::exchange(node_index_.try_emplace(number, index).first->second, index);
      if (before >= first && mesh_.vertices[before] != mesh_.vertices[index])
        fail(mesh_.source, "in $Nodes: node ", number, " is defined twice, at different places");
      ++index;
    }
  }

  ElementType read_type() {
    const std::int64_t number = in_.integer("an element type");
    const std::optional<ElementType> type = gmsh_element_type(number);
    if (!type) in_.reject("unknown element type " + std::to_string(number));
    return *type;
  }

  /// The index of the list of groups for an entity (4.1) or for a group's number (2.2).
  int group_list(int dimension, std::int64_t key) {
    ElementSet* set = set_of(dimension);
    if (set == nullptr) return 0;
    const auto [entry, fresh] =
        lists_.try_emplace({dimension, key}, static_cast<int>(set->group_lists.size()));
    if (fresh) set->group_lists.emplace_back(blocks_ || key == 0 ? 0 : 1, static_cast<int>(key));
    return entry->second;
  }

  void read_element_nodes(Element element) {
    for (int n = element.type.node_count(); n > 0; --n) {
      const std::int64_t number = in_.size("one of the element's nodes");
      const auto found = node_index_.find(number);
      if (found == node_index_.end()) {
        in_.reject("element " + std::to_string(element.number) + " uses node " +
                   std::to_string(number) + ", which is missing from $Nodes");
      }
      element.nodes.push_back(found->second);
    }
    in_.end_record("the nodes of an element of this type");
    ElementSet* set = set_of(element.type.dimension());
    if (set != nullptr && element.group != partition_interface)
      set->elements.push_back(std::move(element));
  }

  void read_element_list() {
    Element element;
    std::int64_t tags = 0;
    std::int64_t run = 0;  // In binary, a run of elements shares its type and its number of tags.
    for (std::int64_t left = text_count("elements"); left > 0; --left, --run) {
      while (in_.binary_file() && run == 0) {
        element.type = read_type();
        run = in_.count("elements");
        if (run > left) in_.reject("the section holds more elements than its count declares");
        tags = in_.count("tags");
      }
      in_.start_record();
      element.number = in_.integer("an element number");
      if (!in_.binary_file()) {
        element.type = read_type();
        tags = in_.count("tags");
      }
      element.group = group_list(element.type.dimension(), tags > 0 ? group_number() : 0);
      skip_integers(tags - 1);
      read_element_nodes(element);
    }
  }

  void read_element_blocks() {
    read_blocks("elements", [&](std::int64_t /*dimension*/, std::int64_t entity) {
      const ElementType type = read_type();
      const int list = group_list(type.dimension(), entity);
      const std::int64_t count = in_.count("elements");
      for (std::int64_t i = 0; i < count; ++i) {
        in_.start_record();
        read_element_nodes({type, in_.size("an element number"), list, {}});
      }
      return count;
    });
  }

  Cursor<Dim> in_;
  ElementMesh<Dim> mesh_;
  std::unordered_map<std::int64_t, int> node_index_;  ///< From the file's numbers to ours.
  std::vector<std::int64_t> new_numbers_;             ///< Of the nodes since the last elements.
  std::map<std::pair<int, std::int64_t>, int> lists_;
  bool blocks_ = false;  ///< Format 4.1.
  bool has_elements_ = false;
};

}  // namespace qbmax::detail
