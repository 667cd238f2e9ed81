#pragma once

// Reads a table of points as people and spreadsheets save it. What has two readings is an error.

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/core/types.hpp"
#include "qbmax/io/table_row.hpp"

namespace qbmax::detail {

struct PointList {
  std::vector<Complex> points;  ///< As x + iy.
  std::vector<int> lines;       ///< The line of each point, if they come from a file.
};

/// `Dim` is always 2. As a template, this is compiled only where it is used.
template <int Dim>
class PointListParser {
 public:
  explicit PointListParser(std::string_view source) : source_(source) {}

  PointList operator()(std::string bytes) {
    const std::string text = plain_text(to_utf8(std::move(bytes)));
    if (text.find('\0') != std::string::npos)
      fail(source_, "this is a binary file, not a list of points; save it as CSV");
    if (trim(text).starts_with("$MeshFormat")) fail(source_, "this is a Gmsh file; use read_gmsh");
    int line = 0;
    for (std::size_t start = 0; start < text.size();) {
      const std::size_t end = std::min(text.find('\n', start), text.size());
      const TableRow row(++line, std::string_view(text).substr(start, end - start));
      if (!row.cells.empty() && !(list_.lines.empty() && read_heading(row))) read_values(row);
      start = end + 1;
    }
    if (list_.lines.empty()) fail(source_, "no line holds a point: two numbers, x and y");
    const std::size_t x = first_coordinate();
    for (std::size_t at = x; at < values_.size(); at += width_)
      list_.points.emplace_back(values_[at], values_[at + 1]);
    if (declared_ && *declared_ != static_cast<double>(list_.points.size())) {
      reject(declared_line_, "a lone number must be the count of the points, but it is ",
             *declared_, " and ", list_.points.size(), " points follow");
    }
    join_aerofoil_sides();
    return std::move(list_);
  }

 private:
  template <class... Parts>
  [[noreturn]] void reject(int line, const Parts&... parts) const {
    fail(source_, "line ", line, ": ", parts...);
  }

  /// Takes a line above the points: a title, a header or a count. False if it is the first point.
  bool read_heading(const TableRow& row) {
    const std::size_t cells_above = std::exchange(doubtful_cells_, 0);
    if (row.column_named('x') >= 0 && row.column_named('y') >= 0) {
      // With spaces, the words of "x (mm) y (mm)" or of a title are not the columns.
      named_ = {row.column_named('x'), row.column_named('y'), row.column_named('z')};
      header_width_ = row.separator == ' ' ? row.cells.size() : 0;
      return true;
    }
    if (row.cells.size() == 1 && !row.broken && (row.separator == ' ' || named_[0] < 0)) {
      if (const std::optional<double> count = parse_real(row.cells[0])) {
        if (declared_) reject(declared_line_, "a point needs two numbers, but this line has one");
        declared_ = count;
        declared_line_ = row.line;
      }
      return true;
    }
    if (header_width_ != 0 && header_width_ != row.cells.size() && row.looks_numeric())
      named_ = {-1, -1, -1};
    const auto holds_number = [&](int column) {
      return column >= 0 && column < std::ssize(row.cells) && TableRow::number(row.cells[column]);
    };
    if (row.looks_numeric() || holds_number(named_[0]) || holds_number(named_[1])) {
      if (row.separator != ' ' && row.cells.size() == cells_above) {
        reject(doubtful_line_,
               "this may be a title or a point with a bad number; start a title with #");
      }
      return false;
    }
    if (row.separator != ' ' && holds_number(static_cast<int>(row.cells.size()) - 1)) {
      doubtful_line_ = row.line;
      doubtful_cells_ = row.cells.size();
    }
    return true;
  }

  double read_number(const TableRow& row, std::string_view cell) {
    const std::optional<double> value = TableRow::number(cell);
    if (!value)
      reject(row.line, excerpt(cell), " is not a finite number, in ", excerpt(trim(row.text)));
    if (cell.find(',') != std::string_view::npos) comma_line_ = row.line;
    if (cell.find('.') != std::string_view::npos) point_line_ = row.line;
    if (comma_line_ > 0 && point_line_ > 0) {
      reject(row.line, "the decimal mark is ambiguous: line ", comma_line_,
             " has a comma in a number and line ", point_line_,
             " a point; use one of them, and no thousands separators");
    }
    return *value;
  }

