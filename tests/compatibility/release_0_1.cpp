// A program written against qbmax 0.1.0. It uses every public name, member and option of that
// release, and checks the results against closed forms.
//
// Never edit it: if it stops compiling or passing, so do users' programs. CI holds its checksum.
// Options are given both by name and by position, and results are taken apart by position, so that
// the order of their fields is held too. The one argument is a folder for scratch files.

#include <cmath>
#include <complex>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <iterator>
#include <numbers>
#include <qbmax/expansions/flat_error.hpp>
#include <qbmax/qbmax.hpp>
#include <source_location>
#include <string>
#include <type_traits>
#include <vector>

using namespace qbmax;

namespace release_0_1 {

using Complex = std::complex<double>;
using Path = std::filesystem::path;
using Place = std::source_location;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;

constexpr double pi = std::numbers::pi;
constexpr Complex i_unit{0, 1};

// Bessel functions of order 0 and 1 at the argument 1.
constexpr double bessel_i0 = 1.2660658777520084;
constexpr double bessel_i1 = 0.5651591039924850;
constexpr double bessel_k0 = 0.4210244382407083;
constexpr double bessel_k1 = 0.6019072301972346;
constexpr double bessel_j0 = 0.7651976865579666;
constexpr double bessel_y0 = 0.0882569642156770;

int passed = 0;
int failed = 0;

void holds(bool condition, Place place = Place::current()) {
  ++(condition ? passed : failed);
  if (!condition) std::cout << "The check on line " << place.line() << " fails.\n";
}

void close_to(Complex got, Complex exact, double tolerance, Place place = Place::current()) {
  const bool close = std::abs(got - exact) <= tolerance;
  if (!close) std::cout << got << " is " << std::abs(got - exact) << " from " << exact << ". ";
  holds(close, place);
}

void all_close_to(const MatrixXd& got, const MatrixXd& exact, double tolerance,
                  Place place = Place::current()) {
  if (got.rows() != exact.rows() || got.cols() != exact.cols()) return holds(false, place);
  close_to((got - exact).norm(), 0, tolerance * std::sqrt(static_cast<double>(got.size())), place);
}

template <class Exception = Error, class Call>
void throws(const Call& call, Place place = Place::current()) {
  try {
    call();
  } catch (const Exception& error) {
    return holds(!std::string(error.what()).empty(), place);
  }
  holds(false, place);
}

/// The enclosed area or volume, by the divergence theorem.
template <int Dim>
double content(const Boundary<Dim>& boundary) {
  double total = 0;
  for (Index i = 0; i < boundary.size(); ++i)
    total += boundary.weights()[i] * boundary.nodes().col(i).dot(boundary.normals().col(i));
  return total / Dim;
}

Boundary<2> unit_disk() { return discretize(Disk{}, {.panels = 6, .nodes = 12}); }
double abscissa(const Point<2>& y) { return y.x(); }
bool go_on(double /*share*/) { return true; }

/// Twice Laplace's kernel in the plane.
struct UserKernel {
  static constexpr int dim = 2;
  using Scalar = double;
  double rate() const { return 0; }
  Radial<double> scaled(double rho) const { return {-std::log(rho) / pi, 1 / (pi * rho * rho)}; }
};

/// The Taylor polynomial, with a factor e moved into the exponent.
struct UserPolicy {
  static constexpr int order = 4;
  ExpansionWeights<order> weights(Complex /*rate_times_radius*/, double tau) const {
    ExpansionWeights<order> result{.factors = {}, .exponent = 1};
    for (int m = 0; m <= order; ++m) result.factors[m] = std::pow(tau, m) / std::numbers::e;
    return result;
  }
};

static_assert(std::is_base_of_v<std::runtime_error, Error> && std::is_base_of_v<Error, Cancelled>);
static_assert(std::is_same_v<Point<3>, Eigen::Vector3d>);
static_assert(std::is_same_v<Points<2>, Eigen::Matrix2Xd>);
static_assert(std::is_same_v<Values<double, 3, Derivative::none>, VectorXd>);
static_assert(std::is_same_v<Values<Complex, 2, Derivative::normal>, VectorXcd>);
static_assert(std::is_same_v<Values<double, 3, Derivative::gradient>, Eigen::Matrix3Xd>);
static_assert(std::is_same_v<Progress, std::function<bool(double)>>);
static_assert(Kernel<Laplace<2>> && Kernel<Yukawa<3>> && Kernel<Helmholtz<3>>);
static_assert(Kernel<UserKernel> && !Kernel<UserPolicy>);
static_assert(Expansion<Qbx<0>> && Expansion<Qbmax<24>> && Expansion<UserPolicy>);
static_assert(!Expansion<UserKernel>);
static_assert(NodalValues<VectorXcd> && NodalValues<Eigen::ArrayXd> && !NodalValues<double>);
static_assert(PointFunction<decltype(&abscissa), 2> && !PointFunction<VectorXd, 2>);
static_assert(LineDensity<VectorXd, 2> && LineDensity<decltype(&abscissa), 2>);
static_assert(Laplace<2>::dim == 2 && std::is_same_v<Yukawa<3>::Scalar, double>);
static_assert(Helmholtz<3>::dim == 3 && std::is_same_v<Helmholtz<2>::Scalar, Complex>);
static_assert(Qbx<3>::order == 3 && Qbmax<5>::order == 5);

void defaults() {
  const EvaluateOptions evaluation;
  holds(evaluation.tolerance == 1e-10 && evaluation.side == Side::average &&
        evaluation.summation == Summation::automatic && !evaluation.progress);
  const OperatorOptions op;
  holds(op.tolerance == 1e-10 && op.side == Side::average && op.summation == Summation::automatic &&
        !op.rows && op.memory_limit == 8e9 && !op.progress);
  const SolveOptions solving;
  holds(solving.tolerance == 1e-10 && solving.side == Side::interior &&
        solving.max_iterations == 1000 && solving.summation == Summation::automatic &&
        solving.memory_limit == 8e9 && !solving.progress);
  const LineOptions line;
  holds(line.upsampling == 4 && line.cutoff == 1e-16 && line.check_balls &&
        line.memory_limit == 8e9);
  const DiscretizeOptions cutting;
  holds(!cutting.panels.counts && !cutting.nodes && !cutting.tolerance);
  const CurveOptions curve;
  holds(curve.shape == CurveShape::detect && curve.corners.empty() && curve.nodes == 16 &&
        curve.tolerance == 1e-10 && curve.grade_corners);
  const MeshOptions mesh;
  holds(mesh.groups.empty() && mesh.group_names.empty() && !mesh.nodes && mesh.tolerance == 1e-10 &&
        mesh.grade_corners);
  holds(Disk{}.radius == 1 && Disk{}.center.isZero() && Sphere{}.radius == 1);
  holds(Starfish{}.arms == 5 && Starfish{}.amplitude == 0.25 && Starfish{}.radius == 1);
  holds(Cruller{}.major_radius == 4 && Cruller{}.minor_radius == 2 && Cruller{}.amplitude == 0.25);
  holds(Lines<2>{}.side == Side::interior && Qbmax<2>{}.matching == Matching::decay);
  holds(RowRange{}.first == 0 && RowRange{}.count == 0);
  holds(Grid<3>{}.low.isZero() && Grid<3>{}.high.isOnes());
}

void fields_by_position() {
  const EvaluateOptions evaluation{0.1, Side::exterior, Summation::fast, go_on};
  holds(evaluation.tolerance == 0.1 && evaluation.side == Side::exterior &&
        evaluation.summation == Summation::fast && evaluation.progress);
  const OperatorOptions op{0.1, Side::exterior, Summation::cutoff, RowRange{2, 3}, 4.0, go_on};
  holds(op.tolerance == 0.1 && op.side == Side::exterior && op.summation == Summation::cutoff &&
        op.rows->first == 2 && op.rows->count == 3 && op.memory_limit == 4 && op.progress);
  const SolveOptions solving{0.1, Side::exterior, 2, Summation::direct, 3.0, go_on};
  holds(solving.tolerance == 0.1 && solving.side == Side::exterior && solving.max_iterations == 2 &&
        solving.summation == Summation::direct && solving.memory_limit == 3 && solving.progress);
  const LineOptions line{2, 0.1, false, 3.0};
  holds(line.upsampling == 2 && line.cutoff == 0.1 && !line.check_balls && line.memory_limit == 3);
  const DiscretizeOptions cutting{{2, 3}, 4, 0.1};
  holds((*cutting.panels.counts)[0] == 2 && (*cutting.panels.counts)[1] == 3 &&
        cutting.nodes == 4 && cutting.tolerance == 0.1);
  holds((*PanelCounts(7).counts)[1] == 7 && !PanelCounts().counts);
  const CurveOptions curve{CurveShape::smooth, {1, 2}, 3, 0.1, false};
  holds(curve.shape == CurveShape::smooth && curve.corners == std::vector<Index>{1, 2} &&
        curve.nodes == 3 && curve.tolerance == 0.1 && !curve.grade_corners);
  const MeshOptions mesh{{1}, {"lid"}, 2, 0.1, false};
  holds(mesh.groups == std::vector<int>{1} && mesh.group_names.at(0) == "lid" && mesh.nodes == 2 &&
        mesh.tolerance == 0.1 && !mesh.grade_corners);
  const Elements elements{
      Eigen::MatrixXi::Zero(2, 1), Eigen::MatrixXi::Zero(3, 1), Eigen::MatrixXi::Zero(4, 1), {5}};
  holds(elements.lines.rows() == 2 && elements.triangles.rows() == 3 &&
        elements.quadrilaterals.rows() == 4 && elements.groups.at(0) == 5);
  const Disk disk{{1, 2}, 3};
  holds(disk.center.y() == 2 && disk.radius == 3 && disk(0) == Point<2>{4, 2});
  const Starfish starfish{{1, 2}, 3, 4, 0.5};
  holds(starfish.center.y() == 2 && starfish.radius == 3 && starfish.arms == 4 &&
        starfish.amplitude == 0.5 && starfish(0) == Point<2>{4, 2});
  const Sphere sphere{{1, 2, 3}, 4};
  holds(sphere.center.z() == 3 && sphere.radius == 4);
  const Cruller cruller{{1, 2, 3}, 5, 2, 0.5};
  holds(cruller.center.z() == 3 && cruller.major_radius == 5 && cruller.minor_radius == 2 &&
        cruller.amplitude == 0.5 && cruller(0, 0) == Point<3>{9, 2, 3});
  const Curve drawn{disk, {1.5}};
  holds(drawn.map(0) == disk(0) && drawn.corners.at(0) == 1.5);
  holds(Surface{cruller}.map(0, 0) == cruller(0, 0));
  const Grid<2> grid{{1, 2}, {3, 4}, {5, 6}};
  holds(grid.low.x() == 1 && grid.high.x() == 3 && grid.counts[1] == 6);
  const Lines<2> lines{Points<2>::Zero(2, 1), Points<2>::Ones(2, 1), VectorXd::Ones(3),
                       Side::exterior};
  holds(lines.points.isZero() && lines.normals.isOnes() && lines.radii.size() == 3 &&
        lines.side == Side::exterior);
  const ExpansionWeights<1> weights{{2.0, 3.0}, 4.0};
  holds(weights.factors[1] == 3.0 && weights.exponent == 4.0);
  holds(Qbmax<2>{Matching::complex_rate}.matching == Matching::complex_rate);
}

void kernels_and_layers() {
  const auto [value, slope] = Yukawa<2>{2}.scaled(0.5);
  close_to(value, std::exp(1) * bessel_k0 / (2 * pi), 1e-13);
  close_to(slope, std::exp(1) * 4 * bessel_k1 / (2 * pi), 1e-13);
  const Radial<double> laplace = Laplace<3>{}.scaled(2);
  close_to(laplace.value, 1 / (8 * pi), 1e-15);
  close_to(laplace.slope, 1 / (32 * pi), 1e-15);
  close_to(Helmholtz<3>{{2, 1}}.scaled(1).value, 1 / (4 * pi), 1e-15);
  holds(Laplace<2>{}.rate() == 0 && Yukawa<3>{7}.rate() == 7);
  holds(Helmholtz<2>{{2, 1}}.rate() == Complex{1, -2});
  throws([] { return Yukawa<2>{-1}; });
  throws([] { throw Error("of the user's own"); });
  throws<Cancelled>([] { throw Cancelled(); });

  constexpr Layer<double> real = 2 * single_layer - double_layer * 3.0;
  static_assert(real.single_coefficient == 2 && real.double_coefficient == -3);
  constexpr Layer<double, Derivative::normal> normal = -single_layer_normal + double_layer_normal;
  static_assert(normal.single_coefficient == -1 && normal.double_coefficient == 1);
  constexpr Layer<double, Derivative::gradient> vector = gradient(Layer<double>{4, 5});
  static_assert(vector.single_coefficient == 4 && vector.double_coefficient == 5);
  const Layer<Complex, Derivative::none> combined = double_layer - i_unit * single_layer;
  holds(combined.single_coefficient == -i_unit && combined.double_coefficient == 1.0);
}

void quadrature_and_policies() {
  const QuadratureRule rule = gauss_legendre(2);
  const auto& [nodes, weights] = rule;
  close_to(nodes[1], std::sqrt(1.0 / 3), 1e-15);
  close_to(weights[0], 1, 1e-15);
  holds(&nodes == &rule.nodes && &weights == &rule.weights);
  const VectorXd at = VectorXd::LinSpaced(3, -1, 1);
  all_close_to(interpolation_matrix(2, at) * rule.nodes, at, 1e-14);

  const auto total = [](const ExpansionWeights<1>& w) {
    return std::exp(w.exponent) * (w.factors[0] + w.factors[1] * 3.0);
  };
  close_to(total(Qbx<1>{}.weights(3, 0.5)), 2.5, 1e-14);
  close_to(total(Qbmax<1>{}.weights(3, 0.5)), std::exp(1.5), 1e-13);  // Exact for e^(3τ).

  const FlatError flat = flat_error(0, 3, 4);
  close_to(flat.qbx, 1 - std::exp(-5), 1e-14);
  close_to(flat.qbmax, 1 - std::exp(-2), 1e-14);
  close_to(flat.ratio, flat.qbx / flat.qbmax, 1e-14);
  const auto [qbx, qbmax, ratio] = flat_error_bound(1, 3, 4);
  close_to(qbx, 12.5, 1e-13);
  close_to(qbmax, 2, 1e-13);
  close_to(ratio, 6.25, 1e-13);
}

void curves() {
  const Boundary<2> disk = unit_disk();
  holds(disk.size() == 72 && disk.panel_count() == 6 && disk.component_count() == 1);
  const Eigen::VectorXi panels = disk.panels();
  holds(panels[11] == 0 && panels[12] == 1 && disk.components().isZero() && disk.groups().isZero());
  holds(disk.group_names().empty());
  all_close_to(disk.normals(), disk.nodes(), 1e-12);
  close_to(disk.weights().sum(), 2 * pi, 1e-12);
  const VectorXcd wave = disk.sample([](const Point<2>& y) { return Complex{y.x(), y.y()}; });
  holds(wave[5].imag() == disk.nodes()(1, 5));

  const Starfish starfish{.center = {1, 1}, .radius = 2, .arms = 3, .amplitude = 0.1};
  close_to(content(discretize(starfish, {.tolerance = 1e-8})), 4 * pi * 1.005, 1e-7);
  const Curve drop{.map = [](double t) { return Point<2>{2 * std::sin(t / 2), std::sin(t)}; },
                   .corners = {0}};
  const Boundary<2> plain = discretize(drop, {.panels = 4});
  const Boundary<2> graded = grade_corners(plain, 1e-3);
  holds(plain.size() == 64 && graded.panel_count() > 4);
  close_to(content(graded), 8.0 / 3, 1e-10);
  close_to(content(discretize({[](double t) { return Disk{}(t); }})), pi, 1e-9);

  const Boundary<2> finer =
      refine(disk, [](const Point<2>& y) { return std::cos(9 * y.x()); }, 1e-8);
  holds(finer.panel_count() > 6);
  close_to(content(finer), pi, 1e-12);
  Boundary<2> ring = join(disk, discretize(Disk{.center = {0, 0}, .radius = 0.5}));
  holds(ring.component_count() == 2 && ring.components()[ring.size() - 1] == 1);
  close_to(content(ring), 0.75 * pi, 1e-9);
  ring = join(std::vector{disk, discretize(Disk{{3, 0}})});
  close_to(content(ring), 2 * pi, 1e-9);

  const auto [region, distance, nearest, normal] = locate(disk, {0, 3});
  holds(region == Region::outside);
  close_to(distance, 2, 1e-12);
  all_close_to(nearest, Point<2>{0, 1}, 1e-7);
  all_close_to(normal, Point<2>{0, 1}, 1e-7);
  const Location<2> within = locate(ring, Point<2>{3.5, 0});
  holds(within.region == Region::inside);
  close_to(within.distance, 0.5, 1e-12);
  all_close_to(within.nearest - within.normal, Point<2>{3, 0}, 1e-7);
  holds(locate(disk, disk.nodes().col(3)).region == Region::boundary);
}

void surfaces() {
  const Cruller torus{.center = {0, 0, 1}, .major_radius = 3, .minor_radius = 1, .amplitude = 0};
  const Boundary<3> ring = discretize(torus, {.panels = {3, 2}, .nodes = 8});
  holds(ring.panel_count() == 6 && ring.size() == 384);
  close_to(content(ring), 6 * pi * pi, 1e-5);
  close_to(content(discretize(Surface{.map = torus}, {.panels = 2})), 6 * pi * pi, 1e-5);

  const Boundary<3> sphere = discretize(Sphere{.center = {0, 0, 0}, .radius = 1}, {.panels = 1});
  holds(sphere.panel_count() == 6 && locate(sphere, {0.5, 0, 0}).region == Region::inside);
  const Evaluation<double, 3> u =
      evaluate(Yukawa<3>{2}, single_layer, sphere, VectorXd::Ones(sphere.size()),
               Points<3>{{0.9}, {0.0}, {0.0}}, {.tolerance = 1e-5});
  close_to(u.values[0], std::sinh(1.8) / 1.8 * std::exp(-2), 1e-5);
}

void potentials() {
  const Boundary<2> disk = unit_disk();
  const VectorXd one = VectorXd::Ones(disk.size());
  const VectorXd cosine = disk.sample(abscissa);
  const Points<2> points{{0.0, 1.0, 3.0}, {0.0, 0.0, 0.0}};
  const Points<2> rim = points.col(1);

  const auto [values, error] = evaluate(Laplace<2>{}, double_layer, disk, one, points);
  all_close_to(values, Eigen::Vector3d{-1, -0.5, 0}, 1e-10);
  holds(error.size() == 3 && error.minCoeff() >= 0 && error.maxCoeff() < 1e-8);
  for (const Summation summation :
       {Summation::automatic, Summation::direct, Summation::cutoff, Summation::fast}) {
    double done = 0;
    const Evaluation<double, 2, Derivative::none> u =
        evaluate(Yukawa<2>{1}, double_layer, disk, one, points.leftCols(2),
                 {.tolerance = 1e-8,
                  .side = Side::exterior,
                  .summation = summation,
                  .progress = [&](double share) { return (done = share) <= 1; }});
    all_close_to(u.values, Eigen::Vector2d{-bessel_k1, bessel_i1 * bessel_k0}, 1e-8);
    holds(done == 1 && u.error.size() == 2);
  }
  throws<Cancelled>([&] {
    evaluate(Laplace<2>{}, double_layer, disk, one, points,
             {.progress = [](double) { return false; }});
  });
  throws([&] { evaluate(Laplace<2>{}, double_layer, disk, VectorXd(one.head(3)), points); });

  const EvaluateOptions inside{1e-8, Side::interior};
  close_to(evaluate(Laplace<2>{}, single_layer_normal, disk, cosine, rim, inside).values[0], 0.5,
           1e-8);
  close_to(evaluate(Laplace<2>{}, double_layer_normal, disk, cosine, rim, inside).values[0], -0.5,
           1e-7);
  const Evaluation<double, 2, Derivative::gradient> field =
      evaluate(Laplace<2>{}, gradient(single_layer), disk, cosine, points, inside);
  all_close_to(field.values, Points<2>{{0.5, 0.5, -1.0 / 18}, {0.0, 0.0, 0.0}}, 1e-8);
  close_to(evaluate(Laplace<2>{}, single_layer, disk, cosine, Point<2>{0.5, 0}).values[0], 0.25,
           1e-9);

  // A complex kernel, density or coefficient.
  const VectorXcd wave = evaluate(Helmholtz<2>{1.0}, single_layer, disk, one, points).values;
  close_to(wave[0], i_unit * (pi / 2) * Complex{bessel_j0, bessel_y0}, 1e-9);
  close_to(evaluate(Yukawa<2>{1}, single_layer, disk, i_unit * one, rim).values[0],
           i_unit * bessel_i0 * bessel_k0, 1e-9);
  close_to(
      evaluate(Yukawa<2>{1}, i_unit * single_layer + double_layer, disk, one, points).values[0],
      Complex{-bessel_k1, bessel_k0}, 1e-9);
  close_to(evaluate(UserKernel{}, single_layer, disk, cosine, points).values[1], 1, 1e-9);
}

void line_expansions() {
  const Boundary<2> disk = clear_balls(discretize(Disk{}, {.panels = 16, .nodes = 8}));
  holds(clear_balls(disk, Side::exterior).size() == disk.size());
  const Lines<2> all = expansion_lines(disk, Side::interior);
  holds(all.radii.size() == disk.size() && cut_balls(disk, all).empty());
  const Lines<2> line = expansion_lines(disk, Points<2>{{2.0}, {0.0}}, Side::interior);
  const Lines<2> wide{.points = line.points,
                      .normals = line.normals,
                      .radii = VectorXd::Constant(1, 1.5),
                      .side = Side::interior};
  holds(cut_balls(disk, wide) == std::vector<Index>{0});

  const VectorXd one = VectorXd::Ones(disk.size());
  const LineEvaluator evaluator{
      Yukawa<2>{1},
      Qbmax<6>{.matching = Matching::decay},
      disk,
      {.upsampling = 5, .cutoff = 0, .check_balls = true, .memory_limit = 1e8}};
  static_assert(decltype(evaluator)::dim == 2);
  holds(evaluator.source_count() == 36 * disk.panel_count());
  const double exact = bessel_i0 * bessel_k0;
  close_to(evaluator(single_layer, one, line)[0], exact, 1e-7);
  close_to(evaluator(gradient(single_layer), one, line)(0, 0), bessel_i1 * bessel_k0, 1e-6);
  const MatrixXd matrix = evaluator.matrix(single_layer, line);
  close_to(matrix.sum(), exact, 1e-7);
  const LineExpansions<double, 2, Derivative::none, 6> series =
      evaluator.expand(single_layer, one, line);
  close_to(series.values(Qbx<5>{})[0], exact, 1e-6);
  close_to(series.values(Qbmax<6>{}, 0.5)[0], evaluator.matrix(single_layer, line, 0.5).sum(),
           1e-12);
  throws([&] { return evaluator(single_layer, one, wide); });

  // Twice S of cos θ is x inside the disk.
  const LineEvaluator<UserKernel, UserPolicy> own(UserKernel{}, UserPolicy{}, disk);
  const auto density = [](const Point<2>& y) { return y.x(); };
  close_to(own(single_layer, density, line, 0.5)[0], 1 - line.radii[0] / 2, 1e-7);
  const std::vector<VectorXd> along = own(single_layer, density, line, {0.0, 0.5, 1.0});
  close_to(along.at(0)[0], 1 - line.radii[0], 1e-7);
  close_to(along.at(2)[0], 1, 1e-7);
}

void operators() {
  const Boundary<2> disk = unit_disk();
  const Index n = disk.size();
  const VectorXd one = VectorXd::Ones(n);
  const double eigenvalue = -bessel_i0 * bessel_k1;
  const LayerOperator op{Yukawa<2>{1},
                         double_layer,
                         disk,
                         {.tolerance = 1e-8,
                          .side = Side::interior,
                          .summation = Summation::direct,
                          .rows = {},
                          .memory_limit = 1e8,
                          .progress = go_on}};
  using Operator = LayerOperator<Yukawa<2>>;
  static_assert(std::is_same_v<decltype(op), const Operator>);
  static_assert(std::is_same_v<Operator::Scalar, double>);
  holds(op.rows() == n && op.cols() == n && op.bytes() > 0);
  holds(op.summation() == std::optional{Summation::direct});
  all_close_to(op * one, eigenvalue * one, 1e-8);
  all_close_to(op * MatrixXd::Ones(n, 2), MatrixXd::Constant(n, 2, eigenvalue), 1e-8);
  close_to((op * (i_unit * one))[0], i_unit * eigenvalue, 1e-8);
  all_close_to(op.dense() * one, eigenvalue * one, 1e-8);
  const Eigen::SparseMatrix<double> correction = op.correction();
  holds(correction.rows() == n && correction.cols() == n && correction.nonZeros() > 0);

  Operator copy = op;
  copy = op;
  Eigen::GMRES<Operator> gmres(copy);
  gmres.setTolerance(1e-10);
  all_close_to(VectorXd(gmres.solve(one)), one / eigenvalue, 1e-7);
  Eigen::BiCGSTAB<Operator> bicgstab(op);
  bicgstab.setTolerance(1e-10);
  all_close_to(VectorXd(bicgstab.solve(one)), one / eigenvalue, 1e-7);

  const LayerOperator<Laplace<2>, double, Derivative::gradient> field(
      Laplace<2>{}, gradient(single_layer), disk, Points<2>{{0.5, 3.0}, {0.0, 0.0}},
      {.rows = RowRange{.first = 1, .count = 1}});
  all_close_to(field * one, Point<2>{-1.0 / 3, 0}, 1e-9);
  throws([&] { return Operator(Yukawa<2>{1}, single_layer, disk, {.memory_limit = 10}); });
}

void solves() {
  const Boundary<2> disk = unit_disk();
  const VectorXd one = VectorXd::Ones(disk.size());
  const VectorXd cosine = disk.sample(abscissa);
  const Points<2> points{{0.0, 2.0}, {0.0, 0.0}};

  const Solution<Yukawa<2>, double> u = solve_dirichlet(Yukawa<2>{1}, disk, one);
  const auto [values, error] = u(points);
  close_to(values[0], 1 / bessel_i0, 1e-9);
  holds(error[0] < 1e-7 && std::isnan(values[1]) && std::isinf(error[1]));
  holds(u.density.size() == disk.size() && u.iterations >= 1 && u.residual <= 1e-10);
  close_to(u.gradient(Point<2>{1, 0}).values(0, 0), bessel_i1 / bessel_i0, 1e-7);

  // u = −x/|x|² outside the disk.
  const auto v = solve_neumann(Laplace<2>{}, disk, cosine,
                               {.tolerance = 1e-8,
                                .side = Side::exterior,
                                .max_iterations = 50,
                                .summation = Summation::direct,
                                .memory_limit = 1e8,
                                .progress = go_on});
  all_close_to(v.density, -cosine, 1e-7);
  close_to(v(points, go_on).values[1], -0.5, 1e-7);
  close_to(v.gradient(points, go_on).values(0, 1), 0.25, 1e-7);

  const Solution<Laplace<2>, Complex> w = solve_dirichlet(Laplace<2>{}, disk, i_unit * cosine);
  close_to(w(Point<2>{0.5, 0}).values[0], 0.5 * i_unit, 1e-9);
  throws([&] { return solve_neumann(Laplace<2>{}, disk, one); });
}

void readers(const Path& folder) {
  const Points<2> square{{0.0, 1.0, 1.0, 0.0}, {0.0, 0.0, 1.0, 1.0}};
  const Boundary<2> polygon = curve_through(square, {.shape = CurveShape::polygon,
                                                     .corners = {},
                                                     .nodes = 3,
                                                     .tolerance = 1e-6,
                                                     .grade_corners = false});
  holds(polygon.panel_count() == 4 && polygon.size() == 12);
  close_to(content(polygon), 1, 1e-13);
  std::ofstream(folder / "square.csv") << "x,y\n0,0\n2,0\n2,2\n0,2\n";
  close_to(content(read_curve(folder / "square.csv")), 4, 1e-10);
  close_to(
      content(read_curve<2>(folder / "square.csv", {CurveShape::detect, {0, 1, 2, 3}, 2, 0.1})), 4,
      1e-12);
  holds(content(curve_through<2>(square, {CurveShape::smooth, {}, 8, 1e-3})) > 1.3);
  throws([&] { return read_curve(folder / "absent.csv"); });

  const Eigen::MatrixXi edges{{0, 1, 2, 3}, {1, 2, 3, 0}};
  const Boundary<2> outline =
      mesh_boundary(square, {.lines = edges, .groups = {1, 2, 3, 4}}, {.grade_corners = false});
  holds(outline.panel_count() == 4 && outline.groups().sum() == 160);
  const Eigen::MatrixXi cell{{0}, {1}, {2}, {3}};
  close_to(content(mesh_boundary<2>(square, {.quadrilaterals = cell}, {.tolerance = 0.1})), 1,
           1e-12);
  const Points<3> corners{{0.0, 1.0, 0.0, 0.0}, {0.0, 0.0, 1.0, 0.0}, {0.0, 0.0, 0.0, 1.0}};
  const Eigen::MatrixXi faces{{0, 0, 0, 1}, {2, 1, 3, 2}, {1, 3, 2, 3}};
  close_to(content(mesh_boundary(corners, {.triangles = faces})), 1.0 / 6, 1e-13);

  std::ofstream(folder / "tetrahedron.msh")
      << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
         "$PhysicalNames\n1\n2 8 \"lid\"\n$EndPhysicalNames\n"
         "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n$EndNodes\n"
         "$Elements\n4\n1 2 2 7 1 1 3 2\n2 2 2 7 1 1 2 4\n3 2 2 7 1 1 4 3\n4 2 2 8 2 2 3 4\n"
         "$EndElements\n";
  close_to(content(read_gmsh<3>(folder / "tetrahedron.msh")), 1.0 / 6, 1e-13);
  const Boundary<3> body = read_gmsh<3>(
      folder / "tetrahedron.msh",
      {.groups = {7}, .group_names = {"lid"}, .nodes = 2, .tolerance = 0.1, .grade_corners = true});
  const std::map<int, std::string>& names = body.group_names();
  holds(names.at(8) == "lid" && body.size() == 4 * body.panel_count());
  close_to((body.groups().array() == 8).select(body.weights(), 0).sum(), std::sqrt(0.75), 1e-13);
}

void writers(const Path& folder) {
  const Path path = folder / "out.vtu";
  const auto written = [&](const std::string& part) {
    std::ifstream file(path, std::ios::binary);
    return std::string(std::istreambuf_iterator<char>(file), {}).find(part) != std::string::npos;
  };
  const Boundary<2> disk = unit_disk();
  const Field normals("normal", disk.normals());
  write_vtu(path, disk, {normals, {"wave", VectorXcd::Ones(disk.size())}});
  holds(written("NumberOfCells=\"6\"") && written("\"normal\"") && written("\"wave_imag\""));
  write_vtu(path, disk.nodes(), {{"weight", disk.weights()}});
  holds(written("NumberOfPoints=\"72\"") && written("\"weight\""));
  const Grid<3> grid{.low = {0, 0, 0}, .high = {2, 1, 1}, .counts = {3, 2, 1}};
  holds(grid.points().cols() == 6 && grid.points().col(4) == Point<3>{1, 1, 0});
  write_vtu(path, grid, {{"x", grid.points().row(0).transpose()}});
  holds(written("NumberOfCells=\"2\"") && written("\"x\""));
  write_vtu(path, disk);
  write_vtu(path, grid);
  write_vtu(path, grid.points());
  holds(written("NumberOfCells=\"6\"") && !written("\"x\""));
}

}  // namespace release_0_1

int main(int argc, char** argv) {
  using namespace release_0_1;
  if (argc != 2) {
    std::cerr << "usage: release_0_1 SCRATCH_FOLDER\n";
    return 2;
  }
  std::filesystem::create_directories(argv[1]);
  defaults();
  fields_by_position();
  kernels_and_layers();
  quadrature_and_policies();
  curves();
  surfaces();
  potentials();
  line_expansions();
  operators();
  solves();
  readers(argv[1]);
  writers(argv[1]);
  std::cout << "compatibility: " << passed << " passed, " << failed << " failed\n";
  return failed == 0 ? 0 : 1;
}
