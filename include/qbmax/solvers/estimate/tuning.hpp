#pragma once

// The tuned numbers of the solvers' error estimate. To see the effect of one, run the test
// SolveSweep, which prints the estimate's margin over each family of hard problems.

#include <array>

namespace qbmax::detail::solve_tuning {

// Where the residual is probed.

/// A probe stands this share of the way from a panel's edge to its first node, if no nearer.
inline constexpr double edge_inset = 0.06;
/// It stands at this share of 1/|k| from the edge if that is less. A layer is at its height there.
inline constexpr double layer_inset = 0.1;
/// From this many nodes on, a surface's panel has two lines of probes in each direction.
inline constexpr int nodes_for_two_lines = 6;
/// Each rung of a ladder is this many times as far out as the last.
inline constexpr double rung_ratio = 5;
/// Within this many thicknesses of an edge, a rounded probe might fall on the next panel.
inline constexpr double least_inset = 8;
/// The most points on one panel at which other sheets are taken to come close.
inline constexpr int most_contacts = 12;
/// Two sheets face each other if the cosine between their normals is below minus this.
inline constexpr double facing_cosine = 0.05;
/// Other panels bear on a residual that varies over a length from within this many such lengths.
inline constexpr double surroundings = 4;

// From probes to bounds.

/// The share of the evaluator's estimate that may hide in a residual, being the operator's too.
inline constexpr double hidden_noise = 1;
/// The same at the least inner tolerance. That estimate is of rounding, which has no one sign.
inline constexpr double hidden_rounding = 0.2;
/// Probes may miss the residual's peaks by this factor.
inline constexpr double probe_margin = 2;
/// The residual at a vertex is at most this many times that on the edges that meet there.
inline constexpr double vertex_margin = 2;
/// On the residual measured right under a point.
inline constexpr double foot_margin = 1.5;
/// On the data's extrapolated Legendre modes.
inline constexpr double data_margin = 3;
/// The roundings that a formula for the data is taken to make.
inline constexpr double data_roundings = 4;
/// A neighbour carries a panel on if it is within this share of its width, and this angle.
inline constexpr double same_sheet = 1e-3;
/// Modes that fall more slowly than this from one to the next are those of a kink or a jump.
inline constexpr double slowest_modes = 0.85;
/// If they are also this large against the data's variation, the gradient's estimate allows for a
/// jump that is as near as the second share of 1/|k| or of the nodes' spacing.
inline constexpr double least_jump = 1e-4;
inline constexpr double nearest_jump = 0.01;
/// Seen from afar, each Legendre mode of a residual counts this much less than the one before.
inline constexpr double far_ellipse = 4;
/// The same, as the other panels' nodes feel it.
inline constexpr double nodal_ellipse = 10;
/// A Dirichlet problem's error rises from the boundary at most this many times as steeply as
/// Beurling's bound on harmonic measure, with a constant of 1.
inline constexpr double barrier_margin = 3;
/// On a gradient, over the error's size divided by the length on which it changes. In a Dirichlet
/// problem it is for curves, and for surfaces, whose sum over panels has more slack.
inline constexpr std::array<double, 2> gradient_margin{2, 0.33};
/// A Neumann problem has no such slack: at a large k, one panel's layer is all of its error.
inline constexpr double neumann_gradient_margin = 2;
/// On the error's jump at an edge, over the distance. On a surface the jump's bound holds the
/// ripples of both directions and the vertices' layers, which seldom peak together.
inline constexpr std::array<double, 2> jump_margin{1, 0.3};
/// The same on the slope between the residuals of a gap's or a wedge's two walls.
inline constexpr std::array<double, 2> wall_margin{1, 0.5};
/// Another panel is such a wall from within this many of its lengths over its nodes.
inline constexpr double wall_reach = 1;

// The sum over panels.

/// A panel is looked at in detail from within this many half-lengths: if its residual is noise,
/// and if it is more.
inline constexpr double clean_reach = 0.6;
inline constexpr double rough_reach = 1.5;
/// A box is taken whole if it adds less than this share to the sum so far.
inline constexpr double negligible_share = 0.02;
/// Or if the decay across it is less than e to this power, and it is farther away than it is wide.
inline constexpr double decay_across_box = 3;

// The magnification.

/// Trial right sides, of size 1, are solved until this is left at any node.
inline constexpr double trial_residual = 0.05;
/// The same for the random one, times 1/√n: that is its share in any one mode.
inline constexpr double random_residual = 0.1;
/// A resonance that is this many inner tolerances away will not move when they are tightened.
inline constexpr double settled_resonance = 100;
/// Under the maximum principle a trial only sharpens a bound, and gets this many iterations.
inline constexpr int few_trial_iterations = 20;

// The inner tolerance, of the operator, the right side, GMRES and the evaluation.

/// It starts this many times below the user's: under the maximum principle, for a flow, whose
/// residual is felt in every direction, and otherwise.
inline constexpr double dirichlet_headroom = 12;
inline constexpr double flow_headroom = 80;
inline constexpr double general_headroom = 40;
/// The estimate of a well-resolved solve is about this many times its mean noise, times the gain.
inline constexpr double estimate_over_noise = 6;
/// Tightening aims for this share of the user's tolerance, and starts when over twice that.
inline constexpr double aimed_share = 0.25;
/// It is no use once the mean residual is this many times its noise.
inline constexpr double mesh_dominates = 10;
inline constexpr int most_tightenings = 2;

/// A net flux within rounding of zero is taken as zero if the constant that this could hide is
/// under this share of the solution: so small a constant would be a coincidence.
inline constexpr double coincidence = 0.01;

}  // namespace qbmax::detail::solve_tuning
