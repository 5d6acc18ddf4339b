#pragma once

#include "solver/adjust/solution.hpp"

namespace struve {

/// What the adjustment says of one observation. The tests are a priori, and NaN if the observation is uncontrolled.
struct ObservationQuality {
  double residual = 0;     ///< v, in metres or radians; NaN if it cannot be computed
  float redundancy = 0;    ///< its diagonal entry of Qvv·P
  float standardized = 0;  ///< Baarda's w = (Pv)ᵢ / √(P Qvv P)ᵢᵢ
  float detectable = 0;    ///< the least blunder found with a power of 80 % at a risk of 0.1 %
  float effect = 0;        ///< metres: the most that such a blunder moves a coordinate of its stations
};

struct Reliability {
  /// Below this redundancy number nothing checks an observation.
  static constexpr double kUncontrolled = 1e-3;
  /// Baarda's √λ₀: the normal quantiles for a two-sided risk of 0.1 % and a power of 80 %, added.
  static constexpr double kShiftToDetect = 3.2905267 + 0.8416212;

  LargeVector<ObservationQuality> observations;
  /// At the first component of each vector or position: the joint test of all three, χ² with 3 degrees of freedom.
  /// Empty if the network has none.
  LargeVector<float> vector_tests;
  /// For correlated observations, vᵢ(Pv)ᵢ: their shares of vᵀPv. Empty if the network has none.
  LargeVector<float> correlated_shares;
  double residual_misclosure = 0;  ///< vᵀPl, with the misclosures l before the last step

  [[nodiscard]] double share_of_vpv(const Network& network, Index index) const {
    const Observation& own = network.observations[index];
    return own.correlated ? correlated_shares[index] : square(observations[index].residual / own.sigma);
  }
};

/// After the inversion: everything it needs of N⁻¹ lies on the pattern of N.
Reliability assess_observations(const Solution& solution);

}  // namespace struve
