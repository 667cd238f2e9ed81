#pragma once

#include <cmath>

#include "qbmax/solvers/equation.hpp"
#include "qbmax/solvers/region_levels.hpp"

namespace qbmax::detail {

/// Green's formula ±(D u − S f) is the solution on its side, and zero on the other. Its limit from
/// there is the equation for u. A wave could ring on that side, unless the formula must also vanish
/// just off the boundary.
template <int Dim, RealOrComplex Scalar>
class NeumannEquation final : public Equation<Dim, Scalar> {
 public:
  /// The data must outlive this.
  NeumannEquation(const AnyKernel<Dim, Scalar>& kernel, const Boundary<Dim>& boundary,
                  const Matrix<Scalar>& data, const RegionLevels<Dim, Scalar>& levels,
                  const OperatorOptions& options, const Share& own)
      : data_(data),
        levels_(levels.own_part(mesh_of(boundary), own)),
        sign_(options.side == Side::interior ? -1 : 1),
        unit_(1.0 / kernel.strength(mesh_of(boundary).set.box().diameter())) {
    const Complex k = kernel.rate();
    OperatorOptions beyond = options;
    beyond.side = opposite(options.side);
    const bool rings = may_resonate(k, region_diameters(boundary, beyond.side));
    const double share = rings ? 0.5 : 1;
    beyond.memory_limit *= share;
    const Points<Dim> nodes = own.own_points(boundary.nodes());
    this->right_side.setZero(nodes.cols(), data.cols());
    const auto add_formula = [&](Scalar factor, const Points<Dim>* points, double from) {
      const double middle = from + share / 2;
      matrices_.push_back(make_operator(kernel, LayerSpec<Scalar>{0, factor}, boundary, points,
                                        step_options(beyond, options.progress, from, middle), {}, 0,
                                        own));
      this->bytes += matrices_.back()->bytes();
      this->right_side +=
          evaluate_columns(kernel, {factor, 0}, boundary, data, points != nullptr ? *points : nodes,
                           {options.tolerance, beyond.side, options.summation,
                            part_of(options.progress, middle, from + share)},
                           Nodal::polynomials, own.team())
              .values;
    };
    add_formula(unit_, nullptr, 0);
    if (rings) {
      const Points<Dim> points = inner_surface(boundary, nodes, own.own_points(boundary.normals()),
                                               beyond.side, 1 / std::abs(k));
      add_formula(unit_ * narrow<Scalar>({0, std::copysign(1.0, k.imag())}), &points, share);
    }
    levels_.add_wanted(-sign_ / 2, this->right_side);
  }

  Matrix<Scalar> product(const Matrix<Scalar>& x) const override {
    Matrix<Scalar> result = matrices_.front()->apply(x);
    if (matrices_.size() > 1) result += matrices_.back()->apply(x);
    levels_.add_levels(x, -sign_ / 2, result);
    return result;
  }

  const OperatorCore<Scalar>& leading() const override { return *matrices_.front(); }

  void represent(const Matrix<Scalar>& x, Representation<Dim, Scalar>& solution) const override {
    solution.terms = {{{0, sign_ * unit_}, x}, {{-sign_ * unit_, 0}, data_}};
  }

 private:
  const Matrix<Scalar>& data_;
  RegionLevels<Dim, Scalar> levels_;
  double sign_;  ///< The jump of D from its principal value to the problem's side, times 2.
  Scalar unit_;  ///< Makes the kernel a Green's function.
  std::vector<std::shared_ptr<const OperatorCore<Scalar>>> matrices_;
};

}  // namespace qbmax::detail
