#pragma once

// Output for ParaView. A write that fails leaves an existing file as it was. See docs/files.md.

#include <algorithm>
#include <array>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/geometry/boundary.hpp"
#include "qbmax/io/file.hpp"
#include "qbmax/io/vtu_document.hpp"

namespace qbmax {

class Field;

namespace detail {

struct FieldData {
  std::string name;
  Index rows = 0;
  Index columns = 0;
  /// The real parts and, if the field is complex, the imaginary ones. Columns are contiguous.
  std::array<std::vector<double>, 2> parts = {};
  bool complex = false;

  static const FieldData& of(const Field& field);
};

}  // namespace detail

/// A named copy of real or complex values: a vector with one for each point, or a Dim × n matrix.
/// A complex field is written as two, `<name>_real` and `<name>_imag`.
class Field {
 public:
  /// `name` is what a viewer shows. `values` is copied.
  template <class Derived>
    requires detail::Number<typename Derived::Scalar>
  Field(std::string name, const Eigen::DenseBase<Derived>& values)
      : data_{std::move(name), values.rows(), values.cols()} {
    data_.complex = detail::is_complex<typename Derived::Scalar>;
    const auto& plain = values.eval();
    for (Eigen::Index column = 0; column < plain.cols(); ++column) {
      for (Eigen::Index row = 0; row < plain.rows(); ++row) {
        data_.parts[0].push_back(static_cast<double>(std::real(plain(row, column))));
        if (data_.complex)
          data_.parts[1].push_back(static_cast<double>(std::imag(plain(row, column))));
      }
    }
  }

 private:
  friend detail::FieldData;

  detail::FieldData data_;
};

/// Equally spaced points from `low` to `high`. An axis with a count of 1 stays at `low`, which
/// makes a slice.
template <int Dim>
struct Grid {
  /// The first point.
  Point<Dim> low = Point<Dim>::Zero();
  /// The opposite corner.
  Point<Dim> high = Point<Dim>::Ones();
  /// The number of points along each axis, at least 1.
  std::array<Eigen::Index, Dim> counts = {};

