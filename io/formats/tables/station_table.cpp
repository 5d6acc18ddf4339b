#include "io/formats/tables/station_table.hpp"

#include <fmt/core.h>

#include "io/formats/tables/coordinates.hpp"
#include "io/formats/tables/roles.hpp"
#include "io/formats/tables/table.hpp"

namespace struve {
namespace tables {
namespace {

constexpr std::string_view kId = "id | station ?point ?id ?name | point ?id ?name | name ?id | code ?station ?point";
constexpr std::string_view kRole = "role ?station ?point | fixed ?station ?point ?role ?type";

/// In metres. Grid coordinates, taken as geocentric ones, lie further than this from the ellipsoid.
constexpr double kHighestStation = 1e5;

/// All that a row gives.
struct Declaration {
  StationRow row;
  Station role;
  std::string description;
  std::array<double, 2> deflection{};
};

class StationTable {
 public:
  StationTable(TextReader& text, Reading& reading) : reading_(reading), table_(text, reading, is_station_header) {
    settle_id();
    table_.pass_over("description ?code | code");
    table_.let_run_on(description_);
  }

  [[nodiscard]] bool has_bare_x() const { return coordinates_.has_bare_x(); }

  /// With the errors, for a comparison.
  void for_each_row(const std::function<void(const StationRow&)>& use) {
    table_.for_each_row([&] {
      StationRow row = parse_coordinates();
      coordinates_.read_sigmas(row);
      use(row);
    });
  }

  void for_each_declaration(const std::function<void(const Declaration&)>& use) {
    table_.for_each_row([&] {
      if (!table_.has(id_) && is_total(table_.first_cell())) return table_.leave_row("a row of totals");
      if (table_.has(surface_) && table_.text(surface_) != surface_text_) read_surface();
      table_.date_row();
      Declaration declaration;
      try {
        declaration = {parse_coordinates(), parse_roles(), table_.running_text(description_)};
      } catch (const InputError&) {
        if (!is_total(table_.peek(id_))) throw;
        return table_.leave_row("a row of totals");
      }
      coordinates_.choose(declaration.row);
      for (const int axis : {kNorth, kEast}) {
        if (table_.has(deflection_[axis]))
          declaration.deflection[axis] = kArcSecond * table_.number(deflection_[axis], "deflection");
      }
      use(declaration);
    });
  }

 private:
  /// "No" beside "Point" counts the rows, and "Code" before "Name" is the id and no feature code.
  void settle_id() {
    const std::span<const Heading> headings = table_.headings();
    if (headings[id_].rank("id") != kNone && !lower_case(headings[id_].text).starts_with("id")) {
      if (const Index point = table_.claim("station ?point ?id | point ?id"); point != kNone)
        table_.pass_over(std::exchange(id_, point));
    }
    if (description_ != kNone && description_ < id_ && headings[id_].has("name") &&
        headings[description_].rank("code ?station ?point") != kNone)
      std::swap(id_, description_);
  }

  StationRow parse_coordinates() {
    StationRow row{std::string(table_.text(id_))};
    if (row.id.empty()) throw InputError("the id is missing");
    coordinates_.read(row);
    return row;
  }

  /// The columns add up. In the results, `held` tells the axes where `status` only says "fixed".
  Station parse_roles() {
    Station sum;
    for (const Index column : roles_) {
      const std::string_view cell = table_.text(column);
      if (cell.empty()) continue;
      auto known = known_roles_.find(cell);
      if (known == known_roles_.end()) known = known_roles_.emplace(cell, parse_role(cell)).first;
      const Station& role = known->second;
      if (role.fixed != 0 && (sum.fixed == 0 || role.fixed != kAllAxes))
        sum.fixed = sum.fixed == kAllAxes ? role.fixed : sum.fixed | role.fixed;
      sum.datum |= role.datum;
      sum.outer = std::max(sum.outer, role.outer);
      sum.geocentric_axes = sum.geocentric_axes || role.geocentric_axes;
    }
    for (int axis = 0; axis < 3; ++axis) {
      if (table_.has(held_[axis]) && table_.is_yes(held_[axis])) sum.fixed |= axis_bit(axis);
    }
    if (table_.has(held_horizontally_) && table_.is_yes(held_horizontally_)) sum.fixed |= kHorizontal;
    return sum;
  }

