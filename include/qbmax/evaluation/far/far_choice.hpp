#pragma once

// A released path to qbmax::Summation.

#include "qbmax/core/summation.hpp"
