#pragma once

// The far field's tuned numbers. Those that bear on accuracy are held by the calibration program,
// which prints the margin of each layer's model, and those that bear on speed by the far field's
// benchmarks.

#include "qbmax/core/types.hpp"

namespace qbmax::detail::far_tuning {

struct ByDimension {
  double curve;
  double surface;

  constexpr double operator()(int dim) const { return dim == 2 ? curve : surface; }
};

// ---- What a tolerance asks of the cut-off and the expansions ----

/// The share of the tolerance that the sources beyond the cut-off may add.
inline constexpr double cutoff_share = 0.05;
/// A sphere of radius R about the target adds 2|k|R·e^(−Re k·R) of the result. This allows four.
inline constexpr double cutoff_mass = 8;

/// How a layer magnifies the errors of the expansions.
struct LayerSensitivity {
  double margin;    ///< The accuracy that it needs, as a share of the tolerance.
  bool per_level;   ///< Whether the levels' errors add up, so that they share the margin.
  double felt;      ///< Its error relative to its terms, as a share of that accuracy.
  double rounding;  ///< The share of the rounding error of a kernel's constant that reaches it.
};

/// Each level adds alike to D and to S′, and toward a corner their errors do not cancel. Errors
/// average out over a cube's sources but not over its targets, so S′ fares worse than D.
inline constexpr LayerSensitivity single_value{1, false, 0.03, 0};
inline constexpr LayerSensitivity dipole_value{1.2, true, 0.15, 0.05};
inline constexpr LayerSensitivity single_derivative{0.15, true, 1, 0.5};
inline constexpr LayerSensitivity dipole_derivative{0.15, false, 0.2, 0.05};
/// Stokes' layers are at their worst for a small k. The traction is D's transpose, as S′ is.
inline constexpr LayerSensitivity single_flow{1, false, 0.15, 0};
inline constexpr LayerSensitivity dipole_flow{1, true, 0.5, 0.5};
inline constexpr LayerSensitivity traction{0.08, true, 8, 1};
inline constexpr LayerSensitivity single_pressure{1, true, 0.2, 0};
inline constexpr LayerSensitivity dipole_pressure{0.15, false, 1.5, 0};
/// On a curve, a few more poles keep the estimates of Stokes and Biharmonic near the tolerance.
inline constexpr ByDimension family_margin{0.3, 1};
/// Beyond this Re k times the diameter, the large cubes of a flow hold only harmonics, and it needs
/// so much less accuracy. On a curve that would save little.
inline constexpr double thin_layer_span = 10;
inline constexpr ByDimension thin_layer_relief{1, 3};
/// The biharmonic kernel grows up to 1/|k|, so the errors of a few large cubes decide, and do not
/// average out. The last is for S and D′.
inline constexpr LayerSensitivity dipole_biharmonic{0.2, true, 2, 0.5};
inline constexpr LayerSensitivity single_derivative_biharmonic{0.2, true, 5, 0.5};
inline constexpr LayerSensitivity even_biharmonic{0.025, false, 4, 0.5};

/// The best that an expansion achieves in double precision.
inline constexpr double tightest_accuracy = 1e-14;
/// A looser fit has too few points for its error to be predictable.
inline constexpr double loosest_accuracy = 1e-2;
/// With several families of fields, each has only a share of the points.
inline constexpr double loosest_family_accuracy = 2e-4;
/// The fast method needs a tolerance of this many times the tightest accuracy.
inline constexpr double least_tolerance_ratio = 3;
/// Half the side of a usual leaf, in exclusion radii of its sources.
inline constexpr ByDimension leaf_exclusions{80, 24};
/// The halvings from a leaf to the finest spacing, which have no expansions and add no error.
inline constexpr double levels_within_leaf = 6;
/// The levels that even a small tree is taken to have.
inline constexpr double fewest_levels = 4;
/// On a surface, the errors relative to the result grow by 1 with each such phase across it.
inline constexpr double phase_per_error = 4;
/// Relative to the terms, they stop growing at this factor.
inline constexpr double most_felt_waves = 6;
/// A chain of expansions ends this many doublings of its rounding error short of the tolerance.
inline constexpr double spare_doublings = 4;
/// Stresses and biharmonic fields come from poles that cancel more, and so round more.
inline constexpr double two_part_spare_doublings = 6;
/// The rounding error of a derivative, in those of one expansion.
inline constexpr double derivative_noise = 4;
/// Beyond this |G/(ρ·G′)|, a kernel's constant spoils the fast D′ before it spoils a direct one,
inline constexpr double large_offset = 40;
/// by this share of an expansion's rounding error for each spacing in the result's length.
inline constexpr double offset_noise = 0.3;
/// e to this outweighs any accuracy, and does not overflow.
inline constexpr double largest_decay = 50;

// ---- Skeletons ----

/// The degree of the harmonics that a cube needs: for each digit, for each radian of |k| times half
/// its side, and for each radian in the transition between the two.
inline constexpr double degree_per_digit = 1.85;
inline constexpr double degree_per_phase = 1.8;
inline constexpr double transition_per_phase = 0.3;
/// The rank is about slope·degree^(dim − 1) + offset: a fit to the ranks that are selected.
inline constexpr ByDimension rank_slope{2.3, 1.9};
inline constexpr ByDimension rank_offset{4, 20};
/// Beyond this rank, setting up one level would take many seconds.
inline constexpr ByDimension largest_rank{250, 1400};
/// The candidates along half an edge are slope·degree + offset. More select no better.
inline constexpr ByDimension grid_slope{1, 0.5};
inline constexpr ByDimension grid_offset{4, 2.5};
/// The check points end this share of a step short of an edge, where two faces' would coincide.
inline constexpr double edge_gap = 0.1;
/// Check points are selected this much more tightly than charges, so that the fit cannot swing
/// between them,
inline constexpr double check_tightening = 30;
/// but no more tightly than their values are known.
inline constexpr double tightest_check = 8 * epsilon;
/// A parity skips a pivot whose square is under this share of its largest: it would need large
/// coefficients.
inline constexpr double weak_pivot = 0.02;
/// The penalty on each charge, in accuracies: too small to bias the fit, and enough to bound it.
inline constexpr double charge_penalty = 0.05;
/// Below this penalty, larger charges add more rounding error than the fit gains.
inline constexpr double least_penalty = 2e-14;
/// The corner that pins a cube's total charge and dipole moment lies at least this many half sides
/// out, beyond the other check points,
inline constexpr double nearest_corner = 4;
/// and as much farther as leaves the higher moments this many roundings large.
inline constexpr double corner_roundings = 20;
/// The kernel between Stokes' poles is a sum of several terms, and rounds more.
inline constexpr double flow_corner_roundings = 400;
/// Its weight overwhelms the other check points'.
inline constexpr double corner_weight = 1e6;
/// A fit is tested with this many charges, and at as many points for each,
inline constexpr int fit_trials = 12;
/// of which this many lie on the wide cube, where it is worst.
inline constexpr int nearest_trials = 9;
/// Below this |k| times half the side, cubes look alike and a finer level's points usually serve.
inline constexpr double alike_phase = 1.5;
/// A fit fails if its gradient errs by this many accuracies. Borrowed points are held more tightly,
/// as fresh ones would do better.
inline constexpr double fresh_fit_limit = 10;
inline constexpr double borrowed_fit_limit = 4;

// ---- Skeletons of Stokes and Biharmonic, which have several families of fields ----

/// They need two or three times the poles, but their direct sums cost more too.
inline constexpr ByDimension largest_family_rank{500, 2400};
/// Each point has several candidates, so a coarser grid selects as well, and six times as fast.
inline constexpr ByDimension family_grid_slope{1, 0.4};
inline constexpr double family_grid_offset = 1.5;
/// Their check points are dear, and more of them fit no better.
inline constexpr double family_check_tightening = 8;
/// Where only harmonics are left, the poles are dipoles, and need the rank of so much more
/// accuracy.
inline constexpr double dipole_tightening = 20;
/// The strength of a source of mass on a cube's surface, among candidates and trials. It is as
/// singular as a force's derivative, so at full strength it would add a tenth to the rank.
inline constexpr double surface_source = 0.2;
/// Waves do not disturb the corner that pins the moments up to this |Im k|/Re k, or after so many
/// decay lengths.
inline constexpr double most_pinned_waves = 3;
inline constexpr double pinned_decay = 10;
/// A finer level's poles are tried while the expected rank stays within these factors of theirs.
inline constexpr double least_alike_rank = 0.7;
inline constexpr double largest_alike_rank = 1.1;
/// A fit that errs by this many accuracies, several times the usual, is tried again this much more
/// tightly.
inline constexpr ByDimension family_fit_limit{1.5, 5};
inline constexpr double retry_tightening = 8;

// ---- Single precision ----

/// A term's arithmetic errs as much as this many roundings of a coordinate.
inline constexpr double rough_arithmetic = 8;
/// Distances within this factor of a cube's half side keep every product in a float's range.
inline constexpr double rough_range = 1e4;

// ---- Plane waves ----

/// Waves are used from this |k| times the sources' diameter on. Below it, skeletons cost less.
inline constexpr ByDimension least_wave_span{200, 45};
/// The least |k| times the side of a cube with waves. Smaller cubes leave as many pairs too near.
inline constexpr ByDimension least_wave_phase{10, 6};
/// The largest |k| times its diagonal: the degree must fit an int, and a Gauss rule in 3D.
inline constexpr ByDimension largest_wave_phase{1e8, 3500};
/// The most sides between two centres that may be too near for waves.
inline constexpr int widest_wave_gap = 4;
/// The rounding error of waves, in roundings of the phase across a cube.
inline constexpr double wave_noise = 4;
/// The series may grow by at least and at most these factors. More would magnify what resampling
/// drops.
inline constexpr double least_wave_growth = 2;
inline constexpr double largest_wave_growth = 1e4;
/// A cube splits beyond this many points if its children can have waves.
inline constexpr ByDimension wave_leaf_size{80, 150};
/// The most numbers in the waves of all levels, for each source and each target.
inline constexpr ByDimension wave_numbers{64, 128};

// ---- Costs, in evaluations of the kernel ----

/// One entry of a matrix product. Laplace's kernel is the cheapest, so its products weigh more.
inline constexpr ByDimension product_cost{0.02, 0.04};
inline constexpr ByDimension harmonic_product_cost{0.04, 0.07};
/// A pair of a kernel with two parts is the dearest.
inline constexpr ByDimension two_part_product_cost{0.012, 0.015};
/// The cubes of a level share this many matrices' generation for each of their transfers.
inline constexpr double shared_matrices = 2;
/// A leaf holds up to this many times the sources whose pairs cost as much as one transfer.
inline constexpr ByDimension leaf_ratio{7.5, 7};
/// Beside a fuller sibling, a cube splits from this share of that on: leaves of one size cost less.
/// On curves, and for D′, small cubes would add more rounding error than that is worth.
inline constexpr ByDimension sibling_share{1, 0.1};
/// Targets share a walk into crowded cubes down to this many times smaller than their own.
inline constexpr double widest_sharing = 2;
/// A level has expansions if its fullest cube holds this many times those sources.
inline constexpr double level_ratio = 1.5;
/// The leaves of a cut-off sum: smaller ones cost more to visit than they save.
inline constexpr int cutoff_leaf_size = 96;
/// A cube with so few sources is summed whole, for the same reason.
inline constexpr int small_cube = 64;
/// Sorting a source into a tree costs about as much as summing it at this many targets.
inline constexpr double sorting_cost = 32;
/// The share of a sum's cost that each column of strengths adds.
inline constexpr double column_cost = 0.1;
/// The set-up, for each rank² in 2D and rank³ in 3D.
inline constexpr ByDimension set_up_cost{400, 0.5};
/// A fast sum, for each source and rank.
inline constexpr ByDimension source_cost{4, 6};
/// The same two with several families of fields, whose pairs are dearer and whose grids are
/// coarser.
inline constexpr ByDimension family_set_up_cost{200, 0.1};
inline constexpr ByDimension family_source_cost{3, 4};
/// A target, in sources: it also bears the pairs with its neighbours.
inline constexpr double target_cost = 2;
/// One direction of a transfer of waves, and a margin for the work that it sets off.
inline constexpr double wave_transfer_cost = 0.5;
/// Forming or evaluating waves at a point, for each direction.
inline constexpr double wave_point_cost = 0.7;
/// Resampling and transferring them, for each direction of each cube that sends or receives.
inline constexpr ByDimension wave_cube_cost{13, 25};
/// Of the sources, about (this·distance/diameter)^(dim − 1) lie within a distance of one.
inline constexpr ByDimension near_share{1, 2};
/// A cut-off that keeps more than this share of the pairs does not pay for its tree.
inline constexpr double most_kept_pairs = 0.9;
/// The targets that estimate the pairs within the cut-off, to some tens of per cent.
inline constexpr int cost_sample = 64;
/// The fewest targets that shape the tree. It takes as many as there are sources.
inline constexpr int tree_sample = 4096;

// ---- Blocking ----

/// The sources summed at once: with their kernel values, they fit the fastest cache.
inline constexpr int piece_size = 512;
/// The most targets that share one walk of the tree, after which the walk's cost is negligible,
inline constexpr int largest_group = 128;
/// and the fewest groups of a call, which keep the threads busy.
inline constexpr int fewest_groups = 16;
/// The vectors that share one pass over a translation's matrix, and still fit the second cache.
inline constexpr int vectors_per_pass = 48;
/// The shares of a loop for each further thread: enough to even out their loads.
inline constexpr int shares_per_thread = 32;

// ---- Bounds on storage, above what the tests measure ----

/// The accuracy that a derivative is likely to need, in tolerances, and a leaf's likely phase.
inline constexpr double likely_accuracy = 1e-3;
inline constexpr double likely_phase = 2;
/// A strongly graded tree has a level for each so many ranks of sources, up to a limit.
inline constexpr double ranks_per_level = 0.125;
inline constexpr double most_fitted_levels = 50;
/// The numbers of a level's fits for each rank², and of its points for each rank.
inline constexpr ByDimension fit_numbers{1, 0.5};
inline constexpr double point_numbers = 40;
/// A leaf's size follows the rank, so a source's share of the expansions does not.
inline constexpr ByDimension expansion_numbers{30, 50};
/// The plane waves of all levels, for each unit of the boundary measured in 1/|Im k|.
inline constexpr double numbers_per_phase = 150;
/// The tree and its lists for each source, and the workspaces.
inline constexpr double source_bytes = 100;
inline constexpr double fixed_bytes = 1e6;

}  // namespace qbmax::detail::far_tuning
