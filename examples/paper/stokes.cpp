// Beyond the paper: QBMAX on the decaying part of the modified Stokes kernels.

#include "common.hpp"
#include "disk_flow.hpp"

namespace paper {

Tables stokes_identity(Scale scale) {
  Table table{"stokes",
              "Error of Green's identity for Stokes on the unit circle, p = 6 and r = 0.05",
              {"k", "qbx", "qbmax"}};
  const Boundary<2> circle = discretize(Disk{}, {.panels = 100});
  for (const double k : pick<double>(scale, {1, 5, 10, 20, 40, 80, 160, 320}, {10, 80, 160})) {
    const LineEvaluator evaluator{Stokes<2>{k}, Qbmax<6>{}, circle};
    const auto [qbx, qbmax] = DiskFlow(k).identity_errors(evaluator, 0.05, Qbx<6>{}, Qbmax<6>{});
    table.rows.push_back({k, qbx, qbmax});
  }
  return {table};
}

}  // namespace paper
