#pragma once

#include "solver/adjust/equations.hpp"
#include "solver/linear/normal_source.hpp"

namespace struve {

/// Adds Σ (Pv)ᵢ Hᵢ to N, or with `damped` each term with its eigenvalues made positive. The second derivatives H are
/// those of lines on a plane: they only set how fast the iteration converges, not where to.
void add_curvature(const Linearization& at, const Equations& equations, bool damped, FrontSum& sum);

}  // namespace struve
