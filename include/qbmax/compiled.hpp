#pragma once

// The templates of geometry, kernels and output that qbmax::compiled holds, so that a program need
// not compile them. The engine and the readers are not here: the headers leave their definitions
// out.

#include "qbmax/evaluation/lines.hpp"
#include "qbmax/geometry/discretize.hpp"
#include "qbmax/geometry/locate.hpp"
#include "qbmax/io/vtu.hpp"
#include "qbmax/kernels/green.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are parts of declarations
// clang-format off
#define QBMAX_EACH_OF_DIMENSION(USE, Dim)                                                          \
  USE(Boundary<Dim>, join<Dim>, const std::vector<Boundary<Dim>>&)                                 \
  USE(Boundary<Dim>, detail::refine_for<Dim>, const Boundary<Dim>&,                                \
      const std::function<detail::Complex(const Point<Dim>&)>&, double)                            \
  USE(Location<Dim>, locate<Dim>, const Boundary<Dim>&, const Point<Dim>&)                         \
  USE(Lines<Dim>, expansion_lines<Dim>, const Boundary<Dim>&, Side)                                \
  USE(Lines<Dim>, expansion_lines<Dim>, const Boundary<Dim>&, const Points<Dim>&, Side)            \
  USE(std::vector<Eigen::Index>, cut_balls<Dim>, const Boundary<Dim>&, const Lines<Dim>&)          \
  USE(Boundary<Dim>, clear_balls<Dim>, Boundary<Dim>, Side)                                        \
  USE(void, write_vtu<Dim>, const std::filesystem::path&, const Boundary<Dim>&,                    \
      const std::vector<Field>&)                                                                   \
  USE(void, write_vtu<Dim>, const std::filesystem::path&, const Points<Dim>&,                      \
      const std::vector<Field>&)                                                                   \
  USE(void, write_vtu<Dim>, const std::filesystem::path&, const Grid<Dim>&,                        \
      const std::vector<Field>&)

/// Calls USE(result, function, parameters...) for each.
#define QBMAX_EACH_COMPILED_TEMPLATE(USE)                                                          \
  USE(Boundary<2>, discretize<Curve>, const Curve&, const DiscretizeOptions&)                      \
  USE(Boundary<2>, discretize<Arc>, const Arc&, const DiscretizeOptions&)                          \
  USE(Boundary<3>, discretize<Surface>, const Surface&, const DiscretizeOptions&)                  \
  USE(Boundary<3>, discretize<Cruller>, const Cruller&, const DiscretizeOptions&)                  \
  USE(Boundary<3>, discretize<Sphere>, const Sphere&, const DiscretizeOptions&)                    \
  USE(Boundary<2>, detail::grade_curves<2>, const Boundary<2>&, double)                            \
  USE(std::shared_ptr<const detail::BesselKRay<double>>, detail::make_bessel_ray<double>, double)  \
  USE(std::shared_ptr<const detail::BesselKRay<detail::Complex>>,                                  \
      detail::make_bessel_ray<detail::Complex>, detail::Complex)                                   \
  QBMAX_EACH_OF_DIMENSION(USE, 2)                                                                  \
  QBMAX_EACH_OF_DIMENSION(USE, 3)
// clang-format on

#define QBMAX_EXTERN_TEMPLATE(Result, function, ...) extern template Result function(__VA_ARGS__);
// NOLINTEND(bugprone-macro-parentheses)

#if defined(QBMAX_COMPILED) && !defined(QBMAX_COMPILING_TEMPLATES)
namespace qbmax {
QBMAX_EACH_COMPILED_TEMPLATE(QBMAX_EXTERN_TEMPLATE)
}  // namespace qbmax
#endif
