// The inner loops of Stokes and Biharmonic, for one dimension, QBMAX_DIM, and one scalar type,
// QBMAX_SCALAR.

#include "entry_points.hpp"
#include "qbmax/integrand/two_part_loops.hpp"

namespace qbmax::detail {

QBMAX_ENTRY_POINTS(&erase_two_part<QBMAX_DIM, QBMAX_SCALAR>);

}  // namespace qbmax::detail
