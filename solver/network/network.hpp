#pragma once

#include <map>
#include <string>
#include <vector>

#include "solver/network/ellipsoid.hpp"
#include "solver/network/name_table.hpp"
#include "support/lists.hpp"
#include "support/spool.hpp"

namespace struve {

/// Where something stands in the input.
struct Place {
  Index source = kNone;
  std::uint32_t line = 0;
};

/// The reference frame and the time of a file or a record. Times are decimal years; what is not said is 0 or NaN.
struct Dating {
  Index frame = 0;     ///< in Network::frames
  double epoch = NAN;  ///< to which its coordinates refer
  double date = NAN;   ///< when it was observed

  /// With the gaps filled from `general`.
  [[nodiscard]] Dating over(const Dating& general) const {
    return {frame != 0 ? frame : general.frame, std::isnan(epoch) ? general.epoch : epoch,
            std::isnan(date) ? general.date : date};
  }
};

/// The observations from `first` up to the next run have their own dating.
struct DatedRun {
  Index first = 0;
  Index dating = 0;  ///< in Network::datings
};

/// What the network's coordinates refer to, as far as that is known.
struct Reference {
  std::string frame;
  double epoch = NAN;
  std::string crs;  ///< the map projection of the results, in any form that PROJ reads
};

/// An operation that was applied to the input, such as a change of frame.
struct Operation {
  std::string name;
  Count records = 0;
};

struct Source {
  std::string name;
  std::string checksum;  ///< of the file's bytes
  Index first_observation = 0;
  Dating dating;  ///< for its records that have none
};

/// 0 for what is inner. A junction stays one until this many of the blocks that list it are joined.
using OuterLevels = std::uint8_t;
inline constexpr OuterLevels kAlwaysOuter = 255;

struct Station {
  Vector3 given{};
  Axes known = 0;  ///< the axes that `given` holds
  Axes fixed = 0;
  Axes datum = 0;
  OuterLevels outer = 0;
  bool geocentric_axes : 1 = false;  ///< `fixed` means X, Y and Z
  bool declared : 1 = false;
  bool orthometric : 1 = false;  ///< the input gave its height above the geoid
};

/// The geoid's height above the ellipsoid, and the deflection of the vertical.
struct Geoid {
  double height = 0;
  double xi = 0;
  double eta = 0;
};

/// Buffers store these numbers.
enum class ParameterKind : std::uint8_t {
  scale,        ///< ppm, by which the observed length is corrected
  constant,     ///< metres
  orientation,  ///< radians, of azimuths
  unknown,      ///< of raw equations
  refraction,   ///< the earth's radius over that of the ray; about 0.13
  scale_error,  ///< ppm, by which the observed length is too long
  rotation,     ///< radians, of a transformation
  collimation,  ///< radians, of directions in two faces
};
inline constexpr int kParameterKindCount = static_cast<int>(ParameterKind::collimation) + 1;

constexpr bool is_angular(ParameterKind kind) {
  return kind == ParameterKind::orientation || kind == ParameterKind::rotation || kind == ParameterKind::collimation;
}

struct Parameter {
  ParameterKind kind = ParameterKind::unknown;
  double given = 0;
  bool fixed = false;
  OuterLevels outer = 0;
  bool declared = false;
};

/// The order is that of the table in model.cpp.
enum class Kind : std::uint8_t {
  direction,
  angle,
  distance,
  azimuth,
  astronomic_azimuth,
  slope_distance,
  zenith,
  vertical_angle,
  height_difference,
  height,
  ellipsoidal_height,
  latitude,
  longitude,
  astronomic_latitude,
  astronomic_longitude,
  chord,
  arc,
  sea_level_arc,
  level_distance,
  grid_bearing,
  dx,
  dy,
  dz,
  x,
  y,
  z,
  equation,
};
inline constexpr int kKindCount = static_cast<int>(Kind::equation) + 1;

/// One scalar, in metres or radians. What few observations have is in their Detail.
struct Observation {
  double value = 0;  ///< NaN if it is only planned
  double sigma = 0;
  Index from = kNone;
  Index to = kNone;
  Index series = kNone;
  Index detail = 0;
  std::uint32_t line = 0;
  Kind kind = Kind::distance;
  bool spatial : 1 = false;      ///< a direction, angle or azimuth of the sight in space, not of the geodesic
  bool arc_seconds : 1 = false;  ///< its sigma and residual go in seconds of arc, not centesimal ones
  bool correlated : 1 = false;
  bool ignored : 1 = false;
  bool second_face : 1 = false;  ///< a direction whose reading was `value` plus half a turn; see reading_of
  std::uint16_t group = 0;       ///< in Network::groups; 0 is none
};

struct Detail {
  Index backsight = kNone;  ///< of an angle, which runs from it to `to`
  Index scale = kNone;      ///< a parameter, as are the next two: a scale or a scale error
  Index constant = kNone;   ///< of a direction, the collimation
  Index orientation = kNone;
  Index equation = kNone;        ///< in Network::equations
  Index key = kNone;             ///< the user's own, in Network::keys
  Index refraction = kNone;      ///< a parameter
  Index transformation = kNone;  ///< in Network::transformations
  double kappa = 1;              ///< the factor on the orientation or the refraction
  std::optional<double> astronomic_longitude;
  double instrument_height = 0;
  double target_height = 0;
  double central_meridian = 0;  ///< of the transverse Mercator map of a grid bearing

