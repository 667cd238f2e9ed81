#pragma once

// A polar rule on the part of a surface panel right under a target. A line expansion's kernel has a
// high-order singularity in the distance from the foot, but is smooth in the angle, so rays need a
// quarter of the points that rectangles would. They run from the foot to the sides of a box of
// parameters.
//
// The shape and the Legendre polynomials are turned into Taylor series about the foot. A term of
// total degree m is then sᵐ along every ray, and SIMD runs across the rays.

#include <algorithm>
#include <numeric>
#include <vector>

#include "qbmax/evaluation/near/ray.hpp"
#include "qbmax/evaluation/near/tensor_grid.hpp"

namespace qbmax::detail {

// A template only so that a program on curves never compiles it.
template <int Dim = 3>
class Fan {
 public:
  /// The box, measured from the anchor, and the rule's modelled error.
  Piece box;

  /// Plans a box that reaches `radius` from the foot. False if rectangles serve better.
  bool plan(const Split<Dim>& split, const NearPanel<Dim>& near, const Singularities<Dim>& poles,
            double radius) {
    panel_ = &split.mesh().panels[near.index];
    near_ = &near;
    const PanelPlan<Dim>& plan = split.plan(near.index);
    if (!aim_rays(plan, near, poles, radius, rays_)) return false;
    box = {.expanded = near.expanded};
    for (int d = 0; d < 2; ++d) {
      // A thin strip between the box and the panel's edge would cost more than a longer box.
      const double half = rays_.shortest / PanelSet<Dim>::height(near.frame, d);
      const auto reach = [&](double to_edge) {
        return to_edge < std::min(1.7 * half, 0.7) ? to_edge : std::min(half, to_edge);
      };
      box.low[d] = -reach(1 + near.anchor[d]);
      box.high[d] = reach(1 - near.anchor[d]);
    }
    if (!plan_angles(split.model(), plan) || !plan_ray(split.model(), plan, poles, rays_, parts_))
      return false;
    steps_.clear();
    for (const Piece& part : parts_) {
      box.error += 0.5 * part.error;
      const QuadratureRule& gauss = gauss_rule(part.nodes[0]);
      const double half = (part.high[0] - part.low[0]) / 2;
      for (Index i = 0; i < gauss.nodes.size(); ++i) {
        const double at = part.low[0] + half * (1 + gauss.nodes[i]);
        steps_.push_back({at, at * half * gauss.weights[i]});
      }
    }
    return true;
  }

  /// Calls `evaluate()` on the buffer as often as it takes, and adds `factor` times the moments to
  /// the grid's. Returns the integral of the kernel's magnitude.
  template <std::invocable Evaluate>
  double integrate(const Point<Dim>& pole, double shape_tolerance, double factor,
                   SourceBuffer<Dim>& buffer, TensorGrid<Dim>& grid, const Evaluate& evaluate) {
    const int modes = grid.modes();
    for (int d = 0; d < 2; ++d) shift_basis(d, std::max(modes, grid.shape_modes()));
    shift_shape(grid.shape_modes(), shape_tolerance);
    const int powers = 2 * modes - 1;
    along_rays_.assign(static_cast<std::size_t>(grid.planes()) * packs_ * powers, Register{});
    double mass = 0;
    const int most_steps =
        static_cast<int>((SourceBuffer<Dim>::capacity - batch_size) / (packs_ * lanes));
    for (int first = 0; first < std::ssize(steps_); first += most_steps) {
      const int count = std::min(most_steps, static_cast<int>(steps_.size()) - first);
      lay(near_->arm - pole, first, count, buffer);
      evaluate();
      mass += sum_rays(buffer, first, count, grid.planes(), powers);
    }
    for (int plane = 0; plane < grid.planes(); ++plane) add_moments(plane, factor, grid);
    return factor * mass;
  }

 private:
  static constexpr int most_rays = 160;
  static constexpr int most_powers = 2 * max_modes;

  struct Step {
    double at;
    double weight;
  };

  Point<Dim> physical(const Parameter& step) const {
    return step[0] * near_->frame.tangent[0] + step[1] * near_->frame.tangent[1];
  }

