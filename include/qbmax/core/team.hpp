#pragma once

// What the engine knows of a cluster. petsc/ supplies the one implementation, and a null Team is a
// process that works alone. Every call is collective: all ranks make it, in the same order.

#include <memory>
#include <span>
#include <vector>

#include "qbmax/core/scaling.hpp"

namespace qbmax::detail {

/// An item that a rank holds.
struct Remote {
  int rank = 0;
  Index index = 0;
};

/// Ties each leaf of this rank to a root on any. An item is a run of `width` numbers.
class Forest {
 public:
  Forest() = default;
  Forest(const Forest&) = delete;
  Forest& operator=(const Forest&) = delete;
  virtual ~Forest() = default;

  /// Overwrites each leaf with its root.
  virtual void read(const double* roots, double* leaves, Index width) const = 0;
  /// Adds each leaf to its root.
  virtual void add(const double* leaves, double* roots, Index width) const = 0;
};

enum class Combine {
  sum,
  max,
  sum_before  ///< Over the lower ranks.
};

class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;
  /// Entry by entry, and in place.
  virtual void combine(Combine how, std::span<double> values) const = 0;
  virtual std::unique_ptr<const Forest> forest(Index roots,
                                               std::span<const Remote> leaves) const = 0;
};

template <RealOrComplex Scalar>
void add_up(const Team* team, Scalar* values, Index count) {
  if (team != nullptr) team->combine(Combine::sum, as_reals(values, count));
}

template <RealOrComplex Scalar>
Scalar sum_over(const Team* team, Scalar value) {
  add_up(team, &value, 1);
  return value;
}

inline Index count_over(const Team* team, Index count) {
  return static_cast<Index>(sum_over(team, static_cast<double>(count)));
}

inline void keep_largest(const Team* team, std::span<double> values) {
  if (team != nullptr) team->combine(Combine::max, values);
}

inline double largest_over(const Team* team, double value) {
  keep_largest(team, {&value, 1});
  return value;
}

/// Each rank makes some choices for itself that must fit the others', and rounding can tip a
/// choice. `checksum` stands for them.
inline void require_same_choices(const Team* team, double checksum) {
  constexpr double rounding = 1e-13;
  const double spread = largest_over(team, checksum) + largest_over(team, -checksum);
  if (spread > rounding * std::abs(checksum))
    fail("petsc", "the ranks planned differently; all need the same build and kind of processor");
}

/// Sums that some ranks contribute to and some need. Each is a root on a home rank.
class Pool {
 public:
  Pool() = default;
  Pool(const Team& team, Index roots, std::span<const Remote> given, std::span<const Remote> taken)
      : roots_(roots), gives_(team.forest(roots, given)), takes_(team.forest(roots, taken)) {}

  void exchange(const double* given, double* taken, Index width) const {
    std::vector<double> sums(roots_ * width);
    gives_->add(given, sums.data(), width);
    takes_->read(sums.data(), taken, width);
  }

 private:
  Index roots_ = 0;
  std::unique_ptr<const Forest> gives_;
  std::unique_ptr<const Forest> takes_;
};

}  // namespace qbmax::detail
