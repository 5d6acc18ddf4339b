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

}  // namespace struve::models
