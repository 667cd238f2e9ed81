#pragma once

// Reads a table of points as people and spreadsheets save it. What has two readings is an error,
// and so is a line that may be a damaged point.

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "qbmax/core/box_tree.hpp"
#include "qbmax/io/aerofoil_layouts.hpp"
#include "qbmax/io/mesh_format.hpp"
#include "qbmax/io/table_line.hpp"

namespace qbmax::detail {

/// `Dim` is always 2. As a template, this is compiled only where it is used.
template <int Dim>
class PointListParser {
 public:
  explicit PointListParser(std::string_view source) : source_(source) {}

  PointList operator()(std::string bytes) {
    const MeshFormat format = mesh_format(bytes, "");
    const std::string text = plain_text(to_utf8(std::move(bytes)));
    if (text.find('\0') != std::string::npos)
      fail(source_,
           "this is a binary file, not a list of points; save it as CSV, or for a mesh use "
           "read_mesh");
    if (format == MeshFormat::gmsh)
      fail(source_, "this is a Gmsh file; use read_gmsh or read_mesh");
    for (std::size_t start = 0; start < text.size();) {
      const std::size_t end = std::min(text.find('\n', start), text.size());
      table_.emplace_back(static_cast<int>(table_.size()) + 1,
                          std::string_view(text).substr(start, end - start));
      start = end + 1;
    }
    try {
      read_table();
    } catch (const Error&) {
      // A title may look like the start of a mesh, so the points have the first say.
      if (format == MeshFormat::unknown) throw;
      fail(source_, "this is a mesh, not a list of points; use read_mesh");
    }
    join_aerofoil_sides<Dim>(list_);
    split_aerofoil_elements<Dim>(list_);
    return std::move(list_);
  }

 private:
  /// Under a title, so many lines of parameters may come before the points.
  static constexpr std::size_t most_parameter_lines = 8;

  void read_table() {
    std::size_t at = 0;
    while (at < table_.size() && (table_[at].cells.empty() || read_heading(at))) ++at;
    if (at == table_.size()) fail(source_, "no line holds a point: two numbers, x and y");
    const std::size_t headings = at;
    if (titled_) list_.titles.push_back(0);
    for (std::size_t since = at; at <= table_.size(); ++at) {
      if (at < table_.size() && !list_.lines.empty() && !is_point(table_[at])) continue;
      read_between(since, at);
      if (at < table_.size()) read_values(table_[at]);
      since = at + 1;
    }
    const std::size_t x = first_coordinate();
    for (at = x; at < values_.size(); at += width_)
      list_.points.emplace_back(values_[at], values_[at + 1]);
    check_counts();
    for (const TableLine* entry : parameters_) {
      if (is_near_the_start(*entry, x))
        reject(entry->line,
               "this may be a line of parameters or a damaged point; start a remark with #");
    }
    const double step = longest_step();
    Box<Dim> around;
    for (const Complex point : list_.points) around.extend(Point<Dim>{point.real(), point.imag()});
    for (at = 0; named_[0] < 0 && at < headings; ++at) {
      if (is_damaged_point(table_[at], x, step, around.widened(step)))
        reject(table_[at].line, excerpt(trim(table_[at].text)),
               " may be a title or a point with a bad number; start a title with #");
    }
  }

  template <class... Parts>
  [[noreturn]] void reject(int line, const Parts&... parts) const {
    fail(source_, "line ", line, ": ", parts...);
  }

  bool holds_number(const TableLine& entry, int column) const {
    return column >= 0 && column < std::ssize(entry.cells) &&
           TableLine::number(entry.cells[column]);
  }

  static std::size_t count_of_numbers(const TableLine& entry) {
    return std::count_if(entry.cells.begin(), entry.cells.end(),
                         [](std::string_view cell) { return !cell.empty(); });
  }

