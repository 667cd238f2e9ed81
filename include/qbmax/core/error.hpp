#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string_view>

namespace qbmax {

/// Every failure of the library. The message names the function, the requirement and the value.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

/// Throws "qbmax::<function>: <parts...>".
template <class... Parts>
[[noreturn, gnu::cold]] void fail(std::string_view function, const Parts&... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  message << "qbmax::" << function << ": ";
  (message << ... << parts);
  throw Error(message.str());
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
