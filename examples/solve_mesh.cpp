// Solves a boundary-value problem on the user's own mesh or list of points. See solve_mesh --help.

#include <cstdio>
#include <memory>
#include <qbmax/io/curve.hpp>
#include <qbmax/io/gmsh.hpp>
#include <qbmax/io/vtu.hpp>
#include <qbmax/solvers/solve.hpp>

#include "solve_mesh_csv.hpp"
#include "solve_mesh_options.hpp"

namespace {

using namespace qbmax;
using namespace solve_mesh;
using Complex = std::complex<double>;
using Eigen::Index;

template <int Dim>
Boundary<Dim> read_boundary(const Options& options, double tolerance) {
  if constexpr (Dim == 2) {
    const CurveShape shape = options.shape == "smooth"    ? CurveShape::smooth
                             : options.shape == "polygon" ? CurveShape::polygon
                                                          : CurveShape::detect;
    if (!options.is_mesh()) {
      return read_curve(
          options.file,
          {.shape = shape, .nodes = options.nodes.value_or(16), .tolerance = tolerance});
    }
  }
  MeshOptions wanted{.nodes = options.nodes, .tolerance = tolerance};
  for (const std::string& group : options.groups) {
    if (const std::optional<int> index = to_number<int>(group)) {
      wanted.groups.push_back(*index);
    } else {
      wanted.group_names.push_back(group);
    }
  }
  return read_gmsh<Dim>(options.file, wanted);
}

template <int Dim>
std::string group_name(const Boundary<Dim>& boundary, int group) {
  return boundary.group_names().contains(group) ? boundary.group_names().at(group) : "";
}

/// "2.5", or "lid=1,7=-2".
template <int Dim>
Eigen::VectorXcd constant_data(const Boundary<Dim>& boundary, const std::string& text) {
  if (text.find('=') == std::string::npos)
    return Eigen::VectorXcd::Constant(boundary.size(), number<double>("--data", text));
  Eigen::VectorXcd data = Eigen::VectorXcd::Zero(boundary.size());
  const Eigen::VectorXi groups = boundary.groups();
  for (const std::string& part : split_at_commas(text)) {
    const std::string name = part.substr(0, part.rfind('='));
    if (name.empty() || name == part) throw UsageError("--data needs GROUP=VALUE, not " + part);
    const auto value = number<double>("--data", part.substr(name.size() + 1));
    bool found = false;
    for (Index i = 0; i < data.size(); ++i) {
      if (group_name(boundary, groups[i]) != name && to_number<int>(name) != groups[i]) continue;
      data[i] = value;
      found = true;
    }
    if (!found)
      throw UsageError("--data names the group \"" + name + "\", which the boundary lacks");
  }
  return data;
}

/// A point source or a plane wave.
template <Kernel K>
class KnownField {
 public:
  using Vector = Point<K::dim>;

  KnownField(const K& kernel, const std::string& text)
      : kernel_(kernel), is_source_(text.starts_with("source:")) {
    const std::vector<std::string> parts = split_at_commas(text.substr(text.find(':') + 1));
    const bool spare_zero = parts.size() == 3 && to_number<double>(parts[2]) == 0.0;
    if (parts.size() != K::dim && !spare_zero)
      throw UsageError("--data " + text + " needs " + std::to_string(K::dim) + " coordinates");
    for (int axis = 0; axis < K::dim; ++axis) vector_[axis] = number<double>("--data", parts[axis]);
    if (!is_source_ && vector_.norm() == 0) throw UsageError("a plane wave needs a direction");
  }

  /// The value, and the derivative along `normal`.
  std::array<Complex, 2> at(const Vector& x, const Vector& normal = Vector::Zero()) const {
    const Complex k = kernel_.rate();
    if (is_source_) {
      const double distance = (x - vector_).norm();
      const auto [value, slope] = kernel_.scaled(distance);
      const Complex decay = std::exp(-k * distance);
      return {decay * value, -decay * slope * normal.dot(x - vector_)};
    }
    const double along = x.dot(vector_) / vector_.norm();
    const double slope = normal.dot(vector_) / vector_.norm();
    if (k == 0.0) return {along, slope};
    return {std::exp(-k * along), -k * slope * std::exp(-k * along)};
  }

  /// Laplace's solutions may differ from the field by a constant, or by their growth in the plane.
  bool solves(const Boundary<K::dim>& boundary, Side side, bool neumann) const {
    const bool interior = side == Side::interior;
    if (kernel_.rate() == 0.0 && (interior ? neumann : K::dim == 2 || neumann)) return false;
    if (!is_source_) return interior;
    return locate(boundary, vector_).region == (interior ? Region::outside : Region::inside);
  }

