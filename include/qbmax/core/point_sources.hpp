#pragma once

#include "qbmax/core/types.hpp"

namespace qbmax::detail {

/// The sources of a smooth sum. A pair with |x − yⱼ|² < exclusion[j]² is left out, exactly, by
/// every method. Each exclusion is positive.
template <int Dim>
struct PointSources {
  Points<Dim> positions;
  Points<Dim> normals;
  Eigen::VectorXd exclusion;
};

}  // namespace qbmax::detail
