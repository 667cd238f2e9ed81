#pragma once

// The whole library, but for expansions/flat_error.hpp, which needs Boost.Math.

#include "qbmax/evaluation/line_evaluator.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/geometry/locate.hpp"
