#pragma once

#include <cmath>
#include <initializer_list>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

#include "qbmax/version.hpp"

namespace qbmax {

/// Every failure of the library. The message names the function, the requirement and the value.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

/// Anything that can be printed, by reference. With its type erased, a message adds little to a
/// build.
class MessagePart {
 public:
  template <class Part>
  explicit MessagePart(const Part& part) : part_(&part), print_(print<Part>) {}
  template <std::size_t Size>
  explicit MessagePart(const char (&text)[Size])
      : part_(&text[0]) {}  // NOLINT(*-c-arrays): a literal

  void print_to(std::ostream& out) const {
    print_ != nullptr ? print_(out, part_) : print_text(out, part_);
  }

 private:
  template <class Part>
  static void print(std::ostream& out, const void* part) {
    out << *static_cast<const Part*>(part);
  }
  static void print_text(std::ostream& out, const void* text) {
    out << static_cast<const char*>(text);
  }

  const void* part_;
  void (*print_)(std::ostream&, const void*) = nullptr;
};

[[gnu::cold]] inline std::string joined(std::string_view function,
                                        std::initializer_list<MessagePart> parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  message << "qbmax::" << function << ": ";
  for (const MessagePart& part : parts) part.print_to(message);
  return message.str();
}

[[noreturn, gnu::cold]] inline void throw_error(std::string_view function,
                                                std::initializer_list<MessagePart> parts) {
  throw Error(joined(function, parts));
}

/// "qbmax::<function>: <parts...>".
template <class... Parts>
[[gnu::cold]] std::string message(std::string_view function, const Parts&... parts) {
  return joined(function, {MessagePart(parts)...});
}

/// Throws "qbmax::<function>: <parts...>".
template <class... Parts>
[[noreturn, gnu::cold]] void fail(std::string_view function, const Parts&... parts) {
  throw_error(function, {MessagePart(parts)...});
}

inline void require_positive(std::string_view function, std::string_view name, double value) {
  if (!(value > 0) || !std::isfinite(value)) {
    fail(function, name, " must be positive and finite, but is ", value);
  }
}

inline void require_range(std::string_view function, std::string_view name, double value,
                          double least, double most) {
  if (!(value >= least && value <= most)) {
    fail(function, name, " must lie in [", least, ", ", most, "], but is ", value);
  }
}

/// Below this, rounding alone exceeds the tolerance on every problem.
inline constexpr double smallest_tolerance = 1e-14;

inline void require_tolerance(std::string_view function, double tolerance) {
  if (!(tolerance > 0 && tolerance < 1)) {
    fail(function, "the tolerance must be positive and below 1, but is ", tolerance);
  }
  if (tolerance < smallest_tolerance) {
    fail(function, "double precision cannot reach the tolerance ", tolerance, "; the least is ",
         smallest_tolerance);
  }
}

}  // namespace detail
}  // namespace qbmax