  /// Whether a line of numbers under a title has another width than the run of points after it.
  bool is_parameters(std::size_t at) const {
    if (!titled_ || named_[0] >= 0 || !table_[at].is_all_numbers() ||
        parameters_.size() == most_parameter_lines)
      return false;
    std::vector<std::size_t> widths;
    for (std::size_t next = at + 1;
         next < table_.size() && widths.size() < most_parameter_lines + 3; ++next) {
      if (table_[next].is_all_numbers()) widths.push_back(count_of_numbers(table_[next]));
    }
    const auto run = std::search_n(widths.begin(), widths.end(), 3, 2);
    const std::size_t own = count_of_numbers(table_[at]);
    return run != widths.end() && own != 2 && (run - widths.begin() < 2 || own > 3);
  }

  /// Takes a line above the points: a title, a header, parameters or a count. False if it is the
  /// first point.
  bool read_heading(std::size_t at) {
    const TableLine& entry = table_[at];
    const std::size_t cells_above = std::exchange(doubtful_cells_, 0);
    if (entry.column_named('x') >= 0 && entry.column_named('y') >= 0) {
      // With spaces, the words of "x (mm) y (mm)" or of a title are not the columns.
      named_ = {entry.column_named('x'), entry.column_named('y'), entry.column_named('z')};
      header_width_ = entry.separator == ' ' ? entry.cells.size() : 0;
      return titled_ = true;
    }
    if (entry.cells.size() == 1 && !entry.broken && (entry.separator == ' ' || named_[0] < 0)) {
      if (parse_real(entry.cells[0]) && !entry.percent) {
        counts_.push_back({&entry, 0, titled_});
      } else {
        titled_ = true;
      }
      return true;
    }
    const bool wordy = std::any_of(entry.cells.begin(), entry.cells.end(), TableLine::holds_word);
    if (named_[0] < 0 &&
        (entry.starts_with_date() ||
         (!titled_ && entry.starts_with_designation() && (wordy || entry.percent))))
      return titled_ = true;
    if (header_width_ != 0 && header_width_ != entry.cells.size() && entry.looks_numeric())
      named_ = {-1, -1, -1};
    if (is_parameters(at)) {
      parameters_.push_back(&entry);
      return true;
    }
    if (entry.looks_numeric() || holds_number(entry, named_[0]) || holds_number(entry, named_[1])) {
      if (entry.separator != ' ' && entry.cells.size() == cells_above) {
        reject(doubtful_line_,
               "this may be a title or a point with a bad number; start a title with #");
      }
      return false;
    }
    if (entry.separator != ' ' && holds_number(entry, static_cast<int>(entry.cells.size()) - 1)) {
      doubtful_line_ = entry.line;
      doubtful_cells_ = entry.cells.size();
    }
    return titled_ = true;
  }

  /// Whether a line after the first point is another, even if a faulty one.
  bool is_point(const TableLine& entry) const {
    if (named_[0] >= 0 && holds_number(entry, named_[0]) && holds_number(entry, named_[1]))
      return true;
    return entry.broken || (entry.is_all_numbers() && entry.cells.size() > 1);
  }

  enum class Remark : std::uint8_t { text, doubtful, damaged };

  /// What a line among the points is, if it is none.
  Remark judge(const TableLine& entry) const {
    const auto count = [&](const auto& test) {
      return static_cast<std::size_t>(std::count_if(entry.cells.begin(), entry.cells.end(), test));
    };
    const std::size_t numbers =
        count([](std::string_view cell) { return TableLine::number(cell).has_value(); });
    const bool wordy = count(TableLine::holds_word) > 0;
    const bool alike = entry.cells.size() == first_cells_;
    if (entry.column_named('x') >= 0 && entry.column_named('y') >= 0) return Remark::text;
    if (entry.starts_with_date() || entry.percent) return Remark::doubtful;
    if (!wordy && entry.cells.size() == 1 &&
        entry.text.find_first_of("0123456789") == std::string_view::npos)
      return Remark::doubtful;  // A rule, such as "-----" or ">".
    if (!wordy || (holds_number(entry, 0) && (alike || holds_number(entry, 1))))
      return Remark::damaged;
    if (entry.text.find_first_of(":=") < entry.text.find_first_of("0123456789"))
      return Remark::text;
    if (alike && numbers > 0 && (entry.separator != ' ' || !parse_integer(entry.cells.back())))
      return Remark::damaged;
    return (numbers > 0 && (entry.cells.size() <= first_cells_ + 1 || holds_number(entry, 0))) ||
                   (alike && entry.separator != ' ')
               ? Remark::doubtful
               : Remark::text;
  }

