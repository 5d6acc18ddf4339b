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

/// A component of t + (1 + s·10⁻⁶)(x − r × x).
void transformed(const Estimate& estimate, const Observation& observation, Row& row) {
  const Detail& detail = estimate.network().detail(observation);
  const Transformation& own = estimate.network().transformations[detail.transformation];
  std::array<Vector3, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  const int component = component_of(observation.kind);
  const Vector3 wanted = axes[component];
  if (own.topocentre && estimate.ellipsoid() != nullptr) {
    const LocalFrame frame = estimate.ellipsoid()->frame_at({(*own.topocentre)[0], (*own.topocentre)[1], 0});
    axes = {frame.north(), frame.east(), frame.up()};
  }
  Vector3 rotation{};
  for (int axis = 0; axis < 3; ++axis) {
    if (own.rotations[axis] != kNone) rotation = rotation + estimate.parameters[own.rotations[axis]] * axes[axis];
  }
  const Vector3 matrix_row = wanted - cross(wanted, rotation);
  Vector3 untransformed{};
  Dual turned;
  for (int axis = 0; axis < 3; ++axis) {
    const auto [start, at_start] = coordinate(estimate, observation.from, axis, detail.instrument_height);
    Dual part{start, at_start};
    if (observation.to != kNone) {
      const auto [end, at_end] = coordinate(estimate, observation.to, axis, detail.target_height);
      part = {end - start, -1 * at_start, at_end};
    }
    untransformed[axis] = part.value;
    turned = turned + matrix_row[axis] * part;
  }
  fill(row, observation, turned);
  for (int axis = 0; axis < 3; ++axis) {
    if (own.rotations[axis] != kNone)
      row.add_parameter(own.rotations[axis], cross(untransformed, axes[axis])[component]);
  }
  apply_scale(row, estimate, observation, own.scale);
  apply_scale(row, estimate, observation, detail.scale);
  for (int axis = 0; axis < 3 && observation.to == kNone; ++axis)
    subtract_parameter(row, estimate, own.shifts[axis], -axes[axis][component]);
}

}  // namespace

/// A component of a vector or of a position.
void cartesian(const Estimate& estimate, const Observation& observation, Row& row) {
  const Detail& detail = estimate.network().detail(observation);
  if (detail.transformation != kNone) return transformed(estimate, observation, row);
  const int component = component_of(observation.kind);
  const auto [start, at_start] = coordinate(estimate, observation.from, component, detail.instrument_height);
  if (observation.to == kNone) {
    fill(row, observation, {start, at_start});
  } else {
    const auto [end, at_end] = coordinate(estimate, observation.to, component, detail.target_height);
    fill(row, observation, {end - start, -1 * at_start, at_end});
  }
  apply_scale(row, estimate, observation, detail.scale);
}

}  // namespace struve::models
