// solve and solve_transmission, for one dimension, QBMAX_DIM, and one scalar type, QBMAX_SCALAR.

#include "entry_points.hpp"
#include "qbmax/solvers/adaptive/loop.hpp"

namespace qbmax::detail {

QBMAX_ENTRY_POINTS(&solve_adaptively<QBMAX_DIM, QBMAX_SCALAR>);

}  // namespace qbmax::detail
