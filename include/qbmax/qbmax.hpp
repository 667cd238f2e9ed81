#pragma once

// The whole library, but for expansions/flat_error.hpp, which needs Boost.Math.

#include "qbmax/compiled.hpp"
#include "qbmax/evaluation/evaluate.hpp"
#include "qbmax/evaluation/line_evaluator.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/geometry/locate.hpp"
#include "qbmax/io/curve.hpp"
#include "qbmax/io/gmsh.hpp"
#include "qbmax/io/mesh.hpp"
#include "qbmax/io/vtu.hpp"
#include "qbmax/solvers/layer_operator.hpp"
#include "qbmax/solvers/solve.hpp"
