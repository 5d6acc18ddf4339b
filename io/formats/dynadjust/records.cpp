#include "io/formats/dynadjust/records.hpp"

#include <fmt/format.h>

#include <Eigen/Core>

namespace struve::dynadjust {
namespace {

const Ellipsoid& grs80() {
  static const Ellipsoid ellipsoid = ellipsoid_named("GRS80");
  return ellipsoid;
}

struct Frames {
  std::vector<std::string> names;

  void finish(Reading& reading) const {
    if (names.size() < 2) return;
    reading.builder.warn(
        fmt::format("the records name the reference frames {}; nothing is transformed, so all are taken to be in {}",
                    fmt::join(names, ", "), names[0]));
  }
};

/// A zone without a hemisphere letter is southern, as in Australia.
Vector3 from_utm(Reading& reading, double easting, double northing, std::string_view zone) {
  constexpr double kScale = 0.9996;
  const bool lettered = !zone.empty() && (to_lower(zone[0]) == 'n' || to_lower(zone[0]) == 's');
  const auto number = static_cast<double>(reading.numbers.integer(zone.substr(lettered ? 1 : 0), "UTM zone", 1, 60));
  const double false_northing = lettered && to_lower(zone[0]) == 'n' ? 0 : 1e7;
  return grs80().from_grid((northing - false_northing) / kScale, (easting - 5e5) / kScale,
                           (6 * number - 183) * kDegree);
}

/// What a member's rows of the covariance are multiplied by: to geocentric axes, and then by the scales of the local
/// ones.
Eigen::Matrix3d transformation(const Cluster& cluster, const Vector3& position) {
  const LocalFrame frame = grs80().frame_at(position);
  Eigen::Matrix3d axes;
  axes << Eigen::Vector3d(frame.north().data()), Eigen::Vector3d(frame.east().data()),
      Eigen::Vector3d(frame.up().data());
  const Eigen::Matrix3d scaled = axes * Eigen::Vector3d(cluster.axis_scales.data()).cwiseSqrt().asDiagonal();
  if (!cluster.is_geographic()) return scaled * axes.transpose();
  const Eigen::Vector3d metres(frame.meridian_radius + position[kUp],
                               (frame.prime_radius + position[kUp]) * frame.cos_latitude, 1);
  return scaled * metres.asDiagonal();
}

void complete(NetworkBuilder& builder, const Cluster& cluster, Index first, bool transform) {
  Network& network = builder.network();
  std::vector<Eigen::Matrix3d> transformations;
  for (Index index = 0; transform && index < size_of(cluster.members); ++index) {
    const Cluster::Member& member = cluster.members[index];
    transformations.push_back(transformation(cluster, network.stations[member.from].given));
    if (!cluster.is_geographic()) continue;
    Vector3 position = member.values;
    if (cluster.coordinates.back() == 'H') position[kUp] += network.geoid_at(member.from).height;
    position = grs80().geocentric(position);
    for (int component = 0; component < 3; ++component)
      network.observations[first + 3 * index + component].value = position[component];
  }
  SquareMatrix covariance(3 * size_of(cluster.members));
  for (const Cluster::Block& block : cluster.blocks) {
    Eigen::Matrix3d values;
    for (int row = 0; row < 3; ++row)
      values.row(row) = cluster.variance_scale * Eigen::Vector3d(block.rows[row].data());
    if (transform) values = transformations[block.row] * values * transformations[block.column].transpose();
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column < 3; ++column) {
        covariance(3 * block.row + row, 3 * block.column + column) =
            covariance(3 * block.column + column, 3 * block.row + row) = values(row, column);
      }
    }
  }
  builder.correlate(first, covariance);
}

}  // namespace

Kind kind_of(char type) {
  constexpr std::string_view kLetters = "abcdehijklmpqrsvz";
  constexpr std::array kKinds{Kind::angle,
                              Kind::azimuth,
                              Kind::chord,
                              Kind::direction,
                              Kind::arc,
                              Kind::height,
                              Kind::astronomic_latitude,
                              Kind::astronomic_longitude,
                              Kind::astronomic_azimuth,
                              Kind::height_difference,
                              Kind::sea_level_arc,
                              Kind::latitude,
                              Kind::longitude,
                              Kind::ellipsoidal_height,
                              Kind::slope_distance,
                              Kind::zenith,
                              Kind::vertical_angle};
  const std::size_t index = kLetters.find(to_lower(type));
  if (index == std::string_view::npos)
    throw InputError(
        fmt::format("the measurement type {} is unknown", quote(std::string(1, (type & 0x80) != 0 ? '?' : type))));
  return kKinds.at(index);
}

