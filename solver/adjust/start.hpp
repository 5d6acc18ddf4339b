#pragma once

#include "solver/adjust/census.hpp"

namespace struve {

/// A network that is ready for a first linearization.
struct Start {
  Selection selection;
  Census census;
  Estimate estimate;
};

/// Cancels what is underobserved, computes missing coordinates, leaves out what cannot be placed, and orients the
/// series. Throws UnsolvableError if nothing is left.
Start prepare_start(const Job& job, Roles roles, Estimate estimate);
inline Start prepare_start(const Job& job, Roles roles = Roles::as_given) {
  return prepare_start(job, roles, Estimate(job.network));
}

/// For a start with gross misclosures. A station with many is placed anew. If screening is asked for, one that stands
/// alone is rejected on trial: like any other, it comes back if it fits the adjusted network or if that needs it.
/// Returns whether anything changed.
bool repair_start(const Job& job, Selection& selection, Estimate& estimate);

/// A misclosure in metres: for an angle, the sideways offset at the target. Raw equations have none, and give zero.
double linear_offset(const Row& row, const Observation& observation, double misclosure);

}  // namespace struve
