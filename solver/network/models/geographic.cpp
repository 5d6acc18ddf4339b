#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"
#include "solver/network/models/sight.hpp"

namespace struve::models {

/// φ, or Φ = φ + ξ
void latitude(const Estimate& estimate, const Observation& observation, Row& row) {
  const double xi = observation.kind == Kind::latitude ? 0 : estimate.network().geoid_at(observation.from).xi;
  fill(row, observation, xi + coordinates_of(estimate, observation.from, LineEnd::from)[kNorth]);
}

/// λ, or Λ = λ + η / cos φ
void longitude(const Estimate& estimate, const Observation& observation, Row& row) {
  const double eta = observation.kind == Kind::longitude ? 0 : estimate.network().geoid_at(observation.from).eta;
  const auto point = coordinates_of(estimate, observation.from, LineEnd::from);
  fill(row, observation, point[kEast] + eta / cos(point[kNorth]));
}

}  // namespace struve::models