  /// An ellipsoid's name, or a= and e2=; or "plane" with axes=, anticlockwise and radius=.
  void read_surface() {
    surface_text_ = table_.text(surface_);
    NetworkBuilder& builder = reading_.builder;
    std::map<std::string_view, std::string_view> options;
    for (const std::string_view word : split(surface_text_)) {
      const std::size_t sign = std::min(word.find('='), word.size());
      options[word.substr(0, sign)] = word.substr(std::min(sign + 1, word.size()));
    }
    const auto take = [&](std::string_view name, std::string_view otherwise) {
      const auto entry = options.extract(name);
      return entry ? entry.mapped() : otherwise;
    };
    if (options.erase("plane") > 0) {
      builder.set_surface(std::nullopt);
      builder.set_axes(parse_plane_axes(take("axes", "ne")), options.erase("anticlockwise") > 0 ? -1 : 1);
      builder.network().earth_radius = reading_.numbers.number(take("radius", "0"), "radius");
    } else if (options.contains("a")) {
      const double axis = reading_.numbers.number(take("a", ""), "axis");
      builder.set_surface(Ellipsoid(axis, reading_.numbers.number(take("e2", ""), "e2")));
    } else {
      return builder.set_surface(ellipsoid_named(surface_text_));
    }
    if (!options.empty()) throw InputError(fmt::format("the surface has no option {}", quote(options.begin()->first)));
  }

