#pragma once

// One rank's share of a boundary's nodes. A vector of its own has a run of channels for each of
// them, panel by panel along the curve. A whole vector has the boundary's order.

#include <memory>
#include <numeric>
#include <vector>

#include "qbmax/core/team.hpp"
#include "qbmax/geometry/division.hpp"

namespace qbmax::detail {

/// Copies are cheap, and keep the team alive.
class Share {
 public:
  /// That of a process that works alone, whose own vectors are whole.
  Share() = default;

  /// Collective.
  template <int Dim>
  [[gnu::cold]] Share(std::shared_ptr<const Team> team, const Mesh<Dim>& mesh,
                      std::span<const PanelWork> work) {
    const Division division(mesh, work, team->size());
    require_same_choices(team.get(), division.checksum());
    Parts parts{std::move(team), mesh.weights.size(), std::vector<Remote>(work.size())};
    parts.starts.resize(parts.team->size() + 1);
    parts.panels = division.panels_of(parts.team->rank());
    for (const int index : division.order) {
      Index& count = parts.starts[division.owners[index] + 1];
      parts.places[index] = {division.owners[index], count};
      count += mesh.panels[index].node_count();
    }
    std::partial_sum(parts.starts.begin(), parts.starts.end(), parts.starts.begin());
    for (const int index : parts.panels) {
      for (Index i = 0; i < mesh.panels[index].node_count(); ++i)
        parts.nodes.push_back(mesh.panels[index].first_node + i);
    }
    parts_ = std::make_shared<const Parts>(std::move(parts));
  }

  const Team* team() const { return parts_ ? parts_->team.get() : nullptr; }
  bool owns(Index panel) const { return !parts_ || place(panel).rank == parts_->team->rank(); }
  /// How many of the boundary's nodes are this rank's.
  Index count(Index all_nodes) const { return parts_ ? std::ssize(nodes()) : all_nodes; }
  /// The boundary's number for one of this rank's nodes.
  Index node(Index own) const { return parts_ ? parts_->nodes[own] : own; }

  /// These four need a team.
  const std::vector<int>& panels() const { return parts_->panels; }
  const std::vector<Index>& nodes() const { return parts_->nodes; }
  /// Where a panel's first node is, among those of its owner.
  Remote place(Index panel) const { return parts_->places[panel]; }
  /// The same among those of all ranks, one rank after another.
  Index position(Index panel) const {
    return parts_->starts[place(panel).rank] + place(panel).index;
  }

  /// Where the nodes of those of some panels that this rank owns are among its own.
  template <int Dim>
  std::vector<Index> positions(const Mesh<Dim>& mesh, const std::vector<int>& some) const {
    std::vector<Index> result;
    for (const int index : some) {
      if (!owns(index)) continue;
      const Index first = parts_ ? place(index).index : mesh.panels[index].first_node;
      for (Index i = 0; i < mesh.panels[index].node_count(); ++i) result.push_back(first + i);
    }
    return result;
  }

  /// Of interleaved values.
  template <RealOrComplex Scalar>
  Matrix<Scalar> own(const Matrix<Scalar>& whole) const {
    if (!parts_) return whole;
    const Index channels = whole.rows() / parts_->all_nodes;
    Matrix<Scalar> result(channels * std::ssize(nodes()), whole.cols());
    for (Index c = 0; c < result.cols(); ++c) {
      for (Index i = 0; i < result.rows(); ++i) result(i, c) = whole(whole_row(i, channels), c);
    }
    return result;
  }

  /// Of a point or a normal at each node.
  template <int Dim>
  Points<Dim> own_points(const Points<Dim>& whole) const {
    if (!parts_) return whole;
    Points<Dim> result(Dim, std::ssize(nodes()));
    for (Index i = 0; i < result.size(); ++i) result.data()[i] = whole.data()[whole_row(i, Dim)];
    return result;
  }

  /// Undoes own(). Collective.
  template <RealOrComplex Scalar>
  Matrix<Scalar> whole(const Matrix<Scalar>& own_values, Index channels) const {
    if (!parts_) return own_values;
    Matrix<Scalar> result = Matrix<Scalar>::Zero(channels * parts_->all_nodes, own_values.cols());
    for (Index c = 0; c < result.cols(); ++c) {
      for (Index i = 0; i < own_values.rows(); ++i)
        result(whole_row(i, channels), c) = own_values(i, c);
    }
    add_up(team(), result.data(), result.size());
    return result;
  }

 private:
  struct Parts {
    std::shared_ptr<const Team> team;
    Index all_nodes;
    std::vector<Remote> places;
    std::vector<Index> starts = {};  ///< For each rank, the nodes of the lower ones.
    std::vector<int> panels = {};
    std::vector<Index> nodes = {};
  };

  Index whole_row(Index row, Index channels) const {
    return channels * node(row / channels) + row % channels;
  }

  std::shared_ptr<const Parts> parts_;
};

}  // namespace qbmax::detail
