#pragma once

#include "solver/adjust/datum.hpp"

namespace struve {

struct Iteration {
  int count = 0;
  bool converged = false;
  std::vector<Index> moving;  ///< the stations that moved 0.01 mm or more in the last step, the farthest first
  double largest_shift = 0;   ///< metres, in the last step

  // The last step, for the control relations.
  LargeVector<double> step;
  LargeVector<float> misclosures_before;
  double squares_before = 0;  ///< lᵀPl
  double reduction = 0;       ///< RᵀR = xᵀAᵀPl
  double vpv = 0;
  double gradient = 0;       ///< the largest |AᵀPv|ᵢ / √Nᵢᵢ
  double gradient_step = 0;  ///< vᵀPAx
  double rounding = 0;       ///< how far the granularity of the unknowns can move a residual, in sigmas
};

/// Gauss-Newton iteration with step control, from normal equations that are assembled already. The factor is reused
/// while N hardly changes. On return N is assembled at the result and the factor fits it.
Iteration iterate(System& system, Datum& datum, int limit);

}  // namespace struve
