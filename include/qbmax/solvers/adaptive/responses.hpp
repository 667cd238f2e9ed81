#pragma once

// How the problem carries a residual from each tile to everywhere else. The system is solved
// loosely for the residual's measured means, and for its size under a few patterns of signs.

#include <algorithm>
#include <vector>

#include "qbmax/solvers/adaptive/preconditioner.hpp"
#include "qbmax/solvers/adaptive/survey.hpp"
#include "qbmax/solvers/estimate/patterns.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
struct Responses {
  /// For each trial, its field in each medium.
  std::vector<std::vector<MediumField<Dim, Scalar>>> fields;
  Eigen::VectorXd on_tiles;  ///< The largest error that they leave in the boundary values.
  double everywhere = 0;     ///< What a resonance adds, or what GMRES left unsolved.
  double largest_source = 0;
};

template <int Dim, RealOrComplex Scalar>
class Trials {
 public:
  /// `level` is the mean source, as the places that matter feel it.
  Trials(const CollocatedSystem<Dim, Scalar>& system, const PatchInverse<Dim, Scalar>& inverse,
         const std::vector<TileResidual<Dim>>& residuals, double level)
      : system_(system),
        inverse_(inverse),
        tiling_(system.tiling()),
        formulation_(system.formulation()),
        residuals_(residuals),
        level_(level) {
    trials_ = {{.measured = true}, {}};
    if (formulation_.fields() == 2) trials_.push_back({.opposed = true});
    if (formulation_.fields() == 1 && !formulation_.all_dirichlet)
      trials_.insert(trials_.end(), {{Pattern::two_faced}, {Pattern::lopsided}});
    if (formulation_.resonant > 0) trials_.push_back({Pattern::random});
  }

  Index count() const { return std::ssize(trials_); }

  Responses<Dim, Scalar> operator()(std::string_view function, GmresGoal goal,
                                    const Progress& progress) const {
    // In units of the residual around each tile, a loose solve is equally good everywhere.
    Eigen::MatrixXd scales = Eigen::MatrixXd::Constant(system_.size(), count(), level_);
    std::vector<Gmres<Scalar>> solvers;
    for (Index c = 0; c < count(); ++c) {
      const bool random = trials_[c].pattern == Pattern::random;
      goal.largest_residual = random ? solve_tuning::random_residual / std::sqrt(effective_points())
                                     : solve_tuning::trial_residual;
      solvers.emplace_back(function, right_side(trials_[c], &scales(0, c)), Vector<Scalar>(), goal);
    }
    run_preconditioned(system_, inverse_, solvers, scales, progress);

    Responses<Dim, Scalar> result{{}, Eigen::VectorXd::Zero(tiling_.count()), 0, scales.maxCoeff()};
    for (Index c = 0; c < count(); ++c) {
      const Matrix<Scalar> x = inverse_(solvers[c].solution().cwiseProduct(scales.col(c)));
      std::vector<MediumField<Dim, Scalar>> fields;
      fields.reserve(formulation_.fields());
      for (int m = 0; m < formulation_.fields(); ++m) fields.push_back(system_.field(m, x, false));
      const double left = solvers[c].largest_residual();
      if (left > solve_tuning::trial_residual)
        result.everywhere += level_ * left / std::max(epsilon, solvers[c].least_singular_value());
      if (trials_[c].pattern == Pattern::random) {
        result.everywhere += resonance(fields);
        continue;
      }
      for (const auto& field : fields) include_trace(field.wanted, result.on_tiles);
      result.fields.push_back(std::move(fields));
    }
    return result;
  }

 private:
  struct Trial {
    Pattern pattern = Pattern::even;
    bool measured = false;
    bool opposed = false;  ///< The two media's residuals have opposite signs.
  };

