#include "io/results/input_columns.hpp"

#include <fmt/format.h>

#include "solver/network/model.hpp"

namespace struve {
namespace {

/// Empty for the plane with x north, y east and clockwise angles.
std::string describe_surface(const Network& network) {
  if (const auto& ellipsoid = network.ellipsoid) {
    for (const std::string_view name : {"GRS80", "WGS84", "Bessel", "Hayford", "Krassovsky", "Clarke1866", "ANS"}) {
      if (Ellipsoid::named(name) == ellipsoid) return std::string(name);
    }
    return fmt::format("a={} e2={}", ellipsoid->semi_major_axis(), ellipsoid->eccentricity_squared());
  }
  std::string options;
  if (network.axes != PlaneAxes{}) options += " axes=" + network.axes.letters();
  if (network.sense < 0) options += " anticlockwise";
  if (network.earth_radius > 0) options += fmt::format(" radius={:.0f}", network.earth_radius);
  return options.empty() ? "" : "plane" + options;
}

/// As in `.snet`, with a plus between axes.
std::string describe_role(const Station& station) {
  std::string text;
  const auto add = [&](std::string_view role, Axes axes, Axes all, bool geocentric) {
    if (axes == 0) return;
    text.append(text.empty() ? "" : " ").append(role);
    char joint = '=';
    for (int axis = 0; axis < 3 && axes != all; ++axis) {
      if (has_axis(axes, axis))
        text.append(1, std::exchange(joint, '+'))
            .append(geocentric ? std::array{"x", "y", "z"}[axis] : kAxisNames[axis]);
    }
  };
  add("fixed", station.fixed, kAllAxes, station.geocentric_axes);
  add("datum", station.datum, kAllAxes, false);
  return text;
}

/// With the rows just before it in its group. Leading zeros are left out, but for one.
void write_correlations(Cells& cells, const Network& network, std::span<const double> correlations, Index index) {
  constexpr Index kMostWritten = 300;  // the cells of a larger dense group would dwarf the rest of the table
  const CorrelatedGroup& group = network.correlated[network.group_of(index)];
  const Index row = index - group.first;
  const double* own = correlations.data() + group.offset + Count{row} * (row - 1) / 2;
  Index column = 0;
  while (column + 1 < row && own[column] == 0) ++column;
  if (row - column > kMostWritten) {
    cells.word("omitted");
    return;
  }
  thread_local TextBuffer list;
  list.clear();
  for (; column < row; ++column) list.fixed(own[column], 8) << (column + 1 < row ? " " : "");
  cells.text(list.view());
}

bool has_details(const Network& network) { return network.details.size() > 1; }

void write_detail(Cells& cells, const Network& network, const Observation& observation) {
  const Detail& detail = network.detail(observation);
  const bool is_direction = observation.kind == Kind::direction;
  for (const double height : {detail.instrument_height, detail.target_height}) cells.metres(height == 0 ? NAN : height);
  for (const Index parameter : {detail.scale, is_direction ? kNone : detail.constant,
                                is_direction ? detail.constant : kNone, detail.orientation, detail.refraction})
    parameter == kNone ? cells.word("") : cells.text(network.parameter_names[parameter]);
  detail.transformation == kNone ? cells.word("") : cells.text(network.transformation_names[detail.transformation]);
  cells.value(detail.kappa == 1 ? NAN : detail.kappa);
  cells.fixed(detail.astronomic_longitude.value_or(NAN) / kDegree, 12);
  cells.fixed(observation.kind == Kind::grid_bearing ? detail.central_meridian / kDegree : NAN, 12);
}

}  // namespace

ResultTable with_station_input(ResultTable table, const Network& network) {
  table.header += ",held,surface,xi,eta";
  table.fill = [&network, before = std::move(table.fill), surface = describe_surface(network)](Index station,
                                                                                               Cells& cells) {
    before(station, cells);
    cells.word(describe_role(network.stations[station])).word(surface);
    const Geoid geoid = network.geoid_at(station);
    geoid.xi == 0 && geoid.eta == 0 ? cells.blank(2)
                                    : cells.fixed(geoid.xi / kArcSecond, 6).fixed(geoid.eta / kArcSecond, 6);
  };
  return table;
}

ResultTable with_parameter_input(ResultTable table, const Network& network) {
  table.header += ",unit";
  table.fill = [&network, before = std::move(table.fill)](Index parameter, Cells& cells) {
    before(parameter, cells);
    const std::string_view seconds = network.angle_unit == AngleUnit::gon ? "cc" : "arcsec";
    cells.word(is_angular(network.parameters[parameter].kind) ? seconds : "");
  };
  return table;
}

std::string observation_input_columns(const Network& network) {
  return std::string(",series,face,sight,correlations") +
         (has_details(network) ? ",from_height,to_height,scale,constant,collimation,orientation,refraction,"
                                 "transformation,kappa,astro_lon,meridian"
                               : "");
}

void write_observation_input(Cells& cells, const Network& network, std::span<const double> reweighted, Index index,
                             const Observation& observation) {
  observation.series == kNone ? cells.blank() : cells.integer(observation.series + 1);
  cells.word(observation.second_face ? "2" : "").word(observation.spatial ? "spatial" : "");
  if (observation.correlated) {
    write_correlations(cells, network, reweighted.empty() ? std::span<const double>(network.correlations) : reweighted,
                       index);
  } else {
    cells.word("");
  }
  if (has_details(network)) write_detail(cells, network, observation);
}

}  // namespace struve
