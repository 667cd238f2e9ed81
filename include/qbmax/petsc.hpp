#pragma once

// Operators, potentials and solves over PETSc and MPI. It is optional: link `qbmax::petsc`.
//
// Every call is collective, and is made from the thread that initialised PETSc. All ranks pass the
// same kernel, boundary, data and options, and each passes its own points. What throws on one rank
// throws on all.

#include "qbmax/petsc/evaluate.hpp"
#include "qbmax/petsc/operator.hpp"
#include "qbmax/petsc/solve.hpp"
#include "qbmax/qbmax.hpp"
