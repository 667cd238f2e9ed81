// Shapes, files and geometry, for both dimensions.

#define QBMAX_COMPILING_TEMPLATES

#include "entry_points.hpp"
#include "qbmax/compiled.hpp"
#include "qbmax/io/curve_file.hpp"
#include "qbmax/io/mesh_file.hpp"
#include "qbmax/meshing/element_arrays.hpp"

#define QBMAX_ADDRESS(Result, function, ...) static_cast<Result (*)(__VA_ARGS__)>(&function),

namespace qbmax {

QBMAX_ENTRY_POINTS(&detail::read_mesh_file<2>, &detail::read_mesh_file<3>,
                   &detail::read_gmsh_file<2>, &detail::read_gmsh_file<3>,
                   &detail::boundary_of_arrays<2>, &detail::boundary_of_arrays<3>,
                   &detail::read_curve_file<2>, &detail::curve_through_columns<2>,
                   &detail::summarize_mesh_file<3>, QBMAX_EACH_COMPILED_TEMPLATE(QBMAX_ADDRESS));

}  // namespace qbmax
