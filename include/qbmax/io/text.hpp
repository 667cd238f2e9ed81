#pragma once

// Encodings and numbers. Nothing here depends on the locale.

#include <algorithm>
#include <charconv>
#include <cmath>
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

/// A finite number as C or Fortran writes it, if the whole text is one.
inline std::optional<double> parse_real(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  std::string respelt;
  if (const std::size_t at = text.find_first_of("dD"); at != std::string_view::npos) {
    respelt = text;
    respelt[at] = 'e';
    text = respelt;
  }
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) return {};
  return value;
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
