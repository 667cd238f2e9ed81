// LineEvaluator's sums, for one dimension, QBMAX_DIM.

#include "entry_points.hpp"
#include "qbmax/evaluation/line_sum.hpp"
#include "qbmax/kernels/library_kernel.hpp"

namespace qbmax::detail {

QBMAX_ENTRY_POINTS(&upsample_boundary<QBMAX_DIM>, &for_each_source<QBMAX_DIM>,
                   &line_coefficients<LibraryKernel<QBMAX_DIM, double>>,
                   &line_coefficients<LibraryKernel<QBMAX_DIM, Complex>>,
                   &line_matrix<LibraryKernel<QBMAX_DIM, double>>,
                   &line_matrix<LibraryKernel<QBMAX_DIM, Complex>>,
                   &line_coefficients<TwoPartSpec<QBMAX_DIM, double>>,
                   &line_coefficients<TwoPartSpec<QBMAX_DIM, Complex>>,
                   &line_matrix<TwoPartSpec<QBMAX_DIM, double>>,
                   &line_matrix<TwoPartSpec<QBMAX_DIM, Complex>>);

}  // namespace qbmax::detail
