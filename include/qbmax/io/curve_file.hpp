#pragma once

#include <string>
#include <utility>

#include "qbmax/io/file.hpp"
#include "qbmax/io/point_list.hpp"
#include "qbmax/meshing/curve_builder.hpp"

namespace qbmax::detail {

template <int Dim>
Boundary<Dim> parse_curve(std::string_view source, std::string bytes, const CurveOptions& options) {
  const PointList list = PointListParser<Dim>(source)(std::move(bytes));
  return CurveBuilder<Dim>(source, list, options)();
}

template <int Dim>
Boundary<Dim> read_curve_file(const std::filesystem::path& path, const CurveOptions& options) {
  const std::string source = source_name("read_curve", path);
  return parse_curve<Dim>(source, read_file(source, path), options);
}

}  // namespace qbmax::detail
