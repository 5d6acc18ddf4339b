#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"
#include "solver/network/models/sight.hpp"

namespace struve::models {
namespace {

/// (1 + k·10⁻⁶)·observed + c + v = s, or with a scale error p: observed + c + v = (1 + p·10⁻⁶)·s
void fill_length(const Estimate& estimate, const Observation& observation, const Dual& length, Row& row) {
  fill(row, observation, length);
  const Detail& detail = estimate.network().detail(observation);
  if (observation.detail == 0) return;
  if (detail.transformation != kNone)
    apply_scale(row, estimate, observation, estimate.network().transformations[detail.transformation].scale);
  apply_scale(row, estimate, observation, detail.scale);
  subtract_parameter(row, estimate, detail.constant, 1);
}

struct Radii {
  Dual meridian;
  Dual prime;
};

Radii radii_at_mean_latitude(const Estimate& estimate, const Observation& observation) {
  const double eccentricity_squared = estimate.ellipsoid()->eccentricity_squared();
  const Dual sine = sin(0.5 * (coordinates_of(estimate, observation.from, LineEnd::from)[kNorth] +
                               coordinates_of(estimate, observation.to, LineEnd::to)[kNorth]));
  const Dual w_squared = 1 - eccentricity_squared * sine * sine;
  const Dual prime = estimate.ellipsoid()->semi_major_axis() / sqrt(w_squared);
  return {(1 - eccentricity_squared) * prime / w_squared, prime};
}

Dual arc_over(const Dual& chord_length, const Dual& radius) { return 2 * radius * asin(0.5 * chord_length / radius); }

}  // namespace

void distance(const Estimate& estimate, const Observation& observation, Row& row) {
  fill_length(estimate, observation, line_length(estimate, observation.from, observation.to), row);
}

void slope_distance(const Estimate& estimate, const Observation& observation, Row& row) {
  fill_length(estimate, observation, sight_of(estimate, observation, observation.to).length(), row);
}

void chord(const Estimate& estimate, const Observation& observation, Row& row) {
  fill_length(estimate, observation, Sight::of_chord(estimate, observation.from, observation.to).length(), row);
}

/// The chord bent to the normal section's radius, from Euler's 1/R = cos²α/ρ + sin²α/ν.
void arc(const Estimate& estimate, const Observation& observation, Row& row) {
  const Sight sight = Sight::of_chord(estimate, observation.from, observation.to);
  const auto [meridian, prime] = radii_at_mean_latitude(estimate, observation);
  const Dual cosine = cos(sight.azimuth());
  const Dual radius = 1 / (cosine * cosine / meridian + (1 - cosine * cosine) / prime);
  fill_length(estimate, observation, arc_over(sight.length(), radius), row);
}

/// The chord lifted to the geoid and bent to the mean radius there.
void sea_level_arc(const Estimate& estimate, const Observation& observation, Row& row) {
  const Dual below = Sight::of_chord(estimate, observation.from, observation.to).length();
  const auto [meridian, prime] = radii_at_mean_latitude(estimate, observation);
  const Dual radius = sqrt(meridian * prime);
  const double first = estimate.network().geoid_at(observation.from).height;
  const double second = estimate.network().geoid_at(observation.to).height;
  const Dual lifted = sqrt(square(second - first) + below * below * (1 + first / radius) * (1 + second / radius));
  fill_length(estimate, observation, arc_over(lifted, (first + second) / 2 + radius), row);
}

/// The slope distance after both ends have moved to their mean height above the geoid.
void level_distance(const Estimate& estimate, const Observation& observation, Row& row) {
  const Detail& detail = estimate.network().detail(observation);
  const double first = estimate.network().geoid_at(observation.from).height;
  const double second = estimate.network().geoid_at(observation.to).height;
  const double mean = (estimate.position(observation.from)[kUp] + detail.instrument_height - first +
                       estimate.position(observation.to)[kUp] + detail.target_height - second) /
                      2;
  Dual length = Sight(estimate, observation.from, observation.to, first + mean, second + mean).length();
  length.from[kUp] = length.to[kUp] = (length.from[kUp] + length.to[kUp]) / 2;
  fill_length(estimate, observation, length, row);
}

}  // namespace struve::models
