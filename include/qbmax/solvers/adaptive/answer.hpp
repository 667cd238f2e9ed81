#pragma once

// One round's solution, with what it takes to say how wrong it is.
//
// At a point, the error is that of the ripples on the tiles nearby and the responses there. A
// solution that meets the tolerance everywhere spares its user their evaluation, and gives its
// largest error instead, decayed with the distance.

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

#include "qbmax/solvers/adaptive/responses.hpp"
#include "qbmax/solvers/adaptive/ripples.hpp"
#include "qbmax/solvers/estimate/solution_error.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class Answer final : public AdaptiveCore<Dim, Scalar> {
 public:
  /// If set, the error is at most this anywhere, but within `exempt` of a jump in Dirichlet data.
  std::optional<double> bound;
  double exempt = 0;

  /// Results are multiplied by `scale`. On the boundary, they are those of the medium `shown`.
  Answer(const Surveyed<Dim, Scalar>& round, const std::vector<TileResidual<Dim>>& residuals,
         Responses<Dim, Scalar> responses, double level, double scale, int shown)
      : boundary_(round.system.tiling().boundary),
        closed_(round.system.formulation().closed),
        fields_(round.fields),
        responses_(std::move(responses)),
        levels_(round.system.level_errors(fields_[0].wanted)),
        free_density_(round.system.formulation().free_density),
        has_jumps_(std::ranges::any_of(round.seams, has_jump<Dim>)),
        size_(round.size),
        level_(level),
        scale_(scale),
        shown_(shown) {
    // The estimate is of first order. Once it passes the solution's size, the true resonance may be
    // that much closer than the mesh's.
    if (size_ > 0) responses_.everywhere *= std::max(1.0, 4 * responses_.everywhere / size_);
    for (int p = 0; p < std::ssize(residuals); ++p) {
      const TileResidual<Dim>& residual = residuals[p];
      const Tile<Dim>& tile = round.system.tiling().tiles[p];
      const bool given = fields_.size() == 1 && !round.system.formulation().fixes_value(tile);
      sides_.push_back({round.seams[p], residual.error(),
                        given ? tile.data[0].aliased * round.system.tiling().areas[p] : 0});
      worst_first_.push_back(p);
    }
    for (const auto point : round.points.colwise()) requested_.push_back(as_array(point));
    std::ranges::sort(requested_);
    std::ranges::sort(worst_first_, std::greater(), [&](int p) { return sides_[p].error; });
    for (const auto& field : fields_) {
      const SolveFacts facts{.condition = Condition::neumann,
                             .side = field.layers.options.side,
                             .k = field.layers.kernel.rate(),
                             .size = size_ > 0 ? size_ : 1,
                             .unknown_size = 1};
      nearby_.emplace_back(mesh(), facts, round.cones,
                           ripples_of(mesh().set, round.seams, residuals),
                           Magnification{Eigen::VectorXd::Zero(boundary_.size())}, 0, levels_);
    }
  }

  const Boundary<Dim>& boundary() const override { return boundary_; }
  Vector<Scalar> trace() const override { return fields_[shown_].wanted * scale_; }
  Vector<Scalar> flux() const override { return unscaled_flux().values * scale_; }

  const Responses<Dim, Scalar>& responses() const { return responses_; }
  /// The error of the boundary values on a tile.
  double error_on(int p) const { return sides_[p].error + responses_.on_tiles[p]; }
  /// How far a region's constant may be off.
  double level_error() const { return levels_.maxCoeff(); }

  /// The error is the largest response's flux. On the rim of the part a residual r also moves a
  /// flux of the order of r between it and the rest.
  TotalFlux<Scalar> total_flux(const std::vector<bool>& panels) const override {
    const Columns<Scalar> at_nodes = unscaled_flux();
    TotalFlux<Scalar> total;
    std::vector<Scalar> carried(responses_.fields.size(), 0);
    for (int p = 0; p < boundary_.panel_count(); ++p) {
      const Panel<Dim>& panel = mesh().panels[p];
      total.error += rim_error(p, panels);
      if (!panels[p]) continue;
      total.error += sides_[p].given_flux;
      const double relative = 4 * epsilon + panel.missed_jacobian(panel.nodes) +
                              (size_ > 0 ? (level_ + responses_.everywhere) / size_ : 0);
      for (Index i = panel.first_node; i < panel.first_node + panel.node_count(); ++i) {
        const double weight = mesh().weights[i];
        total.value += weight * at_nodes.values(i, 0);
        total.error += weight * (at_nodes.error[i] + relative * std::abs(at_nodes.values(i, 0)));
        for (std::size_t c = 0; c < carried.size(); ++c)
          carried[c] += weight * responses_.fields[c][shown_].charge(i, 0);
      }
    }
    double largest = 0;
    for (const Scalar part : carried) largest = std::max(largest, std::abs(part));
    return {total.value * scale_,
            (total.error + adaptive_tuning::response_margin * largest) * scale_};
  }

  Columns<Scalar> at(const Points<Dim>& points, Derivative taken,
                     const Progress& progress) const override {
    Columns<Scalar> result = unscaled_at(points, taken, progress);
    const Index components = taken == Derivative::none ? 1 : Dim;
    result.values *= scale_;
    for (Index i = 0; i < points.cols(); ++i) {
      const bool sound = result.values.middleRows(components * i, components).allFinite() &&
                         !std::isnan(result.error[i]);
      // The evaluator gives up on a decay just short of underflow.
      constexpr double underflow = 1e-295;
      if (!is_requested(points.col(i))) result.error[i] *= adaptive_tuning::unrequested_margin;
      result.error[i] = sound ? (result.error[i] + underflow * size_) * scale_ : infinity;
    }
    return result;
  }

  /// `carried`, if given, gets the part of each error that the responses make.
  Columns<Scalar> unscaled_at(const Points<Dim>& points, Derivative taken, const Progress& progress,
                              Eigen::VectorXd* carried = nullptr) const {
    const Index components = taken == Derivative::none ? 1 : Dim;
    Columns<Scalar> result{Matrix<Scalar>::Constant(components * points.cols(), 1,
                                                    std::numeric_limits<double>::quiet_NaN()),
                           Eigen::VectorXd::Constant(points.cols(), infinity)};
    if (carried != nullptr) carried->setZero(points.cols());
    const auto media = static_cast<double>(fields_.size());
    for (int m = 0; m < std::ssize(fields_); ++m) {
      const Placed placed =
          place(boundary_, closed_, fields_[m].layers.options.side, m == shown_, points);
      const Progress part = part_of(progress, m / media, (m + 1) / media);
      const Columns<Scalar> own = fields_[m].layers.at(placed.points, taken, part_of(part, 0, 0.7));
      const Eigen::VectorXd smooth = smooth_errors(m, placed, part_of(part, 0.7, 1));
      parallel_for(placed.points.cols(), [&](Index i) {
        const Index index = placed.indices[i];
        const auto values = own.values.middleRows(components * i, components);
        result.values.middleRows(components * index, components) = values;
        if (carried != nullptr) (*carried)[index] = smooth[i];
        result.error[index] =
            own.error[i] + (taken == Derivative::none
                                ? value_error(m, placed.points.col(i), placed.feet[i], smooth[i])
                                : gradient_error(m, placed.points.col(i), placed.feet[i], smooth[i],
                                                 values.norm()));
      });
    }
    report(progress, 1);
    return result;
  }

  /// Those of some points that lie in one medium, with their feet on the boundary.
  struct Placed {
    std::vector<Index> indices;
    Points<Dim> points;
    std::vector<Foot<Dim>> feet;
  };

  /// A point on the given boundary is moved onto the refined one, whose tiny panels are thinner.
  static Placed place(const Boundary<Dim>& boundary, const std::optional<Boundary<Dim>>& closed,
                      Side side, bool takes_boundary, const Points<Dim>& points) {
    const PanelSet<Dim>& set = mesh_of(boundary).set;
    std::vector<Foot<Dim>> feet(points.cols());
    Points<Dim> moved = points;
    parallel_for(points.cols(), [&](Index i) {
      const Region own = side == Side::interior ? Region::inside : Region::outside;
      const Region region = closed ? locate(*closed, points.col(i)).region : own;
      if (region == Region::boundary ? !takes_boundary : region != own) return;
      feet[i] = set.nearest(points.col(i));
      if (region != Region::boundary && !set.touches(feet[i])) return;
      if (!set.touches(feet[i]))
        moved.col(i) = set.panels[feet[i].panel].position({feet[i].at[0], feet[i].at[1]});
      feet[i].distance = 0;
      feet[i].to_point.setZero();
    });
    Placed placed;
    for (Index i = 0; i < points.cols(); ++i) {
      if (feet[i].panel < 0) continue;
      moved.col(std::ssize(placed.indices)) = moved.col(i);
      placed.indices.push_back(i);
      placed.feet.push_back(feet[i]);
    }
    placed.points = moved.leftCols(std::ssize(placed.indices));
    return placed;
  }

 private:
  struct TileSides {
    Seams<Dim> seams;
    double error = 0;
    double given_flux = 0;  ///< By how much the integral of Neumann or Robin data may be off.
  };

  const Mesh<Dim>& mesh() const { return mesh_of(boundary_); }

  static std::array<double, Dim> as_array(const Point<Dim>& point) {
    std::array<double, Dim> coordinates{};
    std::ranges::copy(point, coordinates.begin());
    return coordinates;
  }

  bool is_requested(const Point<Dim>& point) const {
    return requested_.empty() || std::ranges::binary_search(requested_, as_array(point));
  }

  bool is_bounded(const Point<Dim>& point) const {
    bool beside_jump = false;
    if (bound && has_jumps_) {
      mesh().set.tree.search(
          [&](const Box<Dim>& box) { return box.squared_distance(point) < exempt * exempt; },
          [&](int p) {
            beside_jump =
                beside_jump || distance_to_jump(mesh().set, p, sides_[p].seams, point) < exempt;
          });
    }
    return bound && !beside_jump;
  }

  /// A free density's flux takes a hypersingular integral.
  Columns<Scalar> unscaled_flux() const {
    if (!free_density_) return {fields_[shown_].charge, Eigen::VectorXd::Zero(boundary_.size())};
    Columns<Scalar> flux = fields_[0].layers.at(boundary_.nodes(), Derivative::normal, {});
    parallel_for(boundary_.size(), [&](Index i) {
      flux.error[i] += gradient_error(0, boundary_.nodes().col(i), mesh().foot_of(i), level_,
                                      std::abs(flux.values(i, 0)));
    });
    return flux;
  }

  double rim_error(int p, const std::vector<bool>& panels) const {
    constexpr double rim_margin = 4;
    double total = 0;
    for (int edge = 0; edge < 2 * (Dim - 1); ++edge) {
      const Seam& seam = sides_[p].seams[edge / 2][edge % 2];
      if (seam.neighbour < 0) continue;
      if (seam.jumps && panels[p]) return infinity;
      const double length = Dim == 2 ? 1 : 2 * mesh().panels[p].speed[Dim - 2 - edge / 2];
      if (panels[p] != panels[seam.neighbour]) total += rim_margin * length * error_on(p);
    }
    return total;
  }

  /// What the decay leaves of an error at this distance. A curved boundary may focus it.
  double decayed(int medium, double distance) const {
    const Complex k = fields_[medium].layers.kernel.rate();
    const double depth = std::abs(k) * std::min(distance, mesh().set.box().diameter() / 2);
    return std::min(1.0, 3 * std::pow(1 + depth, (Dim - 1) / 2.0) * std::exp(-k.real() * distance));
  }

  /// What is left at a point of an error of size 1 all over the boundary.
  double envelope(int medium, const Point<Dim>& point, const Foot<Dim>& foot) const {
    const Complex k = fields_[medium].layers.kernel.rate();
    const Box<Dim>& box = mesh().set.box();
    const double radius = box.diameter() / 2;
    const double spread =
        radius * (1 + std::abs(k.imag()) * radius) / (point - box.center()).norm();
    return decayed(medium, foot.distance) * (Dim == 3 ? std::min(1.0, spread) : 1);
  }

  Eigen::VectorXd smooth_errors(int medium, const Placed& placed, const Progress& progress) const {
    Eigen::VectorXd errors = Eigen::VectorXd::Zero(placed.points.cols());
    const auto count = static_cast<double>(responses_.fields.size());
    bool bounded = true;
    for (const auto point : placed.points.colwise()) bounded = bounded && is_bounded(point);
    for (std::size_t c = 0; !bounded && c < responses_.fields.size(); ++c) {
      Representation<Dim, Scalar> layers = responses_.fields[c][medium].layers;
      // A response is far larger at a singularity than where it matters.
      layers.options.tolerance =
          std::max(layers.options.tolerance, 0.01 * level_ / responses_.largest_source);
      const auto from = static_cast<double>(c);
      const Columns<Scalar> response = layers.at(
          placed.points, Derivative::none, part_of(progress, from / count, (from + 1) / count));
      errors =
          errors.cwiseMax(adaptive_tuning::response_margin * response.values.col(0).cwiseAbs());
    }
    for (Index i = 0; i < errors.size(); ++i) {
      const double left = envelope(medium, placed.points.col(i), placed.feet[i]);
      errors[i] = is_bounded(placed.points.col(i)) ? bound.value_or(0) * left
                                                   : errors[i] + responses_.everywhere * left;
    }
    return errors;
  }

  /// The ripples add up to no more than the worst tile's error, decayed on the way to the point.
  double capped(double ripples, int medium, const Point<Dim>& point) const {
    double cap = 0;
    for (const int p : worst_first_) {
      const double error = adaptive_tuning::cap_margin * sides_[p].error;
      if (error <= cap || cap >= ripples) break;
      if (error * decayed(medium, std::sqrt(mesh().panels[p].box.squared_distance(point))) > cap)
        cap = std::max(cap, error * decayed(medium, mesh().set.foot_on(p, point, 0.05).distance));
    }
    return std::min(ripples, cap + level_error());
  }

  double value_error(int medium, const Point<Dim>& point, const Foot<Dim>& foot,
                     double smooth) const {
    if (is_bounded(point)) return smooth;
    return smooth + capped(nearby_[medium].of_value(point, foot, {}), medium, point);
  }

  /// A response may vanish on the boundary, where its gradient does not.
  double gradient_error(int medium, const Point<Dim>& point, const Foot<Dim>& foot, double smooth,
                        double size) const {
    const Panel<Dim>& panel = mesh().panels[foot.panel];
    const double rate = std::abs(fields_[medium].layers.kernel.rate()) +
                        1 / (foot.distance + panel.half_width() / panel.nodes);
    return adaptive_tuning::gradient_margin * nearby_[medium].of_gradient(point, foot, size) +
           2 * rate * (smooth + level_ * envelope(medium, point, foot));
  }

  Boundary<Dim> boundary_;
  std::optional<Boundary<Dim>> closed_;
  std::vector<MediumField<Dim, Scalar>> fields_;
  Responses<Dim, Scalar> responses_;
  Eigen::VectorXd levels_;
  bool free_density_;
  bool has_jumps_;
  double size_;
  double level_;
  double scale_;
  int shown_;
  std::vector<TileSides> sides_;
  std::vector<std::array<double, Dim>> requested_;  ///< The options' points, sorted.
  std::vector<int> worst_first_;                    ///< The tiles, by their errors.
  std::deque<SolutionError<Dim>> nearby_;           ///< For each medium.
};

}  // namespace qbmax::detail
