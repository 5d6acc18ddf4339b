#include "solver/network/models/sight.hpp"

namespace struve::models {
namespace {

using Point = std::array<Dual, 3>;

Point at_height(const Point& point, const Dual& height) { return {point[kNorth], point[kEast], height}; }
Point raised(const Point& point, double by) { return at_height(point, by + point[kUp]); }

Point geocentric(const Ellipsoid& ellipsoid, const Point& point) {
  const Dual sine = sin(point[kNorth]);
  const Dual prime = ellipsoid.semi_major_axis() / sqrt(1 - ellipsoid.eccentricity_squared() * sine * sine);
  const Dual parallel = (prime + point[kUp]) * cos(point[kNorth]);
  return {parallel * cos(point[kEast]), parallel * sin(point[kEast]),
          ((1 - ellipsoid.eccentricity_squared()) * prime + point[kUp]) * sine};
}

}  // namespace

Point coordinates_of(const Estimate& estimate, Index station, LineEnd end) {
  const Vector3& position = estimate.position(station);
  Vector3 per_metre{1, 1, 1};
  if (estimate.ellipsoid() != nullptr) {
    const LocalFrame& frame = estimate.frame(station);
    per_metre[kNorth] = 1 / (frame.meridian_radius + position[kUp]);
    per_metre[kEast] = 1 / ((frame.prime_radius + position[kUp]) * frame.cos_latitude);
  }
  Point point;
  for (int axis = 0; axis < 3; ++axis) {
    point[axis].value = position[axis];
    (end == LineEnd::from ? point[axis].from : point[axis].to)[axis] = per_metre[axis];
  }
  return point;
}

Sight::Sight(const Estimate& estimate, Index from, Index to, double instrument_height, double target_height)
    : Sight(estimate, from, raised(coordinates_of(estimate, from, LineEnd::from), instrument_height),
            raised(coordinates_of(estimate, to, LineEnd::to), target_height)) {}

Sight Sight::of_chord(const Estimate& estimate, Index from, Index to) {
  return {estimate, from, at_height(coordinates_of(estimate, from, LineEnd::from), {}),
          at_height(coordinates_of(estimate, to, LineEnd::to), {})};
}

Sight::Sight(const Estimate& estimate, Index from, const Point& start, const Point& end)
    : north_(end[kNorth] - start[kNorth]),
      east_(end[kEast] - start[kEast]),
      up_(end[kUp] - start[kUp]),
      geoid_(estimate.network().geoid_at(from)) {
  if (estimate.ellipsoid() == nullptr) return;
  const Point first = geocentric(*estimate.ellipsoid(), start);
  const Point second = geocentric(*estimate.ellipsoid(), end);
  const Point step{second[0] - first[0], second[1] - first[1], second[2] - first[2]};
  const Dual outward = cos(start[kEast]) * step[0] + sin(start[kEast]) * step[1];
  north_ = cos(start[kNorth]) * step[2] - sin(start[kNorth]) * outward;
  east_ = cos(start[kEast]) * step[1] - sin(start[kEast]) * step[0];
  up_ = cos(start[kNorth]) * outward + sin(start[kNorth]) * step[2];
}

/// α + (ξ sin α − η cos α) cot z
Dual Sight::plumb_direction() const {
  const Dual level_squared = north_ * north_ + east_ * east_;
  if (level_squared.value < 1e-16) return {};
  return azimuth() + (geoid_.xi * east_ - geoid_.eta * north_) * up_ / level_squared;
}

/// z − (ξ cos α + η sin α)
Dual Sight::plumb_zenith() const {
  const Dual level = sqrt(north_ * north_ + east_ * east_);
  const Dual zenith = atan2(level, up_);
  return level.value < 1e-8 ? zenith : zenith - (geoid_.xi * north_ + geoid_.eta * east_) / level;
}

}  // namespace struve::models
