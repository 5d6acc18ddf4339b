#pragma once

#include "solver/adjust/problem.hpp"

namespace struve {

/// Cancels the stations that have fewer observations than unknowns, with those observations, until none is left.
/// The datum stations of a free network may have fewer and are spared, as are junctions.
void cancel_underobserved(Problem& problem);

/// Cancels the used observations that touch the given axes of each station.
void cancel_observations(Problem& problem, std::span<const Axes> axes);

}  // namespace struve
