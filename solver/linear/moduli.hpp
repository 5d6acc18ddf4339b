#pragma once

#include "solver/linear/factor.hpp"
#include "solver/linear/front_view.hpp"

namespace struve {

/// The modulus L⁻¹f of a sparse function is zero off the paths from its unknowns to the root, so only those fronts are
/// read. Moduli are never stored: each front adds its share to their scalar products.
std::vector<SquareMatrix> cofactors_from_moduli(const PanelTree& tree, std::span<const FunctionGroup> groups,
                                                const SquareMatrix& outer);

}  // namespace struve
