#pragma once

#include "solver/adjust/options.hpp"

namespace struve {

/// With nothing fixed, a plane network of directions, distances and azimuths can slide. Reduced to one station it is
/// zero in theory, so what remains is rounding.
struct ZeroMatrixTest {
  std::string station;
  std::array<double, 3> buffer{};    ///< north-north, north-east and east-east
  std::array<double, 2> diagonal{};  ///< of the station before the reduction

  /// The decimal digits that survive; 16 if nothing remains.
  [[nodiscard]] double digits() const;
};

/// Parameters are held at their values. Without a station, the last one observed is taken.
ZeroMatrixTest test_zero_matrix(Network network, Index station, const AdjustOptions& options = {});

}  // namespace struve
