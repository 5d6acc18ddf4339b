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
  const Detail& detail = estimate.network().detail(observation);
  const double rise = above_geoid(estimate, observation.to) - above_geoid(estimate, observation.from);
  fill(row, observation, {rise + detail.target_height - detail.instrument_height, -1 * kUpward, kUpward});
}

void height(const Estimate& estimate, const Observation& observation, Row& row) {
  const bool orthometric = observation.kind == Kind::height;
  const double mark = orthometric ? above_geoid(estimate, observation.from) : estimate.position(observation.from)[kUp];
  fill(row, observation, {mark + estimate.network().detail(observation).instrument_height, kUpward});
}

}  // namespace struve::models
