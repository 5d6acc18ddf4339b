#include "solver/network/models/sight.hpp"

namespace struve::models {

std::array<Dual, 3> coordinates_of(const Estimate& estimate, Index station, LineEnd end) {
  const Vector3& position = estimate.position(station);
  Vector3 per_metre{1, 1, 1};
  if (estimate.ellipsoid() != nullptr) {
    const LocalFrame& frame = estimate.frame(station);
    per_metre[kNorth] = 1 / (frame.meridian_radius + position[kUp]);
    per_metre[kEast] = 1 / ((frame.prime_radius + position[kUp]) * frame.cos_latitude);
  }
  std::array<Dual, 3> point;
  for (int axis = 0; axis < 3; ++axis) {
    point[axis].value = position[axis];
    (end == LineEnd::from ? point[axis].from : point[axis].to)[axis] = per_metre[axis];
  }
  return point;
}

Sight::Sight(const Estimate& estimate, Index from, Index to, double start_height, double end_height)
    : estimate_(estimate), from_(from), to_(to), start_height_(start_height), end_height_(end_height) {
  if (const Ellipsoid* ellipsoid = estimate.ellipsoid()) {
    const LocalFrame& start = estimate.frame(from);
    line_ = start.to_local(ellipsoid->geocentric(estimate.frame(to), end_height) -
                           ellipsoid->geocentric(start, start_height));
  } else {
    line_ = estimate.position(to) - estimate.position(from);
    line_[kUp] = end_height - start_height;
  }
}

Sight Sight::of_chord(const Estimate& estimate, Index from, Index to) {
  Sight chord(estimate, from, to, 0, 0);
  chord.follows_heights_ = false;
  return chord;
}

Dual Sight::moving(double value, const Vector3& gradient) const {
  if (estimate_.ellipsoid() == nullptr) return {value, -1 * gradient, gradient};
  // An end of the line moves with its station in the ratio of their radii.
  const auto by_station = [&](Index station, double end_height, const Vector3& by_end) {
    const LocalFrame& frame = estimate_.frame(station);
    const double height = estimate_.position(station)[kUp];
    return Vector3{by_end[kNorth] * (frame.meridian_radius + end_height) / (frame.meridian_radius + height),
                   by_end[kEast] * (frame.prime_radius + end_height) / (frame.prime_radius + height),
                   follows_heights_ ? by_end[kUp] : 0};
  };
  const Vector3 at_end = estimate_.frame(to_).to_local(estimate_.frame(from_).to_geocentric(gradient));
  return {value, by_station(from_, start_height_, -1 * gradient), by_station(to_, end_height_, at_end)};
}

/// ∂(n, e, u)/∂φ = (−u, 0, n) and ∂(n, e, u)/∂λ = (−e sin φ, n sin φ − u cos φ, e cos φ)
Dual Sight::turning(double value, const Vector3& gradient) const {
  Dual result = moving(value, gradient);
  if (estimate_.ellipsoid() == nullptr) return result;
  const LocalFrame& frame = estimate_.frame(from_);
  const double height = estimate_.position(from_)[kUp];
  const auto [north, east, up] = line_;
  const double tangent = frame.sin_latitude / frame.cos_latitude;
  result.from[kNorth] += dot(gradient, {-up, 0, north}) / (frame.meridian_radius + height);
  result.from[kEast] += dot(gradient, {-east * tangent, north * tangent - up, east}) / (frame.prime_radius + height);
  return result;
}

// Where a line has no length, or no horizontal one, the next functions have no derivative and give zero.

Dual Sight::length() const {
  const double length = norm(line_);
  return moving(length, (length > 1e-8 ? 1 / length : 0) * line_);
}

/// α + (ξ sin α − η cos α) cot z
Dual Sight::direction(double xi, double eta) const {
  const auto [north, east, up] = line_;
  const double level_squared = square(north) + square(east);
  if (level_squared < 1e-16) return {};
  const double inverse = 1 / level_squared;
  const double across = (xi * east - eta * north) * inverse;
  return turning(std::atan2(east, north) + across * up, {(-east - up * (eta + 2 * across * north)) * inverse,
                                                         (north + up * (xi - 2 * across * east)) * inverse, across});
}

Dual Sight::plumb_direction() const {
  const Geoid geoid = estimate_.network().geoid_at(from_);
  return direction(geoid.xi, geoid.eta);
}

/// z − (ξ cos α + η sin α)
Dual Sight::plumb_zenith() const {
  const auto [north, east, up] = line_;
  const double level = std::sqrt(square(north) + square(east));
  if (level < 1e-8) return {std::atan2(level, up)};
  const Geoid geoid = estimate_.network().geoid_at(from_);
  const double cosine = north / level;
  const double sine = east / level;
  const double inverse = 1 / (square(level) + square(up));
  const double across = (geoid.xi * sine - geoid.eta * cosine) / level;
  return turning(std::atan2(level, up) - (geoid.xi * cosine + geoid.eta * sine),
                 {up * inverse * cosine - across * sine, up * inverse * sine + across * cosine, -level * inverse});
}

}  // namespace struve::models
