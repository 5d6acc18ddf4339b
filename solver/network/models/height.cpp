#include "solver/network/models/line.hpp"
#include "solver/network/models/models.hpp"

namespace struve::models {
namespace {

constexpr Vector3 kUpward{0, 0, 1};

double above_geoid(const Estimate& estimate, Index station) {
  return estimate.position(station)[kUp] - estimate.network().geoid_at(station).height;
}

}  // namespace

void height_difference(const Estimate& estimate, const Observation& observation, Row& row) {
  fill(row, observation,
       {above_geoid(estimate, observation.to) - above_geoid(estimate, observation.from), -1 * kUpward, kUpward});
}

void height(const Estimate& estimate, const Observation& observation, Row& row) {
  const bool orthometric = observation.kind == Kind::height;
  fill(row, observation,
       {orthometric ? above_geoid(estimate, observation.from) : estimate.position(observation.from)[kUp], kUpward});
}

}  // namespace struve::models
