#pragma once

// What the tests over MPI share. Every rank runs every test, so none may leave one early.

#include <qbmax/petsc.hpp>
#include <string>
#include <vector>

#include "support/checks.hpp"
#include "support/fields.hpp"
#include "support/random.hpp"
#include "support/square.hpp"

namespace qbmax::test {

inline constexpr bool complex_petsc = detail::is_complex<detail::PetscEntry>;

inline int this_rank() {
  int rank = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  return rank;
}

inline int rank_count() {
  int size = 0;
  MPI_Comm_size(PETSC_COMM_WORLD, &size);
  return size;
}

inline bool is_last_rank() { return this_rank() == rank_count() - 1; }

inline Eigen::MatrixXcd summed(Eigen::MatrixXcd values) {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(2 * values.size()), MPI_DOUBLE,
                MPI_SUM, PETSC_COMM_WORLD);
  return values;
}

/// Points dealt out among the ranks. Of three or more, the second gets none.
template <int Dim>
struct Dealt {
  Points<Dim> all;
  std::vector<Eigen::Index> indices;
  Points<Dim> own;

  explicit Dealt(Points<Dim> points) : all(std::move(points)) {
    for (Eigen::Index i = 0; i < all.cols(); ++i) {
      const auto rank = static_cast<int>(i % rank_count());
      if ((rank == 1 && rank_count() > 2 ? 0 : rank) == this_rank()) indices.push_back(i);
    }
    own = all(Eigen::indexing::all, indices);
  }

  /// The results of all ranks, as one column with a run of `width` for each point.
  Eigen::MatrixXcd gathered(const Eigen::MatrixXcd& values, Eigen::Index width = 1) const {
    Eigen::MatrixXcd whole = Eigen::MatrixXcd::Zero(width * all.cols(), 1);
    EXPECT_EQ(values.size(), width * own.cols());
    for (Eigen::Index i = 0; i < std::min(values.size(), width * own.cols()); ++i)
      whole(width * indices[i / width] + i % width, 0) = values.data()[i];
    return summed(whole);
  }
};

inline Eigen::MatrixXcd as_column(Eigen::MatrixXcd values) {
  values.resize(values.size(), 1);
  return values;
}

/// Graded toward a square's corners, or by a factor of hundreds toward a point of a sphere.
template <int Dim>
Boundary<Dim> test_boundary(bool graded, int fineness) {
  if constexpr (Dim == 2) {
    return graded ? discretize(square(), {.nodes = 10, .tolerance = std::pow(0.01, fineness + 1)})
                  : discretize(Starfish{}, {.panels = 40 * fineness, .nodes = 10});
  } else {
    const Boundary<3> even =
        discretize(Sphere{}, {.panels = graded ? fineness : fineness + 1, .nodes = 4});
    const Point<3> tip = Point<3>(0.3, 0.5, 0.8).normalized();
    const auto spike = [&](const Point<3>& y) { return std::sqrt((y - tip).norm() + 1e-3); };
    return graded ? refine(even, spike, 3e-3) : even;
  }
}

/// Yukawa's kernel for a real PETSc. For a complex one, a wave that is damped at half its rate.
template <int Dim>
auto test_kernel(double k) {
  if constexpr (complex_petsc) {
    return Helmholtz<Dim>{std::polar(k, detail::pi / 6)};
  } else {
    return Yukawa<Dim>{k};
  }
}

/// `rows` smooth functions at the nodes, which are complex if PETSc is.
template <int Dim>
detail::Matrix<detail::PetscEntry> smooth_fields(const Boundary<Dim>& boundary, int rows) {
  detail::Matrix<detail::PetscEntry> fields(rows, boundary.size());
  for (Eigen::Index i = 0; i < fields.size(); ++i) {
    const Point<Dim> y = boundary.nodes().col(i / rows);
    const double phase = 2 * y[0] - y[1] + 0.5 * y[Dim - 1] + static_cast<double>(i % rows);
    fields.data()[i] = detail::narrow<detail::PetscEntry>(0.5 + std::polar(1.0, phase));
  }
  return fields;
}

/// Calls `check(boundary, k)` on both meshes at each k.
template <int Dim>
void for_each_problem(int fineness,
                      const std::function<void(const Boundary<Dim>&, double)>& check) {
  for (const bool graded : {false, true}) {
    const Boundary<Dim> boundary = test_boundary<Dim>(graded, fineness);
    for (const double k : {0.0, 10.0, 1e4}) {
      SCOPED_TRACE(testing::Message()
                   << boundary.size() << " nodes, graded " << graded << ", k = " << k);
      check(boundary, k);
    }
  }
}

/// Puts options into PETSc's database for its lifetime. Each has a value.
class PetscOptionsScope {
 public:
  PetscOptionsScope(std::initializer_list<std::pair<const char*, const char*>> options)
      : options_(options) {
    for (const auto& [name, value] : options_) PetscOptionsSetValue(nullptr, name, value);
  }
  PetscOptionsScope(const PetscOptionsScope&) = delete;
  PetscOptionsScope& operator=(const PetscOptionsScope&) = delete;
  ~PetscOptionsScope() {
    for (const auto& [name, value] : options_) PetscOptionsClearValue(nullptr, name);
  }

 private:
  std::vector<std::pair<const char*, const char*>> options_;
};

/// A matrix times this rank's entries of a vector.
inline Eigen::MatrixXcd times(Mat matrix, const Eigen::MatrixXcd& own) {
  detail::OwnedVec x;
  detail::OwnedVec y;
  detail::check(MatCreateVecs(matrix, x.out(), y.out()));
  detail::write_vector(own, x.get());
  detail::check(MatMult(matrix, x.get(), y.get()));
  return detail::read_vector<Complex>(y.get(), 1);
}

/// This rank's entries of a field with a column for each node.
inline Eigen::MatrixXcd owned_part(const petsc::Operator& op, const Eigen::MatrixXcd& field) {
  return as_column(field(Eigen::indexing::all, op.owned()));
}

}  // namespace qbmax::test
