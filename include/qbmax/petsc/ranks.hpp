#pragma once

// The engine's Team, over an MPI communicator and PETSc's star forests.
//
// Before each collective step the ranks meet, and say whether they have failed. A rank that throws
// unwinds to attempt() and meets the others from there, whichever step they come to next. So all
// learn of it, and none waits in a step that another has left.

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <vector>

#include "qbmax/core/team.hpp"
#include "qbmax/evaluation/progress.hpp"
#include "qbmax/petsc/calls.hpp"

namespace qbmax::detail {

/// A failure that every rank knows of, on its way to the caller.
struct SharedFailure {
  enum class Kind : char { error, cancelled, no_memory };
  Kind kind = Kind::error;
  std::array<char, 1023> text{};  ///< Fixed, so that passing it on allocates nothing.

  SharedFailure() = default;
  SharedFailure(Kind what, const char* message) : kind(what) {
    static_cast<void>(std::snprintf(text.data(), text.size(), "%s", message));
  }

  [[noreturn]] void raise() const {
    if (kind == Kind::cancelled) throw Cancelled();
    if (kind == Kind::no_memory) throw std::bad_alloc();
    throw Error(text.data());
  }
};

/// Each operator, solution or call of evaluate has its own, and meets no other.
class Ranks final : public Team {
 public:
  enum class Step { end, member, petsc_call, forest, read, add, sum, max, sum_before };

  explicit Ranks(MPI_Comm comm) {
    require_petsc_running();
    if (comm == MPI_COMM_NULL) fail("petsc", "the communicator is MPI_COMM_NULL");
    const ErrorTrap trap;
    check(MPI_Comm_rank(comm, &rank_));
    check(MPI_Comm_size(comm, &size_));
    check(PetscCommDuplicate(comm, &comm_, &identity_));
  }
  ~Ranks() override {
    if (petsc_is_running()) static_cast<void>(PetscCommDestroy(&comm_));
  }

  MPI_Comm comm() const { return comm_; }
  int rank() const override { return rank_; }
  int size() const override { return size_; }

  void combine(Combine how, std::span<double> values) const override {
    const bool max = how == Combine::max;
    meet(max ? Step::max : how == Combine::sum ? Step::sum : Step::sum_before, std::ssize(values));
    // MPI's counts are ints, and it may take a buffer of the same size.
    constexpr std::size_t longest = 1U << 20U;
    for (std::size_t first = 0; first < values.size(); first += longest) {
      const auto count = static_cast<int>(std::min(longest, values.size() - first));
      if (how != Combine::sum_before) {
        check(MPI_Allreduce(MPI_IN_PLACE, &values[first], count, MPI_DOUBLE,
                            max ? MPI_MAX : MPI_SUM, comm_));
      } else {
        check(MPI_Exscan(MPI_IN_PLACE, &values[first], count, MPI_DOUBLE, MPI_SUM, comm_));
        if (rank_ == 0) std::fill_n(&values[first], count, 0);
      }
    }
  }

  std::unique_ptr<const Forest> forest(Index roots, std::span<const Remote> leaves) const override {
    return std::make_unique<const StarForest>(*this, roots, leaves);
  }

  /// Throws a SharedFailure if a rank has failed, or has come to another step or size.
  void meet(Step step, Index size = 0, const SharedFailure* own = nullptr) const {
    constexpr int steps = static_cast<int>(Step::sum_before) + 1;
    const std::int64_t purpose = size * steps + static_cast<int>(step);
    std::array<std::int64_t, 6> said{own != nullptr ? size_ - rank_ : 0,
                                     own != nullptr ? 0 : 1,
                                     purpose,
                                     -purpose,
                                     identity_,
                                     -identity_};
    check(MPI_Allreduce(MPI_IN_PLACE, said.data(), said.size(), MPI_INT64_T, MPI_MAX, comm_));
    const auto [from_last, any_sound, last_purpose, minus_purpose, last_identity, minus_identity] =
        said;
    if (from_last == 0) {
      if (last_purpose == -minus_purpose && last_identity == -minus_identity) return;
      throw SharedFailure(
          SharedFailure::Kind::error,
          last_identity != -minus_identity
              ? "qbmax::petsc: the ranks are using different operators or solutions; all must call "
                "the same one"
              : "qbmax::petsc: the ranks are out of step; all must make the same calls in the same "
                "order, with the same build and kind of processor");
    }
    const int first = size_ - static_cast<int>(from_last);
    SharedFailure failure = own != nullptr ? *own : SharedFailure();
    check(MPI_Bcast(&failure, sizeof failure, MPI_BYTE, first, comm_));
    const std::size_t length = std::char_traits<char>::length(failure.text.data());
    if (any_sound != 0) {
      static_cast<void>(std::snprintf(&failure.text[length], failure.text.size() - length,
                                      " (on rank %d)", first));
    }
    throw SharedFailure(failure);
  }

