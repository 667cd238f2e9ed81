#pragma once

// One mesh of an adaptive solve. Each tile is a panel of a Boundary, on which the engine
// integrates. The equation is collocated at the tiles' own nodes, called points here, which are
// fewer than the panel's where a tile's two orders differ.

#include <vector>

#include "qbmax/geometry/assemble.hpp"
#include "qbmax/solvers/adaptive/tile.hpp"

namespace qbmax::detail {

template <int Dim>
class Tiling {
 public:
  std::vector<Tile<Dim>> tiles;
  Boundary<Dim> boundary;
  std::vector<Index> first;  ///< Each tile's first point, and then the number of points.
  Points<Dim> points;
  Points<Dim> normals;
  Eigen::VectorXd areas;  ///< Of the tiles.

  /// The tiles are in the order of the components of `given`. `last` is the mesh before, if any.
  Tiling(std::string_view function, const Mesh<Dim>& given, const Roots<Dim>& roots,
         std::vector<Tile<Dim>> all, const Tiling* last)
      : tiles(std::move(all)),
        boundary(assembled(function, given, roots, last)),
        first{0},
        areas(count()) {
    for (const Tile<Dim>& tile : tiles) first.push_back(first.back() + tile.size());
    points.resize(Dim, size());
    normals.resize(Dim, size());
    parallel_for(count(), [&](Index p) { lay_points(static_cast<int>(p)); });
  }

  const Mesh<Dim>& mesh() const { return mesh_of(boundary); }
  const Panel<Dim>& panel(int index) const { return mesh().panels[index]; }
  int count() const { return static_cast<int>(tiles.size()); }
  Index size() const { return first.back(); }
  /// Null if the points are the boundary's nodes.
  const Points<Dim>* distinct_points() const {
    return size() < boundary.size() ? &points : nullptr;
  }

  /// From values at the points to those at the boundary's nodes, in each column.
  template <RealOrComplex Scalar>
  Matrix<Scalar> to_nodes(const Matrix<Scalar>& values) const {
    if (size() == boundary.size()) return values;
    Matrix<Scalar> result(boundary.size(), values.cols());
    parallel_for(count(), [&](Index p) {
      const Tile<Dim>& tile = tiles[p];
      for (Index c = 0; c < values.cols(); ++c) {
        apply_each_way(between_rules(tile.order[0], tile.nodes()),
                       between_rules(tile.order[1], tile.nodes()), &values(first[p], c),
                       &result(mesh().panels[p].first_node, c));
      }
    });
    return result;
  }

  /// From weights on one panel's nodes to the same functional on its tile's points.
  template <RealOrComplex Scalar>
  void weights_to_points(int index, const Scalar* on_nodes, Scalar* on_points) const {
    const Tile<Dim>& tile = tiles[index];
    if (tile.size() == panel(index).node_count()) {
      std::copy_n(on_nodes, tile.size(), on_points);
    } else {
      apply_each_way(between_rules(tile.order[0], tile.nodes(), true),
                     between_rules(tile.order[1], tile.nodes(), true), on_nodes, on_points);
    }
  }

  /// For each point, its index in the last mesh, or −1.
  std::vector<Index> points_before(const Tiling& last) const {
    std::vector<Index> indices;
    for (const Tile<Dim>& tile : tiles) {
      for (Index i = 0; i < tile.size(); ++i)
        indices.push_back(tile.before < 0 ? -1 : last.first[tile.before] + i);
    }
    return indices;
  }

 private:
  Boundary<Dim> assembled(std::string_view function, const Mesh<Dim>& given,
                          const Roots<Dim>& roots, const Tiling* last) const {
    std::vector<PanelShape<Dim>> shapes(tiles.size());
    parallel_for(count(), [&](Index p) {
      const Tile<Dim>& tile = tiles[p];
      shapes[p] = last != nullptr && tile.before >= 0 ? PanelShape<Dim>(last->panel(tile.before))
                                                      : shape_of(tile, roots[tile.root]);
    });
    std::vector<ComponentShape<Dim>> components(given.components.size());
    for (int p = 0; p < count(); ++p)
      components[roots[tiles[p].root].component].push_back(std::move(shapes[p]));
    return Assembler<Dim>(function).like(given, std::move(components));
  }

  void lay_points(int index) {
    const Panel<Dim>& own = panel(index);
    const Tile<Dim>& tile = tiles[index];
    areas[index] = mesh().weights.segment(own.first_node, own.node_count()).sum();
    for (Index i = 0; i < tile.size(); ++i) {
      if (tile.size() == own.node_count()) {
        points.col(first[index] + i) = mesh().nodes.col(own.first_node + i);
        normals.col(first[index] + i) = mesh().normals.col(own.first_node + i);
      } else {
        const Parameter at = tile.point(i);
        points.col(first[index] + i) = own.position({at[0], at[1]});
        normals.col(first[index] + i) = own.normal(own.frame(at));
      }
    }
  }
};

}  // namespace qbmax::detail
