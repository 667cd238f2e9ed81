#pragma once

// What solve() is to meet on the boundary.

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "qbmax/geometry/boundary.hpp"

namespace qbmax {
namespace detail {

/// A number as it is, or a function of the point, or of that and the normal.
template <int Dim, class Given>
auto value_of(const Given& given, const Point<Dim>& point, const Point<Dim>& normal) {
  if constexpr (Number<Given>) {
    return given;
  } else if constexpr (std::derived_from<Given, Eigen::EigenBase<Given>>) {
    // A matrix can be called with a point, but is no function of it.
  } else if constexpr (std::invocable<const Given&, const Point<Dim>&, const Point<Dim>&>) {
    return given(point, normal);
  } else if constexpr (std::invocable<const Given&, const Point<Dim>&>) {
    return given(point);
  }
}

template <class Given, int Dim>
using DataValue = decltype(value_of<Dim>(std::declval<const Given&>(), {}, {}));

template <Number T>
Complex as_complex(T number) {
  return static_cast<Promoted<T>>(number);
}

template <int Dim>
using DataFunction = std::function<Complex(const Point<Dim>&, const Point<Dim>&)>;

/// A copy of data or of a predicate, which always takes the point and the normal.
template <int Dim, class Given>
struct Held {
  std::decay_t<Given> given;

  auto operator()(const Point<Dim>& point, const Point<Dim>& normal) const {
    return value_of<Dim>(given, point, normal);
  }
};

template <int Dim, class Given>
DataFunction<Dim> erase_data(const Given& given) {
  return [held = Held<Dim, Given>{given}](const Point<Dim>& point, const Point<Dim>& normal) {
    return as_complex(held(point, normal));
  };
}

/// One condition, and where it holds. With none of the last three, that is everywhere.
template <int Dim>
struct Rule {
  bool fixes_value = false;  ///< Else the data are ∂u/∂ν + alpha·u.
  Complex alpha = 0;
  std::array<DataFunction<Dim>, 2> data;  ///< A transmission problem has two.
  std::optional<int> group_number = {};
  std::optional<std::string> group_name = {};
  std::function<bool(const Point<Dim>&, const Point<Dim>&)> predicate = {};
};

struct Everywhere {};

}  // namespace detail

/// A real or complex number, f(point) or f(point, normal).
template <class Given, int Dim>
concept BoundaryData = detail::Number<detail::DataValue<Given, Dim>>;

/// A group's number or its name, or a predicate of (point) or (point, normal).
template <class Given, int Dim>
concept BoundaryPart = std::same_as<Given, detail::Everywhere> || std::integral<Given> ||
                       std::convertible_to<const Given&, std::string_view> ||
                       std::same_as<detail::DataValue<Given, Dim>, bool>;

template <int Dim, detail::RealOrComplex Scalar = double>
class Conditions;

namespace detail {

template <int Dim, RealOrComplex Scalar>
const std::vector<Rule<Dim>>& rules_of(const Conditions<Dim, Scalar>& conditions) {
  return conditions.rules_;
}

/// Complex data need complex conditions.
template <class Given, int Dim, class Scalar>
concept DataFor =
    BoundaryData<Given, Dim> && std::same_as<Promoted<Scalar, DataValue<Given, Dim>>, Scalar>;

}  // namespace detail

/// Boundary conditions, each on a part of the boundary or everywhere. Where several apply, the
/// first holds. ν is the boundary's own normal, on either side. Functions are copied, and are
/// called only during solve(), from its thread. `Scalar` is std::complex<double> for complex data.
template <int Dim, detail::RealOrComplex Scalar>
class Conditions {
 public:
  /// u = data. This is the only condition that an open component takes.
  template <detail::DataFor<Dim, Scalar> Data, BoundaryPart<Dim> Part = detail::Everywhere>
  Conditions& dirichlet(const Data& data, const Part& where = {}) {
    return add({.fixes_value = true, .data = {detail::erase_data<Dim>(data)}}, where);
  }

  /// ∂u/∂ν = data.
  template <detail::DataFor<Dim, Scalar> Data, BoundaryPart<Dim> Part = detail::Everywhere>
  Conditions& neumann(const Data& data, const Part& where = {}) {
    return robin(0, data, where);
  }

  /// ∂u/∂ν + alpha·u = data. A wall that absorbs has alpha > 0 inside, and alpha < 0 outside.
  template <detail::DataFor<Dim, Scalar> Data, BoundaryPart<Dim> Part = detail::Everywhere>
  Conditions& robin(Scalar alpha, const Data& data, const Part& where = {}) {
    if (!detail::is_finite(alpha)) detail::fail("robin", "alpha must be finite, but is ", alpha);
    return add({.alpha = alpha, .data = {detail::erase_data<Dim>(data)}}, where);
  }

 private:
  friend const std::vector<detail::Rule<Dim>>& detail::rules_of<>(const Conditions&);

  template <BoundaryPart<Dim> Part>
  Conditions& add(detail::Rule<Dim> rule, const Part& where) {
    if constexpr (std::integral<Part>) {
      rule.group_number = static_cast<int>(where);
    } else if constexpr (std::convertible_to<const Part&, std::string_view>) {
      rule.group_name = std::string_view(where);
    } else if constexpr (!std::same_as<Part, detail::Everywhere>) {
      rule.predicate = detail::Held<Dim, Part>{where};
    }
    rules_.push_back(std::move(rule));
    return *this;
  }

  std::vector<detail::Rule<Dim>> rules_;
};

}  // namespace qbmax
