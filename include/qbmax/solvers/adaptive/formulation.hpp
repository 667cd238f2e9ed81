#pragma once

// The integral equation of an adaptive solve. In each medium u = ±(D μ − S f), with + outside, and
// the equation asks that u take a wanted value on the boundary. On each tile μ, f and that value
// are blends of the unknowns and the data.
//
// Mostly this is Green's formula: μ is u itself and f is ∂u/∂ν, of which the condition gives one.
// So the unknown has only the solution's own singularities, and a flux needs no hypersingular
// integral. Where Dirichlet data jump, ∂u/∂ν has no integral, and a problem with no other condition
// takes μ as a free density instead.

#include <algorithm>
#include <optional>
#include <vector>

#include "qbmax/solvers/adaptive/tiling.hpp"
#include "qbmax/solvers/adaptive_core.hpp"
#include "qbmax/solvers/regions.hpp"

namespace qbmax::detail {

template <RealOrComplex Scalar>
struct Blend {
  std::array<Scalar, 2> unknown{};
  std::array<Scalar, 2> data{};
};

/// One medium's functions on one kind of tile.
template <RealOrComplex Scalar>
struct Roles {
  Blend<Scalar> dipole;
  Blend<Scalar> charge;
  Blend<Scalar> wanted;
};

template <int Dim, RealOrComplex Scalar>
struct Domain {
  AnyKernel<Dim, Scalar> kernel;
  Side side;
  Scalar unit;  ///< The formula's sign, over the kernel's strength.
  /// A wave could ring on the other side, unless the formula must vanish just off the boundary too.
  bool rings = false;
  /// For Laplace's equation in the plane, u has an unknown constant, and f no net.
  bool has_constant = false;
  /// The net is taken times this, which makes it about the error that it causes in that constant.
  double net_weight = 1;
  std::vector<Roles<Scalar>> roles = {};  ///< For each rule, and then for an open component.

  Complex rate() const { return kernel.rate(); }
};

/// The value of u that a unit of a rule's data makes, if they vary over this length.
template <int Dim, RealOrComplex Scalar>
double data_effect(const Problem<Dim, Scalar>& problem, int rule, int channel, double length) {
  if (problem.media.size() == 2 ? channel == 0 : problem.rules[rule].fixes_value) return 1;
  double stiffness = std::abs(problem.rules[rule].alpha);
  for (const auto& medium : problem.media)
    stiffness += std::abs(medium.coefficient) * (std::abs(medium.kernel.rate()) + 1 / length);
  return 1 / stiffness;
}

/// A Robin wall that feeds the solution carries waves, whose modes a mesh must resolve to show a
/// resonance. Their rate for each rule, or 0.
template <int Dim, RealOrComplex Scalar>
std::vector<Complex> wall_waves(const Problem<Dim, Scalar>& problem) {
  const Complex k = problem.media[0].kernel.rate();
  const double sign = problem.media[0].side == Side::exterior ? 1 : -1;
  std::vector<Complex> rates;
  rates.reserve(problem.rules.size());
  for (const Rule<Dim>& rule : problem.rules)
    rates.push_back(sign * rule.alpha.real() > 0 ? std::sqrt(k * k - rule.alpha * rule.alpha) : 0);
  return rates;
}

template <int Dim, RealOrComplex Scalar>
class Formulation {
 public:
  std::vector<Domain<Dim, Scalar>> domains;
  std::optional<Boundary<Dim>> closed;  ///< The closed components of the given boundary.
  double diameter;
  bool free_density = false;
  bool all_dirichlet = true;
  /// Not 0 if the problem may be near a resonance: the wavenumber of its modes.
  double resonant = 0;

  /// The problem must outlive this. `jumps` tells whether Dirichlet data jump.
  Formulation(const Problem<Dim, Scalar>& problem, const Boundary<Dim>& given,
              const Tiling<Dim>& tiling, bool jumps)
      : closed(closed_part(problem.function, given)),
        diameter(mesh_of(given).set.box().diameter()),
        problem_(problem) {
    for (const Tile<Dim>& tile : tiling.tiles)
      all_dirichlet = all_dirichlet && problem.rules[tile.rule].fixes_value;
    free_density = all_dirichlet && jumps && !tiling.mesh().has_open_component();
    for (const auto& medium : problem.media) {
      const Side side = closed ? medium.side : Side::exterior;
      Domain<Dim, Scalar>& domain = domains.emplace_back(Domain<Dim, Scalar>{
          medium.kernel, side,
          (side == Side::exterior ? 1.0 : -1.0) / medium.kernel.strength(diameter)});
      const Complex k = domain.rate();
      domain.rings =
          closed && !free_density && may_resonate(k, region_diameters(*closed, opposite(side)));
      if (std::abs(k.imag()) > k.real() && std::abs(k.imag()) * diameter > 1)
        resonant = std::max(resonant, std::abs(k));
    }
    check_open_components(tiling);
    if (problem.media.size() == 2) {
      set_up_transmission();
    } else {
      set_up_conditions(tiling);
    }
  }

  int fields() const { return static_cast<int>(domains.size()); }
  /// |u| is subharmonic where Re k² ≥ 0.
  bool has_maximum_principle() const { return all_dirichlet && resonant == 0; }

  /// As data_effect().
  double effect(int rule, int channel, double length) const {
    return data_effect(problem_, rule, channel, std::min(length, diameter / 2));
  }

  const Roles<Scalar>& roles(int medium, const Tiling<Dim>& tiling, int p) const {
    const bool open = tiling.mesh().components[tiling.panel(p).component].open;
    return open ? domains[medium].roles.back() : domains[medium].roles[tiling.tiles[p].rule];
  }

