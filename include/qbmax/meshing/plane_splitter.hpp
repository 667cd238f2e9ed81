#pragma once

// Divides a set of triangles by a plane, so that two which cross end up on one side together.
//
// Boxes cannot keep long thin triangles apart: all those of a fan hold its hub, and those along a
// tilted pipe overlap. Planes through the triangles' own corners can.

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "qbmax/geometry/panel.hpp"

namespace qbmax::detail {

template <int Dim>
struct FlatTriangle {
  std::array<Point<Dim>, 3> corners;
  Point<Dim> normal;
  double depth;  ///< How far it must pass through a plane to cross it.
};

template <int Dim, std::derived_from<FlatTriangle<Dim>> Triangle>
class PlaneSplitter {
 public:
  using Sides = std::array<std::vector<int>, 2>;

  explicit PlaneSplitter(const std::vector<Triangle>& triangles) : triangles_(triangles) {}

  /// The members on each side; those that cross the plane are on both. Nothing, if no plane that
  /// was tried leaves clearly fewer pairs.
  std::optional<Sides> operator()(const std::vector<int>& members) {
    std::vector<int> sample(sample_size);
    for (int& member : sample) member = members[draw(members.size())];
    Plane best;
    double least = infinity;
    for (int round = 0; round < most_rounds && least > good_share; ++round) {
      for (const Plane& plane : candidates(sample)) {
        const double share = share_of_pairs(divide(sample, plane), sample.size());
        if (share >= least) continue;
        least = share;
        best = plane;
      }
    }
    Sides sides = divide(members, best);
    if (share_of_pairs(sides, members.size()) > worst_share) return {};
    return sides;
  }

 private:
  static constexpr int sample_size = 64;
  static constexpr int most_rounds = 24;
  /// Of the pairs, a plane leaves a half at best.
  static constexpr double good_share = 0.65;
  static constexpr double worst_share = 0.9;

  struct Plane {
    Point<Dim> point;
    Point<Dim> normal;  ///< Of any length. If it is zero, every triangle lies in the plane.
  };

  /// A linear congruential generator, so that every platform picks the same planes.
  std::size_t draw(std::size_t count) {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return (state_ >> 33U) % count;
  }

  /// A triangle's plane, those that stand on its edges, and one through corners of three triangles.
  std::array<Plane, 5> candidates(const std::vector<int>& sample) {
    const auto any = [&]() -> const Triangle& { return triangles_[sample[draw(sample.size())]]; };
    const Triangle& own = any();
    std::array<Plane, 5> planes;
    std::array<Point<Dim>, 3> far;
    for (int c = 0; c < 3; ++c) {
      const Point<Dim> edge = own.corners[(c + 1) % 3] - own.corners[c];
      planes[c] = {own.corners[c], area_normal(std::array{own.normal, edge})};
      const Triangle& other = any();
      far[c] = other.corners[draw(3)];
    }
    planes[3] = {own.corners[0], own.normal};
    planes[4] = {far[0], area_normal(std::array<Point<Dim>, 2>{far[1] - far[0], far[2] - far[0]})};
    return planes;
  }

  /// Whatever crosses a triangle that lies in the plane is on both sides, so either will do for it.
  Sides divide(const std::vector<int>& members, const Plane& plane) const {
    const double scale = plane.normal.norm();
    Sides sides;
    std::vector<int> within;
    for (const int member : members) {
      const Triangle& triangle = triangles_[member];
      bool below = false;
      bool above = false;
      for (const Point<Dim>& corner : triangle.corners) {
        const double height = plane.normal.dot(corner - plane.point);
        below = below || height < -scale * triangle.depth;
        above = above || height > scale * triangle.depth;
      }
      if (below) sides[0].push_back(member);
      if (above) sides[1].push_back(member);
      if (!below && !above) within.push_back(member);
    }
    std::vector<int>& smaller = sides[sides[0].size() < sides[1].size() ? 0 : 1];
    smaller.insert(smaller.end(), within.begin(), within.end());
    return sides;
  }

  static double share_of_pairs(const Sides& sides, std::size_t count) {
    double total = 0;
    for (const std::vector<int>& side : sides) {
      const double share = static_cast<double>(side.size()) / static_cast<double>(count);
      total += share * share;
    }
    return total;
  }

  const std::vector<Triangle>& triangles_;
  std::uint64_t state_ = 0;
};

}  // namespace qbmax::detail
