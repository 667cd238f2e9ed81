#include "circumference.hpp"

double circumference(const qbmax::Boundary<2>& boundary) { return boundary.weights().sum(); }
