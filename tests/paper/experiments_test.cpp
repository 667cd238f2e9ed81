// The reduced form of each experiment, against the paper's figures and claims.

#include "../../examples/paper/experiments.hpp"

#include "support/checks.hpp"
#include "support/csv.hpp"

namespace qbmax::test::experiments {

using paper::Table;
using testing::AllOf;
using testing::DoubleNear;
using testing::Each;
using testing::Ge;
using testing::Gt;
using testing::Le;
using testing::Lt;
using testing::Not;
using testing::Pointwise;

constexpr auto reduced = paper::Scale::reduced;

/// A column's value in the first row that begins with `key`.
double cell(const Table& table, const std::string& column, const Table::Row& key) {
  return table.values(column, key).at(0);
}

auto all_between(double least, double most) {
  return AllOf(Not(testing::IsEmpty()), Each(AllOf(Ge(least), Le(most))));
}

TEST(PaperTable, FitsOrdersOnTheLeadingRowsOfEachSeries) {
  Table table{"t", "", {"k", "panels", "h", "error"}, 1, "h", 3};
  table.rows = {{2, 1, 0, 7},      {1, 1, 1, 3},       {2, 2, 1, 5},    {1, 2, 0.1, 3e-2},
                {2, 3, 0.1, 5e-4}, {1, 3, 0.01, 3e-4}, {1, 4, 0.001, 1}};
  EXPECT_THAT(fitted_orders(table).values("error"), Pointwise(DoubleNear(1e-12), {2.0, 4.0}));
}

TEST(Paper, EvaluatorHasThePredictedErrorsOnAFlatBoundary) {
  const Table table = paper::flat_boundary(reduced).at(0);
  ASSERT_EQ(table.rows.size(), 12U);
  for (const Table::Row& row : table.rows) {
    for (const std::string method : {"qbx", "qbmax"}) {
      const double exact = row[table.index(method + "_exact")];
      EXPECT_NEAR(row[table.index(method)], exact, 1e-12) << method << row[0] << row[1];
      EXPECT_LE(exact, row[table.index(method + "_bound")]);
    }
  }
}

TEST(Paper, SlowCostBuysAccuracyAtEachOrder) {
  const Table table = paper::pair_cost(reduced).at(0);
  for (const double dim : {2, 3}) {
    for (double order = 2; order <= 5; ++order) {
      EXPECT_LT(cell(table, "qbx_error", {dim, order}), cell(table, "qbx_error", {dim, order - 1}));
      EXPECT_LT(cell(table, "qbmax_error", {dim, order}),
                cell(table, "qbmax_error", {dim, order - 1}) / 3);
      EXPECT_LT(cell(table, "qbmax_error", {dim, order}),
                cell(table, "qbx_error", {dim, order}) / 10);
    }
  }
}

TEST(Paper, SlowDiskCloseEvaluation) {
  const paper::Tables tables = paper::disk_close(reduced);
  for (const std::string side : {"_interior", "_exterior"}) {
    EXPECT_THAT(fitted_orders(tables.at(0)).values("qbx" + side), all_between(5.9, 6.7));
    EXPECT_THAT(fitted_orders(tables.at(1)).values("qbx" + side), all_between(4.9, 5.4));
    // The paper's digits at k = 80, at the centres and on the boundary.
    EXPECT_LT(cell(tables[0], "qbmax" + side, {80, 0}), 1e-13);
    EXPECT_LT(cell(tables[0], "qbmax" + side, {80, 1}), 1e-8);
    EXPECT_LT(cell(tables[1], "qbmax" + side, {80, 0}), 1e-15);
    EXPECT_LT(cell(tables[1], "qbmax" + side, {80, 1}), 1e-7);
  }
}

void expect_orders(const Table& table, const std::string& column,
                   const std::vector<double>& printed) {
  const double slack = column.find("qbmax") == std::string::npos ? 0.05 : 0.35;
  EXPECT_THAT(fitted_orders(table).values(column), Pointwise(DoubleNear(slack), printed))
      << table.name << " " << column;
}

TEST(Paper, SlowDiskConvergenceHasThePrintedOrders) {
  const paper::Tables tables = paper::disk_convergence(reduced);
  expect_orders(tables.at(0), "qbmax_interior", {6.26, 6.12, 5.83, 5.87});
  expect_orders(tables.at(0), "qbx_interior", {5.61, 5.26, 4.61, 3.56});
  expect_orders(tables.at(0), "qbmax_exterior", {5.64, 5.67, 5.67, 5.60});
  expect_orders(tables.at(0), "qbx_exterior", {5.46, 5.19, 4.57, 3.53});
  expect_orders(tables.at(1), "qbmax_interior", {4.69, 4.85, 4.83, 4.83});
  expect_orders(tables.at(1), "qbx_interior", {4.80, 4.62, 4.27, 3.64});
  expect_orders(tables.at(1), "qbmax_exterior", {4.83, 4.83, 4.82, 4.78});
  expect_orders(tables.at(1), "qbx_exterior", {4.73, 4.59, 4.25, 3.62});
}

TEST(Paper, SlowDiskJumpGainsDigitsWithEachDoublingOfK) {
  const Table table = paper::disk_jump(reduced).at(0);
  for (const std::string layer : {"D", "Sp"}) {
    EXPECT_THAT(fitted_orders(table).values(layer + "_qbmax"), all_between(5.5, 7.5));
    const auto gain = [&](double k) {
      return cell(table, layer + "_qbx", {k, 100}) / cell(table, layer + "_qbmax", {k, 100});
    };
    for (const double k : {10, 20, 40}) EXPECT_GT(gain(2 * k), 10 * gain(k)) << layer << k;
    // Too loose a cut-off would add to the smaller error, and flatten this step.
    for (const double k : {10, 20, 40, 80}) {
      const auto error = [&](double panels) { return cell(table, layer + "_qbmax", {k, panels}); };
      EXPECT_GT(std::log2(error(100) / error(200)), 6.25) << layer << k;
    }
  }
}

TEST(Paper, SlowDiskModesFollowTheFlatRatioFromForty) {
  const paper::Tables tables = paper::disk_modes(reduced);
  for (const Table& table : {tables.at(0), tables.at(1)}) {
    for (const double k : {10, 20, 40, 80}) {
      const auto excess = [&](double m) {
        return cell(table, "ratio", {k, m}) / cell(table, "flat_ratio", {k, m});
      };
      EXPECT_LT(excess(1), 1e-6) << table.name << k;
      EXPECT_THAT(excess(40), AllOf(Gt(0.1), Lt(40))) << table.name << k;
      EXPECT_THAT(excess(80), AllOf(Gt(0.5), Lt(3))) << table.name << k;
    }
  }
}

TEST(Paper, SlowStarfishCloseEvaluation) {
  const paper::Tables tables = paper::starfish_close(reduced);
  for (const Table& table : {tables.at(0), tables.at(1)}) {
    for (const std::string side : {"_interior", "_exterior"}) {
      EXPECT_THAT(fitted_orders(table).values("qbx" + side), all_between(7, 7.5));
      EXPECT_LT(cell(table, "qbmax" + side, {80, 0}), 1e-14);
      EXPECT_LT(cell(table, "qbmax" + side, {80, 1}), 1e-6);
      EXPECT_GT(cell(table, "qbx" + side, {80, 1}), 1e-3);
    }
  }
}

TEST(Paper, SlowStarfishJumpTable) {
  const Table table = paper::starfish_jump(reduced).at(0);
  for (const CsvRow& row : read_reference("paper_starfish_jump.csv")) {
    for (const std::string column : {"h", "D_qbmax", "D_qbx", "Sp_qbmax", "Sp_qbx"}) {
      EXPECT_NEAR(cell(table, column, {row["k"], row["panels"]}), row[column],
                  std::max(0.1 * row[column], 2e-12))
          << column << " at k = " << row["k"] << " on " << row["panels"] << " panels";
    }
  }
}

TEST(Paper, SlowHelmholtzGainsFromEachMatching) {
  const Table table = paper::starfish_helmholtz(reduced).at(0);
  const auto on_boundary = [&](const std::string& column) {
    return table.values(column, {80, 160}).at(6);
  };
  EXPECT_LT(table.values("qbx").at(0), 1e-11 * on_boundary("largest_u"));
  EXPECT_LT(on_boundary("qbmax"), on_boundary("qbx") / 10);
  EXPECT_LT(on_boundary("qbmax_complex"), on_boundary("qbmax") / 10);
}

TEST(Paper, SlowNeumannProblemHasThePrintedOrdersAndIterations) {
  const paper::Tables tables = paper::neumann_problem(reduced);
  const Table orders = fitted_orders(tables.at(0));
  // The paper's orders, 6.9 to 7.6, are QBMAX's on the boundary. The others approach 7 from below.
  EXPECT_THAT(orders.values("qbmax_boundary"), all_between(6.9, 7.6));
  for (const std::string column : {"qbx_boundary", "qbmax_halfway", "qbx_halfway"}) {
    EXPECT_THAT(orders.values(column), all_between(6, 7)) << column;
  }
  EXPECT_LT(cell(tables[0], "qbmax_boundary", {40, 800}), 1e-12);
  EXPECT_THAT(tables.at(1).values("qbmax", {40, 800}), all_between(7, 8));
  EXPECT_THAT(tables.at(1).values("qbx", {40, 800}), all_between(7, 8));
}

TEST(Paper, SlowCrullerCloseEvaluation) {
  const Table table = paper::cruller_close(reduced).at(0);
  for (const std::string side : {"_interior", "_exterior"}) {
    EXPECT_THAT(fitted_orders(table).values("qbx" + side), all_between(5.9, 6.5));
    EXPECT_LT(cell(table, "qbmax" + side, {20, 0}), 1e-9);
    EXPECT_LT(cell(table, "qbmax" + side, {20, 1}), cell(table, "qbx" + side, {20, 1}) / 30);
  }
}

TEST(Paper, SlowCrullerJumpTableAtItsCoarsestLevel) {
  const Table table = paper::cruller_jump(reduced).at(0);
  int compared = 0;
  for (const CsvRow& row : read_reference("paper_cruller_jump.csv")) {
    if (row["panels_u"] != 120 || row["k"] < 40) continue;
    for (const std::string column : {"h", "D_qbmax", "D_qbx"}) {
      EXPECT_NEAR(cell(table, column, {row["k"], 7200}), row[column], 0.1 * row[column]) << column;
    }
    ++compared;
  }
  EXPECT_EQ(compared, 2);
}

}  // namespace qbmax::test::experiments
