// The cost of one source–target pair against the order, as processor time summed over the threads.

#include <algorithm>
#include <boost/math/special_functions/bessel.hpp>
#include <ctime>
#include <limits>
#include <utility>

#include "common.hpp"

namespace paper {
namespace {

/// Times D of a unit density on the unit ball at k = 10, from inside.
template <int Dim>
class PairTimer {
 public:
  PairTimer(const Boundary<Dim>& ball, Index targets, double exact)
      : ball_(ball),
        lines_(expansion_lines(ball, ball.nodes().leftCols(targets), Side::interior)),
        exact_(exact) {}

  template <int... Lower>
  void add_orders(Table& table, std::integer_sequence<int, Lower...> /*orders less one*/) const {
    (add_order<Lower + 1>(table), ...);
  }

 private:
  struct Run {
    double nanoseconds = std::numeric_limits<double>::infinity();
    double error = 0;
  };

  /// The methods take turns, and each keeps its best time.
  template <int Order>
  void add_order(Table& table) const {
    Run qbmax;
    Run qbx;
    for (int turn = 0; turn < 3; ++turn) {
      measure(Qbmax<Order>{}, qbmax);
      measure(Qbx<Order>{}, qbx);
    }
    table.rows.push_back({Dim, Order, qbmax.nanoseconds, qbx.nanoseconds, qbmax.error, qbx.error});
  }

  template <Expansion E>
  void measure(const E& policy, Run& run) const {
    const LineEvaluator evaluator{
        Yukawa<Dim>{10}, policy, ball_, {.upsampling = 6, .cutoff = 0, .check_balls = false}};
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(ball_.size());
    const std::clock_t start = std::clock();
    const Eigen::VectorXd values = evaluator(double_layer, ones, lines_);
    const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    const auto pairs = static_cast<double>(evaluator.source_count() * values.size());
    run = {std::min(run.nanoseconds, 1e9 * seconds / pairs),
           (values.array() - exact_).abs().maxCoeff()};
  }

  Boundary<Dim> ball_;
  Lines<Dim> lines_;
  double exact_;
};

}  // namespace

Tables pair_cost(Scale scale) {
  Table table{"cost",
              "Nanoseconds a pair for the Yukawa double layer, and the error that they buy",
              {"dim", "p", "qbmax_ns", "qbx_ns", "qbmax_error", "qbx_error"}};
  const bool full = scale == Scale::full;
  const double on_disk =
      -10 * boost::math::cyl_bessel_i(0, 10.0) * boost::math::cyl_bessel_k(1, 10.0);
  const double on_sphere = -1.1 * std::exp(-10.0) * std::sinh(10.0);
  PairTimer<2>(discretize(Disk{}, {.panels = 200, .nodes = 7}), full ? 256 : 1, on_disk)
      .add_orders(table, std::make_integer_sequence<int, 8>{});
  PairTimer<3>(discretize(Sphere{}, {.panels = full ? 4 : 2, .nodes = 7}), full ? 32 : 1, on_sphere)
      .add_orders(table, std::make_integer_sequence<int, 8>{});
  return {table};
}

}  // namespace paper
