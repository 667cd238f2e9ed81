#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <string>

#include "qbmax/core/error.hpp"
#include "qbmax/io/text.hpp"

namespace qbmax::detail {

/// Reads the words and numbers of a Gmsh file, as text or as binary, and knows where it is. The
/// argument `what` names the expected item in a message.
class GmshCursor {
 public:
  GmshCursor(std::string_view source, std::string_view bytes) : source_(source), bytes_(bytes) {}

  [[noreturn]] void reject(const std::string& cause) const {
    const std::string_view before = bytes_.substr(0, item_);
    const auto breaks = std::count(before.begin(), before.end(),
                                   before.find('\n') == std::string_view::npos ? '\r' : '\n');
    const std::string place =
        binary_file_ ? "byte " + std::to_string(item_) : "line " + std::to_string(breaks + 1);
    fail(source_, place + (section_.empty() ? "" : ", in $" + section_) + ": " + cause);
  }

  /// The next word, which is empty at the end of the file.
  std::string_view word() {
    while (at_ < bytes_.size() && is_blank(bytes_[at_])) ++at_;
    const std::size_t start = at_;
    while (at_ < bytes_.size() && !is_blank(bytes_[at_])) ++at_;
    if (at_ > start) item_ = start;
    return bytes_.substr(start, at_ - start);
  }

  /// Also steps over the line break, after which binary data may start.
  std::string_view rest_of_line() {
    const std::size_t start = at_;
    while (at_ < bytes_.size() && bytes_[at_] != '\n' && bytes_[at_] != '\r') ++at_;
    const std::string_view rest = bytes_.substr(start, at_ - start);
    at_ = std::min(bytes_.size(), at_ + (bytes_.substr(at_).starts_with("\r\n") ? 2 : 1));
    return trim(rest);
  }

  /// In text, a record must stand on one line, so that a wrong count shows where it is.
  void start_record() { record_ = Record::starting; }
  void end_record(std::string_view what) {
    record_ = Record::none;
    if (binary_) return;
    if (const std::string_view rest = rest_of_line(); !rest.empty())
      reject("the line goes on with " + excerpt(rest) + " after " + std::string(what));
  }

  /// Reads the 1 by which a binary file shows its byte order.
  void start_binary(int size_bytes) {
    binary_file_ = binary_ = true;
    size_bytes_ = size_bytes;
    const auto one = raw<std::int32_t>("the number 1");
    swapped_ = one == 1 << 24;
    if (one != 1 && !swapped_) reject("the header says binary, but the data are not");
  }
  bool binary_file() const { return binary_file_; }
  /// Binary files hold some numbers as text.
  void read_as_text(bool text) { binary_ = binary_file_ && !text; }

  /// A number that takes four bytes in binary.
  std::int64_t integer(std::string_view what) {
    if (binary_) return raw<std::int32_t>(what);
    const std::string_view text = field(what);
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || end != text.data() + text.size()) unexpected(what, text);
    return value;
  }

  /// A number that takes the file's own word size in binary.
  std::int64_t size(std::string_view what) {
    return binary_ && size_bytes_ == 8 ? raw<std::int64_t>(what) : integer(what);
  }

  double real(std::string_view what) {
    if (binary_) return raw<double>(what);
    const std::string_view text = field(what);
    const std::optional<double> value = parse_real(text);
    if (!value) unexpected(what, text);
    return *value;
  }

  /// Steps over reals that are not needed, and that Gmsh may write as inf or nan.
  void skip_reals(std::int64_t count, std::string_view what) {
    for (std::int64_t i = 0; i < count; ++i) {
      if (binary_) {
        raw<double>(what);
      } else if (const std::string_view text = field(what); text.starts_with('$')) {
        unexpected(what, text);
      }
    }
  }

  /// A number of items, which the rest of the file must have room for.
  std::int64_t count(std::string_view items) {
    const std::int64_t value = size("the number of " + std::string(items));
    if (value < 0 || value > static_cast<std::int64_t>(bytes_.size() - at_) / 2) {
      reject(std::to_string(value) + " " + std::string(items) + " are declared, but only " +
             std::to_string(bytes_.size() - at_) +
             " bytes follow; the count is wrong or the file is truncated");
    }
    return value;
  }

  void enter(std::string_view section) {
    section_ = section;
    rest_of_line();
    read_as_text(false);
  }

  void leave() {
    const std::string end = "$End" + section_;
    const std::string_view text = word();
    if (text.empty()) truncated(end);
    if (text != end) {
      reject("expected " + end + ", but found " + excerpt(text) +
             "; the section holds more than its count declares, or is not closed");
    }
    section_.clear();
  }

  void skip_section(std::string_view section) {
    at_ = bytes_.find("$End" + std::string(section), at_);
    if (at_ == std::string_view::npos)
      reject("the section " + excerpt(section) + " never ends; the file is truncated");
    word();
  }

 private:
  enum class Record : std::uint8_t { none, starting, started };

  [[noreturn]] void truncated(std::string_view what) const {
    reject("expected " + std::string(what) + ", but the file ends; it is truncated");
  }

  [[noreturn]] void unexpected(std::string_view what, std::string_view text) const {
    reject("expected " + std::string(what) + ", but found " + excerpt(text) +
           (text.starts_with('$') ? "; the section holds less than its count declares" : ""));
  }

  std::string_view field(std::string_view what) {
    const std::size_t previous = at_;
    const std::string_view text = word();
    if (text.empty()) truncated(what);
    if (record_ == Record::started &&
        bytes_.substr(previous, item_ - previous).find_first_of("\r\n") != std::string_view::npos) {
      item_ = previous;
      reject("expected " + std::string(what) + ", but the line ends");
    }
    if (record_ == Record::starting) record_ = Record::started;
    return text;
  }

  template <class T>
    requires std::is_arithmetic_v<T>
  T raw(std::string_view what) {
    item_ = at_;
    if (bytes_.size() - at_ < sizeof(T)) truncated(what);
    if (!section_.empty() && bytes_.substr(at_).starts_with("\n$End"))
      unexpected(what, "$End" + section_);
    std::array<char, sizeof(T)> copy{};
    for (std::size_t i = 0; i < sizeof(T); ++i)
      copy[i] = bytes_[at_ + (swapped_ ? sizeof(T) - 1 - i : i)];
    at_ += sizeof(T);
    T value{};
    std::memcpy(&value, copy.data(), sizeof(T));
    return value;
  }

  std::string_view source_;
  std::string_view bytes_;
  std::string section_;
  std::size_t at_ = 0;
  std::size_t item_ = 0;  ///< The start of what was read last.
  Record record_ = Record::none;
  int size_bytes_ = 4;
  bool binary_file_ = false;
  bool binary_ = false;
  bool swapped_ = false;
};

}  // namespace qbmax::detail
