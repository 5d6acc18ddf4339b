#pragma once

// Signs that a network was misunderstood, although it may adjust well. Each gives a warning that names the likely
// cause.

#include "solver/quality/analysis.hpp"

namespace struve {

/// Whether the angles fit the given coordinates only when they run the other way.
void check_sense_at_start(const Job& job);

/// Whether stations ended far from where they were given, and whether much of the redundancy was rejected. If so, or if
/// the fit is bad, a small network is also tried in the other sense of angles.
void check_outcome(const Job& job, const Analysis& analysis);

}  // namespace struve