  /// After the integral along a ray, what is left is singular only where a complex ray has no
  /// length.
  bool plan_angles(const ErrorModel& model, const PanelPlan<Dim>& plan) {
    const double radius = rays_.shortest;
    const std::array<Parameter, 4> corners{box.low, Parameter{box.high[0], box.low[1]}, box.high,
                                           Parameter{box.low[0], box.high[1]}};
    unit_ = {std::max(-box.low[0], box.high[0]), std::max(-box.low[1], box.high[1])};
    rays_.bend =
        (panel_->bend[0] * unit_[0] * unit_[0] + panel_->bend[2] * unit_[1] * unit_[1]) / 2 +
        panel_->bend[1] * unit_[0] * unit_[1];
    rays_.bandwidth = plan.bandwidth[0] * unit_[0] + plan.bandwidth[1] * unit_[1];
    const double mass = 0.6 * model.local_mass(radius) / plan.scale *
                        (1 + 0.15 * std::log(radius / rays_.height)) *
                        std::exp(-model.decay() * near_->arm.norm());
    int rays = 0;
    for (int side = 0; side < 4; ++side) {
      const Parameter& from = corners[side];
      const Parameter& to = corners[(side + 1) % 4];
      const Parameter half{(to[0] - from[0]) / 2, (to[1] - from[1]) / 2};
      const double length = physical(half).norm();
      rays_.longest = std::max(rays_.longest, physical(from).norm());
      const double axis = (physical(from).norm() + physical(to).norm()) / (2 * length);
      const double ellipse =
          1 + (axis - 1 + std::sqrt(std::max(0.0, axis * axis - 1))) * (1 - rays_.bend / radius);
      const SpanRule rule = model.with_simple_pole().rule(
          model.span(ellipse, plan.bandwidth[side % 2] * std::abs(half[side % 2]), length,
                     rays_.bend, 0),
          model.digits(std::log(mass)));
      if (rule.nodes > max_tabulated_rule || rays + rule.nodes > most_rays) return false;
      box.error += 0.6 * mass * std::exp(rule.log_error);
      const QuadratureRule& gauss = gauss_rule(rule.nodes);
      for (int i = 0; i < rule.nodes; ++i, ++rays) {
        for (int d = 0; d < 2; ++d)
          direction_[d][rays] = (from[d] + half[d] * (1 + gauss.nodes[i])) / unit_[d];
        ray_weight_[rays] = gauss.weights[i] * (from[0] * half[1] - from[1] * half[0]);
      }
    }
    packs_ = (rays + lanes - 1) / lanes;
    for (int ray = rays; ray < packs_ * lanes; ++ray) {
      for (auto& direction : direction_) direction[ray] = direction[0];
      ray_weight_[ray] = 0;
    }

    return true;
  }

  /// taylor_[d][i][a] is the coefficient of xᵃ in Pᵢ(anchor + unit·x).
  void shift_basis(int d, int count) {
    auto& taylor = taylor_[d];
    for (int i = 0; i < count; ++i) std::fill_n(taylor[i].begin(), count, 0.0);
    taylor[0][0] = 1;
    for (int i = 0; i + 1 < count; ++i) {
      for (int a = 0; a <= i + 1; ++a) {
        const double times_x =
            near_->anchor[d] * taylor[i][a] + (a > 0 ? unit_[d] * taylor[i][a - 1] : 0);
        taylor[i + 1][a] = legendre_steps[i].rise * times_x -
                           (i > 0 ? legendre_steps[i].fall * taylor[i - 1][a] : 0);
      }
    }
  }

  /// Finds the shape's Taylor coefficients and the total degree that matters, and sums each
  /// degree's terms on each ray.
  void shift_shape(int modes, double tolerance) {
    shape_.assign(static_cast<std::size_t>(modes) * modes, Point<Dim>::Zero());
    std::array<double, most_powers> by_degree{};
    typename Panel<Dim>::Row row;
    for (int b = 0; b < modes; ++b) {
      panel_->collapse(&taylor_[1][0][b], max_modes, modes, row);
      for (int a = 0; a < modes; ++a) {
        Point<Dim>& term = shape_[b * modes + a];
        for (int i = a; i < modes; ++i) term += taylor_[0][i][a] * Point<Dim>::Map(&row[i * 3]);
        by_degree[a + b] += (a + b) * term.cwiseAbs().sum();
      }
    }
    degree_ = 2 * (modes - 1);
    for (double dropped = by_degree[degree_]; degree_ > 1 && dropped < tolerance * rays_.shortest;
         dropped += by_degree[degree_])
      --degree_;

    slopes_.assign(static_cast<std::size_t>(packs_) * degree_, {});
    for (int pack = 0; pack < packs_; ++pack) {
      const auto power = powers_of_directions(pack, modes);
      for (int b = 0; b < modes; ++b) {
        for (int a = b == 0 ? 1 : 0; a < modes && a + b <= degree_; ++a) {
          Slopes& slopes = slopes_[pack * degree_ + a + b - 1];
          const Pack in_u =
              a == 0 ? Pack{} : power[0][a - 1].pack * power[1][b].pack * (a / unit_[0]);
          const Pack in_v =
              b == 0 ? Pack{} : power[0][a].pack * power[1][b - 1].pack * (b / unit_[1]);
          const Pack whole = power[0][a].pack * power[1][b].pack;
          QBMAX_UNROLL
          for (int axis = 0; axis < 3; ++axis) {
            const double term = shape_[b * modes + a][axis];
            slopes[axis].pack += term * whole;
            slopes[3 + axis].pack += term * in_u;
            slopes[6 + axis].pack += term * in_v;
          }
        }
      }
    }
  }

  std::array<std::array<Register, max_modes>, 2> powers_of_directions(int pack, int count) const {
    std::array<std::array<Register, max_modes>, 2> power;
    for (int d = 0; d < 2; ++d) {
      power[d][0].pack = splat(1);
      for (int a = 1; a < count; ++a)
        power[d][a].pack = power[d][a - 1].pack * load_pack(&direction_[d][pack * lanes]);
    }
    return power;
  }

