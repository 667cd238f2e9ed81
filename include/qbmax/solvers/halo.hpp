#pragma once

#include <memory>
#include <vector>

#include "qbmax/solvers/share.hpp"

namespace qbmax::detail {

/// Brings a rank the densities on the panels that it holds, from the ranks that own them.
class Halo {
 public:
  /// That of a process that works alone.
  Halo() = default;

  /// Collective.
  template <int Dim>
  [[gnu::cold]] Halo(const Share& share, const Mesh<Dim>& mesh, const std::vector<int>& held)
      : first_nodes_(mesh.panels.size(), -1) {
    std::vector<Remote> leaves;
    for (const int index : held) {
      first_nodes_[index] = std::ssize(leaves);
      const Remote place = share.place(index);
      for (Index i = 0; i < mesh.panels[index].node_count(); ++i)
        leaves.push_back({place.rank, place.index + i});
    }
    nodes_ = std::ssize(leaves);
    forest_ = share.team()->forest(std::ssize(share.nodes()), leaves);
  }

  /// For each panel that is held, where its nodes start in what is fetched. Empty with no team.
  const std::vector<Index>& first_nodes() const { return first_nodes_; }

  /// Collective. Each node has a run of `inputs` rows.
  template <RealOrComplex Scalar>
  Matrix<Scalar> fetch(const Matrix<Scalar>& own, Index inputs) const {
    Matrix<Scalar> held(inputs * nodes_, own.cols());
    for (Index c = 0; c < own.cols(); ++c) {
      forest_->read(reinterpret_cast<const double*>(own.data() + c * own.rows()),
                    reinterpret_cast<double*>(held.data() + c * held.rows()),
                    inputs * (is_complex<Scalar> ? 2 : 1));
    }
    return held;
  }

 private:
  std::vector<Index> first_nodes_;
  Index nodes_ = 0;
  std::unique_ptr<const Forest> forest_;
};

}  // namespace qbmax::detail
