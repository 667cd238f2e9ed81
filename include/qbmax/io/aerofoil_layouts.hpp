#pragma once

// The layouts of aerofoil files that do not simply run around their outlines.

#include <algorithm>
#include <cmath>
#include <vector>

#include "qbmax/meshing/outline.hpp"

namespace qbmax::detail {

/// Takes a point out of a list, with the pause before it.
template <int Dim>
void remove_point(PointList& list, Index index) {
  list.points.erase(list.points.begin() + index);
  list.lines.erase(list.lines.begin() + index);
  for (std::vector<Index>* marks : {&list.pauses, &list.starts, &list.titles}) {
    std::erase(*marks, index + 1);
    for (Index& mark : *marks) mark -= mark > index ? 1 : 0;
  }
  for (PointList::Doubt& doubt : list.doubts) doubt.point -= doubt.point > index ? 1 : 0;
}

/// Lednicer's layout: each side from the leading edge, after the counts of the two or a pause.
template <int Dim>
void join_aerofoil_sides(PointList& list) {
  std::vector<Complex>& points = list.points;
  const double upper = points[0].real();
  const double lower = points[0].imag();
  const bool counted = upper >= 2 && lower >= 2 && upper == std::floor(upper) &&
                       upper + lower + 1 == static_cast<double>(points.size());
  if (!counted && list.pauses.size() != 1) return;
  const Index first = counted ? 1 : 0;
  const Index second = counted ? static_cast<Index>(upper) + 1 : list.pauses[0];
  const double near = 0.05 * std::abs(points[second - 1] - points[first]);
  const bool same_start = points[first] == points[second] && counted;
  if (!same_start && !(std::abs(points[first] - points[second]) < near &&
                       std::abs(points[second - 1] - points.back()) < near))
    return;
  // Two outlines, one close inside the other, also start and end together; but they close.
  for (Index i = first + 1; !counted && i < second; ++i) {
    if (std::abs(points[i] - points[first]) > 1.1 * std::abs(points[second - 1] - points[first]))
      return;
  }
  std::reverse(points.begin() + first, points.begin() + second);
  std::reverse(list.lines.begin() + first, list.lines.begin() + second);
  list.pauses.clear();
  list.starts.clear();
  list.titles.clear();
  if (counted) remove_point<Dim>(list, 0);
}

/// MSES and XFOIL put the point (999, 999) between the elements of a wing.
template <int Dim>
void split_aerofoil_elements(PointList& list) {
  const Complex mark(999, 999);
  const auto is_small = [&](Complex point) { return point == mark || std::abs(point) < 100; };
  if (!std::all_of(list.points.begin(), list.points.end(), is_small)) return;
  for (Index i = 3; i + 3 < std::ssize(list.points); ++i) {
    if (list.points[i] != mark) continue;
    remove_point<Dim>(list, i);
    for (std::vector<Index>* marks : {&list.pauses, &list.starts}) {
      if (!std::binary_search(marks->begin(), marks->end(), i))
        marks->insert(std::upper_bound(marks->begin(), marks->end(), i), i);
    }
  }
}

}  // namespace qbmax::detail
