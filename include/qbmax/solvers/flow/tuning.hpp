#pragma once

// The tuned numbers of a flow's error estimate, beside those of estimate/tuning.hpp. To see the
// effect of one, run the test FlowSweep, which prints the estimate's margins on hard problems.

namespace qbmax::detail::flow_tuning {

/// A trial's flow is sampled this share of the boundary's diameter off each panel, or as near to
/// the middle of a passage as halving that comes.
inline constexpr double sample_depth = 0.125;
/// It is evaluated to this share of the residual that drives it, and at least to this tolerance.
inline constexpr double sample_accuracy = 0.1;
inline constexpr double loosest_sample = 1e-3;
/// The residual's own signs may drive a passage this much harder than the trials' patterns.
inline constexpr double trial_margin = 2;

/// Plane Poiseuille flow needs a pressure gradient of this times its mean speed over the width².
inline constexpr double channel_friction = 12;
/// A leak drives this share of itself through a gap, times the gap's length over its width: half
/// leaves at each end.
inline constexpr double gap_share = 0.5;
/// A panel lies at a gap's throat if no panel that it touches has a gap narrower by this factor.
inline constexpr double throat_ratio = 0.9;

/// A jump in the wall's velocity makes a pressure of up to this many times the slope of a harmonic
/// function with that jump: twice on a flat wall, and more in a corner.
inline constexpr double slope_margin = 4;
/// The potential of a leak is at most this many times its single layer: a wall doubles it, and a
/// corner of the fluid doubles it again.
inline constexpr double leak_margin = 4;
/// The flow round a corner that the mesh misses is felt out to this many spacings of the nodes.
inline constexpr double corner_reach = 1;

/// A flow's gain is that of its whole estimate, which leaves out only the residual under a point.
/// So it stands for this much of solve_tuning::estimate_over_noise.
inline constexpr double estimate_share = 5;

/// A body's wall stress is at most this many times its speed over its girth: 3 for a sphere.
inline constexpr double stress_margin = 4;

}  // namespace qbmax::detail::flow_tuning
