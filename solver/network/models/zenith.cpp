#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"
#include "solver/network/models/sight.hpp"

namespace struve::models {
namespace {

/// The sine of the angle θ between the two stations' verticals.
Dual verticals_apart(const Estimate& estimate, Index from, Index to) {
  if (estimate.ellipsoid() == nullptr) {
    const double radius = estimate.network().earth_radius;
    return (1 / (radius > 0 ? radius : kMeanEarthRadius)) * line_length(estimate, from, to);
  }
  const Vector3 second = estimate.frame(from).to_local(estimate.frame(to).up());
  const Vector3 first = estimate.frame(to).to_local(estimate.frame(from).up());
  const double sine = std::sqrt(square(second[kNorth]) + square(second[kEast]));
  if (sine < 1e-14) return {};
  // A step towards the other vertical closes the angle by the step over the radius of curvature.
  const auto gradient = [&](Index station, const Vector3& other) {
    const LocalFrame& frame = estimate.frame(station);
    const double height = estimate.position(station)[kUp];
    return (-other[kUp] / sine) *
           Vector3{other[kNorth] / (frame.meridian_radius + height), other[kEast] / (frame.prime_radius + height), 0};
  };
  return {sine, gradient(from, second), gradient(to, first)};
}

/// Fills `start` + `sign` × (z − κ k θ/2): a ray of curvature k/R lifts the target by k θ/2. On a plane with curvature
/// the target's level surface has dropped by θ/2 as well.
void fill_zenith(const Estimate& estimate, const Observation& observation, double start, double sign, Row& row) {
  const Detail& detail = estimate.network().detail(observation);
  const Dual straight = sight_of(estimate, observation, observation.to).plumb_zenith();
  const bool curved = estimate.network().earth_radius > 0 && estimate.ellipsoid() == nullptr;
  if (!curved && detail.refraction == kNone) return fill(row, observation, start + sign * straight);
  const Dual half = 0.5 * verticals_apart(estimate, observation.from, observation.to);
  const double refraction = detail.refraction == kNone ? 0 : detail.kappa * estimate.parameters[detail.refraction];
  fill(row, observation, start + sign * (straight + ((curved ? 1 : 0) - refraction) * half));
  if (detail.refraction != kNone) row.add_parameter(detail.refraction, -sign * detail.kappa * half.value);
}

}  // namespace

/// A reading beyond half a turn is from the second face.
void zenith(const Estimate& estimate, const Observation& observation, Row& row) {
  const bool second_face = wrap_angle(observation.value) < 0;
  fill_zenith(estimate, observation, second_face ? 2 * kPi : 0, second_face ? -1 : 1, row);
}

/// Above the horizon. A reading beyond a quarter turn is from the second face.
void vertical_angle(const Estimate& estimate, const Observation& observation, Row& row) {
  const bool second_face = std::abs(wrap_angle(observation.value)) > kPi / 2 + 1e-12;
  fill_zenith(estimate, observation, kPi / 2, second_face ? 1 : -1, row);
}

}  // namespace struve::models
