#pragma once

// The engine's operators as PETSc's matrices, and its working columns as PETSc's vectors.

#include <functional>
#include <memory>
#include <numeric>
#include <optional>
#include <vector>

#include "qbmax/petsc/ranks.hpp"
#include "qbmax/solvers/channels.hpp"
#include "qbmax/solvers/operator_core.hpp"

namespace qbmax::detail {

/// This rank's entries. A second column, of a real problem, takes the imaginary parts.
template <RealOrComplex Scalar>
Matrix<Scalar> read_vector(Vec vector, Index columns) {
  PetscInt rows = 0;
  check(VecGetLocalSize(vector, &rows));
  Matrix<Scalar> result(rows, columns);
  const PetscScalar* entries = nullptr;
  check(VecGetArrayRead(vector, &entries));
  for (Index i = 0; i < rows; ++i) {
    result(i, 0) = narrow<Scalar>({PetscRealPart(entries[i]), PetscImaginaryPart(entries[i])});
    if (columns > 1) result(i, 1) = PetscImaginaryPart(entries[i]);
  }
  check(VecRestoreArrayRead(vector, &entries));
  return result;
}

/// Undoes read_vector.
template <RealOrComplex Scalar>
void write_vector(const Matrix<Scalar>& columns, Vec vector) {
  PetscScalar* entries = nullptr;
  check(VecGetArrayWrite(vector, &entries));
  for (Index i = 0; i < columns.rows(); ++i) entries[i] = narrow<PetscEntry>(number_at(columns, i));
  check(VecRestoreArrayWrite(vector, &entries));
}

/// A matrix that is known by its product. PETSc owns it, so it lives as long as any KSP uses it.
class Shell {
 public:
  std::shared_ptr<const Ranks> ranks;
  std::function<void(Vec, Vec)> multiply;
  std::function<void(Vec)> diagonal = {};     ///< May be empty.
  std::optional<SharedFailure> failure = {};  ///< The last, which PETSc has passed on as a code.

  /// Collective. The sizes are this rank's.
  static OwnedMat make(Shell shell, Index rows, Index cols) {
    const std::shared_ptr<const Ranks> ranks = shell.ranks;
    const PetscInt all_rows = petsc_int(count_over(ranks.get(), rows));
    const PetscInt all_cols = petsc_int(count_over(ranks.get(), cols));
    auto context = std::make_unique<Shell>(std::move(shell));
    OwnedMat matrix;
    ranks->meet(Ranks::Step::petsc_call);
    check(MatCreateShell(ranks->comm(), petsc_int(rows), petsc_int(cols), all_rows, all_cols,
                         context.get(), matrix.out()));
    // It is called when the last duplicate goes, and from PETSc 3.23 with the context's address.
    check(MatShellSetContextDestroy(matrix.get(), [](auto* given) {
      void* const address = given;
      delete static_cast<Shell*>(PETSC_VERSION_GE(3, 23, 0) ? *static_cast<void**>(address)
                                                            : address);
      return PetscErrorCode{};
    }));
    const Shell* const kept = context.release();
    check(MatShellSetOperation(matrix.get(), MATOP_MULT, Operation<Mat, Vec, Vec>{product}));
    if (kept->diagonal)
      check(MatShellSetOperation(matrix.get(), MATOP_GET_DIAGONAL,
                                 Operation<Mat, Vec>{get_diagonal}));
    return matrix;
  }

  static Shell& of(Mat matrix) {
    Shell* shell = nullptr;
    static_cast<void>(MatShellGetContext(matrix, &shell));
    return *shell;
  }

 private:
  /// Becomes whichever type of function this release of PETSc takes operations as.
  template <class... Arguments>
  struct Operation {
    PetscErrorCode (*function)(Arguments...);

    template <class Result>
    using Erased = Result (*)();
    template <class Result>
    operator Erased<Result>() const {  // NOLINT(*-explicit-*)
      return reinterpret_cast<Erased<Result>>(reinterpret_cast<void (*)()>(function));
    }
  };

  static PetscErrorCode product(Mat matrix, Vec x, Vec y) {
    return of(matrix).as_code([=] { of(matrix).multiply(x, y); });
  }

