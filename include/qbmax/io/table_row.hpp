#pragma once

// Splits a line of a table into cells, whichever separator and decimal mark it uses.

#include <algorithm>
#include <string>
#include <vector>

#include "qbmax/io/text.hpp"

namespace qbmax::detail {

/// Plain ASCII for the minus signs, spaces and quotes that documents use. Lines end in '\n'.
inline std::string plain_text(std::string_view utf8) {
  std::string text;
  while (!utf8.empty()) {
    if (utf8.starts_with("\r\n")) utf8.remove_prefix(1);
    const bool latin_space = utf8.front() == '\xA0';
    const char32_t code = take_utf8(utf8);
    if (code == 0x2212 || code == 0x2013) {
      text += '-';
    } else if (code > 0xFF00 && code < 0xFF5F) {  // Full-width forms.
      text += static_cast<char>(code - 0xFEE0);
    } else if (code == 0x201C || code == 0x201D) {
      text += '"';
    } else if (latin_space || code == 0xA0 || code == 0x2009 || code == 0x202F || code == 0xFEFF ||
               code == 0x1A) {
      text += ' ';
    } else {
      text += code == '\r' ? '\n' : code < 0x80 ? static_cast<char>(code) : '?';
    }
  }
  return text;
}

/// One line of the table.
struct TableRow {
  int line = 0;
  std::string_view text;
  std::vector<std::string_view> cells;
  char separator = ' ';
  bool broken = false;  ///< Whether a cell holds a spreadsheet's error.

  TableRow(int line_number, std::string_view content) : line(line_number), text(content) {
    const std::size_t comment = std::min(content.find_first_of("#%!"), content.find("//"));
    // A spreadsheet's #N/A or #REF! stands for a number, and must not hide its row.
    const bool failed_cell = content.find("#N/A") == comment || content.find("#NUM!") == comment ||
                             content.find("#REF!") == comment || content.find("#DIV/") == comment ||
                             content.find("#VALUE!") == comment ||
                             content.find("#NAME?") == comment;
    if (failed_cell && comment != std::string_view::npos) {
      broken = true;
    } else {
      content = content.substr(0, comment);
    }
    split(unwrapped(content));
  }

  static std::optional<double> number(std::string_view cell) {
    std::string spelt(cell);
    std::replace(spelt.begin(), spelt.end(), ',', '.');
    return parse_real(spelt);
  }

  /// Whether this is meant as a point, though it may be mistyped, rather than as a title.
  bool looks_numeric() const {
    bool all = true;
    for (const std::string_view cell : cells) {
      all = all && (cell.empty() || is_digit(cell[0]) ||
                    (cell.size() > 1 && cell.find_first_of("+-.") == 0 && cell[1] != '-') ||
                    cell == "nan" || cell == "NaN" || cell == "inf" || cell == "Inf");
    }
    return all || broken || (separator != ' ' && number(cells[0]));
  }

  /// The column that a header names "x", "X (mm)" or "x_m", say; or −1.
  int column_named(char letter) const {
    int found = -1;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      const std::string_view cell = cells[c];
      if (cell.empty() || (cell[0] != letter && cell[0] != letter - 'a' + 'A')) continue;
      if (cell.size() > 1 && cell.find_first_of(" _([/", 1) != 1) continue;
      if (found < 0 || cell.size() == 1) found = static_cast<int>(c);
    }
    return found;
  }

 private:
  /// Without the brackets of "(1, 2)," or "[1, 2]".
  static std::string_view unwrapped(std::string_view content) {
    const std::string_view inner = trim(content);
    if (inner.find_first_of("([{") != 0) return content;
    const std::size_t first = inner.find_first_not_of("([{");
    const std::size_t last = inner.find_last_not_of(")]},; ");
    return first > last || last == std::string_view::npos ? std::string_view{}
                                                          : inner.substr(first, last + 1 - first);
  }

  /// Commas are decimal beside any other separator, as in "1,5;2" and "1,5 2", but not in "1, 2".
  static char separator_of(std::string_view content) {
    std::string bare;
    bool quoted = false;
    for (const char c : trim(content)) {
      if (c == '"') quoted = !quoted;
      bare += quoted ? '"' : c;
    }
    if (bare.find(';') < bare.find_last_not_of("; ")) return ';';
    if (bare.find('|') != std::string::npos) return '|';
    bool spaced = false;
    for (std::size_t i = 1; i < bare.size(); ++i) {
      if (!is_blank(bare[i]) && !is_blank(bare[i - 1])) continue;
      if (bare[i] == ',' || bare[i - 1] == ',') return ',';
      spaced = true;
    }
    if (bare.find('\t') != std::string::npos && bare.find(' ') == std::string::npos) return '\t';
    const bool words = bare.find_first_not_of("0123456789+-.,eEdD\" \t") != std::string::npos;
    if (words && bare.find('\t') != std::string::npos) return '\t';
    return bare.find(',') != std::string::npos && (!spaced || words) ? ',' : ' ';
  }

  void split(std::string_view content) {
    content = content.substr(0, content.find_last_not_of("; \t") + 1);
    separator = separator_of(content);
    bool quoted = false;
    std::size_t start = 0;
    for (std::size_t i = 0; i <= content.size(); ++i) {
      if (i < content.size()) {
        if (content[i] == '"') quoted = !quoted;
        if (quoted || !(separator == ' ' ? is_blank(content[i]) : content[i] == separator))
          continue;
      }
      std::string_view cell = trim(content.substr(start, i - start));
      start = i + 1;
      if (cell.size() > 1 && cell.front() == cell.back() && cell.find_first_of("\"'") == 0)
        cell = trim(cell.substr(1, cell.size() - 2));
      if (!cell.empty() || separator != ' ') cells.push_back(cell);
    }
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
  }
};

}  // namespace qbmax::detail
