#pragma once

#include "solver/adjust/problem.hpp"

namespace struve {

/// Whether the fixed stations agree with the shape that the observations give the network.
struct ControlTest {
  struct Station {
    Index station = kNone;
    Index degrees_of_freedom = 0;  ///< 0 if the station only gives the datum, so that nothing tests it
    double statistic = 0;          ///< χ²: what setting it free takes off vᵀPv, over the free network's variance
    double critical = 0;
    Vector3 shift{};  ///< where the observations would put it
    bool moved = false;
  };

  std::vector<Station> stations;
  Count degrees_of_freedom = 0;  ///< for all of them together
  double statistic = 0;
  double critical = 0;

  [[nodiscard]] bool compatible() const { return statistic <= critical; }
};

/// For an adjusted problem. The fixed stations become junctions, and their buffer matrix tells what releasing any of
/// them would gain. The worst is released before the others are judged, so one moved station does not accuse its
/// neighbours.
ControlTest test_control(Problem& problem, double vpv, Count redundancy, bool a_priori);

}  // namespace struve