  static PetscErrorCode get_diagonal(Mat matrix, Vec entries) {
    return of(matrix).as_code([=] { of(matrix).diagonal(entries); });
  }

  /// No exception may pass through PETSc.
  template <std::invocable Work>
  PetscErrorCode as_code(const Work& work) noexcept {
    try {
      ranks->attempt(std::ref(work));
      return {};
    } catch (const SharedFailure& shared) {
      failure = shared;
    } catch (const std::exception& thrown) {
      failure.emplace(SharedFailure::Kind::error, thrown.what());
    }
    return PetscError(PETSC_COMM_SELF, __LINE__, "qbmax::petsc::Operator", __FILE__, PETSC_ERR_LIB,
                      PETSC_ERROR_INITIAL, "%s", failure->text.data());
  }
};

/// The first of this rank's `count` entries among those of all ranks. Collective.
inline Index first_entry(const Team& team, Index count) {
  auto first = static_cast<double>(count);
  team.combine(Combine::sum_before, {&first, 1});
  return static_cast<Index>(first);
}

/// Of a square operator. Collective.
template <RealOrComplex Scalar>
Matrix<Scalar> diagonal_of(const Team& team, const OperatorCore<Scalar>& core) {
  const Index first = first_entry(team, core.rows());
  Matrix<Scalar> diagonal = Matrix<Scalar>::Zero(core.rows(), 1);
  core.visit_near([&](Index row, Index column, std::span<Scalar> entries) {
    const Index at = first + row - column;
    if (at >= 0 && at < std::ssize(entries)) diagonal(row, 0) = entries[at];
  });
  return diagonal;
}

/// An operator's near part. Collective.
template <RealOrComplex Scalar>
OwnedMat assemble_near(const Ranks& ranks, const OperatorCore<Scalar>& core, double memory_limit) {
  const Index first_row = first_entry(ranks, core.rows());
  const Index first_column = first_entry(ranks, core.cols());
  const PetscInt all_rows = petsc_int(count_over(&ranks, core.rows()));
  const PetscInt all_cols = petsc_int(count_over(&ranks, core.cols()));
  // Factorisations want a diagonal entry even where it is zero.
  const bool square = all_rows == all_cols;
  std::vector<PetscInt> within(core.rows(), square ? 1 : 0);
  std::vector<PetscInt> beyond(core.rows());
  Index total = core.rows();
  core.visit_near([&](Index row, Index column, std::span<Scalar> entries) {
    const bool own = column >= first_column && column < first_column + core.cols();
    PetscInt& count = (own ? within : beyond)[row];
    count = petsc_int(std::min(count + std::ssize(entries), own ? core.cols() : all_cols));
    total += std::ssize(entries);
  });
  require_memory("petsc", "the near part of the matrix",
                 static_cast<double>(petsc_int(total)) * (sizeof(PetscScalar) + sizeof(PetscInt)),
                 memory_limit);

  OwnedMat near;
  ranks.meet(Ranks::Step::petsc_call);
  check(MatCreate(ranks.comm(), near.out()));
  check(
      MatSetSizes(near.get(), petsc_int(core.rows()), petsc_int(core.cols()), all_rows, all_cols));
  check(MatSetType(near.get(), MATAIJ));
  check(MatXAIJSetPreallocation(near.get(), 1, within.data(), beyond.data(), nullptr, nullptr));
  std::vector<PetscInt> columns;
  std::vector<PetscScalar> values;
  core.visit_near([&](Index row, Index column, std::span<Scalar> entries) {
    const PetscInt at = petsc_int(first_row + row);
    columns.resize(entries.size());
    std::iota(columns.begin(), columns.end(), petsc_int(column));
    values.assign(entries.begin(), entries.end());
    check(MatSetValues(near.get(), 1, &at, petsc_int(std::ssize(columns)), columns.data(),
                       values.data(), ADD_VALUES));
  });
  for (Index row = first_row; square && row < first_row + core.rows(); ++row)
    check(MatSetValue(near.get(), petsc_int(row), petsc_int(row), 0.0, ADD_VALUES));
  ranks.meet(Ranks::Step::petsc_call);
  check(MatAssemblyBegin(near.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(near.get(), MAT_FINAL_ASSEMBLY));
  return near;
}

}  // namespace qbmax::detail
