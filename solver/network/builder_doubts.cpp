// What NetworkBuilder accepts with a warning.

#include <fmt/core.h>

#include "solver/network/network_builder.hpp"

namespace struve {
namespace {

/// Two approximate positions of one mark agree this well, in metres; two marks are further apart.
constexpr double kSameMark = 1;
/// Far more than any collimation, and far less than the distance of a blunder from exactly half a turn is likely to be.
constexpr double kFaceTolerance = 0.1 * kGon;
/// How far back a series is searched for the first face; this keeps the reading linear.
constexpr std::size_t kLongestRound = 200;

/// In lower case and without leading zeros, which spreadsheets drop.
std::string folded(std::string_view name) {
  std::string plain(name.substr(std::min(name.find_first_not_of('0'), name.size() - 1)));
  for (char& letter : plain) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return plain;
}

}  // namespace

bool NetworkBuilder::is_same_place(Index station, const Station& declaration) {
  const Station& first = network_.stations[station];
  Vector3 apart{};
  for (int axis = 0; axis < 3; ++axis) {
    if (has_axis(first.known & declaration.known, axis)) apart[axis] = declaration.given[axis] - first.given[axis];
  }
  if (network_.ellipsoid) {
    apart[kNorth] *= kMeanEarthRadius;
    apart[kEast] = wrap_angle(apart[kEast]) * kMeanEarthRadius * std::cos(first.given[kNorth]);
  }
  Axes differing = 0;
  for (int axis = 0; axis < 3; ++axis) differing |= std::abs(apart[axis]) > 1e-6 ? axis_bit(axis) : 0;
  if (differing == 0) return true;
  // Buffers hold corrections to the given place of a junction, so that must be one place too.
  const bool held = first.outer > 0 || (first.geocentric_axes ? first.fixed != 0 : (first.fixed & differing) != 0);
  if (held || first.fixed != declaration.fixed || first.datum != declaration.datum || norm(apart) > kSameMark)
    return false;
  repeated_stations_.push_back(station);
  largest_repeat_ = std::max(largest_repeat_, norm(apart));
  return true;
}

void NetworkBuilder::settle_face(Observation& direction) {
  if (!open_series_.empty() && (open_series_.back().series != direction.series || open_series_.size() == kLongestRound))
    open_series_.clear();
  const auto earlier = std::ranges::find(open_series_, direction.to, &Observation::to);
  if (!direction.second_face && earlier != open_series_.end() &&
      std::abs(wrap_angle(direction.value - earlier->value)) > kPi - kFaceTolerance) {
    direction.second_face = true;
    if (guessed_faces_++ == 0) first_guessed_face_ = place_;
  }
  direction.value = reading_of(direction);  // half a turn leads there and back
  if (earlier == open_series_.end() && !direction.ignored) open_series_.push_back(direction);
}

void NetworkBuilder::warn_of_repeats() {
  if (guessed_faces_ > 0) {
    warn(
        fmt::format("{}: taken as read in the second face, being half a turn from an earlier reading of the same "
                    "target: {}",
                    network_.describe(first_guessed_face_), counted(guessed_faces_, "direction")));
  }
  if (repeated_stations_.empty()) return;
  sort_distinct(repeated_stations_);
  warn(fmt::format("{} given twice, at most {:.2g} m apart; the first counts: {}",
                   counted(size_of(repeated_stations_), "station") + (repeated_stations_.size() == 1 ? " is" : " are"),
                   largest_repeat_, list_names(network_.station_names, repeated_stations_)));
}

void NetworkBuilder::warn_of_unobserved_control() {
  std::vector<bool> named(network_.stations.size());
  for (Index index = 0; index < observation_count(); ++index)
    network_.for_stations(network_.observations[index], [&](Index station) { named[station] = true; });
  for (const Contribution& contribution : network_.contributions) {
    for (const Unknown& unknown : contribution.unknowns) {
      if (unknown.station != kNone) named[unknown.station] = true;
    }
  }
  for (const auto& [from, to] : network_.pairs) named[from] = named[to] = true;
  std::vector<Index> idle;
  std::map<std::string, Index> by_folded_name;
  for (Index station = 0; station < size_of(named); ++station) {
    if (named[station] || network_.stations[station].fixed == 0 || network_.stations[station].outer > 0) continue;
    idle.push_back(station);
    by_folded_name.emplace(folded(network_.station_names[station]), station);
  }
  if (idle.empty() || observation_count() == 0) return;
  std::string twins;
  for (Index station = 0, found = 0; station < size_of(named) && found < 10; ++station) {
    const auto twin = by_folded_name.find(folded(network_.station_names[station]));
    if (!named[station] || twin == by_folded_name.end()) continue;
    twins += fmt::format("{} {} the same as {}?", found++ == 0 ? "; is" : " Is", network_.station_names[twin->second],
                         network_.station_names[station]);
  }
  warn(fmt::format("nothing observes {}: {}{}", counted(size_of(idle), "fixed station"),
                   list_names(network_.station_names, idle), twins));
}

void NetworkBuilder::warn_of_missing_geoid() {
  const auto needs_geoid = [](const Observation& observation) {
    return !observation.ignored && (observation.spatial || model_of(observation.kind).axes == kVertical ||
                                    (!is_cartesian(observation.kind) && observation.kind > Kind::azimuth &&
                                     observation.kind != Kind::grid_bearing));
  };
  if (!network_.ellipsoid || expects_geoid_) return;
  bool needed = std::ranges::any_of(network_.stations, [](const Station& station) { return station.orthometric; });
  for (Index index = 0; index < observation_count() && !needed; ++index)
    needed = needs_geoid(network_.observations[index]);
  if (!needed) return;
  std::vector<Index> missing;
  for (Index station = 0; station < size_of(network_.stations); ++station) {
    if (!has_geoid(station)) missing.push_back(station);
  }
  if (missing.empty()) return;
  warn(fmt::format("{} stations have no geoid values, so their geoid height and deflection are taken as zero: {}",
                   missing.size(), list_names(network_.station_names, missing)));
}

}  // namespace struve
