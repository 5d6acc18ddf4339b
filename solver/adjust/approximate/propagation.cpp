#include "solver/adjust/approximate/propagation.hpp"

#include <fmt/core.h>

#include <bit>

namespace struve {
namespace {

bool is_zenithal(Kind kind) { return kind == Kind::zenith || kind == Kind::vertical_angle; }
bool is_polar(Kind kind) { return kind == Kind::azimuth || kind == Kind::distance; }

Index other_end(const Observation& observation, Index station) {
  return observation.from == station ? observation.to : observation.from;
}

struct Sphere {
  Vector3 centre;
  double radius;
};

/// The two points on all three spheres, or nothing if the centres are on a line.
std::optional<std::array<Vector3, 2>> intersect(const Sphere& a, const Sphere& b, const Sphere& c) {
  const Vector3 u = b.centre - a.centre;
  const Vector3 v = c.centre - a.centre;
  const Vector3 normal = cross(u, v);
  const double area = dot(normal, normal);
  if (area <= 1e-4 * dot(u, u) * dot(v, v)) return std::nullopt;
  const double along_u = (square(a.radius) - square(b.radius) + dot(u, u)) / 2;
  const double along_v = (square(a.radius) - square(c.radius) + dot(v, v)) / 2;
  const Vector3 foot = (1 / area) * (along_u * cross(v, normal) + along_v * cross(normal, u));
  const Vector3 rise = std::sqrt(std::max(square(a.radius) - dot(foot, foot), 1e-4) / area) * normal;
  return std::array{a.centre + foot + rise, a.centre + foot - rise};
}

}  // namespace

Propagation::Propagation(const Evidence& evidence, std::span<const Axes> wanted)
    : evidence_(evidence), network_(evidence.job.network), estimate_(evidence.estimate), wanted_(wanted) {
  const bool has_azimuths = std::ranges::count(evidence.observations, Kind::azimuth, &Observation::kind) > 0;
  incident_ = gather_lists<Index>(evidence.job.station_count(), [&](const auto& add) {
    for (Index index = 0; index < evidence.size(); ++index) {
      const Observation& observation = evidence_.observations[index];
      const Model& model = model_of(observation.kind);
      if (model.linear || has_axis(model.axes, kUp) || (has_azimuths && is_polar(observation.kind))) {
        network_.for_stations(observation, [&](Index station) { add(station, index); });
      }
    }
  });
}

void Propagation::assign(Index station, const Vector3& position, unsigned axes) const {
  Vector3 merged = estimate_.position(station);
  axes &= ~estimate_.known[station];
  for (int axis = 0; axis < 3; ++axis) {
    if (has_axis(axes, axis)) merged[axis] = position[axis];
  }
  estimate_.place(station, merged);
  estimate_.known[station] |= axes;
}

bool Propagation::use(Index index, Index station) const {
  const Observation& observation = evidence_.observations[index];
  const Axes axes = axes_of(network_, observation);
  const Index other = other_end(observation, station);
  if ((axes & missing(station)) == 0) return false;
  if (is_zenithal(observation.kind)) return use_zenith(index, station);
  if (observation.kind == Kind::azimuth) return use_azimuth(index, station);
  if (!model_of(observation.kind).linear || (other != kNone && (estimate_.known[other] & axes) != axes)) return false;
  if (axes == kAllAxes) return use_vector(index, station);
  const int axis = std::countr_zero(axes);
  Vector3 position = estimate_.position(station);
  if (model_of(observation.kind).dimension == Dimension::angle) {
    position[axis] = observation.value;
  } else {
    const Row row = evidence_.row(index);
    position[axis] += row.misclosure / row.ends[observation.from == station ? 0 : 1].gradient[axis];
  }
  assign(station, position, axes);
  return true;
}

bool Propagation::use_vector(Index first, Index station) const {
  const auto continues = [&](Index index) {
    return continues_vector(evidence_.observations[index], evidence_.observations[index + 1]);
  };
  if (first + 2 >= evidence_.size() || !continues(first) || !continues(first + 1)) return false;
  const Observation own = evidence_.observations[first];
  Vector3 geocentric{own.value, evidence_.observations[first + 1].value, evidence_.observations[first + 2].value};
  if (own.to != kNone)
    geocentric = estimate_.cartesian(other_end(own, station)) + (own.to == station ? 1 : -1) * geocentric;
  assign(station, estimate_.ellipsoid()->geographic(geocentric), kAllAxes);
  return true;
}

/// A leg of a compass traverse. Its length and its slope stand beside it in the input.
bool Propagation::use_azimuth(Index index, Index station) const {
  constexpr Index kBeside = 3;
  constexpr double kLongestLeg = 1000;  // metres: a longer line is better placed together with its neighbours
  const Observation& azimuth = evidence_.observations[index];
  const Index other = other_end(azimuth, station);
  if ((missing(station) & kHorizontal) != kHorizontal || (estimate_.known[other] & kHorizontal) != kHorizontal)
    return false;
  double length = NAN;
  double slope_length = NAN;
  double level_share = NAN;
  for (Index near = std::max(index - kBeside, 0); near < std::min(index + kBeside + 1, evidence_.size()); ++near) {
    const Observation& own = evidence_.observations[near];
    if (std::minmax(own.from, own.to) != std::minmax(azimuth.from, azimuth.to)) continue;
    if (own.kind == Kind::distance) length = own.value;
    if (own.kind == Kind::slope_distance) slope_length = own.value;
    if (is_zenithal(own.kind))
      level_share = std::abs(own.kind == Kind::zenith ? std::sin(own.value) : std::cos(own.value));
  }
  if (std::isnan(length)) length = slope_length * level_share;
  if (!(length < kLongestLeg)) return false;
  const double bearing = network_.sense * azimuth.value + (azimuth.to == station ? 0 : kPi);
  const Vector3 before = estimate_.position(station);
  estimate_.place(station, estimate_.position(other));
  estimate_.move(station, {length * std::cos(bearing), length * std::sin(bearing), 0});
  const Vector3 found = estimate_.position(station);
  estimate_.place(station, before);
  assign(station, found, kHorizontal);
  return true;
}

bool Propagation::use_zenith(Index index, Index station) const {
  const Observation& observation = evidence_.observations[index];
  const Index other = other_end(observation, station);
  if (!has_axis(missing(station), kUp) || !has_axis(estimate_.known[other], kUp)) return false;
  const double zenith = observation.kind == Kind::zenith ? observation.value : kPi / 2 - observation.value;
  const auto slope = std::ranges::find_if(incident_[station], [&](Index candidate) {
    const Observation& own = evidence_.observations[candidate];
    return own.kind == Kind::slope_distance && other_end(own, station) == other;
  });
  Vector3 position = estimate_.position(station);
  position[kUp] = estimate_.position(other)[kUp];
  double length = 0;
  if (slope != incident_[station].end()) {
    length = evidence_.observations[*slope].value;
  } else if ((estimate_.known[station] & estimate_.known[other] & kHorizontal) == kHorizontal &&
             std::abs(std::sin(zenith)) > 1e-3) {
    estimate_.place(station, position);
    length = norm(estimate_.cartesian(station) - estimate_.cartesian(other)) / std::abs(std::sin(zenith));
  } else {
    return false;
  }
  const Detail& detail = network_.detail(observation);
  const double curvature = network_.ellipsoid ? square(length) / (2 * network_.ellipsoid->semi_major_axis()) : 0;
  const double rise = length * std::cos(zenith) + curvature + detail.instrument_height - detail.target_height;
  position[kUp] += observation.to == station ? rise : -rise;
  assign(station, position, kVertical);
  return true;
}

bool Propagation::intersect_spheres(Index station) const {
  std::vector<Sphere> spheres;
  for (const Index index : incident_[station]) {
    const Observation& observation = evidence_.observations[index];
    if (observation.kind == Kind::slope_distance && estimate_.known[other_end(observation, station)] == kAllAxes) {
      spheres.push_back({estimate_.cartesian(other_end(observation, station)), observation.value});
    }
  }
  std::optional<std::array<Vector3, 2>> points;
  for (std::size_t third = 2; third < spheres.size(); ++third) {
    for (std::size_t second = 1; second < third && !points; ++second)
      points = intersect(spheres[0], spheres[second], spheres[third]);
  }
  if (!points) return false;

  // The mirror image is told by every observation to known stations, and by the coordinates that the station has.
  const Vector3 before = estimate_.position(station);
  std::array<double, 2> misfit{};
  for (int side = 0; side < 2; ++side) {
    estimate_.place_cartesian(station, (*points)[side]);
    (*points)[side] = estimate_.position(station);
    for (const Index index : incident_[station]) {
      const Index other = other_end(evidence_.observations[index], station);
      if (other == kNone || estimate_.known[other] == kAllAxes)
        misfit[side] += std::abs(evidence_.row(index).misclosure) / evidence_.observations[index].sigma;
    }
    const Vector3 offset = estimate_.shift_from(station, before);
    for (int axis = 0; axis < 3; ++axis)
      misfit[side] += has_axis(estimate_.known[station], axis) ? std::abs(offset[axis]) : 0;
  }
  const bool tie = std::abs(misfit[0] - misfit[1]) < 1e-3;
  if (tie) {
    evidence_.job.recorder.warn(
        fmt::format("the slope distances to station {} fit two mirror positions; the higher one is taken",
                    network_.station_names[station]));
  }
  const bool first = tie ? (*points)[0][kUp] > (*points)[1][kUp] : misfit[0] < misfit[1];
  estimate_.place(station, before);
  assign(station, (*points)[first ? 0 : 1], kAllAxes);
  return true;
}

void Propagation::spread_from(std::vector<Index> queue) const {
  std::vector<Index> ranged;  // may be intersected once nothing simpler is left
  for (std::size_t next = 0, next_ranged = 0; next < queue.size() || next_ranged < ranged.size();) {
    if (next == queue.size()) {
      const Index station = ranged[next_ranged++];
      if (has_axis(missing(station), kUp) && intersect_spheres(station)) queue.push_back(station);
      continue;
    }
    const Index station = queue[next++];
    for (const Index index : incident_[station]) {
      const Observation& observation = evidence_.observations[index];
      const Index target = observation.to == kNone ? station : other_end(observation, station);
      if (use(index, target)) queue.push_back(target);
      if (observation.kind == Kind::slope_distance && missing(target) != 0) ranged.push_back(target);
    }
  }
}

void Propagation::run(bool anchorless) const {
  if (incident_.items.empty()) return;
  std::vector<Index> seeds = evidence_.job.stations_where([&](Index station) {
    for (const Index index : incident_[station]) {
      if (evidence_.observations[index].to == kNone) static_cast<void>(use(index, station));
    }
    return estimate_.known[station] != 0;
  });
  spread_from(std::move(seeds));
  for (Index station = 0; anchorless && station < evidence_.job.station_count(); ++station) {
    for (const Index index : incident_[station]) {
      const Observation& observation = evidence_.observations[index];
      const bool any_axis = !network_.ellipsoid && is_cartesian(observation.kind);
      const unsigned axes = missing(station) & axes_of(network_, observation) & (any_axis ? kAllAxes : kVertical);
      if (axes == 0) continue;
      // Slope distances alone leave the height open; starting beside the other end is the best there is.
      const Index other = other_end(observation, station);
      const bool beside = other != kNone && has_axis(estimate_.known[other], kUp);
      assign(station, {0, 0, beside ? estimate_.position(other)[kUp] + 1 : 0}, axes);
      spread_from({station});
    }
  }
}

}  // namespace struve
