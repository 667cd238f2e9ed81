#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

namespace paper {

/// The numbers of one experiment.
struct Table {
  using Row = std::vector<double>;

  std::string name;   ///< The CSV file's stem.
  std::string title;  ///< Empty for a table that only feeds a picture, and is not printed.
  std::vector<std::string> columns;
  /// Rows that agree in this many leading columns form one series.
  std::size_t series_columns = 1;
  /// If set, the columns after this one hold errors, whose orders are taken against it.
  std::string step = {};
  /// The fit takes at most this many rows of each series.
  std::size_t fitted_rows = 100;
  std::vector<Row> rows = {};

  std::size_t index(const std::string& column) const;
  /// A column's values in the rows that begin with `key`.
  std::vector<double> values(const std::string& column, const Row& key = {}) const;
};

using Tables = std::vector<Table>;

/// For each series, the least-squares slopes of log error against log step. A step of 0 is left
/// out.
Table fitted_orders(const Table& table);

/// Prints each error with its order from the row before, and each series with its fitted orders.
void print(const Table& table);

void write_csv(const Table& table, const std::filesystem::path& folder);

}  // namespace paper
