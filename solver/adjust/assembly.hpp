#pragma once

#include "solver/adjust/system.hpp"

namespace struve {

/// Adds AᵀPA, AᵀPl and lᵀPl straight into the blocks, on all threads, with the same bits at any thread count.
void assemble_normals(System& system);

}  // namespace struve
