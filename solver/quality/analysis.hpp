#pragma once

#include "solver/quality/reliability.hpp"
#include "solver/quality/station_errors.hpp"

namespace struve {

/// A solution with its errors and residuals.
struct Analysis {
  Solution solution;
  LargeVector<StationErrors> stations;
  std::vector<double> parameter_errors;  ///< a priori; NaN for one that is not estimated
  Reliability reliability;

  [[nodiscard]] double vpv() const { return solution.iteration.vpv; }
  /// NaN without redundancy.
  [[nodiscard]] double sigma0() const {
    return solution.redundancy > 0 ? std::sqrt(vpv() / static_cast<double>(solution.redundancy)) : NAN;
  }
};

/// Inverts on the pattern of N, which that overwrites, and reads the errors off it.
Analysis analyse(Solution solution);

}  // namespace struve
