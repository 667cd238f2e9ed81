#pragma once

// A formulation, collocated on one tiling. Its unknowns are each field at all points in turn, and
// then the media's constants. Its rows are each medium's residual at all points, and then the net
// charges.

#include <algorithm>
#include <memory>
#include <vector>

#include "qbmax/solvers/adaptive/formulation.hpp"
#include "qbmax/solvers/operator_core.hpp"
#include "qbmax/solvers/region_levels.hpp"

namespace qbmax::detail {

/// One medium's part of an answer, at the boundary's nodes.
template <int Dim, RealOrComplex Scalar>
struct MediumField {
  Representation<Dim, Scalar> layers;
  Matrix<Scalar> charge;
  Matrix<Scalar> wanted;
};

template <int Dim, RealOrComplex Scalar>
class CollocatedSystem {
 public:
  using Role = Blend<Scalar> Roles<Scalar>::*;

  Vector<Scalar> right_side;

  /// The first three must outlive this. `last` is the system on the mesh before, or null.
  CollocatedSystem(std::string_view function, const Formulation<Dim, Scalar>& formulation,
                   const Tiling<Dim>& tiling, const OperatorOptions& options, double tolerance,
                   const CollocatedSystem* last)
      : formulation_(formulation),
        tiling_(tiling),
        options_{options.tolerance, options.side, options.summation},
        size_(formulation.fields() * tiling.size()) {
    for (int m = 0; m < formulation.fields(); ++m) {
      constants_.push_back(domain(m).has_constant ? size_++ : -1);
      plan_terms(m);
    }
    find_levels(function, tolerance);
    constexpr double operators_share = 0.7;
    make_operators(options, part_of(options.progress, 0, operators_share), last);
    make_right_side(part_of(options.progress, operators_share, 1));
  }

  Index size() const { return size_; }
  std::size_t bytes() const { return bytes_; }
  const Tiling<Dim>& tiling() const { return tiling_; }
  const Formulation<Dim, Scalar>& formulation() const { return formulation_; }
  bool has_levels() const { return !levels_.empty(); }

  /// For GmresGoal.
  double rough_depth() const {
    const auto has_rough = [](const Term& term) { return term.matrix->has_rough_product(); };
    return std::ranges::any_of(terms_, has_rough) ? adaptive_tuning::rough_depth : 0;
  }

  Matrix<Scalar> product(const Matrix<Scalar>& x, bool roughly = false) const {
    const Index count = tiling_.size();
    Matrix<Scalar> result = Matrix<Scalar>::Zero(size_, x.cols());
    for (const Term& term : terms_) {
      const Matrix<Scalar> part =
          term.matrix->product(tiling_.to_nodes(blend(term.medium, term.role, &x, false)), roughly);
      add_rows(term.medium, term.inner, part, result);
    }
    for (int m = 0; m < formulation_.fields(); ++m) {
      result.middleRows(m * count, count) -= blend(m, &Roles<Scalar>::wanted, &x, false);
      if (constants_[m] < 0) continue;
      result.middleRows(m * count, count).rowwise() += x.row(constants_[m]);
      const Matrix<Scalar> charge = tiling_.to_nodes(blend(m, &Roles<Scalar>::charge, &x, false));
      for (Index c = 0; c < x.cols(); ++c)
        result(constants_[m], c) = domain(m).net_weight * integral(charge, c);
    }
    if (has_levels()) {
      Matrix<Scalar> at_nodes = Matrix<Scalar>::Zero(tiling_.boundary.size(), x.cols());
      levels_.add_levels(tiling_.to_nodes(blend(0, &Roles<Scalar>::wanted, &x, false)), -0.5,
                         at_nodes);
      add_by_tile(at_nodes, result);
    }
    return result;
  }

