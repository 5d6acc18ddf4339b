#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"
#include "solver/network/models/sight.hpp"

namespace struve::models {
namespace {

Dual pointing(const Estimate& estimate, const Observation& observation, Index target) {
  return estimate.network().sense * (observation.spatial ? sight_of(estimate, observation, target).plumb_direction()
                                                         : line_azimuth(estimate, observation.from, target));
}

}  // namespace

/// α − z ∓ c, with the collimation c of the first or the second face
void direction(const Estimate& estimate, const Observation& observation, Row& row) {
  fill(row, observation, pointing(estimate, observation, observation.to));
  row.computed -= estimate.orientations[observation.series];
  if (observation.detail != 0)
    subtract_parameter(row, estimate, estimate.network().detail(observation).constant,
                       observation.second_face ? -1 : 1);
}

/// α(right) − α(left)
void angle(const Estimate& estimate, const Observation& observation, Row& row) {
  const Index backsight = estimate.network().detail(observation).backsight;
  const Dual left = pointing(estimate, observation, backsight);
  const Dual right = pointing(estimate, observation, observation.to);
  fill(row, observation, {right.value - left.value, right.from - left.from, right.to});
  row.add(backsight, -1 * left.to);
}

}  // namespace struve::models
