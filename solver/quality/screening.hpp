#pragma once

#include "solver/quality/analysis.hpp"

namespace struve {

/// The size of w beyond which an observation is suspect: the risk 1 − confidence is spread over all observations.
double critical_standardized(const Problem& problem);

/// Adjusts, and rejects observations in rounds until none is left beyond the tolerance or, if asked for, none is an
/// outlier. Each rejection is then reviewed against the cleaned network, and undone if the observation fits after all.
///
/// The misclosure that meets the tolerance is v/r: the one against coordinates computed from all other observations.
/// Those are the best approximations there are, so poor ones in the input cost nothing.
Analysis adjust_and_screen(Problem& problem);

}  // namespace struve