  Reading& reading_;
  Table table_;
  Index id_ = table_.claim(kId);
  Index description_ = table_.claim("description ?code ?point ?station | code ?point ?station | name ?point ?station");
  Index surface_ = table_.claim("surface");
  std::vector<Index> roles_ = table_.claim_all(kRole);
  std::array<Index, 2> deflection_{table_.claim("xi"), table_.claim("eta")};
  CoordinateColumns coordinates_{table_, reading_};
  std::array<Index, 3> held_{table_.claim("fixed north"), table_.claim("fixed east"),
                             table_.claim("fixed up | fixed z | fixed height | fixed elevation | fixed vertical")};
  Index held_horizontally_ = table_.claim("fixed horizontal | fixed x y | fixed north east");
  std::map<std::string, Station, std::less<>> known_roles_;
  std::string surface_text_;
};

/// Latitudes need an ellipsoid: that of --ellipsoid or of another input, and failing both GRS80.
void settle_surface(Reading& reading, const StationRow& row) {
  NetworkBuilder& builder = reading.builder;
  if (builder.has_surface() && (builder.network().ellipsoid || std::isnan(row.geographic[kNorth]))) return;
  if (!reading.options.ellipsoid.empty()) return builder.set_surface(ellipsoid_named(reading.options.ellipsoid));
  if (std::isnan(row.geographic[kNorth])) return;
  builder.set_surface(ellipsoid_named("GRS80"));
  builder.warn("the latitudes and longitudes are taken to be on GRS80; --ellipsoid names another");
}

void declare(Reading& reading, const Declaration& declaration) {
  NetworkBuilder& builder = reading.builder;
  Network& network = builder.network();
  const StationRow& row = declaration.row;
  const Index index = builder.station(row.id);
  settle_surface(reading, row);
  if (network.ellipsoid && !std::isnan(row.local[kNorth]) && std::isnan(row.geographic[kNorth]))
    throw InputError(
        "north and east are plane coordinates, and the network is on an ellipsoid; --crs names their projection");
  Station station = declaration.role;
  station.given = row.position(network.ellipsoid, network.axes);
  if (network.ellipsoid && std::isnan(row.geographic[kNorth]) && !std::isnan(row.cartesian[0]) &&
      !(std::abs(station.given[kUp]) < kHighestStation))
    throw InputError(
        "on an ellipsoid x, y and z are geocentric, and these are not; call grid coordinates north and east");
  if (station.geocentric_axes && !network.ellipsoid &&
      has_axis(station.fixed, kNorth) != has_axis(station.fixed, kEast))
    throw InputError("on the plane, a role names north or east, not x or y");
  station.geocentric_axes = station.geocentric_axes && network.ellipsoid && !std::isnan(row.cartesian[0]);
  const bool orthometric = std::isnan(station.given[kUp]) && !std::isnan(row.height);
  if (orthometric) station.given[kUp] = row.height;
  for (int axis = 0; axis < 3; ++axis) station.known |= std::isnan(station.given[axis]) ? 0 : axis_bit(axis);
  if (station.fixed == kAllAxes && station.known != 0) station.fixed = station.known;
  if (!declaration.description.empty()) network.descriptions[index] = declaration.description;
  builder.declare(index, station);
  if (orthometric) builder.mark_orthometric(index);
  const double undulation = station.given[kUp] - row.height;
  const auto [xi, eta] = declaration.deflection;
  const bool is_deflected = xi != 0 || eta != 0;
  if (!orthometric && !std::isnan(undulation) && reading.options.geoids.empty() &&
      (network.ellipsoid || undulation != 0 || is_deflected)) {
    builder.set_geoid(index, {undulation, xi, eta});
  } else if (is_deflected) {
    reading.unread.note("a deflection beside --geoid, or without the geoid's height,", row.id);
  }
}

/// A row called "Total" is a station only if something observes it.
void declare_if_observed(Reading& reading, const Declaration& declaration) {
  reading.builder.defer([&reading, declaration, place = reading.builder.place()] {
    NetworkBuilder& builder = reading.builder;
    builder.set_place(place);
    const Index index = builder.network().station_names.find(declaration.row.id);
    if (index == kNone) return reading.unread.note("a row of totals", declaration.row.id);
    builder.attempt([&] { declare(reading, declaration); });
    Station& station = builder.network().stations[index];
    if (station.orthometric && builder.has_geoid(index)) station.given[kUp] += builder.network().geoid[index].height;
  });
}

/// Surveyors disagree on which of X and Y is north, and angles or a projection fit only one of the two.
void warn_of_bare_x(Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  builder.defer([&builder, source = builder.place().source, has_grid = !reading.options.crs.empty()] {
    const Network& network = builder.network();
    const auto has_sense = [](const Observation& own) {
      return is_listed(model_of(own.kind).name, "direction angle azimuth");
    };
    if (network.ellipsoid || network.axes != PlaneAxes{} ||
        (!has_grid && std::none_of(network.observations.begin(), network.observations.end(), has_sense)))
      return;
    builder.warn(network.sources[source].name +
                 ": X is taken as north and Y as east; if they are swapped, the result is a mirror image. Call the "
                 "columns north and east, or X (Easting) and Y (Northing)");
  });
}

void read_station_table(TextReader& text, Reading& reading) {
  StationTable table(text, reading);
  if (table.has_bare_x()) warn_of_bare_x(reading);
  table.for_each_declaration([&](const Declaration& declaration) {
    is_total(declaration.row.id) ? declare_if_observed(reading, declaration) : declare(reading, declaration);
  });
}

bool recognise_station_table(std::string_view head) { return find_header(head, is_station_header).has_value(); }

}  // namespace

bool is_station_header(std::span<const Heading> headings) {
  const auto has = [&](std::string_view pattern) { return find_column(headings, pattern) != kNone; };
  return has(kId) && (has_coordinates(headings) || has(kRole)) && !has("to | target ?id ?point") &&
         !is_parameter_header(headings);
}

}  // namespace tables

constinit const Format kStationTableFormat{"table of stations", tables::recognise_station_table,
                                           tables::read_station_table};

Vector3 StationRow::position(const std::optional<Ellipsoid>& ellipsoid, const PlaneAxes& axes) const {
  if (ellipsoid) {
    if (std::isnan(geographic[kNorth]) && !std::isnan(norm(cartesian))) return ellipsoid->geographic(cartesian);
    return {geographic[kNorth], geographic[kEast], std::isnan(geographic[kUp]) ? local[kUp] : geographic[kUp]};
  }
  Vector3 result = local;
  for (int component = 0; component < 3; ++component) {
    if (std::isnan(result[axes.axis(component)]))
      result[axes.axis(component)] = axes.sign(component) * cartesian[component];
  }
  if (std::isnan(result[kUp])) result[kUp] = std::isnan(geographic[kUp]) ? height : geographic[kUp];
  return result;
}

std::vector<StationRow> read_station_rows(const Input& input, const ReadOptions& options) {
  Reading reading(options);
  reading.builder.begin_source(input.name);
  std::vector<StationRow> rows;
  reading.builder.attempt([&] {
    TextReader text(input, options.encoding);
    NameTable seen;
    tables::StationTable table(text, reading);
    table.for_each_row([&](const StationRow& row) {
      if (tables::is_total(row.id)) return;
      if (seen.insert(row.id) != size_of(rows)) throw InputError(fmt::format("station {} stands twice", row.id));
      rows.push_back(row);
    });
    if (const auto doubt = reading.numbers.doubt(); doubt && doubt->is_error) {
      reading.set_line(doubt->line);
      throw InputError(doubt->text);
    }
  });
  if (reading.builder.has_faults()) reading.builder.throw_faults();
  return rows;
}

Index replace_coordinates(Network& network, std::span<const StationRow> rows) {
  if (!network.contributions.empty())
    throw InputError("contributions refer to the given coordinates, so those cannot be replaced");
  Index count = 0;
  for (const StationRow& row : rows) {
    const Index index = network.station_names.find(row.id);
    if (index == kNone) continue;
    ++count;
    Station& station = network.stations[index];
    const Vector3 position = row.position(network.ellipsoid, network.axes);
    for (int axis = 0; axis < 3 && !station.geocentric_axes; ++axis) {
      if (std::isnan(position[axis]) || has_axis(station.fixed, axis)) continue;
      station.given[axis] = position[axis];
      if (axis == kUp && network.ellipsoid) station.orthometric = false;  // or a grid would add the geoid again
      station.known |= axis_bit(axis);
    }
  }
  return count;
}

}  // namespace struve
