#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "qbmax/petsc/matrices.hpp"
#include "qbmax/petsc/same_problem.hpp"
#include "qbmax/solvers/layer_operator.hpp"

/// Operators, potentials and solves over PETSc and MPI. Their calls are collective.
namespace qbmax::petsc {

/// A LayerOperator at the nodes, divided among the ranks of a communicator, as PETSc's matrices.
/// Copies share them. They last as long as a copy, or any PETSc object that refers to them.
class Operator {
 public:
  /// Collective. The `memory_limit` is each rank's, and `rows` must be empty.
  template <LayerKernel K, class Coefficient, Derivative Taken>
    requires HasLayer<K, Taken>
  Operator(MPI_Comm comm, const K& kernel, const Layer<Coefficient, Taken>& layer,
           const Boundary<K::dim>& boundary, const OperatorOptions& options = {}) {
    using Scalar = detail::Promoted<typename K::Scalar, Coefficient>;
    detail::require_petsc_holds<Scalar>();
    const auto ranks = std::make_shared<const detail::Ranks>(comm);
    parts_ = ranks->together([&] {
      detail::require_same_problem(
          *ranks, name, kernel, boundary,
          {detail::fingerprint(layer),
           detail::Fingerprint("options").add(options.tolerance, options.side, options.summation)});
      detail::require_tolerance(name, options.tolerance);
      if (options.rows) detail::fail(name, "it divides the rows itself, so `rows` must be empty");
      if constexpr (Kernel<K>)
        detail::check_kernel(name, kernel, boundary.nodes(), boundary.nodes(), options.tolerance);
      return make_parts<K::dim, Scalar>(ranks, kernel, detail::layer_of<Scalar, K>(name, layer),
                                        boundary, options);
    });
  }

  // Moving copies too, so that no operator is ever empty.
  Operator(const Operator&) = default;
  Operator& operator=(const Operator&) = default;
  ~Operator() = default;

  /// The matrix, which has MatMult and, if it is square, MatGetDiagonal. Do not destroy it. A
  /// product that fails on one rank returns an error code on all.
  Mat mat() const { return parts_->matrix.get(); }

  /// Its entries between each node and the panels near it, as an assembled AIJ matrix for
  /// preconditioners. Do not destroy it. The first call is collective, and assembles it.
  Mat near_mat() const {
    if (parts_->near.get() == nullptr) parts_->near = parts_->assemble();
    return parts_->near.get();
  }

  /// The boundary's numbers of this rank's nodes, in the order of its entries in a Vec. A gradient
  /// or a Stokes vector has `dim` entries in a run for each.
  const std::vector<Eigen::Index>& owned() const { return parts_->share.nodes(); }

  /// How the smooth sum is taken. Empty where the decay makes near_mat() the whole operator.
  std::optional<Summation> summation() const { return parts_->summation; }
  /// The memory that this rank holds for the operator, beyond the boundary and PETSc's own.
  std::size_t bytes() const { return parts_->bytes; }

 private:
  static constexpr std::string_view name = "petsc::Operator";

  struct Parts {
    detail::Share share;
    std::optional<Summation> summation;
    std::size_t bytes;
    std::function<detail::OwnedMat()> assemble;
    detail::OwnedMat matrix = {};
    detail::OwnedMat near = {};
  };

  template <int Dim, detail::RealOrComplex Scalar>
  static std::shared_ptr<Parts> make_parts(const std::shared_ptr<const detail::Ranks>& ranks,
                                           const detail::AnyKernel<Dim, Scalar>& kernel,
                                           const detail::LayerSpec<Scalar>& layer,
                                           const Boundary<Dim>& boundary,
                                           const OperatorOptions& options) {
    using namespace detail;
    checked_rate(name, kernel);
    const Share share = balanced_share(ranks, kernel, layer, boundary, options.tolerance);
    const auto core = make_operator(kernel, layer, boundary, nullptr, options, {}, 0, share);
    const auto assemble = [ranks, core, limit = options.memory_limit] {
      return ranks->together([&] { return assemble_near(*ranks, *core, limit); });
    };
    auto parts = std::make_shared<Parts>(Parts{share, core->summation(), core->bytes(), assemble});
    Shell shell{ranks, [core](Vec x, Vec y) {
                  constexpr Index columns = sizeof(PetscScalar) / sizeof(Scalar);
                  const Matrix<Scalar> density = read_vector<Scalar>(x, columns);
                  require_finite(name, "the vector", density);
                  write_vector(core->apply(density), y);
                }};
    if (count_over(ranks.get(), core->rows() - core->cols()) == 0)
      shell.diagonal = [ranks, core](Vec into) { write_vector(diagonal_of(*ranks, *core), into); };
    parts->matrix = Shell::make(std::move(shell), core->rows(), core->cols());
    return parts;
  }

  std::shared_ptr<Parts> parts_;
};

}  // namespace qbmax::petsc