  /// Over the `scales`, which it sets.
  Vector<Scalar> right_side(const Trial& trial, double* scales) const {
    Vector<Scalar> values = Vector<Scalar>::Zero(system_.size());
    const bool random = trial.pattern == Pattern::random;
    for (int pair = 0; pair < formulation_.fields() * tiling_.count(); ++pair) {
      const int m = pair / tiling_.count();
      const int p = pair % tiling_.count();
      const double source = random ? level_ : residuals_[p].source();
      for (Index i = tiling_.first[p]; i < tiling_.first[p + 1]; ++i) {
        const Index row = m * tiling_.size() + i;
        const Complex sign = sign_of<Dim>(trial.pattern, tiling_.mesh().set.box(),
                                          tiling_.points.col(i), tiling_.normals.col(i), row);
        const Complex value = trial.measured
                                  ? residuals_[p].signed_mean[m]
                                  : sign * source * (trial.opposed && m == 1 ? -1.0 : 1.0);
        scales[row] = std::max(source, level_);
        values[row] = narrow<Scalar>(value) / scales[row];
      }
    }
    return values;
  }

  void include_trace(const Matrix<Scalar>& trace, Eigen::VectorXd& on_tiles) const {
    for (int p = 0; p < tiling_.count(); ++p) {
      const Panel<Dim>& panel = tiling_.panel(p);
      const double largest =
          trace.middleRows(panel.first_node, panel.node_count()).cwiseAbs().maxCoeff();
      on_tiles[p] = std::max(on_tiles[p], adaptive_tuning::response_margin * largest);
    }
  }

  /// A random right side has one over the root of this in any one mode.
  double effective_points() const {
    double squares = 0;
    for (int p = 0; p < tiling_.count(); ++p)
      squares += tiling_.areas[p] * tiling_.areas[p] / static_cast<double>(tiling_.tiles[p].size());
    return tiling_.areas.sum() * tiling_.areas.sum() / squares;
  }

  /// At worst the whole residual lies in the weakest mode. A Dirichlet mode vanishes on the
  /// boundary, so the random trial's field is read a little way in.
  double resonance(const std::vector<MediumField<Dim, Scalar>>& fields) const {
    constexpr double loose = 1e-3;
    Points<Dim> middles(Dim, tiling_.count());
    Points<Dim> normals(Dim, tiling_.count());
    for (int p = 0; p < tiling_.count(); ++p) {
      const Index middle = tiling_.first[p] + tiling_.tiles[p].size() / 2;
      middles.col(p) = tiling_.points.col(middle);
      normals.col(p) = tiling_.normals.col(middle);
    }
    double largest = 0;
    for (const MediumField<Dim, Scalar>& field : fields) {
      Representation<Dim, Scalar> layers = field.layers;
      layers.options.tolerance = loose;
      const Points<Dim> sensors = inner_surface(tiling_.boundary, middles, normals,
                                                layers.options.side, 1 / formulation_.resonant);
      const Matrix<Scalar> values = layers.at(sensors, Derivative::none, {}).values;
      const double mean_square = tiling_.areas.dot(values.col(0).cwiseAbs2()) / tiling_.areas.sum();
      const double range = 1 / (std::real(layers.kernel.rate()) + 2 / formulation_.diameter);
      const double waves = std::pow(1 + formulation_.resonant * range, Dim - 1);
      // Within the range of a damped wave lie only so many points. A mode may be focused, too.
      const double points = std::min(effective_points(), std::pow(2 * pi, Dim - 1) * waves);
      largest = std::max(largest, std::sqrt(mean_square * points * (1 + waves / 4)));
    }
    return adaptive_tuning::resonance_margin * largest;
  }

  const CollocatedSystem<Dim, Scalar>& system_;
  const PatchInverse<Dim, Scalar>& inverse_;
  const Tiling<Dim>& tiling_;
  const Formulation<Dim, Scalar>& formulation_;
  const std::vector<TileResidual<Dim>>& residuals_;
  double level_;
  std::vector<Trial> trials_;
};

}  // namespace qbmax::detail
