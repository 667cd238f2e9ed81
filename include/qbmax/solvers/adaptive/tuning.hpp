#pragma once

// The tuned numbers of solve(). To see the effect of one, run the test AdaptiveSweep, which prints
// the nodes, the rounds and the estimate's margin over each family of hard problems, and the
// `adaptive` benchmarks. Pairs are for curves and for surfaces.

#include <array>

namespace qbmax::detail::adaptive_tuning {

// Tiles.

/// The most nodes in one direction. Beyond them, splitting costs less.
inline constexpr std::array<int, 2> most_order{16, 10};
/// The least, on the first mesh. Fewer show nothing of the residual's shape.
inline constexpr std::array<int, 2> first_order{4, 2};
/// A tile is at least this many roundings of a coordinate wide, so that its probes stay clear of
/// its edges.
inline constexpr double narrowest = 2000;
/// On a surface, a break this near a tile's edge, times tolerance²·min(diameter, 1/|k|), is taken
/// to lie on it. A junction of two conditions moves the solution by the root of its own shift.
inline constexpr double snap = 0.01;
/// The data are sampled at this many more points in each direction than a tile has nodes.
inline constexpr int oversampling = 3;
/// Before any solve, the data are resolved to this share of the tolerance.
inline constexpr double data_share = 0.05;
/// A jump in Dirichlet data under this share of the tolerance may stay in the residual.
inline constexpr double ignored_jump = 0.15;
/// A window on a kink or a jump keeps more than this share of its roughness as it is halved.
inline constexpr double persistent = 0.05;
/// A break may stray this share of its chord's length from the chord, if a tile is cut along it.
inline constexpr double most_bulge = 0.08;

// Refinement.

/// Each tile of a grading is this share of the one before it.
inline constexpr double ratio = 0.2;
/// The Bernstein radius of a singularity that is so far from a tile.
inline constexpr double graded_ellipse = 2.6;
/// The error of such a tile of n nodes is about this times the singular part, over that to the n.
inline constexpr double graded_error = 0.15;
/// A part of a tile may keep a mean residual that is larger by its narrowness to this power.
inline constexpr double relief_power = 0.55;
/// The nodes across the last tile of a grading.
inline constexpr int tip_order = 4;
/// The most levels that one round adds: before the singularity's power is known, and after.
inline constexpr std::array<int, 2> blind_levels{3, 2};
inline constexpr std::array<int, 2> most_levels{9, 6};
/// A residual shows a singularity at a kink if it is this many times that in the tile's middle, and
/// at a smooth seam if it is this many times that at the other end.
inline constexpr double over_middle = 1.25;
inline constexpr double over_other_end = 30;
/// On a surface, a round makes up to so many cuts on each side of a contact, each this many times
/// nearer to it than the last.
inline constexpr int frame_levels = 3;
inline constexpr double frame_ratio = 2.5;
/// That is for sheets whose gap takes this many times itself to double.
inline constexpr double tangent_reach = 8;
/// A residual at a seam comes from a neighbour whose own is this share of it all over.
inline constexpr double blame = 0.3;
/// Refinement aims for this share of the tolerance, so that the last rounds are few.
inline constexpr double aimed_share = 0.25;
/// The estimate must be within this share of it. The rest is for the evaluation.
inline constexpr double accepted_share = 0.85;
/// A solve has stalled if this many rounds have not halved its error, or twice as many while that
/// is over the second share of the solution.
inline constexpr int patience = 4;
inline constexpr double still_searching = 0.01;

// The estimate.

/// Each rung of the ladder of probes in a layer is this many times as far from the edge as the
/// last.
inline constexpr double rung_ratio = 5;
/// With `points` and more tiles than this, one of four nodes gets one line of probes each way.
inline constexpr int many_tiles = 1000;
/// Probes may miss the residual's peak by this factor.
inline constexpr double probe_margin = 1.5;
/// The same again for the error at a point beside a tile, which rests on few of them.
inline constexpr double pointwise_margin = 4;
/// And again for its gradient.
inline constexpr double gradient_margin = 3;
/// The error at a point is at most this many times the worst tile's.
inline constexpr double cap_margin = 2;
/// With `points`, any other point may lie among tiles too coarse for the model of a ripple's field.
inline constexpr double unrequested_margin = 4;
/// Across a smooth seam, this share of a tile's residual at its end stands on the next one.
inline constexpr double smooth_seam_share = 0.1;
/// Where a solution varies as the distance to a small power ν, the error at the tip is the first
/// times (1/2ν) to the second, over the residual. Afar, it grows as (1/2ν) to the third. They bound
/// what the tests of mixed wedges and of a lens near its critical contrast show.
inline constexpr double tip_margin = 2.5;
inline constexpr double tip_power = 2.5;
inline constexpr double far_power = 3;
/// Between media, a residual hardly shows a power below this. The part of the tip that the mesh
/// leaves out is then counted, with the second as a margin.
inline constexpr double hidden_exponent = 0.35;
inline constexpr double hidden_margin = 3;
/// The data's integral may be off by this many roundings, since their modes are ignored below that.
inline constexpr double net_roundings = 32;
/// The mean of the rounding at n points is taken to be this over √n of its size.
inline constexpr double rounding_margin = 1.5;
/// A residual within this many times its noise is not magnified by the wedge or the gap around it.
inline constexpr double nearly_noise = 10;
/// Seen from afar, each Legendre mode of a residual counts this much less than the one before.
inline constexpr double far_ellipse = 3;
/// On the largest response to the trials.
inline constexpr double response_margin = 2;
/// A random trial may lie this many times less in a resonant mode than it does on average.
inline constexpr double resonance_margin = 4;
/// Beyond this gain, the mesh is made to resolve the resonant mode, but no finer than the second:
/// an eigenvalue has about twice the digits of its mode.
inline constexpr double notable_gain = 1e3;
inline constexpr double finest_mode = 1e-10;
/// The waves along a Robin wall that feeds the solution are resolved at least to this.
inline constexpr double coarsest_mode = 1e-5;
/// With `points`, the tolerance is relative to no less than this share of the solution's envelope.
inline constexpr double least_size = 0.1;
/// The error that a tile causes afar grows as its narrowness to this power, which is 1/3 at a right
/// angle and 1/2 at a free edge. It only steers the refinement.
inline constexpr double edge_power = 0.4;
/// The inner tolerance starts this many times below the user's: under the maximum principle, and
/// otherwise.
inline constexpr double dirichlet_headroom = 8;
inline constexpr double general_headroom = 40;
/// It is tightened when its noise takes more than this share of the tolerance.
inline constexpr double noise_share = 0.45;
/// At the least inner tolerance, a problem that magnifies rounding to this share of its solution
/// has no unique one.
inline constexpr double singular_share = 0.1;

// The iterations.

/// On a surface GMRES takes the far field at this tolerance, and shrinks its residual by the second
/// factor before an exact product checks it.
inline constexpr double rough_tolerance = 1e-2;
inline constexpr double rough_depth = 5e-4;

// The preconditioner.

/// The unknowns for which one patch is inverted, and with its surroundings, at least.
inline constexpr int core_unknowns = 64;
inline constexpr int patch_unknowns = 160;
/// A large tile's patch is this many times its own size.
inline constexpr double patch_ratio = 3;
/// Added to the diagonal where the unknown is u, so that a patch is regular even if it is a whole
/// region with no condition on its level.
inline constexpr double diagonal_shift = 1e-5;

}  // namespace qbmax::detail::adaptive_tuning
