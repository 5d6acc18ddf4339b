#include "io/results/results.hpp"
#include "io/results/sinex_writer.hpp"
#include "io/results/station_figures.hpp"
#include "io/results/tables.hpp"

#include <fmt/core.h>

#include "io/api/conversion.hpp"
#include "io/api/finished_run.hpp"
#include "io/api/table_columns.hpp"
#include "io/text/words.hpp"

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
  const Adjustment& adjustment = run_->adjustment();
  const Summary& own = adjustment.summary;
  Fit fit{own.stations,   own.observations, own.unknowns, own.defect,
          own.redundancy, own.vpv,          own.sigma0,   own.iterations};
  fit.sound = adjustment.is_solved() && adjustment.passes_checks();
  fit.warnings = adjustment.warnings();
  fit.faults = adjustment.faults;
  if (!own.converged && fit.faults.empty()) fit.faults.emplace_back("the adjustment did not converge");
  return fit;
}

std::vector<TableColumn> Results::table(std::string_view name) const {
  const Adjustment& adjustment = run_->resume();
  if (name == "functions") return columns_of(run_->function_table(), {});
  for (const auto make : {parameter_table, pair_table, observation_table, station_table, rejection_table, block_table,
                          variance_table, control_table, warned_table}) {
    if (const ResultTable own = make(adjustment); own.name == name)
      return columns_of(own, adjustment.options().factor.progress);
  }
  throw InputError(fmt::format("the results have no table {}", quote(name)));
}

std::string Results::summary() const { return summary_json(run_->resume(), run_->record()); }

std::size_t Results::station_count() const { return run_->adjustment().network().stations.size(); }

StationResult Results::station(std::string_view id) const {
  return station(static_cast<std::size_t>(find_id(run_->adjustment().network().station_names, id)));
}

StationResult Results::station(std::size_t index) const {
  const Adjustment& adjustment = run_->adjustment();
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

std::size_t Results::observation_count() const { return run_->adjustment().network().observations.size(); }

ObservationResult Results::observation(std::size_t index) const {
  const Observation& own = run_->adjustment().network().observations[checked(index, observation_count())];
  const ObservationQuality& quality = run_->adjustment().quality(index);
  return {std::string(model_of(own.kind).name), std::string(name_of(run_->adjustment().observation_status(index))),
          quality.residual / residual_unit(own), quality.redundancy, quality.standardized};
}

ParameterResult Results::parameter(std::string_view id) const {
  const Network& network = run_->adjustment().network();
  const Index index = find_id(network.parameter_names, id);
  const double unit = network.unit_of(network.parameters[index]);
  const double error = run_->adjustment().parameter_error(index);
  if (std::isnan(error) && !network.parameters[index].fixed) return {};
  return {run_->adjustment().estimate().parameters[index] / unit, run_->adjustment().summary.scale * error / unit};
}

Matrix Results::covariance(const std::vector<std::vector<Summand>>& functions) const {
  const Network& network = run_->adjustment().network();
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
  return as_rows(run_->resume().covariance(converted));
}

void Results::write_sinex(const std::vector<std::string>& ids, const std::string& path) const {
  const Network& network = run_->adjustment().network();
  std::vector<Index> stations;
  for (const std::string& id : ids) stations.push_back(find_id(network.station_names, id));
  check_sinex(network, size_of(stations));
  OutputFiles files = run_->output_files();
  struve::write_sinex(run_->resume(), stations, files.create(path));
  files.commit();
}

void Results::write(const std::string& directory) const { run_->write(directory.empty() ? "." : directory); }

}  // namespace struve
