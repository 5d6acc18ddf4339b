#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"
#include "solver/network/models/sight.hpp"

namespace struve::models {

/// A reading beyond half a turn is from the second face.
void zenith(const Estimate& estimate, const Observation& observation, Row& row) {
  const Dual first_face = sight_of(estimate, observation, observation.to).plumb_zenith();
  fill(row, observation, wrap_angle(observation.value) < 0 ? 2 * kPi - first_face : first_face);
}

/// Above the horizon. A reading beyond a quarter turn is from the second face.
void vertical_angle(const Estimate& estimate, const Observation& observation, Row& row) {
  const Dual first_face = kPi / 2 - sight_of(estimate, observation, observation.to).plumb_zenith();
  fill(row, observation, std::abs(wrap_angle(observation.value)) > kPi / 2 + 1e-12 ? kPi - first_face : first_face);
}

}  // namespace struve::models
