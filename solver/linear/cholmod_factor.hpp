#pragma once

#include "solver/linear/factor.hpp"

namespace struve {

/// CHOLMOD's supernodal factor in the plan's order, analysed once. Its columns are read as panels for the selected
/// inverse and the moduli.
std::unique_ptr<Factor> make_cholmod_factor(const EliminationPlan& plan, const FactorOptions& options);

}  // namespace struve