void use_frame(Reading& reading, std::string_view frame) {
  std::vector<std::string>& names = reading.state<Frames>().names;
  if (names.empty()) {
    reading.builder.set_surface(grs80());
    reading.builder.network().angle_unit = AngleUnit::dms;
  }
  const auto same = [&](const std::string& name) { return name == frame || lower_case(name) == lower_case(frame); };
  if (!frame.empty() && names.size() < 20 && std::ranges::none_of(names, same)) names.emplace_back(frame);
}

void add_station(Reading& reading, const StationRecord& record) {
  const Index index = reading.implied_station(record.name);
  const auto number = [&](int axis) { return reading.numbers.number(record.coordinates[axis], "coordinate"); };
  const auto angle = [&](int axis) {
    return reading.numbers.pointed_sexagesimal(record.coordinates[axis], "coordinate");
  };
  const bool is_utm = is_word(record.type, "utm");
  Station station{.known = kAllAxes, .geocentric_axes = is_word(record.type, "xyz")};
  if (station.geocentric_axes) {
    station.given = grs80().geographic({number(0), number(1), number(2)});
  } else if (is_utm || is_word(record.type, "llh")) {
    station.given = is_utm ? from_utm(reading, number(0), number(1), record.zone) : Vector3{angle(0), angle(1)};
    station.given[kUp] = number(2);
    if (record.type != "LLh") reading.builder.mark_orthometric(index);
  } else {
    throw InputError(fmt::format("the coordinate type {} is not LLH, LLh, UTM or XYZ", quote(record.type)));
  }
  if (record.constraints.size() > 3 || record.constraints.find_first_not_of("CcFf ") != std::string_view::npos) {
    throw InputError(fmt::format("the constraints {} are not three of C and F", quote(record.constraints)));
  }
  for (int letter = 0; letter < size_of(record.constraints); ++letter) {
    if (to_lower(record.constraints[letter]) == 'c')
      station.fixed |= axis_bit(is_utm && letter < 2 ? 1 - letter : letter);
  }
  if (!record.description.empty() && record.description != record.name)
    reading.builder.network().descriptions[index] = record.description;
  reading.builder.declare(index, station);
}

void add_measurement(Reading& reading, const Measurement& measurement) {
  NetworkBuilder& builder = reading.builder;
  const Kind kind = kind_of(measurement.type);
  const int stations = model_of(kind).stations;
  Observation observation{.value = measurement.value,
                          .from = builder.station(measurement.stations[0]),
                          .series = measurement.series,
                          .kind = kind,
                          .spatial = kind == Kind::direction || kind == Kind::angle || kind == Kind::azimuth,
                          .arc_seconds = true,
                          .ignored = measurement.ignored};
  observation.sigma = measurement.sigma * residual_unit(observation);
  Detail detail;
  if (stations > 2) detail.backsight = builder.station(measurement.stations[1]);
  if (stations > 1) observation.to = builder.station(measurement.stations[stations - 1]);
  if (model_of(kind).axes == kAllAxes) {
    detail.instrument_height = measurement.instrument_height;
    detail.target_height = measurement.target_height;
  }
  builder.add(observation, detail);
}

double parse_component(Reading& reading, const Cluster& cluster, int component, std::string_view text) {
  if (cluster.is_geographic() && component != kUp) return reading.numbers.pointed_sexagesimal(text, "coordinate");
  return reading.numbers.number(text, "component");
}

void add_cluster(Reading& reading, Cluster cluster) {
  NetworkBuilder& builder = reading.builder;
  if (!cluster.coordinates.empty() && !cluster.is_geographic() && !is_word(cluster.coordinates, "xyz")) {
    throw InputError(fmt::format("the coordinate type {} is not XYZ, LLH or LLh", quote(cluster.coordinates)));
  }
  for (double* scale :
       {&cluster.variance_scale, cluster.axis_scales.data(), &cluster.axis_scales[1], &cluster.axis_scales[2]}) {
    if (*scale < 0) throw InputError("a variance scalar cannot be negative");
    if (*scale == 0) *scale = 1;
  }
  const Index first = builder.observation_count();
  for (const Cluster::Member& member : cluster.members) {
    for (int component = 0; component < 3; ++component) {
      builder.add({.value = member.values[component],
                   .sigma = 1,
                   .from = member.from,
                   .to = member.to,
                   .kind = kind_after(member.to == kNone ? Kind::x : Kind::dx, component),
                   .ignored = cluster.ignored});
    }
  }
  if (!cluster.is_geographic() && cluster.axis_scales == Vector3{1, 1, 1})
    return complete(builder, cluster, first, false);
  // This needs the stations' positions and geoid heights, which another file may bring.
  builder.defer([&builder, kept = std::move(cluster), first, place = builder.place()] {
    builder.set_place(place);
    complete(builder, kept, first, true);
  });
}

}  // namespace struve::dynadjust
