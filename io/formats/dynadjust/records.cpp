#include "io/formats/dynadjust/records.hpp"

#include <fmt/format.h>

#include <Eigen/Core>

namespace struve::dynadjust {
namespace {

/// What the files of one project share.
struct Project {
  std::string frame;
  bool frame_is_of_stations = false;
  bool warned_of_frame = false;
  std::vector<bool> listed;  // by station

  void finish(Reading& /*reading*/) const {}
};

Ellipsoid ellipsoid_of(Reading& reading, std::string_view frame) {
  if (!reading.options.ellipsoid.empty()) return ellipsoid_named(reading.options.ellipsoid);
  const std::string name = lower_case(frame);
  if (name.starts_with("agd")) return ellipsoid_named("ANS");
  const auto is_family = [&](std::string_view family) { return name.starts_with(family); };
  if (!name.empty() && std::ranges::none_of(split("gda atrf itrf igs igb wgs etr nad83 nzgd2000 sirgas"), is_family) &&
      !std::exchange(reading.state<Project>().warned_of_frame, true)) {
    reading.builder.warn(fmt::format("the frame {} is taken to be on GRS80; --ellipsoid names another", quote(frame)));
  }
  return ellipsoid_named("GRS80");
}

/// read_header has made sure that there is one.
const Ellipsoid& surface(NetworkBuilder& builder) { return builder.network().ellipsoid.value(); }

/// A zone without a hemisphere letter is southern, as in Australia.
Vector3 from_utm(Reading& reading, double easting, double northing, std::string_view zone) {
  constexpr double kScale = 0.9996;
  const bool lettered = !zone.empty() && (to_lower(zone[0]) == 'n' || to_lower(zone[0]) == 's');
  const auto number = static_cast<double>(reading.numbers.integer(zone.substr(lettered ? 1 : 0), "UTM zone", 1, 60));
  const double false_northing = lettered && to_lower(zone[0]) == 'n' ? 0 : 1e7;
  return surface(reading.builder)
      .from_grid((northing - false_northing) / kScale, (easting - 5e5) / kScale, (6 * number - 183) * kDegree);
}

/// What a member's rows of the covariance are multiplied by: to geocentric axes, and then by the scales of the local
/// ones.
Eigen::Matrix3d transformation(const Cluster& cluster, const Ellipsoid& ellipsoid, const Vector3& position) {
  const LocalFrame frame = ellipsoid.frame_at(position);
  Eigen::Matrix3d axes;
  axes << Eigen::Vector3d(frame.north().data()), Eigen::Vector3d(frame.east().data()),
      Eigen::Vector3d(frame.up().data());
  const Eigen::Matrix3d scaled = axes * Eigen::Vector3d(cluster.axis_scales.data()).cwiseSqrt().asDiagonal();
  if (!cluster.is_geographic()) return scaled * axes.transpose();
  const Eigen::Vector3d metres(frame.meridian_radius + position[kUp],
                               (frame.prime_radius + position[kUp]) * frame.cos_latitude, 1);
  return scaled * metres.asDiagonal();
}

void complete(Reading& reading, const Cluster& cluster, Index first, bool transform) {
  NetworkBuilder& builder = reading.builder;
  Network& network = builder.network();
  std::vector<Eigen::Matrix3d> transformations;
  for (Index index = 0; transform && index < size_of(cluster.members); ++index) {
    const Cluster::Member& member = cluster.members[index];
    transformations.push_back(transformation(cluster, surface(builder), network.stations[member.from].given));
    if (!cluster.is_geographic()) continue;
    Vector3 position = member.values;
    if (cluster.coordinates.back() == 'H') position[kUp] += network.geoid_at(member.from).height;
    position = surface(builder).geocentric(position);
    builder.amend(first + 3 * index, first + 3 * index + 3,
                  [&](Observation& own) { own.value = position[component_of(own.kind)]; });
  }
  reading.expect_group(3 * std::ssize(cluster.members), Reading::kDenseCopies);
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

/// Of a station listed twice the first record counts, if the second is near it.
bool is_repeated(Reading& reading, Index index, const Station& station, bool orthometric) {
  std::vector<bool>& listed = reading.state<Project>().listed;
  const Network& network = reading.builder.network();
  if (index >= size_of(listed)) listed.resize(index + 1);
  if (!listed[index]) {
    listed[index] = true;
    return false;
  }
  const Station& first = network.stations[index];
  const double apart =
      metres_apart(network, first.given, station.given, first.orthometric == orthometric ? kAllAxes : kHorizontal);
  if (apart > kSameMark) {
    throw InputError(fmt::format("station {} has other coordinates, {:.3f} m away, at {}", network.station_names[index],
                                 apart, network.describe(reading.builder.place_of_station(index))));
  }
  reading.unread.note("the later record of a station that is listed twice", network.station_names[index]);
  return true;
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

void preview_header(Reading& reading, std::string_view frame, bool has_stations) {
  auto& project = reading.state<Project>();
  if (frame.empty() || project.frame_is_of_stations || (!project.frame.empty() && !has_stations)) return;
  project.frame = frame;
  project.frame_is_of_stations = has_stations;
}

void read_header(Reading& reading, std::string_view frame, std::string_view epoch, bool has_stations,
                 std::string_view usual) {
  NetworkBuilder& builder = reading.builder;
  preview_header(reading, frame, has_stations);
  const std::string& project = reading.state<Project>().frame;
  if (frame.empty()) frame = project.empty() ? usual : project;
  builder.set_surface(ellipsoid_of(reading, has_stations ? frame : project));
  if (!builder.network().ellipsoid) builder.throw_faults();
  builder.network().angle_unit = AngleUnit::dms;
  builder.date_source(frame, reading.time(epoch, "an epoch"));
}

void date_measurement(Reading& reading, bool is_cluster, std::string_view frame, std::string_view epoch,
                      std::string_view date) {
  const double time = reading.time(epoch, "an epoch");
  const double day = reading.time(date, "a date");
  reading.builder.date_records(is_cluster ? frame : "", is_cluster ? time : NAN, std::isnan(day) ? time : day);
}

Index key_of(Reading& reading, std::string_view id) {
  return id.empty() ? kNone : reading.builder.network().keys.insert(id);
}

void add_station(Reading& reading, const StationRecord& record) {
  NetworkBuilder& builder = reading.builder;
  const Index index = builder.station(record.name);
  builder.date_records({}, NAN);
  const auto number = [&](int axis) { return reading.numbers.number(record.coordinates[axis], "coordinate"); };
  const auto angle = [&](int axis) {
    return reading.numbers.pointed_sexagesimal(record.coordinates[axis], "coordinate");
  };
  const bool is_utm = is_word(record.type, "utm");
  Station station{.known = kAllAxes, .geocentric_axes = is_word(record.type, "xyz")};
  if (station.geocentric_axes) {
    station.given = surface(builder).geographic({number(0), number(1), number(2)});
  } else if (is_utm || is_word(record.type, "llh")) {
    station.given = is_utm ? from_utm(reading, number(0), number(1), record.zone) : Vector3{angle(0), angle(1)};
    station.given[kUp] = number(2);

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
  if (!is_utm && !record.zone.empty() && !is_zero(record.zone))
    reading.unread.note("the zone of a station that is not in UTM", record.zone);
  const bool orthometric = !station.geocentric_axes && record.type != "LLh";
  if (is_repeated(reading, index, station, orthometric)) return;
  if (!record.description.empty() && record.description != record.name)
    builder.network().descriptions[index] = record.description;
  builder.declare(index, station);
  if (orthometric) builder.mark_orthometric(index);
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
  Detail detail{.key = measurement.key,
                .instrument_height = measurement.instrument_height,
                .target_height = measurement.target_height};
  if (stations > 2) detail.backsight = builder.station(measurement.stations[1]);
  if (stations > 1) observation.to = builder.station(measurement.stations[stations - 1]);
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
                   .ignored = cluster.ignored},
                  {.key = member.key});
    }
  }
  if (!cluster.is_geographic() && cluster.axis_scales == Vector3{1, 1, 1})
    return complete(reading, cluster, first, false);
  // This needs the stations' positions and geoid heights, which another file may bring.
  builder.defer([&reading, kept = std::move(cluster), first, place = builder.place()] {
    reading.builder.set_place(place);
    complete(reading, kept, first, true);
  });
}

}  // namespace struve::dynadjust