  void lay(const Point<Dim>& base, int first, int count, SourceBuffer<Dim>& buffer) const {
    buffer.count = 0;
    for (int pack = 0; pack < packs_; ++pack) {
      for (int step = first; step < first + count; ++step, buffer.count += lanes) {
        const double s = steps_[step].at;
        Pack total[9]{};  // NOLINT(*-avoid-c-arrays): std::array would drop the vector attribute
        for (int m = degree_ - 1; m >= 0; --m) {
          QBMAX_UNROLL
          for (int i = 0; i < 9; ++i) total[i] = total[i] * s + slopes_[pack * degree_ + m][i].pack;
        }
        QBMAX_UNROLL
        for (int axis = 0; axis < 3; ++axis) {
          const int next = (axis + 1) % 3;
          const int last = (axis + 2) % 3;
          store_pack(&buffer.arm[axis][buffer.count], base[axis] + s * total[axis]);
          store_pack(&buffer.normal[axis][buffer.count],
                     panel_->orientation *
                         (total[3 + next] * total[6 + last] - total[3 + last] * total[6 + next]));
        }
      }
    }
    buffer.pad();
  }

  /// Adds the values times each power of s to along_rays_.
  double sum_rays(const SourceBuffer<Dim>& buffer, int first, int count, int planes, int powers) {
    Pack mass{};
    for (int plane = 0; plane < planes; ++plane) {
      for (int pack = 0; pack < packs_; ++pack) {
        Register* sums = &along_rays_[(plane * packs_ + pack) * powers];
        const Pack ray_weight = load_pack(&ray_weight_[pack * lanes]);
        // Four steps at a time hide the wait on each product.
        for (int step = 0; step < count; step += 4) {
          Pack term[4];  // NOLINT(*-avoid-c-arrays): as above
          Pack s[4];     // NOLINT(*-avoid-c-arrays)
          QBMAX_UNROLL
          for (int i = 0; i < 4; ++i) {
            const int at = std::min(step + i, count - 1);
            s[i] = splat(steps_[first + at].at);
            term[i] = (step + i < count ? steps_[first + at].weight : 0) * ray_weight *
                      load_pack(&buffer.value[plane][(pack * count + at) * lanes]);
            mass += magnitude(term[i]);
          }
          for (int m = 0; m < powers; ++m) {
            sums[m].pack += (term[0] + term[1]) + (term[2] + term[3]);
            QBMAX_UNROLL
            for (int i = 0; i < 4; ++i) term[i] *= s[i];
          }
        }
      }
    }
    return sum(mass);
  }

  void add_moments(int plane, double factor, TensorGrid<Dim>& grid) {
    const int modes = grid.modes();
    monomials_.assign(static_cast<std::size_t>(modes) * modes, Register{});
    for (int pack = 0; pack < packs_; ++pack) {
      const auto power = powers_of_directions(pack, modes);
      const Register* sums = &along_rays_[(plane * packs_ + pack) * (2 * modes - 1)];
      for (int b = 0; b < modes; ++b) {
        for (int a = 0; a < modes; ++a)
          monomials_[b * modes + a].pack += sums[a + b].pack * power[0][a].pack * power[1][b].pack;
      }
    }
    std::array<std::array<double, max_modes>, max_modes> half_done;
    for (int b = 0; b < modes; ++b) {
      std::array<double, max_modes> row;
      for (int a = 0; a < modes; ++a) row[a] = factor * sum(monomials_[b * modes + a].pack);
      for (int i = 0; i < modes; ++i)
        half_done[i][b] =
            std::inner_product(row.begin(), row.begin() + i + 1, taylor_[0][i].begin(), 0.0);
    }
    for (int j = 0; j < modes; ++j) {
      for (int i = 0; i < modes; ++i) {
        grid.add_moment(plane, j * modes + i,
                        std::inner_product(half_done[i].begin(), half_done[i].begin() + j + 1,
                                           taylor_[1][j].begin(), 0.0));
      }
    }
  }

  /// One total degree's terms of the step, and of its derivatives in u and v, on a register of
  /// rays.
  using Slopes = std::array<Register, 9>;

  const Panel<Dim>* panel_ = nullptr;
  const NearPanel<Dim>* near_ = nullptr;
  /// The Taylor series are in steps divided by this, which keeps their terms in range.
  Parameter unit_{};
  Rays rays_;
  int packs_ = 0;
  int degree_ = 0;
  std::array<std::array<double, most_rays>, 2> direction_{};
  std::array<double, most_rays> ray_weight_{};
  std::vector<Piece> parts_;
  std::vector<Step> steps_;
  std::array<std::array<std::array<double, max_modes>, max_modes>, 2> taylor_{};
  std::vector<Point<Dim>> shape_;
  std::vector<Slopes> slopes_;
  std::vector<Register> along_rays_;
  std::vector<Register> monomials_;
};

}  // namespace qbmax::detail
