#pragma once

// One round of an adaptive solve: the solution on one mesh, and its residual.

#include <algorithm>
#include <memory>
#include <vector>

#include "qbmax/solvers/adaptive/answer.hpp"
#include "qbmax/solvers/adaptive/influence.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
Complex largest_rate(const Problem<Dim, Scalar>& problem) {
  const Complex a = problem.media.front().kernel.rate();
  const Complex b = problem.media.back().kernel.rate();
  return std::abs(a) > std::abs(b) ? a : b;
}

/// What stays the same from round to round.
template <int Dim, RealOrComplex Scalar>
struct Setting {
  const Problem<Dim, Scalar>& problem;
  const Boundary<Dim>& given;
  const AdaptiveOptions& options;
  Points<Dim> points;
  Sampler<Dim> sampler;
  Roots<Dim> roots;

  const Mesh<Dim>& mesh() const { return mesh_of(given); }
  /// The medium whose values are given on the boundary.
  int shown() const { return problem.media.size() == 2 && options.side == Side::exterior ? 1 : 0; }

  double least_decay() const {
    return std::min(std::real(problem.media.front().kernel.rate()),
                    std::real(problem.media.back().kernel.rate()));
  }
  Complex largest_rate() const { return detail::largest_rate(problem); }
};

template <int Dim, RealOrComplex Scalar>
class Round {
 public:
  Tiling<Dim> tiling;
  std::vector<Seams<Dim>> seams;
  Formulation<Dim, Scalar> formulation;
  std::vector<TileResidual<Dim>> residuals;
  std::optional<Influence<Dim>> influence;
  double size = 0;       ///< Of the solution on the boundary.
  double reference = 0;  ///< What the tolerance is relative to.
  double at_points = 0;  ///< The largest residual that GMRES left.
  int iterations = 0;
  double bytes = 0;

  /// Lays the mesh out. The setting must outlive this.
  Round(const Setting<Dim, Scalar>& setting, std::vector<Tile<Dim>> tiles, const Round* last)
      : tiling(setting.problem.function, setting.mesh(), setting.roots, std::move(tiles),
               last != nullptr ? &last->tiling : nullptr),
        seams(SeamFinder<Dim, Scalar>(tiling, setting.roots, setting.sampler, setting.problem,
                                      least_jump(setting, tiling))()),
        formulation(setting.problem, setting.given, tiling, has_jumps()),
        setting_(setting) {}

  // The members refer to each other.
  Round(const Round&) = delete;
  Round& operator=(const Round&) = delete;
  ~Round() = default;

  bool has_jumps() const { return std::ranges::any_of(seams, has_jump<Dim>); }
  /// How near to such a jump the tolerance holds.
  double exempt() const {
    return setting_.options.tolerance /
           (std::abs(setting_.largest_rate()) + 1 / formulation.diameter);
  }
  bool holds_operators() const { return system_.has_value(); }
  void drop_operators() {
    inverse_.reset();
    system_.reset();
    bytes = 0;
  }

  /// Starts from the tiles' last answer, and leaves the new one in them.
  void solve(double inner, const Round* last, const Progress& progress) {
    const AdaptiveOptions& options = setting_.options;
    const std::string_view function = setting_.problem.function;
    inner_ = inner;
    const bool keeps = last != nullptr && last->holds_operators();
    spare_bytes_ = options.memory_limit - (keeps ? last->bytes : 0);
    take_memory("GMRES's vectors", vectors_bytes(least_vectors * most_columns));
    system_.emplace(
        function, formulation, tiling,
        OperatorOptions{
            inner, options.side, options.summation, {}, spare_bytes_, part_of(progress, 0, 0.4)},
        options.tolerance, keeps ? &*last->system_ : nullptr);
    take_memory("the operators", static_cast<double>(system_->bytes()));
    inverse_.emplace(function, *system_, spare_bytes_, part_of(progress, 0.4, 0.45));
    take_memory("the preconditioner", inverse_->bytes());

    const Matrix<Scalar> x =
        iterate(last != nullptr ? last->size : 0, part_of(progress, 0.45, 0.65));
    fields_.clear();
    size = 0;
    for (int m = 0; m < formulation.fields(); ++m) {
      fields_.push_back(system_->field(m, x, true));
      size = std::max(size, largest_number(fields_.back().wanted));
    }
    if (!std::isfinite(size * setting_.sampler.scale()))
      fail(function,
           "the solution must be finite, but overflows: are the data near the limits of a double?");
    cones_.resize(tiling.count());
    parallel_for(tiling.count(),
                 [&](Index p) { cones_[p] = NormalCone<Dim>(tiling.mesh().panels[p]); });
    residuals = survey(surveyed(), part_of(progress, 0.65, 1));
    influence.emplace(tiling, seams, residuals, setting_.points, setting_.least_decay(), exempt());
    find_reference();
  }

  /// Runs the trials, which takes the operators.
  std::shared_ptr<Answer<Dim, Scalar>> answer(const Progress& progress) const {
    const double level = std::max(influence->level(), epsilon * size);
    const Trials<Dim, Scalar> trials(*system_, *inverse_, residuals, level);
    Responses<Dim, Scalar> responses{{}, Eigen::VectorXd::Zero(tiling.count())};
    if (level > 0) responses = trials(setting_.problem.function, limits(trials.count()), progress);
    responses.everywhere += hidden_tips();
    return std::make_shared<Answer<Dim, Scalar>>(surveyed(), residuals, std::move(responses), level,
                                                 setting_.sampler.scale(), setting_.shown());
  }

