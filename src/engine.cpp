// evaluate() and the operators, for one dimension, QBMAX_DIM, and one scalar type, QBMAX_SCALAR.

#include "entry_points.hpp"
#include "qbmax/evaluation/evaluate_runs.hpp"
#include "qbmax/integrand/kernel_loops.hpp"
#include "qbmax/solvers/corrected_sum.hpp"

namespace qbmax::detail {

QBMAX_ENTRY_POINTS(&erase_kernel<LibraryKernel<QBMAX_DIM, QBMAX_SCALAR>>,
                   &evaluate_runs<QBMAX_DIM, QBMAX_SCALAR>,
                   &make_corrected_sum<QBMAX_DIM, QBMAX_SCALAR>,
                   &panel_work<QBMAX_DIM, QBMAX_SCALAR>);

}  // namespace qbmax::detail
