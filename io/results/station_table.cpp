#include "io/results/input_columns.hpp"
#include "io/results/station_figures.hpp"
#include "io/results/tables.hpp"

namespace struve {
namespace {

void write_cartesian_errors(Cells& cells, const Adjustment& adjustment, Index station) {
  const Network& network = adjustment.network();
  const StationErrors& errors = adjustment.errors(station);
  for (int component = 0; component < 3; ++component) {
    if (!network.ellipsoid) {
      cells.length_error(adjustment.sigma(station, network.axes.axis(component)));
      continue;
    }
    Vector3 axis{};
    axis[component] = 1;
    const Station& given = network.stations[station];
    const bool applies = errors.estimated != 0 && (errors.estimated | given.fixed) == kAllAxes &&
                         !(given.geocentric_axes && has_axis(given.fixed, component));
    const Vector3 direction = adjustment.estimate().frame(station).to_local(axis);
    cells.length_error(applies ? adjustment.summary.scale * errors.along(direction) : NAN);
  }
}

void write_errors(Cells& cells, const Adjustment& adjustment, Index station) {
  const StationErrors& errors = adjustment.errors(station);
  const double scale = adjustment.summary.scale;
  write_cartesian_errors(cells, adjustment, station);
  for (int axis = 0; axis < 3; ++axis) cells.length_error(adjustment.sigma(station, axis));
  for (const int axis : {kNorth, kEast})
    cells.length_error(has_axis(errors.estimated, axis) ? scale * errors.local[axis] : NAN);
  if ((errors.estimated & kHorizontal) != kHorizontal) {
    cells.blank(3);
    return;
  }
  const ErrorEllipse ellipse = errors.ellipse();
  cells.length_error(scale * ellipse.major).length_error(scale * ellipse.minor).error(ellipse.azimuth / kDegree);
}

void write_recomputation(Cells& cells, const Adjustment& adjustment, const std::optional<Projection>& projection,
                         Index station) {
  if (projection) {
    const GridPoint point = grid_point_of(adjustment, *projection, station);
    cells.metres(point.east).metres(point.north).fixed(point.scale, 10).fixed(point.convergence / kDegree, 8);
  } else {
    cells.blank(4);
  }
  for (const double shift : shift_of(adjustment, station)) cells.fixed(shift, 6);
  const auto [horizontal, vertical] = uncertainty_of(adjustment, station);
  cells.length_error(horizontal).length_error(vertical);
}

/// Of a station that has a height above the geoid, and no position at which the geoid could be looked up.
bool lacks_geoid(const Network& network, Index station, Axes known) {
  return network.ellipsoid && !network.geoid.empty() && (known & kHorizontal) == 0 &&
         network.geoid[station].height == 0;
}

void write_block(Cells& cells, const std::optional<BlockView>& view, Index station) {
  if (!view || view->block_of_station[station] == kNone) {
    cells.blank(2).word("");
    return;
  }
  const Index block = view->block_of_station[station];
  const Index level = view->blocks[block].level;
  cells.integer(block + 1).integer(level).word(level == 1 ? "inner" : "junction");
}

}  // namespace

void write_position(Cells& cells, const Network& network, const Vector3& position, Axes known) {
  const auto coordinate = [&](int axis) { return has_axis(known, axis) ? position[axis] : NAN; };
  if (!network.ellipsoid) {
    for (int component = 0; component < 3; ++component)
      cells.metres(network.axes.sign(component) * coordinate(network.axes.axis(component)));
    cells.blank(3);
    return;
  }
  for (const double value : known == kAllAxes ? network.ellipsoid->geocentric(position) : Vector3{NAN, NAN, NAN})
    cells.metres(value);
  cells.fixed(coordinate(kNorth) / kDegree, 12).fixed(coordinate(kEast) / kDegree, 12).metres(coordinate(kUp));
}

ResultTable station_table(const Adjustment& adjustment) {
  const Network& network = adjustment.network();
  ResultTable table{
      "stations",
      "id,status,x,y,z,lat,lon,h,sigma_x,sigma_y,sigma_z,sigma_north,sigma_east,sigma_up,local_north,local_east,"
      "ellipse_major,ellipse_minor,ellipse_azimuth,height,block,level,role,description,"
      "grid_east,grid_north,point_scale,convergence,shift_north,shift_east,shift_up,horizontal_95,vertical_95",
      size_of(network.stations), [&, projection = projection_of(network)](Index station, Cells& cells) {
        const bool unsettled = !adjustment.summary.converged && adjustment.errors(station).estimated != 0;
        const Axes known = adjustment.known_axes(station);
        cells.text(network.station_names[station])
            .word(unsettled ? kNotConverged : name_of(adjustment.status(station)));
        write_position(cells, network, adjustment.position(station), lacks_geoid(network, station, known) ? 0 : known);
        write_errors(cells, adjustment, station);
        const bool above_geoid = !network.geoid.empty() && has_axis(known, kUp);
        cells.metres(above_geoid ? adjustment.position(station)[kUp] - network.geoid[station].height : NAN);
        write_block(cells, adjustment.blocks, station);
        const auto description = network.descriptions.find(station);
        cells.text(description == network.descriptions.end() ? std::string_view() : description->second);
        write_recomputation(cells, adjustment, projection, station);
      }};
  return with_station_input(std::move(table), network);
}

}  // namespace struve