  void read_values(const TableRow& row) {
    const std::size_t before = values_.size();
    if (named_[0] >= 0) {
      for (const std::string_view label : {"Total", "total", "TOTAL", "Sum", "sum", "SUM"}) {
        if (row.cells[0] == label) reject(row.line, "a row of totals is not a point; remove it");
      }
      if (list_.lines.empty()) first_cells_ = row.cells.size();
      if (row.cells.size() > first_cells_ && TableRow::number(row.cells.back())) {
        reject(row.line, "this line has ", row.cells.size(), " columns, but line ", list_.lines[0],
               " has ", first_cells_);
      }
      for (const int column : named_) {
        if (column >= std::ssize(row.cells))
          reject(row.line, "a coordinate is missing from ", excerpt(trim(row.text)));
        if (column >= 0) values_.push_back(read_number(row, row.cells[column]));
      }
    } else {
      for (const std::string_view cell : row.cells) {
        if (!cell.empty()) values_.push_back(read_number(row, cell));
      }
    }
    const std::size_t width = values_.size() - before;
    if (width < 2) reject(row.line, "a point needs two numbers, not ", excerpt(trim(row.text)));
    if (list_.lines.empty()) width_ = width;
    if (width != width_) {
      reject(row.line, "this line has ", width, " numbers, but line ", list_.lines[0], " has ",
             width_, row.separator == ',' ? "; with decimal commas, separate by semicolons" : "");
    }
    list_.lines.push_back(row.line);
  }

  /// The first row in which a column has not grown by `step`, or the number of rows.
  std::size_t steady_rows(std::size_t column, double step) const {
    std::size_t row = 1;
    while (row < list_.lines.size() &&
           values_[row * width_ + column] == values_[(row - 1) * width_ + column] + step) {
      ++row;
    }
    return row;
  }

  /// Beside x and y there may be a running number before them, and a constant z after them.
  std::size_t first_coordinate() const {
    const std::size_t rows = list_.lines.size();
    const std::size_t x = width_ > 2 && named_[0] < 0 && steady_rows(0, 1) == rows ? 1 : 0;
    if (width_ - x > 3) {
      reject(list_.lines[0], "it is ambiguous which of the ", width_,
             " numbers are x and y; name them in a header, or if the commas are decimal, separate "
             "the columns by semicolons");
    }
    if (const std::size_t row = steady_rows(width_ - 1, 0); width_ - x == 3 && row < rows) {
      reject(list_.lines[row], "the third coordinate changes, but a curve must lie in a plane of ",
             "constant z; if that column is not z, name x and y in a header");
    }
    return x;
  }

  /// Lednicer's aerofoil format: the counts of the two sides, then each from the leading edge.
  void join_aerofoil_sides() {
    std::vector<Complex>& points = list_.points;
    const double upper = points[0].real();
    const double lower = points[0].imag();
    if (upper < 2 || lower < 2 || upper != std::floor(upper) ||
        upper + lower + 1 != static_cast<double>(points.size())) {
      return;
    }
    const auto second = static_cast<Index>(upper) + 1;
    if (points[1] != points[second]) return;
    std::reverse(points.begin() + 1, points.begin() + second);
    std::reverse(list_.lines.begin() + 1, list_.lines.begin() + second);
    points.erase(points.begin());
    list_.lines.erase(list_.lines.begin());
  }

  std::string_view source_;
  PointList list_;
  std::vector<double> values_;  ///< Row after row, `width_` in each.
  std::size_t width_ = 0;
  std::array<int, 3> named_{-1, -1, -1};  ///< The columns of x, y and z, by the header.
  std::size_t header_width_ = 0;
  std::size_t first_cells_ = 0;
  std::optional<double> declared_;
  int declared_line_ = 0;
  /// The last heading, if it has a number and so could be a point.
  int doubtful_line_ = 0;
  std::size_t doubtful_cells_ = 0;
  int comma_line_ = 0;
  int point_line_ = 0;
};

}  // namespace qbmax::detail
