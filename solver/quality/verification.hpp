#pragma once

#include "solver/quality/analysis.hpp"

namespace struve {

/// The largest differences between an adjustment and an independent computation of it.
struct Verification {
  static constexpr double kSolutionLimit = 1e-3;  ///< in standard errors
  static constexpr double kRelativeLimit = 1e-5;

  std::string method;
  double shift = NAN;   ///< metres
  double solution = 0;  ///< in a priori standard errors
  double vpv = 0;       ///< relative
  double errors = 0;    ///< relative
  double errors_limit = kRelativeLimit;

  [[nodiscard]] bool agrees() const {
    return solution <= kSolutionLimit && vpv <= kRelativeLimit && errors <= errors_limit;
  }
};

/// Starts afresh at the final position, so that it shares no factor and no decision to keep one. A small network is
/// adjusted there by the dense method, or by the multifrontal one if the analysis is dense. In a large one, solves for
/// some stations and for random loads are held against the observations' own rows.
Verification verify(const Job& job, const Analysis& analysis);

}  // namespace struve
