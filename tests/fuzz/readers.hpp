#pragma once

#include <stdexcept>
#include <string>

#include "qbmax/io/curve_file.hpp"
#include "qbmax/io/mesh_file.hpp"

namespace qbmax::test {

/// Gives the bytes to the readers. Each must return a usable boundary, or throw a qbmax::Error that
/// names the file. Anything else escapes as another exception.
inline void read_any_bytes(const std::string& bytes) {
  const auto check = [](const auto& read) {
    try {
      const auto boundary = read();
      if (!boundary.nodes().allFinite() || !boundary.normals().allFinite() ||
          !(boundary.weights().minCoeff() > 0)) {
        throw std::logic_error("the boundary is not finite");
      }
    } catch (const Error& error) {
      if (!std::string_view(error.what()).starts_with("qbmax::input: "))
        throw std::logic_error(std::string("the file is not named in: ") + error.what());
    }
  };
  // A loose tolerance keeps the graded curves small, and so the fuzzer fast.
  const MeshOptions options{.nodes = 2, .tolerance = 1e-3, .open = bytes.size() % 2 == 0};
  if (const std::size_t cut = bytes.find('\f'); bytes.starts_with("# MSMS") && cut < bytes.size()) {
    // A form feed separates the two files of MSMS.
    check([&] {
      return detail::boundary_of(detail::parse_msms<3>("input", {"input", bytes.substr(0, cut)},
                                                       {"input", bytes.substr(cut)}),
                                 options);
    });
    return;
  }
  check([&] { return detail::parse_mesh<2>("input", "input", bytes, options); });
  check([&] { return detail::parse_mesh<3>("input", "input", bytes, options); });
  const auto shape = static_cast<CurveShape>(bytes.size() % 3);
  check(
      [&] { return detail::parse_curve<2>("input", bytes, {.shape = shape, .tolerance = 1e-3}); });
}

}  // namespace qbmax::test
