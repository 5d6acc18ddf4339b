#pragma once

#include "solver/adjust/problem.hpp"

namespace struve {

/// Gives the estimate values for the observed axes that have none, as far as the observations allow.
/// Returns for each station the axes that are still missing.
LargeVector<Axes> approximate_coordinates(Problem& problem);

/// From each series' first used direction; or from its median one, which a few wrong stations cannot spoil.
void orient_series(Problem& problem, bool by_median);

}  // namespace struve
