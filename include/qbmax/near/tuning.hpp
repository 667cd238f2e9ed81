#pragma once

// Every tuned number of the near field. After changing one, run the calibration program
// (tests/calibration) for the margins, and the benchmarks for the speed. Where there are two
// values, the first is for curves and the second for surfaces. Digits are in base e.

#include <array>
#include <cstddef>

namespace qbmax::detail::tuned {

using ByDimension = std::array<double, 2>;

// The error model.

/// One piece's share of the tolerance. A surface has more pieces.
inline constexpr ByDimension piece_share{0.1, 0.04};
/// That of all sources beyond the cut-off: less, because their errors have one sign.
inline constexpr double dropped_share = 0.03;
/// A wave that travels this many radians adds up the errors of twice as many pieces.
inline constexpr double many_radians = 100;
/// Rounding hides any digits beyond these.
inline constexpr double most_digits = 37;
/// A part that needs fewer digits than this is left out.
inline constexpr double negligible = -3;
/// On a surface only the lines nearest the singularity count: this share of the mass,
inline constexpr double near_lines = 0.25;
/// on which this share of the decay acts like an oscillation.
inline constexpr double decay_as_wave = 0.2;
/// In the plane a single layer's logarithm is about this large.
inline constexpr double typical_logarithm = 3;
/// A wave grows off the real axis faster by this times a piece's bend.
inline constexpr double bent_wave = 1.5;
/// With no singularity near, the best ellipse has about the radius base + slope·digits/bandwidth,
inline constexpr double ellipse_base = 3.5;
inline constexpr double ellipse_slope = 0.8;
/// or this one if the bandwidth exceeds the digits.
inline constexpr double ellipse_for_waves = 2.2;
/// An ellipse thinner than this would take hundreds of nodes.
inline constexpr double thinnest_ellipse = 1.02;

/// The factors w·wᵀ/ρ² of a kernel with two parts raise the order of its poles, and so a rule's
/// error: on a curve and on a surface, for each singularity from −2 to 1.
inline constexpr std::array<std::array<double, 4>, 2> two_part_margin{
    {{4, 3, 50, 30}, {2, 2, 5, 10}}};
/// Beyond the layer, what is a logarithm within it has become a pole of the second order.
inline constexpr double algebraic_poles = 60;
/// The radians that each power of the distance in Biharmonic's kernels is worth.
inline constexpr double power_as_wave = 1.5;

// Expansions.

/// The truncation's share of the tolerance, and the part of it for the end of the expanded sources.
inline constexpr double truncation_share = 0.1;
inline constexpr double end_share = 0.7;
/// The digits that one order should gain. Fewer make a wider ball,
inline constexpr ByDimension digits_an_order{2.0, 2.4};
/// which D′ wants, since it divides rounding by the radius.
inline constexpr double hypersingular_digits_an_order = 1.6;
/// Beyond this order the recurrence's rounding outweighs the gain.
inline constexpr int highest_order = 18;
/// The largest radius over the clearance, and the largest |k|·radius: the weights lose little
/// there.
inline constexpr double widest_ball = 0.3;
inline constexpr double widest_phase = 2;
/// The step by which a radius shrinks until some order will do.
inline constexpr double radius_step = 0.85;
/// The unmatched wave from the side, relative to its Taylor term.
inline constexpr double unmatched_wave = 0.3;
/// A potential continues smoothly for this share of the radius of curvature.
inline constexpr double curvature_share = 0.7;
/// Above this share of that distance, grading costs less than expanding.
inline constexpr double expanded_height = 0.15;

// Seams between panels, and corners.

/// Within this share of the half-width from an edge, two panels may act as one. No node is so near.
inline constexpr double seam_share = 0.002;
/// A seam's jump is harmless below this share of the tolerance,
inline constexpr double harmless_seam = 0.1;
/// or this many times the density's interpolation error, or this many roundings.
inline constexpr double seam_margin = 10;
inline constexpr double seam_rounding = 256;
/// Two densities are also compared this far beyond their seam, over the degree squared. A jump in
/// the second or third derivative stands out most there. So many steps of Newton's find the place.
inline constexpr double seam_probe = 12;
inline constexpr int seam_probe_steps = 4;
/// Normals are noise below this many times Panel::slope_error, but never above this angle.
inline constexpr double slope_noise = 4;
inline constexpr double sharpest_seam = 0.01;
/// A point this many times farther along a panel than through space is on a hairpin's other branch.
inline constexpr double fold_ratio = 2.5;
/// The step off a corner, over the tolerance and the length on which the potential changes.
inline constexpr double corner_step = 0.003;
/// Nearer to a cusp than this share of its panel, the shape is noise.
inline constexpr double least_cusp_step = 1e-22;
/// Two sheets that touch are one, as seen from this many thicknesses.
inline constexpr double clear_of_sheets = 1e3;

// Placing a target.

/// A foot is sought on the panels within this share of their half-length.
inline constexpr double foot_share = 0.3;
/// It may be off by this share of its distance, which moves no singularity much.
inline constexpr double foot_slack = 0.01;
/// An offset in double precision may be off by this many roundings of the half-length.
inline constexpr double offset_rounding = 100;

// The smooth sum.

/// Modes of the shape and the density below this share of the tolerance, or this many roundings,
/// are ignored.
inline constexpr double mode_share = 0.03;
inline constexpr double mode_rounding = 16;
/// The shape's last modes may change its tangents by this share, at worst.
inline constexpr double shape_share = 0.05;
/// A density's last modes are not integrated if together they are below this share of it.
inline constexpr double unseen_share = 0.03;
/// The shares of the tolerance from which a Jacobian counts as rough, and that its rule may miss.
inline constexpr double rough_share = 0.01;
inline constexpr double jacobian_share = 0.05;
/// The rule is the smallest that holds from this many half-lengths away: a little over one panel.
inline constexpr ByDimension usual_reach{2.0, 2.4};
/// The same for an operator on a surface's panel of at most 2 × 2 nodes.
inline constexpr double sparse_reach = 4;
/// Its reach is found by so many bisections, and is no less than this many half-lengths.
inline constexpr int reach_bisections = 4;
inline constexpr double least_reach = 0.3;
/// With a cut-off within this many half-lengths, most panels would be corrected: none has a rule.
inline constexpr ByDimension no_rule_within{6, 3};
/// A source is left out for targets within this share of the spacing, so that no term dwarfs the
/// result, but not beyond this share of the half-width, which no regular grid of points hits.
inline constexpr double excluded_spacing = 0.3;
inline constexpr double excluded_share = 0.1234;
/// Rounded coordinates widen the reach, up to this share of the diameter, and this many
/// half-lengths on a surface.
inline constexpr double noisy_diameters = 1e-4;
inline constexpr double noisy_lengths = 8;
/// The most points that one target may need to follow a wave: a few seconds.
inline constexpr double most_wave_points = 2e8;

// Cells.

/// The most nodes in one direction of a rectangle. More cost less as two rectangles.
inline constexpr std::array<int, 2> most_nodes{48, 28};
/// So do more than this many for each digit, unless the ellipse is already wide.
inline constexpr double nodes_a_digit = 1.6;
inline constexpr double fewest_digits = 8;
inline constexpr double wide_ellipse = 2.5;
/// Beyond this cosine between its directions a cell is a sliver.
inline constexpr double sliver_cosine = 0.8;
/// A cell tapers if opposite sides differ by this share of their half-length.
inline constexpr double tapering = 0.05;
/// Any other's bulge is modelled up to this slope, and is then in doubt by this share.
inline constexpr double steepest_bulge = 0.5;
inline constexpr double bulge_doubt = 0.1;
/// A cell that may be off its plane by less than this share of its distance is flat.
inline constexpr double flat_share = 0.003;
/// A cell's mass is taken from no nearer than this share of its half-length.
inline constexpr double least_distance = 1e-3;
/// The margin on a grazing integrand's size, and how many cells around a point err alike.
inline constexpr double facing_margin = 4;
inline constexpr ByDimension alike_cells{1, 3};
/// Cells graded over e to this power in size add one cell's error.
inline constexpr double crowding_scales = 3;
/// The likely share of a surface cell's modelled error. Bending leaves the model more margin.
inline constexpr double flat_likely = 1.5;
inline constexpr double curved_likely = 0.5;
/// A grazing integrand is followed for no fewer decay lengths than this.
inline constexpr double fewest_decays = 3;
/// The decay bounds no range in which bending may undo this share of a step.
inline constexpr double most_undone = 0.9;
/// Below this step, two terms of a Taylor series are better than a difference of two positions.
inline constexpr double quadratic_step = 1e-5;
/// A cell is not halved below this share of its distance from the anchor.
inline constexpr double smallest_cell = 1e-13;
/// Beyond this many cells on a panel, and those of its waves, the error is infinite: a second.
inline constexpr double most_cells = 1e6;
/// A kept rule has an even number of nodes, and beyond this a multiple of 4, so that more targets
/// share it.
inline constexpr int finely_kept = 8;
/// What a thread keeps of cells and their points: those of a few dozen panels.
inline constexpr std::size_t most_kept_bytes = 3'000'000;

// Fans.

/// A fan is cheaper than cells within this share of the half-length,
inline constexpr ByDimension fan_share{0.03, 0.1};
/// or where the cut-off is within this share.
inline constexpr double fan_cutoff = 0.4;
/// Its rays may bend this much. A box that bends more is cut to the second value.
inline constexpr double most_bending = 0.7;
inline constexpr double cut_bending = 0.5;
/// The margins on that bending, for higher derivatives and for a rough Jacobian.
inline constexpr double curved_bending = 1.3;
inline constexpr double rough_bending = 2.5;
/// The most radians of a wave along a ray, and the most cut-off distances.
inline constexpr double most_phase = 24;
inline constexpr double most_cutoffs = 1.5;
/// A small fan takes the shape from a Taylor series of this degree, which must hold for so many
/// decay lengths.
inline constexpr int taylor_degree = 4;
inline constexpr double taylor_decays = 5;
/// The digits added to every term, to a ray's pole for each derivative, and to a side's pole.
inline constexpr double fan_margin = -1;
inline constexpr double pole_order = 1;
inline constexpr double side_order = 1;
/// D′ takes these more: its rays cancel each other.
inline constexpr double hypersingular_margin = 2.5;
/// A thin triangle holds this many times its height's share of the mass within its length.
inline constexpr double sliver_mass = 3;
/// A side's integrand has the size of the mass within this many times its distance.
inline constexpr double side_bulk = 2;
/// The pole of a curved side may be nearer by this share of the bending.
inline constexpr double curved_side = 0.5;
/// The decay grows on the ellipse of a side that is longer than this many times its distance.
inline constexpr double long_side = 3;
/// Rounding moves a foot aside by at most this share of its distance, or the point is on it.
inline constexpr double most_aside = 0.2;
/// A graded rule's first node lies at about this share of its scale over the digits squared,
inline constexpr double first_node = 12;
/// and the logarithm within it may take this many pieces' shares of the tolerance.
inline constexpr double logarithm_share = 1;
/// The likely shares of a side's modelled errors: along rays that the decay rules, along any others
/// off and on the panel, and across the rays.
struct FanShares {
  double decaying;
  double off_panel;
  double on_panel;
  double across;
};
inline constexpr FanShares curve_fan{0.5, 0.5, 0.5, 0};
inline constexpr FanShares flat_fan{0.8, 0.6, 0.25, 0.4};
inline constexpr FanShares curved_fan{1, 0.8, 0.08, 0.1};

// Rules on an interval.

/// A pole within this share of the length takes the graded rule.
inline constexpr double graded_below = 0.7;
/// The map's scale over the pole's distance. A pole inside the scale would narrow the strip fast.
inline constexpr double map_scale = 0.9;
/// The ellipse passes an expansion's pole at this share of its distance: the least nodes at
/// order 12.
inline constexpr double expansion_gap = 0.35;
/// A range of t that is longer than this takes a rule on each side of the pole.
inline constexpr double two_sided_range = 4;
/// The ellipse for the far end overshoots it by this much in t. Waves and decay grow on it by these
/// shares of their exponents at the end.
inline constexpr double overshoot = 0.8;
inline constexpr double wave_growth = 1.34;
inline constexpr double decay_growth = 0.27;

/// Rays that are longer than this many times 1/|k| get a rule for the decaying one of two parts,
/// graded from the second value on, and another for what lies beyond it.
inline constexpr double layered_from = 12;
inline constexpr double layer_scale = 1.5;
/// That part stays bounded within a strip about the rays. Its ellipse takes this share of the
/// strip, which must be no narrower than the second value.
inline constexpr double layer_strip_share = 0.9;
inline constexpr double narrowest_layer_strip = 0.5;

// The estimate.

/// The margins on its terms: quadrature on a curve, on a flat and on a curved surface,
inline constexpr double curve_margin = 1.8;
inline constexpr double flat_margin = 1.5;
inline constexpr double flat_two_part_margin = 0.5;  ///< two_part_margin holds the rest.
inline constexpr std::array<double, 3> curved_margin{0.4, 0.9, 0.09};  ///< For S, D and D′.
/// truncation, rounding of the terms and of the density, and the density's missing modes.
inline constexpr ByDimension truncation_margin{1.5, 0.5};
inline constexpr double rounding_margin = 4;
inline constexpr double noise_margin = 5;
inline constexpr double tail_margin = 3;
/// The roundings that each order of an expansion adds to a term: a pole of that order magnifies
/// those of its source's place.
inline constexpr ByDimension order_rounding{6, 6};
/// Flat panels that lie alike around a point err alike: so many more as the worst does.
inline constexpr double alike_panels = 2;
/// Modes above this share of the density are no rounding. If they fall slowly, as at a kink, the
/// rest add up as a series whose ratio is at most the second value.
inline constexpr double above_rounding = 1e-11;
inline constexpr double slowest_tail = 0.8;
/// A spectrum levels off where it keeps this share over a quarter of its modes, and the second
/// share from there to its end. KinkedDensity's tests check these and the next five.
inline constexpr double level_fall = 0.25;
inline constexpr double level_end = 0.02;
/// A step between two panels' polynomials tells of a kink if it is so many times their next modes,
/// but not over the second multiple of the last ones. It is then the sum of about so many modes.
inline constexpr double unexplained_step = 2;
inline constexpr double true_step = 1000;
inline constexpr double step_modes = 4;
/// Where along an edge it is measured: not in the middle, where two finer panels may meet.
inline constexpr double step_place = 0.3;
/// Past a kink, a panel's mean errs by up to this share of the next mode.
inline constexpr double kink_mean = 0.5;
/// Either missing mode may hold this share of the other, as their sizes are only extrapolated.
inline constexpr double tail_mixing = 0.3;
/// The share of an expansion's mass that feels a mismatch between its panels' densities.
inline constexpr ByDimension mismatch_share{0.5, 0.1};
/// The margin on the change over the step off a corner.
inline constexpr double corner_margin = 10;
/// Cells that straddle the cut-off keep all but this share of the sources beyond it,
inline constexpr ByDimension dropped_near{0.3, 0.06};
/// unless the target is beyond this share of the cut-off; then the margin is the second value.
inline constexpr double dropped_from = 0.6;
inline constexpr double dropped_margin = 2;
/// The slack of a distant target's foot, and the share of its distance that is then certain.
inline constexpr double distant_slack = 0.2;
inline constexpr double distant_share = 0.97;
/// The roundings of a panel's samples shift it by this share of one, as seen from afar.
inline constexpr double mean_rounding = 0.2;
/// The smooth sum's coordinates are off by this many times ε and their size.
inline constexpr double sum_rounding = 0.4;
/// The multiple of the fast method's error that lasts far away, for Stokes and Biharmonic.
inline constexpr double stray_share = 2;
/// A box of panels is opened if this share of its diameter exceeds its distance. Its sources then
/// lie deeper than its face by the second share, and the decay hides all but the third.
inline constexpr double opening_share = 0.6;
inline constexpr double depth_share = 0.25;
inline constexpr double lit_share = 1.0 / 3;

}  // namespace qbmax::detail::tuned