  bool operator==(const Detail&) const = default;
};

/// From the network's frame to that of some vectors, positions or lengths: t + (1 + s·10⁻⁶)(x − r × x). The rotations r
/// turn the axes, as in SNAP and ADJUST. Each member is a parameter or kNone; only positions have the shift t.
struct Transformation {
  Index scale = kNone;  ///< a scale error
  std::array<Index, 3> rotations{kNone, kNone, kNone};
  std::array<Index, 3> shifts{kNone, kNone, kNone};  ///< constants
  /// A latitude and longitude. Rotations and shifts then go by north, east and up there, and not by X, Y and Z.
  std::optional<std::array<double, 2>> topocentre;

  bool operator==(const Transformation&) const = default;
};

/// Consecutive observations whose errors are correlated.
struct CorrelatedGroup {
  Index first = 0;
  Index count = 0;
  Count offset = 0;  ///< in Network::correlations: the rows below the diagonal
};

struct EquationTerm {
  Index parameter = kNone;
  double coefficient = 0;
};

/// An axis of a station, or a parameter.
struct Unknown {
  Index station = kNone;
  int axis = 0;
  Index parameter = kNone;

  auto operator<=>(const Unknown&) const = default;
};

/// A ready-made share of the normal equations, for corrections to the given values: a buffer matrix, for instance.
struct Contribution {
  struct Entry {
    Index row = 0;  ///< in `unknowns`; each pair stands once
    Index column = 0;
    double value = 0;
  };
  std::vector<Unknown> unknowns;
  std::vector<Entry> entries;
  std::vector<double> right_side;
  double weighted_squares = 0;
  Count redundancy = 0;  ///< its observations less the unknowns already eliminated

  void divide_by(double variance);
};

/// The input's own x and y on the plane, as signed north or east.
struct PlaneAxes {
  bool x_is_east = false;
  double x_sign = 1;
  double y_sign = 1;

  /// Of x, y or z.
  [[nodiscard]] int axis(int component) const { return x_is_east && component < 2 ? 1 - component : component; }
  [[nodiscard]] double sign(int component) const { return std::array{x_sign, y_sign, 1.0}[component]; }
  /// Where x and y point: "ne", "sw" and so on.
  [[nodiscard]] std::string letters() const {
    const auto letter = [&](int component) { return "nesw"[axis(component) + (sign(component) < 0 ? 2 : 0)]; };
    return {letter(0), letter(1)};
  }
  bool operator==(const PlaneAxes&) const = default;
};

/// What the input asks of the adjustment. Options override it.
struct Wishes {
  std::optional<bool> a_priori;
  std::optional<double> tolerance;  ///< metres
  std::optional<double> confidence;
  /// Radians. An angle with a larger sigma gets a tolerance wider in proportion, as in Gama.
  double tolerance_sigma = INFINITY;
  std::vector<std::string> variance_groups;  ///< those whose variance is to be estimated
  bool gnss_components = false;  ///< a horizontal and a vertical factor on the GNSS vectors are to be estimated
};

/// Everything that the input says. NetworkBuilder makes valid ones.
struct Network {
  std::optional<Ellipsoid> ellipsoid;  ///< none on the plane
  PlaneAxes axes;
  double sense = 1;  ///< −1 if angles run anticlockwise
  /// On the plane: heights count from a level surface of this radius, which shows in zenith angles. 0 is flat.
  double earth_radius = 0;
  Reference reference;
  AngleUnit angle_unit = AngleUnit::gon;
  Wishes wishes;
  std::string title;

