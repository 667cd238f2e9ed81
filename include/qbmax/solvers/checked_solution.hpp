#pragma once

// A solve's representation, with what it takes to say how wrong it is.

#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "qbmax/geometry/locate.hpp"
#include "qbmax/solvers/estimate/point_error.hpp"
#include "qbmax/solvers/estimate/residual.hpp"
#include "qbmax/solvers/representation.hpp"

namespace qbmax::detail {

template <int Dim, RealOrComplex Scalar>
class CheckedSolution final : public SolutionCore<Dim, Scalar> {
 public:
  /// The representation should take the interleaved values `trace` on the boundary. Results are
  /// multiplied by `scale`.
  CheckedSolution(Representation<Dim, Scalar> representation, const Matrix<Scalar>& trace,
                  double scale)
      : representation_(std::move(representation)),
        trace_(mesh(), real_parts(by_channel(trace, channels())), channels()),
        scale_(scale) {}

  /// Empty if the solution is zero.
  std::shared_ptr<const PointError<Dim>> error;

  const Representation<Dim, Scalar>& representation() const { return representation_; }
  double scale() const { return scale_; }

  /// The residual at places of the boundary.
  std::vector<Reading> probe(const std::vector<Place>& places, const Progress& progress) const {
    Points<Dim> points(Dim, std::ssize(places));
    parallel_for(points.cols(), [&](Index i) {
      points.col(i) = mesh().panels[places[i].panel].position({places[i].at[0], places[i].at[1]});
    });
    const Columns<Scalar> values = representation_.at(points, Derivative::none, progress);
    std::vector<Reading> readings(places.size());
    parallel_for(points.cols(), [&](Index i) {
      readings[i] = {places[i].at, residual_at(places[i], values.values, i), values.error[i]};
    });
    return readings;
  }

  /// The same, where every rank has the same places and gets all the readings. Each takes those on
  /// its own panels.
  std::vector<Reading> probe_together(const std::vector<Place>& places,
                                      const Progress& progress) const {
    const Share& share = representation_.share;
    if (share.team() == nullptr) return probe(places, progress);
    std::vector<Place> own = places;
    std::erase_if(own, [&](const Place& place) { return !share.owns(place.panel); });
    const std::vector<Reading> taken = probe(own, progress);
    const std::size_t width = channels() + 1;
    std::vector<Complex> numbers(width * places.size());
    for (std::size_t i = 0, next = 0; i < places.size(); ++i) {
      if (!share.owns(places[i].panel)) continue;
      numbers[width * i] = taken[next].noise;
      std::copy_n(taken[next++].value.begin(), channels(), &numbers[width * i + 1]);
    }
    add_up(share.team(), numbers.data(), std::ssize(numbers));
    std::vector<Reading> readings(places.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      readings[i] = {places[i].at, {}, numbers[width * i].real()};
      std::copy_n(&numbers[width * i + 1], channels(), readings[i].value.begin());
    }
    return readings;
  }

  Columns<Scalar> at(const Points<Dim>& points, Derivative taken,
                     const Progress& progress) const override {
    const bool derivative = taken != Derivative::none;
    Columns<Scalar> result = representation_.at(points, taken, part_of(progress, 0, 0.8));
    std::vector<std::optional<Foot<Dim>>> feet(points.cols());
    parallel_for(points.cols(), [&](Index i) { feet[i] = foot_of(points.col(i)); });
    const std::vector<std::optional<double>> residuals =
        error && !derivative ? residuals_under(feet, result.values, part_of(progress, 0.8, 0.95))
                             : std::vector<std::optional<double>>();
    const Index components = !derivative ? channels() : taken == Derivative::gradient ? Dim : 1;
    parallel_for(points.cols(), [&](Index i) {
      auto values = result.values.middleRows(components * i, components);
      if (!feet[i]) {
        values.setConstant(std::numeric_limits<double>::quiet_NaN());
        result.error[i] = infinity;
        return;
      }
      if (error) {
        result.error[i] += derivative ? error->of_derivative(points.col(i), *feet[i], values.norm())
                                      : error->of_value(points.col(i), *feet[i], residuals[i]);
      }
      values *= scale_;
      const bool sound = values.allFinite() && !std::isnan(result.error[i]);
      result.error[i] = sound ? result.error[i] * scale_ : infinity;
    });
    report(progress, 1);
    return result;
  }

 private:
  const Mesh<Dim>& mesh() const { return mesh_of(representation_.boundary); }

  int channels() const { return representation_.channels; }

  /// From the values of the point that stands at this place.
  Channels residual_at(const Place& place, const Matrix<Scalar>& values, Index point) const {
    Channels residual = channels_at(values, channels(), point);
    for (int c = 0; c < channels(); ++c)
      residual[c] -= trace_.value(mesh().panels[place.panel], place.at, -1, c);
    return residual;
  }

  /// Empty on the boundary's other side.
  std::optional<Foot<Dim>> foot_of(const Point<Dim>& point) const {
    const Location<Dim> location = locate(representation_.boundary, point);
    const bool interior = representation_.options.side == Side::interior;
    if (location.region == (interior ? Region::outside : Region::inside)) return {};
    Foot<Dim> foot = mesh().set.nearest(location.nearest);
    foot.distance = location.region == Region::boundary ? 0 : location.distance;
    foot.to_point = (point - location.nearest) * (foot.distance > 0 ? 1 : 0);
    return foot;
  }

  /// On the boundary the values themselves give it. Just off it, it takes another evaluation.
  std::vector<std::optional<double>> residuals_under(
      const std::vector<std::optional<Foot<Dim>>>& feet, const Matrix<Scalar>& values,
      const Progress& progress) const {
    std::vector<std::optional<double>> residuals(feet.size());
    std::vector<Place> places;
    std::vector<std::size_t> owners;
    for (std::size_t i = 0; i < feet.size(); ++i) {
      if (!feet[i]) continue;
      const Place place{feet[i]->panel, feet[i]->at};
      if (feet[i]->distance == 0) {
        residuals[i] = magnitude(residual_at(place, values, static_cast<Index>(i)));
      } else if (error->wants_residual(*feet[i])) {
        places.push_back(place);
        owners.push_back(i);
      }
    }
    const std::vector<Reading> readings = probe(places, progress);
    for (std::size_t i = 0; i < owners.size(); ++i)
      residuals[owners[i]] = magnitude(readings[i].value);
    return residuals;
  }

  Representation<Dim, Scalar> representation_;
  DensityModel<Dim> trace_;
  double scale_;
};

}  // namespace qbmax::detail
