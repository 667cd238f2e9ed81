// petsc::Operator on the first 1, 2, 4, ... ranks of one run, while the others sleep.
// Options: -nodes 1000000, -k 10, -tolerance 1e-6, -graded, and -solve for a Dirichlet problem.
// -pairs 5 takes one rank and two in turn instead, so that their ratio outlasts a shared machine's
// drift.
//
// With more ranks than cores, the clock says nothing of a rank's work. So that is its processor
// time outside MPI's waits, which this program meters through MPI's profiling interface. `ratio` is
// the largest rank's over the mean.

#include <array>
#include <chrono>
#include <cstdio>
#include <qbmax/petsc.hpp>
#include <thread>
#include <vector>

#include "../measure.hpp"
#include "../shapes.hpp"

namespace qbmax::scaling {

double waited_seconds = 0;

int metered(const std::function<int()>& wait) {
  int code = 0;
  waited_seconds += measure::cpu_seconds([&] { code = wait(); });
  return code;
}

struct Cost {
  double wall = 0;
  double work = 0;
};

Cost cost_of(MPI_Comm comm, const std::function<void()>& step) {
  MPI_Barrier(comm);
  const double start = MPI_Wtime();
  waited_seconds = 0;
  const double processor = measure::cpu_seconds(step);
  return {MPI_Wtime() - start, processor - waited_seconds};
}

struct Spread {
  double mean;
  double most;

  Spread(MPI_Comm comm, double own) : mean(own), most(own) {
    int ranks = 0;
    MPI_Comm_size(comm, &ranks);
    MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPI_DOUBLE, MPI_SUM, comm);
    MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_DOUBLE, MPI_MAX, comm);
    mean /= ranks;
  }
};

/// Prints the mean over the ranks, and the largest.
void print_spread(MPI_Comm comm, const char* format, double own) {
  const Spread spread(comm, own);
  detail::check(PetscPrintf(comm, format, spread.mean, spread.most));
}

void print_cost(MPI_Comm comm, const Cost& cost) {
  const Spread work(comm, cost.work);
  const Spread wall(comm, cost.wall);
  detail::check(
      PetscPrintf(comm, " | %6.2f %6.2f %5.2f", wall.most, work.mean, work.most / work.mean));
}

void measure_solve(MPI_Comm comm, const Boundary<3>& boundary, double k, double tolerance) {
  const Eigen::VectorXd data = measure::smooth_density(boundary);
  Cost cost;
  const double bytes = measure::peak_bytes([&] {
    cost = cost_of(
        comm, [&] { petsc::solve_dirichlet(comm, Yukawa<3>{k}, boundary, data, {tolerance}); });
  });
  print_cost(comm, cost);
  print_spread(comm, " | %6.0f %6.0f\n", bytes / 1e6);
}

void measure_operator(MPI_Comm comm, const Boundary<3>& boundary, double k, double tolerance) {
  constexpr int products = 3;
  Cost set_up;
  Cost product{detail::infinity, detail::infinity};
  double planning = 0;
  double sent = 0;
  double error = 0;
  const double bytes = measure::peak_bytes([&] {
    std::optional<petsc::Operator> op;
    set_up = cost_of(comm, [&] {
      // Until the first report it plans, for the most part on every panel.
      const Progress note_planning = [&, start = std::clock()](double share) {
        if (share == 0)
          planning = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC - waited_seconds;
        return true;
      };
      op.emplace(comm, Yukawa<3>{k}, double_layer, boundary,
                 OperatorOptions{
                     .tolerance = tolerance, .side = Side::interior, .progress = note_planning});
    });
    detail::OwnedVec x;
    detail::OwnedVec y;
    detail::check(MatCreateVecs(op->mat(), x.out(), y.out()));
    detail::check(VecSet(x.get(), 1));
    for (int i = 0; i < products; ++i) {
      const double before = petsc_isend_len;
      const Cost once = cost_of(comm, [&] { detail::check(MatMult(op->mat(), x.get(), y.get())); });
      product = {std::min(product.wall, once.wall), std::min(product.work, once.work)};
      sent = petsc_isend_len - before;
    }
    // D of 1 inside the unit sphere is −(1 + k)·(1 − e^(−2k))/2k.
    detail::check(VecShift(y.get(), k > 0 ? -(1 + k) * std::expm1(-2 * k) / (2 * k) : 1));
    detail::check(VecNorm(y.get(), NORM_INFINITY, &error));
  });
  print_cost(comm, set_up);
  print_spread(comm, " | %6.0f %6.0f", bytes / 1e6);
  print_cost(comm, product);
  print_spread(comm, " | %6.2f %6.2f", sent / 1e6);
  print_spread(comm, " | %6.2f %6.2f", planning);
  detail::check(PetscPrintf(comm, " | %.1e\n", error));
}

