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

/// For misclosures beyond a share of their lines: see is_gross. A station with many is placed anew; the result tells
/// which had given coordinates. Nothing if there was none such.
std::optional<std::vector<Index>> repair_start(const Job& job, const Selection& selection, Estimate& estimate,
                                               double share);
/// If screening is asked for, a wild misclosure that stands alone is rejected on trial: like any other, it comes back
/// if it fits the adjusted network or if that needs it.
void reject_lone_wild(const Job& job, Selection& selection, const Estimate& estimate);

/// A misclosure in metres: for an angle, the sideways offset at the target. Raw equations have none, and give zero.
double linear_offset(const Row& row, const Observation& observation, double misclosure);

}  // namespace struve
