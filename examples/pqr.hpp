#pragma once

// The charges of a PQR file: its ATOM and HETATM records, which end in x, y, z, charge and radius.

#include <cctype>
#include <filesystem>
#include <fstream>
#include <optional>
#include <qbmax/io/text.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace pqr {

struct Charge {
  qbmax::Point<3> position;
  double size = 0;
};

/// Fixed columns leave no space before a wide negative number.
inline std::vector<std::string> fields_of(const std::string& line) {
  std::string spaced;
  for (const char c : line) {
    if (c == '-' && !spaced.empty() && std::isdigit(static_cast<unsigned char>(spaced.back())) != 0)
      spaced += ' ';
    spaced += c;
  }
  std::istringstream stream(spaced);
  std::vector<std::string> fields;
  for (std::string field; stream >> field;) fields.push_back(field);
  return fields;
}

/// Nothing, if the record is damaged. The five numbers have a decimal point, unlike the residue's
/// number before them, so a missing one shows.
inline std::optional<Charge> charge_of(std::vector<std::string> fields) {
  const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
  if (fields.back().size() <= 2 && is_letter(fields.back().front()))
    fields.pop_back();  // The element.
  if (fields.size() < 8) return {};
  std::array<double, 5> numbers{};
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const std::string& field = fields[fields.size() - numbers.size() + i];
    const std::optional<double> number = qbmax::detail::parse_real(field);
    if (!number || !std::isfinite(*number) || field.find('.') == std::string::npos) return {};
    numbers[i] = *number;
  }
  if (fields[fields.size() - numbers.size() - 1].find('.') != std::string::npos) return {};
  return Charge{{numbers[0], numbers[1], numbers[2]}, numbers[3]};
}

/// Those that are not zero.
inline std::vector<Charge> read(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot open " + path.string());
  std::string text{std::istreambuf_iterator<char>(file), {}};
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  std::istringstream lines(text);
  const char line_end = text.find('\n') == std::string::npos ? '\r' : '\n';
  std::vector<Charge> charges;
  int number = 0;
  int models = 0;
  for (std::string line; std::getline(lines, line, line_end);) {
    const std::string place = path.string() + ", line " + std::to_string(++number);
    const std::vector<std::string> fields = fields_of(line);
    if (fields.empty()) continue;
    if (fields[0] == "MODEL" && ++models > 1)
      throw std::runtime_error(place + ": a second model starts here; keep one");
    if (!fields[0].starts_with("ATOM") && !fields[0].starts_with("HETATM")) continue;
    const std::optional<Charge> charge = charge_of(fields);
    if (!charge)
      throw std::runtime_error(
          place + ": an atom must end in x, y, z, charge and radius, each with a decimal point");
    if (charge->size != 0) charges.push_back(*charge);
  }
  if (charges.empty()) throw std::runtime_error(path.string() + " holds no charged atom");
  return charges;
}

}  // namespace pqr
