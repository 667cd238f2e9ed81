#pragma once

// The far field's loops for Stokes and Biharmonic. With w = y − x, a pole at y with the direction e
// and the charge m has these fields at x:
//
//     harmonic      φ = m·L₀ − L₁·(w·e)
//     biharmonic    φ = m·H₀ − H₁·(w·e)
//     Stokes        u = (F₀ − H₁)·e + (H₂·(w·e) + m·L₁)·w        p = −L₁·(w·e) − m·k²L₀
//
// As a measurement it takes m·φ + e·∇φ, or e·u + m·p. By reciprocity, a layer's source takes what
// it is made of: a·φ + b·ν·∇φ, or a·u + b·(the traction). A pressure is harmonic, so Laplace's
// poles serve it, and its source takes the same of the flow u = ∇φ, p = −k²φ.

#include <algorithm>
#include <array>

#include "qbmax/integrand/channel_loops.hpp"
#include "qbmax/integrand/kernel_row.hpp"
#include "qbmax/kernels/two_part_algebra.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class TwoPartChannels final : public ChannelLoops<Dim, Scalar> {
 public:
  TwoPartChannels(Family family, Scalar k) : family_(family), k_squared_(k * k), radials_(k) {}

  PoleKind pole_kind(const LayerSpec<Scalar>& layer) const override {
    if (family_ == Family::biharmonic) return PoleKind::biharmonic;
    return layer.derivative == Derivative::pressure ? PoleKind::harmonic : PoleKind::stokes;
  }

  Scalar constant() const override {
    return family_ == Family::biharmonic ? radials_.constant() : 0.0;
  }

  void fill_poles(PoleChoice poles, const SourceRun& run, const Pole<Dim>& pole, double* row,
                  Index stride) const override {
    if (poles.kind != PoleKind::stokes)
      return fill_potentials(poles, pole.charge, 1, {pole.position, pole.normal}, run, row, stride);
    for (PairBatch<Dim> pairs(run, pole.position); !pairs.done();
         pairs.advance(), row += batch_size) {
      const PolePairs p(pairs);
      const TwoPartValues<Value> f = radials_(p.square, false);
      Value value = mul_add(f.f0 - f.h1, dot(p.direction, pole.normal),
                            arm_factor(f, p) * dot(p.arm, pole.normal));
      if (pole.charge != 0) value = mul_add(pressure(f, p), Batch(pole.charge), value);
      store(pairs, value, row, 0, stride);
    }
  }

  void fill_end(PoleChoice poles, const LayerSpec<Scalar>& layer, LayerEnd end,
                const SourceRun& run, const PointTarget<Dim>& point, double* row,
                Index stride) const override {
    const bool source = end == LayerEnd::source;
    const bool along_normal = layer.derivative == Derivative::normal;
    const Scalar single = source ? layer.single : along_normal ? 0.0 : 1.0;
    const Scalar dipole = source ? layer.dipole : along_normal ? 1.0 : 0.0;
    if (poles.kind == PoleKind::stokes) {
      fill_flows(single, dipole, point, run, row, stride);
    } else if (source && poles.kind == PoleKind::harmonic) {
      fill_potential_flows(single, dipole, point, run, row, stride);
    } else if (!source && layer.derivative == Derivative::gradient) {
      fill_gradients(point.position, run, row, stride);
    } else {
      fill_potentials(poles, single, dipole, point, run, row, stride);
    }
  }

  void add_flow(const LayerSpec<Scalar>& layer, const SourceRun& run, const BatchColumns& strengths,
                const PointTarget<Dim>& target, Scalar* totals) const override {
    for (Index first = 0; first < strengths.columns; first += Dim * densities_at_once) {
      const BatchColumns some{strengths.first + first * parts * strengths.stride, strengths.stride,
                              std::min(strengths.columns - first, Dim * densities_at_once)};
      add_some_flows(layer, run, some, target, totals + first);
    }
  }

 private:
  using Value = BatchOf<Scalar>;
  static constexpr Index parts = is_complex<Scalar> ? 2 : 1;
  /// They share the radial functions, and their sums take a few kilobytes of the stack.
  static constexpr Index densities_at_once = 8;

  /// A batch of poles, seen from one point.
  struct PolePairs {
    PointBatch<Dim> arm;
    PointBatch<Dim> direction;
    Batch charge;
    Batch square;
    Batch height;  ///< w·e

    QBMAX_INLINE explicit PolePairs(const PairBatch<Dim>& pairs)
        : arm(pairs.arms()),
          direction(pairs.normals()),
          charge(pairs.squared_exclusion()),
          square(dot(arm, arm)),
          height(dot(arm, direction)) {}
  };

  /// Zeros pad the row. No pole is excluded, as if each were infinitely far.
  QBMAX_INLINE static void store(const PairBatch<Dim>& pairs, const Value& value, double* row,
                                 int index, Index stride) {
    store_planes(pairs.kept(infinity, value), row + index * parts * stride, stride);
  }

  /// L₀ if it is wanted, L₁, L₂ and 1/ρ².
  struct Harmonics {
    Batch l0;
    Batch l1;
    Batch l2;
    Batch inverse_square;
  };

  QBMAX_INLINE static Harmonics harmonics(const Batch& square, bool wants_l0) {
    const Batch inverse = inverse_root(square);
    const auto [l0, l1] = laplace_radial<Dim>(square * inverse, inverse, wants_l0);
    return {l0, l1, l1 * (inverse * inverse) * Dim, inverse * inverse};
  }

  /// The factor of w in a flow's velocity.
  QBMAX_INLINE static Value arm_factor(const TwoPartValues<Value>& f, const PolePairs& p) {
    return mul_add(f.h2, p.height, f.l1 * p.charge);
  }

  QBMAX_INLINE Value pressure(const TwoPartValues<Value>& f, const PolePairs& p) const {
    const Value of_forces = -(f.l1 * p.height);
    if (k_squared_ == 0.0 || !any_above(p.charge, 0)) return of_forces;
    return of_forces - Value(k_squared_) * (harmonics(p.square, true).l0 * p.charge);
  }

  /// a·φ + b·ν·∇φ.
  [[gnu::noinline]] void fill_potentials(PoleChoice poles, Scalar a, Scalar b,
                                         const PointTarget<Dim>& point, const SourceRun& run,
                                         double* row, Index stride) const {
    for (PairBatch<Dim> pairs(run, point.position); !pairs.done();
         pairs.advance(), row += batch_size) {
      const PolePairs p(pairs);
      const bool wants_value = a != 0.0 && any_above(p.charge, 0);
      const auto finish = [&](const auto& g0, const auto& g1,
                              const auto& g2) __attribute__((always_inline)) {
        Value value = Value(a) * (g0 * p.charge - g1 * p.height);
        if (b != 0.0) {
          value =
              value + Value(b) * mul_add(g1 * p.charge - g2 * p.height, dot(p.arm, point.normal),
                                         g1 * dot(p.direction, point.normal));
        }
        store(pairs, value, row, 0, stride);
      };
      if (poles.kind == PoleKind::harmonic) {
        const Harmonics f = harmonics(p.square, wants_value);
        finish(f.l0, f.l1, f.l2);
      } else {
        const TwoPartValues<Value> f = radials_(p.square, wants_value, poles.levelled);
        finish(f.h0, f.h1, f.h2);
      }
    }
  }

  /// ∇φ of biharmonic poles.
  void fill_gradients(const Point<Dim>& point, const SourceRun& run, double* row,
                      Index stride) const {
    for (PairBatch<Dim> pairs(run, point); !pairs.done(); pairs.advance(), row += batch_size) {
      const PolePairs p(pairs);
      const TwoPartValues<Value> f = radials_(p.square, false);
      const Value along_arm = f.h1 * p.charge - f.h2 * p.height;
      for (int axis = 0; axis < Dim; ++axis)
        store(pairs, mul_add(along_arm, p.arm[axis], f.h1 * p.direction[axis]), row, axis, stride);
    }
  }

  /// a·u + b·(the traction) of harmonic poles, which is a·∇φ + b·(k²φ + 2∇∇φ)·ν.
  void fill_potential_flows(Scalar a, Scalar b, const PointTarget<Dim>& point, const SourceRun& run,
                            double* row, Index stride) const {
    for (PairBatch<Dim> pairs(run, point.position); !pairs.done();
         pairs.advance(), row += batch_size) {
      const PolePairs p(pairs);
      const Harmonics f = harmonics(p.square, b * k_squared_ != 0.0);
      const Batch slope = f.l1 * p.charge - f.l2 * p.height;
      Value along_arm = Value(a) * slope;
      Value along_direction = Value(a) * f.l1;
      Value along_normal(0.0);
      if (b != 0.0) {
        const Value twice(2.0 * b);
        const Batch bend = f.l2 * dot(p.arm, point.normal);
        const Batch curvature = mul_add(bend, p.charge - p.height * f.inverse_square * (Dim + 2),
                                        f.l2 * dot(p.direction, point.normal));
        along_arm = mul_add(twice, curvature, along_arm);
        along_direction = mul_add(twice, bend, along_direction);
        along_normal = Value(b * k_squared_) * (f.l0 * p.charge - f.l1 * p.height) - twice * slope;
      }
      store_vectors(pairs, p, along_arm, along_direction, along_normal, point.normal, row, stride);
    }
  }

  /// a·u + b·(the traction) of Stokes' poles.
  void fill_flows(Scalar a, Scalar b, const PointTarget<Dim>& point, const SourceRun& run,
                  double* row, Index stride) const {
    for (PairBatch<Dim> pairs(run, point.position); !pairs.done();
         pairs.advance(), row += batch_size) {
      const PolePairs p(pairs);
      const TwoPartValues<Value> f = radials_(p.square, false);
      const Value factor = arm_factor(f, p);
      Value along_arm = factor * Value(a);
      Value along_direction = (f.f0 - f.h1) * Value(a);
      Value along_normal(0.0);
      if (b != 0.0) {
        const Batch height = dot(p.arm, point.normal);
        const Value shear = (f.f1 - f.h2 - f.h2) * Value(b);
        const Value stretch = mul_add(f.h3, p.height, f.l1 * (p.charge * Dim / p.square));
        along_arm = mul_add(stretch * Value(2.0 * b), height,
                            mul_add(shear, dot(p.direction, point.normal), along_arm));
        along_direction = mul_add(shear, height, along_direction);
        along_normal = (pressure(f, p) + factor + factor) * Value(-b);
      }
      store_vectors(pairs, p, along_arm, along_direction, along_normal, point.normal, row, stride);
    }
  }

  QBMAX_INLINE static void store_vectors(const PairBatch<Dim>& pairs, const PolePairs& p,
                                         const Value& along_arm, const Value& along_direction,
                                         const Value& along_normal, const Point<Dim>& normal,
                                         double* row, Index stride) {
    QBMAX_UNROLL
    for (int axis = 0; axis < Dim; ++axis) {
      store(
          pairs,
          mul_add(along_arm, p.arm[axis],
                  mul_add(along_direction, p.direction[axis], along_normal * Batch(normal[axis]))),
          row, axis, stride);
    }
  }

  /// The matrix is A·I + B·wwᵀ + C·wνᵀ + E·νwᵀ, as in two_part_algebra.hpp.
  void add_some_flows(const LayerSpec<Scalar>& layer, const SourceRun& run,
                      const BatchColumns& strengths, const PointTarget<Dim>& target,
                      Scalar* totals) const {
    const bool traction = layer.derivative == Derivative::normal;
    const Scalar single = traction ? 0.0 : layer.single;
    const Scalar stress = traction ? -layer.single : layer.dipole;
    std::array<Value, Dim * densities_at_once> sums;  // NOLINT(*-member-init): filled
    std::fill_n(sums.begin(), strengths.columns, Value(0.0));
    const double* densities = strengths.first;
    for (PairBatch<Dim> pairs(run, target.position); !pairs.done();
         pairs.advance(), densities += batch_size) {
      const Batch square = pairs.square();
      const TwoPartValues<Value> f = radials_(maximum(square, pairs.squared_exclusion()), false);
      const Batch weight = pairs.kept(square, Batch(1));
      const PointBatch<Dim> arm = pairs.arms();
      // `finish` adds the terms in wνᵀ and νwᵀ to the factor of w and to the sums.
      const auto add = [&](const Value& identity, const Value& arms,
                           const auto& finish) __attribute__((always_inline)) {
        for (Index c = 0; c < strengths.columns; c += Dim) {
          const auto density = [&](int axis) __attribute__((always_inline)) {
            return load_planes<Scalar>(densities + (c + axis) * parts * strengths.stride,
                                       strengths.stride);
          };
          const auto along = [&](const PointBatch<Dim>& vector) __attribute__((always_inline)) {
            Value total = density(0) * vector[0];
            QBMAX_UNROLL
            for (int axis = 1; axis < Dim; ++axis)
              total = mul_add(density(axis), vector[axis], total);
            return total;
          };
          const Value projection = along(arm);
          const Value along_arm = finish(arms * projection, projection, along, &sums[c]);
          QBMAX_UNROLL
          for (int axis = 0; axis < Dim; ++axis)
            sums[c + axis] =
                mul_add(along_arm, arm[axis], mul_add(identity, density(axis), sums[c + axis]));
        }
      };
      const Value a = Value(single) * weight;
      if (stress == 0.0) {
        add((f.f0 - f.h1) * a, f.h2 * a,
            [](const Value& value, const auto&...)
                __attribute__((always_inline)) { return value; });
        continue;
      }
      PointBatch<Dim> normal;
      QBMAX_UNROLL
      for (int axis = 0; axis < Dim; ++axis)
        normal[axis] = traction ? Batch(target.normal[axis]) : pairs.normal(axis);
      const Value b = Value(stress) * weight;
      const Batch height = dot(arm, normal);
      const Value p = (f.h2 + f.h2 - f.l1) * b;
      const Value q = (f.h2 + f.h2 - f.f1) * b;
      add(mul_add(q, height, (f.f0 - f.h1) * a), mul_add(f.h3 * b, height * -2, f.h2 * a),
          [&](const Value& value, const Value& projection, const auto& along, Value* sum)
              __attribute__((always_inline)) {
                const Value along_normal = (traction ? p : q) * projection;
                QBMAX_UNROLL
                for (int axis = 0; axis < Dim; ++axis)
                  sum[axis] = mul_add(along_normal, normal[axis], sum[axis]);
                return mul_add(traction ? q : p, along(normal), value);
              });
    }
    for (Index c = 0; c < strengths.columns; ++c) totals[c] += sum(sums[c]);
  }

  Family family_;
  Scalar k_squared_;
  TwoPartRadials<Dim, Scalar> radials_;
};

}  // namespace qbmax::detail
