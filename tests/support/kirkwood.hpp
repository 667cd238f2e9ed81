#pragma once

#include <numbers>
#include <utility>
#include <vector>

#include "qbmax/core/types.hpp"

namespace qbmax::test {

/// Point charges in the unit sphere, whose permittivity is 1.
struct Solute {
  Points<3> positions;
  std::vector<double> charges;

  double coulomb(const Point<3>& x) const {
    double total = 0;
    for (Eigen::Index i = 0; i < positions.cols(); ++i)
      total += charges[i] / (x - positions.col(i)).norm();
    return total / (4 * std::numbers::pi);
  }

  double coulomb_slope(const Point<3>& x, const Point<3>& along) const {
    double total = 0;
    for (Eigen::Index i = 0; i < positions.cols(); ++i) {
      const Point<3> arm = positions.col(i) - x;
      total += charges[i] * arm.dot(along) / (arm.norm() * arm.squaredNorm());
    }
    return total / (4 * std::numbers::pi);
  }

  /// Kirkwood's series for the reaction potential inside, in a solvent with a screening above 0.
  double reaction(const Point<3>& x, double permittivity, double screening) const {
    double total = 0;
    for (Eigen::Index i = 0; i < positions.cols(); ++i) {
      const double radii = x.norm() * positions.col(i).norm();
      const double dot = x.dot(positions.col(i));
      double ratio = 1 + 1 / screening;  // k[n+1]/k[n] of the modified spherical Bessel functions.
      double before = 0;
      double term = 1;  // Pₙ(cos θ) times radii to the n.
      for (int n = 0; n < 400; ++n) {
        const double outer_slope = permittivity * (n - screening * ratio);
        total += charges[i] * term * (n + 1 + outer_slope) / (n - outer_slope);
        ratio = 1 / ratio + (2 * n + 3) / screening;
        before =
            std::exchange(term, ((2 * n + 1) * dot * term - n * radii * radii * before) / (n + 1));
      }
    }
    return total / (4 * std::numbers::pi);
  }
};

}  // namespace qbmax::test
