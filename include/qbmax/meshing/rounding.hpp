#pragma once

// Finds how a list's coordinates were rounded: to a number of decimals, to a number of digits, or
// to single precision. It goes by the values, since files pad them with zeros and arrays have no
// text.

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "qbmax/meshing/outline.hpp"

namespace qbmax::detail {

template <int Dim>
class RoundingFinder {
 public:
  /// Sets the `unit` of each vertex.
  static void mark(Outline<Dim>& outline, double diameter) {
    std::vector<Digits> all;
    std::vector<int> decimals;
    bool single = true;
    bool rectilinear = true;
    for (Index i = 0; i < outline.size(); ++i) {
      rectilinear = rectilinear && (outline.step(i).real() == 0 || outline.step(i).imag() == 0);
      for (const double value : {outline[i].real(), outline[i].imag()}) {
        const Digits& own = all.emplace_back(value);
        if (value == 0) continue;
        decimals.push_back(own.decimals());
        single = single && std::abs(value - static_cast<float>(value)) <= own.unit() / 2;
      }
    }
    if (rectilinear) return;
    // A few points may have been added with more digits.
    std::sort(decimals.begin(), decimals.end());
    const double common_unit = std::pow(10.0, -decimals[decimals.size() * 9 / 10]);
    const int common_digits = fixed_digits(all);
    double largest = 0;
    for (Index i = 0; i < outline.size(); ++i) {
      const Digits& x = all[2 * i];
      const Digits& y = all[2 * i + 1];
      double unit = std::min({common_unit, x.unit(), y.unit()});
      if (std::max(x.count, y.count) <= common_digits)
        unit = std::pow(10.0, std::max(x.exponent, y.exponent) + 1 - common_digits);
      if (single)
        unit = std::max(unit, std::numeric_limits<float>::epsilon() * std::abs(outline[i]));
      outline.vertices[i].unit = unit;
      largest = std::max(largest, unit);
    }
    if (largest >
        (outline.size() < many_points ? coarsest_for_few : coarsest_for_many) * diameter) {
      for (auto& vertex : outline.vertices) vertex.unit = 0;
    }
  }

 private:
  /// Numbers with more digits are exact.
  static constexpr int most_digits = 13;
  /// Nobody prints fewer significant digits, but round stations have them.
  static constexpr int fewest_digits = 4;
  /// Numbers are exact too if their unit is above these shares of the diameter: someone chose round
  /// numbers.
  static constexpr double coarsest_for_few = 1.1e-3;
  static constexpr double coarsest_for_many = 1.1e-2;
  static constexpr Index many_points = 30;

  /// The fewest decimal digits that give a number.
  struct Digits {
    double size;
    int exponent = -300;  ///< Of the first.
    int count = 0;        ///< None for zero.

    explicit Digits(double value) : size(std::abs(value)) {
      if (value == 0) return;
      exponent = std::max(exponent, static_cast<int>(std::floor(std::log10(std::abs(value)))));
      double scaled = std::abs(value) * std::pow(10.0, -exponent);
      for (count = 1; count <= most_digits; ++count, scaled *= 10) {
        if (std::abs(scaled - std::round(scaled)) <= 8 * epsilon * scaled) break;
      }
    }

    int decimals() const { return std::max(0, count - 1 - exponent); }
    double unit() const {
      return count == 0 ? infinity : count > most_digits ? 0 : std::pow(10.0, -decimals());
    }
  };

  /// The number of digits that most of the smallest values and most of the largest have, or −1.
  static int fixed_digits(std::vector<Digits> all) {
    std::erase_if(all, [](const Digits& own) { return own.count == 0; });
    std::sort(all.begin(), all.end(),
              [](const Digits& a, const Digits& b) { return a.size < b.size; });
    const Index few = std::ssize(all) / 16 + 1;
    const Index part = std::ssize(all) / 4;
    for (int count = fewest_digits; count <= most_digits; ++count) {
      const auto has_count = [&](const Digits& own) { return own.count == count; };
      if (2 * std::count_if(all.begin(), all.begin() + few, has_count) > few &&
          3 * std::count_if(all.begin(), all.begin() + part, has_count) > 2 * part &&
          3 * std::count_if(all.end() - part, all.end(), has_count) > 2 * part) {
        return count;
      }
    }
    return -1;
  }
};

}  // namespace qbmax::detail
