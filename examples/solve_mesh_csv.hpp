#pragma once

// The tables that solve_mesh writes.

#include <array>
#include <charconv>
#include <cmath>
#include <complex>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>

namespace solve_mesh {

class CsvTable {
 public:
  explicit CsvTable(const std::string& header) : text_(header + "\n") {}

  /// In the fewest digits that read back exactly.
  void add(double value) {
    std::array<char, 32> digits{};
    text_.append(digits.data(), std::to_chars(digits.data(), digits.data() + 32, value).ptr);
    text_ += ',';
  }

  void add(std::complex<double> value) {
    add(value.real());
    add(value.imag());
  }

  /// An apostrophe keeps a spreadsheet from running text as a formula.
  void add(const std::string& words) {
    text_ += words.find_first_of("=+-@ \t\r\n") == 0 ? "\"'" : "\"";
    for (const char c : words) text_.append(c == '"' ? 2 : 1, c);
    text_ += "\",";
  }

  void end_row() { text_.back() = '\n'; }

  /// A failure leaves an existing file as it was.
  void write(const std::string& path) const {
    const std::string partial = path + ".partial";
    std::ofstream file(partial, std::ios::binary);
    file << text_;
    file.close();
    std::error_code error;
    if (file) std::filesystem::rename(partial, path, error);
    if (file && !error) return;
    std::filesystem::remove(partial, error);
    throw std::runtime_error("cannot write " + path);
  }

 private:
  std::string text_;
};

}  // namespace solve_mesh
