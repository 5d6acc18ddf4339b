#pragma once

// The line between two stations as reduced to the surface: straight on the plane, a geodesic on an ellipsoid.

#include "solver/network/model.hpp"
#include "solver/network/models/dual.hpp"

namespace struve::models {

inline Geodesic line_between(const Estimate& estimate, Index from, Index to) {
  if (estimate.ellipsoid() != nullptr) return estimate.ellipsoid()->geodesic(estimate.frame(from), estimate.frame(to));
  const Vector3 step = estimate.position(to) - estimate.position(from);
  const double length = std::sqrt(square(step[kNorth]) + square(step[kEast]));
  if (length < 1e-8) return {};
  const std::array ahead{step[kNorth] / length, step[kEast] / length};
  return {length, ahead, ahead, length, 1};
}

/// Turns a gradient by the foot point's shifts into one by the station's, which lies higher and so moves further.
inline Vector3 lift(const Estimate& estimate, Index station, double north, double east) {
  const double height = estimate.position(station)[kUp];
  if (estimate.ellipsoid() == nullptr || height == 0) return {north, east, 0};
  const LocalFrame& frame = estimate.frame(station);
  return {north / (1 + height / frame.meridian_radius), east / (1 + height / frame.prime_radius), 0};
}

inline Dual line_length(const Estimate& estimate, Index from, Index to) {
  const Geodesic line = line_between(estimate, from, to);
  return {line.length, lift(estimate, from, -line.start[kNorth], -line.start[kEast]),
          lift(estimate, to, line.end[kNorth], line.end[kEast])};
}

/// atan2(east, north) of a unit vector, to the same accuracy and three times as fast.
double bearing_of(const std::array<double, 2>& unit);

/// Clockwise from north. Moving the start east also turns its meridian, by tan φ / ν.
inline Dual line_azimuth(const Estimate& estimate, Index from, Index to) {
  const Geodesic line = line_between(estimate, from, to);
  const double across = line.reduced_length == 0 ? 0 : 1 / line.reduced_length;
  double meridian_turn = 0;
  if (estimate.ellipsoid() != nullptr) {
    const LocalFrame& frame = estimate.frame(from);
    meridian_turn = frame.sin_latitude / (frame.cos_latitude * frame.prime_radius);
  }
  return {bearing_of(line.start),
          lift(estimate, from, line.scale * across * line.start[kEast],
               meridian_turn - line.scale * across * line.start[kNorth]),
          lift(estimate, to, -across * line.end[kEast], across * line.end[kNorth])};
}

inline void fill(Row& row, const Observation& observation, const Dual& computed) {
  row.computed = computed.value;
  row.add(observation.from, computed.from);
  if (observation.to != kNone) row.add(observation.to, computed.to);
}

/// Takes derivative × value off the computed value, if there is such a parameter.
inline void subtract_parameter(Row& row, const Estimate& estimate, Index parameter, double derivative) {
  if (parameter == kNone) return;
  row.computed -= derivative * estimate.parameters[parameter];
  row.add_parameter(parameter, -derivative);
}

/// Applies a scale factor or a scale error, if there is one, to all that the row holds so far.
inline void apply_scale(Row& row, const Estimate& estimate, const Observation& observation, Index parameter) {
  if (parameter == kNone) return;
  if (estimate.network().parameters[parameter].kind == ParameterKind::scale)
    return subtract_parameter(row, estimate, parameter, 1e-6 * observation.value);
  const double factor = 1 + 1e-6 * estimate.parameters[parameter];
  for (Row::End& end : std::span(row.ends).first(row.end_count)) end.gradient = factor * end.gradient;
  for (EquationTerm& term : std::span(row.parameters).first(row.parameter_count)) term.coefficient *= factor;
  row.add_parameter(parameter, 1e-6 * row.computed);
  row.computed *= factor;
}

}  // namespace struve::models