 private:
  K kernel_;
  bool is_source_;
  Vector vector_;
};

/// Prints each tenth of the work. The library may copy the callback, so the copies share a count.
Progress progress_line(const char* task) {
  std::printf("%-11s", task);
  return [next = std::make_shared<int>(0)](double share) {
    for (; *next <= static_cast<int>(10 * share); ++*next)
      std::printf(" %d%%%s", 10 * *next, *next == 10 ? "\n" : "");
    std::fflush(stdout);
    return true;
  };
}

/// The box around the boundary, with a margin for an exterior problem.
template <int Dim>
Grid<Dim> grid_around(const Boundary<Dim>& boundary, Side side, int count) {
  Grid<Dim> grid{boundary.nodes().rowwise().minCoeff(), boundary.nodes().rowwise().maxCoeff()};
  const double margin = (side == Side::exterior ? 0.5 : 0.01) * (grid.high - grid.low).maxCoeff();
  grid.low.array() -= margin;
  grid.high.array() += margin;
  grid.counts.fill(count);
  return grid;
}

template <int Dim, class Values>
void write_results(const std::string& prefix, const Boundary<Dim>& boundary, const Values& data,
                   const Values& density, const Grid<Dim>& grid, const Values& u,
                   const Eigen::VectorXd& error) {
  write_vtu(prefix + "_boundary.vtu", boundary,
            {{"data", data}, {"density", density}, {"normal", boundary.normals()}});
  write_vtu(prefix + "_grid.vtu", grid, {{"u", u}, {"error", error}});

  const std::string axes = Dim == 2 ? "x,y," : "x,y,z,";
  const auto columns = [](const std::string& name) {
    return std::same_as<Values, Eigen::VectorXd> ? name : name + "_real," + name + "_imag";
  };
  CsvTable nodes(axes + "weight,group,group_name," + columns("data") + "," + columns("density"));
  const Eigen::VectorXi groups = boundary.groups();
  for (Index i = 0; i < boundary.size(); ++i) {
    for (int axis = 0; axis < Dim; ++axis) nodes.add(boundary.nodes()(axis, i));
    nodes.add(boundary.weights()[i]);
    nodes.add(groups[i]);
    nodes.add(group_name(boundary, groups[i]));
    nodes.add(data[i]);
    nodes.add(density[i]);
    nodes.end_row();
  }
  nodes.write(prefix + "_boundary.csv");

  CsvTable values(axes + columns("u") + ",error");
  const Points<Dim> points = grid.points();
  for (Index i = 0; i < points.cols(); ++i) {
    if (std::isnan(std::real(u[i]))) continue;
    for (int axis = 0; axis < Dim; ++axis) values.add(points(axis, i));
    values.add(u[i]);
    values.add(error[i]);
    values.end_row();
  }
  values.write(prefix + "_grid.csv");
  std::printf("Wrote %s_boundary and %s_grid, as .vtu and .csv\n", prefix.c_str(), prefix.c_str());
}

template <Kernel K>
void solve(const K& kernel, const Options& options) {
  constexpr int dim = K::dim;
  const double tolerance = options.tolerance.value_or(dim == 2 ? 1e-8 : 1e-4);
  const Side side = options.side == "interior" ? Side::interior : Side::exterior;
  const bool neumann = options.problem == "neumann";
  const Boundary<dim> boundary = read_boundary<dim>(options, tolerance);
  std::printf("%s: %td panels, %td nodes, %s %.10g\n", options.file.filename().string().c_str(),
              boundary.panel_count(), boundary.size(), dim == 2 ? "length" : "area",
              boundary.weights().sum());
  const Grid<dim> grid = grid_around(boundary, side, options.grid.value_or(dim == 2 ? 64 : 12));
  const Points<dim> points = grid.points();

  std::optional<KnownField<K>> field;
  Eigen::VectorXcd given(boundary.size());
  if (options.data.starts_with("source:") || options.data.starts_with("plane:")) {
    field.emplace(kernel, options.data);
    for (Index i = 0; i < given.size(); ++i)
      given[i] = field->at(boundary.nodes().col(i), boundary.normals().col(i))[neumann ? 1 : 0];
  } else {
    given = constant_data(boundary, options.data);
  }
  Eigen::VectorX<typename K::Scalar> data;
  if constexpr (std::same_as<typename K::Scalar, double>) {
    data = given.real();
  } else {
    data = given;
  }

  const SolveOptions settings{
      .tolerance = tolerance, .side = side, .progress = progress_line("Solving")};
  const auto solution = neumann ? solve_neumann(kernel, boundary, data, settings)
                                : solve_dirichlet(kernel, boundary, data, settings);
  const auto u = solution(points, progress_line("Evaluating"));

  Index count = 0;
  double largest = 0;
  double estimate = 0;
  double error = 0;
  for (Index i = 0; i < points.cols(); ++i) {
    if (std::isnan(std::real(u.values[i]))) continue;  // On the boundary's other side.
    ++count;
    largest = std::max(largest, std::abs(u.values[i]));
    estimate = std::max(estimate, u.error[i]);
    if (field) error = std::max(error, std::abs(u.values[i] - field->at(points.col(i))[0]));
  }
  std::printf("%d iterations. At %td points of the %s: largest value %.6g, estimated error %.1e\n",
              solution.iterations, count, options.side.c_str(), largest, estimate);
  if (field && count > 0 && field->solves(boundary, side, neumann))
    std::printf("Error against the exact solution: %.1e\n", error);
  write_results(options.output, boundary, data, solution.density, grid, u.values, u.error);
}

template <int Dim>
void solve_in(const Options& options) {
  // Yukawa's kernel with k = 0 is Laplace's.
  const double k = options.kernel == "laplace" ? 0 : options.k.value_or(1);
  if (options.kernel == "helmholtz") {
    solve(Helmholtz<Dim>{k}, options);
  } else {
    solve(Yukawa<Dim>{k}, options);
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const auto ring = std::filesystem::path(__FILE__).parent_path() / "data" / "ring.msh";
    const std::optional<Options> options = parse_options({argv + 1, argv + argc}, ring);
    if (!options) {
      std::fputs(usage, stdout);
    } else if (options->dimension.value_or(options->is_mesh() ? 3 : 2) == 2) {
      solve_in<2>(*options);
    } else {
      solve_in<3>(*options);
    }
    return 0;
  } catch (const UsageError& error) {
    std::fprintf(stderr, "solve_mesh: %s; see solve_mesh --help\n", error.what());
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "solve_mesh: %s\n", error.what());
    return 1;
  }
}
