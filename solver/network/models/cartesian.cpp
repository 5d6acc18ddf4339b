#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"

namespace struve::models {
namespace {

/// One coordinate of the point `above` a station, with its gradient. It is geocentric on an ellipsoid, and along the
/// input's own axes on the plane.
std::pair<double, Vector3> coordinate(const Estimate& estimate, Index station, int component, double above) {
  Vector3 axis{};
  if (const Ellipsoid* ellipsoid = estimate.ellipsoid()) {
    const LocalFrame& frame = estimate.frame(station);
    axis[component] = 1;
    return {ellipsoid->geocentric(frame, estimate.position(station)[kUp] + above)[component], frame.to_local(axis)};
  }
  const PlaneAxes& axes = estimate.network().axes;
  axis[axes.axis(component)] = axes.sign(component);
  return {dot(axis, estimate.position(station)) + axis[kUp] * above, axis};
}

}  // namespace

/// A component of a vector or of a position.
void cartesian(const Estimate& estimate, const Observation& observation, Row& row) {
  const Detail& detail = estimate.network().detail(observation);
  const int component = component_of(observation.kind);
  const auto [start, at_start] = coordinate(estimate, observation.from, component, detail.instrument_height);
  if (observation.to == kNone) return fill(row, observation, {start, at_start});
  const auto [end, at_end] = coordinate(estimate, observation.to, component, detail.target_height);
  fill(row, observation, {end - start, -1 * at_start, at_end});
}

}  // namespace struve::models
