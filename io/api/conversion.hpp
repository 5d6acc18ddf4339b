#pragma once

#include "solver/linear/factor.hpp"
#include "struve/sparse_solver.hpp"

namespace struve {

/// Also sets the number of threads.
FactorOptions apply_resources(const Resources& resources);
Matrix as_rows(const SquareMatrix& matrix);

}  // namespace struve
