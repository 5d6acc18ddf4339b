#pragma once

#include <map>
#include <string>
#include <vector>

#include "solver/network/ellipsoid.hpp"
#include "solver/network/name_table.hpp"
#include "support/lists.hpp"

namespace struve {

/// Where something stands in the input.
struct Place {
  Index source = kNone;
  std::uint32_t line = 0;
};

struct Source {
  std::string name;
  std::string checksum;  ///< of the file's bytes
  Index first_observation = 0;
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
};

/// The geoid's height above the ellipsoid, and the deflection of the vertical.
struct Geoid {
  double height = 0;
  double xi = 0;
  double eta = 0;
};

enum class ParameterKind : std::uint8_t { scale, constant, orientation, unknown };

/// A scale factor in ppm, an additive constant in metres, an orientation in radians, or an unknown of raw equations.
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
  std::uint16_t group = 0;  ///< in Network::groups; 0 is none
};

struct Detail {
  Index backsight = kNone;  ///< of an angle, which runs from it to `to`
  Index scale = kNone;      ///< parameters
  Index constant = kNone;
  Index orientation = kNone;
  Index equation = kNone;  ///< in Network::equations
  Index key = kNone;       ///< the user's own, in Network::keys
  double kappa = 1;
  std::optional<double> astronomic_longitude;
  double instrument_height = 0;
  double target_height = 0;

  bool operator==(const Detail&) const = default;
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
};

/// Everything that the input says. NetworkBuilder makes valid ones.
struct Network {
  std::optional<Ellipsoid> ellipsoid;  ///< none on the plane
  PlaneAxes axes;
  double sense = 1;  ///< −1 if angles run anticlockwise
  AngleUnit angle_unit = AngleUnit::gon;
  Wishes wishes;
  std::string title;

  NameTable station_names;
  LargeVector<Station> stations;
  LargeVector<Geoid> geoid;  ///< empty, or one for each station
  std::map<Index, std::string> descriptions;
  NameTable parameter_names;
  LargeVector<Parameter> parameters;

  LargeVector<Observation> observations;
  LargeVector<Index> series_station;
  LargeVector<Detail> details = LargeVector<Detail>(1, Detail{});
  LargeVector<CorrelatedGroup> correlated;
  LargeVector<double> correlations;
  Lists<EquationTerm> equations;
  std::vector<Contribution> contributions;
  std::vector<std::string> groups{""};
  NameTable keys;
  std::vector<std::pair<Index, Index>> pairs;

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
  /// "file:line".
  [[nodiscard]] std::string describe(Place place) const;
  [[nodiscard]] Place place_of(Index observation) const;
  /// "station 17 north", "scale geodimeter".
  [[nodiscard]] std::string describe(const Unknown& unknown) const;
  /// The unit of a parameter in input and results: seconds for an orientation.
  [[nodiscard]] double unit_of(const Parameter& parameter) const {
    return parameter.kind == ParameterKind::orientation ? second_of(angle_unit) : 1;
  }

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
    for (const Index parameter : {own.scale, own.constant, own.orientation}) {
      if (parameter != kNone) visit(parameter);
    }
    if (own.equation == kNone) return;
    for (const EquationTerm& term : equations[own.equation]) visit(term.parameter);
  }
};

std::string_view name_of(ParameterKind kind);

/// "1 station", "2 stations".
std::string counted(Count count, std::string_view noun);
/// "A, B, C and 17 more".
std::string list_names(const NameTable& names, std::span<const Index> members, std::size_t most = 10);

}  // namespace struve