  /// The field of the unknowns `x`, with or without that of the data.
  MediumField<Dim, Scalar> field(int medium, const Matrix<Scalar>& x, bool with_data) const {
    const Domain<Dim, Scalar>& own = domain(medium);
    MediumField<Dim, Scalar> result{
        {own.kernel, tiling_.boundary, {options_.tolerance, own.side, options_.summation}},
        tiling_.to_nodes(blend(medium, &Roles<Scalar>::charge, &x, with_data)),
        tiling_.to_nodes(blend(medium, &Roles<Scalar>::wanted, &x, with_data))};
    const Matrix<Scalar> dipole =
        tiling_.to_nodes(blend(medium, &Roles<Scalar>::dipole, &x, with_data));
    if (formulation_.free_density) {
      result.layers.terms = {{terms_[0].layer, dipole}};
    } else {
      if (!is_silent(medium, dipole)) result.layers.terms.push_back({{0, own.unit}, dipole});
      if (result.layers.terms.empty() || largest_number(result.charge) > 0)
        result.layers.terms.push_back({{-own.unit, 0}, result.charge});
    }
    if (constants_[medium] >= 0) result.layers.constant[0] = x(constants_[medium], 0);
    return result;
  }

  /// What the condition on a region's level adds to the residual on each tile.
  Vector<Scalar> level_residuals(const Matrix<Scalar>& trace) const {
    Matrix<Scalar> at_nodes = Matrix<Scalar>::Zero(trace.rows(), 1);
    levels_.add_levels(trace, -0.5, at_nodes);
    levels_.add_wanted(0.5, at_nodes);
    Vector<Scalar> result(tiling_.count());
    for (int p = 0; p < tiling_.count(); ++p) result[p] = at_nodes(tiling_.panel(p).first_node, 0);
    return result;
  }

  /// How far the constant of each tile's region may be off.
  Eigen::VectorXd level_errors(const Matrix<Scalar>& trace) const {
    return levels_.errors(trace, tiling_.count()).array() + constant_error();
  }

  /// The transposed matrix among some points, which are in rising order and lie on `tiles`. It
  /// leaves out the terms of rank one, and is regular without them.
  Matrix<Scalar> transposed_among(std::span<const Index> points, std::span<const int> tiles) const {
    const Index count = std::ssize(points);
    const int fields = formulation_.fields();
    Matrix<Scalar> result = Matrix<Scalar>::Zero(fields * count, fields * count);
    for (const Term& term : terms_) {
      Matrix<Scalar> block = term.matrix->block(points, tiles);
      if (domain(term.medium).rate() == 0.0 && Dim == 2)
        make_logarithm_positive(term, tiles, block);
      add_block(term, block, points, tiles, result);
    }
    for (Index i = 0, slot = 0; i < count; ++i) {
      while (points[i] >= tiling_.first[tiles[slot] + 1]) ++slot;
      for (int pair = 0; pair < fields * fields; ++pair) {
        const Roles<Scalar>& roles = formulation_.roles(pair / fields, tiling_, tiles[slot]);
        result(pair % fields * count + i, pair / fields * count + i) -=
            roles.wanted.unknown[pair % fields] * (1 + adaptive_tuning::diagonal_shift);
      }
    }
    return result;
  }

 private:
  /// A layer of one role's blend, at the points or just beyond them.
  struct Term {
    int medium = 0;
    Role role = nullptr;
    LayerSpec<Scalar> layer;
    bool inner = false;
    std::shared_ptr<const OperatorCore<Scalar>> matrix = {};
  };

  const Domain<Dim, Scalar>& domain(int medium) const { return formulation_.domains[medium]; }
  bool is_open(int p) const { return tiling_.mesh().components[tiling_.panel(p).component].open; }

  Scalar integral(const Matrix<Scalar>& at_nodes, Index column) const {
    Scalar total = 0;
    for (Index i = 0; i < at_nodes.rows(); ++i)
      total += tiling_.mesh().weights[i] * at_nodes(i, column);
    return total;
  }

