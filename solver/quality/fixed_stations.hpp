#pragma once

#include "solver/quality/analysis.hpp"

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

/// Releasing a fixed station s would take bᵀS⁻¹b off vᵀPv. There b is the observations' pull on it, and S = Nₛₛ − Nₛₓ Q
/// Nₓₛ their stiffness, which the moduli of the functions Nₛₓ give. The worst is released before the others are judged,
/// so one moved station does not accuse its neighbours. The test of all together factors the free network, and
/// meanwhile the analysis gives up its own factor.
ControlTest test_control(const Job& job, Analysis& analysis);

}  // namespace struve
