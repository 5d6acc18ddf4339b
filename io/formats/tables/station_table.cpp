#include "io/formats/tables/station_table.hpp"

#include <fmt/core.h>

#include "io/formats/tables/table.hpp"

namespace struve {
namespace {

constexpr std::string_view kIdColumns = "id station point station_id point_id name";

bool is_header(const std::vector<HeaderReader::Column>& columns) {
  return HeaderReader::find(columns, kIdColumns) != kNone &&
         HeaderReader::find(columns, "north northing n x lat latitude height elevation h z up role fixed") != kNone;
}

class StationTable {
 public:
  StationTable(TextReader& text, Reading& reading)
      : reading_(reading), table_(text, reading, is_header), id_(table_.column(kIdColumns)) {
    const auto find = [&](std::string_view first, std::string_view second, std::string_view third) {
      return std::array{table_.column(first), table_.column(second), table_.column(third)};
    };
    local_ = find("north northing n", "east easting e", "up");
    cartesian_ = find("x", "y", "z");
    geographic_ = find("lat latitude", "lon long longitude", "h ellipsoidal_height");
    sigma_local_ = find("sigma_north", "sigma_east", "sigma_up");
    sigma_cartesian_ = find("sigma_x", "sigma_y", "sigma_z");
    height_ = table_.column("height elevation orthometric_height");
    role_ = table_.column("role fixed status");
    description_ = table_.column("description name");
    table_.warn_of_other_columns(
        "local_north local_east ellipse_major ellipse_minor ellipse_azimuth block level status");
  }

  void for_each_row(const std::function<void(const StationRow&)>& use) {
    table_.for_each_row([&] { use(parse_row()); });
  }

  /// A role of `.snet`, a status of the results, or a mark in a column called `fixed`.
  void apply_role(Station& station) const {
    for (const std::string role = lower_case(table_.text(role_)); const std::string_view word : split(role, " ,=+")) {
      const auto is_one_of = [&](std::string_view words) { return std::ranges::count(split(words), word) == 1; };
      const auto axis = static_cast<int>(std::ranges::find(kAxisNames, word) - kAxisNames.begin());
      if (axis < 3) {
        station.fixed |= axis_bit(axis);
      } else if (is_one_of("fixed fix yes true 1 x")) {
        if (role.find('=') == std::string::npos) station.fixed = kAllAxes;
      } else if (word == "datum") {
        station.datum = kAllAxes;
      } else if (is_one_of("outer keep-outer")) {
        station.outer = word == "outer" ? 1 : kAlwaysOuter;
      } else if (!is_one_of("free new no false 0 inner junction adjusted height-only undetermined cancelled unplaced "
                            "unobserved not-converged")) {
        throw InputError(fmt::format("the role {} is unknown{}", quote(word),
                                     suggest(word, split("fixed free datum outer keep-outer"))));
      }
    }
  }
  [[nodiscard]] std::string_view description() const {
    return description_ == id_ ? std::string_view() : table_.text(description_);
  }

 private:
  StationRow parse_row() {
    StationRow row{std::string(table_.text(id_))};
    if (row.id.empty()) throw InputError("the id is missing");
    const auto length = [&](Index column) { return table_.has(column) ? table_.length(column, "coordinate") : NAN; };
    for (int axis = 0; axis < 3; ++axis) {
      row.local[axis] = length(local_[axis]);
      row.cartesian[axis] = length(cartesian_[axis]);
      row.sigma_local[axis] = length(sigma_local_[axis]);
      row.sigma_cartesian[axis] = length(sigma_cartesian_[axis]);
      const Index column = geographic_[axis];
      if (axis == kUp || !table_.has(column)) continue;
      const AngleUnit unit = table_.unit(column).empty() ? AngleUnit::degrees : parse_angle_unit(table_.unit(column));
      row.geographic[axis] =
          reading_.numbers.angle(table_.text(column), unit, axis == kNorth ? "latitude" : "longitude");
    }
    row.geographic[kUp] = length(geographic_[kUp]);
    row.height = length(height_);
    for (const Vector3& pair : {row.local, row.cartesian, row.geographic}) {
      if (std::isnan(pair[0]) != std::isnan(pair[1]))
        throw InputError("a station needs both horizontal coordinates, or neither");
    }
    return row;
  }

  Reading& reading_;
  Table table_;
  Index id_;
  std::array<Index, 3> local_{}, cartesian_{}, geographic_{}, sigma_local_{}, sigma_cartesian_{};
  Index height_ = kNone;
  Index role_ = kNone;
  Index description_ = kNone;
};

/// Latitudes need an ellipsoid: that of --ellipsoid or of another input, and failing both GRS80.
void settle_surface(Reading& reading, const StationRow& row) {
  NetworkBuilder& builder = reading.builder;
  if (!reading.options.ellipsoid.empty()) return builder.set_surface(ellipsoid_named(reading.options.ellipsoid));
  if (std::isnan(row.geographic[kNorth]) || builder.network().ellipsoid) return;
  builder.set_surface(ellipsoid_named("GRS80"));
  builder.warn("the latitudes and longitudes are taken to be on GRS80; --ellipsoid names another");
}

void read(TextReader& text, Reading& reading) {
  StationTable table(text, reading);
  NetworkBuilder& builder = reading.builder;
  Network& network = builder.network();
  table.for_each_row([&](const StationRow& row) {
    const Index index = reading.implied_station(row.id);
    if (!builder.has_surface() || (!network.ellipsoid && !std::isnan(row.geographic[kNorth])))
      settle_surface(reading, row);
    if (network.ellipsoid && !std::isnan(row.local[kNorth]))
      throw InputError("north and east are plane coordinates, and the network is on an ellipsoid");
    Station station{.given = row.position(network.ellipsoid, network.axes)};
    if (std::isnan(station.given[kUp]) && !std::isnan(row.height)) {
      station.given[kUp] = row.height;
      builder.mark_orthometric(index);
    }
    for (int axis = 0; axis < 3; ++axis) station.known |= std::isnan(station.given[axis]) ? 0 : axis_bit(axis);
    table.apply_role(station);
    if (station.fixed == kAllAxes && station.known != 0) station.fixed = station.known;
    if (!table.description().empty()) network.descriptions[index] = table.description();
    builder.declare(index, station);
  });
}

bool recognise(std::string_view head) { return Table::has_header(head, is_header); }

}  // namespace

constinit const Format kStationTableFormat{"table of stations", recognise, read};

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
    StationTable(text, reading).for_each_row([&](const StationRow& row) {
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
      station.known |= axis_bit(axis);
    }
  }
  return count;
}

}  // namespace struve