  /// A weak wall magnifies what the rule and rounding miss of the data's net flux.
  double constant_error() const {
    if (constants_[0] < 0 || domain(0).net_weight == 1) return 0;
    double missed = 0;
    for (int p = 0; p < tiling_.count(); ++p) {
      const Panel<Dim>& panel = tiling_.panel(p);
      const double relative = adaptive_tuning::net_roundings * epsilon +
                              panel.missed_jacobian(panel.nodes) +
                              (panel.rounding() + panel.shape_error) / panel.half_width();
      for (int f = 0; f < formulation_.fields(); ++f) {
        const DataFit<Dim>& fit = tiling_.tiles[p].data[f];
        missed += std::abs(formulation_.roles(0, tiling_, p).charge.data[f]) * tiling_.areas[p] *
                  (fit.aliased + relative * fit.values.cwiseAbs().maxCoeff());
      }
    }
    return domain(0).net_weight * missed;
  }

  /// At the points. A null `x` is zero.
  Matrix<Scalar> blend(int medium, Role role, const Matrix<Scalar>* x, bool with_data) const {
    Matrix<Scalar> result = Matrix<Scalar>::Zero(tiling_.size(), x != nullptr ? x->cols() : 1);
    for (int p = 0; p < tiling_.count(); ++p) {
      const Blend<Scalar>& mix = formulation_.roles(medium, tiling_, p).*role;
      const Tile<Dim>& tile = tiling_.tiles[p];
      for (int pair = 0; pair < formulation_.fields() * result.cols(); ++pair) {
        const int f = pair % formulation_.fields();
        const int c = pair / formulation_.fields();
        for (Index i = tiling_.first[p]; i < tiling_.first[p + 1]; ++i) {
          if (x != nullptr) result(i, c) += mix.unknown[f] * (*x)(f * tiling_.size() + i, c);
          if (with_data)
            result(i, c) += mix.data[f] * narrow<Scalar>(tile.data[f].values[i - tiling_.first[p]]);
        }
      }
    }
    return result;
  }

  /// Whether a double layer vanishes in the medium. By Gauss's law, Laplace's does outside bodies
  /// on each of which its density is constant.
  bool is_silent(int medium, const Matrix<Scalar>& dipole) const {
    const double size = largest_number(dipole);
    if (size == 0) return true;
    if (domain(medium).rate() != 0.0 || domain(medium).side != Side::exterior) return false;
    const Mesh<Dim>& mesh = tiling_.mesh();
    return std::ranges::all_of(mesh.panels, [&](const Panel<Dim>& panel) {
      const Component& component = mesh.components[panel.component];
      const Scalar level = dipole(mesh.panels[component.first_panel].first_node, 0);
      const auto values = dipole.middleRows(panel.first_node, panel.node_count());
      return component.parent < 0 &&
             (values.array() - level).abs().maxCoeff() <= 64 * epsilon * size;
    });
  }

  /// One operator serves where the unknown's two densities have one ratio everywhere.
  void plan_terms(int medium) {
    const Scalar unit = domain(medium).unit;
    const Roles<Scalar>& first = formulation_.roles(medium, tiling_, 0);
    bool alike = formulation_.fields() == 1;
    for (int p = 0; p < tiling_.count(); ++p) {
      const Roles<Scalar>& roles = formulation_.roles(medium, tiling_, p);
      alike = alike && roles.dipole.unknown == first.dipole.unknown &&
              roles.charge.unknown == first.charge.unknown;
    }
    const Scalar dipole = first.dipole.unknown[0];
    const Scalar charge = first.charge.unknown[0];
    for (const bool inner : {false, true}) {
      if (inner && !domain(medium).rings) continue;
      const Scalar factor =
          inner ? unit * narrow<Scalar>({0, std::copysign(1.0, domain(medium).rate().imag())})
                : unit;
      if (!alike || dipole != 1.0) {
        terms_.push_back({medium,
                          &Roles<Scalar>::charge,
                          {-factor, alike ? factor * dipole / charge : 0},
                          inner});
      }
      if (!alike || dipole == 1.0)
        terms_.push_back(
            {medium, &Roles<Scalar>::dipole, {alike ? -factor * charge : 0, factor}, inner});
    }
    inner_points_.push_back(domain(medium).rings
                                ? inner_surface(*formulation_.closed, tiling_.points,
                                                tiling_.normals, opposite(domain(medium).side),
                                                1 / std::abs(domain(medium).rate()))
                                : Points<Dim>());
  }

