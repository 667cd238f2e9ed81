#include "qbmax/kernels/two_part.hpp"

#include "qbmax/kernels/two_part_algebra.hpp"
#include "support/checks.hpp"
#include "support/two_part_reference.hpp"

namespace qbmax::test::two_part {

using detail::Batch;
using detail::Complex;
using detail::Family;

struct Case {
  fifty::Quantity quantity;
  Family family;
  Derivative derivative;
  bool is_double;
};

constexpr std::array<Case, fifty::quantity_count> cases{{
    {fifty::stokes_s, Family::stokes, Derivative::none, false},
    {fifty::stokes_d, Family::stokes, Derivative::none, true},
    {fifty::pressure_s, Family::stokes, Derivative::pressure, false},
    {fifty::pressure_d, Family::stokes, Derivative::pressure, true},
    {fifty::traction_s, Family::stokes, Derivative::normal, false},
    {fifty::biharmonic_s, Family::biharmonic, Derivative::none, false},
    {fifty::biharmonic_d, Family::biharmonic, Derivative::none, true},
    {fifty::gradient_s, Family::biharmonic, Derivative::gradient, false},
    {fifty::gradient_d, Family::biharmonic, Derivative::gradient, true},
    {fifty::normal_s, Family::biharmonic, Derivative::normal, false},
    {fifty::normal_d, Family::biharmonic, Derivative::normal, true},
}};

template <int Dim>
fifty::Vector widened(const Point<Dim>& point) {
  fifty::Vector result{};
  for (int axis = 0; axis < Dim; ++axis) result[axis] = point[axis];
  return result;
}

template <int Dim>
detail::PointBatch<Dim> batched(const Point<Dim>& point) {
  detail::PointBatch<Dim> result;
  for (int axis = 0; axis < Dim; ++axis) result[axis] = point[axis];
  return result;
}

/// Every entry of every layer, relative to the layer's largest.
template <int Dim, class Scalar>
void expect_entries(Scalar k, const std::vector<double>& distances) {
  const Point<Dim> direction = Point<3>(0.6, -0.3, 0.5).head<Dim>().normalized();
  const Point<Dim> nu = Point<3>(0.9, 0.4, 0.2).head<Dim>().normalized();
  const Point<Dim> n = Point<3>(-0.2, 0.7, -0.8).head<Dim>().normalized();
  const detail::PointBatch<Dim> normal = batched(nu);
  const detail::TwoPartRadials<Dim, Scalar> radials(k);
  const detail::TwoPartRadials<Dim, Scalar> harmonic(0.0);
  const fifty::Kernels reference(Dim, k);
  for (const double rho : distances) {
    const Point<Dim> w = rho * direction;
    const fifty::Radials functions = reference.radials(sqrt(fifty::dot(widened(w), widened(w))));
    std::array<fifty::Layers, Dim> columns{};
    for (int i = 0; i < Dim; ++i) {
      reference.add(functions, widened(w), widened(nu), widened(n),
                    widened<Dim>(Point<Dim>::Unit(i)), columns[i]);
    }
    // The rounding of ρ alone moves e^(−kρ) by ε·|k|ρ.
    const double z = std::abs(k) * rho;
    const double bound = 1e-13 + 4 * detail::epsilon * z * std::exp(-std::real(k) * rho);
    for (const Case& c : cases) {
      const detail::TwoPartLayer<Dim, Scalar> layer(
          c.family, k, {c.is_double ? 0.0 : 1.0, c.is_double ? 1.0 : 0.0, c.derivative});
      Eigen::MatrixXcd computed(layer.outputs(), layer.inputs());
      Eigen::MatrixXcd exact = computed.setConstant(not_a_number);
      layer.entries(
          (layer.is_harmonic() ? harmonic : radials)(w.squaredNorm(), layer.wants_h0()),
          detail::PairFactors<Dim, Batch>{batched(w), normal, n, w.dot(nu), w.dot(n)},
          [&](int entry, const detail::BatchOf<Scalar>& value) { computed(entry) = value[0]; });
      for (int entry = 0; entry < exact.size(); ++entry)
        exact(entry) = columns[entry / exact.rows()][c.quantity][entry % exact.rows()].rounded();
      EXPECT_LT(relative_error(computed, exact), bound)
          << Dim << "D, quantity " << c.quantity << ", k = " << k << ", rho = " << rho;
    }
  }
}

/// |k|ρ from 1e-12 to 1e3, and closely where the library changes its formulas.
template <class Scalar>
void expect_entries_for(Scalar k) {
  std::vector<double> distances{1e-12, 1e-9,  1e-6, 1e-4,  0.003, 0.03, 0.2, 0.6,
                                0.999, 1.001, 1.4,  1.999, 2.001, 3,    5,   9,
                                17,    27,    35,   49,    51,    72,   200, 1e3};
  for (double& distance : distances) distance /= k == 0.0 ? 3 : std::abs(k);
  expect_entries<2>(k, distances);
  expect_entries<3>(k, distances);
}

TEST(TwoPart, EntriesAreRightToRoundingForARealRate) {
  for (const double k : {0.0, 1e-8, 3.0, 1e6}) expect_entries_for(k);
}

TEST(TwoPart, EntriesAreRightToRoundingForAComplexRate) {
  for (const Complex k : {Complex(0), Complex(2, 2), Complex(0, -7), Complex(1e4, -3e5)})
    expect_entries_for(k);
}

TEST(TwoPart, RefusesABadRate) {
  EXPECT_FAILS_WITH("Re k >= 0", Stokes<2>{-1});
  EXPECT_FAILS_WITH("Re k >= 0", Biharmonic<3, Complex>{{-1e-3, 1}});
  EXPECT_FAILS_WITH("must be finite", Stokes<3>{not_a_number});
  EXPECT_FAILS_WITH("must be 0 or lie between", Biharmonic<2>{1e-40});
  EXPECT_FAILS_WITH("must be 0 or lie between", Stokes<2>{1e40});
}

}  // namespace qbmax::test::two_part
