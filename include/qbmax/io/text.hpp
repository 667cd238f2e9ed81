#pragma once

// Encodings and numbers. Nothing here depends on the locale.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace qbmax::detail {

inline constexpr char32_t replacement_character = 0xFFFD;

inline bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

inline std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// The start of a file's text, quoted and safe to print.
inline std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string shown = "\"";
  for (const char c : text.substr(0, longest)) {
    shown += c >= ' ' && c <= '~' ? c : (is_blank(c) ? ' ' : '?');
  }
  return shown + (text.size() > longest ? "...\"" : "\"");
}

/// Removes a leading sign, if there is one, and tells whether it was a minus.
inline bool take_sign(std::string_view& text) {
  const bool minus = text.starts_with('-');
  if (minus || text.starts_with('+')) text.remove_prefix(1);
  return minus;
}

/// Removes the leading digits and returns them.
inline std::string_view take_digits(std::string_view& text) {
  std::size_t count = 0;
  while (count < text.size() && is_digit(text[count])) ++count;
  const std::string_view digits = text.substr(0, count);
  text.remove_prefix(count);
  return digits;
}

/// The double nearest to a decimal number as C or Fortran writes it, if the whole text is one, and
/// it neither overflows nor underflows to zero.
///
/// libc++ 19 has no std::from_chars for doubles. std::strtod rounds as well, but takes its decimal
/// point from the locale, so it is given the digits without one and an exponent that makes up.
inline std::optional<double> parse_real(std::string_view text) {
  const bool negative = take_sign(text);
  std::string digits(take_digits(text));
  std::int64_t exponent = 0;
  if (text.starts_with('.')) {
    text.remove_prefix(1);
    const std::string_view fraction = take_digits(text);
    digits += fraction;
    exponent = -std::ssize(fraction);
  }
  if (digits.empty()) return {};
  if (text.find_first_of("eEdD") == 0) {
    text.remove_prefix(1);
    const bool downward = take_sign(text);
    const std::string_view power_digits = take_digits(text);
    if (power_digits.empty()) return {};
    constexpr std::int64_t beyond_any_text = std::int64_t{1} << 48;
    std::int64_t power = 0;
    for (const char c : power_digits) power = std::min(10 * power + (c - '0'), beyond_any_text);
    exponent += downward ? -power : power;
  }
  if (!text.empty()) return {};
  if (digits.find_first_not_of('0') == std::string::npos) return negative ? -0.0 : 0.0;
  digits += 'e';
  digits += std::to_string(exponent);
  const double value = std::strtod(digits.c_str(), nullptr);
  if (value == 0 || value > std::numeric_limits<double>::max()) return {};
  return negative ? -value : value;
}

inline std::optional<std::int64_t> parse_integer(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return {};
  return value;
}

/// Whether a text is a word, in capitals or not. The word is given in small letters.
inline bool is_word(std::string_view text, std::string_view word) {
  return std::equal(text.begin(), text.end(), word.begin(), word.end(), [](char given, char small) {
    return given == small || (given >= 'A' && given <= 'Z' && given - 'A' + 'a' == small);
  });
}

/// Removes the first word, and returns it.
inline std::string_view take_word(std::string_view& text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  const std::string_view word =
      text.substr(0, std::find_if(text.begin(), text.end(), is_blank) - text.begin());
  text.remove_prefix(word.size());
  return word;
}

inline void append_utf8(std::string& text, char32_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(more == 0 ? code : (0xFF80U >> more) | (code >> (6 * more)));
  for (int i = more - 1; i >= 0; --i) text += static_cast<char>(0x80U | ((code >> (6 * i)) & 63U));
}

/// Removes one character from the front of non-empty UTF-8, or one byte if that is not valid.
inline char32_t take_utf8(std::string_view& text) {
  const std::string_view start = text;
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  if (lead < 0x80) return lead;
  const std::size_t more = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
  char32_t code = lead & (63U >> more);
  for (const char c : text.substr(0, more)) code = code << 6U | (static_cast<char32_t>(c) & 63U);
  // A valid sequence is the one that encoding gives back.
  std::string encoded;
  append_utf8(encoded, code);
  if (!start.starts_with(encoded) || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
    return replacement_character;
  text.remove_prefix(more);
  return code;
}

/// Drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. Other bytes pass unchanged.
inline std::string to_utf8(std::string bytes) {
  if (bytes.starts_with("\xEF\xBB\xBF")) return bytes.substr(3);
  if (bytes.size() < 4) return bytes;
  // Without a mark, the zero bytes of the first characters show the encoding.
  const bool big_endian = bytes[0] == 0 || bytes.starts_with("\xFE\xFF");
  if (!big_endian && bytes[1] != 0 && !bytes.starts_with("\xFF\xFE")) return bytes;
  const std::size_t width =
      bytes[big_endian ? 0 : 2] == 0 && bytes[big_endian ? 1 : 3] == 0 ? 4 : 2;
  const auto unit = [&](std::size_t at) {
    char32_t code = 0;
    for (std::size_t i = 0; i < width; ++i)
      code = code << 8U | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    return code;
  };
  std::string text;
  for (std::size_t at = 0; at + width <= bytes.size(); at += width) {
    char32_t code = unit(at);
    if (code >> 10U == 0x36 && at + 2 * width <= bytes.size() && unit(at + width) >> 10U == 0x37) {
      at += width;
      code = 0x10000 + ((code & 1023U) << 10U) + (unit(at) & 1023U);
    }
    if (code != 0xFEFF) append_utf8(text, code > 0x10FFFF ? replacement_character : code);
  }
  return text;
}

}  // namespace qbmax::detail
