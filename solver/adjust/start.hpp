#pragma once

#include "solver/adjust/problem.hpp"

namespace struve {

/// Makes the problem ready for a first linearization: cancels what is underobserved, computes missing coordinates,
/// leaves out what cannot be placed, and orients the series. Throws UnsolvableError if nothing is left.
void prepare_start(Problem& problem);

/// Looks for misclosures so gross that the linear model means nothing; `misclosures` are in sigmas. A station with
/// many is placed anew. If screening is asked for, one that stands alone is rejected, subject to a later review.
/// Returns whether anything changed.
bool repair_start(Problem& problem, std::span<const float> misclosures);

/// A misclosure in metres: for an angle, the sideways offset at the target. Raw equations have none, and give zero.
double linear_offset(const Row& row, const Observation& observation, double misclosure);

}  // namespace struve