 private:
  /// GMRES keeps as many vectors as fit into a gigabyte, within these bounds.
  static constexpr int least_vectors = 20;
  static constexpr int most_vectors = 400;
  static constexpr int most_columns = 5;
  /// Above this inner tolerance, rounding cannot part GMRES's own residual from the true one.
  static constexpr double unverified_from = 1e-8;

  static double least_jump(const Setting<Dim, Scalar>& setting, const Tiling<Dim>& tiling) {
    constexpr double rounding = 1e-9;
    double largest = 0;
    for (const Tile<Dim>& tile : tiling.tiles) {
      if (setting.problem.rules[tile.rule].fixes_value)
        largest = std::max(largest, tile.data[0].values.cwiseAbs().maxCoeff());
    }
    return largest * std::max(adaptive_tuning::ignored_jump * setting.options.tolerance, rounding);
  }

  /// The share of the energy that lies closer to a tip than the points do.
  double hidden_tips() const {
    const double inverse_length = std::abs(setting_.largest_rate()) + 1 / formulation.diameter;
    double largest = 0;
    for (int p = 0; p < tiling.count() && formulation.fields() == 2; ++p) {
      for (int d = 0; d < Dim - 1; ++d) {
        const double exponent = std::min(seams[p][d][0].exponent, seams[p][d][1].exponent);
        const double gap = edge_gap(tiling.tiles[p].order[d]) * tiling.panel(p).speed[d];
        if (exponent < adaptive_tuning::hidden_exponent)
          largest = std::max(largest, std::pow(gap * inverse_length, 2 * exponent));
      }
    }
    return adaptive_tuning::hidden_margin * size * largest;
  }

  Surveyed<Dim, Scalar> surveyed() const {
    return {*system_, setting_.roots, seams,  fields_,        cones_,
            size,     at_points,      inner_, setting_.points};
  }

  double vectors_bytes(Index count) const {
    return static_cast<double>(count * formulation.fields() * tiling.size() * sizeof(Scalar));
  }

  void take_memory(std::string_view what, double more) {
    require_memory(setting_.problem.function, what, more, spare_bytes_);
    spare_bytes_ -= more;
    bytes += more;
  }

  GmresGoal limits(Index systems) const {
    const double room = std::min(1e9, spare_bytes_) + vectors_bytes(least_vectors * most_columns);
    return {0, setting_.options.max_iterations,
            static_cast<int>(std::min<double>(room / vectors_bytes(systems), most_vectors)), false,
            system_->rough_depth()};
  }

  Matrix<Scalar> iterate(double last_size, const Progress& progress) {
    Matrix<Scalar> x = Matrix<Scalar>::Zero(system_->size(), 1);
    const auto for_each_run = [&](const auto& visit) {
      for (int f = 0; f < formulation.fields(); ++f) {
        for (int p = 0; p < tiling.count(); ++p)
          visit(tiling.tiles[p].unknown[f], &x(f * tiling.size() + tiling.first[p], 0),
                tiling.tiles[p].size());
      }
    };
    for_each_run([](const Eigen::VectorXcd& known, Scalar* run, Index /*count*/) {
      for (Index i = 0; i < known.size(); ++i) run[i] = narrow<Scalar>(known[i]);
    });
    const Vector<Scalar>& right_side = system_->right_side;
    require_finite(setting_.problem.function,
                   "the equation's right side (is k too small for this flux?)", right_side);
    Vector<Scalar> left = right_side;
    if (last_size > 0) left -= system_->product(x);
    const double unit = last_size > 0 ? last_size : right_side.cwiseAbs().maxCoeff();
    if (unit > 0) {
      GmresGoal goal = limits(1);
      goal.largest_residual = inner_ / 3;
      goal.verify = inner_ < unverified_from;
      std::vector<Gmres<Scalar>> solver{{setting_.problem.function, left / unit, {}, goal}};
      run_preconditioned(*system_, *inverse_, solver, {}, progress);
      x += (*inverse_)(solver[0].solution()) * unit;
      at_points = solver[0].largest_residual() * unit;
      iterations = solver[0].iterations();
    }
    for_each_run([](Eigen::VectorXcd& known, const Scalar* run, Index count) {
      known = Vector<Scalar>::Map(run, count).template cast<Complex>();
    });
    return x;
  }

  /// With points, the solution's size there. If it happens to be small at them all, its envelope
  /// counts: the size on the boundary, which falls as 1/distance in space.
  void find_reference() {
    reference = size;
    if (setting_.points.cols() == 0 || size == 0) return;
    double largest = 0;
    double nearest = infinity;
    for (int m = 0; m < formulation.fields(); ++m) {
      const auto placed = Answer<Dim, Scalar>::place(tiling.boundary, formulation.closed,
                                                     formulation.domains[m].side,
                                                     m == setting_.shown(), setting_.points);
      largest = std::max(
          largest,
          largest_number(fields_[m].layers.at(placed.points, Derivative::none, {}).values));
      for (const Foot<Dim>& foot : placed.feet) nearest = std::min(nearest, foot.distance);
    }
    const double envelope =
        size / (Dim == 3 ? std::max(1.0, 2 * nearest / formulation.diameter) : 1);
    reference = std::clamp(largest, adaptive_tuning::least_size * envelope, size);
    for (auto& field : fields_)
      field.layers.options.tolerance = std::max(smallest_tolerance, inner_ * reference / size);
  }

  const Setting<Dim, Scalar>& setting_;
  std::optional<CollocatedSystem<Dim, Scalar>> system_;
  std::optional<PatchInverse<Dim, Scalar>> inverse_;
  std::vector<MediumField<Dim, Scalar>> fields_;
  std::vector<NormalCone<Dim>> cones_;
  double inner_ = 0;
  double spare_bytes_ = 0;
};

}  // namespace qbmax::detail
