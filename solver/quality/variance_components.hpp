#pragma once

#include "solver/quality/analysis.hpp"

namespace struve {

struct VarianceComponent {
  ObservationClass observations;
  double factor = 1;   ///< on the stated sigmas
  double error = NAN;  ///< of that factor; NaN if it was not estimated
};

/// Whether the options or the network ask for any.
inline bool wants_variance_components(const Job& job) {
  const Wishes& wishes = job.network.wishes;
  return !job.options.design &&
         (job.options.variance_components || wishes.gnss_components || !wishes.variance_groups.empty());
}

/// Scales the sigmas, class by class, to the iterated MINQUE solution (for normal errors also the BIQUE and REML one).
///
/// There each class's vᵀPv equals its redundancy r. The MINQUE matrix S, whose inverse gives the step and the errors,
/// has traces that would need all of N⁻¹; but Sₖₗ = δₖₗ rₖ − ∂rₖ/∂ln σₗ², which takes one more inversion a class. A
/// large network takes instead the average information vₖᵀP Qvv P vₗ, of which S is the expectation: that needs only a
/// solve a class, and is within √(2/r) of it.
Analysis estimate_variance_components(const Job& job, Analysis analysis, std::vector<VarianceComponent>& components);

}  // namespace struve