  /// Whether a tile's condition leaves no constant free.
  bool pins(const Tile<Dim>& tile) const {
    return problem_.rules[tile.rule].fixes_value || problem_.rules[tile.rule].alpha != 0.0;
  }
  bool fixes_value(const Tile<Dim>& tile) const { return problem_.rules[tile.rule].fixes_value; }

 private:
  /// Keeps the squares of a row's entries in range.
  static constexpr double least_leakage = 1e-100;

  static std::optional<Boundary<Dim>> closed_part(std::string_view function,
                                                  const Boundary<Dim>& given) {
    const Mesh<Dim>& mesh = mesh_of(given);
    if (!mesh.has_open_component()) return given;
    std::vector<ComponentShape<Dim>> components;
    for (const Component& component : mesh.components) {
      const auto first = mesh.panels.begin() + component.first_panel;
      if (!component.open) components.emplace_back(first, first + component.panel_count);
    }
    if (components.empty()) return {};
    return assemble<Dim>(function, std::move(components));
  }

  void check_open_components(const Tiling<Dim>& tiling) const {
    for (int p = 0; p < tiling.count(); ++p) {
      const Component& component = tiling.mesh().components[tiling.panel(p).component];
      if (!component.open) continue;
      const Point<Dim> point = tiling.points.col(tiling.first[p]);
      if (fields() == 2)
        fail(problem_.function, "the boundary must be closed, but has an open component");
      if (!fixes_value(tiling.tiles[p])) {
        fail(problem_.function,
             "an open component takes only Dirichlet data, but has another condition at ",
             describe<Dim>(point));
      }
      const Region beyond = domains[0].side == Side::interior ? Region::outside : Region::inside;
      if (closed && p == component.first_panel && locate(*closed, point).region == beyond) {
        fail(problem_.function, "the open component at ", describe<Dim>(point),
             " does not lie on the side where the problem is posed");
      }
    }
  }

  void set_up_conditions(const Tiling<Dim>& tiling) {
    Domain<Dim, Scalar>& domain = domains[0];
    const Complex k = domain.rate();
    const double sign = domain.side == Side::exterior ? 1 : -1;
    const Complex eta = free_density ? coupling(*closed, domain.side, k) : 0;
    const Blend<Scalar> unknown{.unknown{1}};
    const Blend<Scalar> data{.data{1}};
    for (const Rule<Dim>& rule : problem_.rules) {
      const Scalar alpha = narrow<Scalar>(rule.alpha);
      if (free_density) {
        domain.roles.push_back({unknown, {.unknown{-sign * narrow<Scalar>(eta)}}, data});
      } else if (rule.fixes_value) {
        domain.roles.push_back({data, unknown, data});
      } else if (std::abs(alpha) < std::abs(k) + 2 / diameter) {
        domain.roles.push_back({unknown, {{-alpha}, {1}}, unknown});
      } else {
        // The flux would be a difference of large numbers.
        const Blend<Scalar> trace{{-1.0 / alpha}, {1.0 / alpha}};
        domain.roles.push_back({trace, unknown, trace});
      }
      // A wall that feeds the solution has resonances of its own.
      if (sign * rule.alpha.real() > std::abs(rule.alpha.imag()))
        resonant = std::max(resonant, std::abs(rule.alpha) + std::abs(k));
    }
    domain.roles.push_back({{}, unknown, data});

    if (Dim == 3 || k != 0.0 || (free_density && eta == 0.0)) return;
    for (int p = 0; p < tiling.count(); ++p) {
      const bool outermost = tiling.mesh().components[tiling.panel(p).component].parent < 0;
      if (pins(tiling.tiles[p]) && (outermost || domain.side == Side::interior))
        domain.has_constant = true;
    }
    if (domain.has_constant)
      domain.net_weight = 1 / std::clamp(leakage(tiling), least_leakage, 1.0);
  }

  /// About the net flux that raising u by 1 draws through the walls.
  double leakage(const Tiling<Dim>& tiling) const {
    Complex total = 0;
    double sizes = 0;
    for (int p = 0; p < tiling.count(); ++p) {
      if (fixes_value(tiling.tiles[p])) return 1;
      const Complex part = problem_.rules[tiling.tiles[p].rule].alpha * tiling.areas[p];
      total += part;
      sizes += std::abs(part);
    }
    return std::max(std::abs(total), sizes * sizes);
  }

  /// The unknowns are u inside, and ∂u/∂ν on the side where that is larger.
  void set_up_transmission() {
    const std::array coefficients{narrow<Scalar>(problem_.media[0].coefficient),
                                  narrow<Scalar>(problem_.media[1].coefficient)};
    const Scalar contrast = coefficients[0] / coefficients[1];
    const bool inner_flux = std::abs(contrast) <= 1;
    const Blend<Scalar> inside{.unknown{1, 0}};
    const Blend<Scalar> outside{{1, 0}, {1, 0}};
    const Blend<Scalar> flux{.unknown{0, 1}};
    const Blend<Scalar> flux_inside{{0, 1.0 / contrast}, {0, -1.0 / coefficients[0]}};
    const Blend<Scalar> flux_outside{{0, contrast}, {0, 1.0 / coefficients[1]}};
    domains[0].roles = {{inside, inner_flux ? flux : flux_inside, inside}};
    domains[1].roles = {{outside, inner_flux ? flux_outside : flux, outside}};
    domains[0].has_constant = Dim == 2 && domains[0].rate() == 0.0;
    domains[0].net_weight = std::clamp<double>(std::abs(contrast), 1, 1 / least_leakage);
    // Plasmons live on the surface between coefficients of opposite signs.
    if (std::real(contrast) < 0) resonant = std::max(resonant, 8 / diameter);
  }

  const Problem<Dim, Scalar>& problem_;
};

}  // namespace qbmax::detail
