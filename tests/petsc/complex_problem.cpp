// With a real PETSc this must not compile, and the message must say why.

#include <qbmax/petsc.hpp>

#ifdef QBMAX_EXPECT_REFUSAL
void make_complex_operator(const qbmax::Boundary<2>& boundary) {
  qbmax::petsc::Operator(PETSC_COMM_WORLD, qbmax::Helmholtz<2>{1.0}, qbmax::single_layer, boundary);
}
#endif
