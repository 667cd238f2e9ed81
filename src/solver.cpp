// solve_dirichlet and solve_neumann, for one dimension, QBMAX_DIM, and one scalar type,
// QBMAX_SCALAR.

#include "qbmax/solvers/solver.hpp"

#include "entry_points.hpp"
#include "qbmax/solvers/flow/solver.hpp"

namespace qbmax::detail {

QBMAX_ENTRY_POINTS(&solve_columns<QBMAX_DIM, QBMAX_SCALAR>, &solve_flow<QBMAX_DIM, QBMAX_SCALAR>);

}  // namespace qbmax::detail