void sleep_until_all_arrive() {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(PETSC_COMM_WORLD, &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;)
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
}

double option(const char* name, double value) {
  detail::check(PetscOptionsGetReal(nullptr, nullptr, name, &value, nullptr));
  return value;
}

bool has_flag(const char* name) {
  PetscBool found = PETSC_FALSE;
  detail::check(PetscOptionsHasName(nullptr, nullptr, name, &found));
  return found == PETSC_TRUE;
}

/// With `graded`, half the nodes gather about one point, in panels down to a thousandth as wide.
Boundary<3> sphere(Eigen::Index nodes, bool graded) {
  if (!graded) return measure::boundary_of_size<3>(nodes);
  const auto ripple = [&](const Point<3>& y) {
    const double waves = std::sqrt(static_cast<double>(nodes)) / 40;
    return std::sin(waves * std::log((y - Point<3>(0.36, 0.48, 0.8)).norm() + 1e-4));
  };
  return refine(measure::boundary_of_size<3>(nodes / 2), ripple, 1e-7);
}

void run() {
  int rank = 0;
  int size = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MPI_Comm_size(PETSC_COMM_WORLD, &size);
  measure::use_threads(1);
  const double k = option("-k", 10);
  const double tolerance = option("-tolerance", 1e-6);
  std::optional<Boundary<3>> boundary;
  const double bytes = measure::peak_bytes(
      [&] { boundary = sphere(std::lround(option("-nodes", 1e6)), has_flag("-graded")); });
  const bool solve = has_flag("-solve");
  detail::check(PetscPrintf(
      PETSC_COMM_WORLD,
      "Yukawa at k = %.0f and %.0e, on %.0f nodes, whose boundary takes %.0f MB at its peak\n"
      "      | %-19s | memory, MB   %s\n"
      "ranks |   wall   work ratio |   mean   most%s\n",
      k, tolerance, static_cast<double>(boundary->size()), bytes / 1e6,
      solve ? "solve, s" : "set-up of D, s",
      solve ? "" : " | product, s          | sent, MB      | planning, s   |",
      solve ? "" : " |   wall   work ratio |   mean   most |   mean   most | error"));
  std::vector<int> counts;
  for (int pair = 0; pair < option("-pairs", 0); ++pair) counts.insert(counts.end(), {1, 2});
  for (int ranks = 1; !has_flag("-pairs") && ranks <= size; ranks *= 2) counts.push_back(ranks);
  for (const int ranks : counts) {
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_split(PETSC_COMM_WORLD, rank < ranks ? 0 : MPI_UNDEFINED, 0, &comm);
    if (rank < ranks) {
      detail::check(PetscPrintf(comm, "%5d", ranks));
      (solve ? measure_solve : measure_operator)(comm, *boundary, k, tolerance);
      MPI_Comm_free(&comm);
    }
    sleep_until_all_arrive();
  }
}

}  // namespace qbmax::scaling

// The brackets keep PETSc's logging macros off these names.
int(MPI_Allreduce)(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op,
                   MPI_Comm comm) {
  return qbmax::scaling::metered([&] { return PMPI_Allreduce(from, to, count, type, op, comm); });
}

int(MPI_Waitall)(int count, MPI_Request* requests, MPI_Status* statuses) {
  return qbmax::scaling::metered([&] { return PMPI_Waitall(count, requests, statuses); });
}

int main(int argc, char** argv) {
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  qbmax::scaling::run();
  return PetscFinalize() == 0 ? 0 : 1;
}
