#pragma once

// Checks that all ranks have passed the same arguments, by hashes of their bits.

#include <bit>
#include <cstdint>
#include <initializer_list>
#include <vector>

#include "qbmax/core/team.hpp"
#include "qbmax/evaluation/values.hpp"
#include "qbmax/geometry/boundary.hpp"
#include "qbmax/kernels/green.hpp"
#include "qbmax/kernels/two_part.hpp"

namespace qbmax::detail {

class Fingerprint {
 public:
  explicit Fingerprint(std::string_view plural) : name(plural) {}

  std::string_view name;

  template <class... Numbers>
  Fingerprint& add(const Numbers&... numbers) {
    (add_number(numbers), ...);
    return *this;
  }

  template <NodalValues Values>
  Fingerprint& add_all(const Values& values) {
    const auto& plain = values.matrix().eval();
    add(plain.rows(), plain.cols());
    for (Index c = 0; c < plain.cols(); ++c) {
      for (Index i = 0; i < plain.rows(); ++i) add(plain(i, c));
    }
    return *this;
  }

  /// As many bits as a double holds exactly.
  double value() const { return static_cast<double>(hash_ >> 11U); }

 private:
  template <class T>
    requires(Number<T> || std::is_enum_v<T>)
  void add_number(const T& number) {
    if constexpr (is_complex<T>) {
      add(number.real(), number.imag());
    } else {
      // Adding 0 makes the two zeros one.
      hash_ ^= std::bit_cast<std::uint64_t>(static_cast<double>(number) + 0.0);
      for (int round = 0; round < 2; ++round) hash_ = (hash_ ^ hash_ >> 32U) * 0x9E3779B97F4A7C15U;
    }
  }

  std::uint64_t hash_ = 1;
};

template <class Coefficient, Derivative Taken>
Fingerprint fingerprint(const Layer<Coefficient, Taken>& layer) {
  return Fingerprint("layers").add(layer.single_coefficient, layer.double_coefficient, Taken);
}

/// Collective. `others` stand for the call's further arguments.
template <LayerKernel K>
void require_same_problem(const Team& team, std::string_view function, const K& kernel,
                          const Boundary<K::dim>& boundary,
                          std::initializer_list<Fingerprint> others) {
  std::vector<Fingerprint> prints{Fingerprint("boundaries"), Fingerprint("kernels")};
  prints[0].add_all(boundary.nodes()).add_all(boundary.normals()).add_all(boundary.weights());
  prints[0].add(boundary.panel_count(), boundary.component_count());
  prints[1].add(Complex(kernel.rate()), input_count<K>, TwoPartKernel<K>);
  if constexpr (Kernel<K> && !BuiltInKernel<K>) {
    const auto [value, slope] = kernel.scaled(mesh_of(boundary).panels.front().half_length());
    prints[1].add(value, slope);
  }
  prints.insert(prints.end(), others);
  std::vector<double> extremes;
  for (const Fingerprint& print : prints)
    extremes.insert(extremes.end(), {print.value(), -print.value()});
  team.combine(Combine::max, extremes);
  for (std::size_t i = 0; i < prints.size(); ++i) {
    if (extremes[2 * i] != -extremes[2 * i + 1])
      fail(function, "the ranks passed different ", prints[i].name,
           "; all must pass the same, to the last bit");
  }
}

}  // namespace qbmax::detail
