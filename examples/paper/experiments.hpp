#pragma once

// The experiments of Lin, Wei and Klöckner, "Quadrature by Matched Asymptotic Expansion (QBMAX)".
// Comments give their parameters as the paper does: (order p, nodes q, upsampling κ).

#include "table.hpp"

namespace paper {

/// The paper's parameters, or the few of them that the tests can afford.
enum class Scale { full, reduced };

Tables flat_boundary(Scale scale);
Tables pair_cost(Scale scale);
Tables disk_close(Scale scale);
Tables disk_convergence(Scale scale);
Tables disk_jump(Scale scale);
Tables disk_modes(Scale scale);
Tables starfish_close(Scale scale);
Tables starfish_jump(Scale scale);
Tables starfish_helmholtz(Scale scale);
Tables neumann_problem(Scale scale);
Tables cruller_close(Scale scale);
Tables cruller_jump(Scale scale);
Tables stokes_identity(Scale scale);

}  // namespace paper
