#pragma once

#include <qbmax/qbmax.hpp>

double circumference(const qbmax::Boundary<2>& boundary);
