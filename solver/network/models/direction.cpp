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

/// Within an octant, the sine picks the nearest tabled angle, and the rest is the arcsine of under 0.012.
double bearing_of(const std::array<double, 2>& unit) {
  constexpr int kSteps = 64;
  struct Known {
    double angle;
    double cosine;
  };
  static const auto kKnown = [] {
    std::array<Known, kSteps * 3 / 4> table{};
    for (int step = 0; step < size_of(table); ++step)
      table[step] = {std::asin(1.0 * step / kSteps), std::sqrt(1 - square(1.0 * step / kSteps))};
    return table;
  }();
  const double north = std::abs(unit[kNorth]);
  const double east = std::abs(unit[kEast]);
  const double sine = std::min(north, east);
  if (!(sine < 0.72)) return std::atan2(unit[kEast], unit[kNorth]);
  const int step = static_cast<int>(sine * (2 * kSteps) + 1) / 2;
  const double rest = sine * kKnown[step].cosine - std::max(north, east) * step / kSteps;
  const double squared = rest * rest;
  const double angle =
      kKnown[step].angle + (rest + rest * squared * (1.0 / 6 + squared * (3.0 / 40 + squared * (15.0 / 336))));
  // The octant is as good as random, so it is applied without a branch.
  const double from_meridian = (east > north) * (kPi / 2) + std::copysign(angle, north - east);
  return std::copysign(std::signbit(unit[kNorth]) * kPi + std::copysign(from_meridian, unit[kNorth]), unit[kEast]);
}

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
