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

  [[nodiscard]] bool agrees() const {
    return solution <= kSolutionLimit && vpv <= kRelativeLimit && errors <= kRelativeLimit;
  }
};

/// Adjusts again from the given coordinates by the dense method, or by the multifrontal one if the analysis is dense.
/// A network too large for that gets its normal equations' residual checked, and a sample of its errors by solves.
Verification verify(const Analysis& analysis);

}  // namespace struve
