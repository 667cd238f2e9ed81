// Holds the solvers' estimate against the true error on the hard problems. It prints each family's
// margins, and each problem's if QBMAX_SWEEP_ROUNDS is set, which also multiplies their number.

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "solvers/hard_problems.hpp"
#include "support/checks.hpp"

namespace qbmax::solve_sweep_test {

using namespace test::hard;

/// The estimate over the error, at many points.
class Margins {
 public:
  /// The reference is uncertain by `doubt`, and an error below `harmless` needs no sharp estimate.
  void add(double error, double doubt, double estimate, double harmless) {
    ASSERT_FALSE(std::isnan(error + estimate));
    cover_.push_back(error > doubt ? estimate / (error - doubt) : detail::infinity);
    if (doubt < std::max(error, harmless)) slack_.push_back(estimate / std::max(error, harmless));
  }

  void add(const Margins& other) {
    cover_.insert(cover_.end(), other.cover_.begin(), other.cover_.end());
    slack_.insert(slack_.end(), other.slack_.begin(), other.slack_.end());
  }

  double covered() const {
    const auto count = std::count_if(cover_.begin(), cover_.end(), [](double r) { return r >= 1; });
    return static_cast<double>(count) / static_cast<double>(cover_.size());
  }
  double least() const { return *std::min_element(cover_.begin(), cover_.end()); }
  double median() const {
    std::vector<double> sorted = slack_;
    std::sort(sorted.begin(), sorted.end());
    return sorted.empty() ? test::not_a_number : sorted[sorted.size() / 2];
  }
  bool empty() const { return cover_.empty(); }

  void print(const char* what) const {
    if (empty()) return;
    std::printf("  %s: covers %5.1f%%, least %7.2g, median %7.2g", what, 100 * covered(), least(),
                median());
  }

 private:
  std::vector<double> cover_;
  std::vector<double> slack_;
};

template <int Dim>
void expect_honest(Problem<Dim> (*family)(Dice&), int count) {
  const char* rounds = std::getenv("QBMAX_SWEEP_ROUNDS");
  Margins values;
  Margins gradients;
  for (int seed = 0; seed < count * (rounds != nullptr ? std::atoi(rounds) : 1); ++seed) {
    Dice dice(seed);
    const Problem<Dim> problem = family(dice);
    const auto& [u, gradient, size] = solved(problem);
    const Answer<Dim>& right = problem.right;
    const double harmless = problem.tolerance * size / 10;
    Margins of_value;
    Margins of_gradient;
    for (Eigen::Index i = 0; i < problem.points.cols(); ++i) {
      of_value.add(std::abs(u.values[i] - right.u.values[i]), right.u.error[i], u.error[i],
                   harmless);
      if (right.gradient.error.size() == 0) continue;
      of_gradient.add((gradient.values.col(i) - right.gradient.values.col(i)).norm(),
                      right.gradient.error[i], gradient.error[i],
                      harmless * (1 + std::abs(problem.rate)));
    }
    EXPECT_GT(of_value.least(), 1.0 / 3) << "seed " << seed << ", " << problem.name();
    if (rounds != nullptr) {
      std::printf("%3d %-44s", seed, problem.name().c_str());
      of_value.print("u");
      of_gradient.print("gradient");
      std::puts("");
    }
    values.add(of_value);
    gradients.add(of_gradient);
  }
  values.print("u");
  gradients.print("gradient");
  std::puts("");
  EXPECT_GE(values.covered(), 0.99);
  EXPECT_LT(values.median(), 100);
  if (gradients.empty()) return;
  EXPECT_GE(gradients.covered(), 0.99);
  EXPECT_GT(gradients.least(), 1.0 / 3);
  EXPECT_LT(gradients.median(), 100);
}

TEST(SolveSweep, SlowPolygons) { expect_honest(random_polygon, 16); }
TEST(SolveSweep, SlowPiecewiseData) { expect_honest(piecewise_data, 12); }
TEST(SolveSweep, SlowGaps) { expect_honest(narrow_gap, 12); }
TEST(SolveSweep, SlowThinShapes) { expect_honest(thin_shape, 12); }
TEST(SolveSweep, SlowResonances) { expect_honest(near_resonance, 16); }
TEST(SolveSweep, SlowBoxes) { expect_honest(heated_box, 10); }
TEST(SolveSweep, SlowPolyhedra) { expect_honest(random_polyhedron, 30); }
TEST(SolveSweep, SlowPrisms) { expect_honest(long_prism, 6); }
TEST(SolveSweep, SlowCloseSpheres) { expect_honest(close_spheres, 4); }

}  // namespace qbmax::solve_sweep_test
