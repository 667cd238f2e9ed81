#pragma once

// A solve's linear system by a KSP. The solver asks for a small largest entry of the true residual,
// and a KSP stops on its own figure for the length. So the KSP solves for corrections, usually one,
// until the recomputed residual will do. Whatever the options make of it, that is what is reported.

#include <algorithm>
#include <cctype>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

#include "qbmax/petsc/matrices.hpp"
#include "qbmax/petsc/same_problem.hpp"
#include "qbmax/solvers/nodal_system.hpp"

namespace qbmax::detail {

/// Stands for the options that a KSP and its preconditioner read, in any order. Ranks that differ
/// in them would wait for each other in different steps.
inline Fingerprint ksp_options() {
  char* all = nullptr;
  check(PetscOptionsGetAll(nullptr, &all));
  std::istringstream words(all != nullptr ? all : "");
  check(PetscFree(all));
  std::vector<std::string> options{""};
  for (std::string word; words >> word;) {
    if (word.size() > 1 && word[0] == '-' && std::isalpha(static_cast<unsigned char>(word[1])) != 0)
      options.emplace_back();
    options.back() += word + ' ';
  }
  std::sort(options.begin(), options.end());
  Fingerprint print("-ksp_ or -pc_ options");
  for (const std::string& option : options) {
    if (!option.starts_with("-ksp_") && !option.starts_with("-pc_")) continue;
    for (const char letter : option) print.add(letter);
  }
  return print;
}

template <RealOrComplex Scalar>
class KspSolver {
 public:
  /// Collective. The system must outlive this.
  KspSolver(const std::shared_ptr<const Ranks>& ranks, NodalSystem<Scalar>& system,
            double memory_limit)
      : ranks_(*ranks), system_(system), most_iterations_(system.goal.most_iterations) {
    const Index rows = system.right_side.rows();
    const auto multiply = [&system](Vec x, Vec y) {
      write_vector(system.product(read_vector<Scalar>(x, system.right_side.cols())), y);
    };
    matrix_ = Shell::make({ranks, multiply}, rows, rows);
    ranks_.meet(Ranks::Step::petsc_call);
    check(MatCreateVecs(matrix_.get(), correction_.out(), residual_.out()));
    check(KSPCreate(ranks_.comm(), ksp_.out()));
    KSP ksp = ksp_.get();
    PC preconditioner = nullptr;
    check(KSPSetOperators(ksp, matrix_.get(), matrix_.get()));
    check(KSPGetPC(ksp, &preconditioner));
    check(PCSetType(preconditioner, PCNONE));
    check(KSPSetType(ksp, KSPGMRES));
    check(KSPGMRESSetRestart(ksp, system.goal.restart));
    // One pass of Gram–Schmidt would stall near a resonance.
    check(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_ALWAYS));
    check(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, most_iterations_));
    check(KSPSetFromOptions(ksp));
    check(KSPGetTolerances(ksp, &given_rtol_, &atol_, &dtol_, &most_iterations_));
    PCType type = nullptr;
    check(PCGetType(preconditioner, &type));
    if (std::string_view(type) == PCNONE) return;
    near_ = assemble_near(ranks_, system.leading, memory_limit);
    check(KSPSetOperators(ksp, matrix_.get(), near_.get()));
  }

  void solve() {
    const Matrix<Scalar>& right_side = system_.right_side;
    Matrix<Scalar>& solution = system_.solution;
    bool zero = solution.cols() == 0;
    if (zero) solution.setZero(right_side.rows(), right_side.cols());
    for (double before = infinity;; zero = false) {
      Matrix<Scalar> residual = right_side;
      if (!zero) residual -= system_.product(solution);
      system_.squared_residual = sum_over(&ranks_, residual.squaredNorm());
      system_.largest_residual = largest_over(&ranks_, largest_number(residual));
      const double length = std::sqrt(system_.squared_residual);
      if (system_.largest_residual <= system_.goal.largest_residual ||
          system_.iterations >= most_iterations_ || !(length <= Gmres<Scalar>::stalled * before))
        return;
      before = length;
      solution += correction(residual);
    }
  }

 private:
  /// A residual's largest entry may fall this much less than its length, and one pass still do.
  static constexpr double unevenness = 4;

  Matrix<Scalar> correction(const Matrix<Scalar>& residual) {
    const double wanted = system_.goal.largest_residual / (unevenness * system_.largest_residual);
    const double rtol =
        given_rtol_ > 0 ? given_rtol_ : std::max(wanted, Gmres<Scalar>::deepest_cycle);
    write_vector(residual, residual_.get());
    ranks_.meet(Ranks::Step::petsc_call);
    check(KSPSetTolerances(ksp_.get(), rtol, atol_, dtol_, most_iterations_ - system_.iterations));
    const PetscErrorCode code = KSPSolve(ksp_.get(), residual_.get(), correction_.get());
    if (const auto& failure = Shell::of(matrix_.get()).failure) throw SharedFailure(*failure);
    check(code);
    PetscInt iterations = 0;
    KSPConvergedReason reason{};
    check(KSPGetIterationNumber(ksp_.get(), &iterations));
    check(KSPGetConvergedReason(ksp_.get(), &reason));
    system_.iterations += static_cast<int>(iterations);
    Matrix<Scalar> result = read_vector<Scalar>(correction_.get(), residual.cols());
    if (!result.allFinite())
      fail(system_.function, "PETSc's KSP broke down, with ", KSPConvergedReasons[reason]);
    return result;
  }

  const Ranks& ranks_;
  NodalSystem<Scalar>& system_;
  PetscInt most_iterations_;
  double given_rtol_ = 0;  ///< By the options, if at all.
  double atol_ = 0;
  double dtol_ = 0;
  OwnedMat matrix_;
  OwnedMat near_;
  OwnedVec residual_;
  OwnedVec correction_;
  Owned<KSP, KSPDestroy> ksp_;
};

}  // namespace qbmax::detail
