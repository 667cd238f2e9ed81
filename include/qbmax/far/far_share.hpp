#pragma once

// One rank's part in a sum that several make. All know the outline of one tree. Each leaf has a
// home, the lowest rank with a source in it, which forms the leaf's expansion and hands it up. So a
// cube's expansion is a sum over ranks, and is added up at the lowest home among its leaves.

#include <algorithm>
#include <vector>

#include "qbmax/far/batch_matrix.hpp"
#include "qbmax/far/cube_tree.hpp"

namespace qbmax::detail {

struct FarShare {
  const Team* team = nullptr;
  std::vector<int> homes;     ///< Of each cube. One with no source has the team's size.
  std::vector<char> makes;    ///< Whether this rank is home to a leaf in each cube.
  std::vector<char> serves;   ///< Whether it has a target in each cube.
  std::vector<char> at_home;  ///< Whether it is home to each source that it holds.
  Pool sources;               ///< From those that it brought to those that it holds.
  std::vector<Pool> charges;  ///< For each level, from the expansions it makes to those it takes.
  std::vector<Pool> waves;    ///< Likewise.

  /// That of a process that works alone.
  FarShare() = default;

  /// The targets are relative to the sources' origin.
  template <int Dim>
  [[gnu::cold]] FarShare(const Team& ranks, const CubeTree<Dim>& tree, const Points<Dim>& targets)
      : team(&ranks), homes(tree.size()), makes(tree.size()), serves(tree.size()) {
    std::vector<double> lowest(tree.size());
    for (int index = 0; index < tree.size(); ++index)
      lowest[index] = -(tree[index].end > tree[index].begin ? ranks.rank() : ranks.size());
    keep_largest(team, lowest);
    for (Index i = 0; i < targets.cols(); ++i) {
      if (const int home = tree.locate(targets.col(i)); home >= 0) serves[home] = 1;
    }
    for (int index = tree.size() - 1; index >= 0; --index) {
      homes[index] = -static_cast<int>(lowest[index]);
      if (tree[index].is_leaf() && homes[index] == ranks.rank()) makes[index] = 1;
      if (index == 0) return;
      if (makes[index] != 0) makes[tree[index].parent] = 1;
      if (serves[index] != 0) serves[tree[index].parent] = 1;
    }
  }

  bool is_maker(int cube) const { return team == nullptr || makes[cube] != 0; }
  bool is_served(int cube) const { return team == nullptr || serves[cube] != 0; }
  /// Whether a source that this rank holds enters the expansions that it makes.
  bool radiates(Index source) const { return team == nullptr || at_home[source] != 0; }

  std::size_t bytes() const { return homes.size() * (sizeof(int) + 2) + at_home.size(); }
};

/// The whole expansions of the `taken` cubes, from this rank's parts of those that it has `made`.
/// Each cube has `columns` columns.
template <RealOrComplex Scalar>
BatchMatrix<Scalar> completed(const Pool& pool, const BatchMatrix<Scalar>& made, Index rows,
                              Index taken, Index columns) {
  BatchMatrix<Scalar> whole(rows, taken * columns);
  pool.exchange(made.column(0), whole.column(0), columns * whole.parts * whole.stride());
  return whole;
}

}  // namespace qbmax::detail
