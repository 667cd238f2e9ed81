#pragma once

#include <optional>

#include "qbmax/geometry/foot_point.hpp"

namespace qbmax::detail {

/// The error that a solve leaves at a point of its region, whose nearest on the boundary is `foot`.
template <int Dim>
class PointError {
 public:
  PointError() = default;
  PointError(const PointError&) = delete;
  PointError& operator=(const PointError&) = delete;
  virtual ~PointError() = default;

  /// Whether the residual at a point's foot would tell more than the probes have.
  virtual bool wants_residual(const Foot<Dim>& foot) const = 0;
  /// `residual` is that at the foot, if it was measured.
  virtual double of_value(const Point<Dim>& point, const Foot<Dim>& foot,
                          std::optional<double> residual) const = 0;
  /// Of the gradient, or of a flow's pressure. `size` is its magnitude.
  virtual double of_derivative(const Point<Dim>& point, const Foot<Dim>& foot,
                               double size) const = 0;
};

}  // namespace qbmax::detail