  void find_levels(std::string_view function, double tolerance) {
    if (formulation_.fields() == 2) return;
    std::vector<bool> pinned;
    pinned.reserve(tiling_.tiles.size());
    for (const Tile<Dim>& tile : tiling_.tiles) pinned.push_back(formulation_.pins(tile));
    // An open component pins the region that it lies in, but bounds none.
    const Mesh<Dim>& mesh = tiling_.mesh();
    for (const Component& component : mesh.components) {
      if (component.open && component.parent >= 0)
        pinned[mesh.components[component.parent].first_panel] = true;
    }
    if (std::ranges::find(pinned, false) == pinned.end()) return;
    const Matrix<Scalar> flux = tiling_.to_nodes(blend(0, &Roles<Scalar>::charge, nullptr, true));
    // RegionLevels allows a hundred tolerances of net flux, which no refinement would remove.
    levels_ = {function,
               tiling_.boundary,
               domain(0).kernel.rate(),
               flux,
               UnseenData<Dim>(mesh, real_parts(flux)),
               domain(0).side,
               tolerance / 100,
               pinned};
  }

  void make_operators(const OperatorOptions& options, const Progress& progress,
                      const CollocatedSystem* last) {
    const auto alike = [](const Term& a, const Term& b) {
      return a.layer.single == b.layer.single && a.layer.dipole == b.layer.dipole;
    };
    const bool keeps = last != nullptr && last->options_.tolerance == options.tolerance &&
                       std::ranges::equal(terms_, last->terms_, alike);
    const std::vector<Index> points =
        keeps ? tiling_.points_before(last->tiling_) : std::vector<Index>();
    // A resonance would magnify a rough product's error beyond use.
    const bool rough =
        Dim == 3 && formulation_.resonant == 0 && options.tolerance < adaptive_tuning::rough_depth;
    std::vector<int> panels;
    panels.reserve(tiling_.tiles.size());
    for (const Tile<Dim>& tile : tiling_.tiles) panels.push_back(tile.before);
    const auto count = static_cast<double>(terms_.size());
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      Term& term = terms_[t];
      OperatorOptions own = options;
      own.side = domain(term.medium).side;
      own.memory_limit = std::max(1.0, options.memory_limit - static_cast<double>(bytes_));
      own.progress =
          part_of(progress, static_cast<double>(t) / count, static_cast<double>(t + 1) / count);
      term.matrix = make_operator<Dim, Scalar>(
          domain(term.medium).kernel, term.layer, tiling_.boundary,
          term.inner ? &inner_points_[term.medium] : tiling_.distinct_points(), own,
          {keeps ? last->terms_[t].matrix.get() : nullptr, points, panels},
          rough ? adaptive_tuning::rough_tolerance : 0);
      bytes_ += term.matrix->bytes();
    }
  }

  /// An open component has no other side.
  void add_rows(int medium, bool inner, const Matrix<Scalar>& part, Matrix<Scalar>& result) const {
    for (int p = 0; p < tiling_.count(); ++p) {
      if (inner && is_open(p)) continue;
      result.middleRows(medium * tiling_.size() + tiling_.first[p], tiling_.tiles[p].size()) +=
          part.middleRows(tiling_.first[p], tiling_.tiles[p].size());
    }
  }

  /// Adds values that are constant on each panel.
  void add_by_tile(const Matrix<Scalar>& at_nodes, Matrix<Scalar>& result) const {
    for (int p = 0; p < tiling_.count(); ++p) {
      result.middleRows(tiling_.first[p], tiling_.tiles[p].size()).rowwise() +=
          at_nodes.row(tiling_.panel(p).first_node);
    }
  }

