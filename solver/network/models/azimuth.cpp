#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"
#include "solver/network/models/sight.hpp"

namespace struve::models {

/// α + (Λ − λ) sin φ − κβ
void azimuth(const Estimate& estimate, const Observation& observation, Row& row) {
  const Detail& detail = estimate.network().detail(observation);
  Dual computed = observation.spatial ? sight_of(estimate, observation, observation.to).azimuth()
                                      : line_azimuth(estimate, observation.from, observation.to);
  if (detail.astronomic_longitude) {
    const auto [latitude, longitude, height] = coordinates_of(estimate, observation.from, LineEnd::from);
    computed =
        computed + chain(longitude, wrap_angle(*detail.astronomic_longitude - longitude.value), -1) * sin(latitude);
  }
  fill(row, observation, estimate.network().sense * computed);
  subtract_parameter(row, estimate, detail.orientation, detail.kappa);
}

/// α + δ + η tan φ
void astronomic_azimuth(const Estimate& estimate, const Observation& observation, Row& row) {
  const Network& network = estimate.network();
  const Dual latitude = coordinates_of(estimate, observation.from, LineEnd::from)[kNorth];
  const Dual laplace = network.geoid_at(observation.from).eta * sin(latitude) / cos(latitude);
  fill(row, observation, network.sense * (sight_of(estimate, observation, observation.to).plumb_direction() + laplace));
  subtract_parameter(row, estimate, network.detail(observation).orientation, network.detail(observation).kappa);
}

/// Of the straight line on a transverse Mercator map. The map is conformal, so a step turns by the convergence.
void grid_bearing(const Estimate& estimate, const Observation& observation, Row& row) {
  const Detail& detail = estimate.network().detail(observation);
  const auto on_map = [&](Index station) {
    return estimate.ellipsoid()->to_grid(estimate.position(station), detail.central_meridian);
  };
  const GridPoint start = on_map(observation.from);
  const GridPoint end = on_map(observation.to);
  const double bearing = std::atan2(end.east - start.east, end.north - start.north);
  const double length = std::hypot(end.east - start.east, end.north - start.north);
  const auto sideways = [&](Index station, const GridPoint& point) {
    const double turn = length < 1e-8 ? 0 : point.scale / length;
    const double azimuth = bearing + point.convergence;
    return lift(estimate, station, -turn * std::sin(azimuth), turn * std::cos(azimuth));
  };
  fill(row, observation,
       estimate.network().sense * Dual{bearing, -1 * sideways(observation.from, start), sideways(observation.to, end)});
  subtract_parameter(row, estimate, detail.orientation, detail.kappa);
}

}  // namespace struve::models
