#pragma once

// Splits a line of a table into cells, whichever separator and decimal mark it uses.

#include <algorithm>
#include <array>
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
struct TableLine {
  int line = 0;
  std::string_view text;
  std::vector<std::string_view> cells;
  char separator = ' ';
  bool broken = false;   ///< Whether a cell holds a spreadsheet's error.
  bool percent = false;  ///< Whether the comment starts with a per cent sign right after a digit.

  TableLine(int line_number, std::string_view content) : line(line_number), text(content) {
    const std::size_t comment = std::min(content.find_first_of("#%!"), content.find("//"));
    // A spreadsheet's #N/A or #REF! stands for a number, and must not hide its line.
    const bool failed_cell = content.find("#N/A") == comment || content.find("#NUM!") == comment ||
                             content.find("#REF!") == comment || content.find("#DIV/") == comment ||
                             content.find("#VALUE!") == comment ||
                             content.find("#NAME?") == comment;
    if (failed_cell && comment != std::string_view::npos) {
      broken = true;
    } else {
      percent = comment > 0 && comment < content.size() && content[comment] == '%' &&
                is_digit(content[comment - 1]);
      content = content.substr(0, comment);
    }
    split(unwrapped(content));
  }

  static std::optional<double> number(std::string_view cell) {
    std::string spelt(cell);
    std::replace(spelt.begin(), spelt.end(), ',', '.');
    return parse_real(spelt);
  }

  /// The number that a cell stands for if its letters O, I and l are digits.
  static std::optional<double> mistyped_number(std::string_view cell) {
    std::string spelt(cell);
    for (char& c : spelt) c = c == 'O' || c == 'o' ? '0' : c == 'I' || c == 'l' ? '1' : c;
    return number(spelt);
  }

  /// Whether it holds a word, or is a whole number with a capital, as "E 387" and "2 D" are.
  bool is_name() const {
    const auto has = [&](const auto& test) { return std::ranges::any_of(cells, test); };
    const auto is_text = [](std::string_view cell) {
      return holds_word(cell) && !mistyped_number(cell);
    };
    const auto is_capital = [](std::string_view cell) {
      return !cell.empty() && cell[0] >= 'A' && cell[0] <= 'Z' && !mistyped_number(cell) &&
             !is_missing(cell);
    };
    return has(is_text) || (has(is_capital) && text.find('.') == std::string_view::npos);
  }

  /// Whether the first cell is two decimals with only a minus sign between them.
  bool runs_together() const {
    const std::string_view cell = cells[0];
    const auto is_decimal = [](std::string_view part) {
      return part.find('.') != std::string_view::npos && number(part);
    };
    // The first number may have a sign of its own, and another in its exponent.
    std::size_t at = cell.find('-', 1);
    if (at != std::string_view::npos && !is_decimal(cell.substr(0, at)))
      at = cell.find('-', at + 1);
    return at != std::string_view::npos && is_decimal(cell.substr(0, at)) &&
           is_decimal(cell.substr(at));
  }

  bool is_all_numbers() const {
    return !cells.empty() && std::all_of(cells.begin(), cells.end(), [](std::string_view cell) {
      return cell.empty() || number(cell);
    });
  }

  /// Whether it starts with a whole number of three digits or more, as an aerofoil's name may.
  bool starts_with_designation() const {
    return cells[0].size() > 2 && std::all_of(cells[0].begin(), cells[0].end(), is_digit);
  }

  bool starts_with_date() const {
    const std::string_view cell = cells[0];
    return std::count(cell.begin(), cell.end(), '/') == 2 ||
           (std::count(cell.begin(), cell.end(), '-') == 2 &&
            cell.find_first_not_of("0123456789-") == std::string_view::npos && cell[0] != '-');
  }

  /// Whether a cell is one of the words that stand for a missing number.
  static bool is_missing(std::string_view cell) {
    return std::ranges::any_of(std::array{"na", "nan", "-nan", "inf", "-inf", "null", "none"},
                               [&](const char* word) { return is_word(cell, word); });
  }

  /// Whether a cell holds any other word.
  static bool holds_word(std::string_view cell) {
    if (is_missing(cell)) return false;
    // A question mark is what is left of a letter beyond ASCII.
    const auto is_letter = [](char c) { return ((c | 32) >= 'a' && (c | 32) <= 'z') || c == '?'; };
    return std::adjacent_find(cell.begin(), cell.end(), [&](char a, char b) {
             return is_letter(a) && is_letter(b);
           }) != cell.end();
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
