#pragma once

// What the results say about a station beyond its position and its errors. What does not apply is NaN.

#include "io/geodesy/projection.hpp"
#include "solver/adjustment.hpp"

namespace struve {

/// From its given coordinates, in metres north, east and up.
Vector3 shift_of(const Adjustment& adjustment, Index station);

/// The radius of the circle, and the half height of the interval, that hold the true place with 95 % probability.
struct Uncertainty {
  double horizontal = NAN;
  double vertical = NAN;
};
Uncertainty uncertainty_of(const Adjustment& adjustment, Index station);

/// That of the network, if it has one.
std::optional<Projection> projection_of(const Network& network);
GridPoint grid_point_of(const Adjustment& adjustment, const Projection& projection, Index station);

/// Warns of stations that ended so far from their given coordinates that the geoid differs there.
void warn_of_stale_geoid(Adjustment& adjustment);

}  // namespace struve