  /// Takes the lines between two points, or after the last. Once a note has begun there, the rest
  /// may say anything.
  void read_between(std::size_t first, std::size_t end) {
    const auto next = std::ssize(list_.lines);
    const bool last = end == table_.size();
    if (first < end && !last) list_.pauses.push_back(next);
    for (std::size_t at = first; at < end; ++at) {
      const TableLine& entry = table_[at];
      if (entry.cells.empty()) continue;
      if (!last && entry.cells.size() == 1 && parse_integer(entry.cells[0]) && !counts_.empty()) {
        counts_.push_back({&entry, next, false});
        continue;
      }
      const Remark remark = judge(entry);
      if (last && at > first && TableLine::holds_word(entry.cells[0])) return;
      if (remark == Remark::damaged) {
        read_values(entry);
        reject(entry.line, excerpt(trim(entry.text)), " is no point");
      }
      if (last) return;
      if (list_.titles.empty() || list_.titles.back() != next) list_.titles.push_back(next);
      if (remark == Remark::doubtful) {
        list_.doubts.push_back(
            {next, "line " + std::to_string(entry.line) + ": " + excerpt(trim(entry.text)) +
                       " is no point, and no outline ends there; start a remark with #"});
      }
    }
  }

  bool is_near_the_start(const TableLine& entry, std::size_t x) const {
    const std::vector<Complex>& points = list_.points;
    if (points.size() < 2) return true;
    const double given_x =
        TableLine::number(entry.cells[std::min(x, entry.cells.size() - 1)]).value_or(0);
    const double given_y = x + 1 < entry.cells.size()
                               ? TableLine::number(entry.cells[x + 1]).value_or(0)
                               : points[0].imag();
    return entry.cells.size() <= width_ + 1 &&
           std::abs(Complex(given_x, given_y) - points[0]) <= 1.5 * std::abs(points[1] - points[0]);
  }

  /// Whether a heading is rather a point: with a note after it, with its numbers run together, or
  /// with a bad number beside others that lie in `box`. `step` is the longest between two points.
  bool is_damaged_point(const TableLine& entry, std::size_t x, double step,
                        const Box<Dim>& box) const {
    const std::vector<Complex>& points = list_.points;
    if (entry.cells.empty() || entry.is_all_numbers() || entry.percent || points.size() < 2)
      return false;
    if (entry.cells.size() == 1) return entry.runs_together();
    const auto column = static_cast<int>(x);
    if (holds_number(entry, 0) && holds_number(entry, column) && holds_number(entry, column + 1)) {
      const Complex given(*TableLine::number(entry.cells[x]),
                          *TableLine::number(entry.cells[x + 1]));
      return std::abs(given - points[0]) <= 1.5 * step;
    }
    if (entry.cells.size() != first_cells_ || entry.is_name()) return false;
    bool numeric = false;
    for (int axis = 0; axis < Dim; ++axis) {
      const std::string_view cell = entry.cells[x + axis];
      const std::optional<double> value = TableLine::mistyped_number(cell);
      if (value && (*value < box.low[axis] || *value > box.high[axis])) return false;
      numeric = numeric || value || TableLine::is_missing(cell);
    }
    return numeric;
  }

  double longest_step() const {
    const std::vector<Complex>& points = list_.points;
    double longest = 0;
    for (std::size_t i = 1; i < points.size(); ++i)
      longest = std::max(longest, std::abs(points[i] - points[i - 1]));
    return longest;
  }

