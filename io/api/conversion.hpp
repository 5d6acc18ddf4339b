#pragma once

#include "solver/linear/factor.hpp"
#include "struve/sparse_solver.hpp"

namespace struve {

/// Also sets the number of threads, which an earlier memory budget may have lowered.
FactorOptions apply_resources(const Resources& resources);
/// Has the system forget the process's peak resident size, so that what the caller did earlier breaks no budget.
void restart_peak_memory();
Matrix as_rows(const SquareMatrix& matrix);

}  // namespace struve
