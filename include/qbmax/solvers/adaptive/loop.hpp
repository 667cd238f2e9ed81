#pragma once

// The adaptive loop: solve, measure the residual, refine where it matters, and start from the last
// answer. It ends when the estimate meets the tolerance, or says what stopped it.

#include <algorithm>
#include <memory>
#include <new>
#include <sstream>
#include <vector>

#include "qbmax/solvers/adaptive/data_fitter.hpp"
#include "qbmax/solvers/adaptive/refiner.hpp"
#include "qbmax/solvers/adaptive/round.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class AdaptiveLoop {
 public:
  /// The options have been checked. All arguments must outlive this.
  AdaptiveLoop(const Problem<Dim, Scalar>& problem, const Boundary<Dim>& boundary,
               const AdaptiveOptions& options)
      : setting_{problem,
                 boundary,
                 options,
                 as_points<Dim>(problem.function, options.points),
                 {problem.function, problem.rules, mesh_of(boundary)},
                 {mesh_of(boundary), options.tolerance, std::abs(largest_rate(problem))}},
        options_(options),
        most_nodes_(options.max_nodes) {
    require_targets(problem.function, setting_.points);
  }

  std::shared_ptr<const AdaptiveCore<Dim, Scalar>> operator()() {
    solve_first();
    for (;;) {
      iterations_.push_back(round_->iterations);
      const double error = predicted() / round_->reference;
      idle_rounds_ = error < best_ / 2 ? 0 : idle_rounds_ + 1;
      if (idle_rounds_ == 0) best_ = error;
      const bool hopeful = predicted() <= hopeful_excess * allowed();
      // The gains are not known at first, and may be to blame if refinement does not help.
      if (hopeful || ((iterations_.size() == 1 || idle_rounds_ == 2) && !is_bounded())) assess();
      if (iterations_.size() == 1) best_ = predicted() / round_->reference;
      const std::optional<Stop> stop = is_done() ? Stop::converged : step();
      if (stop) return finished(*stop);
    }
  }

 private:
  using Tiles = std::vector<Tile<Dim>>;

  /// The trials are run once the steering expects an error within this of the tolerance.
  static constexpr double hopeful_excess = 1.5;
  /// Each round takes this share of the progress that is left, and its trials a part of that.
  static constexpr double round_share = 0.25;
  static constexpr double solve_share = 0.8;
  /// An error beyond this many times a tile's own is taken to be carried. At points, the two
  /// are measured apart.
  static constexpr std::array most_local_gain{30.0, 3000.0};
  /// The most by which one round tightens the inner tolerance.
  static constexpr double most_tightening = 1e4;

  std::string_view function() const { return setting_.problem.function; }
  bool at_points() const { return setting_.points.cols() > 0; }
  /// Whether the residual alone bounds the error that matters.
  bool is_bounded() const { return round_->formulation.has_maximum_principle() && !at_points(); }
  double allowed() const {
    return adaptive_tuning::accepted_share * options_.tolerance * round_->reference;
  }
  double predicted(bool noise_only = false) const {
    return round_->influence->error(gains_, noise_only);
  }

  bool is_done() const { return answer_ && error_ <= allowed() && !misses_mode(); }

  /// A resonance is no nearer than the mesh's own error in its mode, which the solution need not
  /// show. So the mode must be resolved beyond the gain that it seems to have.
  double resonant_gain() const {
    const double level = round_->influence->level();
    return answer_ && level > 0 ? answer_->responses().everywhere / level : 0;
  }
  bool misses_mode() const {
    return round_->formulation.resonant > 0 && resonant_gain() > adaptive_tuning::notable_gain &&
           resonant_gain() * mode_tolerance_ > 1 && mode_tolerance_ > adaptive_tuning::finest_mode;
  }

  Progress next_progress(double share) {
    const double from = std::exchange(done_, done_ + (1 - done_) * share);
    return part_of(options_.progress, from, done_);
  }

  static Index nodes_of(const Tiles& tiles) {
    Index nodes = 0;
    for (const Tile<Dim>& tile : tiles) nodes += tensor_size<Dim>(tile.nodes());
    return nodes;
  }

  /// With points, the data's last digits matter only near those, and the loop finds out where.
  Tiles with_data(Tiles tiles) {
    const std::vector<Rule<Dim>>& rules = setting_.problem.rules;
    const double tolerance = at_points() ? std::sqrt(options_.tolerance) : options_.tolerance;
    const double diameter = setting_.mesh().set.box().diameter();
    const auto effect = [&](int rule, int channel, double length) {
      return data_effect(setting_.problem, rule, channel, std::min(length, diameter / 2));
    };
    double size = 0;
    for (int i = 0; i < 2 * std::ssize(rules); ++i)
      size = std::max(size, setting_.sampler.size(i / 2, i % 2) * effect(i / 2, i % 2, infinity));
    const double share = (at_points() ? 1 : adaptive_tuning::data_share) * tightened_;
    const double exact_share = adaptive_tuning::data_share * tightened_ * options_.tolerance;
    const Resolving goal{
        [&](int rule, int channel, double width) {
          return share * tolerance * size / effect(rule, channel, width);
        },
        // Higher orders do not mend a kink, and on a curve a cut there is cheap.
        [&](int rule, int channel, double width) {
          if (Dim == 3) return infinity;
          return exact_share * size / effect(rule, channel, infinity) * std::sqrt(diameter / width);
        },
        exact_share, std::min(tolerance, mode_tolerance_),
        mode_rate_.value_or(setting_.largest_rate()), most_nodes_, wall_waves(setting_.problem)};
    int calls = 0;
    const std::function<void()> heartbeat = [&] {
      if (++calls % 64 == 0) report(options_.progress, done_);
    };
    DataFitter<Dim> fitter(setting_.sampler, setting_.roots, goal, heartbeat);
    tiles = fitter(std::move(tiles));
    if (fitter.met_limit()) limited_ = true;
    return tiles;
  }

  /// A tile starts with the order that a solution needs if it is smooth across the whole boundary.
  Tiles first_tiles() const {
    const double digits = -std::log(options_.tolerance) / (at_points() ? 2 : 1);
    const double diameter = setting_.mesh().set.box().diameter();
    const double room = static_cast<double>(most_nodes_) / setting_.roots.size();
    if (room < 1) {
      fail(function(), "the boundary has ", setting_.roots.size(), " panels, but max_nodes is ",
           most_nodes_);
    }
    const double most = std::min<double>(adaptive_tuning::most_order[Dim - 2] - 4,
                                         std::floor(Dim == 2 ? room : std::sqrt(room)));
    Tiles tiles(setting_.roots.size());
    for (int root = 0; root < setting_.roots.size(); ++root) {
      tiles[root].root = root;
      for (int d = 0; d < Dim - 1; ++d) {
        const double wanted =
            digits / std::log(4 + 4 * diameter / setting_.roots.width(tiles[root], d));
        tiles[root].order[d] = static_cast<int>(std::min(
            most, std::max<double>(std::round(wanted), adaptive_tuning::first_order[Dim - 2])));
      }
    }
    return tiles;
  }

  void require_points_in_region(const Formulation<Dim, Scalar>& formulation) const {
    if (formulation.fields() == 2 || !formulation.closed) return;
    const Region beyond = options_.side == Side::interior ? Region::outside : Region::inside;
    for (Index i = 0; i < setting_.points.cols(); ++i) {
      if (locate(*formulation.closed, setting_.points.col(i)).region != beyond) continue;
      fail(function(), "the points must lie on the side where the problem is posed, but point ", i,
           " = ", describe<Dim>(setting_.points.col(i)), " does not");
    }
  }

  /// If even the first mesh takes too much memory, a coarser one serves.
  void solve_first() {
    for (;;) {
      Tiles tiles = with_data(first_tiles());
      const Index nodes = nodes_of(tiles);
      round_ = std::make_unique<Round<Dim, Scalar>>(setting_, std::move(tiles), nullptr);
      require_points_in_region(round_->formulation);
      const bool bounded = round_->formulation.has_maximum_principle();
      inner_ = std::max(smallest_tolerance,
                        options_.tolerance / (bounded ? adaptive_tuning::dirichlet_headroom
                                                      : adaptive_tuning::general_headroom));
      try {
        return round_->solve(inner_, nullptr, next_progress(round_share * solve_share));
      } catch (const OverMemoryLimit&) {
        if (nodes / 2 < setting_.roots.size()) throw;
        most_nodes_ = nodes / 2;
        limit_ = Stop::memory;
        limited_ = true;
      }
    }
  }

  /// Estimates this round's error, and sets the steering's gains by it.
  void assess() {
    if (answer_) return;
    answer_ = round_->answer(next_progress(round_share * (1 - solve_share)));
    const Influence<Dim>& influence = *round_->influence;
    double carried = 0;
    error_ = 0;
    if (at_points()) {
      Eigen::VectorXd parts;
      const Eigen::VectorXd errors =
          answer_->unscaled_at(setting_.points, Derivative::none, {}, &parts).error;
      error_ = errors.maxCoeff();
      carried = parts.maxCoeff() + answer_->level_error();
    } else {
      const Eigen::VectorXd& on_tiles = answer_->responses().on_tiles;
      for (int p = 0; p < round_->tiling.count(); ++p)
        error_ = std::max(error_, influence.counted(p) * answer_->error_on(p));
      const double common = answer_->level_error() + answer_->responses().everywhere;
      error_ += common;
      carried = on_tiles.dot(round_->tiling.areas) / round_->tiling.areas.sum() + common;
    }
    if (influence.level() > 0) gains_.carried = carried / influence.level();
    const double local = influence.local();
    if (local > 0)
      gains_.local =
          std::clamp((error_ - carried) / local, 1.0, most_local_gain[at_points() ? 1 : 0]);
    // What neither part explains is taken to be carried.
    if (predicted() < error_ && influence.level() > 0)
      gains_.carried = (error_ - gains_.local * local) / influence.level();
  }

  /// Whether a tighter inner tolerance is wanted, and may still help.
  bool tighten() {
    const double noise = predicted(true);
    const bool helped =
        noise / round_->reference < last_noise_ / 2 || gains_.carried > 2 * last_gain_;
    if (noise <= adaptive_tuning::noise_share * allowed() || inner_ == smallest_tolerance ||
        !helped)
      return false;
    last_noise_ = noise / round_->reference;
    last_gain_ = gains_.carried;
    const double factor =
        std::min(most_tightening, noise / (adaptive_tuning::aimed_share / 2 * allowed()));
    inner_ = std::max(smallest_tolerance, inner_ / factor);
    best_ = infinity;
    return true;
  }

  /// The refined tiles, or as many of the worst as the limits allow.
  Tiles refined() {
    const double noise = gains_.carried * round_->influence->level(true);
    double aim =
        std::max(adaptive_tuning::aimed_share * options_.tolerance * round_->reference, noise);
    // Memory grows a little faster than the nodes.
    const double affordable = static_cast<double>(round_->tiling.boundary.size()) *
                              std::pow(options_.memory_limit / round_->bytes, 0.8);
    if (affordable < static_cast<double>(most_nodes_)) {
      most_nodes_ = std::max(round_->tiling.boundary.size(), static_cast<Index>(affordable));
      limit_ = Stop::memory;
    }
    for (;; aim *= 2) {
      const std::vector<Allowance> allowances = round_->influence->allowances(gains_, aim);
      Tiles tiles = Refiner<Dim>(round_->tiling, setting_.roots, round_->seams, round_->residuals,
                                 allowances, setting_.largest_rate())();
      if (nodes_of(tiles) <= most_nodes_ || !std::isfinite(aim)) return tiles;
      limited_ = true;
    }
  }

  /// While the error is of the solution's size, the rounds may still be closing in on a layer.
  bool has_stalled() const {
    const bool searching = predicted() > adaptive_tuning::still_searching * round_->reference;
    return idle_rounds_ >= (searching ? 2 : 1) * adaptive_tuning::patience;
  }

  bool has_narrowest_tile() const {
    return std::ranges::any_of(round_->tiling.tiles, [&](const Tile<Dim>& tile) {
      return std::max(setting_.roots.finest_share(tile, 0),
                      setting_.roots.finest_share(tile, Dim - 2)) > adaptive_tuning::ratio;
    });
  }

  /// Solves the next round, or says why there is none.
  std::optional<Stop> step() {
    if (round_->iterations >= options_.max_iterations &&
        round_->at_points > adaptive_tuning::noise_share * allowed())
      return Stop::iterations;
    if (limited_) return limit_;
    if (has_stalled())
      return has_narrowest_tile() || inner_ == smallest_tolerance ? Stop::rounding : Stop::stalled;
    bool tighter = tighten();
    Tiles tiles = refined();
    const auto is_new = [](const Tile<Dim>& tile) { return tile.before < 0; };
    const bool of_mode = misses_mode();
    if (of_mode) {
      mode_tolerance_ = std::max(adaptive_tuning::finest_mode, 0.1 / resonant_gain());
      best_ = infinity;
      mode_rate_ = Complex(0, round_->formulation.resonant);
    }
    if (!tighter && !of_mode && std::ranges::none_of(tiles, is_new)) {
      if (answer_) return limited_ ? limit_ : Stop::rounding;
      assess();
      return is_done() ? Stop::converged : step();
    }
    // A level rests on the data's integral, whatever the residual.
    const bool of_level =
        tighter && answer_ && answer_->level_error() > adaptive_tuning::noise_share * allowed();
    if (of_level) tightened_ /= 100;
    if (of_level || of_mode) {
      for (Tile<Dim>& tile : tiles) tile.data = {};
    }
    return solve_next(with_data(std::move(tiles)));
  }

  /// The last round's operators save work, and go if the memory holds only one round's.
  std::optional<Stop> solve_next(const Tiles& tiles) {
    for (;;) {
      try {
        auto next = std::make_unique<Round<Dim, Scalar>>(setting_, tiles, round_.get());
        next->solve(inner_, round_.get(), next_progress(round_share * solve_share));
        round_ = std::move(next);
        answer_.reset();
        return {};
      } catch (const OverMemoryLimit&) {
        if (!round_->holds_operators()) return Stop::memory;
      } catch (const std::bad_alloc&) {
        if (!round_->holds_operators()) return Stop::memory;
      }
      assess();
      round_->drop_operators();
    }
  }

  std::shared_ptr<const AdaptiveCore<Dim, Scalar>> finished(Stop stop) {
    assess();
    if (is_done()) stop = Stop::converged;
    const double magnified = gains_.carried * round_->influence->level(true);
    if (stop != Stop::converged && inner_ == smallest_tolerance &&
        round_->formulation.resonant > 0 &&
        magnified > adaptive_tuning::singular_share * round_->size) {
      fail(function(),
           "the problem has no unique solution: it is at a resonance, to within rounding");
    }
    if (stop == Stop::converged && !at_points()) answer_->bound = error_;
    answer_->exempt = round_->exempt();
    answer_->stop = stop;
    answer_->error = error_ > 0 ? error_ / round_->reference : 0;
    answer_->reason = reason(stop, answer_->error);
    answer_->iterations = iterations_;
    report(options_.progress, 1);
    return answer_;
  }

  std::string reason(Stop stop, double error) const {
    constexpr std::array causes{"the tolerance is met",
                                "a finer mesh would need more memory than the memory_limit allows",
                                "a finer mesh would have more nodes than max_nodes allows",
                                "rounding allows no smaller error",
                                "GMRES did not converge within max_iterations",
                                "refining no longer lowers the error"};
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(2);
    text << causes[static_cast<int>(stop)] << ": the estimated error is " << error << " with "
         << round_->tiling.boundary.size() << " nodes, and the tolerance is " << options_.tolerance;
    return text.str();
  }

  Setting<Dim, Scalar> setting_;
  const AdaptiveOptions& options_;
  std::unique_ptr<Round<Dim, Scalar>> round_;
  std::shared_ptr<Answer<Dim, Scalar>> answer_;  ///< This round's, once it is assessed.
  double error_ = 0;                             ///< Likewise.
  Gains gains_;
  std::vector<int> iterations_;
  double inner_ = 0;
  double tightened_ = 1;       ///< The factor on the data's tolerance.
  double mode_tolerance_ = 1;  ///< To which the tiles resolve waves of this rate.
  std::optional<Complex> mode_rate_;
  double last_noise_ = infinity;
  double last_gain_ = 0;
  double best_ = infinity;
  int idle_rounds_ = 0;
  Index most_nodes_;
  Stop limit_ = Stop::nodes;  ///< What sets that.
  bool limited_ = false;      ///< Whether it has held a mesh back.
  double done_ = 0;
};

template <int Dim, RealOrComplex Scalar>
std::shared_ptr<const AdaptiveCore<Dim, Scalar>> solve_adaptively(
    const Problem<Dim, Scalar>& problem, const Boundary<Dim>& boundary,
    const AdaptiveOptions& options) {
  require_positive(problem.function, "max_iterations", options.max_iterations);
  require_positive(problem.function, "max_nodes", static_cast<double>(options.max_nodes));
  require_positive(problem.function, "the memory_limit", std::min(options.memory_limit, 1e300));
  if (options.side == Side::average)
    fail(problem.function, "the side must be interior or exterior, not average");
  for (const auto& medium : problem.media) {
    checked_rate(problem.function, medium.kernel);
    if (!is_finite(medium.coefficient) || medium.coefficient == 0.0)
      fail(problem.function, "a medium's coefficient must be finite and not zero, but is ",
           medium.coefficient);
  }
  return AdaptiveLoop<Dim, Scalar>(problem, boundary, options)();
}

}  // namespace qbmax::detail
