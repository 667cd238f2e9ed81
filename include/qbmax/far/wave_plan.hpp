#pragma once

// Which levels of a tree have plane waves, and which of their cubes send and receive them.

#include <cmath>
#include <vector>

#include "qbmax/far/cube_tree.hpp"
#include "qbmax/far/far_accuracy.hpp"
#include "qbmax/far/far_share.hpp"
#include "qbmax/far/translation.hpp"
#include "qbmax/far/wave_grid.hpp"

namespace qbmax::detail {

/// Gives a cube the next number in a list, unless it has one.
inline void enrol(int cube, int& number, std::vector<int>& list) {
  if (number >= 0) return;
  number = static_cast<int>(list.size());
  list.push_back(cube);
}

template <int Dim>
struct WaveLevel {
  WaveReach reach;
  double size = 0;           ///< The number of directions.
  WaveGrid<Dim> grid;        ///< Empty unless the level is in use.
  Translations<Dim> across;  ///< From a sender's number to a receiver's.
  std::vector<int>
      makers;  ///< The cubes whose outgoing waves this rank forms, or its part of them.
  std::vector<int> senders;  ///< Those whose whole waves it takes. Alone, it forms the same.
  std::vector<int> receivers;
  bool in_use = false;  ///< By any rank.
};

/// A cube's numbers among its level's makers, senders and receivers, or −1.
struct WaveRoles {
  int maker = -1;
  int sender = -1;
  int receiver = -1;
};

/// Waves are formed from sources at leaves and at the finest level, and handed up. They are handed
/// down to every child with targets, so a target takes those of its smallest receiving cube.
template <int Dim>
struct WavePlan {
  std::vector<WaveLevel<Dim>> levels;  ///< Down to the finest with waves. Empty if none has.
  std::vector<WaveRoles> roles;        ///< For each cube of those levels.
  bool used = false;
  double numbers = 0;  ///< In the waves of all senders and receivers.

  WavePlan() = default;

  /// The coarsest levels go without waves if they would exceed the storage that is allowed.
  WavePlan(const CubeTree<Dim>& tree, const FarAccuracy& accuracy, double least_half,
           double cutoff) {
    double allowed =
        far_tuning::wave_numbers(Dim) * (static_cast<double>(tree[0].sources) + tree[0].targets);
    for (int level = tree.levels() - 1; level > 1; --level) {
      const double half = tree[tree.level_start(level)].half;
      if (half < least_half) continue;
      const WaveReach reach = accuracy.waves(half);
      if (reach.degree == 0 || 2 * half > cutoff) break;
      const double size = WaveGrid<Dim>::size_for(reach.degree);
      allowed -= size * tree.level_size(level);
      if (allowed < 0) break;
      if (levels.empty()) levels.resize(level + 1);
      levels[level].reach = reach;
      levels[level].size = size;
    }
    roles.resize(tree.level_start(finest() + 1));
  }

  int finest() const { return static_cast<int>(levels.size()) - 1; }
  int receiver(int index) const { return index < std::ssize(roles) ? roles[index].receiver : -1; }

  /// Whether waves are accurate between two cubes of one level.
  bool reaches(const Cube<Dim>& source, const Cube<Dim>& cube) const {
    return cube.level <= finest() &&
           (cube.center - source.center).norm() >= levels[cube.level].reach.distance;
  }

  void connect(const CubeTree<Dim>& tree, int source, int index) {
    WaveLevel<Dim>& level = levels[tree[index].level];
    enrol(source, roles[source].sender, level.senders);
    enrol(index, roles[index].receiver, level.receivers);
    level.across.add({roles[source].sender, roles[index].receiver, 0},
                     tree[index].center - tree[source].center);
  }

  /// After the last connection.
  void finish(const CubeTree<Dim>& tree, const FarShare& share, Complex rate) {
    // For each cube, whether it sends on any rank, and whether it receives.
    std::vector<double> active;
    for (const WaveRoles& role : roles) {
      for (const int number : {role.sender, role.receiver}) active.push_back(number >= 0 ? 1 : 0);
    }
    keep_largest(share.team, active);
    for (int index = 1; index < std::ssize(roles); ++index) {
      const Cube<Dim>& cube = tree[index];
      WaveLevel<Dim>& level = levels[cube.level];
      double& sends = active[2 * index];
      double& receives = active[2 * index + 1];
      if (cube.sources > 0) sends = std::max(sends, active[2 * cube.parent]);
      if (cube.targets > 0) receives = std::max(receives, active[2 * cube.parent + 1]);
      if (sends > 0 && share.team == nullptr) enrol(index, roles[index].sender, level.senders);
      if (sends > 0 && share.team != nullptr && share.is_maker(index))
        enrol(index, roles[index].maker, level.makers);
      if (receives > 0 && share.is_served(index))
        enrol(index, roles[index].receiver, level.receivers);
      if (share.team == nullptr) roles[index].maker = roles[index].sender;
      level.in_use = level.in_use || sends + receives > 0;
      numbers += level.size * (sends + receives);
    }
    for (WaveLevel<Dim>& level : levels) {
      level.across.finish();
      if (share.team == nullptr) level.makers = level.senders;
      if (level.in_use) level.grid = WaveGrid<Dim>(rate, level.reach.degree);
    }
    used = numbers > 0;
  }

  std::size_t bytes() const {
    std::size_t total = roles.size() * sizeof(WaveRoles);
    for (const WaveLevel<Dim>& level : levels) total += level.grid.bytes() + level.across.bytes();
    return total;
  }
};

/// A real kernel's, which spares its programs the compilation of the rest.
struct NoWaves {
  static constexpr bool used = false;
  static constexpr double numbers = 0;
  static int finest() { return -1; }
  static std::size_t bytes() { return 0; }
};

}  // namespace qbmax::detail
