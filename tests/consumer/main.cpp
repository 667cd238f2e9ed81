#include <cmath>
#include <numbers>

#include "circumference.hpp"

int main() {
  const double length = circumference(qbmax::discretize(qbmax::Disk{}, {.panels = 8}));
  return std::abs(length - 2 * std::numbers::pi) < 1e-12 ? 0 : 1;
}
