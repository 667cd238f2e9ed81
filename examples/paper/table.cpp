#include "table.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <map>
#include <span>
#include <stdexcept>

namespace paper {
namespace {

std::map<Table::Row, std::vector<Table::Row>> split_into_series(const Table& table) {
  std::map<Table::Row, std::vector<Table::Row>> series;
  for (const Table::Row& row : table.rows) {
    series[Table::Row(row.data(), row.data() + table.series_columns)].push_back(row);
  }
  return series;
}

/// NaN unless two of the rows have a positive step.
double log_slope(std::span<const Table::Row> rows, std::size_t step, std::size_t error) {
  double count = 0;
  double x_sum = 0;
  double y_sum = 0;
  double xx_sum = 0;
  double xy_sum = 0;
  for (const Table::Row& row : rows) {
    if (row[step] == 0) continue;
    const double x = std::log(row[step]);
    const double y = std::log(row[error]);
    count += 1;
    x_sum += x;
    y_sum += y;
    xx_sum += x * x;
    xy_sum += x * y;
  }
  if (count < 2) return std::nan("");
  return (count * xy_sum - x_sum * y_sum) / (count * xx_sum - x_sum * x_sum);
}

double fitted_slope(const Table& table, std::span<const Table::Row> rows, std::size_t error) {
  return log_slope(rows.first(std::min(rows.size(), table.fitted_rows)), table.index(table.step),
                   error);
}

int column_width(const Table& table, std::size_t column) {
  return std::max(11, static_cast<int>(table.columns[column].size()) + 2);
}

void print_series(const Table& table, std::span<const Table::Row> rows, std::size_t step) {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t c = 0; c < table.columns.size(); ++c) {
      const double value = rows[i][c];
      const int width = column_width(table, c);
      if (c <= step) {
        std::printf("%*.*g", width, value == std::round(value) && value < 1e5 ? 5 : 3, value);
      } else if (i > 0 && rows[i - 1][step] > 0) {
        std::printf("%*.1e %5.1f", width, value, log_slope(rows.subspan(i - 1, 2), step, c));
      } else {
        std::printf("%*.1e %5s", width, value, "");
      }
    }
    std::puts("");
  }
  if (table.step.empty() || rows.size() < 2) return;
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    std::printf("%*s", column_width(table, c), c == step ? "fitted" : "");
    if (c > step) std::printf(" %5.2f", fitted_slope(table, rows, c));
  }
  std::puts("");
}

}  // namespace

std::size_t Table::index(const std::string& column) const {
  const auto found = std::find(columns.begin(), columns.end(), column);
  if (found == columns.end()) throw std::out_of_range(name + " has no column " + column);
  return found - columns.begin();
}

std::vector<double> Table::values(const std::string& column, const Row& key) const {
  std::vector<double> result;
  for (const Row& row : rows) {
    if (std::equal(key.begin(), key.end(), row.begin())) result.push_back(row[index(column)]);
  }
  return result;
}

Table fitted_orders(const Table& table) {
  Table orders{table.name + "_orders", "", table.columns, table.series_columns};
  const std::size_t step = table.index(table.step);
  orders.columns.erase(orders.columns.begin() + static_cast<std::ptrdiff_t>(table.series_columns),
                       orders.columns.begin() + static_cast<std::ptrdiff_t>(step + 1));
  for (const auto& [key, rows] : split_into_series(table)) {
    Table::Row& slopes = orders.rows.emplace_back(key);
    for (std::size_t c = step + 1; c < table.columns.size(); ++c) {
      slopes.push_back(fitted_slope(table, rows, c));
    }
  }
  return orders;
}

void print(const Table& table) {
  const std::size_t step = table.step.empty() ? table.columns.size() : table.index(table.step);
  std::printf("\n%s\n", table.title.c_str());
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    std::printf("%*s%s", column_width(table, c), table.columns[c].c_str(),
                c > step ? " order" : "");
  }
  std::puts("");
  for (const auto& [key, rows] : split_into_series(table)) print_series(table, rows, step);
  std::fflush(stdout);
}

void write_csv(const Table& table, const std::filesystem::path& folder) {
  const std::filesystem::path path = folder / (table.name + ".csv");
  std::ofstream file(path);
  const auto write_line = [&](const auto& cells) {
    for (std::size_t c = 0; c < cells.size(); ++c) file << (c == 0 ? "" : ",") << cells[c];
    file << '\n';
  };
  write_line(table.columns);
  for (const auto& [key, rows] : split_into_series(table)) {
    for (const Table::Row& row : rows) write_line(row);
  }
  if (!file.flush()) throw std::runtime_error("cannot write " + path.string());
}

}  // namespace paper