  /// If the work throws on any rank, this throws the lowest one's failure on all, as a
  /// SharedFailure.
  void attempt(const std::function<void()>& work) const {
    using enum SharedFailure::Kind;
    require_petsc_running();
    const ErrorTrap trap;
    std::optional<SharedFailure> own;
    try {
      work();
    } catch (const SharedFailure&) {
      throw;
    } catch (const Cancelled& thrown) {
      own.emplace(cancelled, thrown.what());
    } catch (const std::bad_alloc&) {
      own.emplace(no_memory, "qbmax::petsc: out of memory");
    } catch (const std::exception& thrown) {
      own.emplace(error, thrown.what());
    } catch (...) {
      own.emplace(error, "qbmax::petsc: a callback threw something that is no std::exception");
    }
    meet(Step::end, 0, own ? &*own : nullptr);
  }

  /// The same for a public call, with the work's result and the exception that users catch.
  template <std::invocable Work>
  auto together(const Work& work) const {
    std::optional<std::invoke_result_t<Work>> result;
    try {
      attempt([&] { result.emplace(work()); });
    } catch (const SharedFailure& failure) {
      failure.raise();
    }
    return std::move(*result);
  }

  /// The same for a solution's member. Those for different quantities must not meet.
  template <class Quantity, std::invocable Work>
    requires std::is_enum_v<Quantity>
  auto together(Quantity quantity, const Work& work) const {
    return together([&] {
      meet(Step::member, static_cast<Index>(quantity));
      return work();
    });
  }

 private:
  /// The ranks must outlive its calls.
  class StarForest final : public Forest {
   public:
    StarForest(const Ranks& ranks, Index roots, std::span<const Remote> leaves) : ranks_(ranks) {
      std::vector<PetscSFNode> remote(leaves.size());
      for (std::size_t i = 0; i < leaves.size(); ++i)
        remote[i] = {leaves[i].rank, petsc_int(leaves[i].index)};
      const PetscInt root_count = petsc_int(roots);
      const PetscInt leaf_count = petsc_int(std::ssize(leaves));
      ranks.meet(Step::forest);
      check(PetscSFCreate(ranks.comm(), forest_.out()));
      check(PetscSFSetFromOptions(forest_.get()));
      check(PetscSFSetGraph(forest_.get(), root_count, leaf_count, nullptr, PETSC_COPY_VALUES,
                            remote.data(), PETSC_COPY_VALUES));
      ranks.meet(Step::forest);
      check(PetscSFSetUp(forest_.get()));
    }

    void read(const double* roots, double* leaves, Index width) const override {
      const Item item(width);
      ranks_.meet(Step::read, width);
      check(PetscSFBcastBegin(forest_.get(), item.type, roots, leaves, MPI_REPLACE));
      check(PetscSFBcastEnd(forest_.get(), item.type, roots, leaves, MPI_REPLACE));
    }

    void add(const double* leaves, double* roots, Index width) const override {
      const Item item(width);
      ranks_.meet(Step::add, width);
      check(PetscSFReduceBegin(forest_.get(), item.type, leaves, roots, MPI_SUM));
      check(PetscSFReduceEnd(forest_.get(), item.type, leaves, roots, MPI_SUM));
    }

   private:
    struct Item {
      MPI_Datatype type = MPI_DOUBLE;

      explicit Item(Index width) {
        // PETSc cannot add items that are declared as a run of one.
        if (width == 1) return;
        check(MPI_Type_contiguous(static_cast<int>(width), MPI_DOUBLE, &type));
        check(MPI_Type_commit(&type));
      }
      Item(const Item&) = delete;
      Item& operator=(const Item&) = delete;
      ~Item() {
        if (type != MPI_DOUBLE) MPI_Type_free(&type);
      }
    };

    const Ranks& ranks_;
    Owned<PetscSF, PetscSFDestroy> forest_;
  };

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  int identity_ = 0;  ///< A tag that PETSc gives to no other object on the communicator.
};

}  // namespace qbmax::detail
