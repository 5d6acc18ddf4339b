#pragma once

#include "solver/quality/analysis.hpp"

namespace struve {

/// The observations of a named group, or else of one type, with their share of the adjustment.
struct ObservationClass {
  std::string name;
  Count count = 0;
  double vpv = 0;
  double redundancy = 0;
};

/// Of the used observations. With `by_group`, a named group is a class of its own.
std::vector<ObservationClass> classify_observations(const Problem& problem, const Reliability& reliability,
                                                    bool by_group);

struct VarianceComponent {
  ObservationClass observations;
  double factor = 1;   ///< on the stated sigmas
  double error = NAN;  ///< of that factor; NaN if the class has too little redundancy to be estimated
};

/// Scales the problem's sigmas, class by class, to the iterated MINQUE solution (for normal errors also the BIQUE one).
///
/// There each class's vᵀPv equals its redundancy r. The MINQUE matrix S, whose inverse gives the step and the errors,
/// has traces that would need all of N⁻¹; but Sₖₗ = δₖₗ rₖ − ∂rₖ/∂ln σₗ², which takes one more selected inverse a
/// class.
std::vector<VarianceComponent> estimate_variance_components(Problem& problem);

}  // namespace struve
