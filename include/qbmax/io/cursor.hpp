#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <map>
#include <string>

#include "qbmax/io/text.hpp"
#include "qbmax/meshing/element_mesh.hpp"

namespace qbmax::detail {

/// Reads the words and numbers of a mesh file, as text or as binary, and knows where it is. The
/// argument `what` names the expected item in a message. It is a template, as the parsers are, so
/// that only programs that read a mesh compile it.
template <int Dim>
class Cursor {
 public:
  Cursor(std::string_view source, std::string_view bytes) : source_(source), bytes_(bytes) {}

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

  /// Goes to the next record of a format whose comments start with '#'. False at the end.
  bool next_record() {
    while (at_ < bytes_.size() && (is_blank(bytes_[at_]) || bytes_[at_] == '#')) {
      if (bytes_[at_++] == '#') rest_of_line();
    }
    start_record();
    return at_ < bytes_.size();
  }

  /// Whether a word follows on this line, before any comment.
  bool line_goes_on() {
    while (at_ < bytes_.size() && (bytes_[at_] == ' ' || bytes_[at_] == '\t')) ++at_;
    return at_ < bytes_.size() && !is_blank(bytes_[at_]) && bytes_[at_] != '#';
  }

  /// Steps over the rest of a line, and returns how many numbers it held before any comment.
  int skip_numbers() {
    int count = 0;
    while (line_goes_on()) {
      const std::string_view text = word();
      if (parse_real(text) || is_word(text, "nan") || is_word(text, "-nan")) ++count;
    }
    rest_of_line();
    return count;
  }

  /// A file that goes on has a count that is too small, and part of it would be lost.
  void require_end() {
    if (next_record())
      reject("the file goes on with " + excerpt(word()) + " after all that its counts declare");
  }

  /// `swapped` says that the bytes of a number come in the other order than this machine's.
  void start_binary(bool swapped, int size_bytes = 4) {
    binary_file_ = binary_ = true;
    swapped_ = swapped;
    size_bytes_ = size_bytes;
  }
  void start_text() { binary_file_ = binary_ = false; }
  std::size_t bytes_left() const { return bytes_.size() - at_; }
  void skip_bytes(std::size_t count) { at_ += std::min(count, bytes_left()); }
  bool binary_file() const { return binary_file_; }
  /// Binary files hold some numbers as text.
  void read_as_text(bool text) { binary_ = binary_file_ && !text; }

  /// A number that takes four bytes in binary.
  std::int64_t integer(std::string_view what) {
    if (binary_) return raw<std::int32_t>(what);
    return as_integer(field(what), what);
  }

  std::int64_t as_integer(std::string_view text, std::string_view what) const {
    const std::optional<std::int64_t> value = parse_integer(text);
    if (!value) unexpected(what, text);
    return *value;
  }

  /// One of `count` vertices, which the file numbers from `first`, as an index from 0.
  int as_vertex(std::int64_t number, std::int64_t count, int first) const {
    if (number < first || number - first >= count) {
      reject("there is no vertex " + std::to_string(number) + ": the file has " +
             std::to_string(count) + ", numbered from " + std::to_string(first));
    }
    return static_cast<int>(number - first);
  }

  /// A number that takes the file's own word size in binary.
  std::int64_t size(std::string_view what) {
    return binary_ && size_bytes_ == 8 ? raw<std::int64_t>(what) : integer(what);
  }

  double real(std::string_view what) {
    if (binary_) return raw<double>(what);
    return as_real(field(what), what);
  }

  double as_real(std::string_view text, std::string_view what) const {
    const std::optional<double> value = parse_real(text);
    if (!value) unexpected(what, text);
    return *value;
  }

  double coordinate() { return as_coordinate(real("a coordinate")); }
  double as_coordinate(double value) const {
    if (!(std::abs(value) < largest_coordinate))
      reject("a coordinate must be finite and below 1e30");
    return value;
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
    return as_count(size("the number of " + std::string(items)), items);
  }

  std::int64_t as_count(std::int64_t value, std::string_view items, int least_bytes = 2) const {
    if (value < 0 || value > std::min<std::int64_t>(bytes_left() / least_bytes,
                                                    std::numeric_limits<int>::max())) {
      reject(std::to_string(value) + " " + std::string(items) + " are declared, but only " +
             std::to_string(bytes_.size() - at_) +
             " bytes follow; the count is wrong or the file is truncated");
    }
    return value;
  }

  /// Gmsh's sections run from $Name to $EndName.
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

  [[noreturn]] void truncated(std::string_view what) const {
    reject("expected " + std::string(what) + ", but the file ends; it is truncated");
  }

  [[noreturn]] void unexpected(std::string_view what, std::string_view text) const {
    reject("expected " + std::string(what) + ", but found " + excerpt(text) +
           (text.starts_with('$') && !section_.empty()
                ? "; the section holds less than its count declares"
                : ""));
  }

  /// The next word, which must be there, and on the line of its record.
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

 private:
  enum class Record : std::uint8_t { none, starting, started };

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

/// How many numbers the records of one kind hold, in a format that lets numbers follow those that
/// are used. A blank within a number shifts the rest, and shows only as a longer line.
template <int Dim>
class RecordWidths {
 public:
  /// `item` and `items` name the records in a message.
  RecordWidths(std::string_view item, std::string_view items) : item_(item), items_(items) {}

  /// `in` has just read the record.
  void add(int width, const Cursor<Dim>& in) {
    ++seen_.try_emplace(width, Seen{in}).first->second.count;
  }

  bool has(int width) const { return seen_.contains(width); }

  void require_alike() const {
    if (seen_.size() > 1) reject_rarest();
  }

  /// Where records may differ, still no single one may have one number more or less than all
  /// others.
  void require_no_stray() const {
    if (seen_.size() != 2) return;
    const auto& [narrow, first] = *seen_.begin();
    const auto& [wide, second] = *seen_.rbegin();
    if (wide == narrow + 1 && (first.count == 1) != (second.count == 1)) reject_rarest();
  }

  /// Rejects the first record of this width.
  [[noreturn]] void reject(int width, int usual) const {
    seen_.at(width).first.reject("this " + std::string(item_) + " has " + std::to_string(width) +
                                 " numbers, but other " + std::string(items_) + " have " +
                                 std::to_string(usual) + "; the line is damaged");
  }

 private:
  struct Seen {
    Cursor<Dim> first;
    std::int64_t count = 0;
  };

  [[noreturn]] void reject_rarest() const {
    const auto [rarest, usual] = std::minmax_element(
        seen_.rbegin(), seen_.rend(),
        [](const auto& a, const auto& b) { return a.second.count < b.second.count; });
    reject(rarest->first, usual->first);
  }

  std::string_view item_;
  std::string_view items_;
  std::map<int, Seen> seen_;
};

}  // namespace qbmax::detail