  NameTable station_names;
  LargeVector<Station> stations;
  LargeVector<Geoid> geoid;  ///< empty, or one for each station
  std::map<Index, std::string> descriptions;
  NameTable parameter_names;
  LargeVector<Parameter> parameters;

  Spool<Observation> observations;
  LargeVector<Index> series_station;
  LargeVector<Detail> details = LargeVector<Detail>(1, Detail{});
  LargeVector<CorrelatedGroup> correlated;
  LargeVector<double> correlations;
  Lists<EquationTerm> equations;
  std::vector<Contribution> contributions;
  NameTable transformation_names;
  std::vector<Transformation> transformations;
  std::vector<std::string> groups{""};
  NameTable keys;
  std::vector<std::pair<Index, Index>> pairs;

  std::vector<std::string> frames{""};
  std::vector<Dating> datings{Dating{}};
  LargeVector<DatedRun> dated_runs;
  LargeVector<Index> station_datings;  ///< of the given coordinates; a station beyond its end has none
  std::vector<Operation> operations;

  std::vector<Source> sources;
  std::vector<std::string> warnings;

  [[nodiscard]] const Detail& detail(const Observation& observation) const { return details[observation.detail]; }
  [[nodiscard]] Geoid geoid_at(Index station) const { return geoid.empty() ? Geoid{} : geoid[station]; }
  /// For an observation with `correlated` set.
  [[nodiscard]] Index group_of(Index observation) const;
  /// The first and the end of an observation's correlated group; itself alone if it has none.
  [[nodiscard]] std::pair<Index, Index> correlated_range(Index observation) const {
    if (!observations[observation].correlated) return {observation, observation + 1};
    const CorrelatedGroup& group = correlated[group_of(observation)];
    return {group.first, group.first + group.count};
  }
  /// Between two members, counted from the group's first.
  [[nodiscard]] double correlation(const CorrelatedGroup& group, Count row, Count column) const {
    if (row < column) std::swap(row, column);
    return row == column ? 1 : correlations[group.offset + row * (row - 1) / 2 + column];
  }
  /// The record's own, or else its file's.
  [[nodiscard]] Dating dating_of(Index observation) const;
  [[nodiscard]] Dating dating_of_station(Index station) const {
    return datings[station < size_of(station_datings) ? station_datings[station] : 0];
  }
  /// "file:line".
  [[nodiscard]] std::string describe(Place place) const;
  [[nodiscard]] Place place_of(Index observation) const;
  /// "station 17 north", "scale geodimeter".
  [[nodiscard]] std::string describe(const Unknown& unknown) const;
  /// The unit of a parameter in input and results: seconds for an angle.
  [[nodiscard]] double unit_of(const Parameter& parameter) const {
    return is_angular(parameter.kind) ? second_of(angle_unit) : 1;
  }

  /// Those of its transformation that an observation depends on: the scale, three rotations and three shifts, or kNone.
  [[nodiscard]] std::array<Index, 7> transformation_parameters(const Observation& observation) const;

  /// Calls `visit(station)` for the one, two or three stations of an observation.
  template <class Visit>
  void for_stations(const Observation& observation, const Visit& visit) const {
    if (observation.from != kNone) visit(observation.from);
    if (observation.to != kNone) visit(observation.to);
    if (observation.kind == Kind::angle) visit(detail(observation).backsight);
  }
  template <class Visit>
  void for_parameters(const Observation& observation, const Visit& visit) const {
    if (observation.detail == 0) return;
    const Detail& own = detail(observation);
    for (const Index parameter : {own.scale, own.constant, own.orientation, own.refraction}) {
      if (parameter != kNone) visit(parameter);
    }
    if (own.transformation != kNone) {
      for (const Index parameter : transformation_parameters(observation)) {
        if (parameter != kNone) visit(parameter);
      }
    }
    if (own.equation == kNone) return;
    for (const EquationTerm& term : equations[own.equation]) visit(term.parameter);
  }
};

std::string_view name_of(ParameterKind kind);

/// The value as it was read.
inline double reading_of(const Observation& observation) {
  if (!observation.second_face) return observation.value;
  return observation.value + (observation.value < kPi ? kPi : -kPi);
}

/// "1 station", "2 stations".
std::string counted(Count count, std::string_view noun);
/// "A, B, C and 17 more".
std::string list_names(const NameTable& names, std::span<const Index> members, std::size_t most = 10);

}  // namespace struve
