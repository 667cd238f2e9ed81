#pragma once

namespace qbmax {

/// How the sources away from a target are summed.
enum class Summation {
  automatic,  ///< Whichever of the others is cheapest.
  direct,     ///< Every pair.
  cutoff,     ///< The pairs that the kernel's decay leaves above the tolerance.
  fast        ///< A fast multipole method, wherever it can meet the tolerance.
};

}  // namespace qbmax
