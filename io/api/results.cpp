#include "io/results/results.hpp"
#include "io/results/sinex_writer.hpp"
#include "io/results/station_figures.hpp"

#include <fmt/core.h>

#include "io/api/conversion.hpp"
#include "struve/struve.hpp"

namespace struve {
namespace {

Index find_id(const NameTable& names, std::string_view id) {
  const Index index = names.find(id);
  if (index == kNone) throw InputError(fmt::format("the network has no {}", id));
  return index;
}

Index checked(std::size_t index, std::size_t count) {
  if (index >= count) throw InputError(fmt::format("the index {} is not below {}", index, count));
  return static_cast<Index>(index);
}

}  // namespace

Fit Results::fit() const {
  const Summary& own = adjustment_->summary;
  return {own.stations,
          own.observations,
          own.unknowns,
          own.defect,
          own.redundancy,
          own.vpv,
          own.sigma0,
          own.iterations,
          adjustment_->is_solved() && adjustment_->passes_checks(),
          adjustment_->warnings()};
}

std::size_t Results::station_count() const { return adjustment_->network().stations.size(); }

StationResult Results::station(std::string_view id) const {
  return station(static_cast<std::size_t>(find_id(adjustment_->network().station_names, id)));
}

StationResult Results::station(std::size_t index) const {
  const Adjustment& adjustment = *adjustment_;
  const Index station = checked(index, station_count());
  const StationErrors& errors = adjustment.errors(station);
  const double scale = adjustment.summary.scale;
  const auto each_axis = [](const auto& value) { return Coordinates{value(kNorth), value(kEast), value(kUp)}; };
  StationResult result{std::string(adjustment.network().station_names[station]),
                       std::string(name_of(adjustment.status(station)))};
  result.position = each_axis([&](int axis) {
    const double unit = adjustment.network().ellipsoid && axis != kUp ? kDegree : 1;
    return has_axis(adjustment.known_axes(station), axis) ? adjustment.position(station)[axis] / unit : kMissing;
  });
  result.sigma = each_axis([&](int axis) { return adjustment.sigma(station, axis); });
  result.local = each_axis([&](int axis) {
    return has_axis(errors.estimated & kHorizontal, axis) ? scale * errors.local.at(axis) : kMissing;
  });
  if ((errors.estimated & kHorizontal) == kHorizontal) {
    const ErrorEllipse ellipse = errors.ellipse();
    std::tie(result.ellipse_major, result.ellipse_minor, result.ellipse_azimuth) =
        std::tuple(scale * ellipse.major, scale * ellipse.minor, ellipse.azimuth / kDegree);
  }
  const Network& network = adjustment.network();
  result.shift = each_axis([shift = shift_of(adjustment, station)](int axis) { return shift[axis]; });
  if (const auto projection = projection_of(network)) {
    const GridPoint point = grid_point_of(adjustment, *projection, station);
    result.grid = {point.north, point.east};
  }
  if (!network.geoid.empty()) result.grid.up = result.position.up - network.geoid[station].height;
  const Uncertainty uncertainty = uncertainty_of(adjustment, station);
  result.horizontal_95 = uncertainty.horizontal;
  result.vertical_95 = uncertainty.vertical;
  return result;
}

std::size_t Results::observation_count() const { return adjustment_->network().observations.size(); }

ObservationResult Results::observation(std::size_t index) const {
  const Observation& own = adjustment_->network().observations[checked(index, observation_count())];
  const ObservationQuality& quality = adjustment_->quality(index);
  return {std::string(model_of(own.kind).name), std::string(name_of(adjustment_->observation_status(index))),
          quality.residual / residual_unit(own), quality.redundancy, quality.standardized};
}

ParameterResult Results::parameter(std::string_view id) const {
  const Network& network = adjustment_->network();
  const Index index = find_id(network.parameter_names, id);
  const double unit = network.unit_of(network.parameters[index]);
  const double error = adjustment_->parameter_error(index);
  if (std::isnan(error) && !network.parameters[index].fixed) return {};
  return {adjustment_->estimate().parameters[index] / unit, adjustment_->summary.scale * error / unit};
}

Matrix Results::covariance(const std::vector<std::vector<Summand>>& functions) const {
  const Network& network = adjustment_->network();
  std::vector<std::vector<Adjustment::Coefficient>> converted;
  for (const std::vector<Summand>& function : functions) {
    auto& terms = converted.emplace_back();
    for (const auto& [id, component, coefficient] : function) {
      if (component == Component::parameter) {
        const Index index = find_id(network.parameter_names, id);
        terms.push_back({{.parameter = index}, coefficient / network.unit_of(network.parameters[index])});
      } else {
        terms.push_back({{find_id(network.station_names, id), static_cast<int>(component)}, coefficient});
      }
    }
  }
  return as_rows(adjustment_->covariance(converted));
}

void Results::write_sinex(const std::vector<std::string>& ids, const std::string& path) const {
  const Network& network = adjustment_->network();
  std::vector<Index> stations;
  for (const std::string& id : ids) stations.push_back(find_id(network.station_names, id));
  check_sinex(network, size_of(stations));
  std::vector<std::string> inputs;
  for (const Source& source : network.sources) inputs.push_back(source.name);
  OutputFiles files(std::move(inputs));
  struve::write_sinex(*adjustment_, stations, files.create(path));
  files.commit();
}

void Results::write(const std::string& directory) const { write_results(*adjustment_, directory); }

}  // namespace struve
