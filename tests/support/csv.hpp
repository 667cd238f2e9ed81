#pragma once

#include <complex>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace qbmax::test {

/// One line of a table of numbers. An unknown column throws.
struct CsvRow {
  std::map<std::string, double> cells;

  double operator[](const std::string& column) const { return cells.at(column); }

  /// The columns `name`_re and `name`_im as one number.
  std::complex<double> complex(const std::string& name) const {
    return {cells.at(name + "_re"), cells.at(name + "_im")};
  }
};

/// The rows of a file in tests/data. It throws if there are none, so a loop over them cannot pass
/// by being empty.
inline std::vector<CsvRow> read_reference(const std::string& name) {
  std::ifstream file(std::string(QBMAX_TEST_DATA) + "/" + name);
  std::string header;
  std::getline(file, header);
  std::vector<CsvRow> rows;
  for (std::string line; std::getline(file >> std::ws, line);) {
    std::istringstream columns(header.substr(0, header.find('\r')));
    std::istringstream cells(line);
    CsvRow& row = rows.emplace_back();
    for (std::string column, cell; std::getline(columns, column, ',');) {
      if (!std::getline(cells, cell, ',')) throw std::runtime_error(name + " has a short row");
      row.cells[column] = std::strtod(cell.c_str(), nullptr);
    }
  }
  if (rows.empty()) throw std::runtime_error("no reference values in " + name);
  return rows;
}

}  // namespace qbmax::test
