#pragma once

#include "solver/network/network.hpp"

namespace struve {

/// On the sigmas of GNSS vectors and positions.
struct GnssFactors {
  double horizontal = 1;
  double vertical = 1;

  bool operator==(const GnssFactors&) const = default;
};

/// Applies `factors[group]` to each whole vector and position, about the vertical at its middle.
void apply_gnss_factors(Network& network, std::span<const GnssFactors> factors);

}  // namespace struve
