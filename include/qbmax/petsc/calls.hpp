#pragma once

// PETSc's error codes as exceptions, and its objects as owned values.

#include <petscksp.h>
#include <petscsf.h>

#include <array>
#include <cstdio>
#include <limits>
#include <type_traits>
#include <utility>

#include "qbmax/core/types.hpp"

static_assert(std::is_same_v<PetscReal, double>, "qbmax::petsc needs a PETSc in double precision");

namespace qbmax::detail {

/// Double, or Complex.
using PetscEntry = std::conditional_t<std::is_same_v<PetscScalar, double>, double, Complex>;

template <RealOrComplex... Scalars>
constexpr void require_petsc_holds() {
  static_assert(is_complex<PetscEntry> || !(is_complex<Scalars> || ...),
                "a complex problem needs a complex PETSc (configured --with-scalar-type=complex)");
}

inline bool petsc_is_running() {
  PetscBool begun = PETSC_FALSE;
  PetscBool ended = PETSC_FALSE;
  return PetscInitialized(&begun) == 0 && PetscFinalized(&ended) == 0 && begun && !ended;
}

inline void require_petsc_running() {
  if (!petsc_is_running()) fail("petsc", "call it between PetscInitialize and PetscFinalize");
}

/// While it lives, PETSc keeps an error's message for check(). Its usual handler would print it,
/// and end every rank but the first.
class ErrorTrap {
 public:
  ErrorTrap() : pushed_(PetscPushErrorHandler(keep, nullptr) == 0) {}
  ErrorTrap(const ErrorTrap&) = delete;
  ErrorTrap& operator=(const ErrorTrap&) = delete;
  ~ErrorTrap() {
    if (pushed_) static_cast<void>(PetscPopErrorHandler());
  }

  static inline std::array<char, 1024> message{};

 private:
  static PetscErrorCode keep(MPI_Comm /*comm*/, int /*line*/, const char* function,
                             const char* /*file*/, PetscErrorCode code, PetscErrorType type,
                             const char* text, void* /*context*/) {
    if (type == PETSC_ERROR_INITIAL) {
      static_cast<void>(std::snprintf(message.data(), message.size(), "in %s: %s",
                                      function != nullptr ? function : "",
                                      text != nullptr ? text : ""));
    }
    return code;
  }

  bool pushed_;
};

/// For a call to PETSc or MPI.
inline void check(int code) {
  if (code == 0) return;
  fail("petsc", "PETSc or MPI failed with the code ", code, " ",
       std::exchange(ErrorTrap::message, {}).data());
}

inline PetscInt petsc_int(Index value) {
  if (value > std::numeric_limits<PetscInt>::max())
    fail("petsc", "the count ", value, " needs a PETSc configured --with-64-bit-indices");
  return static_cast<PetscInt>(value);
}

/// A PETSc object. One that outlives PetscFinalize, as a local of main() does, is left alone.
template <class Handle, PetscErrorCode (*Destroy)(Handle*)>
class Owned {
 public:
  Owned() = default;
  Owned(Owned&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Owned& operator=(Owned&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Owned() {
    if (handle_ != nullptr && petsc_is_running()) static_cast<void>(Destroy(&handle_));
  }

  Handle get() const { return handle_; }
  /// For the call that creates it.
  Handle* out() { return &handle_; }

 private:
  Handle handle_ = nullptr;
};

using OwnedMat = Owned<Mat, MatDestroy>;
using OwnedVec = Owned<Vec, VecDestroy>;

}  // namespace qbmax::detail