  /// A lone number counts the points up to the next such line. Above the first point it may instead
  /// be a title or a parameter, if it can be neither a count nor a damaged point.
  void check_counts() {
    const std::vector<Complex>& points = list_.points;
    const bool closes = points.size() > 3 && std::abs(points.back() - points[0]) <= longest_step();
    Index end = std::ssize(points);
    bool counted = false;
    for (auto count = counts_.rbegin(); count != counts_.rend(); ++count) {
      const double value = *parse_real(count->entry->cells[0]);
      const auto following = static_cast<double>(end - count->first);
      if (value == following ||
          (count->first == 0 && counted && value == static_cast<double>(list_.starts.size() + 1))) {
        if (count->first > 0) list_.starts.insert(list_.starts.begin(), count->first);
        if (count->first > 0) end = count->first;
        counted = count->first == 0;
        continue;
      }
      const bool name = count->entry->starts_with_designation() &&
                        (count->entry->cells[0][0] == '0' ||
                         (value >= std::max(1000.0, 10 * following) && closes));
      const bool parameter = count->titled &&
                             (value != std::floor(value) || value < 3 || value >= 1e5) &&
                             !is_near_the_start(*count->entry, 0);
      if (count->first > 0 || !(name || parameter)) {
        reject(count->entry->line, "a lone number must be the count of the points, but it is ",
               value, " and ", following, " points follow");
      }
    }
  }

  double read_number(const TableLine& entry, std::string_view cell) {
    const std::optional<double> value = TableLine::number(cell);
    if (!value)
      reject(entry.line, excerpt(cell), " is not a finite number, in ", excerpt(trim(entry.text)));
    if (cell.find(',') != std::string_view::npos) comma_line_ = entry.line;
    if (cell.find('.') != std::string_view::npos) point_line_ = entry.line;
    if (comma_line_ > 0 && point_line_ > 0) {
      reject(entry.line, "the decimal mark is ambiguous: line ", comma_line_,
             " has a comma in a number and line ", point_line_,
             " a point; use one of them, and no thousands separators");
    }
    return *value;
  }

  void read_values(const TableLine& entry) {
    const std::size_t before = values_.size();
    if (list_.lines.empty()) first_cells_ = entry.cells.size();
    if (named_[0] >= 0) {
      for (const std::string_view label : {"Total", "total", "TOTAL", "Sum", "sum", "SUM"}) {
        if (entry.cells[0] == label)
          reject(entry.line, "a row of totals is not a point; remove it");
      }
      if (entry.cells.size() > first_cells_ && TableLine::number(entry.cells.back())) {
        reject(entry.line, "this line has ", entry.cells.size(), " columns, but line ",
               list_.lines[0], " has ", first_cells_);
      }
      for (const int column : named_) {
        if (column >= std::ssize(entry.cells))
          reject(entry.line, "a coordinate is missing from ", excerpt(trim(entry.text)));
        if (column >= 0) values_.push_back(read_number(entry, entry.cells[column]));
      }
    } else {
      for (const std::string_view cell : entry.cells) {
        if (!cell.empty()) values_.push_back(read_number(entry, cell));
      }
    }
    const std::size_t width = values_.size() - before;
    if (width < 2) reject(entry.line, "a point needs two numbers, not ", excerpt(trim(entry.text)));
    if (list_.lines.empty()) width_ = width;
    if (width != width_) {
      reject(entry.line, "this line has ", width, " numbers, but line ", list_.lines[0], " has ",
             width_, entry.separator == ',' ? "; with decimal commas, separate by semicolons" : "");
    }
    list_.lines.push_back(entry.line);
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

  /// A line that holds one number.
  struct Count {
    const TableLine* entry;
    Index first;  ///< The point after it.
    bool titled;  ///< Whether a title is above it.
  };

  std::string_view source_;
  std::vector<TableLine> table_;
  PointList list_;
  std::vector<double> values_;  ///< Point after point, `width_` for each.
  std::size_t width_ = 0;
  std::array<int, 3> named_{-1, -1, -1};  ///< The columns of x, y and z, by the header.
  std::size_t header_width_ = 0;
  std::size_t first_cells_ = 0;
  bool titled_ = false;
  std::vector<const TableLine*> parameters_;
  std::vector<Count> counts_;
  /// The last heading, if it has a number and so could be a point.
  int doubtful_line_ = 0;
  std::size_t doubtful_cells_ = 0;
  int comma_line_ = 0;
  int point_line_ = 0;
};

}  // namespace qbmax::detail