  /// The points, with x running fastest.
  Points<Dim> points() const {
    detail::require_finite("Grid", "low", low);
    detail::require_finite("Grid", "high", high);
    double total = 1;
    for (const Eigen::Index count : counts) {
      detail::require_positive("Grid", "each count", static_cast<double>(count));
      total *= static_cast<double>(count);
    }
    detail::require_range("Grid", "the number of points", total, 1, 1e8);
    Points<Dim> result(Dim, static_cast<Eigen::Index>(total));
    for (Eigen::Index i = 0; i < result.cols(); ++i) {
      Eigen::Index rest = i;
      for (int axis = 0; axis < Dim; rest /= counts[axis++]) {
        const auto steps = static_cast<double>(std::max<Eigen::Index>(1, counts[axis] - 1));
        result(axis, i) =
            std::lerp(low[axis], high[axis], static_cast<double>(rest % counts[axis]) / steps);
      }
    }
    return result;
  }
};

namespace detail {

inline const FieldData& FieldData::of(const Field& field) { return field.data_; }

/// Checks that each field has `count` values or vectors, adds what `resample(channels, values)`
/// makes of them, and writes the file.
template <int Dim, std::invocable<Index, const std::vector<double>&> Resample>
void write_fields(std::string_view source, const std::filesystem::path& path,
                  VtuDocument<Dim>& document, const std::vector<Field>& fields, Index count,
                  const Resample& resample) {
  for (const Field& field : fields) {
    const FieldData& data = FieldData::of(field);
    if (data.name.empty()) fail(source, "a field must have a name");
    const bool vector = data.rows == Dim && data.columns == count;
    if (!vector && (data.rows * data.columns != count || std::min(data.rows, data.columns) > 1)) {
      fail(source, "the field ", excerpt(data.name), " must have ", count, " values or be ", Dim,
           " by ", count, ", but is ", data.rows, " by ", data.columns);
    }
    for (int part = 0; part < (data.complex ? 2 : 1); ++part) {
      const char* suffix = !data.complex ? "" : part == 0 ? "_real" : "_imag";
      document.add_point_data(data.name + suffix, vector,
                              resample(vector ? Dim : 1, data.parts[part]));
    }
  }
  replace_file(source, path, document.text());
}

template <int Dim>
void write_cells(const std::filesystem::path& path, const Points<Dim>& points, VtkCell type,
                 const std::vector<std::int64_t>& cells, std::size_t cell_size,
                 const std::vector<Field>& fields) {
  const std::string source = source_name("write_vtu", path);
  require_finite(source, "the points", points);
  VtuDocument<Dim> document(source, {points.data(), points.data() + points.size()}, type, cells,
                            cell_size);
  write_fields(source, path, document, fields, points.cols(),
               [](Index /*channels*/, const std::vector<double>& values) { return values; });
}

/// VTK's order of the points of a Lagrange cell, as indices on a grid with u fastest: the corners,
/// the edges, each in the direction of its parameter, and the inside. `mirrored` reverses u.
template <int Dim>
std::vector<int> lagrange_order(int order, bool mirrored) {
  std::vector<int> indices;
  const auto add = [&](int i_first, int i_last, int j_first, int j_last) {
    for (int j = j_first; j <= j_last; ++j) {
      for (int i = i_first; i <= i_last; ++i)
        indices.push_back(j * (order + 1) + (mirrored ? order - i : i));
    }
  };
  add(0, 0, 0, 0);
  add(order, order, 0, 0);
  if (Dim == 3) {
    add(order, order, order, order);
    add(0, 0, order, order);
  }
  add(1, order - 1, 0, 0);
  if (Dim == 3) {
    add(order, order, 1, order - 1);
    add(1, order - 1, order, order);
    add(0, 0, 1, order - 1);
    add(1, order - 1, 1, order - 1);
  }
  return indices;
}

}  // namespace detail

/// Writes each panel as a curved cell, with the fields interpolated from the nodes to its points,
/// and with its `group` and `component`.
template <int Dim>
void write_vtu(const std::filesystem::path& path, const Boundary<Dim>& boundary,
               const std::vector<Field>& fields = {}) {
  using detail::Index;
  const std::vector<detail::Panel<Dim>>& panels = detail::mesh_of(boundary).panels;
  // The cells' points are equally spaced, so higher orders would magnify rounding in the viewer.
  int order = 1;
  for (const auto& panel : panels) order = std::max({order, panel.degree, panel.nodes - 1});
  order = std::min(order, Dim == 2 ? 15 : 10);
  const Index cell_size = detail::tensor_size<Dim>(order + 1);
  Eigen::VectorXd steps(order + 1);
  for (int i = 0; i <= order; ++i) steps[i] = 2.0 * i / order - 1;

  std::vector<double> points;
  std::vector<std::int64_t> cells;
  std::vector<std::int64_t> groups;
  std::vector<std::int64_t> components;
  for (const auto& panel : panels) {
    for (const int index : detail::lagrange_order<Dim>(order, panel.orientation < 0))
      cells.push_back(std::ssize(groups) * cell_size + index);
    for (Index i = 0; i < cell_size; ++i) {
      const Point<Dim> point = panel.position({steps[i % (order + 1)], steps[i / (order + 1)]});
      points.insert(points.end(), point.data(), point.data() + Dim);
    }
    groups.push_back(panel.group);
    components.push_back(panel.component);
  }

  const std::string source = detail::source_name("write_vtu", path);
  detail::VtuDocument<Dim> document(
      source, points,
      Dim == 2 ? detail::VtkCell::lagrange_curve : detail::VtkCell::lagrange_quadrilateral, cells,
      cell_size);
  document.add_cell_data("group", groups);
  document.add_cell_data("component", components);
  const auto resample = [&](Index channels, const std::vector<double>& at_nodes) {
    std::vector<double> values(channels * cells.size());
    Eigen::MatrixXd matrix;
    for (Index p = 0; p < std::ssize(panels); ++p) {
      if (matrix.cols() != panels[p].nodes) matrix = interpolation_matrix(panels[p].nodes, steps);
      detail::tensor_apply<Dim>(matrix, channels, &at_nodes[channels * panels[p].first_node],
                                &values[channels * p * cell_size]);
    }
    return values;
  };
  detail::write_fields(source, path, document, fields, boundary.size(), resample);
}

/// Writes values at separate points.
template <int Dim>
  requires(Dim == 2 || Dim == 3)
void write_vtu(const std::filesystem::path& path, const Points<Dim>& points,
               const std::vector<Field>& fields = {}) {
  std::vector<std::int64_t> cells(points.cols());
  for (Eigen::Index i = 0; i < points.cols(); ++i) cells[i] = i;
  detail::write_cells<Dim>(path, points, detail::VtkCell::vertex, cells, 1, fields);
}

/// Writes values at `grid.points()`, joined into cells. NaN marks a point without a value.
template <int Dim>
  requires(Dim == 2 || Dim == 3)
void write_vtu(const std::filesystem::path& path, const Grid<Dim>& grid,
               const std::vector<Field>& fields = {}) {
  using detail::VtkCell;
  const Points<Dim> points = grid.points();
  // Each axis with more than one point extrudes the cells so far.
  std::vector<std::int64_t> corners{0};
  std::vector<std::int64_t> origins{0};
  std::int64_t stride = 1;
  int dimension = 0;
  for (int axis = 0; axis < Dim; stride *= grid.counts[axis++]) {
    if (grid.counts[axis] == 1) continue;
    const std::size_t size = corners.size();
    for (std::size_t i = 0; i < size; ++i)
      corners.push_back(corners[size == 2 ? 1 - i : i] + stride);
    const std::size_t layer = origins.size();
    for (std::size_t i = 0; i < layer * (grid.counts[axis] - 2); ++i)
      origins.push_back(origins[i] + stride);
    ++dimension;
  }
  std::vector<std::int64_t> cells;
  for (const std::int64_t origin : origins) {
    for (const std::int64_t corner : corners) cells.push_back(origin + corner);
  }
  constexpr std::array types{VtkCell::vertex, VtkCell::line, VtkCell::quadrilateral,
                             VtkCell::hexahedron};
  detail::write_cells<Dim>(path, points, types[dimension], cells, corners.size(), fields);
}

}  // namespace qbmax