  void make_right_side(const Progress& progress) {
    Matrix<Scalar> residual = Matrix<Scalar>::Zero(size_, 1);
    const auto count = static_cast<double>(terms_.size());
    double done = 0;
    for (int m = 0; m < formulation_.fields(); ++m) {
      add_rows(m, false, -blend(m, &Roles<Scalar>::wanted, nullptr, true), residual);
      const Matrix<Scalar> dipole =
          tiling_.to_nodes(blend(m, &Roles<Scalar>::dipole, nullptr, true));
      const Matrix<Scalar> charge =
          tiling_.to_nodes(blend(m, &Roles<Scalar>::charge, nullptr, true));
      if (constants_[m] >= 0)
        residual(constants_[m], 0) = domain(m).net_weight * integral(charge, 0);
      const bool apart = std::ranges::count_if(terms_, [&](const Term& term) {
                           return term.medium == m && !term.inner;
                         }) == 2;
      for (const Term& term : terms_) {
        if (term.medium != m) continue;
        const Progress part = part_of(progress, done / count, (done + 1) / count);
        ++done;
        if (apart) {
          add_rows(m, term.inner,
                   term.matrix->apply(term.role == &Roles<Scalar>::dipole ? dipole : charge),
                   residual);
          continue;
        }
        const Scalar factor =
            term.role == &Roles<Scalar>::dipole ? term.layer.dipole : -term.layer.single;
        Representation<Dim, Scalar> known{domain(m).kernel,
                                          tiling_.boundary,
                                          {options_.tolerance, domain(m).side, options_.summation}};
        if (!is_silent(m, dipole)) known.terms.push_back({{0, factor}, dipole});
        if (largest_number(charge) > 0) known.terms.push_back({{-factor, 0}, charge});
        if (known.terms.empty()) continue;
        add_rows(
            m, term.inner,
            known.at(term.inner ? inner_points_[m] : tiling_.points, Derivative::none, part).values,
            residual);
      }
    }
    Matrix<Scalar> levels = Matrix<Scalar>::Zero(tiling_.boundary.size(), 1);
    levels_.add_wanted(0.5, levels);
    add_by_tile(levels, residual);
    right_side = -residual;
  }

  /// Laplace's single layer in the plane is singular on a curve of the capacity 1. Its logarithm
  /// is therefore taken relative to twice the diameter.
  void make_logarithm_positive(const Term& term, std::span<const int> tiles,
                               Matrix<Scalar>& block) const {
    const AnyKernel<Dim, Scalar>& kernel = domain(term.medium).kernel;
    const Scalar shift = -term.layer.single * kernel.scaled(2 * formulation_.diameter).value;
    Index row = 0;
    for (const int p : tiles) {
      for (Index i = 0; i < tiling_.panel(p).node_count(); ++i)
        block.row(row++).array() += shift * tiling_.mesh().weights[tiling_.panel(p).first_node + i];
    }
  }

  void add_block(const Term& term, const Matrix<Scalar>& block, std::span<const Index> points,
                 std::span<const int> tiles, Matrix<Scalar>& result) const {
    const Index count = std::ssize(points);
    std::vector<Scalar> on_points;
    for (Index target = 0, own = 0; target < count; ++target) {
      while (points[target] >= tiling_.first[tiles[own] + 1]) ++own;
      if (term.inner && is_open(tiles[own])) continue;
      Index row = 0;
      Index source = 0;
      for (const int p : tiles) {
        on_points.resize(tiling_.tiles[p].size());
        tiling_.weights_to_points(p, &block(row, target), on_points.data());
        row += tiling_.panel(p).node_count();
        const Blend<Scalar>& mix = formulation_.roles(term.medium, tiling_, p).*term.role;
        for (; source < count && points[source] < tiling_.first[p + 1]; ++source) {
          for (int f = 0; f < formulation_.fields(); ++f) {
            result(f * count + source, term.medium * count + target) +=
                mix.unknown[f] * on_points[points[source] - tiling_.first[p]];
          }
        }
      }
    }
  }

  const Formulation<Dim, Scalar>& formulation_;
  const Tiling<Dim>& tiling_;
  EvaluateOptions options_;
  Index size_;
  std::vector<Index> constants_;  ///< Of each medium, the index of its constant, or −1.
  std::vector<Term> terms_;
  std::vector<Points<Dim>> inner_points_;
  RegionLevels<Dim, Scalar> levels_;
  std::size_t bytes_ = 0;
};

}  // namespace qbmax::detail
