// Solves a boundary-value problem on the user's own mesh or list of points. See solve_mesh --help.

#include <algorithm>
#include <cstdio>
#include <memory>
#include <numeric>
#include <qbmax/evaluation/evaluate.hpp>
#include <qbmax/io/vtu.hpp>
#include <qbmax/solvers/solve.hpp>

#include "solve_mesh_conditions.hpp"
#include "solve_mesh_csv.hpp"

namespace {

using namespace qbmax;
using namespace solve_mesh;
using Complex = std::complex<double>;
using Eigen::Index;

template <int Dim>
std::string group_name(const Boundary<Dim>& boundary, int group) {
  return boundary.group_names().contains(group) ? boundary.group_names().at(group) : "";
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

/// Named values at the boundary's nodes.
template <class Values>
using NodalColumns = std::vector<std::pair<std::string, Values>>;

template <int Dim, class Values>
void write_results(const std::string& prefix, const Boundary<Dim>& boundary,
                   const NodalColumns<Values>& nodal, const Grid<Dim>& grid, const Values& u,
                   const Eigen::VectorXd& error) {
  std::vector<Field> fields;
  for (const auto& [name, values] : nodal) fields.emplace_back(name, values);
  fields.emplace_back("normal", boundary.normals());
  write_vtu(prefix + "_boundary.vtu", boundary, fields);
  write_vtu(prefix + "_grid.vtu", grid, {{"u", u}, {"error", error}});

  const std::string axes = Dim == 2 ? "x,y," : "x,y,z,";
  const auto columns = [](const std::string& name) {
    return std::same_as<Values, Eigen::VectorXd> ? name : name + "_real," + name + "_imag";
  };
  std::string header = axes + "weight,group,group_name";
  for (const auto& column : nodal) header += "," + columns(column.first);
  CsvTable nodes(header);
  const Eigen::VectorXi groups = boundary.groups();
  for (Index i = 0; i < boundary.size(); ++i) {
    for (int axis = 0; axis < Dim; ++axis) nodes.add(boundary.nodes()(axis, i));
    nodes.add(boundary.weights()[i]);
    nodes.add(groups[i]);
    nodes.add(group_name(boundary, groups[i]));
    for (const auto& column : nodal) nodes.add(column.second[i]);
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

/// One run of the program, with its kernel.
template <Kernel K>
class Run {
 public:
  Run(const K& kernel, const InputFile& input, const Options& options)
      : kernel_(kernel),
        options_(options),
        tolerance_(options.tolerance.value_or(dim == 2 ? 1e-8 : 1e-4)),
        side_(options.side == "interior" ? Side::interior : Side::exterior),
        neumann_(options.problem == "neumann"),
        boundary_(input.boundary<dim>(tolerance_)),
        grid_(grid_around(boundary_, options.is_layer() || is_all_open() ? Side::exterior : side_,
                          options.grid.value_or(dim == 2 ? 64 : 12))),
        points_(grid_.points()) {
    const std::string data = options.data.value_or("");
    if ((data.starts_with("source:") || data.starts_with("plane:")) &&
        data.find('=') == std::string::npos)
      field_.emplace(kernel, data);
  }

  void operator()() const {
    std::printf("%s: %td panels, %td nodes, %s %.10g\n", options_.file.filename().string().c_str(),
                boundary_.panel_count(), boundary_.size(), dim == 2 ? "length" : "area",
                boundary_.weights().sum());
    if (options_.is_layer()) return evaluate_layer();
    if (options_.refines()) return solve_to_tolerance();
    const Values data = data_on(boundary_);
    const SolveOptions settings{
        .tolerance = tolerance_, .side = side_, .progress = progress_line("Solving")};
    const auto solution = neumann_ ? solve_neumann(kernel_, boundary_, data, settings)
                                   : solve_dirichlet(kernel_, boundary_, data, settings);
    const auto u = solution(points_, progress_line("Evaluating"));
    summarize(u, solution.iterations);
    write_results<dim, Values>(options_.output, boundary_,
                               {{"data", data}, {"density", solution.density}}, grid_, u.values,
                               u.error);
  }

 private:
  static constexpr int dim = K::dim;
  using Scalar = typename K::Scalar;
  using Values = Eigen::VectorX<Scalar>;

  bool is_all_open() const {
    return std::ranges::all_of(detail::mesh_of(boundary_).components, &detail::Component::open);
  }

  Scalar known(const Point<dim>& y, const Point<dim>& normal) const {
    return detail::narrow<Scalar>(field_->at(y, normal)[neumann_ ? 1 : 0]);
  }

  Values data_on(const Boundary<dim>& boundary) const {
    Eigen::VectorXcd given;
    if (!field_) given = constant_data(boundary, options_.data.value_or("0"));
    Values data(boundary.size());
    for (Index i = 0; i < data.size(); ++i)
      data[i] = field_ ? known(boundary.nodes().col(i), boundary.normals().col(i))
                       : detail::narrow<Scalar>(given[i]);
    return data;
  }

  void evaluate_layer() const {
    const Values data = data_on(boundary_);
    const double single = options_.problem == "single_layer" ? 1 : 0;
    const auto u = evaluate(
        kernel_, single * single_layer + (1 - single) * double_layer, boundary_, data, points_,
        {.tolerance = tolerance_, .side = side_, .progress = progress_line("Evaluating")});
    std::printf("At %td points: largest value %.6g, estimated error %.1e\n", points_.cols(),
                u.values.cwiseAbs().maxCoeff(), u.error.maxCoeff());
    write_results<dim, Values>(options_.output, boundary_, {{"data", data}, {"density", data}},
                               grid_, u.values, u.error);
  }

  /// The edges of a faceted surface are too many to resolve, and do not matter at the grid's
  /// points.
  Points<dim> points_that_matter() const {
    if (dim == 2 || (options_.open && !is_all_open())) return {};
    const Region region = side_ == Side::interior ? Region::inside : Region::outside;
    Points<dim> points = points_;
    Index count = 0;
    for (const auto point : points_.colwise()) {
      if (is_all_open() || locate(boundary_, point).region == region) points.col(count++) = point;
    }
    return points.leftCols(count);
  }

  void solve_to_tolerance() const {
    const std::vector<GroupCondition> by_group = group_conditions(boundary_, options_);
    Conditions<dim, Scalar> walls;
    add_conditions(by_group, walls);
    if (options_.data) {
      const bool constant = !field_ && options_.data->find('=') == std::string::npos;
      const Scalar value = constant ? number<double>("--data", *options_.data) : 0;
      const auto rest = [this, value](const Point<dim>& y, const Point<dim>& normal) {
        return field_ ? known(y, normal) : value;
      };
      neumann_ ? walls.neumann(rest) : walls.dirichlet(rest);
    }
    AdaptiveOptions settings{.tolerance = tolerance_,
                             .side = side_,
                             .progress = progress_line("Solving"),
                             .points = points_that_matter()};
    settings.max_nodes = options_.max_nodes.value_or(settings.max_nodes);
    const auto solution = solve(kernel_, boundary_, walls, settings);
    std::printf("%s %s\n", solution.converged() ? "Refined:" : "NOT CONVERGED:",
                in_own_words(solution.reason()).c_str());
    const auto u = solution(points_, progress_line("Evaluating"));
    summarize(u, std::reduce(solution.iterations().begin(), solution.iterations().end()));
    print_fluxes(solution);

    const Boundary<dim>& refined = solution.boundary();
    const Values trace = solution.trace();
    const Values flux = solution.flux();
    Values data = data_on(refined);
    Values unknown = neumann_ ? trace : flux;
    for (const auto& [dirichlet, entry] : by_group) {
      for (const Index node : nodes_of(refined, entry)) {
        data[node] = entry.value;
        unknown[node] = dirichlet ? flux[node] : trace[node];
      }
    }
    write_results<dim, Values>(options_.output, refined,
                               {{"data", data}, {"density", unknown}, {"u", trace}, {"flux", flux}},
                               grid_, u.values, u.error);
  }

  void print_fluxes(const AdaptiveSolution<dim, Scalar>& solution) const {
    const auto print = [](const std::string& part, const TotalFlux<Scalar>& flux) {
      std::printf("Total flux through %s: %.10g", part.c_str(), std::real(flux.value));
      if (std::same_as<Scalar, Complex>) std::printf(" %+.10gi", std::imag(flux.value));
      std::printf(" +/- %.1e\n", flux.error);
    };
    for (const auto& group : detail::mesh_of(boundary_).groups()) {
      if (group.first != 0)
        print("group " + detail::list_groups({group}), solution.total_flux(group.first));
    }
    print("the boundary", solution.total_flux());
  }

  void summarize(const Evaluation<Scalar, dim>& u, int iterations) const {
    Index count = 0;
    double largest = 0;
    double estimate = 0;
    double error = 0;
    for (Index i = 0; i < points_.cols(); ++i) {
      if (std::isnan(std::real(u.values[i]))) continue;  // On the boundary's other side.
      ++count;
      largest = std::max(largest, std::abs(u.values[i]));
      estimate = std::max(estimate, u.error[i]);
      if (field_) error = std::max(error, std::abs(u.values[i] - field_->at(points_.col(i))[0]));
    }
    std::printf(
        "%d iterations. At %td points of the %s: largest value %.6g, estimated error %.1e\n",
        iterations, count, is_all_open() ? "exterior" : options_.side.c_str(), largest, estimate);
    if (field_ && count > 0 && !options_.open && options_.conditions.empty() &&
        field_->solves(boundary_, side_, neumann_))
      std::printf("Error against the exact solution: %.1e\n", error);
  }

  K kernel_;
  const Options& options_;
  double tolerance_;
  Side side_;
  bool neumann_;
  Boundary<dim> boundary_;
  Grid<dim> grid_;
  Points<dim> points_;
  std::optional<KnownField<K>> field_;
};

template <int Dim>
void solve_in(const InputFile& input, const Options& options) {
  // Yukawa's kernel with k = 0 is Laplace's.
  const double k = options.kernel == "laplace" ? 0 : options.k.value_or(1);
  if (options.kernel == "helmholtz") {
    Run(Helmholtz<Dim>{k}, input, options)();
  } else {
    Run(Yukawa<Dim>{k}, input, options)();
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const auto ring = std::filesystem::path(__FILE__).parent_path() / "data" / "ring.msh";
    const std::optional<Options> options = parse_options({argv + 1, argv + argc}, ring);
    if (!options) {
      std::fputs(usage, stdout);
    } else if (const InputFile input(*options); input.dimension() == 2) {
      solve_in<2>(input, *options);
    } else {
      solve_in<3>(input, *options);
    }
    return 0;
  } catch (const UsageError& error) {
    std::fprintf(stderr, "solve_mesh: %s; see solve_mesh --help\n", error.what());
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "solve_mesh: %s\n", in_own_words(error.what()).c_str());
    return 1;
  }
}
